"""A report against the floor of matplotlib itself, and the export of many outages against pandas."""

import io
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from timing import Ratio, best_of_each

from gnssavail.availability import Study
from gnssavail.reports import write_report, write_table


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        return [_report(Path(folder)), _export(Path(folder))]


def _report(folder: Path) -> Ratio:
    result = Study(grid="conus", phases="npa", step="5m").run()
    page = folder / "report.html"
    ours_s, floor_s = best_of_each(
        lambda: write_report(result, page, processes=1, overwrite=True), _plain_figure, repeats=1
    )
    pictures = page.read_text("utf-8").count("data:image/")
    detail = f"{ours_s:.1f} CPU seconds for {pictures} pictures, against {floor_s:.2f} for one line plot"
    return Ratio("time for each picture of a report, against a plain figure", ours_s / pictures / floor_s, detail)


def _plain_figure() -> None:
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    figure.add_subplot().plot([0, 1])
    figure.savefig(io.BytesIO(), format="png", dpi=150)


def _export(folder: Path) -> Ratio:
    result = Study(grid="world:5", phases="npa", step="5m").run()
    ours_s, pandas_s = best_of_each(
        lambda: write_table(result, "outages", folder / "ours.csv", overwrite=True),
        lambda: result.table("outages").to_csv(folder / "pandas.csv", index=False),
        repeats=1,
    )
    detail = f"{ours_s:.2f} against {pandas_s:.2f} CPU seconds for {len(result.outages):,} outages"
    return Ratio("speed of the export to CSV, against pandas", pandas_s / ours_s, detail, at_least=1)
