"""The search for outages along trajectories.

A receiver that moves has no rises and sets that could be found beforehand, as a fixed site has. So the search is told
which satellites each probe sees, and times every change among them along with the outages.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...geometry import Sky
from ...grids.places import Places
from ...grids.trajectory import Trajectory
from ...inputs.arrays import Integers
from ...orbits import gps_seconds_from_unix
from ..phases import Phase
from ..scene.scene import Scene
from ..screens.base import Screen
from .search import Probes, find_outages, probe, satellites_key
from .shared_sky import SHORTCUTS_FROM

SPACING_S = 60
"""The widest gap between the first probes."""
LINES_OF_SIGHT_AT_ONCE = 250_000
_PROBES_AT_ONCE = 500_000
_FAR_FROM_THE_LIMIT = 1e6
_SEARCHES_A_ROUTE = 4


class MovingOutages(NamedTuple):
    """Outages in order of row and time, cut at the ends of each row's own span of time."""

    row: Integers
    first_unix_s: Integers
    stop_unix_s: Integers
    """The first second after the outage."""
    scored: int
    """How many geometries it took."""


def moving_outages(
    scene: Scene,
    screen: Screen,
    phases: Sequence[Phase | None],
    trajectory: Trajectory,
    first_unix_s: Integers,
    stop_unix_s: Integers,
    jumps_unix_s: Integers,
) -> MovingOutages:
    """Time the outages of each row of a trajectory to the second.

    Args:
        scene: The satellites and the mask.
        screen: A screen that has been prepared for the scene. One that is not smooth is scored at every second.
        phases: The phase of each segment, or None for a segment that counts as available unchecked.
        trajectory: The flights.
        first_unix_s: Each row's first second to look at.
        stop_unix_s: The second after each row's last.
        jumps_unix_s: [row, time]: seconds to score in any case, each with the second before it.
    """
    spacing_s = SPACING_S if all(screen.is_smooth(phase) for phase in set(phases) if phase) else 1
    events_s = _events_unix_s(scene, screen, int(first_unix_s.min()), int(stop_unix_s.max()))
    jumps_a_row = events_s.size + jumps_unix_s.shape[1]
    probes_a_row = int((stop_unix_s - first_unix_s).max()) // spacing_s + 6 * jumps_a_row + 1
    together = max(_PROBES_AT_ONCE // probes_a_row, 1)
    # A prediction searches its route several times: for each receiver, for exclusion, and at other departures.
    shortcuts = _SEARCHES_A_ROUTE * probes_a_row * len(trajectory) > SHORTCUTS_FROM
    parts, scored = [], 0
    for offset in range(0, len(trajectory), together):
        some = slice(offset, offset + together)
        flights = trajectory.rows(some)
        # At a waypoint the phase may change, and the course does.
        jumps_s = np.hstack([np.tile(events_s, (len(flights), 1)), flights.changes_s, jumps_unix_s[some]])
        jumps_s = _on_one_grid(jumps_s, first_unix_s[some], stop_unix_s[some], spacing_s)
        found = find_outages(
            partial(_probes, scene, screen, phases, flights, shortcuts),
            first_unix_s[some],
            stop_unix_s[some],
            spacing_s=spacing_s,
            jumps=(np.arange(len(flights))[:, None], jumps_s),
        )
        parts.append(np.stack([found.row + offset, found.first, found.stop]))
        scored += found.scored
    row, first_s, stop_s = np.concatenate(parts, axis=1)
    return MovingOutages(row, first_s, stop_s, scored)


def skies_by_phase(
    scene: Scene, places: Places, phases: Sequence[Phase | None], part: Integers, row: Integers, unix_s: Integers
) -> Iterator[tuple[Phase, Integers, Sky]]:
    """The skies of any receivers at any times, in batches of one phase each, with the samples that they are of.

    Sample i is receiver `row[i]` at `unix_s[i]`, in the phase `phases[part[i]]`. If that is None, it is in no batch.
    """
    distinct = list(dict.fromkeys(phases))
    # In order of time, so that the samples of a batch share the satellites' positions.
    order = np.argsort(unix_s, kind="stable")
    which = np.array([distinct.index(each) for each in phases])[part[order]]
    batch = max(LINES_OF_SIGHT_AT_ONCE // max(len(scene.constellation), 1), 1)
    for number, phase in enumerate(distinct):
        if phase is None:
            continue
        own = order[which == number]
        for first in range(0, own.size, batch):
            some = own[first : first + batch]
            yield phase, some, scene.sky_at(places, row[some], unix_s[some])


def _on_one_grid(jumps_s: Integers, first_s: Integers, stop_s: Integers, spacing_s: int) -> Integers:
    """[row, jump], with more that put the probes of all rows at the same seconds, where they share their satellites.

    The search spreads its probes evenly between two jumps, from the first to the second before the next. So each span
    is cut at its first multiple of the spacing, and just after its last.
    """
    edges_s = np.column_stack([first_s, jumps_s, stop_s])
    next_multiple_s = -(-edges_s // spacing_s) * spacing_s
    return np.hstack([jumps_s, next_multiple_s, next_multiple_s - spacing_s + 1])


def _probes(
    scene: Scene,
    screen: Screen,
    phases: Sequence[Phase | None],
    flights: Trajectory,
    shortcuts: bool,
    row: Integers,
    unix_s: Integers,
) -> Probes:
    available = np.ones((1, row.size), bool)
    margin = np.full((1, row.size), _FAR_FROM_THE_LIMIT)
    state, signs = np.zeros((2, row.size), np.int64)
    for phase, some, sky in skies_by_phase(scene, flights, phases, flights.segment_at(row, unix_s), row, unix_s):
        found = probe(sky, [(screen, phase)], shortcuts)
        available[:, some], margin[:, some] = found.available, found.margin
        state[some], signs[some] = satellites_key(sky), found.signs
    return Probes(available, margin, state, signs)


def _events_unix_s(scene: Scene, screen: Screen, first_unix_s: int, last_unix_s: int) -> Integers:
    """The first Unix second after each jump in the orbits, the notices or the screen's own data."""
    ends_unix_s = np.array([first_unix_s, last_unix_s])
    ends_gps_s = gps_seconds_from_unix(ends_unix_s)
    gps_s = scene.events_gps_s(ends_gps_s[0], ends_gps_s[1], [screen])
    # A leap second between the ends gives two offsets. A record is valid up to and including its last second.
    unix_s = gps_s[:, None] - np.unique(ends_gps_s - ends_unix_s)
    return np.unique(np.append(np.ceil(unix_s), np.floor(unix_s) + 1)).astype(np.int64)
