"""A waveform like LTE's, made here: staggered pilots among data, a gap at DC, and two paths."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from support.command import json_lines, ntnpos_command, succeed

SIZE, PREFIX, PERIOD, RATE_HZ, OFFSET_HZ = 256, 18, 20000, 3.84e6, -21345.0
FIRST, STRONGEST = 7003.3, 7009.9
MEASURE = (
    "measure",
    "r.cf32",
    "--rate",
    RATE_HZ,
    "--pilots",
    "t.csv",
    "--fft-size",
    SIZE,
    "--period",
    PERIOD,
)


@pytest.fixture
def table():
    random, used = np.random.default_rng(3), np.r_[-90:0, 1:91]
    pilots = np.exp(0.5j * np.pi * (random.integers(4, size=(70, 180)) + 0.5))
    is_pilot = np.array([(m % 4 == 0) & (np.arange(180) % 6 == m // 4 % 2 * 3) for m in range(70)])
    samples = np.zeros(4 * PERIOD, complex)
    for frame in range(3):
        grid = np.where(is_pilot, pilots, np.exp(2j * np.pi * random.random(pilots.shape)))
        for start, gain in ((FIRST, 0.6), (STRONGEST, 1j)):
            for m, values in enumerate(grid):
                origin = frame * PERIOD + start + m * (SIZE + PREFIX) + PREFIX
                places = np.arange(int(np.ceil(origin)) - PREFIX, int(np.ceil(origin)) + SIZE)
                samples[places] += (
                    gain * np.exp(2j * np.pi * np.outer(places - origin, used) / SIZE) @ values
                )
    samples *= np.exp(2j * np.pi * OFFSET_HZ * np.arange(len(samples)) / RATE_HZ)
    (samples + random.normal(size=2 * len(samples)).view(complex)).astype(np.complex64).tofile(
        "r.cf32"
    )
    rows = [
        f"{m * (SIZE + PREFIX) + PREFIX},{used[k]},{pilots[m, k].real:.6f},{pilots[m, k].imag:.6f}"
        for m, k in np.argwhere(is_pilot)
    ]
    return "symbol_start,subcarrier,re,im\n" + "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    "saved",
    [
        str,
        lambda t: "\ufeff" + t.upper().replace("\n", "\r\n\r\n"),
        lambda t: t.replace(",", ";").replace(".", ",") + ";;;\n",
    ],
)
def test_it_finds_the_first_and_the_strongest_path(table, saved):
    Path("t.csv").write_text(saved(table))
    succeed(*MEASURE, "--output", "a.jsonl", "--plot", "p.png")
    arrivals = json_lines("a.jsonl")
    for key, start in (("first_path_sample", FIRST), ("strongest_path_sample", STRONGEST)):
        assert [one[key] for one in arrivals] == pytest.approx(
            start + PERIOD * np.arange(3), abs=0.1
        )
    assert [one["frequency_offset_hz"] for one in arrivals] == pytest.approx([OFFSET_HZ] * 3, abs=3)
    assert imread("p.png").std() > 0


def test_noise_holds_no_frame(table):
    Path("t.csv").write_text(table)
    np.random.default_rng(0).normal(size=8 * PERIOD).astype(np.float32).tofile("r.cf32")
    outcome = ntnpos_command(*MEASURE)
    assert (outcome.status, "no frame found" in outcome.err) == (1, True)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("18,5,x,0", "line 2: re"),
        ("18,999,1,0", "line 2: subcarrier"),
        ("18,-90,9,0", "line 3"),
        ("18,5,0,7,0,7", "more cells"),
    ],
)
def test_mistake_in_the_table_is_named_with_its_line(table, row, message):
    Path("t.csv").write_text(table.replace("\n", f"\n{row}\n", 1))
    outcome = ntnpos_command(*MEASURE)
    assert (outcome.status, message in outcome.err) == (2, True)
