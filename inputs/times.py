"""Dates and times as people write them."""

import re
import warnings
from datetime import UTC, date, datetime, timedelta

from .errors import InputError, quoted

# GPS time began in 1980. The upper bound keeps every sample inside Parquet's and pandas' timestamps.
FIRST_YEAR, LAST_YEAR = 1980, 2199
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
        raise InputError(f"the time {quoted(value)} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return moment


def has_time_of_day(text: str) -> bool:
    """Whether a date, in any spelling that `parse_time` reads, comes with a time of day."""
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1:
        return len(numbers[0]) > 8
    has_month_name = re.search(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text)
    in_date = 1 if numbers and len(numbers[0]) == 8 else 2 if has_month_name else 3
    return len(numbers) > in_date or text.strip().lower() == "now"


def format_time(moment: datetime) -> str:
    """ISO 8601 in UTC, to the second."""
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _parse_time_text(text: str) -> datetime:
    if text.lower() == "now":
        return datetime.now(UTC).replace(second=0, microsecond=0)
    _refuse_ranges(text)
    plain, ends_the_day = re.subn(r"(?<=[\dT ][T ])24:?00(:?00)?(?=\s*(Z|UTC|GMT)?$)", "00:00", _with_colons(text))
    moment = _parse_plain_time(plain, text)
    if not timedelta(hours=-12) <= (moment.utcoffset() or timedelta()) <= timedelta(hours=14):
        raise InputError(f"{quoted(text)} ends with an offset that no time zone has. {_ADVICE}", kind="bad-time")
    return moment + timedelta(days=ends_the_day) if moment.year <= LAST_YEAR else moment


def _refuse_ranges(text: str) -> None:
    """Parsers take the second half of `1400-1600` for an offset from UTC, or keep only one of the two."""
    if len(re.findall(r"\d{4}[-/.]\d\d?[-/.]\d|\d[-/.]\d\d?[-/.]\d{4}", text[:100])) > 1:
        raise InputError(f"{quoted(text)} holds two dates. Give one time. {_ADVICE}", kind="bad-time", subject=text)
    clock = r"\d\d?[:.h]\d\d(?::\d\d)?|\d{4}|\d\d?(?=\s*[-–]\s*\d\d?(?![\d:]))"
    joint = r"\s*(?:Z|UTC|[AP]M)?\s*(?:[-–—/~]|to|until|\s)\s*"
    pattern = rf"(?i)(?<=\d),?(T|\s+)(({clock})({joint})(\d\d?(?:[:.h]?\d\d){{0,2}})\s*(?:Z|UTC|[AP]M)?)$"
    if not (found := re.search(pattern, text[:100])) or not re.search(r"\d{4}", text[: found.start() + 1]):
        return
    gap, both, first, between, second = found.groups()
    start, end = (re.sub(r"\D", "", each) for each in (first, second))
    start, end = ((each.zfill(4) if len(each) > 2 else each.zfill(2) + "00")[:4] for each in (start, end))
    if between.upper().replace(" ", "") in ("-", "UTC-") and both.endswith(second) and end <= "1200":
        is_iso = gap.upper() == "T" and (":" in first or "-" not in text[: found.start()])
        # `09:00-05:00` and `09:00 -0500` are offsets, but `08:00-10:00` and `2200-0200` may well be ranges.
        is_offset = is_iso or between != "-" or first.count(":") == 2 or (":" in first and end <= start)
        if is_offset and not between.endswith(" "):
            return
    cause = f"{quoted(both)} looks like a range of times. Give one time, as in 2025-03-01T14:00Z"
    raise InputError(f"{cause} or, with an offset, 2025-03-01T09:00-05:00.", kind="bad-time", subject=both)


def _with_colons(text: str) -> str:
    """`14.30` as `14:30`. Parsers take what follows the point for a fraction of a second, or drop it."""
    text = re.sub(r"(?<=\d[T_ ])(\d\d)-(\d\d)-(\d\d)(?=Z?$)", r"\1:\2:\3", text) if text[:4].isdigit() else text
    dotted = re.search(
        r"(?:^|(?<=[\sTt_]))(?!\d{4}\.\d+\.)(\d[\d:]*)[.,](\d+)(\.\d\d)?(?![\d.,/]|\s*-\d+-)", text[:100]
    )
    if not dotted or dotted[1].count(":") == 2 or (dotted[1].isdigit() and len(dotted[1]) in (6, 14)):
        return text
    if len(dotted[2]) == 4 and "," in dotted[0]:  # March 1,2025
        return text
    if "," in dotted[0] or len(dotted[1]) > 2 or not re.fullmatch(r"[0-5]\d", dotted[2]):
        cause = f"the time of day {quoted(dotted[0])} can be read in more than one way. {_ADVICE}"
        raise InputError(cause, kind="bad-time", subject=dotted[0])
    clock = f"{dotted[1]:0>2}:{dotted[2]}{(dotted[3] or '').replace('.', ':')}"
    return text[: dotted.start()] + clock + text[dotted.end() :]


def _parse_plain_time(plain: str, text: str) -> datetime:
    if re.fullmatch(r"[\d-]{8,10}\s*\+[\d:]+", plain):
        raise InputError(f"{quoted(text)} has an offset but no time of day. {_ADVICE}", kind="bad-time")
    try:
        return datetime.fromisoformat(plain)
    except ValueError:
        pass
    from dateutil import parser

    # dateutil reads "UTC+2" the POSIX way, as two hours west.
    spelled = re.sub(r"(?i)(UTC|GMT)\s*(?=[+-]\d)", "", plain[:100])
    zone = re.search(r"\d(?:\s*[AaPp][Mm])?\s+([A-Za-z]{1,5})$", spelled)
    if zone and ":" in spelled and zone[1].upper() not in ("UTC", "GMT", "Z", "AM", "PM"):
        raise InputError(f"the time zone in {quoted(text)} is not known. Use UTC, or an offset such as -05:00.")
    if not re.search(r"(?<![\d:+])\d{4}", spelled):
        raise InputError(f"{quoted(text)} is not a time with a four-digit year. {_ADVICE}")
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
        raise InputError(f"{quoted(text)} is not a time. {_ADVICE}") from None
    if len(readings) > 1:
        raise InputError(f"the date {quoted(text)} can be read in more than one way. {_ADVICE}")
    return readings.pop()
