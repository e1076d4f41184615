"""Results go to stdout; progress and warnings to stderr. Users' text is never read as markup."""

import json
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.cells import cell_len

_NAMES = ("scenario", "before", "after", "location")


def printable(text: object) -> str:
    """Text without the control characters that a terminal would act on."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in str(text))


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def announcer(*named: Path | None) -> Callable[[Path], None]:
    """Call it before writing. What it returns says that a file was written, or that one of `named` was replaced."""
    existed = {each.resolve() for each in named if each is not None and each.is_file()}
    return lambda path: note(f"{'Replaced' if path.resolve() in existed else 'Wrote'} {path}")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """One line a row and nothing cut, whatever the terminal's width. Columns of figures align right."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in (headings, *rows)]
    columns = list(zip(*cells, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    right = [
        heading not in _NAMES and all(not cell or cell[0] in "0123456789+-" or cell == "inf" for cell in column)
        for heading, *column in columns
    ]
    cells.insert(1, ["-" * width for width in widths])
    if title:
        print(printable(title))
    for row in cells:
        pads = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        parts = (pad + cell if flush else cell + pad for cell, pad, flush in zip(row, pads, right, strict=True))
        print("  ".join(parts).rstrip())
    print()


def print_labelled(lines: Sequence[tuple[str, str]]) -> None:
    """Texts in a column beside their labels. A label that repeats is printed once."""
    width, last = max((len(label) for label, _ in lines), default=0) + 2, None
    for label, text in lines:
        print(f"{'' if label == last else label + ':':<{width}}{printable(text)}")
        last = label
    print()


def print_prose(text: str) -> None:
    """A paragraph, wrapped to the terminal."""
    print(*_wrapped(text, 0), sep="\n", end="\n\n")


def print_entries(entries: Mapping[str, str], widest_name: int = 20) -> None:
    """Names with their meanings wrapped beside them. A longer name than `widest_name` gets a line of its own."""
    indent = max((len(name) for name in entries if len(name) <= widest_name), default=0) + 2
    for name, text in entries.items():
        lines = [line for paragraph in text.splitlines() for line in _wrapped(paragraph, indent)]
        if len(name) > widest_name:
            print(name)
        else:
            print(f"{name:<{indent}}{lines.pop(0) if lines else ''}")
        for line in lines:
            print(" " * indent + line)
    print()


def _wrapped(text: str, indent: int) -> list[str]:
    columns = min(shutil.get_terminal_size((120, 24)).columns, 120)
    return textwrap.wrap(text, max(columns - indent, 30), break_on_hyphens=False, break_long_words=False)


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
