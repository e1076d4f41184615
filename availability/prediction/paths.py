"""Where a user is, and in which phase, at each whole second: standing at sites, or flying a route."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...grids import Grid
from ...inputs import InputError
from ...inputs.errors import quoted
from ..phases import Phase
from . import sphere
from .route import Route, Speed, speed_range_kt
from .sphere import NMI_RAD

_SLIVER_RAD = 1e-3 * NMI_RAD


class Places(NamedTuple):
    lat_deg: np.ndarray
    lon_deg: np.ndarray
    height_m: np.ndarray
    stage: np.ndarray
    """Indices into a path's `locations` and `phases`."""


@dataclass(frozen=True, eq=False)
class Stays:
    """A row for each site, in one phase. Times are Unix seconds."""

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
    def phases(self) -> Sequence[Phase]:
        return [self.phase] * len(self)

    @property
    def speed_kt(self) -> np.ndarray:
        return np.zeros(len(self))

    @property
    def end_s(self) -> np.ndarray:
        return np.full(len(self), self.start_s + self.duration_s)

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


@dataclass(frozen=True, eq=False)
class Stage:
    """A leg, or the part of one that is inside or outside a terminal area."""

    leg: str
    origin: np.ndarray
    ahead: np.ndarray
    length_rad: float
    heights_m: tuple[float, float]
    phase: Phase
    speeds_kt: tuple[float, float]

    @property
    def distance_nmi(self) -> float:
        return self.length_rad / NMI_RAD


def stages_of(
    route: Route, speed_kt: Speed | None, phase: str | None, terminal_radius_nmi: float, find: Callable[[str], Phase]
) -> list[Stage]:
    """A leg without a phase takes `phase`. Without that it is en route, but terminal near the airports at the ends."""
    usual_kt = None if speed_kt is None else speed_range_kt(speed_kt)
    usual_phase, radius_rad = phase and find(phase), terminal_radius_nmi * NMI_RAD
    airports = [each.direction for each in (route.waypoints[0], route.waypoints[-1]) if each.is_airport]
    stages = []
    for index, (here, there) in enumerate(pairwise(route.waypoints)):
        speeds_kt = usual_kt if here.speed_kt is None else speed_range_kt(here.speed_kt)
        if speeds_kt is None:
            raise route.error(f"the leg from {quoted(here.name)} has no ground speed. Give --speed in knots.", index)
        try:
            stated = find(here.phase) if here.phase else usual_phase
        except InputError as error:
            raise route.error(str(error), index) from None
        origin, ahead = here.direction, sphere.heading(here.direction, there.direction)
        length_rad = sphere.angle_rad(origin, there.direction)
        cuts_rad = [0.0]
        crossings_rad = [cut for each in airports for cut in sphere.crossings_rad(origin, ahead, each, radius_rad)]
        for cut in [] if stated else sorted(crossings_rad):
            if cuts_rad[-1] + _SLIVER_RAD < cut < length_rad - _SLIVER_RAD:
                cuts_rad.append(cut)
        for first, last in pairwise([*cuts_rad, length_rad]):
            middle = sphere.travelled(origin, ahead, (first + last) / 2)
            near = any(sphere.angle_rad(middle, each) < radius_rad for each in airports)
            low_m, high_m = np.interp([first, last], [0, length_rad], [here.height_m, there.height_m])
            stage = Stage(
                f"{here.name} to {there.name}",
                sphere.travelled(origin, ahead, first),
                sphere.travelled(ahead, -origin, first),
                last - first,
                (low_m, high_m),
                stated or find("terminal" if near else "en-route"),
                speeds_kt,
            )
            stages.append(stage)
    return stages


@dataclass(frozen=True, eq=False)
class Flights:
    """A row for each pace at which a route is flown. Before and after its flight, the aircraft stands at the end."""

    name: str
    stages: Sequence[Stage]
    start_s: int
    paces: np.ndarray
    """From 0, the lowest speed on each leg, to 1, the highest. The time that a leg takes is linear in it."""
    kind: str = "route"

    def __len__(self) -> int:
        return len(self.paces)

    @property
    def names(self) -> Sequence[str]:
        return [self.name] * len(self)

    @property
    def locations(self) -> Sequence[str]:
        return [each.leg for each in self.stages]

    @property
    def phases(self) -> Sequence[Phase]:
        return [each.phase for each in self.stages]

    @cached_property
    def elapsed_s(self) -> np.ndarray:
        """[row, stage + 1]: when each stage begins, and then the arrival, counted from the departure."""
        slow_s, fast_s = np.array([3600 * each.distance_nmi / np.array(each.speeds_kt) for each in self.stages]).T
        return np.pad(np.cumsum(slow_s + self.paces[:, None] * (fast_s - slow_s), axis=1), ((0, 0), (1, 0)))

    @property
    def speed_kt(self) -> np.ndarray:
        """The mean over the route."""
        return np.round(3600 * sum(each.distance_nmi for each in self.stages) / self.elapsed_s[:, -1], 6)

    @property
    def end_s(self) -> np.ndarray:
        return self.start_s + np.ceil(self.elapsed_s[:, -1]).astype(np.int64)

    last_s = end_s

    @property
    def marks_s(self) -> np.ndarray:
        """The seconds on both sides of each waypoint: it is judged in both phases, and no leg is stepped over."""
        after_s = self.start_s + np.ceil(self.elapsed_s[:, 1:]).astype(np.int64)
        return np.hstack([after_s - 1, after_s])

    def at(self, row: np.ndarray, time_s: np.ndarray) -> Places:
        since_s = time_s - self.start_s
        stage = np.zeros(len(row), int)
        for begins_s in self.elapsed_s.T[1:-1]:
            stage += since_s >= begins_s[row]
        first_s, last_s = self.elapsed_s[row, stage], self.elapsed_s[row, stage + 1]
        share = np.clip((since_s - first_s) / (last_s - first_s), 0, 1)
        origin, ahead, length_rad, heights_m = (
            np.array([getattr(each, field) for each in self.stages])[stage]
            for field in ("origin", "ahead", "length_rad", "heights_m")
        )
        lat_deg, lon_deg = sphere.coordinates_deg(sphere.travelled(origin, ahead, share * length_rad))
        return Places(lat_deg, lon_deg, heights_m[:, 0] + share * (heights_m[:, 1] - heights_m[:, 0]), stage)


Paths = Stays | Flights
