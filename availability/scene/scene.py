"""The one way from satellites and places to skies."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...almanacs import Constellation
from ...geometry import Roster, Sky, Tracks
from ...geometry.sky import Clocks
from ...grids import Grid
from ...grids.places import Places
from ...inputs.arrays import Flags, Floats, Integers
from ...orbits import gps_seconds_from_unix
from ..screens.base import Screen

_KEPT_BYTES = 128 * 2**20


class KeptPositions:
    """A constellation's positions, kept by the second for one thread that asks for the same seconds again and again.

    A search along a route does so: every speed, round and receiver passes through the same hours.
    """

    def __init__(self, constellation: Constellation) -> None:
        self._constellation = constellation
        slots = max(_KEPT_BYTES // (24 * max(len(constellation), 1)), 1)
        self._gps_s = np.full(slots, np.nan)
        self._positions_m = np.empty((slots, len(constellation), 3))  # It takes no memory until it is written to.

    def __reduce__(self) -> tuple[type, tuple[Constellation]]:
        return KeptPositions, (self._constellation,)

    def positions_m(self, gps_s: Floats) -> Floats:
        """As `Constellation.positions_m`. Each second has one slot, and replaces whatever was there."""
        slot = gps_s.astype(np.int64) % self._gps_s.size
        positions_m = self._positions_m.take(slot, axis=0)
        if (new := np.flatnonzero(self._gps_s[slot] != gps_s)).size:
            positions_m[new] = self._constellation.positions_m(gps_s[new])
            _, one_for_each_slot = np.unique(slot[new], return_index=True)
            new = new[one_for_each_slot]
            self._gps_s[slot[new]], self._positions_m[slot[new]] = gps_s[new], positions_m[new]
        return positions_m


@dataclass(frozen=True, eq=False)
class Scene:
    """The satellites that a receiver may use, and the rules by which it sees them.

    Studies, predictions, the what-if page and the integrity analyses all take their skies from here. So health,
    notices, masks and terrain count alike in each.
    """

    constellation: Constellation
    mask_deg: float
    """The lowest elevation that is used anywhere. A place's own mask or horizon can only raise it."""
    clocks: Clocks = "per-system"
    absent: tuple[str, ...] = ()
    """Satellites that keep their number in the roster, but are never in view."""
    system_masks_deg: tuple[tuple[str, float], ...] = ()
    """Higher masks for some systems, each after its letter."""
    kept: KeptPositions | None = None
    """Of the same constellation, for a caller that comes back to the same seconds."""

    @cached_property
    def roster(self) -> Roster:
        roster = replace(self.constellation.roster(self.clocks), absent=frozenset(self.absent))
        if masks_deg := dict(self.system_masks_deg):
            return replace(roster, masks_deg=tuple(masks_deg.get(name[0], self.mask_deg) for name in roster.names))
        return roster

    def usable(self, gps_s: Floats) -> Flags:
        """[time, satellite]: whether it is healthy, under no notice, and not absent."""
        return self.constellation.usable(gps_s) & self._is_present

    def tracks(self, gps_s: Floats, usable: ArrayLike | None = None) -> Tracks:
        """The satellites at these times. `usable` [time, satellite] replaces the scene's own choice of them."""
        positions_m = (self.kept or self.constellation).positions_m(gps_s)
        return self.tracks_at(gps_s, positions_m, self.usable(gps_s) if usable is None else usable)

    def tracks_at(self, gps_s: Floats, positions_m: Floats, usable: ArrayLike) -> Tracks:
        """The scene's satellites, were they at these positions [time, satellite, 3]. A design search tries many."""
        return Tracks(self.roster, gps_s, positions_m, usable)

    def sky(self, grid: Grid, tracks: Tracks) -> Sky:
        """Every site at every time of the tracks, so that sample = site * times + time."""
        ((_, sky),) = self.skies(grid, tracks, len(grid))
        return sky

    def skies(self, grid: Grid, tracks: Tracks, sites: int) -> Iterator[tuple[slice, Sky]]:
        """`sky` for so many sites at a time, with the sites that each sky is of."""
        points = grid.viewpoints
        masks_deg = points.masks_deg(self.mask_deg)
        return tracks.in_batches(
            points.lat_deg, points.lon_deg, points.height_m, masks_deg, sites, horizons=points.horizons
        )

    def sky_at(self, places: Places, row: Integers, unix_s: Floats | Integers) -> Sky:
        """Sample i is what receiver `row[i]` sees at `unix_s[i]`, whether it stands or moves."""
        points = places.at(row, unix_s)
        masks_deg = points.masks_deg(self.mask_deg)
        # Many receivers are often wanted at one time, and an orbit is propagated to each time only once.
        distinct_s, times = np.unique(unix_s, return_inverse=True)
        return self.tracks(gps_seconds_from_unix(distinct_s)).seen_along(
            points.lat_deg, points.lon_deg, points.height_m, masks_deg, horizons=points.horizons, times=times
        )

    def events_gps_s(self, first_gps_s: float, last_gps_s: float, screens: Iterable[Screen] = ()) -> Floats:
        """The times in this span at which a verdict may jump although no satellite rises or sets, in order.

        A notice may begin or end, an orbit's record may give way to the next, or a screen's own data may change.
        A satellite could go and come back between two probes, so a search for outages must look at each.
        """
        of_screens_s = [screen.events_gps_s(first_gps_s, last_gps_s) for screen in screens]
        gps_s = np.unique(np.concatenate([self._orbit_events_gps_s, *of_screens_s]))
        return gps_s[(gps_s >= first_gps_s) & (gps_s <= last_gps_s)]

    @cached_property
    def _is_present(self) -> Flags:
        return ~np.isin(self.constellation.names, self.absent)

    @cached_property
    def _orbit_events_gps_s(self) -> Floats:
        return self.constellation.events_gps_s()
