"""Several frames' measurements as dense arrays, so that they are solved at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..model import observables as o
from ..model.frame import distinct_beams
from ..scenarios.tables import BaseStation, Network
from .heard import Heard, Reference, joined
from .state import StateLayout, layout_of

FEWEST_BEAMS = 4  # A gain and two cosines take two; a rival direction is ruled out by the rest.
COORDINATES = 3


def why_no_direction(network: Network, station: BaseStation) -> str:
    """Empty if the station can measure one."""
    if min(station.array) < 2:
        return "base_station.array needs 2 rows and 2 columns to measure a direction"
    if distinct_beams(network.waveform, station) < FEWEST_BEAMS:
        return f"a direction needs {FEWEST_BEAMS} different beams, so raise waveform.symbols"
    return ""


@lru_cache(maxsize=8)
def _usable(network: Network, count: int) -> np.ndarray:
    """(links, count): the observables that each link can measure and the prediction knows."""
    usable = np.ones((len(network.links), count), bool)
    usable[len(network.base_stations) :] = ~of_kind([*o.ANGLES, *o.SECOND_ORDER], count)
    for own, station in zip(usable, network.base_stations):
        if why_no_direction(network, station):
            own &= ~of_kind(o.ANGLES, count)
        if station.front_to_back_db is not None:  # The prediction knows only the plain element.
            own[o.GAIN_RATE] = False
    return usable


@dataclass(frozen=True)
class Batch:
    """Arrays are (frames, receivers, links, observables). The second receiver is the reference."""

    layout: StateLayout
    transmitters: o.Transmitters
    values: np.ndarray
    sigmas: np.ndarray
    correlation: np.ndarray  # With the observables in a last axis too.
    used: np.ndarray
    may_be_behind: np.ndarray  # (frames,): the receiver is not known to be in front of the arrays.

    @classmethod
    def of(
        cls,
        network: Network,
        frames: Sequence[Heard],
        reference: Reference | None,
        layout: StateLayout | None = None,
    ) -> "Batch":
        layout = layout or layout_of(network, reference and reference.position_m)
        count, shape = layout.observables, (len(frames), *layout.fixed.shape[:2])
        values, sigmas = np.full((2, *shape, count), np.nan)
        correlation = np.zeros((*shape, count, count))
        is_unsure = np.zeros((*shape, count), bool)
        for receiver in range(shape[1]):
            own = [
                heard
                if not (receiver and reference)
                else reference.frames.get((heard.frame, heard.estimator))
                for heard in frames
            ]
            rows = joined([one.rows for one in own if one] or [frames[0].rows[:0]])
            frame = np.repeat(np.arange(len(own)), [len(one.rows) if one else 0 for one in own])
            place = frame, receiver, rows["link"]
            values[place], sigmas[place] = rows["value"][:, :count], rows["sigma"][:, :count]
            correlation[place] = rows["correlation"][:, :count, :count]
            unsure_direction = rows["ambiguous_direction"] | rows["in_array_plane"]
            is_unsure[place] = unsure_direction[:, None] & of_kind(o.ANGLES, count)
            is_unsure[(*place, o.PSEUDORANGE)] = rows["ambiguous_range"]

        used = np.isfinite(values) & np.isfinite(sigmas) & (sigmas > 0) & _usable(network, count)
        transmitters = o.Transmitters.of(network, np.array([heard.frame for heard in frames]))
        behind = (
            np.array([heard.may_be_behind for heard in frames]) | network.receiver.may_be_behind
        )
        whole = cls(layout, transmitters, values, sigmas, correlation, used, behind)

        if not is_unsure.any():
            return whole
        # What is unsure is used only where there would be no fix without it.
        is_unsure[:, 0] &= (whole.without(is_unsure).constraints >= COORDINATES)[:, None, None]
        return whole.without(is_unsure)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, frames: np.ndarray | slice) -> "Batch":
        """By their indexes."""
        if not isinstance(frames, slice) and frames.tolist() == list(range(len(self))):
            return self  # With what it has worked out already.
        arrays = (self.values, self.sigmas, self.correlation, self.used, self.may_be_behind)
        return Batch(self.layout, self.transmitters.take(frames), *(a[frames] for a in arrays))

    def without(self, left_out: np.ndarray) -> "Batch":
        is_changed = (self.used & left_out).any()
        return replace(self, used=self.used & ~left_out) if is_changed else self

    def kind(self, observables: list[int]) -> np.ndarray:
        return of_kind(observables, self.layout.observables)

    @cached_property
    def has_direction(self) -> np.ndarray:
        """(frames, links)"""
        return self.used[:, 0, :, o.AZIMUTH] & self.used[:, 0, :, o.ELEVATION]

    @cached_property
    def constraints(self) -> np.ndarray:
        """How many measurements of each frame tell of the position, once the clock has had one."""
        used = self.used[:, 0]
        ranges = np.maximum(used[..., o.PSEUDORANGE].sum(1) - 1, 0)
        # An echo off the ground adds the antenna's height, however many links have one.
        knows_height = used[..., self.kind([o.GROUND_ELEVATION, o.GROUND_EXCESS])].any((1, 2))
        knows_height |= self.layout.is_stated[2]
        azimuths = used[..., o.AZIMUTH].sum(1)
        others = ranges + used[..., o.ELEVATION].sum(1) + knows_height
        # Azimuths say nothing of the height, however many there are.
        return others + np.where(others > 0, azimuths, np.minimum(azimuths, 2))


def of_kind(observables: list[int], count: int) -> np.ndarray:
    """(count,), true for those observables."""
    chosen = np.zeros(o.COUNT, bool)
    chosen[observables] = True
    return chosen[:count]
