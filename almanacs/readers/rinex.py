"""RINEX navigation files, versions 2 to 4."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from itertools import islice, pairwise
from statistics import median_low

from ...inputs import InputError, format_time
from ...inputs.errors import quoted
from ...inputs.words import counted, listed
from ...orbits import gps_seconds, utc_from_gps
from ...orbits.timescales import DAY_S, GPS_EPOCH
from ..names import SYSTEMS, rinex_name
from ..records import Note, Record, Source
from ..satellite import Satellite
from ..signals import OF_MESSAGE, Bands
from .common import Reading, calendar_s, located, number, reading
from .damage import SkippedRecords, cut_or_garbled
from .ephemerides import VALID_S, alarm_record, broadcast_record, contradicted
from .systems import Shape, infer_system, is_healthy

MAX_RECORDS = 200_000
# Version 2 has a type of file for each system. Only N, G and H are standard; N is also used for any system.
_SYSTEM_OF_TYPE = {"N": "", "G": "R", "H": "S", "E": "E", "L": "E", "J": "J", "Q": "J", "C": "C", "I": "I", "M": ""}
# The others repeat these orbits for newer signals, and report on the health of those signals.
_LEGACY = ("LNAV", "INAV", "FNAV", "D1", "D2", "FDMA", "SBAS")
_DATE = re.compile(r" *(\d{1,4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?\.?\d*) *", re.ASCII)


@dataclass
class _Block:
    """A record's lines, whose fields stand at fixed places."""

    lines: list[str]
    numbers: list[int]
    path: str
    version: float
    width: int
    system: str
    """The system that the header gives to satellites without a letter, if any."""
    kind: tuple[str, ...] = ()

    @cached_property
    def label(self) -> str:
        """The satellite as written. Dialects of version 2 put a letter or a third digit before the standard two."""
        first = self.lines[0]
        return first[: 2 if self.version < 3 and not first[0].isalpha() and not first[2:3].isdigit() else 3]

    @cached_property
    def indent(self) -> int:
        """Where the values begin in the lines after the first."""
        if self.version < 3 and self.width == 19 and len(self.lines) > 1:
            for indent in (3, 4):
                if re.fullmatch(r"[ED][+-]\d\d", self.lines[1][indent + 15 : indent + 19]):
                    return indent
        return len(self.label) + 1

    def error(self, cause: str, row: int = 0) -> InputError:
        return cut_or_garbled(cause, self.path, self.numbers[row])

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


def read(text: str, path: str, at_gps_s: float | None, system: str | None = None) -> Reading:
    lines = text.upper().split("\n")
    version, klobuchar, blocks = 0.0, None, []
    # Files that were joined into one each keep their header.
    tops = [index for index, each in enumerate(lines) if "RINEX VERSION / TYPE" in each]
    for top, after in pairwise([*tops, len(lines)]):
        with located(path, top + 1):
            version, own = _version(lines[top])
        end = next((index for index in range(top, after) if "END OF HEADER" in lines[index]), None)
        if end is None:
            raise InputError("the file is cut: it has no END OF HEADER", path, after)
        klobuchar = klobuchar or _header_klobuchar(lines[top:end], top + 1, path)
        blocks += islice(_blocks(lines[end + 1 : after], end + 2, version, own, path), MAX_RECORDS + 1)
        if len(blocks) > MAX_RECORDS:
            raise InputError(f"more than the limit of {MAX_RECORDS:,} records", path, blocks[-1].numbers[0])
    usual, notes = (system, []) if system else infer_system(_unclaimed_shapes(blocks), path)

    found: dict[str, list[Record]] = defaultdict(list)
    passed: Counter[str] = Counter()
    signals: dict[str, Bands] = {}
    skipped = SkippedRecords(path)
    for block in blocks:
        name = None
        try:
            _check_whole(block)
            if not block.kind or (block.kind[0] == "EPH" and block.kind[2] in _LEGACY):
                name = _name(block, usual)
                record = _record(block, name)
                found[name].append(record)
            elif block.kind[0] == "EPH":
                passed[block.kind[2]] += 1
                if (bands := OF_MESSAGE.get(block.kind[1:])) and (sender := rinex_name(block.label)):
                    signals[sender] = bands
            elif block.kind == ("ION", "G", "LNAV") and klobuchar is None:
                klobuchar = tuple(block.field(*divmod(place, 4)) for place in range(1, 9))
        except InputError as error:
            skipped.add(error.at(path, block.numbers[0]), name, last=block is blocks[-1])
            if not block.kind or block.kind[0] not in ("STO", "EOP", "ION"):
                skipped.doubt |= not (name and _keep_bad_health(block, name, found))
    notes += skipped.notes(len(blocks) - len(skipped.errors))
    notes += _drop_contradictions(found)
    if passed:
        cause = f"{counted(passed.total(), 'record')} for newer signals passed over ({listed(sorted(passed))})."
        notes.append(Note(cause, "newer-signals", sorted(passed)))
    if not found:
        raise InputError(f"it holds no ephemeris that can be used. {' '.join(notes)}".strip(), path)
    source = Source(
        path,
        epoch=utc_from_gps(_start_gps_s(found)),
        description=f"broadcast ephemerides in RINEX {version:.2f}",
        klobuchar=klobuchar if klobuchar and any(klobuchar) else None,
        notes=tuple(notes),
    )
    satellites = (Satellite(name, tuple(own), source, signals=signals.get(name)) for name, own in found.items())
    return reading(source, satellites)


