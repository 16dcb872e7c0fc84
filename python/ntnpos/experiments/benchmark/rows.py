"""The benchmark's rows, each with its accuracy beside its cost."""

import json
import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks.channels import channel, quadratic_channel
from ...blocks.receivers import frame_sync
from ...blocks.transmitters import bs_transmitter, satellite_transmitter
from ...model import signal
from ...native import ESTIMATORS, kernels
from ...positioning.fixes import Fix, errors_of
from ...scenarios import as_toml, load
from ...scenarios.presets import PRESETS
from ...scenarios.tables import Scenario
from . import cases, peers, receivers, timing
from .timing import Cost

_SHORT_FRAMES = 16
_LONGEST_BLOCK_RUN_S = 1.0
_MOST_FRAMES_IN_MEMORY = 64
_DRIVE_FRAMES_PER_FRAME = 3  # With the default of 200 frames, the drive takes a minute.
_READ_BYTES = 1 << 17  # Few calls, and still within the cache.
_ITEM = gr.sizeof_gr_complex


@dataclass
class Result:
    name: str
    seconds_per_frame: float
    floor_seconds: float
    real_time_factor: float | None
    against: str | None = None  # The result that `ratio` refers to.
    ratio: float | None = None  # Times the floor's cost, or times another row's speed.
    peak_memory_mb: float | None = None
    accuracy: str | None = None
    cpu_seconds_per_frame: float | None = None
    note: str | None = None


@dataclass
class Measured:
    scenario: Scenario | None  # Its frame period is real time.
    cost: Cost
    accuracy: str | None = None
    note: str | None = None


@dataclass
class Row:
    name: str
    measure: Callable[[], Measured]
    against: str | None = "floor"
    is_estimator: bool = False


def _rmse(scenario: Scenario, fixes: Sequence[Fix]) -> str:
    errors = [
        errors_of(fix, signal.true_state(scenario, fix["frame"]))["position_m"] for fix in fixes
    ]
    squares = [np.dot(error, error) for error in errors if error]
    if not squares:
        return "no fix"
    share = f", in {len(squares)} of {len(fixes)}" if len(squares) < len(fixes) else ""
    return f"RMSE {1e3 * math.sqrt(np.mean(squares)):.3g} mm{share}"


