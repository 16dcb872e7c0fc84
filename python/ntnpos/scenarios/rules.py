"""What must hold between a scenario's keys."""

import math

from ..errors import InputError
from .tables import Network, Scenario, Waveform
from .timing import SYMBOLS_PER_SLOT, symbol_table

MOST_FRAME_SAMPLES = 1 << 22
MOST_ELEMENTS = 1024
FARTHEST_M = 1e4
_PRS_SHAPES = ((2, 2), (4, 2), (6, 2), (12, 2), (4, 4), (12, 4), (6, 6), (12, 6), (12, 12))


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


def _check_prs(network: Network) -> None:
    wave = network.waveform
    shape = (wave.prs_resource_symbols, wave.prs_comb)
    _require(
        shape in _PRS_SHAPES,
        f"waveform.prs_resource_symbols and waveform.prs_comb are {shape}; NR allows "
        + ", ".join(map(str, _PRS_SHAPES)),
    )
    _require(
        wave.subcarrier_spacing_hz in (15e3, 30e3, 60e3, 120e3),
        "waveform.subcarrier_spacing_hz must be 15, 30, 60 or 120 kHz for nr_prs",
    )
    _require(
        wave.fft_size % 128 == 0 and wave.cp_length * 128 == wave.fft_size * 9,
        "for nr_prs, waveform.fft_size must be a multiple of 128 and waveform.cp_length "
        "9/128 of it",
    )
    _require(
        wave.subcarriers % 12 == 0 and 24 <= wave.subcarriers // 12 <= 272,
        "for nr_prs, waveform.subcarriers must be 24 to 272 resource blocks of 12",
    )
    _require(
        wave.prs_first_symbol + wave.prs_resource_symbols <= SYMBOLS_PER_SLOT,
        "waveform.prs_first_symbol leaves no room for a resource in the slot; lower it",
    )
    _require(
        wave.symbols % wave.prs_resource_symbols == 0,
        "waveform.symbols must be a multiple of waveform.prs_resource_symbols",
    )
    _require(
        math.isclose(math.remainder(wave.frame_period_s, 0.01), 0, abs_tol=1e-12),
        "for nr_prs, waveform.frame_period_samples must be a whole number of 10 ms radio frames",
    )
    offsets = {network.base_station.prs_comb_offset, network.satellite.prs_comb_offset}
    _require(
        len(offsets) == 2 and max(offsets) < wave.prs_comb,
        "base_station.prs_comb_offset and satellite.prs_comb_offset must differ, and be below "
        "waveform.prs_comb",
    )


def _check_grid(wave: Waveform) -> None:
    _require(
        wave.cp_length <= wave.fft_size,
        f"waveform.cp_length {wave.cp_length} is longer than the symbol; keep it within "
        f"waveform.fft_size, {wave.fft_size}",
    )
    _require(
        wave.subcarriers <= wave.fft_size,
        f"waveform.subcarriers {wave.subcarriers} do not fit in waveform.fft_size {wave.fft_size}; "
        "lower the one or raise the other",
    )
    _require(
        -wave.fft_size <= wave.first_subcarrier <= wave.fft_size - wave.subcarriers,
        f"waveform.first_subcarrier {wave.first_subcarrier} puts the grid beyond the sample rate; "
        f"{-(wave.subcarriers // 2)} centres it",
    )
    _require(
        wave.symbols * wave.fft_size <= MOST_FRAME_SAMPLES,
        f"waveform.symbols times waveform.fft_size is over the limit of {MOST_FRAME_SAMPLES}",
    )


def check_network(network: Network) -> None:
    wave, station, satellite = network.waveform, network.base_station, network.satellite
    _check_grid(wave)
    if wave.pilots == "nr_prs":
        _check_prs(network)
    length = symbol_table(wave)[-1].start + wave.fft_size
    _require(
        length <= wave.frame_period_samples,
        f"waveform.frame_period_samples {wave.frame_period_samples} is shorter than the frame; "
        f"raise it to {length} or more, or lower waveform.symbols",
    )
    _require(
        math.prod(station.array) <= MOST_ELEMENTS,
        f"base_station.array is over the limit of {MOST_ELEMENTS} elements",
    )
    _require(
        station.repeated_beams <= wave.symbols,
        "base_station.repeated_beams is more than waveform.symbols; lower it",
    )
    _require(
        (satellite.position_m is None) == (satellite.velocity_mps is None),
        "satellite.position_m and satellite.velocity_mps go together; give both",
    )
    if satellite.position_m is not None:
        _require(
            satellite.position_m[2] >= 0
            and math.dist(satellite.position_m, station.position_m) > 1e4,
            "satellite.position_m must be above the horizon and over 10 km from the base station",
        )


def check_truth(scenario: Scenario) -> None:
    station = scenario.network.base_station
    east, north, _ = (r - s for r, s in zip(scenario.truth.position_m, station.position_m))
    boresight = math.radians(station.boresight_deg)
    _require(
        east * math.cos(boresight) + north * math.sin(boresight) > 1e-3,
        f"truth.position_m {list(scenario.truth.position_m)} is not in front of the "
        "array; move it, "
        f"or turn base_station.boresight_deg toward {math.degrees(math.atan2(north, east)):.0f}",
    )
    places = [("truth.position_m", scenario.truth.position_m)]
    places += [("truth.scatterers.position_m", one.position_m) for one in scenario.truth.scatterers]
    for key, place in places:
        _require(
            1 <= math.dist(place, station.position_m) <= FARTHEST_M,
            f"{key} must be 1 m to {FARTHEST_M:g} m from the base station",
        )
