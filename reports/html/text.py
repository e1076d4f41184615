"""A report's answer and its tables of results, as plain text. The template escapes it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...availability import Comparison, Result
from ...availability.percent import percent
from ...inputs import format_time
from ..figures.spans import elapsed_s, is_pattern
from ..series import BY_AREA, KEYS, Series, least_available, sampling, span_text
from .figures import lead_series, longest_outages

MOST_ROWS, _TOP = 200, 10
_NAMES = {key.capitalize(): key for key in KEYS}
_WEIGHTED = "probability_and_area_weighted_availability"

Column = str | Callable[[Any], str]


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""
    figures: set[int] = field(default_factory=set)
    """The columns that align right."""


def table_of(
    title: str, rows: Any, names: Mapping[str, Column], figures: Mapping[str, Column], note: str = ""
) -> Table:
    """Each column is a key of the rows or a function of one."""
    columns = [*names.values(), *figures.values()]
    cells = [
        [str(row[column]) if isinstance(column, str) else column(row) for column in columns]
        for row in rows[:MOST_ROWS].to_dict("records")
    ]
    if len(rows) > MOST_ROWS:
        note += f" These are the first {MOST_ROWS} of {len(rows):,} rows; gnssavail table exports them all."
    return Table(title, [*names, *figures], cells, note.strip(), set(range(len(names), len(columns))))


def _share(key: str, decimals: int = 3) -> Column:
    return lambda row: percent(row[key], decimals)


def _count(key: str) -> Column:
    return lambda row: f"{row[key]:,}"


def _span(key: str) -> Column:
    return lambda row: span_text(row[key]) if row[key] else "none"


_OUTAGES = {"Outages": _count("outages"), "Longest": _span("longest_outage_s")}


@dataclass(frozen=True)
class Answer:
    headline: str
    tiles: list[tuple[str, str, str]]
    """A figure, what it is, and where it comes from."""
    scope: str
    is_met: bool


def answer(result: Result) -> Answer:
    """Over every row of the summary, failure cases included."""
    summary: Any = result.summary
    required = f"{100 * result.manifest['required_availability']:.10g}%"
    # Coverage ignores locations of no weight, and "every location" must not.
    short = pd.concat(
        part.loc[part["availability"] < result.manifest["required_availability"], KEYS].drop_duplicates()
        for part in result.batches("locations")
    ).drop_duplicates()
    met, count = len(summary) - len(short), len(summary)
    varying = [key for key in KEYS if summary[key].nunique() > 1]

    def named(row: Any) -> str:
        return " · ".join(row[key] for key in varying)

    best, worst = (summary.loc[pick(summary[BY_AREA])] for pick in (pd.Series.idxmax, pd.Series.idxmin))
    longest = summary.loc[summary["longest_outage_s"].idxmax()]
    if not summary["outages"].any():
        headline = "No outage was found: every sample is available."
    elif count == 1:
        headline = f"{best['screen']} is available for {best['phase']} {percent(best[BY_AREA])}% of the time. "
        headline += f"Every location reaches {required}." if met else f"Not every location reaches {required}."
    else:
        kinds = f"{count:,} combinations of {', '.join(varying[:-1])} and {varying[-1]}"
        kinds = kinds if len(varying) > 1 else f"{count:,} {varying[0]}s"
        some = "All" if met == count else f"{met:,} of the" if met else "None of the"
        headline = f"{some} {kinds} reach{'es' * (met <= 1)} {required} availability at every location."
    if count == 1 or best[BY_AREA] == worst[BY_AREA]:
        tiles = [(f"{percent(best[BY_AREA])}%", "availability", "over the area and the time")]
        tiles += [(f"{percent(best['coverage'], 1)}%", "coverage", f"of the area reaches {required}")] * (count == 1)
    else:
        ends = (("highest", best), ("lowest", worst))
        tiles = [(f"{percent(row[BY_AREA])}%", f"{end} availability", named(row)) for end, row in ends]
    if longest["outages"]:
        series = Series.chosen(result, *longest[KEYS])
        outage = longest_outages(series, 1).iloc[0]
        where = " · ".join(filter(None, [named(longest), f"at {outage['location']}"]))
        cut = ", cut short by the study's start or end" * bool(outage["truncated"])
        tiles.append((span_text(longest["longest_outage_s"]), "longest outage", where + cut))
    samplings = list(dict.fromkeys(map(sampling, result.manifest["scenarios"])))
    scope = f"Sampled over {samplings[0]}." if len(samplings) == 1 else "The scenarios differ in grid or times."
    scope += " An outage between the samples can go unseen."
    if result.has("failures") and (result.failures["cases"] < result.failures["possible_cases"]).any():
        scope += " The failure cases are a sample, and worse ones may exist."
    return Answer(headline, tiles, scope, met == count)


def result_tables(result: Result) -> list[Table]:
    summary: Any = result.summary
    required, lead = f"{100 * result.manifest['required_availability']:.10g}%", lead_series(result)
    shares = {"Available (%)": _share(BY_AREA)}
    note = f"Coverage is the share of the area that is available at least {required} of the time."
    if (summary[BY_AREA] != summary["availability"]).any():
        shares = {"By area (%)": _share(BY_AREA), "By sample (%)": _share("availability")}
        note = f"Availability by area weights each location; by sample counts all alike. {note}"
    figures = shares | {"Coverage (%)": _share("coverage", 1)} | _OUTAGES
    tables = [table_of("Availability", summary.loc[summary["failures"] == 0], _NAMES, figures, note)]
    base = _NAMES | {"Scenario": "base_scenario"}
    if result.has("failures"):
        tables.append(_failures(result.failures.loc[result.failures["failures"] > 0], base))
    if _WEIGHTED in summary:
        rows = summary.dropna(subset=_WEIGHTED).drop_duplicates(list(base.values()))
        figures = {"Available (%)": _share(_WEIGHTED), "Not simulated": lambda r: f"{r['unsimulated_probability']:.3g}"}
        note = "The last column is the probability of the states that were not simulated, which count as unavailable."
        tables.append(table_of("Weighted by the states' probabilities", rows, base, figures, note))
    if lead.row["outages"]:
        places = least_available(lead.table("locations"), _TOP)
        figures = {"Latitude (°)": lambda r: f"{r['lat_deg']:z.2f}", "Longitude (°)": lambda r: f"{r['lon_deg']:z.2f}"}
        figures |= {"Available (%)": _share("availability")} | _OUTAGES
        tables.append(table_of("Least available locations", places, {"Location": "location"}, figures, f"{lead}."))
        tables.append(_longest(lead))
    return [each for each in tables if each.rows]


def _failures(rows: Any, names: Mapping[str, Column]) -> Table:
    def cases(row: Any) -> str:
        return f"{row['cases']:,}" + f" of {row['possible_cases']:,.10g}" * (row["cases"] < row["possible_cases"])

    def mean(row: Any) -> str:
        low, middle, high = (percent(row[f"mean_{BY_AREA}{end}"]) for end in ("_low", "", "_high"))
        return middle + f" ({low} to {high})" * (row["cases"] < row["possible_cases"])

    figures = {"Out": "failures", "Cases": cases, "Mean (%)": mean, "Best (%)": _share(f"best_{BY_AREA}")}
    figures |= {"Worst (%)": _share(f"worst_{BY_AREA}"), "Worst case": lambda r: r["worst"].rpartition(" without ")[2]}
    note = "Availability by area." + " A sample's mean has its 95% interval." * bool(
        (rows["cases"] < rows["possible_cases"]).any()
    )
    return table_of("With satellites out", rows, names, figures | {"Longest": _span("longest_outage_s")}, note)


def _longest(lead: Series) -> Table:
    outages = longest_outages(lead, _TOP)
    outages = outages.assign(since_s=elapsed_s(outages["start"], lead.settings))
    start: dict[str, Column] = {"Start (UTC)": lambda row: format_time(row["start"])}
    if is_pattern(lead.settings):
        start = {"Begins after": lambda row: span_text(row["since_s"])}
    figures = start | {"Duration": lambda row: "at least " * row["truncated"] + span_text(row["duration_s"])}
    return table_of("Longest outages", outages, {"Location": "location"}, figures, f"{lead}.")


def comparison_table(change: Comparison, title: str) -> Table:
    def scenario(row: Any) -> str:
        return " to ".join(dict.fromkeys([row["scenario_before"], row["scenario_after"]]))

    figures = {
        "Before (%)": _share(f"{BY_AREA}_before"),
        "After (%)": _share(f"{BY_AREA}_after"),
        "Change (points)": lambda row: f"{100 * row[f'{BY_AREA}_change']:+z.3f}",
        "Locations better": _count("locations_better"),
        "Locations worse": _count("locations_worse"),
    }
    return table_of(title, change.overall, _NAMES | {"Scenario": scenario}, figures)
