"""Numbers, lengths, durations and coordinates as people write them."""

import math
import re
from collections.abc import Callable
from datetime import timedelta

from .errors import InputError, quoted
from .units import FOOT_M, NMI_M

NumberParser = Callable[[str, str], float]
"""Takes the text, and what it is for messages."""

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_UNIT_M = {"m": 1.0, "km": 1000.0, "ft": FOOT_M, "feet": FOOT_M, "nmi": NMI_M, "nm": NMI_M}
_UNIT_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
    **dict.fromkeys(("w", "week", "weeks"), 604_800),
}
_DURATION_PART = r"(\d{1,15}(?:\.\d{0,15})?|\.\d{1,15})\s*([a-z]+)\s*"
_SHORTEST_LIKELY_S = 300

_MARKS = "°º˚'′’‘´\"″”"
_DECIMAL_DEGREES = re.compile(r"[+-]?\d{1,3}([.,]\d+)?")
_COMPASS_WORDS = re.compile(r"(?<![A-Z])(NORTH|SOUTH|EAST|WEST)(?![A-Z])")
_BETWEEN_PARTS = re.compile(rf"(?:[\s{_MARKS}:]|(?<=\d)[-–](?=\d))+")
# 40d 38m 23s N. An S after the seconds is their unit only if a hemisphere follows it.
_LETTERED = re.compile(r"(\d)\s*(?:D|DEG)\s*(\d+)\s*(?:M|MIN)\s*(?:([\d.,]+)\s*(?:SEC|S(?=\s*[NSEW]$)))?")
# 40.38.23
_DOTTED = re.compile(r"(?<![\d.])(\d{1,3})\.(\d\d)\.(?=\d\d(\D|$))")
_PACKED = re.compile(r"[+-]?(\d{4,})([.,]\d*)?")
_ANGLE = rf"\d[\d\s.,:\-–{_MARKS}]*"
_POSITIONS = (
    re.compile(rf"({_ANGLE}[NS])[\s,;/]*({_ANGLE}[EW])"),  # 4038N 07346W
    re.compile(rf"([NS]\s*{_ANGLE}?)[\s,;/]*([EW]\s*{_ANGLE})"),  # N4038 W07346
    re.compile(r"([-+−]?[\d.]+[°º]?\s*[NS]?)\s*[,;/]\s*([-+−]?[\d.]+[°º]?\s*[EW]?)"),  # 40.64,-73.78
    re.compile(r"([-+−]?\d+\.\d+)\s+([-+−]?\d+\.\d+)"),  # 40.64 -73.78
)


