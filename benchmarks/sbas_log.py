"""Replaying a day of SBAS messages: decoding it, screening with it, and the whole command over North America.

The day is the simulated WAAS log in the folder `GNSSAVAIL_REFERENCE_DATA`, or without that our made-up log.
"""

import binascii
import gzip
import os
import tempfile
from pathlib import Path

from timing import Ratio, best_of_each, run_command, speed_ratio

from gnssavail.availability import Study
from gnssavail.availability.screens.sbas import Sbas, read_log, write_example_log
from gnssavail.availability.screens.sbas import replay as replays
from gnssavail.availability.screens.sbas.messages.decode import decode
from gnssavail.reports.sbas import write_give_file

NORTH_AMERICA, LOCATIONS = "box:15,-170,75,-50:1", 61 * 121


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        log, orbits = _day(Path(folder))
        return [_decoding(log), _screening(log, orbits, Path(folder)), _command(log, orbits)]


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


def _screening(log: Path, orbits: str, folder: Path) -> Ratio:
    """Whole studies on one thread, so that each side also reads its files and stores its tables."""
    gives = write_give_file(Sbas(messages=log), folder / "give.csv", percentile=50)
    start, _ = Sbas(messages=log).data_window() or (None, 0)
    usual = Study(grid=NORTH_AMERICA, start=start, duration="23h", phases="lpv-200", mask_deg=5)
    replayed = usual.replace(constellations=orbits, screens={"name": "sbas", "messages": log})
    gridded = usual.replace(constellations=(orbits, "geo:-117"), screens={"name": "sbas", "give_file": gives})

    def afresh() -> object:
        decode.cache_clear()
        replays._held.cache_clear()  # pyright: ignore[reportPrivateUsage]
        return replayed.run(threads=1)

    ours_s, theirs_s = best_of_each(afresh, lambda: gridded.run(threads=1), repeats=2)
    samples = LOCATIONS * 23 * 12
    return speed_ratio("a replay / sbas with a GIVE grid", samples / ours_s, samples / theirs_s, at_least=0.25)


def _command(log: Path, orbits: str) -> Ratio:
    options = ["--screen=sbas", f"--set=screen.sbas.messages={log}", f"--constellation={orbits}", "--mask=5"]
    used = run_command(*options, f"--grid={NORTH_AMERICA}", "--step=1m", "--phase=lpv", "--phase=lpv-200")
    detail = (
        f"{LOCATIONS:,} locations at 1-minute steps; {used.cpu_s:.1f} CPU seconds, {used.peak_bytes / 2**30:.2f} GiB"
    )
    return Ratio("wall seconds for the day on a 1-degree grid of North America", used.wall_s, detail)
