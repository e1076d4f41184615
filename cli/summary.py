"""A result as tables for the terminal."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..availability import Result
from ..availability.percent import percent
from ..inputs import format_duration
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
    if result.has("critical_satellites"):
        _print_critical(result.critical_satellites, basis)
    if result.stand_ins:
        print("Stand-ins:", *(printable(f"- {line}") for line in result.stand_ins), sep="\n")


def print_rows(headings: Sequence[str], rows: Sequence[Sequence[object]], title: str = "") -> None:
    if rows:
        cut = f" (the first {_MOST_ROWS} of {len(rows):,} rows)" if len(rows) > _MOST_ROWS else ""
        print_table(headings, rows[:_MOST_ROWS], (title + cut).strip())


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
        title += " A sample's mean has its 95% interval, and worse cases than the sample's worst may exist."
    print_rows(
        ["scenario", "screen", "phase", "out", "cases", "mean", "best", "average", "worst", "longest"], cells, title
    )


def _print_weighted(summary: pd.DataFrame, by_area: bool) -> None:
    key = "probability_and_area_weighted_availability" if by_area else "probability_weighted_availability"
    rows = summary.dropna(subset=key).drop_duplicates(["base_scenario", "screen", "phase"]).to_dict("records")
    cells = [
        [row["base_scenario"], row["screen"], row["phase"], percent(row[key]), f"{row['unsimulated_probability']:.3g}"]
        for row in rows
    ]
    title = f"Weighted by the states' probabilities{' and by area' if by_area else ''}."
    headings = ["scenario", "screen", "phase", "available %", "P(not simulated)"]
    print_rows(headings, cells, f"{title} A state that was not simulated counts as unavailable.")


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
