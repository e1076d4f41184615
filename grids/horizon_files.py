"""Horizon files: our own table, and those of STK, RTKLIB, PVGIS and SKED. Each is recognised by its content."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..inputs import (
    Column,
    InputError,
    parse_number,
    parse_position,
    parse_table,
    read_text,
    warn,
    write_atomically,
)
from ..inputs.errors import PathLike, quoted
from ..inputs.table import SPREADSHEET_ERROR, columns_in, has_header
from ..inputs.words import listed
from .horizon import MAX_POINTS, Horizon

COLUMNS = (
    Column("az_deg", ("az", "azi", "azimuth", "horizon_azimuth", "true_bearing")),
    Column("el_deg", ("el", "elev", "elevation", "horizon_elevation", "horizon", "mask", "elevation_mask", "altitude")),
)
# The sun's paths are part of the format, so a file that has them is an ordinary one.
_SUN = (f"{angle}_sun({season})" for angle in "AH" for season in "ws")
_PVGIS_COLUMNS = (Column("A"), Column("H_hor"), *(Column(name, required=False) for name in _SUN))
_STK_COUNTS = ("numberofpoints", "numpoints")
_STK_OTHERS = ("begin", "end", "fullmask", "maxrange", "latitude", "longitude", "altitude", "measureazonsurface")
# A spreadsheet pads a comment with separators, and may put it in quotes.
_NOTE = re.compile(r'(?im)^"?#\s*(site|doubt):(.*)$')
_COMMENT = re.compile(r'(?m)^[ \t]*"?[#%].*$')
_RTKLIB_COMMENT = re.compile(r"(?m)^[ \t]*%")
_STARTS_WITH_NUMBER = re.compile(r'\s*"?[+\-\u2212]?\.?\d')
# A skyline that is joined across a narrower gap than this is hardly changed.
_SLIGHT_GAP_DEG = 2.0


class _Line(NamedTuple):
    number: int
    words: list[str]


class _Point(NamedTuple):
    line: int | None
    az_deg: float
    el_deg: float


def read_horizon(path: PathLike, *, station: str | None = None) -> Horizon:
    """A horizon from a file, which is recognised by its content and read by its own format's conventions.

    The formats are a table of `az_deg, el_deg`, STK's two `.aem` layouts, RTKLIB's elevation mask, PVGIS's horizon
    profile and its list of heights, and SKED's `mask.cat`.

    Args:
        path: The file, of at most 32 MiB and 100,000 points.
        station: The name or id of the station to take from a SKED catalogue that holds several.

    Raises:
        InputError: If the file cannot be read. The message names the format, the line and the cause.
    """
    text = read_text(path)
    if lost := SPREADSHEET_ERROR.search(text):
        line = text.count("\n", 0, lost.start()) + 1
        raise InputError(f"{quoted(lost[0])} stands in place of a number", path, line, kind="bad-number")
    name, read = _format_of(text, path, station)
    try:
        horizon = read(text, path)
    except InputError as error:
        kind = "bad-horizon" if error.kind == "invalid" else error.kind
        raise InputError(f"in {name}, {error.cause}", path, error.line, kind=kind, subject=error.subject) from None
    if horizon.doubt:
        warn(horizon.doubt, path, kind="horizon-incomplete", subject=str(path), doubt=True)
    return replace(horizon, source=f"{path} ({horizon.source})" if horizon.source else str(path))


def write_horizon(horizon: Horizon, path: PathLike, *, notes: Sequence[str] = (), overwrite: bool = False) -> Path:
    """Write a table of `az_deg, el_deg`, with the horizon's site and doubt as comments that `read_horizon` reads.

    Args:
        horizon: The horizon. Elevations are rounded to 0.001 degrees.
        path: The file to write.
        notes: More comments, such as how the horizon was made.
        overwrite: Whether a file of that name is replaced.
    """
    return write_atomically(path, horizon_text(horizon, notes), overwrite=overwrite)


def horizon_text(horizon: Horizon, notes: Sequence[str] = ()) -> str:
    comments = list(notes)
    if horizon.site_deg:
        comments.insert(0, f"site: {horizon.site_deg[0]:.6f} {horizon.site_deg[1]:.6f}")
    if horizon.doubt:
        comments.append(f"doubt: {horizon.doubt}")
    lines = [f"# {' '.join(each.split())}" for each in comments]
    lines.append("az_deg,el_deg")
    # Adding zero turns -0.0 into 0.0.
    lines += [f"{az:.10g},{round(el, 3) + 0.0:g}" for az, el in zip(horizon.az_deg, horizon.el_deg, strict=True)]
    return "\n".join(lines) + "\n"


def _format_of(text: str, path: PathLike, station: str | None) -> tuple[str, Callable[[str, PathLike], Horizon]]:
    head = text[:200_000]
    if re.search(r"(?im)^\s*(stk\.v\.\d|begin\s+azelmask|fullmask\b)", head):
        return "this STK mask", _stk
    if head.lstrip().startswith("{") and "H_hor" in head:
        return "this PVGIS horizon", _pvgis_json
    if has_header(head, _PVGIS_COLUMNS):
        return "this PVGIS horizon", _pvgis
    if re.search(r"(?m)^\s*[HC]\s+\S+\s+\S+\s+[+-]?\d", head):
        return "this SKED catalogue", lambda text, path: _sked(text, path, station)
    if re.search(r"(?im)^azimuth\W+horizon_height", head):
        cause = "GRASS r.horizon counts from east or north, in radians or degrees, and this file does not say which."
        raise InputError(
            f"{cause} Make it with -d -c, and name the columns az_deg and el_deg.", path, kind="unknown-format"
        )
    data = [line for line in _COMMENT.sub("", head).split("\n")[:200] if line.strip(" ,;\t")]
    has_no_header = data and _STARTS_WITH_NUMBER.match(data[0]) and not columns_in("\n".join(data), COLUMNS)
    if not has_no_header or (_commented_header(head) and "%" not in head):
        if columns_in(_uncommented(head), COLUMNS):
            return "this horizon table", _table
        cause = "this is not a horizon file. Give a table of az_deg,el_deg, or a mask of STK, RTKLIB, PVGIS or SKED."
        raise InputError(cause, path, kind="unknown-format")
    if all(len(re.split(r"[\s,;]+", line.strip(" ,;\t"))) == 1 for line in data):
        return "this PVGIS list of heights", _heights
    if _RTKLIB_COMMENT.search(head):
        return "this RTKLIB mask", _pairs
    return "this list of azimuths and elevations", _pairs


def _commented_header(text: str) -> re.Match[str] | None:
    """NumPy's `savetxt` writes the header as a comment."""
    comments = re.finditer(r"(?m)^#+ *(.*)$", text[:20_000])
    return next((each for each in comments if len(each[1].split()) < 3 and has_header(each[1], COLUMNS)), None)


