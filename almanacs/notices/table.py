"""Outages as a plain table: satellite, start, end."""

from ...inputs import Column, InputError, parse_table
from ...inputs.table import has_header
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


def read(text: str, path: str) -> list[Outage]:
    outages = []
    for row in parse_table(text, path, COLUMNS, MAX_OUTAGES):
        open_ended = not row.has("end") or row.text("end").casefold() in ("ufn", "until further notice")
        start, end = row.time("start"), None if open_ended else row.time("end")
        if end == start:
            raise row.error("the outage ends as it starts. The end is not part of it, so give a later one.")
        notice = row.text("notice") if row.has("notice") else f"line {row.line}"
        try:
            outages.append(Outage(row.text("satellite"), start, end, notice, path))
        except InputError as error:
            raise error.at(path, row.line) from None
    return outages
