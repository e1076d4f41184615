"""A set of named locations with weights."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..inputs import InputError

Floats = NDArray[np.float64]

MAX_LOCATIONS = 2_000_000
MIN_HEIGHT_M, MAX_HEIGHT_M = -1_000.0, 100_000.0


@dataclass(frozen=True, eq=False)
class Grid:
    """Locations on WGS-84. Make one with `load_grid` or `Grid.from_sites`."""

    name: str
    locations: tuple[str, ...]
    lat_deg: Floats
    lon_deg: Floats
    """From -180 up to, but without, 180."""
    height_m: Floats
    weight: Floats
    """Each location's share of the area; they sum to 1."""
    cell_lat_deg: Floats
    cell_lon_deg: Floats
    """The size of the cell that a location stands for, or 0 for a site."""
    duration_s: int = 86_400
    step_s: int = 300
    """The sampling that goes with the grid, which a study uses unless it gives its own."""
    stand_in: str | None = None

    def __len__(self) -> int:
        return len(self.locations)

    @classmethod
    def from_sites(
        cls,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        height_m: ArrayLike = 0.0,
        *,
        locations: Sequence[str] | None = None,
        weight: ArrayLike = 1.0,
        cell_lat_deg: ArrayLike = 0.0,
        cell_lon_deg: ArrayLike = 0.0,
        name: str = "sites",
    ) -> "Grid":
        """Locations without names are named after their coordinates."""
        given = (np.atleast_1d(lat_deg), lon_deg, height_m, weight, cell_lat_deg, cell_lon_deg)
        try:
            lat, lon, height, share, *cell = (np.array(each, float).ravel() for each in np.broadcast_arrays(*given))
        except ValueError:
            raise InputError("a grid's coordinates, heights and weights must be numbers of one length") from None
        check_size(lat.size)
        for what, values, low, high in (
            ("latitude", lat, -90, 90),
            ("longitude", lon, -360, 360),
            ("height", height, MIN_HEIGHT_M, MAX_HEIGHT_M),
            ("weight", share, 0, 1e30),
        ):
            if (bad := values[~((values >= low) & (values <= high))]).size:
                raise InputError(f"a {what} must be between {low:g} and {high:g}, not {bad[0]:g}")
        if not share.sum() > 0:
            raise InputError("a grid needs a location with a weight above 0")
        lon = np.where((lon < -180) | (lon >= 180), np.round((lon + 180) % 360 - 180, 10), lon)
        names = tuple(map(coordinate_name, lat.tolist(), lon.tolist()) if locations is None else map(str, locations))
        if len(names) != lat.size:
            raise InputError(f"{len(names)} names were given for {lat.size} locations")
        if len(set(names)) < len(names):
            raise InputError(f"the location {Counter(names).most_common(1)[0][0]!r} is given twice")
        return cls(name, names, lat, lon, height, share / share.sum(), cell[0], cell[1])

    def part(self, which: slice) -> "Grid":
        """Some of the locations, with the weights that they have in the whole."""
        fields = ("locations", "lat_deg", "lon_deg", "height_m", "weight", "cell_lat_deg", "cell_lon_deg")
        return replace(self, **{field: getattr(self, field)[which] for field in fields})


def coordinate_name(lat_deg: float, lon_deg: float) -> str:
    """Such as `26N 125W`."""
    return f"{_angle_name(lat_deg, 'NS')} {_angle_name(lon_deg, 'EW')}"


@lru_cache(maxsize=8192)
def _angle_name(angle_deg: float, hemispheres: str) -> str:
    return f"{round(abs(angle_deg), 6):.9g}{hemispheres[1 if angle_deg < 0 else 0]}"


def check_size(locations: float) -> None:
    if locations > MAX_LOCATIONS:
        raise InputError(
            f"the grid has {locations:,.0f} locations, and the limit is {MAX_LOCATIONS:,}. Use a wider step."
        )
