"""The satellite outage file: every GPS outage that is past, under way or forecast, in XML."""

import re
from datetime import datetime

from ...inputs import InputError, warn
from ...inputs.errors import quoted
from ..safe_xml import Element, has_tag, parse_xml
from .notice import FINISHED, FORECASTS, MAX_NOTICES, OPEN_ENDED, Notice, gps_name, on_day

# Each kind of row, and the kinds of NANU that can stand behind it. Any other reads as the first of them.
_ROWS = {"historical": FINISHED, "current": OPEN_ENDED[2:] + OPEN_ENDED[:2], "predicted": FORECASTS}


def recognises(text: str) -> bool:
    return has_tag(text, "GPSISFILE")


def read(text: str, path: str) -> list[Notice]:
    rows = [each for each in parse_xml(text, path).descendants() if each.tag not in ("creation", "reference")]
    if len(rows) > MAX_NOTICES:
        raise InputError(f"more than the limit of {MAX_NOTICES:,} notices", path)
    notices = []
    for row in rows:
        if row.tag not in _ROWS and "svid" not in row.attributes:
            warn(f"{path}, line {row.line}: the element {quoted(row.tag)} names no satellite, and is not interpreted.")
            continue
        try:
            notices.append(_notice(row, path))
        except InputError as error:
            raise error.at(path, row.line) from None
    return notices


def _notice(row: Element, path: str) -> Notice:
    def whole(name: str) -> int:
        if not re.fullmatch("[0-9]{1,9}", text := row.attributes.get(name, "").strip()):
            raise InputError(f"{name.upper()} must be a whole number, not {quoted(text)}")
        return int(text)

    def moment(which: str) -> datetime:
        return on_day(*(whole(f"{which}_{part}") for part in ("year", "doy", "hr", "min", "sec")))

    has_end = row.tag == "historical" or any(value for key, value in row.attributes.items() if key.startswith("end_"))
    kinds = _ROWS.get(row.tag, FORECASTS) if has_end else _ROWS["current"]
    kind = row.attributes.get("type", "").strip().upper()
    return Notice(
        whole("reference"),
        kind if kind in kinds else kinds[0],
        gps_name(row.attributes.get("svid", "")),
        moment("start"),
        moment("end") if has_end else None,
        path,
        row.line,
        spacecraft=whole("svn") if row.attributes.get("svn") else None,
    )
