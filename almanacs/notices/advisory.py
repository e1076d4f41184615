"""The GPS operational advisory: a daily table of the NANUs in force, without their references."""

import re
from datetime import datetime, timedelta

from ...inputs import InputError
from ...inputs.errors import quoted
from .notice import (
    CANCELLATION,
    FINISHED,
    FIRST_USE,
    FORECASTS,
    KINDS,
    OPEN_ENDED,
    STAMP,
    Contents,
    Notice,
    Reason,
    day_nearest,
    gps_name,
    on_date,
    on_day,
    stamped,
)

TITLE = re.compile(r"(?im)^[ \t]{0,40}GPS OPERATIONAL ADVISORY")
_STATUS_DATE = re.compile(r"GPS STATUS\s{1,40}(\d\d?) ?([A-Z]{3}) ?(\d{4})", re.ASCII)
_ROW = re.compile(rf"(?P<number>\d{{7}}) {STAMP} (?:(?P<prn>\d\d?) )?(?P<kind>[A-Z]+) ?(?P<span>.*)", re.ASCII)
_SPAN = re.compile(r"(?:(\d{1,3})/(\d\d)(\d\d)|/)? ?-? ?(?:(\d{1,3})/(\d\d)(\d\d)|/|UFN)?", re.ASCII)
_HEADING = re.compile(r"[A-C]\. ?(FORECASTS|ADVISORIES|GENERAL)|NANU MSG|NONE$")


def recognises(text: str) -> bool:
    return bool(TITLE.search(text[:500]))


def read(text: str, contents: Contents) -> None:
    path, state, rows = contents.path, "before", []
    lines = text.upper().split("\n")
    for line, content in enumerate((" ".join(each.split()) for each in lines), 1):
        if "CURRENT ADVISORIES" in content:
            state = "inside"
        elif state == "inside" and re.match(r"3\. ?REMARKS", content):
            state = "after"
        elif state == "inside" and content and not _HEADING.match(content):
            if (row := _ROW.fullmatch(content)) is None:
                raise InputError(f"{quoted(content)} is no row of an advisory: the file is cut or garbled", path, line)
            rows.append((row, line))
    if state != "after":
        raise InputError("the advisory is cut: its table of NANUs does not reach `3. REMARKS`", path, len(lines))

    dates, line = [], None
    try:
        if date := _STATUS_DATE.search(text.upper()):
            dates.append(on_date(int(date[1]), date[2], int(date[3])))
        for row, line in rows:  # noqa: B007 - An error is placed at the line.
            dates += filter(None, [stamped(row[0])])
        made = max(dates, default=None)
        for row, line in rows:
            # A launch stays on the list for months after its satellite has entered service, so it proves nothing.
            if row["kind"] in ("GENERAL", "LAUNCH", "LEAPSEC") or (not row["prn"] and row["kind"] not in KINDS):
                issued = stamped(row[0])
                recent = made and issued and row["kind"] != "LEAPSEC" and made - issued < timedelta(days=7)
                reason = Reason.LISTED_RECENTLY if recent else Reason.LISTED_ONLY
                contents.pass_over(reason, f"NANU {row['number']}", line)
            else:
                contents.notices.append(_notice(row, path, line))
    except InputError as error:
        raise error.at(path, line) from None
    contents.found("advisory", "G", made, len(rows))


def _notice(row: re.Match[str], path: str, line: int) -> Notice:
    kind, satellite, issued, span = (
        row["kind"],
        gps_name(row["prn"] or ""),
        stamped(row[0]),
        _SPAN.fullmatch(row["span"]),
    )
    if issued is None or span is None or (kind in (*FORECASTS, *FINISHED) and not (span[1] and span[4])):
        raise InputError(f"{quoted(row['span'])} is not a start and a stop: the file is garbled")

    def moment(first: int, near: datetime) -> datetime | None:
        return day_nearest(near, *map(int, span.group(first, first + 1, first + 2))) if span[first] else None

    start, end = moment(1, issued), None if kind in (*OPEN_ENDED, CANCELLATION, FIRST_USE) else moment(4, issued)
    # The table gives no years, and an outage that has happened can have begun more than half a year ago.
    if start and kind in (*FINISHED, "DECOM") and (start - issued).days > 2:
        start = on_day(start.year - 1, *map(int, span.group(1, 2, 3)))
    notice = Notice(
        int(row["number"]), kind, satellite, start or (None if kind == CANCELLATION else issued), end, path, line
    )
    if kind not in KINDS:
        notice.warn(f"is of the unknown type {quoted(kind)}. To be safe, {satellite} is taken out.", "unknown-notice")
    return notice
