"""RINEX navigation files, versions 2 to 4."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from statistics import median_low

from ...inputs import InputError, format_time
from ...inputs.errors import quoted
from ...orbits import gps_seconds, utc_from_gps
from ...orbits.timescales import DAY_S, GPS_EPOCH
from ..names import counted, listed, rinex_name
from ..records import Record, Source
from ..satellite import Satellite
from .common import Reading, calendar_s, located, number, reading
from .ephemerides import VALID_S, broadcast_record, contradicted

MAX_RECORDS = 200_000
_SYSTEM_OF_VERSION_2 = {"N": "G", "G": "R", "H": "S", "E": "E"}
# The others repeat these orbits for newer signals, and report on the health of those signals.
_LEGACY = ("LNAV", "INAV", "FNAV", "D1", "D2", "FDMA", "SBAS")
_DATE = re.compile(r" *(\d{1,4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?\.?\d*) *", re.ASCII)


@dataclass
class _Block:
    """A record's lines, whose fields stand at fixed places."""

    lines: list[str]
    numbers: list[int]
    path: str
    indent: int
    width: int
    kind: tuple[str, ...] = ()

    def error(self, cause: str, row: int = 0) -> InputError:
        return InputError(f"{cause}: the file is cut or garbled", self.path, self.numbers[row])

    def field(self, row: int, column: int, default: float | None = None) -> float:
        start = self.indent + column * self.width
        text = self.lines[row][start : start + self.width] if row < len(self.lines) else ""
        if len(text) == self.width:
            try:
                if abs(value := float(text.replace("D", "E"))) < 1e30:
                    return value
            except ValueError:
                pass
        if not text.strip():
            if default is not None:
                return default
            raise self.error(f"value {column + 1} is missing", min(row, len(self.lines) - 1))
        if len(text) < self.width and not re.search(r"[ED][+-]\d\d *$", text):
            raise self.error(f"the line ends inside value {column + 1}", row)
        with located(self.path, self.numbers[row]):
            return number(text, f"value {column + 1}", -1e30, 1e30)


def recognises(text: str) -> bool:
    return "RINEX VERSION / TYPE" in text[:2000].upper()


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    lines = text.upper().split("\n")
    top = next(index for index, each in enumerate(lines) if "RINEX VERSION / TYPE" in each)
    with located(path, top + 1):
        version, system = _version(lines[top])
    end = next((index for index, each in enumerate(lines) if "END OF HEADER" in each), None)
    if end is None:
        raise InputError("the file is cut: it has no END OF HEADER", path, len(lines))
    klobuchar = _header_klobuchar(lines[:end], path)

    found: dict[str, list[Record]] = defaultdict(list)
    passed: Counter[str] = Counter()
    for count, block in enumerate(_blocks(lines, end + 1, version, path)):
        if count == MAX_RECORDS:
            raise InputError(f"more than the limit of {MAX_RECORDS:,} records", path, block.numbers[0])
        if not block.kind or (block.kind[0] == "EPH" and block.kind[2] in _LEGACY):
            name, record = _record(block, system)
            found[name].append(record)
        elif block.kind[0] == "EPH":
            passed[block.kind[2]] += 1
        elif block.kind == ("ION", "G", "LNAV") and klobuchar is None:
            klobuchar = tuple(block.field(*divmod(place, 4)) for place in range(1, 9))
    notes = _drop_contradictions(found)
    if passed:
        notes.append(f"{counted(passed.total(), 'record')} for newer signals passed over ({listed(sorted(passed))}).")
    if not found:
        raise InputError(f"it holds no ephemeris that can be used. {' '.join(notes)}".strip(), path)
    source = Source(
        path,
        epoch=utc_from_gps(_start_gps_s(found)),
        description=f"broadcast ephemerides in RINEX {version:.2f}",
        klobuchar=klobuchar if klobuchar and any(klobuchar) else None,
        notes=tuple(notes),
    )
    return reading(source, (Satellite(name, tuple(records), source) for name, records in found.items()))


def _version(line: str) -> tuple[float, str]:
    """The version, and for version 2 the one system of the file."""
    words = line.partition("RINEX VERSION")[0].split()
    if len(words) < 2:
        raise InputError("the first line lacks the version or the type")
    version, kind = number(words[0], "the RINEX version"), words[1][0]
    if not 2 <= version < 5:
        raise InputError(f"RINEX {version:g} is not supported, only versions 2 to 4")
    if kind not in (_SYSTEM_OF_VERSION_2 if version < 3 else "N"):
        raise InputError(f"this RINEX file is of type {quoted(words[1])}. Give a navigation file.")
    return version, _SYSTEM_OF_VERSION_2[kind] if version < 3 else ""


