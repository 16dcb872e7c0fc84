"""A satellite as seen from a site, through skyfield."""

from datetime import datetime
from functools import cache

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.timelib import Time, Timescale

from ..errors import InputError, shown
from .elements import Orbit

Place = tuple[float, float, float]  # Latitude and longitude in degrees, height in metres.


@cache
def timescale() -> Timescale:
    return load.timescale(builtin=True)


def times_after(start: datetime, offsets_s: np.ndarray | float) -> Time:
    """Whole days and fractions stay apart: one double would be 30 cm coarse along the orbit."""
    origin = timescale().from_datetime(start)
    return timescale().tt_jd(origin.whole, origin.tt_fraction + np.asarray(offsets_s) / 86400)


def body(orbit: Orbit) -> EarthSatellite:
    return EarthSatellite.from_satrec(orbit.model, timescale())


def local_positions_m(orbit: Orbit, place: Place, times: Time) -> np.ndarray:
    """East, north and up at those instants, in the last axis. Light time is not applied."""
    site = wgs84.latlon(*place)
    north, east, up = (body(orbit) - site).at(times).frame_xyz(site).m
    positions_m = np.stack([east, north, up], axis=-1)
    if not np.isfinite(positions_m).all():
        raise InputError(
            f"the elements of {shown(orbit.name)} give no position at that time, as after a decay; "
            "get elements from near it"
        )
    return positions_m
