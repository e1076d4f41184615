"""Outage notices, recognised by their content."""

import os
from collections.abc import Iterable

from ...inputs import InputError, read_text
from ...inputs.errors import PathLike, quoted
from ..safe_xml import has_tag
from . import advisory, nanu, sof, table
from .chains import resolve
from .outage import NoticeFile, Outage

MAX_BYTES = 16 * 2**20


def read_outages(paths: PathLike | Iterable[PathLike]) -> tuple[Outage, ...]:
    """The outages that stand in NANUs, SOFs, operational advisories and CSV tables, by start.

    A notice moves, extends, closes or cancels an earlier one whichever file holds each. One that cannot be
    interpreted gives a warning, and one that is cut or garbled an error.
    """
    return read_notices(paths)[0]


def read_notices(paths: PathLike | Iterable[PathLike]) -> tuple[tuple[Outage, ...], tuple[NoticeFile, ...]]:
    """`read_outages`, with what each file held."""
    notices, outages, files = [], [], []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = os.fspath(given)
        text = read_text(path, MAX_BYTES)
        if has_tag(text, "html") or has_tag(text, "!doctype html"):
            raise InputError("this is a web page, not an outage notice. The download may have failed.", path)
        if reader := next((each for each in (sof, advisory, nanu) if each.recognises(text)), None):
            notices += (own := reader.read(text, path))
            files.append(NoticeFile(path, "NANU", len(own), None, ("G",)))
        elif table.recognises(text):
            outages += (rows := table.read(text, path))
            files.append(NoticeFile(path, "CSV", len(rows)))
        else:
            first_line = quoted(text.lstrip()[:200].partition("\n")[0])
            cause = "The file is cut, or is none of NANU, SOF, operational advisory and a CSV of satellite, start, end."
            raise InputError(f"no outage notice begins with {first_line}. {cause}", path)
    found = dict.fromkeys([*resolve(notices), *outages])
    return tuple(sorted(found, key=lambda each: (each.start, each.satellite, each.notice, each.source))), tuple(files)
