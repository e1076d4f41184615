"""What changes between two scenarios, or between two stored runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...inputs import InputError, warn, write_atomically
from ...inputs.errors import PathLike
from ..store.result import Result

_FIGURES = ["availability", "outages", "longest_outage_s"]
_PLACE = ["location", "lat_deg", "lon_deg"]
_PAIR = ["scenario_before", "scenario_after", "screen", "phase"]


@dataclass(frozen=True)
class Comparison:
    """Each figure has columns that end in `_before`, `_after` and `_change`, which is after less before."""

    overall: pd.DataFrame
    """By scenarios, screen and phase, with how many locations got better and worse."""
    locations: pd.DataFrame
    """For each location that both have."""
    durations: pd.DataFrame
    """The count of outages of each duration."""

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write `change_overall.parquet`, `change_locations.parquet` and `change_durations.parquet`."""
        for name, table in vars(self).items():
            write_atomically(Path(folder, f"change_{name}.parquet"), table.to_parquet(index=False), overwrite=overwrite)


def compare(
    first: Result, second: Result | None = None, *, before: str | None = None, after: str | None = None
) -> Comparison:
    """Set the scenario `before` of `first` against the scenario `after` of `second`, or of `first` again.

    With no names, two results are paired by their scenarios' names, or else by their only scenario each. One result
    needs no names if it has two scenarios. Rows pair by screen and phase, or by phase if each side ran one screen.
    """
    pairs = _scenario_pairs(first, second, before, after)
    second = second or first
    rows = _paired_series(first, second, pairs)
    for old, new in pairs[:100]:
        _note_differences(first.scenario(old), second.scenario(new))

    def sides(name: str, keys: list[str], figures: list[str], how: str, kept: tuple[str, ...] = ()) -> pd.DataFrame:
        tables = []
        for result, side in ((first, "before"), (second, "after")):
            table = result.table(name, scenario=rows[f"scenario_{side}"].unique().tolist())
            names = {key: f"{key}_{side}" for key in ("scenario", "screen", *figures)}
            table = table[["scenario", "screen", "phase", *keys, *(kept if side == "before" else ()), *figures]]
            table = rows.merge(table.rename(columns=names), on=[f"scenario_{side}", f"screen_{side}", "phase"])
            tables.append(table.drop(columns=["screen_before", "screen_after"]))
        both = tables[0].merge(tables[1], how, on=["pair", *_PAIR, *keys])
        if how == "outer":
            both = both.fillna(0).astype({f"{key}_{side}": np.int64 for key in figures for side in ("before", "after")})
        both = both.assign(**{f"{key}_change": both[f"{key}_after"] - both[f"{key}_before"] for key in figures})
        ordered = [f"{key}_{end}" for key in figures for end in ("before", "after", "change")]
        return both.set_index("pair")[[*_PAIR, *keys, *kept, *ordered]]

    overall = sides("summary", [], [*_FIGURES, "area_weighted_availability"], "inner")
    locations = sides("locations", _PLACE, _FIGURES, "inner", ("weight", "cell_lat_deg", "cell_lon_deg"))
    change = locations["availability_change"]
    for name, chosen in (
        ("locations", change.notna()),
        ("locations_better", change > 0),
        ("locations_worse", change < 0),
    ):
        overall[name] = chosen.groupby("pair").sum().reindex(overall.index, fill_value=0).astype(np.int64)
    durations = sides("outage_histogram", ["duration_s"], ["count"], "outer")
    return Comparison(*(table.reset_index(drop=True) for table in (overall, locations, durations)))


def _scenario_pairs(
    first: Result, second: Result | None, before: str | None, after: str | None
) -> list[tuple[str, str]]:
    ours, theirs = (each.summary["scenario"].unique().tolist() for each in (first, second or first))
    if second is None and not (before or after) and len(ours) == 2:
        return [(ours[0], ours[1])]
    if second is not None and not (before or after) and (shared := set(ours) & set(theirs)):
        return [(name, name) for name in ours if name in shared]
    old = before or (ours[0] if len(ours) == 1 or (second is None and after) else after if second else None)
    new = after or (theirs[0] if len(theirs) == 1 else before if second else None)
    if old is None or new is None or (second is None and len(ours) == 1):
        names = list(dict.fromkeys([*ours, *theirs]))
        listed = "; ".join(names[:12]) + ("; ..." if len(names) > 12 else "")
        raise InputError(
            f"name two scenarios to compare, as --before and --after, or give two results. Found: {listed}"
        )
    return [(first.scenario(old)["name"], (second or first).scenario(new)["name"])]


def _paired_series(first: Result, second: Result, pairs: list[tuple[str, str]]) -> pd.DataFrame:
    rows = pd.DataFrame(pairs, columns=["scenario_before", "scenario_after"])
    old, new = (
        rows.merge(result.summary[["scenario", "screen", "phase"]], left_on=f"scenario_{side}", right_on="scenario")
        .drop(columns="scenario")
        .rename(columns={"screen": f"screen_{side}"})
        for result, side in ((first, "before"), (second, "after"))
    )
    rows = old.merge(new, on=["scenario_before", "scenario_after", "phase"])
    same = rows["screen_before"] == rows["screen_after"]
    if same.any() or old["screen_before"].nunique() > 1 or new["screen_after"].nunique() > 1:
        rows = rows.loc[same]
    if rows.empty:
        raise InputError("there is nothing to compare: the two sides ran no screen for the same phase")
    names = zip(rows["screen_before"], rows["screen_after"], strict=True)
    return rows.assign(screen=[a if a == b else f"{a} to {b}" for a, b in names], pair=range(len(rows)))


def _note_differences(old: dict[str, Any], new: dict[str, Any]) -> None:
    if (old["grid"], old["locations"]) != (new["grid"], new["locations"]):
        warn(f"the grids differ ({old['grid']}, {new['grid']}): only the locations in both are compared one by one.")
    if (old["duration_s"], old["step_s"]) != (new["duration_s"], new["step_s"]):
        warn("the durations or steps differ, so the counts and lengths of outages are not like for like.")
