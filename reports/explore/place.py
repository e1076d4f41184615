"""One location of a scenario seen closely: its levels over time, its sky, and the cause of an outage."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...availability.engine.scenario import PlannedScenario
from ...availability.scene.checks import Check
from ...availability.screens.base import Verdict
from ...geometry import Sky, Tracks

Status = Literal["used", "failed", "unusable", "masked", "below"]


@dataclass(frozen=True)
class Seen:
    """A satellite at one time, as seen from the place."""

    name: str
    status: Status
    """One that would be in view is `failed` if the scenario leaves it out, and `unusable` if its health or a notice
    does. Any other is `masked` if the mask or the terrain hides it, and `below` if it is under the horizontal."""
    az_deg: float
    el_deg: float


@dataclass(frozen=True)
class Trial:
    """The verdict at one time with one satellite fewer, or one more."""

    satellite: str
    available: bool
    level: float
    """The screen's main level. It is infinite where there is none, and NaN if the screen has no levels."""


@dataclass(frozen=True)
class Moment:
    """The sky at one sample, with what each satellite means to the verdict."""

    sky: list[Seen]
    available: bool
    levels: dict[str, float]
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
        self._scenario, self._check = scenario, check
        self.site = scenario.grid.part(slice(location, location + 1))
        self._roster = scenario.constellation.roster(scenario.clocks)
        self._failed = np.isin(self._roster.names, scenario.without)

    def verdicts(self, times: NDArray[np.int64]) -> tuple[Verdict, NDArray[np.int32]]:
        """The screen's verdict at these times, and the number of satellites in view."""
        gps_s = self._scenario.window.gps_s(times)
        sky = self._sky(gps_s, self._scenario.constellation.usable(gps_s) & ~self._failed)
        return self._check.screen.evaluate(sky, self._check.phase), sky.count

    def sky(self, time: int) -> list[Seen]:
        """Every satellite of the scenario, in the order of their names."""
        gps_s = self._scenario.window.gps_s(np.array([time]))
        usable = self._scenario.constellation.usable(gps_s)[0]
        clear = set(self._sky(gps_s, True).visible())
        site = self.site
        whole = self._tracks(gps_s, True).seen_from(site.lat_deg, site.lon_deg, site.height_m, -90.0)
        angles = dict(zip(whole.visible(), zip(whole.az_deg[:, 0], whole.el_deg[:, 0], strict=True), strict=False))
        seen = []
        for name, failed, healthy in zip(self._roster.names, self._failed, usable, strict=True):
            az_deg, el_deg = map(float, angles.get(name, (0.0, -90.0)))
            status: Status = "failed" if failed else "used" if healthy else "unusable"
            seen.append(Seen(name, status if name in clear else "masked" if el_deg >= 0 else "below", az_deg, el_deg))
        return seen

    def moment(self, time: int) -> Moment:
        seen = self.sky(time)
        in_use = np.array([each.status == "used" for each in seen])
        changed = [index for index, each in enumerate(seen) if each.status in ("used", "failed", "unusable")]
        # The first sample is the sky as it is. Each later one has one satellite taken away or brought back.
        usable = np.tile(in_use, (1 + len(changed), 1))
        usable[np.arange(1, len(usable)), changed] ^= True
        sky = self._sky(self._scenario.window.gps_s(np.full(len(usable), time)), usable)
        screen, phase = self._check.screen, self._check.phase
        verdict, reasons = screen.evaluate(sky, phase), screen.reasons(sky, phase)
        main = next(iter(verdict.levels.values()), np.full(len(sky), np.nan))
        trials = [
            (in_use[index], Trial(seen[index].name, bool(verdict.available[row]), float(main[row])))
            for row, index in enumerate(changed, 1)
        ]
        return Moment(
            sky=seen,
            available=bool(verdict.available[0]),
            levels={name: float(values[0]) for name, values in verdict.levels.items()},
            reason="" if reasons is None else str(reasons[0]),
            losses=sorted((trial for lost, trial in trials if lost), key=_harm, reverse=True),
            returns=sorted((trial for lost, trial in trials if not lost), key=_harm),
        )

    def _tracks(self, gps_s: NDArray[np.float64], usable: NDArray[np.bool_] | bool) -> Tracks:
        return Tracks(self._roster, gps_s, self._scenario.constellation.positions_m(gps_s), usable)

    def _sky(self, gps_s: NDArray[np.float64], usable: NDArray[np.bool_] | bool) -> Sky:
        site, tracks = self.site, self._tracks(gps_s, usable)
        masks_deg = site.masks_deg(self._scenario.mask_deg)
        return tracks.seen_from(site.lat_deg, site.lon_deg, site.height_m, masks_deg, horizons=site.horizons)


def _harm(trial: Trial) -> tuple[bool, float]:
    return not trial.available, np.nan_to_num(trial.level, nan=0.0, posinf=np.inf)
