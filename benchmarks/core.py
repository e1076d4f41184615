"""dop and arp-fdi against batched NumPy and kshana. Every side propagates orbits and forms its lines of sight."""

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
ARP_FDI = Study(constellations="gps-24", start=START, mask_deg=MASK_DEG, screens="arp-fdi", phases="npa")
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


def numpy_passes(g: np.ndarray) -> np.ndarray:
    """Condition 16 of Brown et al. 1993 for a stack of G matrices, each solved afresh."""
    n = g.shape[-2]
    a = np.linalg.solve(g.mT @ g, g.mT)
    slope2 = (a[..., 0, :] ** 2 + a[..., 1, :] ** 2) / (1 - np.einsum("...ij,...ji->...i", g, a))
    ceiling_m = {5: 327, 6: 338, 7: 349, 8: 359}.get(n, 361)
    return np.sqrt(np.abs(slope2).max(axis=-1)) * 33 * np.sqrt(chi2.isf(1 / 15_000, n - 4)) <= ceiling_m


def numpy_available(grid_name: str) -> int:
    """Geometries are batched by their number of satellites, so that no row is padding."""
    grid, gps_s = load_grid(grid_name), gps_seconds(ARP_FDI.start) + 300.0 * np.arange(288)
    frames = site_frames(grid.lat_deg, grid.lon_deg)
    offsets_m = load_constellation("gps-24", START).positions_m(gps_s) - frames[:, None, :1]
    lines = (offsets_m @ frames[:, None, 1:].mT).reshape(-1, 24, 3)
    lines /= np.linalg.norm(lines, axis=-1, keepdims=True)
    seen = lines[..., 2] >= np.sin(np.radians(MASK_DEG))
    counts, available = seen.sum(axis=1), 0
    for n in range(6, counts.max() + 1):
        g = np.ones(((counts == n).sum(), n, 4))
        g[..., :3] = -lines[seen & (counts == n)[:, None]].reshape(-1, n, 3)
        subsets = g[:, [[j for j in range(n) if j != k] for k in range(n)]]
        available += (numpy_passes(g) & numpy_passes(subsets).all(axis=1)).sum()
    return int(available)


def measure() -> list[Ratio]:
    if numpy_available("conus") != ARP_FDI.run().summary["available"].item():
        raise AssertionError("the NumPy version and ours disagree")
    geometries = len(load_grid(f"world:{GRID_STEP_DEG}")) * TIMES
    world = ARP_FDI.replace(grid=f"world:{GRID_STEP_DEG}", step=STEP_S)
    works = (world.run, lambda: numpy_available("conus"), world.replace(screens="dop").run, lambda: kshana.run(KSHANA))
    counts = np.array([geometries, 43_488, geometries, geometries])
    arp_fdi, plain, dop, peer = counts / best_of_each(*works, repeats=5)
    whole = ["--constellation", "gps-24", "--mask", "5", "--grid", "world:2", "--step", "1m", "--screen", "arp-fdi"]
    command = len(load_grid("world:2")) * TIMES / min(run_command(*whole).cpu_s for _ in range(2))
    return [
        speed_ratio("arp-fdi against batched NumPy", arp_fdi, plain, 50),
        speed_ratio("arp-fdi against kshana's DOP", arp_fdi, peer, 1),
        speed_ratio("dop against kshana's DOP", dop, peer, 2),
        speed_ratio("the whole command, arp-fdi for three phases, against kshana's DOP", command, peer, 0.7),
    ]
