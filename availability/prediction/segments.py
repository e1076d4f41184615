"""A route's legs, cut into segments that each have one phase and one range of speeds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from ...geometry import geodesy
from ...geometry.geodesy import NMI_RAD
from ...grids.routes.names import airport_directions
from ...grids.routes.route import MAX_SPEED_KT, MIN_SPEED_KT, Route, Speed, Waypoint, speed_range_kt
from ...inputs import InputError
from ...inputs.errors import quoted
from ...inputs.units import FOOT_M
from ..phases import Phase
from .paths import Segment

REMOTE_NMI = 200.0
"""No navaid on the ground reaches this far, so GNSS is the only fix that an aircraft has."""
ISLAND_NMI = 600.0
"""A crossing stays oceanic over a stretch this long. An island airfield is near for 400 nmi, navaid or not."""
_SLIVER_RAD = 1e-3 * NMI_RAD
# Our own allowance for the mean wind along a whole route. It grows with height up to the level of the jet streams.
_WIND_HEIGHTS_M, _WINDS_KT = (0.0, 40_000 * FOOT_M), (30.0, 130.0)


def speeds_in_wind_kt(point: Waypoint) -> tuple[float, float] | None:
    """The ground speeds of a filed airspeed in the strongest headwind and tailwind, or None if none is filed."""
    if point.airspeed_kt is None:
        return None
    level_m = _WIND_HEIGHTS_M[-1] if point.level_m is None else point.level_m
    # Nobody sets out in a wind of more than half the airspeed.
    wind_kt = min(float(np.interp(level_m, _WIND_HEIGHTS_M, _WINDS_KT)), point.airspeed_kt / 2)
    return max(point.airspeed_kt - wind_kt, MIN_SPEED_KT), min(point.airspeed_kt + wind_kt, MAX_SPEED_KT)


def segments_of(
    route: Route, speed_kt: Speed | None, phase: str | None, terminal_radius_nmi: float, find: Callable[[str], Phase]
) -> list[Segment]:
    """A leg without a phase takes `phase`. Without that it is en route, but terminal near the route's airports.

    A leg without a ground speed takes `speed_kt`, and without that its filed airspeed in a range of winds.
    """
    usual_kt = None if speed_kt is None else speed_range_kt(speed_kt)
    usual_phase, radius_rad = phase and find(phase), terminal_radius_nmi * NMI_RAD
    airports = [each.direction for each in route.waypoints if each.is_airport]
    segments = []
    for index, (here, there) in enumerate(pairwise(route.waypoints)):
        speed = here.speed_kt or usual_kt or speeds_in_wind_kt(here)
        if speed is None:
            raise route.error(f"the leg from {quoted(here.name)} has no ground speed. Give --speed in knots.", index)
        try:
            stated = find(here.phase) if here.phase else usual_phase
        except InputError as error:
            raise route.error(str(error), index) from None
        origin, ahead = here.direction, geodesy.heading(here.direction, there.direction)
        length_rad = geodesy.angle_rad(origin, there.direction)
        cuts_rad = [0.0]
        crossings_rad = [cut for each in airports for cut in geodesy.crossings_rad(origin, ahead, each, radius_rad)]
        for cut in [] if stated else sorted(crossings_rad):
            if cuts_rad[-1] + _SLIVER_RAD < cut < length_rad - _SLIVER_RAD:
                cuts_rad.append(cut)
        middles = geodesy.travelled(origin, ahead, np.convolve([*cuts_rad, length_rad], [0.5, 0.5], "valid"))
        near = (middles @ np.reshape(airports, (-1, 3)).T > np.cos(radius_rad)).any(axis=1)
        # Where two terminal areas overlap, the cuts inside them part nothing.
        starts = [n for n in range(len(near)) if n == 0 or near[n] != near[n - 1]]
        for start, (first, last) in zip(starts, pairwise([*(cuts_rad[n] for n in starts), length_rad]), strict=True):
            low_m, high_m = np.interp([first, last], [0, length_rad], [here.height_m, there.height_m])
            segment = Segment(
                f"{here.name} to {there.name}",
                geodesy.travelled(origin, ahead, first),
                geodesy.travelled(ahead, -origin, first),
                last - first,
                (low_m, high_m),
                stated or find("terminal" if near[start] else "en-route"),
                speed_range_kt(speed),
                not stated and bool(near[start]),
            )
            segments.append(segment)
    return segments


def for_exclusion(
    segments: Sequence[Segment], phases: Sequence[str], remote: Callable[[], Phase] | None
) -> list[Segment]:
    """The same segments, with a phase only where exclusion is required.

    That is in the named `phases`. It is also, in the phase that `remote` gives, wherever no airport is near,
    and on a short stretch between two such parts. Otherwise an island would cut an outage in two.
    """
    far = [n for n, each in enumerate(segments) if remote and _is_remote(each)]
    inferred = set(far)
    for before, after in pairwise(far):
        between = segments[before + 1 : after]
        cruising = not any(each.in_terminal_area for each in between)
        if cruising and sum(each.distance_nmi for each in between) <= ISLAND_NMI:
            inferred.update(range(before + 1, after))

    def required(index: int, each: Segment) -> Phase | None:
        if each.phase and each.phase.name in phases:
            return each.phase
        return remote() if remote and index in inferred else None

    return [replace(each, phase=required(index, each)) for index, each in enumerate(segments)]


def _is_remote(segment: Segment) -> bool:
    along_rad = np.linspace(0, segment.length_rad, 2 + int(segment.distance_nmi / 10))
    chords, _ = _airports().query(geodesy.travelled(segment.origin, segment.ahead, along_rad))
    return bool(chords.max() > 2 * np.sin(REMOTE_NMI * NMI_RAD / 2))


@cache
def _airports() -> Any:
    from scipy.spatial import KDTree

    _, directions = airport_directions()
    return KDTree(directions)
