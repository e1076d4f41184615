"""Scenarios that look at the same sky, arranged so that nothing is computed twice.

Scenarios share a sky if they have the same orbits, grid, window, mask and clocks. They can then differ in only two
things: which satellites are out, and which checks are made. So the lines of sight are found once, and the rest of the
work is a list of distinct evaluations, which the rows of the result point into.

    failure set   The satellites that are out: a scenario's `without` and the failures of one of its cases. Those
                  that are out in every scenario are left to the scene, and are in no set.
    evaluation    One check on one failure set. It has a verdict at each site and instant.
    group         Some checks, each evaluated on each of some failure sets. Its checks share their reduced skies.
    series        A row of the summary: one case of one scenario, with one check.

Take two scenarios with the checks FD and FDE. One has single failures, and the other leaves out G01:

    failure sets    0: {}    1: {G01}    2: {G02}  ...  24: {G24}
    evaluations     FD on those sets is 0 to 24, and FDE is 25 to 49.
    series          "first without G01" and "second" both point at the evaluations 1 and 26.

The search for critical satellites adds the failure set of each single satellite, although no series shows it.
Sharing must never change a result: the tests run each case alone too, and compare the tables to the bit.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...geometry.compiled import kernel
from ...geometry.sky import Indices
from ...inputs.arrays import Flags, Integers
from ..scene.checks import Check
from ..scene.scene import Scene
from .exact_states import Weighting
from .scenario import SEARCH_BELOW_S, PlannedScenario, Window, screen_events, search_obstacle

FailureSet = frozenset[str]

SHORTCUTS_FROM = 500_000
"""Geometries. For fewer, a screen's shortcuts would take seconds to compile on first use, and save only hundredths."""
CATEGORY_LEVELS = ("hpl_m", "hfom_m")
"""The levels that decide the NIC and the NACp of ADS-B."""


@dataclass(frozen=True)
class Outputs:
    """What is to be kept of a run, beside its outages."""

    sweep: Mapping[str, Sequence[Any]]
    """The swept settings, each of which gets a column in the summary."""
    critical: bool
    percentiles: tuple[float, ...]
    samples: bool
    required_availability: float
    continuity_s: int | None = None
    """The length of an operation, if its continuity is wanted."""
    mtbf_s: float | None = None
    """A satellite's mean time between unscheduled outages, for the risk of a sudden failure."""


@dataclass(frozen=True, eq=False)
class CheckGroup:
    """Each of some checks on each of some failure sets."""

    checks: tuple[Check, ...]
    failed: Flags
    """[failure set, satellite]"""
    first_evaluation: int = 0
    """Its evaluations follow by check, and then by failure set."""
    first_set: int = 0
    """The number of its first failure set among those of all the groups."""
    shortcuts: bool = True
    """Whether screens may use their own `available` and `margins`, in place of `evaluate`."""

    @cached_property
    def has_failures(self) -> bool:
        return len(self.failed) > 1 or bool(self.failed.any())

    @property
    def evaluations(self) -> slice:
        return slice(self.first_evaluation, self.first_evaluation + len(self.checks) * len(self.failed))

    @property
    def sets(self) -> slice:
        return slice(self.first_set, self.first_set + len(self.failed))

    @property
    def screening_cost(self) -> float:
        """Roughly, a sample's time in the screens, in units of one `arp-fdi` geometry."""
        geometries = len(self.failed)
        if self.is_local:
            # Sets differ only by the satellites in view, which are about a third of all.
            in_view = int(self.failed.any(axis=0).sum()) // 3 + 1
            most_failed = min(int(self.failed.sum(axis=1).max()), 6)
            geometries = min(geometries, sum(math.comb(in_view, n) for n in range(most_failed + 1)))
        return geometries * sum(check.screen.cost for check in self.checks)

    def distinct_geometries(self, satellite: Indices, count: Indices) -> tuple[Indices, Indices, Indices]:
        """What has to be scored, for samples that have these satellites in view, as in a `Sky`.

        Returns:
            The number of the geometry for each [failure set, sample]. Then, for each geometry, its sample and a
            failure set that gives it.
        """
        if self.is_local and len(self.failed) > 1:
            return _distinct_in_view(satellite, count, *self._members, self.failed.shape[1])
        failure_set, sample = np.indices((len(self.failed), count.size), np.int32)
        return np.arange(sample.size, dtype=np.int32).reshape(sample.shape), sample.ravel(), failure_set.ravel()

    @cached_property
    def is_local(self) -> bool:
        return all(check.screen.is_local for check in self.checks)

    @cached_property
    def _members(self) -> tuple[Indices, Indices]:
        """The satellites of every failure set in one array, and where each set starts in it."""
        failure_set, members = np.nonzero(self.failed)
        starts = np.searchsorted(failure_set, np.arange(len(self.failed) + 1))
        return members.astype(np.int32), starts.astype(np.int32)


