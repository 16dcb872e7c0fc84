"""Links with many paths, fixed or traced, against the exact signal."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ntnpos
from gnuradio.ntnpos import native
from gnuradio.ntnpos.model import paths, signal
from gnuradio.ntnpos.model.frame import frame_of
from gnuradio.ntnpos.native import kernels

from support.flowgraphs import run, simulate
from support.truth import error_db

PERIOD, RATE_HZ = 76800, 15.36e6
SHORT = {"waveform.symbols": 8, "waveform.frame_period_samples": PERIOD}
MOVING = {"receiver.heading": "unknown", "truth.velocity_mps": [18, -9, 0]}
STATION_ALONE = {"satellite.power_dbm": -200}


def scatterers(count, reach_m, seed=0):
    places = np.random.default_rng(seed).uniform([-1, 0, 0], [1, 1, 0.1], (count, 3)) * reach_m
    return {"truth.scatterers": [{"position_m": p, "gain_db": -3} for p in places.tolist()]}


def windows(scenario, frame):
    start = signal.arrival_sample(scenario, frame, scenario.network.links[0])
    return start, signal.window_samples(scenario, start)


def model_error_db(scenario, samples, frame):
    start, places = windows(scenario, frame)
    return error_db(samples[places], signal.received_windows(scenario, frame, start).sum(0))


@pytest.mark.parametrize(
    ("preset", "keys"),
    [
        ("sdr10", scatterers(12, 40)),
        ("nr100", scatterers(12, 80) | {"waveform.symbols": 4, "truth.cfo_ppm": 20}),
        ("sdr10", scatterers(4, 40) | {"base_station.array_model": "exact"}),
        ("sdr10", scatterers(4, 40) | {"waveform.carrier_hz": 6e10, "truth.cfo_ppm": 0.1}),
    ],
)
def test_many_fixed_paths_are_the_exact_model(preset, keys):
    scenario = ntnpos.scenario(preset, SHORT | MOVING | STATION_ALONE | keys)
    assert model_error_db(scenario, simulate(scenario, 2, noise=False), 1) < -100


def test_paths_kilometres_apart_sum_to_what_each_gives_alone():
    far = [{"position_m": [0, y_m, 9], "gain_db": 40} for y_m in (900, 2500, 2600, 9000)]

    def heard(some):
        keys = SHORT | MOVING | STATION_ALONE | {"truth.scatterers": some}
        return simulate(ntnpos.scenario("sdr10", keys), 1, noise=False)

    direct = heard([])
    apart = direct + sum(heard([one]) - direct for one in far)
    # Filters differ outside the band, which the symbols' edges reach.
    in_band = abs(np.fft.fftfreq(len(direct))) < 0.28
    assert error_db(*(np.fft.fft(x)[in_band] for x in (heard(far), apart))) < -95


@pytest.mark.parametrize("reach_m", [40, 3000])  # Far paths land among other jobs' samples.
def test_summed_paths_give_the_same_bits_however_the_threads_share_them(reach_m):
    scenario = ntnpos.scenario("sdr10", scatterers(12, reach_m) | {"truth.cfo_ppm": 13})
    whole = simulate(scenario, 6)
    for items in (1024, 5000):  # A single segment leaves nothing to share.
        assert np.array_equal(simulate(scenario, 6, max_items=items), whole)


def test_summed_paths_give_the_same_bits_without_the_silence():
    keys = SHORT | MOVING | scatterers(6, 3000) | {"truth.cfo_ppm": 7}
    scenario, top, sink = ntnpos.scenario("sdr10", keys), gr.top_block(), blocks.vector_sink_c()
    channel = ntnpos.channel(scenario, skip_silence=True)
    for port, make in enumerate((ntnpos.bs_transmitter, ntnpos.satellite_transmitter)):
        sender = make(scenario, 4)
        kernels.skip_silence(sender)
        top.connect(sender, (channel, port))
    top.connect(channel, sink)
    run(top)
    gaps = [tag for tag in sink.tags() if str(tag.key) == "rx_time"]
    assert len(gaps) >= 4
    whole = simulate(scenario, 4)
    for gap, kept in zip(gaps, np.split(np.array(sink.data()), [tag.offset for tag in gaps[1:]])):
        first = round(sum(pmt.to_python(gap.value)) * RATE_HZ)
        np.testing.assert_array_equal(kept, whole[first:][: len(kept)])


def traced_from(scenario, link, path, times_s):
    """What a ray tracer would find for one of the scenario's fixed paths."""
    way = paths.trace(scenario, link, path, times_s)
    straight = paths.trace(scenario, link, paths.paths_of(scenario, link)[0], times_s)
    gains = way.reflection * path.amplitudes[0]
    return kernels.TracedPath(times_s, way.length_m - straight.length_m, gains, way.direction)


