"""Every evaluation of a shared sky at some sites and instants, and the reasons for those that fail."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ...geometry import Sky, Tracks
from ...geometry.sky import Indices
from ...grids import Grid
from ...inputs import InputError
from ...inputs.arrays import Flags, Floats, Integers
from ..scene.checks import Check
from ..screens.base import Screen
from .exact_states import weigh
from .search import verdicts
from .shared_sky import CheckGroup, SharedSky

BATCH = 8200
"""Geometries in one call to a screen: enough to hide Python's overhead, few enough to stay in the cache.

Rows whose length is a multiple of a large power of two compete for the same few cache sets, and cost a fifth more.
So this is not 8192, and a batch has an odd number of sites.
"""
_MANY_SATELLITES = 1000


class Reasons:
    """Why samples are out. Texts travel as numbers, in the order in which they were met. Number 0 is no reason."""

    def __init__(self) -> None:
        self._numbers = {"": 0}

    @property
    def texts(self) -> list[str]:
        return list(self._numbers)

    def numbers(self, texts: Iterable[str]) -> Indices:
        return np.array([self._numbers.setdefault(each, len(self._numbers)) for each in texts], np.int32)

    def ask(self, check: Check, sky: Sky) -> Indices:
        """[sample]: the number of the reason that a check's screen gives, or that its levels give if it cannot say."""
        screen = check.screen
        given = screen.reasons(sky, check.phase)
        if given is None:
            given = Screen.reasons(screen, sky, check.phase)
        given = np.asarray(given, object)
        index, texts = pd.factorize(given.ravel(), use_na_sentinel=False)
        if given.shape != (len(sky),) or not all(isinstance(each, str) for each in texts):
            cause = f"the screen {screen.title} must give one text for each sample as its reasons"
            raise InputError(cause, kind="bad-screen", subject=screen.title)
        return self.numbers(texts)[index]

    def column(self, numbers: np.ndarray) -> pa.Array:
        """A column of text, which is null where there is no reason."""
        indices = pa.array(numbers.astype(np.int32), mask=numbers == 0)
        return pa.DictionaryArray.from_arrays(indices, pa.array(self.texts, pa.string()))


@dataclass
class Scores:
    available: Flags
    """[evaluation, site, time]"""
    in_view: NDArray[np.int16]
    """[failure set, site, time]"""
    levels: Floats
    """[level, evaluation, site, time]; infinite where a screen has no such level."""
    bounds: Integers
    """[low or high, weighted check, site]: availability weighted by state, in `UNIT`s and summed over the times."""
    reason: Indices
    """[evaluation, site, time], if asked for: at each outage's first sample, or at all of them if samples are kept."""
    scored: int = 0
    """How many geometries the screens were given."""


