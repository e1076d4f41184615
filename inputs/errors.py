"""The one error and the one warning that the product raises about its input."""

import difflib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

PathLike = str | os.PathLike[str]

_COLLECTORS: ContextVar[tuple[list["InputWarning"], ...]] = ContextVar("warnings", default=())


def _located(cause: str, path: PathLike | None, line: int | None) -> str:
    if path is None:
        return cause
    return f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}"


class InputError(ValueError):
    """Input that cannot be used. The message names the file, line and cause, as far as they are known.

    Programs should read the fields, because the wording may change.

    Attributes:
        cause: What is wrong, without the place.
        kind: A short name for the kind of fault, such as `unknown-name`.
        file: The file at fault, or None. `path` is the same value, as it was given.
        line: The line of that file, counted from 1, or None.
        subject: The name, column or value at fault, or None.
    """

    def __init__(
        self,
        cause: str,
        path: PathLike | None = None,
        line: int | None = None,
        *,
        kind: str = "invalid",
        subject: str | None = None,
    ) -> None:
        super().__init__(cause, path, line)
        self.cause, self.path, self.line, self.kind, self.subject = cause, path, line, kind, subject

    def __str__(self) -> str:
        return _located(self.cause, self.path, self.line)

    @property
    def file(self) -> str | None:
        return None if self.path is None else os.fspath(self.path)

    def at(self, path: PathLike | None, line: int | None = None) -> "InputError":
        """This error placed in a file, unless it names one already."""
        if self.path is not None:
            return self
        return InputError(self.cause, path, line, kind=self.kind, subject=self.subject)


class InputWarning(UserWarning):
    """Input that was used, with something about it that the user should know.

    Programs should read the fields, because the wording may change.

    Attributes:
        cause: What the user should know, without the place.
        kind: A short name for the kind of warning, such as `unused` or `stale-almanac`.
        file: The file that it is about, or None.
        line: The line of that file, counted from 1, or None.
        subject: The names, columns or values that it is about, or None.
        doubt: Whether the answer could be too optimistic because of it. An unused input always is a doubt.
    """

    def __init__(
        self,
        cause: str = "",
        file: PathLike | None = None,
        line: int | None = None,
        *,
        kind: str = "other",
        subject: str | None = None,
        doubt: bool = False,
    ) -> None:
        super().__init__(cause)
        self.cause, self.line, self.kind, self.subject = cause, line, kind, subject
        self.file = None if file is None else os.fspath(file)
        self.doubt = doubt or kind == "unused"

    def __str__(self) -> str:
        return _located(str(self.cause), self.file, self.line)

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON values. `InputWarning(**fields)` makes the warning again."""
        return {key: getattr(self, key) for key in ("kind", "cause", "file", "line", "subject", "doubt")}


def warn(
    cause: str | InputWarning,
    file: PathLike | None = None,
    line: int | None = None,
    *,
    kind: str = "other",
    subject: str | None = None,
    doubt: bool = False,
) -> None:
    """Tell the user something. The command prints it to stderr, and a result stores it."""
    warning = cause
    if isinstance(warning, str):
        warning = InputWarning(warning, file, line, kind=kind, subject=subject, doubt=doubt)
    said = False
    for given in _COLLECTORS.get():
        if str(warning) in map(str, given):
            said = True
        else:
            given.append(warning)
    if said:
        return
    # The warning points at the user's own line, however deep in the package it arises.
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("gnssavail.", "pydantic.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def warnings_given(*, earlier: bool = False) -> Iterator[list[InputWarning]]:
    """Collect what `warn` says inside the block, where it says each thing once.

    Blocks may be nested. With `earlier`, the list starts with what the enclosing block has collected. That is how the
    command's warnings about its options reach the answer.
    """
    outer = _COLLECTORS.get()
    given = list(outer[-1]) if earlier and outer else []
    token = _COLLECTORS.set((*outer, given))
    try:
        yield given
    finally:
        _COLLECTORS.reset(token)


def quoted(text: object) -> str:
    """A user's text for a message: escaped, and cut to fit a line."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for an unknown name, with the nearest known one."""
    names = {each.casefold(): each for each in known}
    typed = name.casefold()[:100]
    completions = sorted((each for each in names if typed and each.startswith(typed)), key=len)
    suggestions = completions or difflib.get_close_matches(typed, names, n=1, cutoff=0.5)
    message = f"unknown {kind} {quoted(name)}."
    if suggestions:
        message += f" Did you mean {names[suggestions[0]]!r}?"
    most_listed = 16 if suggestions else 64
    if 0 < len(names) <= most_listed:
        message += f" Choose from: {', '.join(names.values())}."
    return message


def choose(kind: str, name: str, known: Iterable[str]) -> str:
    """The member of `known` that `name` spells, whatever its letter case, or an error that suggests the nearest."""
    known = list(known)
    wanted = name.strip().casefold().replace("_", "-")
    for each in known:
        if each.casefold().replace("_", "-") == wanted:
            return each
    raise InputError(unknown(kind, name, known), kind="unknown-name", subject=name)
