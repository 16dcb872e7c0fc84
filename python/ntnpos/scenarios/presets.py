"""What each preset changes in the tables' defaults."""

from typing import Any

_MAIN_CASE = {"satellite": {"elevation_deg": 88.0}}


def _grid(fft_size: int, cp_length: int, subcarriers: int, first: int, period: int) -> dict:
    return {
        "fft_size": fft_size,
        "cp_length": cp_length,
        "subcarriers": subcarriers,
        "first_subcarrier": first,
        "frame_period_samples": period,
    }


PRESETS: dict[str, dict[str, Any]] = {
    "nr100": _MAIN_CASE,
    "paper": {**_MAIN_CASE, "waveform": _grid(8192, 576, 3300, 0, 614400)},
    "sdr10": {
        **_MAIN_CASE,
        "waveform": _grid(512, 36, 288, -144, 38400),
        "base_station": {"power_dbm": 5.0},
    },
    "nr_prs": {
        **_MAIN_CASE,
        "waveform": {**_grid(4096, 288, 3264, -1632, 1228800), "pilots": "nr_prs"},
        "base_station": {"repeated_beams": 1},
    },
}
