"""The one error and the one warning that the product raises about its input."""

import difflib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

PathLike = str | os.PathLike[str]

_GIVEN: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message names the file, line and cause, as far as they are known."""

    def __init__(self, cause: str, path: PathLike | None = None, line: int | None = None) -> None:
        super().__init__(cause, path, line)
        self.cause, self.path, self.line = cause, path, line

    def __str__(self) -> str:
        if self.path is None:
            return self.cause
        return f"{self.path}: {self.cause}" if self.line is None else f"{self.path}, line {self.line}: {self.cause}"

    def at(self, path: PathLike | None, line: int | None = None) -> "InputError":
        """This error placed in a file, unless it names one already."""
        return self if self.path is not None else InputError(self.cause, path, line)


class InputWarning(UserWarning):
    """Input that was used, with something about it that the user should know."""


def warn(message: str) -> None:
    """Tell the user something. The command prints it to stderr, and a result stores it."""
    if (given := _GIVEN.get()) is not None:
        if message in given:
            return
        given.append(message)
    # The warning points at the user's own line, however deep in the package it arises.
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("gnssavail.", "pydantic.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def warnings_given() -> Iterator[list[str]]:
    """Collect what `warn` says inside the block, where it says each thing once."""
    given: list[str] = []
    token = _GIVEN.set(given)
    try:
        yield given
    finally:
        _GIVEN.reset(token)


def quoted(text: object) -> str:
    """A user's text for a message: escaped, and cut to fit a line."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for an unknown name, with the nearest known one."""
    names = {each.casefold(): each for each in known}
    typed = name.casefold()[:100]
    nearest = difflib.get_close_matches(typed, names, n=1, cutoff=0.5)
    longer = [each for each in names if typed and each.startswith(typed)]
    message = f"unknown {kind} {quoted(name)}."
    if longer or nearest:
        message += f" Did you mean {names[min(longer, key=len) if longer else nearest[0]]!r}?"
    if 0 < len(names) <= 16 or (names and not nearest and not longer and len(names) <= 64):
        message += f" Choose from: {', '.join(names.values())}."
    return message


def choose(kind: str, name: str, known: Iterable[str]) -> str:
    """The member of `known` that `name` spells, whatever its letter case, or an error that suggests the nearest."""
    known = list(known)
    wanted = name.strip().casefold().replace("_", "-")
    for each in known:
        if each.casefold().replace("_", "-") == wanted:
            return each
    raise InputError(unknown(kind, name, known))
