"""Notices name a PRN and a spacecraft (SVN). A SEM almanac says which spacecraft has each PRN, so they can clash."""

from collections.abc import Iterable, Iterator, Sequence

from ...inputs import warn
from ...inputs.words import listed
from ...orbits import gps_seconds
from ..satellite import Satellite
from .outage import Outage


def for_these_spacecraft(outages: Iterable[Outage], satellites: Sequence[Satellite]) -> list[Outage]:
    """The outages, without those that the almanac shows to be another spacecraft's.

    The proof is an almanac issued during the outage, in which the PRN is healthy on a different spacecraft. A clash
    without that proof may be a slip in the notice, so the outage stands.
    """
    by_name = {each.name: each for each in satellites}
    kept, dropped = [], []
    for outage in outages:
        satellite = by_name.get(outage.satellite)
        svn = other_svn(outage, satellite)
        if satellite and svn and _healthy_during(outage, satellite):
            dropped.append((outage, svn))
        else:
            kept.append(outage)
    if dropped:
        which = listed(clashes(dropped))
        # A newer spacecraft may take over the PRN on any day, while an older one has left it for good.
        doubt = any((outage.svn or 0) > svn for outage, svn in dropped)
        cause = f"These notices are not applied, because they are about another spacecraft: {which}."
        warn(cause, kind="notice-other-spacecraft", subject=", ".join(o.satellite for o, _ in dropped), doubt=doubt)
    return kept


def other_svn(outage: Outage, satellite: Satellite | None) -> int | None:
    """The satellite's SVN, if both give one and no almanac agrees with the notice."""
    svns = [each.svn for each in satellite.records if each.svn] if satellite and outage.svn else []
    return svns[-1] if svns and outage.svn not in svns else None


def clashes(pairs: Iterable[tuple[Outage, int]]) -> Iterator[str]:
    for outage, svn in pairs:
        yield f"{outage.notice or 'an outage'} (SVN {outage.svn}, while {outage.satellite} is SVN {svn})"


def _healthy_during(outage: Outage, satellite: Satellite) -> bool:
    start_s, end_s = gps_seconds(outage.start), gps_seconds(outage.end) if outage.end else float("inf")
    return any(
        each.svn and each.healthy and start_s <= (each.issued_gps_s or each.epoch_gps_s) and each.epoch_gps_s < end_s
        for each in satellite.records
    )
