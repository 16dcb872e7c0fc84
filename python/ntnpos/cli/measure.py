"""ntnpos measure"""

import contextlib
from pathlib import Path
from typing import Any

from ..blocks.arrival_sink import ArrivalSink
from ..blocks.recording_source import RecordingSource
from ..errors import InputError, RunError
from ..flowgraphs.running import Flowgraph
from ..formats import pilot_table
from ..formats.output import OutputFile
from ..formats.tables import json_line
from . import options

_ROW = "{:>5}  {:>17}  {:>21}  {:>21}  {:>8}"


def add_arguments(parser: options.Parser) -> None:
    options.add_recording(parser)
    parser.add_argument(
        "--pilots",
        type=Path,
        required=True,
        metavar="TABLE.csv",
        help="rows of symbol_start,subcarrier,re,im",
    )
    parser.add_argument(
        "--fft-size",
        type=options.whole(16, 65536),
        required=True,
        metavar="N",
        help="at the recording's rate",
    )
    parser.add_argument(
        "--period",
        type=options.whole(16, 1 << 23),
        required=True,
        metavar="SAMPLES",
        help="from frame to frame",
    )
    parser.add_argument(
        "--max-offset",
        type=options.number(0, 1e7),
        default=110e3,
        metavar="HZ",
        help="how far to search (default 110000)",
    )
    parser.add_argument(
        "--output", type=options.writable(".jsonl"), metavar="FILE.jsonl", help="write the arrivals"
    )
    parser.add_argument(
        "--plot",
        type=options.picture,
        metavar="FILE.png",
        help="draw the first frame's delay profile",
    )


def run(chosen: options.Options) -> None:
    recording = options.recording(chosen)
    if not recording.sample_rate_hz:
        raise InputError(f"{recording.name} gives no sample rate; add --rate")
    table = pilot_table.read(chosen.pilots, chosen.fft_size, chosen.period)
    first: dict[str, Any] = {}

    def on_arrival(arrival: dict[str, Any]) -> None:
        if not first:
            first.update(arrival)
            print(
                _ROW.format(
                    "frame",
                    "first path sample",
                    "strongest path sample",
                    "frequency offset (Hz)",
                    "SNR (dB)",
                )
            )
        places = (f"{arrival[key]:.2f}" for key in ("first_path_sample", "strongest_path_sample"))
        print(
            _ROW.format(
                arrival["frame"],
                *places,
                f"{arrival['frequency_offset_hz']:.1f}",
                f"{arrival['snr_db']:.1f}",
            )
        )
        if file:
            file.append(json_line(arrival))

    carrier_hz = next((capture.frequency_hz for capture in recording.captures), None)
    sink = ArrivalSink(table, recording.sample_rate_hz, carrier_hz, chosen.max_offset, on_arrival)
    graph = Flowgraph()
    graph.connect(RecordingSource(recording, None, 0, 0), sink.sync, sink)
    file = chosen.output and OutputFile(chosen.output)
    with contextlib.closing(file) if file else contextlib.nullcontext():
        graph.run()
    if not first:
        raise RunError(
            f"no frame found in {recording.name}; check the table, --fft-size, --period "
            "and --swap-iq"
        )
    if chosen.plot and sink.profile is not None:
        from ..plots.delay_profile import draw_delay_profile

        draw_delay_profile(chosen.plot, sink.profile, first)