def _header_klobuchar(header: list[str], path: str) -> tuple[float, ...] | None:
    halves: dict[str, list[float]] = {}
    for line, content in enumerate(header, 1):
        for half, label in (("GPSA", "ION ALPHA"), ("GPSB", "ION BETA")):
            modern = content.startswith(half) and "IONOSPHERIC CORR" in content
            if modern or content.rstrip().endswith(label):
                values = re.findall(r"[+-]?\d{0,9}\.\d{1,20}(?:[ED][+-]?\d{1,3})?", content[:80])
                if len(values) == 4:
                    with located(path, line):
                        halves.setdefault(half, [number(each, label) for each in values])
    return (*halves["GPSA"], *halves["GPSB"]) if len(halves) == 2 else None


def _blocks(lines: list[str], start: int, version: float, path: str) -> Iterator[_Block]:
    """A record runs up to the next one, so that lines which a later version adds do no harm."""
    indent, width = 3 if version < 3 else 4, 19
    # Stanford's voted files are RINEX 2 with fields of 20 characters.
    if version < 3 and any(re.fullmatch(r"   (.{16}[ED][+-]\d\d){4} *", each) for each in lines[start : start + 3]):
        width = 20
    block = None
    for line, content in enumerate(lines[start:], start + 1):
        if not content.strip():
            continue
        if content[0] == ">" if version >= 4 else content[:2].strip():
            if block is not None:
                yield _whole(block)
            block = _Block([], [], path, indent, width)
            if version >= 4:
                if len(words := content[1:].split()) < 3 or words[0] not in ("EPH", "STO", "EOP", "ION"):
                    raise InputError(f"{quoted(content)} names no record: the file is cut or garbled", path, line)
                block.kind, block.numbers = (words[0], words[1][0], words[2]), [line]
                continue
        if block is None:
            raise InputError(f"{quoted(content.strip())} is not the start of a record", path, line)
        block.numbers = [*block.numbers[: len(block.lines)], line] if len(block.lines) < 12 else block.numbers
        block.lines.append(content)
    if block is not None:
        if lines[-1].strip() and (len(lines[-1]) - indent) % width and not re.search(r"[ED][+-]\d\d *$", lines[-1]):
            raise InputError("the file is cut in the middle of a value", path, len(lines))
        yield _whole(block)


def _whole(block: _Block) -> _Block:
    if not 1 <= len(block.lines) <= 12:
        raise block.error(f"the record that starts here has {counted(len(block.lines), 'line')}")
    return block


def _record(block: _Block, system: str) -> tuple[str, Record]:
    first = block.lines[0]
    name = rinex_name(system + first[: block.indent - 1])
    date = _DATE.fullmatch(first[block.indent - 1 : block.indent + 19])
    if name is None or name[0] not in VALID_S or date is None:
        raise block.error(f"{quoted(first[: block.indent + 19])} is not a satellite and a date")
    if len(block.lines) not in ((4, 5) if name[0] == "R" else (4,) if name[0] == "S" else (8,)):
        raise block.error(f"the record of {name} that starts here has {counted(len(block.lines), 'line')}")
    year, month, day, hour, minute = map(int, date.groups()[:5])
    year += 0 if year > 99 else 1900 if year >= 80 else 2000
    try:
        clock_s = calendar_s(year, month, day, hour, minute, float(date[6]))
    except InputError as error:
        raise error.at(block.path, block.numbers[0]) from None
    return name, broadcast_record(name, clock_s, block.field, block.path, block.numbers[0])


def _drop_contradictions(found: dict[str, list[Record]]) -> list[str]:
    impossible, odd, jumps = Counter[str](), [], []
    for name, records in found.items():
        records.sort(key=lambda record: record.epoch_gps_s)
        impossible.update(name for record in records if not record.has_orbit)
        dropped, jumped = contradicted(name[0], records)
        jumps += [_placed(name, records[index]) for index in jumped if records[index].healthy]
        for index in sorted(dropped):
            odd.append((not records[index].healthy, _placed(name, records[index])))
            records[index] = records[index].without_orbit()
    notes = []
    if odd:
        which = listed((text for _, text in sorted(odd)), 4)
        notes.append(f"{counted(len(odd), 'record')} dropped, at odds with the neighbours: {which}.")
    if impossible:
        notes.append(f"{counted(impossible.total(), 'record')} dropped, with no possible orbit: {listed(impossible)}.")
    if jumps:
        notes.append(f"the orbit jumps, and the records on both sides are kept: {listed(jumps, 4)}.")
    return notes


def _placed(name: str, record: Record) -> str:
    return f"{name} at {format_time(utc_from_gps(record.epoch_gps_s))} (line {record.line})"


def _start_gps_s(found: dict[str, list[Record]]) -> float:
    """Where the file begins in earnest: a day's file also holds stragglers from the day before."""
    epochs_s = sorted(record.epoch_gps_s for records in found.values() for record in records)
    early_s = epochs_s[len(epochs_s) // 10]
    midnight_s = math.floor((early_s + 60) / DAY_S) * DAY_S
    if epochs_s[0] - 7200 <= midnight_s and early_s - midnight_s < 6 * 3600:
        return gps_seconds(GPS_EPOCH + timedelta(seconds=midnight_s))
    return median_low(records[0].epoch_gps_s for records in found.values())
