"""Each format of a fix file: its header, one fix as text, and its footer."""

import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from xml.sax.saxutils import escape

from ..positioning.fixes import FORMAT, SCALARS
from .tables import csv_line, json_line

Fix = dict[str, Any]


@dataclass(frozen=True)
class FixFormat:
    render: Callable[[Fix], str]
    header: str = ""
    separator: str = ""
    footer: str = ""
    needs_site: bool = True
    is_one_track: bool = False  # Of several estimators, it takes the last.


_NMEA_FLAGS = {"ok": (1, "A", "A"), "degraded": (6, "V", "E"), "no_fix": (0, "V", "N")}
_AXES = "xyz"
_PAIRS = [(i, j) for i in range(3) for j in range(i, 3)]
_COLUMNS = [
    *("format", "frame", "time_s", "estimator", "status", "reason", "x_m", "y_m", "z_m"),
    *(f"cov_{_AXES[i]}{_AXES[j]}_m2" for i, j in _PAIRS),
    *(key for keys in SCALARS for key in keys[:2]),
    *("snr_bs_db", "snr_sat_db", "latitude_deg", "longitude_deg", "height_m", "utc"),
]


def _csv(fix: Fix) -> str:
    flat = dict(fix)
    if fix["position_m"]:
        flat |= {f"{axis}_m": value for axis, value in zip(_AXES, fix["position_m"])}
        flat |= {f"cov_{_AXES[i]}{_AXES[j]}_m2": fix["position_cov_m2"][i][j] for i, j in _PAIRS}
    return csv_line(flat.get(column) for column in _COLUMNS)


def _geojson(fix: Fix) -> str:
    place = [fix["longitude_deg"], fix["latitude_deg"], fix["height_m"]]
    point = fix["position_m"] and {"type": "Point", "coordinates": place}
    return json_line({"type": "Feature", "geometry": point, "properties": fix})


def _element(tag: str, text: str | None) -> str:
    return f"<{tag}>{escape(text)}</{tag}>" if text else ""


def _summary(fix: Fix) -> str:
    return ": ".join(filter(None, (fix["status"], fix["reason"])))


def _gpx(fix: Fix) -> str:
    if not fix["position_m"]:
        return ""
    return (
        f'<trkpt lat="{fix["latitude_deg"]:.10f}" lon="{fix["longitude_deg"]:.10f}">'
        f"<ele>{fix['height_m']:.5f}</ele>{_element('time', fix['utc'])}"
        f"{_element('desc', _summary(fix))}{_element('src', fix['estimator'])}</trkpt>\n"
    )


def _kml(fix: Fix) -> str:
    if not fix["position_m"]:
        return ""
    when = f"<TimeStamp>{_element('when', fix['utc'])}</TimeStamp>" if fix["utc"] else ""
    name = f"{fix['estimator']} {fix['frame']}"
    return (
        f"<Placemark>{_element('name', name)}{_element('description', _summary(fix))}{when}"
        f"<Point><coordinates>{fix['longitude_deg']:.10f},{fix['latitude_deg']:.10f},"
        f"{fix['height_m']:.5f}</coordinates></Point></Placemark>\n"
    )


def _nmea_angle(degrees: float | None, digits: int, hemispheres: str) -> str:
    if degrees is None:
        return ","
    whole, minutes = divmod(round(abs(degrees) * 60e8), 60 * 10**8)
    return f"{whole:0{digits}}{minutes / 1e8:011.8f},{hemispheres[degrees < 0]}"


def _nmea_sentence(body: str) -> str:
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"


def _nmea(fix: Fix) -> str:
    """GGA and RMC. A degraded fix is marked as estimated, and not as valid."""
    utc = fix["utc"] and datetime.fromisoformat(fix["utc"])
    time = f"{utc or datetime(2000, 1, 1) + timedelta(seconds=fix['time_s']):%H%M%S.%f}"[:-2]
    place = (
        f"{_nmea_angle(fix['latitude_deg'], 2, 'NS')},{_nmea_angle(fix['longitude_deg'], 3, 'EW')}"
    )
    quality, valid, mode = _NMEA_FLAGS[fix["status"]]
    height = "" if fix["height_m"] is None else f"{fix['height_m']:.4f}"
    knots = "" if fix["speed_mps"] is None else f"{abs(fix['speed_mps']) * 3600 / 1852:.3f}"
    date = f"{utc:%d%m%y}" if utc else ""
    return _nmea_sentence(f"GPGGA,{time},{place},{quality},01,,{height},M,0,M,,") + _nmea_sentence(
        f"GPRMC,{time},{valid},{place},{knots},,{date},,,{mode}"
    )


_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_CREATOR = f"gr-ntnpos, fix format {FORMAT}"

FIX_FORMATS = {
    ".jsonl": FixFormat(json_line, needs_site=False),
    ".csv": FixFormat(_csv, csv_line(_COLUMNS), needs_site=False),
    ".geojson": FixFormat(_geojson, '{"type": "FeatureCollection", "features": [\n', ",", "]}\n"),
    ".gpx": FixFormat(
        _gpx,
        f'{_XML}<gpx version="1.1" creator="{_CREATOR}" xmlns="http://www.topografix.com/GPX/1/1">\n'
        "<trk><trkseg>\n",
        footer="</trkseg></trk></gpx>\n",
        is_one_track=True,
    ),
    ".kml": FixFormat(
        _kml,
        f'{_XML}<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{_CREATOR}</name>\n',
        footer="</Document></kml>\n",
    ),
    ".nmea": FixFormat(_nmea, is_one_track=True),
}
