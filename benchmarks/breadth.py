"""Each command and each Python entry point, on a small input and on one ten times as large.

The inputs are drawn from a seed, so that nothing is tuned to them. BREADTH_SEED chooses another, and BREADTH_ONLY
keeps the work whose name holds that text. Ten times the input should cost no more than ten times the work, so each
ratio is held to 13, which leaves room for noise.
"""

import os
import shlex
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from timing import Ratio, best_of_each, command_usage

from gnssavail import Predictor, Study, open_result
from gnssavail.almanacs import load_constellation, write_yuma
from gnssavail.availability import compare
from gnssavail.availability.screens.sbas import write_example_log
from gnssavail.grids import load_grid
from gnssavail.reports import write_report

SEED = int(os.environ.get("BREADTH_SEED", "1"))
MOST = 13
DAY = "2025-03-01"
_REAL = "--constellation sky.alm --outages notices.csv"
_FLIGHT = f"predict --route route.csv --speed 420-520 --departure {DAY}T06:00Z {_REAL}"
_RUN = "run --grid sites.csv"
_GPS_AND_GALILEO = "--constellation gps-24-2020 --add galileo-24"

COMMANDS = {
    "run": f"{_RUN} {_REAL} --out new --overwrite",
    "run, sampled with percentiles": f"{_RUN} {_REAL} --step 5m --percentile 95",
    "run, with failures": f"{_RUN} --failures 1 --phase npa --duration 4h",
    "run, with exact states": f"{_RUN} --phase npa --set states.slot_availability=0.98 --set states.exact=true",
    "run, araim": f"{_RUN} {_GPS_AND_GALILEO} --screen araim --phase lpv --duration 4h",
    "run, gbas": f"{_RUN} --constellation gps-24 --screen gbas --phase cat3",
    "run, a predicted sbas": f"{_RUN} --constellation gps-24 --add waas --screen sbas --phase lpv --step 5m",
    "run, adsb": f"{_RUN} {_REAL} --receiver c129 --phase adsb",
    "run, continuity": f"{_RUN} --phase npa --continuity 15s",
    "run, low orbits": "run --grid KDEN --constellation gps-24 --add walker-star:{satellites}/10/1:88:1200 --step 1m",
    "predict, airports": f"predict sites.csv --start {DAY} --duration 24h {_REAL}",
    "predict, a route": _FLIGHT,
    "predict, adsb": f"{_FLIGHT} --phase adsb",
    "report": "report result --out report.html --overwrite",
    "plot": "plot map result --out map.png --overwrite",
    "table": "table outages result --out outages.csv --overwrite",
    "compare": "compare result other",
    "design": "design --geos 1 --grid sites.csv --phase npa --step 1h --evaluations 20 --out geo.csv --overwrite",
    "service": "service --grid sites.csv --set duration=1h",
    "sbas": "sbas log.ems --constellation gps-24-2020 --grid KDEN --out replay --overwrite",
    "horizon": "horizon 46.5,8.5 --dem dem.tif --range 20",
    "positions": f"positions walker:{{satellites}}/10/1:53:550 --at {DAY}",
    "export": f"export walker:{{satellites}}/10/1:53:550 --at {DAY} --out low.csv --overwrite",
    "levels": "levels geometry.csv --screen raim-fde --phase npa",
    "integrity": "integrity ramps --runs {runs}",
}


def _predictor() -> Predictor:
    return Predictor(constellations="sky.alm", outages="notices.csv")


PYTHON: dict[str, Callable[[], object]] = {
    "load_grid": lambda: load_grid("sites.csv"),
    "Study.run": lambda: Study(constellations="sky.alm", outages="notices.csv", grid="sites.csv").run(),
    "Study.geometries": lambda: Study(grid="sites.csv", duration="6h").geometries(),
    "Predictor.airports": lambda: _predictor().airports("sites.csv", DAY, "24h"),
    "Predictor.route": lambda: _predictor().route("route.csv", f"{DAY}T06:00Z", (420, 520)),
    "Result.outages": lambda: open_result("result").outages,
    "Result.continuity": lambda: open_result("result").continuity("15s"),
    "Result.to_xarray": lambda: open_result("result").to_xarray(),
    "compare": lambda: compare(open_result("result"), open_result("other")),
    "write_report": lambda: write_report(open_result("result"), "report.html", overwrite=True),
}


