"""The bins, bars and ticks of the outage histogram. This needs no matplotlib."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...availability import Result
from ...availability.result.stored import Choice
from ...inputs import InputError, parse_duration_s
from ..series import KEYS, featured, sampled_step_s, service_area_caution, span_text
from .palette import FILLS
from .selection import MAX_PANELS, Selection
from .sizes import SizeLike, figure_size
from .spans import bin_span_s, duration_unit

TITLE, FLOOR = "Outages by duration", 0.6
_MOST_BINS = 500
# Each is two to three times the one before.
_WIDENING_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400)
_WIDENING_S += tuple(86_400 * first * 10**power for power in range(5) for first in (2, 5, 10))


@dataclass(frozen=True)
class Bins:
    """One panel's. A bin holds the durations above its lower edge and up to its upper one."""

    edges_s: np.ndarray
    counts: np.ndarray
    """[group, bin]"""
    centres: np.ndarray
    width: float
    """Of a bin on the axis."""
    ticks: dict[float, str]
    label: str

    @property
    def right(self) -> float:
        return self.centres[-1] + 0.7 * self.width

    def bars(self, group: int, stacked: bool) -> np.ndarray:
        """The left, right, bottom and top of each of a group's bars."""
        groups, own = len(self.counts), self.counts[group]
        width = 0.84 * self.width / (1 if stacked else groups)
        middles = self.centres + (0 if stacked else (group - (groups - 1) / 2) * width)
        below = self.counts[: group if stacked else 0].sum(axis=0)
        return np.column_stack([middles - width / 2, middles + width / 2, below, below + own])[own > 0]


@dataclass(frozen=True)
class Histogram:
    selection: Selection
    panels: list[Bins]
    stacked: bool
    is_sampled: bool
    caution: str

    @classmethod
    def of(
        cls,
        result: Result,
        scenario: Choice = None,
        screen: Choice = None,
        phase: Choice = None,
        *,
        stacked: bool = False,
        bins: str | float | None = None,
        size: SizeLike = None,
        panels: int = MAX_PANELS,
    ) -> "Histogram":
        """The arguments are those of `plot_outage_histogram`."""
        chosen = Selection.of(
            result, featured(result, scenario, screen, phase), len(FILLS) if scenario else None, panels
        )
        rows = chosen.rows
        table: Any = result.table("outage_histogram", scenario=rows["scenario"].unique().tolist())
        table = table.merge(rows[[*KEYS, "group"]], on=KEYS)
        scenarios = [result.scenario_record(name) for name in rows["base_scenario"].unique()]
        step_s = math.gcd(*(each.step_s for each in scenarios))
        room_in = figure_size(size, chosen.width_in).room_in / chosen.shape(size)[1]
        most = int(min(60, max(6, 19 * (room_in - 0.4) / (1 if stacked else len(chosen.groups)))))
        unit = duration_unit(table["duration_s"].to_numpy().max(initial=10 * step_s) / 2)
        found = []
        for name in chosen.phases:
            own = table.loc[table["phase"] == name]
            group, duration_s, count = (own[key].to_numpy(np.int64) for key in ("group", "duration_s", "count"))
            bin_s = _bin_s(bins, duration_s, count, step_s, most)
            edges_s, *axis = _even(duration_s, bin_s, step_s, unit, room_in) if bin_s else _widening(duration_s, step_s)
            counts = np.zeros((len(chosen.groups), edges_s.size - 1), np.int64)
            np.add.at(counts, (group, np.searchsorted(edges_s, duration_s) - 1), count)
            found.append(Bins(edges_s, counts, *axis))
        return cls(chosen, found, stacked, bool(sampled_step_s(scenarios)), service_area_caution(result, rows))

    @cached_property
    def top(self) -> float:
        """Of the axis of counts."""
        return max(1.5 * max((each.counts.sum(0) if self.stacked else each.counts).max() for each in self.panels), 12)

    @property
    def count_ticks(self) -> dict[int, str]:
        firsts = (1, 2, 5) if self.top < 105 else (1,)
        counts = (first * 10**power for power in range(13) for first in firsts)
        return {each: f"{each:,}" for each in counts if each <= self.top}

    @property
    def count_label(self) -> str:
        outages = "Sampled outages" if self.is_sampled else "Outages"
        return f"{outages} (count, stacked)" if self.stacked else f"{outages} (count)"

    @property
    def keys(self) -> list[str]:
        """The legend's labels. A single series needs none."""
        pairs = zip(self.selection.labels, self.selection.groups, strict=True)
        keys = [label if rows["outages"].any() else f"{label}: no outage" for label, rows in pairs]
        return keys if len(keys) > 1 else []

    def table(self) -> pd.DataFrame:
        rows = []
        for *names, group in self.selection.rows[[*KEYS, "group"]].to_numpy().tolist():
            panel = self.panels[self.selection.phases.index(names[2])]
            bins = zip(panel.edges_s[:-1], panel.edges_s[1:], panel.counts[group], strict=True)
            rows += [(*names, *each) for each in bins]
        return pd.DataFrame(rows, columns=[*KEYS, "longer_than_s", "up_to_s", "outages"])


