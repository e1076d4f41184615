"""The file in which a design search's constellation is kept."""

from pathlib import Path

from ...almanacs import Constellation, write_elements, write_yuma
from ...inputs import InputError, warn
from ...inputs.errors import PathLike
from .design import Design


def check_design_file(path: PathLike, overwrite: bool) -> None:
    """Refuse before the search, which may take long."""
    if Path(path).is_dir():
        raise InputError("this is a folder. Give the name of a file.", path, kind="exists")
    if Path(path).exists() and not overwrite:
        raise InputError("this exists. Choose another name, or add --overwrite.", path, kind="exists")


def save_design(design: Design, path: PathLike, *, overwrite: bool = False, command: str = "") -> Constellation:
    """Write the constellation that `rephase` or `place_geos` found, so that a study can read it.

    Satellites from ephemerides or element sets do not fit an almanac. If there are any, only the satellites that the
    search placed are written, with a warning.

    Args:
        design: What the search gave.
        path: A name that ends in `.alm` or `.yuma` gets a YUMA almanac, and any other a table of elements.
        overwrite: Replace a file of that name.
        command: How the design was made, for the head of the table.

    Returns:
        The satellites that were written.
    """
    check_design_file(path, overwrite)
    written = design.constellation
    try:
        _ = [each.elements for each in written.satellites]
    except InputError:
        written = Constellation(each for each in written.satellites if each.name in design.angles_deg)
        cause = "this holds only the satellites that were placed. Combine it with the other orbit files."
        warn(cause, path, kind="partial-design")
    if Path(path).suffix.lower() in (".alm", ".yuma"):
        write_yuma(written, path, overwrite=overwrite)
    else:
        stand_in = " ".join(each.stand_in for each in written.sources if each.stand_in)
        header = {"description": "the result of a design search", "command": command, "stand_in": stand_in}
        write_elements(written, path, header, overwrite=overwrite)
    return written
