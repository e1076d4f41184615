"""LAAS: the three predictive VPLs of Pervan, Pullen and Christie 1998, and terminal-area navigation (Braff 2001).

The predictive VPLs have no glide path. The paper judges the vertical alone, and we add a cautious lateral level.
"""

import math
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import field_validator, model_validator

from ....geometry import Sky
from ....inputs import InputError
from ....inputs.arrays import Floats
from ....inputs.model import NonNegative, Positive, Probability
from ....inputs.units import NMI_M
from ....integrity.hypotheses import Method, rtca_k_factors
from ...error_models.designators import AIRBORNE, AirborneSetting
from ...phases import Phase
from ..base import Verdict
from . import equations, kernels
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
    lateral: bool = True
    """Whether a lateral level must be within the phase's horizontal limit too. The paper judges the vertical alone."""

    @field_validator("receivers")
    @classmethod
    def _three(cls, receivers: int) -> int:
        if receivers != 3:
            cause = "must be 3, which these curves are derived for."
            if receivers == 1:
                cause += " One means no H1."
            raise InputError(f"{cause} The screen gbas takes 1 to 4.")
        return receivers

    @model_validator(mode="after")
    def _possible(self) -> Self:
        rtca_k_factors(self.p_fault, self.integrity_risk, self.p_false_alarm)
        return self

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        if {"ground", "airborne"} <= self.model_fields_set:
            return ()
        model = (
            f"{self.name}: accuracy designators (by default GAD C, AAD B of 1998 and no atmosphere) stand in for the "
            "ranging error model of Pervan et al. 1998."
        )
        return (model,)

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        # What the receivers share does not grow when one of them is left out.
        _, ground_m2 = self._projected(sky, common=False)
        curve = ratio_curve(self._method, self.p_fault, self.integrity_risk, self.p_false_alarm)
        vpl_m, sigma_m = predictive_levels(self._covariance_m2(sky)[UU], ground_m2[UU], curve)
        available, levels = vpl_m <= (phase.val_m or 0), {"vpl_m": vpl_m, "sigma_v0_m": sigma_m}
        if self.lateral:
            # The same method on the lateral axis gives no more than this, whatever the heading and the ground's share.
            levels["lpl_m"] = curve.max() * _major_axis_m(self._covariance_m2(sky))
            available &= levels["lpl_m"] <= (phase.hal_m or math.inf)
        return self._verdict(sky, phase, available, levels)


class LaasRtca(_PredictiveVpl):
    """A LAAS precision approach, judged by RTCA's predictive VPL (Pervan et al. 1998).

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
    """A LAAS precision approach, judged by the multiple-hypothesis VPL (Pervan et al. 1998).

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
    """A LAAS precision approach, judged about a fault-tolerant estimate (Pervan et al. 1998).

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


_WORST_DIRECTION = (0.0, 0.0, 0.0)


class LaasTerminal(DifferentialScreen):
    """Horizontal guidance in the terminal area from a LAAS ground station, 23 nmi away (Braff 2001).

    LAAS is the FAA's name for GBAS. The horizontal protection level, in metres, is the larger of those with no fault
    (H0, eq. 1) and with one faulty reference receiver (H1, eq. 2). Both are multiples of the error ellipse's
    semi-major axis. The settings of `DifferentialErrors` give the ranging errors.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> print(LaasTerminal().evaluate(sky, PHASES["rnp-0.1"]).levels["hpl_m"].round(2))
        [5.01]
    """

    name: ClassVar[str] = "laas-terminal"
    phases: ClassVar[tuple[str, ...]] = ("terminal", "npa", "rnp-0.1", "adsb")
    default_phases: ClassVar[tuple[str, ...]] = ("rnp-0.1",)
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)

    distance_m: NonNegative = 23 * NMI_M
    height_m: NonNegative = 3048.0
    speed_m_s: NonNegative = 129.0
    k_ffmd: Positive = 10.0
    """The multiplier under H0."""
    k_md: Positive = 5.3
    """The multiplier of the noise under H1."""
    k_ffd: Positive = 5.6
    """The multiplier that predicts the B-value term. It is the ground station's threshold on a B-value (Appendix B)."""
    h1: bool = True
    """Whether H1 counts. The paper's availability analysis uses H0 alone."""

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        return self._budget_stand_ins()

    def evaluate(self, sky: Sky, phase: Phase, b_values_m: ArrayLike | None = None) -> Verdict:
        """`b_values_m` is as for `Gbas.evaluate`. Without it, H1 is predictive."""
        if b_values_m is not None and not self.h1:
            raise InputError("B-values are for H1, which is switched off", kind="no-h1")
        biases_m = None if b_values_m is None else self._position_biases_m(sky, b_values_m)
        ground_m2 = self._projected(sky)[1] if self.h1 and self.receivers > 1 else None
        nominal_m2 = self._covariance_m2(sky)
        levels = {"hpl_h0_m": equations.h0_level_m(self.k_ffmd, _major_axis_m(nominal_m2))}
        if ground_m2 is not None:
            if biases_m is None:
                bias_m = self.k_ffd * _major_axis_m(equations.b_value_variance_m2(ground_m2, self.receivers))
            else:
                bias_m = np.hypot(biases_m[:, 0], biases_m[:, 1]).max(axis=0)
            sigma_h1_m = _major_axis_m(equations.h1_variance_m2(nominal_m2, ground_m2, self.receivers))
            levels["hpl_h1_m"] = equations.h1_level_m(bias_m, self.k_md, sigma_h1_m)
        hpl_m = np.maximum.reduce(list(levels.values()))
        return self._verdict(sky, phase, hpl_m <= (phase.hal_m or 0), {"hpl_m": hpl_m, **levels})


def _major_axis_m(covariance_m2: Floats) -> Floats:
    return kernels.summed_levels(covariance_m2, 1.0, covariance_m2, 0.0, 0.0, *_WORST_DIRECTION)[1]
