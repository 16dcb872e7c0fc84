"""Files that we write: unbuffered, so that a killed run leaves whole records."""

import contextlib
import os
from pathlib import Path

from ..errors import InputError, RunError


def check_writable(path: Path) -> None:
    """Refuse early, so that a long job does not end on a mistyped folder."""
    if not os.path.isdir(path.parent):
        raise InputError(f"cannot write {path}: there is no folder {path.parent}; make it first")
    if os.path.isdir(path) or not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(
            f"cannot write {path}: it is a folder or is protected; choose another name"
        )


def set_aside(path: Path, empty_bytes: int = 0) -> None:
    """Keep an earlier file of this name as NAME~, unless it is no larger than an empty one."""
    if path.is_file() and path.stat().st_size > empty_bytes:
        target = path.resolve()
        target.replace(target.with_name(target.name + "~"))


class OutputFile:
    """A file that grows piece by piece, and is whole after each.

    Args:
        earlier: What becomes of an earlier file: "keep" sets it aside, "replace" or "continue".
        header: What opens the document.
        footer: What closes it; it is written anew after each piece.
    """

    def __init__(
        self, path: Path, earlier: str = "keep", header: str = "", footer: str = ""
    ) -> None:
        check_writable(path)
        self.path, self._footer = path, footer.encode()
        try:
            if earlier == "keep":
                set_aside(path, len(header + footer))
            self._file = open(path, "ab" if earlier == "continue" else "wb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise InputError(
                f"cannot write {path}: {error.strerror}; choose another name"
            ) from None
        self._size = os.fstat(self._file.fileno()).st_size
        self.append(header)

    def append(self, data: str | bytes | memoryview) -> None:
        piece = memoryview(data.encode() if isinstance(data, str) else data)
        try:
            if self._file.closed:  # The flowgraph was started again.
                self._file = open(self.path, "r+b", buffering=0)  # noqa: SIM115
            if self._file.seekable():
                self._file.seek(self._size)
            rest = (
                memoryview(bytes(piece) + self._footer)
                if self._footer and self._file.seekable()
                else piece
            )
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            with contextlib.suppress(OSError, ValueError):
                self._file.truncate(self._size)
                os.pwrite(self._file.fileno(), self._footer, self._size)
            raise RunError(
                f"cannot write {self.path}: {error.strerror}; make room or write elsewhere"
            ) from None
        self._size += len(piece)

    def close(self) -> None:
        if not self._file.closed and not self._file.seekable():
            with contextlib.suppress(OSError):
                self._file.write(self._footer)
        self._file.close()


def write_whole(path: Path, data: str | bytes, earlier: str = "keep") -> None:
    with contextlib.closing(OutputFile(path, earlier)) as file:
        file.append(data)
