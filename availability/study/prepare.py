"""From a study's settings to a plan for the engine, with every input read and every default filled in."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import reduce
from pathlib import Path
from typing import TypeVar, cast

import numpy as np

from ...almanacs import Constellation, Satellite
from ...almanacs.load import source_names
from ...almanacs.readers import large_files_kept
from ...geometry import Sky
from ...grids import Grid, Horizon, load_grid, read_horizon
from ...inputs import InputError, InputWarning, files_read, format_duration, warn
from ...inputs.errors import quoted, warnings_given
from ...inputs.model import SettingError
from ...inputs.times import LAST_YEAR
from ...inputs.words import listed
from ...orbits import gps_seconds
from ..engine.plan import Plan, make_plan
from ..engine.scenario import MAX_INSTANTS, Failures, PlannedScenario, Window, choose_timing
from ..engine.shared_sky import Outputs
from ..scene.checks import Check, CheckMaker, Layers, ScreenEntry, screen_entry
from ..scene.loader import SceneLoader, Source
from ..scene.scene import Scene
from ..scene.settings import SELECTIVE_AVAILABILITY_END
from ..screens.base import Screen
from ..screens.registry import builtin_screens
from .settings import StudySettings, SweptScenario
from .states import States, check_cases, plan_failures

T = TypeVar("T")

_SURVEYED = 50


@dataclass(frozen=True, eq=False)
class Prepared:
    """A study with its inputs read and checked."""

    study: StudySettings
    plan: Plan
    checksums: dict[str, str]
    """Of every file that was read, by its path."""
    warnings: list[InputWarning]


def prepare(study: StudySettings) -> Prepared:
    """Read and check everything, so that bad input fails before any work."""
    with study.errors_located(), files_read() as checksums, warnings_given(earlier=True) as said, large_files_kept():
        # These were shown when they arose, and only have to be stored.
        said += [each for each in study.history.warnings if str(each) not in map(str, said)]
        outputs = _outputs(study)
        plan = make_plan(Planner(study).scenarios(), outputs)
        _warn_of_changes(study.history.checksums, checksums)
    return Prepared(study, plan, checksums, said)


def _outputs(study: StudySettings) -> Outputs:
    if study.mtbf and not (study.continuity and study.critical):
        cause = "the risk of a sudden failure needs the operation's length and the critical satellites."
        raise SettingError(f"{cause} Add --continuity SPAN and --critical.", ("mtbf",))
    return Outputs(
        sweep=study.sweep,
        critical=study.critical,
        percentiles=study.percentiles,
        samples=study.samples,
        required_availability=study.required_availability,
        continuity_s=cast(int | None, study.continuity),
        mtbf_s=cast(int | None, study.mtbf),
    )


class Planner:
    """Plans one study's scenarios. Those with the same input hold the same object, and so share their work."""

    def __init__(self, study: StudySettings) -> None:
        self._study = study
        self._loader = SceneLoader()
        self._once = self._loader.once
        self.maker = CheckMaker()

    def scenarios(self) -> list[PlannedScenario]:
        """Each scenario at each point of the sweep."""
        planned, cases, brought_back = [], 0, []
        for swept in self._study.swept_scenarios():
            scenario = self._scenario(swept)
            planned.append(scenario)
            cases += len(scenario.cases)
            check_cases(cases)
            brought_back += self._brought_back(swept, scenario)
        for warning in self.maker.unused():
            warn(warning)
        if names := listed(dict.fromkeys(brought_back)):
            cause = f"--without replaces the study's own list, which brings back {names}. To keep that list, repeat it."
            warn(cause, kind="overridden", subject=names, doubt=True)
        self._check_names([name for each in planned for name in each.case_names])
        return planned

    def dated(self, layers: Layers) -> tuple[Layers, datetime]:
        """The scenario's start, and its layers with the defaults of that date."""
        start = layers["start"] or min((begins for begins, _ in self._logs(layers)), default=None)
        start = start or self._loader.natural_start(layers, self._sources(layers))
        if start is None and layers["outages"]:
            with layers.blame("outages"):
                raise InputError("outages are dated and a built-in pattern is not. Give a start.")
        start = start or PATTERN_START
        return with_defaults(layers, start), start

    def _scenario(self, swept: SweptScenario) -> PlannedScenario:
        layers, start = self.dated(swept.layers)
        checks, mask_deg = self.maker.checks(layers), layers["mask_deg"]
        grid = self._once(("grid", layers["grid"], layers["horizon"]), lambda: self._grid(layers))
        self._once(("site masks", layers["grid"], mask_deg), lambda: grid.check_mask(mask_deg))

        whole = self._loader.constellation(layers, start, self._sources(layers))
        scene = self._loader.scene(layers, whole, [each.screen for each in checks])
        constellation = scene.constellation
        window = self._window(layers, start, grid, constellation)
        serving = self._once((id(constellation), window), lambda: _in_service(constellation, window))
        serving = [each for each in serving if each.name not in scene.absent]
        failures = self._failures(layers, serving)

        checks = tuple(self._prepared(each, scene, grid, window) for each in checks)
        if failures.exact and not all(each.screen.is_local for each in checks):
            cause = "exact states count only the satellites that a user sees, but a modelled SBAS loses the others too."
            raise SettingError(f"{cause} Set states.exact=false.", ("states", "exact"))
        if window.sample_step_s:
            cases = sum(len(each.cases) for each in failures.states)
            if self._study.critical:
                cases += len(serving)
            window = choose_timing(window, checks, len(grid), cases, len(constellation))
        tracked = self._loader.tracked(layers, whole)
        _warn_of_untracked(layers, whole, tracked)
        systems = tuple(dict.fromkeys(each.system for each in tracked.satellites)) if layers["systems"] else ()
        in_service = tuple(each.name for each in serving)
        return PlannedScenario(swept.name, swept.point, scene, failures, grid, window, checks, in_service, systems)

    def _substitute(self, source: T) -> T | str:
        if isinstance(source, str):
            return self._study.substitutes.get(source.strip().lower(), source)
        return source

    def _sources(self, layers: Layers) -> list[Source]:
        return [self._substitute(each) for each in (*layers["constellations"], *layers["added"])]

    def _logs(self, layers: Layers) -> list[tuple[datetime, int]]:
        """The start and the length in seconds of each screen's own dated data. No default screen has any."""
        screens = [self.maker.screen(each, layers) for each in layers["screens"]]
        return [span for each in screens if (span := each.data_window())]

    def _grid(self, layers: Layers) -> Grid:
        with layers.blame("grid"):
            grid = self._once(("places", layers["grid"]), lambda: self._places(layers["grid"]))
        with layers.blame("horizon"):
            given = layers["horizon"]
            return grid.with_horizon(given if isinstance(given, Horizon | None) else read_horizon(given))

    def _places(self, given: str | Grid) -> Grid:
        grid, substitute = load_grid(given), self._substitute(given)
        if substitute is given:
            return grid
        return replace(load_grid(substitute), duration_s=grid.duration_s, step_s=grid.step_s)

    def _window(self, layers: Layers, start: datetime, grid: Grid, constellation: Constellation) -> Window:
        logged_s = [round((begins - start).total_seconds()) + length_s for begins, length_s in self._logs(layers)]
        duration_s = layers["duration"] or max([0, *logged_s]) or _covered_s(constellation, start, grid.duration_s)
        if layers["resolve"]:
            window = Window(start, duration_s, layers["resolve"], searched=True)
            if layers["step"]:
                cause = f"the step of {format_duration(layers['step'])} is not used, because resolve sets the timing."
                warn(cause, kind="unused", subject="step")
        elif layers["step"] or _has_own_step(layers["grid"], grid):
            window = Window(start, duration_s, layers["step"] or grid.step_s)
        else:
            window = Window(start, duration_s, 1, searched=True, sample_step_s=SAMPLE_STEP_S)
        with layers.blame("duration"):
            _check_window(window)
        return window

    def _failures(self, layers: Layers, serving: Sequence[Satellite]) -> Failures:
        first = self._sources(layers)[0]
        first_sources = frozenset(source_names(first))
        with layers.blame("failures"):
            ways = (first_sources, layers["failures"], _states(layers), self._study.max_cases, self._study.seed)
            return self._once(("failures", *map(id, serving), repr(ways)), lambda: plan_failures(serving, *ways))

    def _prepared(self, check: Check, scene: Scene, grid: Grid, window: Window) -> Check:
        first_gps_s, last_gps_s = window.survey_gps_s(2)[[0, -1]].tolist()
        ready = self._loader.prepared(check.screen, scene, first_gps_s, last_gps_s)
        if type(ready).check_sky is not Screen.check_sky:
            key = ("sky", id(ready), check.phase, scene.absent, scene.mask_deg, id(scene.constellation), id(grid))
            self._once(key, lambda: ready.check_sky(_thin_sky(scene, grid, window), check.phase))
        if ready is check.screen:
            return check
        return self._once(("check", id(ready), check.phase), lambda: replace(check, screen=ready))

    def _brought_back(self, swept: SweptScenario, scenario: PlannedScenario) -> list[str]:
        """What the study left out and an override has put back. A slot and a name may mean the same satellite."""
        formerly = self._study.history.without
        back = []
        for typed in formerly.get(swept.own_name, formerly.get(None, ())):
            with suppress(InputError):  # The constellation may have been overridden too.
                if not set(scenario.constellation.resolve(typed)) <= set(scenario.without):
                    back.append(typed)
        return back

    def _check_names(self, names: Sequence[str]) -> None:
        seen: set[str] = set()
        for name in names:
            if name in seen:
                key = "sweep" if self._study.sweep else "scenarios"
                raise SettingError(f"two scenarios would be named {quoted(name)}", (key,))
            seen.add(name)


