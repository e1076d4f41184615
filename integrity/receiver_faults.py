"""The checks that stand between a faulty LAAS reference receiver and a hazard (Shively).

There are three receivers. Every check bounds the same quantity, a B value in the position domain, so the tightest
threshold among those in use decides.
"""

import math
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ..inputs import InputError, choose
from ..inputs.model import Model, Number, Positive, Probability, Whole
from .checks import design_matrix, one_each, positive
from .numerics import least_squares

# Wide enough for any real case, and narrow enough that the squares of products stay finite.
Size = Annotated[Number, Field(ge=1e-9, le=1e9)]

_CATEGORIES = {
    "cat1": {},
    "cat3": {
        "val_m": 5.3,
        "k_md": 4.28,
        "k_ffd": 5.45,
        "k_ffd_ground": 7.5,
        "sigma_ground_m": 0.2,
        "single_fault_risk": 1e-10,
        "dual_fault_risk": 7.5e-10,
        "uniform_limit_m": 15.0,
    },
}


class ReceiverFaults(Model):
    """A category, a geometry and the checks in use. The defaults are CAT I at its worst geometry, with VPL alone."""

    val_m: Size = 10.0
    k_md: Positive = 2.90
    k_ffd: Positive = 5.10
    k_ffd_ground: Positive = 5.5
    sigma_ground_m: Size = 0.3
    """Of one receiver's correction."""
    vdop: Size | None = None
    sigma_vertical_m: Size | None = None
    """Of the vertical error with one receiver's corrections (eq. 3); in place of `vdop`."""
    vmax: Size | None = None
    """The summed magnitudes of the vertical coefficients (eq. 33); by default the bound sqrt(satellites) * VDOP."""
    satellites: Annotated[Whole, Field(ge=4)] = 9
    check: Literal["vpl", "position", "mrcc", "all"] = "vpl"
    """What is checked besides the VPL: nothing, the position domain, the ground's B values, or both."""
    mqm_limit_m: Size | None = None
    """The error in a correction that measurement quality monitoring lets through."""
    uniform_limit_m: Size = 25.0
    """A fault's vertical error is spread evenly over plus or minus this."""
    single_fault_risk: Probability = 2.5e-8
    dual_fault_risk: Probability = 1.5e-7

    @classmethod
    def of(cls, category: str, **changes: object) -> Self:
        """The paper's values for "cat1" or "cat3", with any changes."""
        return cls(**_CATEGORIES[choose("category", category, _CATEGORIES)]).replace(**changes)

    def with_geometry(self, geometry: ArrayLike, sigma_ground_m: ArrayLike | None = None) -> Self:
        """This case with the sigma and VMAX of a weighted solution of G, whose third column is the vertical."""
        matrix = design_matrix("geometry", geometry, 3)
        given = self.sigma_ground_m if sigma_ground_m is None else sigma_ground_m
        sigmas_m = one_each("sigma_ground_m", positive("sigma_ground_m", given), len(matrix))
        solution, determined, _ = least_squares(matrix / sigmas_m[:, None])
        if not determined[2]:
            raise InputError("the geometry does not determine the vertical position")
        vmax = float(np.abs(solution[2] / sigmas_m).sum())
        # Each satellite's MRCC threshold scales with its own sigma; this mean keeps the bound of eq. 56 exact.
        mean_sigma_m = float(np.abs(solution[2]).sum()) / vmax
        sigma_m = float(np.linalg.norm(solution[2]))
        return self.replace(
            satellites=max(len(matrix), 4), vdop=None, sigma_vertical_m=sigma_m, vmax=vmax, sigma_ground_m=mean_sigma_m
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.vdop is not None and self.sigma_vertical_m is not None:
            raise ValueError("give vdop or sigma_vertical_m, not both")
        return self

    @property
    def worst_vdop(self) -> float:
        """The largest VDOP that the predictive VPL allows (eq. 44)."""
        return self.val_m / (self.k_ffd / math.sqrt(6) + self.k_md / math.sqrt(2)) / self.sigma_ground_m

    @property
    def sigma_m(self) -> float:
        """The vertical sigma in use."""
        return self.sigma_vertical_m or (self.vdop or self.worst_vdop) * self.sigma_ground_m

    @property
    def vmax_in_use(self) -> float:
        return self.vmax or math.sqrt(self.satellites) * self.sigma_m / self.sigma_ground_m

    @property
    def vpl_threshold_m(self) -> float:
        """Equation 59; zero where the VPL always alerts."""
        return max(self.val_m - self.k_md * self.sigma_m / math.sqrt(2), 0.0)

    @property
    def position_threshold_m(self) -> float:
        """Equation 60."""
        return self.k_ffd * self.sigma_m / math.sqrt(6)

    @property
    def mrcc_threshold_m(self) -> float:
        """In the range domain (eq. 51)."""
        return self.k_ffd_ground * self.sigma_ground_m / math.sqrt(6)

    @property
    def threshold_m(self) -> float:
        """The tightest of the checks in use."""
        position_m = self.position_threshold_m if self.check in ("position", "all") else math.inf
        mrcc_m = self.mrcc_threshold_m * self.vmax_in_use if self.check in ("mrcc", "all") else math.inf
        return min(self.vpl_threshold_m, position_m, mrcc_m)

    @property
    def largest_error_m(self) -> float:
        """The vertical error that MQM lets through (eq. 32)."""
        return (self.mqm_limit_m or math.inf) * self.vmax_in_use
