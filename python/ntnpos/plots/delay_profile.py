"""A frame's power against its arrival time."""

from pathlib import Path
from typing import Any

import numpy as np

from .canvas import picture

_MARGIN_SAMPLES = 40


def draw_delay_profile(path: Path, profile: np.ndarray, arrival: dict[str, Any]) -> None:
    first, strongest = arrival["first_path_sample"], arrival["strongest_path_sample"]
    places, powers = profile[
        (profile[:, 0] > first - _MARGIN_SAMPLES) & (profile[:, 0] < strongest + _MARGIN_SAMPLES)
    ].T
    with picture(path, 7, 3.6) as figure:
        axes = figure.subplots()
        axes.plot(places, 10 * np.log10(powers / profile[:, 1].max()), color="k", linewidth=1)
        axes.axvline(first, color="#009E73", label=f"first path, {first:.2f}")
        axes.axvline(
            strongest, color="#D55E00", linestyle="--", label=f"strongest path, {strongest:.2f}"
        )
        axes.set(
            title="Delay profile of the first frame",
            xlabel="frame start (sample)",
            ylabel="power (dB)",
        )
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.legend()
