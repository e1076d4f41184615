"""The one reader of delimited tables: sites, routes, elements, outages, geometries and the rest."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from .columns import Column, aliases, factor, key, meaning
from .errors import InputError, PathLike, quoted
from .layout import NO_VALUE, Layout
from .text import read_text
from .times import parse_time
from .values import parse_latitude, parse_longitude, parse_number

MAX_ROWS = 1_000_000
SPREADSHEET_ERROR = re.compile(r'(?m)^"?#(N/A|[A-Z/0]+[!?])')
"""Such as `#REF!`, which is a lost value and no comment."""
_TITLE_ROWS = 30
_DELIMITERS = ",;\t|"
_ROWS_SAMPLED = 2_000
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \u202f\u2009'\u2019](?=\d{3}(\D|$))")
_WITH_UNIT = re.compile(r"(.{0,30}\d)\s*([A-Za-z°]+)")


@dataclass(frozen=True, slots=True)
class Row:
    """One row, whose accessors raise errors that name the file and line."""

    cells: Mapping[str, str]
    path: PathLike
    line: int
    decimal_mark: str = ""
    """What the rest of the file shows its decimal mark to be; empty if it does not tell."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """Each column that the table has, with the heading that gave its value, as the file spells it."""

    def error(self, cause: str, kind: str = "bad-row") -> InputError:
        return InputError(cause, self.path, self.line, kind=kind)

    def has(self, column: str) -> bool:
        """Whether the column exists and holds a value here; a blank or an `N/A` is none."""
        return self.cells.get(column, "").casefold() not in NO_VALUE

    def text(self, column: str) -> str:
        if not (cell := self.cells.get(column, "")):
            raise self.error(f"{column} is missing", "missing-value")
        return cell

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        """In the column's own unit. A cell may end with a unit, as in `13 ft` or `7.5°`."""
        text = self.text(column)
        suffixed = _WITH_UNIT.fullmatch(text)
        if suffixed and (scale := factor(key(suffixed[2]), column)):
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
            raise self.error(f"{what} must be {bounds}, not {text}", "out-of-range")
        return value

    def position_deg(self) -> tuple[float, float]:
        """The columns `lat_deg` and `lon_deg`, in any spelling of an angle."""
        if missing := [column for column in ("lat_deg", "lon_deg") if not self.has(column)]:
            raise self.error(f"{missing[0]} is missing", "missing-value")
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
    """The rows of a CSV file or a spreadsheet, however it was saved.

    A column that was not asked for is applied if it completes one that was, as minutes of arc or a time of day do.
    It is refused if it only looks as though it does. The rest are named in one warning.
    """
    return parse_table(read_text(path), path, columns, max_rows)


def columns_in(text: str, columns: Sequence[Column]) -> set[str]:
    """The names of those of `columns` that a table's header has."""
    return _find_header(text, columns).names


def has_header(text: str, columns: Sequence[Column]) -> bool:
    """Whether `text` is a table with every required column, for recognising a file by its content."""
    return columns_in(text, columns) >= {column.name for column in columns if column.required}


def parse_table(text: str, path: PathLike, columns: Sequence[Column], max_rows: int = MAX_ROWS) -> list[Row]:
    """`read_table` for text that has been read already."""
    header = _find_header(text, columns)
    required = [column.name for column in columns if column.required]
    if missing := [name for name in required if name not in header.names]:
        cause = f"no column {', '.join(missing)}. The header must name: {', '.join(required)}."
        raise InputError(cause, path, header.line, kind="missing-column", subject=", ".join(missing))
    if text.count("\n") > 2 * max_rows + _TITLE_ROWS:
        raise InputError(f"more than the limit of {max_rows:,} rows", path, kind="too-large")

    lines = text.split("\n")[header.line - 1 :]
    delimiter = _delimiter(lines, header)
    records = _records(lines, delimiter, path, header.line)
    _, headings = next(records)
    while headings and not headings[-1]:
        headings.pop()
    body = _body(records, headings, path, max_rows)
    if not body:
        raise InputError("the table has a header but no rows", path, header.line, kind="empty")
    return rows_of(headings, body, path, columns, header.line, delimiter)


def rows_of(
    headings: Sequence[str],
    body: Mapping[int, list[str]],
    path: PathLike,
    columns: Sequence[Column],
    header_line: int | None = None,
    delimiter: str = ",",
) -> list[Row]:
    """`read_table` for cells that are split already. `body` holds each row, as wide as `headings`, by its line."""
    try:
        layout = Layout(columns, headings, list(body.values()))
    except InputError as error:
        raise error.at(path, header_line) from None
    if layout.sources:  # Otherwise there is no header, which is for the reader to say.
        layout.account_for_unused(path, header_line)
    used = layout.used
    mark = _decimal_mark([cells[index] for cells in islice(body.values(), _ROWS_SAMPLED) for index in used], delimiter)

    def number(text: str, what: str) -> float:
        return parse_number(_with_decimal_point(text, mark, what), what)

    plain = {name: layout.source(name) for name in layout.sources if layout.is_plain(name)}
    joined = [name for name in layout.sources if name not in plain]
    usual_headings = {name: headings[layout.source(name)] for name in layout.sources}
    rows = []
    for line, cells in body.items():
        values = {name: cells[index] for name, index in plain.items()}
        own_headings = usual_headings
        for name in joined:
            try:
                values[name] = layout.value(name, cells, number)
            except InputError as error:
                raise error.at(path, line) from None
            heading = headings[layout.source(name, cells)]
            if heading != usual_headings[name]:
                own_headings = own_headings | {name: heading}
        rows.append(Row(values, path, line, mark, own_headings))
    return rows


