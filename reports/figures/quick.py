"""The outage histogram that every stored run gets, drawn with Pillow.

Importing matplotlib takes longer than all the rest of a small run. The bins, bars, ticks and words come from
`histogram`, as those of `plot_outage_histogram` do, so only the strokes are made here.
"""

import io
import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from ...availability import Result
from .histogram import FLOOR, TITLE, Bins, Histogram
from .palette import CAUTION, FILLS, GREY, HATCHES, INK
from .words import short, wrapped

_DPI = 150
_MARGIN_PX, _LINE_PX, _TICK_PX, _BELOW_PX = 14, 27, 7, 74
Box = tuple[float, float, float, float]


def histogram_png(result: Result) -> bytes:
    """What `plot_outage_histogram(result)` shows, as a PNG."""
    histogram = Histogram.of(result)
    selection = histogram.selection
    (rows, columns), width_px = selection.shape(None), round(selection.width_in * _DPI)
    room_px, small = width_px - 2 * _MARGIN_PX, _font(9)
    texts = [(TITLE, _font(12, bold=True), INK), *((each, small, GREY) for each in selection.details)]
    texts.append((histogram.caution, _font(9, bold=True), CAUTION))
    heading = [
        (line, font, colour)
        for text, font, colour in texts
        if text
        for line in wrapped(short(text, 400), room_px, font.getlength)
    ]
    keys = _key_lines(histogram.keys, room_px)
    top_px, row_px = _MARGIN_PX + len(heading) * _LINE_PX + 6, 525 if rows == 1 else 420
    image = Image.new("RGB", (width_px, top_px + rows * row_px + len(keys) * _LINE_PX + _MARGIN_PX), "white")
    pen = ImageDraw.Draw(image)
    for number, (line, font, colour) in enumerate(heading):
        pen.text((_MARGIN_PX, _MARGIN_PX + (number + 0.8) * _LINE_PX), line, colour, font, "ls")

    left_px = 2 * _MARGIN_PX + _LINE_PX + max(map(_font(10).getlength, histogram.count_ticks.values()))
    column_px = (width_px - left_px) / columns
    below_px = _BELOW_PX + _LINE_PX * any(map(_has_tall_ticks, histogram.panels))
    for number, (bins, phase) in enumerate(zip(histogram.panels, selection.phases, strict=True)):
        left, top = left_px + number % columns * column_px, top_px + number // columns * row_px
        box = (left, top + (34 if len(selection.phases) > 1 else 8), left + column_px - 30, top + row_px - below_px)
        _draw_panel(image, box, histogram, bins, with_counts=number % columns == 0)
        if len(selection.phases) > 1:
            pen.text(((box[0] + box[2]) / 2, box[1] - 10), short(phase, 24), INK, _font(10), "ms")
    for number, line in enumerate(keys):
        middle = top_px + rows * row_px + (number + 0.6) * _LINE_PX
        for left, group, text in line:
            if group is not None:
                _draw_bar(image, (left, middle - 7, left + 24, middle + 7), group)
            pen.text((left + 34, middle), text, INK, small, "lm")
    content = io.BytesIO()
    image.save(content, "png", dpi=(_DPI, _DPI), compress_level=1)
    return content.getvalue()


def _draw_panel(image: Image.Image, box: Box, histogram: Histogram, bins: Bins, with_counts: bool) -> None:
    (left, top, right, bottom), pen, font = box, ImageDraw.Draw(image), _font(10)
    decades = math.log(histogram.top / FLOOR)

    def x_px(place: float) -> float:
        return left + (right - left) * place / bins.right

    def y_px(count: float) -> float:
        return bottom - (bottom - top) * math.log(max(count, FLOOR) / FLOOR) / decades

    for count, text in histogram.count_ticks.items():
        pen.line([(left, y_px(count)), (right, y_px(count))], "#E6E6E6")
        pen.line([(left - _TICK_PX, y_px(count)), (left, y_px(count))], INK, 2)
        if with_counts:
            pen.text((left - 2 * _TICK_PX, y_px(count)), text, INK, font, "rm")
    for group in range(len(bins.counts)):
        for first, last, low, high in bins.bars(group, histogram.stacked):
            _draw_bar(image, (x_px(first), y_px(high), x_px(last), y_px(low)), group)
    places = list(bins.ticks)
    widest_px = max(font.getlength(line) for text in bins.ticks.values() for line in text.split()) + 10
    for place in places[:: math.ceil(widest_px / (x_px(places[1]) - left))]:
        pen.line([(x_px(place), bottom), (x_px(place), bottom + _TICK_PX)], INK, 2)
        pen.text((x_px(place), bottom + 30), bins.ticks[place], INK, font, "ms", align="center")
    pen.line([(left, top), (left, bottom), (right, bottom)], INK, 2)
    pen.text(((left + right) / 2, bottom + 58 + _LINE_PX * _has_tall_ticks(bins)), bins.label, INK, font, "ms")
    if not bins.counts.any():
        pen.text(((left + right) / 2, (top + bottom) / 2), "No outage", GREY, font, "mm")
    if with_counts:
        label = Image.new("RGB", (round(bottom - top), _LINE_PX), "white")
        ImageDraw.Draw(label).text((label.width / 2, _LINE_PX / 2), histogram.count_label, INK, font, "mm")
        image.paste(label.transpose(Image.Transpose.ROTATE_90), (_MARGIN_PX - 6, round(top)))


def _has_tall_ticks(bins: Bins) -> bool:
    return any("\n" in text for text in bins.ticks.values())


def _draw_bar(image: Image.Image, box: Box, group: int) -> None:
    left, top, right, bottom = (round(each) for each in box)
    bar = Image.new("RGB", (right - left + 1, bottom - top + 1), FILLS[group])
    pen, hatch = ImageDraw.Draw(bar), HATCHES[group]
    for y in range(0, bar.height + bar.width, 8) if hatch else ():
        pen.line([(0, y), (y, 0)], INK)
        if "x" in hatch:
            pen.line([(bar.width, y), (bar.width - y, 0)], INK)
    pen.rectangle((0, 0, bar.width - 1, bar.height - 1), outline=INK)
    image.paste(bar, (left, top))


def _key_lines(labels: list[str], room_px: float) -> list[list[tuple[float, int | None, str]]]:
    """Each line of the legend, as the left edge, the group and the text of its entries."""
    lines: list[list[Any]] = []
    used_px, measure = math.inf, _font(9).getlength
    for group, label in enumerate(labels):
        first, *rest = wrapped(short(label, 160), room_px - 34, measure)
        if rest or used_px + 34 + measure(first) > room_px:
            lines.append([])
            used_px = 0
        lines[-1].append((_MARGIN_PX + used_px, group, first))
        lines += [[(_MARGIN_PX, None, each)] for each in rest]
        used_px += math.inf if rest else measure(first) + 64
    return lines


@cache
def _font(size_pt: float, bold: bool = False) -> Any:
    """Matplotlib's own, found without importing it."""
    spec, name, size_px = find_spec("matplotlib"), f"DejaVuSans{'-Bold' * bold}.ttf", size_pt * _DPI / 72
    try:
        # If the file is not there, Pillow looks for its name among the system's fonts.
        folder = Path((spec and spec.origin) or ".").parent / "mpl-data/fonts/ttf"
        return ImageFont.truetype(str(folder / name), size_px)
    except OSError:
        return ImageFont.load_default(size_px)
