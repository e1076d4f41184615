"""The `araim` screen: its settings, and how they and a phase become the algorithm's parameters."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, field_validator

from ....almanacs import Constellation
from ....almanacs.names import SYSTEMS, system_letter
from ....geometry import Roster, Sky
from ....inputs import InputError, choose, format_duration, parse_duration_s, warn
from ....inputs.arrays import Flags, Floats
from ....inputs.model import Number, Positive, Probability, SettingError, Whole
from ....inputs.words import listed
from ...error_models.araim import (
    AraimAirborne,
    Dfmc,
    Frequency,
    Support,
    by_system_or_satellite,
    check_scope,
    local_variance_m2,
    read_support,
)
from ...error_models.designators import AIRBORNE
from ...phases import HORIZONTAL_PHASES, Phase
from ..base import TOO_FEW, Screen, Verdict, first_sight
from ..signals import has_both_frequencies
from .batch import MODES, P_UNMONITORED, VARIANCES, Batch, Satellites, inherited, satellites_of
from .modes import Indices
from .parameters import DEFAULTS, EMT, GROUP_ABOVE, HPL, NO_LIMITS, SIGMA_ACC, Parameters

LEVEL_NAMES = ("vpl_m", "hpl_m", "emt_m", "sigma_acc_m")

Budget = Annotated[Number, Field(ge=1e-15, le=0.01)]
Samples = Annotated[Number, Field(ge=1, le=1e6)]
Version = Literal["3.1", "4.2"]
Exclusion = Literal["none", "satellite", "constellation"]
EmtPrior = Literal["product", "exact"]
StoppingRules = Literal["exact", "maast"]

_CHOICES = {
    "version": Version,
    "frequency": Frequency,
    "exclusion": Exclusion,
    "emt_prior": EmtPrior,
    "stopping_rules": StoppingRules,
}
_ONLY_IN_4_2 = ("exposure", "fc_thres", "p_exc_thres", "max_pmd", "emt_prior", "stopping_rules")
_DURATIONS = ("mfd_sat_h", "mfd_const_h")
_TARGETS = ("vpl_target_m", "hpl_target_m", "emt_target_m")
_UNMONITORED = "too few satellites to monitor a likely fault"


def _in_3_1(default: Any) -> Any:
    """A field that has this default in version 3.1. In 4.2 it is None, because there the service decides."""
    return Field(default_factory=lambda settings: default if settings.get("version") == "3.1" else None)


class Araim(Screen):
    """Advanced RAIM, version 3.1 or 4.2, which guards against faults of satellites and of whole constellations.

    The receiver compares its position with the one that each likely fault would leave untouched (Blanch et al. 2012).
    A phase with a VAL gets the vertical service, and any other the horizontal one. A setting that is None takes the
    value that the version gives it for that service; the manual's ARAIM page lists them.

    Examples:
        >>> from gnssavail.availability import PHASES
        >>> from gnssavail.geometry import Roster, Sky
        >>> roster = Roster(("G01", "G02", "G03", "G04", "G05", "G06", "G07", "G08"))
        >>> sky = Sky.from_angles(roster, [0, 45, 90, 135, 180, 225, 270, 315], [10, 50, 20, 80, 15, 40, 25, 60])
        >>> for version in ("3.1", "4.2"):
        ...     verdict = Araim(version=version, exclusion="none").evaluate(sky, PHASES["rnp-0.1"])
        ...     print(version, verdict.levels["hpl_m"].round(1), verdict.available)
        3.1 [22.9] [ True]
        4.2 [31.1] [ True]
    """

    name: ClassVar[str] = "araim"
    phases: ClassVar[tuple[str, ...]] = (*HORIZONTAL_PHASES, "adsb", "lpv", "lpv-200")
    default_phases: ClassVar[tuple[str, ...]] = ("rnp-0.1", "lpv-200")
    limits: ClassVar[tuple[str, ...]] = ("hal_m",)
    monitors_systems: ClassVar[bool] = True
    cost: ClassVar[float] = 8.0
    shortcut_compiles: ClassVar[bool] = False
    gives_accuracy: ClassVar[bool] = True

    version: Version = "4.2"
    """Of Working Group C's algorithm description: "4.2" as Stanford's MAAST computes it, or "3.1"."""
    support: dict[str, Support] = Field(default_factory=dict)
    """Integrity support data by system (`gps` or `G`) or by satellite (`G07`). It goes over `support_file`, which goes
    over the defaults."""
    support_file: Path | None = None
    """A table of the same, with a row for each system or satellite."""
    frequency: Frequency = "dual"
    """"dual" uses only the satellites that send both L1 and L5. "single" uses all, on L1."""
    airborne: AraimAirborne = AIRBORNE["aad-a"]
    """The model of receiver noise and multipath."""
    airborne_by_system: dict[str, AraimAirborne] = Field(default_factory=dict)
    """The same for some systems, such as `L`, in place of `airborne`."""
    exclusion: Exclusion | None = _in_3_1("none")
    """"satellite" gives the worst levels after any one satellite has been excluded, and "constellation" after any one
    satellite or constellation. "none" is detection alone."""
    effective_samples: Samples | None = _in_3_1(1.0)
    """How many independent samples the exposure time holds. It divides the integrity and false alarm budgets."""
    effective_samples_integrity: Samples | None = None
    """The same, for the integrity budgets alone."""
    effective_samples_continuity: Samples | None = None
    """The same, for the false alarm budgets alone."""
    p_hmi_vertical: Budget | None = None
    """The allowed probability of an unannounced error beyond the VPL."""
    p_hmi_horizontal: Budget | None = None
    """The same for the HPL."""
    p_false_alarm_vertical: Budget | None = None
    """The allowed probability of a false alarm from the vertical tests."""
    p_false_alarm_horizontal: Budget | None = None
    """The same from the horizontal tests."""
    p_thres: Budget | None = None
    """The probability that may be left to the fault modes that are not monitored."""
    grouped_systems: tuple[str, ...] | None = None
    """The systems in which one mode, the loss of the whole system, stands for all faults of several satellites at once.
    By default, those of over 100 satellites, beside another system."""
    group_above: Annotated[Whole, Field(ge=0)] = GROUP_ABOVE
    """Faults are grouped only for a sample that would otherwise have more modes than this."""
    p_emt: Probability = 1e-5
    """The effective monitor threshold (EMT) covers the modes that are at least this likely."""
    max_emt_m: Positive | None = None
    """The largest EMT, in metres. It replaces the phase's own limit."""
    max_sigma_acc_m: Positive | None = None
    """The largest vertical accuracy sigma, in metres. It replaces the phase's own limit."""
    modified_q: bool | None = None
    """Count a fault as certain to do harm at any level below its threshold plus its bias."""
    optimise: bool | None = None
    """Where a level misses its target, give up some accuracy to lower it."""
    vpl_target_m: Positive | None = None
    """The VPL, in metres, above which the optimiser runs."""
    hpl_target_m: Positive | None = None
    """The same for the HPL."""
    emt_target_m: Positive | None = None
    """The same for the EMT."""
    optimiser_sigma_m: tuple[Positive, Positive, Positive] | None = None
    """The largest accuracy sigmas that the optimiser may reach, in metres east, north and up."""
    exposure: str | None = None
    """The time over which the budgets hold, such as "150s" or "1h". It and the rest need version 4.2."""
    fc_thres: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """A mode within one constellation joins that constellation's own if it is less than this fraction as likely. 0
    turns that consolidation off."""
    p_exc_thres: Annotated[Number, Field(gt=0, le=1)] | None = None
    """With exclusion, a fault that is likelier than this is expected to be excluded."""
    max_pmd: bool | None = None
    """Never count a mode as more than its probability over the exposure time."""
    emt_prior: EmtPrior | None = None
    """What is compared with `p_emt`: the "product" of a mode's priors, or its "exact" probability."""
    stopping_rules: StoppingRules | None = None
    """"exact", or "maast" to stop choosing modes and to stop halving where MAAST does. That is for comparing with
    MAAST, and makes the levels depend on the order of the satellites."""

    _support: dict[str, Support] = PrivateAttr(default_factory=dict)
    _in_sky: tuple[str, ...] = PrivateAttr(default=("G", "E"))
    """The systems, and the satellites with data of their own, that the assumptions are about. `prepared` sets it."""

    @field_validator("airborne_by_system", mode="before")
    @classmethod
    def _by_letter(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        table = by_system_or_satellite(value)
        if satellites := [name for name in table if len(name) > 1]:
            raise InputError(f"takes systems, not satellites such as {satellites[0]}", kind="setting")
        return table

    @field_validator("grouped_systems", mode="before")
    @classmethod
    def _letters(cls, value: Any) -> Any:
        names = value.split(",") if isinstance(value, str) else value
        if not isinstance(names, list | tuple):
            return value
        return tuple(system_letter(str(each)) for each in names if str(each).strip().lower() not in ("", "none"))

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

    @field_validator(*_CHOICES, mode="before")
    @classmethod
    def _spelled(cls, value: Any, info: Any) -> str | None:
        text = str(value).lower()
        if info.field_name == "exclusion":
            text = {"true": "satellite", "false": "none"}.get(text, text)
        if value is None and info.field_name not in ("version", "frequency"):
            return "none" if info.field_name == "exclusion" and info.data.get("version") == "3.1" else None
        return choose(info.field_name, text, get_args(_CHOICES[info.field_name]))

    @field_validator("exposure", mode="before")
    @classmethod
    def _with_a_unit(cls, value: Any) -> str | None:
        if value is None:
            return None
        seconds, text = parse_duration_s(value), str(value).strip()
        # Papers give this time in hours, and taking those as seconds would be optimistic.
        if 0 < seconds <= 24 and text.replace(".", "").isdigit():
            raise InputError(f"{text} needs a unit. Write {text}h for hours, or {text}s for seconds.", kind="setting")
        if not 0 <= seconds <= 86_400:
            raise InputError(f"must be from 0 to 24 hours, not {text}", kind="setting")
        return f"{seconds / 3600:g}h" if seconds and seconds % 3600 == 0 else f"{seconds:g}s"

    def model_post_init(self, _context: Any, /) -> None:
        curves = (self.airborne, *self.airborne_by_system.values())
        if self.frequency == "single" and any(isinstance(each, Dfmc) for each in curves):
            raise SettingError("the model dfmc is for two frequencies", ("airborne",))
        for key in _ONLY_IN_4_2 if self.version == "3.1" else ():
            if getattr(self, key) is not None:
                raise SettingError(f"version 3.1 has no such setting. Add screen.{self.name}.version=4.2.", (key,))
        self._support = {} if self.support_file is None else read_support(self.support_file)
        for name, support in self.support.items():
            in_file = self._support.get(name, Support())
            self._support[name] = in_file.replace(**support.model_dump(exclude_none=True))

    def parameters(self, phase: Phase) -> Parameters:
        """Every constant of the algorithm for a phase: the settings, completed with the version's defaults."""
        defaults = DEFAULTS[self.version, phase.val_m is not None]
        given = {key: value for key in Parameters._fields if (value := getattr(self, key, None)) is not None}
        for key in ("effective_samples_integrity", "effective_samples_continuity"):
            given.setdefault(key, self.effective_samples or getattr(defaults, key))
        if self.exposure is not None:
            given["exposure_h"] = parse_duration_s(self.exposure) / 3600
        if not defaults.vertical:
            # A vertical budget that was set for another phase must not pay for this one's unmonitored faults.
            given["p_hmi_vertical"] = min(self.p_hmi_vertical or 1.0, defaults.p_hmi_vertical)
        limits_m = self._limits_m(phase)
        *level_sigmas_m, up_m = defaults.optimiser_sigma_m
        # Unless told otherwise, the optimiser runs wherever a limit is missed, and stays within the limit on accuracy.
        usual_m = map(min, defaults.targets_m, limits_m)
        given["targets_m"] = tuple(getattr(self, key) or each_m for key, each_m in zip(_TARGETS, usual_m, strict=True))
        given.setdefault("optimiser_sigma_m", (*level_sigmas_m, min(up_m, limits_m[SIGMA_ACC])))
        return defaults._replace(**given, limits_m=limits_m)

    def settings_used(self, phase: Phase) -> dict[str, Any]:
        """What the version and the phase make of the settings that were left open, and all the support data."""
        parameters = self.parameters(phase)
        used = parameters._asdict() | dict(zip(_TARGETS, parameters.targets_m, strict=True))
        used["max_emt_m"], used["max_sigma_acc_m"] = parameters.limits_m[EMT:]
        used["exposure"] = self._with_a_unit(f"{parameters.exposure_h * 3600:g}s")
        used["optimiser_sigma_m"] = list(parameters.optimiser_sigma_m)
        if parameters.effective_samples_integrity == parameters.effective_samples_continuity:
            used["effective_samples"] = parameters.effective_samples_integrity
        idle = set(_ONLY_IN_4_2 if self.version == "3.1" else ())
        if not parameters.optimise:
            idle |= {*_TARGETS, "optimiser_sigma_m"}
        if not parameters.vertical:
            idle |= {"p_hmi_vertical", "p_false_alarm_vertical"}
        left_open = [key for key, value in self if value is None and key not in idle]
        settings = {key: used[key] for key in left_open if used.get(key, math.inf) != math.inf}
        settings["support"] = {name: each.model_dump(exclude_none=True) for name, each in self._support_used().items()}
        return settings

    def prepared(self, constellation: Constellation, first_gps_s: float, last_gps_s: float) -> "Araim":
        names = dict.fromkeys(name if name in self._support else name[0] for name in constellation.names)
        in_sky = tuple(sorted(names, key=lambda name: (list(SYSTEMS).index(name[0]), name)))
        if in_sky == self._in_sky:
            return self
        ready = self.model_copy()
        ready._in_sky = in_sky
        return ready

    def left_out(self, roster: Roster) -> tuple[str, ...]:
        """The satellites that it never uses, for want of support data or of a second frequency."""
        return tuple(name for name, used in zip(roster.names, self._satellites(roster).used, strict=True) if not used)

    def check_sky(self, sky: Sky, phase: Phase) -> None:
        with self._named():
            self._batch(sky).check(self.parameters(phase))

    def check(self, phase: Phase) -> None:
        super().check(phase)
        parameters = self.parameters(phase)
        if parameters.p_thres >= parameters.p_hmi:
            raise InputError(
                f"{self.name}'s p_thres, {parameters.p_thres:g}, must be below the whole integrity budget, "
                f"which for {phase.name} is {parameters.p_hmi:g}",
                kind="setting",
                subject="p_thres",
            )
        if self.version == "3.1":
            durations = [key for key in _DURATIONS if any(getattr(each, key) for each in self._support.values())]
            self._warn_of_unused(durations, "only version 4.2 has an exposure time")
        if not parameters.optimise:
            keys = (*_TARGETS, "optimiser_sigma_m")
            self._warn_of_unused([key for key in keys if getattr(self, key)], "optimise is off")
        if self.p_exc_thres not in (None, 1) and self.exclusion == "none":
            self._warn_of_unused(["p_exc_thres"], "exclusion is none")

    def _warn_of_unused(self, keys: list[str], reason: str) -> None:
        if keys:
            cause = f"{self.title} makes no use of {' or '.join(keys)}, because {reason}."
            warn(cause, kind="unused-setting", subject=", ".join(keys))

    def error_model(self, phase: Phase) -> str:
        parameters = self.parameters(phase)
        parts = [
            f"ARAIM {self.version}, {'vertical' if parameters.vertical else 'horizontal'}",
            "L1 and L5" if self.frequency == "dual" else "L1 alone",
            "detection alone" if parameters.exclusion == "none" else f"{parameters.exclusion} exclusion",
        ]
        if self.version == "4.2":
            parts.append(f"exposure {format_duration(parameters.exposure_h * 3600)}")
        if parameters.optimise:
            parts.append("optimised")
        support = self._support_used()
        parts += [f"{SYSTEMS[name]} {each.describe()}" for name, each in support.items() if name in SYSTEMS]
        if own := [name for name in support if name not in SYSTEMS]:
            parts.append(f"support data of their own for {listed(own, 4)}")
        return "; ".join(parts)

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        read = [key for key in Support.model_fields if self.version == "4.2" or key not in _DURATIONS]
        keys, systems = set[str](), {}
        for name in self._support_used():
            given = self._support.get(name, Support()), self._support.get(name[0], Support())
            if missing := [key for key in read if all(getattr(each, key) is None for each in given)]:
                keys.update(missing)
                systems[SYSTEMS[name[0]]] = None
        found = []
        if keys:
            which = "support data" if len(keys) == len(read) else ", ".join(key for key in read if key in keys)
            found.append(f"ARAIM: defaults stand in for the {which} of {' and '.join(systems)}, which were not given.")
        if self.frequency == "single":
            found.append("ARAIM: the ionosphere's sigma is GPS's bound F * tau_v, for every system.")
        return tuple(found)

    def _support_used(self) -> dict[str, Support]:
        found = {name: inherited(name, self._support) for name in self._in_sky}
        return {name: each for name, each in found.items() if None not in (each.ura_m, each.p_sat, each.p_const)}

    def level_limits(self, phase: Phase) -> dict[str, float]:
        limits_m = zip(LEVEL_NAMES, self._limits_m(phase), strict=True)
        return {name: each_m for name, each_m in limits_m if each_m < math.inf} | phase.accuracy_limits

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        levels = self._levels(sky, phase)
        shown = range(len(LEVEL_NAMES)) if phase.val_m is not None else [HPL]
        verdict = Verdict(self._within(levels, phase), {LEVEL_NAMES[row]: levels[row] for row in shown})
        return verdict.with_accuracy(levels[VARIANCES], phase)

    def available(self, sky: Sky, phase: Phase) -> Flags:
        if phase.accuracy_limits:
            return self.evaluate(sky, phase).available
        return self._within(self._solve(sky, self.parameters(phase), deciding=True), phase)

    def reasons(self, sky: Sky, phase: Phase) -> NDArray[np.object_]:
        words, levels = np.asarray(super().reasons(sky, phase)), self._levels(sky, phase)
        no_level = np.isinf(levels[HPL])
        words[no_level] = _UNMONITORED
        # Such a sample has no position, with all in view or after some exclusion.
        words[no_level & (levels[P_UNMONITORED] == 1)] = TOO_FEW
        return words

    def fault_modes(self, sky: Sky, phase: Phase) -> tuple[Indices, Floats]:
        """For each sample, the number of modes monitored and the probability of all the others."""
        levels = self._levels(sky, phase)
        return levels[MODES].astype(np.int64), levels[P_UNMONITORED]

    def _levels(self, sky: Sky, phase: Phase) -> Floats:
        parameters = self.parameters(phase)
        # The limits reach the levels only through the optimiser, so most phases of one service share theirs.
        if not (parameters.optimise and parameters.vertical):
            parameters = parameters._replace(limits_m=NO_LIMITS)
        if not parameters.optimise:
            parameters = parameters._replace(targets_m=NO_LIMITS[:3], optimiser_sigma_m=NO_LIMITS[:3])
        return sky.shared((self._range_model(), parameters), lambda: self._solve(sky, parameters, deciding=False))

    def _range_model(self) -> tuple[Any, ...]:
        curves = (self.airborne, *self.airborne_by_system.items())
        return (type(self), self.frequency, curves, tuple(self._support.items()), self.grouped_systems)

    def _limits_m(self, phase: Phase) -> tuple[float, float, float, float]:
        if phase.val_m is None:
            return math.inf, phase.hal_m or 0.0, math.inf, math.inf
        emt_m = self.max_emt_m or phase.max_emt_m or math.inf
        sigma_m = self.max_sigma_acc_m or phase.max_sigma_acc_m or math.inf
        return phase.val_m, phase.hal_m or 0.0, emt_m, sigma_m

    def _within(self, levels: Floats, phase: Phase) -> Flags:
        return np.logical_and.reduce(levels[: len(LEVEL_NAMES)] <= np.array(self._limits_m(phase))[:, None])

    def _solve(self, sky: Sky, parameters: Parameters, *, deciding: bool) -> Floats:
        batch = sky.shared(self._range_model(), lambda: self._batch(sky))
        with self._named():
            return batch.levels(parameters, deciding=deciding)

    @contextmanager
    def _named(self) -> Iterator[None]:
        """Say which screen has too many fault modes."""
        try:
            yield
        except InputError as error:
            if error.kind != "too-many-modes":
                raise
            raise InputError(f"{self.title}: {error}", kind=error.kind, subject=self.title) from None

    def _satellites(self, roster: Roster) -> Satellites:
        satellites = satellites_of(roster, tuple(self._support.items()), self.grouped_systems)
        if first_sight(roster, self._range_model()):
            self._warn_of_support(roster, satellites)
        if self.frequency == "single":
            return satellites
        return satellites.only(has_both_frequencies(roster, self.title, satellites.used))

    def _batch(self, sky: Sky) -> Batch:
        satellites = self._satellites(sky.roster)
        local_m2 = local_variance_m2(sky, self.frequency, self.airborne)
        for letter, curve in self.airborne_by_system.items():
            of_system = sky.by_row([name[0] == letter for name in sky.roster.names])
            local_m2 = np.where(of_system, local_variance_m2(sky, self.frequency, curve), local_m2)
        return Batch(sky, *satellites.variances_m2(sky, local_m2), satellites.bias_m, satellites.kinds, satellites.kind)

    def _warn_of_support(self, roster: Roster, satellites: Satellites) -> None:
        unsupported = [name for name, used in zip(roster.names, satellites.used, strict=True) if not used]
        # GEOs are often in a study for another screen's sake, and are not expected to have support data.
        if left_out := [name for name in unsupported if name[0] != "S" or roster.given]:
            warn(
                f"{self.title} does not use {listed(left_out, 4)}, for want of support data. Give ura_m, p_sat and "
                f"p_const under screen.{self.name}.support.{left_out[0][0]}.",
                kind="no-support-data",
                subject=", ".join(left_out),
            )
        held = {*roster.names, *(name[0] for name in roster.names)}
        named = [
            *(name for name in self.support if len(name) > 1),
            *self.airborne_by_system,
            *(self.grouped_systems or ()),
        ]
        if absent := [name for name in dict.fromkeys(named) if name not in held]:
            cause = f"{self.title} has settings for {', '.join(absent)}, which the constellation does not hold."
            warn(cause, kind="unused-setting", subject=", ".join(absent))
