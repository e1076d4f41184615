"""What the loss of each ground station of a modelled SBAS costs, for a study that asks what is critical.

Each loss is a network of its own, whose state has to be worked out at every instant that is scored. So the stations
are ranked at the study's samples, and not at every second.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...grids import Grid
from ...inputs.arrays import Integers
from ..scene.checks import Check
from ..screens.sbas import Sbas
from .scoring import BATCH, score_group, times_at_once, tracks_of
from .shared_sky import CheckGroup, SharedSky


class StationLosses(NamedTuple):
    """The stations of one check of one scenario."""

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
