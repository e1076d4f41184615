"""Numbers, lengths and durations as people write them."""

import math
import re
from datetime import timedelta

from .errors import InputError, quoted

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_UNIT_S = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_UNIT_S |= {"d": 86_400, "day": 86_400, "w": 604_800, "week": 604_800}
_UNIT_M = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048, "nmi": 1852.0, "nm": 1852.0}
_SHORTEST_LIKELY_S = 300


def parse_number(text: str, what: str = "the value") -> float:
    """A finite decimal number, with an E or a Fortran D exponent."""
    plain = text.strip().replace("\u2212", "-")
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain.lower().replace("d", "e"))):
        return value
    raise InputError(f"{what} must be a number, not {quoted(text.strip())}")


def parse_length_m(text: str, what: str = "the length", unit: str = "m") -> float:
    """Metres in `15m`, `50 ft`, `100km` or `20nmi`. A bare number is in `unit`."""
    parts = re.fullmatch(rf"({_NUMBER.pattern})\s*([a-z]*)", text.strip().lower())
    if not parts or (size_m := _UNIT_M.get(parts.groups()[-1] or unit)) is None:
        raise InputError(f"{what} must be a length such as 15m, 50ft, 100km or 20nmi, not {quoted(text)}")
    return parse_number(parts[1], what) * size_m


def parse_duration_s(value: str | float | timedelta) -> float:
    """Seconds in `24h`, `5m`, `1h30m`, `90 s`, `2 days` or `01:30:00`. A bare number is seconds."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", str(value)[:100]):
        raise InputError(f"the comma in the duration {quoted(value)} can be read in two ways. Write it without one.")
    text = str(value).strip().lower().replace(",", ".")
    if _NUMBER.fullmatch(text):
        return parse_number(text, "a duration")
    if clock := re.fullmatch(r"(\d{1,6}):([0-5]\d):([0-5]\d)", text):
        return int(clock[1]) * 3600.0 + int(clock[2]) * 60 + int(clock[3])
    part = r"(\d{1,15}(?:\.\d{0,15})?|\.\d{1,15})\s*([a-z]+)\s*"
    if len(text) < 100 and re.fullmatch(f"-?(?:{part})+", text):
        parts = [
            (float(n), unit[:-1] if len(unit) > 2 and unit[-1] == "s" else unit) for n, unit in re.findall(part, text)
        ]
        if all(unit in _UNIT_S for _, unit in parts):
            return (-1 if text[0] == "-" else 1) * round(sum(n * _UNIT_S[unit] for n, unit in parts), 6)
    raise InputError(f"{quoted(value)} is not a duration. Write it like 30s, 5m, 24h or 7d.")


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
    hours, rest = divmod(round(seconds), 3600)
    days, hours = divmod(hours, 24) if hours > 72 else (0, hours)
    parts = zip((days, hours, *divmod(rest, 60)), "dhms", strict=True)
    return " ".join(f"{count}{unit}" for count, unit in parts if count) or "0s"
