"""Numbers, times and durations as people write them."""

import math
import re
import warnings
from datetime import UTC, date, datetime, timedelta

from .errors import InputError, quoted, warn

# GPS time began in 1980. The upper bound keeps every sample inside Parquet's and pandas' timestamps.
FIRST_YEAR, LAST_YEAR = 1980, 2199

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_UNIT_S = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_UNIT_S |= {"d": 86_400, "day": 86_400, "w": 604_800, "week": 604_800}


def parse_number(text: str, what: str = "the value") -> float:
    """A finite decimal number, with an E or a Fortran D exponent."""
    plain = text.strip().replace("\u2212", "-")
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain.lower().replace("d", "e"))):
        return value
    raise InputError(f"{what} must be a number, not {quoted(text.strip())}")


def parse_duration_s(value: str | float | timedelta) -> float:
    """Seconds in `24h`, `5m`, `1h30m`, `90 s`, `2 days` or `01:30:00`. A bare number is seconds."""
    if isinstance(value, timedelta):
        return value.total_seconds()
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
    """`parse_duration_s`, with a warning for text that has no unit, because `24` is seldom meant as seconds."""
    seconds = parse_duration_s(value)
    if isinstance(value, str) and seconds > 0 and not re.search(r"[a-z]\s*$|:", value, re.IGNORECASE):
        typed = value.strip()
        # From five minutes up, a bare number was most likely meant as seconds.
        if doubt := seconds < 300:
            advice = f"Write {typed}h for hours, {typed}m for minutes or {typed}s for seconds."
        else:
            advice = f"Write {format_duration(seconds).replace(' ', '')}, or give another unit, as in 24h."
        cause = f"{what} {typed} has no unit, so it is read as {seconds:g} seconds. {advice}"
        warn(cause, kind="no-unit", subject=typed, doubt=doubt)
    return seconds


def parse_time(value: str | date) -> datetime:
    """A moment in UTC. A time without an offset is UTC, and a date that can be read two ways is refused."""
    if isinstance(value, datetime):
        moment = value
    elif isinstance(value, date):
        moment = datetime(value.year, value.month, value.day)
    else:
        moment = _parse_time_text(str(value).strip())
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise InputError(f"the time {quoted(value)} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


def format_time(moment: datetime) -> str:
    """ISO 8601 in UTC, to the second."""
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def format_duration(seconds: float) -> str:
    """A short form such as `1h 5m`, which `parse_duration_s` reads back."""
    hours, rest = divmod(round(seconds), 3600)
    days, hours = divmod(hours, 24) if hours > 72 else (0, hours)
    parts = zip((days, hours, *divmod(rest, 60)), "dhms", strict=True)
    return " ".join(f"{count}{unit}" for count, unit in parts if count) or "0s"


def _parse_time_text(text: str) -> datetime:
    if text.lower() == "now":
        return datetime.now(UTC).replace(second=0, microsecond=0)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    from dateutil import parser

    advice = "Write it like 2025-03-01T14:00Z."
    # dateutil reads "UTC+2" the POSIX way, as two hours west.
    spelled = re.sub(r"(?i)(UTC|GMT)\s*(?=[+-]\d)", "", text[:100])
    zone = re.search(r"\d(?:\s*[AaPp][Mm])?\s+([A-Za-z]{1,5})$", spelled)
    if zone and ":" in spelled and zone[1].upper() not in ("UTC", "GMT", "Z", "AM", "PM"):
        raise InputError(f"the time zone in {quoted(text)} is not known. Use UTC, or an offset such as -05:00.")
    if not re.search(r"(?<![\d:+])\d{4}", spelled):
        raise InputError(f"{quoted(text)} is not a time with a four-digit year. {advice}")
    # Dotted dates put the day first everywhere; with slashes or dashes it depends on the country.
    orders = [False] if re.match(r"\d{4}", spelled) else [True] if re.match(r"\d\d?\.", spelled) else [False, True]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            # Two defaults expose a missing day or month, which dateutil would otherwise fill in.
            readings = {
                parser.parse(spelled, dayfirst=day_first, default=default)
                for day_first in orders
                for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
            }
    except (ValueError, ArithmeticError, Warning):
        raise InputError(f"{quoted(text)} is not a time. {advice}") from None
    if len(readings) > 1:
        raise InputError(f"the date {quoted(text)} can be read in more than one way. {advice}")
    return readings.pop()
