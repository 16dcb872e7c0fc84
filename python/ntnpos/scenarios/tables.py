"""A scenario's tables and keys. The defaults are preset nr100."""

from dataclasses import MISSING, dataclass, field, fields
from datetime import datetime
from typing import Any

from ..errors import InputError, nearest, shown
from ..times import parse_utc
from . import keys

Vector = tuple[float, float, float]
MOST_SCATTERERS = 32


def _key(check: keys.Check, default: Any = MISSING) -> Any:
    return field(default=default, metadata={"check": check})


def build(table: type, values: Any, name: str) -> Any:
    """One table from the values given for it."""
    if not isinstance(values, dict):
        raise InputError(f"{name} must be a table of keys, not {shown(values)}")
    known = {key.name: key for key in fields(table)}
    for key in values:
        if key not in known:
            raise InputError(
                f"unknown key {shown(f'{name}.{key}')}; the nearest known one is "
                f"{name}.{nearest(str(key), known)}"
            )
    for key in known.values():
        if key.default is MISSING and key.name not in values:
            raise InputError(f"{name}.{key.name} is missing; add it")
    return table(**{k: known[k].metadata["check"](v, f"{name}.{k}") for k, v in values.items()})


@dataclass(frozen=True)
class Waveform:
    carrier_hz: float = _key(keys.number(1e7, 3e11), 2e9)
    subcarrier_spacing_hz: float = _key(keys.number(1e3, 1e7), 30e3)
    fft_size: int = _key(keys.integer(16, 65536), 4096)
    cp_length: int = _key(keys.integer(2, 65536), 288)
    subcarriers: int = _key(keys.integer(16, 65536), 3300)
    first_subcarrier: int = _key(keys.integer(-65536, 65536), -1650)
    symbols: int = _key(keys.integer(1, 1024), 64)
    frame_period_samples: int = _key(keys.integer(18, 1 << 23), 307200)
    pilots: str = _key(keys.choice("gold", "ones", "nr_prs"), "gold")
    prs_comb: int = _key(keys.integer(2, 12), 2)
    prs_resource_symbols: int = _key(keys.integer(2, 12), 2)
    prs_first_symbol: int = _key(keys.integer(0, 12), 2)

    @property
    def sample_rate_hz(self) -> float:
        return self.fft_size * self.subcarrier_spacing_hz

    @property
    def frame_period_s(self) -> float:
        return self.frame_period_samples / self.sample_rate_hz


@dataclass(frozen=True)
class BaseStation:
    position_m: Vector = _key(keys.vector(1e6), (0.0, 0.0, 5.0))
    power_dbm: float = _key(keys.number(-200, 150), 35.0)
    pilot_id: int = _key(keys.integer(0, 4095), 1)
    array: tuple[int, int] = _key(keys.several(2, keys.integer(1, 64)), (8, 8))
    boresight_deg: float = _key(keys.number(-720, 720), 90.0)
    repeated_beams: int = _key(keys.integer(0, 1024), 4)
    beam_seed: int = _key(keys.integer(0, 2**31 - 1), 1)
    prs_comb_offset: int = _key(keys.integer(0, 11), 0)


@dataclass(frozen=True)
class Satellite:
    """Placed by an elevation, by a position and a velocity, or by orbital elements."""

    elevation_deg: float | None = _key(keys.number(0, 180), None)
    position_m: Vector | None = _key(keys.vector(1e8), None)
    velocity_mps: Vector | None = _key(keys.vector(2e4), None)
    orbit_file: str | None = _key(keys.text, None)
    name: str | None = _key(keys.text, None)
    elements: str | None = _key(keys.text, None)
    power_dbm: float = _key(keys.number(-200, 150), 65.0)
    pilot_id: int = _key(keys.integer(0, 4095), 2)
    prs_comb_offset: int = _key(keys.integer(0, 11), 1)


@dataclass(frozen=True)
class Receiver:
    heading: Vector = _key(keys.direction, (1.0, 0.0, 0.0))
    noise_figure_db: float = _key(keys.number(-200, 150), 0.0)
    correct_cfo: bool = _key(keys.flag, False)


@dataclass(frozen=True)
class Site:
    latitude_deg: float = _key(keys.number(-90, 90))
    longitude_deg: float = _key(keys.number(-180, 360))
    height_m: float = _key(keys.number(-1e3, 1e5), 0.0)
    start_utc: datetime | None = _key(parse_utc, None)


@dataclass(frozen=True)
class Scatterer:
    position_m: Vector = _key(keys.vector(1e6))
    gain_db: float = _key(keys.number(-200, 60))


def _scatterers(value: Any, key: str) -> tuple[Scatterer, ...]:
    if not isinstance(value, list | tuple) or len(value) > MOST_SCATTERERS:
        raise InputError(f"{key} must be at most {MOST_SCATTERERS} [[{key}]] tables")
    return tuple(build(Scatterer, item, key) for item in value)


@dataclass(frozen=True)
class Truth:
    """What only the channel, the bounds and error reports may read."""

    position_m: Vector = _key(keys.vector(1e6), (20.0, 50.0, 1.5))
    speed_mps: float = _key(keys.number(-300, 300), 15 / 3.6)
    clock_offset_s: float = _key(keys.number(-1, 1), 1e-9)
    cfo_ppm: float = _key(keys.number(-200, 200), 0.01)
    orbit_error_m: Vector = _key(keys.vector(1e5), (0.0, 0.0, 0.0))
    satellite_profile: str = _key(keys.choice("none", "ntn_tdl_c", "ntn_tdl_d"), "none")
    delay_spread_s: float = _key(keys.number(0, 2e-6), 3e-8)
    fading_seed: int = _key(keys.integer(0, 2**31 - 1), 1)
    scatterers: tuple[Scatterer, ...] = _key(_scatterers, ())


@dataclass(frozen=True)
class Network:
    """All that a receiver may know."""

    waveform: Waveform
    base_station: BaseStation
    satellite: Satellite
    receiver: Receiver
    site: Site | None = None


@dataclass(frozen=True)
class Scenario:
    network: Network
    truth: Truth

    def __str__(self) -> str:
        """Short, since GRC prints it on every block."""
        return f"{self.sample_rate_hz / 1e6:g} MS/s"

    @property
    def sample_rate_hz(self) -> float:
        return self.network.waveform.sample_rate_hz

    @property
    def carrier_hz(self) -> float:
        return self.network.waveform.carrier_hz

    @property
    def fft_size(self) -> int:
        return self.network.waveform.fft_size

    @property
    def elements(self) -> int:
        rows, columns = self.network.base_station.array
        return rows * columns


TABLES = {
    "waveform": Waveform,
    "base_station": BaseStation,
    "satellite": Satellite,
    "receiver": Receiver,
    "site": Site,
    "truth": Truth,
}
