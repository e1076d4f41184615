"""The standard grids, and regular ones over the world or a box."""

import math
from dataclasses import replace

import numpy as np

from ..inputs import InputError, warn
from .grid import Grid, check_size

_RTCA_SITES = (
    *((52, 0), (7, -10), (-45, -15), (40, 30), (-45, 50), (45, 60), (28, 77), (90, 0), (-32, 116), (36, 140)),
    *((-45, 170), (-5, -170), (22, -158), (70, -150), (34, -118), (40, -100), (-27, -110), (50, -97), (-3, -80)),
    *((41, -74), (-55, -67), (-35, -58), (45, -30), (1, 104)),
)


def conus() -> Grid:
    """Brown et al. 1993, section 8.1.3. Rounding the 180 nmi spacing to whole degrees gives their 151 points."""
    rings = [(lat, round(3 / math.cos(math.radians(lat)))) for lat in range(26, 51, 3)]
    lat, lon, width = np.transpose([(lat, lon, step) for lat, step in rings for lon in range(-125, -64, step)])
    return Grid.from_sites(lat, lon, cell_lat_deg=3, cell_lon_deg=width, name="conus")


def rtca() -> Grid:
    lat, lon = np.transpose(_RTCA_SITES)
    stand_in = "rtca: 24 sites that stand in for those of RTCA DO-208, whose list was not to be had."
    return replace(Grid.from_sites(lat, lon, name="rtca"), step_s=1800, stand_in=stand_in)


def rtca_do229() -> Grid:
    """Rings of the northern hemisphere 3 degrees apart, with points about as far apart on each."""
    rings = [(lat, round(360 / min(3 / math.cos(math.radians(lat)), 360))) for lat in range(0, 91, 3)]
    lat, lon, width = np.transpose([(lat, 360 * i / n, 360 / n) for lat, n in rings for i in range(n)])
    grid = Grid.from_sites(lat, lon, cell_lat_deg=3, cell_lon_deg=width, name="rtca-do229")
    stand_in = "rtca-do229: we have not checked this grid against RTCA DO-229."
    return replace(grid, duration_s=43_200, stand_in=stand_in)


def world(step_deg: float) -> Grid:
    """The centres of cells that tile the globe. A step that does not divide 180 shrinks until it does."""
    check_step(step_deg)
    rings = math.ceil(180 / step_deg - 1e-9)
    check_size(2 * rings * rings)
    centres = (np.arange(2 * rings) + 0.5) * 180 / rings
    return lattice(centres[:rings, None] - 90, centres - 180, 180 / rings, f"world:{step_deg:g}")


def box(south_deg: float, west_deg: float, north_deg: float, east_deg: float, step_deg: float = 1.0) -> Grid:
    """Points from the south-west corner, edges included. A west beyond the east crosses the antimeridian."""
    check_step(step_deg)
    if not -90 <= south_deg <= north_deg <= 90:
        raise InputError(f"a box needs -90 <= south <= north <= 90, not {south_deg:g} and {north_deg:g}")
    width_deg = east_deg - west_deg + (360 if east_deg < west_deg else 0)
    if max(abs(west_deg), abs(east_deg)) > 360 or not 0 <= width_deg <= 360:
        raise InputError(f"a box's longitudes must be between -180 and 180, not {west_deg:g} and {east_deg:g}")
    rings = math.floor((north_deg - south_deg) / step_deg + 1e-9) + 1
    columns = min(math.floor(width_deg / step_deg + 1e-9) + 1, math.ceil(360 / step_deg - 1e-9))
    check_size(rings * columns)
    name = f"box:{south_deg:g},{west_deg:g},{north_deg:g},{east_deg:g}:{step_deg:g}"
    lon_deg = (west_deg + step_deg * np.arange(columns) + 180) % 360 - 180
    last_lat_deg, short_deg = south_deg + step_deg * (rings - 1), width_deg - step_deg * (columns - 1)
    missed = [f"latitude {last_lat_deg:g} of {north_deg:g}"] if north_deg - last_lat_deg > 1e-6 else []
    if short_deg > 1e-6 and width_deg < 360:
        missed.append(f"longitude {east_deg - short_deg:g} of {east_deg:g}")
    if missed:
        cause = (
            f"in {name}, the step stops short of the far {'edges' if len(missed) > 1 else 'edge'}, at "
            f"{' and '.join(missed)}. To reach {'them' if len(missed) > 1 else 'it'}, use a step that divides the box."
        )
        warn(cause, kind="box-short", subject=name)
    return lattice(south_deg + step_deg * np.arange(rings)[:, None], lon_deg, step_deg, name)


def lattice(lat_deg: np.ndarray, lon_deg: np.ndarray, step_deg: float, name: str) -> Grid:
    """Square cells around the points, weighted by their area on a sphere."""
    lat_deg, lon_deg = np.round(lat_deg, 10), np.round(lon_deg, 10)
    south, north = (np.radians(np.clip(lat_deg + half * step_deg, -90, 90)) for half in (-0.5, 0.5))
    area = np.sin(north) - np.sin(south)
    return Grid.from_sites(lat_deg, lon_deg, weight=area, cell_lat_deg=step_deg, cell_lon_deg=step_deg, name=name)


def check_step(step_deg: float) -> None:
    if not 1e-4 <= step_deg <= 180:
        raise InputError(f"a grid's step must be between 0.0001 and 180 degrees, not {step_deg:g}")
