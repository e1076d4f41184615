"""Replaying a day of SBAS messages: decoding it, screening with it, and the whole command; and predicting such a day.

The day is the simulated WAAS log in the folder `GNSSAVAIL_REFERENCE_DATA`, or without that our made-up log.
"""

import binascii
import gzip
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import Ratio, best_of_each, run_command, speed_ratio

from gnssavail.almanacs import load_constellation
from gnssavail.availability import PHASES, Study
from gnssavail.availability.screens.sbas import Sbas, write_example_log
from gnssavail.geometry import Tracks
from gnssavail.grids import load_grid
from gnssavail.inputs import parse_time
from gnssavail.orbits import gps_seconds
from gnssavail.reports.sbas import write_give_file
from gnssavail.sbas.corrections import RECENT_STATES
from gnssavail.sbas.messages.decode import decode
from gnssavail.sbas.messages.logs import read_log
from sbas import SITES_PER_TILE

NORTH_AMERICA, LOCATIONS = "box:15,-170,75,-50:1", 61 * 121


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        log, orbits = _day(Path(folder))
        gives = write_give_file(Sbas(messages=log), Path(folder, "give.csv"), percentile=50)
        return [
            _decoding(log),
            _screening(log, orbits, gives),
            _studies(log, orbits, gives),
            _network(gives),
            _command(log, orbits),
        ]


def _day(folder: Path) -> tuple[Path, str]:
    data = Path(os.environ.get("GNSSAVAIL_REFERENCE_DATA") or folder, "sbas")
    if (log := data / "waas_sim_2020-001.ems.gz").exists():
        return log, str(data / "gps_2020-001.rnx")
    log = folder / "example.ems.gz"
    log.write_bytes(gzip.compress(write_example_log(folder / "example.ems", duration="24h").read_bytes()))
    return log, "gps-24-2020"


def _decoding(log: Path) -> Ratio:
    def floor() -> bytes:
        return binascii.unhexlify(b"".join([line[-64:] for line in gzip.decompress(log.read_bytes()).splitlines()]))

    ours_s, floor_s = best_of_each(lambda: decode.__wrapped__(read_log(log).broadcast()), floor, repeats=5)
    detail = f"{ours_s:.3f} against {floor_s:.3f} CPU seconds, for the {len(floor()) // 32:,} messages of {log.name}"
    return Ratio("decoding / unpacking and converting the hex", ours_s / floor_s, detail, at_most=5)


def _screening(log: Path, orbits: str, gives: Path) -> Ratio:
    """From the same lines of sight over `conus` to the levels. The replay looks its state up afresh in each round."""
    replayed, gridded, grid = Sbas(messages=log), Sbas(give_file=gives), load_grid("conus")
    start, _ = replayed.data_window() or ("", 0)
    gps_s = gps_seconds(parse_time(start)) + 300.0 * np.arange(276)
    satellites = replayed.adapted(load_constellation(orbits, start))
    replayed = replayed.prepared(satellites, gps_s[0], gps_s[-1])
    tracks = Tracks(satellites.roster(), gps_s, satellites.positions_m(gps_s), satellites.usable(gps_s))
    parts = [slice(first, first + SITES_PER_TILE) for first in range(0, len(grid), SITES_PER_TILE)]
    tiles = [tracks.seen_from(grid.lat_deg[part], grid.lon_deg[part], 0.0, 5.0) for part in parts]

    def levels(screen: Sbas) -> None:
        RECENT_STATES.clear()
        for sky in tiles:
            # A copy of a sky has none of the work that screens share.
            screen.evaluate(replace(sky), PHASES["lpv-200"])

    ours_s, theirs_s = best_of_each(lambda: levels(replayed), lambda: levels(gridded), repeats=5)
    samples = sum(map(len, tiles))
    return speed_ratio("a replay / a GIVE grid, the screen alone", samples / ours_s, samples / theirs_s, at_least=0.25)


def _studies(log: Path, orbits: str, gives: Path) -> Ratio:
    """Whole studies on one thread, so that each side also reads its files and stores its tables."""
    start, _ = Sbas(messages=log).data_window() or (None, 0)
    usual = Study(grid=NORTH_AMERICA, start=start, duration="23h", step="5m", phases="lpv-200", mask_deg=5)
    replayed = usual.replace(constellations=orbits, screens={"name": "sbas", "messages": log})
    gridded = usual.replace(constellations=(orbits, "geo:-117"), screens={"name": "sbas", "give_file": gives})

    def afresh() -> object:
        decode.cache_clear()
        RECENT_STATES.clear()
        return replayed.run(threads=1)

    ours_s, theirs_s = best_of_each(afresh, lambda: gridded.run(threads=1), repeats=1)
    samples = LOCATIONS * 23 * 12
    return speed_ratio("a replay / a GIVE grid, whole studies", samples / ours_s, samples / theirs_s, at_least=0.25)


def _network(gives: Path) -> Ratio:
    """A day at five minutes, on one thread. The network's state is worked out afresh in each round."""
    usual = Study(constellations=("gps-24-2020", "waas"), grid=NORTH_AMERICA, step="5m", phases="lpv-200")
    predicted = usual.replace(screens={"name": "sbas", "network": "waas"})
    gridded = usual.replace(screens={"name": "sbas", "give_file": gives})
    ours_s, theirs_s = best_of_each(lambda: predicted.run(threads=1), lambda: gridded.run(threads=1), repeats=3)
    detail = f"{ours_s:.2f} against {theirs_s:.2f} CPU seconds, for {LOCATIONS:,} locations"
    return Ratio("the time of a ground network / of a GIVE grid, whole studies", ours_s / theirs_s, detail, at_most=2)


def _command(log: Path, orbits: str) -> Ratio:
    options = ["--screen=sbas", f"--set=screen.sbas.messages={log}", f"--constellation={orbits}", "--mask=5"]
    used = run_command(*options, f"--grid={NORTH_AMERICA}", "--step=1m", "--phase=lpv", "--phase=lpv-200")
    detail = (
        f"{LOCATIONS:,} locations at 1-minute steps; {used.cpu_s:.1f} CPU seconds, {used.peak_bytes / 2**30:.2f} GiB"
    )
    return Ratio("wall seconds for the day on a 1-degree grid of North America", used.wall_s, detail)
