"""One notice about one satellite, whichever file it stands in, and what the readers of notices share."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from enum import Enum
from functools import cached_property

from ...inputs import InputError, warn
from ...inputs.errors import quoted
from ...inputs.times import FIRST_YEAR, LAST_YEAR
from ...inputs.words import listed
from .outage import NoticeFile, Outage

# The kinds of NANU, as NAVCEN describes them. A NAQU has the same kinds, and a NAGU's are translated into them.
# Two of Galileo's have no twin: EXTNS gives an outage a new end, and USABLE gives only the end of one that is over.
FORECASTS = ("FCSTDV", "FCSTMX", "FCSTRESCD", "EXTNS")
OPEN_ENDED = ("FCSTEXTD", "FCSTUUFN", "UNUSUFN", "DECOM", "LAUNCH")
FINISHED = ("FCSTSUMM", "UNUSABLE", "UNUNOREF", "USABLE")
CANCELLATION, FIRST_USE = "FCSTCANC", "USABINIT"
KINDS = (*FORECASTS, *OPEN_ENDED, *FINISHED, CANCELLATION, FIRST_USE)
MESSAGE_OF_SYSTEM = {"G": "NANU", "E": "NAGU", "J": "NAQU", "S": "NAQU"}
MAX_NOTICES = 20_000
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
STAMP = rf"(\d\d)(\d\d)(\d\d)Z ?({'|'.join(MONTHS)}) ?(\d{{4}})"
_FIELD = re.compile(r"(?m)^(?:\d\. ?)?([A-Z][A-Z ()]{1,40}?) ?: ?(.*)$")


@dataclass(frozen=True)
class Notice:
    number: int
    """The year and a serial number, such as 2025002. It orders notices; their date stamps may not."""
    kind: str
    satellite: str
    start: datetime | None
    end: datetime | None
    path: str
    line: int | None
    reference: int | None = None
    spacecraft: int | None = None
    """The SVN, or Galileo's GSAT number, if the file gives it. It stays with a spacecraft while PRNs move."""

    @property
    def message(self) -> str:
        """NANU, NAGU or NAQU. Each has its own series of numbers."""
        return MESSAGE_OF_SYSTEM[self.satellite[0]]

    @property
    def label(self) -> str:
        return f"{self.message} {self.number}"

    def warn(self, cause: str, kind: str, *, doubt: bool = False) -> None:
        """Tell the user something about this notice. `cause` continues a sentence that begins with its label."""
        warn(f"{self.label} {cause}", self.path, self.line, kind=kind, subject=self.label, doubt=doubt)


@dataclass(frozen=True)
class Message:
    """The text of one notice, in capitals, with single spaces and no blank lines."""

    series: str
    """NANU, NAGU or NAQU, or else the name of the system that its title gives."""
    text: str
    line: int
    ends_file: bool

    @cached_property
    def fields(self) -> dict[str, str]:
        """The first value of each `LABEL: value`."""
        return dict(reversed(_FIELD.findall(self.text)))

    @cached_property
    def number(self) -> int | None:
        found = re.fullmatch(r"(\d{4})-?(\d{3})", self.fields.get(f"{self.series} NUMBER", ""), re.ASCII)
        found = found or re.search(r"\(NA.U\) ?(\d{4})-?(\d{3})\b", self.text.partition("\n")[0], re.ASCII)
        return int(found[1] + found[2]) if found else None

    @cached_property
    def kind(self) -> str:
        """Its type as written, or nothing if it gives none."""
        found = re.search(rf"{self.series} TYPE ?: ?(.*)", self.text)
        return found[1] if found else ""

    @property
    def label(self) -> str:
        return f"{self.series} {self.number or 'without a number'}"

    def check_not_cut(self) -> None:
        """Refuse a message that is only a heading at the end of its file. The rest may have been an outage."""
        *above, last = self.text.split("\n")
        heading = all(re.match(r"NOTICE ADV|SUBJ|DATE GEN", each) and "TYPE" not in each for each in above)
        type_line = f"{self.series} TYPE: "
        begun = re.sub(r"^1\.? ?", "", last)
        if self.ends_file and heading and (len(above) < 2 or type_line.startswith(begun[: len(type_line)])):
            raise InputError(
                f"the {self.series} that starts here ends after its heading: the file is cut", kind="damaged"
            )


