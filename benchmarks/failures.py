"""Every pair of failures in one study, against a study for each."""

import itertools
import time

from timing import Ratio, best_seconds

from gnssavail.availability import Study


def measure() -> list[Ratio]:
    study = Study(grid="conus", step="5m", baro=True)
    together_s = best_seconds(study.replace(failures=2).run)
    before_s = time.process_time()
    for pair in itertools.combinations(range(1, 25), 2):
        study.replace(without=[f"G{number:02}" for number in pair]).run()
    apart_s = time.process_time() - before_s
    detail = f"{together_s:.2f} against {apart_s:.2f} CPU seconds"
    return [
        Ratio("276 pairs over conus in one study, against 276 studies", together_s / apart_s, detail, at_most=1 / 3)
    ]
