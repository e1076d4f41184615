"""A result as tables for the terminal."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import PurePath
from typing import Any

import pandas as pd

from ..availability import Result
from ..inputs import format_duration
from ..inputs.words import percent
from .output import print_table, printable

_MOST_ROWS = 150
_TOP_SATELLITES = 5


def print_result(result: Result) -> None:
    summary = result.summary
    by_area = bool((summary["availability"] != summary["area_weighted_availability"]).any())
    basis = "area_weighted_availability" if by_area else "availability"
    if plain := summary.loc[summary["failures"] == 0].to_dict("records"):
        _print_summary(plain, by_area, result.manifest["required_availability"])
    if result.has("failures"):
        _print_failures([row for row in result.failures.to_dict("records") if row["failures"]], basis)
    if "unsimulated_probability" in summary:
        _print_weighted(summary, by_area)
        _print_state_models(result.manifest["scenarios"])
    if result.has("critical_satellites"):
        _print_critical(result.critical_satellites, basis)
    if lines := [*_outages_by_reason(result), *_sampling_hint(result)]:
        print(*map(printable, lines), "", sep="\n")
    if result.stand_ins:
        print("Stand-ins:", *(printable(f"- {line}") for line in result.stand_ins), sep="\n")


def print_rows(headings: Sequence[str], rows: Sequence[Sequence[object]], title: str = "") -> None:
    if rows:
        cut = f" (the first {_MOST_ROWS} of {len(rows):,} rows)" if len(rows) > _MOST_ROWS else ""
        print_table(headings, rows[:_MOST_ROWS], (title + cut).strip())


def _outages_by_reason(result: Result) -> list[str]:
    counts = [f"{reason} ({count:,})" for reason, count in result.manifest.get("outages_by_reason", {}).items()]
    return [f"Outages by the reason at their start: {'; '.join(counts)}."] if counts else []


def _sampling_hint(result: Result) -> list[str]:
    """It is given with no outage too, since 100% is the figure that sampling is most likely to flatter."""
    step_s = max((each["step_s"] for each in result.manifest["scenarios"] if not each.get("resolved")), default=1)
    if step_s == 1:
        return []
    step = format_duration(step_s)
    return [f"Outages shorter than the step of {step} can be missed. Add --resolve 1s to time them to the second."]


def _print_summary(rows: list[dict[Any, Any]], by_area: bool, required: float) -> None:
    shares = {"available %": "availability", **({"by area %": "area_weighted_availability"} if by_area else {})}
    cells = [
        [
            *(row[key] for key in ("scenario", "screen", "phase")),
            *(percent(row[key]) for key in shares.values()),
            f"{row['outages']:,}",
            format_duration(row["longest_outage_s"]),
            percent(row["coverage"], 1),
        ]
        for row in rows
    ]
    title = f"Availability. Coverage is the share of the area that is available {100 * required:.10g}% of the time."
    print_rows(["scenario", "screen", "phase", *shares, "outages", "longest", "coverage %"], cells, title)


def _print_failures(rows: list[dict[Any, Any]], basis: str) -> None:
    def case(row: dict[Any, Any], which: str) -> str:
        return f"{percent(row[f'{which}_{basis}'])} {row[which].rpartition(' without ')[2]}"

    def mean(row: dict[Any, Any]) -> str:
        low, middle, high = (percent(row[f"mean_{basis}{end}"]) for end in ("_low", "", "_high"))
        return middle if row["cases"] == row["possible_cases"] else f"{middle} ({low} to {high})"

    cells = [
        [
            *(row[key] for key in ("base_scenario", "screen", "phase", "failures")),
            f"{row['cases']:,}"
            + (f" of {row['possible_cases']:,.10g}" if row["cases"] < row["possible_cases"] else ""),
            mean(row),
            *(case(row, which) for which in ("best", "average", "worst")),
            format_duration(row["longest_outage_s"]),
        ]
        for row in rows
    ]
    title = f"Failures: availability in percent{', by area' if 'area' in basis else ''}."
    if any(row["cases"] < row["possible_cases"] for row in rows):
        title += (
            " A sample's mean comes with about two standard errors. The truth is often lower than that range,"
            " because a sample can lack the few worst cases."
        )
    print_rows(
        ["scenario", "screen", "phase", "out", "cases", "mean", "best", "average", "worst", "longest"], cells, title
    )


def _print_weighted(summary: pd.DataFrame, by_area: bool) -> None:
    key = "probability_and_area_weighted_availability" if by_area else "probability_weighted_availability"
    rows = summary.dropna(subset=key).drop_duplicates(["base_scenario", "screen", "phase"]).to_dict("records")
    bracketed = f"{key}_low" in summary

    def shares(row: dict[Any, Any]) -> list[str]:
        if bracketed and not math.isnan(row[f"{key}_low"]):
            return _bracket(row[f"{key}_low"], row[f"{key}_high"])
        return [percent(row[key]), *[""] * bracketed]

    cells = [
        [row["base_scenario"], row["screen"], row["phase"], *shares(row), f"{row['unsimulated_probability']:.3g}"]
        for row in rows
    ]
    title = f"Weighted by the states' probabilities{' and by area' if by_area else ''}. "
    title += "A state that was not simulated counts as unavailable"
    title += " in the first figure, and as available in the second." if bracketed else "."
    figures = ["at least %", "at most %"] if bracketed else ["available %"]
    print_rows(["scenario", "screen", "phase", *figures, "P(not simulated)"], cells, title)


def _bracket(low: float, high: float) -> list[str]:
    """Rounded outward, so that the printed figures hold the truth too, with decimals enough to tell them apart."""
    decimals = min(max(math.ceil(-math.log10(max(high - low, 1e-9))) - 1, 3), 7)
    scale = 10 ** (decimals + 2)
    ends = (math.floor(Fraction(low) * scale), math.ceil(Fraction(high) * scale))
    return [f"{100 * each / scale:.{decimals}f}" for each in ends]


def _print_state_models(scenarios: Sequence[dict[str, Any]]) -> None:
    def counted(groups: Iterable[tuple[str, Sequence[str]]]) -> str:
        return ", ".join(f"{PurePath(name).name} ({len(satellites)})" for name, satellites in groups) or "none"

    lines = [
        f"Satellites that can fail: {counted((each['name'], each['satellites']) for each in model['pools'])}. "
        f"Taken never to fail: {counted(model['intact'].items())}."
        for scenario in scenarios
        if (model := scenario.get("state_model"))
        and (model["exact"] or scenario["states"][0]["probability"] is not None)
    ]
    if lines:
        print(*map(printable, dict.fromkeys(lines)), "", sep="\n")


def _print_critical(table: pd.DataFrame, basis: str) -> None:
    cells = [
        [
            *(row[key] for key in ("scenario", "screen", "phase", "satellite", "slot")),
            f"{100 * row[f'{basis}_loss']:.3f}",
        ]
        for row in table.loc[table["rank"] <= _TOP_SATELLITES].to_dict("records")
    ]
    headings = ["scenario", "screen", "phase", "satellite", "slot", "points lost"]
    print_rows(headings, cells, "The most critical satellites, by the percentage points that the loss of each costs.")
