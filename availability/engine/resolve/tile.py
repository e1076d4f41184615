"""A tile's outages and counts by search, in place of scoring every instant.

Each site's time is cut at every rise, set and event. Within such a span the satellites in view stay the same, so the
geometry is smooth, and failure cases that lose the same ones of them share one search.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ....geometry import Sky, site_frames
from ....geometry.compiled import kernel
from ....grids import Grid
from ....inputs.arrays import Floats, Integers
from ...scene.checks import Check
from ...screens.base import Screen
from ..kernels import distinct_losses
from ..reasons import Reasons
from ..scoring import BATCH, SiteCounts
from ..search import Probes, find_outages, probe
from ..shared_sky import CheckMatrix, SharedSky
from .motion import Motion, follow
from .visibility import Indices, Spans, after_losses, find_spans, lines_of_sight

SPACINGS_S = (75, 150, 300)
"""The widest gap between probes with just the satellites that a screen needs, with one more, and with two or more.

The fewer there are, the narrower the peaks of a level can be.
"""
USER_SPACING_S = 60
"""For a screen that is not built in, since nothing is known of how smooth its levels are."""
_SPANS_AT_ONCE = 12_000


def search_tile(
    shared: SharedSky, sites: Grid, times: range, reasons: Reasons, check_stop: Callable[[], None]
) -> SiteCounts:
    motion, frames = motion_of(shared, times), site_frames(sites.lat_deg, sites.lon_deg, sites.height_m)
    events = shared.events[(shared.events > times.start) & (shared.events < times.stop)] - times.start
    spans = find_spans(motion, sites, frames, shared.mask_deg, len(times), events)
    runs, in_view, scored = [], [], 0
    for matrix in shared.matrices:
        search = _MatrixSearch(shared, matrix, motion, sites, frames, spans, times, check_stop)
        runs += search.runs(reasons)
        in_view.append(search.in_view())
        scored += search.scored
    by_cell = np.concatenate([each for _, each in sorted(runs, key=lambda each: each[0])], axis=1)
    series, site, first, stop, reason = _runs_of(by_cell, shared.series_cell)
    counts = SiteCounts(
        np.stack([series * len(sites) + site, first + times.start, stop - first, reason]),
        np.concatenate(in_view),
        scored,
    )
    if not len(shared.critical_cells):
        return counts
    rows = (_critical(_runs_of(by_cell, cells), cells.size, len(sites), len(times)) for cells in shared.critical_cells)
    instants, by_number = zip(*rows, strict=True)
    return replace(counts, critical=np.stack(instants, axis=1), critical_counts=np.stack(by_number))


@lru_cache(maxsize=4)
def motion_of(shared: SharedSky, times: range) -> Motion:
    return follow(shared.constellation, shared.absent, shared.window, times)


class _MatrixSearch:
    """The search for one check matrix. Its rows are the distinct sets of satellites that the losses leave in a span."""

    def __init__(
        self,
        shared: SharedSky,
        matrix: CheckMatrix,
        motion: Motion,
        sites: Grid,
        frames: Floats,
        spans: Spans,
        times: range,
        check_stop: Callable[[], None],
    ) -> None:
        self._shared, self._matrix, self._motion, self._spans, self._times = shared, matrix, motion, spans, times
        self._sites, self._frames, self._check_stop = sites, frames, check_stop
        self._row_of, span, loss = distinct_losses(spans.satellite, spans.count, *matrix.members, len(shared.absent))
        self._seen, self._count = after_losses(spans.satellite, spans.count, span, loss, matrix.lost)
        self._site, self._first, self._stop = spans.site[span], spans.first[span], spans.stop[span]
        self.scored = 0

    def in_view(self) -> Integers:
        """[loss, site, satellites in view]: instants."""
        spans, losses, size = self._spans, len(self._matrix.lost), len(self._spans.satellite) + 1
        key = (np.arange(losses)[:, None] * len(self._sites) + spans.site) * size + self._count[self._row_of]
        counts = np.bincount(key.ravel(), np.tile(spans.stop - spans.first, losses), losses * len(self._sites) * size)
        return counts.astype(np.int64).reshape(losses, -1, size)

    def runs(self, reasons: Reasons) -> Iterator[tuple[int, Integers]]:
        """Each check's first cell, and [5, outage]: the cell, site, first instant, stop and reason."""
        matrix, spans = self._matrix, self._spans
        # A screen's phases share their geometry, so they are searched together. Different screens share little.
        for screen in {id(check.screen): check.screen for check in matrix.checks}.values():
            numbers = [number for number, check in enumerate(matrix.checks) if check.screen is screen]
            check, row, first, stop = self._search(screen, [matrix.checks[number] for number in numbers])
            for own, number in enumerate(numbers):
                mine, cell = check == own, matrix.first_cell + number * len(matrix.lost)
                starts = np.searchsorted(row[mine], np.arange(self._site.size + 1))
                pieces = np.stack([first[mine], stop[mine], self._explain(number, row[mine], first[mine], reasons)])
                runs = np.empty((5, int(np.diff(starts)[self._row_of].sum())), np.int64)
                yield cell, runs[:, : _join(self._row_of, spans.site, starts, pieces, cell, runs)]

    def _explain(self, check: int, rows: Integers, instants: Integers, reasons: Reasons) -> Integers:
        found = np.zeros_like(rows)
        for first in range(0, rows.size if check in self._matrix.explained else 0, BATCH):
            some = slice(first, first + BATCH)
            found[some] = reasons.ask(self._matrix.checks[check], self._sky(rows[some], instants[some]))
        return found

    def _search(self, screen: Screen, checks: Sequence[Check]) -> Integers:
        spacing_s, parts = self._spacing_s(screen), []
        for start in range(0, self._site.size, _SPANS_AT_ONCE):
            some = slice(start, start + _SPANS_AT_ONCE)
            found = find_outages(
                lambda rows, instants, start=start: self._probes(checks, rows + start, instants),
                self._first[some],
                self._stop[some],
                spacing_s=spacing_s[some],
                step_s=self._shared.window.step_s,
            )
            parts.append(np.stack([found.check, found.row + start, found.first, found.stop]))
            self.scored += found.scored
        return np.concatenate(parts, axis=1)

    def _spacing_s(self, screen: Screen) -> Integers:
        clock, rows = self._shared.roster.clock, np.arange(self._seen.shape[1]) < self._count[:, None]
        clocks = np.where(rows, clock.take(self._seen, mode="clip"), -1) if clock.size else self._seen
        unknowns = 3 + sum((clocks == each).any(axis=1).astype(int) for each in range(clock.max(initial=0) + 1))
        spacing_s = np.take(SPACINGS_S, self._count - unknowns - screen.spare_needed, mode="clip")
        # Satellites in low orbits cross the sky many times faster than those of today's systems.
        speed, _, radius_m = self._motion.limits.T
        fastest_rad_s = (speed / np.maximum(radius_m - 6.4e6, 1e5)).max(initial=0) / self._shared.window.step_s
        spacing_s = (spacing_s / max(fastest_rad_s / 2.5e-4, 1)).astype(np.int64)
        return spacing_s if type(screen).__module__.startswith("gnssavail.") else spacing_s.clip(max=USER_SPACING_S)

    def _probes(self, checks: Sequence[Check], rows: Integers, instants: Integers) -> Probes:
        available, margin = np.empty((len(checks), rows.size), bool), np.empty((len(checks), rows.size))
        signs = np.empty(rows.size, np.int64)
        for first in range(0, rows.size, BATCH):
            self._check_stop()
            some = slice(first, first + BATCH)
            found = probe(self._sky(rows[some], instants[some]), [(each.screen, each.phase) for each in checks])
            available[:, some], margin[:, some], signs[some] = found.available, found.margin, found.signs
        return Probes(available, margin, signs=signs)

    def _sky(self, rows: Integers, instants: Integers) -> Sky:
        def locate() -> Floats:
            site, gps_s = self._site[rows], self._shared.window.gps_s(instants + self._times.start)
            return np.stack([self._sites.lat_deg[site], self._sites.lon_deg[site], gps_s])

        arrays = lines_of_sight(self._motion, self._frames, self._site, self._seen, self._count, rows, instants)
        return Sky(*arrays, self._shared.roster, locate)


