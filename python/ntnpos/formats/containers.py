"""Finds a recording from what the user typed: a SigMF pair or archive, a raw file, or a pipe."""

import itertools
import lzma
import os
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import InputError
from ..text import decode, read_text
from . import sigmf
from .recording import Recording, component_type

META, DATA = ".sigmf-meta", ".sigmf-data"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz")
_RAW = (".cfile", ".cf32", ".fc32", ".cf64", ".cs16", ".sc16", ".ci16", ".cs8", ".ci8", ".cu8")
_MOST_MEMBERS = 10000
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, OSError, zlib.error, lzma.LZMAError)

Data = tuple[Callable[[], IO[bytes]], int | None]


def stem_of(name: str) -> str:
    """The name without a SigMF pair's ending."""
    endings = (META, DATA, ".sigmf-", ".")
    return next((name[: -len(end)] for end in endings if name.lower().endswith(end)), name)


def _file_data(path: str) -> Data:
    if not os.path.exists(path) or os.path.isdir(path) or not os.access(path, os.R_OK):
        raise InputError(f"cannot read the samples in {path}; check that the file is there")
    return lambda: open(path, "rb", buffering=0), os.path.getsize(path) if os.path.isfile(
        path
    ) else None


def _pair(stem: str, datatype: str | None) -> Recording:
    def find_data(dataset: str | None) -> Data:
        beside = dataset and os.path.join(os.path.dirname(stem), os.path.basename(dataset))
        return _file_data(beside if beside and os.path.exists(beside) else stem + DATA)

    return sigmf.parse(
        read_text(Path(stem + META), sigmf.LIMIT_BYTES), stem + META, find_data, datatype
    )


def _members(path: str) -> dict[str, Data]:
    """Nothing is unpacked to disk; each member is read where it lies."""
    if path.lower().endswith(".zip"):
        packed = zipfile.ZipFile(path)
        return {m.filename: (lambda m=m: packed.open(m), m.file_size) for m in packed.infolist()}  # type: ignore[misc]
    tar = tarfile.open(path)  # noqa: SIM115
    files = [member for member in itertools.islice(tar, _MOST_MEMBERS) if member.isfile()]
    return {m.name: (lambda m=m: tar.extractfile(m), m.size) for m in files}  # type: ignore[misc]


def _archive(path: str, datatype: str | None) -> Recording:
    try:
        members = _members(path)
        metas = [
            n for n in members if n.endswith(META) and not PurePosixPath(n).name.startswith("._")
        ]
        if len(metas) != 1:
            raise InputError(
                f"{path} holds {len(metas)} recordings; unpack it with tar, and name one"
            )
        text = members[metas[0]][0]().read(sigmf.LIMIT_BYTES + 1)
    except _DAMAGE:
        raise InputError(f"{path} is damaged, or is no SigMF archive; copy it again") from None
    if len(text) > sigmf.LIMIT_BYTES:
        raise InputError(
            f"the metadata in {path} is over the limit of {sigmf.LIMIT_BYTES >> 20} MiB"
        )

    def find_data(dataset: str | None) -> Data:
        for name in (
            stem_of(metas[0]) + DATA,
            str(PurePosixPath(metas[0]).parent / (dataset or "")),
        ):
            if name in members:
                return members[name]
        raise InputError(f"{path} holds metadata but no samples; pack its {DATA} file too")

    return sigmf.parse(decode(text, path), path, find_data, datatype)


def open_recording(name: str, datatype: str | None = None) -> Recording:
    """`datatype` overrides what the metadata or the extension says."""
    if name == "-":
        if datatype is None:
            raise InputError("standard input needs --format, such as cf32, cs16, cs8 or cu8")
        stdin = sys.stdin.fileno()
        return Recording(
            "standard input",
            lambda: open(os.dup(stdin), "rb", buffering=0),
            component_type(datatype, "--format"),
        )
    stem, exists = stem_of(name), os.path.exists(name) and not os.path.isdir(name)
    if exists and name.lower().endswith(_ARCHIVES):
        return _archive(name, datatype)
    if name.endswith(META) or (os.path.exists(stem + META) and (stem != name or not exists)):
        return _pair(stem, datatype)
    if not exists and os.path.isfile(stem + ".sigmf"):
        return _archive(stem + ".sigmf", datatype)
    open_data, size = _file_data(name)
    suffix = Path(name).suffix.lower()
    if datatype is None and suffix not in _RAW:
        raise InputError(
            f"{name} has no {META} beside it; give --format (cf32, cs16, cs8, cu8) and --rate"
        )
    return Recording(name, open_data, component_type(datatype or suffix[1:], name), data_bytes=size)
