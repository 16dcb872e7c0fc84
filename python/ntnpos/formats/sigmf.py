"""SigMF metadata, read as leniently as people write it, and written strictly."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

from ..errors import InputError, shown
from ..text import parse_json
from .recording import Capture, Recording, component_type

LIMIT_BYTES = 32 << 20
_SCENARIO_KEY = "ntnpos:scenario"
_EXTENSION = {"name": "ntnpos", "version": "1.0.0", "optional": True}

# From the name in `core:dataset`, if any, to a way to open the samples, and their size in bytes.
DataFinder = Callable[[str | None], tuple[Callable[[], IO[bytes]], int | None]]


def metadata(sample_rate_hz: float, carrier_hz: float, scenario: dict, description: str) -> str:
    fields = {
        "core:datatype": "cf32_le",
        "core:sample_rate": sample_rate_hz,
        "core:version": "1.2.0",
        "core:recorder": "gr-ntnpos",
        "core:description": description,
        "core:extensions": [_EXTENSION],
        _SCENARIO_KEY: scenario,
    }
    captures = [{"core:sample_start": 0, "core:frequency": carrier_hz}]
    return json.dumps({"global": fields, "captures": captures, "annotations": []}, indent=1) + "\n"


def _field(table: dict, key: str) -> Any:
    return table.get(f"core:{key}", table.get(key))


def _number(table: dict, key: str, name: str, low: float = 0, high: float = 1e15) -> float | None:
    value = _field(table, key)
    if value is None or value == "":
        return None
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not low <= number <= high:
        raise InputError(
            f"{name}: core:{key} must be a number from {low:g} to {high:g}, not {shown(value)}"
        )
    return number


def _count(table: dict, key: str, name: str, default: int = 0, high: float = 1e15) -> int:
    number = _number(table, key, name, high=high)
    return default if number is None else int(number)


def _captures(listed: Any, fields: dict, recording: Recording) -> tuple[Capture, ...]:
    name = recording.name
    listed = [listed] if isinstance(listed, dict) else listed or [{}]
    if not isinstance(listed, list) or not all(isinstance(one, dict) for one in listed):
        raise InputError(f"{name}: captures must be a list of objects")
    listed = sorted(listed, key=lambda one: _count(one, "sample_start", name))
    starts = [_count(one, "sample_start", name) for one in listed]
    offset = _count(fields, "offset", name)
    starts = [start - offset for start in starts] if starts[0] >= offset else starts
    trailing = _count(fields, "trailing_bytes", name)

    captures: list[Capture] = []
    frequency_hz, first_index = _number(fields, "frequency", name, -1e15), None
    header_bytes = lost = 0
    if starts[0] > 0:  # Samples that no capture describes are still samples.
        captures.append(Capture(0, starts[0], 0, _number(listed[0], "frequency", name, -1e15)))
    for one, start, end in zip(listed, starts, [*starts[1:], None]):
        header_bytes += _count(one, "header_bytes", name)
        frequency_hz = _number(one, "frequency", name, -1e15) or frequency_hz
        if (
            global_index := _count(one, "global_index", name, -1, 2**64)
        ) >= 0 or first_index is None:
            shift = global_index - start if global_index >= 0 else 0
            first_index = shift if first_index is None else first_index
            lost = max(lost, shift - first_index)
        byte_offset = header_bytes + start * recording.sample_bytes
        if end is None and trailing and recording.data_bytes is not None:
            end = (
                start
                + max(0, recording.data_bytes - trailing - byte_offset) // recording.sample_bytes
            )
        if recording.data_bytes is None or byte_offset < recording.data_bytes:
            captures.append(
                Capture(
                    byte_offset, None if end is None else end - start, start + lost, frequency_hz
                )
            )
    return tuple(captures)


def parse(text: str, name: str, find_data: DataFinder, datatype: str | None) -> Recording:
    document = parse_json(text, name)
    fields = document.get("global") if isinstance(document, dict) else None
    if not isinstance(fields, dict):
        raise InputError(f'{name} has no "global" object, so it is not SigMF metadata')
    datatype = datatype or _field(fields, "datatype")
    if datatype is None:
        raise InputError(f"{name} has no core:datatype; give it with --format")
    dataset, scenario = _field(fields, "dataset"), fields.get(_SCENARIO_KEY)
    open_data, data_bytes = find_data(dataset if isinstance(dataset, str) else None)
    recording = Recording(
        name,
        open_data,
        component_type(datatype, name),
        _number(fields, "sample_rate", name, high=1e12) or 0.0,
        data_bytes=data_bytes,
        channels=_count(fields, "num_channels", name, high=4096) or 1,
        scenario=scenario if isinstance(scenario, dict) else None,
    )
    return replace(recording, captures=_captures(document.get("captures"), fields, recording))
