"""Orbit files, recognised by their content."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ...inputs import InputError, read_text
from ...inputs.errors import quoted
from ..safe_xml import has_tag
from . import agl, elements, galileo, omm, rinex, sem, sp3, tle, yuma
from .common import Reading

MAX_BYTES = 64 * 2**20
MAX_LINES = 1_500_000
# Those with the surest marks come first.
_READERS = (rinex, sp3, galileo, omm, yuma, tle, agl, sem, elements)
_KEPT: ContextVar[dict[str, Reading] | None] = ContextVar("kept", default=None)


@contextmanager
def large_files_kept() -> Iterator[None]:
    """Inside the block, read each RINEX and SP3 file once. They give whole dates, so the time asked for is moot."""
    token = _KEPT.set({})
    try:
        yield
    finally:
        _KEPT.reset(token)


def read_orbit_file(path: str, at_gps_s: float | None) -> Reading:
    """Truncated weeks go to the era nearest `at_gps_s`, or without it to the latest."""
    if (kept := _KEPT.get()) and path in kept:
        return kept[path]
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"more than the limit of {MAX_LINES:,} lines", path)
    for reader in _READERS:
        if reader.recognises(text):
            found = reader.read(text, path, at_gps_s)
            if kept is not None and reader in (rinex, sp3):
                kept[path] = found
            return found
    raise InputError(_what_it_is(text), path)


def _what_it_is(text: str) -> str:
    if has_tag(text, "html") or has_tag(text, "!doctype html"):
        return "this is a web page, not an orbit file. The download may have failed."
    if any(mark in text[:2000].upper() for mark in ("NAVSTAR USERS", "GPSISFILE", "OPERATIONAL ADVISORY")):
        return "this is an outage notice, not an orbit file. Give it with --outages."
    first_line = text.lstrip()[:200].partition("\n")[0]
    return (
        f"no orbit format begins with {quoted(first_line)}. The file is cut or garbled, or is none of YUMA, SEM,"
        " Galileo XML, GLONASS AGL, TLE, OMM, RINEX navigation, SP3 and a CSV of elements (satellite,"
        " semi_major_axis_km, inclination_deg, node_longitude_deg, mean_anomaly_deg)."
    )
