"""What the engine is given: scenarios with every input read, every default filled in, and their timing chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...almanacs import Constellation
from ...geometry import Roster
from ...geometry.sky import Clocks
from ...grids import Grid
from ...inputs import InputWarning
from ...inputs.arrays import Integers
from ...orbits.timescales import GPS_EPOCH, calendar_from_gps_s, gps_seconds_from_unix
from ..scene.checks import Check
from ..scene.scene import Scene

_SURVEY_TIMES = 50_000
SEARCH_BELOW_S = 30
"""At this step or a longer one, scoring every instant is as quick as a search, and it misses nothing."""
PROBES_PER_S = 0.015
"""What a search takes at one site, roughly."""
MAX_INSTANTS = 100_000_000
"""A little over three years of seconds."""
AFFORDABLE_WORK = 100_000_000
"""In `arp-fdi` geometries: some seconds. It does not depend on the machine, so a study has one answer everywhere."""
MAX_SEARCHED_SATELLITES = 1500
"""So many in low orbits cut a site's day into spans of about five seconds, each of which needs two probes."""
USUAL_SATELLITES = 100
"""Up to this many, a screen's `cost` is a fair guide to a geometry's time. With more, it grows in proportion."""
_STEPS_S = (1, 2, 5, 10, 15, 30, 60)


@dataclass(frozen=True)
class State:
    """The cases in which a given number of satellites has failed."""

    failures: int
    cases: tuple[tuple[str, ...], ...]
    possible: int
    """How many ways there are; more than `cases` holds if those are a sample."""
    probability: float | None = None


@dataclass(frozen=True)
class FailurePool:
    """Satellites that share one state model. Pools fail independently of each other."""

    name: str
    satellites: tuple[str, ...]
    probabilities: tuple[float, ...]
    """Of 0, 1, 2, ... of them being out."""


@dataclass(frozen=True)
class ExactStates:
    """The weighting that enumerates losses among the satellites in view."""

    pools: tuple[FailurePool, ...]
    tolerance: float
    max_subsets: int


@dataclass(frozen=True)
class Failures:
    """The ways to lose satellites that a scenario runs."""

    pool: tuple[str, ...]
    """The first constellation's satellites that are in service."""
    states: tuple[State, ...]
    exact: ExactStates | None = None
    described: dict[str, Any] | None = field(default=None, compare=False)
    """For study.json: which satellites can fail, by which model, and which are left intact. None if none can."""