def _uncommented(text: str) -> str:
    """Without comments, whose words could pass for a header. Each line keeps its number."""
    plain = _COMMENT.sub("", text)
    if not columns_in(plain, COLUMNS) and (header := _commented_header(text)):
        return _uncommented(text[: header.start()] + text[header.start(1) :])
    return plain


def _table(text: str, path: PathLike) -> Horizon:
    rows = parse_table(_uncommented(text), path, COLUMNS, MAX_POINTS)
    points = [_Point(row.line, row.number("az_deg"), row.number("el_deg")) for row in rows]
    horizon = _horizon(points, path)
    _check_not_cut(points, path)
    for note in _NOTE.finditer(text[:20_000]):
        value = note[2].strip(' \t,;"')
        if note[1].lower() == "doubt":
            horizon = replace(horizon, doubt=value)
        elif re.fullmatch(r"-?[\d.]+[\s,]+-?[\d.]+", value):
            horizon = replace(horizon, site_deg=parse_position(",".join(re.split(r"[\s,]+", value))))
    return horizon


def _stk(text: str, path: PathLike) -> Horizon:
    settings: dict[str, _Line] = {}
    rows: list[_Line] = []
    for line in _lines(text, "#"):
        if _STARTS_WITH_NUMBER.match(line.words[0]):
            rows.append(line)
        elif (word := line.words[0].lower()) in _STK_COUNTS and word in settings:
            raise InputError("a second mask begins here. Give one mask a file.", path, line.number)
        else:
            settings[word] = line
    points = list(_stk_terrain(rows, path)) if "fullmask" in settings else [_pair(line, path) for line in rows]
    for line in (settings[word] for word in _STK_COUNTS if word in settings):
        if (count := _setting(line, path)) != len(points):
            cause = f"{line.words[0]} is {count:g}, but there are {len(points)} points, so the file may be cut"
            raise InputError(cause, path, line.number)
    unused = []
    for word, line in settings.items():
        is_known = word in (*_STK_COUNTS, *_STK_OTHERS) or word.startswith("stk.v")
        asks_for_straight_lines = word == "interpolationorder" and line.words[-1] == "1"
        if not (is_known or asks_for_straight_lines):
            unused.append(" ".join(line.words))
    if unused:
        cause = f"not used: {listed(list(map(quoted, unused)))}. Points are in degrees, and straight lines join them."
        warn(cause, path, kind="unused", subject=", ".join(unused))
    horizon = _horizon(_ascending(points, path), path)
    if settings.keys().isdisjoint(_STK_COUNTS):
        _check_not_cut(points, path)
    site = [_setting(settings[word], path) for word in ("latitude", "longitude") if word in settings]
    return replace(horizon, site_deg=(site[0], site[1]) if len(site) == 2 else None)


