"""A site's skyline: the elevation, at each azimuth, below which a satellite is hidden."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import InputError
from ..inputs.arrays import Floats

MAX_POINTS = 100_000
# A large airfield is about this wide, so a horizon made farther away is that of another place.
SAME_SITE_M = 10_000.0
ELSEWHERE_ADVICE = "Give the site's own file or, to use this one anywhere, delete the position from it."


@dataclass(frozen=True, eq=False)
class Horizon:
    """A skyline that is linear between its points and closed across north.

    A satellite is used only if it is above both the horizon and the mask angle. Two horizons with the same points are
    equal, wherever they came from. Make one with `read_horizon`, `horizon_from_dem` or `Horizon.from_points`.

    Attributes:
        az_deg: Azimuths in degrees clockwise from true north. They run from 0 to 360 and never decrease. Two points
            at one azimuth make a step.
        el_deg: The skyline's elevation at each azimuth, in degrees above the horizontal.
        source: Where the horizon came from, for labels and messages.
        site_deg: The latitude and longitude that it was made for, if that is known.
        doubt: Why the real skyline could be higher, such as terrain data that end too soon; otherwise None.

    Examples:
        >>> ridge = Horizon.from_points([90, 180, 270], [10, 30, 20])
        >>> ridge.elevation_deg([135, 0]).tolist()
        [20.0, 15.0]
    """

    az_deg: Floats
    el_deg: Floats
    source: str = ""
    site_deg: tuple[float, float] | None = None
    doubt: str | None = None

    def __post_init__(self) -> None:
        for field, values in zip(("az_deg", "el_deg"), _closed(*_in_order(self.az_deg, self.el_deg)), strict=True):
            values.flags.writeable = False
            object.__setattr__(self, field, values)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Horizon)
            and np.array_equal(self.az_deg, other.az_deg)
            and np.array_equal(self.el_deg, other.el_deg)
        )

    def __hash__(self) -> int:
        return hash((self.az_deg.size, float(self.el_deg[0]), float(self.el_deg[self.el_deg.size // 2])))

    @classmethod
    def from_points(cls, az_deg: ArrayLike, el_deg: ArrayLike, *, stepwise: bool = False) -> "Horizon":
        """A horizon through some points, which may be in any order.

        Args:
            az_deg: Degrees clockwise from true north, from -360 to 360.
            el_deg: Degrees above the horizontal.
            stepwise: Whether each elevation holds until the next azimuth. By default straight lines join the points.
        """
        az, el = _in_order(az_deg, el_deg)
        if stepwise and (az < 360).any():
            az, el = az[az < 360], el[az < 360]
            az, el = np.repeat(az, 2), np.column_stack([np.roll(el, 1), el]).ravel()
        return cls(az, el)

    def elevation_deg(self, az_deg: ArrayLike) -> Floats:
        """The skyline's elevation at any azimuths. Exactly at a step, it is the value clockwise of the step."""
        az = np.asarray(az_deg, float) % 360
        return self._along(np.where(az == 360, 0.0, az), clockwise=True)

    def higher(self, other: "Horizon") -> "Horizon":
        """The skyline that is the higher of this one and `other` at every azimuth."""
        if self == other:
            return self
        corners = np.union1d(self.az_deg, other.az_deg)
        # Between two corners both skylines are straight, so they cross there at most once.
        first = np.array([each._along(corners[:-1], clockwise=True) for each in (self, other)])
        last = np.array([each._along(corners[1:], clockwise=False) for each in (self, other)])
        lead_first, lead_last = first[0] - first[1], last[0] - last[1]
        crosses = lead_first * lead_last < 0
        fraction = np.divide(lead_first, lead_first - lead_last, out=np.zeros_like(lead_first), where=crosses)
        crossing_az = np.minimum(corners[:-1] + fraction * np.diff(corners), corners[1:])
        az = np.column_stack([corners[:-1], crossing_az, corners[1:]])
        el = np.column_stack([first.max(0), first[0] + fraction * (last[0] - first[0]), last.max(0)])
        keep = np.column_stack([np.ones_like(crosses), crosses, np.ones_like(crosses)])
        source = " and ".join(filter(None, (self.source, other.source)))
        return Horizon(az[keep], el[keep], source, self.site_deg or other.site_deg, self.doubt or other.doubt)

    def _along(self, az_deg: Floats, *, clockwise: bool) -> Floats:
        """The elevation on one side of each azimuth. The side matters only at a step."""
        after = np.searchsorted(self.az_deg, az_deg, "right" if clockwise else "left").clip(1, self.az_deg.size - 1)
        fraction = (az_deg - self.az_deg[after - 1]) / (self.az_deg[after] - self.az_deg[after - 1])
        first, last = self.el_deg[after - 1], self.el_deg[after]
        return np.where(fraction == 1, last, first + fraction * (last - first))


def _in_order(az_deg: ArrayLike, el_deg: ArrayLike) -> tuple[Floats, Floats]:
    """The points, checked, in clockwise order from north."""
    try:
        az, el = np.array(az_deg, float, ndmin=1), np.array(el_deg, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("a horizon's azimuths and elevations must be numbers", kind="bad-horizon") from None
    if az.ndim != 1 or az.shape != el.shape or not az.size:
        raise InputError("a horizon needs at least one azimuth, and one elevation for each azimuth", kind="bad-horizon")
    for what, values, limit in (("azimuth", az, 360), ("elevation", el, 90)):
        if (bad := values[~(np.abs(values) <= limit)]).size:
            raise InputError(
                f"a horizon's {what} must be between -{limit} and {limit} degrees, not {bad[0]:g}", kind="bad-horizon"
            )
    if az[0] > az[-1] and (np.diff(az) <= 0).all():
        az, el = az[::-1], el[::-1]
    # At 180 degrees, a table that runs from -180 arrives by its last row and leaves by its first.
    order = np.lexsort((az < 0, np.where(az < 0, az + 360, az)))
    return np.where(az < 0, az + 360, az)[order], el[order]


def _closed(az: Floats, el: Floats) -> tuple[Floats, Floats]:
    """With one point at 0 and one at 360, and without the points that say nothing."""
    if az[0] > 0 and az[-1] < 360:
        north = el[-1] + (el[0] - el[-1]) * (360 - az[-1]) / (360 - az[-1] + az[0])
    else:
        north = el[0] if az[0] == 0 else el[-1]
    az, el = np.concatenate([[0.0], az, [360.0]]), np.concatenate([[north], el, [north]])
    arrives, leaves = np.append(False, np.diff(az) > 0), np.append(np.diff(az) > 0, False)
    az, el = az[arrives | leaves], el[arrives | leaves]
    differs = np.append(True, (np.diff(az) > 0) | (np.diff(el) != 0))
    return az[differs], el[differs]
