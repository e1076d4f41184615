"""Weighted least squares on a Sky: covariance, DOP, slopes and every subset solution."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..inputs import InputError
from ..inputs.arrays import Floats
from . import least_squares as core
from .sky import Sky

_NO_SIGMAS, _NO_DETAIL = np.empty((0, 0)), np.empty((0, 0, 0))
_SQUARE = [
    [core.OUT_EE, core.OUT_EN, core.OUT_EU],
    [core.OUT_EN, core.OUT_NN, core.OUT_NU],
    [core.OUT_EU, core.OUT_NU, core.OUT_UU],
]


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` finds. The last axis of every array is the sample.

    A sample that cannot be solved has infinite variances and slopes, zero covariances and projection,
    and a redundancy of -1. Nothing is NaN.
    """

    _summary: Floats
    measurements: NDArray[np.int32]
    """Satellites with a finite sigma, and the altimeter."""
    redundancy: NDArray[np.int32]
    """Measurements less three and less one for each clock in view."""
    _detail: Floats

    @property
    def solved(self) -> NDArray[np.bool_]:
        return self.redundancy >= 0

    @property
    def variance_m2(self) -> Floats:
        """[3, sample]: east, north and up."""
        return self._summary[:3]

    @property
    def covariance_m2(self) -> Floats:
        """[3, 3, sample], on the east, north and up axes."""
        return self._summary[_SQUARE, :]

    @property
    def packed_covariance_m2(self) -> Floats:
        """[6, sample], without a copy: the three variances, then east-north, east-up and north-up."""
        return self._summary[:6]

    @property
    def clock_variance_m2(self) -> Floats:
        """Summed over the clocks."""
        return self._summary[core.OUT_CLOCKS]

    @property
    def major_axis_m(self) -> Floats:
        """The semi-major axis of the horizontal error ellipse."""
        return self._summary[core.OUT_MAJOR]

    @property
    def slope_m(self) -> Floats:
        """The largest horizontal error per unit of the residuals' norm in sigmas (Brown et al. 1993, eq. 13).

        With one sigma for all, this is SLOPEmax times sigma. It is infinite where a fault could go unseen,
        and unless `slopes` was asked for. A satellite alone on its clock moves nothing, so it has no slope.
        """
        return self._summary[core.OUT_SLOPE]

    @property
    def subset_slope_m(self) -> Floats:
        """The largest `slope_m` of the subsets that leave one measurement out. Needs `slopes="subsets"`."""
        return self._summary[core.OUT_SUBSET_SLOPE]

    @property
    def subset_major_axis_m(self) -> Floats:
        """The largest `major_axis_m` of the same subsets. Needs `subset_axes=True` too."""
        return self._summary[core.OUT_SUBSET_MAJOR]

    @property
    def rows(self) -> Floats:
        """[row, 8, sample]: the projection (3), the diagonal of S = I - B (1), and a basis of B (4).

        The altimeter is one more row, after the sky's. B is the hat matrix of the weighted rows: B[j,k] is the dot
        product of the first three basis parts, plus the product of the fourth if j and k share a clock.
        A row that takes no part (empty, dropped, or alone on its clock) has zero projection and basis.
        """
        if self._detail.shape[1] < 8:
            raise InputError("solve the sky with hat=True to get its rows or subset solutions", kind="not-computed")
        return self._detail

    @property
    def projection(self) -> Floats:
        """[row, 3, sample]: metres of east, north and up error per metre of range error."""
        if self._detail is _NO_DETAIL:
            raise InputError("solve the sky with projection=True to get its projection", kind="not-computed")
        return self._detail[:, :3]

    def subset_covariance_m2(self, sigma_m: float | Floats) -> Floats:
        """[row, 3, 3, sample]: the covariance with each row left out, by a rank-one downdate.

        `sigma_m` is each row's sigma as it was solved: one number, or [row, sample] with the altimeter's last.
        """
        residual = self.rows[:, 3]
        solved = (residual > 0) & self.solved
        gain = np.where(solved & np.isfinite(sigma_m), np.square(sigma_m), 0) / np.where(solved, residual, 1)
        growth = self.projection[:, :, None] * self.projection[:, None] * gain[:, None, None]
        return np.where(solved[:, None, None], self.covariance_m2 + growth, np.diag([np.inf] * 3)[..., None])


def solve(
    sky: Sky,
    sigma_m: float | Floats = 1.0,
    altimeter_sigma_m: float | None = None,
    *,
    slopes: Literal["full", "subsets"] | None = None,
    projection: bool = False,
    hat: bool = False,
    subset_axes: bool = False,
) -> Solution:
    """Solve every sample, weighting each satellite by its `sigma_m`: one number, or [row, sample].

    An infinite sigma drops the satellite. With the default sigma of 1, the variances are squared DOPs.
    `hat` keeps the projection and what subset solutions need.
    """
    if np.ndim(sigma_m) == 0:
        sigmas_m, common_m = _NO_SIGMAS, float(sigma_m)
    else:
        sigmas_m, common_m = np.ascontiguousarray(sigma_m, dtype=np.float64), 1.0
        if sigmas_m.shape != sky.satellite.shape:
            cause = f"sigma_m must be one number or of shape {sky.satellite.shape}, not {sigmas_m.shape}"
            raise InputError(cause, kind="wrong-shape", subject="sigma_m")
    altimeter_m = math.inf if altimeter_sigma_m is None else float(altimeter_sigma_m)
    if not (common_m > 0 and altimeter_m > 0):
        raise InputError("a sigma must be greater than 0", kind="out-of-range", subject="sigma_m")
    rows = len(sky.satellite) + math.isfinite(altimeter_m)
    detail = np.empty((rows, 8 if hat else 3, len(sky))) if projection or hat else _NO_DETAIL
    depth = {None: core.COVARIANCE, "full": core.SLOPES, "subsets": core.SUBSET_SLOPES}[slopes]
    if projection or hat:
        depth = max(depth, core.PROJECTION)
    summary, sizes = np.empty((core.OUT_MEASUREMENTS, len(sky))), np.empty((2, len(sky)), np.int32)
    geometry = sky.line_of_sight, sky.satellite, sky.count, sky.roster.clock
    work = core.work_spaces(len(sky.satellite), sky.roster.clock)
    core.solve_all(*geometry, sigmas_m, common_m, altimeter_m, depth, subset_axes, work, summary, sizes, detail)
    return Solution(summary, sizes[0], sizes[1], detail)


def dilution_of_precision(sky: Sky, altimeter_sigma_ratio: float | None = None) -> dict[str, Floats]:
    """`gdop`, `pdop`, `hdop` and `vdop` on the local axes. The altimeter's sigma is in units of a satellite's."""
    solution = solve(sky, 1.0, altimeter_sigma_ratio)
    east, north, up = solution.variance_m2
    horizontal = east + north
    position = horizontal + up
    squares = {"gdop": position + solution.clock_variance_m2, "pdop": position, "hdop": horizontal, "vdop": up}
    return {name: np.sqrt(square) for name, square in squares.items()}
