import gc
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, gr, ntnpos

from support.command import json_lines
from support.flowgraphs import connect_simulation, run

SDR10 = ntnpos.scenario("sdr10")


def chain(sink, frames):
    top = gr.top_block()
    top.connect(connect_simulation(top, SDR10, frames), ntnpos.receiver(SDR10), sink)
    return top


def test_every_fix_arrives_as_a_message_like_its_line():
    sink, store = ntnpos.positioning_sink(SDR10, "fixes.jsonl"), blocks.message_debug()
    top = chain(sink, 25)
    top.msg_connect(sink, "fix", store, "store")
    run(top)
    lines = json_lines("fixes.jsonl")
    assert [pmt.to_python(store.get_message(k)) for k in range(store.num_messages())] == lines
    assert [(fix["frame"], fix["time_s"]) for fix in lines] == [(j, j * 2.5e-3) for j in range(25)]


def test_sink_that_nothing_references_survives():
    top = chain(ntnpos.positioning_sink(SDR10, "fixes.jsonl"), 2)
    gc.collect()
    run(top)
    assert len(json_lines("fixes.jsonl")) == 2


def test_exception_ends_an_endless_flowgraph():
    sink = ntnpos.positioning_sink(SDR10, on_fix=lambda fix: 1 / 0)
    run(chain(sink, 0))
    assert "division by zero" in sink.failure()


def test_largest_frame_fits_the_buffers():
    wave = {"fft_size": 16384, "cp_length": 1152, "symbols": 256, "frame_period_samples": 4_500_000}
    scenario, top, fixes = ntnpos.scenario("nr100", {"waveform": wave}), gr.top_block(), []
    top.connect(
        connect_simulation(top, scenario, 1),
        ntnpos.receiver(scenario),
        ntnpos.positioning_sink(scenario, on_fix=fixes.append),
    )
    run(top)
    assert fixes[0]["position_m"] == pytest.approx([20, 50, 1.5], abs=0.005)


def test_earlier_file_is_kept_and_a_bad_name_touches_none():
    Path("fixes.jsonl").write_text("earlier\n")
    with pytest.raises(ntnpos.InputError, match=r"\[site\]"):
        ntnpos.positioning_sink(SDR10, ["fixes.jsonl", "track.gpx"])
    assert Path("fixes.jsonl").read_text() == "earlier\n"
    run(chain(ntnpos.positioning_sink(SDR10, "fixes.jsonl"), 1))
    assert Path("fixes.jsonl~").read_text() == "earlier\n"


def test_runs_without_a_frame_do_not_push_out_the_kept_file():
    run(chain(ntnpos.positioning_sink(SDR10, "fixes.csv"), 1))
    earlier = Path("fixes.csv").read_text()
    for _ in range(2):
        ntnpos.positioning_sink(SDR10, "fixes.csv")
    assert Path("fixes.csv~").read_text() == earlier
