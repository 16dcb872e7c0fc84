"""Solves each frame, and where its measurements disagree, finds which of them to leave out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model import observables as o
from ..native import ESTIMATORS
from .batch import COORDINATES, Batch
from .least_squares import Fit, linearize
from .search import RIVAL_CHI_SQUARE, fit

BIASED_ESTIMATORS = tuple(name for name in ESTIMATORS if name != "full")  # The paper's.
_WITHOUT_DELAY_DRIFT = ("comm", "slowd")

_FALSE_ALARM_SIGMAS = 3.72  # Once in 10,000 frames.
_RESIDUAL_SIGMAS = 5

# A residual below these is no fault, however strong the link. For `full` they are its model's own
# approximations; for the paper's estimators, the biases that they are known to have.
_UNITS = np.zeros(o.COUNT, int)  # Metres,
_UNITS[[o.RATE, o.GROUND_RATE]], _UNITS[o.ANGLES] = 1, 2  # metres a second, and degrees.
_EXACT_SLACK = np.array([2e-4, 5e-3, 2e-4])[_UNITS]
_BIASED_SLACK = np.array([1.0, 2.0, 1.0])[_UNITS]

_GROSS_TURNING = 4  # Times the test's limit: some 10 sigma.
_LINEAR_SHARE = 0.2  # Of a distance. With a larger sigma, its errors pass the protection level.


@dataclass
class Solution:
    """Every field has the frames in its first axis."""

    fit: Fit
    faulty: np.ndarray  # (frames, links): found to disagree with the others, and left out.
    disagrees: np.ndarray  # The measurements disagree, and no one link is to blame.
    unexplained_turning_mps: np.ndarray


def chi_square_limit(freedom: np.ndarray) -> np.ndarray:
    """By Wilson and Hilferty's approximation."""
    freedom = np.maximum(freedom, 1)
    spread = 2 / (9 * freedom)
    return freedom * (1 - spread + _FALSE_ALARM_SIGMAS * np.sqrt(spread)) ** 3


def slack_of(batch: Batch, estimators: Sequence[str]) -> np.ndarray:
    """(frames, 1, 1, observables): the residual that each frame's estimator may leave."""
    is_biased = np.array([name in BIASED_ESTIMATORS for name in estimators])
    slack = np.where(is_biased[:, None], _BIASED_SLACK, _EXACT_SLACK)
    if still := [k for k, name in enumerate(estimators) if name in _WITHOUT_DELAY_DRIFT]:
        slack[still, o.PSEUDORANGE] += _drift_m(batch.transmitters)[still]
    return slack[:, None, None, : batch.layout.observables]


def solve(batch: Batch, estimators: Sequence[str]) -> Solution:
    """`estimators` names the one that measured each frame."""
    slack = slack_of(batch, estimators)
    with np.errstate(all="ignore"):
        result, agrees, turning_mps = _fit_what_agrees(batch, slack)
        faulty = np.zeros(result.dilution.shape, bool)
        for frame in np.flatnonzero(~agrees & (batch.constraints > COORDINATES))[:, None]:
            if found := _without_the_suspects(batch.take(frame), slack[frame]):
                suspects, mended, turning_mps[frame] = found
                result.put(frame, mended)
                if len(suspects) == 1:
                    faulty[frame, suspects] = agrees[frame] = True
    return Solution(result, faulty, result.solved & ~agrees, turning_mps)


def _drift_m(sent: o.Transmitters) -> np.ndarray:
    """(frames,): how far apart the links' ranges move from a frame's start to its middle."""
    ranges_m = np.maximum(np.linalg.norm(sent.position_m, axis=2), 1)
    return np.ptp((sent.position_m * sent.velocity_mps).sum(2) / ranges_m, axis=1) * sent.middle_s


def _agrees(result: Fit, batch: Batch, slack: np.ndarray) -> np.ndarray:
    is_small = ~result.used | (abs(result.residuals) < slack + _RESIDUAL_SIGMAS * batch.sigmas)
    is_likely = result.chi_square < chi_square_limit(result.freedom)
    return result.solved & (is_likely | is_small.all((1, 2, 3)))


