"""A set of named locations with weights."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.geodesy import distance_m
from ..inputs import InputError, warn
from ..inputs.arrays import Floats, Integers
from ..inputs.words import listed
from .airports import Airport
from .horizon import ELSEWHERE_ADVICE, SAME_SITE_M, Horizon
from .places import Viewpoints

MAX_LOCATIONS = 2_000_000
MIN_HEIGHT_M, MAX_HEIGHT_M = -1_000.0, 100_000.0


@dataclass(frozen=True, eq=False)
class Grid:
    """The locations at which a study looks, on the WGS-84 ellipsoid. Make one with `load_grid` or `Grid.from_sites`.

    Attributes:
        name: What the grid is called in results.
        locations: The name of each location. No two are the same.
        lat_deg: Geodetic latitudes, in degrees north.
        lon_deg: Longitudes in degrees east, from -180 up to, but without, 180.
        height_m: Heights in metres.
        weight: Each location's share in an area-weighted availability. The shares sum to 1.
        cell_lat_deg: The size from south to north of the cell that each location stands for, or 0 for a site.
        cell_lon_deg: The same from west to east.
        duration_s: The length of time that goes with the grid. A study uses it unless it gives its own.
        step_s: The time between samples that goes with the grid, likewise.
        stand_in: A note for results if the grid stands in for one that we could not obtain; otherwise None.
        site_masks_deg: Each location's own mask angle, NaN where it has none. None if no location has one.
        horizons: Each location's `Horizon`, None where it has none. None if no location has one.
        airports: The airports that codes resolved to.

    Examples:
        >>> grid = Grid.from_sites([46.2, 47.3], [7.3, 11.3], locations=["Sion", "Innsbruck"], mask_deg=[15, None])
        >>> grid.masks_deg(5).tolist()
        [15.0, 5.0]
    """

    name: str
    locations: tuple[str, ...]
    lat_deg: Floats
    lon_deg: Floats
    height_m: Floats
    weight: Floats
    cell_lat_deg: Floats
    cell_lon_deg: Floats
    duration_s: int = 86_400
    step_s: int = 300
    stand_in: str | None = None
    site_masks_deg: Floats | None = None
    horizons: tuple[Horizon | None, ...] | None = None
    airports: tuple[Airport, ...] = ()

    def __len__(self) -> int:
        return len(self.locations)

    @property
    def moves(self) -> bool:
        """False, since a grid's sites stand still."""
        return False

    @property
    def viewpoints(self) -> Viewpoints:
        """Every site's position, mask and horizon."""
        return Viewpoints(self.lat_deg, self.lon_deg, self.height_m, self.site_masks_deg, self.horizons)

    def at(self, row: Integers, unix_s: Floats | Integers, /) -> Viewpoints:
        """The position, mask and horizon of the sites with these numbers, which are the same at any time."""
        masks_deg = None if self.site_masks_deg is None else self.site_masks_deg[row]
        horizons = None if self.horizons is None else [self.horizons[site] for site in row.tolist()]
        return Viewpoints(self.lat_deg[row], self.lon_deg[row], self.height_m[row], masks_deg, horizons)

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
        mask_deg: ArrayLike | Sequence[float | None] | None = None,
        horizons: Sequence[Horizon | None] | None = None,
    ) -> "Grid":
        """A grid of your own sites. Each number may be one value for all the sites, or one for each.

        Args:
            lat_deg: Geodetic latitudes, in degrees north.
            lon_deg: Longitudes, in degrees east.
            height_m: Heights in metres.
            locations: The sites' names. By default they are named after their coordinates.
            weight: The sites' relative weights, on any scale.
            cell_lat_deg: The size from south to north of the cell that a site stands for, which maps draw.
            cell_lon_deg: The same from west to east.
            name: What the grid is called in results.
            mask_deg: The sites' own mask angles, with None for a site that has none.
            horizons: A `Horizon`, or None, for each site.
        """
        given = (np.atleast_1d(lat_deg), lon_deg, height_m, weight, cell_lat_deg, cell_lon_deg)
        try:
            lat, lon, height, share, *cell = (np.array(each, float).ravel() for each in np.broadcast_arrays(*given))
        except ValueError:
            raise InputError(
                "a grid's coordinates, heights and weights must be numbers of one length", kind="bad-grid"
            ) from None
        check_size(lat.size)
        for what, values, low, high in (
            ("latitude", lat, -90, 90),
            ("longitude", lon, -360, 360),
            ("height", height, MIN_HEIGHT_M, MAX_HEIGHT_M),
            ("weight", share, 0, 1e30),
        ):
            if (bad := values[~((values >= low) & (values <= high))]).size:
                raise InputError(f"a {what} must be between {low:g} and {high:g}, not {bad[0]:g}", kind="out-of-range")
        if not share.sum() > 0:
            raise InputError("a grid needs a location with a weight above 0", kind="bad-grid")
        lon = np.where((lon < -180) | (lon >= 180), np.round((lon + 180) % 360 - 180, 10), lon)
        if locations is None:
            names = tuple(map(coordinate_name, lat.tolist(), lon.tolist()))
        else:
            names = tuple(map(str, locations))
        if len(names) != lat.size:
            raise InputError(f"{len(names)} names were given for {lat.size} locations", kind="bad-grid")
        if len(set(names)) < len(names):
            raise InputError(f"the location {Counter(names).most_common(1)[0][0]!r} is given twice", kind="repeated")
        grid = cls(name, names, lat, lon, height, share / share.sum(), cell[0], cell[1])
        return replace(
            grid, site_masks_deg=_site_masks_deg(mask_deg, lat.size), horizons=_site_horizons(horizons, lat.size)
        )

    def part(self, which: slice) -> "Grid":
        """Some of the locations, with the weights that they have in the whole."""
        fields = ["locations", "lat_deg", "lon_deg", "height_m", "weight", "cell_lat_deg", "cell_lon_deg"]
        fields += [field for field in ("site_masks_deg", "horizons") if getattr(self, field) is not None]
        return replace(self, **{field: getattr(self, field)[which] for field in fields})

    def with_horizon(self, horizon: Horizon | None) -> "Grid":
        """The same locations under a horizon. Where a site has its own, the higher of the two applies.

        A horizon is refused if it is known to have been made for a place that is near none of the locations.
        """
        if horizon is None:
            return self
        if horizon.site_deg:
            away_m = distance_m(self.lat_deg, self.lon_deg, *horizon.site_deg).min()
            if away_m > SAME_SITE_M:
                cause = (
                    f"this horizon was made for {coordinate_name(*horizon.site_deg)}, which is {away_m / 1000:,.0f} km "
                    f"from the nearest location that it is applied to. {ELSEWHERE_ADVICE}"
                )
                raise InputError(cause, horizon.source or None, kind="horizon-elsewhere", subject=horizon.source)
        if horizon.doubt and not horizon.source:  # A file's doubt was told when it was read.
            warn(horizon.doubt, kind="horizon-incomplete", doubt=True)
        if self.horizons is None:
            return replace(self, horizons=(horizon,) * len(self))
        joined = {own: own.higher(horizon) if own else horizon for own in set(self.horizons)}
        return replace(self, horizons=tuple(joined[own] for own in self.horizons))

    def masks_deg(self, mask_deg: float) -> float | Floats:
        """The mask angle in force: `mask_deg` itself, or for each site the higher of that and the site's own."""
        return self.viewpoints.masks_deg(mask_deg)

    def check_mask(self, mask_deg: float) -> None:
        """Warn of the sites whose own mask has no effect, because `mask_deg` is higher."""
        if self.site_masks_deg is not None and (lower := np.flatnonzero(self.site_masks_deg < mask_deg)).size:
            names = [self.locations[index] for index in lower]
            cause = (
                f"the mask_deg of {listed(names)} has no effect, because the higher mask of {mask_deg:g}° applies to "
                f"every site. To use each site's own, give --mask {np.nanmin(self.site_masks_deg):g}."
            )
            warn(cause, self.name, kind="site-mask-too-low", subject=", ".join(names))


