import csv
import json
import subprocess
from pathlib import Path

import pytest
from distributed import LocalCluster
from matplotlib.image import imread

from support.command import COMMAND, ntnpos_command, succeed

SWEEP = (
    "sweep",
    "sdr10",
    "--vary",
    "satellite.power_dbm=0,45,65",
    "--estimator=ccfod",
    "--estimator=full",
    "--trials=50",
)


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "s.csv"
    succeed(*SWEEP, "--workers=1", "--output", path)
    return path


def test_sweep_counts_failures_and_brackets_the_bound(table):
    rows = rows_of(table)
    assert [(row["trials"], row["failed_share"]) for row in rows] == [("50", "1.0")] * 2 + [
        ("50", "0.0")
    ] * 4
    assert rows[1]["rmse_position_m"] == ""
    low, rmse, high, bound = (
        float(rows[3][f"{name}_position_m"]) for name in ("rmse_low", "rmse", "rmse_high", "crb")
    )
    assert bound == pytest.approx(10 * 0.001493 * 3300 / 288, rel=0.02)
    assert low < bound < high
    assert high / rmse == pytest.approx(1 + 1.96 / 10, abs=0.08)
    assert imread(table.with_suffix(".png")).std() > 0


def test_sweep_gives_the_same_numbers_on_two_workers(table):
    succeed(*SWEEP, "--workers=2")
    assert rows_of("sweep.csv") == rows_of(table)


def test_sweep_gives_the_same_numbers_on_a_cluster(table):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        succeed(*SWEEP, "--scheduler", cluster.scheduler_address)
    assert rows_of("sweep.csv") == rows_of(table)


def test_killed_sweep_resumes_without_redoing_its_work(table):
    lines = table.with_suffix(".trials.jsonl").read_text().splitlines(True)
    kept = "".join(lines[:7])
    Path("sweep.trials.jsonl").write_text(kept + lines[7][:50])
    succeed(*SWEEP)
    resumed = Path("sweep.trials.jsonl").read_text()
    assert resumed.startswith(kept)
    assert sorted(resumed.splitlines(True)) == sorted(lines)
    assert rows_of("sweep.csv") == rows_of(table)
    outcome = ntnpos_command(*SWEEP, "--seed=1")
    assert (
        outcome.status,
        "another sweep" in outcome.err,
        Path("sweep.trials.jsonl").read_text(),
    ) == (2, True, resumed)


def test_sweep_over_lists():
    succeed(
        "sweep", "sdr10", "--vary", "base_station.array=[4,4],[8,8]", "--trials=2", "--workers=1"
    )
    assert [row["value"] for row in rows_of("sweep.csv")] == ["[4, 4]", "[8, 8]"]


@pytest.mark.parametrize(
    ("accuracy_m", "cheapest"),
    [(1, "comm"), (0.05, "ccfod_noici"), (0.007, "ccfod"), (0.002, "full"), (0.001, None)],
)
def test_bounds_names_the_cheapest_estimator(accuracy_m, cheapest):
    outcome = ntnpos_command("bounds", "--json", "--accuracy", accuracy_m)
    assert (json.loads(outcome.out)["cheapest_estimator"], outcome.status) == (
        cheapest,
        int(cheapest is None),
    )


def test_bounds_draws_a_map():
    assert "1.49 mm" in succeed("bounds", "--map", "m.png")
    assert imread("m.png").std() > 0


def test_reproduce_draws_eight_figures_in_the_papers_order_of_merit():
    subprocess.run(
        [*COMMAND, "reproduce", "--trials=1"], check=True, timeout=170, capture_output=True
    )
    assert len(list(Path("figures").glob("*.png"))) == 8
    at_45 = {
        row["estimator"]: float(row["rmse_position_m"] or "inf")
        for row in rows_of("figures/elevation.csv")[:5]
    }
    assert (
        min(at_45["comm"], at_45["slowd"])
        > 0.3
        > at_45["ccfod_noici"]
        > 0.01
        > max(at_45["ccfod"], at_45["full"])
    )


def test_bench_reports_ratios_and_accuracy():
    report = json.loads(succeed("bench", "sdr10", "--frames=4", "--json"))
    results = {result["name"]: result for result in report["results"]}
    assert results["full"]["ratio"] == pytest.approx(
        results["full"]["seconds_per_frame"] / results["full"]["floor_seconds"]
    )
    assert results["channel_model"]["accuracy"] == "error -24 dB"
    assert float(results["channel"]["accuracy"].split()[1]) < -80
    assert 10 < results["ntnpos locate, full"]["peak_memory_mb"] < 500