@dataclass(frozen=True, eq=False)
class SharedSky:
    """All that scoring a tile needs but its locations. It holds no file, so it can go to another machine."""

    scene: Scene
    window: Window
    groups: tuple[CheckGroup, ...]

    series_labels: tuple[tuple[str, str, str], ...]
    """[series]: its scenario, screen and phase."""
    series_evaluation: Integers
    series_case: Integers
    case_set: Integers
    """[case]: its failure set, among those of all the groups."""

    critical_evaluations: Integers
    """[scenario and check, 1 + satellite]: with no failure, then with each satellite out. Empty unless asked for."""
    series_critical: Integers
    """[series]: its row of `critical_evaluations` if it has no failure, else -1."""

    levels: tuple[str, ...]
    """Those to find; none if the study only asks what is available."""
    percentiles: tuple[float, ...]
    keep_samples: bool
    category_series: tuple[int, ...]
    """The series whose time in each category of ADS-B is counted."""
    weightings: tuple[Weighting, ...]
    series_weighted: Integers
    """[series]: its place among the checks of all the weightings, or -1."""

    searched: bool
    """Whether outages are found by search."""
    obstacle: str
    """Why every instant is scored although a search was asked for and would be quicker. Else it is empty."""
    events: Integers
    """In a search, the instants at which a screen's own data may jump."""

    @property
    def satellites(self) -> int:
        return len(self.scene.constellation)

    @property
    def evaluations(self) -> int:
        return self.groups[-1].evaluations.stop

    @property
    def samples_apart(self) -> bool:
        """Whether levels or exact states are wanted at fewer instants than the outages have."""
        wanted = self.levels or self.keep_samples or self.weightings
        return bool(wanted) and self.window.sample_instants.step > 1

    @cached_property
    def outages_only(self) -> "SharedSky":
        """The same work without the levels and the exact states."""
        return replace(self, levels=(), percentiles=(), keep_samples=False, category_series=(), weightings=())


def by_sky(scenarios: Sequence[PlannedScenario]) -> list[list[PlannedScenario]]:
    found = defaultdict(list)
    for each in scenarios:
        masks_deg = (each.mask_deg, each.scene.system_masks_deg)
        found[id(each.constellation), id(each.grid), each.window, masks_deg, each.clocks].append(each)
    return list(found.values())


