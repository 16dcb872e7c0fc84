"""When a satellite is in view."""

import warnings
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from skyfield.api import wgs84

from ..errors import InputError, shown
from ..times import format_utc
from . import sky
from .elements import Orbit

STALE_DAYS = 7
_MARGIN_S = 3 * 3600  # To find both ends of a pass that overlaps the span.
_RISE, _PEAK, _SET = range(3)


@dataclass(frozen=True)
class Pass:
    name: str
    number: int
    rise_utc: datetime
    peak_utc: datetime
    set_utc: datetime
    peak_elevation_deg: float


def _elevations_deg(
    orbit: Orbit, place: sky.Place, start: datetime, later_s: np.ndarray
) -> np.ndarray:
    east, north, up = sky.local_positions_m(orbit, place, sky.times_after(start, later_s)).T
    return np.degrees(np.arctan2(up, np.hypot(east, north)))


def warn_if_stale(orbits: list[Orbit], time: datetime) -> None:
    ages = [abs(sky.times_after(time, 0).tt - orbit.epoch_julian_day) for orbit in orbits]
    if stale := [(age, orbit.name) for age, orbit in zip(ages, orbits) if age > STALE_DAYS]:
        age, name = max(stale)
        others = f" (and {len(stale) - 1} more)" if len(stale) > 1 else ""
        warnings.warn(
            f"the elements of {shown(name)}{others} are stale: their epoch is {age:.0f} days from "
            f"{format_utc(time)}, so expect errors of many kilometres; get newer ones",
            stacklevel=2,
        )


def is_in_orbit(orbit: Orbit, start: datetime, hours: float) -> bool:
    """Far from its epoch, SGP4 lets a low satellite decay, and then flings it about."""
    model = orbit.model
    for later_s in (-_MARGIN_S, hours * 3600 + _MARGIN_S):
        error, position_km, _ = model.sgp4(float(sky.times_after(start, later_s).tt), 0)
        # The elements that SGP4 has just worked out, against those of the epoch.
        if error or not np.isfinite(position_km).all() or not 0.9 < model.am / model.a < 1.1:
            return False
    return True


def find(
    orbit: Orbit, place: sky.Place, start: datetime, hours: float, lowest_deg: float
) -> list[Pass]:
    """The passes that overlap the span, each whole."""
    end = start + timedelta(hours=hours)
    span = sky.times_after(start, -_MARGIN_S), sky.times_after(end, _MARGIN_S)
    times, events = sky.body(orbit).find_events(wgs84.latlon(*place), *span, lowest_deg)
    if not len(events):
        return []
    later_s = (times.tt - sky.times_after(start, 0).tt) * 86400
    for _ in range(3):  # Newton's method, since older skyfields miss a crossing by many seconds.
        degrees, next_degrees = (
            _elevations_deg(orbit, place, start, later_s + step_s) for step_s in (0, 0.1)
        )
        steps_s = np.clip(0.1 * (lowest_deg - degrees) / (next_degrees - degrees + 1e-30), -15, 15)
        later_s += np.where(events == _PEAK, 0, steps_s)

    passes, rise = [], None
    peaks: list[tuple[float, datetime]] = []
    for seconds, event, height_deg in zip(later_s, events, degrees):
        time = start + timedelta(seconds=float(seconds))
        if event == _RISE:
            rise, peaks = time, []
        elif event == _PEAK:
            peaks.append((float(height_deg), time))
        elif event == _SET and rise and peaks and rise < end and time > start:
            highest_deg, peak = max(peaks)
            passes.append(Pass(orbit.name, orbit.number, rise, peak, time, highest_deg))
    return passes


def require_in_view(orbit: Orbit, place: sky.Place, time: datetime) -> None:
    warn_if_stale([orbit], time)
    if (now_deg := _elevations_deg(orbit, place, time, np.zeros(1))[0]) >= 0:
        return
    cure = "it has no pass above 10° in the next week, so choose another satellite"
    if coming := is_in_orbit(orbit, time, 7 * 24) and find(orbit, place, time, 7 * 24, 10):
        rise, peak = (format_utc(t, 0, "seconds") for t in (coming[0].rise_utc, coming[0].peak_utc))
        cure = (
            f"its next pass rises above 10° at {rise} and peaks at "
            f"{coming[0].peak_elevation_deg:.0f}° at {peak}"
        )
    raise InputError(
        f"at site.start_utc {shown(orbit.name)} is {-now_deg:.1f}° below the horizon; {cure}"
    )