@pytest.fixture
def play(monkeypatch):
    """Simulates with traced paths in place of each link's own."""

    def simulate_with(scenario, frames, traced_of, **options):
        links, make = iter(scenario.network.links), kernels.TrueLink
        with monkeypatch.context() as patch:
            patch.setattr(
                native.kernels,
                "TrueLink",
                lambda **keys: make(**keys | {"traced_paths": traced_of(next(links))}),
            )
            return simulate(scenario, frames, noise=False, **options)

    return simulate_with


@pytest.mark.parametrize("times", [4, 9])
def test_paths_traced_every_50_ms_give_the_signal_of_their_geometry(play, times):
    keys = {"truth.links.bs.clock_error_s": 2e-8, "truth.zenith_delay_m": 2.4, "truth.cfo_ppm": 3}
    keys |= {"satellite.power_dbm": 100, "truth.position_m": [20, 90, 1.5]}
    scenario = ntnpos.scenario("sdr10", SHORT | MOVING | scatterers(3, 40) | keys)
    times_s = 0.05 * (np.arange(times) - 1 + 0.2 * np.cos(np.arange(times)))

    def traced_of(link):
        return [traced_from(scenario, link, p, times_s) for p in paths.paths_of(scenario, link)]

    assert model_error_db(scenario, play(scenario, 6, traced_of), 5) < -80


@pytest.mark.parametrize("times", [2, 3, 4, 7])
def test_an_excess_that_is_a_polynomial_gives_its_doppler(play, times):
    scenario = ntnpos.scenario("sdr10", SHORT | {"truth.clock_offset_s": 0})
    excess_m = np.polynomial.Polynomial([3, 20, -300, 4000][:times])
    times_s = np.linspace(0, 0.25, times) ** 2 - 0.01

    def with_excess(values_m):
        path = kernels.TracedPath(times_s, values_m, [1] * times, [[0, 1, 0]] * times)
        return play(scenario, 4, lambda link: [path] * (link.name == "bs"))

    places = windows(scenario, 3)[1]
    # On the subcarrier at the carrier, the two differ by the length's phase alone.
    assert frame_of(scenario.network).pilots[0, 0, 144]
    bent, straight = (with_excess(m)[places].sum(1) for m in (excess_m(times_s), 0 * times_s))
    wanted = np.exp(-2j * np.pi * excess_m(places.mean(1) / RATE_HZ) * 2e9 / 299792458)
    assert abs(np.angle(bent / straight / wanted)).max() < 0.02


def test_paths_fade_in_and_out_inside_their_times_whatever_the_schedulers_cuts(play):
    scenario = ntnpos.scenario("sdr10", SHORT | MOVING | STATION_ALONE)
    station = scenario.network.base_station
    direct = paths.paths_of(scenario, station)[0]
    spans_s = [(0.047, 0.09), (0, 0.018), (0.008, 0.033)]

    def traced_of(link):
        spans = spans_s if link.name == station.name else []
        return [traced_from(scenario, link, direct, np.linspace(*span, 5)) for span in spans]

    samples, whole = play(scenario, 12, traced_of), simulate(scenario, 12, noise=False)
    places = np.concatenate([windows(scenario, frame)[1] for frame in range(12)])

    def ramp(inside_s):
        return np.sin(np.pi / 2 * np.clip(inside_s / 0.01, 0, 1)) ** 2

    time_s = places / RATE_HZ
    share = sum(ramp(b - time_s) * (ramp(time_s - a) if a else 1) for a, b in spans_s)
    assert error_db(samples[places], share * whole[places]) < -95
    assert not samples[7 * PERIOD : 9 * PERIOD].any()
    assert np.array_equal(play(scenario, 12, traced_of, max_items=333), samples)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"times_s": [1, 1]}, "times that rise"),
        ({"gains": [1]}, "at each"),
        ({"excess_m": [0, np.nan]}, "30 km"),
        ({"gains": [1, np.inf]}, "finite gains"),
        ({"directions": np.zeros((2, 3))}, "not zero"),
    ],
)
def test_a_path_that_cannot_be_played_is_named(play, change, words):
    sound = {"times_s": [0, 1], "excess_m": [0, 0], "gains": [1, 1], "directions": np.eye(2, 3)}
    with pytest.raises(ntnpos.InputError, match=f"link 'bs' needs .*{words}"):
        play(ntnpos.scenario("sdr10"), 1, lambda link: [kernels.TracedPath(**sound | change)])


def test_a_path_that_leaps_stops_the_channel_and_says_why(play, capfd):
    leap = kernels.TracedPath([0, 1e-4], [0, 2e4], [1, 1], np.eye(2, 3))
    assert len(play(ntnpos.scenario("sdr10"), 1, lambda link: [leap])) == 0
    assert "faster than any vehicle" in "".join(capfd.readouterr())
