"""The satellite outage file: every GPS outage that is past, under way or forecast, in XML."""

import re
from datetime import datetime
from xml.etree.ElementTree import Element

from ...inputs import InputError
from ...inputs.errors import quoted
from ...inputs.xml import has_tag, parse_xml
from .notice import Contents, Notice, Reason, gps_name, on_day

# Each kind of row, and the kinds of NANU that can stand behind it. Any other reads as the first of them.
_ROWS = {
    "historical": ("FCSTSUMM", "UNUSABLE", "UNUNOREF"),
    "current": ("UNUSUFN", "DECOM", "LAUNCH", "FCSTEXTD", "FCSTUUFN"),
    "predicted": ("FCSTDV", "FCSTMX", "FCSTRESCD"),
}
_BEGUN = (*_ROWS["historical"], "UNUSUFN")
_CLOCK = ("hr", "min", "sec")


def recognises(text: str) -> bool:
    return has_tag(text, "GPSISFILE")


def read(text: str, contents: Contents) -> None:
    path, made, rows = contents.path, None, []
    for row in parse_xml(text, path).iterfind(".//*"):
        try:
            if row.tag == "creation":
                made = on_day(_whole(row, "year"), _whole(row, "doy"), *(_whole(row, each, 0) for each in _CLOCK))
            elif row.tag in _ROWS or "svid" in row.attrib:
                rows.append(_notice(row, path))
            elif row.tag != "reference":
                contents.pass_over(Reason.NO_SATELLITE, f"the element {quoted(row.tag)}", None)
        except InputError as error:
            row_name = f"the row of NANU {quoted(row.get('reference'))}" if row.get("reference") else quoted(row.tag)
            raise InputError(f"{row_name}: {error.cause}", path, kind="damaged") from None
    # A file without its date is at least as recent as the outages that it reports as begun.
    made = made or max((each.start for each in rows if each.start and each.kind in _BEGUN), default=None)
    contents.found("SOF", "G", made, len(rows))
    contents.notices += rows


def _whole(row: Element, name: str, default: int | None = None) -> int:
    if not (text := row.attrib.get(name, "").strip()) and default is not None:
        return default
    if not re.fullmatch("[0-9]{1,9}", text):
        raise InputError(f"{name.upper()} must be a whole number, not {quoted(text)}")
    return int(text)


def _notice(row: Element, path: str) -> Notice:
    def moment(which: str) -> datetime:
        return on_day(*(_whole(row, f"{which}_{part}") for part in ("year", "doy", *_CLOCK)))

    has_end = row.tag == "historical" or any(value for key, value in row.attrib.items() if key.startswith("end_"))
    kinds = _ROWS.get(row.tag, _ROWS["predicted"]) if has_end else _ROWS["current"]
    kind = row.attrib.get("type", "").strip().upper()
    return Notice(
        _whole(row, "reference"),
        kind if kind in kinds else kinds[0],
        gps_name(row.attrib.get("svid", "")),
        moment("start"),
        moment("end") if has_end else None,
        path,
        None,
        spacecraft=_whole(row, "svn", 0) or None,
    )
