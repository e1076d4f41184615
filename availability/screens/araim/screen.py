"""Advanced RAIM: the baseline multiple-hypothesis solution separation of Working Group C."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PrivateAttr, field_validator

from ....almanacs.names import listed
from ....geometry import Roster, Sky
from ....inputs import InputError, choose, warn
from ....inputs.model import Number, Positive, Probability
from ...error_models.airborne import AIRBORNE
from ...error_models.araim import (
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
from ...phases import HORIZONTAL_PHASES, Phase
from ..base import Flags, Floats, Screen, Verdict
from ..first_sight import first_sight
from .kernels import EMT, HPL, MODES, P_UNMONITORED, SIGMA_ACC, VPL, Budgets, Geometries
from .modes import Counts, Kind

LPV_200_VAL_M, LPV_200_EMT_M, LPV_200_SIGMA_ACC_M = 35.0, 15.0, 1.87
EXCLUSIONS = ("none", "satellite", "constellation")

Budget = Annotated[Number, Field(ge=1e-15, le=0.01)]


_VERTICAL, _HORIZONTAL = Budgets(9.8e-8, 2e-9, 3.9e-6, 9e-8, 8e-8), Budgets(0.0, 9.9e-8, 0.0, 5e-7, 9e-8)


@dataclass(frozen=True)
class _Satellites:
    """By the roster's index, but for `kinds`. A satellite that is not used has an infinite URA."""

    ura_m: Floats
    ure_m: Floats
    bias_m: Floats
    kinds: tuple[Kind, ...]
    kind: Counts
    unsupported: tuple[str, ...]


class Araim(Screen):
    """Advanced RAIM, with satellite and constellation faults. A phase with no VAL gets the horizontal service."""

    name: ClassVar[str] = "araim"
    phases: ClassVar[tuple[str, ...]] = (*HORIZONTAL_PHASES, "lpv", "lpv-200")
    default_phases: ClassVar[tuple[str, ...]] = ("rnp-0.1", "lpv-200")
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)
    cost: ClassVar[float] = 8.0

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
        elif any(None in (self._support.get(letter) or Support()).model_dump().values() for letter in "GE"):
            found += (f"{self.title}: support data that are not given are MAAST's defaults.",)
        if self.frequency == "single":
            found += (f"{self.title}: the ionosphere's sigma is GPS's bound F * tau_v, for every system.",)
        return found

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        levels = self._levels(sky, phase)
        names = {"vpl_m": VPL, "hpl_m": HPL, "emt_m": EMT, "sigma_acc_m": SIGMA_ACC}
        shown = names if phase.val_m is not None else {"hpl_m": HPL}
        return Verdict(self._within(levels, phase), {name: levels[row] for name, row in shown.items()})

    def available(self, sky: Sky, phase: Phase) -> Flags:
        return self._within(self._solve(sky, phase, self._limits(phase)), phase)

    def fault_modes(self, sky: Sky, phase: Phase) -> tuple[Counts, Floats]:
        """For each sample, the number of modes monitored and the probability of all the others."""
        levels = self._levels(sky, phase)
        return levels[MODES].astype(np.int64), levels[P_UNMONITORED]

    def _levels(self, sky: Sky, phase: Phase) -> Floats:
        return sky.shared((self._error_model(), self._budgets(phase)), lambda: self._solve(sky, phase, None))

    def _error_model(self) -> tuple[Any, ...]:
        return (type(self), self.frequency, self.airborne, tuple(self._support.items()))

    def _budgets(self, phase: Phase) -> Budgets:
        vertical = phase.val_m is not None
        baseline = _VERTICAL if vertical else _HORIZONTAL
        return Budgets(
            (self.p_hmi_vertical or baseline.hmi_vertical) * vertical,
            self.p_hmi_horizontal or baseline.hmi_horizontal,
            (self.p_false_alarm_vertical or baseline.false_alarm_vertical) * vertical,
            self.p_false_alarm_horizontal or baseline.false_alarm_horizontal,
            self.p_thres or baseline.unmonitored,
            self.p_emt,
            self.effective_samples,
            self.exclusion,
        )

    def _limits(self, phase: Phase) -> Floats:
        """On VPL, HPL, EMT and the accuracy sigma."""
        if phase.val_m is None:
            return np.array([math.inf, phase.hal_m or 0.0, math.inf, math.inf])
        emt_m, sigma_m = (LPV_200_EMT_M, LPV_200_SIGMA_ACC_M) if phase.val_m <= LPV_200_VAL_M else (math.inf, math.inf)
        return np.array([phase.val_m, phase.hal_m or 0.0, self.max_emt_m or emt_m, self.max_sigma_acc_m or sigma_m])

    def _within(self, levels: Floats, phase: Phase) -> Flags:
        return np.logical_and.reduce(levels[:MODES] <= self._limits(phase)[:, None])

    def _solve(self, sky: Sky, phase: Phase, limits: Floats | None) -> Floats:
        geometries = sky.shared(self._error_model(), lambda: self._geometries(sky))
        try:
            return geometries.levels(self._budgets(phase), limits)
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None

    def _geometries(self, sky: Sky) -> Geometries:
        roster = sky.roster
        given = tuple((key, np.asarray(values, float).tobytes()) for key, values in roster.given.items())
        known = _resolve(roster.names, tuple(roster.clock.tolist()), tuple(self._support.items()), given)
        if first_sight(roster, self._error_model()):
            self._remark(roster, known)
        return Geometries(sky, *self._sigmas_m(sky, known), known.bias_m, known.kinds, known.kind)

    def _remark(self, roster: Roster, known: _Satellites) -> None:
        # GEOs are often in a study for another screen's sake, and are not expected to have support data.
        if left_out := [name for name in known.unsupported if name[0] != "S" or roster.given]:
            warn(
                f"{self.title} does not use {listed(left_out, 4)}, for want of support data. Give ura_m, p_sat and "
                f"p_const under screen.{self.name}.support.{left_out[0][0]}."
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
    names: tuple[str, ...],
    clock: tuple[int, ...],
    entries: tuple[tuple[str, Support], ...],
    columns: tuple[tuple[str, bytes], ...],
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
    priors = (np.nan_to_num(each).tolist() for each in (table["p_sat"], p_const[system]))
    own = [Kind(*each) for each in zip(system.tolist(), clock, *priors, strict=True)]
    kinds = {kind: index for index, kind in enumerate(sorted(set(own)))}
    kind = np.array([kinds[each] for each in own], np.int64)
    return _Satellites(ura_m, ure_m, table["bias_m"], tuple(kinds), kind, unsupported)
