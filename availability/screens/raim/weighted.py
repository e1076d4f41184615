"""Weighted residual RAIM: the protection level is the largest error that a fault can cause while the test misses it."""

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ....almanacs.names import SYSTEMS
from ....geometry import Roster, Sky
from ....inputs import InputError, InputWarning
from ....inputs.arrays import Floats
from ....inputs.model import NonNegative, Number, Positive, Probability
from ....inputs.words import listed
from ....integrity.parity import p_bias, p_missed
from ...error_models.araim import DEFAULT_SUPPORT, by_system_or_satellite
from ...error_models.curves import CurveSetting, by_elevation, curve_name, given_sigma_m
from ...error_models.designators import AIRBORNE, AirborneSetting
from ...error_models.standalone import fit_slant, standalone_sigma_m
from ...phases import Phase
from .base import NO_FACTORS, SELECTIVE_AVAILABILITY_URA_M, Factors, RaimScreen
from .equations import biased_radius_m
from .filter import Weights

SELECTIVE_AVAILABILITY_SIGMA_M = 33.3
# Any other system gets the largest.
URA_M = {system: each.ura_m for system, each in DEFAULT_SUPPORT.items() if each.ura_m is not None}
# What the message's eight bits can hold.
_KLOBUCHAR_LIMITS = tuple(2.0 ** (7 + scale) for scale in (-30, -27, -24, -24, 11, 14, 16, 16))
_MODEL_KEYS = ("ura_m", "airborne", "klobuchar", "vertical_delay_m")
_BIASES, _ROWS, _COLUMNS = 257, 12, 65

NoiseTerm = bool | Literal["worst-bias"]