@kernel
def _join(row_of: Indices, site: Integers, starts: Integers, pieces: Integers, cell: int, runs: Integers) -> int:
    """Fill `runs` with each loss's outages, joined from span to span, and give their number.

    `pieces` is [3, piece]: the first instant, stop and reason of the outages of each row, which begin at `starts[row]`.
    """
    count = 0
    for loss in range(row_of.shape[0]):
        last_site, last_stop = -1, -1
        for span in range(row_of.shape[1]):
            for run in range(starts[row_of[loss, span]], starts[row_of[loss, span] + 1]):
                if site[span] != last_site or pieces[0, run] != last_stop:
                    runs[0, count], runs[1, count], runs[2, count] = cell + loss, site[span], pieces[0, run]
                    runs[4, count] = pieces[2, run]
                    count += 1
                runs[3, count - 1] = last_stop = pieces[1, run]
                last_site = site[span]
    return count


def _runs_of(by_cell: Integers, cells: np.ndarray) -> Integers:
    """The runs of these cells, each numbered by its place among them."""
    first, stop = np.searchsorted(by_cell[0], cells), np.searchsorted(by_cell[0], cells, side="right")
    number = np.repeat(np.arange(cells.size), stop - first)
    runs = by_cell[:, np.arange(number.size) + (stop - np.cumsum(stop - first))[number]]
    runs[0] = number
    return runs


def _critical(runs: Integers, cases: int, sites: int, times: int) -> tuple[Integers, Integers]:
    """One row of `SiteCounts.critical` and of `critical_counts`, from the runs with no failure and with each loss."""
    case, site, first, stop, _ = runs
    first, stop = site * times + first, site * times + stop
    edges = np.unique(np.concatenate([first, stop, times * np.arange(sites + 1)]))
    changes = np.zeros((cases, edges.size), np.int8)
    changes[case, np.searchsorted(edges, first)] += 1
    changes[case, np.searchsorted(edges, stop)] -= 1
    available, length, site = changes.cumsum(axis=1, dtype=np.int8)[:, :-1] == 0, np.diff(edges), edges[:-1] // times
    breaks, site_starts = available[0] & ~available, np.searchsorted(site, np.arange(sites))
    instants = np.stack([np.add.reduceat(each * length, site_starts, axis=1) for each in (available, breaks)])
    counts = np.bincount(site * cases + breaks.sum(axis=0), length * available[0], sites * cases)
    return instants, counts.astype(np.int64).reshape(sites, cases)
