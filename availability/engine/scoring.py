"""Every cell of a shared sky, for some locations and times."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...geometry import Sky, Tracks
from ...grids import Grid
from .exact_states import weigh
from .kernels import distinct_losses
from .reasons import Codes, Reasons
from .search import verdicts
from .shared_sky import CheckMatrix, SharedSky

BATCH = 8200
"""Geometries in one call to a screen: enough to hide Python's overhead, few enough to stay in the cache.

Rows whose length is a multiple of a large power of two compete for the same few cache sets, and cost a fifth more.
So this is not 8192, and a batch has an odd number of sites.
"""


@dataclass(frozen=True)
class SiteCounts:
    """What a tile holds at each site, whether every instant was scored or the outages were searched for."""

    runs: np.ndarray
    """[4, outage]: series * sites + site, the first instant in the window, the number of instants, and the reason."""
    in_view: np.ndarray
    """[loss, site, satellites in view]: instants."""
    scored: int
    critical: np.ndarray | None = None
    """[available or broken, scenario and check, 1 + satellite, site]: instants."""
    critical_counts: np.ndarray | None = None
    """[scenario and check, site, critical satellites]: available instants."""


@dataclass
class Scores:
    available: NDArray[np.bool_]
    """[cell, site, time]"""
    in_view: NDArray[np.int16]
    """[loss, site, time]"""
    levels: NDArray[np.float64]
    """[level, cell, site, time]; infinite where a screen has no such level."""
    bounds: NDArray[np.int64]
    """[low or high, weighted check, site]: availability weighted by state, in `UNIT`s and summed over the times."""
    reason: Codes | None
    """[cell, site, time], if a screen gives reasons: at each outage's first sample, or at all if samples are kept."""
    scored: int = 0
    """How many geometries the screens were given."""


def times_at_once(shared: SharedSky) -> int:
    """How many times are propagated together: few enough for their positions to stay in the L2 cache."""
    return max(64, min(512, 16_384 // max(len(shared.absent), 1)))


def score(
    shared: SharedSky, sites: Grid, times: range, check_stop: Callable[[], None], reasons: Reasons | None = None
) -> Scores:
    shape = (len(sites), len(times))
    losses = sum(len(each.lost) for each in shared.matrices)
    scores = Scores(
        np.empty((shared.cells, *shape), bool),
        np.empty((losses, *shape), np.int16),
        np.full((len(shared.levels), shared.cells, *shape), np.inf),
        np.zeros((2, sum(len(each.checks) for each in shared.weightings), len(sites)), np.int64),
        np.zeros((shared.cells, *shape), np.int32) if reasons and shared.explained else None,
    )
    span = times_at_once(shared)
    places = (sites.lat_deg, sites.lon_deg, sites.height_m, sites.masks_deg(shared.mask_deg))
    for early in range(0, len(times), span):
        tracks = tracks_of(shared, times[early : early + span])
        together = max(BATCH // tracks.gps_s.size - 1, 0) | 1
        for some, sky in tracks.in_batches(*places, together, horizons=sites.horizons):
            for each in shared.matrices:
                available, in_view, levels, scored = _score_matrix(each, sky, shared.levels, check_stop)
                scores.scored += scored
                where, block = (some, slice(early, early + span)), (-1, tracks.gps_s.size)
                cells = slice(each.first_cell, each.first_cell + each.cells)
                scores.available[cells, *where] = available.reshape(each.cells, *block)
                scores.in_view[each.first_loss : each.first_loss + len(each.lost), *where] = in_view.reshape(
                    len(each.lost), *block
                )
                if reasons and scores.reason is not None and each.explained:
                    wanted = ~scores.available[cells, *where]
                    if not shared.keep_samples:
                        wanted[..., 1:] &= scores.available[cells, *where][..., :-1]
                    scores.reason[cells, *where] = _explain(each, sky, wanted, reasons)
                if shared.levels:
                    scores.levels[:, cells, *where] = levels.reshape(len(shared.levels), each.cells, *block)
            if shared.weightings:
                bounds, counts = zip(*(weigh(each, sky, check_stop) for each in shared.weightings), strict=True)
                joined = np.concatenate(bounds, axis=1)
                scores.bounds[..., some] += joined.reshape(*joined.shape[:2], -1, tracks.gps_s.size).sum(axis=-1)
                scores.scored += sum(counts)
    return scores


@lru_cache(maxsize=24)
def tracks_of(shared: SharedSky, times: range) -> Tracks:
    gps_s = shared.window.gps_s(np.arange(times.start, times.stop, times.step))
    usable = shared.constellation.usable(gps_s) & ~shared.absent
    return Tracks(shared.roster, gps_s, shared.constellation.positions_m(gps_s), usable)


def _score_matrix(
    work: CheckMatrix, sky: Sky, level_names: tuple[str, ...], check_stop: Callable[[], None]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Available [check, loss, sample], in view [loss, sample], levels [level, check, loss, sample] and geometries."""
    if len(work.lost) == 1 and not work.lost.any():
        check_stop()
        return *_judge(work, sky, level_names), len(sky)
    geometry, samples, losses = distinct_losses(sky.satellite, sky.count, *work.members, work.lost.shape[1])
    parts = []
    for first in range(0, samples.size, BATCH):
        check_stop()
        some = slice(first, first + BATCH)
        parts.append(_judge(work, sky.reduced(samples[some], losses[some], work.lost), level_names))
    index = geometry.astype(np.intp)
    available, in_view, levels = (
        np.concatenate(each, axis=-1).take(index, axis=-1) for each in zip(*parts, strict=True)
    )
    return available, in_view, levels, samples.size


def _explain(work: CheckMatrix, sky: Sky, wanted: NDArray[np.bool_], reasons: Reasons) -> Codes:
    """The reasons for the `wanted` ones of [cell, site, time]."""
    found = np.zeros((len(work.checks), len(work.lost), len(sky)), np.int32)
    for number in work.explained:
        losses, samples = np.array(np.nonzero(wanted.reshape(found.shape)[number]), np.int32)
        for first in range(0, samples.size, BATCH):
            loss, sample = losses[first : first + BATCH].copy(), samples[first : first + BATCH].copy()
            found[number, loss, sample] = reasons.ask(work.checks[number], sky.reduced(sample, loss, work.lost))
    return found.reshape(wanted.shape)


def _judge(work: CheckMatrix, sky: Sky, level_names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    available = np.empty((len(work.checks), len(sky)), bool)
    levels = np.full((len(level_names), *available.shape), np.inf)
    for number, check in enumerate(work.checks):
        if level_names:
            verdict = check.screen.evaluate(sky, check.phase)
            flags = verdict.available
            for name in set(check.levels).intersection(level_names):
                levels[level_names.index(name), number] = np.where(
                    np.isnan(verdict.levels[name]), np.inf, verdict.levels[name]
                )
        else:
            flags = check.screen.available(sky, check.phase)
        available[number] = verdicts(check.screen, flags, len(sky))
    return available, sky.count.astype(np.int16), levels
