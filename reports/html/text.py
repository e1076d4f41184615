"""A report's tables of results, as plain text. The template escapes it."""

from typing import Any

from ...availability import Result
from ...inputs import format_time
from ..figures.spans import elapsed_s, is_pattern
from ..series import BY_AREA, KEYS, WEIGHTED, Series, is_weighted, least_available, span_text, weighted_rows
from ..text_tables import Column, Table, bracket, cases_text, count, failed_in, share, table_of
from .figures import lead_series, longest_outages

_TOP = 10
_NAMES: dict[str, Column] = {key.capitalize(): key for key in KEYS}


def _longest_text(row: Any) -> str:
    return span_text(row["longest_outage_s"]) if row["longest_outage_s"] else "none"


_OUTAGES = {"Outages": count("outages"), "Longest": _longest_text}


def result_tables(result: Result) -> list[Table]:
    """The weighted availability and the failure sweeps lead, if the run has them."""
    summary: Any = result.summary
    required, lead = f"{100 * result.manifest['required_availability']:.10g}%", lead_series(result)
    tables = [_weighted(weighted_rows(result))] if is_weighted(result) else []
    if result.has("failures"):
        tables.append(_failures(result.failures.loc[result.failures["failures"] > 0]))
    shares = {"Available (%)": share(BY_AREA)}
    note = f"Coverage is the share of the area that is available at least {required} of the time."
    if (summary[BY_AREA] != summary["availability"]).any():
        shares = {"By area (%)": share(BY_AREA), "By sample (%)": share("availability")}
        note = f"Availability by area weights each location; by sample counts all alike. {note}"
    figures = shares | {"Coverage (%)": share("coverage", 1)} | _OUTAGES
    title = "Availability" + " with no failure" * bool(tables)
    tables.append(table_of(title, summary.loc[summary["failures"] == 0], _NAMES, figures, note))
    if lead.row["outages"]:
        places = least_available(lead.table("locations"), _TOP)
        figures = {"Latitude (°)": lambda r: f"{r['lat_deg']:z.2f}", "Longitude (°)": lambda r: f"{r['lon_deg']:z.2f}"}
        figures |= {"Available (%)": share("availability")} | _OUTAGES
        tables.append(table_of("Least available locations", places, {"Location": "location"}, figures, f"{lead}."))
        tables.append(_longest(lead))
    return [each for each in tables if each.rows]


def _weighted(rows: Any) -> Table:
    figures, note = {"Available (%)": share(WEIGHTED, 4)}, "Availability by area."
    if f"{WEIGHTED}_low" in rows:
        figures["Bracket (%)"] = lambda row: bracket(row[f"{WEIGHTED}_low"], row[f"{WEIGHTED}_high"])
        note += " The true value is certain to lie within its bracket."
    figures["Not simulated"] = lambda row: f"{row['unsimulated_probability']:.3g}"
    note += " The last column is the probability of the states that were not simulated, which count as unavailable."
    return table_of("Weighted by the states' probabilities", rows, _NAMES, figures, note)


def _failures(rows: Any) -> Table:
    figures: dict[str, Column] = {
        "Out": "failures",
        "Cases": lambda row: cases_text(row["cases"], row["possible_cases"]),
        **{f"{role.capitalize()} (%)": share(f"{role}_{BY_AREA}") for role in ("best", "mean", "worst")},
        "Worst case": lambda row: failed_in(row["worst"]),
        "Longest": _longest_text,
    }
    note = "Availability by area."
    if (rows["cases"] < rows["possible_cases"]).any():
        note += (
            " Where the cases are a sample, the mean is an estimate, which tends to be too high if rare cases are bad."
        )
    return table_of("With satellites out", rows, _NAMES | {"Scenario": "base_scenario"}, figures, note)


def _longest(lead: Series) -> Table:
    outages = longest_outages(lead, _TOP)
    outages = outages.assign(since_s=elapsed_s(outages["start"], lead.settings))
    start: dict[str, Column] = {"Start (UTC)": lambda row: format_time(row["start"])}
    if is_pattern(lead.settings):
        start = {"Begins after": lambda row: span_text(row["since_s"])}
    figures = start | {"Duration": lambda row: "at least " * row["truncated"] + span_text(row["duration_s"])}
    if "reason" in outages and outages["reason"].notna().any():
        figures["Reason"] = lambda row: row["reason"] if isinstance(row["reason"], str) else ""
    return table_of("Longest outages", outages, {"Location": "location"}, figures, f"{lead}.")
