"""The look that every figure shares, and how a figure is saved."""

import io
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ...inputs import check_output, choose, write_atomically
from ...inputs.errors import PathLike
from .fitting import FittedLayout
from .palette import COLOURS, DASHES

FORMATS = ("png", "svg", "pdf")
SCREEN_DPI, PRINT_DPI = 150, 300
# Text stays text, in fonts that publishers accept. Without random identifiers, the same figure gives the same file.
_VECTOR = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "gnssavail"}


class SheetFigure(Figure):
    """Jupyter shows this without pyplot, whose inline backend would otherwise have to be loaded."""

    caption = ""
    """The heading as one paragraph, also when it is left off."""
    usual_dpi = SCREEN_DPI

    def _repr_png_(self) -> bytes:
        return render_figure(self, "png", dpi=110)


def style_axes(ax: Axes) -> Axes:
    ax.set_prop_cycle(color=COLOURS, linestyle=DASHES)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def new_figure(size_in: tuple[float, float]) -> SheetFigure:
    """A figure that pyplot does not know of, so that it needs no display and no closing."""
    figure = SheetFigure(figsize=size_in, layout=FittedLayout())
    FigureCanvasAgg(figure)
    return figure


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


def key_label(text: object) -> str:
    """A user's text as the `label` of a line. A legend would leave out one that starts with an underscore."""
    return f" {plain(text)}"


def figure_image(figure: SheetFigure, dpi: int) -> Image.Image:
    """Drawn once. `savefig` would draw it twice, the first time only to lay it out."""
    before, canvas = figure.dpi, figure.canvas
    try:
        figure.dpi = dpi
        bitmap = canvas if isinstance(canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
        bitmap.draw()
        return Image.frombuffer("RGBA", bitmap.get_width_height(physical=True), bitmap.buffer_rgba()).copy()  # type: ignore
    finally:
        figure.dpi = before
        figure.set_canvas(canvas)


def png_bytes(image: Image.Image, dpi: int) -> bytes:
    content = io.BytesIO()
    is_opaque = image.mode == "RGBA" and image.getchannel("A").getextrema()[0] == 255
    if is_opaque:
        image = image.convert("RGB")
    image.save(content, "png", dpi=(dpi, dpi), compress_level=2)
    return content.getvalue()


def render_figure(figure: Figure, file_format: str, dpi: int | None = None) -> bytes:
    file_format = choose("figure format", file_format, FORMATS)
    dpi = dpi or getattr(figure, "usual_dpi", SCREEN_DPI)
    assert dpi is not None
    as_drawn = matplotlib.rcParams["savefig.bbox"] != "tight" and not matplotlib.rcParams["savefig.transparent"]
    if file_format == "png" and isinstance(figure, SheetFigure) and as_drawn:
        return png_bytes(figure_image(figure, dpi), dpi)
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    with matplotlib.rc_context(_VECTOR):  # type: ignore
        figure.savefig(content, format=file_format, dpi=dpi, metadata=undated)
    return content.getvalue()


def save_figure(figure: Figure, path: PathLike, *, dpi: int | None = None, overwrite: bool = False) -> Path:
    """Write a figure as PNG, SVG or PDF.

    In SVG and PDF the text stays text, so it can be searched and edited.

    Args:
        figure: Any matplotlib figure.
        path: Its ending chooses the format.
        dpi: The dots an inch of a PNG. By default 150, or 300 for a figure that was given a size for print.
        overwrite: Replace a file of that name.

    Examples:
        >>> from gnssavail.reports.figures import plot_miss_counts, save_figure
        >>> save_figure(plot_miss_counts(1000, 0.001, size="column", title=False), "misses.pdf").name
        'misses.pdf'
    """
    path = check_output(path, overwrite=overwrite)
    return write_atomically(path, render_figure(figure, path.suffix.lstrip("."), dpi), overwrite=overwrite)
