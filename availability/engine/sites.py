"""The search for outages at fixed sites.

Each site's time is cut at every rise, set and event. Within such a span the satellites in view stay the same, so the
geometry is smooth, which is what `search.find_outages` needs. Failure sets that take the same satellites out of a span
share one search of it. The outages of each failure set are then joined from span to span.
"""

import itertools
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...geometry import Sky, site_frames
from ...geometry.compiled import kernel
from ...grids import Grid
from ...inputs.arrays import Floats, Integers
from ..phases import Phase
from ..scene.checks import Check
from ..scene.scene import Scene
from ..screens.base import Screen
from .motion import Motion, follow
from .scenario import PROBES_PER_S, Window, screen_events
from .scoring import BATCH, Reasons
from .search import Probes, find_outages, probe
from .shared_sky import SHORTCUTS_FROM, CheckGroup, SharedSky
from .visibility import find_spans, lines_of_sight, remaining_satellites

SPACINGS_S = (75, 100, 300)
"""The widest gap between probes with just the satellites that a screen needs, with one more, and with two or more.

The fewer there are, the narrower the peaks of a level can be.
"""
USER_SPACING_S = 60
"""For a screen that is not built in, since nothing is known of how smooth its levels are."""
_USUAL_SKY_RATE_RAD_S = 2.5e-4
"""About the fastest that a satellite in a medium orbit crosses the sky. The spacings are for this rate."""
_CHEAP = 2
_PROBES_AT_ONCE = 50_000
_SITE_DAYS_AT_ONCE = 500
_DAY_S = 86_400
_MOTION_BYTES_KEPT = 200_000_000
_MOTION_LOCK = threading.Lock()


class SiteOutages(NamedTuple):
    """Outages in order of site and time, cut at the ends of each site's own span of time."""

    site: Integers
    first_unix_s: Integers
    stop_unix_s: Integers
    """The first second after the outage."""
    scored: int
    """How many geometries it took."""


