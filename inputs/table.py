"""The one reader of delimited tables: sites, routes, elements, outages, geometries and the rest."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice

from .columns import Column, Vocabulary, factor, key
from .coordinates import parse_latitude, parse_longitude
from .errors import InputError, PathLike, quoted
from .layout import NO_VALUE, Layout
from .text import read_text
from .times import parse_time
from .unused import account_for_unused
from .values import parse_number

MAX_ROWS = 1_000_000
_TITLE_ROWS = 30
_DELIMITERS = ",;\t| "
_WITH_UNIT = re.compile(r"(.{0,30}\d)\s*([A-Za-z°]+)")


@dataclass(frozen=True)
class Row:
    """One row, whose accessors raise errors that name the file and line."""

    cells: Mapping[str, str]
    path: PathLike
    line: int
    decimal_mark: str = ""
    """What the rest of the file shows its decimal mark to be; empty if it does not tell."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """Each column that the table has, with the heading that gave its value, as the file spells it."""

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)

    def has(self, column: str) -> bool:
        """Whether the column exists and holds a value here; a blank or an `N/A` is none."""
        return self.cells.get(column, "").casefold() not in NO_VALUE

    def text(self, column: str) -> str:
        if not (cell := self.cells.get(column, "")):
            raise self.error(f"{column} is missing")
        return cell

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        """In the column's own unit. A cell may end with a unit, as in `13 ft` or `7.5°`."""
        text = self.text(column)
        if (suffixed := _WITH_UNIT.fullmatch(text)) and (scale := factor(key(suffixed[2]), Column(column))):
            return scale * self.parse_number(suffixed[1], column, low / scale, high / scale)
        return self.parse_number(text, column, low, high)

    def parse_number(self, text: str, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        """A number written the way this file writes them, from `low` to `high` inclusive."""
        try:
            value = parse_number(_with_decimal_point(text, self.decimal_mark, what), what)
        except InputError as error:
            raise error.at(self.path, self.line) from None
        if not low <= value <= high:
            bounds = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
            raise self.error(f"{what} must be {bounds}, not {text}")
        return value

    def position_deg(self) -> tuple[float, float]:
        """The columns `lat_deg` and `lon_deg`, in any spelling of an angle."""
        if missing := [column for column in ("lat_deg", "lon_deg") if not self.has(column)]:
            raise self.error(f"{missing[0]} is missing")
        try:
            lat_deg = parse_latitude(self.cells["lat_deg"], "lat_deg", self.parse_number)
            return lat_deg, parse_longitude(self.cells["lon_deg"], "lon_deg", self.parse_number)
        except InputError as error:
            raise error.at(self.path, self.line) from None

    def time(self, column: str) -> datetime:
        try:
            return parse_time(self.text(column))
        except InputError as error:
            raise error.at(self.path, self.line) from None


def read_table(path: PathLike, columns: Sequence[Column], max_rows: int = MAX_ROWS) -> list[Row]:
    """The rows of a CSV file, however it was saved.

    A column that was not asked for is applied if it completes one that was, as minutes of arc or a time of day do.
    It is refused if it only looks as though it does. The rest are named in one warning.
    """
    return parse_table(read_text(path), path, columns, max_rows)


def columns_in(text: str, columns: Sequence[Column]) -> set[str]:
    """The names of those of `columns` that a table's header has."""
    return _find_header(text, Vocabulary(columns)).names


def has_header(text: str, columns: Sequence[Column]) -> bool:
    """Whether `text` is a table with every required column, for recognising a file by its content."""
    return columns_in(text, columns) >= {column.name for column in columns if column.required}


def parse_table(text: str, path: PathLike, columns: Sequence[Column], max_rows: int = MAX_ROWS) -> list[Row]:
    """`read_table` for text that has been read already."""
    vocabulary = Vocabulary(columns)
    header = _find_header(text, vocabulary)
    required = [column.name for column in columns if column.required]
    if missing := [name for name in required if name not in header.names]:
        cause = f"no column {', '.join(missing)}. The header must name: {', '.join(required)}."
        raise InputError(cause, path, header.line, kind="missing-column", subject=", ".join(missing))
    found = _body(text, path, header, max_rows)
    try:
        layout = Layout(vocabulary, header.cells[: header.width], list(found.values()))
    except InputError as error:
        raise error.at(path, header.line) from None
    if header.names:  # Otherwise there is no header, which is for the reader to say.
        account_for_unused(layout, path, header.line)
    used = layout.used
    sample = [cell for cells in islice(found.values(), 2000) for index, cell in enumerate(cells) if index in used]
    return list(_rows(found, layout, path, _decimal_mark(sample, header.delimiter)))


def _body(text: str, path: PathLike, header: "_Header", max_rows: int) -> dict[int, list[str]]:
    """The cells of each row, by its line."""
    if text.count("\n") > 2 * max_rows + _TITLE_ROWS:
        raise InputError(f"more than the limit of {max_rows:,} rows", path)
    found, width = {}, header.width
    for line, cells in _records(text, header.delimiter, header.line, path):
        if not any(cells) or cells == header.cells or (cells[0].startswith("#") and _is_comment(cells, width)):
            continue
        if any(cells[width:]):
            cause = f"{len(cells)} values under {width} columns. Put quotes around a value with a separator."
            raise InputError(cause, path, line)
        found[line] = cells
        if len(found) > max_rows:
            raise InputError(f"more than the limit of {max_rows:,} rows", path, line)
    if not found:
        raise InputError("the table has a header but no rows", path, header.line, kind="empty")
    return found


def _rows(found: Mapping[int, list[str]], layout: Layout, path: PathLike, mark: str) -> Iterator[Row]:
    def number(text: str, what: str) -> float:
        return parse_number(_with_decimal_point(text, mark, what), what)

    plain = {name: layout.source(name, ()) for name in layout.sources if layout.is_plain(name)}
    joined = [name for name in layout.sources if name not in plain]
    usual = {name: layout.headings[layout.source(name, ())] for name in layout.sources}
    for line, cells in found.items():
        values, headings = {name: cells[index] for name, index in plain.items() if index < len(cells)}, usual
        padded = cells + [""] * (len(layout.headings) - len(cells))
        for name in joined:
            if (index := layout.source(name, cells)) < len(cells):
                try:
                    values[name] = layout.value(name, padded, number)
                except InputError as error:
                    raise error.at(path, line) from None
                if layout.headings[index] != usual[name]:
                    headings = headings | {name: layout.headings[index]}
        yield Row(values, path, line, mark, headings)


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    cells: list[str]
    names: set[str]

    @property
    def width(self) -> int:
        return max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)