def _fit_where_linear(batch: Batch) -> Fit:
    """Leaves out a ray's turning where the delays hardly give the distance along it.

    The turning goes as one over that distance, so a fix that fell too near would seem too sure.
    """
    result = fit(batch)
    if batch.layout.has_uncertain_delays:
        lines_m = batch.transmitters.position_m - result.state[:, None, :3]
        is_vague = result.sigma_m > _LINEAR_SHARE * np.linalg.norm(lines_m, axis=2).min(1)
        turns = (batch.used & batch.kind(o.SECOND_ORDER)).any((1, 2, 3))
        if len(vague := np.flatnonzero(result.solved & is_vague & turns)):
            result.put(vague, fit(batch.take(vague).without(batch.kind(o.SECOND_ORDER))))
    return result


def _fit_what_agrees(batch: Batch, slack: np.ndarray) -> tuple[Fit, np.ndarray, np.ndarray]:
    """Gives up the finer measurements first, since they rest on more assumptions.

    The ray's turning assumes a straight drive and a steady clock, and the ground's echo a level
    plane. Returns the fit, whether it agrees, and the turning that it could not explain.
    """
    result = _fit_where_linear(batch)
    agrees, turning_mps = _agrees(result, batch, slack), np.zeros(len(batch))
    if not len(doubtful := np.flatnonzero(result.solved & ~agrees)):
        return result, agrees, turning_mps
    is_gross = result.chi_square > _GROSS_TURNING * chi_square_limit(result.freedom)
    is_gross &= np.isin(np.arange(len(batch)), doubtful)
    for left_out in (o.SECOND_ORDER, o.SECOND_ORDER + o.GROUND):
        doubtful = doubtful[(result.used[doubtful] & batch.kind(left_out)).any((1, 2, 3))]
        if len(doubtful):
            fewer = batch.take(doubtful).without(batch.kind(left_out))
            result.put(doubtful, coarser := fit(fewer))
            doubtful = doubtful[~_agrees(coarser, fewer, slack[doubtful])]
            is_gross[doubtful] = False
    if len(gross := np.flatnonzero(is_gross & result.solved)):
        turning_mps[gross] = _turning_mps(result.state[gross], batch.take(gross))
    return result, _agrees(result, batch, slack), turning_mps


def _turning_mps(state: np.ndarray, batch: Batch) -> np.ndarray:
    """The largest turning of a ray that the state does not explain, as a speed at the receiver."""
    ranges_m = np.linalg.norm(batch.transmitters.position_m - state[:, None, :3], axis=2)
    predicted = linearize(batch.layout, batch.transmitters, state)[0]
    misses = np.where(batch.used, batch.values - predicted, 0)
    rates_dps = misses[:, 0, :, o.AZIMUTH_RATE : o.ELEVATION_RATE + 1]
    return (ranges_m * np.radians(np.linalg.norm(rates_dps, axis=2))).max(1)


def _without_the_suspects(
    frame: Batch, slack: np.ndarray
) -> tuple[np.ndarray, Fit, np.ndarray] | None:
    """For one frame. Each link is suspected in turn, of the least that would explain it.

    Returns the links that explain it about equally well, the fit without them, and its turning.
    """
    links = np.flatnonzero(frame.used[0, 0].any(1))
    whole_link = np.eye(frame.used.shape[2], dtype=bool)[links][:, None, :, None]
    coarse = frame.without(frame.kind(o.SECOND_ORDER))
    for faults in ([[o.PSEUDORANGE], o.ANGLES, [o.RATE]], [list(range(o.COUNT))]):
        left_out = np.concatenate([whole_link & frame.kind(kind) for kind in faults])
        tries = coarse.take(np.zeros(len(left_out), int)).without(left_out)
        results = fit(tries)
        passing = np.flatnonzero(_agrees(results, tries, slack))
        if not len(passing):
            continue
        excess = (results.chi_square - results.freedom)[passing]
        best = passing[excess.argmin()]
        if results.take(passing).is_far_from(results.take(best + 0 * passing)).any():
            return None  # Another suspect explains it too, and gives another position.
        likely = passing[excess < excess.min() + RIVAL_CHI_SQUARE]
        suspects = np.unique(likely % len(links))
        for dropped in (whole_link[suspects].any(0), left_out[likely].any(0), left_out[best]):
            result, agrees, turning_mps = _fit_what_agrees(frame.without(dropped), slack)
            if agrees[0] and not result.is_far_from(results.take(best[None]))[0]:
                return links[suspects], result, turning_mps
    return None