def _covered_s(constellation: Constellation, start: datetime, usual_s: int) -> int:
    """The usual duration, or the whole minutes until the ephemerides end. The end of a file is no outage."""
    ending = [each for each in constellation.satellites if np.isfinite(each.records[-1].last_gps_s)]
    left_s = constellation.with_satellites(ending).covered_until_gps_s() - gps_seconds(start)
    return int(left_s // 60 * 60) if 60 <= left_s < usual_s else usual_s


def _has_own_step(given: str | Grid, grid: Grid) -> bool:
    """The RTCA's grids prescribe their times, and DO-229's step happens to be our usual one."""
    name = given if isinstance(given, str) else given.name
    return grid.step_s != SAMPLE_STEP_S or name.strip().lower().replace("_", "-") == "rtca-do229"


def _thin_sky(scene: Scene, grid: Grid, window: Window) -> Sky:
    """A few of the sites at a few of the times, from which a screen can tell whether it could run on all."""
    sites = grid.part(slice(None, None, -(-len(grid) // _SURVEYED)))
    return scene.sky(sites, scene.tracks(window.survey_gps_s(_SURVEYED)))


def _check_window(window: Window) -> None:
    if window.start.timestamp() + window.duration_s > datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp():
        raise InputError(f"the study would run past the year {LAST_YEAR}", kind="out-of-range")
    if len(window.sample_instants) > MAX_INSTANTS:
        raise InputError(
            f"{len(window.sample_instants):,} time steps are more than the limit of {MAX_INSTANTS:,}", kind="too-large"
        )
    if window.step_s > window.duration_s:
        step, duration = format_duration(window.step_s), format_duration(window.duration_s)
        cause = f"the step of {step} is longer than the duration of {duration}, so there is one sample."
        warn(cause, kind="one-sample", subject="step", doubt=True)


def _states(layers: Layers) -> States | None:
    """A scenario or a sweep may give only `exact`, or only `mttr`, and keep the rest from the layer under it."""
    table = reduce(States.amend, layers.each_given("states"), None)
    return States(**table) if isinstance(table, dict) else table


def _in_service(constellation: Constellation, window: Window) -> list[Satellite]:
    gps_s = window.survey_gps_s(5000 if window.searched else 50_000)
    for warning in constellation.warnings(gps_s):
        warn(warning)
    ever_usable = constellation.usable(gps_s).any(axis=0)
    return [constellation.satellites[index] for index in np.flatnonzero(ever_usable)]


def _warn_of_untracked(layers: Layers, whole: Constellation, tracked: Constellation) -> None:
    """Naming a receiver chooses its systems too, which may leave a whole source out."""
    if layers.is_given("systems"):
        return
    used = {each.source for each in tracked.satellites}
    if names := listed(dict.fromkeys(each.source for each in whole.satellites if each.source not in used)):
        cause = f"{names} is not used, because a {layers['receiver']} receiver tracks GPS alone. --systems adds others."
        warn(cause, kind="no-effect", subject=names)


def _warn_of_changes(stored: Mapping[str, str], now: Mapping[str, str]) -> None:
    """For a repeat of a stored run, which would otherwise give another answer with no word of why."""
    for path, old in stored.items():
        if now.get(path, old) != old:
            warn("the file has changed since the stored run, so the results may differ.", path, kind="changed-input")
        elif path not in now and path.endswith(".toml") and checksum(path) not in (None, old):
            cause = "the study file has changed since the stored run. This repeat uses the stored settings."
            warn(cause, path, kind="changed-input")


def checksum(path: str) -> str | None:
    """The file's SHA-256, or None if it cannot be read."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


# What a study assumes where it says nothing. The receiver follows the sky and the date.


PATTERN_START = datetime(2020, 1, 1, tzinfo=UTC)
"""A pattern's elements hold at the start, whenever that is, so this date only labels the outages."""
SAMPLE_STEP_S = 300

# "The report" is Brown et al. 1993.
_SKIES_OF_THE_REPORT = {"optimized-24", "optimal-21"}
_SCREENS_OF_THE_REPORT = ("arp-fd", "arp-fdi", "fde")
_MASK_OF_THE_REPORT_DEG, _MODERN_MASK_DEG = 7.5, 5.0


def with_defaults(layers: Layers, start: datetime, screens: Sequence[ScreenEntry] = ()) -> Layers:
    """The layers with the screens, the mask and Selective Availability that go with their sky at this date.

    `screens` replace the default ones.
    """
    is_degraded = start < SELECTIVE_AVAILABILITY_END
    is_of_1993 = is_degraded or not _SKIES_OF_THE_REPORT.isdisjoint(_families(layers["constellations"]))
    if layers["selective_availability"] is False:  # The report's receiver always assumes it.
        is_of_1993 = False
    screens = screens or (("arp-fdi",) if is_of_1993 else ("raim-fd", "raim-fde"))
    layers = layers.with_defaults(screens=screens, selective_availability=is_degraded)

    of_the_report = tuple(builtin_screens()[name] for name in _SCREENS_OF_THE_REPORT)
    kinds = [screen_entry(each, layers)[0] for each in layers["screens"]]
    uses_the_report = any(issubclass(each, of_the_report) for each in kinds)
    return layers.with_defaults(mask_deg=_MASK_OF_THE_REPORT_DEG if uses_the_report else _MODERN_MASK_DEG)


def _families(sources: Iterable[str | Constellation]) -> Iterable[str]:
    """Built-in names without their choice of planes, as in `optimized-24:1+3`."""
    for source in sources:
        names = [source] if isinstance(source, str) else [each.name for each in source.sources]
        yield from (name.partition(":")[0].strip().casefold().replace("_", "-") for name in names)
