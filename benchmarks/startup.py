"""A one-airport `gnssavail run`, against the import of the libraries that it cannot do without."""

import resource
import subprocess
import sys
import time
from functools import partial

from timing import Ratio, best_of_each, release_1_environment

RUN = [sys.executable, "-P", "-m", "gnssavail.cli", "run", "--grid", "KJFK"]
IMPORT = [sys.executable, "-P", "-c", "import numpy, pandas, pyarrow.parquet, numba"]


def measure() -> list[Ratio]:
    start = partial(subprocess.run, check=True, capture_output=True)
    works = (partial(start, RUN), partial(start, RUN, env=release_1_environment()), partial(start, IMPORT))
    ratios = []
    for name, clock in (("CPU", _children_cpu_s), ("wall", time.perf_counter)):
        now_s, before_s, import_s = best_of_each(*works, repeats=5, clock=clock)
        detail = f"{now_s:.2f} against {import_s:.2f} s; the first release takes {before_s / import_s:.2f} times"
        ratios.append(Ratio(f"{name} time against the imports", now_s / import_s, detail, at_most=2))
    return ratios


def _children_cpu_s() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime
