"""ntnpos bench"""

import json
import os
import platform
import re
import tempfile
from dataclasses import asdict
from pathlib import Path

from ..experiments.benchmark import Benchmark, Result
from ..native import kernels
from . import display, options


def add_arguments(parser: options.Parser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--frames",
        type=options.whole(4, 10000),
        default=200,
        help="timed in each job (default 200)",
    )
    parser.add_argument("--estimators-only", action="store_true", help="time nothing else")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.machine()


def _cells(result: Result) -> tuple[str, ...]:
    relation = "the floor" if result.against == "floor" else f"as fast as {result.against}"
    return (
        result.name,
        f"{result.ratio:.1f} x {relation}" if result.against else "",
        result.accuracy or "",
        f"{1e3 * result.seconds_per_frame:.2f}",
        f"{result.real_time_factor:.2f}",
        f"{result.peak_memory_mb:.0f}" if result.peak_memory_mb else "",
    )


def run(chosen: options.Options) -> None:
    results = []
    with tempfile.TemporaryDirectory() as folder, display.progress(None, "jobs") as bar:
        benchmark = Benchmark(chosen.scenario, chosen.set, chosen.frames, Path(folder))
        for result in (
            benchmark.estimator_results() if chosen.estimators_only else benchmark.results()
        ):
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
    display.print_table(
        ("what", "ratio", "accuracy", "ms a frame", "x real time", "peak MB"),
        list(map(_cells, results)),
        3,
    )
