"""Which scenarios, failure cases, screens and phases of two results are set against each other."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...inputs import InputError, warn
from ...inputs.errors import quoted
from ...inputs.words import listed
from ..result.stored import Result

PAIR = ["scenario_before", "scenario_after", "screen", "phase"]
Pairs = list[tuple[str, str]]


def scenario_pairs(first: Result, second: Result | None, before: str | None, after: str | None) -> tuple[Pairs, Pairs]:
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
    old, new = first.scenario(old)["name"], other.scenario(new)["name"]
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


def paired_series(first: Result, second: Result, pairs: Pairs, key: str = "scenario") -> pd.DataFrame:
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


def paired_counts(before: Sequence[int], after: Sequence[int], of_itself: bool) -> list[tuple[int, int]]:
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