def share_sky(
    scenarios: Sequence[PlannedScenario], outputs: Outputs, levels: tuple[str, ...], shortcuts: bool
) -> SharedSky:
    """Number the evaluations of scenarios that `by_sky` has put together. `levels` are those that the study keeps."""
    first, window = scenarios[0], scenarios[0].window
    names = first.constellation.names
    always_out = frozenset.intersection(*(frozenset(each.without) for each in scenarios))

    def failure_sets(scenario: PlannedScenario, cases: Sequence[Sequence[str]]) -> list[FailureSet]:
        return [frozenset((*scenario.without, *failed)) - always_out for failed in cases]

    single_failures = [(), *((name,) for name in names)] if outputs.critical else []
    of_cases = {each: failure_sets(each, each.cases) for each in scenarios}
    of_critical = {each: failure_sets(each, single_failures) for each in scenarios}
    numbers = _Numbering(names, {each: (*of_cases[each], *of_critical[each]) for each in scenarios})

    series, labels, series_checks, case_set, critical = [], [], [], [], []
    for scenario in scenarios:
        for case, name, failed in zip(scenario.cases, scenario.case_names, of_cases[scenario], strict=True):
            for number, check in enumerate(scenario.checks):
                critical_row = len(critical) + number if outputs.critical and not case else -1
                series.append((numbers.evaluation(scenario, check, failed), len(case_set), critical_row))
                labels.append((name, check.screen.title, check.phase.name))
                series_checks.append(check)
            case_set.append(numbers.failure_set(scenario, failed))
        if outputs.critical:
            for check in scenario.checks:
                critical.append([numbers.evaluation(scenario, check, failed) for failed in of_critical[scenario]])
    series_evaluation, series_case, series_critical = np.array(series, np.int64).T

    category_series = tuple(number for number, check in enumerate(series_checks) if _has_categories(check))
    weightings, series_weighted = _weightings(scenarios, always_out)
    percentiles = tuple(sorted(set(outputs.percentiles))) if levels else ()
    checks = list(dict.fromkeys(series_checks))
    searched = window.searched and window.step_s < SEARCH_BELOW_S
    obstacle = search_obstacle(window, checks, len(names)) if searched else ""
    if searched and window.sample_instants.step == 1:
        if outputs.samples:
            obstacle = "every sample is kept"
        elif percentiles or category_series:
            obstacle = "percentiles and the categories of ADS-B need every level"
        elif weightings:
            obstacle = "the bracket of states.exact must be certain"
    return SharedSky(
        scene=replace(first.scene, absent=tuple(name for name in names if name in always_out)),
        window=window,
        groups=tuple(replace(each, shortcuts=shortcuts or _shortcuts_are_free(each)) for each in numbers.groups),
        series_labels=tuple(labels),
        series_evaluation=series_evaluation,
        series_case=series_case,
        case_set=np.array(case_set, np.int64),
        critical_evaluations=np.array(critical, np.int64).reshape(-1, 1 + len(names)),
        series_critical=series_critical,
        levels=levels or (CATEGORY_LEVELS if category_series else ()),
        percentiles=percentiles,
        keep_samples=outputs.samples,
        category_series=category_series,
        weightings=weightings,
        series_weighted=series_weighted,
        searched=searched and not obstacle,
        obstacle=obstacle,
        events=screen_events(window, checks) if searched else np.empty(0, np.int64),
    )


def _has_categories(check: Check) -> bool:
    return check.phase.name == "adsb" and set(CATEGORY_LEVELS) <= set(check.levels)


class _Numbering:
    """Sorts scenarios into groups, and numbers their failure sets and evaluations.

    Scenarios with the same failure sets pool their checks. Then those with the same checks pool their failure sets.
    Either way one side is common to all, so each pairing in a group is wanted by some scenario.
    """

    def __init__(self, names: Sequence[str], wanted: Mapping[PlannedScenario, tuple[FailureSet, ...]]) -> None:
        by_sets = defaultdict(list)
        for scenario, failure_sets in wanted.items():
            by_sets[failure_sets].append(scenario)
        by_checks = defaultdict(list)
        for sharers in by_sets.values():
            checks = tuple(dict.fromkeys(check for each in sharers for check in each.checks))
            by_checks[checks] += sharers

        self.groups: list[CheckGroup] = []
        self._of_scenario: dict[PlannedScenario, tuple[CheckGroup, dict[FailureSet, int]]] = {}
        evaluations = sets = 0
        for checks, sharers in by_checks.items():
            distinct = dict.fromkeys(failed for each in sharers for failed in wanted[each])
            marks = np.array([[name in failed for name in names] for failed in distinct], bool)
            group = CheckGroup(checks, marks.reshape(len(distinct), len(names)), evaluations, sets)
            evaluations, sets = group.evaluations.stop, group.sets.stop
            self.groups.append(group)
            rows = {failed: row for row, failed in enumerate(distinct)}
            self._of_scenario |= dict.fromkeys(sharers, (group, rows))

    def failure_set(self, scenario: PlannedScenario, failed: FailureSet) -> int:
        group, rows = self._of_scenario[scenario]
        return group.first_set + rows[failed]

    def evaluation(self, scenario: PlannedScenario, check: Check, failed: FailureSet) -> int:
        group, rows = self._of_scenario[scenario]
        return group.first_evaluation + group.checks.index(check) * len(rows) + rows[failed]


