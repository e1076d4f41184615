"""A span in which a satellite must not be used."""

from dataclasses import dataclass
from datetime import datetime

from ...inputs import InputError, format_time, parse_time
from ..names import rinex_name


@dataclass(frozen=True)
class Outage:
    """`satellite` is out of service over `[start, end)`. Without an end, it is out until further notice."""

    satellite: str
    """A RINEX name, or a slot."""
    start: datetime
    end: datetime | None = None
    notice: str = ""
    """The notice that has the last word on it, such as `NANU 2025002`."""
    source: str = ""
    """The file that holds that notice."""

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
                raise InputError(f"{cause}, before it starts at {format_time(self.start)}")


@dataclass(frozen=True)
class NoticeFile:
    """What a file of outage notices held, and how recent it is."""

    path: str
    format: str
    """`SOF`, `advisory`, `CSV`, or the kinds of message that it holds, such as `NANU` or `NANU, NAGU`."""
    count: int
    """The number of notices or rows in it, whether or not they take a satellite out."""
    issued: datetime | None = None
    """When the file was made, or when its newest notice was issued. None if it does not say, as in a CSV."""
    systems: tuple[str, ...] = ()
    """The letters of the systems that it is about."""

    @property
    def lists_all(self) -> bool:
        """Whether the format lists every notice that was in force when the file was made."""
        return self.format in ("SOF", "advisory")

    def age_days(self, at: datetime | str) -> float | None:
        """The days from its issue to a time, or None if it has no date."""
        return None if self.issued is None else (parse_time(at) - self.issued).total_seconds() / 86_400
