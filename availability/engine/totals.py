"""The tables that sum over the locations, made once every tile is in."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...orbits import gps_seconds_from_unix
from ..result.continuity import Continuity
from ..result.parquet import Tables, labels, timestamps
from .accumulator import Accumulator
from .plan import Plan
from .scenario import PlannedScenario, shown
from .tile import station_losses

SERIES = ["scenario", "screen", "phase"]
_BASES = ("availability", "area_weighted_availability")


def write_totals(plan: Plan, accumulators: Sequence[Accumulator], tables: Tables) -> None:
    case_names = [name for each in plan.scenarios for name in each.case_names]
    order = {name: number for number, name in enumerate(case_names)}
    order = {each.name: order[each.case_names[0]] for each in plan.scenarios} | order

    def write(name: str, parts: Iterator[pd.DataFrame], by: str = "scenario") -> pd.DataFrame:
        """In the order of the study's scenarios, which the shared skies do not keep."""
        table = pd.concat(list(parts), ignore_index=True)
        index, names = pd.factorize(table[by])
        table = table.iloc[np.argsort(np.array([order[each] for each in names], int)[index], kind="stable")]
        tables.append(name, {str(key): _column(column) for key, column in table.items()})
        return table

    swept = _swept_columns(plan)
    summary = write("summary", (_summary(each, swept) for each in accumulators))
    write("outage_histogram", map(_histogram, accumulators))
    write("reasons", map(_reasons, accumulators))
    if with_categories := [each for each in accumulators if each.shared.category_series]:
        write("categories", map(_categories, with_categories))
    write("visibility", map(_visibility, accumulators))
    if plan.outputs.critical:
        write("critical_satellites", map(_critical, accumulators))
    if with_stations := [each for each in accumulators if each.stations.size]:
        write("critical_stations", (table for each in with_stations for table in _critical_stations(each)))
    if any(each.cases != [()] or each.states[0].probability is not None for each in plan.scenarios):
        write("failures", iter([pd.DataFrame(_failures(plan, summary, list(swept)))]), "base_scenario")
    _write_tracks(plan, tables)


def track_numbers(plan: Plan) -> dict[PlannedScenario, int]:
    """Scenarios with the same satellites and times share their rows of the tracks."""
    numbers: dict[Any, int] = {}
    return {each: numbers.setdefault((id(each.constellation), each.window), len(numbers)) for each in plan.scenarios}


def _column(column: pd.Series) -> pa.Array:
    return pa.array(column, None if column.dtype.kind in "biuf" else pa.string(), from_pandas=True)


def _named(
    series_labels: Sequence[tuple[str, str, str]], index: np.ndarray, columns: Mapping[str, Any]
) -> pd.DataFrame:
    names = pd.DataFrame(series_labels, columns=SERIES).take(index).reset_index(drop=True)
    return names.assign(**columns)


