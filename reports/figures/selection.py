"""Which series share a figure, and what tells them apart. This needs no matplotlib."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...availability import Result
from ..series import sampling, scenario_label
from .sizes import WIDTH_IN, SizeLike, figure_size

MAX_PANELS = 4
ALL_UP_TO, ELSE_FIRST = 6, 4


@dataclass(frozen=True)
class Selection:
    """A panel for each phase, and a colour for each scenario and screen."""

    phases: list[str]
    groups: list[Any]
    """The rows of each colour."""
    rows: Any
    """Those of all the groups, with the number of each as `group`."""
    labels: list[str]
    details: tuple[str, str]
    """What all have in common, and what was left out."""

    @classmethod
    def of(cls, result: Result, rows: Any, most: int | None, panels: int = MAX_PANELS) -> "Selection":
        """`rows` are featured ones. Without a `most`, it keeps as many colours as are easy to read."""
        groups = series_groups(rows)
        count = len(groups)
        groups = groups[: most or (count if count <= ALL_UP_TO else ELSE_FIRST)]
        phases = list(dict.fromkeys(phase for group in groups for phase in group["phase"]))[:panels]
        groups = [group.loc[group["phase"].isin(phases)] for group in groups]
        groups = [group for group in groups if len(group)]
        labels, common = group_labels(groups)
        shared = [*common, *(phases if len(phases) == 1 else ()), shared_sampling(result, groups)]
        drawn: Any = pd.concat(groups).assign(group=[n for n, each in enumerate(groups) for _ in range(len(each))])
        counts = {
            "scenarios": (len(set(_cases(drawn))), len(set(_cases(rows)))),
            **{f"{key}s": (drawn[key].nunique(), rows[key].nunique()) for key in ("screen", "phase")},
        }
        left = [f"{kept} of {count:,} {name}" for name, (kept, count) in counts.items() if kept < count]
        note = f"Shows {', '.join(left or [f'{len(drawn)} of {len(rows)} series'])}." if len(drawn) < len(rows) else ""
        return cls(phases, groups, drawn, labels, (" · ".join(filter(None, shared)), note))

    @property
    def width_in(self) -> float:
        """On a screen."""
        return WIDTH_IN if len(self.phases) < 3 else 9.0

    def shape(self, size: SizeLike) -> tuple[int, int]:
        """The rows and columns of panels."""
        count = len(self.phases)
        size = figure_size(size, self.width_in)
        if size.narrow and (size.height_in is None or size.height_in > 0.3 * count * size.width_in):
            return count, 1
        return (2, 2) if count == 4 else (1, count)


def series_groups(rows: Any, *, by_screen: bool = True) -> list[Any]:
    """Featured rows that differ only in phase, screen by screen or else in their own order."""
    members: dict[tuple[str, str], list[int]] = {}
    for number, key in enumerate(zip(rows["screen"].tolist(), _cases(rows), strict=True)):
        members.setdefault(key, []).append(number)
    screens = list(dict.fromkeys(screen for screen, _ in members))
    order = sorted(members, key=lambda key: screens.index(key[0])) if by_screen else members
    return [rows.iloc[members[key]] for key in order]


def _cases(rows: Any) -> list[str]:
    columns = (rows[key].tolist() for key in ("scenario", "base_scenario", "failures", "role"))
    return [f"{base}\n{out}{role}" if role else name for name, base, out, role in zip(*columns, strict=True)]


def group_labels(groups: list[Any]) -> tuple[list[str], list[str]]:
    """What tells the groups apart, and what is the same in all."""
    parts = [[scenario_label(each) for each in groups], [each["screen"].iloc[0] for each in groups]]
    differing = [each for each in parts if len(set(each)) > 1] or parts[:1]
    return [" · ".join(each) for each in zip(*differing, strict=True)], [e[0] for e in parts if len(set(e)) == 1]


def shared_sampling(result: Result, groups: list[Any]) -> str:
    bases = {name for group in groups for name in group["base_scenario"]}
    samplings = {sampling(each) for each in result.record.scenarios if each.name in bases}
    return samplings.pop() if len(samplings) == 1 else "the grids, durations or steps differ"
