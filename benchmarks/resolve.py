"""`resolve` against scoring every second: how many outages are the same, and what each way costs."""

import os
import time
from pathlib import Path

from timing import Ratio

from gnssavail.availability import Result, Study
from gnssavail.grids import Horizon, load_grid

VALLEY = Horizon.from_points([60, 105, 150, 210, 255, 300, 315], [3, 30, 30, 6, 6, 24, 24])
BROADCAST = "rinex/brdc1820.10n.gz"
OUTAGE = ["scenario", "screen", "phase", "location", "start", "duration_s"]


def studies() -> dict[str, Study]:
    """Each is a day at every third point of conus, or less for ARAIM, so that scoring every second stays short."""
    conus = Study(grid="conus", resolve="1s")
    some, few = (conus.replace(grid=load_grid("conus").part(slice(None, None, every))) for every in (3, 10))
    gps = some.replace(constellations="gps-24", mask_deg=5)
    found = {
        "arp-fdi, three phases, optimized-24": some,
        "raim-fde, terminal, gps-24": gps.replace(screens="raim-fde", phases="terminal"),
        "raim-fde with the altimeter, oceanic, gps-24 above 15 degrees": gps.replace(
            screens="raim-fde", phases="oceanic", baro=True, mask_deg=15
        ),
        "raim-fd, npa, gps-24 in a valley": gps.replace(screens="raim-fd", phases="npa", horizon=VALLEY),
        "raim-fde, rnp-0.1, GPS with Galileo above 25 degrees": gps.replace(
            screens="raim-fde", phases="rnp-0.1", added="galileo-24", mask_deg=25
        ),
        "sbas, lpv-200, gps-24 and waas above 15 degrees": gps.replace(
            screens={"name": "sbas", "udrei": 5}, phases="lpv-200", added="waas", mask_deg=15
        ),
        "gbas, cat3, gps-24 above 10 degrees": gps.replace(screens="gbas", phases="cat3", mask_deg=10),
        "araim, rnp-0.1, GPS with Galileo above 20 degrees": gps.replace(
            grid=few.grid, duration="4h", screens="araim", phases="rnp-0.1", added="galileo-24", mask_deg=20
        ),
    }
    if (path := Path(os.environ.get("GNSSAVAIL_REFERENCE_DATA", "")) / BROADCAST).is_file():
        found["arp-fdi, npa, a day of broadcast orbits"] = some.replace(constellations=path, phases="npa")
    return found


def timed(study: Study) -> tuple[float, Result]:
    before_s = time.process_time()
    result = study.run(threads=1)
    return time.process_time() - before_s, result


def measure() -> list[Ratio]:
    ratios = []
    for name, study in studies().items():
        every_second = study.replace(resolve=None, step="1s")
        every_second.replace(duration="10m").run()
        search_s, found = min((timed(study) for _ in range(3)), key=lambda each: each[0])
        brute_s, truth = timed(every_second)
        assert 0 < truth.summary["availability"].max() < 1, f"{name} is always or never out, so it tests nothing"
        ours, theirs = (set(each.outages[OUTAGE].itertuples(index=False)) for each in (found, truth))
        # An outage that only the search reports counts against it too.
        percent = 100 * len(ours & theirs) / max(len(ours), len(theirs))
        counts = f"{len(ours & theirs):,} of {len(theirs):,}; the search reports {len(ours):,}"
        scored = found.record.geometries_scored / len(found.locations["location"].unique())
        times = f"{brute_s:.2f} against {search_s:.3f} CPU seconds, with {scored:,.0f} geometries a site"
        ratios += [
            Ratio(f"{name}: percent of outages that are identical", percent, counts, at_least=99),
            Ratio(f"{name}: every second's time over the search's", brute_s / search_s, times, at_least=10),
        ]
    return ratios
