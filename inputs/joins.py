"""One value from several cells of a row: a coordinate in parts, a date and a time of day, a system and a number."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, time, timedelta, timezone, tzinfo

from .columns import HEMISPHERES, key
from .errors import InputError, quoted
from .times import has_time_of_day, parse_time, parse_time_as_written
from .values import NumberParser, parse_latitude, parse_longitude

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


def coordinate_deg(column: str, parts: Parts, number: NumberParser) -> float:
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


def moment(column: str, parts: Parts) -> str:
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


def satellite(parts: Parts) -> str:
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
