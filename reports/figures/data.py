"""The numbers that a figure shows, as a table."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inputs import InputError, write_atomically
from ...inputs.errors import PathLike

Data = pd.DataFrame | Callable[[], Any]
_KEY = "_gnssavail_data"


def attach_data(ax: Axes, data: Data) -> None:
    # A figure can be pickled, which a function made inside another could not.
    setattr(ax, _KEY, data() if callable(data) else data)


def figure_data(figure: Figure | Axes) -> pd.DataFrame:
    """The numbers that a figure shows, so that you can check it or draw it in your own style.

    Args:
        figure: What a `plot_*` function returned. If you drew several on Axes of your own, give one of those.

    Returns:
        A row for each bar, point or cell. Column names end in their units, and shares run from 0 to 1.

    Examples:
        >>> from gnssavail.reports.figures import figure_data, plot_miss_counts
        >>> figure_data(plot_miss_counts(1000, 0.001)).round(3).head(2)
           misses  probability
        0       0        0.368
        1       1        0.368
    """
    panels = [figure] if isinstance(figure, Axes) else figure.axes
    tables = [getattr(ax, _KEY) for ax in panels if hasattr(ax, _KEY)]
    if len(tables) != 1:
        cause = "holds several plots. Give the Axes of one" if tables else "was not drawn by a plot function of ours"
        raise InputError(f"this figure {cause}.", kind="figure-data")
    return tables[0].reset_index(drop=True)


def save_figure_data(figure: Figure | Axes, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write `figure_data` as CSV.

    Args:
        figure: What a `plot_*` function returned, or the Axes that it drew on.
        path: A name that ends in `.csv`.
        overwrite: Replace a file of that name.

    Examples:
        >>> from gnssavail.reports.figures import plot_miss_counts, save_figure_data
        >>> save_figure_data(plot_miss_counts(1000, 0.001), "misses.csv").name
        'misses.csv'
    """
    from ..export import csv_bytes

    check_data_name(path)
    return write_atomically(path, csv_bytes(figure_data(figure)), overwrite=overwrite)


def check_data_name(path: PathLike) -> None:
    if Path(path).suffix.lower() != ".csv":
        raise InputError("a figure's data is written as CSV, so the name must end in .csv", path, kind="file-ending")


def curves(ax: Axes, x: str, y: str) -> pd.DataFrame:
    """The points of each line of `ax` under its label. A line that spans the panel has only its x or its y."""
    parts = [pd.DataFrame({"series": pd.Series(dtype=str), x: [], y: []})]
    name = ""
    for line in ax.lines:
        label = str(line.get_gid() or line.get_label())
        # A line with no label continues the one before it.
        name = name if label.startswith("_") else label.strip().replace("\n", " ").replace(r"\$", "$")
        points = np.array(line.get_xydata(), float)
        for side, spanning in enumerate((ax.get_yaxis_transform(), ax.get_xaxis_transform())):
            if line.get_transform() is spanning:
                points = points[:1]
                points[:, side] = np.nan
        parts.append(pd.DataFrame({"series": name, x: points[:, 0], y: points[:, 1]}))
    return pd.concat(parts, ignore_index=True)
