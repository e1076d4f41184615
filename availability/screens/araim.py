"""Advanced RAIM: the baseline multiple-hypothesis solution separation of Working Group C."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PrivateAttr, field_validator

from ...geometry import Roster, Sky, solve
from ...inputs import InputError, choose, warn
from ...inputs.model import Number, Positive, Probability
from ...integrity.thresholds import q_inverse
from ..error_models.airborne import AIRBORNE
from ..error_models.araim import (
    DEFAULT_SUPPORT,
    AraimAirborne,
    Dfmc,
    Frequency,
    Support,
    by_system_or_satellite,
    check_scope,
    local_variance_m2,
    read_support,
)
from ..phases import HORIZONTAL_PHASES, Phase
from . import _araim_levels as equation
from . import _araim_subsets as subsets
from .base import Flags, Floats, Screen, Verdict

LPV_200_VAL_M, LPV_200_EMT_M, LPV_200_SIGMA_ACC_M = 35.0, 15.0, 1.87
EXCLUSIONS = ("none", "satellite", "constellation")
# Subsets solved before their levels are found: few enough to stay in the L2 cache.
_BATCH = 4096
_NO_LIMITS = np.empty(0)

Budget = Annotated[Number, Field(ge=1e-15, le=0.01)]


@dataclass(frozen=True)
class _Budgets:
    hmi_vertical: float
    hmi_horizontal: float
    false_alarm_vertical: float
    false_alarm_horizontal: float
    unmonitored: float


_VERTICAL, _HORIZONTAL = _Budgets(9.8e-8, 2e-9, 3.9e-6, 9e-8, 8e-8), _Budgets(0.0, 9.9e-8, 0.0, 5e-7, 9e-8)


@dataclass(frozen=True)
class _Satellites:
    """By the roster's index, but `p_const` is by `system`. A satellite that is not used has an infinite URA."""

    ura_m: Floats
    ure_m: Floats
    bias_m: Floats
    p_sat: Floats
    system: subsets.Indices
    p_const: Floats
    unsupported: tuple[str, ...]


