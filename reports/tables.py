"""A result as tables of text, the same in the terminal and in the report."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..availability import Result
from ..availability.result.assumptions import level_name, level_text, source_name, with_slots
from ..availability.result.manifest import ScenarioRecord
from ..inputs import format_duration, format_time
from ..inputs.text_table import Column, Table
from ..inputs.words import percent
from .figures.spans import elapsed_s, is_pattern
from .series import (
    BY_AREA,
    CATEGORIES,
    KEYS,
    WEIGHTED,
    Series,
    featured,
    is_weighted,
    least_available,
    sampled_step_s,
    small_percent,
    weighted_rows,
)

_TOP, _TOP_SATELLITES, _TOP_REASONS = 10, 5, 2
_MOST_PHASE_COLUMNS, _FEW_ROWS = 4, 8
_NAMES: dict[str, Column] = {key: key for key in KEYS}
_BASE_NAMES = _NAMES | {"scenario": "base_scenario"}


def result_tables(result: Result) -> list[Table]:
    """The weighted availability and the failure sweeps lead, if the run has them."""
    tables = []
    if is_weighted(result):
        tables.append(_weighted(result))
    if result.has("failures"):
        tables.append(_failures(result))
    tables = [each for each in tables if each.rows]
    tables.append(_availability(result, "Availability with no failure" if tables else "Availability"))
    if result.has("reasons"):
        tables.append(_causes(result))
    if result.record.continuity:
        tables.append(_continuity(result, result.record.continuity))
    if result.has("categories"):
        tables.append(_categories(result))
    if result.has("percentiles"):
        tables.append(_percentiles(result))
    if result.has("critical_satellites"):
        tables.append(_critical(result))
    if result.has("critical_stations"):
        tables.append(_critical_stations(result))
    return [each for each in tables if each.rows]


def detail_tables(result: Result) -> list[Table]:
    """The worst places of the least available series, and the outages of the series that has the longest."""
    if not result.summary["outages"].any():
        return []
    return [_least_available(Series.lowest(result)), _longest(Series.longest(result))]


def share(key: str, decimals: int = 3) -> Column:
    return lambda row: percent(row[key], decimals)


def count(key: str) -> Column:
    return lambda row: f"{row[key]:,}"


def duration(key: str) -> Column:
    return lambda row: format_duration(row[key]) if row[key] else "none"


def bracket(low: float, high: float, sign: str = "") -> str:
    """Two shares in percent, with decimals enough to tell them apart. It is empty without them.

    They are rounded outwards, so that they still hold the true value.
    """
    if math.isnan(low) or math.isnan(high):
        return ""
    needed = math.ceil(-math.log10(max(high - low, 1e-9))) - 1
    decimals = min(max(needed, 3), 7)
    scale = 10 ** (decimals + 2)
    # The inner rounding keeps the error of the product from moving an end by a whole digit.
    ends = (math.floor(round(scale * low, 5)), math.ceil(round(scale * high, 5)))
    return " to ".join(f"{100 * each / scale:{sign}z.{decimals}f}" for each in ends)


def cases_text(cases: int, possible: float) -> str:
    if cases < possible:
        return f"{cases:,} of {possible:,.10g}"
    return f"{cases:,}"


def failed_in(case: str) -> str:
    """The satellites that a failure case is named after."""
    return case.rpartition(" without ")[2]


def named_failures(result: Result, case: str) -> str:
    """Those satellites by name and slot."""
    return ", ".join(with_slots(failed_in(case).split(","), result.scenario_record(case)))


def mean_range(row: Any) -> str:
    """About two standard errors on each side of the mean of a sample of failure cases. Else it is empty."""
    if row["cases"] == row["possible_cases"]:
        return ""
    return " to ".join(percent(row[f"mean_{BY_AREA}_{end}"]) for end in ("low", "high"))


def outage_heading(heading: str, scenarios: Sequence[ScenarioRecord]) -> str:
    return f"sampled {heading}" if sampled_step_s(scenarios) else heading


def _outage_columns(scenarios: Sequence[ScenarioRecord]) -> dict[str, Column]:
    return {
        outage_heading("outages", scenarios): count("outages"),
        outage_heading("longest", scenarios): duration("longest_outage_s"),
    }


def _sampling_note(scenarios: Sequence[ScenarioRecord]) -> str:
    """It is given with no outage too, since 100% is the figure that sampling is most likely to flatter."""
    if step_s := sampled_step_s(scenarios):
        return f" Samples {format_duration(step_s)} apart can miss shorter outages."
    return ""


def _is_by_area(result: Result) -> bool:
    """Whether the locations differ in weight."""
    return bool((result.summary[BY_AREA] != result.summary["availability"]).any())


def _area_note(result: Result) -> str:
    return "Availability is by area." if _is_by_area(result) else ""


def _availability(result: Result, title: str) -> Table:
    rows = result.summary.loc[result.summary["failures"] == 0]
    scenarios = result.record.scenarios
    if _suits_phase_columns(rows):
        figures = {"available %": share(BY_AREA)} | _outage_columns(scenarios)
        return _by_phase(title, rows, figures, _area_note(result) + _sampling_note(scenarios))
    required = f"{100 * result.manifest['required_availability']:.10g}%"
    note = f"Coverage is the share of the area that is available {required} of the time."
    figures = {"available %": share(BY_AREA)}
    if _is_by_area(result):
        figures = {"by area %": share(BY_AREA), "by location %": share("availability")}
    figures |= _outage_columns(scenarios)
    figures["coverage %"] = share("coverage", 1)
    return Table.of(title, rows, _NAMES, figures, note + _sampling_note(scenarios))


def _suits_phase_columns(rows: Any) -> bool:
    """Whether a long table gets at least twice as short with the phases side by side, and not too wide."""
    lines = len(rows.drop_duplicates(["scenario", "screen"]))
    return len(rows) > _FEW_ROWS and 2 * lines <= len(rows) and rows["phase"].nunique() <= _MOST_PHASE_COLUMNS


def _by_phase(title: str, rows: Any, figures: dict[str, Column], note: str) -> Table:
    """A row for each scenario and screen, and under each figure a column for each phase, as in Brown et al. 1993."""
    phases = rows["phase"].unique().tolist()
    lines: dict[tuple[str, str], dict[str, Any]] = {}
    for row in rows.to_dict("records"):
        lines.setdefault((row["scenario"], row["screen"]), {})[row["phase"]] = row
    frame = pd.DataFrame([(*key, own) for key, own in lines.items()], columns=["scenario", "screen", "phases"])

    def in_phase(phase: str, column: Any) -> Column:
        return lambda line: column(line["phases"][phase]) if phase in line["phases"] else ""

    pairs = [(heading, phase) for heading in figures for phase in phases]
    columns = {f"{heading} {phase}": in_phase(phase, figures[heading]) for heading, phase in pairs}
    table = Table.of(title, frame, {"scenario": "scenario", "screen": "screen"}, columns, note)
    return replace(
        table,
        groups=["", "", *(heading for heading, _ in pairs)],
        headings=["scenario", "screen", *(phase for _, phase in pairs)],
    )


def _weighted(result: Result) -> Table:
    rows = weighted_rows(result)
    figures = {"available %": share(WEIGHTED)}
    notes = [_area_note(result), "A state that was not simulated counts as unavailable."]
    if f"{WEIGHTED}_low" in rows:
        figures["bracket %"] = lambda row: bracket(row[f"{WEIGHTED}_low"], row[f"{WEIGHTED}_high"])
        notes.append("The true value is certain to lie within its bracket.")
    figures["P(not simulated)"] = lambda row: f"{row['unsimulated_probability']:.3g}"
    notes += dict.fromkeys(map(_who_can_fail, result.record.scenarios))
    return Table.of("Weighted by the states' probabilities", rows, _NAMES, figures, " ".join(filter(None, notes)))


def _who_can_fail(scenario: ScenarioRecord) -> str:
    model = scenario.state_model
    if not model or not (model["exact"] or scenario.states[0].probability is not None):
        return ""

    def sized(groups: dict[str, Sequence[str]]) -> str:
        return ", ".join(f"{source_name(name)} ({len(satellites)})" for name, satellites in groups.items()) or "none"

    pools = {each["name"]: each["satellites"] for each in model["pools"]}
    return f"Satellites that can fail: {sized(pools)}. Taken never to fail: {sized(model['intact'])}."


def _failures(result: Result) -> Table:
    rows = result.failures.loc[result.failures["failures"] > 0]
    longest = outage_heading("longest", result.record.scenarios)

    def case(role: str) -> Column:
        return lambda row: f"{percent(row[f'{role}_{BY_AREA}'])} {named_failures(result, row[role])}"

    def mean(row: Any) -> str:
        middle = percent(row[f"mean_{BY_AREA}"])
        ends = mean_range(row)
        return f"{middle} ({ends})" if ends else middle

    figures: dict[str, Column] = {
        "out": "failures",
        "cases": lambda row: cases_text(row["cases"], row["possible_cases"]),
        "mean %": mean,
    }
    cases = {f"{role} case %": case(role) for role in ("best", "average", "worst")}
    cases[f"{longest} in any case"] = lambda row: _longest_case(result, row)
    note = _area_note(result)
    if (rows["cases"] < rows["possible_cases"]).any():
        note += (
            " A sample's mean comes with about two standard errors. The truth is often lower than that range,"
            " because a sample can lack the few worst cases."
        )
    return Table.of("With satellites out", rows, _BASE_NAMES, figures, note, remarks=cases)


def _longest_case(result: Result, total: Any) -> str:
    """The longest outage of a row of the failures, with its case, which need not be the least available one."""
    if not total["longest_outage_s"]:
        return "none"
    keys = ["base_scenario", "screen", "phase", "failures"]
    cases = result.summary.loc[(result.summary[keys] == [total[key] for key in keys]).all(axis=1)]
    row = cases.iloc[cases["longest_outage_s"].argmax()]
    return f"{format_duration(row['longest_outage_s'])} {named_failures(result, row['scenario'])}"


def _causes(result: Result) -> Table:
    """For each screen and phase its least available case, and besides every scenario that is never available."""
    rows = result.summary.loc[result.summary["outages"] > 0]
    lowest = rows.groupby(["screen", "phase"], sort=False, observed=True)[BY_AREA].idxmin()
    never = (rows["available"] == 0) & (rows["failures"] == 0)
    rows = rows.loc[rows.index.isin(lowest) | never]
    reasons = result.table("reasons")

    def why(row: Any) -> str:
        return reasons_text(Series.chosen(result, *(row[key] for key in KEYS)), reasons)

    names = _NAMES | {"worst place": "worst_location"}
    figures = {"available there %": share("worst_location_availability")}
    note = "A reason is that at an outage's start, with its share of the time lost."
    if len(rows) < (result.summary["outages"] > 0).sum():
        note = f"For each screen and phase, the least available case. {note}"
    return Table.of("Where and why", rows, names, figures, note, remarks={"reason": why})


def reasons_text(series: Series, reasons: Any) -> str:
    """The main reasons of a series, from a result's table of them, each with its share of the time lost."""
    own = reasons.loc[(reasons[KEYS] == list(series.where.values())).all(axis=1)]
    shares = (own.set_index("reason")["duration_s"] / own["duration_s"].sum()).sort_values(ascending=False)
    if len(shares) == 1:
        return _with_limits(str(shares.index[0]), series)
    texts = []
    for reason, part in shares.iloc[:_TOP_REASONS].items():
        amount = "under 1" if part < 0.01 else "over 99" if part > 0.99 else percent(part, 0)
        texts.append(f"{_with_limits(str(reason), series)} ({amount}%)")
    if len(shares) > _TOP_REASONS:
        texts.append("others")
    return "; ".join(texts)


