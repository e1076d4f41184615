"""Outages at airports and along routes, from dated orbits and outage notices."""

import math
import os
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, InstanceOf, field_validator, model_validator

from ...almanacs import Constellation, Outage, load_constellation, read_outages
from ...almanacs.names import SYSTEMS, listed, system_letter
from ...geometry.sky import Clocks
from ...grids import Grid, load_grid
from ...inputs import InputError, InputWarning, format_duration, parse_duration_s, parse_time, warn
from ...inputs.dotted import merged
from ...inputs.errors import PathLike, quoted, warnings_given
from ...inputs.model import Model, Number, SettingError
from ...orbits import gps_seconds_from_unix
from ...orbits.timescales import DAY_S
from ..engine.scenario import Check
from ..phases import Phase
from ..planning.checks import CheckMaker, Layers
from ..screens.base import Screen
from ..screens.registry import screen_type
from ..settings import Settings, Sources, as_list, split_list
from .paths import Flights, Paths, Stays, stages_of
from .result import Prediction, by_system, notices_table, sources_table
from .route import Route, Speed, Waypoint, load_route
from .watch import Findings, Watch, check_size, utc

Duration = str | float | timedelta
Names = Annotated[tuple[str, ...], BeforeValidator(split_list)]
Moment = str | datetime
Sites = Grid | PathLike | Sequence[str]
Phases = str | Phase | Sequence[str | Phase]

MAX_SPAN_S = 366 * DAY_S
# Next to a speed that meets an outage, speeds are tried this many times closer together.
_CLOSER = 6


class Predictor(Model):
    """A sky, a receiver and a rule. `airports`, `arrival` and `route` each give a `Prediction`."""

    constellations: Annotated[Sources, Field(min_length=1)]
    """Orbit files, built-in names or `Constellation`s."""
    outages: Annotated[tuple[Any, ...], BeforeValidator(as_list)] = ()
    """Files of notices, or `Outage`s."""
    without: Names = ()
    systems: Names = ()
    """The systems that the receiver uses, by letter or name. By default, all that the files hold."""
    screens: Annotated[tuple[str | InstanceOf[Screen], ...], BeforeValidator(split_list), Field(min_length=1)] = (
        "raim-fd",
    )
    screen: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Settings for each screen that is given by name."""
    phase: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Limits for phases of the user's own, or changes to built-in ones."""
    baro: bool = False
    selective_availability: bool = False
    """The receiver assumes that Selective Availability is on, as older ones do."""
    mask_deg: Annotated[Number, Field(ge=-10, lt=90)] = 5.0
    clocks: Clocks = "per-system"
    step: Any = "1m"
    max_outage: Any = "5m"
    """The longest continuous loss that is still clear (FAA AC 90-100A)."""
    terminal_radius_nmi: Annotated[Number, Field(ge=0, le=1000)] = 30.0
    allow_pattern: bool = False

    @field_validator("outages")
    @classmethod
    def _files_or_outages(cls, value: tuple[Any, ...]) -> tuple[Any, ...]:
        if not all(isinstance(each, str | os.PathLike | Outage) for each in value):
            raise InputError("must be files of notices, or Outages")
        return value

    @field_validator("systems")
    @classmethod
    def _letters(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(system_letter, value))

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if 0 < self._max_outage_s < self._step_s or (self._max_outage_s == 0 and self._step_s > 60):
            step, most = format_duration(self._step_s), format_duration(self._max_outage_s or 60)
            raise InputError(f"a step of {step} could pass over an outage that breaks the rule. Use {most} or less.")
        return self

    def airports(
        self, sites: Sites, start: Moment = "now", duration: Duration = "72h", phases: Phases = "npa"
    ) -> Prediction:
        """Over `[start, start + duration)`, at airports by code, a file of sites, or any other grid."""
        start_s, duration_s = _unix_s(start), _whole_s("duration", duration, 1, MAX_SPAN_S)
        grid = load_grid(sites)
        return self._predict([Stays(grid, each, start_s, duration_s) for each in self._phases(phases)])

    def arrival(self, sites: Sites, eta: Moment, margin: Duration = "15m", phases: Phases = "npa") -> Prediction:
        """From `margin` before the ETA to `margin` after it, both included."""
        margin_s, grid = _whole_s("margin", margin, 0, DAY_S), load_grid(sites)
        start_s = _unix_s(eta) - margin_s
        return self._predict(
            [Stays(grid, each, start_s, 2 * margin_s, True, "arrival") for each in self._phases(phases)]
        )

    def route(
        self,
        route: Route | PathLike | Sequence[str | Waypoint],
        departure: Moment,
        speed_kt: Speed | None = None,
        *,
        phase: str | None = None,
        arrival_phase: str | None = None,
        margin: Duration = "15m",
    ) -> Prediction:
        """Along a route at one ground speed or a range of them, and at its end for `margin` around every ETA.

        `speed_kt` and `phase` serve the legs that have none of their own. The arrival is checked in `arrival_phase`,
        else in the last waypoint's phase, else for `npa` if it is an airport. `arrival_phase="none"` leaves it out.
        """
        route, start_s, margin_s = load_route(route), _unix_s(departure), _whole_s("margin", margin, 0, DAY_S)
        stages = stages_of(route, speed_kt, phase, self.terminal_radius_nmi, self._phase)
        longest_s, shortest_s = Flights(route.name, stages, start_s, np.array([0.0, 1.0])).elapsed_s[:, -1]
        if longest_s > MAX_SPAN_S:
            raise InputError(f"the flight takes {format_duration(longest_s)}, which is over the limit of a year")
        # No waypoint is passed more than a step later at one speed than at the next.
        speeds = math.ceil((longest_s - shortest_s) / self._step_s) + 1
        check_size(speeds * longest_s / self._step_s)
        paths: list[Paths] = [Flights(route.name, stages, start_s, np.linspace(0, 1, speeds))]

        end = route.waypoints[-1]
        name = arrival_phase or end.phase or ("npa" if end.is_airport else "none")
        if name.strip().lower() != "none":
            try:
                approach = self._phase(name)
            except InputError as error:
                raise (error if arrival_phase else route.error(str(error), -1)) from None
            grid = Grid.from_sites(end.lat_deg, end.lon_deg, end.height_m, locations=[end.name])
            first_s, last_s = 60 * math.floor(shortest_s / 60) - margin_s, 60 * math.ceil(longest_s / 60) + margin_s
            paths.append(Stays(grid, approach, start_s + first_s, last_s - first_s, True, "arrival"))
        return self._predict(paths)

    @property
    def _step_s(self) -> int:
        return _whole_s("step", self.step, 1, 3600)

    @property
    def _max_outage_s(self) -> int:
        return _whole_s("max_outage", self.max_outage, 0, DAY_S)

    def _checks(self, phases: Phases, maker: CheckMaker | None = None) -> tuple[Check, ...]:
        """Each screen for each phase, with the settings applied as a study applies them."""
        if not (named := as_list(phases)):
            raise InputError("give at least one phase")
        tables = self.screen
        if self.selective_availability:
            kinds = [screen_type(each) if isinstance(each, str) else type(each) for each in self.screens]
            if not (takers := [each.name for each in kinds if "selective_availability" in each.model_fields]):
                raise InputError(f"selective_availability is no setting of {listed(each.name for each in kinds)}")
            tables = merged({name: {"selective_availability": True} for name in takers}, tables)
        settings = Settings(screens=self.screens, phases=named, screen=tables, phase=self.phase, baro=self.baro)
        try:
            return (maker or CheckMaker()).checks(Layers([((), settings)]))
        except SettingError as error:
            # The phase may have come from a route's file, where it is no setting.
            raise InputError(error.reason) if error.key == ("phases",) else error from None

    def _phases(self, names: Phases) -> list[Phase]:
        return list(dict.fromkeys(each.phase for each in self._checks(names)))

    def _phase(self, name: str) -> Phase:
        if len(phases := self._phases(name)) > 1:
            raise InputError(f"a leg or an arrival has one phase, not {quoted(name)}")
        return phases[0]

    def _constellation(self, at: datetime) -> tuple[Constellation, Constellation]:
        """Everything in the files, and what the receiver may use of it."""
        whole = load_constellation(self.constellations, at)
        if (patterns := [each.name for each in whole.sources if each.is_pattern]) and not self.allow_pattern:
            raise InputError(
                f"{listed(patterns)}: a pattern has no date, so it does not tell where the real satellites will be."
                " Give an almanac (`gnssavail fetch` downloads today's), or add --allow-pattern to go on."
            )
        files = [each for each in self.outages if not isinstance(each, Outage)]
        whole = whole.with_outages([*read_outages(files), *(each for each in self.outages if isinstance(each, Outage))])
        for letter in self.systems:
            if not any(name[0] == letter for name in whole.names):
                raise InputError(f"there is no satellite of {SYSTEMS[letter]}, only {by_system(whole.names)}")
        unused = [name for name in whole.names if self.systems and name[0] not in self.systems]
        return whole, whole.without([*self.without, *unused])

    def _predict(self, paths: Sequence[Paths]) -> Prediction:
        phases = list(dict.fromkeys(phase for each in paths for phase in each.phases))
        maker, step_s = CheckMaker(), self._step_s
        screens = list({each.screen.title: each.screen for each in self._checks(phases, maker)}.values())
        # The answer would be for another receiver than the one that the user described.
        if unused := maker.unused():
            raise InputError(f"{unused[0].subject} has no effect: it is not part of this prediction")
        start_s, end_s = min(each.start_s for each in paths), max(int(each.end_s.max()) for each in paths)
        start, end = (parse_time(datetime.fromtimestamp(each, UTC)) for each in (start_s, end_s))
        last_s = max(int(each.last_s.max()) for each in paths)
        with warnings_given() as remarks:
            whole, used = self._constellation(start)
        watches = [Watch(used, each, self.mask_deg, self.clocks, step_s, self._max_outage_s) for each in screens]
        check_size(sum(watch.samples(each) for watch in watches for each in paths))
        for remark in self._remarks(used, gps_seconds_from_unix(np.append(np.arange(start_s, last_s, step_s), last_s))):
            remarks.append(InputWarning(remark))
            warn(remark)

        found = [_watched(watch, each) for watch in watches for each in paths]
        samples = pd.concat([each.samples for each in found], ignore_index=True)
        levels = samples.columns[samples.columns.get_loc("available") :][1:]
        stand_ins = [each.stand_in for each in used.sources if each.stand_in]
        stand_ins += [each.grid.stand_in for each in paths if isinstance(each, Stays) and each.grid.stand_in]
        stand_ins += [note for screen in screens for phase in phases for note in screen.stand_ins(phase)]
        return Prediction(
            summary=pd.concat([each.summary for each in found], ignore_index=True),
            outages=pd.concat([each.outages for each in found], ignore_index=True),
            samples=samples.fillna(dict.fromkeys(levels, math.inf)),
            legs=_legs_table(paths[0]),
            sources=sources_table(used, start, end),
            notices=notices_table(whole, used, start, end),
            satellites=used.names,
            start=start,
            end=end,
            max_outage_s=self._max_outage_s,
            settings={
                "step_s": step_s,
                "mask_deg": self.mask_deg,
                "clocks": self.clocks,
                "without": list(whole.resolve(self.without)),
                "screens": {each.title: each.model_dump(mode="json") for each in screens},
                "phases": {each.name: each.model_dump(mode="json", exclude={"name"}) for each in phases},
            },
            remarks=tuple(map(str, remarks)),
            stand_ins=tuple(dict.fromkeys(stand_ins)),
        )

    def _remarks(self, used: Constellation, gps_s: np.ndarray) -> list[str]:
        remarks = used.remarks(gps_s)
        if patterns := [each.name for each in used.sources if each.is_pattern]:
            remarks.append(f"{listed(patterns)}: a pattern, so these outages are not those of the real sky.")
        elif not self.outages and not used.outages:
            remarks.append("No outage notices were given, so planned outages of satellites are missed. Add --outages.")
        if not self.systems and len({name[0] for name in used.names}) > 1:
            remarks.append(f"The receiver is taken to use {by_system(used.names)}. For GPS alone, add --systems GPS.")
        return remarks


