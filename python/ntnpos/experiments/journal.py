"""A sweep's finished work on disk, so that a killed sweep resumes."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..formats.output import OutputFile
from ..formats.tables import json_line

FORMAT = 1


class Journal:
    """JSON lines: first what the sweep is, then one line for each finished job."""

    def __init__(self, path: Path, sweep: dict[str, Any], restart: bool) -> None:
        self._path, header = path, json_line({"format": FORMAT, **sweep})
        whole_bytes = 0 if restart or not path.is_file() else self._whole_bytes(header.encode())
        if whole_bytes:
            with open(path, "r+b") as file:
                file.truncate(whole_bytes)
        self._file = OutputFile(path, "continue" if whole_bytes else "keep")
        if not whole_bytes:
            self._file.append(header)

    def _whole_bytes(self, header: bytes) -> int:
        """Up to where a kill or a crash cut the file."""
        with open(self._path, "rb") as file:
            first = file.readline()
            if not first.endswith(b"\n"):
                return 0
            if first != header:
                raise InputError(
                    f"{self._path} holds the trials of another sweep; choose another "
                    "--output, or add --force to start afresh"
                )
            size = len(first)
            for line in file:
                try:
                    json.loads(line)["point"]
                except (ValueError, TypeError, KeyError):
                    break
                size += len(line) if line.endswith(b"\n") else 0
        return size

    def entries(self) -> Iterator[dict[str, Any]]:
        with open(self._path, "rb") as file:
            file.readline()
            yield from map(json.loads, file)

    def add(self, entry: dict[str, Any]) -> None:
        self._file.append(json_line(entry))

    def close(self) -> None:
        self._file.close()
