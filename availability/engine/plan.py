"""Scenarios made ready to run: their work cut into tiles and their size known."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...inputs import InputError
from ...inputs.model import SettingError
from ...inputs.words import counted
from ..result.continuity import check_span
from ..result.folder import in_bytes
from ..scene.checks import empty_sky
from .scenario import PROBES_PER_S, PlannedScenario, Window
from .scoring import times_at_once
from .shared_sky import SHORTCUTS_FROM, Outputs, SharedSky, by_sky, share_sky
from .tile import Tile

TILE_WORK = 1_000_000
"""In `arp-fdi` geometries: a fraction of a second. It does not depend on the machine, so a run resumes anywhere."""
_TILE_FLAGS, _TILE_LEVELS = 8_000_000, 1_500_000
SEARCH_BLOCK_S = 86_400
"""A search takes this much time at once. It is fixed, so that the probes do not depend on the size of the tiles."""
_SPANS_PER_SATELLITE_S = 4 / 86_400
"""A satellite rises and sets about twice a day."""
_TILE_SPANS = 1_500_000
_TILE_SATELLITE_S = 200 * 86_400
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
        geometries = f"{self.geometries:,} {'geometry' if self.geometries == 1 else 'geometries'}"
        if self.searched:
            geometries += " to search"
        text = f"{counted(self.scenarios, 'scenario')}, {geometries}, about {in_bytes(self.disk_bytes)} on disk"
        if self.obstacle:
            text += f". Every instant is scored, because {self.obstacle}"
        return text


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
                own = times[early : early + self.times_per_tile]
                yield Tile(number, sites, weight[some], own, self._sample_times(own))
                number += 1

    def _sample_times(self, times: range) -> range:
        every = self.shared.window.sample_instants
        if self.shared.percentiles:  # They need all of a site's levels at once, so its first tile takes them.
            return every if times.start == 0 else range(0)
        return every[-(-times.start // every.step) : -(-times.stop // every.step)]


@dataclass(frozen=True, eq=False)
class Plan:
    outputs: Outputs
    scenarios: list[PlannedScenario]
    skies: list[TiledSky]
    size: Size

    @property
    def sample_files(self) -> int:
        return self.size.tiles if self.outputs.samples else 0

    def tiles(self) -> Iterator[tuple[TiledSky, Tile]]:
        number = 0
        for tiled in self.skies:
            yield from ((tiled, tile) for tile in tiled.tiles(number))
            number += tiled.tile_count


def make_plan(scenarios: list[PlannedScenario], outputs: Outputs) -> Plan:
    _check_size(scenarios)
    if outputs.continuity_s:
        for each in scenarios:
            check_span(outputs.continuity_s, each.window.step_s, each.window.duration_s)
    levels = ()
    if outputs.samples or outputs.percentiles:
        levels = tuple(dict.fromkeys(name for each in scenarios for check in each.checks for name in check.levels))
    work = sum(len(each.cases) * len(each.grid) * _instants_scored(each.window) for each in scenarios)
    shortcuts = work > SHORTCUTS_FROM
    skies = [_tiled(share_sky(sharers, outputs, levels, shortcuts), sharers) for sharers in by_sky(scenarios)]
    for tiled in skies:  # So that what a screen has to say about the satellites is said now, and is stored.
        for check in dict.fromkeys(check for each in tiled.scenarios for check in each.checks):
            check.screen.evaluate(empty_sky(tiled.shared.scene.roster), check.phase)
    size = Size(
        scenarios=sum(len(each.cases) for each in scenarios),
        geometries=sum(len(each.cases) * len(each.grid) * len(each.window) for each in scenarios),
        tiles=sum(each.tile_count for each in skies),
        disk_bytes=200_000 + sum(_disk_bytes(each, outputs, len(levels)) for each in scenarios),
        searched=any(each.shared.searched for each in skies),
        obstacle=next((each.shared.obstacle for each in skies if each.shared.obstacle), ""),
    )
    return Plan(outputs, scenarios, skies, size)


def _series(scenario: PlannedScenario) -> int:
    return len(scenario.cases) * len(scenario.checks)


def _check_size(scenarios: list[PlannedScenario]) -> None:
    series = sum(map(_series, scenarios))
    verdicts = sum(_series(each) * len(each.grid) * _instants_scored(each.window) for each in scenarios)
    if series > MAX_SERIES or verdicts > MAX_VERDICTS:
        raise InputError(
            f"the study asks for {verdicts:.2g} verdicts in {series:,} rows of the summary, and the limits are "
            f"{MAX_VERDICTS:.0e} and {MAX_SERIES:,}. Use a wider step or grid, or fewer scenarios.",
            kind="too-large",
        )


def _instants_scored(window: Window) -> float:
    """Roughly, for one site."""
    if window.searched:
        return min(PROBES_PER_S * window.duration_s, len(window))
    return len(window)


def _disk_bytes(scenario: PlannedScenario, outputs: Outputs, levels: int) -> int:
    window, locations = scenario.window, _series(scenario) * len(scenario.grid)
    disk_bytes = locations * (16 + 20 * levels * len(set(outputs.percentiles)))
    # An outage takes 12 bytes in its tile and 8 in Parquet. The Volpe study has one for every 50 verdicts at 5 minutes,
    # and half as many again at the finest step.
    outages = locations * len(window) * min(window.step_s, 200) // 10_000
    disk_bytes += 20 * outages
    if outputs.samples:
        disk_bytes += locations * len(window.sample_instants) * (1 + 8 * levels)
    return disk_bytes


def _tiled(shared: SharedSky, scenarios: list[PlannedScenario]) -> TiledSky:
    window = shared.window
    held = len(window.sample_instants) * _widest(shared) * len(shared.levels)
    if shared.percentiles and held > MAX_LEVELS_HELD:
        raise SettingError(
            f"they need all {held:,} levels of a location at once, and the limit is {MAX_LEVELS_HELD:,}. "
            "Use a wider step or fewer scenarios.",
            ("percentiles",),
        )
    if shared.searched:
        sites, times = _search_shape(shared)
    else:
        scored = shared.outages_only if shared.samples_apart else shared
        samples = _samples_per_tile(scored)
        times = len(window) if scored.percentiles else _evenly(len(window), min(times_at_once(shared), samples))
        sites = samples / times
    if shared.samples_apart:
        sampled = len(window.sample_instants) if shared.percentiles else -(-times // window.sample_instants.step)
        sites = min(sites, _samples_per_tile(shared) / sampled)
    # With few times, a location's rows in the tables outweigh its samples.
    sites = min(sites, 250_000 / _widest(shared))
    return TiledSky(shared, scenarios, _evenly(len(scenarios[0].grid), sites), times)


def _widest(shared: SharedSky) -> int:
    """The most values that an array holds for one site and instant."""
    return max(shared.evaluations, len(shared.series_evaluation))


def _samples_per_tile(shared: SharedSky) -> float:
    """How many pairs of a site and an instant a tile can score, in the time and the memory that it has."""
    cost = sum(each.screening_cost for each in shared.groups)
    cost += sum(each.subsets * sum(check.screen.cost for check in each.checks) for each in shared.weightings)
    samples = min(TILE_WORK / (cost + 0.03 * shared.evaluations), _TILE_FLAGS / _widest(shared))
    if shared.levels:
        samples = min(samples, _TILE_LEVELS / (_widest(shared) * (len(shared.levels) + 2)))
    return samples


def _search_shape(shared: SharedSky) -> tuple[float, int]:
    """The most sites, and the instants, of a tile that is searched."""
    window, widest = shared.window, _widest(shared)
    cost = sum(each.screening_cost for each in shared.groups)
    spans_per_s = _SPANS_PER_SATELLITE_S * shared.satellites + shared.events.size / window.duration_s
    # Only a study of tens of thousands of cases, or hundreds of satellites, takes less than the usual block.
    longest_s = min(
        SEARCH_BLOCK_S, 4 * _TILE_SPANS / (widest * spans_per_s), _TILE_SATELLITE_S / max(shared.satellites, 1)
    )
    times = _evenly(len(window), longest_s / window.step_s)
    block_s = times * window.step_s
    spans = 1 + block_s * spans_per_s
    probes = block_s * PROBES_PER_S + 2 * spans
    return min(TILE_WORK / (probes * (cost + 1)), _TILE_SPANS / (widest * spans)), times


def _evenly(total: int, most: float) -> int:
    """The size of equal pieces of at most `most`."""
    return -(-total // -(-total // max(int(most), 1)))
