"""What a log holds, as tables: its GEOs, its GIVEs and its UDREIs."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ..inputs import InputError, format_time, parse_time, warn
from ..inputs.arrays import Floats
from ..orbits import gps_seconds, utc_from_gps
from .equations import NOT_MONITORED_GIVEI
from .messages import state
from .messages.decode import expired, latest_tag_s
from .messages.layouts import GPS_PRNS, TYPE_NAMES
from .messages.logs import LOSSES_THAT_ERASE, Broadcast, Log, geo_prn, span_text
from .orbits import GeoOrbit
from .replay import Replay

DEFAULT_PERCENTILE = 95.0
_MOST_TIMES, _TIMES_AT_ONCE = 20_000, 1000
# Logs that keep only some types of message have pauses of this length, which leave the GIVEs as they were.
_PAUSE_S = 300


def log_summary(log: Log, geo: int | str | None = None) -> dict[str, Any]:
    """A log's files and its GEOs, or one of them, as JSON values. Times are UTC. A gap is a run of missing messages."""
    geos = log.geos.values() if geo is None else [log.broadcast(geo_prn(geo))]
    return {
        "files": [asdict(each) | {"formats": list(each.formats)} for each in log.files],
        "repeated_messages": log.repeats,
        "misplaced_messages": log.misplaced,
        "geos": [_geo_summary(each) for each in geos],
    }


def _geo_summary(broadcast: Broadcast) -> dict[str, Any]:
    first_s, last_s = broadcast.tag_s[[0, -1]].tolist()
    gaps_s, positions_m = broadcast.gaps_s(), GeoOrbit(broadcast).fixes[1]
    lengths_s = np.diff(gaps_s)[:, 0] - 1
    x_m, y_m, _ = positions_m.mean(axis=0) if len(positions_m) else (math.nan,) * 3
    return {
        "prn": broadcast.prn,
        "lon_deg": round(math.degrees(math.atan2(y_m, x_m)), 2) if len(positions_m) else None,
        "first": format_time(utc_from_gps(first_s)),
        "last": format_time(utc_from_gps(last_s)),
        "span_s": last_s - first_s + 1,
        "messages": len(broadcast.tag_s),
        "missing": int(lengths_s.sum()),
        "gaps": len(gaps_s),
        "gaps_of_four_or_more": int((lengths_s >= LOSSES_THAT_ERASE).sum()),
        "longest_gap_s": int(lengths_s.max(initial=0)),
        "longest_gap_after": format_time(utc_from_gps(gaps_s[lengths_s.argmax(), 0])) if len(gaps_s) else None,
        "mistimed": broadcast.mistimed,
        "types": [
            {"type": kind, "meaning": TYPE_NAMES.get(kind, "not used"), "messages": count}
            for kind, count in sorted(Counter(broadcast.types.tolist()).items())
        ],
    }


def give_table(replay: Replay, *, at: datetime | str | None = None, percentile: float | None = None) -> pd.DataFrame:
    """The GIVE index of each grid point, in the columns of a `give_file`: `lat_deg`, `lon_deg` and `givei`.

    A point that is not monitored, has timed out or is marked "do not use" has the index 15.

    Args:
        replay: The `replay` of an `Sbas` screen that has a log.
        at: A time in the log, in UTC.
        percentile: Otherwise, the share of the time, in percent, for which a point is at its index or below. It is 95
            by default. The start of the log and its long gaps do not count.

    Examples:
        >>> from gnssavail.availability.screens.sbas import Sbas, write_example_log
        >>> replay = Sbas(messages=write_example_log("example.ems", duration="10m")).replay
        >>> give_table(replay).query("lat_deg == 40 and lon_deg == -100")["givei"].item()
        9
    """
    if at is not None and percentile is not None:
        raise InputError("give a time or a percentile for the GIVEs, not both", kind="conflict")
    if not 0 < (percentile := DEFAULT_PERCENTILE if percentile is None else percentile) <= 100:
        raise InputError(
            f"a percentile is above 0 and at most 100, not {percentile:g}", kind="out-of-range", subject="percentile"
        )
    places_deg = replay.decoded.grid_places_deg[0]
    if not len(places_deg):
        cause = f"PRN {replay.broadcast.prn} gives no GIVEs in this log, which takes messages of types 18 and 26."
        if replay.decoded.erasures_s.size:
            cause += " It has type 0, which erases them; see test_mode (--test-mode)."
        raise InputError(cause, kind="no-gives")
    gps_s = _spread_s(replay) if at is None else np.array([_within(replay, at)])
    counts = np.zeros((len(places_deg), NOT_MONITORED_GIVEI + 1), np.int64)
    for some_s in _in_parts(gps_s):
        keys = replay.giveis(some_s) + 16 * np.arange(len(counts))[:, None]
        counts += np.bincount(keys.ravel(), minlength=counts.size).reshape(counts.shape)
    givei = (counts.cumsum(axis=1) >= max(percentile / 100 * gps_s.size - 1e-9, 1)).argmax(axis=1)
    if (givei == NOT_MONITORED_GIVEI).all():
        warn("no grid point is monitored at that time or percentile, so there is no service area.", kind="no-gives")
    return pd.DataFrame({"lat_deg": places_deg[:, 0], "lon_deg": places_deg[:, 1], "givei": givei})


