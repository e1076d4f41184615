"""From what the page chooses to a study and its result. The page never names a file, and computes nothing."""

import threading
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field

from ...almanacs import Constellation, builtin_constellations, is_builtin
from ...availability import Result, Study
from ...availability.engine.scenario import PlannedScenario
from ...availability.study.prepare import prepare
from ...availability.study.study import run_prepared
from ...grids.load import grid_file
from ...inputs import InputError, choose
from ...inputs.errors import quoted, unknown
from ...inputs.model import Model, Number, Whole
from ..series import Series
from .planes import Plane, planes
from .variants import Baseline, baselines

T = TypeVar("T")
Progress = Callable[[int, int], None]

MAX_LOCATIONS = 70_000
"""Enough for the 1° world."""
MAX_SATELLITES = 300
MAX_WORK = 1000
"""In tiles of a sky of 24 satellites. One takes a fraction of a second, so this is a few minutes of work."""
_MOST_KEPT = 24
_OWN = "own:"

Text = Annotated[str, Field(max_length=5000)]


class Choices(Model):
    """The state of the page's controls. What is None is as the study has it."""

    baseline: Annotated[Whole, Field(ge=0)] = 0
    sources: Annotated[tuple[Text, ...], Field(min_length=1, max_length=40)] | None = None
    """Built-in names, and `own:N` for the study's own Nth source, which may be a file."""
    failed: Annotated[tuple[Text, ...], Field(max_length=MAX_SATELLITES)] | None = None
    """Keys from `Fleet.keys`."""
    screen: Text | None = None
    phase: Text | None = None
    mask_deg: Number | None = None
    baro: bool | None = None
    grid: Text | None = None
    resolve: bool | None = None


@dataclass(frozen=True)
class Fleet:
    """The satellites of some sources, before any is failed."""

    planes: list[Plane]
    keys: dict[str, str]
    """By name. A pattern's satellites are renumbered when sources come and go, but their keys stay."""
    in_service: frozenset[str]


@dataclass(frozen=True)
class Question:
    """Choices with every default filled in, and the study that they make."""

    choices: Choices
    baseline: Baseline
    fleet: Fleet
    study: Study


@dataclass(frozen=True)
class Answer:
    question: Question
    scenario: PlannedScenario
    result: Result

    @cached_property
    def series(self) -> Series:
        return Series.chosen(self.result, None, None, None)

    @cached_property
    def locations(self) -> Any:
        """In the grid's order."""
        return self.result.locations