def _site_masks_deg(mask_deg: ArrayLike | Sequence[float | None] | None, sites: int) -> Floats | None:
    try:
        masks = np.broadcast_to(np.array(mask_deg, float), sites).copy()
    except (TypeError, ValueError):
        raise InputError(
            f"mask_deg must be one number, or one for each of the {sites} locations", kind="bad-grid"
        ) from None
    if (bad := masks[np.abs(masks) > 90]).size:
        raise InputError(f"a mask must be between -90 and 90 degrees, not {bad[0]:g}", kind="out-of-range")
    return None if np.isnan(masks).all() else masks


def _site_horizons(horizons: Sequence[Horizon | None] | None, sites: int) -> tuple[Horizon | None, ...] | None:
    if horizons is None:
        return None
    if len(horizons) != sites or not all(isinstance(each, Horizon | None) for each in horizons):
        raise InputError(f"horizons must hold a Horizon, or None, for each of the {sites} locations", kind="bad-grid")
    return tuple(horizons) if any(horizons) else None


def lattice(lat_deg: np.ndarray, lon_deg: np.ndarray, cell_lat_deg: float, cell_lon_deg: float, name: str) -> Grid:
    """Cells of one size around the points, weighted by their area on a sphere."""
    lat_deg, lon_deg = np.round(lat_deg, 10), np.round(lon_deg, 10)
    south_rad = np.radians(np.maximum(lat_deg - cell_lat_deg / 2, -90))
    north_rad = np.radians(np.minimum(lat_deg + cell_lat_deg / 2, 90))
    area = np.sin(north_rad) - np.sin(south_rad)
    return Grid.from_sites(
        lat_deg, lon_deg, weight=area, cell_lat_deg=cell_lat_deg, cell_lon_deg=cell_lon_deg, name=name
    )


def coordinate_name(lat_deg: float, lon_deg: float) -> str:
    """Such as `26N 125W`."""
    return f"{_angle_name(lat_deg, 'NS')} {_angle_name(lon_deg, 'EW')}"


@lru_cache(maxsize=8192)
def _angle_name(angle_deg: float, hemispheres: str) -> str:
    return f"{round(abs(angle_deg), 6):.9g}{hemispheres[1 if angle_deg < 0 else 0]}"


def check_size(locations: float) -> None:
    if locations > MAX_LOCATIONS:
        raise InputError(
            f"the grid has {locations:,.0f} locations, and the limit is {MAX_LOCATIONS:,}. Use a wider step.",
            kind="too-large",
        )


def check_step(step_deg: float) -> None:
    if not 1e-4 <= step_deg <= 180:
        raise InputError(f"a grid's step must be between 0.0001 and 180 degrees, not {step_deg:g}", kind="out-of-range")
