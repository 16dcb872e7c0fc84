"""A sweep's RMSE, bounds and bias."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..colours import COLOURS
from .canvas import literal, picture

Row = dict[str, Any]

_LABELS = {
    "position_m": "position (m)",
    "clock_offset_s": "clock offset (s)",
    "speed_mps": "speed (m/s)",
    "cfo_ppm": "CFO (ppm)",
}
_MARKERS = dict(zip(COLOURS, "v^sDo"))


def _by_estimator(rows: list[Row]) -> dict[str, list[Row]]:
    names = dict.fromkeys(row["estimator"] for row in rows)
    return {name: [row for row in rows if row["estimator"] == name] for name in names}


def _places(axes: Axes, rows: list[Row], x_column: str) -> np.ndarray:
    values = [row[x_column] for row in rows]
    if not all(type(value) in (int, float) for value in values):
        axes.set_xticks(range(len(values)), map(literal, values))
        return np.arange(len(values))
    if min(values) > 0 and max(values) >= 100 * min(values):
        axes.set_xscale("log")
    return np.array(values)


def _draw_errors(axes: Axes, rows: list[Row], quantity: str, x_column: str) -> None:
    lowest = np.inf
    for name, own in _by_estimator(rows).items():
        x, colour = _places(axes, own, x_column), COLOURS[name]
        rmse, low, high, crb, bias, failed = (
            np.array([row[column] for row in own], float)
            for column in (
                *(
                    f"{kind}_{quantity}"
                    for kind in ("rmse", "rmse_low", "rmse_high", "crb", "model_bias")
                ),
                "failed_share",
            )
        )
        axes.plot(x, rmse, color=colour, linewidth=1)
        axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
        for chosen, face in ((failed == 0, colour), (failed > 0, "w")):
            axes.plot(
                x[chosen],
                rmse[chosen],
                _MARKERS[name],
                color=colour,
                markerfacecolor=face,
                markersize=4.5,
            )
        axes.plot(x, bias, ":", color=colour, linewidth=1.3)
        axes.plot(x, crb, "--", color="k" if name == "full" else "0.55", linewidth=0.9)
        lowest = min(lowest, np.nan_to_num(np.fmin(crb, rmse), nan=np.inf).min())
    axes.set_ylabel(_LABELS[quantity])
    if 0 < lowest < np.inf:
        axes.set_yscale("log")
        axes.set_ylim(bottom=lowest / 5)  # A bias far under the bound is of no interest.


def _legend(rows: list[Row]) -> list[Line2D]:
    names = list(_by_estimator(rows))
    lines = [
        Line2D([], [], color=COLOURS[n], marker=_MARKERS[n], markersize=4.5, label=f"RMSE, {n}")
        for n in names
    ]
    if "full" in names:
        lines.append(Line2D([], [], color="k", linestyle="--", label="CRB, full"))
    if names != ["full"]:
        lines.append(Line2D([], [], color="0.55", linestyle="--", label="CRB, simplified"))
        lines.append(Line2D([], [], color="0.3", linestyle=":", label="bias"))
    if any(row["failed_share"] for row in rows):
        lines.append(
            Line2D(
                [],
                [],
                color="0.3",
                marker="o",
                markerfacecolor="w",
                linestyle="",
                label="some trials failed",
            )
        )
    return lines


def draw_figure(path: Path, rows: list[Row], quantity: str, x_column: str, x_label: str) -> None:
    with picture(path, 6.8, 3.8) as figure:
        axes = figure.subplots()
        _draw_errors(axes, rows, quantity, x_column)
        axes.set_xlabel(x_label)
        axes.legend(handles=_legend(rows), loc="center left", bbox_to_anchor=(1, 0.5))


def draw_sweep(path: Path, rows: list[Row]) -> None:
    with picture(path, 12, 6.5) as figure:
        *panels, failures, key = figure.subplots(2, 3).flat
        for axes, quantity in zip(panels, _LABELS):
            _draw_errors(axes, rows, quantity, "value")
        for name, own in _by_estimator(rows).items():
            shares = [100 * row["failed_share"] for row in own]
            failures.plot(
                _places(failures, own, "value"),
                shares,
                color=COLOURS[name],
                marker=_MARKERS[name],
                markersize=4.5,
            )
        failures.set(ylabel="failed trials (%)", ylim=(-3, 103))
        for axes in (*panels, failures):
            axes.set_xlabel(literal(rows[0]["key"]))
        key.axis("off")
        key.legend(handles=_legend(rows), loc="center", title=f"{rows[0]['trials']} trials a point")
