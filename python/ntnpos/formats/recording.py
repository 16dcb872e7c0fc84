"""A recording's samples, whatever the container, read a piece at a time."""

import io
import math
import os
import select
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import IO, Any

import numpy as np

from .sample_types import as_numbers, full_scale_of

LONGEST_GAP_S = 86400  # A larger step means that the counter or clock was set.
_LARGEST_READ_BYTES = 4 << 20
_EXCERPT_BYTES = 1 << 17
_WIDEST_SAMPLE_BYTES = 16
_PIPE_WAIT_S = 0.1  # A silent pipe must not keep the flowgraph from stopping.


@dataclass(frozen=True)
class Capture:
    """A run of samples with no gap and no retuning in it."""

    byte_offset: int = 0
    samples: int | None = None  # None runs to the end.
    index: int = 0  # Its first sample's place in time, with lost samples counted.
    frequency_hz: float | None = None
    posix_s: Fraction | None = None  # Its first sample's date, if that is stated.
    is_counted: bool = False  # A sample counter gave `index`, more exactly than a date can.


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
    is_simulated: bool = False  # `ntnpos simulate` wrote it.
    full_scale: float | None = None  # If the numbers do not fill their type.
    samples_before: int = 0  # In the earlier files of a recording that was split.
    sha512: str | None = None
    head: bytes = b""  # What the search for a header has already taken from a pipe.

    @property
    def sample_bytes(self) -> int:
        return 2 * self.component.itemsize * self.channels

    def samples_in(self, capture: Capture) -> int:
        """0 where a pipe leaves it unknown."""
        if capture.samples is not None:
            return capture.samples
        return max(0, (self.data_bytes or 0) - capture.byte_offset) // self.sample_bytes


@dataclass(frozen=True)
class Piece:
    count: int
    index: int
    frequency_hz: float | None


@dataclass(frozen=True)
class PlainFile:
    """One run of samples that the kernels can read where it lies."""

    descriptor: int
    byte_offset: int
    samples: int
    int16_scale: float  # 0 for float32.


class _Bytes:
    """A file or a pipe, read at offsets that never go back."""

    def __init__(self, file: IO[bytes], head: bytes) -> None:
        self.file, self._head = file, head
        self.is_pipe, self._position = not file.seekable(), len(head)

    def read_into(self, buffer: memoryview, offset: int) -> int | None:
        """The count of bytes: 0 at the end, and None if a pipe has nothing yet."""
        if held := self._head[offset : offset + len(buffer)]:
            buffer[: len(held)] = held
            return len(held)
        if not self.is_pipe:
            self.file.seek(offset)
            return self.file.readinto(buffer)  # type: ignore[attr-defined]
        if not select.select([self.file], [], [], _PIPE_WAIT_S)[0]:
            return None
        unwanted = offset - self._position
        count = self.file.readinto(buffer[: unwanted or None])  # type: ignore[attr-defined]
        self._position += count or 0
        return None if unwanted and count else count


class SampleReader:
    """Integers come out scaled to ±1."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._bytes = recording, _Bytes(recording.open_data(), recording.head)
        size = math.inf if recording.data_bytes is None else recording.data_bytes
        self._captures = [c for c in recording.captures if c.samples != 0 and c.byte_offset < size]
        self._capture, self._read, self._leftover = 0, 0, b""
        self._scale = np.float32(1 / (recording.full_scale or full_scale_of(recording.component)))
        self._is_plain = recording.component == np.float32 and recording.channels == 1
        self.is_pipe = self._bytes.is_pipe
        self.excerpt = b""  # The first bytes of samples that are not silence.

    @property
    def next_index(self) -> int | None:
        """The next sample's place in time; None at the end."""
        if self._capture == len(self._captures):
            return None
        return self._captures[self._capture].index + self._read

    def plain_file(self) -> PlainFile | None:
        """Valid until `close`. None for pipes, packed files, gaps, and the rarer sample types."""
        recording, file = self._recording, getattr(self._bytes.file, "raw", self._bytes.file)
        if not isinstance(file, io.FileIO) or self.is_pipe or len(self._captures) != 1:
            return None
        (capture,) = self._captures
        count = recording.samples_in(capture)
        unread = (
            os.fstat(file.fileno()).st_size - capture.byte_offset - count * recording.sample_bytes
        )
        is_whole = unread == 0 or (unread > 0 and capture.samples is not None)
        is_known = recording.component in (np.float32, np.int16) and recording.channels == 1
        if not (is_whole and is_known) or recording.swap_iq or capture.index:
            return None
        scale = 0 if self._is_plain else float(self._scale)
        return PlainFile(file.fileno(), capture.byte_offset, count, scale)

    def read_into(self, out: np.ndarray) -> Piece | None:
        """None at the end. A piece may be empty."""
        if (index := self.next_index) is None:
            return None
        capture, sample_bytes = self._captures[self._capture], self._recording.sample_bytes
        wanted = min(len(out), max(1, _LARGEST_READ_BYTES // sample_bytes))
        if capture.samples is not None:
            wanted = min(wanted, capture.samples - self._read)

        raw = (
            out[:wanted].view(np.uint8)
            if self._is_plain
            else np.empty(wanted * sample_bytes, np.uint8)
        )
        held, done_bytes = len(self._leftover), self._read * sample_bytes
        raw[:held] = np.frombuffer(self._leftover, np.uint8)
        fresh = self._bytes.read_into(raw[held:].data, capture.byte_offset + done_bytes + held)
        if fresh is None:
            return Piece(0, index, capture.frequency_hz)
        count = (held + fresh) // sample_bytes
        self._leftover = raw[count * sample_bytes : held + fresh].tobytes()
        self._keep_excerpt(raw[: count * sample_bytes], done_bytes)
        self._convert(raw[: count * sample_bytes], out[:count])
        self._read += count
        if not fresh or self._read == capture.samples:
            if self._leftover:
                warnings.warn(
                    f"{self._recording.name} ends within a sample; is its type right?", stacklevel=2
                )
            self._capture = self._capture + 1 if fresh else len(self._captures)
            self._read, self._leftover = 0, b""
        return Piece(count, index, capture.frequency_hz)

    def _keep_excerpt(self, raw: np.ndarray, done_bytes: int) -> None:
        if not self.excerpt:
            if not raw.any():
                return
            # It starts where a sample would, whatever the true type is.
            first = int((raw != 0).argmax())
            raw = raw[first + -(done_bytes + first) % _WIDEST_SAMPLE_BYTES :]
        if room := _EXCERPT_BYTES - len(self.excerpt):
            self.excerpt += raw[:room].tobytes()

    def _convert(self, raw: np.ndarray, out: np.ndarray) -> None:
        recording, pairs = self._recording, out.view(np.float32).reshape(-1, 2)
        with np.errstate(all="ignore"):
            if not self._is_plain:
                values = as_numbers(raw, recording.component).reshape(-1, recording.channels, 2)
                chosen = values[:, recording.channel]
                np.multiply(chosen, self._scale, out=pairs, dtype=np.float32, casting="unsafe")
            if recording.swap_iq:
                np.conjugate(out, out=out)

    def close(self) -> None:
        self._bytes.file.close()