class RaimFd(RaimScreen):
    """Fault detection by weighted RAIM, for a single-frequency receiver with today's signals.

    The receiver checks its ranges against each other, and trusts each according to its sigma. The horizontal protection
    level (HPL), in metres, is the error that a bias of any size on one range, with the noise, passes unseen no more
    often than `p_missed_detection`. It builds on the slope of Brown et al. 1993 (eq. 13). We have not checked it
    against RTCA DO-229.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07"))
        >>> sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81])
        >>> verdict = RaimFd().evaluate(sky, PHASES["npa"])
        >>> print(verdict.available[0], verdict.levels["hpl_m"][0].round(1))
        True 141.6
    """

    name: ClassVar[str] = "raim-fd"
    spare_needed: ClassVar[int] = 1
    cost: ClassVar[float] = 1.5

    selective_availability: bool = False
    """Use a constant sigma of 33.3 m, as before May 2000 and in receivers that still assume it."""
    sigma_m: Positive | None = None
    """A constant sigma, in metres, in place of the error model."""
    ranging: CurveSetting | None = None
    """The whole ranging sigma by elevation, in place of the error model."""
    ura_m: Positive | dict[str, Positive] = Field(default_factory=dict)
    """The user range accuracy, in metres, which is the sigma of a satellite's orbit and clock. Give one value for all,
    or a table by system or satellite that amends the defaults. Where you give none, a satellite that broadcasts a worse
    one than the default gets that."""
    airborne: AirborneSetting = AIRBORNE["aad-a"]
    """The model of receiver noise and multipath."""
    klobuchar: Annotated[tuple[Number, ...], Field(min_length=8, max_length=8)] | None = None
    """The broadcast ionosphere's four alphas, then its four betas."""
    vertical_delay_m: NonNegative = 20.0
    """Without `klobuchar`, the broadcast model's vertical delay, in metres, at every place and hour. It has no effect
    up to 22.5 m, because the model's own error bound is then the larger term."""
    p_false_alarm: Probability = 3.33e-7
    """The allowed probability of an alarm in a sample that has no fault."""
    p_missed_detection: Annotated[Probability, Field(le=0.5)] = 1e-3
    """The allowed probability that a fault which matters raises no alarm."""
    noise_term: NoiseTerm = "worst-bias"
    """How the level allows for noise. "worst-bias" does so for each size of bias. False gives the textbook level, which
    leaves noise out and can miss a fault 15 times too often. True adds the whole fault-free error to that, which is
    safe but larger than it need be."""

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
        models = [self.selective_availability, self.sigma_m is not None, self.ranging is not None]
        if models.count(True) > 1:
            raise InputError("selective_availability, sigma_m and ranging each set the whole error model. Give one.")
        _factor_table(False, 1, self.p_false_alarm, self.p_missed_detection)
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
        caveats, known = super().caveats(roster), {*roster.names, *(name[0] for name in roster.names)}
        table = self.ura_m if isinstance(self.ura_m, dict) else {}
        if absent := listed(SYSTEMS.get(name, name) for name in table if name not in known):
            cause = f"{self.title}: ura_m has a value for {absent}, which no satellite here uses."
            caveats += (InputWarning(cause, kind="no-effect", subject=absent),)
        if not self._has_own_model and (unused := listed(key for key in _MODEL_KEYS if self._is_changed(key))):
            cause = f"{self.title}: its whole ranging sigma is given, so it does not use {unused}."
            caveats += (InputWarning(cause, kind="no-effect", subject=unused),)
        return caveats

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        given, notes = self.model_fields_set, []
        if "p_false_alarm" not in given:
            notes.append("we have not checked the false-alarm probability of 3.33e-7 a sample against DO-229.")
        if self.selective_availability:
            notes.append(f"we have not checked the sigma of {SELECTIVE_AVAILABILITY_SIGMA_M} m against DO-229.")
        if self._has_own_model and self.ura_m == {}:
            notes.append("the URA is 2.4 m for GPS, 6 m for Galileo and 9 m for the rest, or the broadcast if worse.")
        if self._has_own_model and self.klobuchar is None and "vertical_delay_m" not in given:
            notes.append(f"a vertical delay of {self.vertical_delay_m:g} m stands in for the broadcast ionosphere.")
        return tuple(f"{self.name}: {note}" for note in notes)

    def settings_used(self, phase: Phase) -> dict[str, object]:
        if self._has_own_model and isinstance(self.ura_m, dict):
            return {"ura_m": URA_M | self.ura_m}
        return {}

    def ranging_sigma_m(self, sky: Sky) -> float | Floats:
        """Each satellite's sigma: one number, or [row, sample]."""
        return sky.shared(("raim sigma", self._settings_key), lambda: self._model_sigma_m(sky))

    @property
    def _has_own_model(self) -> bool:
        return not self.selective_availability and self.sigma_m is None and self.ranging is None

    def _is_changed(self, key: str) -> bool:
        return getattr(self, key) != RaimFd.model_fields[key].get_default(call_default_factory=True)

    @property
    def _ura_key(self) -> float | tuple[tuple[str, float], ...]:
        return tuple(self.ura_m.items()) if isinstance(self.ura_m, dict) else self.ura_m

    @property
    def _settings_key(self) -> Hashable:
        parts = self._ura_key, self.airborne, self.klobuchar, self.vertical_delay_m
        return self.selective_availability, self.sigma_m, self.ranging, parts

    def _model_key(self) -> Hashable:
        # A user's subclass may have sigmas of its own, which can depend on any of its settings.
        return self._settings_key if type(self).ranging_sigma_m is RaimFd.ranging_sigma_m else id(self)

    def _sigma_m(self, sky: Sky) -> float | Floats:
        return self.ranging_sigma_m(sky)

    def _model_sigma_m(self, sky: Sky) -> float | Floats:
        if (given_m := given_sigma_m(sky)) is not None:
            return given_m
        if self.selective_availability:
            sigmas_m = _selective_availability_sigmas_m(sky.roster)
            alike = (sigmas_m == SELECTIVE_AVAILABILITY_SIGMA_M).all()
            return SELECTIVE_AVAILABILITY_SIGMA_M if alike else sky.by_row(sigmas_m, np.inf)
        if self.sigma_m is not None:
            return self.sigma_m
        if self.ranging is not None:
            return by_elevation(sky, self.ranging)
        ura_m = _ura_by_satellite_m(sky.roster, self._ura_key)
        return standalone_sigma_m(sky, ura_m, self.airborne, self.klobuchar, self.vertical_delay_m)

    def _weights(self, sky: Sky) -> Weights | None:
        if type(self).ranging_sigma_m is not RaimFd.ranging_sigma_m or self.ranging is not None:
            return None
        if not self._has_own_model:
            return _constant_weights(sky.roster, self.sigma_m)
        if sky.locate is None:
            return None
        return _slant_weights(sky.roster, self._ura_key, self.airborne, self.klobuchar, self.vertical_delay_m)

    @property
    def _counts_noise(self) -> bool:
        return self.noise_term is not False

    def _factors(self, phase: Phase, size: int) -> Factors:
        table = _factor_table(self.noise_term, size, self.p_false_alarm, self.p_missed_detection)
        # The full set counts too: it is what remains when a satellite alone on its clock is left out.
        return Factors(table, table if self._excludes else NO_FACTORS)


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
        True 253.9
    """

    name: ClassVar[str] = "raim-fde"
    spare_needed: ClassVar[int] = 2
    cost: ClassVar[float] = 2.0


@lru_cache(maxsize=256)
def _factor_table(noise_term: NoiseTerm, size: int, p_false_alarm: float, p_missed_detection: float) -> Floats:
    """The levels of `equations.py`, as `Factors` takes them. Hundreds may be in view, so the rows come in blocks."""
    settings = p_false_alarm, p_missed_detection
    return np.vstack([_factor_rows(noise_term, first, *settings) for first in range(1, size + 1, _ROWS)])


@lru_cache(maxsize=1024)
def _factor_rows(noise_term: NoiseTerm, first: int, p_false_alarm: float, p_missed_detection: float) -> Floats:
    redundancy = np.arange(first, first + _ROWS)
    largest = p_bias(redundancy, p_false_alarm, p_missed_detection)[:, None]
    if noise_term is False:
        return largest
    if noise_term is True:
        return np.hstack([largest, np.full_like(largest, math.sqrt(-2 * math.log(p_missed_detection)))])
    # The steps are finest near p_bias, which sets the level when the noise is small.
    bias = largest * (1 - np.linspace(0, 1, _BIASES) ** 1.5)
    allowed = np.minimum(p_missed_detection / p_missed(redundancy[:, None], p_false_alarm, bias), 1)
    # Each step takes the bias at its top and the risk at its bottom, so that no bias between them is worse.
    major = np.linspace(0, 1, _COLUMNS)[:, None, None]
    return np.ascontiguousarray(biased_radius_m((1 - major) * bias[:, :-1], major, allowed[:, 1:]).max(axis=-1).T)


@lru_cache(maxsize=256)
def _ura_by_satellite_m(roster: Roster, ura_m: float | tuple[tuple[str, float], ...]) -> Floats:
    """The user's value if there is one, and otherwise the worse of the default and the broadcast."""
    if not isinstance(ura_m, tuple):
        return np.full(len(roster.names), ura_m, float)
    given, found_m = dict(ura_m), []
    for name, broadcast_m in zip(roster.names, _broadcast_m(roster), strict=True):
        default_m = URA_M.get(name[0], max(URA_M.values()))
        found_m.append(given.get(name) or given.get(name[0]) or max(default_m, broadcast_m))
    return np.array(found_m, float)


@lru_cache(maxsize=256)
def _selective_availability_sigmas_m(roster: Roster) -> Floats:
    broadcast_m = _broadcast_m(roster)
    return np.where(broadcast_m > SELECTIVE_AVAILABILITY_URA_M, broadcast_m, SELECTIVE_AVAILABILITY_SIGMA_M)


def _broadcast_m(roster: Roster) -> Floats:
    return np.array(roster.ura_m or np.zeros(len(roster.names)), float)


@lru_cache(maxsize=256)
def _constant_weights(roster: Roster, sigma_m: float | None) -> Weights:
    """With no sigma, those of Selective Availability."""
    return Weights.of(roster, (sigma_m or _selective_availability_sigmas_m(roster)) ** 2)


@lru_cache(maxsize=256)
def _slant_weights(roster: Roster, ura_m: float | tuple[tuple[str, float], ...], *slanted: Any) -> Weights | None:
    own_m2 = _ura_by_satellite_m(roster, ura_m) ** 2
    slant = fit_slant(float(own_m2.min()), *slanted)
    return None if slant is None else Weights.of(roster, own_m2, slant)
