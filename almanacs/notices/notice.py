"""One notice about one satellite, whichever file it stands in."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from ...inputs import InputError
from ...inputs.errors import quoted
from ...inputs.times import FIRST_YEAR, LAST_YEAR

# The kinds of NANU, as NAVCEN describes them.
FORECASTS = ("FCSTDV", "FCSTMX", "FCSTRESCD")
OPEN_ENDED = ("FCSTEXTD", "FCSTUUFN", "UNUSUFN", "DECOM")
FINISHED = ("FCSTSUMM", "UNUSABLE", "UNUNOREF")
CANCELLATION, FIRST_USE = "FCSTCANC", "USABINIT"
KINDS = (*FORECASTS, *OPEN_ENDED, *FINISHED, CANCELLATION, FIRST_USE)
NO_OUTAGE = ("LAUNCH", "LEAPSEC")
MAX_NOTICES = 20_000
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
STAMP = rf"(\d\d)(\d\d)(\d\d)Z ?({'|'.join(MONTHS)}) ?(\d{{4}})"


@dataclass(frozen=True)
class Notice:
    number: int
    """The year and a serial number, such as 2025002. It orders notices; their date stamps may not."""
    kind: str
    satellite: str
    start: datetime | None
    end: datetime | None
    path: str
    line: int
    reference: int | None = None
    spacecraft: int | None = None
    """The SVN, if the file gives it."""

    @property
    def label(self) -> str:
        return f"NANU {self.number}"

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}: {self.label}"


def gps_name(prn: str) -> str:
    if not re.fullmatch("[0-9]{1,3}", prn.strip()) or not 1 <= int(prn) <= 63:
        raise InputError(f"{quoted(prn)} is not a PRN of GPS")
    return f"G{int(prn):02}"


def on_day(year: int, day: int, hour: int = 0, minute: int = 0, second: int = 0) -> datetime:
    """A time from its day of the year."""
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if not (FIRST_YEAR <= year < LAST_YEAR and 1 <= day <= 366 and minute < 60 >= second and clock <= timedelta(1)):
        raise InputError(f"day {day} of {year} at {hour:02}:{minute:02} is not a time")
    return datetime(year, 1, 1, tzinfo=UTC) + timedelta(day - 1) + clock


def on_date(day: int, month: str, year: int, hour: int = 0, minute: int = 0) -> datetime:
    try:
        return on_day(year, datetime(year, MONTHS.index(month) + 1, day).timetuple().tm_yday, hour, minute)
    except ValueError:
        raise InputError(f"{day} {month} {year} at {hour:02}:{minute:02} is not a time") from None


def stamped(text: str) -> datetime | None:
    """The time in a date-time group such as `091630Z JAN 2025`."""
    match = re.search(STAMP, text)
    return on_date(int(match[1]), match[4], int(match[5]), int(match[2]), int(match[3])) if match else None


def day_nearest(near: datetime, day: int, hour: int, minute: int) -> datetime:
    """A day of the year, in the year that brings it nearest to a time."""
    years = range(max(near.year - 1, FIRST_YEAR), min(near.year + 2, LAST_YEAR))
    return min((on_day(year, day, hour, minute) for year in years), key=lambda each: abs(each - near))
