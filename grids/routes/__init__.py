"""Routes from what people type and what planners save. A file's format is told by its content, never by its name."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...inputs import InputError, read_text, warn
from ...inputs.errors import PathLike, warnings_given
from ...inputs.xml import has_tag
from . import filed, planners
from .names import Fixes, at_known_airport
from .route import Route, Waypoint, read_as, shape_doubts

RouteSource = Route | PathLike | Sequence[str | Waypoint]

MAX_BYTES = 4 * 2**20
_READ = "A route is ICAO item 15 or a whole FPL message, a table, a Garmin .fpl, a GPX route or an X-Plane .fms."
# Formats that planners save and we do not read, by a mark near the top of the file.
_NOT_READ = {
    r"\A\s*FPN/": "a Garmin GTN flight plan (.gfp)",
    r"<SimBase\.Document|\A\s*\[flightplan\]": "a Microsoft Flight Simulator plan (.pln)",
    r"<LittleNavmap": "a Little Navmap plan (.lnmpln)",
    r"<kml": "KML",
}


def load_route(source: RouteSource, fixes: PathLike | Sequence[PathLike] = ()) -> Route:
    """Read a route from text or from a file, and place each of its names.

    Args:
        source: The route as it is filed (item 15 of the ICAO flight plan, or the whole message), whole or as a list
            of words and `Waypoint`s. Or a file of up to 4 MiB that holds such text, a table, a Garmin .fpl, a GPX
            route or an X-Plane .fms.
        fixes: Files that place named fixes: tables, or X-Plane's lists of fixes, navaids and airways.

    Returns:
        The route. Its `warnings` name whatever was not used, and any leg that is absurdly long or doubles back.

    Raises:
        InputError: If a name cannot be placed or the file is damaged. It names the format, the line and the cause.

    Examples:
        >>> route = load_route("KJFK N0480F350 DCT 4750N DCT 5230N02000W DCT EGLL")
        >>> [point.name for point in route.waypoints]
        ['KJFK', '47N 50W', '52.5N 20W', 'EGLL']
        >>> route.waypoints[0].airspeed_kt, round(route.distance_nmi)
        (480.0, 3016)
    """
    with warnings_given() as given:
        known = Fixes([fixes] if isinstance(fixes, str | os.PathLike) else list(fixes))
        route = source if isinstance(source, Route) else _read(source, known)
        first, *between, last = route.waypoints
        route = replace(route, waypoints=(at_known_airport(first), *between, at_known_airport(last)))
        for each in (*route.warnings, *shape_doubts(route)):
            warn(each)
    return replace(route, warnings=tuple(given))


def _read(source: PathLike | Sequence[str | Waypoint], fixes: Fixes) -> Route:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _names_a_file(source)):
        return _read_file(os.fspath(source), fixes)
    if isinstance(source, str) and filed.is_message(source):
        return filed.read_message(source, fixes, None)
    words: list[filed.Word] = []
    for each in [source] if isinstance(source, str) else source:
        words += filed.words_of(each) if isinstance(each, str) else [(each, None)]
    return filed.read_item_15(words, fixes, None)


def _names_a_file(text: str) -> bool:
    """A missing file must be reported as one. `KDEN..KLAX` and `KDEN.J60.KLAX` end like files, but are routes."""
    ending = re.search(r"(?<!\.)\.([A-Za-z]{2,})$", text)
    if os.path.isfile(text) or re.match(r"[~.]*[/\\]|[A-Za-z]:[/\\]", text):
        return True
    return bool(ending and (len(ending[1]) < 4 or not ending[1].isupper()))


def _read_file(path: str, fixes: Fixes) -> Route:
    text = read_text(path, MAX_BYTES)
    for mark, name in _NOT_READ.items():
        if re.search(mark, text[:2000], re.IGNORECASE):
            raise InputError(f"this is {name}, which is not read. {_READ}", path, 1, kind="unknown-format")
    unknown = InputError(f"this format is not known. {_READ}", path, 1, kind="unknown-format")
    if has_tag(text, "flight-plan"):
        format_name, read = "a Garmin flight plan (.fpl)", partial(planners.read_garmin, text, path)
    elif has_tag(text, "gpx"):
        format_name, read = "GPX", partial(planners.read_gpx, text, path)
    elif planners.FMS_HEADER.match(text):
        format_name, read = "an X-Plane flight plan (.fms)", partial(planners.read_fms, text, path)
    elif text.lstrip().startswith(("<", "{", "[")):
        raise unknown
    elif filed.is_message(text):
        format_name, read = "an ICAO flight plan message", partial(filed.read_message, text, fixes, path)
    elif planners.is_table(text):
        format_name, read = "a table of waypoints", partial(planners.read_route_table, text, fixes, path)
    elif not filed.has_route_words(text, fixes):
        raise unknown
    else:
        words = filed.words_of(text, first_line=1)
        format_name, read = "a filed route (ICAO item 15)", partial(filed.read_item_15, words, fixes, path)
    with read_as(format_name, path):
        return replace(read(), format=format_name)