class Session:
    """A study being explored. It keeps the latest answers, so that going back to one costs nothing."""

    def __init__(self, study: Study, folder: Path) -> None:
        self.study, self.folder, self.baselines = study, folder, baselines(study)
        self._kept: OrderedDict[Hashable, Any] = OrderedDict()
        # One run already uses every core, and holding requests back bounds the memory.
        self.lock = threading.Lock()

    def question(self, choices: Choices) -> Question:
        return self._cached(("question", choices), lambda: self._question(choices))

    def answer(self, question: Question, progress: Progress | None = None) -> Answer:
        return self._cached(("answer", question.choices), lambda: _answer(question, progress))

    def store(self, answer: Answer) -> Path:
        """Keep a result in a folder that did not exist before."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            try:
                (target := self.folder / f"what-if-{number}").mkdir()
            except FileExistsError:
                continue
            return answer.result.save(target).folder
        raise AssertionError

    def _cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = compute()
            while len(self._kept) > _MOST_KEPT:
                self._kept.popitem(last=False)
        self._kept.move_to_end(key)
        return self._kept[key]

    def _question(self, given: Choices) -> Question:
        if given.baseline >= len(self.baselines):
            raise InputError(f"the study has no scenario number {given.baseline}. Reload the page.")
        baseline = self.baselines[given.baseline]
        screen = choose("screen", given.screen or baseline.checks[0][0], baseline.screens)
        if not (phases := baseline.phases_of(screen)):
            raise InputError(f"the screen {screen} can judge no phase with this study's limits")
        # A new screen may not serve the phase that was chosen for the last one. The page then shows its usual one.
        asked = given.phase and choose("phase", given.phase, baseline.phases)
        phase = asked if asked in phases else phases[0]
        names = tuple(dict.fromkeys(given.sources or (f"{_OWN}{n}" for n in range(len(baseline.sources)))))
        sources = [_source(baseline, name) for name in names]

        def fleet_of(**changes: Any) -> tuple[Fleet, tuple[str, ...]]:
            return _fleet(baseline.variant(screen, phase, sources, grid="0,0", horizon=None, resolve=None, **changes))

        fleet, _ = self._cached(("fleet", given.baseline, names, screen), lambda: fleet_of(without=()))
        if given.failed is None:
            without = fleet_of()[1] if baseline.layers["without"] else ()
        else:
            without = tuple(name for name, key in fleet.keys.items() if key in given.failed)
        changes: dict[str, Any] = {"without": without}
        if given.mask_deg not in (None, baseline.layers["mask_deg"]):
            changes["mask_deg"] = given.mask_deg
        if given.resolve is not None:
            changes["resolve"] = (baseline.layers["resolve"] or 1) if given.resolve else None
        if grid := (given.grid or "").strip():
            if grid_file(grid) is not None:
                cause = f"{quoted(grid)} looks like a file, and the page cannot name files."
                raise InputError(f"{cause} Start with it, as in gnssavail explore --grid FILE.", kind="path-refused")
            changes["grid"] = grid
        study = baseline.variant(screen, phase, sources, given.baro, **changes)
        filled = Choices(
            baseline=given.baseline,
            sources=names,
            failed=tuple(sorted(fleet.keys[name] for name in without)),
            screen=screen,
            phase=phase,
            mask_deg=study.mask_deg,
            baro=getattr(baseline.screens[screen], "baro", None) if given.baro is None else given.baro,
            grid=grid or None,
            resolve=bool(study.resolve),
        )
        return Question(filled, baseline, fleet, study)


def source_label(baseline: Baseline, name: str) -> str:
    source = _source(baseline, name)
    if isinstance(source, Constellation):
        return "+".join(short_name(each.name) for each in source.sources)
    return short_name(source)


def short_name(source: str) -> str:
    """A file without its folder. A Walker pattern's name has slashes too, and stays whole."""
    return source if is_builtin(source) else Path(source).name


def _source(baseline: Baseline, name: str) -> Any:
    own = {f"{_OWN}{number}": each for number, each in enumerate(baseline.sources)}
    if name not in own and not is_builtin(name):
        cause = f"{unknown('constellation', name, builtin_constellations())} The page cannot name files."
        raise InputError(f"{cause} Start with one, as in gnssavail explore --constellation FILE.", kind="path-refused")
    return own.get(name, name)


def _fleet(study: Study) -> tuple[Fleet, tuple[str, ...]]:
    prepared = prepare(study)
    (scenario,) = prepared.plan.scenarios
    _check_size(len(scenario.constellation), MAX_SATELLITES, "satellites")
    keys, seen = {}, Counter[str]()
    for each in scenario.constellation.satellites:
        keys[each.name] = f"{each.source}#{seen[each.source]}"
        seen[each.source] += 1
    arranged = planes(scenario.constellation, float(scenario.window.survey_gps_s(3).mean()))
    return Fleet(arranged, keys, frozenset(scenario.in_service)), scenario.without


def _answer(question: Question, progress: Progress | None) -> Answer:
    prepared = prepare(question.study)
    (scenario,) = prepared.plan.scenarios
    _check_size(len(scenario.grid), MAX_LOCATIONS, "locations")
    work = round(prepared.plan.size.tiles * max(len(scenario.constellation) / 24, 1))
    _check_size(work, MAX_WORK, "units of work")
    return Answer(question, scenario, run_prepared(prepared, progress=progress))


def _check_size(size: int, most: int, what: str) -> None:
    if size > most:
        cause = f"this needs {size:,} {what}, and the page's limit is {most:,}."
        raise InputError(f"{cause} Ask for less here, and use gnssavail run for the whole.", kind="too-large")
