"""What a further frame costs: a long run less a short one, so that set-up drops out.

A shared machine's speed wanders by a factor of two, so the floor is timed again beside each job.
"""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ...errors import RunError
from ...native import kernels

_TRIES = 3
# A command is timed within a child, after imports whose jitter would swamp the frames.
_CHILD = f"""
from gnuradio.ntnpos import cli
cli.prefer_one_blas_thread()
from {__name__} import time_own_commands
time_own_commands(cli.main)
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float | None  # Of all threads together.
    floor_s: float  # Just before and after.
    peak_mb: float | None = None

    @property
    def floors(self) -> float:
        return self.wall_s / self.floor_s

    def over(self, frames: int) -> "Cost":
        return self._replace(wall_s=self.wall_s / frames, cpu_s=self.cpu_s and self.cpu_s / frames)


def floor_s(repeats: int = 20) -> float:
    """The time of 64 bare FFTs of 4096 points: the middle one of some tries."""
    return sorted(kernels.bare_ffts_s(4096, 64 * repeats) for _ in range(3))[1] / repeats


def timed(job: Callable[[], object]) -> Cost:
    before_s, start_s, start_cpu_s = floor_s(), time.perf_counter(), time.process_time()
    job()
    wall_s, cpu_s = time.perf_counter() - start_s, time.process_time() - start_cpu_s
    return Cost(wall_s, cpu_s, (before_s + floor_s()) / 2)


def gain_of_threads(threads: int, repeats: int = 50) -> float:
    """For bare FFTs. A virtual machine's cores may at times be halves of one."""

    def run() -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(kernels.bare_ffts_s, [4096] * threads, [64 * repeats] * threads))

    return 1 / tried(lambda: timed(run)).over(threads * repeats).floors


def middle(costs: Sequence[Cost]) -> Cost:
    return sorted(costs, key=lambda cost: cost.floors)[len(costs) // 2]


def tried(run: Callable[[], Cost]) -> Cost:
    return middle([run() for _ in range(_TRIES)])


def _less(long: Cost, short: Cost) -> Cost:
    cpu_s = max((long.cpu_s or 0) - (short.cpu_s or 0), 1e-6)
    return long._replace(wall_s=max(long.wall_s - short.wall_s, 1e-6), cpu_s=cpu_s)


def further_frame(run: Callable[[int], Cost], few: int, frames: int) -> Cost:
    """Of runs of `few` frames, and of `frames` more."""
    return tried(lambda: _less(run(few + frames), run(few))).over(frames)


def time_own_commands(main: Callable[[list[str]], int]) -> None:
    """The child's side. It reads its own peak memory, since a parent is told the sum of both."""

    def run(arguments: list[str]) -> None:
        if status := main(arguments):
            sys.exit(status)

    costs = []
    for arguments in json.loads(sys.argv[1]):
        cost = timed(lambda arguments=arguments: run(arguments))  # type: ignore[misc]
        peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
        costs.append(cost._replace(peak_mb=int(peak_kb) / 1024))
    print(json.dumps(costs))


def _child(*arguments: str) -> str:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, *arguments]
    child = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    if child.returncode:
        raise RunError(f"a command failed in the benchmark: {child.stderr[-300:]}")
    return child.stdout


def commands(*each: Sequence[object]) -> list[Cost]:
    """Runs `ntnpos` with each list of arguments in turn, all in one fresh process."""
    printed = _child("-c", _CHILD, json.dumps([list(map(str, one)) for one in each]))
    return [Cost(*cost) for cost in json.loads(printed.splitlines()[-1])]


def further_frame_of_command(short: Sequence[object], long: Sequence[object], frames: int) -> Cost:
    """`long` has `frames` more frames. It runs first, for its memory, and last, for its files."""
    first, *costs = commands(long, *[short, long] * _TRIES)
    cost = middle(list(map(_less, costs[1::2], costs[::2])))
    return cost.over(frames)._replace(peak_mb=first.peak_mb)


def whole_command(arguments: Sequence[object]) -> Cost:
    """From the start of Python to its end."""
    cost = timed(lambda: _child("-m", "gnuradio.ntnpos", *map(str, arguments)))
    return cost._replace(cpu_s=None)
