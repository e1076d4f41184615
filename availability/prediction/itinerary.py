"""What a flight needs checked: its route, oceanic legs and diversions, and each airport with its terrain."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ...geometry.geodesy import distance_m
from ...grids import Grid, Horizon, find_airport, read_horizon
from ...grids.routes.names import airport_near, airport_point
from ...grids.routes.route import Route, Speed, Waypoint, distance_nmi
from ...grids.trajectory import Segment
from ...inputs import InputError, choose, format_duration, warn
from ...inputs.errors import quoted
from ...inputs.words import counted, listed
from ...orbits.timescales import DAY_S
from ..phases import Phase
from ..scene.settings import as_list
from .outages import EXCLUSION_LIMITS_S, SURVEILLANCE, check_size, is_approach
from .paths import REMOTE_NMI, Flights, Paths, SiteWindows, exclusion_phases, segments_of, speeds_in_wind_kt

MAX_SPAN_S = 366 * DAY_S
MAX_ALTERNATES = 20
# Remote islands have their alternates this far off. Beyond it, a code more likely names another airport than was meant.
LONG_DIVERSION_NMI = 1500.0
# However long the step, no waypoint is passed more than this much later at one speed than at the next.
_WIDEST_SPREAD_S = 300
LONGEST_TAXI_S = 30 * 60
"""Our own allowance from off blocks to take-off."""
_NAVAID_OR_FIX = re.compile(r"[A-Z]{2,3}|[A-Z\d]{5}")
_ON_THE_FIELD_NMI = 1.0

Times = tuple[float, float]
"""In Unix seconds, for the slowest flight and for the fastest."""
# A large airfield is about this wide.
_SAME_SITE_M = 10_000.0

GivenHorizons = tuple[tuple[str | None, Any], ...]
"""Each is the name of a place, or None for every place, and a file or a `Horizon`."""


@dataclass
class Itinerary:
    """Collects the paths of one flight, with the points that they join and notes on how they were chosen."""

    find_phase: Callable[[str], Phase]
    terminal_radius_nmi: float
    step_s: int
    margin_s: int
    start_s: int
    paths: list[Paths] = field(default_factory=list)
    points: list[tuple[str, Waypoint]] = field(default_factory=list)
    """Each with its role."""
    notes: list[str] = field(default_factory=list)
    possible_approaches: list[SiteWindows] = field(default_factory=list)
    """Where the flight may land, although the route does not say so."""
    _checked_at: list[Waypoint] = field(default_factory=list)

    def add_route(
        self, route: Route, speed_kt: Speed | None, phase: str | None, approach: str | None, *, off_blocks: bool
    ) -> list[Times]:
        """Gives the times at each waypoint. With `off_blocks`, the flight has yet to taxi at the start."""
        points = route.waypoints
        segments, phases = segments_of(route, speed_kt, phase, self.terminal_radius_nmi, self.find_phase)
        leaves_s = self._take_off_s(route, segments, off_blocks)
        flights = self._add_flights(route.name, segments, phases, leaves_s, "route")
        points_nmi = np.cumsum([0, *(distance_nmi(*leg) for leg in pairwise(points))])
        slow_s = leaves_s[0] + np.interp(points_nmi, flights.distances_nmi, flights.elapsed_s[0]).round(6)
        fast_s = leaves_s[1] + np.interp(points_nmi, flights.distances_nmi, flights.elapsed_s[-1]).round(6)
        if route.time_en_route:
            fast_s[-1] = min(fast_s[-1], self.start_s + route.time_en_route.total_seconds())
        times_s = list(zip(slow_s.tolist(), fast_s.tolist(), strict=True))
        self._say_what_sets_the_legs(route, speed_kt, phase)

        usual = self._usual_approach(phase)
        stops = [index for index in range(1, len(points) - 1) if points[index].is_airport]
        roles = {0: "departure", **dict.fromkeys(stops, "landing"), len(points) - 1: "destination"}
        self.points += [(roles.get(index, "waypoint"), each) for index, each in enumerate(points)]
        if points[0].is_airport:
            self._add_window(points[0], phases[0], leaves_s, "departure")
        for index in stops:
            self.add_approach(points[index], approach or usual, times_s[index], "arrival")
        for point, passed_s in zip(points[1:-1], times_s[1:-1], strict=True):
            if _could_be_a_stop(point):
                self._add_possible_approach(point, approach or usual, passed_s)
        self._add_destination(route, approach, usual, times_s[-1])
        if stops and not _is_none(approach):
            self.notes.append(
                f"{listed([points[index].name for index in stops])} could be a landing, so an approach is checked "
                "there too. The times after it allow for no stop. If you do stop, predict each flight on its own."
            )
        return times_s

    def add_approach(self, point: Waypoint, phase: str, times_s: Times, kind: str = "arrival") -> None:
        if not _is_none(phase):
            self._add_window(point, self.find_phase(phase), times_s, kind)
        else:
            self.notes.append(f"The approach at {point.name} is not checked, because its phase is none.")

    def add_diversion(
        self, origin: Waypoint, times_s: Times, alternate: Waypoint, speed_kt: Speed, phase: str | None, approach: str
    ) -> None:
        """The flight goes on from `origin` as soon as it arrives there. `phase` is the diversion's own."""
        if (away_nmi := distance_nmi(origin, alternate)) < 1:
            raise InputError(
                f"the alternate {alternate.name} is the destination itself", kind="bad-route", subject=alternate.name
            )
        if away_nmi > LONG_DIVERSION_NMI:
            cause = (
                f"the alternate {alternate.name} ({alternate.resolved_as}) is {away_nmi:,.0f} nmi from {origin.name}"
            )
            warn(f"{cause}. Check that it is the one you meant.", kind="long-leg", subject=alternate.name, doubt=True)
        route = Route([replace(origin, phase=None, speed_kt=None), alternate])
        segments, phases = segments_of(route, speed_kt, phase, self.terminal_radius_nmi, self.find_phase)
        flights = self._add_flights(route.name, segments, phases, times_s, "diversion")
        slow_s, fast_s = (times_s + flights.elapsed_s[[0, -1], -1]).tolist()
        self.add_approach(alternate, alternate.phase or approach, (slow_s, fast_s), "alternate")
        if all(each != alternate for _, each in self.points):
            self.points.append(("alternate", alternate))

    def add_alternates(
        self,
        route: Route,
        times_s: Sequence[Times],
        alternates: Sequence[Waypoint],
        *,
        speed_kt: Speed | None,
        alternate_speed_kt: Speed | None,
        phase: str | None,
        approach: str | None,
    ) -> None:
        """The diversions at the end of a route that has been added. `times_s` are those at its waypoints."""
        pairs = _diversions(route, [*route.alternates, *alternates])
        if alternate_speed_kt is not None and not pairs:
            warn("--alternate-speed is not used without an alternate.", kind="unused", subject="alternate_speed_kt")
        if not approach or _is_none(approach):
            approach = self._usual_approach(phase)
        if phase and self.find_phase(phase).name in EXCLUSION_LIMITS_S:
            phase = None  # The way to an alternate is no part of an oceanic crossing.
        for index, alternate in pairs:
            before = route.waypoints[index - 1]
            speeds = (alternate_speed_kt, before.speed_kt, speed_kt, speeds_in_wind_kt(before))
            speed = next(each for each in speeds if each is not None)
            self.add_diversion(route.waypoints[index], times_s[index], alternate, speed, phase, approach)

    def oceanic_legs(self, oceanic_phases: Sequence[str], chosen: str | None) -> list[Flights]:
        """The flights again, with a phase only where exclusion is required. `chosen` is that of the remote legs."""
        remote = choose("oceanic phase", chosen or "oceanic", [*oceanic_phases, "none"])
        remote_phase = None if remote == "none" else partial(self.find_phase, remote)
        found, inferred = [], set()
        for flights in (each for each in self.paths if isinstance(each, Flights)):
            phases = exclusion_phases(flights, oceanic_phases, remote_phase)
            if any(phases):
                found.append(replace(flights, phases=phases))
            for leg, required, own in zip(flights.locations, phases, flights.phases, strict=True):
                if required not in (None, own):
                    inferred.add(leg)
        if inferred:
            self.notes.append(
                f"Exclusion is also checked, as {remote}, on the {counted(len(inferred), 'leg')} where the route goes "
                f"over {REMOTE_NMI:.0f} nmi from every airport. --oceanic changes that."
            )
        elif chosen and remote_phase:
            cause = "--oceanic is not used, because no leg is far from every airport and without an oceanic phase."
            warn(cause, kind="unused", subject="oceanic")
        return found

    def warn_of_unused_terrain(self) -> None:
        own = [each for _, each in self.points if each.mask_deg is not None or each.horizon]
        if names := [each.name for each in own if each not in self._checked_at]:
            cause = f"the mask or horizon of {listed(names)} is not used. They apply where a flight departs or lands."
            warn(cause, kind="unused", subject=", ".join(names))

    def _usual_approach(self, phase: str | None) -> str:
        """ADS-B is required down to the ground, and its limits are tighter than a non-precision approach's."""
        return SURVEILLANCE if phase and self.find_phase(phase).name == SURVEILLANCE else "npa"

    def _take_off_s(self, route: Route, segments: Sequence[Segment], off_blocks: bool) -> Times:
        """The slowest flight leaves last, so that the flights span all the times at which a point may be passed."""
        late_s = 0
        if off_blocks:
            late_s = LONGEST_TAXI_S
            taxi = format_duration(LONGEST_TAXI_S)
            self.notes.append(f"The plan's time is off blocks, so take-off is tried up to {taxi} later.")
        if route.time_en_route:
            filed_s = route.time_en_route.total_seconds()
            slowest_s = sum(3600 * each.distance_nmi / each.speeds_kt[0] for each in segments)
            # Climb, procedures and holding may lose that time anywhere on the way.
            late_s += max(math.ceil(filed_s - slowest_s), 0)
            self.notes.append(f"The times that are checked also cover the filed {format_duration(filed_s)} en route.")
        return self.start_s + late_s, self.start_s

    def _add_destination(self, route: Route, approach: str | None, usual: str, times_s: Times) -> None:
        end = route.waypoints[-1]
        if not (approach or end.phase or end.is_airport):
            self._add_possible_approach(end, usual, times_s)
            return
        try:
            self.add_approach(end, approach or end.phase or usual, times_s)
        except InputError as error:
            raise (error if approach else route.error(str(error), -1)) from None
        # A table that gives every row a phase gives the last one too, whether or not that was meant for the approach.
        if not approach and end.phase and not _is_none(end.phase):
            own = self.find_phase(end.phase)
            if not is_approach(own) and own.name != SURVEILLANCE:
                self._add_possible_approach(end, usual, times_s)

    def _add_possible_approach(self, point: Waypoint, phase: str, times_s: Times) -> None:
        if _is_none(phase):
            return
        try:
            self.possible_approaches.append(self._window(point, self.find_phase(phase), times_s, "arrival"))
        except InputError as error:
            cause = (
                f"No approach could be tried at {point.name}: {error.cause} Give --arrival-phase, which may be none."
            )
            warn(cause, kind="approach-assumed", subject=point.name, doubt=True)

    def _add_flights(
        self, name: str, segments: Sequence[Segment], phases: Sequence[Phase], leaves_s: Times, kind: str
    ) -> Flights:
        flights = Flights(segments, leaves_s, np.array([0.0, 1.0]), name=name, kind=kind, phases=phases)
        longest_s, shortest_s = flights.elapsed_s[:, -1]
        if longest_s > MAX_SPAN_S:
            raise InputError(
                f"the flight takes {format_duration(longest_s)}, which is over the limit of a year", kind="too-large"
            )
        spread_s = leaves_s[0] - leaves_s[1] + longest_s - shortest_s
        speeds = math.ceil(spread_s / min(self.step_s, _WIDEST_SPREAD_S)) + 1
        check_size(speeds * longest_s / self.step_s)
        flights = replace(flights, paces=np.linspace(0, 1, speeds))
        self.paths.append(flights)
        return flights

    def _add_window(self, point: Waypoint, phase: Phase, times_s: Times, kind: str) -> None:
        self.paths.append(self._window(point, phase, times_s, kind))
        self._checked_at.append(point)

    def _window(self, point: Waypoint, phase: Phase, times_s: Times, kind: str) -> SiteWindows:
        """From the margin before the earliest time to the margin after the latest, in whole minutes of the flight."""
        latest_s, earliest_s = (each - self.start_s for each in times_s)
        first_s = self.start_s + 60 * math.floor(earliest_s / 60) - self.margin_s
        last_s = self.start_s + 60 * math.ceil(latest_s / 60) + self.margin_s
        place = point.lat_deg, point.lon_deg, point.height_m
        grid = Grid.from_sites(*place, locations=[point.name], mask_deg=point.mask_deg, horizons=[point.horizon])
        if point.airport:
            grid = replace(grid, airports=(replace(point.airport, code=point.name),))
        return SiteWindows(grid, phase, first_s, last_s - first_s, True, kind, (times_s[1], times_s[0]))

    def _say_what_sets_the_legs(self, route: Route, speed_kt: Speed | None, phase: str | None) -> None:
        starts = route.waypoints[:-1]
        in_wind = [speeds_in_wind_kt(each) for each in starts if each.speed_kt is None and speed_kt is None]
        if speeds_kt := [speed for speeds in in_wind if speeds for speed in speeds]:
            self.notes.append(
                f"The filed speed is a true airspeed, so the route is flown in a range of winds, "
                f"at {min(speeds_kt):.0f} to {max(speeds_kt):.0f} kt over the ground. --speed narrows that."
            )
        elif any(each.airspeed_kt for each in starts):
            self.notes.append("The filed speed is a true airspeed, so the ground speed that you gave is used instead.")
        if speed_kt is not None and all(each.speed_kt is not None for each in starts):
            warn("--speed is not used, because every leg has its own.", kind="unused", subject="speed_kt")
        if phase and all(each.phase for each in starts):
            warn("--phase is not used, because every leg has its own.", kind="unused", subject="phase")


