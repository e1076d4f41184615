"""Which cells of a table give which column. Every other cell is named, or refused if it could change a value."""

import difflib
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, time, timedelta, timezone, tzinfo

from .columns import (
    HEMISPHERES,
    SATELLITE,
    Column,
    Meaning,
    aliases,
    factor,
    is_time,
    key,
    meaning,
    stems,
    unit_of,
    words,
)
from .errors import InputError, PathLike, quoted, warn
from .times import has_time_of_day, parse_time, parse_time_as_written
from .values import NumberParser, parse_latitude, parse_longitude
from .words import listed

NO_VALUE = {"", "na", "n/a", "#n/a", "null", "none", "nan", "-", "\\n"}

# An unknown heading with one of these words is refused if the reader takes that column and the table lacks it.
_RELATED = {
    "sigma_m": "ura uere variance var std stdev weight",
    "ura_m": "sigma sisa",
    "ure_m": "sise",
    "p_sat": "prior probability prob fault rsat",
    "p_const": "prior probability prob fault rconst pcons",
    "horizon": "terrain skyline obstruction",
}
_MATTER_WITHOUT_UNIT = ("eccentricity", "givei", "statistic", "error", "p_sat", "p_const", "horizon")
# Tables of sites hold many other heights, and a site's own moves the answer too little to refuse them.
_SLIGHT = ("height_m", "height_ft")
# An unknown heading with one of these is refused in any table.
_NEVER_HARMLESS = {"bias", "biases", "mask", "cutoff", "unit", "units"}
_HEALTH = re.compile("(un)?(health|healthy|usable|used|monitored)|use|active|(en|dis)abled|valid|status|excluded?")
_BAD_HEALTH = re.compile("false|no?|un(healthy|usable)|bad|off|down|failed|inactive|disabled|excluded|dnu")
_HEMISPHERE = re.compile("(?i)[NSEW]|north|south|east|west")
_UNSIGNED = re.compile(r"[\d.,]+")
_NUMERIC = re.compile(r"[+\-\u2212]?[.,]?\d")


