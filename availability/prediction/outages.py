"""Finds the outages along paths, and times them to the second."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...almanacs import Constellation
from ...geometry import Sky, Tracks
from ...inputs import InputError
from ...orbits import gps_seconds_from_unix
from ..engine.search import Probes, find_outages, probe, satellites_key, verdicts
from ..phases import Phase
from ..scene.scene import Scene
from ..screens.base import Screen
from .paths import Flights, Paths, SiteWindows, phases_of

MAX_SAMPLES = 5_000_000
# How far past each end of a window an outage is followed, unless a limit needs more.
REACH_S = 1800
# At a site, one that is still going on there is followed this much farther, so that its true ends can be given.
FARTHER_S = 6 * 3600
# The widest gap between the search's first probes.
SPACING_S = 60
_LINES_OF_SIGHT_A_TILE = 500_000
_PROBES_AT_ONCE = 500_000
# Next to a speed that meets an outage, speeds are tried this many times closer together.
_CLOSER = 6
_FAR_FROM_THE_LIMIT = 1e6

Columns = dict[str, np.ndarray]
Jumps = tuple[np.ndarray, np.ndarray]
_NO_JUMPS = np.empty(0, np.int64), np.empty(0, np.int64)


@dataclass(frozen=True)
class Findings:
    """The tables of `Prediction`, for one screen on one set of paths."""

    summary: pd.DataFrame
    outages: pd.DataFrame
    samples: pd.DataFrame
    paths: Paths
    """Those that the summary's rows are of. They can have more speeds than were asked for."""


class Losses(NamedTuple):
    """The outages that touch the times asked for, whole, as far as the search reaches."""

    row: np.ndarray
    lost_s: np.ndarray
    regained_s: np.ndarray
    limit_s: np.ndarray
    reach_s: int
    """How far past each end of the times asked for they were followed."""

    @property
    def break_rule(self) -> np.ndarray:
        return self.regained_s - self.lost_s > self.limit_s


