"""`gnssavail run volpe-conus --report`, from the interpreter's start to its exit, beside the first release."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import Ratio, release_1_environment


def measure() -> list[Ratio]:
    # The first round compiles the kernels if need be. The sides take turns, and each keeps its best time.
    rounds = [[_seconds(each) for each in (None, release_1_environment())] for _ in range(3)]
    ours, theirs = zip(*rounds, strict=True)
    if (figures := ours[0][2]) < theirs[0][2]:
        sys.exit("The report has fewer figures than that of the first release, so the times cannot be compared.")
    ratios = []
    for column, clock in enumerate(("CPU", "wall")):
        now_s, before_s = (min(each[column] for each in side) for side in (ours, theirs))
        detail = f"{now_s:.1f} against {before_s:.1f} {clock} seconds, with {figures:.0f} figures"
        ratios.append(Ratio(f"{clock} time against the first release", now_s / before_s, detail, at_most=0.5))
    return ratios


def _seconds(environment: dict[str, str] | None) -> tuple[float, float, float]:
    """The CPU time, the wall time and the number of figures."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-P", "-m", "gnssavail.cli", "run", "volpe-conus", "--report", "--out", out]
        before_s = (_children_cpu_s(), time.perf_counter())
        subprocess.run(command, env=environment, check=True, capture_output=True)
        cpu_s, wall_s = _children_cpu_s() - before_s[0], time.perf_counter() - before_s[1]
        return cpu_s, wall_s, len(list(Path(out, "report").iterdir()))


def _children_cpu_s() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime
