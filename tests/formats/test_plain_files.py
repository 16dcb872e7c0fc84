"""The estimators read a plain recording themselves, and must see what a stream would bring."""

import os

import numpy as np
import pytest
from gnuradio import ntnpos
from gnuradio.ntnpos.blocks.receivers import FileSync
from gnuradio.ntnpos.flowgraphs.chains import add_positioning, add_recording
from gnuradio.ntnpos.flowgraphs.running import Flowgraph
from gnuradio.ntnpos.formats.containers import open_recording

from support import networks
from support.flowgraphs import simulate
from support.recordings import SCENARIO, encoded, three_frames, write

ESTIMATORS = ("ccfod", "full")
PERIOD = SCENARIO.network.waveform.frame_period_samples


def fixes_of(scenario, is_read_in_place, on_fix=lambda fix: None):
    graph, fixes = Flowgraph(), []
    only_for = ESTIMATORS if is_read_in_place else ()
    recording = open_recording("r.sigmf-meta", None)
    source, sync = add_recording(graph, scenario, recording, only_for=only_for)
    assert isinstance(sync, FileSync) == is_read_in_place
    add_positioning(
        graph, scenario, sync, ESTIMATORS, [], lambda fix: (fixes.append(fix), on_fix(fix)), 2, True
    )
    assert graph.run()
    return fixes, source.excerpt.tobytes(), source.stored_excerpt


def with_spikes(samples):
    spoilt = samples.copy()
    spoilt[[900, PERIOD + 5000, PERIOD + 9000]] = np.nan, np.inf, 1e20
    return spoilt


@pytest.mark.parametrize(
    ("change", "datatype", "frames"),
    [
        (lambda x: x, "cf32_le", 3),
        (lambda x: x, "ci16_le", 3),
        (with_spikes, "cf32_le", 3),
        (lambda x: x + 0.2, "cf32_le", 3),
        (lambda x: x[4000 : 2 * PERIOD + 9000], "cf32_le", 1),
        (
            lambda x: np.concatenate([np.zeros(5 * PERIOD), x, np.zeros(PERIOD + 77), x]),
            "ci16_le",
            6,
        ),
    ],
    ids=["floats", "integers", "spikes", "offset", "cut at both ends", "lost and found"],
)
def test_fixes_and_excerpts_are_those_of_the_stream(change, datatype, frames):
    write(encoded(change(three_frames()), datatype), datatype)
    in_place = fixes_of(SCENARIO, True)
    assert len(in_place[0]) == frames * len(ESTIMATORS)
    assert in_place == fixes_of(SCENARIO, False)


def test_so_are_those_of_links_that_need_windows_of_their_own():
    far = networks.mixes("sdr10")["3 stations to 2.5 km, 1 satellite"](np.random.default_rng(2))
    scenario = ntnpos.scenario("sdr10", far)
    write(simulate(scenario, 4).tobytes())
    fixes = fixes_of(scenario, True)[0]
    assert len(fixes) >= 3 * len(ESTIMATORS)
    assert len(fixes[-1]["links_used"]) == 4
    assert fixes == fixes_of(scenario, False)[0]


def test_a_file_that_is_emptied_meanwhile_just_ends():
    frames = 600  # More than all the buffers hold.
    write(np.tile(three_frames()[:PERIOD], frames).tobytes())
    fixes = fixes_of(SCENARIO, True, lambda fix: os.truncate("r.sigmf-data", 0))[0]
    assert fixes[0]["position_m"]
    assert len(fixes) < frames * len(ESTIMATORS)
