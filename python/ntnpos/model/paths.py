"""Each link's propagation paths: the line of sight, scatterers and the NTN-TDL profiles."""

from dataclasses import dataclass, field

import numpy as np

from ..scenarios.tables import Scenario, Vector
from .constants import SPEED_OF_LIGHT_MPS
from .track import true_track

# TR 38.811: the line of sight's dB, then each Rayleigh tap's delay over the delay spread and dB.
_PROFILES = {
    "none": (0.0, ()),
    "ntn_tdl_c": (-0.394, ((0.0, -10.618), (14.8124, -23.373))),
    "ntn_tdl_d": (-0.284, ((0.0, -11.991), (0.5596, -9.887), (7.3340, -16.771))),
}
_RAYS_PER_TAP = 32


@dataclass(frozen=True)
class Path:
    """Its gain is a sum of plane waves, whose phases turn as the receiver moves."""

    amplitudes: np.ndarray
    wave_vectors_per_m: np.ndarray = field(default_factory=lambda: np.zeros((1, 3)))
    scatterer_m: Vector | None = None
    extra_delay_s: float = 0.0


def _amplitude(gain_db: float) -> np.ndarray:
    return np.array([10 ** (gain_db / 20)], complex)


def bs_paths(scenario: Scenario) -> list[Path]:
    echoes = scenario.truth.scatterers
    return [Path(_amplitude(0))] + [
        Path(_amplitude(e.gain_db), scatterer_m=e.position_m) for e in echoes
    ]


def satellite_paths(scenario: Scenario) -> list[Path]:
    """Rayleigh taps are rings of scatterers around the receiver, which give Jakes's spectrum."""
    direct_db, taps = _PROFILES[scenario.truth.satellite_profile]
    paths = [Path(_amplitude(direct_db))]
    random = np.random.default_rng(scenario.truth.fading_seed)
    toward_satellite = true_track(scenario).at(0)[0] - scenario.truth.position_m
    toward_satellite /= np.linalg.norm(toward_satellite)
    wave_number_per_m = 2 * np.pi * scenario.carrier_hz / SPEED_OF_LIGHT_MPS
    for relative_delay, gain_db in taps:
        azimuths, phases = random.uniform(0, 2 * np.pi, (2, _RAYS_PER_TAP))
        toward = np.stack([np.cos(azimuths), np.sin(azimuths), 0 * azimuths], axis=-1)
        paths.append(
            Path(
                _amplitude(gain_db) * np.exp(1j * phases) / np.sqrt(_RAYS_PER_TAP),
                wave_number_per_m
                * (toward - toward_satellite),  # The lag has the satellite's part.
                extra_delay_s=relative_delay * scenario.truth.delay_spread_s,
            )
        )
    return paths