def alternate_points(given: Sequence[str | Waypoint]) -> list[Waypoint]:
    """From codes such as `EGKK`, or `EGKK:lpv` with the phase of the approach."""
    points = []
    for each in given:
        if isinstance(each, Waypoint):
            points.append(replace(each, is_airport=True))
        elif isinstance(each, str):
            for code, _, phase in (word.partition(":") for word in each.replace(",", " ").split()):
                points.append(replace(airport_point(find_airport(code)), phase=phase or None))
        else:
            raise InputError(f"an alternate is an airport's code or a Waypoint, not {quoted(each)}", kind="bad-route")
    if len(points) > MAX_ALTERNATES:
        raise InputError(f"{len(points)} alternates are more than the limit of {MAX_ALTERNATES}", kind="too-large")
    return list(dict.fromkeys(points))


def _diversions(route: Route, alternates: Sequence[Waypoint]) -> list[tuple[int, Waypoint]]:
    """The index of the waypoint at which each diversion starts, and its alternate.

    Planners list alternates after the destination. So where a route ends in several airports, the first of them may
    be the destination, and each of the others is also reached direct from it.
    """
    points, last = route.waypoints, len(route.waypoints) - 1
    en_route = [index for index, each in enumerate(points) if not each.is_airport]
    first = min(en_route[-1] + 1, last) if en_route else last
    pairs = [
        (first, replace(each, phase=None)) for each in points[first + 2 :] if distance_nmi(each, points[first]) > 1
    ]
    pairs += [(first, each) for each in alternates]
    pairs += [(last, each) for each in alternates if first < last and distance_nmi(each, points[last]) > 1]
    return list(dict.fromkeys(pairs))


