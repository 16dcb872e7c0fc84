"""The errors that the module raises on purpose."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A value or file that cannot be used. The message names the cause and the cure."""


class RunError(RuntimeError):
    """A job that started and could not finish."""


def shown(value: object) -> str:
    """A user's value, quoted and short enough for one line."""
    text = repr(value) if not isinstance(value, int) or abs(value) < 10**30 else "a huge number"
    return text if len(text) <= 60 else text[:57] + "..."


def nearest(name: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(name[:100], list(known), n=1, cutoff=0)[0]


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """A block's integer parameter; GRC may hand it over as a float such as 1e3."""
    if hasattr(value, "__index__"):
        value = value.__index__()
    if not isinstance(value, int | float) or not low <= value <= high or value != int(value):
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {shown(value)}")
    return int(value)
