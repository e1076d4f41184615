"""From a study's settings to scenarios with every input read and every default filled in."""

import itertools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...almanacs import Constellation, Outage, Satellite, load_constellation, natural_start, read_outages
from ...grids import Grid, load_grid
from ...inputs import InputError, warn
from ...inputs.errors import quoted
from ...inputs.model import SettingError
from ...inputs.values import LAST_YEAR
from ...orbits import gps_seconds_from_unix
from .cases import State, check_cases, failure_states
from .checks import Check, CheckMaker, Layers

if TYPE_CHECKING:
    from ..study import Study

T = TypeVar("T")

PATTERN_START = datetime(2020, 1, 1, tzinfo=UTC)
"""A pattern's elements hold at the start, whenever that is, so this date only labels the outages."""
MAX_TIMES = 100_000_000
_SURVEY_TIMES = 50_000


@dataclass(frozen=True)
class Window:
    start: datetime
    duration_s: int
    step_s: int

    def __len__(self) -> int:
        return -(-self.duration_s // self.step_s)

    def unix_us(self, index: np.ndarray) -> np.ndarray:
        return round(self.start.timestamp() * 1e6) + index.astype(np.int64) * (self.step_s * 1_000_000)

    def gps_s(self, index: np.ndarray) -> np.ndarray:
        return gps_seconds_from_unix(self.unix_us(index) / 1e6)

    def survey_gps_s(self, most: int = _SURVEY_TIMES) -> np.ndarray:
        """Every sample's time or, in a long window, some spread from the first to the last."""
        return self.gps_s(np.linspace(0, len(self) - 1, min(len(self), most)).round())


@dataclass(frozen=True, eq=False)
class Resolved:
    """A scenario at one point of the sweep. Each of its failure cases is a scenario of the result."""

    name: str
    swept: Mapping[str, Any]
    constellation: Constellation
    """Shared with other scenarios, so it still holds the satellites of `without`."""
    without: tuple[str, ...]
    pool: tuple[str, ...]
    """The first constellation's satellites that are in service."""
    states: tuple[State, ...]
    grid: Grid
    window: Window
    mask_deg: float
    clocks: str
    checks: tuple[Check, ...]

    @cached_property
    def cases(self) -> list[tuple[str, ...]]:
        return [case for state in self.states for case in state.cases]

    @cached_property
    def case_names(self) -> list[str]:
        """Failed satellites go by their slots where those are a pattern's and name one satellite each."""
        slots = {each.name: each.slot for each in self.constellation.satellites if each.slot and each.origin.is_pattern}
        taken = [*slots.values(), *self.constellation.names]
        label = {name: slot for name, slot in slots.items() if taken.count(slot) == 1}
        return [
            f"{self.name} without {','.join(label.get(name, name) for name in case)}" if case else self.name
            for case in self.cases
        ]

    @property
    def stand_ins(self) -> list[str]:
        inputs = [*(source.stand_in for source in self.constellation.sources), self.grid.stand_in]
        return [*filter(None, inputs), *(line for each in self.checks for line in each.screen.stand_ins(each.phase))]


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


def shown(value: Any) -> str:
    """A swept value as it appears in a scenario's name."""
    if isinstance(value, list | tuple):
        return "+".join(map(shown, value)) or "none"
    if isinstance(value, Constellation):
        return "+".join(Path(source.name).name for source in value.sources)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(getattr(value, "title", value.name) if hasattr(value, "name") and not isinstance(value, Path) else value)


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
        pool = tuple(each.name for each in serving if each.source in first and each.name not in without)
        with layers.blame("failures"):
            ways = (pool, layers["failures"], layers["states"], self._study.max_cases, self._study.seed)
            states = self._once(ways, lambda: failure_states(*ways))
        mask_deg, clocks, checks = layers["mask_deg"], layers["clocks"], maker.checks(layers)
        return Resolved(name, point, constellation, without, pool, states, grid, window, mask_deg, clocks, checks)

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
        window = Window(start or PATTERN_START, layers["duration"] or grid.duration_s, layers["step"] or grid.step_s)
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
    for remark in constellation.remarks(gps_s):
        warn(remark)
    return [constellation.satellites[index] for index in np.flatnonzero(constellation.usable(gps_s).any(axis=0))]