def _weightings(scenarios: Sequence[PlannedScenario], always_out: FailureSet) -> tuple[tuple[Weighting, ...], Integers]:
    """Scenarios with the same state model and the same satellites share one enumeration of exact states."""
    names = scenarios[0].constellation.names
    keys = {each: (each.failures.exact, frozenset(each.without) - always_out) for each in scenarios}
    checks_of = defaultdict(dict)
    for scenario, key in keys.items():
        if scenario.failures.exact:
            checks_of[key] |= dict.fromkeys(scenario.checks)
    weightings = []
    for (states, without), checks in checks_of.items():
        pool = {name: number for number, each in enumerate(states.pools) for name in each.satellites}
        pool_of = np.array([pool.get(name, len(states.pools)) for name in names], np.int16)
        weightings.append(Weighting(states, pool_of, np.isin(names, list(without)), tuple(checks)))
    pairs = [(key, check) for key, checks in checks_of.items() for check in checks]
    place = {pair: number for number, pair in enumerate(pairs)}
    series = [place.get((keys[each], check), -1) for each in scenarios for _ in each.cases for check in each.checks]
    return tuple(weightings), np.array(series, np.int64)


@kernel
def _distinct_in_view(
    satellite: Indices, count: Indices, members: Indices, starts: Indices, satellites: int
) -> tuple[Indices, Indices, Indices]:
    """`CheckGroup.distinct_geometries`, where only the failed satellites that are in view matter to a sample.

    Failure set n is `members[starts[n]:starts[n + 1]]`, in rising order. Each sample grows a tree in which a step is
    a row that has failed. Sets that take out the same rows follow the same path, and end at the same node.
    """
    rows, samples = satellite.shape
    sets = starts.size - 1
    geometry = np.empty((sets, samples), np.int32)
    its_sample = np.empty(sets * samples, np.int32)
    its_set = np.empty(sets * samples, np.int32)
    row_of = np.empty(satellites, np.int32)
    child = np.empty((members.size + 1, rows), np.int32)
    geometry_at = np.empty(members.size + 1, np.int32)
    found = 0
    for sample in range(samples):
        for index in range(satellites):
            row_of[index] = -1
        for row in range(count[sample]):
            row_of[satellite[row, sample]] = row
            child[0, row] = 0
        geometry_at[0] = -1
        nodes = 1
        for failure_set in range(sets):
            node = 0
            for member in range(starts[failure_set], starts[failure_set + 1]):
                row = row_of[members[member]]
                if row < 0:
                    continue
                if child[node, row] == 0:
                    child[node, row] = nodes
                    geometry_at[nodes] = -1
                    for each in range(rows):
                        child[nodes, each] = 0
                    nodes += 1
                node = child[node, row]
            if geometry_at[node] < 0:
                geometry_at[node] = found
                its_sample[found] = sample
                its_set[found] = failure_set
                found += 1
            geometry[failure_set, sample] = geometry_at[node]
    return geometry, its_sample[:found], its_set[:found]


def _shortcuts_are_free(group: CheckGroup) -> bool:
    return not any(check.screen.shortcut_compiles for check in group.checks)
