"""The one reader of delimited tables: sites, routes, elements, outages, geometries and the rest."""

import csv
import difflib
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from .errors import InputError, PathLike, quoted, warn
from .text import read_text
from .values import parse_number, parse_time

MAX_ROWS = 1_000_000
_TITLE_ROWS = 30
_DELIMITERS = ",;\t| "
_NO_VALUE = {"", "na", "n/a", "#n/a", "null", "none", "nan", "-"}


@dataclass(frozen=True)
class Column:
    """A column to look for. Spellings match whatever their case, spaces and punctuation."""

    name: str
    spellings: tuple[str, ...] = ()
    required: bool = True


@dataclass(frozen=True)
class Row:
    """One row, whose accessors raise errors that name the file and line."""

    cells: Mapping[str, str]
    path: PathLike
    line: int
    decimal_mark: str = ""
    """What the rest of the file shows its decimal mark to be; empty if it does not tell."""

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)

    def has(self, column: str) -> bool:
        """Whether the column exists and holds a value here; a blank or an `N/A` is none."""
        return self.cells.get(column, "").casefold() not in _NO_VALUE

    def text(self, column: str) -> str:
        if not (cell := self.cells.get(column, "")):
            raise self.error(f"{column} is missing")
        return cell

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        return self.parse_number(self.text(column), column, low, high)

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

    def time(self, column: str) -> datetime:
        try:
            return parse_time(self.text(column))
        except InputError as error:
            raise error.at(self.path, self.line) from None


def read_table(path: PathLike, columns: Sequence[Column], max_rows: int = MAX_ROWS) -> list[Row]:
    """The rows of a CSV file, however it was saved. Columns that were not asked for are passed over."""
    return parse_table(read_text(path), path, columns, max_rows)


def has_header(text: str, columns: Sequence[Column]) -> bool:
    """Whether `text` is a table with every required column, for recognising a file by its content."""
    header = _find_header(text, columns)
    return all(column.name in header.names for column in columns if column.required)


def parse_table(text: str, path: PathLike, columns: Sequence[Column], max_rows: int = MAX_ROWS) -> list[Row]:
    """`read_table` for text that has been read already."""
    header = _find_header(text, columns)
    required = [column.name for column in columns if column.required]
    if missing := [name for name in required if name not in header.names]:
        cause = f"no column {', '.join(missing)}. The header must name: {', '.join(required)}."
        raise InputError(cause, path, header.line)
    for name in filter(None, header.names):
        if header.names.count(name) > 1:
            raise InputError(f"two columns give {name}; keep one", path, header.line)
    _note_misspelt(header, columns, path)
    if text.count("\n") > 2 * max_rows + _TITLE_ROWS:
        raise InputError(f"more than the limit of {max_rows:,} rows", path)

    found: list[tuple[int, dict[str, str]]] = []
    for line, cells in _records(text, header.delimiter, header.line, path):
        if not any(cells) or cells == header.cells or _is_comment(cells, header):
            continue
        if any(cells[header.width :]):
            cause = f"{len(cells)} values under {header.width} columns. Put quotes around a value with a separator."
            raise InputError(cause, path, line)
        found.append((line, {name: cell for name, cell in zip(header.names, cells, strict=False) if name}))
        if len(found) > max_rows:
            raise InputError(f"more than the limit of {max_rows:,} rows", path, line)
    if not found:
        raise InputError("the table has a header but no rows", path, header.line)
    mark = _decimal_mark([cell for _, cells in found[:2000] for cell in cells.values()], header.delimiter)
    return [Row(cells, path, line, mark) for line, cells in found]


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    cells: list[str]
    names: list[str | None]

    @property
    def width(self) -> int:
        return max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold().replace("°", "deg"))


def _find_header(text: str, columns: Sequence[Column]) -> _Header:
    """The line and delimiter, among the first lines, that name the most columns."""
    known = {_key(spelling): column.name for column in columns for spelling in (column.name, *column.spellings)}
    required = {column.name for column in columns if column.required}
    best, best_score = _Header(1, ",", [], []), (0, 0)
    lines = ((number, line) for number, line in enumerate(io.StringIO(text[:200_000]), 1) if line.strip())
    for number, line in islice(lines, _TITLE_ROWS):
        for delimiter in _DELIMITERS:
            if delimiter == " " and re.search(r"[,;\t|]", line):
                continue
            cells = [cell.strip() for cell in next(_reader([line[:10_000].strip("\n ")], delimiter))]
            names = [known.get(_key(cell)) for cell in cells]
            score = (len(required.intersection(names)), len(set(filter(None, names))))
            # A title can hold the same words as the header under it, so among equals a real separator wins.
            if score > best_score or (score == best_score and best.delimiter == " " != delimiter):
                best, best_score = _Header(number, delimiter, cells, names), score
    return best


def _note_misspelt(header: _Header, columns: Sequence[Column], path: PathLike) -> None:
    """A column that is passed over leaves a default in force, which the user must hear of if it was a slip."""
    absent = {_key(s): c.name for c in columns if c.name not in header.names for s in (c.name, *c.spellings)}
    for cell, name in zip(header.cells[:200], header.names, strict=False):
        if name is None and (near := difflib.get_close_matches(_key(cell)[:60], absent, n=1, cutoff=0.75)):
            warn(f"{path}, line {header.line}: the column {quoted(cell)} is not used. Did you mean {absent[near[0]]}?")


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


def _is_comment(cells: list[str], header: _Header) -> bool:
    """A name may begin with #, so a full row that holds a number is data."""
    holds_number = any(re.fullmatch(r"[+-]?[\d.,]+", cell) for cell in cells[1:])
    return cells[0].startswith("#") and not (holds_number and len(cells) >= header.width)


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
