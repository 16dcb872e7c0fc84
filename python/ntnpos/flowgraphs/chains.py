"""The two halves that the commands combine: a source of samples, and a receiver."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..blocks.array_ends import HeardSink
from ..blocks.channels import channel
from ..blocks.positioning_sink import positioning_sink
from ..blocks.receivers import FileSync, estimator_block, frame_sync
from ..blocks.recording_source import converted
from ..blocks.transmitters import transmitters
from ..drives.cautions import warn_of_track
from ..formats.recording import Recording
from ..native import MAX_CFO_PPM
from ..plugins.loading import Plugin
from ..positioning.fixes import Fix
from ..positioning.heard import Heard
from ..scenarios.tables import Scenario
from .placing import placed
from .running import Flowgraph

Sync = frame_sync | FileSync

_EXCERPT_PERIODS = 3
_BATCH_S = 0.05  # A batch costs some 2 ms more than its frames, which is then 4% of a core.


def add_simulation(
    graph: Flowgraph,
    scenario: Scenario,
    frames: int,
    seed: int,
    noise: bool,
    skip_silence: bool = False,
) -> channel:
    """With `skip_silence`, the stream has gaps between frames, which `rx_time` tags mark."""
    air = channel(scenario, seed, noise, skip_silence=skip_silence)
    senders = transmitters(scenario, frames, skip_silence=skip_silence)
    for port in range(len(scenario.network.links)):
        graph.connect((senders, port), (air, port))
    warn_of_track(scenario, frames)
    return air


def add_recording(
    graph: Flowgraph,
    scenario: Scenario,
    recording: Recording,
    start_time_s: float | None = None,
    only_for: Sequence[str | Plugin] = (),
    max_cfo_ppm: float = MAX_CFO_PPM,
    skip_when_late: bool = False,
) -> tuple[Any, Sync]:
    """The recording's source, and a synchronizer behind it.

    Without `start_time_s`, the recording's own date or offset gives it. Naming the estimators
    that it is `only_for` may let them read the file themselves, which is faster.
    """
    recording, start_time_s = placed(recording, scenario, start_time_s)
    wave = scenario.network.waveform
    edge = max(-wave.first_subcarrier, wave.first_subcarrier + wave.subcarriers)
    band_hz = edge * wave.subcarrier_spacing_hz + 1e-4 * wave.carrier_hz
    chain, delay_s = converted(
        recording,
        wave.sample_rate_hz,
        wave.carrier_hz,
        band_hz,
        _EXCERPT_PERIODS * wave.frame_period_s,
    )
    source = chain[0]
    sync: Sync
    are_built_in = only_for and all(isinstance(estimator, str) for estimator in only_for)
    if are_built_in and len(chain) == 1 and not skip_when_late and (file := source.plain_file()):
        sync = FileSync(scenario, file, start_time_s, max_cfo_ppm)
        source.read_excerpts()
        source.finish()
    else:
        sync = frame_sync(scenario, start_time_s - delay_s, max_cfo_ppm, skip_when_late)
        graph.connect(*chain, sync)
    return source, sync


def _add_estimators(
    graph: Flowgraph,
    scenario: Scenario,
    sync: Sync,
    estimators: Sequence[str | Plugin],
    sink: Any,
    threads: int,
) -> None:
    for port, estimator in enumerate(estimators):
        graph.connect(sync, estimator_block(scenario, estimator, threads), (sink, port))


def add_positioning(
    graph: Flowgraph,
    scenario: Scenario,
    sync: Sync,
    estimators: Sequence[str | Plugin],
    outputs: Sequence[Path],
    on_fix: Callable[[Fix], object],
    threads: int = 1,
    is_live: bool = False,
    **options: Any,
) -> None:
    """`threads` are each estimator's, and `options` the sink's.

    A stream that `is_live` gets each fix at once.
    """
    batch_s = 0 if is_live else _BATCH_S
    sink = positioning_sink(scenario, outputs, len(estimators), on_fix, batch_s=batch_s, **options)
    _add_estimators(graph, scenario, sync, estimators, sink, threads)


def add_listening(
    graph: Flowgraph,
    scenario: Scenario,
    sync: Sync,
    estimators: Sequence[str | Plugin],
    on_heard: Callable[[list[Heard]], object],
    threads: int = 1,
) -> None:
    """The estimators, with no solver behind them."""
    sink = HeardSink(scenario.network, len(estimators), on_heard)
    _add_estimators(graph, scenario, sync, estimators, sink, threads)
