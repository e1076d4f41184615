"""The files that a path stands for, when it is a folder or a wildcard."""

import glob
import os
from collections.abc import Callable, Iterable

from ..inputs import InputError, files_in, read_text, warn
from ..inputs.errors import PathLike
from .names import split_source
from .notices import holds_notices, read_notices
from .notices.outage import NoticeFile, Outage, empty_files
from .readers import MAX_BYTES, holds_orbits


def orbit_files(source: str) -> list[str]:
    """Each file, with the source's prefix."""
    prefix, path = split_source(source)
    return [prefix + each for each in _files(path, "orbit file", holds_orbits, holds_notices)]


def read_notice_files(paths: PathLike | Iterable[PathLike]) -> tuple[tuple[Outage, ...], tuple[NoticeFile, ...]]:
    """`read_outages`, with what each file held."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    files = (_files(os.fspath(path), "file of notices", holds_notices, holds_orbits) for path in given)
    return read_notices(each for some in files for each in some)


def read_outages(paths: PathLike | Iterable[PathLike]) -> tuple[Outage, ...]:
    """Read files of outage notices, and work out which outages stand.

    A notice can move, extend, close or cancel an earlier one, whichever file holds each, so give all the files in
    one call. A notice that cannot be interpreted gives a warning, and a file that is cut or garbled an error.
    `Constellation.with_notices` does the same, and also warns when the files are old.

    Args:
        paths: Files of GPS NANUs, Galileo NAGUs and QZSS NAQUs, satellite outage files (SOF), operational
            advisories, or tables of `satellite,start,end`. A folder or a wildcard stands for its files.

    Returns:
        The outages, in order of their starts.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("out.csv").write_text("satellite,start,end\\nG07,2025-03-01T06:00Z,2025-03-01T09:00Z\\n")
        >>> [(each.satellite, each.start.hour, each.end.hour) for each in read_outages("out.csv")]
        [('G07', 6, 9)]
    """
    outages, files = read_notice_files(paths)
    for warning in empty_files(files):
        warn(warning)
    return outages


def _files(path: str, what: str, is_wanted: Callable[[str], bool], is_other: Callable[[str], bool]) -> list[str]:
    """Orbits and notices may share a folder, so each passes over the other. Any third kind of file is then refused."""
    if os.path.isdir(path):
        # Archives keep a folder for each year. A notice that was passed over there would be an outage missed.
        matches = sorted(filter(os.path.isfile, glob.glob(os.path.join(glob.escape(path), "**"), recursive=True)))
    elif (matches := files_in(path)) == [path]:
        return matches
    found = []
    for each in matches:
        text = read_text(each, MAX_BYTES) if os.path.getsize(each) else ""
        if is_wanted(text) or not is_other(text):
            found.append(each)
    if not found:
        raise InputError(f"there is no {what} here", path, kind="no-files")
    return found
