"""Text files as people save them: the one place that decodes input."""

import codecs
import csv
import io
import json
from pathlib import Path
from typing import Any

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, name: str) -> str:
    """UTF-8, -16 or -32, with or without a mark, and with any line ends."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2] and data[:2] != b"\0\0":
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: this is not UTF-8 text; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\u00a0", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit_bytes: int) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(limit_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}; check the path") from None
    if len(data) > limit_bytes:
        raise InputError(f"{path} is over the limit of {limit_bytes >> 10} KiB for such a file")
    return decode(data, str(path))


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply; it is not the file meant") from None
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None


def parse_table(text: str, name: str, column: str) -> list[tuple[int, dict[str, str]]]:
    """Rows by lower-case header, with their line numbers. The header is the line with `column`."""
    lines = text.split("\n")
    for skipped, line in enumerate(lines[:20]):
        for delimiter in ",;\t|":
            header = [_column_name(cell) for cell in line.split(delimiter)]
            if column in header and len(header) > 1:
                return _rows("\n".join(lines[skipped + 1 :]), name, header, delimiter, skipped + 1)
    raise InputError(f"{name} has no header line with the column {column}")


def _column_name(cell: str) -> str:
    return cell.strip().strip('"').strip().lower().replace(" ", "_")


def _rows(
    body: str, name: str, header: list[str], delimiter: str, lines_before: int
) -> list[tuple[int, dict[str, str]]]:
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells, line = [cell.strip() for cell in raw], lines_before + reader.line_num
            if any(cells[len(header) :]):
                raise InputError(f"{name}, line {line}: more cells than the header has columns")
            if any(cells) and not cells[0].startswith("#"):
                rows.append((line, dict(zip(header, cells))))
    except csv.Error as error:
        raise InputError(f"{name}, line {lines_before + reader.line_num}: {error}") from None
    return rows


def parse_number(cell: str) -> float:
    """A cell of a table, where a comma can only be a decimal one."""
    return float(cell.replace("\u2212", "-").replace(",", "."))