class Layout:
    """The plan for one table, whose rows are as wide as its headings.

    Attributes:
        sources: For each column that the table has, the cells that give it, by their index in a row.
    """

    def __init__(self, columns: Sequence[Column], headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.columns = {column.name: column for column in columns}
        self.headings = headings
        self.sources: dict[str, dict[int, Meaning]] = {}
        self._rows = rows
        known = aliases(tuple(columns))
        self._meanings = {index: found for index, each in enumerate(headings) if (found := meaning(each, known))}
        for name in self.columns:
            self._add_column(name)
        for index, part in self._meanings.items():
            if not part.column and self.values(index):
                for name in self._owners(index, part):
                    self.sources[name][index] = part

    @property
    def used(self) -> set[int]:
        return {index for cells in self.sources.values() for index in cells}

    def values(self, index: int) -> list[str]:
        """The cells under a heading that hold something."""
        return [row[index] for row in self._rows if row[index].casefold() not in NO_VALUE]

    def having(self, name: str, role: str = "value") -> list[int]:
        return [index for index, each in self.sources.get(name, {}).items() if each.role == role]

    def is_plain(self, name: str) -> bool:
        """Whether the column is one cell, to be taken as it is written."""
        return [each.factor for each in self.sources[name].values()] == [1]

    def source(self, name: str, cells: Sequence[str] = ()) -> int:
        """The first cell of a row that gives the column a value. Without a row, the first that can."""
        indices = self.having(name) or list(self.sources[name])
        filled = _first_filled(indices, cells) if cells else None
        return indices[0] if filled is None else filled

    def value(self, name: str, cells: Sequence[str], number: NumberParser) -> str:
        """A column's value in one row, in the column's own unit."""
        if self.columns[name].ranked:
            return cells[self.source(name, cells)]
        given = {index: each for index, each in self.sources[name].items() if cells[index].casefold() not in NO_VALUE}
        parts: dict[str, list[str]] = defaultdict(list)
        for index, each in given.items():
            if each.role != "value":
                parts[each.role].append(cells[index])
            elif not each.column:
                parts["date"].append(cells[index])
            elif (scale := each.factor * self._unit(name, index, cells)) != 1:
                parts["value"].append(_written(number(cells[index], name) * scale))
            else:
                parts["value"].append(cells[index])

        if is_time(name) and (parts["value"] or (parts["hours"] and parts["date"])):
            return joined_moment(name, parts)
        if not parts["value"]:
            # A table by system, as of ARAIM's support data, has rows that name no single satellite.
            by_system = name == SATELLITE and any(each.column for each in given.values())
            return parts["system"][0] if by_system else ""
        if name in HEMISPHERES:
            return _written(joined_coordinate_deg(name, parts, number))
        if name == SATELLITE:
            return joined_satellite(parts)
        return parts["value"][0]

    def account_for_unused(self, path: PathLike, line: int | None) -> None:
        """Refuse a column that looks as though it changes a used value, and name the others in one warning."""
        used = self.used
        unused = [
            index for index, each in enumerate(self.headings) if index not in used and (each or self.values(index))
        ]
        if not unused:
            return
        labels = {index: self._label(index) for index in unused}
        absent = self._absent()
        for index in unused:
            values = self.values(index)
            if values and (reason := self._reason_to_refuse(index, values, absent)):
                cause = f"the column {labels[index]} looks as though it {reason}, or delete the column."
                raise InputError(cause, path, line, kind="unusable-column", subject=self.headings[index])

        named = listed(labels.values(), 200)
        cause = f"the column {named} is not used." if len(unused) == 1 else f"the columns {named} are not used."
        meant = dict.fromkeys(_nearest(self.headings[index], absent) for index in unused[:200])
        if any(meant):
            cause += f" Did you mean {' and '.join(filter(None, meant))}?"
        subject = ", ".join(self.headings[index] or f"column {index + 1}" for index in unused)
        warn(cause, path, line, kind="unused", subject=subject)

    def _add_column(self, name: str) -> None:
        cells = {index: each for index, each in self._meanings.items() if each.column == name}
        values = self._chosen(name, {index: each for index, each in cells.items() if each.role == "value"})
        parts = {
            index: each
            for index, each in cells.items()
            if each.role not in ("value", "changes") and self._completes(index, each, values)
        }
        if values or parts:
            self.sources[name] = values | parts

    def _chosen(self, name: str, values: dict[int, Meaning]) -> dict[int, Meaning]:
        """Those that serve, of the headings that spell a column."""
        if self.columns[name].ranked:
            order = sorted(values, key=lambda index: (values[index].loose, values[index].rank))
            taken = {_first_filled(order, row) for row in self._rows} - {None} or set(order[:1])
            return {index: values[index] for index in order if index in taken}
        exact = {index: each for index, each in values.items() if not each.loose}
        if is_time(name):  # Its date and its time of day may each have a column.
            return exact or values
        if len(exact) > 1 and name not in HEMISPHERES:
            both = " and ".join(quoted(self.headings[index]) for index in exact)
            raise InputError(f"two columns give {name}: {both}. Keep one.", kind="two-columns", subject=name)
        return exact or dict(list(values.items())[:1])

    def _completes(self, index: int, part: Meaning, values: dict[int, Meaning]) -> bool:
        """Whether a heading that names a part of a column really gives one."""
        if part.role != "system":
            return bool(values) and not self._is_minimum(index)
        # A column headed `system` may be about something else, if no row needs it for its satellite.
        is_needed = any(_first_filled(list(values), row) is None for row in self._rows)
        return is_needed or not self.values(index) or any(map(system_letter, self.values(index)))

    def _is_minimum(self, index: int) -> bool:
        """Beside `lat_max`, `lat_min` does not hold minutes."""
        return key(self.headings[index]).removesuffix("min") + "max" in map(key, self.headings)

    def _owners(self, index: int, part: Meaning) -> list[str]:
        """The columns that a heading such as `hemisphere` or `unit` can only belong to."""
        coordinates = [name for name in HEMISPHERES if name in self.sources]
        times = list(filter(is_time, self.sources))
        values = self.values(index)
        match part.role:
            case "hemisphere" if all(each[0].isalpha() for each in values):  # A sign does not say whose it is.
                return coordinates
            case "minutes" | "seconds":
                # `lat,min,lon,min` is clear, but in `lat,lon,min` the minutes may be anything.
                if list(self._meanings.values()).count(part) < len(coordinates or times):
                    return []
                return [name for name in (*coordinates, *times) if index - 1 in self.sources[name]]
            case "zone":
                return list(filter(self._lacks_zone, times))
            case "value":  # It is a date.
                return [name for name in times if any(map(is_clock, self._cells(name)[:1]))]
            case "system" if SATELLITE in self.sources and all(map(system_letter, values)):
                return [SATELLITE]
            case "unit":
                units = set(map(key, values))
                fitting = [name for name in self.sources if all(factor(unit, name) for unit in units)]
                return [name for name in fitting if self._stated_factor(name, self.source(name)) is None] or fitting
        return []

    def _cells(self, name: str) -> list[str]:
        return [cell for index in (*self.having(name), *self.having(name, "hours")) for cell in self.values(index)]

    def _lacks_zone(self, name: str) -> bool:
        return not all(map(has_offset, self._cells(name)))

    def _unit(self, name: str, index: int, cells: Sequence[str]) -> float:
        """The factor that a column of units gives to a value."""
        units = {cells[each] for each in self.having(name, "unit") if cells[each].casefold() not in NO_VALUE}
        if not units:
            return 1.0
        unit = units.pop()
        scale = factor(key(unit), name)
        if units or scale is None:
            raise InputError(f"{quoted(unit)} is not a unit of {name}", kind="bad-unit", subject=unit)
        stated = self._stated_factor(name, index)
        if stated is None:
            return scale
        if stated != scale:
            cause = f"the heading {quoted(self.headings[index])} gives one unit, and this row another: {quoted(unit)}"
            raise InputError(cause, kind="bad-unit", subject=unit)
        return 1.0

    def _stated_factor(self, name: str, index: int) -> float | None:
        """The factor of the unit in a heading, if it has one."""
        factors = (factor(word, name) for word in words(self.headings[index])[1:])
        return next(filter(None, factors), None)

    def _label(self, index: int) -> str:
        return quoted(self.headings[index]) if self.headings[index] else f"number {index + 1} (no heading)"

    def _absent(self) -> dict[str, str]:
        """The optional columns that the table lacks, by each word for them that no column of the table shares."""
        taken = {stem for name in self.sources for stem in stems(self.columns[name])}
        lacking = [name for name, column in self.columns.items() if taken.isdisjoint(stems(column))]
        found = {}
        for name in reversed(lacking):
            spellings = (*stems(self.columns[name]), *_RELATED.get(name, "").split())
            found |= {word: name for word in spellings if len(word) > 2}
        return found

    def _reason_to_refuse(self, index: int, values: Sequence[str], absent: dict[str, str]) -> str | None:
        """What an unused column seems to do, and how to say that in a way that we read."""
        found, runs = self._meanings.get(index), _runs(self.headings[index])
        if found and found.column and found.role not in ("value", "system") and not self._is_minimum(index):
            return f"changes {found.column}, which we cannot do with it. Give the whole value under {found.column}"
        is_numeric = any(map(_NUMERIC.match, values))
        for name in (absent[word] for word in sorted(runs & absent.keys())):
            matters = name in _MATTER_WITHOUT_UNIT or name.endswith("_deg_day") or unit_of(name)
            if matters and name not in _SLIGHT and (is_numeric or name == "horizon"):
                return f"gives {name}. If it does, rename it {name}"
        if (word := min(runs & _NEVER_HARMLESS, default=None)) and "clock" not in runs and set(values) != {"0"}:
            return f"gives {word!r}, which we cannot apply here. Apply it to the values yourself"
        role = found.role if found and not found.column else None
        return (
            self._missed_coordinate_part(role, values, runs)
            or self._missed_time_part(role, values, runs)
            or self._missed_satellite_part(role, values, runs)
        )

    def _missed_coordinate_part(self, role: str | None, values: Sequence[str], runs: set[str]) -> str | None:
        southern_or_western = all(map(_HEMISPHERE.fullmatch, values)) and any(each[0] in "SWsw" for each in values)
        for name in HEMISPHERES:
            if name not in self.sources:
                continue
            is_bare = len(self.sources[name]) == 1
            is_named_so = runs & set(stems(self.columns[name])) and runs & {"minute", "minutes", "sec", "seconds"}
            lacks_sign = southern_or_western and all(_UNSIGNED.fullmatch(each) for each in self._cells("lon_deg"))
            if role in ("minutes", "seconds", "hemisphere") or (is_bare and (is_named_so or lacks_sign)):
                return "gives part of a coordinate. Name it like lat_min, lat_sec or lon_hemisphere"
        return None

    def _missed_time_part(self, role: str | None, values: Sequence[str], runs: set[str]) -> str | None:
        holds_clocks = all(map(is_clock, values))
        says_so = runs & {"time", "clock", "utc", "zulu", "gmt", "z", "local", "hour", "hhmm"} or ":" in values[0]
        for name in filter(is_time, self.sources):
            cells = self._cells(name)
            lacks_clock = cells and not any(is_clock(each) or has_time_of_day(each) for each in cells)
            if role in ("minutes", "seconds") or (holds_clocks and says_so and lacks_clock):
                return f"gives a time of day. If it is that of {name} in UTC, rename it {name}_time"
            if runs & {"zone", "timezone", "tz", "timescale"} and self._lacks_zone(name):
                return "gives a time zone. If it does, rename it time_zone"
        return None

    def _missed_satellite_part(self, role: str | None, values: Sequence[str], runs: set[str]) -> str | None:
        names = self._cells(SATELLITE)
        lacks_system = not self.having(SATELLITE, "system") and any(map(bare_number, names))
        says_so = role == "system" or runs & {"system", "constellation", "gnss"}
        if lacks_system and (says_so or all(key(each) in SYSTEM_LETTERS for each in values)):
            return "gives each satellite's system. If it does, rename it system"
        # An outage that is marked as over or cancelled only takes a satellite away, which is the safe side.
        has_health = (names or "givei" in self.columns) and "start" not in self.columns
        if not (has_health and any(map(_HEALTH.fullmatch, runs))):
            return None
        flags = set(map(key, values))
        if len(flags) > 1 or any(map(_BAD_HEALTH.fullmatch, flags)):
            how = "Name it healthy, with true or false" if "healthy" in self.columns else "Leave those rows out"
            return f"says that some rows are not to be used. {how}"
        return None


def _first_filled(indices: Sequence[int], row: Sequence[str]) -> int | None:
    return next((index for index in indices if row[index].casefold() not in NO_VALUE), None)


def _runs(heading: str) -> set[str]:
    """A heading's words, alone and joined to their neighbours."""
    parts = words(heading)[:12]
    return {"".join(parts[first : first + count]) for first in range(len(parts)) for count in (1, 2, 3)}


def _nearest(heading: str, absent: dict[str, str]) -> str | None:
    """The absent column that a heading may be a misspelling of."""
    spelt = absent | {key(name): name for name in absent.values()}
    near = difflib.get_close_matches(key(heading)[:60], spelt, n=1, cutoff=0.75)
    return spelt[near[0]] if near else None


def _written(value: float) -> str:
    """A number that reads the same in a file with either decimal mark."""
    text = f"{value:.14g}"
    return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text


# One value from several cells of a row: a coordinate in parts, a date and a time of day, a system and a number.


Parts = Mapping[str, Sequence[str]]
"""The cells that hold something, by their role."""

SYSTEM_LETTERS = {"gps": "G", "navstar": "G", "glonass": "R", "glo": "R", "galileo": "E", "gal": "E", "sbas": "S"}
SYSTEM_LETTERS |= {"beidou": "C", "bds": "C", "compass": "C", "qzss": "J", "qzs": "J", "navic": "I", "irnss": "I"}
# These two systems are also numbered by their PRNs, which start above these.
_PRN_OFFSETS = {"S": 100, "J": 192}
# Two spellings of one coordinate differ by their rounding, which is at most a minute of arc.
_ROUNDING_DEG = 1 / 60
_WHOLE_DEGREES = re.compile(r"(?i)([NSEW+\-\u2212]?\s*\d+)(?:[.,]0*)?°?\s*([NSEW]?)")
_CLOCK = re.compile(r"(?i)(\d{1,6}|\d\d?[:.h]\d\d([:.][\d.]+)?)\s*([AP]M)?\s*(Z|UTC|GMT|[+-]\d\d:\d\d)?")


def joined_coordinate_deg(column: str, parts: Parts, number: NumberParser) -> float:
    """From degrees, minutes, seconds and a hemisphere. Where a row gives it twice, the two must agree."""
    parse = parse_latitude if column == "lat_deg" else parse_longitude
    spellings = list(parts["value"])
    minutes, seconds = _only(parts, "minutes"), _only(parts, "seconds")
    # The FAA's airport data repeat the whole angle in seconds.
    whole = None if minutes else re.fullmatch(r"(\d{3,}[.,]?\d*)\s*([NSEW])", seconds.upper())
    if whole:
        spellings.append(f"{float(whole[1].replace(',', '.')) / 3600:.8f}{whole[2]}")
    elif minutes or seconds:
        rest = f"{minutes or 0} {seconds}".strip()
        degrees = next(filter(None, map(_WHOLE_DEGREES.fullmatch, spellings)), None)
        if degrees:
            spellings.remove(degrees[0])
            spellings.append(f"{degrees[1]} {rest}{degrees[2]}")
        else:  # The minutes may repeat the fraction that the degrees have.
            fraction_deg = abs(parse(spellings[0], column, number)) % 1
            if abs(fraction_deg - parse(f"0 {rest}", column, number)) > _ROUNDING_DEG:
                raise _conflict(f"{column} {quoted(spellings[0])} is not whole, so minutes cannot be added to it")

    sign = _hemisphere_sign(column, parts.get("hemisphere", ()))
    readings = []
    for text in spellings:
        angle_deg = parse(text, column, number)
        has_own_sign = angle_deg < 0 or re.search(r"(?i)^[NE]|[NE]$", text)
        if has_own_sign and sign * angle_deg < 0:
            raise _conflict(f"{column} is {quoted(text)}, but its hemisphere is {quoted(parts['hemisphere'][0])}")
        readings.append(sign * abs(angle_deg) if sign else angle_deg)
    if any(abs((each - readings[0] + 180) % 360 - 180) > _ROUNDING_DEG for each in readings):
        raise _conflict(f"two columns give {column}, as {min(readings):.4f} and {max(readings):.4f}; keep one")
    return readings[0]


def _hemisphere_sign(column: str, cells: Sequence[str]) -> int:
    """1, -1, or 0 if the cells say nothing of this coordinate. A cell such as `NW` speaks of both."""
    signs = set()
    for cell in cells:
        letters = re.sub(r"(?:ORTH|OUTH|AST|EST)(?:ERN)?|[\s/,]", "", cell.upper())
        if letters in ("+", "1", "+1", "-1"):
            signs.add(-1 if letters == "-1" else 1)
        elif not re.fullmatch("[NS]?[EW]?", letters):
            raise InputError(f"a hemisphere must be N, S, E or W, not {quoted(cell)}", kind="bad-coordinate")
        signs |= {sign for sign, letter in zip((1, -1), HEMISPHERES[column], strict=True) if letter in letters}
    if len(signs) > 1:
        raise _conflict(f"two columns give the hemisphere of {column}, and they disagree")
    return signs.pop() if signs else 0


def is_clock(text: str) -> bool:
    """Whether `text` is a time of day without a date."""
    return bool(_CLOCK.fullmatch(text))


def has_offset(text: str) -> bool:
    """Whether a time ends with its offset from UTC."""
    return bool(re.search(r"(?i):\d\d(\.\d+)?\s*(Z|UTC|GMT|[+-]\d\d:?\d\d)$", text))


def joined_moment(column: str, parts: Parts) -> str:
    """From a date, a time of day and a time zone. It stays a bare date if the row gives no time of day."""
    clocks = [_clock(each, column) for each in parts.get("value", ()) if is_clock(each)]
    dates = [each for each in parts.get("value", ()) if not is_clock(each)] or parts.get("date", ())
    hours, minutes, seconds = (_only(parts, role) for role in ("hours", "minutes", "seconds"))
    if len(hours) > 2:  # Such as 1430.
        clocks.append(_clock(hours, column))
    elif hours:
        clocks.append(f"{hours}:{minutes or 0:0>2}:{seconds or 0:0>2}")
    if not dates:
        raise _bad_time(f"{column} has a time of day but no date")
    if not any(map(str.isdigit, dates[0])) and not clocks:
        return dates[0]  # Such as UFN, which is the reader's to understand.

    written = [parse_time_as_written(each) for each in dates]
    timed = [each for each, text in zip(written, dates, strict=True) if has_time_of_day(text)]
    if clocks:
        timed = [each for each in timed if each.time() != time()]  # A spreadsheet adds midnight to a date.
        timed += [parse_time_as_written(f"{written[0].date()} {clock}") for clock in clocks]
    zone = _zone(_only(parts, "zone"))
    moments = {parse_time(each.replace(tzinfo=each.tzinfo or zone)) for each in timed or written}
    if len(moments) > 1 or len({each.date() for each in written}) > 1:
        raise _conflict(f"two columns give {column}, and they disagree: {quoted(', '.join([*dates, *clocks]))}")
    first = (timed or written)[0]
    for cell, found in ((minutes, first.minute), (seconds, first.second)):
        if cell and float(_digits(cell)) != found:
            raise _conflict(f"{column} is {quoted(dates[0])}, which its column of minutes or seconds does not match")
    if timed:
        return moments.pop().isoformat()
    if zone.utcoffset(first):
        raise _bad_time(f"{column} {quoted(dates[0])} has a time zone, so it needs a time of day too")
    return dates[0]


def _digits(text: str) -> str:
    if not re.fullmatch(r"\d+(\.\d*)?", text, re.ASCII):
        raise _bad_time(f"minutes and seconds must be numbers, not {quoted(text)}")
    return text


def _clock(text: str, column: str) -> str:
    """A spreadsheet drops the zeros before 0930, which leaves 930 clear but 14 not."""
    found = re.fullmatch(r"(?i)(\d+)\s*(Z|UTC|GMT)?", text)
    if not found:
        return text
    digits, zone = found[1], found[2] or ""
    if len(digits) < 3 and int(digits):
        raise _bad_time(f"the time of day {quoted(text)} of {column} may be hours or minutes. Write it like 14:00.")
    digits = digits.zfill(4 if len(digits) < 5 else 6)
    return ":".join(re.findall("..", digits)) + zone


def _zone(text: str) -> tzinfo:
    from zoneinfo import ZoneInfo

    if key(text) in ("", "utc", "z", "zulu", "gmt", "ut"):
        return UTC
    if offset := re.fullmatch(r"(?i)(?:UTC|GMT)?\s*([+-]?)(0?\d|1[0-4])(?::?([0-5]\d))?", text):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    try:
        if "/" in text:  # An abbreviation such as CST has several meanings.
            return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        pass
    raise _bad_time(f"the time zone {quoted(text)} is not known. Use UTC, an offset such as -05:00, or Europe/Paris.")


def system_letter(text: str) -> str | None:
    if text.upper() in SYSTEM_LETTERS.values():
        return text.upper()
    return SYSTEM_LETTERS.get(key(text))


def bare_number(satellite: str) -> int | None:
    """The number of a satellite that is named without its system."""
    match = re.fullmatch(r"(?i)(?:PRN|SV)?[ -]?(\d{1,3})", satellite)
    return match and int(match[1])


def joined_satellite(parts: Parts) -> str:
    """`E07` from Galileo and 7."""
    name, system = _only(parts, "value"), _only(parts, "system")
    if not (letter := system_letter(system)):
        if system and bare_number(name) is not None:
            cause = f"the system {quoted(system)} is not known. Name the satellite like G07 or E12."
            raise InputError(cause, kind="unknown-name", subject=system)
        return name
    if (number := bare_number(name)) is not None:
        offset = _PRN_OFFSETS.get(letter, 0)
        return f"{letter}{number - offset if number > offset else number:02}"
    if re.fullmatch(r"(?i)[GRECJIS][ -]?\d{2,}", name) and name[0].upper() != letter:
        raise _conflict(f"the satellite is {quoted(name)}, but its system is {quoted(system)}")
    return name


def _only(parts: Parts, role: str) -> str:
    first, *others = parts.get(role) or ("",)
    if any(each != first for each in others):
        raise _conflict(f"two columns give the {role} of one value: {quoted(first)} and {quoted(others[-1])}")
    return first


def _conflict(cause: str) -> InputError:
    return InputError(cause, kind="conflict")


def _bad_time(cause: str) -> InputError:
    return InputError(cause, kind="bad-time")
