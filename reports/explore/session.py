"""From what the page chooses to a study and its result. The page never names a file, and computes nothing."""

import math
import re
import threading
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from ...almanacs import Constellation, Satellite, builtin_constellations, is_builtin
from ...almanacs.names import SYSTEMS
from ...availability import Result, Study
from ...availability.engine.scenario import PlannedScenario
from ...availability.study.prepare import SAMPLE_STEP_S, Prepared, prepare
from ...availability.study.study import run_prepared
from ...grids.load import grid_file
from ...inputs import InputError, choose
from ...inputs.errors import quoted, unknown
from ...inputs.model import Model, Number, Whole
from ...inputs.words import listed
from ...orbits.orbit import EARTH_RATE_RAD_S
from ..series import Series
from .variants import Baseline, baselines

# A constellation arranged by orbital plane. Most orbit files name no planes, so they are found from the orbits.


# The nodes in one real GPS plane differ by up to about 15°, and the poles of neighbouring planes by 48°.
_SAME_PLANE_DEG = 20.0
_FEWEST_DEG_APART = 1.0


@dataclass(frozen=True)
class Plane:
    source: str
    system: str
    name: str
    """A pattern's own letter if its slots have one. Otherwise the planes are numbered eastwards."""
    satellites: tuple[Satellite, ...]
    """By slot if they have slots, and otherwise in their order along the orbit."""


def planes(constellation: Constellation, gps_s: float) -> list[Plane]:
    """The planes of each system of each source, at a time."""
    groups: dict[tuple[str, str], list[Satellite]] = {}
    for each in constellation.satellites:
        groups.setdefault((each.source, SYSTEMS[each.system]), []).append(each)
    return [Plane(*key, *plane) for key, members in groups.items() for plane in _of_one_system(members, gps_s)]


def _of_one_system(satellites: list[Satellite], gps_s: float) -> list[tuple[str, tuple[Satellite, ...]]]:
    # A pattern's planes are exact, and may be closer together than a real system's.
    nearest = math.cos(math.radians(_FEWEST_DEG_APART if satellites[0].origin.is_pattern else _SAME_PLANE_DEG))
    found: list[tuple[np.ndarray, list[tuple[float, Satellite]]]] = []
    others: dict[str, list[Satellite]] = {}
    for each in satellites:
        here_m, next_m = each.orbit.positions_m(gps_s + np.array([0.0, 1.0]))
        pole = np.cross(here_m, next_m - here_m + np.cross([0, 0, EARTH_RATE_RAD_S], here_m))
        if each.geostationary or not np.isfinite(pole).all():
            others.setdefault("GEO" if each.geostationary else "no orbit", []).append(each)
            continue
        pole /= np.linalg.norm(pole)
        node = np.cross([0, 0, 1], pole)
        along_rad = math.atan2(np.cross(node, here_m) @ pole, node @ here_m) % math.tau
        members = next((members for first, members in found if first @ pole > nearest), None)
        if members is None:
            members = []
            found.append((pole, members))
        members.append((along_rad, each))
    found.sort(key=lambda plane: math.atan2(plane[0][0], -plane[0][1]) % math.tau)
    named = [_named(number, members) for number, (_, members) in enumerate(found, 1)]
    named.sort(key=lambda plane: plane[0].zfill(4))
    return [*named, *((name, tuple(members)) for name, members in others.items())]


def _named(number: int, members: list[tuple[float, Satellite]]) -> tuple[str, tuple[Satellite, ...]]:
    slots = [re.match(r"[A-Z]+", each.slot or "") for _, each in members]
    letters = {slot and slot[0] for slot in slots}
    if len(letters) == 1 and (letter := letters.pop()):
        return letter, tuple(sorted((each for _, each in members), key=lambda each: each.slot or ""))
    return str(number), tuple(each for _, each in sorted(members, key=lambda member: member[0]))


# The page's choices, and the studies that answer them.

T = TypeVar("T")
Progress = Callable[[int, int], None]

MAX_LOCATIONS = 70_000
"""Enough for the 1° world."""
MAX_SATELLITES = 1000
MAX_WORK = 1000
"""In tiles of a sky of 24 satellites. One takes a fraction of a second, so this is a few minutes of work."""
_MOST_KEPT = 48
# One run already uses every core. A second lets another tab work meanwhile, and more would only cost memory.
_RUNS_AT_ONCE = 2
_OWN = "own:"

Text = Annotated[str, Field(max_length=5000)]


