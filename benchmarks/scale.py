"""How memory and time grow with a study, and what a second core gives."""

import tempfile
import time
from functools import partial

from timing import Ratio, best_of_each, run_command

from gnssavail.availability import Study

GIB = 2**30


def run(study: Study, threads: int = 1) -> None:
    """With every table and tile written."""
    with tempfile.TemporaryDirectory() as out:
        study.run(out, threads=threads)


def measure() -> list[Ratio]:
    ratios, world = [], ("--grid", "world:1", "--step", "1m", "--baro")
    for name, more in (("three phases", ()), ("npa, with every sample kept", ("--phase", "npa", "--samples"))):
        used = run_command(*world, *more)
        detail = f"93,312,000 geometries in {used.wall_s:.1f} s, with a result of {used.disk_bytes / 1e6:,.0f} MB"
        ratios.append(
            Ratio(f"peak GiB for world:1, a day at 1 minute, {name}", used.peak_bytes / GIB, detail, at_most=1)
        )

    # Both boxes cover the same area, so their satellites and outages are alike.
    small = Study(grid="box:-60,-180,60,180:4.743", step="1m", baro=True)
    many, long = small.replace(grid="box:-60,-180,60,180:1.5"), small.replace(duration="10d")
    works = (partial(run, small), partial(run, many), partial(run, long), partial(run, long, 2))
    small_s, many_s, long_s, two_s = best_of_each(*works, clock=time.perf_counter)
    for name, larger, larger_s in (("locations", many, many_s), ("duration", long, long_s)):
        growth = larger.size().geometries / small.size().geometries
        detail = f"{larger_s:.2f} against {small_s:.2f} s, for {growth:.2f} times the geometries"
        ratios.append(Ratio(f"time for ten times the {name}", larger_s / small_s * 10 / growth, detail, at_most=11))
    return [
        *ratios,
        Ratio("two cores against one", long_s / two_s, f"{two_s:.2f} against {long_s:.2f} s", at_least=1.7),
    ]
