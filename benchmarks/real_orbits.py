"""A day of mixed RINEX, loaded and screened over conus. It needs the real files of GNSSAVAIL_REFERENCE_DATA."""

import os
import warnings
from pathlib import Path

from timing import Ratio, best_seconds

from gnssavail.almanacs import load_constellation
from gnssavail.inputs import InputWarning, read_text

FILE = "rinex/BRDC00IGS_R_20250010000_01D_MN.rnx.gz"
A_FEW_SECONDS = 5.0


def measure() -> list[Ratio]:
    folder = os.environ.get("GNSSAVAIL_REFERENCE_DATA")
    if not folder or not (path := Path(folder, FILE)).is_file():
        print(f"  Skipped: GNSSAVAIL_REFERENCE_DATA does not name a folder that holds {FILE}.")
        return []
    from gnssavail.availability import Study

    def screen() -> object:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            return Study(constellations=[str(path)], grid="conus", screens=["arp-fdi"], phases=["npa"]).run()

    def convert() -> object:
        """The least that any reader in Python must do: unpack the file and convert each of its fields."""
        lines = read_text(path).partition("END OF HEADER")[2].split("\n")[1:]
        return [float(each) for line in lines for at in (23, 42, 61) if (each := line[at : at + 19].strip())]

    sky = load_constellation(path, "2025-01-01")
    records = sum(len(each.records) for each in sky.satellites)
    load_s = best_seconds(lambda: load_constellation(path, "2025-01-01"), repeats=2)
    convert_s, whole_s = best_seconds(convert), best_seconds(screen, repeats=2)
    return [
        Ratio(
            "mixed RINEX: loading against converting its numbers",
            load_s / convert_s,
            f"{load_s:.2f} against {convert_s:.2f} CPU seconds for {records:,} records of {len(sky)} satellites",
        ),
        Ratio(
            f"mixed RINEX: a day loaded and screened over conus, against {A_FEW_SECONDS:g} s",
            whole_s / A_FEW_SECONDS,
            f"{whole_s:.2f} CPU seconds for arp-fdi, npa",
            at_most=1.0,
        ),
    ]
