"""A tile is the unit of work: what a thread or a worker computes, and what a broken run keeps."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ...grids import Grid
from ..result.parquet import OPTIONS, labels, series_columns, timestamps
from ..runs import unavailable_runs
from .kernels import count_values
from .reasons import Reasons
from .resolve.tile import search_tile
from .scoring import Scores, SiteCounts, score
from .shared_sky import SharedSky

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Tile:
    number: int
    sites: Grid
    weight: NDArray[np.int64]
    """The sites' areas as whole numbers, so that sums are exact whatever the tiles."""
    times: range
    sample_times: range
    """The instants of its samples, percentiles and exact states."""


def compute(shared: SharedSky, tile: Tile, check_stop: Callable[[], None] = lambda: None) -> Arrays:
    """The tile's outages and counts. `samples`, if kept, holds the bytes of a Parquet file."""
    reasons = Reasons()
    found: Arrays = {}
    if shared.searched:
        counts = search_tile(shared, tile.sites, tile.times, reasons, check_stop)
    elif shared.samples_apart:
        counts = _count(shared, tile, score(shared.outages_only, tile.sites, tile.times, check_stop, reasons))
    else:
        scores = score(shared, tile.sites, tile.times, check_stop, reasons)
        counts, found = _count(shared, tile, scores), _sampled(shared, tile, scores, reasons)
    if shared.samples_apart:
        scores = score(shared, tile.sites, tile.sample_times, check_stop, reasons if shared.keep_samples else None)
        counts, found = replace(counts, scored=counts.scored + scores.scored), _sampled(shared, tile, scores, reasons)
    found["reasons"] = np.array(reasons.texts)
    found["runs"], found["scored"] = counts.runs.astype(np.int32), np.array(counts.scored)
    found["in_view"] = _summed(counts.in_view.swapaxes(1, 2), tile.weight)[:, shared.case_loss]
    if counts.critical is not None and counts.critical_counts is not None:
        found["critical"], found["critical_counts"] = _summed(counts.critical, tile.weight), counts.critical_counts
    return found


def _count(shared: SharedSky, tile: Tile, scores: Scores) -> SiteCounts:
    """The outages and counts of a tile whose every instant has been scored."""
    available = scores.available[shared.series_cell]
    row, first, length = unavailable_runs(available.reshape(-1, len(tile.times)))
    series, site = np.divmod(row, len(tile.sites))
    reason = np.zeros_like(row) if scores.reason is None else scores.reason[shared.series_cell[series], site, first]
    runs = np.stack([row, first + tile.times.start, length, reason])
    counts = SiteCounts(runs, _counts(scores.in_view), scores.scored)
    if not len(shared.critical_cells):
        return counts
    states = scores.available[shared.critical_cells]
    breaks = states[:, :1] & ~states
    instants = np.stack([states.sum(axis=-1), breaks.sum(axis=-1)])
    return replace(counts, critical=instants, critical_counts=_counts(_critical(states)))


def _critical(states: NDArray[np.bool_]) -> NDArray[np.int16]:
    """[row, site, time]: how many single losses break an available sample, and -1 for one that is out anyway."""
    return np.where(states[:, 0], (~states).sum(axis=1, dtype=np.int16), np.int16(-1))


def _sampled(shared: SharedSky, tile: Tile, scores: Scores, reasons: Reasons) -> Arrays:
    """The exact states, percentiles and samples, from the scores at the tile's `sample_times`."""
    found = {}
    if shared.weightings:
        found["bounds"] = scores.bounds
    if shared.percentiles and tile.sample_times:
        # The smallest level that this share of the samples stays within. Interpolating could not take infinity.
        ranks = np.ceil(np.array(shared.percentiles) / 100 * len(tile.sample_times) - 1e-9).astype(int).clip(1) - 1
        found["percentiles"] = np.sort(scores.levels, axis=-1)[..., ranks][:, shared.series_cell]
    if shared.keep_samples:
        found["samples"] = _samples(shared, tile, scores, reasons)
    return found


def _counts(values: NDArray[np.int16]) -> np.ndarray:
    """[row, site, value] from [row, site, time]."""
    counts = count_values(values.reshape(-1, values.shape[-1]), max(int(values.max()), 0) + 1)
    return counts.reshape(*values.shape[:2], -1)


def _summed(counts: np.ndarray, weight: NDArray[np.int64]) -> NDArray[np.int64]:
    """Over the last axis, the sites: plainly, and then by area."""
    return np.stack([counts.sum(axis=-1, dtype=np.int64), counts @ weight])


def _samples(shared: SharedSky, tile: Tile, scores: Scores, reasons: Reasons) -> np.ndarray:
    available, times = scores.available[shared.series_cell], tile.sample_times
    series, site, time = (each.ravel() for each in np.indices(available.shape, np.int32))
    columns = series_columns(shared.series_labels, series) | {
        "location": labels(tile.sites.locations, site),
        "time": timestamps(shared.window.unix_us(times.start + time * times.step)),
        "in_view": scores.in_view[shared.case_loss[shared.series_case]].ravel(),
        "available": available.ravel(),
    }
    columns |= {name: each[shared.series_cell].ravel() for name, each in zip(shared.levels, scores.levels, strict=True)}
    if len(shared.critical_cells):
        critical = _critical(scores.available[shared.critical_cells])
        unknown = shared.series_critical[series] < 0
        columns["critical"] = pa.array(critical[shared.series_critical].clip(0).ravel(), mask=unknown)
    if shared.reason_column:
        numbers = np.zeros_like(series) if scores.reason is None else scores.reason[shared.series_cell].ravel()
        columns["reason"] = reasons.column(numbers)
    content = pa.BufferOutputStream()
    coded = [name for name in columns if name not in shared.levels]
    pq.write_table(pa.table(columns), content, **OPTIONS, use_dictionary=coded)
    return np.frombuffer(content.getvalue().to_pybytes(), np.uint8)