def _could_be_a_stop(point: Waypoint) -> bool:
    """Whether a point lies on an airfield under some other name than a navaid's or a fix's, as `Denver` may."""
    if point.is_airport or _NAVAID_OR_FIX.fullmatch(point.name):
        return False
    return airport_near(point, _ON_THE_FIELD_NMI) is not None


def _is_none(phase: str | None) -> bool:
    return (phase or "").strip().lower() == "none"


def given_horizons(value: Any) -> GivenHorizons:
    """From a file, a `Horizon`, `PLACE=FILE`, a table by place, or a list of those."""
    pairs = []
    for each in () if value is None else as_list(value):
        if isinstance(each, Mapping):
            pairs += [(str(place), file) for place, file in each.items()]
        elif isinstance(each, str) and "=" in each and not os.path.isfile(each):
            pairs.append(tuple(each.split("=", 1)))
        else:
            pairs.append((None, each))
    for _, each in pairs:
        if not isinstance(each, str | os.PathLike | Horizon):
            raise InputError(f"must be a horizon file, not {quoted(each)}", kind="setting")
    return tuple(pairs)


def under_horizons(paths: Sequence[Paths], given: GivenHorizons, *, by_position: bool) -> list[Paths]:
    """The paths, with each horizon at the sites that it is for.

    With `by_position`, a horizon that says where it was made applies there alone, if that is one of the sites.
    """
    grids = {id(each.grid): each.grid for each in paths if isinstance(each, SiteWindows)}
    for place, source in given:
        horizon = source if isinstance(source, Horizon) else read_horizon(source)
        chosen = {key: _named(grid, place) for key, grid in grids.items()}
        if by_position and place is None and horizon.site_deg:
            near = {
                key: (distance_m(grid.lat_deg, grid.lon_deg, *horizon.site_deg) < _SAME_SITE_M).tolist()
                for key, grid in grids.items()
            }
            chosen = near if any(map(any, near.values())) else chosen
        if not any(map(any, chosen.values())):
            names = list(dict.fromkeys(name for grid in grids.values() for name in grid.locations))
            why = f"{quoted(place)} is not among {listed(names)}" if names else "no airport of the route is checked"
            warn(f"the horizon is not used, because {why}.", horizon.source or None, kind="unused", subject="horizon")
        grids = {key: _under(grid, horizon, chosen[key]) for key, grid in grids.items()}
    return [replace(each, grid=grids[id(each.grid)]) if isinstance(each, SiteWindows) else each for each in paths]


def _named(grid: Grid, place: str | None) -> list[bool]:
    if place is None:
        return [True] * len(grid)
    wanted = place.strip().casefold()
    codes = {each.code.casefold() for each in grid.airports if each.icao.casefold() == wanted}
    return [name.casefold() in (wanted, *codes) for name in grid.locations]


def _under(grid: Grid, horizon: Horizon, chosen: Sequence[bool]) -> Grid:
    if all(chosen):
        return grid.with_horizon(horizon)
    horizons = list(grid.horizons or [None] * len(grid))
    for index in (index for index, each in enumerate(chosen) if each):
        (horizons[index],) = grid.part(slice(index, index + 1)).with_horizon(horizon).horizons or (None,)
    return replace(grid, horizons=tuple(horizons)) if any(horizons) else grid
