"""The sheet for a selection of series: a panel for each phase."""

from matplotlib.axes import Axes

from .layout import Sheet
from .selection import Selection
from .sizes import SizeLike, Title, figure_size
from .style import plain
from .words import short


def panel_sheet(selection: Selection, ax: Axes | None, size: SizeLike, title: Title, height_in: float = 3.5) -> Sheet:
    """`height_in` is that of one row of panels on a screen."""
    size, (rows, columns) = figure_size(size, selection.width_in), selection.shape(size)
    height_in = 1.75 * rows if rows > 1 and columns == 1 else height_in * (1.6 if rows > 1 else 1)
    shape = (rows, columns)
    sheet = Sheet(ax, height_in, selection.width_in, shape, size=size, title=title, rigid=rows > columns, sharey=True)
    for each, phase in zip(sheet.axes, selection.phases if len(selection.phases) > 1 else (), strict=False):
        # Without a place, matplotlib measures every label on the panel to find one.
        each.set_title(plain(short(phase, int(8 * size.room_in / columns))), fontsize=10, y=1.0, pad=4 * size.scale)
    return sheet


def label_left(sheet: Sheet, text: str) -> None:
    """The label of the y axis, on the first panel of each row."""
    for each in sheet.axes:
        if not sheet.is_ours or each.get_subplotspec().is_first_col():  # type: ignore
            each.set_ylabel(text)
