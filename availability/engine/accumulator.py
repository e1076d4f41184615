"""Joins a shared sky's tiles, in order, into outages and counts. It holds only one block of sites at a time."""

from collections import Counter
from typing import Any

import numpy as np

from ..result.parquet import Tables, labels, series_columns, timestamps
from .exact_states import UNIT
from .plan import Plan, TiledSky
from .reasons import Reasons
from .tile import Arrays, Tile


class Accumulator:
    """Streams the tables that grow with the grid, and keeps the totals of each series."""

    def __init__(self, plan: Plan, tiled: TiledSky, tables: Tables) -> None:
        self.tiled, self.shared = tiled, tiled.shared
        self._tables, self._required = tables, plan.outputs.required_availability
        # Every piece of a table must have the same columns, so these go by the whole study.
        self.weighted = any(each.weighted for each in plan.scenarios)
        self.bracketed = any(each.failures.exact for each in plan.scenarios)
        self._series, self._times = len(self.shared.series_cell), len(self.shared.window)
        self.available, self.outages, self.longest, self.area_available, self.area_covered = np.zeros(
            (5, self._series), np.int64
        )
        self.area = self.scored = 0
        self._reasons, self.outages_by_reason = Reasons(), Counter[str]()
        self.bounds = np.zeros((2, 2, sum(len(each.checks) for each in self.shared.weightings)), object)
        """[plain or by area, low or high, weighted check], in Python's integers, since these sums outgrow NumPy's."""
        self.in_view = np.zeros((2, len(self.shared.case_loss), 1), np.int64)
        """[plain or by area, case, satellites in view]"""
        self.critical = np.zeros((2, 2, *self.shared.critical_cells.shape), np.int64)
        """[plain or by area, available or broken, scenario and check, 1 + satellite]"""
        self.histogram = np.zeros((2, 0), np.int64)
        """Distinct values of series * (times + 1) + length, and how often each came."""

    def add(self, tile: Tile, found: Arrays) -> None:
        if tile.times.start == 0:
            self._lost, self._count, self._longest = np.zeros((3, self._series * len(tile.sites)), np.int64)
            self._open = np.zeros((4, 0), np.int64)
            self._critical_counts = np.zeros((len(self.shared.critical_cells), len(tile.sites), 1), np.int64)
            self._bounds = np.zeros((*self.bounds.shape[1:], len(tile.sites)), np.int64)
        self.scored += int(found["scored"])
        self._bounds += found.get("bounds", 0)
        runs = found["runs"].astype(np.int64)
        runs[3] = self._reasons.numbers(found["reasons"].tolist())[runs[3]]
        self._record(tile, *self._closed(runs, tile.times))
        self.in_view = _ragged_sum(self.in_view, found["in_view"])
        if "critical" in found:
            self.critical += found["critical"]
            self._critical_counts = _ragged_sum(self._critical_counts, found["critical_counts"])
        if "percentiles" in found:
            self._write_percentiles(tile, found["percentiles"])
        if tile.times.stop == self._times:
            self._write_locations(tile)
            if "critical" in found:
                self._write_critical_counts(tile)

    def _closed(self, runs: np.ndarray, times: range) -> np.ndarray:
        """The outages that have ended. One that reaches the end of a tile waits for the next."""
        row, first, length, reason = runs
        starting = np.flatnonzero(first == times.start)
        _, ours, theirs = np.intersect1d(row[starting], self._open[0], assume_unique=True, return_indices=True)
        first[starting[ours]] = self._open[1, theirs]
        length[starting[ours]] += self._open[2, theirs]
        reason[starting[ours]] = self._open[3, theirs]
        waiting = (first + length == times.stop) & (times.stop < self._times)
        closed = np.concatenate([np.delete(self._open, theirs, axis=1), runs[:, ~waiting]], axis=1)
        self._open = runs[:, waiting]
        return closed

    def _record(self, tile: Tile, row: np.ndarray, first: np.ndarray, length: np.ndarray, reason: np.ndarray) -> None:
        np.add.at(self._lost, row, length)
        np.add.at(self._count, row, 1)
        np.maximum.at(self._longest, row, length)
        series, site = np.divmod(row, len(tile.sites))
        both = np.concatenate([self.histogram, np.unique(series * (self._times + 1) + length, return_counts=True)], 1)
        keys, index = np.unique(both[0], return_inverse=True)
        self.histogram = np.stack([keys, np.bincount(index, both[1], keys.size).astype(np.int64)])
        window = self.shared.window
        columns = series_columns(self.shared.series_labels, series) | {
            "location": labels(tile.sites.locations, site),
            "start": timestamps(window.unix_us(first)),
            "end": timestamps(window.unix_us(first + length)),
            "duration_s": length * window.step_s,
            "truncated": (first == 0) | (first + length == self._times),
        }
        if self.shared.reason_column:
            columns["reason"] = self._reasons.column(reason)
            counts = zip(self._reasons.texts, np.bincount(reason).tolist(), strict=False)
            self.outages_by_reason.update({text: count for text, count in counts if text and count})
        self._tables.append("outages", columns)

    def _write_locations(self, tile: Tile) -> None:
        sites, shape = tile.sites, (self._series, len(tile.sites))
        available = self._times - self._lost.reshape(shape)
        availability = available / self._times
        self.available += available.sum(axis=1)
        self.outages += self._count.reshape(shape).sum(axis=1)
        self.longest = np.maximum(self.longest, self._longest.reshape(shape).max(axis=1))
        self.area += int(tile.weight.sum())
        self.area_available += available @ tile.weight
        self.area_covered += (availability >= self._required) @ tile.weight

        series, site = (each.ravel() for each in np.indices(shape))
        cases = [(each.name, case) for each in self.tiled.scenarios for case in each.cases]
        case = self.shared.series_case[series]
        columns = self._located(self.shared.series_labels, series, tile, site) | {
            "samples": np.full(series.size, self._times),
            "available": available.ravel(),
            "availability": availability.ravel(),
            "outages": self._count,
            "longest_outage_s": self._longest * self.shared.window.step_s,
            **{name: getattr(sites, name)[site] for name in ("height_m", "weight", "cell_lat_deg", "cell_lon_deg")},
            "base_scenario": labels([name for name, _ in cases], case),
            "failures": np.array([len(failed) for _, failed in cases])[case],
            "failed": labels([",".join(failed) for _, failed in cases], case),
        }
        if self.weighted:
            whole, sampled = self._bounds.astype(object), len(self.shared.window.sample_instants)
            self.bounds += np.stack([whole.sum(axis=-1), whole @ tile.weight.astype(object)])
            found = self.weighted_columns("probability_weighted_availability", availability, whole, sampled)
            columns |= {name: values.ravel() for name, values in found.items()}
        self._tables.append("locations", columns)

    def weighted_columns(
        self, name: str, availability: np.ndarray, bounds: np.ndarray, total: int
    ) -> dict[str, np.ma.MaskedArray]:
        """`availability` [series, ...] weighted by state, with its bracket if the study has one. Masked if it has none.

        `bounds` is [low or high, weighted check, ...], in `UNIT`s and summed over `total` samples. What was not
        simulated counts as unavailable by either method, so the exact one's figure is its low bound.
        """
        weighted, (low, high) = self._over_cases(availability), np.ma.masked_all((2, *availability.shape))
        exact = self.shared.series_weighted >= 0
        low[exact], high[exact] = (bounds / (total * UNIT)).astype(float)[:, self.shared.series_weighted[exact]]
        weighted[exact] = low[exact]
        return {name: weighted} | ({f"{name}_low": low, f"{name}_high": high} if self.bracketed else {})

    def _over_cases(self, availability: np.ndarray) -> np.ma.MaskedArray:
        weighted, first = np.ma.masked_all(availability.shape), 0
        for scenario in self.tiled.scenarios:
            rows = slice(first, first := first + len(scenario.cases) * len(scenario.checks))
            if scenario.states[0].probability is not None:
                each = availability[rows].reshape(len(scenario.cases), -1)
                shares = [(s.probability or 0) / len(s.cases) for s in scenario.states for _ in s.cases]
                # A running sum adds in one order whatever the tile's shape, which a dot product does not.
                total = np.cumsum(each * np.array(shares)[:, None], axis=0)[-1].clip(max=1)
                weighted[rows] = np.broadcast_to(total, each.shape).reshape(availability[rows].shape)
        return weighted

    def _write_percentiles(self, tile: Tile, values: np.ndarray) -> None:
        checks = [check for each in self.tiled.scenarios for _ in each.cases for check in each.checks]
        has = np.array([[name in check.levels for check in checks] for name in self.shared.levels])
        series, site, level, rank = np.nonzero(
            np.broadcast_to(has[:, :, None, None], values.shape).transpose(1, 2, 0, 3)
        )
        columns = self._located(self.shared.series_labels, series, tile, site) | {
            "level": labels(self.shared.levels, level),
            "percentile": np.array(self.shared.percentiles, float)[rank],
            "value": values[level, series, site, rank],
        }
        self._tables.append("percentiles", columns)

    def _write_critical_counts(self, tile: Tile) -> None:
        row, site, critical = np.nonzero(self._critical_counts)
        counts = {"critical": critical, "samples": self._critical_counts[row, site, critical]}
        self._tables.append("critical_counts", self._located(self.critical_labels, row, tile, site) | counts)

    @property
    def critical_labels(self) -> list[tuple[str, str, str]]:
        return [(each.name, c.screen.title, c.phase.name) for each in self.tiled.scenarios for c in each.checks]

    @staticmethod
    def _located(names: Any, series: np.ndarray, tile: Tile, site: np.ndarray) -> dict[str, Any]:
        place = {"lat_deg": tile.sites.lat_deg[site], "lon_deg": tile.sites.lon_deg[site]}
        return series_columns(names, series) | {"location": labels(tile.sites.locations, site)} | place


def _ragged_sum(total: np.ndarray, more: np.ndarray) -> np.ndarray:
    """The sum of two arrays of counts whose last axes may differ in length."""
    both = np.zeros((*total.shape[:-1], max(total.shape[-1], more.shape[-1])), np.int64)
    for each in (total, more):
        both[..., : each.shape[-1]] += each
    return both
