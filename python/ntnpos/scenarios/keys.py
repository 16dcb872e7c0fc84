"""The kinds of value that a scenario key takes. Each checks a value and returns it clean."""

import math
import numbers
from collections.abc import Callable
from typing import Any

from ..errors import InputError, shown

Check = Callable[[Any, str], Any]


def _refuse(key: str, wanted: str, value: object) -> InputError:
    return InputError(f"{key} must be {wanted}, not {shown(value)}")


def _is_number_within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and low <= value <= high  # type: ignore[operator]


def number(low: float, high: float) -> Check:
    def check(value: Any, key: str) -> float:
        if not _is_number_within(value, low, high):
            raise _refuse(key, f"a number from {low:g} to {high:g}", value)
        return float(value)

    return check


def integer(low: int, high: int) -> Check:
    def check(value: Any, key: str) -> int:
        if not _is_number_within(value, low, high) or value != math.floor(value):
            raise _refuse(key, f"a whole number from {low} to {high}", value)
        return int(value)

    return check


def several(count: int, each: Check) -> Check:
    def check(value: Any, key: str) -> tuple:
        value = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(value, list | tuple) or len(value) != count:
            raise _refuse(key, f"a list of {count} numbers", value)
        return tuple(each(item, f"each of {key}") for item in value)

    return check


def vector(limit: float) -> Check:
    return several(3, number(-limit, limit))


def direction(value: Any, key: str) -> tuple:
    components = vector(1e9)(value, key)
    length = math.hypot(*components)
    if length < 1e-9:
        raise InputError(f"{key} is zero; give the direction of travel, such as [1, 0, 0]")
    is_unit = abs(length - 1) < 1e-12  # So that a stored scenario reads back to the last bit.
    return components if is_unit else tuple(component / length for component in components)


def choice(*options: str) -> Check:
    def check(value: Any, key: str) -> str:
        word = value.strip().lower().replace("-", "_") if isinstance(value, str) else None
        if word not in options:
            raise _refuse(key, "one of " + ", ".join(options), value)
        return str(word)

    return check


def flag(value: Any, key: str) -> bool:
    word = str(value).lower() if isinstance(value, bool | str) else None
    if word not in ("true", "false"):
        raise _refuse(key, "true or false", value)
    return word == "true"


def text(value: Any, key: str) -> str:
    if not isinstance(value, str) and not _is_number_within(value, 0, 1e12):
        raise _refuse(key, "text in quotes", value)
    return str(value)
