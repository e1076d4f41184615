"""Notice Advisories to Navstar Users, one or many to a file."""

import re
from datetime import datetime, timedelta
from itertools import pairwise

from ...inputs import InputError, warn
from ...inputs.errors import quoted
from ...orbits.timescales import GPS_EPOCH
from .notice import (
    CANCELLATION,
    FINISHED,
    FIRST_USE,
    FORECASTS,
    KINDS,
    MAX_NOTICES,
    NO_OUTAGE,
    OPEN_ENDED,
    Notice,
    day_nearest,
    gps_name,
    on_date,
    stamped,
)

_TITLE = "NOTICE ADVISORY TO NAVSTAR USERS"
_FIELD = re.compile(r"(?m)^(?:\d\. ?)?([A-Z][A-Z ]{1,40}?) ?: ?(.*)$")
_DATE = r"(\d\d?) ?([A-Z]{3}) ?(\d{4})"
_SPELLED_OUT = re.compile(
    rf"PRN ?(\d\d?)\)? [A-Z ]{{0,40}} JDAY \d+ \({_DATE}\) BEGINNING (\d\d)(\d\d) ZULU UNTIL"
    rf" (?:FURTHER NOTICE|JDAY \d+ \({_DATE}\) ENDING (\d\d)(\d\d))"
)
_NONE = ("N/A", "NA", "UFN", "NONE", "CANCELLED", "CANCELED")


def recognises(text: str) -> bool:
    return bool(re.search(rf"(?i){_TITLE}|NANU +TYPE *:", text[:20_000]))


def read(text: str, path: str) -> list[Notice]:
    lines = [" ".join(each.lstrip("> \t").split()) for each in text.upper().rstrip().split("\n")]
    if len(lines[-1]) > 2 and _TITLE.startswith(lines[-1]):
        raise InputError("the file is cut at the start of a NANU", path, len(lines))
    starts, typed = [], False
    for index, content in enumerate(lines):
        # A notice that was pasted without its title begins at its type.
        if content.startswith(_TITLE) or ("NANU TYPE" in content and (typed or not starts)):
            starts.append(index)
            typed = False
        typed = typed or "NANU TYPE" in content
    if not 1 <= len(starts) <= MAX_NOTICES:
        raise InputError(f"it holds {len(starts):,} NANUs; from 1 to {MAX_NOTICES:,} are allowed", path)
    notices = []
    for first, after in pairwise([*starts, len(lines)]):
        try:
            notices += _notices("\n".join(lines[first:after]), path, first + 1)
        except InputError as error:
            raise error.at(path, first + 1) from None
    return notices


def _notices(text: str, path: str, line: int) -> list[Notice]:
    fields = dict(reversed(_FIELD.findall(text)))
    kind = re.search(r"NANU TYPE ?: ?(\w+)", text)
    numbered = re.fullmatch(r"(\d{4})-?(\d{3})", fields.get("NANU NUMBER", "")) or re.search(
        r"\(NANU\) ?(\d{4})-?(\d{3})\b", text
    )
    if kind is None or numbered is None:
        raise InputError("the NANU that starts here lacks its type or number: the file is cut or garbled")
    kind, number = kind[1], int(numbered[1] + numbered[2])
    place = f"{path}, line {line}: NANU {number}"
    if kind in NO_OUTAGE:
        warn(f"{place} is of type {kind}, which takes no satellite out.")
        return []
    if kind == "GENERAL":
        return _free_text(text, number, path, line, place)
    if "PRN" not in fields:
        raise InputError(f"NANU {number} of type {quoted(kind)} has no PRN: the file is cut or garbled")
    satellite, issued = gps_name(fields["PRN"]), stamped(fields.get("NANU DTG", ""))
    reference = re.fullmatch(r"(\d{4})-?(\d{3})", fields.get("REFERENCE NANU", ""))
    spacecraft = int(fields["SVN"]) if re.fullmatch("[0-9]{1,3}", fields.get("SVN", "")) else None

    # A forecast lies near its date of issue. An outage that is over may have begun years before.
    near = issued if kind in FORECASTS else None
    starts = _readings(fields, "START", near) or _readings(fields, "UNUSABLE START", None)
    starts = starts or _readings(fields, "DECOMMISSIONING START", None)
    ends = [] if kind in (*OPEN_ENDED, CANCELLATION, FIRST_USE) else _readings(fields, "STOP", near)
    if kind not in KINDS:
        starts = starts or [issued or GPS_EPOCH]
        how = "over the times that it gives" if ends else "until further notice"
        warn(f"{place} is of the unknown type {quoted(kind)}. To be safe, {satellite} is taken out {how}.")
    elif not starts and kind not in (CANCELLATION, "FCSTEXTD"):
        raise InputError(f"NANU {number} has no start: the file is cut or garbled")
    elif kind in (*FORECASTS, *FINISHED) and not ends and fields.get("STOP JDAY") != "UFN":
        raise InputError(f"NANU {number} has no stop: the file is cut or garbled")
    if len(starts) > 1 or len(ends) > 1:
        warn(f"{place} has dates that contradict each other. To be safe, {satellite} is taken out on both readings.")
    if kind == "FCSTEXTD":
        starts = starts or [issued or GPS_EPOCH]

    spans = [(starts[which] if starts else None, ends[which] if ends else None) for which in (0, -1)]
    sound = [(start, end) for start, end in spans if start is None or end is None or start <= end]
    referred = int(reference[1] + reference[2]) if reference else None
    return [
        Notice(number, kind, satellite, *span, path, line, referred, spacecraft)
        for span in dict.fromkeys(sound or spans)
    ]


def _readings(fields: dict[str, str], which: str, near: datetime | None) -> list[datetime]:
    """A time by its calendar date and, if that differs, by its day of the year. Empty if there is none."""
    day, clock, date = (fields.get(f"{which} {each}") for each in ("JDAY", "TIME ZULU", "CALENDAR DATE"))
    if all(each is None or each in _NONE for each in (day, clock, date)):
        return []
    dated, timed = re.fullmatch(_DATE, date or ""), re.fullmatch(r"(\d\d):?(\d\d)Z?", clock or "")
    if dated is None or timed is None or not re.fullmatch("[0-9]{1,3}", day or ""):
        given = quoted(" / ".join(each or "missing" for each in (day, clock, date)))
        raise InputError(f"the {which} day, time and date read {given}: the file is cut or garbled")
    hour, minute = int(timed[1]), int(timed[2])
    by_date = on_date(int(dated[1]), dated[2], int(dated[3]), hour, minute)
    anchor = near if near and abs(by_date - near) > timedelta(300) else by_date
    return list(dict.fromkeys([by_date, day_nearest(anchor, int(day or 0), hour, minute)]))


def _free_text(text: str, number: int, path: str, line: int, place: str) -> list[Notice]:
    """An outage that is spelled out in the usual words is added. Free text never shortens or cancels one."""
    notices = []
    for found in _SPELLED_OUT.findall(" ".join(text.split())):
        start, end = (
            on_date(int(day), month, int(year), int(hour), int(minute)) if day else None
            for day, month, year, hour, minute in (found[1:6], found[6:11])
        )
        notices.append(Notice(number, "GENERAL", gps_name(found[0]), start, end, path, line))
    if notices:
        names = ", ".join(each.satellite for each in notices)
        warn(f"{place} is free text. The outage of {names} that it spells out is applied, and nothing else. Read it.")
    else:
        words = " ".join(each for each in text.split("\n")[1:9] if not each.startswith("*"))
        warn(f"{place} is free text, which is not interpreted. Read it: {quoted(words)}")
    return notices
