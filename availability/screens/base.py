"""What a screen is."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ...almanacs import Constellation
from ...geometry import Roster, Sky
from ...inputs import InputError, InputWarning
from ...inputs.arrays import Flags, Floats
from ...inputs.model import Model
from ..phases import HORIZONTAL_PHASES, PHASES, Phase


@dataclass(frozen=True)
class Verdict:
    """One entry for each sample of a sky."""

    available: Flags
    levels: dict[str, Floats] = field(default_factory=dict)
    """Such as `hpl_m` and `vpl_m`, the main one first. Infinite where there is none, and never NaN."""


class Screen(Model):
    """A test of whether a geometry supports a phase of flight. Its fields are its settings.

    A subclass sets `name` and `phases` and writes `evaluate`. It must give each sample a result that does not
    depend on the others in the batch, accept a sky with no rows, and be safe to call from several threads.

    Args:
        label: The name in results, for running one screen with two settings.
    """

    name: ClassVar[str]
    phases: ClassVar[tuple[str, ...]] = tuple(PHASES)
    """The built-in phases that the screen means something for.

    If none has a VAL, nor is `val_m` among `limits`, a user's phase with one is refused too.
    """
    default_phases: ClassVar[tuple[str, ...]] = ()
    """What a study that names no phase runs; all of `phases` if empty."""
    limits: ClassVar[tuple[str, ...]] = ()
    """The alert limits that a user's own phase must give."""
    cost: ClassVar[float] = 1.0
    """Roughly, the time a geometry takes in units of `arp-fdi`'s. It sizes the tiles."""
    spare_needed: ClassVar[int] = 2
    """The measurements beyond the unknowns that a level needs: 1 to detect a fault, and 2 to exclude it.

    The search for outages looks more closely where no more than these are in view.
    """

    label: str | None = None

    @property
    def title(self) -> str:
        return self.label or self.name

    def check(self, phase: Phase) -> None:
        """Refuse, with an InputError, a phase that this screen as set cannot judge."""
        if phase.name in PHASES and phase.name not in self.phases:
            raise InputError(
                f"the screen {self.name} means nothing for the phase {phase.name}. It serves {', '.join(self.phases)}."
            )
        for limit in self.limits:
            if getattr(phase, limit) is None:
                raise InputError(f"the screen {self.name} needs the phase {phase.name} to have a {limit}")
        horizontal = bool(self.phases) and set(self.phases) <= set(HORIZONTAL_PHASES) and "val_m" not in self.limits
        if horizontal and phase.val_m is not None:
            raise InputError(
                f"the screen {self.name} has no vertical level, so it cannot judge the phase {phase.name}, "
                f"which has a val_m of {phase.val_m:g}"
            )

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
        """Why each sample is out, in a few words, with "" where it is available. None if the screen cannot say."""
        return None

    def level_limits(self, phase: Phase) -> dict[str, float]:
        """The limit that each level is held to, by the level's name."""
        limits = {"hpl_m": phase.hal_m, "lpl_m": phase.hal_m, "vpl_m": phase.val_m}
        return {name: limit for name, limit in limits.items() if limit is not None}

    def evaluate(self, sky: Sky, phase: Phase) -> Verdict:
        raise NotImplementedError(f"{type(self).__name__} must define evaluate")

    def available(self, sky: Sky, phase: Phase) -> Flags:
        """`evaluate(...).available`. A screen overrides this where deciding is cheaper than finding the levels."""
        return self.evaluate(sky, phase).available


def table_size(sky: Sky) -> int:
    """For a table by count of measurements: more than any sample has, and round so that the table is cached."""
    return (len(sky.satellite) // 16 + 1) * 16


class AidedScreen(Screen):
    """A screen that can count the altimeter as a measurement.

    Args:
        baro: Count the barometric altimeter as one more measurement, with the phase's sigma.
    """

    baro: bool = False

    def altimeter_sigma_m(self, phase: Phase) -> float | None:
        return phase.baro_sigma_m if self.baro else None

    def check(self, phase: Phase) -> None:
        super().check(phase)
        if self.baro and phase.baro_sigma_m is None:
            raise InputError(f"the altimeter needs the phase {phase.name} to have a baro_sigma_m")
