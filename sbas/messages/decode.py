"""From one GEO's messages to timelines of what they say about each satellite and each ionospheric grid point."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...geometry.compiled import kernel
from ...inputs.arrays import Floats, Integers
from ...orbits.timescales import DAY_S
from .. import equations
from ..equations import ALARM_IODF, NOT_MONITORED_UDREI
from . import layouts as bits
from .layouts import BAND_BITS, GPS_PRNS, SLOTS, Bytes
from .logs import LOSSES_THAT_ERASE, Broadcast

# Records that replace one another over time, and the masks that say what a record is about.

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


# From one GEO's messages to timelines of what they say about each satellite and each ionospheric grid point.


MASK_TIMEOUT_S, GRID_MASK_TIMEOUT_S, SERVICE_TIMEOUT_S = 600, 1200, 86_400
DEAF_AFTER_TYPE_0_S = 60


@dataclass(frozen=True, eq=False)
class Decoded:
    """All that a GEO said, ready to be looked up by time. A satellite's channel is its PRN less one."""

    broadcast: Broadcast
    test_mode: bool
    erasures_s: Integers
    """The tags of the type 0 messages that mean "do not use"."""
    losses_s: Integers
    """The tag that each fourth lost message in a row would have had. The end of the log is such a loss."""
    prn_masks: Timeline
    """By IODP."""
    in_mask: Timeline
    fast: Timeline
    factors: Timeline
    long_term: Timeline
    covariance: Timeline
    first_covariance_s: int
    parameters: Timeline
    service: Timeline
    regions: list[tuple[Floats, float]]
    """The arguments of `service_delta_udre` for each version that `service` names."""
    grid_masks: Timeline
    """By band."""
    grid: Timeline
    """By band times 201, plus bit."""

    @cached_property
    def grid_channels(self) -> Integers:
        """Those for which a delay was ever sent."""
        return np.flatnonzero(np.diff(np.searchsorted(self.grid.keys, np.arange(bits.BANDS * BAND_BITS + 1) << 32)))

    @cached_property
    def grid_places_deg(self) -> tuple[Integers, Integers]:
        """The distinct [point, 2] latitudes and longitudes of `grid_channels`, and the point of each channel."""
        places, point = np.unique(
            bits.grid_points_deg().reshape(-1, 2)[self.grid_channels], axis=0, return_inverse=True
        )
        return places, point.ravel()

    def moments(self, gps_s: Floats) -> Moments:
        heard_s = np.clip(np.ceil(gps_s - FLIGHT_S) - 1, 0, 2**32 - 1).astype(np.int64)
        return Moments(gps_s, heard_s, latest_tag_s(self.erasures_s, heard_s))


