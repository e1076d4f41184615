"""Satellites together: their positions and which of them may be used, over time."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import InputError, InputWarning, parse_time
from ..inputs.errors import quoted, unknown
from ..orbits import gps_seconds
from .names import in_order, listed, rinex_name
from .notices.outage import Outage
from .records import Source
from .remarks import remarks
from .satellite import Satellite

if TYPE_CHECKING:
    import pandas as pd

    from ..geometry import Roster

MAX_SATELLITES = 2000


@dataclass(frozen=True, init=False, repr=False)
class Constellation:
    """Satellites in the order of their names. It is immutable, holds no files, and pickles."""

    satellites: tuple[Satellite, ...]
    sources: tuple[Source, ...]
    outages: tuple[Outage, ...]

    def __init__(
        self,
        satellites: Iterable[Satellite],
        sources: Iterable[Source] | None = None,
        outages: Iterable[Outage] = (),
    ) -> None:
        ordered = tuple(sorted(satellites, key=lambda satellite: in_order(satellite.name)))
        if len(ordered) > MAX_SATELLITES:
            raise InputError(f"{len(ordered):,} satellites are more than the limit of {MAX_SATELLITES:,}")
        if twice := [name for name, count in Counter(each.name for each in ordered).items() if count > 1]:
            raise InputError(f"more than one satellite is named {listed(twice)}")
        sources = (each.origin for each in ordered) if sources is None else sources
        object.__setattr__(self, "satellites", ordered)
        object.__setattr__(self, "sources", tuple(dict.fromkeys(sources)))
        object.__setattr__(self, "outages", tuple(dict.fromkeys(map(self._addressed, outages))))

    def __len__(self) -> int:
        return len(self.satellites)

    def __repr__(self) -> str:
        return f"<Constellation of {len(self)} from {listed(source.name for source in self.sources)}>"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(satellite.name for satellite in self.satellites)

    def positions_m(self, gps_s: ArrayLike) -> np.ndarray:
        """Earth-fixed positions [time, satellite, 3], healthy or not; NaN where a satellite has no valid record."""
        gps_s = _times(gps_s)
        positions_m = np.empty((len(gps_s), len(self), 3))
        for index, satellite in enumerate(self.satellites):
            positions_m[:, index] = satellite.orbit.positions_m(gps_s)
        return positions_m

    def usable(self, gps_s: ArrayLike) -> np.ndarray:
        """[time, satellite]: true where it has a valid record, is healthy, and no notice takes it out."""
        gps_s = _times(gps_s)
        usable = np.empty((len(gps_s), len(self)), bool)
        for index, satellite in enumerate(self.satellites):
            usable[:, index] = satellite.schedule.healthy(gps_s)
            if not satellite.always_propagates:
                usable[:, index] &= np.isfinite(satellite.orbit.positions_m(gps_s)).all(axis=1)
        first_s, last_s = gps_s.min(initial=math.inf), gps_s.max(initial=-math.inf)
        for index, start_s, end_s in self._outage_spans:
            if start_s <= last_s and end_s > first_s:
                usable[:, index] &= (gps_s < start_s) | (gps_s >= end_s)
        return usable

    def table(self, at: datetime | str) -> "pd.DataFrame":
        """`satellite, x_m, y_m, z_m, healthy` at one time, for each satellite with a valid record then.

        `healthy` is `usable`, so it is also false during an outage.
        """
        import pandas as pd

        gps_s = gps_seconds(parse_time(at))
        x_m, y_m, z_m = self.positions_m(gps_s)[0].T
        columns = {"satellite": self.names, "x_m": x_m, "y_m": y_m, "z_m": z_m, "healthy": self.usable(gps_s)[0]}
        return pd.DataFrame(columns).dropna().reset_index(drop=True)

    def resolve(self, names: str | Iterable[str]) -> tuple[str, ...]:
        """RINEX names for names or slots in any letter case, in the order given and each once."""
        names = [names] if isinstance(names, str) else names
        found = []
        for typed in (part.strip() for each in names for part in str(each).split(",") if part.strip()):
            if (name := self._find(typed)) is None:
                raise InputError(self._unknown(typed))
            found.append(name)
        return tuple(dict.fromkeys(found))

    def without(self, names: str | Iterable[str]) -> "Constellation":
        """A copy that lacks these satellites."""
        gone = set(self.resolve(names))
        kept = (each for each in self.satellites if each.name not in gone)
        return Constellation(kept, self.sources, (each for each in self.outages if each.satellite not in gone))

    def with_outages(self, outages: Iterable[Outage]) -> "Constellation":
        """A copy that also heeds these outages. `remarks` reports those for satellites that it does not hold."""
        return Constellation(self.satellites, self.sources, (*self.outages, *outages))

    def roster(self, clocks: str = "per-system") -> "Roster":
        """What the screens need to know of each satellite."""
        from ..geometry import Roster

        geostationary = tuple(each.geostationary for each in self.satellites)
        signals = tuple(each.signals for each in self.satellites)
        return Roster(self.names, "shared" if clocks == "shared" else "per-system", geostationary, signals=signals)

    def warnings(self, gps_s: ArrayLike) -> list[InputWarning]:
        """`remarks`, as warnings with fields."""
        return [InputWarning(each) for each in self.remarks(gps_s)]

    def remarks(self, gps_s: ArrayLike) -> list[str]:
        """What the user should know about using it at these times: old almanacs, skipped satellites and notices."""
        return remarks(self.satellites, self.sources, self.outages, np.sort(_times(gps_s)))

    @cached_property
    def _outage_spans(self) -> list[tuple[int, float, float]]:
        index = {name: index for index, name in enumerate(self.names)}
        return [
            (index[each.satellite], gps_seconds(each.start), gps_seconds(each.end) if each.end else math.inf)
            for each in self.outages
            if each.satellite in index
        ]

    def _find(self, typed: str) -> str | None:
        if typed.upper() in self.names:
            return typed.upper()
        name, slot = rinex_name(typed), typed.casefold()
        matches = [each for each in self.satellites if each.name == name or (each.slot or "").casefold() == slot]
        if len(matches) > 1:
            meanings = listed(f"{each.name} of {each.source}" for each in matches)
            raise InputError(f"{quoted(typed)} can mean {meanings}. Write the satellite's full name.")
        return matches[0].name if matches and typed else None

    def _unknown(self, typed: str) -> str:
        return unknown("satellite", typed, [*self.names, *(each.slot for each in self.satellites if each.slot)])

    def _addressed(self, outage: Outage) -> Outage:
        """The outage under the satellite's RINEX name. Notices may well cover satellites that are not here."""
        try:
            name = self._find(outage.satellite) or rinex_name(outage.satellite)
            if name is None:
                raise InputError(self._unknown(outage.satellite))
        except InputError as error:
            line = re.fullmatch(r"line ([0-9]+)", outage.notice)
            raise error.at(outage.source or None, int(line[1]) if line else None) from None
        return outage if name == outage.satellite else replace(outage, satellite=name)


def _times(gps_s: ArrayLike) -> np.ndarray:
    times = np.atleast_1d(np.asarray(gps_s))
    if times.ndim != 1 or times.dtype.kind not in "fiu" or not np.isfinite(times).all():
        raise InputError("times must be a flat array of finite GPS seconds; `orbits.gps_seconds` converts a datetime")
    return np.ascontiguousarray(times, float)
