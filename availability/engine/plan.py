"""A study made ready to run: its inputs read, its work cut into tiles and its size known."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...almanacs.readers import large_files_kept
from ...inputs import InputError, files_read
from ...inputs.errors import warnings_given
from ...inputs.model import SettingError
from ...inputs.toml import TomlFile
from .checks import empty_sky
from .groups import Group, by_sky, make_group
from .scenarios import Resolved, resolve
from .scoring import times_at_once
from .tile import Tile

if TYPE_CHECKING:
    from ..study import Study

TILE_WORK = 1_000_000
"""In `arp-fdi` geometries: a fraction of a second. It does not depend on the machine, so a run resumes anywhere."""
_TILE_FLAGS, _TILE_LEVELS = 8_000_000, 1_500_000
MAX_VERDICTS = 10**13
MAX_SERIES = 1_000_000
MAX_LEVELS_HELD = 30_000_000


@dataclass(frozen=True)
class Size:
    scenarios: int
    """Each failure case counts."""
    geometries: int
    """Locations times time steps, summed over the scenarios."""
    tiles: int
    disk_bytes: int
    """An estimate, since the number of outages is not known beforehand."""

    def __str__(self) -> str:
        scenarios = f"{self.scenarios:,} scenario{'s' * (self.scenarios != 1)}"
        geometries = f"{self.geometries:,} {'geometry' if self.geometries == 1 else 'geometries'}"
        return f"{scenarios}, {geometries}, about {in_bytes(self.disk_bytes)} on disk"


@dataclass(frozen=True, eq=False)
class Part:
    """A group with its scenarios and the shape of its tiles."""

    group: Group
    scenarios: list[Resolved]
    sites_per_tile: int
    times_per_tile: int

    @property
    def tile_count(self) -> int:
        first = self.scenarios[0]
        return -(-len(first.grid) // self.sites_per_tile) * -(-len(first.window) // self.times_per_tile)

    def tiles(self, number: int) -> Iterator[Tile]:
        """From `number` up: each block of sites through all its times."""
        grid, times = self.scenarios[0].grid, range(len(self.group.window))
        weight = np.floor(grid.weight * (2**62 // len(times))).astype(np.int64)
        for first in range(0, len(grid), self.sites_per_tile):
            some = slice(first, first + self.sites_per_tile)
            sites = grid.part(some)
            for early in range(0, len(times), self.times_per_tile):
                yield Tile(number, sites, weight[some], times[early : early + self.times_per_tile])
                number += 1


@dataclass(frozen=True, eq=False)
class Plan:
    study: "Study"
    scenarios: list[Resolved]
    parts: list[Part]
    size: Size
    checksums: dict[str, str]
    study_file: TomlFile | None
    remarks: list[str]

    def tiles(self) -> Iterator[tuple[Part, Tile]]:
        number = 0
        for part in self.parts:
            yield from ((part, tile) for tile in part.tiles(number))
            number += part.tile_count


def make_plan(study: "Study", file: TomlFile | None) -> Plan:
    with files_read() as checksums, warnings_given() as remarks, large_files_kept():
        scenarios = resolve(study)
        return Plan(study, scenarios, *_cut(study, scenarios), checksums, file, remarks)


def _cut(study: "Study", scenarios: list[Resolved]) -> tuple[list[Part], Size]:
    series = [len(each.cases) * len(each.checks) for each in scenarios]
    rows = sum(count * len(each.grid) for count, each in zip(series, scenarios, strict=True))
    verdicts = sum(count * len(each.grid) * len(each.window) for count, each in zip(series, scenarios, strict=True))
    if sum(series) > MAX_SERIES or verdicts > MAX_VERDICTS:
        raise InputError(
            f"the study asks for {verdicts:.2g} verdicts in {sum(series):,} rows of the summary, and the limits are "
            f"{MAX_VERDICTS:.0e} and {MAX_SERIES:,}. Use a wider step or grid, or fewer scenarios."
        )
    every_level = (name for each in scenarios for check in each.checks for name in check.levels)
    levels = tuple(dict.fromkeys(every_level)) if study.samples or study.percentiles else ()
    percentiles = tuple(sorted(set(study.percentiles))) if levels else ()
    parts = [
        _tiled(make_group(members, study.critical, levels, percentiles, study.samples), members)
        for members in by_sky(scenarios)
    ]
    for part in parts:  # So that what a screen has to say about the satellites is said now, and is stored.
        for check in dict.fromkeys(check for each in part.scenarios for check in each.checks):
            check.screen.evaluate(empty_sky(part.group.roster), check.phase)
    # An outage takes 12 bytes in its tile and 8 in Parquet, and the Volpe study has one for every 50 verdicts.
    disk_bytes = 200_000 + rows * (16 + 20 * len(levels) * len(percentiles)) + verdicts * 20 // 50
    disk_bytes += study.samples * verdicts * (1 + 8 * len(levels))
    geometries = sum(len(each.cases) * len(each.grid) * len(each.window) for each in scenarios)
    size = Size(sum(len(each.cases) for each in scenarios), geometries, sum(p.tile_count for p in parts), disk_bytes)
    return parts, size


def in_bytes(count: float) -> str:
    scale, unit = next((pair for pair in ((1e12, "TB"), (1e9, "GB")) if count >= pair[0]), (1e6, "MB"))
    return f"{count / scale:,.1f} {unit}"


def _tiled(group: Group, scenarios: list[Resolved]) -> Part:
    cells, times, sites = max(group.cells, len(group.series_cell)), len(group.window), len(scenarios[0].grid)
    samples = min(TILE_WORK / sum(each.cost for each in group.passes), _TILE_FLAGS / cells)
    if group.levels:
        samples = min(samples, _TILE_LEVELS / (cells * (len(group.levels) + 2)))
    if not group.percentiles:
        times = _evenly(times, min(times_at_once(group), samples))
    elif (held := times * cells * len(group.levels)) > MAX_LEVELS_HELD:
        raise SettingError(
            f"they need all {held:,} levels of a location at once, and the limit is {MAX_LEVELS_HELD:,}. "
            "Use a wider step or fewer scenarios.",
            ("percentiles",),
        )
    # With few times, a location's rows in the tables outweigh its samples.
    return Part(group, scenarios, _evenly(sites, min(samples / times, 250_000 / cells)), times)


def _evenly(total: int, most: float) -> int:
    """The size of equal pieces of at most `most`."""
    return -(-total // -(-total // max(int(most), 1)))
