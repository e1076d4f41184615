"""Tables of plain text, which the terminal prints and the report's template escapes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..inputs.words import percent

MOST_ROWS = 200

Column = str | Callable[[Any], str]


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""
    figures: set[int] = field(default_factory=set)
    """The columns that align right."""


def table_of(
    title: str,
    rows: Any,
    names: Mapping[str, Column],
    figures: Mapping[str, Column],
    note: str = "",
    rest: str = "gnssavail table exports them all",
) -> Table:
    """Each column is a key of the rows or a function of one. `rest` says where to find rows that do not fit."""
    columns = [*names.values(), *figures.values()]
    cells = [
        [str(row[column]) if isinstance(column, str) else column(row) for column in columns]
        for row in rows[:MOST_ROWS].to_dict("records")
    ]
    if len(rows) > MOST_ROWS:
        note += f" These are the first {MOST_ROWS} of {len(rows):,} rows; {rest}."
    return Table(title, [*names, *figures], cells, note.strip(), set(range(len(names), len(columns))))


def share(key: str, decimals: int = 3) -> Column:
    return lambda row: percent(row[key], decimals)


def count(key: str) -> Column:
    return lambda row: f"{row[key]:,}"


def bracket(low: float, high: float, sign: str = "") -> str:
    """Two shares in percent, rounded outwards so that they still hold the true value. It is empty without them."""
    if math.isnan(low) or math.isnan(high):
        return ""
    ends = (math.floor(round(1e6 * low, 6)), math.ceil(round(1e6 * high, 6)))
    return " to ".join(f"{each / 1e4:{sign}z.4f}" for each in ends)


def cases_text(cases: int, possible: float) -> str:
    return f"{cases:,}" + f" of {possible:,.10g}" * bool(cases < possible)


def failed_in(case: str) -> str:
    """The satellites that a failure case is named after."""
    return case.rpartition(" without ")[2]