def _setting(line: _Line, path: PathLike) -> float:
    return _numbers(_Line(line.number, line.words[-1:]), path)[0]


def _stk_terrain(rows: Sequence[_Line], path: PathLike) -> Iterator[_Point]:
    """Each azimuth is followed by the elevations and ranges of its nearer ridges, which lie below its skyline."""
    index = 0
    while index < len(rows):
        line = rows[index]
        if len(numbers := _numbers(line, path)) != 3 or numbers[2] < 0 or numbers[2] % 1:
            raise InputError("a row must hold an azimuth, an elevation and a count", path, line.number)
        ridges = rows[index + 1 : index + 1 + int(numbers[2])]
        if len(ridges) < numbers[2] or any(len(each.words) != 2 for each in ridges):
            raise InputError(f"{numbers[2]:g} rows of elevation and range must follow this one", path, line.number)
        yield _Point(line.number, numbers[0], numbers[1])
        index += 1 + len(ridges)


def _pvgis(text: str, path: PathLike) -> Horizon:
    lines = re.sub(r"\t+", "\t", text).split("\n")
    last = max((index for index, line in enumerate(lines) if _STARTS_WITH_NUMBER.match(line)), default=len(lines))
    rows = parse_table("\n".join(lines[: last + 1]), path, _PVGIS_COLUMNS, MAX_POINTS)  # A legend follows the rows.
    if short := next((row for row in rows if not all(row.cells.values())), None):
        raise short.error("the row has too few values")  # Its later cells would move up into the gap.
    horizon = _from_south([_Point(row.line, row.number("A", -180, 180), row.number("H_hor")) for row in rows], path)
    lat = re.search(r"(?im)^\W*latitude[^:\n]*:[\s,;]*(-?\d+(\.\d+)?)", text)
    lon = re.search(r"(?im)^\W*longitude[^:\n]*:[\s,;]*(-?\d+(\.\d+)?)", text)
    if lat and lon:
        return replace(horizon, site_deg=(float(lat[1]), float(lon[1])))
    return horizon


def _pvgis_json(text: str, path: PathLike) -> Horizon:
    try:
        whole = json.loads(text)
        points = [_Point(None, float(row["A"]), float(row["H_hor"])) for row in whole["outputs"]["horizon_profile"]]
        site = whole.get("inputs", {}).get("location")
        site_deg = (float(site["latitude"]), float(site["longitude"])) if site else None
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is not valid: {error.msg}", path, error.lineno) from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError("outputs.horizon_profile must be a list of A and H_hor") from None
    return replace(_from_south(points, path), site_deg=site_deg)


def _from_south(points: Sequence[_Point], path: PathLike) -> Horizon:
    """PVGIS counts azimuth from south, with west at +90."""
    turned = [point._replace(az_deg=point.az_deg + 180) for point in points]
    _check_whole_circle(sorted(turned, key=lambda point: point.az_deg), path)
    return _horizon(turned, path)


