"""The fix record."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np

from ..model import observables as o
from ..model.constants import EARTH_RADIUS_M, SPEED_OF_LIGHT_MPS
from ..scenarios.tables import Network
from ..times import format_utc
from . import integrity
from .batch import Batch
from .heard import Heard, Reference, joined
from .solver import BIASED_ESTIMATORS, Solution, solve
from .state import LOOSE_SPEED_MPS, StateLayout

FORMAT = 1
QUANTITIES = ("position_m", "clock_offset_s", "speed_mps", "cfo_ppm")
SCALARS = (  # Each with the key of its sigma.
    ("clock_offset_s", "clock_offset_sigma_s"),
    ("speed_mps", "speed_sigma_mps"),
    ("cfo_ppm", "cfo_sigma_ppm"),
)

UNOBSERVED_SPEED_MPS = 30.0  # A speed along the heading with a larger sigma is left out.
# A velocity in three dimensions is given however weak, so long as it is not just its prior.
_UNOBSERVED_VELOCITY_MPS = 0.9 * LOOSE_SPEED_MPS
_UNOBSERVED_CLOCK_M = SPEED_OF_LIGHT_MPS  # A second, as in a fix from angles alone.


class _OnTheGlobe(TypedDict, total=False):
    latitude_deg: float | None
    longitude_deg: float | None
    height_m: float | None
    utc: str | None


class Fix(_OnTheGlobe):
    """One frame's result. Its values hold at the frame's start, and are None where not known.

    Vectors are east, north and up, and their covariances 3 by 3. The place on the globe and `utc`
    are there only if the scenario has a site. The manual's page "Fixes" explains each key.
    """

    format: int
    frame: int
    time_s: float
    estimator: str
    status: Literal["ok", "degraded", "no_fix"]
    reason: str
    position_m: list[float] | None
    position_cov_m2: list[list[float]] | None
    clock_offset_s: float | None
    clock_offset_sigma_s: float | None
    speed_mps: float | None
    speed_sigma_mps: float | None
    cfo_ppm: float | None
    cfo_sigma_ppm: float | None
    snr_bs_db: float | None
    snr_sat_db: float | None
    velocity_mps: list[float] | None
    velocity_cov_m2ps2: list[list[float]] | None
    horizontal_protection_m: float | None
    vertical_protection_m: float | None
    links_used: list[str]
    links_excluded: list[str]


def blank_fix(network: Network, heard: Heard) -> Fix:
    """A record with no position, and with its keys in their order."""
    snrs_db = dict(zip(heard.rows["link"].tolist(), heard.rows["snr_db"].tolist()))
    stations = len(network.base_stations)

    def snr_db(link: int, exists: object) -> float | None:
        return snrs_db[link] if exists and math.isfinite(snrs_db.get(link, math.nan)) else None

    fix: Any = {
        "format": FORMAT,
        "frame": heard.frame,
        "time_s": heard.frame * network.waveform.frame_period_s,
        "estimator": heard.estimator,
        "status": "no_fix",
        "reason": "",
        "position_m": None,
        "position_cov_m2": None,
        **{key: None for keys in SCALARS for key in keys},
        "snr_bs_db": snr_db(0, stations),
        "snr_sat_db": snr_db(stations, network.satellites),
        **dict.fromkeys(_OnTheGlobe.__annotations__ if network.site else ()),
        "velocity_mps": None,
        "velocity_cov_m2ps2": None,
        "horizontal_protection_m": None,
        "vertical_protection_m": None,
        "links_used": [],
        "links_excluded": [],
    }
    return fix


def on_the_globe(network: Network, fix: Fix) -> Fix:
    """Sets the fix's latitude, longitude, height and UTC, if the network has a site."""
    if site := network.site:
        import pymap3d

        if fix["position_m"]:
            place = map(float, pymap3d.enu2geodetic(*fix["position_m"], *site.place))
            fix["latitude_deg"], fix["longitude_deg"], fix["height_m"] = place
        if site.start_utc:
            fix["utc"] = format_utc(site.start_utc, fix["time_s"], "microseconds")
    return fix


def values_of(
    layout: StateLayout, state: np.ndarray, covariance: np.ndarray, speed_limit_mps: float
) -> dict[str, Any]:
    """A state and its covariance under the record's keys. What it does not show is left out.

    That is a speed along the heading, or a drift of the clock, with a sigma above the limit.
    """
    clock, drift = layout["clock"].start, layout["drift"].start
    sigmas = np.sqrt(covariance.diagonal()).tolist()
    values = {"position_m": state[:3].tolist(), "position_cov_m2": covariance[:3, :3].tolist()}
    if sigmas[clock] < _UNOBSERVED_CLOCK_M:
        values["clock_offset_s"] = float(state[clock]) / SPEED_OF_LIGHT_MPS
        values["clock_offset_sigma_s"] = sigmas[clock] / SPEED_OF_LIGHT_MPS
    axes, moving = layout.velocity_axes, layout["velocity"]
    velocity_mps, spread = axes @ state[moving], axes @ covariance[moving, moving] @ axes.T
    if axes.shape[1] == 1:
        along, shows_velocity = axes[:, 0], sigmas[moving.start] < speed_limit_mps
        shows_drift = shows_velocity and sigmas[drift] < LOOSE_SPEED_MPS
    else:
        course = math.atan2(velocity_mps[1], velocity_mps[0])
        along = np.array([math.cos(course), math.sin(course), 0])
        shows_velocity = np.linalg.eigvalsh(spread)[-1] < _UNOBSERVED_VELOCITY_MPS**2
        shows_drift = sigmas[drift] < (LOOSE_SPEED_MPS if shows_velocity else speed_limit_mps)
    if shows_velocity:
        values["speed_mps"] = float(along @ velocity_mps)
        values["speed_sigma_mps"] = math.sqrt(along @ spread @ along)
        values["velocity_mps"], values["velocity_cov_m2ps2"] = (
            velocity_mps.tolist(),
            spread.tolist(),
        )
    if shows_drift:
        values["cfo_ppm"] = o.cfo_ppm_of(float(state[drift]))
        values["cfo_sigma_ppm"] = sigmas[drift] * 1e6 / SPEED_OF_LIGHT_MPS
    return values


