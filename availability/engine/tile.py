"""A tile is the unit of work: what a thread or a worker computes, and what a broken run keeps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ...geometry.compiled import kernel
from ...geometry.sky import Indices
from ...grids import Grid
from ...inputs.arrays import Flags, Integers
from ..phases import NIC_HPL_M, nacp, nic
from ..result.parquet import OPTIONS, labels, series_columns, timestamps
from ..scene.checks import Check
from ..screens.sbas import Sbas
from .scoring import BATCH, Reasons, Scores, score, score_group, times_at_once, tracks_of
from .shared_sky import CATEGORY_LEVELS, CheckGroup, SharedSky
from .sites import SiteSearch, SiteViews, motion_of

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Tile:
    number: int
    sites: Grid
    weight: Integers
    """The sites' areas as whole numbers, so that sums are exact whatever the tiles."""
    times: range
    sample_times: range
    """The instants of its samples, percentiles and exact states."""


class _Counts(NamedTuple):
    """What a tile holds at each site, whether every instant was scored or the outages were searched for."""

    runs: Integers
    """[4, outage]: series * sites + site, the first instant in the window, the number of instants, and the reason."""
    in_view: np.ndarray
    """[failure set, site, satellites in view]: instants."""
    scored: int
    critical: np.ndarray | None
    """[available or broken, scenario and check, 1 + satellite, site]: instants."""
    critical_counts: np.ndarray | None
    """[scenario and check, site, critical satellites]: available instants."""


def compute(shared: SharedSky, tile: Tile, check_stop: Callable[[], None] = lambda: None) -> Arrays:
    """The tile's outages and counts. `samples`, if kept, holds the bytes of a Parquet file."""
    reasons, found = Reasons(), {}
    if shared.searched:
        counts = _searched(shared, tile, reasons, check_stop)
    elif shared.samples_apart:
        counts = _counted(shared, tile, score(shared.outages_only, tile.sites, tile.times, check_stop, reasons))
    else:
        scores = score(shared, tile.sites, tile.times, check_stop, reasons)
        counts = _counted(shared, tile, scores)
        found = _sampled(shared, tile, scores, reasons)
    scored = counts.scored
    if shared.samples_apart:
        scores = score(shared, tile.sites, tile.sample_times, check_stop, reasons if shared.keep_samples else None)
        found = _sampled(shared, tile, scores, reasons)
        scored += scores.scored

    found["runs"] = counts.runs.astype(np.int32)
    found["reasons"] = np.array(reasons.texts)
    found["scored"] = np.array(scored)
    found["in_view"] = _summed(counts.in_view.swapaxes(1, 2), tile.weight)[:, shared.case_set]
    if counts.critical is not None and counts.critical_counts is not None:
        found["critical"] = _summed(counts.critical, tile.weight)
        found["critical_counts"] = counts.critical_counts
    if station_losses(shared):
        found["stations"] = _summed(count_available(shared, tile.sites, tile.sample_times, check_stop), tile.weight)
    return found


def _summed(counts: np.ndarray, weight: Integers) -> Integers:
    """Over the last axis, the sites: plainly, and then by area."""
    return np.stack([counts.sum(axis=-1, dtype=np.int64), counts @ weight])


def _searched(shared: SharedSky, tile: Tile, reasons: Reasons, check_stop: Callable[[], None]) -> _Counts:
    sites, times = len(tile.sites), tile.times
    motion = motion_of(shared, times)
    views = SiteViews(shared.scene, shared.window, times, motion, tile.sites, shared.events)
    searches = [SiteSearch(views, group, check_stop) for group in shared.groups]
    by_evaluation = np.concatenate([each.outages(reasons) for each in searches], axis=1)
    series, site, first, stop, reason = _outages_of(by_evaluation, shared.series_evaluation)
    runs = np.stack([series * sites + site, first + times.start, stop - first, reason])

    critical = critical_counts = None
    if len(shared.critical_evaluations):
        cases = shared.critical_evaluations.shape[1]
        rows = [_outages_of(by_evaluation, each) for each in shared.critical_evaluations]
        instants, by_number = zip(
            *(_critical_from_outages(each, cases, sites, len(times)) for each in rows), strict=True
        )
        critical, critical_counts = np.stack(instants, axis=1), np.stack(by_number)
    in_view = np.concatenate([each.in_view() for each in searches])
    return _Counts(runs, in_view, sum(each.scored for each in searches), critical, critical_counts)