def _version(line: str) -> tuple[float, str]:
    """The version, and for version 2 the one system of the file if the line names it."""
    words = line.partition("RINEX VERSION")[0].split()
    if len(words) < 2:
        raise InputError("the first line lacks the version or the type")
    version, kind = number(words[0], "the RINEX version"), words[1][0]
    if not 2 <= version < 5:
        raise InputError(f"RINEX {version:g} is not supported, only versions 2 to 4")
    if kind not in _SYSTEM_OF_TYPE or re.match("MET|CLO|ION", words[1]) or (version >= 3 and kind != "N"):
        raise InputError(f"this RINEX file is of type {quoted(words[1])}. Give a navigation file.")
    if version >= 3:
        return version, ""
    named = [letter for letter, name in SYSTEMS.items() if re.search(rf"\b{name.upper()}\b", line) and letter != "G"]
    stated = line[40] if line[40:41] in ("R", "E", "J", "C", "I", "S") and line[41] in " :" else ""
    return version, "".join(named[:1]) or _SYSTEM_OF_TYPE[kind] or stated


def _header_klobuchar(header: list[str], first_line: int, path: str) -> tuple[float, ...] | None:
    halves: dict[str, list[float]] = {}
    for line, content in enumerate(header, first_line):
        for half, label in (("GPSA", "ION ALPHA"), ("GPSB", "ION BETA")):
            modern = content.startswith(half) and "IONOSPHERIC CORR" in content
            if modern or content.rstrip().endswith(label):
                values = re.findall(r"[+-]?\d{0,9}\.\d{1,20}(?:[ED][+-]?\d{1,3})?", content[:80])
                if len(values) == 4:
                    with located(path, line):
                        halves.setdefault(half, [number(each, label) for each in values])
    return (*halves["GPSA"], *halves["GPSB"]) if len(halves) == 2 else None


def _blocks(lines: list[str], first_line: int, version: float, system: str, path: str) -> Iterator[_Block]:
    """A record runs up to the next one, so that lines which a later version adds do no harm."""
    # Stanford's voted files are RINEX 2 with fields of 20 characters.
    wide = version < 3 and any(re.fullmatch(r"   (.{16}[ED][+-]\d\d){4} *", each) for each in lines[:3])
    block = None
    for line, content in enumerate(lines, first_line):
        if not content.strip():
            continue
        if block is None or (content[0] == ">" if version >= 4 else content[:2].strip()):
            if block is not None:
                yield block
            block = _Block([], [], path, version, 20 if wide else 19, system)
            if version >= 4:
                words = [*content.removeprefix(">").split(), "", "", ""]
                block.kind, block.numbers = (words[0], words[1][:1], words[2]), [line]
                continue
        block.numbers = [*block.numbers[: len(block.lines)], line] if len(block.lines) < 12 else block.numbers
        block.lines.append(content)
    if block is not None:
        last = lines[-1]
        ragged = last.strip() and block.lines and (len(last) - block.indent) % block.width
        if ragged and not re.search(r"[ED][+-]\d\d *$", last):
            raise InputError("the file is cut in the middle of a value", path, first_line + len(lines) - 1)
        yield block


