"""The fix record."""

import math
from typing import Any

import numpy as np

from ..model import observables as o
from ..model.constants import SPEED_OF_LIGHT_MPS
from ..native import ESTIMATORS
from ..scenarios.tables import Network, Site
from ..times import format_utc
from . import integrity
from .solver import Solution, solve

Fix = dict[str, Any]

FORMAT = 1
QUANTITIES = ("position_m", "clock_offset_s", "speed_mps", "cfo_ppm")
UNOBSERVED_SPEED_MPS = 30.0  # A speed with a larger sigma says nothing, and is left out.

# The key, its sigma's key, its place in the state, and the factor from the state's unit.
SCALARS = (
    ("clock_offset_s", "clock_offset_sigma_s", o.CLOCK, 1 / SPEED_OF_LIGHT_MPS),
    ("speed_mps", "speed_sigma_mps", o.SPEED, 1.0),
    ("cfo_ppm", "cfo_sigma_ppm", o.CFO, 1e6 / SPEED_OF_LIGHT_MPS),
)


def _as_records(measurements: np.ndarray) -> list[dict[str, Any]]:
    """The scalar fields as plain values; NumPy is slow to give them one by one."""
    columns = {
        name: _as_records(column) if column.dtype.names else column.tolist()
        for name in measurements.dtype.names or ()
        if (column := measurements[name]).ndim == 1
    }
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def _snr_db(link: Any) -> float | None:
    return 10 * math.log10(link["snr"]) if link["paths"] and 0 < link["snr"] < math.inf else None


def _fix(network: Network, measurement: Any, solution: Solution, k: int) -> Fix:
    frame, estimator = measurement["frame"], ESTIMATORS[measurement["model"]]
    reasons = integrity.reasons_against_fix(network, measurement, solution, k)
    fix: Fix = {
        "format": FORMAT,
        "frame": frame,
        "time_s": frame * network.waveform.frame_period_s,
        "estimator": estimator,
        "status": "no_fix",
        "reason": "; ".join(reasons),
        "position_m": None,
        "position_cov_m2": None,
        **{key: None for keys in SCALARS for key in keys[:2]},
        "snr_bs_db": _snr_db(measurement["bs"]),
        "snr_sat_db": _snr_db(measurement["satellite"]),
    }
    if reasons:
        return fix

    state, variances = solution.state[k].tolist(), solution.covariance[k].diagonal().tolist()
    fix["position_m"] = state[o.POSITION]
    fix["position_cov_m2"] = solution.covariance[k, o.POSITION, o.POSITION].tolist()
    for key, sigma_key, place, factor in SCALARS:
        if place == o.CLOCK or variances[o.SPEED] < UNOBSERVED_SPEED_MPS**2:
            fix[key], fix[sigma_key] = state[place] * factor, math.sqrt(variances[place]) * factor
    reasons = integrity.doubts(measurement, estimator == "full", solution, k)
    return fix | {"status": "degraded" if reasons else "ok", "reason": "; ".join(reasons)}


def _on_the_globe(site: Site, fix: Fix) -> Fix:
    import pymap3d

    place: Any = [None] * 3
    if fix["position_m"]:
        origin = (site.latitude_deg, site.longitude_deg, site.height_m)
        place = map(float, pymap3d.enu2geodetic(*fix["position_m"], *origin))
    utc = site.start_utc and format_utc(site.start_utc, fix["time_s"], "microseconds")
    return dict(zip(("latitude_deg", "longitude_deg", "height_m"), place), utc=utc)


def fixes_from(network: Network, measurements: np.ndarray) -> list[Fix]:
    solution = solve(network, measurements)
    fixes = [
        _fix(network, measurement, solution, k)
        for k, measurement in enumerate(_as_records(measurements))
    ]
    return [fix | _on_the_globe(network.site, fix) for fix in fixes] if network.site else fixes


def errors_of(fix: Fix, truth: Fix) -> dict[str, Any]:
    """The fix less the truth, for each quantity; None where the fix has none."""
    errors = {key: None if fix[key] is None else fix[key] - truth[key] for key in QUANTITIES[1:]}
    position_m = fix["position_m"] and [
        got - true for got, true in zip(fix["position_m"], truth["position_m"])
    ]
    return {"position_m": position_m, **errors}
