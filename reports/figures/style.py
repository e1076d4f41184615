"""The look that every figure shares, and how a figure is saved."""

import io
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inputs import choose, write_atomically
from ...inputs.errors import PathLike

FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
MARKERS = "osD^vPX*"
INK, GREY = "0.1", "0.38"


class _Figure(Figure):
    """Jupyter shows this without pyplot, whose inline backend would otherwise have to be loaded."""

    def _repr_png_(self) -> bytes:
        return render_figure(self, "png", dpi=110)


def style_axes(ax: Axes) -> Axes:
    ax.set_prop_cycle(color=COLOURS)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def new_figure(size_in: tuple[float, float]) -> Figure:
    """A figure that pyplot does not know of, so that it needs no display and no closing."""
    return _Figure(figsize=size_in, layout="constrained")


def new_axes(ax: Axes | None = None, size_in: tuple[float, float] = (7.0, 4.2)) -> tuple[Figure, Axes]:
    """The caller's Axes, or one on a new figure that pyplot does not know of."""
    if ax is None:
        ax = new_figure(size_in).add_subplot()
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    return figure, style_axes(ax)


def plain(text: object) -> str:
    """A user's text for a label. Matplotlib would set whatever lies between dollar signs as mathematics."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in str(text)).replace("$", r"\$")


def render_figure(figure: Figure, file_format: str, dpi: int = 150) -> bytes:
    content = io.BytesIO()
    file_format = choose("figure format", file_format, FORMATS)
    # Without dates and random identifiers, the same figure gives the same file.
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "gnssavail"}):
        figure.savefig(content, format=file_format, dpi=dpi, metadata=undated)
    return content.getvalue()


def save_figure(figure: Figure, path: PathLike, *, dpi: int = 150) -> Path:
    """Write a PNG, SVG or PDF, as the name's ending says."""
    return write_atomically(path, render_figure(figure, Path(path).suffix.lstrip("."), dpi))
