"""Outages at airports and along routes, from dated orbits and outage notices."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache, partial

from ...grids import Grid, load_grid
from ...grids.routes import RouteSource, load_route
from ...grids.routes.names import described
from ...grids.routes.route import Speed, Waypoint
from ...inputs import InputError, choose, format_time, parse_time, warn
from ...inputs.errors import PathLike, warnings_given
from ...inputs.words import counted
from ...orbits.timescales import DAY_S
from ..scene.checks import CheckMaker
from ..scene.settings import as_list
from .answer import Answer, Question, moment
from .itinerary import MAX_SPAN_S, Itinerary, alternate_points, diversions
from .limits import EXCLUSION_LIMITS_S, Duration, window_s
from .paths import Flights, Paths, SiteWindows
from .result import Prediction
from .segments import REMOTE_NMI, for_exclusion, speeds_in_wind_kt
from .settings import Phases, PredictionSettings
from .terrain import given_horizons, under_horizons

Moment = str | datetime
Sites = Grid | PathLike | Sequence[str]
Alternates = str | Waypoint | Sequence[str | Waypoint]


class Predictor(PredictionSettings):
    """Predicts whether a receiver will keep its integrity monitoring at airports or along a route.

    A predictor holds a sky, a receiver and the limits on an outage. Its methods `airports`, `arrival` and `route` each
    give a `Prediction`. The usual limit, of five minutes, is that of FAA AC 90-100A. This is not an approved
    flight-planning service.

    The arguments are given by keyword. A predictor never changes, and `replace` gives a copy with other values.
    Durations are text such as `"5m"`, a `timedelta`, or a number of seconds.

    Args:
        constellations: Orbit files, `Constellation`s or built-in names.
        outages: Files of outage notices, or `Outage`s. To give none is a doubt.
        without: Satellites to deselect, such as `"G07"`.
        receiver: The class of equipment: `c129`, `c145` or `c196`. Without it, the answer is CLEAR only if it also
            holds for a receiver that assumes Selective Availability and tracks GPS alone.
        systems: The systems that the receiver uses, by letter or name. By default, its class's, or all in the files.
        signals_file: A table of the signals that each satellite sends, for a dual-frequency screen.
        l5: Satellites to treat as though they sent L5 too, or `"all"`.
        screens: The tests that a geometry must pass, by name or as `Screen`s. By default it is `raim-fd`.
            Whatever they are, oceanic legs are also checked for exclusion.
        screen: Settings for the screens that are given by name, such as `{"raim-fd": {"ura_m": 4}}`.
        phase: Alert limits in metres for new or built-in phases, such as `{"rnp-2": {"hal_m": 3704}}`.
        sigma_m: One ranging sigma in metres, in place of the error model.
        hal_m: A horizontal alert limit in metres, which replaces that of every phase.
        val_m: The same for the vertical.
        baro: Whether the altimeter counts as a measurement.
        selective_availability: Whether the receiver assumes that Selective Availability is on, as older ones do.
        mask_deg: The lowest elevation at which a satellite is used, in degrees. By default it is 5.
        horizon: A horizon file or a `Horizon`, or a table of them by place. On a route they apply at its airports.
        clocks: `"per-system"` if the receiver solves for a clock for each system, or `"shared"`.
        step: The time between the rows of `samples`, a minute by default. Outages are timed to the second anyway.
        max_outage: The longest continuous loss that is clear, five minutes by default. It is one duration, or a
            table by phase in which `all` covers the rest.
        max_exclusion_outage: The same for exclusion on oceanic legs. By default it is 34 minutes for `oceanic` and
            `rnp-10`, and 25 for `rnp-4` (Garmin's GIA 63 manual, which cites FAA Orders 8400.12A and 8400.33).
        terminal_radius_nmi: How far from a route's airports a leg is in the terminal phase, in nautical miles.
        allow_pattern: Whether to go on with a built-in pattern, which is not the real sky.
        strict: Whether a doubt, such as a stale almanac, makes the answer NOT CLEAR rather than UNCONFIRMED.
        accept: The kinds of doubt, such as `"stale-almanac"`, that do not stand in the way of CLEAR.
        search: How far before and after a departure that is not clear to look for one that is. By default it is
            12 hours, and 0 turns the search off.

    Examples:
        A built-in pattern stands in for an almanac here, which a real prediction needs.

        >>> predictor = Predictor(constellations="gps-24", allow_pattern=True, accept="pattern", receiver="c196")
        >>> flight = predictor.route("KDEN KLAX", "2025-03-01T14:00Z", speed_kt=(420, 480), alternates="KONT")
        >>> flight.clear, round(flight.distance_nmi)
        (True, 748)
    """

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
            return Question(maker, self._under_horizons(windows), sites=grid)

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
            eta_s, margin_s, grid = _unix_s(eta), window_s("margin", margin, 0, DAY_S), load_grid(sites)
            checked, plan = self._phases(phases, maker), self._itinerary(maker, margin_s, eta_s)
            plan.paths += [SiteWindows(grid, each, eta_s - margin_s, 2 * margin_s, True, "arrival") for each in checked]
            if others := alternate_points(as_list(alternates)):
                if len(grid) > 1 or len(checked) > 1 or speed_kt is None:
                    cause = "with an ETA, an alternate needs one destination, one phase and the diversion's --speed."
                    raise InputError(cause, kind="setting", subject="alternates")
                plan.points.append(("destination", destination := _as_waypoint(grid)))
                for each in others:
                    plan.add_diversion(destination, (eta_s, eta_s), each, speed_kt, None, checked[0].name)
            elif speed_kt is not None:
                raise InputError(
                    "--speed goes with --eta only for the diversion to an --alternate",
                    kind="setting",
                    subject="speed_kt",
                )
            exclusion = self._exclusion(plan, None)
            paths = self._under_horizons(plan.paths, by_position=bool(others))
            return Question(maker, paths, exclusion, grid, plan.points, plan.notes, ("ETA", eta_s))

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
                near the route's airports.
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
            start_s = _unix_s((filed.departure or "now") if departure is None else departure)
            plan = self._itinerary(maker, window_s("margin", margin, 0, DAY_S), start_s)
            plan.notes += filed.notes
            if filed.departure and _unix_s(filed.departure) != start_s:
                plan.notes.append(f"The departure that you gave replaces the filed {format_time(filed.departure)}.")
            off_blocks = departure is None and filed.departure is not None
            times_s = plan.add_route(filed, speed_kt, phase, arrival_phase, off_blocks=off_blocks)
            if speed_kt is not None and all(each.speed_kt is not None for each in filed.waypoints[:-1]):
                warn("--speed is not used, because every leg has its own.", kind="unused", subject="speed_kt")

            pairs = diversions(filed, [*filed.alternates, *alternate_points(as_list(alternates))])
            approach = arrival_phase if arrival_phase and arrival_phase.strip().lower() != "none" else "npa"
            # The way to an alternate is no part of an oceanic crossing.
            own = None if phase and plan.find_phase(phase).name in EXCLUSION_LIMITS_S else phase
            for index, alternate in pairs:
                before = filed.waypoints[index - 1]
                speeds = (alternate_speed_kt, before.speed_kt, speed_kt, speeds_in_wind_kt(before))
                speed = next(each for each in speeds if each is not None)
                plan.add_diversion(filed.waypoints[index], times_s[index], alternate, speed, own, approach)
            if alternate_speed_kt is not None and not pairs:
                warn("--alternate-speed is not used without an alternate.", kind="unused", subject="alternate_speed_kt")
            plan.warn_of_unused_terrain()

            exclusion = self._exclusion(plan, oceanic)
            # A departure has a check of its own only for the sake of its terrain.
            paths = [each for each in self._under_horizons(plan.paths, by_position=True) if not _is_flat_start(each)]
            if margin != "15m" and not any(
                isinstance(each, SiteWindows) for each in [*paths, *plan.possible_approaches]
            ):
                warn("--margin is not used, because no approach is checked.", kind="unused", subject="margin")
            source = {"name": filed.name, "file": filed.path and str(filed.path), "format": filed.format}
            source |= {"fixes": list(map(str, as_list(fixes))), "departure": format_time(moment(start_s))}
            return Question(
                maker,
                paths,
                exclusion,
                points=plan.points,
                notes=plan.notes,
                movable=("departure", start_s),
                described={"route": source},
                possible_approaches=plan.possible_approaches,
            )

        return self._predict(ask)

    def _predict(self, ask: Callable[[CheckMaker], Question]) -> Prediction:
        with warnings_given(earlier=True) as given:
            answer = Answer(self, ask(CheckMaker()))
            prediction = answer.prediction(given)
        return answer.with_advice(prediction)

    def _itinerary(self, maker: CheckMaker, margin_s: int, start_s: int) -> Itinerary:
        find_phase = cache(partial(self._phase, maker=maker))
        return Itinerary(find_phase, self.terminal_radius_nmi, self._step_s, margin_s, start_s)

    def _under_horizons(self, paths: Sequence[Paths], *, by_position: bool = False) -> list[Paths]:
        return under_horizons(paths, given_horizons(self.horizon), by_position=by_position)

    def _exclusion(self, plan: Itinerary, oceanic: str | None) -> list[Flights]:
        """The flights again, with a phase only on the legs where exclusion is required."""
        flights = [each for each in plan.paths if isinstance(each, Flights)]
        names = [*EXCLUSION_LIMITS_S, *self._limits("max_exclusion_outage").by_phase_s]
        remote = choose("oceanic phase", oceanic or "oceanic", [*names, "none"])
        found, inferred = [], {}
        for each in flights:
            segments = for_exclusion(
                each.segments, names, None if remote == "none" else partial(plan.find_phase, remote)
            )
            inferred |= dict.fromkeys(
                one.leg for one, own in zip(segments, each.segments, strict=True) if one.phase not in (None, own.phase)
            )
            if any(one.phase for one in segments):
                found.append(replace(each, segments=segments))
        if inferred:
            plan.notes.append(
                f"Exclusion is also checked, as {remote}, on the {counted(len(inferred), 'leg')} where the route goes "
                f"over {REMOTE_NMI:.0f} nmi from every airport. --oceanic changes that."
            )
        elif oceanic and remote != "none":
            cause = "--oceanic is not used, because no leg is far from every airport and without an oceanic phase."
            warn(cause, kind="unused", subject="oceanic")
        return found


def _is_flat_start(paths: Paths) -> bool:
    if not (isinstance(paths, SiteWindows) and paths.kind == "departure"):
        return False
    return paths.grid.horizons is None and paths.grid.site_masks_deg is None


def _as_waypoint(site: Grid) -> Waypoint:
    place = (float(each[0]) for each in (site.lat_deg, site.lon_deg, site.height_m))
    point = Waypoint(site.locations[0], *place, is_airport=True)  # pyright: ignore[reportArgumentType]
    return replace(point, airport=site.airports[0], resolved_as=described(site.airports[0])) if site.airports else point


def _unix_s(time: Moment) -> int:
    return math.floor(parse_time(time).timestamp())
