"""RINEX navigation files, versions 2 to 4: their layout, their ephemerides, and how those must agree."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from itertools import islice, pairwise
from statistics import median_low

import numpy as np

from ...inputs import InputError, format_time
from ...inputs.errors import quoted
from ...inputs.words import counted, listed
from ...orbits import gps_seconds, utc_from_gps
from ...orbits.kepler import BEIDOU_EARTH_RATE_RAD_S, BeidouGeoOrbit, BroadcastOrbit, motion_offset_rad_s
from ...orbits.orbit import EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M, MU_M3_S2, ArrayOrbit, NoOrbit, each_at_m
from ...orbits.states import GlonassOrbit, SbasOrbit
from ...orbits.timescales import DAY_S, GPS_EPOCH, GPS_MINUS_BEIDOU_S, WEEK_S, gps_from_calendar_s
from ..agreement import EPHEMERIS_TOLERANCE_M
from ..names import SYSTEMS, rinex_name
from ..records import Grade, Note, Record, Satellite, Source, Unfit
from ..signals import OF_MESSAGE, Bands
from .common import (
    Reading,
    SkippedRecords,
    accuracy_of_rinex,
    calendar_s,
    check_elements,
    cut_or_garbled,
    fitness_fields,
    located,
    number,
    reading,
)
from .systems import Shape, infer_system, is_beidou_geo, is_healthy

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
            raise InputError("the file is cut: it has no END OF HEADER", path, after, kind="damaged")
        klobuchar = klobuchar or _header_klobuchar(lines[top:end], top + 1, path)
        blocks += islice(_blocks(lines[end + 1 : after], end + 2, version, own, path), MAX_RECORDS + 1)
        if len(blocks) > MAX_RECORDS:
            raise InputError(
                f"more than the limit of {MAX_RECORDS:,} records", path, blocks[-1].numbers[0], kind="too-large"
            )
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
        raise InputError(f"it holds no ephemeris that can be used. {' '.join(notes)}".strip(), path, kind="damaged")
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
        raise InputError("the first line lacks the version or the type", kind="damaged")
    version, kind = number(words[0], "the RINEX version"), words[1][0]
    if not 2 <= version < 5:
        raise InputError(f"RINEX {version:g} is not supported, only versions 2 to 4", kind="unknown-format")
    if kind not in _SYSTEM_OF_TYPE or re.match("MET|CLO|ION", words[1]) or (version >= 3 and kind != "N"):
        raise InputError(
            f"this RINEX file is of type {quoted(words[1])}. Give a navigation file.", kind="unknown-format"
        )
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
                block.kind = (words[0], words[1][:1], words[2])
                block.numbers = [line]
                continue
        if len(block.lines) < 12:
            block.numbers = [*block.numbers[: len(block.lines)], line]
        block.lines.append(content)
    if block is not None:
        last = lines[-1]
        ragged = last.strip() and block.lines and (len(last) - block.indent) % block.width
        if ragged and not re.search(r"[ED][+-]\d\d *$", last):
            raise InputError(
                "the file is cut in the middle of a value", path, first_line + len(lines) - 1, kind="damaged"
            )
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
    if year < 100:
        year += 1900 if year >= 80 else 2000
    if year == 1980 and month == 1 and day < 13:
        raise InputError(f"its date is 1980-01-{day:02}, as a receiver writes before it knows the week", kind="damaged")
    return calendar_s(year, month, day, hour, minute, float(date[6]))


def _has_its_lines(block: _Block, name: str) -> bool:
    return len(block.lines) in {"R": (4, 5), "S": (4,)}.get(name[0], (8,))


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


Field = Callable[..., float]
"""`field(row, column)` of a record, or `field(row, column, default)` for one that may be left out."""

# How long before and after its epoch a record may be used. Galileo's is fitted forward from its epoch.
VALID_S = {
    "G": (7200, 7200),
    "J": (3600, 3600),
    "E": (1800, 10_800),
    "C": (3600, 3600),
    "I": (7200, 7200),
    "R": (1800, 1800),
    "S": (360, 360),
}
# Over a longer gap two records cannot be held against each other.
_COMPARABLE_S = {"R": 4 * 3600, "S": 1200}
# In an SBAS record's health, this bit says that the message with the health has not been received.
_SBAS_HEALTH_UNKNOWN = 16
_ACCURACY_FIELD = {"R": (4, 2), "S": (2, 3)}


def broadcast_record(name: str, clock_s: float, field: Field, path: str, line: int) -> Record:
    """`clock_s` is the record's date in its system's time. An impossible orbit leaves a record without one."""
    make = _state if name[0] in "RS" else _keplerian
    orbit, epoch_s, healthy, issued_s, message = make(name, clock_s, field)
    before_s, after_s = VALID_S[name[0]]
    if name[0] == "G" and 4 < (fit_h := field(7, 1, 0.0)) <= 146:
        before_s = after_s = fit_h * 1800
    iode = None if name[0] in "RS" else int(field(1, 0, 0.0))
    row, column = _ACCURACY_FIELD.get(name[0], (6, 0))
    ura_m = accuracy_of_rinex(name[0], field(row, column, -1.0 if name[0] == "R" else 0.0))
    fitness = fitness_fields(healthy, ura_m)
    if name[0] == "S" and int(field(1, 3)) & _SBAS_HEALTH_UNKNOWN:
        fitness["unfit"] = Unfit.HEALTH_UNKNOWN
    record = Record(
        orbit or NoOrbit(),
        epoch_s,
        first_gps_s=epoch_s - before_s,
        last_gps_s=epoch_s + after_s,
        grade=Grade.BROADCAST,
        issued_gps_s=issued_s,
        message=message,
        path=path,
        line=line,
        iode=iode,
        **fitness,
    )
    return record if orbit else record.without_orbit()


def alarm_record(name: str, clock_s: float, path: str, line: int) -> Record:
    """Bad health without an orbit, from as early as a record of that date can have been sent."""
    before_s, after_s = VALID_S[name[0]]
    span_s = clock_s - before_s, clock_s + after_s
    return Record(NoOrbit(), clock_s, False, *span_s, Grade.BROADCAST, span_s[0], path=path, line=line)


def _within_week_s(seconds: float, near_s: float) -> float:
    """Seconds of a week placed by the record's date. Its week field is too often that of transmission, or truncated."""
    return near_s + math.remainder(seconds - near_s, WEEK_S)


