"""The estimator by itself, and the delay of a live fix."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ...arrays.chain import simulate
from ...blocks.positioning_sink import positioning_sink
from ...blocks.receivers import receiver
from ...flowgraphs.running import Flowgraph
from ...model import signal
from ...model.frame import frame_of
from ...native import MAX_CFO_PPM, kernels, links_for_kernels, signal_model
from ...positioning.fixes import Fix, fixes_from
from ...positioning.heard import Heard
from ...scenarios.tables import Scenario
from . import timing

_LOCKING_FRAMES = 4  # For each thread. The links and their echoes are found in these.
_PACKET_S = 2.5e-4  # A radio hands over its samples about this often.
_RADIO_BUFFER_S = 2**-4  # Far longer than a delay, which a full buffer would hide.


class CutFrame(NamedTuple):
    number: int
    windows: np.ndarray
    surround: np.ndarray
    header: Any


def cut_frames(scenario: Scenario, count: int) -> list[CutFrame]:
    """Frames 1 to `count`, as the synchronizer would hand them on."""
    network, wave = links_for_kernels(scenario.network), scenario.network.waveform
    layout, probe = kernels.FrameLayout(network), kernels.FrameProbe(network)
    samples, frames = simulate(scenario, count + 2), []
    lead = int(frame_of(scenario.network).window_starts[0]) - layout.margin
    for number in range(1, count + 1):
        start = signal.arrival_sample(scenario, number, scenario.network.links[0])
        windows, surround = layout.split(samples[start + lead :][: layout.length])
        offset, widest_hz = (
            start - number * wave.frame_period_samples,
            MAX_CFO_PPM * 1e-6 * wave.carrier_hz,
        )
        frames.append(
            CutFrame(
                number, windows, surround, probe.find_frequency(windows, number, offset, widest_hz)
            )
        )
    return frames


def estimator_cost(
    scenario: Scenario, frames: Sequence[CutFrame], name: str, threads: int, queued: int
) -> tuple[timing.Cost, list[Fix]]:
    """For each frame once locked, and the fixes of those frames.

    It is given `queued` frames at a time, just written to a buffer as by the synchronizer.
    """
    network, heard = scenario.network, list[Heard]()
    buffer = np.empty((min(queued, len(frames)), frames[0].windows.size), np.complex64)
    locking = min(_LOCKING_FRAMES * threads, len(frames) // 2)

    def run() -> timing.Cost:
        lanes = kernels.EstimatorLanes(
            links_for_kernels(network), signal_model(name), network.receiver.correct_cfo, threads
        )

        lanes.estimate([frame[1:] for frame in frames[:locking]])
        heard.clear()
        before_s, wall_s, cpu_s = timing.floor_s(), 0.0, 0.0
        for first in range(locking, len(frames), len(buffer)):
            some = frames[first : first + len(buffer)]
            for place, frame in zip(buffer, some):
                place[:] = frame.windows
            given = [(place, frame.surround, frame.header) for place, frame in zip(buffer, some)]
            start_s, start_cpu_s = time.perf_counter(), time.process_time()
            found = lanes.estimate(given)
            wall_s += time.perf_counter() - start_s
            cpu_s += time.process_time() - start_cpu_s
            heard.extend(Heard(frame.number, name, *one) for frame, one in zip(some, found))
        return timing.Cost(wall_s, cpu_s, (before_s + timing.floor_s()) / 2).over(len(heard))

    return timing.tried(run), fixes_from(network, heard)


def live_delays_s(scenario: Scenario, frames: int, file: Path) -> tuple[np.ndarray, list[Fix]]:
    """From each frame's last sample to its fix, in the later half of a stream in real time.

    A throttle stands for the radio, and its count of samples is the clock, rounded up to a packet.
    """
    wave, first = scenario.network.waveform, scenario.network.links[0]
    simulate(scenario, frames).tofile(file)
    source = blocks.file_source(gr.sizeof_gr_complex, str(file))
    radio = blocks.throttle(gr.sizeof_gr_complex, wave.sample_rate_hz)
    packet = round(_PACKET_S * wave.sample_rate_hz)
    radio.set_max_noutput_items(packet)
    for block in (source, radio):
        block.set_min_output_buffer(0, round(_RADIO_BUFFER_S * wave.sample_rate_hz))
    given: list[tuple[int, Fix]] = []
    sink = positioning_sink(
        scenario, on_fix=lambda fix: given.append((radio.nitems_written(0), fix))
    )
    graph = Flowgraph()
    graph.connect(source, radio, receiver(scenario), sink)
    graph.run()
    given = given[len(given) // 2 :]
    length = frame_of(scenario.network).symbol_starts[-1] + wave.fft_size
    late = [
        now + packet - signal.arrival_sample(scenario, fix["frame"], first) - length
        for now, fix in given
    ]
    return np.array(late) / wave.sample_rate_hz, [fix for _, fix in given]