def _outages_of(by_evaluation: Integers, evaluations: Integers) -> Integers:
    """The outages of these evaluations, each numbered by its place among them."""
    first = np.searchsorted(by_evaluation[0], evaluations)
    stop = np.searchsorted(by_evaluation[0], evaluations, side="right")
    number = np.repeat(np.arange(evaluations.size), stop - first)
    shift = stop - np.cumsum(stop - first)
    outages = by_evaluation.take(np.arange(number.size) + shift[number], axis=1)
    outages[0] = number
    return outages


def _critical_from_outages(outages: Integers, cases: int, sites: int, times: int) -> tuple[Integers, Integers]:
    """One row of `critical` and of `critical_counts`, from the outages with no failure and with each single one.

    The sites' times are laid end to end, and cut wherever an outage of any case begins or ends. In each piece, every
    case is either available or not.
    """
    case, site, first, stop, _ = outages
    first, stop = site * times + first, site * times + stop
    edges = np.unique(np.concatenate([first, stop, times * np.arange(sites + 1)]))
    changes = np.zeros((cases, edges.size), np.int8)
    changes[case, np.searchsorted(edges, first)] += 1
    changes[case, np.searchsorted(edges, stop)] -= 1
    available = changes.cumsum(axis=1, dtype=np.int8)[:, :-1] == 0
    broken = available[0] & ~available

    length, piece_site = np.diff(edges), edges[:-1] // times
    site_starts = np.searchsorted(piece_site, np.arange(sites))
    instants = np.stack([np.add.reduceat(each * length, site_starts, axis=1) for each in (available, broken)])
    counts = np.bincount(piece_site * cases + broken.sum(axis=0), length * available[0], sites * cases)
    return instants, counts.astype(np.int64).reshape(sites, cases)


def _counted(shared: SharedSky, tile: Tile, scores: Scores) -> _Counts:
    """The outages and counts of a tile whose every instant has been scored."""
    available = scores.available[shared.series_evaluation]
    row, first, length = unavailable_runs(available.reshape(-1, len(tile.times)))
    series, site = np.divmod(row, len(tile.sites))
    reason = scores.reason[shared.series_evaluation[series], site, first]
    runs = np.stack([row, first + tile.times.start, length, reason], dtype=np.int64)

    critical = critical_counts = None
    if len(shared.critical_evaluations):
        by_failure = scores.available[shared.critical_evaluations]
        broken = by_failure[:, :1] & ~by_failure
        critical = np.stack([by_failure.sum(axis=-1), broken.sum(axis=-1)])
        critical_counts = _tally(_critical_satellites(by_failure))
    return _Counts(runs, _tally(scores.in_view), scores.scored, critical, critical_counts)


def unavailable_runs(available: Flags) -> tuple[Integers, Integers, Integers]:
    """The row, first sample and length of each run of False in `available` [row, time], in that order."""
    rows, times = available.shape
    # An available sample round every row keeps runs from wrapping, so the changes pair up as starts and ends.
    padded = np.ones(rows * (times + 1) + 1, bool)
    padded[1:].reshape(rows, times + 1)[:, :times] = available
    changes = np.flatnonzero(padded[1:] != padded[:-1])
    row, first = np.divmod(changes[::2], times + 1)
    return row, first, changes[1::2] - changes[::2]


def _critical_satellites(by_failure: Flags) -> NDArray[np.int16]:
    """[row, site, time]: how many single failures break an available sample, and -1 for one that is out anyway."""
    return np.where(by_failure[:, 0], (~by_failure).sum(axis=1, dtype=np.int16), np.int16(-1))


def _tally(values: NDArray[np.int16], size: int | None = None) -> Indices:
    """[row, site, value] from [row, site, time]: how often each value comes. Negative ones are passed over."""
    rows, sites, times = values.shape
    size = size or int(values.max(initial=0)) + 1
    return _count_values(values.reshape(rows * sites, times), size).reshape(rows, sites, size)


@kernel
def _count_values(values: NDArray[np.int16], size: int) -> Indices:
    counts = np.empty((values.shape[0], size), np.int32)
    for row in range(values.shape[0]):
        for value in range(size):
            counts[row, value] = 0
        for column in range(values.shape[1]):
            if values[row, column] >= 0:
                counts[row, values[row, column]] += 1
    return counts


