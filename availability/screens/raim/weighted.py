"""Weighted residual RAIM: the protection level is the largest slope times the bias that the test may miss."""

import math
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ....almanacs.names import SYSTEMS
from ....geometry import Roster, Sky, Solution, solve
from ....inputs import InputError, InputWarning
from ....inputs.arrays import Flags, Floats
from ....inputs.model import NonNegative, Number, Positive, Probability
from ....inputs.words import listed
from ....integrity.thresholds import p_bias
from ...error_models.airborne import AIRBORNE, AirborneSetting
from ...error_models.araim import DEFAULT_SUPPORT, by_system_or_satellite
from ...error_models.atmosphere import TAU_V_MIDDLE_M
from ...error_models.curves import CurveSetting, curve_name
from ...error_models.given import given_sigma_m
from ...error_models.lookup import by_elevation
from ...error_models.standalone import slant_bound_m2, standalone_sigma_m
from ...phases import HORIZONTAL_PHASES, Phase
from ..base import AidedScreen, Verdict, table_size
from ..shortcut import settled
from .bounds import Variances, slope_bound_m, variance_bounds
from .one_fault import one_fault_caveats

SELECTIVE_AVAILABILITY_SIGMA_M = 33.3
# Any other system gets the largest.
URA_M = {system: each.ura_m for system, each in DEFAULT_SUPPORT.items() if each.ura_m is not None}
# With fewer satellites in view on average, the bound settles too few samples to pay for itself.
_PLENTY_IN_VIEW = 11
# What the message's eight bits can hold.
_KLOBUCHAR_LIMITS = tuple(2.0 ** (7 + scale) for scale in (-30, -27, -24, -24, 11, 14, 16, 16))


