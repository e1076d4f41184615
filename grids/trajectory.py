"""A route as it is flown: where the aircraft is at each moment, at each of a range of speeds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..geometry import geodesy
from ..inputs.arrays import Floats, Integers
from .places import Viewpoints


@dataclass(frozen=True, eq=False)
class Segment:
    """A piece of a great circle, with the lowest and the highest speed at which it is flown."""

    leg: str
    """The name of the leg that it is part of."""
    origin: Floats
    """The unit vector from the Earth's centre to its start."""
    ahead: Floats
    """The unit vector along which it leaves."""
    length_rad: float
    heights_m: tuple[float, float]
    speeds_kt: tuple[float, float]

    @property
    def distance_nmi(self) -> float:
        return self.length_rad / geodesy.NMI_RAD


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`Places` with a row for each pace at which some segments are flown. Times are Unix seconds.

    Before and after its flight, the aircraft stands at that end of the route.
    """

    segments: Sequence[Segment]
    leaves_s: tuple[float, float]
    """When the slowest flight leaves, and the fastest."""
    paces: Floats
    """From 0, the lowest speed on each segment, to 1, the highest. The time that a segment takes is linear in it."""
    delay_s: Integers | int = 0
    """Added to the departure, for all rows or for each."""

    def __len__(self) -> int:
        return len(self.paces)

    @property
    def moves(self) -> bool:
        return True

    @cached_property
    def departure_s(self) -> Integers:
        return np.round(np.interp(self.paces, (0, 1), self.leaves_s)).astype(np.int64) + self.delay_s

    @cached_property
    def elapsed_s(self) -> Floats:
        """[row, segment + 1]: when each segment begins, and then the arrival, counted from the departure."""
        slow_s, fast_s = np.array([3600 * each.distance_nmi / np.array(each.speeds_kt) for each in self.segments]).T
        durations_s = slow_s + self.paces[:, None] * (fast_s - slow_s)
        return np.pad(np.cumsum(durations_s, axis=1), ((0, 0), (1, 0)))

    @cached_property
    def changes_s(self) -> Integers:
        """[row, segment + 1]: the first whole second of each segment, and then that of the arrival."""
        return self.departure_s[:, None] + np.ceil(self.elapsed_s).astype(np.int64)

    @cached_property
    def distances_nmi(self) -> Floats:
        """[segment + 1]: how far along each segment begins, and then the whole distance."""
        return np.cumsum([0, *(each.distance_nmi for each in self.segments)])

    @property
    def speed_kt(self) -> Floats:
        """[row]: the mean over the route."""
        return np.round(3600 * self.distances_nmi[-1] / self.elapsed_s[:, -1], 6)

    def segment_at(self, row: Integers, unix_s: Floats | Integers) -> Integers:
        """Which segment flight `row[i]` is on at `unix_s[i]`."""
        # The flights are laid end to end on one axis of time, so that one search serves them all.
        begins_s, stride_s = self._end_to_end
        since_s = np.clip(unix_s - self.departure_s[row], 0, stride_s - 1)
        return np.searchsorted(begins_s, row * stride_s + since_s, side="right") - 1 - row * len(self.segments)

    def along_nmi(self, row: Integers, unix_s: Floats | Integers) -> Floats:
        """How far flight `row[i]` has come by `unix_s[i]`."""
        segment, share = self._progress(row, unix_s)
        return self.distances_nmi[segment] + share * np.diff(self.distances_nmi)[segment]

    def at(self, row: Integers, unix_s: Floats | Integers, /) -> Viewpoints:
        """Where flight `row[i]` is at `unix_s[i]`."""
        segment, share = self._progress(row, unix_s)
        origin, ahead, length_rad, heights_m = (each.take(segment, axis=0) for each in self._by_segment)
        lat_deg, lon_deg = geodesy.coordinates_deg(geodesy.travelled(origin, ahead, share * length_rad))
        return Viewpoints(lat_deg, lon_deg, heights_m[:, 0] + share * (heights_m[:, 1] - heights_m[:, 0]))

    def rows(self, some: slice | Integers) -> Self:
        return replace(self, paces=self.paces[some], delay_s=np.broadcast_to(self.delay_s, len(self))[some])

    def delayed(self, delay_s: Integers | int) -> Self:
        return replace(self, delay_s=self.delay_s + delay_s)

    def _progress(self, row: Integers, unix_s: Floats | Integers) -> tuple[Integers, Floats]:
        """The segment, and the share of it that has been flown."""
        segment = self.segment_at(row, unix_s)
        first_s, last_s = self.elapsed_s[row, segment], self.elapsed_s[row, segment + 1]
        since_s = unix_s - self.departure_s[row]
        return segment, np.clip((since_s - first_s) / (last_s - first_s), 0, 1)

    @cached_property
    def _end_to_end(self) -> tuple[Integers, int]:
        """The first whole second of every segment of every row, and the time from one row to the next."""
        stride_s = int(self.elapsed_s.max()) + 2
        begins_s = np.ceil(self.elapsed_s[:, :-1]).astype(np.int64)
        return (begins_s + stride_s * np.arange(len(self))[:, None]).ravel(), stride_s

    @cached_property
    def _by_segment(self) -> list[Floats]:
        fields = ("origin", "ahead", "length_rad", "heights_m")
        return [np.array([getattr(each, field) for each in self.segments]) for field in fields]
