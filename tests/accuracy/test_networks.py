"""The studies of support/studies.py, at the smallest size that shows each claim."""

import numpy as np
import pytest

from support import networks, studies
from support.truth import rms


@pytest.mark.parametrize("mix", networks.mixes("sdr10"))
def test_any_mix_of_links_is_on_the_bound_with_no_known_heading(mix):
    outcome = studies.study("sdr10", networks.mixes("sdr10")[mix], 10, 24)
    assert (outcome.frames, outcome.is_ok.sum()) == (240, 240)
    assert 0.85 < rms(outcome.over_bound) < 1.15
    assert 0.85 < rms(outcome.velocity_over_bound) < 1.15


@pytest.mark.parametrize(
    ("preset", "links", "speed_mps", "cfo_ppm", "frames"),
    [
        ("nr100", (1, 1, 2), 15, 12, 6),  # The windows are resampled.
        ("nr100", (1, 1, 2), 15, 50, 6),  # That is too much for it.
        ("sdr10", (3, 2, 6), 60, 20, 12),  # Some links lie near the strongest one's frequency.
        ("sdr10", (2, 2, 3), 250, 20, 12),  # Hardly any do.
    ],
)
def test_ici_of_a_fast_receiver_and_a_poor_clock_costs_no_accuracy(
    preset, links, speed_mps, cfo_ppm, frames
):
    def draw(random):
        course = random.uniform(0, 2 * np.pi)
        return networks.network(random, *links, networks.STATION_DBM[preset], (80, 150)) | {
            "truth.velocity_mps": [speed_mps * np.cos(course), speed_mps * np.sin(course), 0],
            "truth.cfo_ppm": cfo_ppm * random.choice([-1, 1]),
            "truth.clock_offset_s": 1e-4,
        }

    outcome = studies.study(preset, draw, 10, frames)
    count = 10 * frames
    assert (outcome.frames, outcome.is_ok.sum()) == (count, count)
    # Three standard errors: of an RMS, and of the mean of a chi-square of 3 degrees.
    assert rms(outcome.over_bound) == pytest.approx(1, abs=3 / np.sqrt(2 * count))
    assert outcome.chi_square.mean() == pytest.approx(3, abs=3 * np.sqrt(6 / count))


def test_known_ground_and_an_exact_array_are_on_their_bound():
    outcome = studies.study("nr100", studies.over_known_concrete, 14, 3)
    assert (outcome.frames, outcome.is_ok.sum()) == (42, 42)
    assert rms(outcome.over_bound) < 1.5
    assert rms(outcome.velocity_over_bound) < 1.5


def test_unknown_ground_costs_no_more_than_centimetres():
    outcome = studies.study("nr100", studies.over_concrete, 14, 2)
    assert (outcome.frames, outcome.is_ok.sum()) == (28, 28)
    assert np.median(outcome.error_m) < 0.03
    assert (outcome.error_m < 5 * outcome.sigma_m).all()


def test_errors_drawn_from_the_stated_sigmas_stay_within_the_error_bars():
    outcome = studies.study("sdr10", studies.with_stated_errors, 60, 1)
    assert (outcome.frames, len(outcome.is_ok)) == (60, 60)
    # Three standard errors of the mean of a chi-square of 3 degrees.
    assert outcome.chi_square.mean() == pytest.approx(3, abs=3 * np.sqrt(6 / 60))
    assert (outcome.over_protection < 1).all()


def test_reference_receiver_takes_out_a_kilometre_of_orbit_error():
    outcome = studies.study("nr100", studies.with_gross_errors, 6, 2, studies.with_a_reference)
    assert (outcome.frames, outcome.is_ok.sum()) == (12, 12)
    assert rms(outcome.error_m) < 0.05
