"""Orbit files: TLE, 3LE, and OMM as CSV, JSON, XML or KVN."""

import math
import re
import xml.etree.ElementTree as ElementTree
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sgp4.api import WGS72, Satrec
from sgp4.io import compute_checksum

from ..errors import InputError, nearest, shown
from ..text import parse_json, parse_number, parse_table, read_text
from ..times import format_utc, parse_utc

LIMIT_BYTES = 64 << 20
_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_NUMBERS = ("MEAN_MOTION", "ECCENTRICITY", *_ANGLES, "BSTAR")
_SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)


@dataclass(frozen=True)
class Orbit:
    name: str
    number: int
    model: Satrec
    text: str  # These elements alone, in a form that `parse` reads.

    @property
    def epoch_julian_day(self) -> float:
        return float(self.model.jdsatepoch + self.model.jdsatepochF)


def read(path: Path) -> list[Orbit]:
    return parse(read_text(path, LIMIT_BYTES), str(path))


def parse(text: str, name: str) -> list[Orbit]:
    start = text.lstrip()[:1]
    if start == "<":
        records = _xml_records(text, name)
    elif start in ("[", "{"):
        found = parse_json(text, name)
        records = [
            (f"object {k + 1}", one) for k, one in enumerate(found if start == "[" else [found])
        ]
    elif re.search(r"^ *MEAN_MOTION *=", text, re.MULTILINE):
        records = _kvn_records(text)
    elif re.search("MEAN.MOTION", text[:10000].upper()):
        records = [(f"line {line}", row) for line, row in parse_table(text, name, "mean_motion")]
    else:
        records = []
    orbits = [_from_omm(one, f"{name}, {place}") for place, one in records] or _from_tles(
        text, name
    )
    if not orbits:
        raise InputError(f"{name} holds no orbit; give TLE, 3LE, or OMM as CSV, JSON, XML or KVN")
    return orbits


def select(orbits: list[Orbit], wanted: str, key: str) -> list[Orbit]:
    """The satellites of that name or catalogue number."""
    name = " ".join(wanted.upper().split())
    number = (
        _catalogue_number(name) if re.fullmatch(r"[0-9]{1,9}|[A-HJ-NP-Z][0-9]{4}", name) else None
    )
    found = [one for one in orbits if one.number == number or one.name.upper() == name]
    if not found:
        meant = nearest(name, (one.name for one in orbits))
        raise InputError(f"{key} {shown(wanted)} is not in the file; the nearest is {shown(meant)}")
    return found


def newest(orbits: list[Orbit]) -> list[Orbit]:
    """One set of elements for each satellite."""
    by_age = sorted(orbits, key=lambda one: one.epoch_julian_day)
    return list({(one.number, one.name): one for one in by_age}.values())


def pick(orbits: list[Orbit], wanted: str | None, key: str) -> Orbit:
    found = newest(orbits if wanted is None else select(orbits, wanted, key))
    if len(found) > 1:
        some = ", ".join(f"{shown(one.name)} ({one.number})" for one in found[:3])
        raise InputError(
            f"{len(found)} satellites fit; set {key} to one name or number, such as {some}"
        )
    return found[0]


def _catalogue_number(field: str) -> int:
    """In Alpha-5, a letter other than I and O stands for the ten thousands from 10 up."""
    if field[0].isalpha():
        return (10 + "ABCDEFGHJKLMNPQRSTUVWXYZ".index(field[0])) * 10000 + int(field[1:])
    return int(field)


def _printable(name: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


def _xml_records(text: str, name: str) -> list[tuple[str, Any]]:
    if "<!DOCTYPE" in text:  # Its entities could expand without bound.
        raise InputError(f"{name} has a DOCTYPE, which no OMM needs; remove it")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*(<\?xml[^>]*>)?", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is not valid XML: {error}") from None
    return [
        (f"segment {k + 1}", {leaf.tag.rpartition("}")[2]: leaf.text for leaf in segment.iter()})
        for k, segment in enumerate(root.iterfind(".//{*}segment"))
    ]


