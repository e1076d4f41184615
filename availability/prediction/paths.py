"""What is checked: sites over a window in one phase, or a route's flights with a phase for each segment.

Both kinds of path have rows, a site or a flight each, and the same properties. Times are Unix seconds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...geometry import geodesy
from ...geometry.geodesy import NMI_RAD
from ...grids import Grid
from ...grids.routes.names import airport_directions
from ...grids.routes.route import MAX_SPEED_KT, MIN_SPEED_KT, Route, Speed, Waypoint, speed_range_kt
from ...grids.trajectory import Segment, Trajectory
from ...inputs import InputError
from ...inputs.arrays import Floats, Integers
from ...inputs.errors import quoted
from ...inputs.units import FOOT_M
from ..phases import Phase

REMOTE_NMI = 200.0
"""No navaid on the ground reaches this far, so GNSS is the only fix that an aircraft has."""
ISLAND_NMI = 600.0
"""A crossing stays oceanic over a stretch this long. An island airfield is near for 400 nmi, navaid or not."""
_SLIVER_RAD = 1e-3 * NMI_RAD
# Our own allowance for the mean wind along a whole route. It grows with height up to the level of the jet streams.
_WIND_HEIGHTS_M, _WINDS_KT = (0.0, 40_000 * FOOT_M), (30.0, 130.0)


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
    expected_s: tuple[float, float] | None = None
    """The earliest and the latest time of arrival or departure, around which the window lies."""

    def __len__(self) -> int:
        return len(self.grid)

    @property
    def places(self) -> Grid:
        return self.grid

    @property
    def names(self) -> Sequence[str]:
        return self.grid.locations

    locations = names

    @property
    def phases(self) -> Sequence[Phase | None]:
        return [self.phase] * len(self)

    @property
    def speed_kt(self) -> Floats:
        return np.zeros(len(self))

    paces = speed_kt

    @property
    def first_s(self) -> Integers:
        return np.full(len(self), self.start_s)

    @property
    def end_s(self) -> Integers:
        return self.first_s + self.duration_s

    @property
    def last_s(self) -> Integers:
        """The last second to be checked."""
        return self.end_s if self.closed else self.end_s - 1

    @property
    def marks_s(self) -> Integers:
        """[row, mark]: seconds to be sampled, whatever the step."""
        return self.last_s[:, None]

    def part_at(self, row: Integers, unix_s: Integers) -> Integers:
        """Indices into `locations` and `phases`."""
        return row

    def rows(self, some: slice) -> "SiteWindows":
        return replace(self, grid=self.grid.part(some))

    def delayed(self, delay_s: int) -> "SiteWindows":
        return replace(self, start_s=self.start_s + delay_s)


@dataclass(frozen=True, eq=False, kw_only=True)
class Flights(Trajectory):
    """A row for each pace at which a route or a diversion is flown."""

    name: str
    kind: str
    phases: Sequence[Phase | None]
    """Of each segment. None where it is flown but not checked, as the check for exclusion does over land."""

    @property
    def places(self) -> Trajectory:
        return self

    @property
    def names(self) -> Sequence[str]:
        return [self.name] * len(self)

    @property
    def locations(self) -> Sequence[str]:
        return [each.leg for each in self.segments]

    @property
    def first_s(self) -> Integers:
        return self.changes_s[:, self._checked[0]]

    @property
    def end_s(self) -> Integers:
        return self.changes_s[:, self._checked[-1] + 1]

    last_s = end_s

    @property
    def marks_s(self) -> Integers:
        """The seconds on both sides of each waypoint: it is judged in both phases, and no leg is stepped over."""
        return np.hstack([self.changes_s[:, 1:] - 1, self.changes_s[:, 1:]])

    def part_at(self, row: Integers, unix_s: Integers) -> Integers:
        return self.segment_at(row, unix_s)

    @cached_property
    def _checked(self) -> list[int]:
        return [index for index, phase in enumerate(self.phases) if phase]


Paths = SiteWindows | Flights


def phases_of(paths: Sequence[Paths]) -> list[Phase]:
    """Each phase that is checked, once."""
    of_each = ([each.phase] if isinstance(each, SiteWindows) else each.phases for each in paths)
    return list(dict.fromkeys(phase for phases in of_each for phase in phases if phase))


def speeds_in_wind_kt(point: Waypoint) -> tuple[float, float] | None:
    """The ground speeds of a filed airspeed in the strongest headwind and tailwind, or None if none is filed."""
    if point.airspeed_kt is None:
        return None
    level_m = _WIND_HEIGHTS_M[-1] if point.level_m is None else point.level_m
    # Nobody sets out in a wind of more than half the airspeed.
    wind_kt = min(float(np.interp(level_m, _WIND_HEIGHTS_M, _WINDS_KT)), point.airspeed_kt / 2)
    return max(point.airspeed_kt - wind_kt, MIN_SPEED_KT), min(point.airspeed_kt + wind_kt, MAX_SPEED_KT)


def segments_of(
    route: Route, speed_kt: Speed | None, phase: str | None, terminal_radius_nmi: float, find: Callable[[str], Phase]
) -> tuple[list[Segment], list[Phase]]:
    """A route's legs, cut into segments that each have one phase, and those phases.

    A leg without a phase takes `phase`. Without that it is en route, but terminal near the route's airports.
    A leg without a ground speed takes `speed_kt`, and without that its filed airspeed in a range of winds.
    """
    usual_kt = None if speed_kt is None else speed_range_kt(speed_kt)
    usual_phase = find(phase) if phase else None
    airports = [each.direction for each in route.waypoints if each.is_airport]
    segments, phases = [], []
    for index, (here, there) in enumerate(pairwise(route.waypoints)):
        speed = here.speed_kt if here.speed_kt is not None else usual_kt or speeds_in_wind_kt(here)
        if speed is None:
            raise route.error(f"the leg from {quoted(here.name)} has no ground speed. Give --speed in knots.", index)
        try:
            stated = find(here.phase) if here.phase else usual_phase
        except InputError as error:
            raise route.error(str(error), index) from None
        origin, ahead = here.direction, geodesy.heading(here.direction, there.direction)
        length_rad = geodesy.angle_rad(origin, there.direction)
        stretches = _stretches(origin, ahead, length_rad, [] if stated else airports, terminal_radius_nmi * NMI_RAD)
        for first_rad, last_rad, is_near in stretches:
            first_m, last_m = np.interp([first_rad, last_rad], [0, length_rad], [here.height_m, there.height_m])
            segment = Segment(
                leg=f"{here.name} to {there.name}",
                origin=geodesy.travelled(origin, ahead, first_rad),
                ahead=geodesy.travelled(ahead, -origin, first_rad),
                length_rad=last_rad - first_rad,
                heights_m=(first_m, last_m),
                speeds_kt=speed_range_kt(speed),
            )
            segments.append(segment)
            phases.append(stated or find("terminal" if is_near else "en-route"))
    return segments, phases


def _stretches(
    origin: Floats, ahead: Floats, length_rad: float, airports: Sequence[Floats], radius_rad: float
) -> list[tuple[float, float, bool]]:
    """Where each stretch of a leg begins and ends, and whether it is within the radius of an airport."""
    crossings_rad = [cut for each in airports for cut in geodesy.crossings_rad(origin, ahead, each, radius_rad)]
    cuts_rad = [0.0]
    for cut_rad in sorted(crossings_rad):
        if cuts_rad[-1] + _SLIVER_RAD < cut_rad < length_rad - _SLIVER_RAD:
            cuts_rad.append(cut_rad)
    stretches: list[tuple[float, float, bool]] = []
    for first_rad, last_rad in pairwise([*cuts_rad, length_rad]):
        middle = geodesy.travelled(origin, ahead, (first_rad + last_rad) / 2)
        is_near = any(middle @ each > np.cos(radius_rad) for each in airports)
        if stretches and stretches[-1][2] == is_near:  # Where two terminal areas overlap, their edges part nothing.
            first_rad, _, _ = stretches.pop()
        stretches.append((first_rad, last_rad, is_near))
    return stretches


def exclusion_phases(
    flights: Flights, oceanic: Sequence[str], remote: Callable[[], Phase] | None
) -> list[Phase | None]:
    """For each segment, the phase in which exclusion is required there, or None.

    It is required in the phases that are named as `oceanic`. It is also, in the phase that `remote` gives, wherever no
    airport is near, and on a short stretch between two such parts. Otherwise an island would cut an outage in two.
    """
    required = [phase if phase and phase.name in oceanic else None for phase in flights.phases]
    if remote is None:
        return required
    far = [index for index, each in enumerate(flights.segments) if _is_remote(each)]
    inferred = set(far)
    for before, after in pairwise(far):
        between = range(before + 1, after)
        distance_nmi = sum(flights.segments[index].distance_nmi for index in between)
        lands = any(phase and phase.name == "terminal" for phase in flights.phases[before + 1 : after])
        if distance_nmi <= ISLAND_NMI and not lands:
            inferred.update(between)
    for index in inferred:
        required[index] = required[index] or remote()
    return required


def _is_remote(segment: Segment) -> bool:
    """Whether any of its points, taken 10 nmi apart, is far from every airport."""
    _, airports = airport_directions()
    along_rad = np.linspace(0, segment.length_rad, 2 + int(segment.distance_nmi / 10))
    points = geodesy.travelled(segment.origin, segment.ahead, along_rad)
    # Only an airport that is near the segment's great circle can be near the segment.
    off_course = np.abs(airports @ np.cross(segment.origin, segment.ahead))
    nearby = airports[off_course <= np.sin(REMOTE_NMI * NMI_RAD)]
    return bool(((points @ nearby.T).max(axis=1, initial=-1) < np.cos(REMOTE_NMI * NMI_RAD)).any())
