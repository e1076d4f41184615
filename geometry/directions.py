"""Reads a table of one geometry: each satellite's direction, and numbers that go with it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..inputs import Column, read_table
from ..inputs.arrays import Floats
from ..inputs.errors import PathLike, quoted

_ANGLES = {
    Column("az_deg", ("az", "azimuth", "azimuth_deg", "azimuth_degrees")): (-360, 360),
    Column("el_deg", ("el", "elev", "elevation", "elevation_deg", "elevation_degrees")): (-90, 90),
}
_SATELLITE = Column("satellite", ("sat", "sv", "prn", "svid", "name", "id"))


class Directions(NamedTuple):
    names: tuple[str, ...]
    az_deg: Floats
    el_deg: Floats
    values: dict[str, Floats]
    """The other columns that the table has."""


def read_directions(
    path: PathLike, columns: Mapping[Column, tuple[float, float]], most: int, name_of: Callable[[str], str | None] = str
) -> Directions:
    """A table of `satellite, az_deg, el_deg` and other columns.

    Args:
        path: The table.
        columns: The other columns, each with its lowest and its highest value.
        most: The most satellites that it may have.
        name_of: Gives a satellite's name from its cell, or None if that is no name.
    """
    ranges = {**_ANGLES, **columns}
    rows = read_table(path, (_SATELLITE, *ranges), most)
    names, lines = [], {}
    for row in rows:
        if (name := name_of(row.text("satellite"))) is None:
            cause = f"{quoted(row.text('satellite'))} is not a satellite's name. Write it like G07 or E12."
            raise row.error(cause, kind="unknown-name")
        if (first := lines.setdefault(name.upper(), row.line)) != row.line:
            raise row.error(f"the satellite {quoted(name)} is listed twice: it is on line {first} too", kind="repeated")
        names.append(name)
    values = {
        column.name: np.array([row.number(column.name, low, high) for row in rows])
        for column, (low, high) in ranges.items()
        if column.required or any(row.has(column.name) for row in rows)
    }
    return Directions(tuple(names), values.pop("az_deg"), values.pop("el_deg"), values)
