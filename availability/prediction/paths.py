"""Where a user is, and in which phase, at each whole second: standing at sites, or flying a route.

Both kinds of path have rows, a site or a flight each, and the same properties. Times are Unix seconds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...geometry import geodesy
from ...geometry.geodesy import NMI_RAD
from ...grids import Grid
from ..phases import Phase


class Places(NamedTuple):
    lat_deg: np.ndarray
    lon_deg: np.ndarray
    height_m: np.ndarray
    part: np.ndarray
    """Which site or segment: indices into a path's `locations` and `phases`."""


@dataclass(frozen=True, eq=False)
class SiteWindows:
    """A row for each site, over one window and in one phase."""

    grid: Grid
    phase: Phase
    start_s: int
    duration_s: int
    closed: bool = False
    """Whether the moment at which the window ends belongs to it."""
    kind: str = "site"

    def __len__(self) -> int:
        return len(self.grid)

    @property
    def names(self) -> Sequence[str]:
        return self.grid.locations

    locations = names

    @property
    def phases(self) -> Sequence[Phase | None]:
        return [self.phase] * len(self)

    @property
    def speed_kt(self) -> np.ndarray:
        return np.zeros(len(self))

    paces = speed_kt

    @property
    def first_s(self) -> np.ndarray:
        return np.full(len(self), self.start_s)

    @property
    def end_s(self) -> np.ndarray:
        return self.first_s + self.duration_s

    @property
    def last_s(self) -> np.ndarray:
        """The last second to be checked."""
        return self.end_s - (not self.closed)

    @property
    def marks_s(self) -> np.ndarray:
        """[row, mark]: seconds to be sampled, whatever the step."""
        return self.last_s[:, None]

    def at(self, row: np.ndarray, time_s: np.ndarray) -> Places:
        return Places(self.grid.lat_deg[row], self.grid.lon_deg[row], self.grid.height_m[row], row)

    def rows(self, some: slice) -> "SiteWindows":
        return replace(self, grid=self.grid.part(some))

    def delayed(self, delay_s: int) -> "SiteWindows":
        return replace(self, start_s=self.start_s + delay_s)


@dataclass(frozen=True, eq=False)
class Segment:
    """A leg, or the part of one that is inside or outside a terminal area."""

    leg: str
    origin: np.ndarray
    ahead: np.ndarray
    length_rad: float
    heights_m: tuple[float, float]
    phase: Phase | None
    """None where the segment is flown but not checked, as the check for exclusion does over land."""
    speeds_kt: tuple[float, float]
    in_terminal_area: bool = False

    @property
    def distance_nmi(self) -> float:
        return self.length_rad / NMI_RAD


@dataclass(frozen=True, eq=False)
class Flights:
    """A row for each pace at which a route is flown. Before and after its flight, the aircraft stands at the end."""

    name: str
    segments: Sequence[Segment]
    leaves_s: tuple[float, float]
    """When the slowest flight leaves, and the fastest. They differ for a diversion, which starts on arrival."""
    paces: np.ndarray
    """From 0, the lowest speed on each leg, to 1, the highest. The time that a leg takes is linear in it."""
    kind: str = "route"
    delay_s: np.ndarray | int = 0
    """Added to the departure, for all rows or for each."""

    def __len__(self) -> int:
        return len(self.paces)

    @property
    def names(self) -> Sequence[str]:
        return [self.name] * len(self)

    @property
    def locations(self) -> Sequence[str]:
        return [each.leg for each in self.segments]

    @property
    def phases(self) -> Sequence[Phase | None]:
        return [each.phase for each in self.segments]

    @cached_property
    def departure_s(self) -> np.ndarray:
        return np.round(np.interp(self.paces, (0, 1), self.leaves_s)).astype(np.int64) + self.delay_s

    @cached_property
    def elapsed_s(self) -> np.ndarray:
        """[row, segment + 1]: when each segment begins, and then the arrival, counted from the departure."""
        slow_s, fast_s = np.array([3600 * each.distance_nmi / np.array(each.speeds_kt) for each in self.segments]).T
        return np.pad(np.cumsum(slow_s + self.paces[:, None] * (fast_s - slow_s), axis=1), ((0, 0), (1, 0)))

    @cached_property
    def changes_s(self) -> np.ndarray:
        """[row, segment + 1]: the first whole second of each segment, and then that of the arrival."""
        return self.departure_s[:, None] + np.ceil(self.elapsed_s).astype(np.int64)

    @property
    def speed_kt(self) -> np.ndarray:
        """The mean over the route."""
        return np.round(3600 * sum(each.distance_nmi for each in self.segments) / self.elapsed_s[:, -1], 6)

    @property
    def first_s(self) -> np.ndarray:
        return self.changes_s[:, self._checked[0]]

    @property
    def end_s(self) -> np.ndarray:
        return self.changes_s[:, self._checked[-1] + 1]

    last_s = end_s

    @property
    def marks_s(self) -> np.ndarray:
        """The seconds on both sides of each waypoint: it is judged in both phases, and no leg is stepped over."""
        return np.hstack([self.changes_s[:, 1:] - 1, self.changes_s[:, 1:]])

    def at(self, row: np.ndarray, time_s: np.ndarray) -> Places:
        since_s = time_s - self.departure_s[row]
        part = np.zeros(len(row), int)
        for begins_s in self.elapsed_s.T[1:-1]:
            part += since_s >= begins_s[row]
        first_s, last_s = self.elapsed_s[row, part], self.elapsed_s[row, part + 1]
        share = np.clip((since_s - first_s) / (last_s - first_s), 0, 1)
        origin, ahead, length_rad, heights_m = (each[part] for each in self._arrays)
        lat_deg, lon_deg = geodesy.coordinates_deg(geodesy.travelled(origin, ahead, share * length_rad))
        return Places(lat_deg, lon_deg, heights_m[:, 0] + share * (heights_m[:, 1] - heights_m[:, 0]), part)

    def rows(self, some: slice) -> "Flights":
        return replace(self, paces=self.paces[some], delay_s=np.broadcast_to(self.delay_s, len(self))[some])

    def delayed(self, delay_s: int) -> "Flights":
        return replace(self, delay_s=self.delay_s + delay_s)

    @cached_property
    def _checked(self) -> list[int]:
        return [index for index, each in enumerate(self.segments) if each.phase]

    @cached_property
    def _arrays(self) -> list[np.ndarray]:
        fields = ("origin", "ahead", "length_rad", "heights_m")
        return [np.array([getattr(each, field) for each in self.segments]) for field in fields]


Paths = SiteWindows | Flights


def phases_of(paths: Sequence[Paths]) -> list[Phase]:
    """Each phase that is checked, once."""
    listed = ([each.phase] if isinstance(each, SiteWindows) else each.phases for each in paths)
    return list(dict.fromkeys(phase for phases in listed for phase in phases if phase))
