"""Outages as a plain table: satellite, start, end."""

import re
from collections.abc import Iterator
from datetime import timedelta

from ...inputs import Column, InputError, parse_table, warn
from ...inputs.table import has_header
from ...inputs.times import has_time_of_day
from ...inputs.words import listed
from .notice import Contents
from .outage import Outage

MAX_OUTAGES = 100_000
COLUMNS = (
    Column("satellite", ("sat", "sv", "svid", "prn", "slot", "name")),
    Column("start", ("start_utc", "start_time", "start_time_utc", "from", "begin")),
    Column("end", ("end_utc", "end_time", "end_time_utc", "stop", "stop_utc", "stop_time", "to", "until")),
    Column("notice", ("nanu", "id", "reference"), False),
)


def recognises(text: str) -> bool:
    return has_header(text, COLUMNS[:1])


def header_starts(text: str) -> Iterator[int]:
    """Where a table begins among other notices."""
    for line in re.finditer(r"(?im)^(?=.{0,200}(?:start|from|begin))(?=.{0,200}[,;\t|]).{1,300}$", text):
        if has_header(line[0], COLUMNS):
            yield line.start()


def read(text: str, contents: Contents) -> None:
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
