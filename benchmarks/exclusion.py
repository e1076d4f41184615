"""The screens that exclude a fault, on GPS with Galileo, against release 1. Both sides run the same whole study."""

import subprocess
import sys

from timing import Ratio, in_release_1, speed_ratio

STUDIES = """
import time, warnings
from gnssavail.availability import Study
from gnssavail.availability.screens import Araim

warnings.simplefilter("ignore")
for screen, phase, grid in (
    ("raim-fde", "npa", "world:4"),
    ("raim-fde", "rnp-0.1", "world:6"),
    (Araim(exclusion="satellite"), "rnp-0.1", "world:20"),
    (Araim(exclusion="satellite"), "lpv", "world:20"),
):
    study = Study(
        constellations=["gps-24-2020", "galileo-24"], start="2025-01-01", mask_deg=5, grid=grid, screens=[screen],
        phases=phase,
    )
    study.replace(grid="KDEN").run()
    before_s = time.process_time()
    summary = study.run().summary
    print(summary["available"].item(), summary["samples"].item() / (time.process_time() - before_s))
"""
TARGETS = {
    "raim-fde, npa": 3,
    "raim-fde, rnp-0.1": None,
    "araim with exclusion, rnp-0.1": 3,
    "araim with exclusion, lpv": 3,
}


def today(code: str) -> str:
    return subprocess.check_output([sys.executable, "-P", "-c", code], text=True)


def measure() -> list[Ratio]:
    rounds = [[run(STUDIES).splitlines() for run in (today, in_release_1)] for _ in range(3)]
    ratios = []
    for row, (name, at_least) in enumerate(TARGETS.items()):
        ours, theirs = ([each[side][row].split() for each in rounds] for side in (0, 1))
        if len({available for available, _ in ours + theirs}) > 1:
            raise AssertionError(f"release 1 finds other samples available for {name}")
        rates = (max(float(rate) for _, rate in each) for each in (ours, theirs))
        ratios.append(speed_ratio(f"{name}, against release 1", *rates, at_least))
    return ratios