def _with_limits(reason: str, series: Series) -> str:
    """Such as `VPL over 35 m and EMT over 15 m` for `VPL and EMT over the limit`. Any other reason stays as it is."""
    limits = {level_name(column): level_text(column, limit) for column, limit in series.check.level_limits.items()}
    names = reason.removesuffix(" over the limit").split(" and ")
    if series.check.type in ("arp-fd", "arp-fdi") or not all(name in limits for name in names):
        return reason
    return " and ".join(f"{name} over {limits[name]}" for name in names)


def _continuity(result: Result, span_s: int) -> Table:
    """Of the failure cases, the worst, the average and the best stand for the rest."""

    def risk(key: str) -> Column:
        return lambda row: "always out" if math.isnan(row[key]) else f"{row[key]:.3g}"

    figures = {"operations completed %": share("operation_availability"), "continuity risk": risk("continuity_risk")}
    note = "The risk is the share of the available time that an outage follows within that span."
    if "sudden_failure_risk" in result.summary:
        figures["risk of a sudden failure"] = risk("sudden_failure_risk")
        mtbf = format_duration(result.record.mtbf or 0)
        note += f" A sudden failure is that of a critical satellite, at one in {mtbf} for each."
    rows = featured(result).drop_duplicates(KEYS)
    return Table.of(f"Continuity over {format_duration(span_s)}", rows, _NAMES, figures, note)


