"""ntnpos locate"""

import warnings

from ..errors import InputError, RunError
from ..flowgraphs.chains import add_positioning, add_recording
from ..flowgraphs.diagnosis import file_fault, format_fault, likely_cause, rate_fault
from ..flowgraphs.running import Flowgraph
from ..plugins.loading import name_of
from ..reports.report import Report
from ..scenarios import from_recording, load
from ..scenarios.orbit_keys import warn_if_taken_as_exact
from . import display, options, reference, reporting
from .tally import print_drive_figures, print_last_fixes, require_a_fix


def add_arguments(parser: options.Parser) -> None:
    options.add_recording(parser)
    parser.add_argument(
        "--scenario", help="a preset or TOML file (default: the recording's own, else nr100)"
    )
    options.add_overrides(parser)
    options.add_estimator(parser)
    options.add_threads(parser)
    options.add_solver(parser)
    options.add_tracking(parser)
    reference.add_arguments(parser)
    options.add_fix_outputs(parser)
    options.add_measurement_outputs(parser)
    reporting.add_arguments(parser)
    parser.add_argument(
        "--start-time",
        type=options.number(-1e6, 1e6),
        metavar="SECONDS",
        help="the receiver's clock at the first sample (default: by the recording's date or "
        "offset, else 0)",
    )
    options.add_max_cfo(parser)
    parser.add_argument(
        "--skip-when-late",
        action="store_true",
        help="drop whole frames rather than hold up a live source",
    )


def run(chosen: options.Options) -> None:
    options.refuse_overwriting([chosen.reference], chosen.output + chosen.measurements)
    if chosen.recording.lower().endswith(".jsonl") and not chosen.format:
        raise InputError(
            f"{chosen.recording} is not a recording; give measurements to `ntnpos solve`"
        )
    recording = options.recording(chosen)
    own = recording.scenario
    if own and not chosen.scenario:
        scenario = from_recording(own, recording.name, chosen.set)
    else:
        scenario = load(chosen.scenario or "nr100", chosen.set, with_truth=False)
    if not recording.is_simulated:
        warn_if_taken_as_exact(scenario.network.satellites)
    recording = options.with_a_rate(recording, scenario.sample_rate_hz)

    estimators = options.estimators(chosen)
    world = reporting.stated_world(chosen, own, recording.name)
    report = Report.of(scenario.network, world, map(name_of, estimators))
    report.is_simulated = recording.is_simulated
    graph, tallies = Flowgraph(), report.tallies
    source, sync = add_recording(
        graph,
        scenario,
        recording,
        chosen.start_time,
        only_for=estimators,
        max_cfo_ppm=chosen.max_cfo,
        skip_when_late=chosen.skip_when_late,
    )
    add_positioning(
        graph,
        scenario,
        sync,
        estimators,
        chosen.output,
        report.add,
        options.threads(chosen, scenario, estimators),
        is_live=recording.data_bytes is None,
        measurements=chosen.measurements,
        solver=options.solver(chosen),
        reference=reference.receiver(chosen, scenario, estimators),
        reference_position_m=chosen.reference_position,
    )
    seconds = sum(map(recording.samples_in, recording.captures)) / recording.sample_rate_hz
    with display.progress(
        int(seconds / scenario.network.waveform.frame_period_s) or None, "frames"
    ) as bar:
        finished = graph.run(lambda: bar.update(sync.frames_found() - bar.n))

    if not finished and not any(tally.statuses for tally in tallies.values()):
        raise KeyboardInterrupt
    if not any(tally.last for tally in tallies.values()) and (
        fault := file_fault(recording, source.stored_excerpt)
        or rate_fault(scenario, recording, source.excerpt)
    ):
        missing = "fix" if sync.frames_found() else "frame"
        raise RunError(f"no {missing} found in {recording.name}: {fault}")
    if not sync.frames_found():
        assumed = "" if chosen.scenario or own else " (preset nr100 was assumed; give --scenario)"
        cause = likely_cause(scenario, recording, source.excerpt)
        raise RunError(f"no frame found in {recording.name}: {cause}{assumed}")
    require_a_fix(tallies.values())
    if fault := format_fault(recording, source.stored_excerpt):
        warnings.warn(f"{recording.name}: {fault}", stacklevel=1)
    skipped = f", {sync.frames_skipped()} skipped" if chosen.skip_when_late else ""
    display.conclude(finished, f"{sync.frames_found()} frames found{skipped}. The last fix:")
    print_last_fixes(tallies)
    if reporting.is_wanted(chosen):
        print_drive_figures(tallies)
    reporting.write(chosen, report, recording.name)
