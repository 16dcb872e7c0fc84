"""The reference receiver of `locate` and `solve`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, RunError
from ..flowgraphs.chains import add_listening, add_recording
from ..flowgraphs.diagnosis import file_fault, likely_cause
from ..flowgraphs.running import Flowgraph
from ..formats.containers import open_recording
from ..formats.measurement_files import SUFFIXES
from ..measurements.bearings import warn_if_seen_elsewhere
from ..measurements.store import Store, stored
from ..native import ESTIMATORS, MAX_CFO_PPM
from ..plugins.loading import Plugin
from ..positioning.positioner import StoredReference
from ..scenarios.tables import Scenario
from . import display, options


def add_arguments(parser: options.Parser) -> None:
    parser.add_argument(
        "--reference",
        metavar="FILE",
        help="the recording or the measurements of a second receiver, which stands still",
    )
    parser.add_argument(
        "--reference-position", type=options.position, metavar="X,Y,Z", help="its place, in metres"
    )


def built_in(estimators: Sequence[str]) -> list[str]:
    """Those that can measure a reference's recording for measurements of these names."""
    return [name for name in ESTIMATORS if name in estimators] or ["full"]


def _measured(
    chosen: options.Options, scenario: Scenario, estimators: Sequence[str | Plugin]
) -> Store:
    """`locate`'s options hold for the reference too, where its file does not say."""
    given = vars(chosen)
    try:
        recording = open_recording(chosen.reference, None)
    except InputError:
        recording = open_recording(chosen.reference, given.get("format"))
    rate_hz = recording.sample_rate_hz or given.get("rate") or scenario.sample_rate_hz
    recording = replace(recording, sample_rate_hz=rate_hz)
    graph, store = Flowgraph(), Store()
    source, sync = add_recording(
        graph,
        scenario,
        recording,
        given.get("start_time"),
        only_for=estimators,
        max_cfo_ppm=given.get("max_cfo", MAX_CFO_PPM),
    )
    threads = options.threads(chosen, scenario, estimators)
    add_listening(graph, scenario, sync, estimators, store.add_frames, threads)
    with display.progress(None, "reference frames") as bar:
        if not graph.run(lambda: bar.update(sync.frames_found() - bar.n)):
            raise KeyboardInterrupt
    if not store.estimators:
        cause = file_fault(recording, source.stored_excerpt)
        cause = cause or likely_cause(scenario, recording, source.excerpt)
        raise RunError(f"no frame found in the reference {recording.name}: {cause}")
    return store


def receiver(
    chosen: options.Options, scenario: Scenario, estimators: Sequence[str | Plugin]
) -> StoredReference | None:
    """All of it is measured first, so that no fix depends on which file is read faster."""
    if (chosen.reference is None) != (chosen.reference_position is None):
        raise InputError("--reference and --reference-position go together; give both")
    if chosen.reference is None:
        return None
    if chosen.reference == "-":
        raise InputError("--reference is read to its end first; give a file, not standard input")
    if Path(chosen.reference).suffix.lower() in SUFFIXES:
        store = stored(scenario.network, chosen.reference)
    else:
        store = _measured(chosen, scenario, estimators)
    warn_if_seen_elsewhere(scenario.network, store, chosen.reference_position)
    return StoredReference(store)