def parse_number(text: str, what: str = "the value") -> float:
    """A finite decimal number, with an E or a Fortran D exponent."""
    plain = text.strip().replace("\u2212", "-")
    if _NUMBER.fullmatch(plain):
        value = float(plain.lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    raise InputError(f"{what} must be a number, not {quoted(text.strip())}", kind="bad-number")


def parse_length_m(text: str, what: str = "the length", unit: str = "m") -> float:
    """Metres in `15m`, `50 ft`, `100km` or `20nmi`. A bare number is in `unit`."""
    parts = re.fullmatch(rf"({_NUMBER.pattern})\s*([a-z]*)", text.strip().lower())
    if not parts or (parts[2] or unit) not in _UNIT_M:
        cause = f"{what} must be a length such as 15m, 50ft, 100km or 20nmi, not {quoted(text)}"
        raise InputError(cause, kind="bad-length", subject=text)
    return parse_number(parts[1], what) * _UNIT_M[parts[2] or unit]


def parse_duration_s(value: str | float | timedelta) -> float:
    """Seconds in `24h`, `5m`, `1h30m`, `90 s`, `2 days` or `01:30:00`. A bare number is seconds."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    text = str(value).strip().lower()
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", text[:100]):
        cause = f"the comma in the duration {quoted(value)} can be read in two ways. Write it without one."
        raise InputError(cause, kind="bad-duration", subject=str(value))
    text = text.replace(",", ".")
    if _NUMBER.fullmatch(text):
        return parse_number(text, "a duration")
    if clock := re.fullmatch(r"(\d{1,6}):([0-5]\d):([0-5]\d)", text):
        return int(clock[1]) * 3600.0 + int(clock[2]) * 60 + int(clock[3])
    if len(text) < 100 and re.fullmatch(f"-?(?:{_DURATION_PART})+", text):
        parts = re.findall(_DURATION_PART, text)
        if all(unit in _UNIT_S for _, unit in parts):
            seconds = round(sum(float(count) * _UNIT_S[unit] for count, unit in parts), 6)
            return -seconds if text.startswith("-") else seconds
    cause = f"{quoted(value)} is not a duration. Write it like 30s, 5m, 24h or 7d."
    raise InputError(cause, kind="bad-duration", subject=str(value))


def parse_span_s(value: str | float | timedelta, what: str = "the duration") -> float:
    """`parse_duration_s`, but text must have a unit, because `24` is seldom meant as seconds.

    Programs and study files do give seconds as numbers, so a number is refused only if it is under five minutes.
    """
    seconds = parse_duration_s(value)
    if isinstance(value, str):
        lacks_unit = not re.search(r"[a-z]\s*$|:", value, re.IGNORECASE)
    else:
        lacks_unit = not isinstance(value, timedelta) and seconds < _SHORTEST_LIKELY_S
    if lacks_unit and seconds > 0:
        typed = f"{seconds:.15g}"
        cause = f"{what} {typed} has no unit. Write {typed}h for hours, {typed}m for minutes or {typed}s for seconds."
        raise InputError(cause, kind="no-unit", subject=typed)
    return seconds


def format_duration(seconds: float) -> str:
    """A short form such as `1h 5m`, which `parse_duration_s` reads back."""
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days = 0
    if hours > 72:
        days, hours = divmod(hours, 24)
    parts = zip((days, hours, minutes, seconds), "dhms", strict=True)
    return " ".join(f"{count}{unit}" for count, unit in parts if count) or "0s"


def parse_latitude(text: str, what: str = "the latitude", number: NumberParser = parse_number) -> float:
    """Degrees north in `40.64`, `40°38'23"N`, `N 40 38.4`, `40-38-23.74N`, `4038N` or `403823N`."""
    return _angle_deg(text, what, "NS", -90, 90, number)


def parse_longitude(text: str, what: str = "the longitude", number: NumberParser = parse_number) -> float:
    """Degrees east, from -180 to 360, in `-73.78`, `73.78W`, `073-46-43.29W`, `07346W` or `0734644W`."""
    return _angle_deg(text, what, "EW", -180, 360, number)


def is_position(text: str) -> bool:
    """Whether `text` has the shape of a latitude and a longitude, valid or not."""
    return _halves(text) is not None


def parse_position(text: str) -> tuple[float, float]:
    """A latitude and then a longitude, in degrees north and east.

    Args:
        text: Signed degrees such as `40.64,-73.78`, or any spelling with hemispheres, such as `40°38'N 73°47'W` or the
            packed `403823N0734644W` of an Aeronautical Information Publication.

    Examples:
        >>> parse_position("4030N 07345W")
        (40.5, -73.75)
    """
    if (halves := _halves(text)) is None:
        cause = f"{quoted(text)} is not a position. Give the latitude first, as in 40.64,-73.78 or 403823N0734644W."
        raise InputError(cause, kind="bad-coordinate", subject=text)
    return parse_latitude(halves[0]), parse_longitude(halves[1])


def _halves(text: str) -> tuple[str, str] | None:
    plain = _with_initials(text.strip().upper())
    if len(plain) < 100:
        for pattern in _POSITIONS:
            if found := pattern.fullmatch(plain):
                return found[1], found[2]
    return None


def _with_initials(text: str) -> str:
    return _COMPASS_WORDS.sub(lambda word: word[0][0], text)


def _angle_deg(text: str, what: str, hemispheres: str, low: float, high: float, number: NumberParser) -> float:
    if _DECIMAL_DEGREES.fullmatch(text):
        angle_deg = number(text, what)
    else:
        angle_deg = _spelt_angle_deg(text, what, hemispheres, number)
    if not low <= angle_deg <= high:
        raise _bad_angle(f"{what} must be between {low:g} and {high:g}, not {quoted(text.strip())}", text)
    return angle_deg


def _spelt_angle_deg(text: str, what: str, hemispheres: str, number: NumberParser) -> float:
    """An angle that may have minutes, seconds and a hemisphere, which is the positive or the negative one of two."""
    plain = text.strip().upper().removeprefix("'").replace("\u2212", "-")
    plain = _with_initials(plain[:200]).removesuffix("DEG")
    plain = _LETTERED.sub(lambda parts: f"{parts[1]} {parts[2]} {parts[3] or ''}", plain)
    plain = _DOTTED.sub(r"\1 \2 ", plain).strip(f" {_MARKS}")

    letters = "".join(re.findall("^[NSEW]|[NSEW]$", plain))
    body = plain.strip(f"NSEW {_MARKS}")
    parts = _BETWEEN_PARTS.split(body)
    has_minus = body.startswith("-")
    if len(letters) == 1 and letters not in hemispheres and body[:1].isdigit():
        cause = f"{what} is {quoted(text)}, but {letters} belongs to the other coordinate. Are the two swapped?"
        raise _bad_angle(cause, text)
    has_stray_letter = sum(map(plain.count, "NSW")) > len(letters)  # An E within may be an exponent.
    has_two_signs = len(letters) + has_minus > 1
    has_early_fraction = not all(part.lstrip("+-").isdigit() for part in parts[:-1])
    if len(parts) > 3 or has_stray_letter or has_two_signs or has_early_fraction:
        cause = f"{what} must be an angle such as -73.78 or 73 46 44 {hemispheres[1]}, not {quoted(text)}"
        raise _bad_angle(cause, text)

    if packed := _PACKED.fullmatch(body):
        digits, decimals = packed[1], packed[2] or ""
        if letters and len(digits) in ((4, 6) if hemispheres == "NS" else (4, 5, 6, 7)):
            degree_digits = 2 + len(digits) % 2
            parts = [digits[:degree_digits], *re.findall("..", digits[degree_digits:])]
            parts[-1] += decimals
        elif letters or (digits.startswith("0") and not decimals):
            example = "4038N or 403823N" if hemispheres == "NS" else "07346W or 0734644W"
            cause = f"{what} {quoted(text)} can be read in more than one way. Write it in degrees, or like {example}."
            raise _bad_angle(cause, text)
    if len(parts) > 1:  # No part of an angle has thousands, so a comma here is a decimal mark.
        degrees, *sixtieths = (parse_number(part.replace(",", "."), what) for part in parts)
    else:
        degrees, sixtieths = number(parts[0], what), []
    if not all(0 <= each <= 60 for each in sixtieths):
        raise _bad_angle(f"{what} {quoted(text)} has minutes or seconds that are not between 0 and 60", text)
    size_deg = abs(degrees) + sum(each / 60**power for power, each in enumerate(sixtieths, 1))
    return -size_deg if has_minus or letters == hemispheres[1] else size_deg


def _bad_angle(cause: str, text: str) -> InputError:
    return InputError(cause, kind="bad-coordinate", subject=text)