@dataclass(eq=False)
class OutageFinder:
    """Finds a receiver's outages along a set of paths, times them to the second, and holds them to their limits."""

    scene: Scene
    screen: Screen
    step_s: int
    limits_s: Mapping[str, int]
    """The longest outage that is allowed, by the name of the phase."""
    farther_s: int = FARTHER_S
    scored: int = 0
    """How many geometries it has scored so far."""

    def over(self, paths: Paths) -> Findings:
        """An outage's length changes with the speed, so a route that is clear but for short ones gets a closer look."""
        found = self._findings(paths)
        met, clear = found.summary["outages"].to_numpy() > 0, found.summary["clear"].to_numpy()
        if not isinstance(paths, Flights) or len(paths) == 1 or not met.any() or not clear.all():
            return found
        between = np.linspace(paths.paces[:-1], paths.paces[1:], _CLOSER, endpoint=False)[1:, met[:-1] | met[1:]]
        closer = replace(paths, paces=np.sort(np.append(paths.paces, between)))
        check_size(self.sample_count(closer))
        return self._findings(closer)

    def sample_count(self, paths: Paths) -> int:
        return len(paths) * (self._steps(paths) + paths.marks_s.shape[1])

    def losses(self, paths: Paths, jumps: Jumps = _NO_JUMPS) -> Losses:
        """`jumps` are rows and seconds at which the verdict is known to change."""
        jump_row, jump_s = jumps
        longest_s = int((paths.last_s - paths.first_s).max()) + 2 * self._reach_s
        size, parts = max(_PROBES_AT_ONCE * self._spacing_s(paths) // longest_s, 1), []
        for first in range(0, len(paths), size):
            own = (jump_row >= first) & (jump_row < first + size)
            some, known = paths.rows(slice(first, first + size)), (jump_row[own] - first, jump_s[own])
            span_s = some.first_s - self._reach_s, some.last_s + self._reach_s + 1
            row, *times_s = self._search(some, np.arange(len(some)), *span_s, known)
            parts.append(np.stack([row + first, *times_s]))
        found = np.concatenate(parts, axis=1)
        row, lost_s, regained_s = found[:, (found[2] > paths.first_s[found[0]]) & (found[1] <= paths.last_s[found[0]])]
        return Losses(row, lost_s, regained_s, self._limit_s(paths, row, lost_s, regained_s), self._reach_s)

    def _findings(self, paths: Paths) -> Findings:
        row, times_s = self._sample_times_s(paths)
        seen = self._judged(paths, self._sampled_skies(paths, row, times_s))
        # The search is told what the samples show, so that the two tables cannot disagree.
        changes = np.flatnonzero(np.diff(seen["available"]) & (np.diff(row) == 0))
        changes = np.union1d(changes, changes + 1)
        losses = self.losses(paths, (row[changes], times_s[changes]))
        if isinstance(paths, SiteWindows) and self.farther_s:
            losses = self._followed(paths, losses)
        outages = self._outages_table(paths, losses)
        samples = self._placed(paths, row, times_s, "time").assign(**seen)
        return Findings(self._summary(paths, losses, outages), outages, samples, paths)

    @property
    def _reach_s(self) -> int:
        return max(REACH_S, *(each + 1 for each in self.limits_s.values()))

    def _spacing_s(self, paths: Paths) -> int:
        """Where a level can jump with no warning, only a probe at every second is sure to see it."""
        return SPACING_S if all(map(self.screen.is_smooth, phases_of([paths]))) else 1

    def _followed(self, sites: SiteWindows, losses: Losses) -> Losses:
        """With the true ends of the outages that the first search saw only a part of."""
        row, lost_s, regained_s = losses.row, losses.lost_s.copy(), losses.regained_s.copy()
        # Each search includes the last second that is known to be out, so the outage at that end is the same one.
        if (cut := np.flatnonzero(lost_s <= sites.first_s[row] - losses.reach_s)).size:
            span, first_s, _ = self._search(sites, row[cut], lost_s[cut] - self.farther_s, lost_s[cut] + 1)
            lost_s[cut] = first_s[np.searchsorted(span, np.arange(cut.size), side="right") - 1]
        if (cut := np.flatnonzero(regained_s > sites.last_s[row] + losses.reach_s)).size:
            span, _, stop_s = self._search(sites, row[cut], regained_s[cut] - 1, regained_s[cut] + self.farther_s)
            regained_s[cut] = stop_s[np.searchsorted(span, np.arange(cut.size))]
        return Losses(row, lost_s, regained_s, losses.limit_s, losses.reach_s + self.farther_s)

    def _search(
        self, paths: Paths, row: np.ndarray, first_s: np.ndarray, stop_s: np.ndarray, known: Jumps = _NO_JUMPS
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The span, first second and stop of each outage, in spans of time that each belong to one `row`."""
        events_s = np.tile(self._events_s(int(first_s.min()), int(stop_s.max())), (row.size, 1))
        if isinstance(paths, Flights):
            events_s = np.hstack([events_s, paths.changes_s[row]])
        spans = np.repeat(np.arange(row.size), events_s.shape[1])
        found = find_outages(
            lambda span, time_s: self._probes(paths, row[span], time_s),
            first_s,
            stop_s,
            spacing_s=min(self.step_s, self._spacing_s(paths)),
            jumps=(np.append(spans, known[0]), np.append(events_s, known[1])),
        )
        return found.row, found.first, found.stop

    def _events_s(self, first_s: int, last_s: int) -> np.ndarray:
        """The first Unix second after each jump in the orbits, the notices or the screen's own data."""
        ends_gps_s = gps_seconds_from_unix(np.array([first_s, last_s]))
        gps_s = self.scene.events_gps_s(ends_gps_s[0], ends_gps_s[1], [self.screen])
        # A leap second between the ends gives two offsets. A record is valid up to and including its last second.
        unix_s = gps_s[:, None] - np.unique(ends_gps_s - [first_s, last_s])
        return np.unique(np.append(np.ceil(unix_s), np.floor(unix_s) + 1)).astype(np.int64)

    def _probes(self, paths: Paths, row: np.ndarray, time_s: np.ndarray) -> Probes:
        available, margin = np.ones((1, row.size), bool), np.full((1, row.size), _FAR_FROM_THE_LIMIT)
        state, signs = np.zeros((2, row.size), np.int64)
        for phase, some, sky in self._skies_by_phase(paths, row, time_s):
            found = probe(sky, [(self.screen, phase)])
            available[:, some], margin[:, some], state[some] = found.available, found.margin, satellites_key(sky)
            signs[some] = 0 if found.signs is None else found.signs
        return Probes(available, margin, state, signs)

    def _skies_by_phase(
        self, paths: Paths, row: np.ndarray, time_s: np.ndarray
    ) -> Iterator[tuple[Phase, np.ndarray, Sky]]:
        """Tiles of one phase each, with their indices. Moments that are not checked are in none of them."""
        phases = phases_of([paths])
        phase_of_part = np.array([phases.index(each) if each else -1 for each in paths.phases])
        # In order of time, so that the rows of a tile share the satellites' positions.
        order = np.argsort(time_s, kind="stable")
        which = phase_of_part[paths.at(row[order], time_s[order]).part]
        for number, phase in enumerate(phases):
            own = order[which == number]
            for some in (own[first : first + self._tile] for first in range(0, own.size, self._tile)):
                yield phase, some, self._sky_along(paths, row[some], time_s[some])[0]

    def _limit_s(self, paths: Paths, row: np.ndarray, lost_s: np.ndarray, regained_s: np.ndarray) -> np.ndarray:
        """An outage that runs through several phases is held, whole, to the shortest of their limits."""
        if isinstance(paths, SiteWindows):
            return np.full(row.size, self.limits_s[paths.phase.name])
        limits_s = [self.limits_s[each.name] if each else math.inf for each in paths.phases]
        parts = zip(paths.at(row, lost_s).part, paths.at(row, regained_s - 1).part, strict=True)
        return np.array([min(limits_s[first : last + 1]) for first, last in parts], np.int64)

    def _steps(self, paths: Paths) -> int:
        return int((paths.last_s - paths.first_s).max()) // self.step_s + 1

    def _sample_times_s(self, paths: Paths) -> tuple[np.ndarray, np.ndarray]:
        """The row and time of each sample, in order: whole steps from the start, and the paths' marks."""
        first_s, last_s = paths.first_s[:, None], paths.last_s[:, None]
        times_s = np.sort(np.hstack([first_s + self.step_s * np.arange(self._steps(paths)), paths.marks_s]), axis=1)
        kept = (times_s >= first_s) & (times_s <= last_s) & (np.diff(times_s, axis=1, prepend=-1) > 0)
        row, times_s = np.nonzero(kept)[0], times_s[kept]
        checked = np.array([each is not None for each in paths.phases])[paths.at(row, times_s).part]
        return row[checked], times_s[checked]

    @cached_property
    def in_use(self) -> Constellation:
        """The satellites that the receiver tracks, less those that were deselected."""
        return self.scene.constellation.without(self.scene.absent)

    @property
    def _tile(self) -> int:
        return _LINES_OF_SIGHT_A_TILE // max(len(self.scene.constellation), 1)

    def _tracks(self, times_s: np.ndarray) -> Tracks:
        return self.scene.tracks(gps_seconds_from_unix(times_s))

    def _sky_along(self, paths: Paths, row: np.ndarray, times_s: np.ndarray) -> tuple[Sky, np.ndarray]:
        """The sky, and the site or segment that each of its samples is at."""
        lat_deg, lon_deg, height_m, part = paths.at(row, times_s)
        mask_deg, horizons = self.scene.mask_deg, None
        if isinstance(paths, SiteWindows):
            mask_deg = np.broadcast_to(paths.grid.masks_deg(mask_deg), len(paths))[row]
            horizons = paths.grid.horizons and [paths.grid.horizons[each] for each in row]
        self.scored += row.size
        return self._tracks(times_s).seen_along(lat_deg, lon_deg, height_m, mask_deg, horizons=horizons), part

    def _sampled_skies(self, paths: Paths, row: np.ndarray, times_s: np.ndarray) -> Iterator[tuple[Sky, np.ndarray]]:
        """Sites share their times, and so the satellites' positions, as long as one site's fit in a tile."""
        times = row.size // len(paths)
        if isinstance(paths, Flights) or times > self._tile:
            for first in range(0, max(row.size, 1), self._tile):
                yield self._sky_along(paths, row[first : first + self._tile], times_s[first : first + self._tile])
            return
        grid, tracks = paths.grid, self._tracks(times_s[:times])
        places = grid.lat_deg, grid.lon_deg, grid.height_m, grid.masks_deg(self.scene.mask_deg)
        for some, sky in tracks.in_batches(*places, self._tile // times, horizons=grid.horizons):
            yield sky, np.full(len(sky), some.start)

    def _judged(self, paths: Paths, skies: Iterator[tuple[Sky, np.ndarray]]) -> Columns:
        """Each sample in the phase of its site or segment."""
        phases, tiles = phases_of([paths]), []
        phase_of_part = np.array([phases.index(each) if each else -1 for each in paths.phases])
        for sky, part in skies:
            which, tile = phase_of_part[part], {"in_view": sky.count, "available": np.zeros(len(sky), bool)}
            for index in np.unique(which).tolist():
                verdict = self.screen.evaluate(sky, phases[index])
                available = verdicts(self.screen, verdict.available, len(sky))
                for name, values in {"available": available, **verdict.levels}.items():
                    tile[name] = np.where(which == index, values, tile.get(name, math.inf))
            tiles.append(tile)
        return {
            name: np.concatenate([tile.get(name, np.full(len(tile["in_view"]), math.inf)) for tile in tiles])
            for name in dict.fromkeys(name for tile in tiles for name in tile)
        }

    def _outages_table(self, paths: Paths, losses: Losses) -> pd.DataFrame:
        row, lost_s, regained_s, limit_s, reach_s = losses
        first_s, last_s = paths.first_s[row], paths.last_s[row]
        start_s, end_s = np.maximum(lost_s, first_s), np.minimum(regained_s, paths.end_s[row])
        return self._placed(paths, row, start_s, "start").assign(
            end=utc(end_s),
            duration_s=end_s - start_s,
            truncated=(lost_s <= first_s) | (regained_s > last_s),
            lost=utc(lost_s).where(lost_s > first_s - reach_s),
            regained=utc(regained_s).where(regained_s <= last_s + reach_s),
            whole_s=regained_s - lost_s,
            breaks_rule=losses.break_rule,
            limit_s=limit_s,
            pace=paths.paces[row],
            **self._causes(paths, row, start_s),
        )

    def _causes(self, paths: Paths, row: np.ndarray, start_s: np.ndarray) -> Columns:
        """The satellites in view as each outage starts, and the screen's own reason if it has one."""
        in_view, reason = np.zeros(row.size, np.int64), np.full(row.size, "", object)
        for phase, some, sky in self._skies_by_phase(paths, row, start_s):
            in_view[some] = sky.count
            if (reasons := self.screen.reasons(sky, phase)) is not None:
                reason[some] = reasons
        return {"in_view": in_view, "reason": reason}

    def _placed(self, paths: Paths, row: np.ndarray, times_s: np.ndarray, time_column: str) -> pd.DataFrame:
        lat_deg, lon_deg, _, part = paths.at(row, times_s)
        return pd.DataFrame(
            {
                "kind": paths.kind,
                "location": pd.Series(paths.locations).array.take(part),
                "screen": self.screen.title,
                "phase": pd.Series([each.name if each else "" for each in paths.phases]).array.take(part),
                "speed_kt": paths.speed_kt[row],
                "lat_deg": lat_deg,
                "lon_deg": lon_deg,
                time_column: utc(times_s),
            }
        )

    def _summary(self, paths: Paths, losses: Losses, outages: pd.DataFrame) -> pd.DataFrame:
        row, longest_s = losses.row, np.zeros(len(paths), np.int64)
        np.maximum.at(longest_s, row, losses.regained_s - losses.lost_s)
        return pd.DataFrame(
            {
                "kind": paths.kind,
                "location": paths.names,
                "screen": self.screen.title,
                "phase": ", ".join(each.name for each in phases_of([paths])),
                "speed_kt": paths.speed_kt,
                "start": utc(paths.first_s),
                "end": utc(paths.end_s),
                "outages": np.bincount(row, minlength=len(paths)),
                "unavailable_s": np.bincount(row, outages["duration_s"].to_numpy(), len(paths)).astype(np.int64),
                "longest_outage_s": longest_s,
                "clear": np.bincount(row[losses.break_rule], minlength=len(paths)) == 0,
                "pace": paths.paces,
            }
        )


def check_size(samples: float) -> None:
    if samples > MAX_SAMPLES:
        cause = f"the prediction needs {samples:,.0f} samples, and the limit is {MAX_SAMPLES:,}"
        advice = "Ask for less time, fewer places or a narrower range of speeds, or run a study."
        raise InputError(f"{cause}. {advice}", kind="too-large")


def utc(unix_s: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(unix_s, np.int64).astype("datetime64[s]"), tz="UTC")
