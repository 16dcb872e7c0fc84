import numpy as np
import pytest
from gnuradio import ntnpos

from support.flowgraphs import receive, simulate
from support.truth import CHI_SQUARE_3_AT_95, chi_squares, misses, rms, sigmas

SDR10 = ntnpos.scenario("sdr10", {"truth.cfo_ppm": -43})
BOUND_M = 0.001493 * 3300 / 288  # That of nr100, over the share of the bandwidth.


def at_unit_power(frames, scenario=SDR10):
    samples = simulate(scenario, frames)
    return samples / rms(abs(samples))


def test_dc_image_and_a_cut_together():
    samples = at_unit_power(30)
    samples = np.delete(
        samples + 0.01j * samples.conj() + 0.3, np.arange(3217) + 12 * 38400 + 15000
    )
    fixes = receive(SDR10, samples)
    near = misses(SDR10, fixes) < 0.5
    assert near.sum() >= 29
    assert all(is_near or fix["status"] != "ok" for is_near, fix in zip(near, fixes))
    assert [fix["frame"] for fix in fixes if fix["status"] == "ok"] == [*range(12), *range(13, 30)]


@pytest.mark.parametrize(("dc", "image"), [(0.05, 0), (10j, 0), (0, 0.05)])
def test_dc_and_image_cost_nothing(dc, image):
    samples = at_unit_power(40)
    fixes = receive(SDR10, samples + image * samples.conj() + dc)
    assert {fix["status"] for fix in fixes} == {"ok"}
    assert rms(misses(SDR10, fixes)) < 1.3 * BOUND_M


@pytest.mark.parametrize(("dc", "image"), [(0.05, 0), (0, 0.05)])
@pytest.mark.parametrize("frame", [5, 11])
def test_dc_or_image_that_sets_in_is_removed_from_its_first_frame(dc, image, frame):
    samples = at_unit_power(14)
    clean = receive(SDR10, samples)
    later = samples[frame * 38400 - 1000 :]  # From the silence between two frames.
    later += image * later.conj() + dc
    fixes = receive(SDR10, samples)
    assert [fix["status"] for fix in fixes] == ["ok"] * 14
    assert sigmas(fixes) == pytest.approx(sigmas(clean), rel=0.1)
    assert (abs(misses(SDR10, fixes) - misses(SDR10, clean)) < BOUND_M / 2).all()


def test_eight_bits_cost_only_their_own_noise():
    samples = simulate(SDR10, 30) * ntnpos.radio_gain(SDR10)
    assert 0.4 < abs(samples.view(np.float32)).max() < 1
    fixes = receive(SDR10, np.round(samples * 127))
    assert {fix["status"] for fix in fixes} == {"ok"}
    thermal = 10**-17.4 * 15.36e6 * (127 * ntnpos.radio_gain(SDR10)) ** 2
    assert rms(misses(SDR10, fixes)) < 1.3 * BOUND_M * np.sqrt(1 + 1 / 6 / thermal)


def test_covariance_grows_with_phase_noise_and_stays_honest():
    samples, sizes_m = at_unit_power(100), []
    steps = np.random.default_rng(1).normal(size=len(samples))
    for linewidth_hz in (0, 3, 100):
        fixes = receive(
            SDR10,
            samples * np.exp(1j * np.cumsum(steps) * np.sqrt(2 * np.pi * linewidth_hz / 15.36e6)),
        )
        assert np.mean(chi_squares(SDR10, fixes) < CHI_SQUARE_3_AT_95) > 0.85
        assert (
            np.mean(
                misses(SDR10, fixes, "speed_mps")
                <= [2.5 * (fix["speed_sigma_mps"] or np.inf) for fix in fixes]
            )
            > 0.9
        )
        sizes_m.append(rms(sigmas(fixes)))
    assert sizes_m[0] < sizes_m[1] < sizes_m[2] / 1.5 < 0.2


def test_radios_own_filter_is_not_taken_for_echoes():
    scenario = ntnpos.scenario("sdr10")
    fixes = receive(scenario, np.convolve(at_unit_power(20, scenario), [0.1, 1, 0.15j], "same"))
    assert {fix["status"] for fix in fixes} == {"ok"}
    assert misses(scenario, fixes).max() < 5 * BOUND_M


def test_clipping_is_named():
    samples = at_unit_power(3).view(np.float32).clip(-0.5, 0.5).view(np.complex64)
    fixes = receive(SDR10, samples)
    assert len(fixes) == 3
    assert all(fix["status"] != "ok" and "clipped" in fix["reason"] for fix in fixes)
