"""The screens that exclude a fault, on GPS with Galileo: their shortcuts against finding every level in full."""

from collections.abc import Callable
from functools import partial

import numpy as np
from timing import Ratio, best_of_each, speed_ratio

from gnssavail.almanacs import load_constellation
from gnssavail.availability import PHASES, Phase
from gnssavail.availability.screens import Araim, RaimFde, Screen
from gnssavail.geometry import Sky, Tracks
from gnssavail.grids import Grid, load_grid
from gnssavail.inputs import parse_time
from gnssavail.orbits import gps_seconds

START = parse_time("2025-01-01")
CASES = (
    (RaimFde(), "npa", "world:8", 2.5),
    (RaimFde(), "rnp-0.1", "world:8", 2.5),
    (Araim(exclusion="satellite"), "rnp-0.1", "world:45", None),
    (Araim(exclusion="satellite"), "lpv", "world:45", None),
)


def in_full(screen: Screen, phase: Phase, sky: Sky) -> np.ndarray:
    return screen.evaluate(sky, phase).available


def count_available(judge: Callable[[Sky], np.ndarray], tracks: Tracks, grid: Grid) -> int:
    """Both sides form their own lines of sight."""
    skies = tracks.in_batches(grid.lat_deg, grid.lon_deg, grid.height_m, 5.0, 29)
    return sum(int(judge(sky).sum()) for _, sky in skies)


def measure() -> list[Ratio]:
    orbits = load_constellation(["gps-24-2020", "galileo-24"], START)
    gps_s = gps_seconds(START) + 300.0 * np.arange(288)
    tracks, ratios = Tracks(orbits.roster(), gps_s, orbits.positions_m(gps_s)), []
    for screen, phase_name, grid_name, at_least in CASES:
        phase, grid = PHASES[phase_name], load_grid(grid_name)
        judges = partial(screen.available, phase=phase), partial(in_full, screen, phase)
        works = [partial(count_available, each, tracks, grid) for each in judges]
        if len({work() for work in works}) > 1:
            raise AssertionError(f"the shortcut of {screen.name} changes a verdict for {phase_name}")
        rates = (len(grid) * gps_s.size / each_s for each_s in best_of_each(*works, repeats=2))
        ratios.append(speed_ratio(f"{screen.name} for {phase_name}, against its levels in full", *rates, at_least))
    return ratios
