"""Where Gauss-Newton starts: positions in closed form, or a few guesses."""

import numpy as np

from ..model import observables as o
from ..model.array import direction_of
from ..native import kernels
from .batch import COORDINATES, Batch

NEAREST_M, FARTHEST_M = kernels.FIX_DISTANCES_M  # From a base station.
_BEHIND_PENALTY_M = 0.5  # A receiver is taken to be in front, unless behind fits clearly better.
_LEAST_SPREAD_M = 100.0

# With pseudoranges alone there can be several solutions. These lie around the stations' middle,
# in units of their spread.
_GUESSES = np.array(
    [[0.1, 0.2, -0.1], [0.1, 0.2, 0.3], [2, 0, -0.1], [-2, 0, -0.1], [0, 2, -0.1], [0, -2, -0.1]]
)


def starting_states(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Each start's frame, and its state. A frame with none has no position that fits."""
    has_ray = batch.has_direction.any(1)
    (by_ray,), (by_guess,) = has_ray.nonzero(), (~has_ray).nonzero()
    parts = []
    if len(by_ray):
        frames, positions_m = _on_a_ray(batch.take(by_ray))
        parts.append((by_ray[frames], positions_m))
    if len(by_guess):
        guesses_m = _guesses(batch.transmitters)
        parts.append((np.repeat(by_guess, len(guesses_m)), np.tile(guesses_m, (len(by_guess), 1))))
    frames, positions_m = (np.concatenate(part) for part in zip(*parts))
    return frames, states_at(batch, frames, positions_m)


def states_at(batch: Batch, frames: np.ndarray, positions_m: np.ndarray) -> np.ndarray:
    """With the clocks that those positions call for."""
    layout = batch.layout
    state = layout.prior_mean[None].repeat(len(frames), 0)
    state[:, layout["position"]] = positions_m
    places_m = [positions_m[:, None], *layout.fixed[1:, 0, o.POSITION]]
    for receiver, (name, place_m) in enumerate(zip(("clock", "reference's clock"), places_m)):
        clocks_m = batch.values[frames, receiver, :, o.PSEUDORANGE] - np.linalg.norm(
            place_m - batch.transmitters.position_m[frames], axis=-1
        )
        state[:, layout[name]] = _mean(clocks_m, batch.used[frames, receiver, :, o.PSEUDORANGE])
    return state


def _mean(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    total = np.where(used, values, 0).sum(-1, keepdims=True)
    return total / np.maximum(used.sum(-1, keepdims=True), 1)


def _guesses(sent: o.Transmitters) -> np.ndarray:
    if not sent.stations:
        return np.zeros((1, 3))
    stations_m = sent.position_m[0, : sent.stations]
    middle_m = stations_m.mean(0)
    return middle_m + max(np.abs(stations_m - middle_m).max(), _LEAST_SPREAD_M) * _GUESSES


def _surest(batch: Batch) -> np.ndarray:
    return np.where(batch.has_direction, batch.sigmas[:, 0, :, o.AZIMUTH], np.inf).argmin(1)


def surest_ray(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Its origin and its direction, each (frames, 3)."""
    place = np.arange(len(batch)), _surest(batch)
    angles_deg = batch.values[:, 0, :, o.AZIMUTH : o.ELEVATION + 1][place]
    return batch.transmitters.position_m[place], direction_of(*angles_deg.T)


def _on_a_ray(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Frames and positions: on the surest ray, then on its mirror image where worth a try."""
    points_m, misses_m = kernels.best_on_rays(batch, _surest(batch))
    front_m, behind_m = misses_m
    has_witness = batch.constraints > COORDINATES
    is_tried = np.isfinite(misses_m)
    is_tried[1] &= batch.may_be_behind | has_witness & (behind_m + _BEHIND_PENALTY_M < front_m)
    return is_tried.nonzero()[1], points_m[is_tried]
