"""Records that replace one another over time, and the masks that say what a record is about."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...geometry.compiled import kernel
from ...inputs.arrays import Floats, Integers
from .layouts import Bytes

FLIGHT_S = 0.12
"""From a GEO to the user. A message is known, and its time-out runs, from this long after its tag."""


def expired(gps_s: Floats, tag_s: NDArray[Any], timeout_s: float | Floats) -> NDArray[np.bool_]:
    return (gps_s - tag_s - FLIGHT_S > timeout_s) | (tag_s == 0)


def age_s(gps_s: Floats, tag_s: NDArray[Any]) -> Floats:
    """Degradation is counted from a message's first bit, a second before its tag."""
    return gps_s - tag_s + 1


def latest_tag_s(tags_s: Integers, heard_s: Integers) -> Integers:
    """The last of some sorted tags that has been heard at each time, or 0."""
    return np.append(0, tags_s)[np.searchsorted(tags_s, heard_s, side="right")]


@dataclass(frozen=True)
class Moments:
    """Times in rising order, at which to look records up."""

    gps_s: Floats
    heard_s: Integers
    """The latest tag that can have arrived."""
    erased_s: Integers
    """The tag of the latest type 0, which erased all that came before it, or 0."""


class Timeline:
    """Records in channels, such as one for each satellite. In a channel, each holds until the next takes effect.

    Row 0 stands for "none". Its columns are zero, so with a tag of 0 it has always expired.
    """

    def __init__(self, channel: ArrayLike, known_s: Integers, tag_s: Integers, **columns: NDArray[Any]) -> None:
        """The records are in order of tag. One takes effect at `known_s`, which is later if it waited for its mask."""
        channel = np.broadcast_to(channel, tag_s.shape).astype(np.int16)
        order = np.argsort(channel, kind="stable")
        keys = channel[order].astype(np.int64) << 32 | known_s[order]
        # A record is dropped if a newer one took effect while it waited.
        if not (in_time := keys == np.minimum.accumulate(keys[::-1])[::-1]).all():
            order, keys = order[in_time], keys[in_time]
        self.keys = np.append(-1, keys)
        self.columns = {name: _after_zero(column[order]) for name, column in columns.items()}
        self.tag_s = _after_zero(tag_s.astype(np.uint32)[order])

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    @property
    def channel(self) -> Integers:
        return self.keys >> 32

    @property
    def known_s(self) -> Integers:
        return self.keys & 0xFFFFFFFF

    def rows(self, channels: ArrayLike, moments: Moments) -> NDArray[np.intp]:
        """[channel, time]: the record in force."""
        channels = np.ascontiguousarray(channels, np.int64)
        return _rows(self.keys, self.tag_s, channels, moments.heard_s, moments.erased_s)

    def first_known_s(self, since_s: int, within_s: int) -> int:
        """By when every channel that speaks in this span has spoken once."""
        channels = np.arange(self.keys[-1] // 2**32 + 1)
        rows = np.minimum(np.searchsorted(self.keys, channels << 32 | since_s), len(self) - 1)
        waits_s = self.keys[rows] - (channels << 32 | since_s)
        return since_s + int(waits_s[(waits_s >= 0) & (waits_s <= within_s)].max(initial=0))


def _after_zero(column: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([np.zeros((1, *column.shape[1:]), column.dtype), column])


@kernel
def _rows(
    keys: Integers, tag_s: NDArray[np.uint32], channels: Integers, heard_s: Integers, erased_s: Integers
) -> NDArray[np.intp]:
    rows = np.empty((channels.size, heard_s.size), np.intp)
    for index, channel in enumerate(channels):
        row = 0
        for time in range(heard_s.size):
            key = (channel << 32) + heard_s[time]
            # The times rise, so the search gallops on from the last answer.
            stride = 1
            while stride:
                if row + stride < keys.size and keys[row + stride] <= key:
                    row, stride = row + stride, 2 * stride
                else:
                    stride //= 2
            rows[index, time] = row if keys[row] >> 32 == channel and tag_s[row] > erased_s[time] else 0
    return rows


class Masks:
    """The masks of type 1 or 18. Data name their mask by an issue number from 0 to 3, the IODP or the IODI."""

    def __init__(
        self, tag_s: Integers, band: ArrayLike, issue: Integers, bits: Bytes, erasures_s: Integers, timeout_s: float
    ) -> None:
        self.tag_s, self._erasures_s, self._timeout_s = tag_s, erasures_s, timeout_s
        self._names = self._name(tag_s, band, issue)
        # Masks seldom change, so each is unpacked once.
        distinct: dict[bytes, int] = {}
        self.version = np.array([distinct.setdefault(bytes(each), len(distinct)) for each in bits], np.intp)
        self.bits = np.frombuffer(b"".join(distinct), np.uint8).reshape(-1, bits.shape[1]).astype(bool)
        self.members = np.full((len(distinct) + 1, 256), -1, np.int16)
        """[version, n]: the n-th set bit, or -1. The last row, for data that have no mask, is empty."""
        for members, each in zip(self.members, self.bits, strict=False):
            members[: each.sum()] = np.flatnonzero(each)

    def resolve(self, tag_s: Integers, band: ArrayLike, issue: Any) -> tuple[NDArray[np.intp], Integers]:
        """For data with these tags, the version of their mask (or -1) and the tag from which both are known."""
        if not self.tag_s.size:
            return np.full(tag_s.shape, -1), tag_s
        names = self._name(tag_s, band, issue)
        before, after = self._around(self._names, names, tag_s)
        newest, _ = self._around(self._names // 4, names // 4, tag_s)
        # Issue numbers come round again, so an old mask counts only while nothing shows that it has been replaced.
        unchanged = (before == newest) & ((after < 0) | (self.version[after] == self.version[before]))
        holds = (before >= 0) & (unchanged | (tag_s - self.tag_s[before] <= self._timeout_s))
        chosen = np.where(holds, before, after)
        mask_s = np.where(chosen >= 0, self.tag_s[chosen], 0)
        return np.where(chosen >= 0, self.version[chosen], -1), np.maximum(tag_s, mask_s)

    def _name(self, tag_s: Integers, band: ArrayLike, issue: Integers) -> Integers:
        """Data and masks on the two sides of a type 0 never match."""
        return (np.searchsorted(self._erasures_s, tag_s) * 16 + np.asarray(band)) * 4 + issue

    def _around(self, own: Integers, names: Integers, tag_s: Integers) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The last mask of the same name before each tag, and the first after it; -1 where there is none."""
        order = np.append(np.argsort(own, kind="stable"), -1)
        place = np.searchsorted((own << 32 | self.tag_s)[order[:-1]], names << 32 | tag_s)
        before, after = order[place - 1], order[place]
        return np.where(own[before] == names, before, -1), np.where(own[after] == names, after, -1)
