"""Dates and times as people write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache

from .errors import InputError, quoted

# GPS time began in 1980. The upper bound keeps every sample inside Parquet's and pandas' timestamps.
FIRST_YEAR, LAST_YEAR = 1980, 2199

# With spaces for whatever parts the numbers. General parsers guess where these refuse: they take `1400-1600` for a
# time and an offset, `14.30` for 14:00, and `01/02/2025` for whichever their maker's country would.
_DATE_FORMATS = ("%Y %m %d", "%d %m %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%Y %B %d")
_AMERICAN_FORMAT = "%m %d %Y"
_DATE_AND_CLOCK = re.compile(
    r"""(?P<date> \d{8} | .{6,40}? ) (?P<gap> T | [\s,_]+ (?:at\s+)? | (?<=^\d{8}) )
    (?P<hour> \d\d? ) (?: (?P<mark> [:.h]? | -(?=\d\d-\d\dZ?$) ) (?P<minute> \d\d )
    (?: (?P=mark) (?P<second> \d\d (?:[.,]\d+)? ) )? | h )? (?: \s* (?P<half> [AP] ) \.?M\.? )?
    (?P<zone> \s* (?: Z | UTC | GMT )? (?: \s* (?P<sign> [+-] ) (?P<offset> \d\d? (?: :?\d\d )? ) )? )""",
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_ADVICE = "Write it like 2025-03-01T14:00Z."


def parse_time(value: str | date) -> datetime:
    """A moment in UTC.

    Args:
        value: A date or a datetime, or text such as `2025-03-01T14:30Z`, `1 March 2025 14.30` or `now`. A time
            without an offset is UTC, and a date without a time of day is its first moment.

    Raises:
        InputError: If the text can be read in two ways, as `01/02/2025` and `2025-03-01 0800-1000` can.

    Examples:
        >>> parse_time("2025-03-01T09:30-05:00").isoformat()
        '2025-03-01T14:30:00+00:00'
    """
    moment = parse_time_as_written(value)
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


def parse_time_as_written(value: str | date) -> datetime:
    """`parse_time`, but with the offset that was given, or none."""
    if isinstance(value, datetime):
        moment = value
    elif isinstance(value, date):
        moment = datetime(value.year, value.month, value.day)
    else:
        moment = _parse_time_text(str(value).strip())
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        cause = f"the time {quoted(value)} is outside the years {FIRST_YEAR} to {LAST_YEAR}"
        raise InputError(cause, kind="bad-time", subject=str(value))
    return moment


def has_time_of_day(text: str) -> bool:
    """Whether a date, in any spelling that `parse_time` reads, comes with a time of day."""
    text = text.strip()
    return text.lower() == "now" or (not _dates(text) and _DATE_AND_CLOCK.fullmatch(text) is not None)


def format_time(moment: datetime) -> str:
    """ISO 8601 in UTC, to the second."""
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _parse_time_text(text: str) -> datetime:
    if text.lower() == "now":
        return datetime.now(UTC).replace(second=0, microsecond=0)
    parts = None if _dates(text) else _DATE_AND_CLOCK.fullmatch(text)
    days = _dates(parts["date"] if parts else text)
    if len(days) > 1:
        raise _refusal(text, "has a date that can be read in more than one way.")
    if not days and re.search(r"(?i):\d\d\s*([AP]M)?\s+(?![AP]M|UTC|GMT)[A-Z]{2,5}$", text):
        raise _refusal(text, "has a time zone that is not known. Use UTC, or an offset such as -05:00.")
    if not days:
        raise _refusal(text, "is not a time, or not one time with a four-digit year.")
    if not parts:
        return datetime.combine(days[0], time())
    return datetime.combine(min(days[0], date(9999, 1, 1)), time(), _zone(parts)) + _time_of_day(parts)


@lru_cache(maxsize=1024)
def _dates(text: str) -> tuple[date, ...]:
    """Every date that the text can be, if it is only a date."""
    if len(text) > 40 or ":" in text:
        return ()
    with suppress(ValueError):
        if len(text) in (8, 10):
            return (date.fromisoformat(text),)
    plain = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b", "", _WEEKDAY.sub("", text))
    spaced = " ".join(re.findall(r"\d+|[^\W\d]+|\+", plain))
    # Dotted dates put the day first everywhere. With slashes or dashes it depends on the country.
    formats = _DATE_FORMATS if re.match(r"\d\d?\.", text) else (*_DATE_FORMATS, _AMERICAN_FORMAT)
    found = set()
    for each in formats:
        with suppress(ValueError):
            found.add(datetime.strptime(spaced, each).date())
    return tuple(found)


def _time_of_day(parts: re.Match[str]) -> timedelta:
    hour, minute = int(parts["hour"]), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise _refusal(parts[0], "has an hour that does not go with AM or PM.")
        hour %= 12
        if parts["half"].upper() == "P":
            hour += 12
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute >= 60 or second >= 60 or since_midnight > timedelta(hours=24):  # 24:00 ends the day.
        raise _refusal(parts[0], "has a time of day that no clock shows.")
    return since_midnight


def _zone(parts: re.Match[str]) -> timezone | None:
    if not parts["sign"]:
        return UTC if parts["zone"].strip() else None
    digits = parts["offset"].replace(":", "")
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    offset = timedelta(hours=hours, minutes=minutes)
    if parts["sign"] == "-":
        if offset > timedelta(hours=12) or _may_be_range(parts, offset):
            raise _refusal(parts[0], "looks like a range of times. Give one time, with an offset as in T09:00-05:00.")
        offset = -offset
    if minutes >= 60 or offset > timedelta(hours=14):
        raise _refusal(parts[0], "ends with an offset that no time zone has.")
    return timezone(offset)


def _may_be_range(parts: re.Match[str], offset: timedelta) -> bool:
    """`09:00-05:00` and `09:00 -0500` have offsets, but `08:00-10:00` and `2200-0200` may well be ranges."""
    if parts["zone"].upper().startswith("Z") or parts["half"]:
        return parts["zone"].startswith(("-", "Z", "z"))
    if not parts["zone"].startswith("-") or parts["second"]:
        return False
    has_colon = parts["mark"] == ":"
    if parts["gap"].upper() == "T":  # ISO 8601 has separators in both the date and the time, or in neither.
        return not (has_colon or parts["date"].isdigit())
    return not has_colon or offset > _time_of_day(parts)


def _refusal(text: str, fault: str) -> InputError:
    return InputError(f"{quoted(text)} {fault} {_ADVICE}", kind="bad-time", subject=text)