def _check_whole(block: _Block) -> None:
    if block.kind and not (block.kind[0] in ("EPH", "STO", "EOP", "ION") and block.kind[2]):
        raise block.error(f"{quoted(' '.join(block.kind))} names no kind of record")
    if not 1 <= len(block.lines) <= 12:
        raise block.error(f"the record that starts here has {counted(len(block.lines), 'line')}")


def _unclaimed_shapes(blocks: list[_Block]) -> Iterator[Shape]:
    """The orbits of records of version 2 that only a convention would call GPS."""
    for block in blocks:
        if block.version < 3 and not block.system and re.fullmatch(r"[ 0-6]\d", block.label):
            with suppress(InputError):
                yield Shape(block.field(2, 3) ** 2, block.field(2, 1), block.field(4, 0))


def _name(block: _Block, usual: str) -> str:
    label = block.label.strip()
    if label.isdecimal() and len(label) < 3 and block.version < 3:
        system = block.system or usual
        # With two digits to spare, some writers give QZSS's PRNs 193 to 199 without their hundred.
        label = f"1{label}" if system in "GJ" and int(label) >= 93 else system + label
    if (name := rinex_name(label)) is None or name[0] not in VALID_S:
        raise block.error(f"{quoted(block.lines[0][:23])} is not a satellite and a date")
    return name


def _clock_s(block: _Block) -> float:
    """The record's date, in its own system's time."""
    start = len(block.label)
    if (date := _DATE.fullmatch(block.lines[0][start : start + 20])) is None:
        raise block.error(f"{quoted(block.lines[0][: start + 20])} is not a satellite and a date")
    year, month, day, hour, minute = map(int, date.groups()[:5])
    year += 0 if year > 99 else 1900 if year >= 80 else 2000
    if year == 1980 and month == 1 and day < 13:
        raise InputError(f"its date is 1980-01-{day:02}, as a receiver writes before it knows the week")
    return calendar_s(year, month, day, hour, minute, float(date[6]))


def _has_its_lines(block: _Block, name: str) -> bool:
    return len(block.lines) in ((4, 5) if name[0] == "R" else (4,) if name[0] == "S" else (8,))


def _record(block: _Block, name: str) -> Record:
    if not _has_its_lines(block, name):
        raise block.error(f"the record of {name} that starts here has {counted(len(block.lines), 'line')}")
    return broadcast_record(name, _clock_s(block), block.field, block.path, block.numbers[0])


def _keep_bad_health(block: _Block, name: str, found: dict[str, list[Record]]) -> bool:
    """Keep the alarm in a record that is skipped. False if there may be one that cannot be kept."""
    with suppress(InputError):
        if _has_its_lines(block, name):
            if not is_healthy(name, block.field(*((1, 3) if name[0] in "RS" else (6, 1)))):
                alarm = alarm_record(name, _clock_s(block), block.path, block.numbers[0])
                found[name].append(alarm)
            return True
    return False


def _drop_contradictions(found: dict[str, list[Record]]) -> list[Note]:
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
        cause = f"{counted(len(odd), 'record')} dropped, at odds with the neighbours: {which}."
        notes.append(Note(cause, "dropped-record", (text.split()[0] for _, text in odd)))
    if impossible:
        cause = f"{counted(impossible.total(), 'record')} dropped, with no possible orbit: {listed(impossible)}."
        notes.append(Note(cause, "dropped-record", impossible))
    if jumps:
        cause = f"the orbit jumps, and the records on both sides are kept: {listed(jumps, 4)}."
        notes.append(Note(cause, "orbit-jump", (text.split()[0] for text in jumps)))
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