def _categories(result: Result) -> Table:
    """A row for each series and measure, and a column for each category that any of them is ever in."""
    table: Any = featured(result).drop_duplicates(KEYS)[KEYS].merge(result.table("categories"))
    table = table.loc[table["samples"] > 0]
    keys = [*KEYS, "measure"]
    rows = table.pivot_table("area_weighted_share", keys, "category", sort=False, observed=True).reset_index()

    def in_category(category: int) -> Column:
        return lambda row: "" if math.isnan(row[category]) else small_percent(row[category])

    figures = {str(each): in_category(each) for each in sorted(set(table["category"]), reverse=True)}
    names = _NAMES | {"category of": lambda row: CATEGORIES[row["measure"]]}
    note = "The percentage of the time in each. The US rule asks for NIC 7 and NACp 8, or higher."
    return Table.of("Categories of ADS-B", rows, names, figures, note)


def _percentiles(result: Result) -> Table:
    """Of the failure cases, the worst, the average and the best stand for the rest."""
    series = featured(result).drop_duplicates(KEYS)
    table: Any = result.table("percentiles", scenario=series["scenario"].unique().tolist())
    table = series[KEYS].merge(table, on=KEYS)
    values = table.groupby([*KEYS, "level", "percentile"], sort=False, observed=True)["value"]
    # The middle location's own value, because a mean of two would not do between infinite levels.
    rows = table.loc[values.idxmax()].assign(median=values.agg(statistics.median_high).to_numpy())

    def level(key: str) -> Column:
        return lambda row: level_text(row["level"], row[key], 4) if math.isfinite(row[key]) else "no level"

    def limit(row: Any) -> str:
        checks = result.scenario_record(row["scenario"]).checks
        check = next(each for each in checks if (each.screen, each.phase) == (row["screen"], row["phase"]))
        return level_text(row["level"], check.level_limits[row["level"]]) if row["level"] in check.level_limits else ""

    names = _NAMES | {"level": lambda row: level_name(row["level"])}
    figures: dict[str, Column] = {
        "percentile": lambda row: f"{row['percentile']:.10g}",
        "limit": limit,
        "median place": level("median"),
        "worst place": level("value"),
    }
    note = "A location's level is within its percentile for that share of the time."
    return Table.of("Percentiles of the levels", rows, names, figures, note, remarks={"which is": "location"})


