"""What a report says first: a headline, a few figures and how far they hold. The template escapes the text."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...availability import Result
from ...inputs.words import counted, listed, percent
from ..series import (
    BY_AREA,
    KEYS,
    WEIGHTED,
    WEIGHTED_HERE,
    Series,
    is_weighted,
    sampled_step_s,
    sampling,
    service_area_caution,
    span_text,
    weighted_rows,
)
from ..tables import bracket, cases_text, mean_range, named_failures, outage_heading, reasons_text

Tile = tuple[str, str, str]
"""A figure, what it is, and where it comes from."""

_BASE_KEYS = ["base_scenario", "screen", "phase"]


@dataclass(frozen=True)
class Answer:
    headline: str
    tiles: list[list[Tile]]
    """In rows."""
    scope: str
    cause: str
    """Why the least available series is out. It is empty if that is not known."""
    doubts: list[str]
    """Why the answer could be too optimistic."""
    is_met: bool
    """Whether every location reaches the required availability, beyond doubt."""


def answer(result: Result) -> Answer:
    """A run with states leads with its weighted availability, and one with failures with its hardest sweep."""
    summary: Any = result.summary
    sweep = _hardest_sweep(result)
    tiles = [] if sweep is None else [_sweep_tiles(result, sweep)]
    if is_weighted(result):
        headline, leading, is_met = _weighted(result)
        tiles = [leading, *tiles]
    else:
        short = _short_of_requirement(result, "availability", KEYS)
        headline = _reached(result, summary, len(short))
        is_met = short.empty
        if not summary["outages"].any():
            headline = "No outage was found: every sample is available."
        elif sweep is not None:
            headline = (
                f"With {counted(sweep['failures'], 'satellite')} out, {sweep['screen']} is available for "
                f"{sweep['phase']} {percent(sweep[f'mean_{BY_AREA}'])}% of the time on average. {headline}"
            )
        elif len(summary) == 1:
            headline = f"{_available(summary.iloc[0], BY_AREA)} {headline}"
        tiles = tiles or [_plain_tiles(result)]
    if summary["outages"].any():
        tiles[-1].append(_longest_tile(result))
    doubts = [str(each) for each in result.warnings if each.doubt]
    doubts += filter(None, [service_area_caution(result, summary)])
    return Answer(headline, tiles, _scope(result), _cause(result), doubts, is_met and not doubts)


def _required(result: Result) -> str:
    return f"{100 * result.manifest['required_availability']:.10g}%"


def _available(row: Any, column: str) -> str:
    return f"{row['screen']} is available for {row['phase']} {percent(row[column])}% of the time."


def _named(rows: Any, row: Any, keys: list[str] = KEYS) -> str:
    """By what tells it from the other rows."""
    return " · ".join(row[key] for key in keys if rows[key].nunique() > 1)


def _short_of_requirement(result: Result, column: str, keys: list[str], **where: Any) -> Any:
    """The series in which some location falls short. Coverage would not do, as it ignores locations of no weight."""
    required = result.record.required_availability
    parts = (part.loc[part[column] < required, keys].drop_duplicates() for part in result.batches("locations", **where))
    return pd.concat(parts).drop_duplicates()


def _reached(result: Result, rows: Any, short: int) -> str:
    """How many of the rows reach the requirement everywhere."""
    count, met = len(rows), len(rows) - short
    if count == 1:
        return f"{'Every' if met else 'Not every'} location reaches {_required(result)}."
    names = {"scenario": "case"} if rows["failures"].any() else {}
    varying = [names.get(key, key) for key in KEYS if rows[key].nunique() > 1]
    kinds = f"combinations of {', '.join(varying[:-1])} and {varying[-1]}" if len(varying) > 1 else f"{varying[0]}s"
    some = {count: "All", 0: "Neither of the" if count == 2 else "None of the"}.get(met, f"{met:,} of the")
    verb = "reaches" if met <= 1 else "reach"
    return f"{some} {count:,} {kinds} {verb} {_required(result)} availability at every location."


def _weighted(result: Result) -> tuple[str, list[Tile], bool]:
    rows = weighted_rows(result).assign(failures=0)
    short = _short_of_requirement(result, WEIGHTED_HERE, _BASE_KEYS, scenario=rows["case"].unique().tolist())
    headline = _reached(result, rows, len(short))
    headline = (
        f"{_available(rows.iloc[0], WEIGHTED)} {headline}" if len(rows) == 1 else headline[0].lower() + headline[1:]
    )
    headline = f"Over the constellation's states, {headline}"
    is_met = short.empty
    if len(others := result.summary.loc[result.summary[WEIGHTED].isna()]):
        failing = _short_of_requirement(result, "availability", KEYS, scenario=others["scenario"].unique().tolist())
        headline += f" Without states: {_reached(result, others, len(failing)).lower()}"
        is_met &= failing.empty

    def tile(what: str, row: Any) -> Tile:
        if ends := bracket(row.get(f"{WEIGHTED}_low", float("nan")), row["high"]):
            how = f"certain to lie within {ends}%"
        else:
            how = f"{100 * row['unsimulated_probability']:.3g}% of the probability was not simulated"
        return f"{percent(row[WEIGHTED])}%", what, _joined(_named(rows, row), how)

    if len(rows) == 1:
        return headline, [tile("weighted availability", rows.iloc[0])], is_met
    ends = {"highest": rows[WEIGHTED].argmax(), "lowest": rows[WEIGHTED].argmin()}
    return headline, [tile(f"{end} weighted availability", rows.iloc[n]) for end, n in ends.items()], is_met


def _hardest_sweep(result: Result) -> Any:
    """The row of the failures table with the lowest mean, or None."""
    if not result.has("failures") or (rows := result.failures.loc[result.failures["failures"] > 0]).empty:
        return None
    return rows.iloc[rows[f"mean_{BY_AREA}"].argmin()]


def _sweep_tiles(result: Result, row: Any) -> list[Tile]:
    cases = f"{cases_text(row['cases'], row['possible_cases'])} cases"
    if ends := mean_range(row):
        cases += f", which put it at about {ends}%"
    notes = {
        "best": f"without {named_failures(result, row['best'])}",
        "mean": _joined(_named(result.summary, row, _BASE_KEYS), cases),
        "worst": f"without {named_failures(result, row['worst'])}",
    }
    out = f"with {row['failures']} out"
    return [(f"{percent(row[f'{role}_{BY_AREA}'])}%", f"{role} {out}", note) for role, note in notes.items()]


def _plain_tiles(result: Result) -> list[Tile]:
    summary: Any = result.summary
    best = summary.iloc[summary[BY_AREA].argmax()]
    worst = summary.iloc[summary[BY_AREA].argmin()]
    if best[BY_AREA] != worst[BY_AREA]:
        ends = (("highest", best), ("lowest", worst))
        return [(f"{percent(row[BY_AREA])}%", f"{end} availability", _named(summary, row)) for end, row in ends]
    tiles = [(f"{percent(best[BY_AREA])}%", "availability", "over the area and the time")]
    if len(summary) == 1:
        tiles.append((f"{percent(best['coverage'], 1)}%", "coverage", f"of the area reaches {_required(result)}"))
    return tiles


def _longest_tile(result: Result) -> Tile:
    series = Series.longest(result)
    outage = series.longest_outages().iloc[0]
    where = _joined(_named(result.summary, series.row), f"at {outage['location']}")
    if outage["truncated"]:
        where += ", cut short by the study's start or end"
    what = "longest " + outage_heading("outage", [series.settings])
    # Exact states give an availability and no outages, so theirs may be longer.
    if is_weighted(result) and not result.summary["failures"].any():
        what += " with no failure"
    return span_text(series.row["longest_outage_s"]), what, where


def _joined(*parts: str) -> str:
    return " · ".join(filter(None, parts))


def _cause(result: Result) -> str:
    lowest = Series.lowest(result)
    if not (result.has("reasons") and lowest.row["outages"]):
        return ""
    which = "it" if len(result.summary) == 1 else "the least available case"
    return f"Why {which} is out: {reasons_text(lowest, result.table('reasons'))}."


def _scope(result: Result) -> str:
    scenarios = result.record.scenarios
    samplings = list(dict.fromkeys(map(sampling, scenarios)))
    scope = f"Over {samplings[0]}." if len(samplings) == 1 else "The scenarios differ in grid or times."
    if sampled_step_s(scenarios):
        scope += " An outage between samples can go unseen."
    if result.has("failures") and (result.failures["cases"] < result.failures["possible_cases"]).any():
        scope += " The failure cases are a sample, and worse ones may exist."
    models = (each.state_model or {} for each in scenarios)
    if intact := dict.fromkeys(name for each in models for name in each.get("intact", ())):
        scope += f" No failure of {listed(intact, 4)} is included."
    return scope
