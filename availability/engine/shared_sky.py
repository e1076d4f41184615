"""Scenarios that look at the same sky, arranged so that nothing is computed twice."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...almanacs import Constellation
from ...geometry import Roster
from .scenario import Check, PlannedScenario, Window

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

    @property
    def cells(self) -> int:
        return len(self.checks) * len(self.lost)

    @property
    def cost(self) -> float:
        """Roughly, a sample's time in units of one `arp-fdi` geometry. A third of the satellites is in view."""
        touched, most = self.lost.any(axis=0).sum(), self.lost.sum(axis=1).max()
        distinct = min(len(self.lost), sum(math.comb(int(touched) // 3 + 1, n) for n in range(min(most, 6) + 1)))
        return distinct * sum(check.screen.cost for check in self.checks) + 0.03 * self.cells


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

    @property
    def cells(self) -> int:
        return sum(each.cells for each in self.matrices)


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
    names = first.constellation.names
    absent = frozenset.intersection(*(frozenset(each.without) for each in members))

    def losses(scenario: PlannedScenario, failed: Sequence[Sequence[str]]) -> list[Lost]:
        return [frozenset((*scenario.without, *each)) - absent for each in failed]

    shown = {each: losses(each, each.cases) for each in members}
    hidden = {each: losses(each, [(), *((name,) for name in names)] if critical else []) for each in members}
    matrices, cell_of, loss_of = [], {}, {}
    for checks, lost, sharers in _shared_work({each: (*shown[each], *hidden[each]) for each in members}):
        cell, loss = sum(each.cells for each in matrices), sum(len(each.lost) for each in matrices)
        marks = np.array([[name in each for name in names] for each in lost], bool).reshape(len(lost), len(names))
        matrices.append(CheckMatrix(checks, marks, cell, loss))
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
    return SharedSky(
        constellation=first.constellation,
        roster=first.constellation.roster(first.clocks),
        absent=np.array([name in absent for name in names], bool),
        window=first.window,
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
    )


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
