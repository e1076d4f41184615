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


def compute(shared: SharedSky, tile: Tile, check_stop: Callable[[], None] = lambda: None) -> Arrays:
    """The tile's outages and counts. `samples`, if kept, holds the bytes of a Parquet file."""
    reasons = Reasons()
    if shared.searched:
        counts, found = search_tile(shared, tile.sites, tile.times, reasons, check_stop), {}
    else:
        counts, found = _score_every_instant(shared, tile, reasons, check_stop)
    found["reasons"] = np.array(reasons.texts)
    found["runs"], found["scored"] = counts.runs.astype(np.int32), np.array(counts.scored)
    found["in_view"] = _summed(counts.in_view.swapaxes(1, 2), tile.weight)[:, shared.case_loss]
    if counts.critical is not None and counts.critical_counts is not None:
        found["critical"], found["critical_counts"] = _summed(counts.critical, tile.weight), counts.critical_counts
    return found


def _score_every_instant(
    shared: SharedSky, tile: Tile, reasons: Reasons, check_stop: Callable[[], None]
) -> tuple[SiteCounts, Arrays]:
    """The counts, and what else only this way can give."""
    scores, found = score(shared, tile.sites, tile.times, check_stop, reasons), {}
    available = scores.available[shared.series_cell]
    row, first, length = unavailable_runs(available.reshape(-1, len(tile.times)))
    series, site = np.divmod(row, len(tile.sites))
    reason = np.zeros_like(row) if scores.reason is None else scores.reason[shared.series_cell[series], site, first]
    runs = np.stack([row, first + tile.times.start, length, reason])
    counts = SiteCounts(runs, _counts(scores.in_view), scores.scored)
    critical = None
    if len(shared.critical_cells):
        states = scores.available[shared.critical_cells]
        breaks = states[:, :1] & ~states
        critical = np.where(states[:, 0], breaks.sum(axis=1, dtype=np.int16), np.int16(-1))
        instants = np.stack([states.sum(axis=-1), breaks.sum(axis=-1)])
        counts = replace(counts, critical=instants, critical_counts=_counts(critical))
    if shared.weightings:
        found["bounds"] = scores.bounds
    if shared.percentiles:
        # The smallest level that this share of the samples stays within. Interpolating could not take infinity.
        ranks = np.ceil(np.array(shared.percentiles) / 100 * len(tile.times) - 1e-9).astype(int).clip(1) - 1
        found["percentiles"] = np.sort(scores.levels, axis=-1)[..., ranks][:, shared.series_cell]
    if shared.keep_samples:
        found["samples"] = _samples(shared, tile, scores, available, critical, reasons)
    return counts, found


def _counts(values: NDArray[np.int16]) -> np.ndarray:
    """[row, site, value] from [row, site, time]."""
    counts = count_values(values.reshape(-1, values.shape[-1]), max(int(values.max()), 0) + 1)
    return counts.reshape(*values.shape[:2], -1)


def _summed(counts: np.ndarray, weight: NDArray[np.int64]) -> NDArray[np.int64]:
    """Over the last axis, the sites: plainly, and then by area."""
    return np.stack([counts.sum(axis=-1, dtype=np.int64), counts @ weight])


def _samples(
    shared: SharedSky, tile: Tile, scores: Scores, available: np.ndarray, critical: np.ndarray | None, reasons: Reasons
) -> np.ndarray:
    series, site, time = (each.ravel() for each in np.indices(available.shape, np.int32))
    columns = series_columns(shared.series_labels, series) | {
        "location": labels(tile.sites.locations, site),
        "time": timestamps(shared.window.unix_us(time + tile.times.start)),
        "in_view": scores.in_view[shared.case_loss[shared.series_case]].ravel(),
        "available": available.ravel(),
    }
    columns |= {name: each[shared.series_cell].ravel() for name, each in zip(shared.levels, scores.levels, strict=True)}
    if critical is not None:
        unknown = shared.series_critical[series] < 0
        columns["critical"] = pa.array(critical[shared.series_critical].clip(0).ravel(), mask=unknown)
    if shared.reason_column:
        numbers = np.zeros_like(series) if scores.reason is None else scores.reason[shared.series_cell].ravel()
        columns["reason"] = reasons.column(numbers)
    content = pa.BufferOutputStream()
    coded = [name for name in columns if name not in shared.levels]
    pq.write_table(pa.table(columns), content, **OPTIONS, use_dictionary=coded)
    return np.frombuffer(content.getvalue().to_pybytes(), np.uint8)