def _sampled(shared: SharedSky, tile: Tile, scores: Scores, reasons: Reasons) -> Arrays:
    """The exact states, percentiles, categories and samples, from the scores at the tile's `sample_times`."""
    found = {}
    if shared.weightings:
        found["bounds"] = scores.bounds
    if shared.percentiles and tile.sample_times:
        # The smallest level that this share of the samples stays within. Interpolating could not take infinity.
        counts = np.ceil(np.array(shared.percentiles) / 100 * len(tile.sample_times) - 1e-9)
        ranks = counts.astype(int).clip(1) - 1
        found["percentiles"] = np.sort(scores.levels, axis=-1)[..., ranks][:, shared.series_evaluation]
    if shared.category_series:
        found["categories"] = _categories(shared, tile, scores)
    if shared.keep_samples:
        found["samples"] = _samples(shared, tile, scores, reasons)
    return found


def _categories(shared: SharedSky, tile: Tile, scores: Scores) -> Integers:
    """[plain or by area, NIC or NACp, series, category]: samples."""
    evaluations = shared.series_evaluation[list(shared.category_series)]
    hpl_m, hfom_m = (scores.levels[shared.levels.index(name), evaluations] for name in CATEGORY_LEVELS)
    counts = [_tally(each.astype(np.int16), len(NIC_HPL_M) + 1) for each in (nic(hpl_m), nacp(hfom_m))]
    return _summed(np.stack(counts).swapaxes(2, 3), tile.weight)


def _samples(shared: SharedSky, tile: Tile, scores: Scores, reasons: Reasons) -> np.ndarray:
    evaluations, times = shared.series_evaluation, tile.sample_times
    available = scores.available[evaluations]
    series, site, time = (each.ravel() for each in np.indices(available.shape, np.int32))
    columns = series_columns(shared.series_labels, series) | {
        "location": labels(tile.sites.locations, site),
        "time": timestamps(shared.window.unix_us(times.start + time * times.step)),
        "in_view": scores.in_view[shared.case_set[shared.series_case]].ravel(),
        "available": available.ravel(),
    }
    for name, values in zip(shared.levels, scores.levels, strict=True):
        columns[name] = values[evaluations].ravel()
    if len(shared.critical_evaluations):
        critical = _critical_satellites(scores.available[shared.critical_evaluations])
        unknown = shared.series_critical[series] < 0
        columns["critical"] = pa.array(critical[shared.series_critical].clip(0).ravel(), mask=unknown)
    columns["reason"] = reasons.column(scores.reason[evaluations].ravel())
    content = pa.BufferOutputStream()
    coded = [name for name in columns if name not in shared.levels]
    pq.write_table(pa.table(columns), content, **OPTIONS, use_dictionary=coded)
    return np.frombuffer(content.getvalue().to_pybytes(), np.uint8)


class StationLosses(NamedTuple):
    """The ground stations of one check of one scenario, for a study that asks what is critical.

    Each loss is a network of its own, whose state has to be worked out at every instant that is scored. So the stations
    are ranked at the study's samples, and not at every second.
    """

    critical_row: int
    """Its row of `SharedSky.critical_evaluations`."""
    names: tuple[str, ...]
    group: CheckGroup
    """The check as it stands, and then without each station."""


@lru_cache(maxsize=8)
def station_losses(shared: SharedSky) -> tuple[StationLosses, ...]:
    found = []
    # The phases of a screen share its networks, and so their states and solutions.
    variants: dict[int, dict[str, Sbas]] = {}
    for row, evaluation in enumerate(shared.critical_evaluations[:, 0].tolist()):
        group = next(each for each in shared.groups if evaluation < each.evaluations.stop)
        number, failure_set = divmod(evaluation - group.first_evaluation, len(group.failed))
        check = group.checks[number]
        if not isinstance(check.screen, Sbas):
            continue
        if screens := variants.setdefault(id(check.screen), check.screen.station_losses()):
            checks = (check, *(Check(screen, check.phase, check.levels) for screen in screens.values()))
            found.append(StationLosses(row, tuple(screens), CheckGroup(checks, group.failed[[failure_set]])))
    return tuple(found)


def count_available(shared: SharedSky, sites: Grid, times: range, check_stop: Callable[[], None]) -> Integers:
    """[check of each of `station_losses`, site]: the available instants among these."""
    groups = [each.group for each in station_losses(shared)]
    counts = np.zeros((sum(len(each.checks) for each in groups), len(sites)), np.int64)
    for early in range(0, len(times), times_at_once(shared)):
        tracks = tracks_of(shared, times[early : early + times_at_once(shared)])
        time_count = tracks.gps_s.size
        for some_sites, sky in shared.scene.skies(sites, tracks, max(BATCH // time_count - 1, 0) | 1):
            available = np.concatenate([score_group(each, sky, (), check_stop).available for each in groups])
            counts[:, some_sites] += available.reshape(len(counts), -1, time_count).sum(axis=-1)
    return counts