def udrei_history(replay: Replay, spans: int = 1200) -> tuple[Floats, list[str], np.ndarray]:
    """The log cut into at most so many spans: their edges in GPS seconds, the satellites, and [satellite, span] UDREIs.

    Each is the largest UDREI that was sent or held in its span, so that a short alarm shows. It is -1 if there is none.
    """
    line, (first_s, last_s) = replay.decoded.fast, replay.broadcast.tag_s[[0, -1]].tolist()
    step_s = math.ceil((last_s + 1 - first_s) / spans)
    edges_s = np.append(np.arange(first_s, last_s + 1, step_s), last_s + 1.0)
    now = replay.decoded.moments(edges_s[:-1] + 1)
    rows = line.rows(range(GPS_PRNS), now)
    fresh = ~expired(now.gps_s, line.tag_s[rows], state.PRECISION_UDREI_TIMEOUT_S)
    fresh &= line.tag_s[rows] > latest_tag_s(replay.decoded.losses_s, now.heard_s)
    udrei = np.where(fresh, line["udrei"][rows], -1).astype(np.int8)
    np.maximum.at(udrei, (line.channel[1:], (line.known_s[1:] - first_s) // step_s), line["udrei"][1:])
    sent = np.flatnonzero((udrei >= 0).any(axis=1))
    return edges_s, [f"G{each + 1:02}" for each in sent], udrei[sent]


def _within(replay: Replay, at: datetime | str) -> float:
    gps_s, (first_s, last_s) = gps_seconds(parse_time(at)), replay.broadcast.tag_s[[0, -1]].tolist()
    if not first_s <= gps_s <= last_s + 1:
        cause = f"{format_time(parse_time(at))} is outside the log, which covers {span_text(first_s, last_s)}"
        raise InputError(cause, kind="outside-log")
    if gps_s < replay.ready_gps_s:
        cause = f"the log has not sent every GIVE until {format_time(utc_from_gps(replay.ready_gps_s))}."
        warn(f"{cause} Those still to come count as not monitored.", kind="start-of-log")
    return gps_s


def _spread_s(replay: Replay) -> Floats:
    """Times spread evenly over the log, but for its long gaps."""
    tags_s = replay.broadcast.tag_s
    pieces = np.split(tags_s, np.flatnonzero(np.diff(tags_s) > _PAUSE_S) + 1)
    # After a long gap a receiver starts afresh, and needs as long again as at the start of the log.
    wait_s = min(replay.ready_gps_s, tags_s[-1] + 1) - tags_s[0]
    spans_s = [(each[0] + wait_s, each[-1] + 2) for each in pieces]
    step_s = math.ceil(sum(max(end_s - start_s, 0) for start_s, end_s in spans_s) / _MOST_TIMES) or 1
    gps_s = np.concatenate([np.arange(start_s, end_s, step_s, dtype=float) for start_s, end_s in spans_s])
    return gps_s if gps_s.size else tags_s[-1:].astype(float) + 1


def _in_parts(gps_s: Floats) -> Iterator[Floats]:
    return (gps_s[first : first + _TIMES_AT_ONCE] for first in range(0, gps_s.size, _TIMES_AT_ONCE))