def site_outages(
    scene: Scene,
    screen: Screen,
    phase: Phase,
    sites: Grid,
    first_unix_s: ArrayLike,
    stop_unix_s: ArrayLike,
    jumps: tuple[Integers, Integers] | None = None,
) -> SiteOutages:
    """Time the outages at fixed sites to the second, as a study does, but with no study and no folder.

    Args:
        scene: The satellites and the mask. The sites' own masks and horizons count too.
        screen: A screen that has been prepared for the scene. One that is not smooth is scored at every second.
        phase: The phase of flight.
        sites: The places.
        first_unix_s: The first second to look at, for all sites or for each.
        stop_unix_s: The second after the last, for all sites or for each.
        jumps: Sites and Unix seconds to score in any case, each with the second before it.
    """
    first_s, stop_s = (np.broadcast_to(np.asarray(each, np.int64), len(sites)) for each in (first_unix_s, stop_unix_s))
    shortcuts = int((stop_s - first_s).sum()) * PROBES_PER_S > SHORTCUTS_FROM
    group = CheckGroup((Check(screen, phase, ()),), np.zeros((1, len(scene.constellation)), bool), shortcuts=shortcuts)
    jump_site, jump_s = jumps or (np.empty(0, np.int64), np.empty(0, np.int64))
    pieces, scored = [np.empty((3, 0), np.int64)], 0
    for start_s in range(int(first_s.min()), int(stop_s.max()), _DAY_S):
        length_s = min(int(stop_s.max()) - start_s, _DAY_S)
        window = Window(datetime.fromtimestamp(start_s, UTC), length_s, 1)
        times, events = range(length_s), screen_events(window, group.checks)
        motion = follow(scene, window, times)
        together = max(_SITE_DAYS_AT_ONCE * _DAY_S // length_s // (1 + events.size // 200), 1)
        for offset in range(0, len(sites), together):
            some = slice(offset, offset + together)
            views = SiteViews(scene, window, times, motion, sites.part(some), events)
            views.restrict(first_s[some] - start_s, stop_s[some] - start_s)
            search = SiteSearch(views, group, jumps=(jump_site - offset, jump_s - start_s))
            _, site, first, stop, _ = search.outages()
            pieces.append(np.stack([site + offset, first + start_s, stop + start_s]))
            scored += search.scored
    found = np.concatenate(pieces, axis=1)
    site, first, stop = found[:, np.argsort(found[0], kind="stable")]
    goes_on = np.flatnonzero((site[1:] == site[:-1]) & (first[1:] == stop[:-1]))
    return SiteOutages(np.delete(site, goes_on), np.delete(first, goes_on + 1), np.delete(stop, goes_on), scored)


@lru_cache(maxsize=2)
def kept_motions(_shared: SharedSky) -> dict[range, Motion]:
    return {}


def motion_of(shared: SharedSky, times: range) -> Motion:
    """Each block of sites goes through all the days in turn, so it is the first days that are worth keeping."""
    with _MOTION_LOCK:
        kept = kept_motions(shared)
        if times not in kept:
            if sum(each.coefficients_m.nbytes + each.exact_m.nbytes for each in kept.values()) > _MOTION_BYTES_KEPT:
                kept.popitem()
            kept[times] = follow(shared.scene, shared.window, times)
        return kept[times]


class SiteViews:
    """What some sites have in view during some of a window's instants, which count from the first of `times`."""

    def __init__(
        self, scene: Scene, window: Window, times: range, motion: Motion, sites: Grid, events: Integers
    ) -> None:
        self.scene, self.window, self.times = scene, window, times
        self.motion, self.sites = motion, sites
        self.frames = site_frames(sites.lat_deg, sites.lon_deg, sites.height_m)
        inside = events[(events > times.start) & (events < times.stop)] - times.start
        masks_deg = (sites.masks_deg(scene.mask_deg), scene.roster.masks_deg or -90.0)
        self.spans = find_spans(motion, self.frames, masks_deg, sites.horizons, len(times), inside)

    def restrict(self, first: Integers, stop: Integers) -> None:
        """Keep only each site's instants from `first[site]` up to `stop[site]`."""
        spans = self.spans
        first, stop = np.maximum(spans.first, first[spans.site]), np.minimum(spans.stop, stop[spans.site])
        kept = np.flatnonzero(first < stop)
        self.spans = replace(
            spans,
            site=spans.site[kept],
            first=first[kept],
            stop=stop[kept],
            satellite=spans.satellite.take(kept, axis=1),
            count=spans.count[kept],
        )


class SiteSearch:
    """The search for one group of checks. A row is a span with one of the distinct sets of satellites left in it."""

    def __init__(
        self,
        views: SiteViews,
        group: CheckGroup,
        check_stop: Callable[[], None] = lambda: None,
        jumps: tuple[Integers, Integers] | None = None,
    ) -> None:
        """`jumps` are sites and instants to score in any case. They need a group with one failure set."""
        self._views, self._group, self._check_stop = views, group, check_stop
        spans = views.spans
        geometry_of, span, failure_set = group.distinct_geometries(spans.satellite, spans.count)
        # Rows are in order of time, so that neighbouring probes find the same part of the orbits in the cache.
        order = np.argsort((spans.first[span] // views.motion.steps).astype(np.uint16), kind="stable")
        span, self._set = span[order], failure_set[order]
        row_of_geometry = np.empty(order.size, np.int32)
        row_of_geometry[order] = np.arange(order.size)
        self._row_of = row_of_geometry[geometry_of]
        self._seen, self._count = remaining_satellites(spans, span, self._set, group.failed)
        self._site, self._first, self._stop = spans.site[span], spans.first[span], spans.stop[span]
        self._jumps = None if jumps is None else self._rows_at(*jumps)
        self.scored = 0

    def in_view(self) -> Integers:
        """[failure set, site, satellites in view]: instants."""
        spans, sets = self._views.spans, len(self._group.failed)
        shape = (sets, len(self._views.sites), len(spans.satellite) + 1)
        key = (np.arange(sets)[:, None] * shape[1] + spans.site) * shape[2] + self._count[self._row_of]
        instants = np.bincount(key.ravel(), np.tile(spans.stop - spans.first, sets), np.prod(shape))
        return instants.astype(np.int64).reshape(shape)

    def outages(self, reasons: Reasons | None = None) -> Integers:
        """[5, outage]: the evaluation, site, first instant, stop and reason, in order of the first three."""
        checks, found = self._group.checks, {}
        for numbers in _searched_together(checks):
            which, *pieces = self._search([checks[number] for number in numbers])
            for own, number in enumerate(numbers):
                row, first, stop = (each[which == own] for each in pieces)
                found[number] = self._joined(number, row, first, stop, reasons)
        return np.concatenate([found[number] for number in range(len(checks))], axis=1)

    def _rows_at(self, site: Integers, instant: Integers) -> tuple[Integers, Integers]:
        """The rows in which these instants of these sites fall, with the instants. Others are dropped."""
        spans, times = self._views.spans, len(self._views.times)
        span = np.searchsorted(spans.site * times + spans.first, site * times + instant, side="right") - 1
        inside = (span >= 0) & (instant >= 0) & (instant < times)
        inside[inside] = spans.site[span[inside]] == site[inside]
        return self._row_of[0, span[inside]].astype(np.int64), instant[inside]

    def _joined(self, check: int, row: Integers, first: Integers, stop: Integers, reasons: Reasons | None) -> Integers:
        """One check's part of `outages`, from the pieces of outages that its rows have."""
        group = self._group
        row_starts = np.zeros(self._site.size + 1, np.int64)
        row_starts[1:] = np.bincount(row, minlength=self._site.size).cumsum()
        joined = np.empty((3, int(np.diff(row_starts)[self._row_of].sum())), np.int64)
        count = _join(self._row_of, self._views.spans.site, row_starts, first, stop, joined)
        failure_set, piece, last_stop = joined[:, :count]

        reason = np.zeros(row.size, np.int64)
        if reasons:
            beginning = np.flatnonzero(np.bincount(piece))
            for start in range(0, beginning.size, BATCH):
                some = beginning[start : start + BATCH]
                reason[some] = reasons.ask(group.checks[check], self._sky(row[some], first[some]))
        evaluation = group.first_evaluation + check * len(group.failed) + failure_set
        return np.stack([evaluation, self._site[row[piece]], first[piece], last_stop, reason[piece]])

    def _search(self, checks: Sequence[Check]) -> Integers:
        """[4, piece]: the check, row, first instant and stop of the outages within each row."""
        step_s, spacing_s = self._views.window.step_s, self._spacing_s(checks)
        # Rows are searched a few at a time, so that their probes stay in the cache. Each row stands alone.
        probes = np.cumsum(2 + (self._stop - self._first) * step_s // spacing_s)
        edges = np.unique(np.searchsorted(probes, np.arange(0, probes.max(initial=0), _PROBES_AT_ONCE)))
        parts = [np.empty((4, 0), np.int64)]
        for start, stop in zip(edges, [*edges[1:], probes.size], strict=False):
            jumps = None
            if self._jumps is not None:
                jump_row, instant = self._jumps
                own = (jump_row >= start) & (jump_row < stop)
                jumps = (jump_row[own] - start, instant[own])
            found = find_outages(
                partial(self._probes, checks, start, itertools.count()),
                self._first[start:stop],
                self._stop[start:stop],
                spacing_s=spacing_s[start:stop],
                step_s=step_s,
                jumps=jumps,
            )
            parts.append(np.stack([found.check, found.row + start, found.first, found.stop]))
            self.scored += found.scored
        return np.concatenate(parts, axis=1)

    def _spacing_s(self, checks: Sequence[Check]) -> Integers:
        """[row]: the widest gap between probes that suits all these checks."""
        views = self._views
        if not all(each.screen.is_smooth(each.phase) for each in checks):
            return np.ones(self._site.size, np.int64)
        spare = np.empty(self._site.size, np.int64)
        _count_spare(self._seen, self._count, views.scene.roster.clock, spare)
        spacing_s = np.take(SPACINGS_S, spare - max(each.screen.spare_needed for each in checks), mode="clip")
        # Satellites in low orbits cross the sky many times faster than those of today's systems.
        faster = max(views.motion.fastest_rad_per_step / views.window.step_s / _USUAL_SKY_RATE_RAD_S, 1)
        are_built_in = all(type(each.screen).__module__.startswith("gnssavail.") for each in checks)
        return (spacing_s / faster).astype(np.int64).clip(1, None if are_built_in else USER_SPACING_S)

    def _probes(
        self, checks: Sequence[Check], first_row: int, rounds: Iterator[int], rows: Integers, instants: Integers
    ) -> Probes:
        # After the first round, most probes are near a limit, where a shortcut has to fall back on `evaluate`.
        shortcuts = next(rounds) == 0 and self._group.shortcuts
        parts = []
        for first in range(0, rows.size, BATCH):
            self._check_stop()
            some = slice(first, first + BATCH)
            sky = self._sky(rows[some] + first_row, instants[some])
            parts.append(probe(sky, [(each.screen, each.phase) for each in checks], shortcuts))
        return Probes(
            np.concatenate([each.available for each in parts], axis=1),
            np.concatenate([each.margin for each in parts], axis=1),
            signs=np.concatenate([each.signs for each in parts]),
        )

    def _sky(self, rows: Integers, instants: Integers) -> Sky:
        views = self._views

        def locate() -> Floats:
            site, gps_s = self._site[rows], views.window.gps_s(instants + views.times.start)
            return np.stack([views.sites.lat_deg[site], views.sites.lon_deg[site], gps_s])

        arrays = lines_of_sight(views.motion, views.frames, self._site, self._seen, self._count, rows, instants)
        failed = None if self._group.is_local else (self._group.failed, self._set[rows])
        return Sky(*arrays, views.scene.roster, locate, failed)


def _searched_together(checks: Sequence[Check]) -> list[list[int]]:
    """The numbers of the checks of each search. In a search, every check is scored wherever any of them needs it.

    That suits a screen's phases, which share their levels, and a pair of cheap screens, for which the lines of sight
    are much of the work. More screens, or costly ones, would pay too much for each other's probes.
    """
    by_screen = defaultdict(list)
    for number, check in enumerate(checks):
        by_screen[id(check.screen)].append(number)
    if len(by_screen) == 2 and all(check.screen.cost <= _CHEAP for check in checks):
        return [list(range(len(checks)))]
    return list(by_screen.values())


@kernel
def _count_spare(seen: np.ndarray, count: np.ndarray, clock: np.ndarray, spare: Integers) -> None:
    """Fill `spare` [row] with the satellites beyond the unknowns, which are the position and each clock in view."""
    for row in range(count.size):
        clocks_met = 0  # One bit for each.
        spare[row] = count[row] - 3
        for index in range(count[row]):
            bit = 1 << clock[seen[row, index]]
            if not clocks_met & bit:
                clocks_met |= bit
                spare[row] -= 1


@kernel
def _join(
    row_of: np.ndarray, site: Integers, row_starts: Integers, first: Integers, stop: Integers, out: Integers
) -> int:
    """Join each failure set's pieces of outages from span to span, and give the number of outages.

    `row_of` is [failure set, span]. A row's pieces begin at `row_starts[row]`, and run from `first` to `stop`.
    `out` is filled with [3, outage]: the failure set, the piece with which the outage begins, and its stop.
    """
    count = 0
    for failure_set in range(row_of.shape[0]):
        last_site = last_stop = -1
        for span in range(row_of.shape[1]):
            row = row_of[failure_set, span]
            for piece in range(row_starts[row], row_starts[row + 1]):
                if site[span] != last_site or first[piece] != last_stop:
                    out[0, count] = failure_set
                    out[1, count] = piece
                    count += 1
                last_site, last_stop = site[span], stop[piece]
                out[2, count - 1] = last_stop
    return count