def times_at_once(shared: SharedSky) -> int:
    """How many times are propagated together: few enough for their positions to stay in the L2 cache."""
    return max(64, min(512, 16_384 // max(shared.satellites, 1)))


def _batch(shared: SharedSky, sites: Grid) -> int:
    """Screens that can go straight from the orbits to a verdict keep little in the cache, and take more at once."""
    if shared.satellites > _MANY_SATELLITES:  # A sky's memory grows with the satellites in view.
        return BATCH * _MANY_SATELLITES // shared.satellites
    only_verdicts = not (shared.levels or shared.weightings or sites.horizons)
    if only_verdicts and all(each.shortcuts and not each.has_failures for each in shared.groups):
        return BATCH * min(check.screen.batch_factor for each in shared.groups for check in each.checks)
    return BATCH


@lru_cache(maxsize=24)
def tracks_of(shared: SharedSky, times: range) -> Tracks:
    return shared.scene.tracks(shared.window.gps_s(np.arange(times.start, times.stop, times.step)))


def score(
    shared: SharedSky, sites: Grid, times: range, check_stop: Callable[[], None], reasons: Reasons | None = None
) -> Scores:
    """Score every site at every one of these instants, a batch at a time."""
    shape = (len(sites), len(times))
    weighted_checks = sum(len(each.checks) for each in shared.weightings)
    scores = Scores(
        available=np.empty((shared.evaluations, *shape), bool),
        in_view=np.empty((shared.groups[-1].sets.stop, *shape), np.int16),
        levels=np.full((len(shared.levels), shared.evaluations, *shape), np.inf),
        bounds=np.zeros((2, weighted_checks, len(sites)), np.int64),
        reason=np.zeros((shared.evaluations, *shape), np.int32),
    )
    for early in range(0, len(times), times_at_once(shared)):
        some_times = slice(early, early + times_at_once(shared))
        tracks = tracks_of(shared, times[some_times])
        time_count = tracks.gps_s.size
        odd_site_count = max(_batch(shared, sites) // time_count - 1, 0) | 1
        for some_sites, sky in shared.scene.skies(sites, tracks, odd_site_count):
            block = (len(sky) // time_count, time_count)
            for group in shared.groups:
                found = score_group(group, sky, shared.levels, check_stop)
                evaluations = (group.evaluations, some_sites, some_times)
                scores.available[evaluations] = found.available.reshape(-1, *block)
                scores.in_view[group.sets, some_sites, some_times] = found.in_view.reshape(-1, *block)
                if shared.levels:
                    scores.levels[:, *evaluations] = found.levels.reshape(len(shared.levels), -1, *block)
                scores.scored += found.scored
                if reasons and group.has_failures:
                    evaluation, site, time = _unexplained(shared, found.available.reshape(-1, *block))
                    codes = _reasons_with_failures(group, sky, found, evaluation, site * time_count + time, reasons)
                    scores.reason[evaluations][evaluation, site, time] = codes
            if shared.weightings:
                bounds, counts = zip(*(weigh(each, sky, check_stop) for each in shared.weightings), strict=True)
                by_sample = np.concatenate(bounds, axis=1)
                scores.bounds[..., some_sites] += by_sample.reshape(2, weighted_checks, *block).sum(axis=-1)
                scores.scored += sum(counts)
        # With no failures, few samples of a batch begin an outage, so those of all the batches are asked for together.
        for group in shared.groups:
            if reasons and not group.has_failures:
                evaluations = (group.evaluations, slice(None), some_times)
                check, site, time = _unexplained(shared, scores.available[evaluations])
                sky, sample = shared.scene.sky(sites, tracks), site * time_count + time
                codes = _reasons_without_failures(group, sky, check, sample, reasons)
                scores.reason[evaluations][check, site, time] = codes
    return scores


class Judged(NamedTuple):
    """The last axes of each array are [failure set, sample], or just [geometry]."""

    available: Flags
    """[check, ...]"""
    in_view: NDArray[np.int16]
    levels: Floats
    """[level, check, ...]"""
    scored: int
    geometries: tuple[Indices, ...] = ()
    """What `CheckGroup.distinct_geometries` gave, if the group has failures."""


def score_group(
    group: CheckGroup, sky: Sky, levels: tuple[str, ...] = (), check_stop: Callable[[], None] = lambda: None
) -> Judged:
    """Each of a group's evaluations at each sample of a sky, with the levels that are named."""
    if not group.has_failures:
        check_stop()
        return _judge(group, sky, levels)
    geometry, sample, failure_set = group.distinct_geometries(sky.satellite, sky.count)
    parts = []
    for first in range(0, sample.size, BATCH):
        check_stop()
        some = slice(first, first + BATCH)
        parts.append(_judge(group, sky.reduced(sample[some], failure_set[some], group.failed), levels))
    index = geometry.astype(np.intp)

    def spread(pieces: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(pieces, axis=-1).take(index, axis=-1)

    return Judged(
        spread([each.available for each in parts]),
        spread([each.in_view for each in parts]),
        spread([each.levels for each in parts]),
        sample.size,
        (geometry, sample, failure_set),
    )


def _judge(group: CheckGroup, sky: Sky, level_names: tuple[str, ...]) -> Judged:
    available = np.empty((len(group.checks), len(sky)), bool)
    levels = np.full((len(level_names), *available.shape), np.inf)
    for number, check in enumerate(group.checks):
        if level_names or not group.shortcuts:
            verdict = check.screen.evaluate(sky, check.phase)
            flags = verdict.available
            for name in set(check.levels).intersection(level_names):
                values = verdict.levels[name]
                levels[level_names.index(name), number] = np.where(np.isnan(values), np.inf, values)
        else:
            flags = check.screen.available(sky, check.phase)
        available[number] = verdicts(check.screen, flags, len(sky))
    return Judged(available, sky.count.astype(np.int16), levels, len(sky))


def _unexplained(shared: SharedSky, available: Flags) -> tuple[Integers, ...]:
    """The places in `available` [evaluation, site, time] that need a reason."""
    wanted = ~available
    if not shared.keep_samples:
        wanted[..., 1:] &= available[..., :-1]
    return np.unravel_index(np.flatnonzero(wanted), wanted.shape)


def _reasons_without_failures(
    group: CheckGroup, sky: Sky, check: Integers, sample: Integers, reasons: Reasons
) -> Indices:
    """The reason for each pair of a check and a sample. Only those samples of the sky are ever worked out."""
    codes = np.empty(sample.size, np.int32)
    for number, own_check in enumerate(group.checks):
        for some in _batches(np.flatnonzero(check == number)):
            codes[some] = reasons.ask(own_check, sky.only(sample[some].astype(np.int32)))
    return codes


def _reasons_with_failures(
    group: CheckGroup, sky: Sky, judged: Judged, evaluation: Integers, sample: Integers, reasons: Reasons
) -> Indices:
    """The same for pairs of an evaluation and a sample. Those that have the same geometry are asked for once."""
    geometry_of, its_sample, its_set = judged.geometries
    check, failure_set = np.divmod(evaluation, len(group.failed))
    geometry = geometry_of[failure_set, sample]
    codes = np.zeros((len(group.checks), its_sample.size), np.int32)
    codes[check, geometry] = -1
    for own_check, own_codes in zip(group.checks, codes, strict=True):
        for some in _batches(np.flatnonzero(own_codes)):
            own_codes[some] = reasons.ask(own_check, sky.reduced(its_sample[some], its_set[some], group.failed))
    return codes[check, geometry]


def _batches(values: Integers) -> Iterator[Integers]:
    return (values[first : first + BATCH] for first in range(0, values.size, BATCH))
