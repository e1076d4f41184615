"""Figures written under names of our choosing, which must not cost the user a file of the same name."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...availability import Result
from ...availability.result.written import WrittenFiles
from ...inputs import InputError, warn, write_atomically
from ...inputs.errors import PathLike
from .catalogue import draw
from .data import check_data_name, save_figure_data
from .style import is_our_png, render_figure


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
    """What `gnssavail plot` does. It returns the files and the figure's caption.

    Without `out` the name is KIND.png, which is replaced only if it is ours.
    """
    path = out or Path(f"{kind}.png")
    if out is None and not overwrite and path.exists() and not is_our_png(path):
        cause = "this may be a file of yours, so it is kept. Give another name with --out, or add --overwrite."
        raise InputError(cause, path, kind="not-ours")
    if data is not None:
        check_data_name(data)
    if dpi is not None and path.suffix.lower() != ".png":
        warn("--dpi is not used, because SVG and PDF are not made of dots.", kind="unused", subject="dpi")
    figure: Any = draw(kind, results, **options)
    written = [write_atomically(path, render_figure(figure, path.suffix.lstrip("."), dpi))]
    if data is not None:
        written.append(save_figure_data(figure, data))
    return written, figure.caption


def write_figures(figures: Mapping[str, Figure], folder: PathLike, file_format: str) -> list[Path]:
    """Write each figure under its name. If a file that we did not write is in the way, nothing is written."""
    files = {f"{name}.{file_format}": render_figure(each, file_format) for name, each in figures.items()}
    WrittenFiles(folder).write(files)
    return [Path(folder, name) for name in files]
