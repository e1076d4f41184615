"""The gbas screen against batched NumPy, from the same lines of sight to the same levels."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np
from timing import Ratio, best_of_each, speed_ratio

from gnssavail.almanacs import load_constellation
from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens.gbas.gbas import Gbas
from gnssavail.geometry import Roster, Sky, Tracks
from gnssavail.grids import load_grid
from gnssavail.orbits import gps_seconds

START = datetime(2025, 1, 1, tzinfo=UTC)
SITES_PER_TILE = 15  # Odd, as in a study.
HEADING_DEG, CAT1 = 40.0, PHASES["cat1"]


def conus_tiles() -> list[Sky]:
    constellation, grid = load_constellation(["gps-24"], START), load_grid("conus")
    gps_s = gps_seconds(START) + 300.0 * np.arange(288)
    tracks = Tracks(Roster(constellation.names), gps_s, constellation.positions_m(gps_s))
    parts = [slice(first, first + SITES_PER_TILE) for first in range(0, len(grid), SITES_PER_TILE)]
    return [tracks.seen_from(grid.lat_deg[part], grid.lon_deg[part], 0.0, 5.0) for part in parts]


def numpy_levels_m(lines: np.ndarray, in_view: np.ndarray) -> np.ndarray:
    """VPL and LPL with the screen's defaults, at one heading. `lines` is [sample, row, 3], NumPy's best layout."""
    sin2_el, el_deg = lines[..., 2] ** 2, np.degrees(np.arcsin(lines[..., 2]))
    ground_m2 = np.where(el_deg > 35, 0.15 + 0.84 * np.exp(-el_deg / 15.5), 0.24) ** 2 / 3 + 0.04**2
    air_m2 = (0.11 + 0.13 * np.exp(-el_deg / 4)) ** 2 + (0.13 + 0.53 * np.exp(-el_deg / 10)) ** 2
    iono_m2 = (4e-6 * (6000 + 200 * 72)) ** 2 / (1 - (6378.1363 / 6728.1363) ** 2 * (1 - sin2_el))
    tropo_m2 = (33e-6 * 15_730 * np.expm1(-60 / 15_730)) ** 2 / (0.002 + sin2_el)
    variance_m2 = ground_m2 + air_m2 + iono_m2 + tropo_m2
    g = np.concatenate([-lines, np.ones_like(el_deg)[..., None]], axis=-1)
    weighted = (g * (in_view / variance_m2)[..., None]).transpose(0, 2, 1)
    east, north, t = np.sin(np.radians(HEADING_DEG)), np.cos(np.radians(HEADING_DEG)), np.tan(np.radians(3))
    s = np.array([[t * east, t * north, 1, 0], [north, -east, 0, 0]]) @ np.linalg.inv(weighted @ g) @ weighted
    s2 = s**2
    nominal_m2, b_value_m2 = (s2 @ variance_m2[..., None])[..., 0], (s2 @ ground_m2[..., None])[..., 0] / 2
    h1_m = 5.523 * np.sqrt(b_value_m2) + 2.898 * np.sqrt(nominal_m2 + b_value_m2)
    ephemeris_m = np.abs(s).max(axis=-1) * 6000 * 1.8e-4 + 5.085 * np.sqrt(nominal_m2)
    return np.maximum.reduce([5.81 * np.sqrt(nominal_m2), h1_m, ephemeris_m]).T


def measure() -> list[Ratio]:
    tiles, screen, worst = conus_tiles(), Gbas(heading_deg=HEADING_DEG), Gbas()
    inputs = [(np.ascontiguousarray(sky.line_of_sight.transpose(2, 0, 1)), sky.in_view.T.copy()) for sky in tiles]
    ours, samples = screen.evaluate(tiles[0], CAT1).levels, sum(map(len, tiles))
    np.testing.assert_allclose([ours["vpl_m"], ours["lpl_m"]], numpy_levels_m(*inputs[0]), rtol=5e-3)
    judges = {
        "gbas / batched NumPy, CAT I availability as a study finds it": (screen.available, 10),
        "gbas / batched NumPy, every level": (screen.evaluate, 10),
        "gbas at the worst heading / batched NumPy at one, every level": (worst.evaluate, None),
    }

    # Both sides are timed tile by tile, because a study judges each tile while it is still in the cache.
    def seconds(sky: Sky, given: tuple[np.ndarray, np.ndarray]) -> list[float]:
        # A copy of a sky has none of the work that screens share.
        ours = (lambda judge=judge: judge(replace(sky), CAT1) for judge, _ in judges.values())
        return best_of_each(partial(numpy_levels_m, *given), *ours, repeats=10)

    theirs, *rates = samples / np.sum(list(map(seconds, tiles, inputs)), axis=0)
    return [speed_ratio(name, rate, theirs, judges[name][1]) for name, rate in zip(judges, rates, strict=True)]