def _bin_s(asked: str | float | None, duration_s: np.ndarray, count: np.ndarray, step_s: int, most: int) -> int | None:
    """None stands for bins that widen."""
    longest_s = int(duration_s.max(initial=0))
    if asked is None:
        bin_s = bin_span_s(longest_s / most, step_s)
        # A few long outages would leave nearly all the others in one bar.
        crowded = bin_s >= 30 * step_s and count.sum() >= 10 and count[duration_s <= bin_s].sum() > 0.7 * count.sum()
        return None if crowded else bin_s
    if str(asked).strip().lower() == "log":
        return None
    if not (bin_s := parse_duration_s(asked)) or bin_s % step_s:
        cause = f"a bin must be a whole number of the study's steps of {span_text(step_s)}, and {asked} is not"
        raise InputError(cause, kind="bins", subject=str(asked))
    if longest_s / bin_s > _MOST_BINS:
        cause = f"outages of up to {span_text(longest_s)} would need more than {_MOST_BINS} bins of {span_text(bin_s)}"
        raise InputError(f"{cause}. Choose wider ones, or log.", kind="bins", subject=str(asked))
    return int(bin_s)


def _even(duration_s: np.ndarray, bin_s: int, step_s: int, unit: tuple[str, int], room_in: float) -> tuple[Any, ...]:
    """A bin of one duration is centred on it."""
    count = max(math.ceil(duration_s.max(initial=0) / bin_s), 5)
    binned = bin_s > step_s
    tick_s = bin_span_s(count * bin_s / min(10, 1.7 * room_in), bin_s)
    # A panel of seconds may stand beside one of hours.
    name, unit_s = unit if 2 * tick_s % unit[1] == 0 else duration_unit(count * bin_s / 2, tick_s)
    ticks = {each / unit_s: f"{each / unit_s:,.10g}" for each in range(0, count * bin_s + 1, tick_s)}
    centres = (np.arange(count) + (0.5 if binned else 1)) * bin_s / unit_s
    label = f"Duration ({name})"
    if binned:
        label += f", bins of {span_text(bin_s)}"
    return np.arange(count + 1) * bin_s, centres, bin_s / unit_s, ticks, label


def _widening(duration_s: np.ndarray, step_s: int) -> tuple[Any, ...]:
    """The first bin is as wide as the shortest outage needs."""
    edges_s = np.array([each for each in _WIDENING_S if each >= step_s])
    first, last = np.searchsorted(edges_s, (duration_s.min(), duration_s.max()) if duration_s.size else (0, 0))
    edges_s = np.append(0, edges_s[first : max(last + 1, first + 5)])
    # With the unit under the number, there is room to name every edge.
    names = (span_text(each).replace(" ", "\n") if each else "0" for each in edges_s.tolist())
    ticks = dict(enumerate(names))
    return edges_s, np.arange(edges_s.size - 1) + 0.5, 1.0, ticks, "Duration, in widening bins"