class Araim(Screen):
    """Advanced RAIM, with satellite and constellation faults. A phase with no VAL gets the horizontal service."""

    name: ClassVar[str] = "araim"
    phases: ClassVar[tuple[str, ...]] = (*HORIZONTAL_PHASES, "lpv", "lpv-200")
    default_phases: ClassVar[tuple[str, ...]] = ("rnp-0.1", "lpv-200")
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)
    cost: ClassVar[float] = 25.0

    support: dict[str, Support] = Field(default_factory=dict)
    """By system (`gps` or `G`) or satellite (`G07`). It goes over `support_file`, which goes over the defaults."""
    support_file: Path | None = None
    frequency: Frequency = "dual"
    airborne: AraimAirborne = AIRBORNE["aad-a"]
    exclusion: Literal["none", "satellite", "constellation"] = "none"
    """Give the worst levels after excluding any one satellite, or any one satellite or constellation."""
    effective_samples: Annotated[Number, Field(ge=1, le=1e6)] = 1.0
    """Independent samples in the exposure time. It divides the integrity and false-alarm budgets."""
    # None is the baseline's value for the service.
    p_hmi_vertical: Budget | None = None
    p_hmi_horizontal: Budget | None = None
    p_false_alarm_vertical: Budget | None = None
    p_false_alarm_horizontal: Budget | None = None
    p_thres: Budget | None = None
    """The probability that may be left to the modes that are not monitored."""
    p_emt: Probability = 1e-5
    max_emt_m: Positive | None = None
    max_sigma_acc_m: Positive | None = None
    """Unless given, these two are LPV-200's where the VAL is 35 m or less, and otherwise do not apply."""

    _support: dict[str, Support] = PrivateAttr(default_factory=dict)

    @field_validator("support", mode="before")
    @classmethod
    def _tidy_names(cls, value: Any) -> Any:
        return by_system_or_satellite(value) if isinstance(value, Mapping) else value

    @field_validator("support")
    @classmethod
    def _scopes(cls, value: dict[str, Support]) -> dict[str, Support]:
        for name, support in value.items():
            check_scope(name, support)
        return value

    @field_validator("exclusion", "frequency", mode="before")
    @classmethod
    def _spelled(cls, value: Any, info: Any) -> str:
        if info.field_name == "frequency":
            return choose("frequency", str(value), ("single", "dual"))
        return choose(
            "exclusion", {"true": "satellite", "false": "none"}.get(str(value).lower(), str(value)), EXCLUSIONS
        )

    def model_post_init(self, _context: Any, /) -> None:
        if self.frequency == "single" and isinstance(self.airborne, Dfmc):
            raise InputError("the airborne model dfmc is for two frequencies")
        self._support = {} if self.support_file is None else read_support(self.support_file)
        for name, support in self.support.items():
            in_file = self._support.get(name, Support())
            self._support[name] = in_file.replace(**support.model_dump(exclude_none=True))

    def check(self, phase: Phase) -> None:
        super().check(phase)
        budgets = self._budgets(phase)
        if budgets.unmonitored >= (p_hmi := budgets.hmi_vertical + budgets.hmi_horizontal):
            raise InputError(
                f"{self.name}'s p_thres, {budgets.unmonitored:g}, must be below the whole integrity budget, "
                f"which for {phase.name} is {p_hmi:g}"
            )

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        found = ()
        if not self._support:
            found += (f"{self.title}: the support data are MAAST's defaults, not a broadcast support message.",)
        if self.frequency == "single":
            found += (f"{self.title}: the ionosphere's sigma is GPS's bound F * tau_v, for every system.",)
        return found

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        levels = sky.shared(self._key(phase), lambda: self._solve(sky, phase, _NO_LIMITS)[0])
        names = {"vpl_m": equation.VPL, "hpl_m": equation.HPL, "emt_m": equation.EMT, "sigma_acc_m": equation.SIGMA_ACC}
        shown = names if phase.val_m is not None else {"hpl_m": equation.HPL}
        return Verdict(self._within(levels, phase), {name: levels[row] for name, row in shown.items()})

    def available(self, sky: Sky, phase: Phase) -> Flags:
        return self._within(self._solve(sky, phase, self._limits(phase))[0], phase)

    def _key(self, phase: Phase) -> tuple[Any, ...]:
        return (type(self), repr(self), tuple(self._support.items()), phase.val_m is None)

    def _budgets(self, phase: Phase) -> _Budgets:
        vertical = phase.val_m is not None
        baseline = _VERTICAL if vertical else _HORIZONTAL
        return _Budgets(
            (self.p_hmi_vertical or baseline.hmi_vertical) * vertical,
            self.p_hmi_horizontal or baseline.hmi_horizontal,
            (self.p_false_alarm_vertical or baseline.false_alarm_vertical) * vertical,
            self.p_false_alarm_horizontal or baseline.false_alarm_horizontal,
            self.p_thres or baseline.unmonitored,
        )

    def _limits(self, phase: Phase) -> Floats:
        """On VPL, HPL, EMT and the accuracy sigma."""
        if phase.val_m is None:
            return np.array([math.inf, phase.hal_m or 0.0, math.inf, math.inf])
        emt_m, sigma_m = (LPV_200_EMT_M, LPV_200_SIGMA_ACC_M) if phase.val_m <= LPV_200_VAL_M else (math.inf, math.inf)
        return np.array([phase.val_m, phase.hal_m or 0.0, self.max_emt_m or emt_m, self.max_sigma_acc_m or sigma_m])

    def _within(self, levels: Floats, phase: Phase) -> Flags:
        return np.logical_and.reduce(levels <= self._limits(phase)[:, None])

    def _solve(self, sky: Sky, phase: Phase, limits: Floats) -> tuple[Floats, subsets.Counts, Floats]:
        """The levels as `find_levels` gives them, the number of modes monitored, and the probability of the rest."""
        model = self._key(phase)[:-1]
        known = sky.shared((*model, "satellites"), lambda: self._satellites(sky))
        sigma_m, sigma_acc_m = sky.shared((*model, "sigmas"), lambda: self._sigmas_m(sky, known))
        budgets = self._budgets(phase)
        faults = (known.p_sat, known.p_const, budgets.unmonitored, EXCLUSIONS.index(self.exclusion))
        plan = subsets.plan(sky.satellite, sigma_m, known.system, *faults)
        most = round(plan[2].max(initial=1))
        if most > subsets.MAX_SUBSETS:
            worst = plan[2].argmax()
            raise InputError(
                f"{self.title}: with {np.isfinite(sigma_m[:, worst]).sum()} satellites in view, these priors need "
                f"up to {plan[0][worst]} faults at once to be monitored. That is {most:,} subsets for one geometry, "
                f"and the limit is {subsets.MAX_SUBSETS:,} fault modes"
                + (" times exclusion options" if self.exclusion != "none" else "")
                + ". Lower p_sat or p_const, or use fewer satellites."
            )

        solution = sky.shared((*model, "solution"), lambda: solve(sky, sigma_m, projection=True))
        geometry = (solution.rows, solution.variance_m2, solution.redundancy, sky.satellite, sigma_m, sigma_acc_m)
        members = (sky.roster.clock, known.system, known.bias_m)
        k_false_alarm = _threshold_factors(1 << most.bit_length(), budgets, self.effective_samples)
        across, up = budgets.hmi_horizontal, budgets.hmi_vertical
        risks = (
            k_false_alarm,
            np.array([across / 2, across / 2, up]) / self.effective_samples,
            across + up,
            self.p_emt,
        )
        layout, p_unmonitored = np.empty((len(sky), 3), np.int64), np.empty(len(sky))
        work = (np.empty((max(most, _BATCH), subsets.TERM_SIZE)), layout, p_unmonitored)
        levels, first = np.empty((4, len(sky))), 0
        while first < len(sky):
            last = subsets.solve_subsets(*geometry, *members, *faults, *plan, first, *work)
            equation.find_levels(*work, first, last, *risks, limits, levels)
            first = last
        return levels, layout[:, subsets.MODES], p_unmonitored

    def _satellites(self, sky: Sky) -> _Satellites:
        given = tuple((key, np.asarray(values, float).tobytes()) for key, values in sky.roster.given.items())
        known = _resolve(sky.roster.names, tuple(self._support.items()), given)
        # A study looks at an empty sky once before it starts, and `levels` at one geometry. Tiles stay quiet.
        if len(sky) <= 1 or not sky.count.any():
            self._remark(sky.roster, known)
        return known

    def _remark(self, roster: Roster, known: _Satellites) -> None:
        # GEOs are often in a study for another screen's sake, and are not expected to have support data.
        if left_out := [name for name in known.unsupported if name[0] != "S" or roster.given]:
            shown = ", ".join(left_out[:4]) + (f" and {len(left_out) - 4} more" if len(left_out) > 4 else "")
            warn(
                f"{self.title} does not use {shown}, for want of support data. Give ura_m, p_sat and p_const "
                f"under screen.{self.name}.support.{left_out[0][0]}."
            )
        present = {*roster.names, *(name[0] for name in roster.names)}
        if absent := [name for name in self._support if name not in present and len(name) > 1 and name in self.support]:
            warn(f"{self.title} has support data for {', '.join(absent)}, which the constellation does not hold.")

    def _sigmas_m(self, sky: Sky, known: _Satellites) -> tuple[Floats, Floats]:
        """[row, sample], for integrity and for accuracy."""
        local_m2 = local_variance_m2(sky, self.frequency, self.airborne)
        sigma_m, sigma_acc_m = (np.sqrt(sky.by_row(each_m**2) + local_m2) for each_m in (known.ura_m, known.ure_m))
        if (given_m := sky.roster.given.get("sigma_m")) is not None:
            rows_m = sky.by_row(np.where(np.isinf(known.ura_m), np.inf, given_m), math.inf)
            # With no accuracy sigma beside it, the integrity one is the safe choice.
            sigma_m, sigma_acc_m = (np.where(np.isnan(rows_m), each_m, rows_m) for each_m in (sigma_m, sigma_acc_m))
        if (given_m := sky.roster.given.get("sigma_acc_m")) is not None:
            rows_m = sky.by_row(np.asarray(given_m, float), math.inf)
            sigma_acc_m = np.where(np.isnan(rows_m), sigma_acc_m, rows_m)
            sigma_m = np.where(np.isinf(sigma_acc_m), np.inf, sigma_m)
        return sigma_m, sigma_acc_m


