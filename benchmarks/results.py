"""Opening and exporting a table of a million outages, against what pandas takes for the same file."""

import tempfile
from pathlib import Path

import pandas as pd
from timing import Ratio, best_of_each

from gnssavail import Study, open_result
from gnssavail.reports import write_table


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        result = Study(grid="world:1.5", step="5m").run(Path(folder, "result"))
        out, outages = Path(folder, "outages.csv"), result.outages
        open_s, read_s, export_s, to_csv_s = best_of_each(
            lambda: open_result(result.folder).outages,
            lambda: pd.read_parquet(result.folder / "outages.parquet"),
            lambda: write_table(open_result(result.folder), "outages", out, overwrite=True),
            lambda: outages.iloc[: len(outages) // 10].to_csv(out),
        )
    opening = f"{open_s:.2f} against {read_s:.2f} CPU seconds for {len(outages):,} outages"
    exporting = f"{export_s:.2f} against {10 * to_csv_s:.1f} CPU seconds, of which a tenth was measured"
    return [
        Ratio("opening outages in order, against pandas reading them unsorted", open_s / read_s, opening, at_most=3),
        Ratio("exporting them as CSV, against pandas' to_csv", export_s / (10 * to_csv_s), exporting, at_most=0.5),
    ]
