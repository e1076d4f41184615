"""Results go to stdout; progress and warnings to stderr. Users' text is never read as markup."""

import io
import json
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..inputs.text_table import Table

if TYPE_CHECKING:
    import rich.table

_NAMES = ("scenario", "before", "after", "location")
_FIGURE = re.compile(r"[0-9+-]|inf$|$")
_UNLIMITED = 1_000_000
"""A width at which rich neither wraps nor cuts."""


def printable(text: object) -> str:
    """Text without the control characters that a terminal would act on."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in str(text))


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def print_tables(tables: Iterable[Table]) -> None:
    """One line a row and nothing cut, whatever the terminal's width."""
    for table in tables:
        if caption := ". ".join(filter(None, [table.title, table.note])):
            print(printable(caption))
        _print(_rich_table(table), _UNLIMITED)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """A table of any values. Columns of figures align right."""
    cells = [[str(cell) for cell in row] for row in rows]
    figures = [
        number
        for number, heading in enumerate(headings)
        if heading not in _NAMES and all(_FIGURE.match(row[number]) for row in cells)
    ]
    print_tables([Table(title, headings, cells, figures=frozenset(figures))])


def _rich_table(table: Table) -> "rich.table.Table":
    from rich.box import Box
    from rich.table import Table as RichTable

    # The lines of a box are its top, heading, rule, and five for the body. We draw only the rule.
    rule = Box("    \n    \n -  \n" + "    \n" * 5, ascii=True)
    if not table.groups:
        drawn = RichTable(box=rule, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        for number, heading in enumerate(table.headings):
            drawn.add_column(_one_line(heading), justify="right" if number in table.figures else "left")
        for row in table.rows:
            drawn.add_row(*map(_one_line, row))
        return drawn
    # Rich has no heading that spans columns, so each group is a table of its own, and they stand side by side.
    groups, parts, first = RichTable.grid(padding=(0, 3)), [], 0
    for _, count in table.spans:
        own = slice(first, first + count)
        figures = frozenset(each - first for each in table.figures)
        parts.append(_rich_table(Table("", table.headings[own], [row[own] for row in table.rows], figures=figures)))
        first += count
    groups.add_row(*(_one_line(group) for group, _ in table.spans))
    groups.add_row(*parts)
    return groups


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def _print(content: Any, width: int) -> None:
    """What rich draws, as plain text with a blank line after it."""
    from rich.console import Console

    drawn = io.StringIO()
    Console(file=drawn, width=width, color_system=None, markup=False, emoji=False, highlight=False).print(content)
    print(*(line.rstrip() for line in drawn.getvalue().splitlines()), "", sep="\n")


def print_labelled(lines: Sequence[tuple[str, str]]) -> None:
    """Texts in a column beside their labels. A label that repeats is printed once."""
    from rich.table import Table as RichTable

    grid, last = RichTable.grid(padding=(0, 1)), None
    for label, text in lines:
        grid.add_row("" if label == last else f"{label}:", printable(text))
        last = label
    _print(grid, _UNLIMITED)


def print_prose(text: str) -> None:
    """A paragraph, wrapped to the terminal."""
    _print(text, _prose_width())


def print_entries(entries: Mapping[str, str], widest_name: int = 20) -> None:
    """Names with their meanings wrapped beside them. A longer name than `widest_name` gets a line of its own."""
    from rich.console import Group
    from rich.table import Table as RichTable

    name_width = max((len(name) for name in entries if len(name) <= widest_name), default=0)
    parts: list[Any] = []
    for name, text in entries.items():
        entry = RichTable.grid()
        entry.add_column(width=name_width + 2)
        entry.add_column(overflow="fold")
        if len(name) > widest_name:
            parts.append(name)
            entry.add_row("", text)
        else:
            entry.add_row(name, text)
        parts.append(entry)
    _print(Group(*parts), _prose_width())


def _prose_width() -> int:
    return min(max(shutil.get_terminal_size((120, 24)).columns, 50), 120)


def print_json(value: Any) -> None:
    """Strict JSON. Infinity prints as 1e999, which parses back to it; a null could compare as within a limit."""
    text = json.dumps(value, indent=2)
    print(re.sub(r"Infinity(?=,?$)", "1e999", text, flags=re.MULTILINE))


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A `progress(done, total)` callback: a bar on a terminal, and a line now and then in a log."""
    if not sys.stderr.isatty():
        last_s = time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal last_s
            if done == total or time.monotonic() - last_s > 5:
                last_s = time.monotonic()
                note(f"{label}: {done / max(total, 1):.0%}")

        yield log
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(printable(label)), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