def _keplerian(name: str, clock_s: float, field: Field) -> tuple[ArrayOrbit | None, float, bool, float, str]:
    system, week_s, root = name[0], field(3, 0), field(2, 3)
    behind_s, earth_rate = (GPS_MINUS_BEIDOU_S, BEIDOU_EARTH_RATE_RAD_S) if system == "C" else (0, EARTH_RATE_RAD_S)
    epoch_s = _within_week_s(week_s, clock_s) + behind_s
    sent_s = field(7, 0, math.inf)
    issued_s = _within_week_s(sent_s, clock_s) + behind_s if abs(sent_s) < 2 * WEEK_S and sent_s != 0 else math.inf
    if abs(issued_s - epoch_s) > 4 * 3600:
        issued_s = epoch_s - (VALID_S[system][0] if system in "GJ" else 0)
    healthy = is_healthy(name, field(6, 1))
    # Galileo's I/NAV tells of E1 and E5b, and its F/NAV of E5a.
    message = "F/NAV" if system == "E" and int(field(5, 1, 0.0)) & 2 else ""
    if not (2000 < root < 10_000 and 0 <= week_s <= WEEK_S and abs(epoch_s - clock_s) < DAY_S / 2):
        return None, clock_s + behind_s, healthy, issued_s, message

    tilted = system == "C" and is_beidou_geo(int(name[1:]))
    orbit = (BeidouGeoOrbit if tilted else BroadcastOrbit)(
        epoch_gps_s=epoch_s,
        semi_major_axis_m=root**2,
        eccentricity=field(2, 1),
        inclination_rad=field(4, 0),
        node_longitude_rad=field(3, 2) - earth_rate * week_s,
        perigee_rad=field(4, 2),
        mean_anomaly_rad=field(1, 3),
        node_rate_rad_s=field(4, 3) + (0.0 if tilted else EARTH_RATE_RAD_S - earth_rate),
        mean_motion_offset_rad_s=field(1, 2) + (motion_offset_rad_s(root**2, MU_M3_S2) if system in "EC" else 0),
        inclination_rate_rad_s=field(5, 0),
        cuc_rad=field(2, 0),
        cus_rad=field(2, 2),
        crc_m=field(4, 1),
        crs_m=field(1, 1),
        cic_rad=field(3, 1),
        cis_rad=field(3, 3),
    )
    harmonics_rad = (orbit.cuc_rad, orbit.cus_rad, orbit.cic_rad, orbit.cis_rad)
    small = max(map(abs, harmonics_rad)) < 1e-3 and abs(orbit.crc_m) + abs(orbit.crs_m) < 2e4
    try:
        check_elements(orbit, name)
    except InputError:
        small = False
    return orbit if small and abs(orbit.inclination_rate_rad_s) < 1e-7 else None, epoch_s, healthy, issued_s, message