def _heights(text: str, path: PathLike) -> Horizon:
    """What one uploads to PVGIS: elevations at equal steps clockwise from north."""
    lines = list(_lines(text, "%#", separators=",;"))
    if len(lines) < 4:
        raise InputError(f"there are only {len(lines)} values. For one angle all round, use --mask.")
    if wide := next((line for line in lines if len(line.words) > 1), None):
        raise InputError("a row must hold one elevation", path, wide.number)
    steps = np.linspace(0, 360, len(lines), endpoint=False).tolist()
    return _horizon(
        [_Point(line.number, az, *_numbers(line, path)) for az, line in zip(steps, lines, strict=True)], path
    )


def _pairs(text: str, path: PathLike) -> Horizon:
    """RTKLIB's mask is stepwise. It has spaces between its columns, so a list with commas is a table's rows."""
    data = re.sub(r"(?m)[%#].*$", "", text)
    has_commas = "," in data and not re.search(r"[;\t]|\d +\d", data)
    data = data if has_commas else re.sub(r"(?<=\d),(?=\d)", ".", data)
    points = _ascending([_pair(line, path) for line in _lines(data, "", separators=",;")], path)
    linear, stepwise = (_horizon(points, path, stepwise=each) for each in (False, True))
    if _RTKLIB_COMMENT.search(text):
        _check_whole_circle(points, path)
        return stepwise
    _check_not_cut(points, path)
    if has_commas or ";" in data or linear == stepwise:
        return linear
    cause = (
        "there is no header, so the higher is used of straight lines between the rows and of RTKLIB's steps. "
        "For one of them, add the header az_deg el_deg, or the line % RTKLIB."
    )
    warn(cause, path, kind="no-header")
    return linear.higher(stepwise)


def _sked(text: str, path: PathLike, station: str | None) -> Horizon:
    entries: list[list[_Line]] = []
    for line in _lines(text, "*"):
        if line.words[0] in ("H", "C") and len(line.words) > 3:
            entries.append([line])
        elif line.words[0].startswith("-") and entries:
            entries[-1].append(_Line(line.number, " ".join(line.words)[1:].split()))
        elif not line.words[0].startswith("$"):
            raise InputError("a line must begin with H, a name and an id, or with - or *", path, line.number)
    names = list(dict.fromkeys(entry[0].words[1] for entry in entries))
    if len(names) > 1:
        wanted = (station or "").casefold()
        entries = [entry for entry in entries if wanted in map(str.casefold, entry[0].words[1:3])]
        if not entries:
            cause = f"there are {len(names)} stations ({listed(names)})"
            if station:
                raise InputError(f"{cause}, and none is called {quoted(station)}", kind="unknown-name", subject=station)
            raise InputError(f"{cause}. Keep one's lines, or give the file in a table of sites with the same names.")
    for first, *_ in entries:
        if first.words[0] == "C" or first is not entries[0][0]:
            cause = "this station has a second mask" if first.words[0] == "H" else "C marks a mask in an antenna's axes"
            raise InputError(f"{cause}. Keep one line that begins with H, with its continuations.", path, first.number)
    first, *more = entries[0]
    lines = [_Line(first.number, first.words[3:]), *more]
    values = [(line.number, value) for line in lines for value in _numbers(line, path)]
    # An odd count ends with the azimuth at which the last step ends.
    stepwise = len(values) % 2 == 1
    if stepwise and len(values) > 1:
        values.append(values[-2])
    points = [_Point(line, az, el) for (line, az), (_, el) in zip(values[::2], values[1::2], strict=False)]
    _check_whole_circle(_ascending(points, path), path)
    return replace(_horizon(points, path, stepwise=stepwise), source=first.words[1] if len(names) > 1 else "")


def _lines(text: str, comments: str, separators: str = "") -> Iterator[_Line]:
    for number, line in enumerate(text.translate(dict.fromkeys(map(ord, separators), " ")).split("\n"), 1):
        if (words := line.split()) and words[0][0] not in comments:
            yield _Line(number, words)


