"""What a screen is."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from threading import Lock
from typing import ClassVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...almanacs import Constellation
from ...geometry import Roster, Sky
from ...inputs import InputError, InputWarning, warn
from ...inputs.arrays import Flags, Floats
from ...inputs.model import Model
from ..phases import HORIZONTAL_PHASES, PHASES, Phase

TOO_FEW = "too few satellites"
_LEVEL_WORDS = {"sigma_acc_m": "accuracy sigma"}
_ADSB_CATEGORIES = {"hpl_m": "NIC", "hfom_m": "NACp"}


@dataclass(frozen=True)
class Verdict:
    """One entry for each sample of a sky."""

    available: Flags
    levels: dict[str, Floats] = field(default_factory=dict)
    """Such as `hpl_m` and `vpl_m`, the main one first. Infinite where there is none, and never NaN."""

    def with_accuracy(self, variance_m2: Floats | Sequence[Floats], phase: Phase) -> "Verdict":
        """This verdict with the levels `hfom_m` and `vfom_m`, which must be within the phase's limits too.

        These figures of merit are the 95% errors with no fault. Twice the horizontal root mean square holds at least
        95% whatever the shape of the error ellipse.

        Args:
            variance_m2: [3, sample]: the position's variances east, north and up, which are infinite if there is none.
            phase: It may have a `max_hfom_m` and a `max_vfom_m`.
        """
        east_m2, north_m2, up_m2 = variance_m2
        figures_m = {"hfom_m": 2 * np.sqrt(east_m2 + north_m2), "vfom_m": 1.96 * np.sqrt(up_m2)}
        available = self.available
        for name, limit_m in phase.accuracy_limits.items():
            available = available & (figures_m[name] <= limit_m)
        return Verdict(available, self.levels | figures_m)


class Screen(Model):
    """A test of whether a geometry supports a phase of flight. Its fields are its settings.

    A subclass sets `name` and `phases` and writes `evaluate`. It must give each sample a result that does not
    depend on the others in the batch, accept a sky with no rows, and be safe to call from several threads.
    """

    name: ClassVar[str]
    phases: ClassVar[tuple[str, ...]] = tuple(name for name, each in PHASES.items() if not each.accuracy_limits)
    """The built-in phases that the screen means something for.

    If none has a VAL, nor is `val_m` among `limits`, a user's phase with one is refused too.
    """
    default_phases: ClassVar[tuple[str, ...]] = ()
    """What a study that names no phase runs; all of `phases` if empty."""
    limits: ClassVar[tuple[str, ...]] = ()
    """The alert limits that a user's own phase must give."""
    cost: ClassVar[float] = 1.0
    """Roughly, the time a geometry takes in units of `arp-fdi`'s. It sizes the tiles."""
    monitors_systems: ClassVar[bool] = False
    """Whether a level also rests on the satellites that a whole system's fault leaves. The search watches those."""
    spare_needed: ClassVar[int] = 2
    """The measurements beyond the unknowns that a level needs: 1 to detect a fault, and 2 to exclude it.

    The search for outages looks more closely where no more than these are in view.
    """

    batch_factor: ClassVar[int] = 1
    """How many times the usual batch `available` takes best, where it has no need of a sky's arrays."""
    shortcut_compiles: ClassVar[bool] = True
    """Whether `available` has kernels of its own to compile. If so, a small study uses `evaluate` instead."""

    gives_accuracy: ClassVar[bool] = False
    """Whether `evaluate` ends with `Verdict.with_accuracy`. If not, a phase that limits the accuracy is refused."""

    label: str | None = None
    """The name in results, for running one screen with two settings."""

    @property
    def title(self) -> str:
        return self.label or self.name

    @property
    def is_local(self) -> bool:
        """Whether a verdict depends only on the satellites in view, and not on which others are out."""
        return True

    def check(self, phase: Phase) -> None:
        """Refuse, with an InputError, a phase that this screen as set cannot judge."""
        if cause := self._cannot_judge(phase):
            raise InputError(f"the screen {self.name} {cause}", kind="wrong-phase", subject=phase.name)
        usual = PHASES.get(phase.name) or Phase(name=phase.name)
        for level in ("emt_m", "sigma_acc_m"):
            key = f"max_{level}"
            if getattr(phase, key) not in (None, getattr(usual, key)) and level not in self.level_limits(phase):
                cause = f"{self.title} has no level {level}, so it does not use the {key} of the phase {phase.name}."
                warn(cause, kind="no-effect", subject=key)

    def _cannot_judge(self, phase: Phase) -> str | None:
        if phase.name in PHASES and phase.name not in self.phases:
            return f"means nothing for the phase {phase.name}. It serves {', '.join(self.phases)}."
        for limit in self.limits:
            if getattr(phase, limit) is None:
                return f"needs the phase {phase.name} to have a {limit}"
        horizontal = bool(self.phases) and set(self.phases) <= {*HORIZONTAL_PHASES, "adsb"}
        if horizontal and "val_m" not in self.limits and phase.val_m is not None:
            return (
                f"has no vertical level, so it cannot judge the phase {phase.name}, "
                f"which has a val_m of {phase.val_m:g}"
            )
        if phase.accuracy_limits and not self.gives_accuracy:
            return f"gives no accuracy in metres, so it cannot judge the phase {phase.name}, which limits it"
        return None

    def check_sky(self, sky: Sky, phase: Phase) -> None:
        """Refuse, before the work starts, what these samples of a study's skies show that it cannot run."""

    def check_mask(self, mask_deg: float) -> None:
        """Warn if this mask lets in satellites for which the screen's error model does not hold."""

    def caveats(self, roster: Roster) -> tuple[InputWarning, ...]:
        """Where the screen's model does not hold for these satellites.

        One that is a doubt is warned of and printed with the answer. The others are listed with the stand-ins.
        """
        return ()

    def stand_ins(self, phase: Phase) -> tuple[str, ...]:
        """A sentence for each input that stands in for the real one, or has not been checked against its source."""
        return ()

    def error_model(self, phase: Phase) -> str:
        """A phrase for the assumptions above a run's table, such as "sigma 33 m, as under Selective Availability"."""
        return ""

    def settings_used(self, phase: Phase) -> dict[str, object]:
        """The values, as JSON, that stand for the settings that are None, and any other data that a result needs."""
        return {}

    def left_out(self, roster: Roster) -> tuple[str, ...]:
        """The satellites that the screen never uses, although they are in view."""
        return ()

    def data_window(self) -> tuple[datetime, int] | None:
        """The start and the length in seconds of the screen's own dated data. It is a study's default window."""
        return None

    def adapted(self, constellation: Constellation) -> Constellation:
        """The satellites as the screen's own data describe them, as when a log of messages brings its GEO."""
        return constellation

    def prepared(self, constellation: Constellation, first_gps_s: float, last_gps_s: float) -> "Screen":
        """The screen that judges this adapted constellation between these times. It warns of what it lacks for them."""
        return self

    def events_gps_s(self, first_gps_s: float, last_gps_s: float) -> Floats:
        """Times at which the screen's own data jump. The search for outages scores the seconds on both sides."""
        return np.empty(0)

    def is_smooth(self, phase: Phase) -> bool:
        """Whether levels jump only at a rise, a set or an event. If not, the search must score every instant."""
        return True

    def reasons(self, sky: Sky, phase: Phase) -> NDArray[np.object_] | None:
        """Why each sample is out, in a few words, with "" where it is available.

        Unless a screen knows better, there are too few satellites, or the levels that are named broke their limits.
        """
        verdict = self.evaluate(sky, phase)
        limits = {name: limit for name, limit in self.level_limits(phase).items() if name in verdict.levels}
        broken = np.zeros(len(sky), np.intp)  # One bit for each level.
        no_level = np.full(len(sky), not limits)
        for bit, (name, limit) in enumerate(limits.items()):
            broken[~(verdict.levels[name] <= limit)] += 1 << bit
            no_level |= ~np.isfinite(verdict.levels[name])
        words = np.empty(len(sky), object)
        for bits in np.unique(broken):
            names = [name for bit, name in enumerate(limits) if bits >> bit & 1]
            words[broken == bits] = _over_the_limit(names, phase)
        words[no_level & (self._spare(sky, phase) < self.spare_needed)] = TOO_FEW
        words[np.asarray(verdict.available, bool)] = ""
        return words

    def _spare(self, sky: Sky, phase: Phase) -> NDArray[np.integer]:
        """[sample]: the measurements beyond the unknowns, which are the position and each clock in view."""
        clock = sky.by_row(sky.roster.clock, -1)
        clocks = sum((clock == each).any(axis=0) for each in np.unique(sky.roster.clock))
        return sky.count - 3 - clocks

    def level_limits(self, phase: Phase) -> dict[str, float]:
        """The limit that each level is held to, by the level's name."""
        limits = {"hpl_m": phase.hal_m, "lpl_m": phase.hal_m, "vpl_m": phase.val_m}
        return {name: limit for name, limit in limits.items() if limit is not None} | phase.accuracy_limits

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        raise NotImplementedError(f"{type(self).__name__} must define evaluate")

    def available(self, sky: Sky, phase: Phase) -> Flags:
        """`evaluate(...).available`. A screen overrides this where deciding is cheaper than finding the levels."""
        return self.evaluate(sky, phase).available

    def margins(self, sky: Sky, phases: Sequence[Phase]) -> tuple[Flags, Floats]:
        """For the search, [phase, sample]: whether it is available, and the least of its limits over their levels.

        A margin is NaN where there is no level. An override must give the same verdicts, but margins that are close.
        """
        verdicts = [self.evaluate(sky, phase) for phase in phases]
        margins = np.full((len(phases), len(sky)), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            for phase, verdict, margin in zip(phases, verdicts, margins, strict=True):
                for name, limit in self.level_limits(phase).items():
                    if name in verdict.levels:
                        np.fmin(margin, limit / np.abs(verdict.levels[name]), out=margin)
        return np.array([verdict.available for verdict in verdicts]), margins


def _over_the_limit(levels: Sequence[str], phase: Phase) -> str:
    if not levels:
        return "failed the screen's test"
    if phase.name == "adsb" and set(levels) <= set(_ADSB_CATEGORIES):
        return f"{' and '.join(_ADSB_CATEGORIES[name] for name in levels)} too low"
    words = [_LEVEL_WORDS.get(name, name.removesuffix("_m").upper()) for name in levels]
    return f"{' and '.join(words)} over the limit"


class AidedScreen(Screen):
    """A screen that can count the altimeter as a measurement."""

    baro: bool = False
    """Count the barometric altimeter as one more measurement, with the phase's sigma."""

    def altimeter_sigma_m(self, phase: Phase) -> float | None:
        return phase.baro_sigma_m if self.baro else None

    def check(self, phase: Phase) -> None:
        super().check(phase)
        if self.baro and phase.baro_sigma_m is None:
            cause = f"the altimeter needs the phase {phase.name} to have a baro_sigma_m"
            raise InputError(cause, kind="wrong-phase", subject=phase.name)

    def _spare(self, sky: Sky, phase: Phase) -> NDArray[np.integer]:
        return super()._spare(sky, phase) + int(self.baro)


_SEEN: WeakKeyDictionary[Roster, set[Hashable]] = WeakKeyDictionary()
_LOCK = Lock()


def first_sight(roster: Roster, settings: Hashable) -> bool:
    """True once for each roster and settings. A roster of one satellite only asks what levels there are."""
    with _LOCK:
        seen = _SEEN.setdefault(roster, set())
        known = settings in seen
        seen.add(settings)
    return not known and len(roster.names) > 1
