"""Outages at airports and along routes, from dated orbits and outage notices."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ...grids import Grid, load_grid
from ...grids.routes import RouteSource, load_route
from ...grids.routes.names import described
from ...grids.routes.route import Speed, Waypoint
from ...inputs import InputError, choose, format_time, has_time_of_day, parse_time, warn
from ...inputs.errors import PathLike, quoted, warnings_given
from ...inputs.model import Number, SettingError
from ...orbits.timescales import DAY_S
from ..phases import PHASES, Phase
from ..scene.checks import CheckMaker, Layers
from ..scene.settings import SceneSettings, Sources, as_list, split_list
from .answer import Answer, Question, Terms, moment
from .itinerary import MAX_SPAN_S, Itinerary, alternate_points, given_horizons, under_horizons
from .outages import (
    EXCLUSION_LIMITS_S,
    RNP_PHASES,
    SURVEILLANCE,
    Duration,
    Limits,
    parse_limits,
    short_s,
    whole_s,
    window_s,
)
from .paths import Flights, Paths, SiteWindows
from .result import Prediction

Moment = str | datetime
Sites = Grid | PathLike | Sequence[str]
Phases = str | Phase | Sequence[str | Phase]
Alternates = str | Waypoint | Sequence[str | Waypoint]

_USUAL_MARGIN = "15m"


class Predictor(SceneSettings):
    """Predicts whether a receiver will keep its integrity monitoring at airports or along a route.

    A predictor holds a sky, a receiver and the limits on an outage. Its methods `airports`, `arrival` and `route` each
    give a `Prediction`. This is not an approved flight-planning service.

    The screen is `raim-fd` unless you choose others, and oceanic legs are also checked for exclusion. If you state no
    `receiver`, the answer is CLEAR only if it also holds for one that assumes Selective Availability and tracks GPS
    alone. To give no `outages` is a doubt.

    The settings are given by keyword. A predictor never changes, and `replace` gives a copy with other values.
    Durations are text such as `"5m"`, a `timedelta`, or a number of seconds.

    Examples:
        A built-in pattern stands in for an almanac here, which a real prediction needs.

        >>> predictor = Predictor(constellations="gps-24", allow_pattern=True, accept="pattern", receiver="c196")
        >>> flight = predictor.route("KDEN KLAX", "2025-03-01T14:00Z", speed_kt=(420, 480), alternates="KONT")
        >>> flight.status, round(flight.distance_nmi)
        ('CLEAR', 748)
    """

    constellations: Annotated[Sources, Field(min_length=1)]  # pyright: ignore[reportGeneralTypeIssues]
    """Orbit files, `Constellation`s or built-in names."""
    mask_deg: Annotated[Number, Field(ge=-10, lt=90)] | None = None
    """The lowest elevation at which a satellite is used, in degrees. By default it is 5."""
    horizon: Any = None
    """A horizon file or a `Horizon`, or a table of them by place. On a route they apply at its airports."""
    step: Any = "1m"
    """The time between the rows of `samples`. Outages are timed to the second anyway."""
    max_outage: Any = None
    """The longest continuous loss that is clear: one duration, or a table by phase in which `all` covers the rest.

    By default it is five minutes (FAA AC 90-100A), and none at all for `adsb`.
    """
    max_exclusion_outage: Any = None
    """The same for exclusion on oceanic legs. By default it is 34 minutes, or 25 for `rnp-4`."""
    continuity: Any = None
    """The length of an operation, such as `"150s"`. With it, `summary` gives the risk that one is interrupted."""
    terminal_radius_nmi: Annotated[Number, Field(ge=0, le=1000)] = 30.0
    """How far from a route's airports a leg is in the terminal phase, in nautical miles."""
    allow_pattern: bool = False
    """Whether to go on with a built-in pattern, which is not the real sky."""
    strict: bool = False
    """Whether a doubt, such as a stale almanac, makes the answer NOT CLEAR rather than UNCONFIRMED."""
    accept: Annotated[tuple[str, ...], BeforeValidator(split_list)] = ()
    """The kinds of doubt, such as `stale-almanac`, that do not stand in the way of CLEAR."""
    search: Any = "12h"
    """How far before and after a departure that breaks a limit to look for one that does not. 0 turns it off."""

    @field_validator("horizon")
    @classmethod
    def _horizons(cls, value: Any) -> Any:
        given_horizons(value)
        return value

    @model_validator(mode="after")
    def _durations_are_sound(self) -> Self:
        self._terms()
        return self

    def airports(
        self, sites: Sites, start: Moment = "now", duration: Duration = "72h", phases: Phases = "npa"
    ) -> Prediction:
        """The outages at some places over a window of time.

        Args:
            sites: Airports by code, a file of sites, or any other grid.
            start: When the window begins, in UTC unless it has an offset.
            duration: The window's length, such as `"24h"`. A number is seconds. The end itself is left out.
            phases: The phases of flight to check. The default is a non-precision approach.
        """

        def ask(maker: CheckMaker) -> Question:
            start_s, duration_s = _unix_s(start), window_s("duration", duration, 1, MAX_SPAN_S)
            grid = load_grid(sites)
            windows = [SiteWindows(grid, each, start_s, duration_s) for each in self._phases(phases, maker)]
            return Question(self._under_horizons(windows), sites=grid)

        return self._predict(ask)

    def arrival(
        self,
        sites: Sites,
        eta: Moment,
        margin: Duration = "15m",
        phases: Phases = "npa",
        *,
        alternates: Alternates = (),
        speed_kt: Speed | None = None,
    ) -> Prediction:
        """The outages at some places around an estimated time of arrival.

        Args:
            sites: Airports by code, a file of sites, or any other grid.
            eta: The estimated time of arrival, in UTC unless it has an offset.
            margin: How long before and after the ETA to check, both ends included.
            phases: The phases of flight to check.
            alternates: Airports to divert to from a single site, as for `route`.
            speed_kt: The ground speed of those diversions in knots: one number, or the lowest and the highest.
        """

        def ask(maker: CheckMaker) -> Question:
            eta_s, margin_s = _instant_s("ETA", eta), window_s("margin", margin, 0, DAY_S)
            grid, checked = load_grid(sites), self._phases(phases, maker)
            plan = self._itinerary(maker, margin_s, eta_s)
            for each in checked:
                window = SiteWindows(grid, each, eta_s - margin_s, 2 * margin_s, True, "arrival", (eta_s, eta_s))
                plan.paths.append(window)
            if others := alternate_points(as_list(alternates)):
                if len(grid) > 1 or len(checked) > 1 or speed_kt is None:
                    cause = "with an ETA, an alternate needs one destination, one phase and the diversion's --speed."
                    raise InputError(cause, kind="setting", subject="alternates")
                destination, approach = _as_waypoint(grid), checked[0].name
                on_the_way = approach if approach == SURVEILLANCE else None
                plan.points.append(("destination", destination))
                for each in others:
                    plan.add_diversion(destination, (eta_s, eta_s), each, speed_kt, on_the_way, approach)
            elif speed_kt is not None:
                cause = "--speed goes with --eta only for the diversion to an --alternate"
                raise InputError(cause, kind="setting", subject="speed_kt")
            return Question(
                self._under_horizons(plan.paths, by_position=bool(others)),
                exclusion=self._oceanic_legs(plan, None),
                sites=grid,
                points=plan.points,
                notes=plan.notes,
                movable=("ETA", eta_s),
            )

        return self._predict(ask)

    def route(
        self,
        route: RouteSource,
        departure: Moment | None,
        speed_kt: Speed | None = None,
        *,
        phase: str | None = None,
        arrival_phase: str | None = None,
        margin: Duration = "15m",
        fixes: PathLike | Sequence[PathLike] = (),
        alternates: Alternates = (),
        alternate_speed_kt: Speed | None = None,
        oceanic: str | None = None,
    ) -> Prediction:
        """The outages along a route, at each airport where it may land, and on the way to its alternates.

        Args:
            route: The route as it is filed, a file that holds it, or a `Route`. See `load_route`.
            departure: The time of take-off. None takes the flight plan's time off blocks, and allows for the taxi.
                Without such a plan it is now.
            speed_kt: The ground speed in knots on the legs that have none of their own: one number, or the lowest
                and the highest. Without it, a filed airspeed is flown in a range of winds.
            phase: The phase of the legs that have none of their own. By default they are `en-route`, and `terminal`
                near the route's airports. `adsb` also holds at the airports.
            arrival_phase: The phase of each approach, or `"none"` to check none. By default it is the last point's
                own phase, or else `npa` at an airport.
            margin: How long before the earliest ETA and after the latest each approach is checked.
            fixes: Files that place the route's named fixes.
            alternates: Airports to divert to from the destination. `"EGKK:lpv"` gives the phase of the approach.
            alternate_speed_kt: The ground speed of the diversions. By default it is that of the last leg.
            oceanic: The phase in which legs that are far from every airport are checked for exclusion:
                `oceanic` (the default), `rnp-10`, `rnp-4` or `"none"`.
        """

        def ask(maker: CheckMaker) -> Question:
            filed = load_route(route, fixes)
            off_blocks = departure is None and filed.departure is not None
            start_s = _instant_s("departure", (filed.departure or "now") if departure is None else departure)
            plan = self._itinerary(maker, window_s("margin", margin, 0, DAY_S), start_s)
            plan.notes += filed.notes
            if filed.departure and _unix_s(filed.departure) != start_s:
                plan.notes.append(f"The departure that you gave replaces the filed {format_time(filed.departure)}.")
            times_s = plan.add_route(filed, speed_kt, phase, arrival_phase, off_blocks=off_blocks)
            plan.add_alternates(
                filed,
                times_s,
                alternate_points(as_list(alternates)),
                speed_kt=speed_kt,
                alternate_speed_kt=alternate_speed_kt,
                phase=phase,
                approach=arrival_phase,
            )
            plan.warn_of_unused_terrain()

            paths = [each for each in self._under_horizons(plan.paths, by_position=True) if _is_needed(each)]
            has_window = plan.possible_approaches or any(isinstance(each, SiteWindows) for each in paths)
            if margin != _USUAL_MARGIN and not has_window:
                warn("--margin is not used, because no approach is checked.", kind="unused", subject="margin")
            source = {
                "name": filed.name,
                "file": filed.path and str(filed.path),
                "format": filed.format,
                "fixes": list(map(str, as_list(fixes))),
                "departure": format_time(moment(start_s)),
            }
            return Question(
                paths,
                exclusion=self._oceanic_legs(plan, oceanic),
                possible_approaches=plan.possible_approaches,
                points=plan.points,
                notes=plan.notes,
                movable=("departure", start_s),
                described={"route": source},
            )

        return self._predict(ask)

    def _predict(self, ask: Callable[[CheckMaker], Question]) -> Prediction:
        maker = CheckMaker()
        with warnings_given(earlier=True) as given:
            answer = Answer(ask(maker), self._terms(), self._layers(), maker)
            prediction = answer.prediction(given)
        return answer.with_advice(prediction)

    def _layers(self) -> Layers:
        """What the user stated, then what the receiver's class implies, and then these."""
        return Layers.of(self, screens=("raim-fd",), mask_deg=5.0)

    def _terms(self) -> Terms:
        return Terms(
            max_outage=self._limits("max_outage"),
            max_exclusion_outage=self._limits("max_exclusion_outage"),
            step_s=whole_s("step", self.step, 1, 3600),
            search_s=whole_s("search", self.search, 0, 3 * DAY_S),
            continuity_s=None if self.continuity is None else short_s("continuity", self.continuity, 1),
            allow_pattern=self.allow_pattern,
            strict=self.strict,
            accept=self.accept,
        )

    def _limits(self, field: str) -> Limits:
        return parse_limits(getattr(self, field), field, self._phase_names())

    def _phase_names(self) -> list[str]:
        known = [*PHASES, *RNP_PHASES]
        return [*known, *(each for each in self.phase if each.strip().casefold().replace("_", "-") not in known)]

    def _phases(self, names: Phases, maker: CheckMaker) -> list[Phase]:
        """With the limits that the settings give them. A phase that a screen cannot judge is refused."""
        named = [
            choose("phase", each, self._phase_names()) if isinstance(each, str) else each for each in split_list(names)
        ]
        phases = [RNP_PHASES.get(each, each) for each in named]
        if not phases:
            raise InputError("give at least one phase", kind="setting")
        try:
            return list(dict.fromkeys(each.phase for each in maker.checks(self._layers(), phases)))
        except SettingError as error:
            if error.key != ("phases",):
                raise
            # The phase may have come from a route's file, where it is no setting.
            raise InputError(error.reason, kind="wrong-phase") from None

    def _phase(self, name: str, maker: CheckMaker) -> Phase:
        first, *others = self._phases(name, maker)
        if others:
            raise InputError(f"a leg or an arrival has one phase, not {quoted(name)}", kind="setting")
        return first

    def _itinerary(self, maker: CheckMaker, margin_s: int, start_s: int) -> Itinerary:
        find_phase = cache(partial(self._phase, maker=maker))
        return Itinerary(find_phase, self.terminal_radius_nmi, self._terms().step_s, margin_s, start_s)

    def _under_horizons(self, paths: Sequence[Paths], *, by_position: bool = False) -> list[Paths]:
        return under_horizons(paths, given_horizons(self.horizon), by_position=by_position)

    def _oceanic_legs(self, plan: Itinerary, chosen: str | None) -> list[Flights]:
        """A phase that the user gives a limit on exclusion counts as oceanic too."""
        return plan.oceanic_legs([*EXCLUSION_LIMITS_S, *self._limits("max_exclusion_outage").by_phase_s], chosen)


