"""What a horizon costs, against a flat mask at its mean elevation, which leaves about as many satellites in view."""

import numpy as np
from timing import Ratio, best_of_each

from gnssavail.availability import Study
from gnssavail.grids import Horizon

AZ_DEG = np.arange(0, 360, 0.5)
SMOOTH_DEG = np.interp(AZ_DEG, [60, 105, 150, 210, 255, 300, 315], [3, 30, 30, 6, 6, 24, 24], period=360)
ROUGH_DEG = SMOOTH_DEG + np.random.default_rng(0).normal(0, 0.3, AZ_DEG.size)
MASK_DEG = 5.0


def measure() -> list[Ratio]:
    valley, mean_deg = Horizon.from_points(AZ_DEG, ROUGH_DEG), float(np.maximum(ROUGH_DEG, MASK_DEG).mean())
    sampled = Study(constellations=["gps-24", "galileo-24"], grid="conus", step="30s", phases="npa")
    studies = {
        "dop": sampled.replace(screens="dop"),
        "arp-fdi": sampled.replace(screens="arp-fdi"),
        "raim-fde": sampled.replace(screens="raim-fde"),
        "raim-fde to the second": sampled.replace(screens="raim-fde", step=None, resolve="1s"),
    }
    ratios = []
    for name, study in studies.items():
        works = (study.replace(mask_deg=MASK_DEG, horizon=valley).run, study.replace(mask_deg=mean_deg).run)
        horizon_s, flat_s = best_of_each(*works, repeats=5)
        detail = f"{horizon_s:.3f} against {flat_s:.3f} CPU seconds"
        ratios.append(Ratio(f"{name}, a rough valley against a flat mask", horizon_s / flat_s, detail, at_most=1.3))
    return ratios