@lru_cache(maxsize=64)
def _resolve(
    names: tuple[str, ...], entries: tuple[tuple[str, Support], ...], columns: tuple[tuple[str, bytes], ...]
) -> _Satellites:
    """Each satellite's support data. The roster's own columns come first, except where they hold NaN."""
    support, given = dict(entries), {key: np.frombuffer(values) for key, values in columns}
    for key in ("sigma_m", "sigma_acc_m", "bias_m", "p_sat", "p_const"):
        values = given.get(key, np.empty(0))
        bad = (values <= 0) if "sigma" in key else (values < 0) | (values >= (math.inf if key == "bias_m" else 1))
        if bad.any():
            bounds = "above 0" if "sigma" in key else "0 or more" + ("" if key == "bias_m" else ", and below 1")
            raise InputError(f"{key} of {names[bad.argmax()]} must be {bounds}, not {values[bad][0]:g}")

    def resolved(name: str) -> Support:
        general = DEFAULT_SUPPORT.get(name[0], Support(bias_m=0))
        return support.get(name, Support()).over(support.get(name[0], Support()).over(general))

    each = [resolved(name) for name in names]
    table = {key: np.array([getattr(one, key) for one in each], float) for key in Support.model_fields}
    letters, system = np.unique(np.array([name[0] for name in names], str), return_inverse=True)
    for key in ("bias_m", "p_sat"):
        if key in given:
            table[key] = np.where(np.isnan(given[key]), table[key], given[key])
    p_const = np.empty(len(letters))
    for index, letter in enumerate(letters):
        stated = given.get("p_const", np.full(len(names), np.nan))[system == index]
        stated = np.unique(stated[~np.isnan(stated)])
        if len(stated) > 1:
            raise InputError(
                f"p_const must be one value for all of system {letter}, not {stated[0]:g} and {stated[1]:g}"
            )
        p_const[index] = stated[0] if len(stated) else table["p_const"][system == index][0]

    has_sigma = ~np.isnan(table["ura_m"]) | ~np.isnan(given.get("sigma_m", table["ura_m"]))
    used = has_sigma & ~np.isnan(table["p_sat"] + p_const[system])
    ura_m, ure_m = (np.where(used, np.nan_to_num(table[key]), np.inf) for key in ("ura_m", "ure_m"))
    unsupported = tuple(name for name, has_data in zip(names, used, strict=True) if not has_data)
    priors = (np.nan_to_num(table["p_sat"]), system.astype(np.int32), np.nan_to_num(p_const))
    return _Satellites(ura_m, ure_m, table["bias_m"], *priors, unsupported)


@lru_cache(maxsize=32)
def _threshold_factors(size: int, budgets: _Budgets, effective_samples: float) -> Floats:
    """[axis, modes]. Each test is two-sided, and east and north share the horizontal budget."""
    tests = 2 * np.maximum(np.arange(size), 1) * effective_samples
    across = q_inverse(budgets.false_alarm_horizontal / (2 * tests))
    up = q_inverse(budgets.false_alarm_vertical / tests) if budgets.false_alarm_vertical else np.zeros(size)
    return np.array([across, across, up])
