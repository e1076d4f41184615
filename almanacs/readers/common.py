"""What the readers share: their result, skipped records, truncated weeks, and the test that an orbit is possible."""

import math
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from statistics import median_low
from typing import Any

from ...inputs import InputError, parse_number
from ...inputs.errors import quoted
from ...inputs.words import counted, listed
from ...orbits import KeplerOrbit, gps_seconds, utc_from_gps
from ...orbits.kepler import MAX_ECCENTRICITY
from ...orbits.orbit import EARTH_RADIUS_M
from ...orbits.timescales import DAY_S, GPS_EPOCH, WEEK_S
from ..agreement import with_jumps_settled
from ..notices.outage import Outage
from ..records import Note, Record, Satellite, Source, Unfit
from ..signals import Bands

MAX_RECORDS = 20_000
"""Of an almanac or a file of element sets."""
# GPS issues an almanac about three days ahead of its epoch, and its health is that of the day of issue.
GPS_LEAD_S = 3 * DAY_S
MIN_RADIUS_M, MAX_RADIUS_M = EARTH_RADIUS_M + 100e3, 100e6
# 2200-01-01, where the times that the product accepts end.
LAST_WEEK = 11_478


@dataclass(frozen=True)
class Reading:
    """One source's satellites."""

    source: Source
    satellites: tuple[Satellite, ...]
    complete: bool = False
    """Whether the format lists every satellite of a system, so that one that is missing has been withdrawn."""
    outages: tuple[Outage, ...] = ()


def reading(source: Source, satellites: Iterable[Satellite], complete: bool = False) -> Reading:
    return Reading(source, tuple(satellites), complete)


def almanac_record(
    orbit: KeplerOrbit, name: str, healthy: bool, path: str, line: int | None, lead_s: float = 0.0
) -> Record:
    """`lead_s` is how long before its epoch such an almanac is issued."""
    record = Record(orbit, orbit.epoch_gps_s, healthy, issued_gps_s=orbit.epoch_gps_s - lead_s, path=path, line=line)
    try:
        check_elements(orbit, name)
    except InputError as error:
        if healthy:
            raise error.at(path, line) from None
        return record.without_orbit()
    return record


def almanac(
    path: str,
    description: str,
    found: Sequence[tuple[str, Record]],
    complete: bool = False,
    notes: Iterable[Note] = (),
    signals: Mapping[str, Bands | None] | None = None,
    blocks: Mapping[str, str | None] | None = None,
) -> Reading:
    """An almanac's records as satellites. A file may string several almanacs together."""
    if not found:
        raise InputError(f"this is {description} without any satellite", path, kind="damaged")
    by_name: dict[str, list[Record]] = defaultdict(list)
    for name, record in found:
        by_name[name].append(record)
    if complete and len(found) > len(by_name):
        sizes = Counter((name[0], record.epoch_gps_s) for name, record in found)
        totals = Counter(name[0] for name in by_name)
        issues = [(system, epoch_s) for (system, epoch_s), size in sizes.items() if size > totals[system] / 2]
        for name, records in by_name.items():
            own_s = {record.epoch_gps_s for record in records}
            absent_s = [epoch_s for system, epoch_s in issues if system == name[0] and epoch_s not in own_s]
            records[:] = (record.kept_from(absent_s) for record in records)
    epoch = utc_from_gps(median_low(record.epoch_gps_s for _, record in found))
    source = Source(path, epoch=epoch, description=description, notes=tuple(notes))
    signals, blocks = signals or {}, blocks or {}
    satellites = (
        Satellite(name, with_jumps_settled(name, own), source, signals=signals.get(name), block=blocks.get(name))
        for name, own in by_name.items()
    )
    return reading(source, satellites, complete)


