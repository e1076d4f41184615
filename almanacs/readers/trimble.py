"""The almanac of Trimble's planning software: blocks of 13 lines, with up to six satellites side by side."""

import math
import re
from collections.abc import Iterator, Sequence

from ...inputs import InputError
from ...inputs.words import listed
from ...orbits.timescales import WEEK_S
from ..records import Note
from .common import LAST_WEEK, MAX_RECORDS, Reading, SkippedRecords, almanac, cut_or_garbled, located, number, whole
from .gps_style import Entry

_LINES, _WIDTH = 13, 10
# The first and last ID of each range, its system, and what to subtract for the RINEX number.
_IDS = (
    (1, 37, "G", 0),
    (38, 64, "R", 37),
    (111, 119, "J", 110),
    (120, 158, "S", 100),
    (201, 263, "E", 200),
    (264, 300, "C", 263),
    (366, 391, "C", 328),
)
# The IDs, the health, the eccentricities and the first root of a semi-major axis.
_START = re.compile(r"(?m)^(?:[ \t]*\d{1,3}(?:[ \t]+\d{1,3}){0,5}[ \t]*\n+){2}[ \t]*0?\.\d.*\n+[ \t]*\d{4}\.\d")
_Column = Sequence[tuple[int, str]]


def recognises(text: str) -> bool:
    start = _START.search(text[:1000])
    return bool(start) and len(text[: start.start()].strip().splitlines()) <= 1


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    skipped, found = SkippedRecords(path), []
    for column in _columns(text, path):
        with skipped.reading(column[0][0], f"ID {column[0][1][:4]}"):
            entry = _entry(column, path)
            names = (
                f"{system}{entry.identity - less:02}"
                for low, high, system, less in _IDS
                if low <= entry.identity <= high
            )
            if (name := next(names, None)) is None:
                raise InputError(f"ID {entry.identity} belongs to no system that we know", kind="damaged")
            found.append((name, entry.record(name, path, at_gps_s)))
    notes = skipped.notes(len(found))
    if sbas := [name for name, record in found if name[0] == "S" and record.healthy]:
        cause = (
            f"these SBAS satellites count as healthy, though many send no ranging signal: {listed(sbas)}."
            " To leave them out, name the systems that your receiver tracks with --systems."
        )
        notes.append(Note(cause, "no-health", sbas, doubt=True))
    return almanac(path, "a Trimble almanac", found, complete=True, notes=notes)


def _columns(text: str, path: str) -> Iterator[_Column]:
    """Each satellite's 13 values, with their lines."""
    start = _START.search(text[:1000])
    assert start is not None
    numbered = enumerate(text[start.start() :].split("\n"), text.count("\n", 0, start.start()) + 1)
    rows = [(line, content.rstrip()) for line, content in numbered if content.strip()[:1] not in ("", "#")]
    if len(rows) > 3 * MAX_RECORDS:
        raise InputError(f"more than the limit of {MAX_RECORDS:,} records", path, kind="too-large")
    for first in range(0, len(rows), _LINES):
        block = rows[first : first + _LINES]
        if len(block) < _LINES:
            raise cut_or_garbled(f"the block that starts here has {len(block)} lines of {_LINES}", path, block[0][0])
        count = len(block[0][1].split())
        table = [[(line, value) for value in _values(content, count, path, line)] for line, content in block]
        # Every block ends with its weeks, so a line that was lost or added shows there.
        line, weeks = block[-1][0], [value for _, value in table[-1]]
        if not all(re.fullmatch("[0-9]{1,4}", each) for each in weeks) or (
            block[-1] is rows[-1] and len(weeks[-1]) < 4 and not text[-1].isspace()
        ):
            raise cut_or_garbled("this line should give the weeks", path, line)
        yield from zip(*table, strict=True)


def _values(content: str, count: int, path: str, line: int) -> list[str]:
    """Columns may touch, and an editor may have trimmed the blanks before them."""
    values = re.sub(r"(?<=\d)-", " -", content[:200]).split()
    if len(values) != count and len(content) == count * _WIDTH:
        values = [content[start : start + _WIDTH].strip() for start in range(0, len(content), _WIDTH)]
    if len(values) != count:
        raise cut_or_garbled(f"{len(values)} values stand under {count} satellites", path, line)
    return values


def _entry(column: _Column, path: str) -> Entry:
    def value(row: int, what: str, low: float = -720, high: float = 720) -> float:
        with located(path, column[row][0]):
            return number(column[row][1], what, low, high)

    return Entry(
        identity=whole(column[0][1], "the ID", 1, 999),
        health=whole(column[1][1], "the health", 0, 999),
        eccentricity=value(2, "the eccentricity"),
        root_axis=value(3, "the root of the semi-major axis", 0, 1e5),
        node_at_week_rad=math.radians(value(4, "the node")),
        perigee_rad=math.radians(value(5, "the argument of perigee")),
        mean_anomaly_rad=math.radians(value(6, "the mean anomaly")),
        toa_s=value(7, "the time of applicability", 0, WEEK_S),
        # The offset is from 54° for every system, and the rate is in thousandths of a degree a second.
        inclination_rad=math.radians(54 + value(8, "the inclination offset")),
        node_rate_rad_s=math.radians(value(9, "the rate of the node") / 1000),
        week=whole(column[12][1], "the week", 0, LAST_WEEK - 2),
        line=column[0][0],
    )