def _numbers(line: _Line, path: PathLike) -> list[float]:
    try:
        return [parse_number(word.strip('"'), "each value") for word in line.words]
    except InputError as error:
        raise error.at(path, line.number) from None


def _pair(line: _Line, path: PathLike) -> _Point:
    if len(numbers := _numbers(line, path)) != 2:
        raise InputError("a row must hold an azimuth and an elevation", path, line.number)
    return _Point(line.number, *numbers)


def _ascending(points: Sequence[_Point], path: PathLike) -> Sequence[_Point]:
    for before, point in pairwise(points):
        if point.az_deg < before.az_deg:
            cause = f"the azimuths must ascend, but {point.az_deg:g} follows {before.az_deg:g}"
            raise InputError(cause, path, point.line)
    return points


def _check_whole_circle(points: Sequence[_Point], path: PathLike) -> None:
    """These formats run to north, and have no count and no end mark. So an early last azimuth shows a cut file."""
    widest_deg = np.diff([point.az_deg for point in points]).max(initial=0)
    if points and 360 - points[-1].az_deg > widest_deg:
        cause = (
            f"the last point is {360 - points[-1].az_deg:g}° short of north, so the file may be cut. "
            "Give the whole file or, if nothing is missing, end it with a point at north."
        )
        raise InputError(cause, path, points[-1].line, kind="horizon-cut")


def _check_not_cut(points: Sequence[_Point], path: PathLike) -> None:
    """Refuse a table in which one gap is far wider than the others, as where rows were lost.

    A table may list only a skyline's corners, at uneven steps. Then only the gap from its last row to its first is
    suspect, since that is where a cut file has it. If that gap is only somewhat wider, it is a doubt.
    """
    az_deg = np.unique([point.az_deg % 360 for point in points])
    if az_deg.size < 3:
        return
    gaps_deg = np.diff(az_deg, append=az_deg[0] + 360)
    widest = gaps_deg.argmax()
    from_deg, to_deg = az_deg[widest], az_deg[(widest + 1) % az_deg.size]
    others_deg = np.delete(gaps_deg, widest)
    is_even = others_deg.size >= 4 and others_deg.max() < 1.1 * np.median(others_deg)
    ratio = gaps_deg[widest] / others_deg.max()
    if {from_deg, to_deg} == {points[0].az_deg % 360, points[-1].az_deg % 360}:
        is_cut = ratio > (1.5 if is_even else 4)
        may_be_cut = ratio > 1.5 and gaps_deg[widest] > 120
    else:
        is_cut = may_be_cut = is_even and others_deg.size >= 20 and ratio > 4
    middle_deg = (from_deg + gaps_deg[widest] / 2) % 360
    cause = (
        f"there is no row between azimuths {from_deg:g}° and {to_deg:g}°, so the file may be cut. "
        f"Give the whole file or, if nothing is missing, add a row at {middle_deg:.0f}°."
    )
    if is_cut and gaps_deg[widest] > _SLIGHT_GAP_DEG:
        raise InputError(cause, path, kind="horizon-cut")
    if may_be_cut and not is_cut:
        warn(cause, path, kind="horizon-incomplete", subject=str(path), doubt=True)


def _horizon(points: Sequence[_Point], path: PathLike, *, stepwise: bool = False) -> Horizon:
    if not 0 < len(points) <= MAX_POINTS:
        raise InputError(f"there are {len(points):,} points, and a horizon needs from 1 to {MAX_POINTS:,}")
    for point in points:
        for what, value, limit in (("azimuth", point.az_deg, 360), ("elevation", point.el_deg, 90)):
            if not abs(value) <= limit:
                cause = f"the {what} must be between -{limit} and {limit} degrees, not {value:g}"
                raise InputError(cause, path, point.line)
    _, az_deg, el_deg = zip(*points, strict=True)
    if len(points) > 3 and max(map(abs, az_deg)) < 6.3:
        cause = (
            "no azimuth is above 2π, so these look like radians. Give degrees, or name the columns az_rad and el_rad."
        )
        raise InputError(cause)
    return Horizon.from_points(az_deg, el_deg, stepwise=stepwise)