def _swept_columns(plan: Plan) -> dict[str, dict[str, Any]]:
    """Each swept setting's value by scenario: numbers where all are, else text. `failures` has its column already."""
    columns = {}
    for key, values in plan.outputs.sweep.items():
        plain = all(isinstance(each, bool) for each in values) or all(_is_number(each) for each in values)
        if key != "failures":
            columns[key] = {each.name: each.swept[key] if plain else shown(each.swept[key]) for each in plan.scenarios}
    return columns


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def _summary(totals: Accumulator, swept: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    shared, scenarios = totals.shared, totals.tiled.scenarios
    samples = len(scenarios[0].grid) * len(shared.window)
    series = [(each, case) for each in scenarios for case in each.cases for _ in each.checks]
    by_area = totals.area_available / (totals.area * len(shared.window))
    columns = {
        "samples": samples,
        "available": totals.available,
        "availability": totals.available / samples,
        "outages": totals.outages,
        "longest_outage_s": totals.longest * shared.window.step_s,
        # With equal weights the two figures are the same, and rounding must not part them.
        "area_weighted_availability": by_area if np.ptp(scenarios[0].grid.weight) else totals.available / samples,
        "coverage": totals.area_covered / totals.area,
        "base_scenario": [each.name for each, _ in series],
        "failures": [len(case) for _, case in series],
        "failed": [",".join(case) for _, case in series],
        "step_s": shared.window.step_s,
        "worst_location": totals.worst_location,
        "worst_location_availability": totals.worst_available / len(shared.window),
        **{key: [values[each.name] for each, _ in series] for key, values in swept.items()},
    }
    if span_s := totals.outputs.continuity_s:
        columns |= Continuity(*totals.continuity).columns(span_s, totals.outputs.mtbf_s)
    if totals.weighted:
        columns |= _weighted(totals, columns)
    return _named(shared.series_labels, np.arange(len(series)), columns)


def _weighted(totals: Accumulator, summary: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The summary's columns that are weighted by the probabilities of the states."""
    scenarios, times = totals.tiled.scenarios, len(totals.shared.window.sample_instants)
    plain, by_area = "probability_weighted_availability", "probability_and_area_weighted_availability"
    masked = totals.weighted_columns(plain, summary[_BASES[0]], totals.bounds[0], len(scenarios[0].grid) * times)
    masked |= totals.weighted_columns(by_area, summary[_BASES[1]], totals.bounds[1], totals.area * times)
    columns = {name: values.filled(np.nan) for name, values in masked.items()}
    series_counts = [len(each.cases) * len(each.checks) for each in scenarios]
    unsimulated = np.repeat([_unsimulated(each) for each in scenarios], series_counts)
    if totals.bracketed:
        width = columns[f"{plain}_high"] - columns[f"{plain}_low"]
        unsimulated = np.where(np.isnan(width), unsimulated, width)
    return columns | {"unsimulated_probability": unsimulated}


def _unsimulated(scenario: PlannedScenario) -> float:
    known = [each.probability for each in scenario.states if each.probability is not None]
    return max(1 - math.fsum(known), 0.0) if known else math.nan


def _histogram(totals: Accumulator) -> pd.DataFrame:
    window = totals.shared.window
    keys, counts = totals.durations.merged()
    series, length = np.divmod(keys, len(window) + 1)
    return _named(totals.shared.series_labels, series, {"duration_s": length * window.step_s, "count": counts})


def _reasons(totals: Accumulator) -> pd.DataFrame:
    """Within a series, the reason that cost the most time comes first."""
    outages, instants = totals.by_reason
    texts = np.array(totals.reasons.texts)
    series, reason = np.nonzero(outages)
    order = np.lexsort([texts[reason], -instants[series, reason], series])
    series, reason = series[order], reason[order]
    columns = {
        "reason": texts[reason].astype(object),
        "outages": outages[series, reason],
        "duration_s": instants[series, reason] * totals.shared.window.step_s,
    }
    return _named(totals.shared.series_labels, series, columns)


def _categories(totals: Accumulator) -> pd.DataFrame:
    plain, by_area = totals.categories.swapaxes(1, 2)
    row, measure, category = np.nonzero(plain)
    columns = {
        "measure": np.array(["nic", "nacp"], object)[measure],
        "category": category,
        "samples": plain[row, measure, category],
        "share": plain[row, measure, category] / plain[0, 0].sum(),
        "area_weighted_share": by_area[row, measure, category] / by_area[0, 0].sum(),
    }
    return _named(totals.shared.series_labels, np.array(totals.shared.category_series)[row], columns)


def outages_by_reason(accumulators: Sequence[Accumulator]) -> dict[str, int]:
    """Over all the series, with the commonest first."""
    counts = Counter[str]()
    for totals in accumulators:
        counts.update(dict(zip(totals.reasons.texts, totals.by_reason[0].sum(axis=0).tolist(), strict=True)))
    ranked = sorted(counts.items(), key=lambda each: (-each[1], each[0]))
    return {reason: count for reason, count in ranked if reason and count}


def _visibility(totals: Accumulator) -> pd.DataFrame:
    plain, by_area = totals.in_view
    case, in_view = np.nonzero(plain)
    names = np.array([name for each in totals.tiled.scenarios for name in each.case_names], object)
    columns = {
        "scenario": names[case],
        "in_view": in_view,
        "samples": plain[case, in_view],
        "share": plain[case, in_view] / plain[0].sum(),
        "area_weighted_share": by_area[case, in_view] / by_area[0].sum(),
    }
    return pd.DataFrame(columns)


def _critical(totals: Accumulator) -> pd.DataFrame:
    scenarios, times = totals.tiled.scenarios, len(totals.shared.window)
    samples, satellites = len(scenarios[0].grid) * times, scenarios[0].constellation.satellites
    # In each of these, column 0 has no failure, and the satellites follow.
    (available, broken), (area_available, _) = totals.critical
    names = scenarios[0].constellation.names
    present = [~np.isin(names, each.without) for each in scenarios for _ in each.checks]
    row, index = np.nonzero(present)
    lost = available[row, 0] - available[row, index + 1]
    area_lost = area_available[row, 0] - area_available[row, index + 1]
    columns = {
        "satellite": [satellites[each].name for each in index],
        "slot": [satellites[each].slot or "" for each in index],
        "critical_samples": broken[row, index + 1],
        "availability_without": available[row, index + 1] / samples,
        "availability_loss": lost / samples,
        "area_weighted_availability_loss": area_lost / (totals.area * times),
    }
    table = _named(totals.critical_labels, row, columns)
    table = table.iloc[np.lexsort([-columns["area_weighted_availability_loss"], row])]
    return table.assign(rank=table.groupby(SERIES, sort=False).cumcount() + 1)


def _critical_stations(totals: Accumulator) -> Iterator[pd.DataFrame]:
    samples = len(totals.shared.window.sample_instants)
    plain = totals.stations[0] / (len(totals.tiled.scenarios[0].grid) * samples)
    by_area = totals.stations[1] / (totals.area * samples)
    intact = 0
    for each in station_losses(totals.shared):
        without = slice(intact + 1, intact + len(each.group.checks))
        columns = {
            "station": np.array(each.names, object),
            "availability_without": plain[without],
            "availability_loss": plain[intact] - plain[without],
            "area_weighted_availability_loss": by_area[intact] - by_area[without],
        }
        table = _named(totals.critical_labels, np.full(len(each.names), each.critical_row), columns)
        table = table.sort_values("area_weighted_availability_loss", ascending=False, kind="stable")
        yield table.assign(rank=np.arange(1, len(table) + 1))
        intact = without.stop


def _failures(plan: Plan, summary: pd.DataFrame, swept: list[str]) -> Iterator[dict[str, Any]]:
    states = {(each.name, state.failures): state for each in plan.scenarios for state in each.states}
    keys = ["base_scenario", "screen", "phase", "failures"]
    for _, cases in summary.groupby(keys, sort=False):
        first, ranked = cases.iloc[0], cases["area_weighted_availability"].to_numpy()
        state = states[first["base_scenario"], first["failures"]]
        row = {key: first[key] for key in (*keys, *swept)}
        row |= {"cases": len(cases), "possible_cases": float(min(state.possible, 10**300))}
        picks = {"best": ranked.argmax(), "average": np.abs(ranked - ranked.mean()).argmin(), "worst": ranked.argmin()}
        row |= {name: cases["scenario"].iloc[index] for name, index in picks.items()}
        for base in _BASES:
            values = cases[base].to_numpy()
            mean, margin = values.mean(), _margin(values, state.possible)
            row |= {f"mean_{base}": mean, f"mean_{base}_low": max(mean - margin, 0.0)}
            row |= {f"mean_{base}_high": min(mean + margin, 1.0)}
            row |= {f"{name}_{base}": values[index] for name, index in picks.items()}
        row["longest_outage_s"] = cases["longest_outage_s"].to_numpy().max()
        yield row if state.probability is None else row | {"probability": state.probability}


def _margin(values: np.ndarray, possible: int) -> float:
    """About two standard errors of the mean of a sample drawn without replacement, by Student's t.

    This is a guide and no confidence interval. A few bad cases hold most of the outages, and a sample that lacks them
    has both too high a mean and too small a spread.
    """
    if values.size == possible:
        return 0.0
    from scipy.special import stdtrit

    variance = values.var(ddof=1) / values.size * (1 - values.size / possible)
    return float(stdtrit(values.size - 1, 0.975) * math.sqrt(variance))


def _write_tracks(plan: Plan, tables: Tables) -> None:
    """Enough positions from the first day to draw sky plots and ground tracks without the orbit files."""
    one_of_each = {number: scenario for scenario, number in track_numbers(plan).items()}
    for number, scenario in one_of_each.items():
        constellation, window = scenario.constellation, scenario.window
        offsets_us = np.linspace(0, min(window.duration_s, 86_400), 288, endpoint=False) * 1e6
        unix_us = window.unix_us(np.zeros(1)) + offsets_us.round().astype(np.int64)
        gps_s = gps_seconds_from_unix(unix_us / 1e6)
        positions_m = constellation.positions_m(gps_s).astype(np.float32)
        satellite, time = np.nonzero(constellation.usable(gps_s).T)
        columns = {
            "tracks": np.full(time.size, number),
            "satellite": labels(constellation.names, satellite),
            "slot": labels([each.slot or "" for each in constellation.satellites], satellite),
            "time": timestamps(unix_us[time]),
            **{name: positions_m[time, satellite, axis] for axis, name in enumerate(("x_m", "y_m", "z_m"))},
        }
        tables.append("tracks", columns)