def _scalar_fields(frames: Sequence[Heard]) -> Iterator[dict[str, Any]]:
    """Of all the rows, as plain values; NumPy is slow to give them one by one."""
    rows = joined([heard.rows for heard in frames])
    names = [name for name in rows.dtype.names or () if rows[name].ndim == 1]
    return (dict(zip(names, row)) for row in zip(*(rows[name].tolist() for name in names)))


def _evidence(
    network: Network, frames: Sequence[Heard], batch: Batch, solution: Solution
) -> Iterator[integrity.Evidence]:
    result, sent, rows = solution.fit, batch.transmitters, _scalar_fields(frames)
    lines_m = sent.position_m[:, : sent.stations] - result.state[:, None, :3]
    is_up = (sent.position_m[..., 2] >= 0) | (np.arange(len(network.links)) < sent.stations)
    columns = {
        "used": result.used[:, 0],
        "constraints": batch.without(~result.used).constraints,
        "dilution": result.dilution,
        "nearest_station_m": np.linalg.norm(lines_m, axis=2).min(1, initial=np.inf),
        "altitude_m": np.linalg.norm(result.state[:, :3] + [0, 0, EARTH_RADIUS_M], axis=1)
        - EARTH_RADIUS_M,
        "sigma_m": result.sigma_m,
        "has_rival": result.has_rival,
        "disagrees": solution.disagrees,
        "unexplained_turning_mps": solution.unexplained_turning_mps,
    }
    for heard, up, *values in zip(frames, is_up.tolist(), *(c.tolist() for c in columns.values())):
        own = [next(rows) for _ in range(len(heard.rows))]
        yield integrity.Evidence(
            rows={row["link"]: row for row in own},
            clipped_share=max([heard.clipped_share, *(row["clipped_share"] for row in own)]),
            is_biased=heard.estimator in BIASED_ESTIMATORS,
            expected=[is_up and link.sends(heard.frame) for is_up, link in zip(up, network.links)],
            **dict(zip(columns, values)),
        )


def fixes_from(
    network: Network, frames: Sequence[Heard], reference: Reference | None = None
) -> list[Fix]:
    """One fix for each entry. Each depends on that entry alone, and on the reference's for it."""
    if not frames:
        return []
    batch = Batch.of(network, frames, reference)
    solution = solve(batch, [heard.estimator for heard in frames])
    result, covariance, fixes = solution.fit, solution.fit.covariance, []
    for k, seen in enumerate(_evidence(network, frames, batch, solution)):
        fix: Any = blank_fix(network, frames[k])
        if result.solved[k]:
            doubts = integrity.doubts_about_fix(network, seen)
            faulty = list(itertools.compress(network.links, solution.faulty[k].tolist()))
            reasons = [doubt.reason for doubt in doubts] + [
                f"left out the {integrity.label(link)}, which disagrees with the other links"
                for link in faulty
            ]
            fix |= values_of(batch.layout, result.state[k], covariance[k], UNOBSERVED_SPEED_MPS)
            fix["status"] = "degraded" if doubts else "ok"
            fix["links_excluded"] = [link.name for link in faulty]
            fix["links_used"] = [n for n, used in zip(network.link_names, seen.used) if any(used)]
            if not seen.is_biased and all(doubt.is_bounded for doubt in doubts):
                levels_m = integrity.protection_levels_m(fix["position_cov_m2"])
                fix["horizontal_protection_m"], fix["vertical_protection_m"] = levels_m
        else:
            reasons = integrity.reasons_against_fix(network, seen)
        fix["reason"] = "; ".join(reasons)
        fixes.append(on_the_globe(network, fix))
    return fixes


def errors_of(fix: Mapping[str, Any], truth: Mapping[str, Any]) -> dict[str, Any]:
    """The fix less the truth, for each quantity; None where the fix has none."""
    errors = {key: None if fix[key] is None else fix[key] - truth[key] for key in QUANTITIES[1:]}
    position_m = fix["position_m"] and [
        got - true for got, true in zip(fix["position_m"], truth["position_m"])
    ]
    return {"position_m": position_m, **errors}
