"""Screen paths step by step, and time each outage to the second."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...almanacs import Constellation
from ...geometry import Roster, Sky, Tracks
from ...geometry.sky import Clocks
from ...inputs import InputError
from ...orbits import gps_seconds_from_unix
from ..runs import unavailable_runs
from ..screens.base import Screen
from .paths import Paths, Stays

MAX_SAMPLES = 5_000_000
# How far past each end of a window an outage is followed, unless the rule needs more.
REACH_S = 1800
_LINES_OF_SIGHT_A_TILE = 500_000

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Findings:
    """The tables of `Prediction`, for one screen on one set of paths."""

    summary: pd.DataFrame
    outages: pd.DataFrame
    samples: pd.DataFrame


@dataclass(frozen=True)
class Watch:
    """A receiver, and the rule that it is held to."""

    constellation: Constellation
    screen: Screen
    mask_deg: float
    clocks: Clocks
    step_s: int
    max_outage_s: float

    def over(self, paths: Paths) -> Findings:
        times_s = self._times_s(paths)
        rows = np.repeat(np.arange(len(paths)), times_s.shape[1])
        if isinstance(paths, Stays):
            seen = self._judged(paths, self._skies_at_sites(paths, times_s[0]))
        else:
            seen = self._judged(paths, self._skies_along(paths, rows, times_s.ravel()))
        outages = self._outages(paths, times_s, seen["available"].reshape(times_s.shape))

        inside = (times_s >= paths.start_s) & (times_s <= paths.last_s[:, None])
        inside[:, 1:] &= times_s[:, 1:] > times_s[:, :-1]
        kept = np.flatnonzero(inside)
        samples = self._placed(paths, rows[kept], times_s.ravel()[kept], "time")
        samples = samples.assign(**{name: values[kept] for name, values in seen.items()})
        return Findings(self._summary(paths, outages), outages.drop(columns="row"), samples)

    def samples(self, paths: Paths) -> int:
        return len(paths) * (self._steps(paths) + paths.marks_s.shape[1])

    def _steps(self, paths: Paths) -> int:
        return math.ceil((paths.end_s.max() - paths.start_s) / self.step_s) + 2 * self._reach_steps + 1

    @property
    def _reach_steps(self) -> int:
        return math.ceil(max(REACH_S, self.max_outage_s + 1) / self.step_s)

    def _times_s(self, paths: Paths) -> np.ndarray:
        """[row, sample], in order: whole steps from the start, out to the reach on each side, and the paths' marks."""
        steps = np.arange(self._steps(paths)) - self._reach_steps
        steps_s = np.broadcast_to(paths.start_s + self.step_s * steps, (len(paths), len(steps)))
        return np.sort(np.hstack([steps_s, paths.marks_s]), axis=1)

    @cached_property
    def _roster(self) -> Roster:
        satellites = self.constellation.satellites
        return Roster(self.constellation.names, self.clocks, tuple(each.geostationary for each in satellites))

    @property
    def _tile(self) -> int:
        return _LINES_OF_SIGHT_A_TILE // max(len(self.constellation), 1)

    def _tracks(self, times_s: np.ndarray) -> Tracks:
        distinct_s, index = np.unique(times_s, return_inverse=True)
        gps_s, sky = gps_seconds_from_unix(distinct_s), self.constellation
        return Tracks(self._roster, gps_s[index], sky.positions_m(gps_s)[index], sky.usable(gps_s)[index])

    def _skies_along(self, paths: Paths, rows: np.ndarray, times_s: np.ndarray) -> Iterator[tuple[Sky, np.ndarray]]:
        for first in range(0, len(rows), self._tile):
            part = slice(first, first + self._tile)
            lat_deg, lon_deg, height_m, stage = paths.at(rows[part], times_s[part])
            yield self._tracks(times_s[part]).seen_along(lat_deg, lon_deg, height_m, self.mask_deg), stage

    def _skies_at_sites(self, stays: Stays, times_s: np.ndarray) -> Iterator[tuple[Sky, np.ndarray]]:
        """Sites share their times, and so the satellites' positions, as long as one site's fit in a tile."""
        if len(times_s) > self._tile:
            for row in range(len(stays)):
                yield from self._skies_along(stays, np.full(len(times_s), row), times_s)
            return
        tracks, size = self._tracks(times_s), self._tile // len(times_s)
        for first in range(0, len(stays), size):
            sites = stays.grid.part(slice(first, first + size))
            sky = tracks.seen_from(sites.lat_deg, sites.lon_deg, sites.height_m, self.mask_deg)
            yield sky, np.full(len(sky), first)

    def _judged(self, paths: Paths, skies: Iterator[tuple[Sky, np.ndarray]]) -> Columns:
        """Each sample in the phase of its stage."""
        phases = list(dict.fromkeys(paths.phases))
        phase_of_stage, tiles = np.array([phases.index(each) for each in paths.phases]), []
        for sky, stage in skies:
            which, tile = phase_of_stage[stage], {"in_view": sky.count}
            for index in np.unique(which).tolist():
                verdict = self.screen.evaluate(sky, phases[index])
                for name, values in {"available": verdict.available, **verdict.levels}.items():
                    tile[name] = np.where(which == index, values, tile.get(name, _absent(name)))
            tiles.append(tile)
        return {
            name: np.concatenate([tile.get(name, np.full(len(tile["in_view"]), _absent(name))) for tile in tiles])
            for name in dict.fromkeys(name for tile in tiles for name in tile)
        }

    def _outages(self, paths: Paths, times_s: np.ndarray, available: np.ndarray) -> pd.DataFrame:
        row, first, length = unavailable_runs(available)
        last, final = first + length - 1, times_s.shape[1] - 1
        touches = (times_s[row, last] >= paths.start_s) & (times_s[row, first] <= paths.last_s[row])
        row, first, last = row[touches], first[touches], last[touches]
        before_s, after_s = times_s[row, np.maximum(first - 1, 0)], times_s[row, np.minimum(last + 1, final)]
        lost_s = self._edge_s(paths, row, before_s, times_s[row, first])
        regained_s = self._edge_s(paths, row, after_s, times_s[row, last]) + 1

        start_s, end_s = np.maximum(times_s[row, first], paths.start_s), np.minimum(after_s, paths.end_s[row])
        return self._placed(paths, row, start_s, "start").assign(
            end=utc(end_s),
            duration_s=end_s - start_s,
            truncated=(start_s == paths.start_s) | (times_s[row, last] >= paths.last_s[row]),
            lost=utc(lost_s).where(first > 0),
            regained=utc(regained_s).where(last < final),
            whole_s=regained_s - lost_s,
            breaks_rule=regained_s - lost_s > self.max_outage_s,
            row=row,
        )

    def _edge_s(self, paths: Paths, row: np.ndarray, good_s: np.ndarray, bad_s: np.ndarray) -> np.ndarray:
        """By bisection, an unavailable second next to an available one.

        If the verdict changes more than once between the two times, this errs toward the longer outage.
        """
        good_s, bad_s = good_s.copy(), bad_s.copy()
        while (apart := np.flatnonzero(np.abs(good_s - bad_s) > 1)).size:
            middle_s = (good_s[apart] + bad_s[apart]) // 2
            good = self._judged(paths, self._skies_along(paths, row[apart], middle_s))["available"]
            good_s[apart[good]], bad_s[apart[~good]] = middle_s[good], middle_s[~good]
        return bad_s

    def _placed(self, paths: Paths, row: np.ndarray, times_s: np.ndarray, time_column: str) -> pd.DataFrame:
        lat_deg, lon_deg, _, stage = paths.at(row, times_s)
        return pd.DataFrame(
            {
                "kind": paths.kind,
                "location": pd.Series(paths.locations).array.take(stage),
                "screen": self.screen.title,
                "phase": pd.Series([each.name for each in paths.phases]).array.take(stage),
                "speed_kt": paths.speed_kt[row],
                "lat_deg": lat_deg,
                "lon_deg": lon_deg,
                time_column: utc(times_s),
            }
        )

    def _summary(self, paths: Paths, outages: pd.DataFrame) -> pd.DataFrame:
        row, longest_s = outages["row"].to_numpy(), np.zeros(len(paths), np.int64)
        np.maximum.at(longest_s, row, outages["whole_s"].to_numpy())
        unavailable_s = np.bincount(row, outages["duration_s"].to_numpy(), len(paths)).astype(np.int64)
        return pd.DataFrame(
            {
                "kind": paths.kind,
                "location": paths.names,
                "screen": self.screen.title,
                "phase": ", ".join(dict.fromkeys(each.name for each in paths.phases)),
                "speed_kt": paths.speed_kt,
                "start": utc(np.full(len(paths), paths.start_s)),
                "end": utc(paths.end_s),
                "outages": np.bincount(row, minlength=len(paths)),
                "unavailable_s": unavailable_s,
                "longest_outage_s": longest_s,
                "clear": longest_s <= self.max_outage_s,
            }
        )


def check_size(samples: float) -> None:
    if samples > MAX_SAMPLES:
        cause = f"the prediction needs {samples:,.0f} samples, and the limit is {MAX_SAMPLES:,}"
        raise InputError(f"{cause}. Ask for less time, fewer places or a narrower range of speeds, or run a study.")


def utc(unix_s: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(unix_s, np.int64).astype("datetime64[s]"), tz="UTC")


def _absent(column: str) -> float | bool:
    return False if column == "available" else math.inf
