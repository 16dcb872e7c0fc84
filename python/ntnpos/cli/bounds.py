"""ntnpos bounds"""

import json
from typing import Any

from ..errors import RunError
from ..experiments.bounds import bounds, cheapest_estimator, expected_error_m
from ..scenarios import load
from . import display, options

_TITLES = {
    "crb": "Cramér-Rao bound",
    "bias": "Bias",
    "mcrb": "Misspecified bound",
}


def add_arguments(parser: options.Parser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--accuracy",
        type=options.number(1e-9, 1e6),
        metavar="METRES",
        help="name the cheapest estimator that meets it",
    )
    parser.add_argument(
        "--map",
        type=options.picture,
        metavar="FILE.png",
        help="draw the position bound over the ground",
    )


def _print(result: dict[str, Any]) -> None:
    print(
        f"SNR: base station {result['snr_bs_db']:.1f} dB, satellite {result['snr_sat_db']:.1f} dB"
    )
    for kind, title in _TITLES.items():
        print()
        rows = [(model, *display.error_cells(errors)) for model, errors in result[kind].items()]
        display.print_table((title.ljust(18), *display.ERROR_HEADINGS), rows)
    if cheapest := result.get("cheapest_estimator"):
        expected = display.quantity(expected_error_m(result, cheapest), "m")
        print(f"\nThe cheapest estimator that meets the accuracy is {cheapest}, with {expected}.")


def run(chosen: options.Options) -> None:
    scenario = load(chosen.scenario, chosen.set)
    result = bounds(scenario)
    if chosen.accuracy:
        result["cheapest_estimator"] = cheapest_estimator(result, chosen.accuracy)
    if chosen.json:
        print(json.dumps(result, indent=1))
    else:
        _print(result)
    if chosen.map:
        from ..plots.bound_map import draw_bound_map

        draw_bound_map(chosen.map, scenario)
    if chosen.accuracy and not result["cheapest_estimator"]:
        best = display.quantity(expected_error_m(result, "full"), "m")
        raise RunError(
            f"no estimator meets {chosen.accuracy:g} m: the bound is {best}; raise the "
            "weaker link's power"
        )
