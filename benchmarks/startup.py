"""A one-airport `gnssavail run`, against the import of the libraries that it cannot do without."""

import subprocess
import sys
import tempfile
import time
from functools import partial

from timing import Ratio, best_of_each, release_1_environment

RUN = [sys.executable, "-P", "-m", "gnssavail.cli", "run", "--grid", "KJFK"]
IMPORT = [sys.executable, "-P", "-c", "import numpy, pandas, pyarrow.parquet, numba"]


def measure() -> list[Ratio]:
    start, ratios = partial(subprocess.run, check=True, capture_output=True), []
    with tempfile.TemporaryDirectory() as folder:
        for name, options in (("printed", []), ("stored, with its histogram", ["--out", folder, "--overwrite"])):
            run = partial(start, [*RUN, *options])
            works = (run, partial(run, env=release_1_environment()), partial(start, IMPORT))
            now_s, before_s, import_s = best_of_each(*works, repeats=5, clock=time.perf_counter)
            detail = f"{now_s:.2f} against {import_s:.2f} s; the first release takes {before_s / import_s:.2f} times"
            ratios.append(Ratio(f"wall time against the imports, {name}", now_s / import_s, detail, at_most=2))
    return ratios
