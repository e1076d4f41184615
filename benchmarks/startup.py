"""A one-airport `gnssavail run`, against the import of the libraries that it cannot do without."""

import subprocess
import sys
import tempfile
import time
from functools import partial

from timing import Ratio, best_of_each

RUN = [sys.executable, "-P", "-m", "gnssavail.cli", "run", "--grid", "KJFK"]
IMPORT = [sys.executable, "-P", "-c", "import numpy, pandas, pyarrow.parquet, numba"]


def measure() -> list[Ratio]:
    start, ratios = partial(subprocess.run, check=True, capture_output=True), []
    with tempfile.TemporaryDirectory() as folder:
        for name, options in (("printed", []), ("stored, with its histogram", ["--out", folder, "--overwrite"])):
            run = partial(start, [*RUN, *options])
            run_s, import_s = best_of_each(run, partial(start, IMPORT), repeats=5, clock=time.perf_counter)
            detail = f"{run_s:.2f} against {import_s:.2f} s"
            ratios.append(Ratio(f"wall time against the imports, {name}", run_s / import_s, detail, at_most=2))
    return ratios