def _watched(watch: Watch, paths: Paths) -> Findings:
    """An outage's length changes with the speed, so a route that is clear but for short ones gets a closer look."""
    found = watch.over(paths)
    met, clear = found.summary["outages"].to_numpy() > 0, found.summary["clear"].to_numpy()
    if not isinstance(paths, Flights) or len(paths) == 1 or not met.any() or not clear.all():
        return found
    between = np.linspace(paths.paces[:-1], paths.paces[1:], _CLOSER, endpoint=False)[1:, met[:-1] | met[1:]]
    closer = Flights(paths.name, paths.stages, paths.start_s, np.sort(np.append(paths.paces, between)))
    check_size(watch.samples(closer))
    return watch.over(closer)


def _legs_table(paths: Paths) -> pd.DataFrame:
    rows = []
    if isinstance(paths, Flights):
        earliest, latest = (utc(paths.start_s + np.round(paths.elapsed_s[row, 1:])) for row in (-1, 0))
        rows = [
            (each.leg, each.phase.name, each.distance_nmi, *each.speeds_kt, *ends)
            for each, *ends in zip(paths.stages, earliest, latest, strict=True)
        ]
    columns = ["leg", "phase", "distance_nmi", "min_speed_kt", "max_speed_kt", "earliest_end", "latest_end"]
    return pd.DataFrame(rows, columns=columns)


def _unix_s(moment: Moment) -> int:
    return math.floor(parse_time(moment).timestamp())


def _whole_s(what: str, value: Duration, least_s: int, most_s: int) -> int:
    seconds = parse_duration_s(value)
    if not least_s <= seconds <= most_s or seconds != int(seconds):
        bounds = f"from {format_duration(least_s)} to {format_duration(most_s)}"
        raise InputError(f"{what} must be whole seconds {bounds}, not {quoted(value)}")
    return int(seconds)
