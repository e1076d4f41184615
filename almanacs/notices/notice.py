"""Notices, whichever file they stand in: what their readers share, and which outages they leave standing."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from enum import Enum
from functools import cached_property

from ...inputs import InputError, warn
from ...inputs.errors import quoted
from ...inputs.times import FIRST_YEAR, LAST_YEAR
from ...inputs.words import listed
from ...orbits.timescales import GPS_EPOCH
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


# From notices that move, extend, close and cancel one another to the outages that stand.
#
# Whatever is in doubt leaves the satellite out: a notice gives way only to a later one that is clearly about it.


MAX_PER_SATELLITE = 1000
# How far back a first use reaches when no notice says what went before: from launch to service takes months.
BEFORE_FIRST_USE = timedelta(days=365)
# An outage begins within hours of the start that was announced for it.
_SAME_START = timedelta(days=1)
_FOLLOW_UPS = ("FCSTRESCD", "FCSTEXTD", "EXTNS", "FCSTSUMM", CANCELLATION, "UNUSABLE", "USABLE", "DECOM")


def resolve(notices: Iterable[Notice]) -> list[Outage]:
    by_satellite: dict[str, list[Notice]] = defaultdict(list)
    about: dict[tuple[str, int | None], set[str]] = defaultdict(set)
    for notice in sorted(notices, key=lambda each: (each.number, each.reference is None, each.path, each.line or 0)):
        by_satellite[notice.satellite].append(_consistent(notice))
        about[notice.message, notice.number].add(notice.satellite)
    outages = []
    for satellite, own in by_satellite.items():
        if len(own) > MAX_PER_SATELLITE:
            raise InputError(
                f"more than the limit of {MAX_PER_SATELLITE:,} notices about {satellite}",
                own[-1].path,
                kind="too-large",
            )
        for notice in own:
            cited = about.get((notice.message, notice.reference))
            if cited and not cited & about[notice.message, notice.number]:
                cause = f"refers to {notice.message} {notice.reference}, which is about another satellite. Both stand."
                notice.warn(cause, "contradictory-notice")
        outages += _outages(_standing(own))
    return outages


def _consistent(notice: Notice) -> Notice:
    if notice.start and notice.end and notice.end < notice.start:
        cause = f"stops before it starts. To be safe, {notice.satellite} is out until further notice."
        notice.warn(cause, "contradictory-notice")
        return replace(notice, kind="UNUSUFN", end=None, reference=None)
    return notice


def _standing(notices: Sequence[Notice]) -> list[Notice]:
    """One satellite's notices, in order of number, without those that a later one replaces."""
    chain_of: dict[int, int] = {}
    standing: list[Notice] = []
    known = {each.number for each in notices}
    for notice in notices:
        if any((each.number, each.start, each.end) == (notice.number, notice.start, notice.end) for each in standing):
            continue
        follows = notice.kind in _FOLLOW_UPS and notice.reference is not None and notice.reference < notice.number
        # Two notices that refer to the same one are of one chain, even if that one is missing.
        root = notice.reference if follows and notice.reference else notice.number
        chain = chain_of.setdefault(notice.number, chain_of.get(root, root))
        earlier = [each for each in standing if each.number < notice.number and _can_replace(notice, each)]
        cited = [each for each in earlier if chain_of[each.number] == chain]
        by_times = [each for each in earlier if each not in cited and _evidently_about(notice, each)]
        if cited and not any(_fits(notice, each) for each in cited):
            _warn_of_misfit(notice, cited[-1], by_times)
            replaced = []
        else:
            replaced = cited if follows and notice.reference in known else cited + by_times
        if replaced and (notice.kind in (*OPEN_ENDED, "EXTNS") or notice.start is None):
            notice = replace(
                notice, start=min((each.start for each in (notice, *replaced) if each.start), default=None)
            )
        if notice.kind == CANCELLATION and not replaced and notice.reference not in chain_of:
            notice.warn("cancels a forecast that is not among the notices.", "notice-without-outage")
        if notice.kind == "USABLE" and notice.start is None and not earlier:
            notice.warn("ends an outage whose start is not among the notices.", "notice-without-outage")
        standing = [each for each in standing if each not in replaced] + [notice]
    return [each for each in standing if each.kind != CANCELLATION]


def _other_spacecraft(one: Notice, other: Notice) -> bool:
    return None not in (one.spacecraft, other.spacecraft) and one.spacecraft != other.spacecraft


def _can_replace(later: Notice, earlier: Notice) -> bool:
    """What has happened cannot be moved or cancelled, and an unknown kind of notice neither replaces nor gives way."""
    if later.kind not in _FOLLOW_UPS or earlier.kind in ("DECOM", "LAUNCH") or _other_spacecraft(later, earlier):
        return False
    if later.kind in ("FCSTRESCD", CANCELLATION):
        return earlier.kind in (*FORECASTS, "FCSTUUFN")
    return earlier.kind in (*FORECASTS, *OPEN_ENDED)


