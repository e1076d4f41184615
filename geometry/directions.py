"""The columns that every table of one geometry has."""

from collections.abc import Sequence

from ..inputs import Column, Row

DIRECTION_COLUMNS = (
    Column("satellite", ("sat", "sv", "prn", "svid", "name", "id")),
    Column("az_deg", ("az", "azimuth", "azimuth_deg", "azimuth_degrees")),
    Column("el_deg", ("el", "elev", "elevation", "elevation_deg", "elevation_degrees")),
)


def angles_deg(rows: Sequence[Row]) -> tuple[list[float], list[float]]:
    """The azimuths and the elevations."""
    return [row.number("az_deg", -360, 360) for row in rows], [row.number("el_deg", -90, 90) for row in rows]