class Benchmark:
    """A preset gets all rows. A scenario of the user's gets those that do not change it."""

    def __init__(self, source: str, overrides: list[str], frames: int, folder: Path) -> None:
        self._scenario, self._frames, self._folder = load(source, overrides), frames, folder
        self._preset = source if source in PRESETS and not overrides else None
        self._fixes = folder / "fixes.jsonl"
        self._cut: tuple[Scenario, list[receivers.CutFrame]] | None = None
        self._recorded: Scenario | None = None

    def rows(self) -> list[Row]:
        return [
            Row("floor", self._floor, None, is_estimator=True),
            *self._block_rows(),
            *self._estimator_rows(),
            *self._command_rows(),
        ]

    @staticmethod
    def results(rows: Sequence[Row]) -> Iterator[Result]:
        """A row that is held against another follows it."""
        in_floors: dict[str, float] = {}
        for row in rows:
            found = row.measure()
            cost, scenario = found.cost, found.scenario
            floors = in_floors[row.name] = cost.floors
            ratio = None
            if row.against:
                ratio = floors if row.against == "floor" else in_floors[row.against] / floors
            yield Result(
                row.name,
                cost.wall_s,
                cost.floor_s,
                scenario.network.waveform.frame_period_s / cost.wall_s if scenario else None,
                row.against,
                ratio,
                cost.peak_mb,
                found.accuracy,
                cost.cpu_s,
                found.note,
            )

    def _varied(self, changes: cases.Overrides) -> Scenario:
        return load(self._preset or "", changes) if changes else self._scenario

    def _floor(self) -> Measured:
        floor_s = timing.floor_s(200)
        return Measured(self._scenario, Cost(floor_s, None, floor_s))

    def _block_rows(self) -> Iterator[Row]:
        scenario, rate_hz = self._scenario, self._scenario.sample_rate_hz
        wave, links = scenario.network.waveform, len(scenario.network.links)

        def delaying(make: Callable[[], Any], is_peer: bool) -> Measured:
            return Measured(scenario, self._block(make), peers.delay_error(make, is_peer))

        def air(world: Scenario) -> Measured:
            cost = self._block(partial(channel, world), links)
            return Measured(world, cost, peers.channel_error(world))

        plain_air = cache(partial(air, scenario))

        def echoing(paths: int) -> Measured:
            found = air(cases.with_paths(scenario, paths))
            more = found.cost.floors - plain_air().cost.floors
            return replace(found, note=f"{more / (paths - 1):.2f} floors for each further path")

        def sync(make: Callable[[], Any]) -> Measured:
            return Measured(scenario, self._block(make))

        def feed() -> Measured:
            return Measured(scenario, self._block(partial(blocks.null_sink, _ITEM), links))

        one_link = partial(quadratic_channel, rate_hz, 0, peers.DELAY_SAMPLES / rate_hz, 2e-5)
        yield Row("channel_model", partial(delaying, peers.channel_model, True), None)
        yield Row("ofdm_sync_sc_cfb", partial(sync, partial(peers.synchronizer, wave)), None)
        if scenario.network.base_stations:
            yield Row("bs_transmitter", partial(self._transmitter, bs_transmitter))
        if scenario.network.satellites:
            yield Row("satellite_transmitter", partial(self._transmitter, satellite_transmitter))
        yield Row("the sources that feed a channel", feed)
        yield Row("channel", plain_air, "channel_model")
        for count in (5, 50) if self._preset else ():
            yield Row(f"channel, {count} paths", partial(echoing, count))
        yield Row("quadratic_channel", partial(delaying, one_link, False), "channel_model")
        yield Row(
            "frame_sync on noise", partial(sync, partial(frame_sync, scenario)), "ofdm_sync_sc_cfb"
        )

    def _block(self, make: Callable[[], Any], inputs: int = 1) -> Cost:
        """Between a cached file of noise and a null sink."""
        noise = self._folder / "noise.cf32"
        kernels.gaussian(1 << 19, 0, 1, 1.0).tofile(noise)
        period = self._scenario.network.waveform.frame_period_samples

        def run(frames: int) -> Cost:
            top, block = gr.top_block(), make()
            sources = [blocks.file_source(_ITEM, str(noise), True) for _ in range(inputs)]
            head = blocks.head(_ITEM, frames * period)  # A channel ends with its first input.
            for one in (*sources, head):
                one.set_min_output_buffer(0, 1 << 17)
            top.connect(sources[0], head)
            for port, source in enumerate([head, *sources[1:]]):
                top.connect(source, (block, port))
            outputs = block.output_signature()
            for port in range(max(1, outputs.min_streams()) if outputs.max_streams() else 0):
                top.connect((block, port), blocks.null_sink(outputs.sizeof_stream_item(port)))
            return timing.timed(top.run)

        rough_s = max(run(5).wall_s - run(1).wall_s, 1e-6) / 4
        frames = min(self._frames, math.ceil(_LONGEST_BLOCK_RUN_S / rough_s))
        return timing.further_frame(run, 1, frames)

    def _transmitter(self, make: Callable[[Scenario, int], Any]) -> Measured:
        def run(frames: int) -> Cost:
            top = gr.top_block()
            top.connect(make(self._scenario, frames), blocks.null_sink(_ITEM))
            return timing.timed(top.run)

        return Measured(self._scenario, timing.further_frame(run, _SHORT_FRAMES, self._frames))

    def _estimator_rows(self) -> Iterator[Row]:
        def row(name: str, model: str, changes: cases.Overrides, **lanes: int) -> Row:
            return Row(name, partial(self._estimator, model, changes, **lanes), is_estimator=True)

        yield from (row(model, model, {}) for model in ESTIMATORS)
        yield (one := row("full, 1 thread", "full", {}, queued=_MOST_FRAMES_IN_MEMORY))
        two = row("full, 2 threads", "full", {}, queued=_MOST_FRAMES_IN_MEMORY, threads=2)
        yield replace(two, against=one.name)
        for each in (1, 3, 10) if self._preset else ():
            yield row(f"full, {2 * each} links", "full", cases.network(each, each))

    def _estimator(
        self, model: str, changes: cases.Overrides, threads: int = 1, queued: int = 1
    ) -> Measured:
        scenario = self._varied(changes)
        if not self._cut or self._cut[0] is not scenario:
            self._cut = None  # Or two sets of frames would be in memory.
            count = min(self._frames, _MOST_FRAMES_IN_MEMORY)
            self._cut = scenario, receivers.cut_frames(scenario, count)
        cost, fixes = receivers.estimator_cost(scenario, self._cut[1], model, threads, queued)
        note = f"bare FFTs gain {timing.gain_of_threads(threads):.1f} x" if threads > 1 else None
        return Measured(scenario, cost, _rmse(scenario, fixes), note)

    def _command_rows(self) -> Iterator[Row]:
        def locate(name: str, changes: cases.Overrides, *flags: str) -> Row:
            return Row(f"ntnpos locate, {name}", partial(self._locate, changes, flags))

        yield Row("ntnpos simulate", self._simulate, "channel_model")
        yield Row("reading a recording", self._read)
        yield locate("ccfod", {}, "--estimator=ccfod")
        yield locate("full", {})
        if not self._preset:
            return
        yield locate("CFO of 20 ppm", cases.CHEAP_OSCILLATOR)
        yield locate("satellite missing", cases.SATELLITE_MISSING)
        yield locate("three echoes", cases.THREE_ECHOES)
        yield locate("ground, exact array, tracked", cases.EXACT_OVER_GROUND, "--track")
        yield locate("6 links, ground", cases.SIX_OVER_GROUND)
        for times in (1, 10):
            frames = times * self._frames // 2
            yield Row(f"ntnpos run, 6 links, {frames} frames", partial(self._long_run, frames))
        yield Row("ntnpos run sdr10", self._small_run, None)
        yield Row("ntnpos run sdr10, tracked drive", self._drive, None)
        yield Row("delay of a live fix, sdr10", self._live, None)

    def _file_of(self, scenario: Scenario) -> Path:
        path = self._folder / "scenario.toml"
        path.write_text(as_toml(scenario))
        return path

    def _simulations(self, scenario: Scenario) -> list[list[object]]:
        """The commands that write a short and a long recording."""
        self._recorded, file = scenario, self._file_of(scenario)
        return [
            ["simulate", file, "--frames", frames, "--force", "--output", self._recording(name)]
            for name, frames in (("short", _SHORT_FRAMES), ("long", _SHORT_FRAMES + self._frames))
        ]

    def _recording(self, name: str) -> Path:
        return self._folder / f"{name}.sigmf-meta"

    def _simulate(self) -> Measured:
        short, long = self._simulations(self._scenario)
        return Measured(self._scenario, timing.further_frame_of_command(short, long, self._frames))

    def _with_fixes(self, scenario: Scenario, cost: Cost, note: str | None = None) -> Measured:
        fixes = list(map(json.loads, self._fixes.read_text().splitlines()))
        return Measured(scenario, cost, _rmse(scenario, fixes), note)

    def _record(self, scenario: Scenario) -> Path:
        """Returns the long recording's samples."""
        if self._recorded is not scenario:
            timing.commands(*self._simulations(scenario))
        path = self._recording("long").with_suffix(".sigmf-data")
        with path.open("rb") as data:
            os.fsync(data)  # Or writing it back would compete with reading it.
        return path

    def _read(self) -> Measured:
        path, buffer = self._record(self._scenario), bytearray(_READ_BYTES)

        def read_all() -> None:
            with path.open("rb", buffering=0) as data:
                while data.readinto(buffer):
                    pass

        cost = timing.tried(partial(timing.timed, read_all))
        return Measured(self._scenario, cost.over(_SHORT_FRAMES + self._frames))

    def _locate(self, changes: cases.Overrides, flags: Sequence[str]) -> Measured:
        scenario = self._varied(changes)
        self._record(scenario)
        short, long = (
            ["locate", self._recording(name), *flags, "--output", self._fixes]
            for name in ("short", "long")
        )
        return self._with_fixes(
            scenario, timing.further_frame_of_command(short, long, self._frames)
        )

    def _run(self, scenario: Scenario, frames: int) -> list[object]:
        return ["run", self._file_of(scenario), "--frames", frames, "--output", self._fixes]

    def _long_run(self, frames: int) -> Measured:
        scenario = self._varied(cases.SIX_OVER_GROUND)
        (cost,) = timing.commands(self._run(scenario, frames))
        return self._with_fixes(scenario, cost.over(frames), "with set-up")

    def _small_run(self) -> Measured:
        scenario, frames = load("sdr10", None), 4 * self._frames
        short, long = (self._run(scenario, _SHORT_FRAMES + more) for more in (0, frames))
        return self._with_fixes(scenario, timing.further_frame_of_command(short, long, frames))

    def _drive(self) -> Measured:
        scenario = load("sdr10", cases.drive())
        frames = _DRIVE_FRAMES_PER_FRAME * min(self._frames, 200)
        cost = timing.whole_command([*self._run(scenario, frames), "--track"])
        note = f"{frames * scenario.network.waveform.frame_period_s:g} s in {cost.wall_s:.1f} s"
        return self._with_fixes(scenario, cost.over(frames), note)

    def _live(self) -> Measured:
        scenario = load("sdr10", None)
        frames, file = 4 * min(self._frames, 200), self._folder / "live.cf32"
        delays_s, fixes = receivers.live_delays_s(scenario, frames, file)
        cost = Cost(float(np.median(delays_s)), None, timing.floor_s())
        note = f"95% within {1e3 * np.quantile(delays_s, 0.95):.1f} ms"
        return Measured(None, cost, _rmse(scenario, fixes), note)