def _fits(later: Notice, cited: Notice) -> bool:
    """Whether a summary's or a cancellation's own times are those of the notice that it cites."""
    if later.kind not in (*FINISHED, CANCELLATION) or cited.start is None:
        return True
    if later.kind == CANCELLATION:
        return later.start is None or abs(later.start - cited.start) <= _SAME_START
    if later.end is not None and later.end < cited.start:
        return False
    return later.start is None or later.start <= (cited.end or cited.start + _SAME_START)


def _warn_of_misfit(notice: Notice, cited: Notice, fitting: Sequence[Notice]) -> None:
    times = f"its times fit {fitting[-1].label}" if fitting else "its times do not fit that one's"
    notice.warn(f"cites {cited.label}, but {times}. To be safe, it erases nothing.", "contradictory-notice")


def _evidently_about(later: Notice, earlier: Notice) -> bool:
    """Whether the times alone tie two notices together, as they must for the SOF and the advisory."""
    if earlier.start is None:
        return False
    if later.kind == CANCELLATION:
        return later.start == earlier.start
    if later.kind not in FINISHED or later.end is None or later.end < earlier.start:
        return False
    if earlier.end is None:
        return later.start is None or later.start <= earlier.start + _SAME_START
    return later.kind in ("FCSTSUMM", "USABLE") and later.start is not None and later.start < earlier.end


def _outages(standing: Sequence[Notice]) -> list[Outage]:
    outages = []
    for notice in standing:
        if notice.start is None:
            continue
        start, end, last = notice.start, notice.end, notice
        if notice.kind == FIRST_USE:
            start, end = _last_heard_of(notice, standing), notice.start
        elif end is None:
            returns = [(back, each) for each in standing if (back := _back_in_service(each, notice))]
            end, last = min(returns, key=lambda each: each[0], default=(None, notice))
        start = _after_predecessor(notice, start, end, standing)
        if start != end:
            label = notice.label if last is notice else f"{notice.label} until {last.number}"
            svn = notice.spacecraft if notice.message == "NANU" else None
            outages.append(Outage(notice.satellite, start, end, label, notice.path, svn))
    return outages


def _after_predecessor(notice: Notice, start: datetime, end: datetime | None, standing: Sequence[Notice]) -> datetime:
    """When the notice's spacecraft can first have had the PRN.

    A spacecraft that takes over a PRN is reported as unusable since its launch, which can be decades before. Notices
    about its predecessor within that span prove that the PRN was still the predecessor's.
    """
    if notice.kind not in ("LAUNCH", *FINISHED) or notice.spacecraft is None:
        return start
    if any(each.number < notice.number and each.spacecraft == notice.spacecraft for each in standing):
        return start
    held_until = [
        each.end if each.kind in FINISHED else each.start
        for each in standing
        if _other_spacecraft(each, notice) and (each.number < notice.number or notice.kind == "LAUNCH")
        if each.kind in FINISHED or (each.kind in OPEN_ENDED and each.kind != "LAUNCH" and each.number < notice.number)
    ]
    return max([start, *(each for each in held_until if each and (end is None or each < end))])


def _back_in_service(later: Notice, open_ended: Notice) -> datetime | None:
    """When a later notice shows the PRN in service again: at a first use, or as another outage ends."""
    if later.number <= open_ended.number or open_ended.start is None:
        return None
    if later.kind not in (FIRST_USE, *FINISHED):
        return None
    back = later.start if later.kind == FIRST_USE else later.end
    if back is None or back <= open_ended.start:
        return None
    other = _other_spacecraft(later, open_ended)
    if open_ended.kind == "LAUNCH":
        return None if other else back
    if later.kind == FIRST_USE or other:
        return back
    # A decommissioned spacecraft does not return, so its PRN waits for a notice that names a successor.
    if open_ended.kind == "DECOM" and later.spacecraft in (None, open_ended.spacecraft):
        return None
    return back if later.start is None or later.start > open_ended.start else None


def _last_heard_of(first_use: Notice, standing: Sequence[Notice]) -> datetime:
    """From when a PRN counts as out before its first use. An open outage that this closes covers it all."""
    assert first_use.start is not None
    times = [max(first_use.start - BEFORE_FIRST_USE, GPS_EPOCH)]
    for each in standing:
        if each.number < first_use.number and each.start and each.start < first_use.start:
            if each.kind in OPEN_ENDED and not any(
                _back_in_service(other, each) for other in standing if other.number < first_use.number
            ):
                return first_use.start
            if each.kind in FINISHED and each.end:
                times.append(min(each.end, first_use.start))
    return max(times)
