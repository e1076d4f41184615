"""What changes between two scenarios, or between two stored runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...inputs import InputError, check_output, warn, write_atomically
from ...inputs.errors import PathLike, quoted, warnings_given
from ...inputs.words import listed
from ..result.manifest import ScenarioRecord
from ..result.stored import Result

BY_AREA = "area_weighted_availability"
WEIGHTED, WEIGHTED_HERE = "probability_and_area_weighted_availability", "probability_weighted_availability"
"""Over the constellation's states: for the whole area, and at one location."""
UNSIMULATED = "unsimulated_probability"

_FIGURES = ["availability", "outages", "longest_outage_s"]
_PLACE, _CELL = ["location", "lat_deg", "lon_deg"], ["weight", "cell_lat_deg", "cell_lon_deg"]
_SIDES = ("before", "after")
PAIR = ["scenario_before", "scenario_after", "screen", "phase"]
Pairs = list[tuple[str, str]]


@dataclass(frozen=True)
class Comparison:
    """The tables that `compare` gives.

    Each figure has columns that end in `_before`, `_after` and `_change`, which is after less before. Shares run from
    0 to 1. The last three tables are empty unless a side was run with states or with failure cases.
    """

    overall: pd.DataFrame
    """A row for each pair of scenarios or failure cases, screen and phase, with how many locations changed."""
    locations: pd.DataFrame
    """The same for each location that both sides have."""
    durations: pd.DataFrame
    """The count of outages of each duration."""
    weighted: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The availability over the constellation's states. If they were exact, `_low` and `_high` bracket each figure."""
    weighted_locations: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The same for each location that both sides have."""
    failures: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The best, mean and worst availability over the failure cases, for each number of satellites out."""

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write each table as `change_NAME.parquet`. Without `overwrite`, nothing is written if one of them exists."""
        paths = {name: Path(folder, f"change_{name}.parquet") for name in vars(self)}
        for path in paths.values():
            check_output(path, overwrite=overwrite)
        for name, table in vars(self).items():
            # An empty table replaces that of an earlier comparison, which would else pass for part of this one.
            if name in ("overall", "locations", "durations") or len(table) or paths[name].exists():
                write_atomically(paths[name], table.to_parquet(index=False))


def compare(
    first: Result, second: Result | None = None, *, before: str | None = None, after: str | None = None
) -> Comparison:
    """Find what changes between two scenarios, or between two results.

    Without names, the scenarios of two results are paired by their names, or else each must have only one. A single
    result needs no names if it has two scenarios, or one with several numbers of satellites out. Rows are paired by
    screen and phase, or by phase if each side ran one screen. A warning names whatever only one side has.

    Args:
        first: The result that has the earlier scenario.
        second: The result that has the later one. By default it is `first` again.
        before: A scenario or a single failure case of `first`.
        after: A scenario or a single failure case of `second`.

    Returns:
        The changes overall, by location and in outage durations; and, if the runs have them, in the weighted
        availability and in the best, mean and worst failure cases.

    Examples:
        >>> from gnssavail.availability import Study, compare
        >>> study = Study(grid="KJFK", phases="terminal", step="30m", failures=1)
        >>> change = compare(study.run(), study.replace(baro=True).run())
        >>> bool(change.failures["worst_area_weighted_availability_change"].item() > 0)
        True
    """
    with warnings_given():
        bases, cases = _scenario_pairs(first, second, before, after)
        results = (first, second or first)
        rows, base_rows = _paired_series(*results, cases), _paired_series(*results, bases, "base_scenario")
        for old, new in (bases or cases)[:100]:
            _note_differences(results[0].scenario_record(old), results[1].scenario_record(new))
        failures = _failures(results, base_rows)
        if second is None and bases and bases[0][0] == bases[0][1] and len(failures):
            rows, base_rows = rows[:0], base_rows[:0]
        weighted = _weighted(results, base_rows)
    if len(failures) and len(weighted[0]):
        # The weighted availability is then the fair measure, and unlike numbers of satellites out would only distract.
        failures = failures.loc[failures["failures_before"] == failures["failures_after"]]
    if rows.empty and failures.empty and weighted[0].empty:
        cause = "there is nothing to compare: the two sides have no number of satellites out in common"
        raise InputError(cause, kind="nothing-to-compare")

    def sides(name: str) -> list[Any]:
        names = (rows[f"scenario_{side}"].unique().tolist() for side in _SIDES)
        return [result.table(name, scenario=each) for result, each in zip(results, names, strict=True)]

    overall = _joined(rows, [each.summary for each in results], [], [*_FIGURES, BY_AREA, "failures"])
    locations = _joined(rows, sides("locations"), _PLACE, _FIGURES, kept=_CELL)
    durations = _joined(rows, sides("outage_histogram"), ["duration_s"], ["count"], how="outer")
    tables = (_counted(overall, locations["availability_change"]), locations, durations, *weighted, failures)
    return Comparison(*(table.reset_index(drop=True) for table in tables))


def _joined(
    rows: Any, tables: list[Any], keys: list[str], figures: list[str], kept: list[str] | None = None, how: str = "inner"
) -> Any:
    """The figures of both sides and their changes, under the pairs' numbers. `kept` are columns of the first side."""
    kept, parts = kept or [], []
    for table, side in zip(tables, _SIDES, strict=True):
        names = {key: f"{key}_{side}" for key in ("scenario", "screen", *figures)}
        table = table[["scenario", "screen", "phase", *keys, *(kept if side == "before" else ()), *figures]]
        table = rows.merge(table.rename(columns=names), on=[f"scenario_{side}", f"screen_{side}", "phase"])
        parts.append(table.drop(columns=["screen_before", "screen_after"]))
    both = parts[0].merge(parts[1], how, on=["pair", *PAIR, *keys])
    if how == "outer":
        both = both.fillna(0).astype({f"{key}_{side}": np.int64 for key in figures for side in _SIDES})
    both = both.assign(**{f"{key}_change": both[f"{key}_after"] - both[f"{key}_before"] for key in figures})
    ordered = [f"{key}_{end}" for key in figures for end in (*_SIDES, "change")]
    return both.set_index("pair")[[*PAIR, *keys, *kept, *ordered]]


