"""Horizon files."""

from dataclasses import replace

from ..inputs import Column, read_table
from ..inputs.errors import PathLike
from .horizon import Horizon


def read_horizon(path: PathLike) -> Horizon:
    """A table of `az_deg, el_deg`."""
    rows = read_table(path, (Column("az_deg"), Column("el_deg")))
    return replace(
        Horizon.from_points(*zip(*((r.number("az_deg"), r.number("el_deg")) for r in rows), strict=True)),
        source=str(path),
    )
