"""A table of plain text. The terminal renders it with rich, and a page with Jinja, and neither reads it as markup."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

MOST_ROWS = 200

Column = str | Callable[[Any], str]
"""A key of the rows, or a function that gives a row's text."""


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    figures: frozenset[int] = frozenset()
    """The columns that align right."""
    groups: Sequence[str] = ()
    """For each column, the heading above its own that it shares with its neighbours. Empty if none has one."""

    @classmethod
    def of(
        cls,
        title: str,
        rows: Any,
        names: Mapping[str, Column],
        figures: Mapping[str, Column],
        note: str = "",
        *,
        remarks: Mapping[str, Column] | None = None,
        rest: str = "gnssavail table exports them all",
    ) -> "Table":
        """From a DataFrame. Its columns are the `names`, the `figures` and the `remarks`, each under its heading.

        `rest` says where to find the rows that do not fit.
        """
        columns = [*names.items(), *figures.items(), *(remarks or {}).items()]
        cells = [
            [str(row[column]) if isinstance(column, str) else column(row) for _, column in columns]
            for row in rows[:MOST_ROWS].to_dict("records")
        ]
        if len(rows) > MOST_ROWS:
            note += f" These are the first {MOST_ROWS} of {len(rows):,} rows; {rest}."
        right = frozenset(range(len(names), len(names) + len(figures)))
        return cls(title, [heading for heading, _ in columns], cells, note.strip(), right)

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each group, with its number of columns."""
        return [(group, len(list(columns))) for group, columns in groupby(self.groups)]
