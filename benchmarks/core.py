"""dop and arp-fdi against batched NumPy and kshana. Every side propagates orbits and forms its lines of sight."""

from collections.abc import Callable
from functools import partial

import kshana
import numpy as np
from scipy.stats import chi2
from timing import Ratio, best_of_each, run_command, speed_ratio

from gnssavail.almanacs import load_constellation
from gnssavail.availability import Study
from gnssavail.geometry import site_frames
from gnssavail.grids import load_grid
from gnssavail.orbits import gps_seconds

START, MASK_DEG = "2020-01-01", 5.0
GRID_STEP_DEG, TIMES, STEP_S = 4, 1440, 60
ARP_FDI = Study(constellations="gps-24", start=START, mask_deg=MASK_DEG, screens="arp-fdi", phases="npa", step="5m")
KSHANA = f"""
kind = "constellation-design"
body = "earth"
duration_s = {TIMES * STEP_S}
step_s = {STEP_S}
mask_deg = {MASK_DEG}
grid_step_deg = {GRID_STEP_DEG}
[[constellation]]
name = "GPS"
preset = "gps-baseline"
"""


def within_ceiling(slope2: np.ndarray, n: int) -> np.ndarray:
    """Condition 16 of Brown et al. 1993 for n measurements, from the largest squared slope."""
    return np.sqrt(slope2) * 33 * np.sqrt(chi2.isf(1 / 15_000, n - 4)) <= {5: 327, 6: 338, 7: 349, 8: 359}.get(n, 361)


def by_downdate(g: np.ndarray) -> np.ndarray:
    """Conditions 16 and 17 for a stack of G matrices, by our own method: one inversion, and rank-one downdates."""
    n = g.shape[-2]
    a = np.linalg.inv(g.mT @ g) @ g.mT
    s = np.eye(n) - g @ a
    diagonal = np.einsum("sjj->js", s).copy()
    v = np.ascontiguousarray(a[:, :2].transpose(1, 2, 0)) / np.sqrt(diagonal)
    slope2, (j, k) = v[0] ** 2 + v[1] ** 2, np.triu_indices(n, 1)
    r = s[:, j, k].T / np.sqrt(diagonal[j] * diagonal[k])
    first2, second2 = slope2[j], slope2[k]
    both2 = (first2 + second2 - 2 * r * (v[0, j] * v[0, k] + v[1, j] * v[1, k])) / np.abs(1 - r * r)
    subset2 = (both2 - np.minimum(first2, second2)).max(axis=0)
    return within_ceiling(slope2.max(axis=0), n) & within_ceiling(subset2, n - 1)


def afresh(g: np.ndarray) -> np.ndarray:
    """The same, with every subset solved on its own."""

    def passes(g: np.ndarray) -> np.ndarray:
        a = np.linalg.solve(g.mT @ g, g.mT)
        slope2 = (a[..., 0, :] ** 2 + a[..., 1, :] ** 2) / (1 - np.einsum("...ij,...ji->...i", g, a))
        return within_ceiling(np.abs(slope2).max(axis=-1), g.shape[-2])

    n = g.shape[-2]
    return passes(g) & passes(g[:, [[j for j in range(n) if j != k] for k in range(n)]]).all(axis=1)


def numpy_available(judge: Callable[[np.ndarray], np.ndarray]) -> int:
    """Geometries are batched by their number of satellites, so that no row is padding."""
    grid, gps_s = load_grid("conus"), gps_seconds(ARP_FDI.start) + 300.0 * np.arange(288)
    frames = site_frames(grid.lat_deg, grid.lon_deg)
    offsets_m = load_constellation("gps-24", START).positions_m(gps_s) - frames[:, None, :1]
    lines = (offsets_m @ frames[:, None, 1:].mT).reshape(-1, 24, 3)
    lines /= np.linalg.norm(lines, axis=-1, keepdims=True)
    seen = lines[..., 2] >= np.sin(np.radians(MASK_DEG))
    counts, available = seen.sum(axis=1), 0
    for n in range(6, counts.max() + 1):
        g = np.ones(((counts == n).sum(), n, 4))
        g[..., :3] = -lines[seen & (counts == n)[:, None]].reshape(-1, n, 3)
        available += judge(g).sum()
    return int(available)


def measure() -> list[Ratio]:
    plain = [partial(numpy_available, judge) for judge in (by_downdate, afresh)]
    if {each() for each in plain} != {ARP_FDI.run().summary["available"].item()}:
        raise AssertionError("the NumPy version and ours disagree")
    geometries = len(load_grid(f"world:{GRID_STEP_DEG}")) * TIMES
    world = ARP_FDI.replace(grid=f"world:{GRID_STEP_DEG}", step=STEP_S)
    works = (world.run, *plain, world.replace(screens="dop").run, lambda: kshana.run(KSHANA))
    counts = np.array([geometries, 43_488, 43_488, geometries, geometries])
    arp_fdi, downdated, solved, dop, peer = counts / best_of_each(*works, repeats=3)
    whole = ["--constellation", "gps-24", "--mask", "5", "--grid", "world:2", "--step", "1m", "--screen", "arp-fdi"]
    command = len(load_grid("world:2")) * TIMES / min(run_command(*whole).cpu_s for _ in range(2))
    return [
        speed_ratio("arp-fdi against NumPy with our downdate", arp_fdi, downdated, 10),
        speed_ratio("arp-fdi against NumPy that solves every subset afresh", arp_fdi, solved, 50),
        speed_ratio("arp-fdi against kshana's DOP", arp_fdi, peer, 6),
        speed_ratio("dop against kshana's DOP", dop, peer, 2),
        speed_ratio("the whole command, arp-fdi for three phases, against kshana's DOP", command, peer, 0.7),
    ]
