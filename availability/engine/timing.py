"""Whether outages can be timed by search, and which step to take where they cannot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...inputs.arrays import Integers
from ..scene.checks import Check
from .scenario import Window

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
