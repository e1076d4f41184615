"""Where each field lies in a message's 250 bits, and where each ionospheric grid point lies on the Earth."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bytes = NDArray[np.uint8]

SLOTS = 51
GPS_PRNS = 37
BANDS, BAND_BITS = 11, 201
FIRST_POLAR_BAND = 9
DO_NOT_USE_DELAY = 511
TYPE_NAMES = {
    0: "do not use, or test mode",
    1: "PRN mask",
    **dict.fromkeys((2, 3, 4, 5), "fast corrections"),
    6: "integrity information",
    7: "fast correction degradation factors",
    9: "GEO navigation message",
    10: "degradation parameters",
    12: "network time",
    17: "GEO almanacs",
    18: "ionospheric grid mask",
    24: "fast and long-term corrections",
    25: "long-term corrections",
    26: "ionospheric delays",
    27: "service regions",
    28: "clock and ephemeris covariance",
    62: "internal test",
    63: "null",
}


@dataclass(frozen=True)
class Field:
    """A number, or `count` of them `stride` bits apart. Bits count from 0, the most significant first."""

    start: int
    width: int
    count: int = 1
    stride: int = 0
    signed: bool = False
    scale: float = 1

    def __call__(self, messages: Bytes, offset: int = 0) -> NDArray[Any]:
        """[message], or [message, count] for a repeated field, in the field's units."""
        starts = self._starts(offset)
        window = np.zeros((len(messages), self.count), np.int32 if self.width <= 24 else np.int64)
        size = (int((starts % 8).max()) + self.width + 7) // 8
        for byte in range(size):
            window = (window << 8) | messages[:, np.minimum(starts // 8 + byte, 31)]
        values = (window >> (8 * size - starts % 8 - self.width).astype(window.dtype)) & ((1 << self.width) - 1)
        if self.signed:
            values -= (values >> (self.width - 1)) << self.width
        values = values if self.count > 1 else values[:, 0]
        return values if self.scale == 1 else values * self.scale

    def encoded(self, values: ArrayLike, offset: int = 0) -> int:
        """These values in place among 256 bits, so that a message is the sum of its fields."""
        raw = np.round(np.broadcast_to(values, self.count) / self.scale).astype(np.int64) % (1 << self.width)
        places = (256 - self.width - self._starts(offset)).tolist()
        return sum(value << place for value, place in zip(raw.tolist(), places, strict=True))

    def _starts(self, offset: int) -> NDArray[np.int64]:
        return offset + self.start + np.arange(self.count) * (self.stride or self.width)


TYPE = Field(8, 6)  # It follows the preamble's 8 bits.


class PrnMask:
    """Type 1. Bit n, from 1, is PRN n, and the k-th set bit is slot k."""

    bits, iodp = Field(14, 1, 210), Field(224, 2)


class Fast:
    """Types 2 to 5, each for thirteen slots. The corrections themselves do not change a protection level."""

    iodf, iodp, udrei = Field(14, 2), Field(16, 2), Field(174, 4, 13)


class Integrity:
    """Type 6."""

    iodf, udrei = Field(14, 2, 4), Field(22, 4, SLOTS)


class Factors:
    """Type 7."""

    latency_s, iodp, indicator = Field(14, 4), Field(18, 2), Field(22, 4, SLOTS)


class GeoNavigation:
    """Type 9."""

    t0_s = Field(22, 13, scale=16)
    xy_m, z_m = Field(39, 30, 2, signed=True, scale=0.08), Field(99, 25, signed=True, scale=0.4)


PARAMETERS = {
    "b_rrc_m": Field(14, 10, scale=0.002),
    "c_lsb_m": Field(24, 10, scale=0.002),
    "c_v1_m_s": Field(34, 10, scale=5e-5),
    "i_v1_s": Field(44, 9),
    "c_v0_m": Field(53, 10, scale=0.002),
    "i_v0_s": Field(63, 9),
    "c_er_m": Field(101, 6, scale=0.5),
    "c_step_m": Field(107, 10, scale=0.001),
    "i_iono_s": Field(117, 9),
    "c_ramp_m_s": Field(126, 10, scale=5e-6),
    "rss_udre": Field(136, 1),
    "rss_iono": Field(137, 1),
    "c_covariance": Field(138, 7, scale=0.1),
}
"""Type 10."""


class GeoAlmanacs:
    """Type 17, with three GEOs."""

    prn = Field(16, 8, 3, 67)
    x_m, y_m = Field(32, 15, 3, 67, signed=True, scale=2600), Field(47, 15, 3, 67, signed=True, scale=2600)
    z_m = Field(62, 9, 3, 67, signed=True, scale=26_000)


class GridMask:
    """Type 18."""

    bands, band, iodi, bits = Field(14, 4), Field(18, 4), Field(22, 2), Field(24, 1, BAND_BITS)


class Mixed:
    """Type 24: six fast corrections, and then a half of long-term ones."""

    udrei, iodp, block, iodf = Field(86, 4, 6), Field(110, 2), Field(112, 2), Field(114, 2)


class LongTerm:
    """A half of type 25 or 24, counted from its own first bit. With velocity code 0 it holds two satellites."""

    HALVES = (14, 120)
    velocity_code = Field(0, 1)
    slot, iode, iodp = Field(1, 6, 2, 51), Field(7, 8, 2, 51), Field(103, 2)
    offset_m = Field(15, 9, 3, signed=True, scale=0.125)
    SECOND = 51


class LongTermWithRates:
    """A half with velocity code 1."""

    slot, iode, t0_s, iodp = Field(1, 6), Field(7, 8), Field(91, 13, scale=16), Field(104, 2)
    offset_m, rate_m_s = Field(15, 11, 3, signed=True, scale=0.125), Field(59, 8, 3, signed=True, scale=2**-11)


class Delays:
    """Type 26, for fifteen of a band's grid points."""

    band, block, iodi = Field(14, 4), Field(18, 4), Field(217, 2)
    delay, givei = Field(22, 9, 15, 13), Field(31, 4, 15, 13)


class Service:
    """Type 27. The count and the number of the messages are one less than they mean."""

    iods, messages, number, regions, priority = Field(14, 3), Field(17, 3), Field(20, 3), Field(23, 3), Field(26, 2)
    inside, outside, shape = Field(28, 4), Field(32, 4), Field(70, 1, 5, 35)
    corners_deg = tuple(
        Field(start, width, 5, 35, signed=True) for start, width in ((36, 8), (44, 9), (53, 8), (61, 9))
    )


class Covariance:
    """Type 28, with two satellites. The second's fields lie `SECOND` bits later."""

    iodp, slot, exponent = Field(14, 2), Field(16, 6), Field(22, 3)
    diagonal, above = Field(25, 9, 4), Field(61, 10, 6, signed=True)
    SECOND = 105


@cache
def grid_points_deg() -> NDArray[np.int64]:
    """[band, bit, 2]: the latitude and longitude of each bit of type 18. A bit with no point has latitude 90."""
    points = np.full((BANDS, BAND_BITS, 2), 90)
    # Bands 0 to 8 run northward along eight meridians each. The rows thin out towards the poles.
    for band in range(FIRST_POLAR_BAND):
        places = []
        for lon in range(40 * band - 180, 40 * band - 140, 5):
            lats = list(range(-55, 56, 5))
            if lon % 10 == 0:
                lats = [-75, -65, *lats, 65, 75]
            if lon % 90 == 40:
                lats.insert(0, -85)
            if lon % 90 == 0:
                lats.append(85)
            places += [(lat, lon) for lat in lats]
        points[band, : len(places)] = places
    # Bands 9 and 10 run eastward along five parallels each.
    for band, sign, first_at_85 in ((9, 1, -180), (10, -1, -170)):
        rows = ((60, -180, 5), (65, -180, 10), (70, -180, 10), (75, -180, 10), (85, first_at_85, 30))
        places = [(sign * lat, lon) for lat, first, step in rows for lon in range(first, 180, step)]
        points[band, : len(places)] = places
    return points


@cache
def standard_points_deg() -> frozenset[tuple[int, int]]:
    """The latitude and longitude of every point that some band holds."""
    return frozenset((lat, lon) for lat, lon in grid_points_deg().reshape(-1, 2).tolist() if lat != 90)
