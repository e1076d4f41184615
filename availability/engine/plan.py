"""Scenarios made ready to run: their work cut into tiles and their size known."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...inputs import InputError
from ...inputs.model import SettingError
from ..result.folder import in_bytes
from .scenario import PlannedScenario, empty_sky
from .scoring import times_at_once
from .shared_sky import SharedSky, by_sky, share_sky
from .tile import Tile

TILE_WORK = 1_000_000
"""In `arp-fdi` geometries: a fraction of a second. It does not depend on the machine, so a run resumes anywhere."""
_TILE_FLAGS, _TILE_LEVELS = 8_000_000, 1_500_000
SEARCH_BLOCK_S = 86_400
"""A search takes this much time at once. It is fixed, so that the probes do not depend on the size of the tiles."""
_PROBES_PER_S, _SPANS_PER_SATELLITE_S = 0.015, 4 / 86_400
"""What a site takes, roughly. A satellite rises and sets about twice a day."""
_TILE_SPANS = 1_500_000
MAX_VERDICTS = 10**13
MAX_SERIES = 1_000_000
MAX_LEVELS_HELD = 30_000_000


@dataclass(frozen=True)
class Size:
    """How large a run would be, as `Study.size` gives it."""

    scenarios: int
    """Each failure case counts."""
    geometries: int
    """Locations times time steps, summed over the scenarios."""
    tiles: int
    disk_bytes: int
    """An estimate, since the number of outages is not known beforehand."""
    searched: bool = False
    """Whether outages are found by search, which scores only a small part of the geometries."""
    obstacle: str = ""
    """Why every instant is scored although `resolve` asks for a search. It is empty if there is no such cause."""

    def __str__(self) -> str:
        scenarios = f"{self.scenarios:,} scenario{'s' * (self.scenarios != 1)}"
        geometries = f"{self.geometries:,} {'geometry' if self.geometries == 1 else 'geometries'}"
        geometries += " to search" * self.searched
        why = f". Every instant is scored, because {self.obstacle}" * bool(self.obstacle)
        return f"{scenarios}, {geometries}, about {in_bytes(self.disk_bytes)} on disk{why}"


@dataclass(frozen=True, eq=False)
class TiledSky:
    """A shared sky with its scenarios and the shape of its tiles."""

    shared: SharedSky
    scenarios: list[PlannedScenario]
    sites_per_tile: int
    times_per_tile: int

    @property
    def tile_count(self) -> int:
        first = self.scenarios[0]
        return -(-len(first.grid) // self.sites_per_tile) * -(-len(first.window) // self.times_per_tile)

    def tiles(self, number: int) -> Iterator[Tile]:
        """From `number` up: each block of sites through all its times."""
        grid, times = self.scenarios[0].grid, range(len(self.shared.window))
        weight = np.floor(grid.weight * (2**62 // len(times))).astype(np.int64)
        for first in range(0, len(grid), self.sites_per_tile):
            some = slice(first, first + self.sites_per_tile)
            sites = grid.part(some)
            for early in range(0, len(times), self.times_per_tile):
                yield Tile(number, sites, weight[some], times[early : early + self.times_per_tile])
                number += 1


@dataclass(frozen=True)
class Outputs:
    """What is to be kept of a run, beside its outages."""

    sweep: Mapping[str, Sequence[Any]]
    """The swept settings, each of which gets a column in the summary."""
    critical: bool
    percentiles: tuple[float, ...]
    samples: bool
    required_availability: float


@dataclass(frozen=True, eq=False)
class Plan:
    outputs: Outputs
    scenarios: list[PlannedScenario]
    skies: list[TiledSky]
    size: Size

    def tiles(self) -> Iterator[tuple[TiledSky, Tile]]:
        number = 0
        for tiled in self.skies:
            yield from ((tiled, tile) for tile in tiled.tiles(number))
            number += tiled.tile_count


def make_plan(scenarios: list[PlannedScenario], outputs: Outputs) -> Plan:
    series = [len(each.cases) * len(each.checks) for each in scenarios]
    rows = sum(count * len(each.grid) for count, each in zip(series, scenarios, strict=True))
    counts = [count * len(each.grid) * len(each.window) for count, each in zip(series, scenarios, strict=True)]
    verdicts = sum(counts)
    if sum(series) > MAX_SERIES or verdicts > MAX_VERDICTS:
        raise InputError(
            f"the study asks for {verdicts:.2g} verdicts in {sum(series):,} rows of the summary, and the limits are "
            f"{MAX_VERDICTS:.0e} and {MAX_SERIES:,}. Use a wider step or grid, or fewer scenarios."
        )
    every_level = (name for each in scenarios for check in each.checks for name in check.levels)
    levels = tuple(dict.fromkeys(every_level)) if outputs.samples or outputs.percentiles else ()
    percentiles = tuple(sorted(set(outputs.percentiles))) if levels else ()
    groups = by_sky(scenarios)
    shared = [share_sky(members, outputs.critical, levels, percentiles, outputs.samples) for members in groups]
    explained = any(each.explained for each in shared)
    skies = [_tiled(replace(each, reason_column=explained), own) for each, own in zip(shared, groups, strict=True)]
    for tiled in skies:  # So that what a screen has to say about the satellites is said now, and is stored.
        for check in dict.fromkeys(check for each in tiled.scenarios for check in each.checks):
            check.screen.evaluate(empty_sky(tiled.shared.roster), check.phase)
    # An outage takes 12 bytes in its tile and 8 in Parquet. The Volpe study has one for every 50 verdicts at 5 minutes,
    # and half as many again at the finest step.
    outages = sum(count * min(each.window.step_s, 200) // 10_000 for count, each in zip(counts, scenarios, strict=True))
    disk_bytes = 200_000 + rows * (16 + 20 * len(levels) * len(percentiles)) + outages * 20
    disk_bytes += outputs.samples * verdicts * (1 + 8 * len(levels))
    geometries = sum(len(each.cases) * len(each.grid) * len(each.window) for each in scenarios)
    cases, tiles = sum(len(each.cases) for each in scenarios), sum(each.tile_count for each in skies)
    obstacle = next((each.obstacle for each in shared if each.obstacle), "")
    size = Size(cases, geometries, tiles, disk_bytes, any(each.searched for each in shared), obstacle)
    return Plan(outputs, scenarios, skies, size)


def _tiled(shared: SharedSky, scenarios: list[PlannedScenario]) -> TiledSky:
    cells, times, sites = max(shared.cells, len(shared.series_cell)), len(shared.window), len(scenarios[0].grid)
    cost = sum(each.screening_cost for each in shared.matrices)
    if shared.searched:
        return _tiled_for_search(shared, scenarios, cost, cells)
    cost += sum(each.subsets * sum(check.screen.cost for check in each.checks) for each in shared.weightings)
    samples = min(TILE_WORK / (cost + 0.03 * shared.cells), _TILE_FLAGS / cells)
    if shared.levels:
        samples = min(samples, _TILE_LEVELS / (cells * (len(shared.levels) + 2)))
    if not shared.percentiles:
        times = _evenly(times, min(times_at_once(shared), samples))
    elif (held := times * cells * len(shared.levels)) > MAX_LEVELS_HELD:
        raise SettingError(
            f"they need all {held:,} levels of a location at once, and the limit is {MAX_LEVELS_HELD:,}. "
            "Use a wider step or fewer scenarios.",
            ("percentiles",),
        )
    # With few times, a location's rows in the tables outweigh its samples.
    return TiledSky(shared, scenarios, _evenly(sites, min(samples / times, 250_000 / cells)), times)


def _tiled_for_search(shared: SharedSky, scenarios: list[PlannedScenario], cost: float, cells: int) -> TiledSky:
    window = shared.window
    spans_per_s = _SPANS_PER_SATELLITE_S * len(shared.absent) + shared.events.size / window.duration_s
    # Only a study of tens of thousands of cases has to take less than the usual block, to fit in memory.
    times = _evenly(len(window), min(SEARCH_BLOCK_S, 4 * _TILE_SPANS / (cells * spans_per_s)) / window.step_s)
    block_s = times * window.step_s
    spans = 1 + block_s * spans_per_s
    sites = min(TILE_WORK / ((block_s * _PROBES_PER_S + 2 * spans) * (cost + 1)), _TILE_SPANS / (cells * spans))
    return TiledSky(shared, scenarios, _evenly(len(scenarios[0].grid), sites), times)


def _evenly(total: int, most: float) -> int:
    """The size of equal pieces of at most `most`."""
    return -(-total // -(-total // max(int(most), 1)))
