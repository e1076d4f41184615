"""Outage notices, recognised by their content."""

import os
from collections.abc import Iterable

from ...inputs import read_text
from ...inputs.errors import PathLike
from . import table
from .outage import Outage


def read_outages(paths: PathLike | Iterable[PathLike]) -> tuple[Outage, ...]:
    paths = [paths] if isinstance(paths, str | os.PathLike) else paths
    return tuple(each for path in paths for each in table.read(read_text(path), os.fspath(path)))
