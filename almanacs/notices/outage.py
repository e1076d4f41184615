"""Spans in which a satellite must not be used, the files that they come from, and whose they are."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from ...inputs import InputError, InputWarning, format_time, parse_time, warn
from ...inputs.words import counted, listed
from ...orbits import gps_seconds
from ..names import rinex_name
from ..records import Satellite


@dataclass(frozen=True)
class Outage:
    """A satellite is out of service from `start` up to, but not including, `end`.

    Examples:
        >>> outage = Outage("PRN 7", "2025-03-01T06:00Z", "2025-03-01T09:00Z")
        >>> outage.satellite, str(outage.end - outage.start)
        ('G07', '3:00:00')
    """

    satellite: str
    """A RINEX name, or a slot."""
    start: datetime
    """A time in UTC, or text such as `2025-03-01T06:00Z`."""
    end: datetime | None = None
    """None means until further notice."""
    notice: str = ""
    """The notice that has the last word on it, such as `NANU 2025002`."""
    source: str = ""
    """The file that holds that notice."""
    svn: int | None = field(default=None, compare=False, repr=False)
    """The space vehicle number of the GPS spacecraft that the notice is about, if it says."""

    def __post_init__(self) -> None:
        name = str(self.satellite).strip()
        # A letter and one digit can be a slot, which only a constellation can tell.
        object.__setattr__(
            self, "satellite", name if len(name) == 2 and name[0].isalpha() else rinex_name(name) or name
        )
        object.__setattr__(self, "start", parse_time(self.start))
        if self.end is not None:
            object.__setattr__(self, "end", parse_time(self.end))
            if self.end < self.start:
                cause = f"the outage of {name} ends at {format_time(self.end)}"
                raise InputError(f"{cause}, before it starts at {format_time(self.start)}", kind="bad-time")


@dataclass(frozen=True)
class NoticeFile:
    """What a file of outage notices held, and how recent it is."""

    path: str
    format: str
    """`SOF`, `advisory`, `CSV`, `NANU`, `NAGU`, `NAQU`, a list of these such as `NANU, NAGU`, or `empty`."""
    count: int
    """The number of notices or rows in it, whether or not they take a satellite out."""
    issued: datetime | None = None
    """When the file was made, or when its newest notice was issued. None if it does not say, as in a CSV."""
    systems: tuple[str, ...] = ()
    """The letters of the systems that it is about."""

    @property
    def lists_all(self) -> bool:
        """Whether the format lists every notice that was in force when the file was made."""
        return bool({"SOF", "advisory"} & set(self.format.split(", ")))

    @property
    def complete(self) -> bool:
        """Whether it answers for every outage: a status file, an advisory or the user's own table.

        Single NANUs, NAGUs and NAQUs do not, however many there are, since any other notice may be missing.
        """
        return self.lists_all or self.is_table

    @property
    def is_table(self) -> bool:
        """Whether it holds the user's own table."""
        return "CSV" in self.format.split(", ")

    def is_complete_for(self, system: str) -> bool:
        """`complete` for the system with this letter. A table covers every system, and the others only GPS."""
        return self.is_table or (self.lists_all and system == "G")

    def age_days(self, at: datetime | str) -> float | None:
        """The days from its issue to a time, or None if it has no date."""
        return None if self.issued is None else (parse_time(at) - self.issued).total_seconds() / 86_400

    def describe(self, at: datetime | str) -> str:
        """A line that says what the file holds, and how old it is at a time."""
        held = f"{self.path}: {counted(self.count, 'notice')} ({self.format})"
        if self.issued is None or (days := self.age_days(at)) is None:
            return f"{held}, with no date of issue"
        age = f"{abs(days):,.1f} days {'before' if days >= 0 else 'after'} the time asked for"
        return f"{held}, {'made' if self.lists_all else 'the newest issued'} {format_time(self.issued)}, {age}"


def empty_files(files: Iterable[NoticeFile]) -> Iterator[InputWarning]:
    for each in files:
        if not each.count:
            # An advisory lists only what is in force, so on a quiet day it is rightly empty.
            cause = "the file holds no notices, so it takes no satellite out."
            yield InputWarning(cause, each.path, kind="empty-notices", doubt=each.format != "advisory")


def for_these_spacecraft(outages: Iterable[Outage], satellites: Sequence[Satellite]) -> list[Outage]:
    """The outages, without those that the almanac shows to be another spacecraft's.

    The proof is an almanac issued during the outage, in which the PRN is healthy on a different spacecraft. A clash
    without that proof may be a slip in the notice, so the outage stands.
    """
    by_name = {each.name: each for each in satellites}
    kept, dropped = [], []
    for outage in outages:
        satellite = by_name.get(outage.satellite)
        svn = other_svn(outage, satellite)
        if satellite and svn and _healthy_during(outage, satellite):
            dropped.append((outage, svn))
        else:
            kept.append(outage)
    if dropped:
        which = listed(clashes(dropped))
        # A newer spacecraft may take over the PRN on any day, while an older one has left it for good.
        doubt = any((outage.svn or 0) > svn for outage, svn in dropped)
        cause = f"These notices are not applied, because they are about another spacecraft: {which}."
        warn(cause, kind="notice-other-spacecraft", subject=", ".join(o.satellite for o, _ in dropped), doubt=doubt)
    return kept


def other_svn(outage: Outage, satellite: Satellite | None) -> int | None:
    """The satellite's SVN, if both give one and no almanac agrees with the notice."""
    svns = [each.svn for each in satellite.records if each.svn] if satellite and outage.svn else []
    return svns[-1] if svns and outage.svn not in svns else None


def clashes(pairs: Iterable[tuple[Outage, int]]) -> Iterator[str]:
    for outage, svn in pairs:
        yield f"{outage.notice or 'an outage'} (SVN {outage.svn}, while {outage.satellite} is SVN {svn})"


def _healthy_during(outage: Outage, satellite: Satellite) -> bool:
    start_s, end_s = gps_seconds(outage.start), gps_seconds(outage.end) if outage.end else float("inf")
    return any(
        each.svn and each.healthy and start_s <= (each.issued_gps_s or each.epoch_gps_s) and each.epoch_gps_s < end_s
        for each in satellite.records
    )
