"""Writes docs/commands.md from the command line itself, so that the page and `--help` cannot differ."""

import re
from collections.abc import Iterator
from inspect import cleandoc
from pathlib import Path
from typing import Any

import typer

from gnssavail.cli.main import app  # pyright: ignore[reportMissingImports]

PAGE = Path(__file__).resolve().parent.parent / "docs" / "commands.md"
_TYPE = re.compile(r" <.*>$")
_HEAD = """# Commands and options

`python3 tools/start.py docs` generates this page from the command line. `gnssavail COMMAND --help` prints the same."""


def page() -> str:
    root: Any = typer.main.get_command(app)
    return "\n\n".join([_HEAD, *_sections(root, typer.Context(root, info_name="gnssavail"))]) + "\n"


def _sections(command: Any, context: Any) -> Iterator[str]:
    yield f"## {context.command_path}"
    yield cleandoc(command.help or "").replace("\b\n", "")
    records = [each.get_help_record(context) for each in command.params]
    if rows := [f"| {_code(name)} | {_cell(meaning)} |" for name, meaning in filter(None, records)]:
        yield "\n".join(["| Argument or option | Meaning |", "|---|---|", *rows])
    for name, inner in getattr(command, "commands", {}).items():
        yield from _sections(inner, typer.Context(inner, context, info_name=name))


def _code(usage: str) -> str:
    # A bar inside a code span is shown with its backslash by some readers, and ends the cell in others.
    return f"`{_TYPE.sub('', usage).replace('|', '/')}`"


def _cell(text: str) -> str:
    text = " ".join(text.split())
    return text.replace("|", r"\|").replace("[", "(").replace("]", ")").replace("<", "&lt;")


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
