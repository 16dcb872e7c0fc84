"""A recording's samples, whatever the container, read a piece at a time."""

import re
import select
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from ..errors import InputError, shown

_LARGEST_READ_BYTES = 4 << 20
_PIPE_WAIT_S = 0.1  # A silent pipe must not keep the flowgraph from stopping.


@dataclass(frozen=True)
class Capture:
    byte_offset: int = 0
    samples: int | None = None  # None runs to the end.
    index: int = 0  # Its first sample's place in time, with lost samples counted.
    frequency_hz: float | None = None


@dataclass(frozen=True)
class Recording:
    name: str
    open_data: Callable[[], IO[bytes]]
    component: np.dtype  # Of I, and of Q.
    sample_rate_hz: float = 0.0  # 0 if the recording does not say.
    captures: tuple[Capture, ...] = (Capture(),)
    data_bytes: int | None = None
    channels: int = 1
    channel: int = 0
    swap_iq: bool = False
    scenario: dict[str, Any] | None = None

    @property
    def sample_bytes(self) -> int:
        return 2 * self.component.itemsize * self.channels


def component_type(datatype: object, name: str) -> np.dtype:
    """From a SigMF datatype, or a raw format's name. Without a byte order it is little-endian."""
    word = str(datatype).strip().lower()
    word = {"cfile": "cf32", "fc32": "cf32"}.get(word, re.sub("^(cs|sc)", "ci", word))
    if parts := re.fullmatch(r"c([iu](?:8|16|32|64)|f(?:16|32|64))(_le|_be)?", word):
        return np.dtype(
            (">" if parts[2] == "_be" else "<") + parts[1][0] + str(int(parts[1][1:]) // 8)
        )
    if re.match(r"r[fiu]\d", word):
        raise InputError(f"{name} holds real samples ({word}); record I and Q")
    raise InputError(
        f"{name}: unknown sample type {shown(datatype)}; use one such as cf32, cs16 or cu8"
    )


@dataclass(frozen=True)
class Piece:
    count: int
    index: int
    frequency_hz: float | None


class SampleReader:
    """Integers come out scaled to ±1."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._file = recording, recording.open_data()
        self._is_pipe = not self._file.seekable()
        self._capture, self._read, self._leftover = 0, 0, b""
        self._is_plain = recording.component == np.float32 and recording.channels == 1

    def read_into(self, out: np.ndarray) -> Piece | None:
        """None at the end. A piece may be empty."""
        recording = self._recording
        if self._capture == len(recording.captures):
            return None
        capture = recording.captures[self._capture]
        if self._is_pipe and not select.select([self._file], [], [], _PIPE_WAIT_S)[0]:
            return Piece(0, 0, None)
        if not self._is_pipe and self._read == 0 and not self._leftover:
            self._file.seek(capture.byte_offset)
        wanted = min(len(out), max(1, _LARGEST_READ_BYTES // recording.sample_bytes))
        if capture.samples is not None:
            wanted = min(wanted, capture.samples - self._read)

        raw = (
            out[:wanted].view(np.uint8)
            if self._is_plain
            else np.empty(wanted * recording.sample_bytes, np.uint8)
        )
        held = len(self._leftover)
        raw[:held] = np.frombuffer(self._leftover, np.uint8)
        fresh = self._file.readinto(raw[held:].data) or 0  # type: ignore[attr-defined]
        count = (held + fresh) // recording.sample_bytes
        self._leftover = raw[count * recording.sample_bytes : held + fresh].tobytes()
        self._convert(raw[: count * recording.sample_bytes], out[:count])
        piece = Piece(count, capture.index + self._read, capture.frequency_hz)
        self._read += count
        if not fresh or self._read == capture.samples:
            if self._leftover:
                warnings.warn(
                    f"{recording.name} ends within a sample; is its type right?", stacklevel=2
                )
            self._capture, self._read, self._leftover = self._capture + 1, 0, b""
        return piece

    def _convert(self, raw: np.ndarray, out: np.ndarray) -> None:
        recording, pairs = self._recording, out.view(np.float32).reshape(-1, 2)
        if not self._is_plain:
            kind, half = recording.component.kind, 2.0 ** (8 * recording.component.itemsize - 1)
            values = raw.view(recording.component).reshape(-1, recording.channels, 2)[
                :, recording.channel
            ]
            if kind == "u":  # Flipping the top bit takes off the middle value, with no rounding.
                values = (values ^ values.dtype.type(half)).view(f"i{values.itemsize}")
            with np.errstate(all="ignore"):
                np.multiply(
                    values,
                    np.float32(1 if kind == "f" else 1 / half),
                    out=pairs,
                    dtype=np.float32,
                    casting="unsafe",
                )
        if recording.swap_iq:
            np.conjugate(out, out=out)

    def close(self) -> None:
        self._file.close()