class Reason(Enum):
    """Why a notice takes no satellite out: the warning's kind, its words, and whether it may hide an outage."""

    NO_OUTAGE = "notice-without-outage", "about something other than a satellite's ranging signals", False
    FREE_TEXT = "notice-not-interpreted", "free text, which is not interpreted and may announce an outage", True
    NO_SATELLITE = "notice-not-interpreted", "without a satellite number, so that no outage can be applied", True
    OTHER_SYSTEM = "notice-not-interpreted", "of a kind that we cannot read (list such outages in a CSV)", True
    OTHER_SATELLITES = "notice-not-interpreted", "partly about other satellites, and that is not interpreted", True
    LISTED_ONLY = "notice-without-outage", "listed without any outage, such as general ones and launches", False
    LISTED_RECENTLY = "notice-not-interpreted", "under a week old, and listed without the text, which may matter", True


@dataclass
class Contents:
    """What has been found in one file."""

    path: str
    notices: list[Notice] = field(default_factory=list)
    rows: list[Outage] = field(default_factory=list)
    """The outages of a table, which no notice can change."""
    count: int = 0
    formats: dict[str, None] = field(default_factory=dict)
    systems: set[str] = field(default_factory=set)
    dates: list[datetime] = field(default_factory=list)
    unapplied: dict[Reason, dict[str, int | None]] = field(default_factory=dict)

    def found(self, form: str, system: str | None, issued: datetime | None, count: int = 1) -> None:
        self.formats[form] = None
        self.systems.update(system or ())
        if issued:
            self.dates.append(issued)
        self.count += count
        if form != "CSV" and self.count > MAX_NOTICES:
            raise InputError(f"more than the limit of {MAX_NOTICES:,} notices", self.path, kind="too-large")

    def pass_over(self, reason: Reason, label: str, line: int | None) -> None:
        self.unapplied.setdefault(reason, {}).setdefault(label, line)

    def warn_of_unapplied(self) -> None:
        """One line for each reason, however many notices share it."""
        for reason, lines in self.unapplied.items():
            kind, words, doubt = reason.value
            which = listed(lines)
            cause = f"{which} is {words}." if len(lines) == 1 else f"{len(lines)} notices are {words}: {which}."
            line = next(iter(lines.values())) if len(lines) == 1 else None
            warn(cause, self.path, line, kind=kind, subject=", ".join(lines), doubt=doubt)

    def summary(self) -> NoticeFile:
        form = ", ".join(self.formats) or "empty"
        return NoticeFile(self.path, form, self.count, max(self.dates, default=None), tuple(sorted(self.systems)))


def gps_name(prn: str) -> str:
    if not re.fullmatch("[0-9]{1,3}", prn.strip()) or not 1 <= int(prn) <= 63:
        raise InputError(f"{quoted(prn)} is not a PRN of GPS", kind="damaged")
    return f"G{int(prn):02}"


def on_day(year: int, day: int, hour: int = 0, minute: int = 0, second: int = 0) -> datetime:
    """A time from its day of the year."""
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    is_day = FIRST_YEAR <= year < LAST_YEAR and 1 <= day <= 366
    is_clock = minute < 60 and second <= 60 and clock <= timedelta(days=1)
    if not (is_day and is_clock):
        raise InputError(f"day {day} of {year} at {hour:02}:{minute:02} is not a time", kind="damaged")
    return datetime(year, 1, 1, tzinfo=UTC) + timedelta(day - 1) + clock


def on_date(day: int, month: str, year: int, hour: int = 0, minute: int = 0) -> datetime:
    try:
        return on_day(year, datetime(year, MONTHS.index(month) + 1, day).timetuple().tm_yday, hour, minute)
    except ValueError:
        raise InputError(f"{day} {month} {year} at {hour:02}:{minute:02} is not a time", kind="damaged") from None


def stamped(text: str) -> datetime | None:
    """The time in a date-time group such as `091630Z JAN 2025`."""
    if (match := re.search(STAMP, text)) is None:
        return None
    day, hour, minute, month, year = match.groups()
    return on_date(int(day), month, int(year), int(hour), int(minute))


def day_nearest(near: datetime, day: int, hour: int, minute: int) -> datetime:
    """A day of the year, in the year that brings it nearest to a time."""
    years = range(max(near.year - 1, FIRST_YEAR), min(near.year + 2, LAST_YEAR))
    return min((on_day(year, day, hour, minute) for year in years), key=lambda each: abs(each - near))