def nearest_day_s(time_of_day_s: Integers, tag_s: Integers) -> Integers:
    """A message gives its t0 as a time of day, which belongs to the day that brings it nearest to the tag."""
    return tag_s + (time_of_day_s - tag_s + DAY_S // 2) % DAY_S - DAY_S // 2


@lru_cache(maxsize=2)
def decode(broadcast: Broadcast, test_mode: bool = False) -> Decoded:
    heard = _Heard(broadcast, test_mode)
    tag_s, messages = heard.of(1)
    iodp, prn_bits = bits.PrnMask.iodp(messages), bits.PrnMask.bits(messages).astype(np.uint8)
    slots = Masks(tag_s, 0, iodp, prn_bits, heard.erasures_s, MASK_TIMEOUT_S)
    slots.members[:, SLOTS:] = -1
    losses_s = np.append(broadcast.gaps_s(LOSSES_THAT_ERASE)[:, 0], broadcast.tag_s[-1]) + LOSSES_THAT_ERASE
    covariance_tags_s = heard.of(28)[0]
    return Decoded(
        broadcast,
        test_mode,
        heard.erasures_s,
        losses_s,
        Timeline(iodp, tag_s, tag_s),
        Timeline(0, tag_s, tag_s, gps=prn_bits[:, :GPS_PRNS].astype(bool)),
        _fast(heard, slots, np.union1d(losses_s, heard.erasures_s)),
        _factors(heard, slots),
        _long_term(heard, slots),
        _covariance(heard, slots),
        int(covariance_tags_s.min(initial=2**40)),
        _parameters(heard),
        *_service(heard),
        *_grid(heard),
    )


class _Heard:
    """The messages that a receiver acts on."""

    def __init__(self, broadcast: Broadcast, test_mode: bool) -> None:
        self._tag_s, self._messages, self.types = broadcast.tag_s, broadcast.messages, broadcast.types.copy()
        zeros = np.flatnonzero(self.types == 0)
        if test_mode:
            filled = self._messages[zeros, 1:].any(axis=1)
            self.types[zeros[filled]], zeros = 2, zeros[~filled]
        self.erasures_s = self._tag_s[zeros]
        if zeros.size:
            self.types[self._tag_s - latest_tag_s(self.erasures_s, self._tag_s) <= DEAF_AFTER_TYPE_0_S] = 63

    def of(self, *types: int) -> tuple[Integers, Bytes]:
        chosen = np.isin(self.types, types)
        return self._tag_s[chosen], self._messages[chosen]

    def types_of(self, *types: int) -> NDArray[np.int32]:
        return self.types[np.isin(self.types, types)]


Records = dict[str, NDArray[Any]]


def _for_gps(slots: Masks, version: NDArray[np.intp], slot: NDArray[Any], **columns: NDArray[Any]) -> Records:
    """A record for each GPS satellite among [message, entry] slots, which count from 0. Slot -1 is empty."""
    prn_index = slots.members[version[:, None], slot]
    message, entry = np.nonzero((prn_index >= 0) & (prn_index < GPS_PRNS))
    found = {name: each[message] if each.ndim == 1 else each[message, entry] for name, each in columns.items()}
    return {"channel": prn_index[message, entry], **found}


def _merged(parts: list[Records]) -> Timeline:
    records = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(records["tag_s"], kind="stable")
    return Timeline(**{name: column[order] for name, column in records.items()})


def _fast(heard: _Heard, slots: Masks, resets_s: Integers) -> Timeline:
    """Each UDREI of types 2 to 6 and 24, with the fast corrections that it then stands on."""
    tag_s, messages = heard.of(2, 3, 4, 5, 24)
    types = heard.types_of(2, 3, 4, 5, 24)
    mixed = types == 24
    iodp = np.where(mixed, bits.Mixed.iodp(messages), bits.Fast.iodp(messages)).astype(np.uint8)
    iodf = np.where(mixed, bits.Mixed.iodf(messages), bits.Fast.iodf(messages)).astype(np.uint8)
    slot = (13 * np.where(mixed, bits.Mixed.block(messages), types - 2)[:, None] + np.arange(13)).astype(np.int8)
    udrei = bits.Fast.udrei(messages).astype(np.uint8)
    udrei[mixed, :6], slot[mixed, 6:] = bits.Mixed.udrei(messages[mixed]), -1

    def records(tag_s: Integers, iodp: Bytes, slot: NDArray[Any], corrects: bool, **columns: Bytes) -> Records:
        version, known_s = slots.resolve(tag_s, 0, iodp)
        times = {"tag_s": tag_s.astype(np.uint32), "known_s": known_s.astype(np.uint32)}
        return _for_gps(slots, version, slot, iodp=iodp, corrects=np.full(len(tag_s), corrects), **times, **columns)

    parts = [records(tag_s, iodp, slot, True, iodf=iodf, udrei=udrei)]
    # Type 6 has no IODP of its own, and takes that of the latest fast corrections.
    later_s, messages = heard.of(6)
    latest = np.searchsorted(tag_s, later_s) - 1
    later_s, messages, latest = later_s[latest >= 0], messages[latest >= 0], latest[latest >= 0]
    iodf = np.repeat(bits.Integrity.iodf(messages).astype(np.uint8), 13, axis=1)
    udrei = bits.Integrity.udrei(messages).astype(np.uint8)
    parts.append(records(later_s, iodp[latest], np.arange(SLOTS)[None], False, iodf=iodf, udrei=udrei))

    line = _merged(parts)
    state = _follow_fast(line.keys, line.tag_s, resets_s, line.columns.pop("corrects"), line["iodf"], line["udrei"])
    line.columns |= dict(zip(("udrei", "updated_s", "last", "before", "alarm"), state, strict=True))
    return line


@kernel
def _follow_fast(
    keys: Integers,
    tag_s: NDArray[np.uint32],
    resets_s: Integers,
    corrects: NDArray[np.bool_],
    iodfs: Bytes,
    udreis: Bytes,
) -> tuple[NDArray[np.int8], NDArray[np.uint32], NDArray[np.int32], NDArray[np.int32], NDArray[np.bool_]]:
    """After each record: the UDREI (-1 if none), its reference tag, the rows of the last two fast corrections, and
    whether a type 6 has raised an alarm since the last."""
    size = keys.size
    held, updated_s, alarms = np.full(size, -1, np.int8), np.zeros(size, np.uint32), np.zeros(size, np.bool_)
    lasts, befores = np.zeros(size, np.int32), np.zeros(size, np.int32)
    udrei, iodf, reference_s, last, before, alarm, reset = -1, -1, 0, 0, 0, False, 0
    for row in range(1, size):
        fresh = keys[row] >> 32 != keys[row - 1] >> 32
        if fresh or resets_s[reset] < tag_s[row]:
            reset = np.searchsorted(resets_s, tag_s[row])
            udrei, iodf, last, before, alarm = -1, -1, 0, 0, False
        if corrects[row]:
            udrei, iodf, reference_s, alarm = int(udreis[row]), int(iodfs[row]), int(tag_s[row]), False
            last, before = row, last
        elif iodfs[row] == ALARM_IODF:
            udrei, alarm = int(udreis[row]), True
        elif iodfs[row] == iodf:
            udrei, reference_s = int(udreis[row]), int(tag_s[row])
        if udrei >= NOT_MONITORED_UDREI:
            last = before = 0
        held[row], updated_s[row], lasts[row], befores[row], alarms[row] = udrei, reference_s, last, before, alarm
    return held, updated_s, lasts, befores, alarms


def _factors(heard: _Heard, slots: Masks) -> Timeline:
    tag_s, messages = heard.of(7)
    iodp, indicator = bits.Factors.iodp(messages), bits.Factors.indicator(messages).astype(np.uint8)
    version, known_s = slots.resolve(tag_s, 0, iodp)
    worst = np.where(slots.members[version, :SLOTS] >= 0, indicator, 0).max(axis=1, initial=0)
    columns = {"latency_s": bits.Factors.latency_s(messages), "shortest_s": equations.FAST_TIMEOUT_S[worst]}
    shared = {"tag_s": tag_s, "known_s": known_s, "iodp": iodp.astype(np.uint8), "indicator": indicator}
    return Timeline(**_for_gps(slots, version, np.arange(SLOTS)[None], **shared, **columns))


def _long_term(heard: _Heard, slots: Masks) -> Timeline:
    """A correction without rates has a `t0_s` of NaN. `preceding` is the row of the last with an earlier IODE."""
    parts = []
    for half, types in zip(bits.LongTerm.HALVES, ((25,), (24, 25)), strict=True):
        tags_s, both = heard.of(*types)
        with_rates = bits.LongTerm.velocity_code(both, half) == 1
        for layout, chosen in ((bits.LongTerm, ~with_rates), (bits.LongTermWithRates, with_rates)):
            tag_s, messages = tags_s[chosen], both[chosen]
            iodp, slot, iode = (field(messages, half) for field in (layout.iodp, layout.slot, layout.iode))
            if layout is bits.LongTermWithRates:
                slot, offset_m = slot[:, None], layout.offset_m(messages, half)[:, None]
                rate_m_s, t0_s = layout.rate_m_s(messages, half)[:, None], layout.t0_s(messages, half)
                t0_s = nearest_day_s(t0_s, tag_s).astype(float)
            else:
                offset_m = np.stack([layout.offset_m(messages, half + each) for each in (0, bits.LongTerm.SECOND)], 1)
                rate_m_s, t0_s = np.zeros_like(offset_m), np.full(len(tag_s), np.nan)
            version, known_s = slots.resolve(tag_s, 0, iodp)
            columns = {"iodp": iodp, "iode": iode, "offset_m": offset_m, "rate_m_s": rate_m_s, "t0_s": t0_s}
            parts.append(_for_gps(slots, version, slot - 1, tag_s=tag_s, known_s=known_s, **columns))
    line = _merged(parts)
    rows, channel = np.arange(len(line)), line.channel
    new_iode = np.diff(line["iode"], prepend=-1).astype(bool) | np.diff(channel, prepend=-2).astype(bool)
    preceding = np.maximum(np.maximum.accumulate(np.where(new_iode, rows, 0)) - 1, 0)
    line.columns["preceding"] = np.where(channel[preceding] == channel, preceding, 0)
    return line


def _covariance(heard: _Heard, slots: Masks) -> Timeline:
    """`root` is R's diagonal, then R12, R13, R14, R23, R24 and R34, and last the scale factor."""
    tag_s, messages = heard.of(28)
    layout, iodp = bits.Covariance, bits.Covariance.iodp(messages)
    slot, exponent, diagonal, above = (
        np.stack([field(messages), field(messages, layout.SECOND)], axis=1)
        for field in (layout.slot, layout.exponent, layout.diagonal, layout.above)
    )
    root = np.concatenate([diagonal, above, np.ones((len(tag_s), 2, 1))], axis=2) * 2.0 ** (exponent[..., None] - 5)
    version, known_s = slots.resolve(tag_s, 0, iodp)
    return Timeline(**_for_gps(slots, version, slot - 1, tag_s=tag_s, known_s=known_s, iodp=iodp, root=root))


def _parameters(heard: _Heard) -> Timeline:
    tag_s, messages = heard.of(10)
    line = Timeline(0, tag_s, tag_s, **{name: field(messages) for name, field in bits.PARAMETERS.items()})
    # An interval of zero would be divided by. One second is the most cautious that can be sent.
    for name in ("i_v0_s", "i_iono_s"):
        np.maximum(line[name], 1, out=line[name])
    return line


def _service(heard: _Heard) -> tuple[Timeline, list[tuple[Floats, float]]]:
    """Type 27 takes effect when all the messages of one issue are in, and is as old as the oldest of them."""
    tag_s, messages = heard.of(27)
    layout = bits.Service
    eras = np.searchsorted(heard.erasures_s, tag_s)
    heads = (
        each.tolist() for each in (eras, layout.iods(messages), layout.messages(messages), layout.number(messages))
    )
    versions: dict[bytes, int] = {}
    parts: dict[int, int] = {}
    complete, issue = [], None
    for index, (era, iods, last, number) in enumerate(zip(*heads, strict=True)):
        if issue != (era, iods, last):
            issue, parts = (era, iods, last), {}
        parts[number] = index
        if parts.keys() >= set(range(last + 1)):
            chosen = [parts[each] for each in range(last + 1)]
            content = messages[chosen]
            content[:, 0] = 0
            complete.append((tag_s[index], tag_s[min(chosen)], versions.setdefault(content.tobytes(), len(versions))))
    known_s, oldest_s, version = np.array(complete, np.int64).reshape(-1, 3).T
    regions = [_regions(np.frombuffer(each, np.uint8).reshape(-1, 32)) for each in versions]
    return Timeline(0, known_s, oldest_s, version=version), regions


def _regions(messages: Bytes) -> tuple[Floats, float]:
    layout = bits.Service
    shared = (layout.priority(messages)[:, None], equations.DELTA_UDRE[layout.inside(messages)][:, None])
    columns = np.broadcast_arrays(*(field(messages) for field in (*layout.corners_deg, layout.shape)), *shared)
    used = np.arange(5) < layout.regions(messages)[:, None]
    return np.stack(columns, axis=-1)[used], float(equations.DELTA_UDRE[layout.outside(messages).max()])


def _grid(heard: _Heard) -> tuple[Timeline, Timeline]:
    tag_s, messages = heard.of(18)
    real = bits.GridMask.band(messages) < bits.BANDS
    tag_s, messages = tag_s[real], messages[real]
    band, points = bits.GridMask.band(messages), bits.GridMask.bits(messages).astype(np.uint8)
    masks = Masks(tag_s, band, bits.GridMask.iodi(messages), points, heard.erasures_s, GRID_MASK_TIMEOUT_S)
    bands = Timeline(band, tag_s, tag_s, points=points.astype(bool))

    tag_s, messages = heard.of(26)
    band = bits.Delays.band(messages)
    version, known_s = masks.resolve(tag_s, band, bits.Delays.iodi(messages))
    bit = masks.members[version[:, None], 15 * bits.Delays.block(messages)[:, None] + np.arange(15)]
    message, entry = np.nonzero(bit >= 0)
    real = bits.grid_points_deg()[band[message], bit[message, entry], 0] != 90
    message, entry = message[real], entry[real]
    return bands, Timeline(
        band[message] * BAND_BITS + bit[message, entry],
        known_s[message],
        tag_s[message],
        givei=bits.Delays.givei(messages).astype(np.uint8)[message, entry],
        do_not_use=(bits.Delays.delay(messages) == bits.DO_NOT_USE_DELAY)[message, entry],
    )
