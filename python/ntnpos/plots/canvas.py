"""What all pictures share."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..formats.output import write_whole

_STYLE: Any = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.alpha": 0.25,
    "legend.frameon": False,
}


@contextmanager
def picture(path: Path, width_in: float, height_in: float) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE):
        figure = Figure((width_in, height_in), dpi=110, layout="constrained")
        yield figure
        image = io.BytesIO()
        figure.savefig(image, format=path.suffix[1:].lower())
    write_whole(path, image.getvalue(), "replace")


def literal(text: object) -> str:
    """Users' text, safe from being read as a formula."""
    return str(text).replace("$", r"\$")
