import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ntnpos
from hypothesis import given, settings
from hypothesis import strategies as st

from support import C
from support.flowgraphs import output_of, run, source_of, tag
from support.truth import error_db

TONES = np.array([-0.42, -0.3, 0.01, 0.23, 0.42])
INNER = slice(400, 19000)


def tones(places):
    return np.exp(2j * np.pi * np.outer(places, TONES)).sum(1)


def through(channel, samples, max_items=10_000_000):
    top = gr.top_block()
    top.connect(source_of(samples), channel)
    return output_of(top, channel, max_items)


@settings(max_examples=25)
@given(
    st.sampled_from([48e3, 1e6, 122.88e6]),
    st.floats(0, 300),
    st.floats(-3e-5, 3e-5),
    st.floats(-3e-7, 3e-7),
    st.floats(-50, 50),
)
def test_output_is_the_input_at_its_lag(rate_hz, delay_samples, delay_rate, acceleration, cfo_ppm):
    delay_s = delay_samples / rate_hz
    channel = ntnpos.quadratic_channel(rate_hz, 2e9, delay_s, delay_rate, acceleration, cfo_ppm)
    reading_s = np.arange(20000)[INNER] / rate_hz
    time_s = reading_s * (1 - cfo_ppm * 1e-6)
    lag_s = reading_s - time_s + delay_s + delay_rate * time_s + acceleration * time_s**2 / 2
    wanted = tones((reading_s - lag_s) * rate_hz) * np.exp(-2j * np.pi * 2e9 * lag_s)
    assert error_db(through(channel, tones(np.arange(20000)))[INNER], wanted) < -80


def test_it_adds_no_delay_of_its_own_and_loses_no_sample():
    samples = tones(np.arange(5001))
    assert (
        error_db(through(ntnpos.quadratic_channel(1e6, 2e9), samples, 77)[50:-50], samples[50:-50])
        < -100
    )
    assert len(through(ntnpos.quadratic_channel(1e6, 2e9, 250e-6), samples)) == 5251


def test_receding_transmitter_is_heard_lower():
    heard = through(ntnpos.quadratic_channel(1e6, 2e9, delay_rate=7000 / C), np.ones(20000))[INNER]
    assert np.diff(np.unwrap(np.angle(heard))).mean() * 1e6 / 2 / np.pi == pytest.approx(
        -46699, abs=1
    )


def test_tags_come_out_at_their_delayed_place():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = source_of(
        np.ones(30000), [tag(offset, "mark", pmt.PMT_T) for offset in (0, 1023, 29999)]
    )
    top.connect(source, ntnpos.quadratic_channel(1e6, 0, 100.2e-6, 1e-4), sink)
    run(top, 500)
    assert [one.offset for one in sink.tags()] == [100, 1123, 30102]


def test_new_coefficients_take_effect_with_no_jump_in_phase():
    channel = ntnpos.quadratic_channel(1e6, 2e9, 1e-4, 1e-7)
    for message in (
        {"sample": 7001, "delay_rate": -2e-7, "delay_s": 1.2345678e-4},
        {"sample": 12000, "cfo_ppm": 0.5},
    ):
        channel._post(pmt.intern("coefficients"), pmt.to_pmt(message))
    for bad in ({"delay_rate": float("nan")}, {"dealy": 1}, "text", 3):
        channel._post(pmt.intern("coefficients"), pmt.to_pmt(bad))
    heard = through(channel, np.ones(20000))
    frequency_hz = np.angle(heard[1:] / (heard[:-1] + 1e-30))[INNER] * 1e6 / 2 / np.pi
    places = np.arange(20000)[INNER]
    assert frequency_hz == pytest.approx(
        np.select([places < 7001, places < 12000], [-200, 400], -600), abs=3
    )


def test_it_follows_a_scenarios_satellite():
    scenario = ntnpos.scenario(
        "nr100", {"satellite.position_m": [20, 8e5, 6e5], "satellite.velocity_mps": [0, 7000, 0]}
    )
    heard = through(ntnpos.quadratic_channel(1e6, 2e9, follow=scenario), np.ones(20000))[4000:19000]
    time_s = np.arange(4000, 19000) / 1e6
    assert (
        error_db(
            heard, np.exp(-2j * np.pi * 2e9 * np.hypot(8e5 - 50 + 7000 * time_s, 6e5 - 1.5) / C)
        )
        < -80
    )


def test_runaway_delay_ends_the_flowgraph_with_its_reason():
    channel = ntnpos.quadratic_channel(1e4, 0, delay_acceleration_per_s=1)
    assert len(through(channel, np.ones(20000))) < 20000
    assert "delay_acceleration_per_s" in channel.failure()


@pytest.mark.parametrize(
    "bad", [{"band": 0.5}, {"delay_s": float("nan")}, {"sample_rate_hz": 0}, {"follow": "nr100"}]
)
def test_bad_parameter_is_named(bad):
    with pytest.raises(ntnpos.InputError, match=next(iter(bad))):
        ntnpos.quadratic_channel(**{"sample_rate_hz": 1e6, "carrier_hz": 2e9} | bad)
