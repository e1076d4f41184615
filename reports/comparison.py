"""A comparison as tables of text, the same in the terminal and in the report."""

from typing import Any

from ..availability import Comparison, Result
from ..availability.result.assumptions import assumptions
from ..availability.whatif.comparison import BY_AREA, PAIR, UNSIMULATED, WEIGHTED, WEIGHTED_HERE
from ..inputs import format_duration
from ..inputs.text_table import Column, Table
from .tables import bracket, cases_text, count, failed_in, share

_TOP = 10
_SIDES = ("before", "after")
_DURATION_EDGES_S = (60, 300, 900, 1800, 3600, 7200, 14_400)
_NAMES: dict[str, Column] = dict(zip((*_SIDES, "screen", "phase"), PAIR, strict=True))
_COUNTS = {"better": count("locations_better"), "worse": count("locations_worse")}
_REST = "compare --out stores them all"


def comparison_tables(change: Comparison) -> list[Table]:
    """The weighted availability and the failure sweeps lead. Of their many cases, only the most changed are listed."""
    summarised = len(change.weighted) or len(change.failures)

    def plain(table: Any) -> Any:
        return table.merge(change.overall.loc[change.overall["failures_before"] == 0, PAIR]) if summarised else table

    figures = _shares(BY_AREA) | _OUTAGES | _COUNTS
    which = " with no satellite out" if summarised else ""
    title = f"Availability by area{which}"
    note = "The last two columns count the locations that got better and worse."
    tables = [*_weighted(change.weighted), *_failures(change.failures)]
    tables.append(Table.of(title, plain(change.overall), _NAMES, figures, note, rest=_REST))
    if summarised:
        cases = _most_changed(change.overall.loc[change.overall["failures_before"] > 0], BY_AREA)
        tables.append(Table.of("The failure cases that change most", cases, _NAMES, figures))
    names = _NAMES | {"location": "location"}
    if len(change.weighted):
        places = _most_changed(change.weighted_locations, WEIGHTED_HERE)
        title = "The locations that change most"
        tables.append(Table.of(title, places, names, _shares(WEIGHTED_HERE), "By the weighted availability."))
    else:
        places = _most_changed(plain(change.locations), "availability")
        tables.append(Table.of("The locations that change most", places, names, _shares("availability") | _OUTAGES))
    tables.append(_durations(plain(change.durations), which))
    return [each for each in tables if each.rows]


def changed_assumptions(first: Result, second: Result, change: Comparison) -> list[tuple[str, str]]:
    """A label and a text for each assumption that the two sides do not share."""
    tables = [each for each in (change.weighted, change.failures) if len(each)] or [change.overall]
    lines = []
    for result, side in zip((first, second), _SIDES, strict=True):
        names = list(dict.fromkeys(name for each in tables for name in each[f"scenario_{side}"]))
        lines.append(assumptions([result.scenario_record(name) for name in names[:50]]))
    labels = dict.fromkeys(label for each in lines for label, _ in each)
    return [
        (label, f"{side}: {text}")
        for label in labels
        for side, own, other in zip(_SIDES, lines, lines[::-1], strict=True)
        for its, text in own
        if its == label and (its, text) not in other
    ]


def _names(table: Any) -> dict[str, Column]:
    """For a wide table, in which a name that is the same on both sides stands once."""
    if (table["scenario_before"] != table["scenario_after"]).any():
        return _NAMES
    return {"scenario": "scenario_before", "screen": "screen", "phase": "phase"}


def _both(key: str, text: Any) -> Column:
    return lambda row: " to ".join(text(row[f"{key}_{side}"]) for side in _SIDES)


_OUTAGES = {"outages": _both("outages", "{:,}".format), "longest": _both("longest_outage_s", format_duration)}


def _shares(key: str) -> dict[str, Column]:
    sides = {f"{side} %": share(f"{key}_{side}") for side in _SIDES}
    return sides | {"points": lambda row: f"{100 * row[f'{key}_change']:+z.3f}"}


def _most_changed(table: Any, key: str) -> Any:
    size = table[f"{key}_change"].abs()
    return table.loc[size[size > 0].nlargest(_TOP).index]


def _weighted(table: Any) -> list[Table]:
    if table.empty:
        return []
    figures, notes = _shares(WEIGHTED), []
    for end, heading in (*((side, f"{side}, bracket") for side in _SIDES), ("change", "points, bracket")):
        low, high = f"{WEIGHTED}_low_{end}", f"{WEIGHTED}_high_{end}"
        if (table[high] > table[low]).any():
            sign = "+" if end == "change" else ""
            figures[heading] = lambda row, low=low, high=high, sign=sign: bracket(row[low], row[high], sign)
            notes = ["The true value is certain to lie within its bracket."]
    if table[f"{WEIGHTED}_low_change"].isna().any():
        figures["P(not simulated)"] = _both(UNSIMULATED, lambda each: f"{each:.3g}" if each > 0 else "0")
        notes.append("A state that was not simulated counts as unavailable.")
    title = "Availability weighted by the states' probabilities and by area"
    return [Table.of(title, table, _names(table), figures | _COUNTS, " ".join(notes), rest=_REST)]


def _failures(table: Any) -> list[Table]:
    if table.empty:
        return []

    def once(text: Any) -> Column:
        return lambda row: " to ".join(dict.fromkeys(text(row, side) for side in _SIDES))

    def case(row: Any, side: str) -> str:
        shown = row["role"] != "mean" and row[f"failures_{side}"]
        return failed_in(row[f"{row['role']}_{side}"]) if shown else ""

    def figure(column: Any) -> Column:
        return lambda row: column(row | {f"own_{end}": row[f"{row['role']}_{BY_AREA}_{end}"] for end in ends})

    ends = (*_SIDES, "change")
    rows = table.loc[table.index.repeat(3)].assign(role=["best", "mean", "worst"] * len(table))
    names = _names(table) | {"out": once(lambda row, side: str(row[f"failures_{side}"]))}
    names["cases"] = once(lambda row, side: cases_text(row[f"cases_{side}"], row[f"possible_cases_{side}"]))
    figures = {heading: figure(column) for heading, column in _shares("own").items()}
    figures |= {f"failed {side}": lambda row, side=side: case(row, side) for side in _SIDES}
    sampled = any((table[f"cases_{side}"] < table[f"possible_cases_{side}"]).any() for side in _SIDES)
    note = "Some cases are a sample, so their mean is an estimate and worse cases may exist." if sampled else ""
    title = "Availability by area in the best, mean and worst failure case"
    return [Table.of(title, rows, names | {"case": "role"}, figures, note, rest=_REST)]


def _durations(durations: Any, which: str) -> Table:
    edges_s = _DURATION_EDGES_S[0 if (durations["duration_s"] < _DURATION_EDGES_S[0]).any() else 1 :]
    bands = [*(f"to {format_duration(edge)}" for edge in edges_s), "longer"]
    band = sum(durations["duration_s"] > edge for edge in edges_s)
    counts = {
        f"{side} {number}": durations[f"count_{side}"].where(band == number, 0)
        for side in _SIDES
        for number in range(len(bands))
    }
    rows = durations.assign(**counts).groupby(PAIR, sort=False)[list(counts)].sum().reset_index()
    figures = {name: lambda r, n=n: f"{r[f'before {n}']:,} / {r[f'after {n}']:,}" for n, name in enumerate(bands)}
    return Table.of(f"Outages by duration{which}, before and after", rows, _NAMES, figures, rest=_REST)