class _Header(NamedTuple):
    line: int
    names: set[str]
    """The columns that it names."""
    is_spaced: bool
    """Whether spaces part its headings."""


def _find_header(text: str, columns: Sequence[Column]) -> _Header:
    """The one of the first lines that names the most columns. Titles and comments may stand above it."""
    known = aliases(tuple(columns))
    required = {column.name for column in columns if column.required}

    def names_in(headings: Iterable[str]) -> set[str]:
        meanings = filter(None, (meaning(heading, known) for heading in headings))
        return {each.column for each in meanings if each.column and each.role in ("value", "system")}

    candidates = []
    filled = ((number, line) for number, line in enumerate(io.StringIO(text[:200_000]), 1) if line.strip())
    for number, line in islice(filled, _TITLE_ROWS):
        headings = re.split(f"[{_DELIMITERS}]", line[:10_000])
        candidates.append(_Header(number, names_in(headings), is_spaced=False))
        if len(headings) == 1:
            words = next(csv.reader([line[:10_000].strip()], delimiter=" ", skipinitialspace=True))
            candidates.append(_Header(number, names_in(words), is_spaced=True))
    # A title can hold the same words as the header under it, so among equals a real delimiter wins.
    return max(
        (each for each in candidates if each.names),
        key=lambda each: (len(required & each.names), len(each.names), not each.is_spaced),
        default=_Header(1, set(), is_spaced=False),
    )


def _delimiter(lines: Sequence[str], header: _Header) -> str:
    """What parts the cells of the lines, of which the header is the first."""
    if header.is_spaced:
        return " "
    candidates = [each for each in _DELIMITERS if each in lines[0]] or [","]
    if len(candidates) == 1:
        return candidates[0]
    from clevercsv import Detector  # It is slow to import, and only a heading such as `Height, m` needs it.

    dialect = Detector().detect("\n".join(lines[:20])[:20_000], delimiters=candidates)
    return dialect.delimiter if dialect and dialect.delimiter else candidates[0]


def _records(lines: Sequence[str], delimiter: str, path: PathLike, first: int) -> Iterator[tuple[int, list[str]]]:
    """The line on which each row begins, and its cells."""
    # The empty line at the end is a row of its own, unless an open quote swallows it.
    reader = csv.reader([f"{line}\n" for line in (*lines, "")], delimiter=delimiter, skipinitialspace=True)
    line = first
    try:
        for cells in reader:
            if cells and reader.line_num > len(lines):
                raise InputError("a quote opens here and never closes", path, line, kind="bad-row")
            yield line, [cell.strip() for cell in cells]
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"cannot read the row: {error}", path, line, kind="bad-row") from None


def _body(
    records: Iterable[tuple[int, list[str]]], headings: list[str], path: PathLike, max_rows: int
) -> dict[int, list[str]]:
    """The cells of each row by its line, without blank rows, comments and repeats of the header."""
    body, width = {}, len(headings)
    for line, cells in records:
        if not any(cells) or cells[:width] == headings or (cells[0].startswith("#") and _is_comment(cells, width)):
            continue
        if any(cells[width:]):
            cause = f"{len(cells)} values under {width} columns. Put quotes around a value with a separator."
            raise InputError(cause, path, line, kind="bad-row")
        body[line] = cells + [""] * (width - len(cells))
        if len(body) > max_rows:
            raise InputError(f"more than the limit of {max_rows:,} rows", path, line, kind="too-large")
    return body


def _is_comment(cells: list[str], width: int) -> bool:
    """A name may begin with #, so a full row that holds a number is data."""
    if SPREADSHEET_ERROR.match(cells[0]):
        return False
    holds_number = any(re.fullmatch(r"[+-]?[\d.,]+", cell) for cell in cells[1:])
    return not (holds_number and len(cells) >= width)


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    """The mark that some cell shows to be decimal, as `0.5` and `1.25` do and `1.250` does not; or else empty."""

    def is_shown(mark: str) -> bool:
        cannot_be_thousands = rf"0?\{mark}\d+|\d+\{mark}(\d\d?|\d{{4,}})|\d{{4,}}\{mark}\d+"
        pattern = re.compile(rf"[+\-\u2212]?({cannot_be_thousands})([eE].*)?")
        return any(map(pattern.fullmatch, cells))

    point, comma = is_shown("."), is_shown(",")
    if point != comma:
        return "." if point else ","
    if not point and delimiter == ";" and not any(re.search(r"\d\.\d", cell) for cell in cells):
        return ","
    return ""


def _with_decimal_point(text: str, mark: str, what: str) -> str:
    """A number without separators of thousands, and with a point for its decimal mark."""
    text = text.removeprefix("'")  # A spreadsheet marks a number that it holds as text so.
    is_plain = text.isascii() and "," not in text and " " not in text and text.count(".") < 2
    if is_plain and mark != ",":
        return text
    text = _SPACED_THOUSANDS.sub("", text.replace("\u2212", "-"))
    if lone := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", text):
        if lone[1] != (mark or "."):
            cause = f"{what} {quoted(text)} may have a decimal mark or a thousands separator"
            raise InputError(f"{cause}. Use one decimal mark in the whole file, and no separator.", kind="bad-number")
    elif re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
        return text.replace(",", "")
    elif re.fullmatch(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", text):
        text = text.replace(".", "")
    if text.count(",") == 1 and "." not in text:
        return text.replace(",", ".")
    return text