class Choices(Model):
    """The state of the page's controls. What is None is as the study has it."""

    baseline: Annotated[Whole, Field(ge=0)] = 0
    sources: Annotated[tuple[Text, ...], Field(min_length=1, max_length=40)] | None = None
    """Built-in names, and `own:N` for the study's own Nth source, which may be a file."""
    failed: Annotated[tuple[Text, ...], Field(max_length=MAX_SATELLITES)] | None = None
    """Keys from `Fleet.keys`."""
    stations_out: Annotated[tuple[Text, ...], Field(max_length=1000)] | None = None
    """The names of an SBAS's ground stations that have failed."""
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
    """Choices with the satellites, the screen and the phase filled in, and the study that they make.

    The mask and the timing stay None until the user sets them, so that they follow the screen and the grid.
    """

    choices: Choices
    baseline: Baseline
    fleet: Fleet
    study: Study
    prepared: Prepared

    @property
    def scenario(self) -> PlannedScenario:
        return self.prepared.plan.scenarios[0]


@dataclass(frozen=True)
class Answer:
    question: Question
    result: Result

    @property
    def scenario(self) -> PlannedScenario:
        return self.question.scenario

    @cached_property
    def series(self) -> Series:
        return Series.chosen(self.result, None, None, None)

    @cached_property
    def locations(self) -> Any:
        """In the grid's order."""
        return self.result.locations


class _Kept:
    """The values that were asked for last. Threads that want the same one compute it once, and others do not wait."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[threading.Lock, list[Any]]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with self._lock:
            computing, value = self._entries.setdefault(key, (threading.Lock(), []))
            self._entries.move_to_end(key)
            if len(self._entries) > _MOST_KEPT:
                self._entries.popitem(last=False)
        with computing:
            if not value:
                value.append(compute())
            return value[0]


class Session:
    """A study being explored, perhaps in several tabs. Going back to a recent answer costs nothing."""

    def __init__(self, study: Study, folder: Path) -> None:
        self.study = study
        self.baselines = baselines(study)
        self._folder = folder
        self._kept = _Kept()
        self._runs = threading.BoundedSemaphore(_RUNS_AT_ONCE)
        self._satellites_offered: set[str] = set()
        self._stored: dict[Choices, Path] = {}
        self._storing = threading.Lock()

    def question(self, choices: Choices) -> Question:
        return self._kept.get(("question", choices), lambda: self._question(choices))

    def answer(self, question: Question, progress: Progress | None = None) -> Answer:
        return self._kept.get(("answer", question.choices), lambda: self._answer(question, progress))

    def store(self, answer: Answer) -> Path:
        """Keep a result in a folder that did not exist before. One that is stored already is not stored again."""
        choices = answer.question.choices
        with self._storing:
            if choices not in self._stored or not self._stored[choices].exists():
                self._stored[choices] = answer.result.save(_new_folder(self._folder)).folder
            return self._stored[choices]

    def _answer(self, question: Question, progress: Progress | None) -> Answer:
        scenario = question.scenario
        _check_size(len(scenario.grid), MAX_LOCATIONS, "locations")
        work = question.prepared.plan.size.tiles * max(len(scenario.constellation) / 24, 1)
        _check_size(round(work), MAX_WORK, "units of work")
        with self._runs:
            return Answer(question, run_prepared(question.prepared, progress=progress))

    def _question(self, given: Choices) -> Question:
        if given.baseline >= len(self.baselines):
            raise InputError(f"the study has no scenario number {given.baseline}", kind="unknown-name")
        baseline = self.baselines[given.baseline]
        screen = choose("screen", given.screen or baseline.checks[0][0], baseline.screens)
        phase = _phase(baseline, screen, given.phase)
        names = tuple(dict.fromkeys(given.sources or own_sources(baseline)))
        variant = partial(baseline.variant, screen, phase, [_source(baseline, name) for name in names])

        # The satellites do not depend on the places, so one place and no search are enough to find them.
        brief = partial(variant, grid="0,0", horizon=None, resolve=None, step=baseline.layers["step"] or SAMPLE_STEP_S)
        fleet = self._kept.get(("fleet", given.baseline, names, screen), lambda: _fleet(brief(without=())))
        self._satellites_offered.update(fleet.keys.values())
        if given.failed is not None:
            without = self._failed(given.failed, fleet)
        elif baseline.layers["without"]:
            without = prepare(brief()).plan.scenarios[0].without
        else:
            without = ()

        study = variant(given.baro, given.stations_out, without=without, **_changes(given, baseline))
        prepared = prepare(study)
        stations = stations_of(prepared.plan.scenarios[0])
        filled = given.replace(
            stations_out=tuple(each["name"] for each in stations if each["out"]) if stations else None,
            sources=names,
            failed=tuple(sorted(fleet.keys[name] for name in without)),
            screen=screen,
            phase=phase,
            baro=getattr(baseline.screens[screen], "baro", None) if given.baro is None else given.baro,
            grid=(given.grid or "").strip() or None,
        )
        return Question(filled, baseline, fleet, study, prepared)

    def _failed(self, keys: tuple[str, ...], fleet: Fleet) -> tuple[str, ...]:
        """A failed satellite goes with its source when that is removed. One that the page never offered is refused."""
        if strange := [quoted(key) for key in keys if key not in self._satellites_offered]:
            raise InputError(f"there is no satellite {listed(strange)} to fail", kind="unknown-name")
        return tuple(name for name, key in fleet.keys.items() if key in keys)


def _phase(baseline: Baseline, screen: str, asked: str | None) -> str:
    """A new screen may not serve the phase of the last one. It then takes its usual phase, and the page says so."""
    phases = baseline.phases_of(screen)
    if not phases:
        raise InputError(f"the screen {screen} can judge no phase with this study's limits", kind="no-phase")
    if asked and (name := choose("phase", asked, baseline.phases)) in phases:
        return name
    return phases[0]


def _changes(given: Choices, baseline: Baseline) -> dict[str, Any]:
    """The study's settings for the mask, the timing and the grid, as far as the user has set them."""
    changes: dict[str, Any] = {}
    if given.mask_deg is not None:
        changes["mask_deg"] = given.mask_deg
    if given.resolve:
        changes["resolve"] = baseline.layers["resolve"] or 1
    elif given.resolve is not None:
        changes |= {"resolve": None, "step": baseline.layers["step"] or SAMPLE_STEP_S}
    if grid := (given.grid or "").strip():
        if grid_file(grid) is not None:
            cause = f"{quoted(grid)} looks like a file, and the page cannot name files."
            raise InputError(f"{cause} Start with it, as in gnssavail explore --grid FILE.", kind="path-refused")
        changes["grid"] = grid
    return changes


