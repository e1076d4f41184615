"""Orbit files, recognised by their content."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from ...inputs import InputError, read_text
from ...inputs.errors import quoted
from ...inputs.words import listed
from ...inputs.xml import is_web_page
from ..names import SYSTEMS, split_source, system_letter
from . import element_sets, elements, galileo, rinex, sem, sp3, three_lines, trimble, yuma
from .common import Reading

MAX_BYTES = 64 * 2**20
MAX_LINES = 1_500_000


class Format(NamedTuple):
    recognises: Callable[[str], bool]
    read: Callable[..., Reading]
    takes_a_system: bool = False
    """Whether it numbers its satellites from 1, and need not say of which system."""


# Those with the surest marks come first.
FORMATS = {
    "rinex": Format(rinex.recognises, rinex.read, takes_a_system=True),
    "sp3": Format(sp3.recognises, sp3.read),
    "galileo": Format(galileo.recognises, galileo.read),
    "omm": Format(element_sets.is_omm, element_sets.read_omm),
    "yuma": Format(yuma.recognises, yuma.read, takes_a_system=True),
    "tle": Format(element_sets.is_tle, element_sets.read_tle),
    "agl": Format(three_lines.is_agl, three_lines.read_agl),
    "agp": Format(three_lines.is_agp, three_lines.read_agp, takes_a_system=True),
    "trimble": Format(trimble.recognises, trimble.read),
    "sem": Format(sem.recognises, sem.read, takes_a_system=True),
    "elements": Format(elements.recognises, elements.read),
}
_KEPT: ContextVar[dict[str, Reading] | None] = ContextVar("kept", default=None)


@contextmanager
def large_files_kept() -> Iterator[None]:
    """Inside the block, read each file of ephemerides or element sets once. Their dates are whole, and need no era."""
    token = _KEPT.set({})
    try:
        yield
    finally:
        _KEPT.reset(token)


def read_orbit_file(source: str, at_gps_s: float | None) -> Reading:
    """Read a path, which may follow its system as in `beidou:a.alm`.

    Truncated weeks go to the era nearest `at_gps_s`, or without it to the latest.
    """
    if (kept := _KEPT.get()) and source in kept:
        return kept[source]
    prefix, path = split_source(source)
    system = system_letter(prefix[:-1]) if prefix else None
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"more than the limit of {MAX_LINES:,} lines", path, kind="too-large")
    name = next((name for name, each in FORMATS.items() if each.recognises(text)), None)
    if name is None:
        raise InputError(_what_it_is(text), path, kind="unknown-format")
    form = FORMATS[name]
    found = form.read(text, path, at_gps_s, system) if form.takes_a_system else form.read(text, path, at_gps_s)
    if system and (others := sorted({SYSTEMS[each.system] for each in found.satellites if each.system != system})):
        cause = f"it is given as {SYSTEMS[system]}, but holds satellites of {listed(others)}."
        raise InputError(f"{cause} Leave `{prefix}` out, and choose with --systems.", path, kind="wrong-system")
    if kept is not None and name in ("rinex", "sp3", "omm", "tle"):
        kept[source] = found
    return found


def holds_orbits(text: str) -> bool:
    return any(each.recognises(text) for each in FORMATS.values())


def _what_it_is(text: str) -> str:
    if is_web_page(text):
        return "this is a web page, not an orbit file. The download may have failed."
    if any(mark in text[:2000].upper() for mark in ("NOTICE ADVISORY TO", "GPSISFILE", "OPERATIONAL ADVISORY")):
        return "this is an outage notice, not an orbit file. Give it with --outages."
    first_line = text.lstrip()[:200].partition("\n")[0]
    return (
        f"no orbit format begins with {quoted(first_line)}. The file is cut or garbled, or is none of YUMA, SEM,"
        " AGP, Trimble's almanac,"
        " Galileo XML, GLONASS AGL, TLE, OMM, RINEX navigation, SP3 and a CSV of elements (satellite,"
        " semi_major_axis_km, inclination_deg, node_longitude_deg, mean_anomaly_deg)."
    )