def _find_header(text: str, vocabulary: Vocabulary) -> _Header:
    """The line and delimiter, among the first lines, that name the most columns."""
    required = {name for name, column in vocabulary.columns.items() if column.required}
    best, best_score = _Header(1, ",", [], set()), (0, 0)
    lines = ((number, line) for number, line in enumerate(io.StringIO(text[:200_000]), 1) if line.strip())
    for number, line in islice(lines, _TITLE_ROWS):
        for delimiter in _DELIMITERS:
            if delimiter == " " and re.search(r"[,;\t|]", line):
                continue
            if delimiter not in line and delimiter != _DELIMITERS[0]:
                continue
            cells = [cell.strip() for cell in next(_reader([line[:10_000].strip("\n ")], delimiter))]
            meanings = filter(None, map(vocabulary.meaning, cells))
            names = {each.column for each in meanings if each.column and each.role in ("value", "system")}
            score = (len(required & names), len(names))
            # A title can hold the same words as the header under it, so among equals a real separator wins.
            if score > best_score or (score == best_score and names and best.delimiter == " " != delimiter):
                best, best_score = _Header(number, delimiter, cells, names), score
    return best


def _reader(lines: Iterator[str] | list[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _records(text: str, delimiter: str, header_line: int, path: PathLike) -> Iterator[tuple[int, list[str]]]:
    line, ended = header_line, False

    def lines() -> Iterator[str]:
        nonlocal line, ended
        for each in islice(io.StringIO(text), header_line, None):
            line += 1
            yield each
        ended = True

    first = header_line + 1
    try:
        for cells in _reader(lines(), delimiter):
            if ended:  # Only an open quote makes the reader ask for a line past the last.
                raise InputError("a quote opens here and never closes", path, first)
            yield first, [cell.strip() for cell in cells]
            first = line + 1
    except csv.Error as error:
        raise InputError(f"cannot read the row: {error}", path, first) from None


def _is_comment(cells: list[str], width: int) -> bool:
    """A name may begin with #, so a full row that holds a number is data."""
    holds_number = any(re.fullmatch(r"[+-]?[\d.,]+", cell) for cell in cells[1:])
    return not (holds_number and len(cells) >= width)


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    def shown(mark: str) -> bool:
        pattern = re.compile(rf"[+\-\u2212]?(0?\{mark}\d+|\d+\{mark}(\d\d?|\d{{4,}})|\d{{4,}}\{mark}\d+)([eE].*)?")
        return any(pattern.fullmatch(cell) for cell in cells)

    point, comma = shown("."), shown(",")
    if point != comma:
        return "." if point else ","
    if not point and delimiter == ";" and not any(re.search(r"\d\.\d", cell) for cell in cells):
        return ","
    return ""


def _with_decimal_point(text: str, mark: str, what: str) -> str:
    if mark != "," and "," not in text and " " not in text and text.isascii() and text.count(".") < 2:
        return text.removeprefix("'")
    text = re.sub(r"(?<=\d)[ \u202f\u2009'\u2019](?=\d{3}(\D|$))", "", text.removeprefix("'").replace("\u2212", "-"))
    if lone := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", text):
        if lone[1] != (mark or "."):
            cause = f"{what} {quoted(text)} may have a decimal mark or a thousands separator"
            raise InputError(f"{cause}. Use one decimal mark in the whole file, and no separator.")
    elif re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
        return text.replace(",", "")
    elif re.fullmatch(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", text):
        text = text.replace(".", "")
    return text.replace(",", ".") if text.count(",") == 1 and "." not in text else text
