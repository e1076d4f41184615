"""Several series in one figure: a panel for each phase, and a colour for each scenario and screen."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ...availability import Result
from ..series import sampling, scenario_label
from .layout import Sheet
from .sizes import WIDTH_IN
from .style import plain
from .words import short

MAX_PANELS = 4
ALL_UP_TO, ELSE_FIRST = 6, 4


@dataclass(frozen=True)
class Panels:
    sheet: Sheet
    phases: list[str]
    groups: list[Any]
    """The rows of each colour."""
    labels: list[str]
    details: tuple[str, str]
    """What all have in common, and what was left out."""

    @classmethod
    def of(cls, result: Result, rows: Any, ax: Axes | None, most: int | None, height_in: float = 3.5) -> "Panels":
        """`rows` are featured ones. Without a `most`, it keeps as many colours as are easy to read."""
        groups = series_groups(rows)
        count = len(groups)
        groups = groups[: most or (count if count <= ALL_UP_TO else ELSE_FIRST)]
        phases = list(dict.fromkeys(phase for group in groups for phase in group["phase"]))[
            : MAX_PANELS if ax is None else 1
        ]
        groups = [kept for group in groups if len(kept := group.loc[group["phase"].isin(phases)])]
        width_in = WIDTH_IN if len(phases) < 3 else 9.0
        shape = (2, 2) if len(phases) == 4 else (1, len(phases))
        sheet = Sheet(ax, height_in * (1.6 if shape[0] > 1 else 1), width_in, shape, sharey=True)
        for each, phase in zip(sheet.axes, phases if len(phases) > 1 else (), strict=False):
            each.set_title(plain(short(phase, 28)), fontsize=10)
        labels, common = group_labels(groups)
        shared = [*common, *(phases if len(phases) == 1 else ()), shared_sampling(result, groups)]
        drawn = pd.concat(groups)
        counts = {
            "scenarios": (_cases(drawn).nunique(), _cases(rows).nunique()),
            **{f"{key}s": (drawn[key].nunique(), rows[key].nunique()) for key in ("screen", "phase")},
        }
        left = [f"{kept} of {count:,} {name}" for name, (kept, count) in counts.items() if kept < count]
        note = f"Shows {', '.join(left or [f'{len(drawn)} of {len(rows)} series'])}." if len(drawn) < len(rows) else ""
        return cls(sheet, phases, groups, labels, (" · ".join(filter(None, shared)), note))


def series_groups(rows: Any, *, by_screen: bool = True) -> list[Any]:
    """Featured rows that differ only in phase, screen by screen or else in their own order."""
    parts = [each for _, each in rows.groupby("screen", sort=False)] if by_screen else [rows]
    return [group for each in parts for _, group in each.groupby([_cases(each), "screen"], sort=False)]


def _cases(rows: Any) -> Any:
    roles = rows["base_scenario"] + "\n" + rows["failures"].astype(str) + rows["role"]
    return roles.where(rows["role"] != "", rows["scenario"])


def group_labels(groups: list[Any]) -> tuple[list[str], list[str]]:
    """What tells the groups apart, and what is the same in all."""
    parts = [[scenario_label(each) for each in groups], [each["screen"].iloc[0] for each in groups]]
    differing = [each for each in parts if len(set(each)) > 1] or parts[:1]
    return [" · ".join(each) for each in zip(*differing, strict=True)], [e[0] for e in parts if len(set(e)) == 1]


def shared_sampling(result: Result, groups: list[Any]) -> str:
    bases = {name for group in groups for name in group["base_scenario"]}
    samplings = {sampling(each) for each in result.manifest["scenarios"] if each["name"] in bases}
    return samplings.pop() if len(samplings) == 1 else "the grids, durations or steps differ"
