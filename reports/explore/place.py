"""One location of a scenario seen closely: its levels over time, its sky, and the cause of an outage."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...availability.engine.scenario import PlannedScenario
from ...availability.scene.checks import Check
from ...availability.screens.base import Verdict
from ...geometry import Sky
from ...inputs.arrays import Floats, Integers

Status = Literal["used", "ignored", "failed", "unusable", "masked", "below"]


@dataclass(frozen=True)
class Seen:
    """A satellite at one time, as seen from the place."""

    name: str
    label: str
    """With a pattern's slot, such as `G06 (B2)`."""
    status: Status
    """One that would be in view is `failed` if the scenario leaves it out, and `unusable` if its health or a notice
    does. It is `ignored` if the screen cannot use it, as for want of L5. Any other is
    `masked` if the mask or the terrain hides it, and `below` if it is under the horizontal."""
    az_deg: float
    el_deg: float


@dataclass(frozen=True)
class Reading:
    """The verdict at one time, and the level that decides it: that nearest to its limit, or farthest over it."""

    available: bool
    level: str | None
    """The level's column, such as `hpl_m`. None if the screen has no levels."""
    value: float
    """It is infinite where the screen can give no level, and NaN if the screen has none."""
    share_of_limit: float


@dataclass(frozen=True)
class Trial:
    """The reading at one time with one satellite fewer, or one more."""

    satellite: Seen
    reading: Reading


@dataclass(frozen=True)
class Moment:
    """The sky at one sample, with what each satellite means to the verdict."""

    sky: list[Seen]
    reading: Reading
    reason: str
    """The screen's own words for why the sample is out, if it has any."""
    losses: list[Trial]
    """For each satellite in use, the verdict without it, with the most harmful loss first."""
    returns: list[Trial]
    """For each satellite that is failed or unusable, the verdict with it, with the most helpful first."""

    @property
    def in_use(self) -> list[str]:
        return [each.name for each in self.sky if each.status == "used"]


class Place:
    """A location of a planned scenario under one check. Times are indices into the scenario's window."""

    def __init__(self, scenario: PlannedScenario, check: Check, location: int) -> None:
        self._window = scenario.window
        self._screen = check.screen
        self._phase = check.phase
        self._scene = scenario.scene
        self._site = scenario.grid.part(slice(location, location + 1))

    def verdicts(self, times: Integers) -> tuple[Verdict, NDArray[np.int32]]:
        """The screen's verdict at these times, and the number of satellites in view."""
        sky = self._scene.sky(self._site, self._scene.tracks(self._window.gps_s(times)))
        return self._screen.evaluate(sky, self._phase), sky.count

    def skyline_deg(self, az_deg: Floats) -> Floats:
        """The lowest elevation that is used in each direction, by the masks and the terrain."""
        mask_deg = np.full(az_deg.size, np.max(self._scene.masks_deg(self._site.viewpoints)))
        if self._site.horizons and (horizon := self._site.horizons[0]):
            return np.maximum(mask_deg, horizon.elevation_deg(az_deg))
        return mask_deg

    def sky(self, time: int) -> list[Seen]:
        """Every satellite of the scenario, in the order of their names."""
        scene = self._scene
        gps_s = self._window.gps_s(np.array([time]))
        everything = scene.tracks(gps_s, usable=True)
        clear = set(scene.sky(self._site, everything).visible())
        open_site = replace(self._site, site_masks_deg=None, horizons=None)
        above = replace(scene, mask_deg=min(scene.mask_deg, 0.0)).sky(open_site, everything)
        angles_deg = dict(zip(above.visible(), np.column_stack([above.az_deg, above.el_deg]).tolist(), strict=False))

        ignored = self._screen.left_out(scene.roster)
        seen = []
        for satellite, usable in zip(scene.constellation.satellites, scene.usable(gps_s)[0], strict=True):
            name = satellite.name
            status: Status
            if name not in angles_deg:
                status = "below"
            elif name not in clear:
                status = "masked"
            elif name in scene.absent:
                status = "failed"
            elif not usable:
                status = "unusable"
            else:
                status = "ignored" if name in ignored else "used"
            slot = satellite.slot if satellite.origin.is_pattern else None
            seen.append(Seen(name, f"{name} ({slot})" if slot else name, status, *angles_deg.get(name, (0.0, -90.0))))
        return seen

    def moment(self, time: int) -> Moment:
        seen = self.sky(time)
        gps_s = self._window.gps_s(np.array([time]))
        changed = [index for index, each in enumerate(seen) if each.status in ("used", "failed", "unusable")]
        # The first sample is the sky as it is. Each later one has one satellite taken away or brought back.
        usable = np.repeat(self._scene.usable(gps_s), 1 + len(changed), axis=0)
        usable[np.arange(1, len(usable)), changed] ^= True
        sky = self._scene.sky(self._site, self._scene.tracks(np.repeat(gps_s, len(usable)), usable))

        reading, *others = self._readings(sky)
        trials = [Trial(seen[index], each) for index, each in zip(changed, others, strict=True)]
        losses = [each for each in trials if each.satellite.status == "used"]
        returns = [each for each in trials if each.satellite.status != "used"]
        reasons = self._screen.reasons(sky, self._phase)
        return Moment(
            sky=seen,
            reading=reading,
            reason="" if reasons is None else str(reasons[0]),
            losses=sorted(losses, key=_harm, reverse=True),
            returns=sorted(returns, key=_harm),
        )

    def _readings(self, sky: Sky) -> list[Reading]:
        verdict = self._screen.evaluate(sky, self._phase)
        if not verdict.levels:
            return [Reading(bool(each), None, math.nan, 0.0) for each in verdict.available]
        limits = self._screen.level_limits(self._phase)
        # If no level has a limit, the main one stands for the verdict.
        names = [name for name in verdict.levels if name in limits] or [next(iter(verdict.levels))]
        values = np.array([verdict.levels[name] for name in names])
        shares = values / np.array([[limits.get(name, 1.0)] for name in names])
        return [
            Reading(bool(verdict.available[sample]), names[level], values[level, sample], shares[level, sample])
            for sample, level in enumerate(shares.argmax(axis=0))
        ]


def _harm(trial: Trial) -> tuple[bool, float]:
    return not trial.reading.available, trial.reading.share_of_limit