def _is_needed(paths: Paths) -> bool:
    """The route covers its own start. A departure adds only its terrain, or the time on the ground for ADS-B."""
    if not (isinstance(paths, SiteWindows) and paths.kind == "departure"):
        return True
    has_terrain = paths.grid.horizons is not None or paths.grid.site_masks_deg is not None
    return has_terrain or paths.phase.name == SURVEILLANCE


def _as_waypoint(site: Grid) -> Waypoint:
    lat_deg, lon_deg, height_m = (float(each[0]) for each in (site.lat_deg, site.lon_deg, site.height_m))
    point = Waypoint(site.locations[0], lat_deg, lon_deg, height_m, is_airport=True)
    if not site.airports:
        return point
    return replace(point, airport=site.airports[0], resolved_as=described(site.airports[0]))


def _unix_s(time: Moment) -> int:
    return math.floor(parse_time(time).timestamp())


def _instant_s(what: str, time: Moment) -> int:
    """A day may begin a window. As an ETA or a departure it means midnight, which says nothing of the flight."""
    unix_s = _unix_s(time)
    if not isinstance(time, datetime) and not has_time_of_day(str(time)):
        cause = f"the {what} {quoted(str(time))} has no time of day, so only 00:00 is checked. Add the time."
        warn(cause, kind="time-assumed", subject=str(time), doubt=True)
    return unix_s
