"""Scenarios that look at the same sky, arranged so that nothing is computed twice."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...almanacs import Constellation
from ...geometry import Roster
from ..scene.checks import Check, empty_sky
from .exact_states import Weighting
from .scenario import PlannedScenario, Window
from .timing import SEARCH_BELOW_S, screen_events, search_obstacle

Lost = frozenset[str]


@dataclass(frozen=True, eq=False)
class CheckMatrix:
    """Every one of some checks for every one of some losses. A cell is one check for one loss."""

    checks: tuple[Check, ...]
    lost: NDArray[np.bool_]
    """[loss, satellite]"""
    first_cell: int
    """Cells follow by check, then by loss."""
    first_loss: int
    explained: tuple[int, ...]
    """The numbers of the checks whose screens say why a sample is out."""

    @property
    def cells(self) -> int:
        return len(self.checks) * len(self.lost)

    @cached_property
    def members(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The satellites of every loss in one array, and where each loss starts in it."""
        loss, members = np.nonzero(self.lost)
        return members.astype(np.int32), np.searchsorted(loss, np.arange(len(self.lost) + 1)).astype(np.int32)

    @property
    def screening_cost(self) -> float:
        """Roughly, a sample's time in the screens, in units of one `arp-fdi` geometry.

        Losses differ only by the satellites in view, which are about a third of all.
        """
        touched, most = self.lost.any(axis=0).sum(), self.lost.sum(axis=1).max()
        distinct = min(len(self.lost), sum(math.comb(int(touched) // 3 + 1, n) for n in range(min(most, 6) + 1)))
        return distinct * sum(check.screen.cost for check in self.checks)


@dataclass(frozen=True, eq=False)
class SharedSky:
    """All that scoring a tile needs but its locations. It holds no file, so it can go to another machine.

    A series is one row of the summary: a case of a scenario, with a screen and a phase.
    """

    constellation: Constellation
    roster: Roster
    absent: NDArray[np.bool_]
    """[satellite]: lost in every case."""
    window: Window
    mask_deg: float
    matrices: tuple[CheckMatrix, ...]
    series_cell: NDArray[np.intp]
    case_loss: NDArray[np.intp]
    series_case: NDArray[np.intp]
    series_labels: tuple[tuple[str, str, str], ...]
    """Scenario, screen and phase."""
    critical_cells: NDArray[np.intp]
    """[scenario and check, 1 + satellite]: with no failure, then with each satellite lost."""
    series_critical: NDArray[np.intp]
    """The row of `critical_cells` for a series with no failure, else -1."""
    levels: tuple[str, ...]
    """Those to find; none if the study only asks what is available."""
    percentiles: tuple[float, ...]
    keep_samples: bool
    reason_column: bool
    """Whether the tables have the column `reason`, which they do if any screen of the whole study gives one."""
    weightings: tuple[Weighting, ...]
    series_weighted: NDArray[np.intp]
    """For each series, its place among the checks of all the weightings, or -1."""
    searched: bool
    """Whether outages are found by search."""
    obstacle: str
    """Why every instant is scored although a search was asked for and would be quicker. Else it is empty."""
    events: NDArray[np.int64]
    """In a search, the instants at which a screen's own data may jump."""

    @property
    def cells(self) -> int:
        return sum(each.cells for each in self.matrices)

    @property
    def samples_apart(self) -> bool:
        """Whether samples, percentiles or exact states are wanted at fewer instants than the outages have."""
        wanted = self.keep_samples or self.percentiles or self.weightings
        return bool(wanted) and self.window.sample_instants.step > 1

    @cached_property
    def outages_only(self) -> "SharedSky":
        """The same work without the samples, percentiles and exact states."""
        return replace(self, levels=(), percentiles=(), keep_samples=False, weightings=())

    @property
    def explained(self) -> bool:
        """Whether some screen says why a sample is out."""
        return any(each.explained for each in self.matrices)


def by_sky(scenarios: Sequence[PlannedScenario]) -> list[list[PlannedScenario]]:
    found = defaultdict(list)
    for each in scenarios:
        found[id(each.constellation), id(each.grid), each.window, each.mask_deg, each.clocks].append(each)
    return list(found.values())


def share_sky(
    members: Sequence[PlannedScenario],
    critical: bool,
    levels: tuple[str, ...],
    percentiles: tuple[float, ...],
    samples: bool,
) -> SharedSky:
    first = members[0]
    names, roster = first.constellation.names, first.constellation.roster(first.clocks)
    absent = frozenset.intersection(*(frozenset(each.without) for each in members))

    def losses(scenario: PlannedScenario, failed: Sequence[Sequence[str]]) -> list[Lost]:
        return [frozenset((*scenario.without, *each)) - absent for each in failed]

    shown = {each: losses(each, each.cases) for each in members}
    hidden = {each: losses(each, [(), *((name,) for name in names)] if critical else []) for each in members}
    matrices, cell_of, loss_of = [], {}, {}
    for checks, lost, sharers in _shared_work({each: (*shown[each], *hidden[each]) for each in members}):
        cell, loss = sum(each.cells for each in matrices), sum(len(each.lost) for each in matrices)
        marks = np.array([[name in each for name in names] for each in lost], bool).reshape(len(lost), len(names))
        explained = [n for n, c in enumerate(checks) if c.screen.reasons(empty_sky(roster), c.phase) is not None]
        matrices.append(CheckMatrix(checks, marks, cell, loss, tuple(explained)))
        numbers = {each: number for number, each in enumerate(lost)}
        cell_of |= dict.fromkeys(sharers, (numbers, {c: cell + n * len(lost) for n, c in enumerate(checks)}))
        loss_of |= dict.fromkeys(sharers, loss)

    series, labels, case_loss, critical_cells = [], [], [], []
    for scenario in members:
        numbers, check_cell = cell_of[scenario]
        for case, name, lost in zip(scenario.cases, scenario.case_names, shown[scenario], strict=True):
            for number, check in enumerate(scenario.checks):
                critical_row = len(critical_cells) + number if critical and not case else -1
                series.append((check_cell[check] + numbers[lost], len(case_loss), critical_row))
                labels.append((name, check.screen.title, check.phase.name))
            case_loss.append(loss_of[scenario] + numbers[lost])
        if critical:
            critical_cells += [[check_cell[c] + numbers[lost] for lost in hidden[scenario]] for c in scenario.checks]

    series_cell, series_case, series_critical = np.array(series, np.intp).T
    weightings, series_weighted = _weightings(members, absent)
    window = first.window
    searched = window.searched and window.step_s < SEARCH_BELOW_S
    checks = [check for each in members for check in each.checks]
    obstacle = search_obstacle(window, checks) if searched else ""
    if searched and window.sample_instants.step == 1:
        if samples:
            obstacle = "every sample is kept"
        elif percentiles:
            obstacle = "percentiles need every level"
        elif weightings:
            obstacle = "the bracket of states.exact must be certain"
    return SharedSky(
        constellation=first.constellation,
        roster=roster,
        absent=np.array([name in absent for name in names], bool),
        window=window,
        mask_deg=first.mask_deg,
        matrices=tuple(matrices),
        series_cell=series_cell,
        case_loss=np.array(case_loss, np.intp),
        series_case=series_case,
        series_labels=tuple(labels),
        critical_cells=np.array(critical_cells, np.intp).reshape(-1, 1 + len(names)),
        series_critical=series_critical,
        levels=levels,
        percentiles=percentiles,
        keep_samples=samples,
        reason_column=False,
        weightings=weightings,
        series_weighted=series_weighted,
        searched=searched and not obstacle,
        obstacle=obstacle,
        events=screen_events(window, checks) if searched else np.empty(0, np.int64),
    )


def _weightings(members: Sequence[PlannedScenario], absent: Lost) -> tuple[tuple[Weighting, ...], NDArray[np.intp]]:
    """Scenarios with the same state model and the same satellites share one enumeration."""
    names, wanted = members[0].constellation.names, defaultdict(dict)
    keys = {each: (each.failures.exact, frozenset(each.without) - absent) for each in members}
    for scenario, key in keys.items():
        if scenario.failures.exact:
            wanted[key] |= dict.fromkeys(scenario.checks)
    weightings = []
    for (states, lost), checks in wanted.items():
        pool = {name: number for number, each in enumerate(states.pools) for name in each.satellites}
        pool_of = np.array([pool.get(name, len(states.pools)) for name in names], np.int16)
        weightings.append(Weighting(states, pool_of, np.array([name in lost for name in names], bool), tuple(checks)))
    places = {pair: number for number, pair in enumerate((key, check) for key in wanted for check in wanted[key])}
    series = [places.get((keys[each], check), -1) for each in members for _ in each.cases for check in each.checks]
    return tuple(weightings), np.array(series, np.intp)


def _shared_work(
    wanted: dict[PlannedScenario, tuple[Lost, ...]],
) -> list[tuple[tuple[Check, ...], list[Lost], list[PlannedScenario]]]:
    """Join scenarios with the same losses, and then those with the same checks. Neither adds a cell."""
    by_losses = defaultdict(list)
    for scenario, losses in wanted.items():
        by_losses[losses].append(scenario)
    by_checks = defaultdict(list)
    for sharers in by_losses.values():
        by_checks[tuple(dict.fromkeys(check for each in sharers for check in each.checks))] += sharers
    return [
        (checks, list(dict.fromkeys(lost for each in sharers for lost in wanted[each])), sharers)
        for checks, sharers in by_checks.items()
    ]