def measure() -> Iterator[Ratio]:
    wanted = os.environ.get("BREADTH_ONLY", "")
    with tempfile.TemporaryDirectory() as name:
        folders = {scale: _inputs(Path(name, str(scale)), scale) for scale in (1, 10)}
        for title, command in COMMANDS.items():
            if wanted in title:
                _command_s(command, folders[1], 1)  # Compiles the kernels, if need be.
                yield _ratio(title, *(_command_s(command, folder, scale) for scale, folder in folders.items()))
        for title, work in PYTHON.items():
            if wanted in title:
                sides = (partial(_in_folder, folder, work) for folder in folders.values())
                yield _ratio(f"{title} in Python", *best_of_each(*sides, repeats=1))


def _ratio(title: str, small_s: float, large_s: float) -> Ratio:
    return Ratio(title, large_s / small_s, f"{small_s:.2f} and {large_s:.2f} CPU seconds", at_most=MOST)


def _command_s(command: str, folder: Path, scale: int) -> float:
    arguments = shlex.split(command.format(satellites=100 * scale, runs=500 * scale))
    return command_usage(*arguments, folder=folder)[0]


def _in_folder(folder: Path, work: Callable[[], object]) -> None:
    with chdir(folder):
        work()


def _inputs(folder: Path, scale: int) -> Path:
    """At a scale of 1: 200 sites, a route of 400 nmi, an hour of messages, 250,000 heights and 8 directions."""
    random = np.random.default_rng(SEED)
    folder.mkdir()
    with chdir(folder):
        pattern = load_constellation("gps-27", DAY)
        write_yuma(pattern, "sky.alm")
        out = random.choice(pattern.names, 2, replace=False)
        notices = {"satellite": out, "start": f"{DAY}T03:00Z", "end": f"{DAY}T20:00Z"}
        pd.DataFrame(notices).to_csv("notices.csv", index=False)

        _write_places("sites.csv", random.uniform(15, 65, 200 * scale), random.uniform(-160, -60, 200 * scale))
        points = 2 * scale + 1
        _write_places("route.csv", 40 + random.uniform(-1, 1, points), -120 + 4.3 * np.arange(points))
        _write_dem("dem.tif", random, pixels=round(500 * scale**0.5))
        write_example_log("log.ems", start="2025-01-01", duration=f"{scale}h")

        count = 4 + 4 * scale
        names = [f"{'GE'[number % 2]}{1 + number // 2:02}" for number in range(count)]
        angles_deg = {"az_deg": random.uniform(0, 360, count), "el_deg": random.uniform(5, 90, count)}
        pd.DataFrame({"satellite": names, **angles_deg}).to_csv("geometry.csv", index=False)

        Study(grid="sites.csv").run("result")
        Study(grid="sites.csv", without="A1").run("other")
    return folder


def _write_places(path: str, lat_deg: np.ndarray, lon_deg: np.ndarray) -> None:
    names = [f"place {number}" for number in range(len(lat_deg))]
    pd.DataFrame({"name": names, "lat_deg": lat_deg, "lon_deg": lon_deg}).to_csv(path, index=False)


def _write_dem(path: str, random: np.random.Generator, pixels: int) -> None:
    """Rough ground over the square degree round 46.5° N, 8.5° E."""
    heights_m = random.uniform(1000, 1020, (1, pixels, pixels)).astype(np.float32)
    transform = rasterio.Affine(1 / pixels, 0, 8, 0, -1 / pixels, 47)
    layout = {"width": pixels, "height": pixels, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", driver="GTiff", crs="EPSG:4326", transform=transform, **layout) as raster:
        raster.write(heights_m)
