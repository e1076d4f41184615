"""Joins a shared sky's tiles, in order, into outages and counts. It holds only one block of sites at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...inputs.arrays import Floats, Integers
from ..result.continuity import Continuity, count_instants
from ..result.parquet import Tables, labels, series_columns, timestamps
from .exact_states import UNIT
from .plan import Plan, TiledSky
from .scoring import Reasons
from .tile import Arrays, Tile, station_losses


class Histogram:
    """How often each whole number has come. Merging takes time, so new ones wait until they outnumber the known."""

    def __init__(self) -> None:
        self._merged = np.empty((2, 0), np.int64)
        self._waiting: list[Integers] = []
        self._waiting_size = 0

    def add(self, values: Integers) -> None:
        self._waiting.append(np.stack(np.unique(values, return_counts=True)))
        self._waiting_size += self._waiting[-1].shape[1]
        if self._waiting_size > self._merged.shape[1]:
            self.merged()

    def merged(self) -> Integers:
        """[2, value]: the distinct values in order, and their counts."""
        both = np.concatenate([self._merged, *self._waiting], axis=1)
        values, counts = both.take(np.argsort(both[0], kind="stable"), axis=1)
        firsts = np.flatnonzero(np.diff(values, prepend=-1))
        self._merged = np.stack([values[firsts], np.add.reduceat(counts, firsts)])
        self._waiting, self._waiting_size = [], 0
        return self._merged


class _Block:
    """What is known so far of one block of sites. A row is series * sites + site."""

    def __init__(self, series: int, sites: int, critical_rows: int, weighted_checks: int) -> None:
        self.unavailable, self.outages, self.longest = np.zeros((3, series * sites), np.int64)
        self.open_runs = np.zeros((4, 0), np.int64)
        """Outages that reach the end of the last tile, and may go on in the next."""
        self.closed_runs: list[Integers] = []
        """Kept only for continuity."""
        self.critical_counts = np.zeros((critical_rows, sites, 1), np.int64)
        self.bounds = np.zeros((2, weighted_checks, sites), np.int64)


class Accumulator:
    """Streams the tables that grow with the grid, and keeps the totals of each series. Times count in instants."""

    def __init__(self, plan: Plan, tiled: TiledSky, tables: Tables) -> None:
        self.tiled, self.shared, self.outputs = tiled, tiled.shared, plan.outputs
        self._tables = tables
        # Every piece of a table must have the same columns, so these go by the whole study.
        self.weighted = any(each.weighted for each in plan.scenarios)
        self.bracketed = any(each.failures.exact for each in plan.scenarios)
        self._series, self._times = len(self.shared.series_labels), len(self.shared.window)

        self.area = self.scored = 0
        self.available, self.outages, self.longest = np.zeros((3, self._series), np.int64)
        self.area_available, self.area_covered = np.zeros((2, self._series), np.int64)
        self.worst_available = np.full(self._series, self._times + 1)
        self.worst_location = np.empty(self._series, object)
        self.durations = Histogram()
        """Of series * (times + 1) + length."""
        self.reasons = Reasons()
        self.by_reason = np.zeros((2, self._series, 1), np.int64)
        """[outages or their instants, series, reason]"""
        self.in_view = np.zeros((2, len(self.shared.case_set), 1), np.int64)
        """[plain or by area, case, satellites in view]"""
        self.categories = np.zeros((2, 2, len(self.shared.category_series), 1), np.int64)
        """[plain or by area, NIC or NACp, series that has them, category]"""
        self.critical = np.zeros((2, 2, *self.shared.critical_evaluations.shape), np.int64)
        """[plain or by area, available or broken, scenario and check, 1 + satellite]"""
        self.stations = np.zeros((2, sum(len(each.group.checks) for each in station_losses(self.shared))), np.int64)
        """[plain or by area, check of each of `station_losses`]: available samples."""
        self.bounds = np.zeros((2, 2, sum(len(each.checks) for each in self.shared.weightings)), object)
        """[plain or by area, low or high, weighted check], in Python's integers, since these sums outgrow NumPy's."""
        self.continuity = np.zeros((len(Continuity._fields), self._series))
        """The fields of `Continuity`, summed over the sites."""

    def add(self, tile: Tile, found: Arrays) -> None:
        if tile.times.start == 0:
            self._block = _Block(self._series, len(tile.sites), self.critical.shape[-2], self.bounds.shape[-1])
        block = self._block
        self.scored += int(found["scored"])
        runs = found["runs"].astype(np.int64)
        runs[3] = self.reasons.numbers(found["reasons"].tolist())[runs[3]]
        self._record(tile, self._closed(runs, tile.times))
        self.in_view = _ragged_sum(self.in_view, found["in_view"])
        if "bounds" in found:
            block.bounds += found["bounds"]
        if "categories" in found:
            self.categories = _ragged_sum(self.categories, found["categories"])
        if "critical" in found:
            self.critical += found["critical"]
            block.critical_counts = _ragged_sum(block.critical_counts, found["critical_counts"])
        if "stations" in found:
            self.stations += found["stations"]
        if "percentiles" in found:
            self._write_percentiles(tile, found["percentiles"])
        if tile.times.stop == self._times:
            self._write_locations(tile)
            if "critical" in found:
                self._write_critical_counts(tile)

    def _closed(self, runs: Integers, times: range) -> Integers:
        """The outages that have ended. One that reaches the end of a tile waits for the next."""
        if len(times) == self._times:
            return runs
        row, first, length, reason = runs
        earlier = self._block.open_runs
        at_start = np.flatnonzero(first == times.start)
        _, ours, theirs = np.intersect1d(row[at_start], earlier[0], assume_unique=True, return_indices=True)
        going_on = at_start[ours]
        first[going_on] = earlier[1, theirs]
        length[going_on] += earlier[2, theirs]
        reason[going_on] = earlier[3, theirs]
        is_open = (first + length == times.stop) & (times.stop < self._times)
        self._block.open_runs = runs[:, is_open]
        return np.concatenate([np.delete(earlier, theirs, axis=1), runs[:, ~is_open]], axis=1)

    def _record(self, tile: Tile, runs: Integers) -> None:
        row, first, length, reason = runs
        block, window = self._block, self.shared.window
        np.add.at(block.unavailable, row, length)
        np.add.at(block.outages, row, 1)
        np.maximum.at(block.longest, row, length)
        if self.outputs.continuity_s:
            block.closed_runs.append(runs)

        series, site = np.divmod(row, len(tile.sites))
        self.durations.add(series * (self._times + 1) + length)
        reasons = len(self.reasons.texts)
        key, size = series * reasons + reason, self._series * reasons
        by_reason = np.stack([np.bincount(key, minlength=size), np.bincount(key, length, size).astype(np.int64)])
        self.by_reason = _ragged_sum(self.by_reason, by_reason.reshape(2, self._series, reasons))
        columns = series_columns(self.shared.series_labels, series) | {
            "location": labels(tile.sites.locations, site),
            "start": timestamps(window.unix_us(first)),
            "end": timestamps(window.unix_us(first + length)),
            "duration_s": length * window.step_s,
            "truncated": (first == 0) | (first + length == self._times),
            "reason": self.reasons.column(reason),
        }
        self._tables.append("outages", columns)

    def _write_locations(self, tile: Tile) -> None:
        block, sites = self._block, tile.sites
        shape = (self._series, len(sites))
        available = self._times - block.unavailable.reshape(shape)
        availability = available / self._times
        self.available += available.sum(axis=1)
        self.outages += block.outages.reshape(shape).sum(axis=1)
        self.longest = np.maximum(self.longest, block.longest.reshape(shape).max(axis=1))
        self.area += int(tile.weight.sum())
        self.area_available += available @ tile.weight
        self.area_covered += (availability >= self.outputs.required_availability) @ tile.weight
        worse = np.flatnonzero(available.min(axis=1) < self.worst_available)
        self.worst_available[worse] = available[worse].min(axis=1)
        self.worst_location[worse] = [sites.locations[at] for at in available[worse].argmin(axis=1)]

        series, site = (each.ravel() for each in np.indices(shape))
        cases = [(each.name, case) for each in self.tiled.scenarios for case in each.cases]
        case = self.shared.series_case[series]
        columns = _located(self.shared.series_labels, series, tile, site) | {
            "samples": np.full(series.size, self._times),
            "available": available.ravel(),
            "availability": availability.ravel(),
            "outages": block.outages,
            "longest_outage_s": block.longest * self.shared.window.step_s,
            **{name: getattr(sites, name)[site] for name in ("height_m", "weight", "cell_lat_deg", "cell_lon_deg")},
            "base_scenario": labels([name for name, _ in cases], case),
            "failures": np.array([len(failed) for _, failed in cases])[case],
            "failed": labels([",".join(failed) for _, failed in cases], case),
        }
        if self.weighted:
            bounds, samples = block.bounds.astype(object), len(self.shared.window.sample_instants)
            self.bounds += np.stack([bounds.sum(axis=-1), bounds @ tile.weight.astype(object)])
            found = self.weighted_columns("probability_weighted_availability", availability, bounds, samples)
            columns |= {name: values.ravel() for name, values in found.items()}
        if span_s := self.outputs.continuity_s:
            continuity = self._continuity(shape, span_s)
            self.continuity += np.reshape(continuity, (-1, *shape)).sum(axis=-1)
            columns |= continuity.columns(span_s, self.outputs.mtbf_s)
        self._tables.append("locations", columns)

    def _continuity(self, shape: tuple[int, int], span_s: int) -> Continuity:
        block = self._block
        row, first, length, _ = np.concatenate(block.closed_runs, axis=1)
        critical = np.full(shape, np.nan)
        has_critical = self.shared.series_critical >= 0
        by_site = block.critical_counts @ np.arange(block.critical_counts.shape[-1])
        critical[has_critical] = by_site[self.shared.series_critical[has_critical]]
        times = np.full(critical.size, self._times)
        span = np.full(critical.size, span_s // self.shared.window.step_s)
        return count_instants(row, first, length, times, span, critical.ravel())

    def weighted_columns(
        self, name: str, availability: Floats, bounds: np.ndarray, total: int
    ) -> dict[str, np.ma.MaskedArray]:
        """`availability` [series, ...] weighted by state, with its bracket if the study has one. Masked if it has none.

        `bounds` is [low or high, weighted check, ...], in `UNIT`s and summed over `total` samples. What was not
        simulated counts as unavailable by either method, so the exact one's figure is its low bound.
        """
        weighted = self._over_cases(availability)
        low, high = np.ma.masked_all((2, *availability.shape))
        exact = self.shared.series_weighted >= 0
        shares = (bounds / (total * UNIT)).astype(float)
        low[exact], high[exact] = shares[:, self.shared.series_weighted[exact]]
        weighted[exact] = low[exact]
        if self.bracketed:
            return {name: weighted, f"{name}_low": low, f"{name}_high": high}
        return {name: weighted}

    def _over_cases(self, availability: Floats) -> np.ma.MaskedArray:
        weighted, first = np.ma.masked_all(availability.shape), 0
        for scenario in self.tiled.scenarios:
            rows = slice(first, first + len(scenario.cases) * len(scenario.checks))
            first = rows.stop
            if scenario.states[0].probability is None:
                continue
            by_case = availability[rows].reshape(len(scenario.cases), -1)
            shares = [(state.probability or 0) / len(state.cases) for state in scenario.states for _ in state.cases]
            # A running sum adds in one order whatever the tile's shape, which a dot product does not.
            total = np.cumsum(by_case * np.array(shares)[:, None], axis=0)[-1].clip(max=1)
            weighted[rows] = np.broadcast_to(total, by_case.shape).reshape(availability[rows].shape)
        return weighted

    def _write_percentiles(self, tile: Tile, values: Floats) -> None:
        """`values` is [level, series, site, percentile]."""
        checks = [check for each in self.tiled.scenarios for _ in each.cases for check in each.checks]
        has_level = np.array([[name in check.levels for check in checks] for name in self.shared.levels])
        wanted = np.broadcast_to(has_level[:, :, None, None], values.shape)
        series, site, level, rank = np.nonzero(wanted.transpose(1, 2, 0, 3))
        columns = _located(self.shared.series_labels, series, tile, site) | {
            "level": labels(self.shared.levels, level),
            "percentile": np.array(self.shared.percentiles, float)[rank],
            "value": values[level, series, site, rank],
        }
        self._tables.append("percentiles", columns)

    def _write_critical_counts(self, tile: Tile) -> None:
        counts = self._block.critical_counts
        row, site, critical = np.nonzero(counts)
        columns = _located(self.critical_labels, row, tile, site)
        self._tables.append("critical_counts", columns | {"critical": critical, "samples": counts[row, site, critical]})

    @property
    def critical_labels(self) -> list[tuple[str, str, str]]:
        """The scenario, screen and phase of each row of `critical`."""
        scenarios = self.tiled.scenarios
        return [(each.name, check.screen.title, check.phase.name) for each in scenarios for check in each.checks]


def _located(names: Sequence[tuple[str, str, str]], series: Integers, tile: Tile, site: Integers) -> dict[str, Any]:
    return series_columns(names, series) | {
        "location": labels(tile.sites.locations, site),
        "lat_deg": tile.sites.lat_deg[site],
        "lon_deg": tile.sites.lon_deg[site],
    }


def _ragged_sum(total: np.ndarray, more: np.ndarray) -> Integers:
    """The sum of two arrays of counts whose last axes may differ in length."""
    both = np.zeros((*total.shape[:-1], max(total.shape[-1], more.shape[-1])), np.int64)
    for each in (total, more):
        both[..., : each.shape[-1]] += each
    return both
