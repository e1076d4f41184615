"""From notices that move, extend, close and cancel one another to the outages that stand.

Whatever is in doubt leaves the satellite out: a notice gives way only to a later one that is clearly about it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ...inputs import InputError, warn
from ...orbits.timescales import GPS_EPOCH
from .notice import CANCELLATION, FINISHED, FIRST_USE, FORECASTS, OPEN_ENDED, Notice
from .outage import Outage

MAX_PER_SATELLITE = 1000
# How far back a first use reaches when no notice says what went before: from launch to service takes months.
BEFORE_FIRST_USE = timedelta(days=365)
_FOLLOW_UPS = ("FCSTRESCD", "FCSTEXTD", "FCSTSUMM", CANCELLATION, "UNUSABLE", "DECOM")


def resolve(notices: Iterable[Notice]) -> list[Outage]:
    by_satellite: dict[str, list[Notice]] = defaultdict(list)
    about: dict[int, set[str]] = defaultdict(set)
    for notice in sorted(notices, key=lambda each: (each.number, each.reference is None, each.path, each.line)):
        by_satellite[notice.satellite].append(_sound(notice))
        about[notice.number].add(notice.satellite)
    outages = []
    for satellite, own in by_satellite.items():
        if len(own) > MAX_PER_SATELLITE:
            raise InputError(f"more than the limit of {MAX_PER_SATELLITE:,} notices about {satellite}", own[-1].path)
        for notice in own:
            if notice.reference in about and satellite not in about[notice.reference]:
                warn(f"{notice.place} refers to NANU {notice.reference}, which is about another satellite. Both stand.")
        outages += _outages(_standing(own))
    return outages


def _sound(notice: Notice) -> Notice:
    if notice.start and notice.end and notice.end < notice.start:
        warn(f"{notice.place} stops before it starts. To be safe, {notice.satellite} is out until further notice.")
        return replace(notice, kind="UNUSUFN", end=None, reference=None)
    return notice


def _standing(notices: Sequence[Notice]) -> list[Notice]:
    """One satellite's notices, in order of number, without those that a later one replaces."""
    families: dict[int, int] = {}
    standing: list[Notice] = []
    known = {each.number for each in notices}
    for notice in notices:
        if any(_same(notice, each) for each in standing if each.number == notice.number):
            continue
        follows = notice.kind in _FOLLOW_UPS and notice.reference is not None and notice.reference < notice.number
        # Two notices that refer to the same one are of one family, even if that one is missing.
        root = notice.reference if follows and notice.reference else notice.number
        family = families.setdefault(notice.number, families.get(root, root))
        linked = follows and notice.reference in known
        replaced = [
            each
            for each in standing
            if each.number < notice.number
            and _can_replace(notice, each)
            and (families[each.number] == family or (not linked and _evidently_about(notice, each)))
        ]
        if notice.kind in OPEN_ENDED:
            notice = replace(notice, start=min(each.start for each in (notice, *replaced) if each.start))
        if notice.kind == CANCELLATION and not replaced and notice.reference not in families:
            warn(f"{notice.place} cancels a forecast that is not among the notices.")
        standing = [each for each in standing if each not in replaced] + [notice]
    return [each for each in standing if each.kind != CANCELLATION]


def _same(one: Notice, other: Notice) -> bool:
    return (one.start, one.end) == (other.start, other.end)


def _can_replace(later: Notice, earlier: Notice) -> bool:
    """What has happened cannot be moved or cancelled, and an unknown kind of notice neither replaces nor gives way."""
    if later.kind in ("FCSTRESCD", CANCELLATION):
        return earlier.kind in (*FORECASTS, "FCSTUUFN")
    return later.kind in _FOLLOW_UPS and earlier.kind in (*FORECASTS, *OPEN_ENDED) and earlier.kind != "DECOM"


def _evidently_about(later: Notice, earlier: Notice) -> bool:
    """Whether the times alone tie two notices together, as they must for the SOF and the advisory."""
    if later.start is None or earlier.start is None:
        return False
    if later.kind == CANCELLATION:
        return later.start == earlier.start
    if later.kind not in FINISHED or later.end is None or later.end < earlier.start:
        return False
    if earlier.end is None:
        return later.start <= earlier.start + timedelta(days=1)
    return later.kind == "FCSTSUMM" and later.start < earlier.end


def _outages(standing: Sequence[Notice]) -> list[Outage]:
    outages = []
    for notice in standing:
        assert notice.start is not None
        start, end, last = notice.start, notice.end, notice
        if notice.kind == FIRST_USE:
            start, end = _last_heard_of(notice, standing), notice.start
        elif end is None:
            returns = [(back, each) for each in standing if (back := _back_in_service(each, notice))]
            end, last = min(returns, key=lambda each: each[0], default=(None, notice))
        if start != end:
            label = notice.label if last is notice else f"{notice.label} until {last.number}"
            outages.append(Outage(notice.satellite, start, end, label, notice.path))
    return outages


def _back_in_service(later: Notice, open_ended: Notice) -> datetime | None:
    """When a later notice shows the PRN in service again: at a first use, or as another outage ends."""
    if later.number <= open_ended.number or later.start is None or open_ended.start is None:
        return None
    if later.kind == FIRST_USE:
        return later.start if later.start > open_ended.start else None
    retired = open_ended.kind == "DECOM" and later.spacecraft in (None, open_ended.spacecraft)
    return later.end if later.kind in FINISHED and not retired and later.start > open_ended.start else None


def _last_heard_of(first_use: Notice, standing: Sequence[Notice]) -> datetime:
    """From when a PRN counts as out before its first use. An open outage that this closes covers it all."""
    assert first_use.start is not None
    times = [max(first_use.start - BEFORE_FIRST_USE, GPS_EPOCH)]
    for each in standing:
        if each.number < first_use.number and each.start and each.start < first_use.start:
            if each.kind in OPEN_ENDED and not any(
                _back_in_service(other, each) for other in standing if other.number < first_use.number
            ):
                return first_use.start
            if each.kind in FINISHED and each.end:
                times.append(min(each.end, first_use.start))
    return max(times)
