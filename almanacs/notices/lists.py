"""Files that list every outage: the status file, the operational advisory and the user's own table.

The satellite outage file (SOF) is XML, and has every GPS outage that is past, under way or forecast. The advisory is
a daily table of the NANUs in force, without their references.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from ...inputs import Column, InputError, parse_table, warn
from ...inputs.errors import quoted
from ...inputs.table import has_header
from ...inputs.times import has_time_of_day
from ...inputs.words import listed
from ...inputs.xml import has_tag, parse_xml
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
from .outage import Outage

# Each kind of row, and the kinds of NANU that can stand behind it. Any other reads as the first of them.
_SOF_ROWS = {
    "historical": ("FCSTSUMM", "UNUSABLE", "UNUNOREF"),
    "current": ("UNUSUFN", "DECOM", "LAUNCH", "FCSTEXTD", "FCSTUUFN"),
    "predicted": ("FCSTDV", "FCSTMX", "FCSTRESCD"),
}
_BEGUN = (*_SOF_ROWS["historical"], "UNUSUFN")
_CLOCK = ("hr", "min", "sec")


def is_sof(text: str) -> bool:
    return has_tag(text, "GPSISFILE")


def read_sof(text: str, contents: Contents) -> None:
    path, made, rows = contents.path, None, []
    for row in parse_xml(text, path).iterfind(".//*"):
        try:
            if row.tag == "creation":
                made = on_day(_whole(row, "year"), _whole(row, "doy"), *(_whole(row, each, 0) for each in _CLOCK))
            elif row.tag in _SOF_ROWS or "svid" in row.attrib:
                rows.append(_sof_notice(row, path))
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
        raise InputError(f"{name.upper()} must be a whole number, not {quoted(text)}", kind="damaged")
    return int(text)


def _sof_notice(row: Element, path: str) -> Notice:
    def moment(which: str) -> datetime:
        return on_day(*(_whole(row, f"{which}_{part}") for part in ("year", "doy", *_CLOCK)))

    has_end = row.tag == "historical" or any(value for key, value in row.attrib.items() if key.startswith("end_"))
    kinds = _SOF_ROWS.get(row.tag, _SOF_ROWS["predicted"]) if has_end else _SOF_ROWS["current"]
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


ADVISORY_TITLE = re.compile(r"(?im)^[ \t]{0,40}GPS OPERATIONAL ADVISORY")
_STATUS_DATE = re.compile(r"GPS STATUS\s{1,40}(\d\d?) ?([A-Z]{3}) ?(\d{4})", re.ASCII)
_ADVISORY_ROW = re.compile(rf"(?P<number>\d{{7}}) {STAMP} (?:(?P<prn>\d\d?) )?(?P<kind>[A-Z]+) ?(?P<span>.*)", re.ASCII)
_SPAN = re.compile(r"(?:(\d{1,3})/(\d\d)(\d\d)|/)? ?-? ?(?:(\d{1,3})/(\d\d)(\d\d)|/|UFN)?", re.ASCII)
_HEADING = re.compile(r"[A-C]\. ?(FORECASTS|ADVISORIES|GENERAL)|NANU MSG|NONE$")


def is_advisory(text: str) -> bool:
    return bool(ADVISORY_TITLE.search(text[:500]))


def read_advisory(text: str, contents: Contents) -> None:
    path, state, rows = contents.path, "before", []
    lines = text.upper().split("\n")
    for line, content in enumerate((" ".join(each.split()) for each in lines), 1):
        if "CURRENT ADVISORIES" in content:
            state = "inside"
        elif state == "inside" and re.match(r"3\. ?REMARKS", content):
            state = "after"
        elif state == "inside" and content and not _HEADING.match(content):
            if (row := _ADVISORY_ROW.fullmatch(content)) is None:
                raise InputError(
                    f"{quoted(content)} is no row of an advisory: the file is cut or garbled",
                    path,
                    line,
                    kind="damaged",
                )
            rows.append((row, line))
    if state != "after":
        raise InputError(
            "the advisory is cut: its table of NANUs does not reach `3. REMARKS`", path, len(lines), kind="damaged"
        )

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
                contents.notices.append(_advisory_notice(row, path, line))
    except InputError as error:
        raise error.at(path, line) from None
    contents.found("advisory", "G", made, len(rows))


def _advisory_notice(row: re.Match[str], path: str, line: int) -> Notice:
    kind, satellite, issued, span = (
        row["kind"],
        gps_name(row["prn"] or ""),
        stamped(row[0]),
        _SPAN.fullmatch(row["span"]),
    )
    if issued is None or span is None or (kind in (*FORECASTS, *FINISHED) and not (span[1] and span[4])):
        raise InputError(f"{quoted(row['span'])} is not a start and a stop: the file is garbled", kind="damaged")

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


MAX_OUTAGES = 100_000
COLUMNS = (
    Column("satellite", ("sat", "sv", "svid", "prn", "slot", "name")),
    Column("start", ("start_utc", "start_time", "start_time_utc", "from", "begin")),
    Column("end", ("end_utc", "end_time", "end_time_utc", "stop", "stop_utc", "stop_time", "to", "until")),
    Column("notice", ("nanu", "id", "reference"), False),
)


def is_table(text: str) -> bool:
    return has_header(text, COLUMNS[:1])


def is_outage_table(text: str) -> bool:
    """Stricter than `is_table`: it has the times too, which a table of orbits has not."""
    return has_header(text, COLUMNS[:3])


def table_starts(text: str) -> Iterator[int]:
    """Where a table begins among other notices."""
    for line in re.finditer(r"(?im)^(?=.{0,200}(?:start|from|begin))(?=.{0,200}[,;\t|]).{1,300}$", text):
        if has_header(line[0], COLUMNS):
            yield line.start()


def read_table(text: str, contents: Contents) -> None:
    path, whole_days = contents.path, {}
    try:
        rows = parse_table(text, path, COLUMNS, MAX_OUTAGES)
    except InputError as error:
        if error.kind != "empty":
            raise
        rows = []
    for row in rows:
        open_ended = not row.has("end") or row.text("end").casefold() in ("ufn", "until further notice")
        start, end = row.time("start"), None if open_ended else row.time("end")
        # People who write "1 to 2 March" include the 2nd, and that reading cannot give a wrong "available".
        if end and not has_time_of_day(row.text("end")):
            end += timedelta(days=1)
            whole_days[row.line] = f"{row.text('satellite')} through {row.text('end')}"
        if end == start:
            raise row.error("the outage ends as it starts. The end is not part of it, so give a later one.")
        notice = row.text("notice") if row.has("notice") else f"line {row.line}"
        try:
            contents.rows.append(Outage(row.text("satellite"), start, end, notice, path))
        except InputError as error:
            raise error.at(path, row.line) from None
    if whole_days:
        cause = (
            f"an end has no time of day, so the outage lasts to the end of that day: {listed(whole_days.values(), 4)}."
        )
        warn(cause, path, min(whole_days), kind="end-without-time", subject="end")
    contents.found("CSV", None, None, len(rows))
