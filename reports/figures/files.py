"""The files of figures that the commands write."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...availability import Result
from ...availability.result.written import WrittenFiles
from ...inputs import check_output, warn
from ...inputs.errors import PathLike
from ..export import files_behind
from .catalogue import draw
from .data import check_data_name, save_figure_data
from .outages import plot_outage_histogram
from .style import render_figure, save_figure


def write_plot(
    kind: str,
    results: Sequence[Result],
    out: Path | None = None,
    *,
    data: Path | None = None,
    dpi: int | None = None,
    overwrite: bool = False,
    **options: Any,
) -> tuple[list[Path], str]:
    """What `gnssavail plot` does. It returns the files and the figure's caption. Without `out` the name is KIND.png."""
    path = check_output(out or f"{kind}.png", overwrite=overwrite, inputs=files_behind(results))
    if data is not None:
        check_data_name(data)
        check_output(data, overwrite=overwrite, inputs=files_behind(results))
    if dpi is not None and path.suffix.lower() != ".png":
        warn("--dpi is not used, because SVG and PDF are not made of dots.", kind="unused", subject="dpi")
    figure: Any = draw(kind, results, **options)
    written = [save_figure(figure, path, dpi=dpi, overwrite=overwrite)]
    if data is not None:
        written.append(save_figure_data(figure, data, overwrite=overwrite))
    return written, figure.caption


def write_figures(
    figures: Mapping[str, Figure], folder: PathLike, file_format: str, *, overwrite: bool = False
) -> list[Path]:
    """Write each figure under its name, or none of them. `overwrite` replaces only files that we wrote."""
    named = {f"{name}.{file_format}": each for name, each in figures.items()}
    written = WrittenFiles(folder)
    written.check_free(*named)
    paths = [check_output(Path(folder, name), overwrite=overwrite) for name in named]
    written.write({name: render_figure(each, file_format) for name, each in named.items()})
    return paths


def histogram_png(result: Result) -> bytes:
    """The picture that every stored run gets."""
    return render_figure(plot_outage_histogram(result), "png")
