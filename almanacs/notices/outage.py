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
