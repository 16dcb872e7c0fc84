"""ntnpos bench"""

import json
import os
import platform
import re
import tempfile
from dataclasses import asdict
from pathlib import Path

from ..errors import InputError, shown
from ..experiments.benchmark.rows import Benchmark, Result, Row
from ..native import kernels
from . import display, options

_HEADINGS = (
    "What",
    "Accuracy",
    "ms a frame",
    "Floor, ms",
    "Floors",
    "CPU, floors",
    "x real time",
    "Peak MB",
    "Note",
)


def add_arguments(parser: options.Parser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--frames",
        type=options.whole(4, 10000),
        default=200,
        help="timed in each job (default 200)",
    )
    parser.add_argument("--estimators-only", action="store_true", help="time nothing else")
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="TEXT",
        help="time the rows whose names hold this text; may be repeated",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.machine()


def _cells(result: Result) -> tuple[str, ...]:
    def shown_if(value: float | None, scale: float, digits: int) -> str:
        return f"{value * scale:.{digits}f}" if value else ""

    is_compared = result.against not in (None, "floor")
    comparison = f"{result.ratio:.1f} x as fast as {result.against}" if is_compared else None
    return (
        result.name,
        result.accuracy or "",
        shown_if(result.seconds_per_frame, 1e3, 2),
        shown_if(result.floor_seconds, 1e3, 3),
        shown_if(result.seconds_per_frame, 1 / result.floor_seconds, 1),
        shown_if(result.cpu_seconds_per_frame, 1 / result.floor_seconds, 1),
        shown_if(result.real_time_factor, 1, 2),
        shown_if(result.peak_memory_mb, 1, 0),
        "; ".join(filter(None, (comparison, result.note))),
    )


def _print_markdown(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(_HEADINGS, *rows)]
    for line in (_HEADINGS, tuple("-" * width for width in widths), *rows):
        print("|", " | ".join(cell.ljust(width) for cell, width in zip(line, widths)), "|")


def _chosen_rows(rows: list[Row], chosen: options.Options) -> list[Row]:
    """With those that they are held against."""
    rows = [row for row in rows if row.is_estimator or not chosen.estimators_only]
    for text in chosen.only:
        if not any(text in row.name for row in rows):
            names = "; ".join(row.name for row in rows)
            raise InputError(f"no row's name holds {shown(text)}; the rows are: {names}")
    wanted = [row for row in rows if any(text in row.name for text in chosen.only or [""])]
    names_needed = {name for row in wanted for name in (row.name, row.against)}
    return [row for row in rows if row.name in names_needed]


def run(chosen: options.Options) -> None:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(chosen.scenario, chosen.set, chosen.frames, Path(folder))
        rows = _chosen_rows(benchmark.rows(), chosen)
        with display.progress(len(rows), "rows") as bar:
            for result in benchmark.results(rows):
                results.append(result)
                bar.update()
    machine = {
        "cpu": _processor(),
        "cores": len(os.sched_getaffinity(0)),
        "vectors": kernels.instruction_set(),
    }
    if chosen.json:
        print(json.dumps({**machine, "results": list(map(asdict, results))}, indent=1))
        return
    print("{cpu}, {cores} cores, {vectors}. The floor is 64 FFTs of 4096 points.".format(**machine))
    print()
    _print_markdown(list(map(_cells, results)))