def _counted(overall: Any, change: Any) -> Any:
    """With the counts of locations, from the change at each."""
    chosen = {"locations": change.notna(), "locations_better": change > 0, "locations_worse": change < 0}
    counts = {name: each.groupby("pair").sum().reindex(overall.index, fill_value=0) for name, each in chosen.items()}
    return overall.assign(**{name: each.astype(np.int64) for name, each in counts.items()})


def _weighted(results: tuple[Result, Result], rows: Any) -> tuple[Any, Any]:
    """Overall and by location. A side without states counts as always having all its satellites."""
    if rows.empty or not any(WEIGHTED in each.summary for each in results):
        return pd.DataFrame(), pd.DataFrame()
    summaries = [_weighted_side(each.summary, WEIGHTED, BY_AREA) for each in results]
    overall = _joined(rows, summaries, [], [*_bracketed(WEIGHTED), UNSIMULATED])
    stated = overall[[f"{UNSIMULATED}_{side}" for side in _SIDES]].notna()
    overall = overall.loc[stated.any(axis=1)].drop(columns=f"{UNSIMULATED}_change")
    if overall.empty:
        return pd.DataFrame(), pd.DataFrame()
    if not stated.loc[overall.index].all(axis=None):
        cause = "only one side was run with states, so in the weighted availability the other never loses a satellite."
        warn(cause, kind="states-differ")
    rows = rows.loc[rows["pair"].isin(overall.index)]
    places = [
        _weighted_side(
            result.table("locations", scenario=each["case"].unique().tolist()), WEIGHTED_HERE, "availability"
        )
        for result, each in zip(results, summaries, strict=True)
    ]
    locations = _with_bracket(_joined(rows, places, _PLACE, _bracketed(WEIGHTED_HERE), kept=_CELL), WEIGHTED_HERE)
    overall = _counted(_with_bracket(overall, WEIGHTED), locations[f"{WEIGHTED_HERE}_change"])
    _note_unsimulated(overall)
    return overall, locations


def _bracketed(column: str) -> list[str]:
    return [column, f"{column}_low", f"{column}_high"]


def _weighted_side(table: Any, column: str, plain: str) -> Any:
    """One case's rows of each scenario, under the scenario's name. Every case has the same weighted figures."""
    table = table.reindex(columns=list(dict.fromkeys([*table, *_bracketed(column), UNSIMULATED])))
    stateless = table[column].isna() & (table["scenario"] == table["base_scenario"])
    table.loc[stateless, _bracketed(column)] = np.repeat(table.loc[stateless, [plain]].to_numpy(), 3, axis=1)
    table = table.dropna(subset=column).assign(case=lambda rows: rows["scenario"])
    table = table.drop_duplicates([key for key in ("base_scenario", "screen", "phase", "location") if key in table])
    return table.assign(scenario=table["base_scenario"])