@dataclass(frozen=True)
class Window:
    """A span of time, cut into instants that are `step_s` apart. Outages begin and end at instants."""

    start: datetime
    duration_s: int
    step_s: int
    searched: bool = False
    """Whether the study asks for outages to be timed by search, in place of scoring every step."""
    sample_step_s: int | None = None
    """Samples, percentiles and exact states are taken this far apart: a multiple of `step_s`, or None for each step."""
    why_sampled: str = ""
    """Why `choose_timing` could not time the outages to the second, if it could not."""

    def __len__(self) -> int:
        return -(-self.duration_s // self.step_s)

    @property
    def sample_instants(self) -> range:
        """The instants at which samples, percentiles and exact states are taken."""
        return range(0, len(self), (self.sample_step_s or self.step_s) // self.step_s)

    def unix_us(self, index: np.ndarray) -> np.ndarray:
        return round(self.start.timestamp() * 1e6) + index.astype(np.int64) * (self.step_s * 1_000_000)

    def gps_s(self, index: np.ndarray) -> np.ndarray:
        return gps_seconds_from_unix(self.unix_us(index) / 1e6)

    def instants_at(self, gps_s: ArrayLike) -> NDArray[np.int64]:
        """The instants that may be the first to feel a change at each of these times, in order and each once.

        A change that falls on an instant may count from that one or from the next, so both are given.
        """
        gps_s = np.asarray(gps_s, float).ravel()
        unix_s = calendar_from_gps_s(gps_s[np.isfinite(gps_s)]) + GPS_EPOCH.timestamp()
        steps = (unix_s - self.start.timestamp()) / self.step_s
        instants = np.concatenate([np.ceil(steps - 1e-5), np.floor(steps + 1e-5) + 1])
        return np.unique(instants[(instants > 0) & (instants < len(self))]).astype(np.int64)

    def survey_gps_s(self, most: int = _SURVEY_TIMES) -> np.ndarray:
        """Every sample's time or, in a long window, some spread from the first to the last."""
        return self.gps_s(np.linspace(0, len(self) - 1, min(len(self), most)).round())


@dataclass(frozen=True, eq=False)
class PlannedScenario:
    """A scenario at one point of the sweep. Each of its failure cases is a scenario of the result."""

    name: str
    swept: Mapping[str, Any]
    scene: Scene
    failures: Failures
    grid: Grid
    window: Window
    checks: tuple[Check, ...]
    in_service: tuple[str, ...] = ()
    """The satellites that can be used at some time in the window."""
    systems: tuple[str, ...] = ()
    """The letters of the systems that the receiver tracks, if they were chosen."""

    @property
    def constellation(self) -> Constellation:
        """Shared with other scenarios, so it still holds the satellites of `without`."""
        return self.scene.constellation

    @property
    def without(self) -> tuple[str, ...]:
        return self.scene.absent

    @property
    def mask_deg(self) -> float:
        return self.scene.mask_deg

    @property
    def clocks(self) -> Clocks:
        return self.scene.clocks

    @property
    def states(self) -> tuple[State, ...]:
        return self.failures.states

    @property
    def weighted(self) -> bool:
        """Whether it has an availability that is weighted by the probabilities of its states."""
        return self.failures.exact is not None or self.states[0].probability is not None

    @cached_property
    def cases(self) -> list[tuple[str, ...]]:
        return [case for state in self.states for case in state.cases]

    @cached_property
    def case_names(self) -> list[str]:
        """Failed satellites go by their slots where those are a pattern's and name one satellite each."""
        slots = {each.name: each.slot for each in self.constellation.satellites if each.slot and each.origin.is_pattern}
        taken = [*slots.values(), *self.constellation.names]
        label = {name: slot for name, slot in slots.items() if taken.count(slot) == 1}
        return [
            f"{self.name} without {','.join(label.get(name, name) for name in case)}" if case else self.name
            for case in self.cases
        ]

    @cached_property
    def caveats(self) -> list[InputWarning]:
        """What the screens say of their models, for the satellites that this scenario keeps."""
        kept = [each for each in self.constellation.satellites if each.name not in self.without]
        roster = Roster(tuple(each.name for each in kept), geostationary=tuple(each.geostationary for each in kept))
        screens = {id(each.screen): each.screen for each in self.checks}.values()
        return [caveat for screen in screens for caveat in screen.caveats(roster)]

    @property
    def stand_ins(self) -> list[str]:
        inputs = [*(source.stand_in for source in self.constellation.sources), self.grid.stand_in]
        inputs += [str(each) for each in self.caveats if not each.doubt]
        return [*filter(None, inputs), *(line for each in self.checks for line in each.screen.stand_ins(each.phase))]


def shown(value: Any) -> str:
    """A swept value as it appears in a scenario's name."""
    if isinstance(value, list | tuple):
        return "+".join(map(shown, value)) or "none"
    if isinstance(value, Constellation):
        return "+".join(Path(source.name).name for source in value.sources)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(getattr(value, "title", value.name) if hasattr(value, "name") and not isinstance(value, Path) else value)


def choose_timing(window: Window, checks: Sequence[Check], sites: int, cases: int = 1, satellites: int = 0) -> Window:
    """The window to run, for a study that gave no step.

    That is `window` itself if its outages can be searched for. If not, every instant has to be scored, and the step is
    the finest that is affordable: still a second for a few sites, and `sample_step_s` at worst.

    Args:
        window: A searched window with a step of one second and a `sample_step_s`.
        checks: The scenario's checks, whose screens have been prepared for that window.
        sites: The number of locations.
        cases: The number of failure cases.
        satellites: The number of satellites.
    """
    too_long = len(window) > MAX_INSTANTS
    obstacle = "the window is too long" if too_long else search_obstacle(window, checks, satellites)
    if not obstacle:
        return window
    coarsest_s = window.sample_step_s or window.step_s
    work_per_instant = sites * cases * sum(check.screen.cost for check in checks)
    work_per_instant *= max(satellites / USUAL_SATELLITES, 1)
    finest_s = window.duration_s * max(work_per_instant / AFFORDABLE_WORK, 1 / MAX_INSTANTS)
    step_s = next((each for each in _STEPS_S if each >= finest_s and coarsest_s % each == 0), coarsest_s)
    if step_s == window.step_s:
        return window
    return replace(window, step_s=step_s, searched=False, why_sampled=obstacle)


def search_obstacle(window: Window, checks: Sequence[Check], satellites: int) -> str:
    """Why these checks must be scored at every instant. It is empty if a search will do."""
    if not all(check.screen.is_smooth(check.phase) for check in checks):
        return "a screen's levels can jump at any time"
    if satellites > MAX_SEARCHED_SATELLITES:
        return "so many satellites rise and set every few seconds"
    # Each event costs two probes, and a probe costs about twice what a sample does.
    if 4 * screen_events(window, checks).size >= len(window) > 100:
        return "a screen's own data change every few seconds"
    return ""


def screen_events(window: Window, checks: Sequence[Check]) -> Integers:
    """The instants at which a screen's own data may jump."""
    first_s, last_s = window.gps_s(np.array([0, len(window) - 1])).tolist()
    screens = {id(check.screen): check.screen for check in checks}.values()
    return window.instants_at(np.concatenate([np.ravel(each.events_gps_s(first_s, last_s)) for each in screens]))
