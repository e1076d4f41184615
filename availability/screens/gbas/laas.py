"""The three predictive VPLs of Pervan, Pullen and Christie 1998. They judge the vertical alone, with no glide path."""

import math
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np
from pydantic import field_validator, model_validator

from ....geometry import Sky
from ....inputs import InputError
from ....inputs.arrays import Floats
from ....inputs.model import NonNegative, Probability
from ....integrity.predictive_vpl import Method, rtca_k_factors
from ...error_models.airborne import AIRBORNE, AirborneSetting
from ...phases import Phase
from ..base import Verdict
from . import equations
from .base import DifferentialScreen
from .kernels import UU, predictive_levels

# The curves are smooth in a discriminator's sigma, sqrt(ratio^2 - 1), but not in the ratio itself.
MAX_SPREAD = math.sqrt(0.5)
_CELLS = {"rtca": 4096, "mh": 64, "fte": 64}


class _PredictiveVpl(DifferentialScreen):
    """What the three predictive VPLs share."""

    phases: ClassVar[tuple[str, ...]] = ("cat1", "cat3")
    default_phases: ClassVar[tuple[str, ...]] = ("cat3",)
    limits: ClassVar[tuple[str, ...]] = ("val_m",)
    _method: ClassVar[Method]

    airborne: AirborneSetting = AIRBORNE["aad-b-1998"]
    distance_m: NonNegative = 0.0
    height_m: NonNegative = 0.0
    speed_m_s: NonNegative = 0.0
    p_fault: Probability = 1e-5
    """The prior probability of a fault in each reference receiver."""
    integrity_risk: Probability = 1e-9
    """The allowed probability that the vertical error passes the level with no alarm."""
    p_false_alarm: Probability = 1e-7
    """The allowed probability of an alarm with no fault."""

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
        vpl_m, sigma_m = predictive_levels(self._covariance_m2(sky)[UU], ground_m2[UU], curve)
        return self._verdict(sky, phase, vpl_m <= (phase.val_m or 0), {"vpl_m": vpl_m, "sigma_v0_m": sigma_m})


class LaasRtca(_PredictiveVpl):
    """A LAAS precision approach, judged in the vertical alone by RTCA's predictive VPL (Pervan et al. 1998).

    There are four hypotheses: no fault, or a fault in one of three reference receivers. Each is given a quarter of
    the integrity risk, and the vertical protection level (VPL), in metres, is the largest of their levels (eq. 32).

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> print(LaasRtca().evaluate(sky, PHASES["cat3"]).levels["vpl_m"].round(2))
        [1.63]
    """

    name: ClassVar[str] = "laas-rtca"
    _method: ClassVar[Method] = "rtca"


class LaasMh(_PredictiveVpl):
    """A LAAS precision approach, judged in the vertical alone by the multiple-hypothesis VPL (Pervan et al. 1998).

    The risks of the four hypotheses of `LaasRtca` are added up (eq. 9), so that one can use what another leaves. The
    vertical protection level (VPL), in metres, is lower for that.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> print(LaasMh().evaluate(sky, PHASES["cat3"]).levels["vpl_m"].round(2))
        [1.51]
    """

    name: ClassVar[str] = "laas-mh"
    _method: ClassVar[Method] = "mh"


class LaasFte(_PredictiveVpl):
    """A LAAS precision approach, judged in the vertical alone about a fault-tolerant estimate (Pervan et al. 1998).

    It is `LaasMh` for an aircraft that moves its position to where the summed risk is least (eqs. 9 and 10). The
    vertical protection level (VPL), in metres, is the lowest of the three.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> print(LaasFte().evaluate(sky, PHASES["cat3"]).levels["vpl_m"].round(2))
        [1.49]
    """

    name: ClassVar[str] = "laas-fte"
    _method: ClassVar[Method] = "fte"


@lru_cache(maxsize=256)
def ratio_curve(method: Method, p_fault: float, integrity_risk: float, p_false_alarm: float) -> Floats:
    """VPLp / sigma_v0 at even steps of the spread, such that straight lines between them stay above the curve."""
    spread = np.linspace(0, MAX_SPREAD, _CELLS[method] + 1)
    curve = equations.vpl_ratio(spread, method, p_fault, integrity_risk, p_false_alarm)
    # A chord lies above a convex stretch, and below a concave one by an eighth of the second difference, or up to
    # half of it at a corner. The constant covers the tolerance of the roots.
    return curve + max(0.0, -np.diff(curve, 2).min()) / 2 + (0.0 if method == "rtca" else 1e-5)
