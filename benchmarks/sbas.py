"""The sbas screen against batched NumPy, from the same lines of sight to the same levels."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from timing import Ratio, best_of_each, speed_ratio

from gnssavail.almanacs import load_constellation
from gnssavail.availability.error_models import pierce_point_deg
from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens.sbas import Sbas
from gnssavail.geometry import Roster, Sky, Tracks
from gnssavail.grids import load_grid
from gnssavail.orbits import gps_seconds
from gnssavail.sbas.equations import GIVE_M2, UDRE_M2

START = datetime(2025, 1, 1, tzinfo=UTC)
SITES_PER_TILE = 15  # Odd, as in a study.
GRID_LAT_DEG, GRID_LON_DEG = np.arange(0, 75, 5), np.arange(-165, -20, 5)
GIVEI = np.random.default_rng(0).integers(8, 13, (GRID_LAT_DEG.size, GRID_LON_DEG.size))


def conus_tiles() -> list[Sky]:
    constellation, grid = load_constellation(["gps-24-2020", "waas"], START), load_grid("conus")
    gps_s = gps_seconds(START) + 300.0 * np.arange(288)
    tracks = Tracks(Roster(constellation.names), gps_s, constellation.positions_m(gps_s))
    parts = [slice(first, first + SITES_PER_TILE) for first in range(0, len(grid), SITES_PER_TILE)]
    return [tracks.seen_from(grid.lat_deg[part], grid.lon_deg[part], 0.0, 5.0) for part in parts]


def numpy_inputs(sky: Sky) -> tuple[np.ndarray, ...]:
    """In NumPy's best layout, [sample, row, ...], with only the satellites in view. This is not timed."""
    return (
        np.ascontiguousarray(sky.line_of_sight.transpose(2, 0, 1)),
        sky.satellite.T.copy(),
        sky.roster.is_geo,
        sky.where,
    )


def one_give_m2(_lines: np.ndarray, _el_deg: np.ndarray, _where: np.ndarray) -> float:
    return GIVE_M2[10]


def gridded_give_m2(lines: np.ndarray, el_deg: np.ndarray, where: np.ndarray) -> np.ndarray:
    az_deg = np.degrees(np.arctan2(lines[..., 0], lines[..., 1]))
    lat_deg, lon_deg = pierce_point_deg(where[0, :, None], where[1, :, None], az_deg, el_deg)
    y, x = (lat_deg - GRID_LAT_DEG[0]) / 5, (lon_deg - GRID_LON_DEG[0]) / 5
    row, column, table = y.astype(int), x.astype(int), np.take(GIVE_M2, GIVEI)
    y, x = y - row, x - column
    south = (1 - x) * table[row, column] + x * table[row, column + 1]
    return (1 - y) * south + y * ((1 - x) * table[row + 1, column] + x * table[row + 1, column + 1])


def numpy_levels_m(give_m2: Callable[..., object], *inputs: np.ndarray) -> np.ndarray:
    lines, satellite, is_geo, where = inputs
    sin_el, geo = lines[..., 2], is_geo[satellite] & (satellite >= 0)
    el_deg, sin2_el = np.degrees(np.arcsin(sin_el)), sin_el**2
    air_m2 = (0.11 + 0.13 * np.exp(-el_deg / 4)) ** 2 + (0.13 + 0.53 * np.exp(-el_deg / 10)) ** 2
    iono_m2 = give_m2(lines, el_deg, where) / (1 - (6378.1363 / 6728.1363) ** 2 * (1 - sin2_el))
    variance_m2 = np.where(geo, UDRE_M2[10], UDRE_M2[5]) + iono_m2 + air_m2 + 0.12012**2 / (0.002001 + sin2_el)
    g = np.concatenate([-lines, np.ones_like(sin_el)[..., None]], axis=-1)
    c = np.linalg.inv((g * ((satellite >= 0) / variance_m2)[..., None]).transpose(0, 2, 1) @ g)
    major_m2 = (c[:, 0, 0] + c[:, 1, 1]) / 2 + np.sqrt(((c[:, 0, 0] - c[:, 1, 1]) / 2) ** 2 + c[:, 0, 1] ** 2)
    vpl_m, hpl_m = 5.33 * np.sqrt(c[:, 2, 2]), 6 * np.sqrt(major_m2)
    return np.stack([vpl_m, hpl_m, geo.any(axis=1) & (vpl_m <= 35) & (hpl_m <= 40)])


def compare(name: str, screen: Sbas, give_m2: Callable[..., object], tiles: list[Sky], at_least: float | None) -> Ratio:
    inputs, phase, samples = [numpy_inputs(sky) for sky in tiles], PHASES["lpv-200"], sum(map(len, tiles))
    ours = screen.evaluate(tiles[0], phase).levels
    np.testing.assert_allclose([ours["vpl_m"], ours["hpl_m"]], numpy_levels_m(give_m2, *inputs[0])[:2], rtol=1e-3)
    # A copy of a sky has none of the work that screens share. Both sides are handed the users' positions.
    tiles = [replace(sky, locate=sky.where.view) for sky in tiles]

    # Tile by tile, because a study judges each tile while it is still in the cache.
    def seconds(sky: Sky, given: tuple[np.ndarray, ...]) -> list[float]:
        works = (lambda: screen.evaluate(replace(sky), phase), lambda: numpy_levels_m(give_m2, *given))
        return best_of_each(*works, repeats=10)

    ours_s, theirs_s = np.sum(list(map(seconds, tiles, inputs)), axis=0)
    return speed_ratio(name, samples / ours_s, samples / theirs_s, at_least)


def measure() -> list[Ratio]:
    points = [f"{GRID_LAT_DEG[row]},{GRID_LON_DEG[column]},{index}" for (row, column), index in np.ndenumerate(GIVEI)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "give.csv")
        path.write_text("\n".join(["lat_deg,lon_deg,givei", *points]))
        gridded = Sbas(give_file=path)
    tiles = conus_tiles()
    return [
        compare("sbas / batched NumPy, one GIVE", Sbas(givei=10), one_give_m2, tiles, at_least=10),
        compare("sbas / batched NumPy, a GIVE grid", gridded, gridded_give_m2, tiles, at_least=10),
    ]
