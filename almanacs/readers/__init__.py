"""Orbit files, recognised by their content."""

from ...inputs import InputError, read_text
from . import elements
from .common import Reading


def read_orbit_file(path: str, at_gps_s: float | None) -> Reading:
    text = read_text(path)
    if elements.recognises(text):
        return elements.read(text, path, at_gps_s)
    raise InputError("the content is no orbit format that is known", path)