def _new_folder(parent: Path) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    number = 1
    while True:
        folder = parent / f"what-if-{number}"
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        number += 1


def stations_of(scenario: PlannedScenario) -> list[dict[str, Any]]:
    """The ground stations, if the screen is a modelled SBAS. Each has a `name`, `lat_deg`, `lon_deg` and `out`."""
    (check,) = scenario.checks
    used: dict[str, Any] = check.screen.settings_used(check.phase)
    return used.get("stations", [])


def own_sources(baseline: Baseline) -> dict[str, Any]:
    """The study's own sources, by the names that the page has for them."""
    return {f"{_OWN}{number}": each for number, each in enumerate(baseline.sources)}


def source_label(baseline: Baseline, name: str) -> str:
    source = _source(baseline, name)
    if isinstance(source, Constellation):
        return "+".join(short_name(each.name) for each in source.sources)
    return short_name(source)


def short_name(source: str) -> str:
    """A file without its folder. A Walker pattern's name has slashes too, and stays whole."""
    return source if is_builtin(source) else Path(source).name


def _source(baseline: Baseline, name: str) -> Any:
    own = own_sources(baseline)
    if name not in own and not is_builtin(name):
        cause = f"{unknown('constellation', name, builtin_constellations())} The page cannot name files."
        raise InputError(f"{cause} Start with one, as in gnssavail explore --constellation FILE.", kind="path-refused")
    return own.get(name, name)


def _fleet(study: Study) -> Fleet:
    prepared = prepare(study)
    (scenario,) = prepared.plan.scenarios
    _check_size(len(scenario.constellation), MAX_SATELLITES, "satellites")
    keys, seen = {}, Counter[str]()
    for each in scenario.constellation.satellites:
        keys[each.name] = f"{each.source}#{seen[each.source]}"
        seen[each.source] += 1
    arranged = planes(scenario.constellation, float(scenario.window.survey_gps_s(3).mean()))
    return Fleet(arranged, keys, frozenset(scenario.in_service))


def _check_size(size: int, most: int, what: str) -> None:
    if size > most:
        cause = f"this needs {size:,} {what}, and the page's limit is {most:,}."
        raise InputError(f"{cause} Ask for less here, and use gnssavail run for the whole.", kind="too-large")