def _critical(result: Result) -> Table:
    rows = result.critical_satellites.loc[result.critical_satellites["rank"] <= _TOP_SATELLITES]
    names = _NAMES | {"satellite": "satellite", "slot": "slot"}
    figures: dict[str, Column] = {"points lost": lambda row: f"{100 * row[f'{BY_AREA}_loss']:.3f}"}
    note = "By the percentage points of availability that the loss of each costs."
    return Table.of("The most critical satellites", rows, names, figures, note)


def _critical_stations(result: Result) -> Table:
    rows = result.critical_stations.loc[result.critical_stations["rank"] <= _TOP_SATELLITES]
    figures: dict[str, Column] = {"points lost": lambda row: f"{100 * row[f'{BY_AREA}_loss']:z.3f}"}
    note = "By the percentage points of predicted availability that the loss of each costs."
    return Table.of("The most critical ground stations", rows, _NAMES | {"station": "station"}, figures, note)


def _least_available(series: Series) -> Table:
    places = series.table("locations")
    places = least_available(places.loc[places["availability"] < 1], _TOP)
    figures: dict[str, Column] = {
        "latitude (°)": lambda row: f"{row['lat_deg']:z.2f}",
        "longitude (°)": lambda row: f"{row['lon_deg']:z.2f}",
        "available %": share("availability"),
        **_outage_columns([series.settings]),
    }
    return Table.of("Least available locations", places, {"location": "location"}, figures, f"{series}.")


def _longest(series: Series) -> Table:
    outages = series.longest_outages()
    outages = outages.assign(since_s=elapsed_s(outages["start"], series.settings))

    def length(row: Any) -> str:
        text = format_duration(row["duration_s"])
        return f"at least {text}" if row["truncated"] else text

    figures: dict[str, Column] = {"start (UTC)": lambda row: format_time(row["start"])}
    if is_pattern(series.settings):
        figures = {"begins after": lambda row: format_duration(row["since_s"])}
    figures[outage_heading("duration", [series.settings])] = length
    remarks: dict[str, Column] = {}
    if "reason" in outages and outages["reason"].notna().any():
        remarks["reason"] = lambda row: _with_limits(row["reason"], series) if isinstance(row["reason"], str) else ""
    return Table.of("Longest outages", outages, {"location": "location"}, figures, f"{series}.", remarks=remarks)
