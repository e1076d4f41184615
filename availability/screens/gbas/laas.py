"""The three predictive VPLs of Pervan, Pullen and Christie 1998. They judge the vertical alone, with no glide path."""

import math
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np
from pydantic import field_validator, model_validator

from ....geometry import Sky
from ....geometry.compiled import kernel, larger, pick
from ....inputs import InputError
from ....inputs.model import NonNegative, Probability
from ....integrity.predictive_vpl import Method, predictive_vpl_ratio, rtca_k_factors
from ...error_models.airborne import AIRBORNE, AirborneSetting
from ...phases import Phase
from ..base import Floats, Verdict
from .base import DifferentialScreen
from .kernels import UU

# The curves are smooth in a discriminator's sigma, sqrt(ratio^2 - 1), but not in the ratio itself.
MAX_SPREAD = math.sqrt(0.5)
_CELLS = {"rtca": 4096, "mh": 64, "fte": 64}


class _PredictiveVpl(DifferentialScreen):
    phases: ClassVar[tuple[str, ...]] = ("cat1", "cat3")
    default_phases: ClassVar[tuple[str, ...]] = ("cat3",)
    limits: ClassVar[tuple[str, ...]] = ("val_m",)
    _method: ClassVar[Method]

    airborne: AirborneSetting = AIRBORNE["aad-b-1998"]
    distance_m: NonNegative = 0.0
    height_m: NonNegative = 0.0
    speed_m_s: NonNegative = 0.0
    p_fault: Probability = 1e-5
    """The prior of each reference receiver."""
    integrity_risk: Probability = 1e-9
    p_false_alarm: Probability = 1e-7

    @field_validator("receivers")
    @classmethod
    def _three(cls, receivers: int) -> int:
        if receivers != 3:
            reason = "One means no H1. " if receivers == 1 else ""
            raise InputError(f"must be 3, which these curves are derived for. {reason}The screen gbas takes 1 to 4.")
        return receivers

    @model_validator(mode="after")
    def _possible(self) -> Self:
        rtca_k_factors(self.p_fault, self.integrity_risk, self.p_false_alarm)
        return self

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        model = (
            f"{self.name}: accuracy designators (by default GAD C, AAD B of 1998 and no atmosphere) stand in for the "
            "ranging error model of Pervan et al. 1998."
        )
        if phase.hal_m is None:
            return (model,)
        return model, f"{self.name} judges the vertical alone, and takes the lateral limit as met. gbas checks both."

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        # What the receivers share does not grow when one of them is left out.
        _, ground_m2 = self._projected(sky, common=False)
        curve = ratio_curve(self._method, self.p_fault, self.integrity_risk, self.p_false_alarm)
        vpl_m, sigma_m = _levels_m(self._covariance_m2(sky)[UU], ground_m2[UU], curve)
        return Verdict(vpl_m <= (phase.val_m or 0), {"vpl_m": vpl_m, "sigma_v0_m": sigma_m})


class LaasRtca(_PredictiveVpl):
    """LAAS, the RTCA predictive VPL: each hypothesis has a quarter of the risk (Pervan et al. 1998, eq. 32)."""

    name: ClassVar[str] = "laas-rtca"
    _method: ClassVar[Method] = "rtca"


class LaasMh(_PredictiveVpl):
    """LAAS, the multiple-hypothesis predictive VPL: the risk is summed over the hypotheses (eq. 9)."""

    name: ClassVar[str] = "laas-mh"
    _method: ClassVar[Method] = "mh"


class LaasFte(_PredictiveVpl):
    """LAAS, the multiple-hypothesis predictive VPL about the fault-tolerant estimate (eqs. 9 and 10)."""

    name: ClassVar[str] = "laas-fte"
    _method: ClassVar[Method] = "fte"


@lru_cache(maxsize=256)
def ratio_curve(method: Method, p_fault: float, integrity_risk: float, p_false_alarm: float) -> Floats:
    """VPLp / sigma_v0 at even steps of the spread, such that straight lines between them stay above the curve."""
    spread = np.linspace(0, MAX_SPREAD, _CELLS[method] + 1)
    curve = np.asarray(predictive_vpl_ratio(np.sqrt(1 + spread**2), method, p_fault, integrity_risk, p_false_alarm))
    # A chord lies above a convex stretch, and below a concave one by an eighth of the second difference, or up to
    # half of it at a corner. The constant covers the tolerance of the roots.
    return curve + max(0.0, -np.diff(curve, 2).min()) / 2 + (0.0 if method == "rtca" else 1e-5)


@kernel
def _levels_m(variance_m2: Floats, ground_m2: Floats, curve: Floats) -> tuple[Floats, Floats]:
    cells = curve.size - 1
    vpl_m, sigma_m = np.empty(variance_m2.size), np.empty(variance_m2.size)
    for i in range(variance_m2.size):
        # Two receivers in place of three add half of the ground's share (eqs. 17 and 19).
        position = cells * math.sqrt(larger(ground_m2[i] / variance_m2[i], 0.0))
        position = pick(position < cells, position, float(cells))
        cell = min(int(position), cells - 1)
        sigma_m[i] = math.sqrt(variance_m2[i])
        vpl_m[i] = sigma_m[i] * (curve[cell] + (curve[cell + 1] - curve[cell]) * (position - cell))
    return vpl_m, sigma_m
