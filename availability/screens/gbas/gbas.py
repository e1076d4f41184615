"""GBAS precision approach: vertical and lateral levels with no fault, a receiver fault and an ephemeris fault."""

import math
from functools import lru_cache, reduce
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ....geometry import Sky
from ....inputs.model import NonNegative, Number, Positive, Probability
from ....integrity.predictive_vpl import KFactors
from ....integrity.thresholds import q_inverse
from ...error_models.differential import least_sigma_m
from ...phases import Phase
from ..base import Flags, Floats, Verdict
from . import kernels
from .base import DifferentialScreen

RISKS = {"cat1": 2.5e-8, "cat3": 1e-9}
SINGLE_RECEIVER_K_FFMD = 6.86


class Gbas(DifferentialScreen):
    """GBAS: the vertical and lateral levels under H0, H1 and an ephemeris fault are within the alert limits."""

    name: ClassVar[str] = "gbas"
    phases: ClassVar[tuple[str, ...]] = ("cat1", "cat3")
    default_phases: ClassVar[tuple[str, ...]] = ("cat1",)
    limits: ClassVar[tuple[str, ...]] = ("val_m",)

    glide_path_deg: Annotated[Number, Field(ge=0, le=15)] = 3.0
    heading_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    """The runway's true heading. Without one, each level is that of its worst heading."""
    ephemeris_p: NonNegative = 1.8e-4
    """The ephemeris decorrelation parameter, in metres per metre of distance."""
    k_md_ephemeris: Positive = 5.085
    category: Literal["cat1", "cat3"] | None = None
    """Whose risk and allocation give the K factors: by default CAT I's for `cat1`, else CAT III's."""
    integrity_risk: Annotated[Probability, Field(le=0.5)] | None = None
    """For each of the two axes."""
    p_fault: Probability = 1e-5
    """The prior of a reference receiver fault: of any one for CAT I, and of each for CAT III."""
    p_false_alarm: Probability = 1e-7
    """That some fault-free B-value term passes what was predicted for it."""
    k_ffmd: Positive | None = None
    k_md: Positive | None = None
    k_ffd: Positive | None = None

    def k_factors(self, phase: Phase) -> KFactors:
        """K_ffmd, K_md and K_ffd, from the probabilities unless they are given."""
        category = self.category or ("cat1" if phase.name == "cat1" else "cat3")
        k = _k_factors(category, self.receivers, self.integrity_risk, self.p_fault, self.p_false_alarm)
        return KFactors(self.k_ffmd or k.fault_free, self.k_md or k.missed_detection, self.k_ffd or k.false_alarm)

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        k = self.k_factors(phase)
        h1 = f"K_md {k.missed_detection:.3f}, K_ffd {k.false_alarm:.3f}, " if self.receivers > 1 else ""
        levels = (
            f"gbas: the level equations are recalled. For {phase.name} they have K_ffmd {k.fault_free:.3f}, {h1}"
            f"K_md,e {self.k_md_ephemeris:g} and P {self.ephemeris_p:g}."
        )
        return (levels, *self._budget_stand_ins())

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
                parts["h1"] = kernels.biased_levels(biases_m, each, 1.0, nominal_m2 + share * ground_m2, k_md, *axes)
        parts["ephemeris"] = kernels.biased_levels(
            projection, sky.count, self._ephemeris_m, nominal_m2, self.k_md_ephemeris, *axes
        )
        vpl_m, lpl_m = (reduce(np.maximum, levels_m) for levels_m in zip(*parts.values(), strict=True))
        available = (vpl_m <= (phase.val_m or 0)) & (lpl_m <= (phase.hal_m or math.inf))
        levels = {"vpl_m": vpl_m, "lpl_m": lpl_m}
        for axis, level in enumerate(("vpl", "lpl")):
            levels |= {f"{level}_{hypothesis}_m": each[axis] for hypothesis, each in parts.items()}
        return Verdict(available, levels)

    def available(self, sky: Sky, phase: Phase) -> Flags:
        """Most samples are so far inside the limits that the covariance alone shows it."""
        if "sigma_m" in sky.roster.given or type(self).evaluate is not Gbas.evaluate:
            return self.evaluate(sky, phase).available
        tangent, most = self._axes[0], self._most_sigmas(self.k_factors(phase))
        available = kernels.surely_within(
            self._covariance_m2(sky), tangent, (phase.val_m or 0) / most, (phase.hal_m or math.inf) / most
        )
        doubtful = np.flatnonzero(~available).astype(np.int32)
        if 3 * doubtful.size > len(sky):
            return self.evaluate(sky, phase).available
        if doubtful.size:
            few = sky.reduced(doubtful, np.zeros_like(doubtful), np.zeros((1, len(sky.roster.names)), bool))
            available[doubtful] = self.evaluate(few, phase).available
        return available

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
    """H0 and each receiver's H1 share the risk equally.

    CAT I counts one tail under H1. CAT III counts two, as Pervan et al. 1998 do (eq. 27).
    """
    share = (risk or RISKS[category]) / (receivers + 1)
    tail = share / (p_fault / receivers) if category == "cat1" else share / (2 * p_fault)
    least = SINGLE_RECEIVER_K_FFMD if receivers == 1 and risk is None else 0.0
    return KFactors(
        fault_free=max(q_inverse(share / 2), least),
        missed_detection=abs(q_inverse(min(tail, 0.5))),
        false_alarm=q_inverse(p_false_alarm / (2 * receivers)),
    )
