"""Where a receiver is at a time, and what limits its view there."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..inputs.arrays import Floats, Integers
from .horizon import Horizon


class Viewpoints(NamedTuple):
    """The points from which a sky is seen, on the WGS 84 ellipsoid. Each field has one entry for each point."""

    lat_deg: Floats
    lon_deg: Floats
    height_m: Floats
    mask_deg: Floats | None = None
    """Each point's own mask angle, NaN where it has none. None if no point has one."""
    horizons: Sequence[Horizon | None] | None = None
    """Each point's terrain, None where it has none. None if no point has any."""

    def masks_deg(self, least_deg: float) -> float | Floats:
        """The mask in force: `least_deg` itself, or for each point the higher of that and the point's own."""
        if self.mask_deg is None:
            return least_deg
        return np.fmax(self.mask_deg, least_deg)


class Places(Protocol):
    """Some receivers, which are numbered from 0: the sites of a `Grid`, or the flights of a `Trajectory`."""

    def __len__(self) -> int: ...

    @property
    def moves(self) -> bool:
        """Whether a receiver's position depends on the time. If not, faster kernels can serve."""
        ...

    def at(self, row: Integers, unix_s: Floats | Integers, /) -> Viewpoints:
        """Where receiver `row[i]` is at `unix_s[i]`."""
        ...
