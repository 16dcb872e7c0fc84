"""Powers and gains."""

import numpy as np

from ..scenarios.tables import Network, Scenario
from .constants import ELEMENT_PATTERN_EXPONENT, SPEED_OF_LIGHT_MPS, THERMAL_NOISE_DBM_PER_HZ
from .frame import column_axis, frame_of
from .paths import bs_paths, satellite_paths
from .track import true_track

_PEAK_OVER_RMS = 5.0  # I or Q of a Gaussian signal passes this once in 10^12 samples.


def noise_power_mw(network: Network) -> float:
    density_dbm_per_hz = THERMAL_NOISE_DBM_PER_HZ + network.receiver.noise_figure_db
    return 10 ** (density_dbm_per_hz / 10) * network.waveform.sample_rate_hz


def free_space_amplitude(
    network: Network, power_dbm: float, length_m: np.ndarray | np.floating
) -> np.ndarray | np.floating:
    """In √mW."""
    wavelength_m = SPEED_OF_LIGHT_MPS / network.waveform.carrier_hz
    return 10 ** (power_dbm / 20) * wavelength_m / (4 * np.pi * length_m)


def element_amplitude(row_cosine: np.ndarray) -> np.ndarray:
    return (1 - row_cosine**2) ** (ELEMENT_PATTERN_EXPONENT / 4)


def radio_gain(scenario: Scenario) -> float:
    """The factor that brings the channel's output just under a radio's full scale of 1.

    It allows for the strongest beam and the waveform's peaks, where the receiver is at time 0.
    """
    network, station = scenario.network, scenario.network.base_station
    receiver_m = np.array(scenario.truth.position_m)
    by_symbol = np.zeros(network.waveform.symbols)
    for path in bs_paths(scenario):
        via_m = np.array(path.scatterer_m or receiver_m)
        leg_m = np.linalg.norm(line_m := via_m - station.position_m)
        beams = frame_of(network).beam_gains(
            line_m @ column_axis(station) / leg_m, line_m[2] / leg_m
        )
        length_m = leg_m + np.linalg.norm(receiver_m - via_m)
        amplitude = free_space_amplitude(network, station.power_dbm, length_m) * path.amplitudes[0]
        by_symbol += abs(amplitude * beams[0]) ** 2
    range_m = np.linalg.norm(true_track(scenario).at(0)[0] - receiver_m)
    satellite_mw = free_space_amplitude(network, network.satellite.power_dbm, range_m) ** 2 * sum(
        (abs(path.amplitudes) ** 2).sum() for path in satellite_paths(scenario)
    )
    return float(
        1 / _PEAK_OVER_RMS / np.sqrt(by_symbol.max() + satellite_mw + noise_power_mw(network))
    )
