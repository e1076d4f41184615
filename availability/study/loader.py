"""Reads a study's inputs, each once, so that scenarios with the same input hold the same object."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...almanacs import Constellation, Satellite, load_constellation, natural_start
from ...almanacs.names import SYSTEMS
from ...grids import Grid, Horizon, load_grid, read_horizon
from ...inputs import InputError, InputWarning, format_duration, warn
from ...inputs.times import LAST_YEAR
from ...inputs.words import listed
from ..engine.scenario import Check, PlannedScenario, Window
from ..scene.checks import CheckMaker, Layers
from .facts import grid_facts, notice_facts
from .failures import plan_failures
from .states import States

if TYPE_CHECKING:
    from .study import Study

T = TypeVar("T")

PATTERN_START = datetime(2020, 1, 1, tzinfo=UTC)
"""A pattern's elements hold at the start, whenever that is, so this date only labels the outages."""
SELECTIVE_AVAILABILITY_END = datetime(2000, 5, 2, 4, tzinfo=UTC)
MAX_TIMES = 100_000_000


class Loader:
    def __init__(self, study: "Study") -> None:
        self._study = study
        self._loaded: dict[Hashable, Any] = {}
        self._brought_back: dict[str, None] = {}
        self._of_1993: dict[str, None] = {}

    def scenario(
        self, name: str, point: Mapping[str, Any], layers: Layers, maker: CheckMaker, formerly_without: Sequence[str]
    ) -> tuple[PlannedScenario, dict[str, Any]]:
        """The scenario, and what study.json says of its inputs."""
        checks, mask_deg = maker.checks(layers), layers["mask_deg"]
        grid = self._once(("grid", layers["grid"], layers["horizon"]), lambda: self._grid(layers))
        self._once(("site masks", layers["grid"], mask_deg), lambda: grid.check_mask(mask_deg))
        given = [self._substitute(each) for each in (*layers["constellations"], *layers["added"])]
        sources = tuple(each if isinstance(each, str) else id(each) for each in given)
        window = self._window(layers, grid, given, sources, checks)

        key = (sources, window.start, layers["outages"], layers["signals_file"], layers["l5"])
        whole = self._once(key, lambda: self._constellation(given, window.start, layers))
        with layers.blame("systems"):
            tracked = self._once((key, layers["systems"]), lambda: whole.only_systems(layers["systems"]))
        constellation = self._adapted(tracked, checks)
        without = self._without(whole, constellation, layers, formerly_without)

        serving = self._once((id(constellation), window), lambda: _in_service(constellation, window))
        kept = [each for each in serving if each.name not in without]
        first = {given[0]} if isinstance(given[0], str) else {source.name for source in given[0].sources}
        with layers.blame("failures"):
            ways = (frozenset(first), layers["failures"], _states(layers), self._study.max_cases, self._study.seed)
            failures = self._once((id(serving), without, repr(ways)), lambda: plan_failures(kept, *ways))
        checks = tuple(self._prepared(each, constellation, window, mask_deg) for each in checks)
        scenario = PlannedScenario(
            name, point, constellation, without, failures, grid, window, mask_deg, layers["clocks"], checks
        )
        for caveat in scenario.caveats:
            if caveat.doubt:
                warn(caveat)
        return scenario, {
            "in_service": [each.name for each in kept],
            "systems": [*dict.fromkeys(SYSTEMS[each.system] for each in tracked.satellites if layers["systems"])],
            "notices": notice_facts(constellation, window.start),
            **self._once(("facts", id(grid), mask_deg), lambda: grid_facts(grid, mask_deg)),
        }

    def warnings(self) -> Iterator[InputWarning]:
        """What is said once for the whole study, after its last scenario."""
        if names := listed(self._brought_back):
            cause = f"--without replaces the study's own list, which brings back {names}. To keep that list, repeat it."
            yield InputWarning(cause, kind="overridden", subject=names, doubt=True)
        if names := listed(self._of_1993):
            cause = (
                f"the defaults of {names} are those of 1993: they assume Selective Availability, a deliberate error "
                "that GPS ended in May 2000. On this later sky the result is pessimistic. For a modern receiver, "
                "add --screen raim-fd --mask 5."
            )
            yield InputWarning(cause, kind="selective-availability", subject=names)

    def _once(self, key: Hashable, load: Callable[[], T]) -> T:
        if key not in self._loaded:
            self._loaded[key] = load()
        return self._loaded[key]

    def _substitute(self, source: T) -> T | str:
        return self._study.substitutes.get(source.strip().lower(), source) if isinstance(source, str) else source

    def _grid(self, layers: Layers) -> Grid:
        with layers.blame("grid"):
            grid = self._once(("places", layers["grid"]), lambda: self._places(layers["grid"]))
        with layers.blame("horizon"):
            given = layers["horizon"]
            return grid.with_horizon(given if isinstance(given, Horizon | None) else read_horizon(given))

    def _places(self, given: str | Grid) -> Grid:
        grid = load_grid(given)
        if (substitute := self._substitute(given)) is given:
            return grid
        return replace(load_grid(substitute), duration_s=grid.duration_s, step_s=grid.step_s)

    def _without(
        self, whole: Constellation, seen: Constellation, layers: Layers, formerly: Sequence[str]
    ) -> tuple[str, ...]:
        """A satellite of a system that the receiver does not track may be named too. It is out either way."""
        either = seen
        if untracked := [each for each in whole.satellites if each.name not in seen.names]:
            either = seen.with_satellites([*seen.satellites, *untracked])
        with layers.blame("without"):
            without = either.resolve(layers["without"])
        for typed in formerly:
            with suppress(InputError):  # The constellation may have been overridden too.
                if not set(seen.resolve(typed)) <= set(without):
                    self._brought_back[typed] = None
        return tuple(name for name in without if name in seen.names)

    def _window(
        self, layers: Layers, grid: Grid, given: list[Any], sources: Hashable, checks: Sequence[Check]
    ) -> Window:
        start, duration_s = layers["start"], layers["duration"]
        if logs := [span for each in checks if (span := each.screen.data_window())]:
            start = start or min(begins for begins, _ in logs)
            left_s = max(round((begins - start).total_seconds()) + length_s for begins, length_s in logs)
            duration_s = duration_s or max(left_s, 0)
        start = start or self._once(("start", sources), lambda: _read_sources(natural_start, given, layers))
        with layers.blame("outages"):
            if start is None and layers["outages"]:
                raise InputError("outages are dated and a built-in pattern is not. Give a start.")
        if layers["resolve"] and layers["step"]:
            cause = f"the step of {format_duration(layers['step'])} is not used, because resolve sets the timing."
            warn(cause, kind="unused", subject="step")
        step_s = layers["resolve"] or layers["step"] or grid.step_s
        window = Window(start or PATTERN_START, duration_s or grid.duration_s, step_s, bool(layers["resolve"]))
        with layers.blame("duration"):
            if window.start.timestamp() + window.duration_s > datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp():
                raise InputError(f"the study would run past the year {LAST_YEAR}")
            if len(window) > MAX_TIMES:
                raise InputError(f"{len(window):,} time steps are more than the limit of {MAX_TIMES:,}")
        if window.step_s > window.duration_s:
            cause = (
                f"the step of {step_s} s is longer than the duration of {window.duration_s} s, so there is one sample."
            )
            warn(cause, kind="one-sample", subject="step", doubt=True)
        return window

    def _constellation(self, given: list[Any], start: datetime, layers: Layers) -> Constellation:
        constellation = _read_sources(lambda sources: load_constellation(sources, start), given, layers)
        with layers.blame("outages"):
            constellation = constellation.with_notices(layers["outages"])
        with layers.blame("signals_file"):
            if layers["signals_file"]:
                constellation = constellation.with_signals(layers["signals_file"])
        with layers.blame("l5"):
            return constellation.with_l5(layers["l5"]) if layers["l5"] else constellation

    def _adapted(self, constellation: Constellation, checks: Sequence[Check]) -> Constellation:
        """A scenario has one sky, so its screens must agree on what their own data make of it."""
        skies = {
            screen.title: self._once(("adapted", id(screen), id(constellation)), partial(screen.adapted, constellation))
            for screen in (each.screen for each in checks)
        }
        first, *others = skies.values()
        if any(each is not first and each != first for each in others):
            own = listed(title for title, each in skies.items() if each is not constellation)
            raise InputError(
                f"{own} takes satellites from its own data, which the other screens should not see. "
                "Run the screens in separate scenarios.",
                subject=own,
            )
        return first

    def _prepared(self, check: Check, constellation: Constellation, window: Window, mask_deg: float) -> Check:
        screen = check.screen
        self._once(("mask", id(screen), mask_deg), lambda: screen.check_mask(mask_deg))
        # A screen with a setting for Selective Availability has it on only because the user asked for that.
        by_default = not getattr(screen, "selective_availability", False)
        dated = any(each.epoch for each in constellation.sources) and window.start > SELECTIVE_AVAILABILITY_END
        if dated and by_default and getattr(screen, "assumes_selective_availability", False):
            self._of_1993[screen.title] = None
        key = (id(screen), id(constellation), window)
        ready = self._once(key, lambda: screen.prepared(constellation, *window.survey_gps_s(2)[[0, -1]].tolist()))
        return check if ready is screen else self._once((*key, check.phase), lambda: replace(check, screen=ready))


def _states(layers: Layers) -> States | None:
    """A scenario or a sweep may give only `exact`, or only `mttr`, and keep the rest from the layer under it."""
    table = reduce(States.amend, (each.states for _, each in layers.layers if "states" in each.model_fields_set), None)
    return States(**table) if isinstance(table, dict) else table


def _read_sources(read: Callable[[list[Any]], T], given: list[Any], layers: Layers) -> T:
    """`read(given)`, with an error traced to `added` if the constellations read well without those."""
    try:
        return read(given)
    except InputError as error:
        if error.path is None and layers["added"]:
            with layers.blame("constellations"):
                read(given[: len(layers["constellations"])])
        with layers.blame("added" if layers["added"] else "constellations"):
            raise


def _in_service(constellation: Constellation, window: Window) -> list[Satellite]:
    gps_s = window.survey_gps_s(5000 if window.searched else 50_000)
    for warning in constellation.warnings(gps_s):
        warn(warning)
    return [constellation.satellites[index] for index in np.flatnonzero(constellation.usable(gps_s).any(axis=0))]