def _with_bracket(table: Any, column: str) -> Any:
    """The change is least if the earlier value was at the top of its bracket and the later one at the bottom."""
    _, low, high = _bracketed(column)
    ends = {
        f"{low}_change": table[f"{low}_after"] - table[f"{high}_before"],
        f"{high}_change": table[f"{high}_after"] - table[f"{low}_before"],
    }
    return table.assign(**ends)


def _note_unsimulated(weighted: Any) -> None:
    """What was not simulated counts as unavailable, so it can make a side look worse than it is."""
    change = weighted[f"{WEIGHTED}_change"]
    hidden = weighted[f"{UNSIMULATED}_before"].where(change > 0, weighted[f"{UNSIMULATED}_after"])
    if (unsure := weighted[f"{WEIGHTED}_low_change"].isna() & (hidden >= change.abs()) & (change != 0)).any():
        cause = (
            f"states with a probability of {100 * hidden[unsure].max():.3g}% were not simulated, which is enough to "
            "reverse a change in the weighted availability. Run both sides with --set states.exact=true."
        )
        warn(cause, kind="unsimulated-states", doubt=True)


def _failures(results: tuple[Result, Result], rows: Any) -> pd.DataFrame:
    if rows.empty or not any(each.has("failures") for each in results):
        return pd.DataFrame()
    sweeps, found = [_sweeps(each) for each in results], []
    for row in rows.to_dict("records"):
        keys = [(row[f"scenario_{side}"], row[f"screen_{side}"], row["phase"]) for side in _SIDES]
        old, new = (sweep[key] for sweep, key in zip(sweeps, keys, strict=True))
        for counts in _paired_counts(sorted(old), sorted(new), results[0] is results[1] and keys[0] == keys[1]):
            record = {key: row[key] for key in PAIR}
            for key, value in old[counts[0]].items():
                later = new[counts[1]][key]
                record |= {f"{key}_before": value, f"{key}_after": later}
                if key.endswith(("availability", "_s")):
                    record[f"{key}_change"] = later - value
            found.append(record)
    return pd.DataFrame(found)


def _sweeps(result: Result) -> dict[tuple[str, str, str], dict[int, dict[str, Any]]]:
    """By scenario, screen and phase, and then by the number out. A plain scenario is one case with none out."""
    shares = [f"{role}_{BY_AREA}" for role in ("best", "mean", "worst")]
    sweeps: dict[tuple[str, str, str], dict[int, dict[str, Any]]] = {}
    plain = result.summary.loc[result.summary["failures"] == 0]
    plain = plain.assign(cases=1, possible_cases=1.0, best=plain["scenario"], worst=plain["scenario"])
    plain = plain.assign(**dict.fromkeys(shares, plain[BY_AREA]))
    keys = ["failures", "cases", "possible_cases", *shares, "longest_outage_s", "best", "worst"]
    for table in (plain, *([result.failures] if result.has("failures") else [])):
        for row in table.to_dict("records"):
            own = sweeps.setdefault((row["base_scenario"], row["screen"], row["phase"]), {})
            own[row["failures"]] = {key: row[key] for key in keys}
    return sweeps


def _note_differences(old: ScenarioRecord, new: ScenarioRecord) -> None:
    if (old.grid, old.locations) != (new.grid, new.locations):
        cause = f"the grids differ ({old.grid}, {new.grid}): only the locations in both are compared one by one."
        warn(cause, kind="grids-differ")
    if (old.duration_s, old.step_s) != (new.duration_s, new.step_s):
        cause = "the durations or steps differ, so the counts and lengths of outages are not like for like."
        warn(cause, kind="windows-differ")


def _scenario_pairs(first: Result, second: Result | None, before: str | None, after: str | None) -> tuple[Pairs, Pairs]:
    """The pairs of scenarios, and those of rows of the summary, where each failure case is a row.

    The first list is empty if the user named a single failure case.
    """
    other = second or first
    ours, theirs = (each.summary["base_scenario"].unique().tolist() for each in (first, other))
    if second is not None and not (before or after):
        shared = set(other.summary["scenario"])
        cases = [(name, name) for name in first.summary["scenario"].unique() if name in shared]
        if bases := [(name, name) for name in ours if name in theirs]:
            if alone := [name for name in (*ours, *theirs) if (name, name) not in bases]:
                cause = f"only one side has {listed(alone)}, so that is not compared. Pair it by --before and --after."
                warn(cause, kind="not-compared", subject=", ".join(alone))
            return bases, cases
        if cases:
            return [], cases
    old, new = _named(first, second, before, after, ours, theirs)
    old, new = first.scenario_record(old).name, other.scenario_record(new).name
    if old not in ours or new not in theirs:
        return [], [(old, new)]
    # A failure case is named after its scenario, and the rest of the name says which satellites are out.
    endings = [_endings(first, old), _endings(other, new)]
    shared = [each for each in endings[0] if each in endings[1]]
    return [(old, new)], [(old + each, new + each) for each in ([""] if "" in shared else shared)]