def _kvn_records(text: str) -> list[tuple[str, Any]]:
    records: list[tuple[str, dict[str, str]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        if not equals or key.startswith("COMMENT"):
            continue
        if not records or key in records[-1][1]:
            records.append((f"line {number}", {}))
        records[-1][1][key] = value if key == "OBJECT_NAME" else value.partition("[")[0]
    return list(records)


def _parse_epoch(text: str, place: str) -> datetime:
    try:  # CCSDS allows the day of the year.
        return datetime.strptime(text.rstrip("Z"), "%Y-%jT%H:%M:%S.%f").replace(tzinfo=UTC)
    except ValueError:
        return parse_utc(text, f"{place}: EPOCH")


def _from_omm(record: Any, place: str) -> Orbit:
    if not isinstance(record, dict):
        raise InputError(f"{place} is not an OMM record")
    given = {key.upper(): str(value).strip() for key, value in record.items() if value is not None}
    if "SGP" not in (given.get("MEAN_ELEMENT_THEORY") or "SGP4").upper():
        raise InputError(f"{place}: these are not SGP4 elements; get a TLE or an SGP4 OMM")
    given["NORAD_CAT_ID"] = given.get("NORAD_CAT_ID") or "0"
    values = {}
    for key in (*_NUMBERS, "NORAD_CAT_ID"):
        try:
            values[key] = parse_number(given.get(key, ""))
        except ValueError:
            values[key] = math.nan
        if not abs(values[key]) < 1e10:
            raise InputError(f"{place}: {key} must be a number, not {shown(given.get(key, ''))}")
    epoch, number = _parse_epoch(given.get("EPOCH", ""), place), int(values["NORAD_CAT_ID"])
    inclination, node, pericentre, anomaly = (math.radians(values[key]) for key in _ANGLES)
    # The catalogue number stays out of the model, which cannot hold the longer ones.
    model = Satrec()
    model.sgp4init(
        *(WGS72, "i", 0, (epoch - _SGP4_EPOCH).total_seconds() / 86400, values["BSTAR"], 0, 0),
        *(values["ECCENTRICITY"], pericentre, inclination, anomaly),
        *(values["MEAN_MOTION"] * math.tau / 1440, node),
    )
    if not (0 <= values["ECCENTRICITY"] < 1 and 0 < values["MEAN_MOTION"] < 20):
        raise InputError(f"{place}: ECCENTRICITY and MEAN_MOTION describe no orbit of the Earth")
    name = _printable(given.get("OBJECT_NAME", "")) or str(number)
    lines = {"OBJECT_NAME": name, "EPOCH": format_utc(epoch), **values}
    return Orbit(name, number, model, "".join(f"{key} = {value}\n" for key, value in lines.items()))


def _check_tle_line(line: str, place: str) -> None:
    points = (23, 34) if line[0] == "1" else (11, 20, 37, 46, 54)
    if len(line) < 68 or not line.isascii() or any(line[column] != "." for column in points):
        raise InputError(
            f"{place}: the TLE's columns are out of place; copy it again with its spaces"
        )
    if line[68:69].isdigit() and int(line[68]) != compute_checksum(line):
        raise InputError(f"{place}: the TLE's checksum is wrong; copy the line again")


def _from_tles(text: str, name: str) -> list[Orbit]:
    lines = [(k, line.strip()) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    orbits, title = [], ""
    remaining = iter(lines)
    for number, first in remaining:
        if not (first[:2] in ("1 ", "2 ") and len(first) > 30):
            title = _printable(first.removeprefix("0 "))
            continue
        next_number, second = next(remaining, (number, ""))
        if first[0] != "1" or second[:2] != "2 " or first[2:7] != second[2:7]:
            raise InputError(f"{name}, line {number}: a TLE needs its lines 1 and 2, in that order")
        _check_tle_line(first, f"{name}, line {number}")
        _check_tle_line(second, f"{name}, line {next_number}")
        try:
            catalogue = _catalogue_number(first[2:7].replace(" ", "0"))
            model = Satrec.twoline2rv(first[:69], second[:69])
        except ValueError:
            raise InputError(f"{name}, line {number}: this is no TLE; copy it again") from None
        title = title or str(catalogue)
        orbits.append(Orbit(title, catalogue, model, f"0 {title}\n{first}\n{second}\n"))
        title = ""
    return orbits
