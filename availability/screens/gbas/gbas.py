"""GBAS precision approach: vertical and lateral levels with no fault, a receiver fault and an ephemeris fault."""

import math
from functools import lru_cache, reduce
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ....geometry import Sky
from ....inputs import warn
from ....inputs.arrays import Flags, Floats
from ....inputs.model import NonNegative, Number, Positive, Probability
from ....inputs.units import FOOT_M
from ....integrity.hypotheses import KFactors
from ...error_models.differential import least_sigma_m
from ...phases import Phase
from ..base import Verdict
from . import equations, kernels
from .base import DifferentialScreen

RISKS = {"cat1": 2.5e-8, "cat3": 1e-9}
SINGLE_RECEIVER_K_FFMD = 6.86


class Gbas(DifferentialScreen):
    """A precision approach with corrections from a ground station at the airport (GBAS).

    The vertical and the lateral protection level must be within their alert limits in each of three cases: no fault
    (H0), one faulty reference receiver (H1), and an undetected error in one satellite's orbit. The levels are in
    metres. The settings of `DifferentialErrors` give the ranging errors.

    The equations are in `gbas/equations.py`. We have not checked them against RTCA DO-253.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> verdict = Gbas(heading_deg=270).evaluate(sky, PHASES["cat1"])
        >>> print(verdict.available[0], verdict.levels["vpl_m"][0].round(1))
        True 2.9
    """

    name: ClassVar[str] = "gbas"
    spare_needed: ClassVar[int] = 0
    phases: ClassVar[tuple[str, ...]] = ("cat1", "cat3")
    default_phases: ClassVar[tuple[str, ...]] = ("cat1",)
    limits: ClassVar[tuple[str, ...]] = ("val_m",)

    glide_path_deg: Annotated[Number, Field(ge=0, le=15)] = 3.0
    """The slope of the approach, in degrees."""
    approach_height_ft: NonNegative = equations.DECISION_HEIGHT_FT
    """The aircraft's height above the runway's threshold. CAT I's vertical limit widens from 200 ft to 1,340 ft."""
    threshold_distance_m: NonNegative = equations.DECISION_DISTANCE_M
    """The aircraft's distance from the threshold. CAT I's lateral limit widens from 873 m to 7,500 m."""
    heading_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    """The runway's true heading. Without one, each level is that of its worst heading."""
    ephemeris_p: NonNegative = 1.8e-4
    """The ephemeris decorrelation parameter, in metres per metre of distance."""
    k_md_ephemeris: Positive = 5.085
    """The multiplier of the fault-free sigma in the ephemeris level."""
    category: Literal["cat1", "cat3"] | None = None
    """Whose risk and allocation give the K factors: by default CAT I's for `cat1`, else CAT III's."""
    integrity_risk: Annotated[Probability, Field(le=0.5)] | None = None
    """The allowed probability of an unannounced error beyond the level, for each of the two axes."""
    p_fault: Probability = 1e-5
    """The prior of a reference receiver fault: of any one for CAT I, and of each for CAT III."""
    p_false_alarm: Probability = 1e-7
    """The probability that, with no fault, the term for a receiver's disagreement with the others (its B-values) passes
    what was predicted for it."""
    k_ffmd: Positive | None = None
    """The multiplier under H0, in place of the one that the probabilities give."""
    k_md: Positive | None = None
    """The same for the noise under H1."""
    k_ffd: Positive | None = None
    """The same for the predicted B-value term."""

    def model_post_init(self, _context: Any, /) -> None:
        """Wider limits go with larger errors, so a height or distance that was not given moves out along the path."""
        tangent = self._axes[0]
        higher_m = max(self.approach_height_ft - equations.DECISION_HEIGHT_FT, 0) * FOOT_M
        farther_m = max(self.threshold_distance_m - equations.DECISION_DISTANCE_M, 0)
        moves_m = {
            "height_m": max(higher_m, farther_m * tangent),
            "distance_m": max(farther_m, higher_m / tangent if tangent else 0),
        }
        for key, move_m in moves_m.items():
            if move_m and key not in self.model_fields_set:
                object.__setattr__(self, key, round(type(self).model_fields[key].default + move_m, 1))

    def check(self, phase: Phase) -> None:
        super().check(phase)
        if self._category(phase) != "cat1" and self._away_from_runway:
            warn(
                f"{self.title} keeps the alert limits of {phase.name} as they are, because only those of CAT I widen "
                'with approach_height_ft and threshold_distance_m. If your own phase is CAT I, set category = "cat1".',
                kind="limits-not-widened",
                subject=phase.name,
            )

    def level_limits(self, phase: Phase) -> dict[str, float]:
        """The phase's limits, which for CAT I are widened for the aircraft's height and distance."""
        limits = super().level_limits(phase)
        if self._category(phase) == "cat1":
            if phase.val_m is not None:
                limits["vpl_m"] = equations.vertical_alert_limit_m(phase.val_m, self.approach_height_ft)
            if phase.hal_m is not None:
                limits["lpl_m"] = equations.lateral_alert_limit_m(phase.hal_m, self.threshold_distance_m)
        return limits

    def error_model(self, phase: Phase) -> str:
        if not (self._away_from_runway and self._category(phase) == "cat1"):
            return super().error_model(phase)
        val_m, lal_m = self._limits_m(phase)
        lateral = f" and the LAL {lal_m:.4g} m" if math.isfinite(lal_m) else ""
        return f"{super().error_model(phase)}, where the VAL of {phase.name} is {val_m:.4g} m{lateral}"

    def k_factors(self, phase: Phase) -> KFactors:
        """K_ffmd, K_md and K_ffd, from the probabilities unless they are given."""
        k = _k_factors(self._category(phase), self.receivers, self.integrity_risk, self.p_fault, self.p_false_alarm)
        return KFactors(self.k_ffmd or k.fault_free, self.k_md or k.missed_detection, self.k_ffd or k.false_alarm)

    def settings_used(self, phase: Phase) -> dict[str, object]:
        k = self.k_factors(phase)
        used: dict[str, object] = {"category": self._category(phase), "k_ffmd": k.fault_free}
        if self.receivers > 1:
            used |= {"k_md": k.missed_detection, "k_ffd": k.false_alarm}
        return used

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        notes = [f"{self.name}: we have not checked the level equations against DO-253."]
        typical = [key for key in ("ephemeris_p", "k_md_ephemeris") if key not in self.model_fields_set]
        if values := ", ".join(f"{key} = {getattr(self, key):g}" for key in typical):
            notes.append(f"{self.name}: typical values stand in for the ephemeris monitor's: {values}.")
        return (*notes, *self._budget_stand_ins())

    def evaluate(self, sky: Sky, phase: Phase, b_values_m: ArrayLike | None = None) -> Verdict:
        """`b_values_m` is [satellite, receiver] or [sample, satellite, receiver], in the roster's order.

        With it, H1 is the level that the aircraft computes. Without it, H1 is predictive.
        """
        (projection, ground_m2), nominal_m2 = self._projected(sky), self._covariance_m2(sky)
        k, axes = self.k_factors(phase), self._axes
        parts: dict[str, tuple[Floats, Floats]] = {
            "h0": kernels.summed_levels(nominal_m2, k.fault_free, nominal_m2, 0.0, 0.0, *axes)
        }
        biases_m = None if b_values_m is None else self._position_biases_m(sky, b_values_m)
        if self.receivers > 1:
            # Scaling the ground's variance by M / (M - 1) adds just the variance of a B-value.
            share, k_md = 1 / (self.receivers - 1), k.missed_detection
            if biases_m is None:
                parts["h1"] = kernels.summed_levels(nominal_m2, k_md, ground_m2, share, k.false_alarm, *axes)
            else:
                each = np.full(len(sky), self.receivers, np.int32)
                h1_m2 = equations.h1_variance_m2(nominal_m2, ground_m2, self.receivers)
                parts["h1"] = kernels.biased_levels(biases_m, each, 1.0, h1_m2, k_md, *axes)
        parts["ephemeris"] = kernels.biased_levels(
            projection, sky.count, self._ephemeris_m, nominal_m2, self.k_md_ephemeris, *axes
        )
        vpl_m, lpl_m = (reduce(np.maximum, levels_m) for levels_m in zip(*parts.values(), strict=True))
        val_m, lal_m = self._limits_m(phase)
        available = (vpl_m <= val_m) & (lpl_m <= lal_m)
        levels = {"vpl_m": vpl_m, "lpl_m": lpl_m}
        for axis, level in enumerate(("vpl", "lpl")):
            levels |= {f"{level}_{hypothesis}_m": each[axis] for hypothesis, each in parts.items()}
        return self._verdict(sky, phase, available, levels)

    def available(self, sky: Sky, phase: Phase) -> Flags:
        """Most samples are so far inside the limits that the covariance alone shows it."""
        if "sigma_m" in sky.roster.given or phase.accuracy_limits or type(self).evaluate is not Gbas.evaluate:
            return self.evaluate(sky, phase).available
        tangent, most = self._axes[0], self._most_sigmas(self.k_factors(phase))
        val_m, lal_m = self._limits_m(phase)
        available = kernels.sigmas_within(self._covariance_m2(sky), tangent, val_m / most, lal_m / most)
        doubtful = np.flatnonzero(~available).astype(np.int32)
        # Gathering many would cost more than it saves, and the whole sky's levels serve its other phases too.
        if 3 * doubtful.size > len(sky):
            return self.evaluate(sky, phase).available
        if doubtful.size:
            available[doubtful] = self.evaluate(sky.only(doubtful), phase).available
        return available

    def _category(self, phase: Phase) -> str:
        return self.category or ("cat1" if phase.name == "cat1" else "cat3")

    def _limits_m(self, phase: Phase) -> tuple[float, float]:
        """Vertical and lateral."""
        limits = self.level_limits(phase)
        return limits.get("vpl_m", 0.0), limits.get("lpl_m", math.inf)

    @property
    def _away_from_runway(self) -> bool:
        high = self.approach_height_ft > equations.DECISION_HEIGHT_FT
        return high or self.threshold_distance_m > equations.DECISION_DISTANCE_M

    def _most_sigmas(self, k: KFactors) -> float:
        """No level is more than this many fault-free sigmas, in any geometry.

        The ground's share of the variance is at most all of it, and a satellite's projection is at most the position's
        sigma over its own.
        """
        most = self.k_md_ephemeris + self._ephemeris_m / max(least_sigma_m(self._errors), kernels.TINY)
        if self.receivers > 1:
            share = 1 / (self.receivers - 1)
            most = max(most, k.missed_detection * math.sqrt(1 + share) + k.false_alarm * math.sqrt(share))
        # A part in a thousand covers the tables' interpolation, and rounding.
        return 1.001 * max(most, k.fault_free)

    @property
    def _ephemeris_m(self) -> float:
        return self.distance_m * self.ephemeris_p

    @property
    def _axes(self) -> tuple[float, float, float]:
        tangent = math.tan(math.radians(self.glide_path_deg))
        if self.heading_deg is None:
            return tangent, 0.0, 0.0
        return tangent, math.sin(math.radians(self.heading_deg)), math.cos(math.radians(self.heading_deg))


@lru_cache(maxsize=256)
def _k_factors(category: str, receivers: int, risk: float | None, p_fault: float, p_false_alarm: float) -> KFactors:
    least = SINGLE_RECEIVER_K_FFMD if receivers == 1 and risk is None else 0.0
    risk, k_md = risk or RISKS[category], equations.k_md_cat1 if category == "cat1" else equations.k_md_cat3
    return KFactors(
        fault_free=max(equations.k_ffmd(risk, receivers), least),
        missed_detection=k_md(risk, receivers, p_fault),
        false_alarm=equations.k_ffd(p_false_alarm, receivers),
    )