def _state(name: str, clock_s: float, field: Field) -> tuple[ArrayOrbit | None, float, bool, float, str]:
    values = [field(row, column) * 1e3 for column in range(3) for row in (1, 2, 3)]
    radius_m, speed_m_s, push_m_s2 = (math.hypot(*values[start : start + 3]) for start in (0, 3, 6))
    healthy = field(1, 3) == 0
    if name[0] == "S":
        possible = abs(radius_m - GEOSTATIONARY_RADIUS_M) < 2e6 and speed_m_s < 2000 and push_m_s2 < 1
        return SbasOrbit(clock_s, *values) if possible else None, clock_s, healthy, clock_s, ""
    # RINEX 3.05 adds flags: 4 is the satellite's own alarm, and 2 without 1 is the almanac's. Larger means unknown.
    flags = int(field(4, 3, 0.0))
    healthy = healthy and not (0 <= flags < 8 and (flags & 4 or flags & 3 == 2))
    epoch_s = float(gps_from_calendar_s(clock_s))
    possible = abs(radius_m - 25_510e3) < 2e6 and 2000 < speed_m_s < 5000 and push_m_s2 < 1e-3
    return GlonassOrbit(epoch_s, *values) if possible else None, epoch_s, healthy, epoch_s - 900, ""


def contradicted(system: str, records: Sequence[Record]) -> tuple[set[int], list[int]]:
    """Among one satellite's records, in order of epoch: those to drop, and those after which its orbit jumps.

    Records that agree with the next form runs. Where two runs disagree, one is dropped if it has a single epoch or
    if the runs on its two sides agree with each other. Otherwise the satellite has manoeuvred, and both are kept.
    """
    flying = [index for index, record in enumerate(records) if record.has_orbit]
    if len(flying) < 2:
        return set(), []
    agree, disagree = _compared(system, records, list(pairwise(flying)))
    cuts = np.flatnonzero(~agree)
    runs = [run.tolist() for run in np.split(np.array(flying), cuts + 1)]
    odds = [False, *disagree[cuts].tolist(), False]
    around = [(before[-1], after[0]) for before, after in zip(runs, runs[2:], strict=False)]
    bridged = [False, *(_compared(system, records, around)[0].tolist() if around else ()), False]
    lone = [records[run[0]].epoch_gps_s == records[run[-1]].epoch_gps_s for run in runs]
    bad = [
        (lone[place] and (odds[place] or odds[place + 1])) or (odds[place] and odds[place + 1] and bridged[place])
        for place in range(len(runs))
    ]
    # A run is not to blame for a quarrel with a shorter one whose other neighbour takes its side.
    for place in range(1, len(runs) - 1):
        if bad[place] and bridged[place] and len(runs[place]) < len(runs[place - 1]) + len(runs[place + 1]):
            bad[place - 1] = bad[place + 1] = False
    dropped = {index for run, out in zip(runs, bad, strict=True) if out for index in run}
    both_kept = [place for place in range(1, len(runs)) if not (bad[place] or bad[place - 1])]
    jumps = [runs[place][0] for place in both_kept if odds[place]]
    return dropped, jumps


def _compared(system: str, records: Sequence[Record], pairs: list[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    """Whether each pair agrees and whether it disagrees, half-way between its epochs. Far apart, it does neither."""
    sides = [[records[pair[side]] for pair in pairs] for side in (0, 1)]
    first_s, second_s = (np.array([record.epoch_gps_s for record in side]) for side in sides)
    near = second_s - first_s <= _COMPARABLE_S.get(system, DAY_S)
    middle_s = (first_s + second_s) / 2
    first_m, second_m = (
        each_at_m([record.orbit for record in side], np.where(near, middle_s, own_s))  # pyright: ignore[reportArgumentType]
        for side, own_s in zip(sides, (first_s, second_s), strict=True)
    )
    close = np.linalg.norm(first_m - second_m, axis=1) < EPHEMERIS_TOLERANCE_M
    return near & close, near & ~close
