"""The best of a frame's fits from several starting points, and whether it has a rival."""

import math

import numpy as np

from ..model import observables as o
from ..model.array import array_axes
from .batch import COORDINATES, Batch
from .least_squares import Fit, descend
from .starting_points import FARTHEST_M, NEAREST_M, starting_states, states_at, surest_ray

RIVAL_CHI_SQUARE = 14  # A likelihood ratio of about 1000.
_RIVAL_SIGMAS = 2  # Two tries that end at one solution are far closer than this.
_BELOW_THE_MASTS_M = 10.0  # A receiver is seldom above the lowest antenna.
_TWIN_HEIGHTS_M = (-20.0, 60.0)  # From that likely height.
_FIRST_DISTANCE_M, _LARGEST_RATIO = 50.0, 3  # Along a ray: where to start, and how far to step.
_BEHIND_SIGMAS = 4  # A distance that is more negative than this is no error of the stated size.
_STEPS_ALONG_A_RAY = 12


@np.vectorize
def _mean_above_zero(mean: float) -> float:
    """Of a Gaussian of sigma 1 whose negative part is cut off."""
    mean = max(mean, -_BEHIND_SIGMAS)
    return mean + math.sqrt(2 / math.pi) * math.exp(-mean * mean / 2) / math.erfc(-mean / 2**0.5)


def _along_the_ray(batch: Batch) -> Fit:
    """For pseudoranges that put the receiver behind the ray's start, as a TLE's error can.

    The distance is the mean of those that are possible, which are the positive ones.
    """
    origin_m, ray = surest_ray(batch)
    distance_m = np.full(len(batch), _FIRST_DISTANCE_M)
    state = states_at(batch, np.arange(len(batch)), origin_m + _FIRST_DISTANCE_M * ray)
    for _ in range(_STEPS_ALONG_A_RAY):
        result = descend(batch, state, most_steps=1, longest=math.inf)
        by_distance = (result.covariance[..., :3] @ ray[..., None])[..., 0]
        sigma_m = np.sqrt((by_distance[:, :3] * ray).sum(1))
        fitted_m = ((result.state[:, :3] - origin_m) * ray).sum(1)
        wanted_m = sigma_m * _mean_above_zero(fitted_m / sigma_m)
        distance_m = wanted_m.clip(distance_m / _LARGEST_RATIO, distance_m * _LARGEST_RATIO)
        state = result.state + by_distance * ((distance_m - fitted_m) / sigma_m**2)[:, None]
    result.state = state
    result.solved &= (fitted_m > -_BEHIND_SIGMAS * sigma_m) & (distance_m == wanted_m)
    result.solved &= (distance_m > NEAREST_M) & (distance_m < FARTHEST_M)
    result.chi_square[~result.solved] = np.inf
    return result


def _descend_in_reach(batch: Batch, state: np.ndarray) -> Fit:
    """An end on top of a station, or far from all of them, is no solution."""
    result = descend(batch, state)
    if stations := batch.transmitters.stations:
        lines_m = batch.transmitters.position_m[:, :stations] - result.state[:, None, :3]
        nearest_m = np.linalg.norm(lines_m, axis=2).min(1)
        result.solved &= (nearest_m > NEAREST_M) & (nearest_m < FARTHEST_M)
        result.chi_square[~result.solved] = np.inf
    return result


def _near_the_least(values: np.ndarray, frames: np.ndarray, margin: float) -> np.ndarray:
    """Whether each value is less than the margin above the least of its frame."""
    least = np.full(frames.max() + 1, np.inf)
    np.minimum.at(least, frames, values)
    return values < least[frames] + margin


def _arrays_behind(batch: Batch, positions_m: np.ndarray) -> np.ndarray:
    """How many of the arrays that measured an angle have their backs to each frame's position."""
    sent = batch.transmitters
    lines_m = positions_m[:, None] - sent.position_m[:, : sent.stations]
    is_behind = (lines_m * array_axes(*sent.orientation_deg.T)[2]).sum(-1) < 0
    return (is_behind & batch.used[:, 0, : sent.stations][..., batch.kind(o.ANGLES)].any(-1)).sum(1)


def fit(batch: Batch) -> Fit:
    """Each frame's best state."""
    is_determined = batch.constraints >= COORDINATES
    result = _best_of_the_starts(batch, np.flatnonzero(is_determined))
    if batch.layout.has_uncertain_delays:
        lost = np.flatnonzero(is_determined & ~result.solved & batch.has_direction.any(1))
        if len(lost):
            result.put(lost, _along_the_ray(batch.take(lost)))
    return result


def _with_twins(batch: Batch, frames: np.ndarray, tries: Fit) -> tuple[np.ndarray, Fit]:
    """Adds tries above and below each guess's end, where no measurement is spare.

    Stations stand at much the same height, so their ranges leave a second solution there.
    """
    is_open = ~batch.has_direction.any(1) & (batch.constraints == COORDINATES)
    ends = np.flatnonzero(is_open[frames] & tries.solved)
    if not len(ends) or not batch.transmitters.stations or batch.layout.is_stated[2]:
        return frames, tries
    ends = np.repeat(ends, len(_TWIN_HEIGHTS_M))
    positions_m = tries.state[ends, :3]
    positions_m[:, 2] = _likely_height_m(batch) + np.resize(_TWIN_HEIGHTS_M, len(ends))
    twins = _descend_in_reach(batch.take(frames[ends]), states_at(batch, frames[ends], positions_m))
    both = np.r_[np.arange(len(frames)), ends]
    tries = tries.take(both)
    tries.put(np.arange(len(frames), len(both)), twins)
    return frames[both], tries


def _likely_height_m(batch: Batch) -> float:
    return batch.transmitters.position_m[0, :, 2].min() - _BELOW_THE_MASTS_M


def _best_of_the_starts(batch: Batch, determined: np.ndarray) -> Fit:
    result = Fit.unsolved(batch)
    if not len(determined):
        return result
    frames, states = starting_states(batch.take(determined))
    if not len(frames := determined[frames]):
        return result
    frames, tries = _with_twins(batch, frames, _descend_in_reach(batch.take(frames), states))

    # Of those that fit alike, one in front of the arrays wins, then one at a likely height, and
    # then the earlier start, which is the one nearest the stations.
    fitting = rivals = np.flatnonzero(_near_the_least(tries.chi_square, frames, RIVAL_CHI_SQUARE))
    if len(fitting) > len(set(frames[fitting])):
        behind = _arrays_behind(batch.take(frames[fitting]), tries.state[fitting, :3])
        in_front = _near_the_least(behind, frames[fitting], 1)
        fitting, rivals = (
            fitting[in_front],
            fitting[in_front | batch.may_be_behind[frames[fitting]]],
        )
        off_m = abs(tries.state[fitting, 2] - _likely_height_m(batch)).round()
        fitting = fitting[np.argsort(off_m, kind="stable")]
    solved, first = np.unique(frames[fitting], return_index=True)
    result.put(solved, tries.take(fitting[first]))
    if len(rivals) > len(solved):
        is_rival = tries.take(rivals).is_far_from(result.take(frames[rivals]), _RIVAL_SIGMAS)
        result.has_rival[frames[rivals[is_rival]]] = True
    return result
