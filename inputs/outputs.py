"""The one rule for the files that we write, and the one writer."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from .errors import InputError, PathLike
from .text import paths_read


def check_output(path: PathLike, *, overwrite: bool, inputs: Iterable[PathLike | None] = ()) -> Path:
    """Refuse to replace an input, and to replace any other file unless `overwrite` is set.

    Args:
        path: The file that is to be written.
        overwrite: Whether the user allows an existing file to be replaced.
        inputs: What the user gave as input. Those that are None or name no file, as a built-in's name does, are passed
            over. Every file that has been read inside `files_read`, as in a command, counts too.
    """
    path = Path(path)
    if not os.path.lexists(path):
        return path
    if any(_same_file(path, each) for each in (*inputs, *paths_read()) if each is not None):
        raise InputError("this file is an input, so it is never replaced. Choose another name.", path, kind="is-input")
    if path.is_dir():
        raise InputError("this is a folder. Give the name of a file.", path, kind="is-folder")
    if not overwrite:
        raise InputError("the file exists. Choose another name, or add --overwrite.", path, kind="exists")
    return path


def write_atomically(path: PathLike, content: str | bytes | Iterable[bytes], *, overwrite: bool = True) -> Path:
    """Write a file that appears whole or not at all, if `check_output` allows it. A large one may come in pieces."""
    path = check_output(path, overwrite=overwrite)
    if isinstance(content, str):
        content = content.encode()
    draft = path.parent / f".{uuid.uuid4().hex}.draft"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror or error}", path, kind="unwritable") from None
    return path


def _same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return False