class RaimFd(AidedScreen):
    """Fault detection by weighted RAIM, for a single-frequency receiver with today's signals.

    The receiver checks its ranges against each other, and trusts each according to its sigma. The horizontal protection
    level (HPL), in metres, is the largest error that a bias on one range can cause before the check is all but sure to
    see it. It is the slope of Brown et al. 1993 (eq. 13) times that bias. We have not checked it against RTCA DO-229.

    Args:
        selective_availability: Use a constant sigma of 33.3 m, as before May 2000 and in receivers that still assume
            it.
        sigma_m: A constant sigma, in metres, in place of the error model.
        ranging: The whole ranging sigma by elevation, in place of the error model.
        ura_m: The user range accuracy, in metres, which is the sigma of a satellite's orbit and clock. Give one value
            for all, or a table by system or satellite that amends the defaults.
        airborne: The model of receiver noise and multipath.
        klobuchar: The broadcast ionosphere's four alphas, then its four betas.
        vertical_delay_m: Without `klobuchar`, the broadcast model's vertical delay, in metres, at every place and hour.
            It has no effect up to 22.5 m, because the model's own error bound is then the larger term.
        p_false_alarm: The allowed probability of an alarm in a sample that has no fault.
        p_missed_detection: The allowed probability that a fault which matters raises no alarm.
        noise_term: Add the fault-free position error, which makes `p_missed_detection` a strict bound for a bias of any
            size.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> verdict = RaimFd().evaluate(sky, PHASES["npa"])
        >>> print(verdict.available[0], verdict.levels["hpl_m"][0].round(1))
        True 128.6
    """

    name: ClassVar[str] = "raim-fd"
    spare_needed: ClassVar[int] = 1
    phases: ClassVar[tuple[str, ...]] = (*HORIZONTAL_PHASES, "adsb")
    default_phases: ClassVar[tuple[str, ...]] = ("en-route", "terminal", "npa")
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)
    gives_accuracy: ClassVar[bool] = True
    cost: ClassVar[float] = 1.5
    _excludes: ClassVar[bool] = False

    selective_availability: bool = False
    sigma_m: Positive | None = None
    ranging: CurveSetting | None = None
    ura_m: Positive | dict[str, Positive] = Field(default_factory=dict)
    airborne: AirborneSetting = AIRBORNE["aad-a"]
    klobuchar: Annotated[tuple[Number, ...], Field(min_length=8, max_length=8)] | None = None
    vertical_delay_m: NonNegative = 20.0
    p_false_alarm: Probability = 3.33e-7
    p_missed_detection: Annotated[Probability, Field(le=0.5)] = 1e-3
    noise_term: bool = False

    @field_validator("ura_m")
    @classmethod
    def _by_system_or_satellite(cls, value: Any) -> Any:
        return by_system_or_satellite(value) if isinstance(value, dict) else value

    @field_validator("klobuchar")
    @classmethod
    def _broadcastable(cls, value: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if value and any(abs(each) > 1.001 * limit for each, limit in zip(value, _KLOBUCHAR_LIMITS, strict=True)):
            raise InputError("is beyond what GPS can broadcast. Give four alphas and then four betas, in seconds.")
        return value

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.selective_availability + (self.sigma_m is not None) + (self.ranging is not None) > 1:
            raise InputError("selective_availability, sigma_m and ranging each set the whole error model. Give one.")
        _bias_factors(1, self.p_false_alarm, self.p_missed_detection)
        return self

    def error_model(self, phase: Phase) -> str:
        if self.selective_availability:
            return f"a ranging sigma of {SELECTIVE_AVAILABILITY_SIGMA_M:g} m, as under Selective Availability"
        if self.sigma_m is not None:
            return f"a ranging sigma of {self.sigma_m:g} m for every satellite"
        if self.ranging is not None:
            return "your own ranging sigma by elevation"
        if isinstance(self.ura_m, dict):
            each = ", ".join(f"{SYSTEMS.get(name, name)} {ura_m:g} m" for name, ura_m in (URA_M | self.ura_m).items())
            ura = f"{each}, others {max(URA_M.values()):g} m"
        else:
            ura = f"{self.ura_m:g} m"
        return f"single frequency, no Selective Availability; URA {ura}; airborne {curve_name(self.airborne, AIRBORNE)}"

    def caveats(self, roster: Roster) -> tuple[InputWarning, ...]:
        caveats, known = one_fault_caveats(self.title, roster), {*roster.names, *(name[0] for name in roster.names)}
        table = self.ura_m if isinstance(self.ura_m, dict) else {}
        if absent := listed(SYSTEMS.get(name, name) for name in table if name not in known):
            cause = f"{self.title}: ura_m has a value for {absent}, which no satellite here uses."
            caveats += (InputWarning(cause, kind="no-effect", subject=absent),)
        return caveats

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        notes = []
        if self.p_false_alarm == RaimFd.model_fields["p_false_alarm"].default:
            notes.append("we have not checked the false-alarm probability of 3.33e-7 a sample against DO-229.")
        if self.selective_availability:
            notes.append(f"we have not checked the sigma of {SELECTIVE_AVAILABILITY_SIGMA_M} m against DO-229.")
        elif self.sigma_m is None and self.ranging is None:
            if self.ura_m == {}:
                notes.append(
                    "a URA of 2.4 m for GPS, 6 m for Galileo and 9 m for the rest stands in for the broadcast."
                )
            if self.klobuchar is None:
                notes.append(f"a vertical delay of {self.vertical_delay_m:g} m stands in for the broadcast ionosphere.")
        return tuple(f"{self.name}: {note}" for note in notes)

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        altimeter_m = self.altimeter_sigma_m(phase)
        settings = (self._model_key, altimeter_m, self.p_false_alarm, self.p_missed_detection, self.noise_term)
        hpl_m, variance_m2 = sky.shared(("raim", self._excludes, settings), lambda: self._hpl_m(sky, altimeter_m))
        return Verdict(hpl_m <= (phase.hal_m or 0), {"hpl_m": hpl_m}).with_accuracy(variance_m2, phase)

    def available(self, sky: Sky, phase: Phase) -> Flags:
        """With many satellites in view, most samples are so far inside the limit that a bound shows it."""
        ours = type(self).evaluate is RaimFd.evaluate and type(self).ranging_sigma_m is RaimFd.ranging_sigma_m
        plenty = sky.count.sum() > _PLENTY_IN_VIEW * len(sky)
        variances = _variances(sky.roster, self._model_key, self.altimeter_sigma_m(phase)) if ours and plenty else None
        if variances is None or phase.accuracy_limits:
            return self.evaluate(sky, phase).available
        slope_m = sky.shared(variances, lambda: slope_bound_m(sky.line_of_sight, sky.satellite, variances))
        # p_bias grows with the redundancy, and no sample has more than this.
        factor = _bias_factors(table_size(sky), self.p_false_alarm, self.p_missed_detection)[len(sky.satellite) - 4]
        factor += self.noise_term * math.sqrt(-2 * math.log(self.p_missed_detection))
        return settled(self, sky, phase, slope_m <= (phase.hal_m or 0) / factor)

    def ranging_sigma_m(self, sky: Sky) -> float | Floats:
        """Each satellite's sigma: one number, or [row, sample]."""
        return sky.shared(("raim sigma", self._model_key), lambda: self._sigma_m(sky))

    @property
    def _model_key(self) -> tuple[Any, ...]:
        ura_m = tuple(self.ura_m.items()) if isinstance(self.ura_m, dict) else self.ura_m
        parts = (ura_m, self.airborne, self.klobuchar, self.vertical_delay_m)
        return self.selective_availability, self.sigma_m, self.ranging, *parts

    def _sigma_m(self, sky: Sky) -> float | Floats:
        if (given_m := given_sigma_m(sky)) is not None:
            return given_m
        if self.selective_availability:
            return SELECTIVE_AVAILABILITY_SIGMA_M
        if self.sigma_m is not None:
            return self.sigma_m
        if self.ranging is not None:
            return by_elevation(sky, self.ranging)
        return standalone_sigma_m(sky, self._ura_m(sky.roster), self.airborne, self.klobuchar, self.vertical_delay_m)

    def _ura_m(self, roster: Roster) -> Floats:
        return _ura_by_satellite_m(
            roster.names, tuple(self.ura_m.items()) if isinstance(self.ura_m, dict) else self.ura_m
        )

    def _hpl_m(self, sky: Sky, altimeter_m: float | None) -> tuple[Floats, Floats]:
        sigma_m = self.ranging_sigma_m(sky)
        slopes, projection = "subsets" if self._excludes else "full", self._excludes and self.noise_term
        solution = solve(sky, sigma_m, altimeter_m, slopes=slopes, hat=projection)
        factors = _bias_factors(table_size(sky), self.p_false_alarm, self.p_missed_detection)
        # Too little redundancy clips to the table's first entry, but there the slope is infinite.
        hpl_m = solution.slope_m * factors.take(solution.redundancy - 1, mode="clip")
        if self._excludes:
            # The full set counts too: it is what remains when a satellite alone on its clock is left out.
            hpl_m = np.maximum(hpl_m, solution.subset_slope_m * factors.take(solution.redundancy - 2, mode="clip"))
        if not self.noise_term:
            return hpl_m, solution.variance_m2
        major_m = _subset_major_axis_m(sky, solution, sigma_m, altimeter_m) if projection else solution.major_axis_m
        return hpl_m + math.sqrt(-2 * math.log(self.p_missed_detection)) * major_m, solution.variance_m2


class RaimFde(RaimFd):
    """Fault detection and exclusion by weighted RAIM, for a single-frequency receiver with today's signals.

    To carry on after a fault, a receiver must drop the faulty measurement and still be able to check the rest. So the
    horizontal protection level (HPL), in metres, is the largest that `raim-fd` gives for the full set or with any one
    measurement left out.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> verdict = RaimFde().evaluate(sky, PHASES["npa"])
        >>> print(verdict.available[0], verdict.levels["hpl_m"][0].round(1))
        True 240.5
    """

    name: ClassVar[str] = "raim-fde"
    spare_needed: ClassVar[int] = 2
    cost: ClassVar[float] = 2.0
    _excludes: ClassVar[bool] = True


@lru_cache(maxsize=256)
def _variances(roster: Roster, model_key: tuple[Any, ...], altimeter_m: float | None) -> Variances | None:
    """Bounds on the variances of `RaimFd._sigma_m`, where the model has any."""
    selective_availability, sigma_m, ranging, ura_m, *slanted = model_key
    if ranging is not None or "sigma_m" in roster.given:
        return None
    if constant_m := SELECTIVE_AVAILABILITY_SIGMA_M if selective_availability else sigma_m:
        own_m2, iono_m2, slant_m2 = np.full(len(roster.names), constant_m**2, float), 0.0, 0.0
    else:
        own_m2, iono_m2 = _ura_by_satellite_m(roster.names, ura_m) ** 2, TAU_V_MIDDLE_M**2
        slant_m2 = slant_bound_m2(*slanted)
    least_m2 = min(float(own_m2.min()) + iono_m2, (altimeter_m or math.inf) ** 2)
    return variance_bounds(roster.clock, own_m2, slant_m2, least_m2)


@lru_cache(maxsize=256)
def _ura_by_satellite_m(names: tuple[str, ...], ura_m: float | tuple[tuple[str, float], ...]) -> Floats:
    if not isinstance(ura_m, tuple):
        return np.full(len(names), ura_m, float)
    table, otherwise_m = URA_M | dict(ura_m), max(URA_M.values())
    return np.array([table.get(name, table.get(name[0], otherwise_m)) for name in names], float)


@lru_cache(maxsize=256)
def _bias_factors(size: int, p_false_alarm: float, p_missed_detection: float) -> Floats:
    """By redundancy, from 1."""
    return np.asarray(p_bias(np.arange(1, size + 1), p_false_alarm, p_missed_detection))


def _subset_major_axis_m(sky: Sky, solution: Solution, sigma_m: float | Floats, altimeter_m: float | None) -> Floats:
    """The largest of the subsets that leave one measurement out."""
    rows_m = np.broadcast_to(sigma_m, sky.satellite.shape)
    if altimeter_m is not None:
        rows_m = np.vstack([rows_m, np.full(len(sky), altimeter_m)])
    covariance_m2 = solution.subset_covariance_m2(rows_m)
    east, north, both = covariance_m2[:, 0, 0], covariance_m2[:, 1, 1], covariance_m2[:, 0, 1]
    half_difference = np.subtract(east, north, out=np.zeros_like(east), where=np.isfinite(east)) / 2
    # A row without a satellite has no subset, whatever the solution holds there.
    filled = np.vstack([sky.in_view, np.ones((len(rows_m) - len(sky.satellite), len(sky)), bool)])
    return np.sqrt(((east + north) / 2 + np.hypot(half_difference, both)).max(axis=0, initial=0, where=filled))