def number(text: str, what: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A number as Fortran writes it, which drops the letter from an exponent of three digits."""
    value = parse_number(re.sub(r"(?<=\d)(?=[+-]\d{3}$)", "E", text.strip()), what)
    if not low <= value <= high:
        raise InputError(f"{what} must be from {low:g} to {high:g}, not {quoted(text.strip())}", kind="damaged")
    return value


def whole(text: str, what: str, low: int, high: int) -> int:
    if not (value := number(text, what, low, high)).is_integer():
        raise InputError(f"{what} must be a whole number, not {quoted(text.strip())}", kind="damaged")
    return int(value)


def calendar_s(year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0.0) -> float:
    """Seconds from the GPS epoch to a date and time, at 86,400 a day whatever the time scale.

    Writers that round the seconds leave times such as 11:60:00, which is 12:00.
    """
    try:
        days = date(year, month, day).toordinal() - GPS_EPOCH.toordinal()
    except (ValueError, OverflowError):
        days = -1
    if not (0 <= days < 7 * LAST_WEEK and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second < 61):
        raise InputError(
            f"{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02.0f} is not a time from 1980 to 2199",
            kind="damaged",
        )
    return days * DAY_S + hour * 3600 + minute * 60 + second


@contextmanager
def located(path: str, line: int | None) -> Iterator[None]:
    """Give a file and line to the errors raised inside."""
    try:
        yield
    except InputError as error:
        raise error.at(path, line) from None


def now_gps_s() -> float:
    return gps_seconds(datetime.now(UTC))


def full_week(week: int, seconds: float, at_gps_s: float | None, modulus: int = 1024) -> int:
    """A truncated week in the era nearest a time; with no time, in the latest era that has begun."""
    if week >= modulus:
        return week
    if at_gps_s is None:
        # An almanac is issued some days ahead of its epoch.
        eras = math.floor(((now_gps_s() - seconds) / WEEK_S + 1 - week) / modulus)
    else:
        eras = round(((at_gps_s - seconds) / WEEK_S - week) / modulus)
    return week + modulus * min(max(eras, 0), (LAST_WEEK - 1 - week) // modulus)


def check_elements(orbit: KeplerOrbit, name: str) -> KeplerOrbit:
    """The orbit, unless no satellite of the Earth could fly it."""
    axis_m, eccentricity = orbit.semi_major_axis_m, orbit.eccentricity
    if not 0 <= eccentricity <= MAX_ECCENTRICITY:
        raise InputError(
            f"the eccentricity of {name} must be from 0 to {MAX_ECCENTRICITY}, not {eccentricity:g}",
            kind="impossible-orbit",
        )
    if not (axis_m * (1 - eccentricity) >= MIN_RADIUS_M and axis_m <= MAX_RADIUS_M):
        cause = f"{name} has a semi-major axis of {axis_m / 1e3:.6g} km"
        raise InputError(
            f"{cause}; an orbit must clear the Earth by 100 km, with an axis of at most 100,000 km",
            kind="impossible-orbit",
        )
    # A broadcast GEO can have a slightly negative inclination.
    if not -0.2 <= orbit.inclination_rad <= math.pi:
        raise InputError(
            f"the inclination of {name} must be from 0° to 180°, not {math.degrees(orbit.inclination_rad):g}°",
            kind="impossible-orbit",
        )
    if not all(abs(each) < 1e3 for each in (orbit.node_longitude_rad, orbit.perigee_rad, orbit.mean_anomaly_rad)):
        raise InputError(f"an angle of {name} is hundreds of turns", kind="impossible-orbit")
    rates = (orbit.node_rate_rad_s, orbit.perigee_rate_rad_s, orbit.mean_motion_offset_rad_s)
    if not all(abs(each) < 1e-5 for each in rates):
        raise InputError(f"the elements of {name} drift faster than those of any real orbit", kind="impossible-orbit")
    return orbit


# Receivers log an odd junk record. Damage to more than one in ten suggests that we misread the format.
MOST_SKIPPED = 0.1


def cut_or_garbled(cause: str, path: str | None = None, line: int | None = None) -> InputError:
    """The error for a record that lacks a part. In a file's last record, that means that the rest is lost."""
    return InputError(f"{cause}: the file is cut or garbled", path, line, kind="incomplete-record")


class SkippedRecords:
    """The records of one file that gave an error."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.errors: list[InputError] = []
        self.names: list[str] = []
        self.doubt = False

    @contextmanager
    def reading(self, line: int | None, name: str | None = None, *, last: bool = False) -> Iterator[None]:
        """Skip the record that is read inside the block if it raises an error."""
        try:
            yield
        except InputError as error:
            self.add(error.at(self.path, line), name, last=last)

    def add(self, error: InputError, name: str | None = None, *, last: bool = False) -> None:
        if last and error.kind == "incomplete-record":
            raise error from None
        self.errors.append(error)
        if name:
            self.names.append(name)

    def notes(self, sound: int) -> list[Note]:
        """The one warning about them all, given how many records were sound."""
        if not self.errors:
            return []
        first, count = self.errors[0], len(self.errors)
        if not sound or count > max(1, MOST_SKIPPED * (sound + count)):
            raise first
        whose = f" ({listed(dict.fromkeys(self.names), 6)})" if self.names else ""
        lines = listed((str(each.line) for each in self.errors[1:] if each.line), 6)
        cause = f"{counted(count, 'record')} skipped{whose}: {first.cause.removesuffix(': the file is cut or garbled')}"
        cause = cause.removesuffix(".") + (f". The others are at lines {lines}." if lines else ".")
        if self.doubt:
            cause += " A skipped record may have marked its satellite unhealthy."
        return [Note(cause, "skipped-record", self.names, first.line, self.doubt)]


# The accuracy that a satellite broadcasts, in metres, from the index or the value that a file gives.


# A satellite that is not to be ranged on, as most SBAS GEOs, says so with an accuracy of this or worse.
UNUSABLE_M = 512

# The top of each URA index's range (IS-GPS-200, 20.3.3.3.1.3). BeiDou, QZSS, NavIC and SBAS have the same ranges.
# Index 11 stands for 512 m, and 15 for no prediction at all.
_URA_M = (2.4, 3.4, 4.85, 6.85, 9.65, 13.65, 24.0, 48.0, 96.0, 192.0, 384.0)
# GLONASS's word F_T. Its index 14 is 512 m, and RINEX writes 15 where it is not known.
_GLONASS_M = (1.0, 2.0, 2.5, 4.0, 5.0, 7.0, 10.0, 12.0, 14.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0)
# What nearly every healthy Galileo satellite sends as its signal-in-space accuracy (SISA).
_USUAL_SISA_M = 3.12


def fitness_fields(healthy: bool, ura_m: float) -> dict[str, Any]:
    """A record's fields for a health flag and an accuracy, which may keep a healthy satellite out."""
    if not healthy:
        return {"healthy": False}
    if ura_m >= UNUSABLE_M:
        return {"healthy": False, "unfit": Unfit.INACCURATE}
    return {"healthy": True, "ura_m": ura_m}


def accuracy_of_ura_index(index: int) -> float:
    """Index 0 is the best that a satellite can claim, so it says nothing against any model, and gives 0."""
    if index == 0:
        return 0.0
    return _URA_M[index] if index < len(_URA_M) else math.inf


def accuracy_of_rinex(system: str, value: float) -> float:
    """RINEX asks for metres, except of GLONASS, but some writers give the index. A negative value is no prediction."""
    if system == "R":
        return _GLONASS_M[int(value)] if 0 <= value < len(_GLONASS_M) else 0.0
    if value < 0:
        return math.inf
    if system == "E":
        # No SISA is above 6 m, so a larger whole number is an index.
        sisa_m = _of_sisa_index(int(value)) if value > 6 and value.is_integer() else value
        return sisa_m if round(sisa_m, 2) > _USUAL_SISA_M else 0.0
    # Of the whole numbers up to 15, only 2, 4 and 8 are the metres of some index.
    if value.is_integer() and value <= 15 and value not in (2, 4, 8):
        return accuracy_of_ura_index(int(value))
    return accuracy_of_ura_index(bisect_left(_URA_M, round(value, 2)))


def _of_sisa_index(index: int) -> float:
    """Galileo's steps grow in four ranges. Above 125 the indices are spare, and 255 is no prediction."""
    for first, first_m, step_m in ((126, math.inf, 0), (100, 2, 0.16), (75, 1, 0.04), (50, 0.5, 0.02)):
        if index >= first:
            return first_m + step_m * (index - first)
    return 0.01 * index
