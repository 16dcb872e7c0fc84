"""What each model can reach in a scenario, and what its simplifications cost."""

import math
from typing import Any

import numpy as np

from ..model import observables as o
from ..native import ESTIMATORS, network_in
from ..positioning.fixes import QUANTITIES, SCALARS, UNOBSERVED_SPEED_MPS, Fix, errors_of
from ..scenarios.tables import Scenario
from .fisher import state_bound
from .trials import Trials

Errors = dict[str, float | None]

_UNOBSERVED_POSITION_M = 1e6


def _sigmas(covariance: np.ndarray) -> Errors:
    variances = covariance.diagonal()
    position_m = math.sqrt(variances[o.POSITION].sum())
    if not position_m < _UNOBSERVED_POSITION_M:
        return dict.fromkeys(QUANTITIES)
    errors: Errors = {"position_m": position_m}
    for key, _, place, factor in SCALARS:
        observed = place == o.CLOCK or variances[o.SPEED] < (10 * UNOBSERVED_SPEED_MPS) ** 2
        errors[key] = math.sqrt(variances[place]) * factor if observed else None
    return errors


def _scatter(fix: Fix) -> Errors:
    covariance = fix["position_cov_m2"]
    errors = {key: fix[sigma_key] for key, sigma_key, _, _ in SCALARS}
    return {"position_m": covariance and math.sqrt(np.trace(covariance)), **errors}


def bounds(scenario: Scenario) -> dict[str, Any]:
    """The bounds at the scenario's truth, for frame 0.

    Returns:
        `snr_bs_db` and `snr_sat_db`; `crb` for all five models; and for the four simplified ones
        `bias`, and `mcrb`, the root of the misspecified bound with that bias in it. Each model has
        `position_m`, `clock_offset_s`, `speed_mps` and `cfo_ppm`, None where it gives no value.
        A model whose search fails has no `mcrb`; its `bias` is that of the fit nearest the truth.
    """
    network_in(scenario)
    return bounds_of(Trials(scenario), ESTIMATORS)


def bounds_of(trials: Trials, models: tuple[str, ...]) -> dict[str, Any]:
    crb, bias, mcrb = {}, {}, {}
    for model in models:
        covariance, snr = state_bound(
            trials.scenario, model, np.array([trials.truth["position_m"]])
        )
        crb[model] = _sigmas(covariance[0])
        if model == "full":
            continue
        fix = trials.misspecified_fix(model, guided=False)
        breaks_down = fix["position_m"] is None
        if breaks_down:
            fix = trials.misspecified_fix(model, guided=True)
        errors, scatter = errors_of(fix, trials.truth), _scatter(fix)
        sizes = {k: None if e is None else float(np.linalg.norm(e)) for k, e in errors.items()}
        bias[model] = sizes
        mcrb[model] = {
            key: None if breaks_down or size is None else math.hypot(size, scatter[key] or 0)
            for key, size in sizes.items()
        }
    snr_bs_db, snr_sat_db = (10 * np.log10(snr[:, 0])).tolist()
    return {
        "snr_bs_db": snr_bs_db,
        "snr_sat_db": snr_sat_db,
        "crb": crb,
        "bias": bias,
        "mcrb": mcrb,
    }


def expected_error_m(result: dict[str, Any], model: str) -> float | None:
    return (result["crb"] if model == "full" else result["mcrb"])[model]["position_m"]


def cheapest_estimator(result: dict[str, Any], accuracy_m: float) -> str | None:
    meets = (m for m in ESTIMATORS if (expected_error_m(result, m) or math.inf) <= accuracy_m)
    return next(meets, None)
