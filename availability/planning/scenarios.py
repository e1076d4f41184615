"""From a study's settings to scenarios with every input read and every default filled in."""

import itertools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...almanacs import Constellation, Outage, Satellite, load_constellation, natural_start, read_outages
from ...grids import Grid, load_grid
from ...inputs import InputError, warn
from ...inputs.errors import quoted
from ...inputs.model import SettingError
from ...inputs.values import LAST_YEAR
from ..engine.scenario import Resolved, Window, shown
from .checks import CheckMaker, Layers
from .failures import check_cases, plan_failures

if TYPE_CHECKING:
    from ..study import Study

T = TypeVar("T")

PATTERN_START = datetime(2020, 1, 1, tzinfo=UTC)
"""A pattern's elements hold at the start, whenever that is, so this date only labels the outages."""
MAX_TIMES = 100_000_000


def resolve(study: "Study") -> list[Resolved]:
    loader, maker, resolved, cases = _Loader(study), CheckMaker(), [], 0
    points = [dict(zip(study.sweep, values, strict=True)) for values in itertools.product(*study.sweep.values())]
    swept = [(point, study._sweep_point(point)) for point in points]
    for index, scenario in enumerate(study.scenarios or [None]):
        for point, settings in swept:
            own = [(("scenarios", index), scenario)] if scenario else []
            parts = [*([scenario.name] if scenario else []), *(f"{key}={shown(each)}" for key, each in point.items())]
            layers = Layers([((), study), *own, (("sweep",), settings)])
            resolved.append(loader.scenario(", ".join(parts) or "base", point, layers, maker))
            check_cases(cases := cases + len(resolved[-1].cases))
    for remark in maker.unused():
        warn(remark)
    seen: set[str] = set()
    for name in (name for each in resolved for name in each.case_names):
        if name in seen:
            raise SettingError(
                f"two scenarios would be named {quoted(name)}", ("sweep" if study.sweep else "scenarios",)
            )
        seen.add(name)
    return resolved


class _Loader:
    """Reads each input once, so that scenarios with the same one hold the same object."""

    def __init__(self, study: "Study") -> None:
        self._study = study
        self._loaded: dict[Hashable, Any] = {}

    def scenario(self, name: str, point: Mapping[str, Any], layers: Layers, maker: CheckMaker) -> Resolved:
        with layers.blame("grid"):
            grid = self._once(("grid", layers["grid"]), lambda: self._grid(layers["grid"]))
        given = [self._substitute(each) for each in (*layers["constellations"], *layers["added"])]
        sources = tuple(each if isinstance(each, str) else id(each) for each in given)
        window = self._window(layers, grid, given, sources)
        key = (sources, window.start, layers["outages"])
        constellation = self._once(key, lambda: self._constellation(given, window.start, layers))
        with layers.blame("without"):
            without = constellation.resolve(layers["without"])
        serving = self._once((key, window), lambda: _in_service(constellation, window))
        first = {given[0]} if isinstance(given[0], str) else {source.name for source in given[0].sources}
        with layers.blame("failures"):
            ways = (frozenset(first), layers["failures"], layers["states"], self._study.max_cases, self._study.seed)
            kept = [each for each in serving if each.name not in without]
            failures = self._once((key, window, without, repr(ways)), lambda: plan_failures(kept, *ways))
        mask_deg, clocks, checks = layers["mask_deg"], layers["clocks"], maker.checks(layers)
        return Resolved(name, point, constellation, without, failures, grid, window, mask_deg, clocks, checks)

    def _once(self, key: Hashable, load: Callable[[], T]) -> T:
        if key not in self._loaded:
            self._loaded[key] = load()
        return self._loaded[key]

    def _substitute(self, source: T) -> T | str:
        return self._study.substitutes.get(source.strip().lower(), source) if isinstance(source, str) else source

    def _grid(self, given: str | Grid) -> Grid:
        grid = load_grid(given)
        if (substitute := self._substitute(given)) is given:
            return grid
        return replace(load_grid(substitute), duration_s=grid.duration_s, step_s=grid.step_s)

    def _window(self, layers: Layers, grid: Grid, given: list[Any], sources: Hashable) -> Window:
        with layers.blame("constellations", "added"):
            start = layers["start"] or self._once(("start", sources), lambda: natural_start(given))
        with layers.blame("outages"):
            if start is None and layers["outages"]:
                raise InputError("outages are dated and a built-in pattern is not. Give a start.")
        step_s = layers["resolve"] or layers["step"] or grid.step_s
        window = Window(start or PATTERN_START, layers["duration"] or grid.duration_s, step_s, bool(layers["resolve"]))
        with layers.blame("duration"):
            if window.start.timestamp() + window.duration_s > datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp():
                raise InputError(f"the study would run past the year {LAST_YEAR}")
            if len(window) > MAX_TIMES:
                raise InputError(f"{len(window):,} time steps are more than the limit of {MAX_TIMES:,}")
        if window.step_s > window.duration_s:
            warn(f"the step of {window.step_s} s is longer than the duration of {window.duration_s} s: one sample.")
        return window

    def _constellation(self, given: list[Any], start: datetime, layers: Layers) -> Constellation:
        with layers.blame("constellations", "added"):
            constellation = load_constellation(given, start)
        with layers.blame("outages"):
            notices = read_outages([each for each in layers["outages"] if isinstance(each, str)])
            return constellation.with_outages([*notices, *(o for o in layers["outages"] if isinstance(o, Outage))])


def _in_service(constellation: Constellation, window: Window) -> list[Satellite]:
    gps_s = window.survey_gps_s()
    for remark in constellation.warnings(gps_s):
        warn(remark)
    return [constellation.satellites[index] for index in np.flatnonzero(constellation.usable(gps_s).any(axis=0))]