def _named(
    first: Result, second: Result | None, before: str | None, after: str | None, ours: list[str], theirs: list[str]
) -> tuple[str, str]:
    rows = first.summary["scenario"].unique().tolist()
    if second is None and not (before or after):
        for names in (rows, ours):
            if len(names) == 2:
                return names[0], names[1]
        if len(ours) == 1 and first.summary["failures"].nunique() > 1:
            return ours[0], ours[0]
    if second is None:
        # Within one result, `after` alone is set against the first scenario.
        old = before or (ours[0] if len(ours) == 1 or after else None)
        new = after
    else:
        # Between two results, one name serves for both sides.
        old = before or (ours[0] if len(ours) == 1 else after)
        new = after or (theirs[0] if len(theirs) == 1 else before)
    if old is None or new is None or (second is None and len(rows) == 1):
        found = listed(dict.fromkeys(map(quoted, [*ours, *theirs, *rows])), 12)
        cause = f"name two scenarios to compare, as --before and --after, or give two results. Found: {found}"
        raise InputError(cause, kind="nothing-to-compare")
    return old, new


def _endings(result: Result, base: str) -> dict[str, None]:
    names = result.summary.loc[result.summary["base_scenario"] == base, "scenario"]
    return dict.fromkeys(name.removeprefix(base) for name in names)


def _paired_series(first: Result, second: Result, pairs: Pairs, key: str = "scenario") -> pd.DataFrame:
    """A numbered row for each pair, screen and phase. `key` is the summary's column that has the pairs' names."""
    rows = pd.DataFrame(pairs, columns=["scenario_before", "scenario_after"], dtype=first.summary[key].dtype)
    old, new = (
        rows.merge(
            result.summary.loc[:, [key, "screen", "phase"]]
            .drop_duplicates()
            .rename(columns={key: f"scenario_{side}", "screen": f"screen_{side}"})
        )
        for result, side in ((first, "before"), (second, "after"))
    )
    rows = old.merge(new, on=["scenario_before", "scenario_after", "phase"])
    same = rows["screen_before"] == rows["screen_after"]
    if same.any() or old["screen_before"].nunique() > 1 or new["screen_after"].nunique() > 1:
        rows = rows.loc[same]
    if pairs and rows.empty:
        cause = "there is nothing to compare: the two sides ran no screen for the same phase"
        raise InputError(cause, kind="nothing-to-compare")
    left = [
        each for side, own in (("before", old), ("after", new)) for each in _checks(own, side) - _checks(rows, side)
    ]
    if names := [f"{screen} for {phase}" for screen, phase in sorted(left)]:
        cause = f"only one side ran {listed(names, 4)}, so that is not compared."
        warn(cause, kind="not-compared", subject=", ".join(names))
    screens = zip(rows["screen_before"], rows["screen_after"], strict=True)
    return rows.assign(screen=[a if a == b else f"{a} to {b}" for a, b in screens], pair=range(len(rows)))


def _checks(rows: Any, side: str) -> set[tuple[str, str]]:
    return set(zip(rows[f"screen_{side}"], rows["phase"], strict=True))


def _paired_counts(before: Sequence[int], after: Sequence[int], of_itself: bool) -> list[tuple[int, int]]:
    """Which numbers of satellites out are compared. Equal ones are, and a side with one alone meets all the other's.

    A scenario that is compared with itself shows what each further failure costs.
    """
    if of_itself:
        return [(before[0], each) for each in before[1:]]
    pairs = [(each, each) for each in before if each and each in after]
    if not pairs and min(len(before), len(after)) == 1:
        return [(old, new) for old in before for new in after if old or new]
    if alone := sorted(each for each in {*before} ^ {*after} if each):
        counts = listed([str(each) for each in alone])
        cause = f"only one side has the cases with {counts} satellites out, so they are not compared."
        warn(cause, kind="not-compared", subject="failures")
    return pairs
