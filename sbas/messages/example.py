"""A made-up log, for trying the replay and measuring its speed without a real one."""

import itertools
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ...inputs import InputError, parse_time, write_atomically
from ...inputs.errors import PathLike
from ...inputs.values import parse_span_s
from ...orbits import gps_seconds
from ...orbits.orbit import GEOSTATIONARY_RADIUS_M
from ...orbits.timescales import DAY_S, GPS_EPOCH
from . import layouts as bits
from .scan import CRC_TABLE, PREAMBLES

GEO_PRN, GEO_LON_DEG = 131, -117.0
CENTRE_DEG, REACH_DEG = (40.0, -100.0), (25.0, 40.0)
_SATELLITES, _CYCLE_S = 32, 6
_PARAMETERS = {"b_rrc_m": 0.1, "c_v0_m": 0.2, "i_v0_s": 240, "c_er_m": 1, "c_step_m": 0.2, "i_iono_s": 300}


def write_example_log(path: PathLike, start: datetime | str = "2025-01-01", duration: str | float = "1h") -> Path:
    """Write an EMS log of an imaginary system over North America. It says nothing about any real one.

    Its GEO, PRN 131, corrects GPS PRNs 1 to 32. Its GIVEs grow from the middle of the continent outward, and each
    satellite's UDREI wanders. Its IODEs are those of no ephemeris, so use it with an almanac or a built-in pattern.

    Args:
        path: The file to write. One of that name is replaced.
        start: The time of the first message, in UTC.
        duration: A span such as "24h", up to 31 days.

    Examples:
        >>> from gnssavail.sbas.messages.logs import read_log
        >>> len(read_log(write_example_log("example.ems", duration="10m")).broadcast().tag_s)
        600
    """
    if not 1 <= (duration_s := round(parse_span_s(duration))) <= 31 * DAY_S:
        raise InputError("an example log can last from a second to 31 days", kind="out-of-range", subject="duration")
    first_s, slow = round(gps_seconds(parse_time(start))), itertools.cycle(list(_slow_messages()))
    fast: dict[tuple[int, int, int], int] = {}
    contents = []
    for second in range(duration_s):
        if (block := second % _CYCLE_S) > 2:
            contents.append(next(slow))
            continue
        if (key := (block, second // _CYCLE_S % 3, second // 600 % 24)) not in fast:
            fast[key] = _fast_message(*key)
        contents.append(fast[key])
    messages = np.frombuffer(b"".join(each.to_bytes(32) for each in contents), np.uint8).reshape(-1, 32).copy()
    messages[:, 0] = np.take(PREAMBLES, (first_s + np.arange(duration_s)) % 3)
    _add_crcs(messages)
    begins, types = GPS_EPOCH + timedelta(seconds=first_s), bits.TYPE(messages).tolist()
    lines = (
        f"{GEO_PRN} {begins + timedelta(seconds=second):%y %m %d %H %M %S} {kind} {bytes(message).hex().upper()}\n"
        for second, (kind, message) in enumerate(zip(types, messages, strict=True))
    )
    return write_atomically(path, "".join(lines))


def _message(kind: int, *fields: int) -> int:
    return bits.TYPE.encoded(kind) + sum(fields)


def _fast_message(block: int, iodf: int, turn: int) -> int:
    """Each satellite in turn is not monitored for ten minutes, and its UDREI falls after that."""
    slots = 13 * block + np.arange(13)
    udrei = np.take([14, 11, 9, 7, *[6] * 4, *[5] * 12, 6, 6, 7, 9], (turn + 7 * slots) % 24)
    return _message(2 + block, bits.Fast.iodf.encoded(iodf), bits.Fast.udrei.encoded(udrei))


def _slow_messages() -> Iterator[int]:
    """One round, which takes under two minutes."""
    yield _message(1, bits.PrnMask.bits.encoded(np.arange(210) < _SATELLITES))
    yield _message(7, bits.Factors.latency_s.encoded(1), bits.Factors.indicator.encoded(15))
    yield _message(10, *(bits.PARAMETERS[name].encoded(value) for name, value in _PARAMETERS.items()))
    lon = np.radians(GEO_LON_DEG)
    yield _message(9, bits.GeoNavigation.xy_m.encoded(GEOSTATIONARY_RADIUS_M * np.array([np.cos(lon), np.sin(lon)])))
    for slot in range(1, _SATELLITES, 4):
        halves = zip((slot, slot + 2), bits.LongTerm.HALVES, strict=True)
        yield _message(25, *(bits.LongTerm.slot.encoded([each, each + 1], half) for each, half in halves))
    for slot in range(1, _SATELLITES, 2):
        layout, places = bits.Covariance, ((slot, 0), (slot + 1, bits.Covariance.SECOND))
        yield _message(28, *(layout.slot.encoded(n, at) + layout.diagonal.encoded(26, at) for n, at in places))
    for band, points_deg in enumerate(bits.grid_points_deg()):
        away = np.hypot(*((points_deg - CENTRE_DEG) / REACH_DEG).T)
        if not (in_mask := (away <= 1.1) & (points_deg[:, 0] < 90)).any():
            continue
        yield _message(18, bits.GridMask.band.encoded(band), bits.GridMask.bits.encoded(in_mask))
        givei = np.append(np.digitize(away[in_mask], [0.35, 0.55, 0.7, 0.85, 1.0]) + 9, [15] * 14)
        for block in range(givei.size // 15):
            fields = (bits.Delays.band.encoded(band), bits.Delays.block.encoded(block))
            yield _message(26, *fields, bits.Delays.givei.encoded(givei[15 * block :][:15]))


def _add_crcs(messages: bits.Bytes) -> None:
    """The CRC covers 226 bits, which are whole bytes once six zeros stand before them."""
    wide = np.insert(messages[:, :29], 0, 0, axis=1).astype(np.int64)
    crc = np.zeros(len(messages), np.int64)
    for byte in ((wide[:, :-1] << 2 | wide[:, 1:] >> 6) & 0xFF).T:
        crc = ((crc << 8) & 0xFFFFFF) ^ CRC_TABLE[(crc >> 16) ^ byte]
    for place in range(4):
        messages[:, 28 + place] |= (crc << 6 >> 8 * (3 - place) & 0xFF).astype(np.uint8)
