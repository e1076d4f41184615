"""A table of Keplerian elements: a pattern if it has no epoch, and dated if it has one."""

import math
import re
from collections.abc import Callable

import numpy as np

from ...inputs import Column, InputError, Row, choose, parse_table, parse_time
from ...inputs.errors import quoted
from ...inputs.table import has_header
from ...orbits import KeplerOrbit, gps_seconds, utc_from_gps
from ...orbits.kepler import mean_anomaly_rad
from ...orbits.orbit import EARTH_RADIUS_M
from ...orbits.timescales import DAY_S, sidereal_angle_rad
from ..names import MAX_SATELLITES, TRUTH, rinex_name
from ..records import Note, Record, Satellite, Source
from ..signals import COLUMNS as SIGNAL_COLUMNS
from ..signals import bands_in, block_in
from .common import Reading, check_elements, reading


def _angle(name: str, *spellings: str, required: bool = False) -> Column:
    return Column(f"{name}_deg", (name, *spellings, *(f"{each}_deg" for each in spellings)), required)


_SATELLITE = Column("satellite", ("name", "sat", "sv", "prn", "id", "svid"))
_INCLINATION = _angle("inclination", "inc", "incl", "i", required=True)
COLUMNS = (
    _SATELLITE,
    _INCLINATION,
    Column("slot", (), False),
    Column("plane", (), False),
    Column("semi_major_axis_m", ("a_m", "sma_m"), False),
    Column("semi_major_axis_km", ("a_km", "sma_km"), False),
    Column("altitude_km", ("alt_km", "height_km"), False),
    Column("eccentricity", ("e", "ecc"), False),
    _angle("node_longitude", "node", "lan", "longitude_of_ascending_node"),
    _angle("raan", "right_ascension", "ra_of_asc_node"),
    _angle("perigee", "argument_of_perigee", "arg_of_perigee", "arg_perigee", "argp", "aop"),
    _angle("mean_anomaly", "m", "m0", "ma"),
    _angle("argument_of_latitude", "arg_of_latitude", "arg_lat", "u"),
    Column("node_rate_deg_day", (), False),
    Column("perigee_rate_deg_day", (), False),
    Column("mean_motion_offset_deg_day", (), False),
    Column("healthy", (), False),
    Column("health", (), False),
    *SIGNAL_COLUMNS[1:],
    Column("epoch", ("epoch_utc", "time", "date"), False),
)
_TRUTH = TRUTH | {"healthy": True, "unhealthy": False}
# A spreadsheet pads a comment with separators, and may put it in quotes.
_COMMENT = re.compile(r'^[ \t]*"?#[ \t]*([A-Za-z_ -]{1,40}):(.*)$', re.MULTILINE)


def recognises(text: str) -> bool:
    return has_header(_COMMENT.sub("", text[:200_000]), (_SATELLITE, _INCLINATION))


def header_lines(text: str) -> dict[str, str]:
    """The `# key: value` lines. A key that is repeated continues its value."""
    header: dict[str, str] = {}
    for key, value in _COMMENT.findall(text[:200_000]):
        key = re.sub("[ -]", "_", key.strip().lower())
        value = value.strip(' \t,;"')
        header[key] = f"{header.get(key, '')} {value}".strip()
    return header


def read(
    text: str, path: str, at_gps_s: float | None, select: Callable[[list[Row]], list[Row]] | None = None
) -> Reading:
    header = header_lines(text)
    table = _COMMENT.sub("", text)
    rows = parse_table(table, path, COLUMNS, MAX_SATELLITES)
    notes: tuple[str, ...] = ()
    for row in rows:
        # Most columns are optional, so one that is lost would silently read as zero.
        if lost := row.headings.keys() - row.cells.keys() - {"slot", "plane"}:
            raise row.error(f"the row ends before {min(lost)}: the file may be cut")
    rows = select(rows) if select else rows
    try:
        common_s = gps_seconds(parse_time(header["epoch"])) if header.get("epoch") else None
    except InputError as error:
        comment = next(each for each in _COMMENT.finditer(text) if "epoch" in each[1].lower())
        line = text.count("\n", 0, comment.start()) + 1
        raise error.at(path, line) from None
    epochs_s = [gps_seconds(row.time("epoch")) if row.has("epoch") else common_s for row in rows]
    dated_s = [each for each in epochs_s if each is not None]
    if dated_s and None in epochs_s:
        raise rows[epochs_s.index(None)].error("the epoch is missing. Give one in every row, or in none for a pattern.")

    if not dated_s and any(row.has("raan_deg") for row in rows):
        notes += (
            Note(
                "without an epoch, raan_deg is taken as the node's Earth-fixed longitude at the start.",
                "raan-without-epoch",
            ),
        )
    description = header.get("description", "a table of orbital elements")
    source = Source(
        path,
        is_pattern=not dated_s,
        epoch=utc_from_gps(max(dated_s)) if dated_s else None,
        description=f"{description} ({header['source']})" if "source" in header else description,
        stand_in=header.get("stand_in") or None,
        notes=notes,
        signals_known=header.get("signals", "").casefold() != "unknown",
    )
    satellites: dict[str, Satellite] = {}
    for row, epoch_s in zip(rows, epochs_s, strict=True):
        if (name := rinex_name(row.text("satellite"))) is None:
            cause = f"{quoted(row.text('satellite'))} is not a satellite's name"
            raise row.error(f"{cause}. Write it as in RINEX, like G07 or E12; other names go in a column `slot`.")
        slot = row.text("slot").removeprefix("'") if row.has("slot") else None
        if name in satellites:
            raise row.error(f"{name} is given twice")
        try:
            orbit = check_elements(_orbit(row, epoch_s, at_gps_s or 0.0), name)
            record = Record(orbit, orbit.epoch_gps_s, _healthy(row), path=path, line=row.line)
        except InputError as error:
            raise error.at(path, row.line) from None
        satellites[name] = Satellite(name, (record,), source, slot, signals=bands_in(row), block=block_in(row))
    return reading(source, satellites.values())


def _healthy(row: Row) -> bool:
    if row.has("health"):
        raise row.error("a health of 0 is good in GPS and bad in GLONASS. Name the column `healthy`: true or false.")
    return "healthy" not in row.cells or _TRUTH[choose("value of healthy", row.text("healthy"), _TRUTH)]


def _one_of(row: Row, *columns: str) -> tuple[str, float]:
    given = [column for column in columns if row.has(column)]
    if len(given) != 1:
        raise row.error(f"give {'only ' if given else ''}one of {', '.join(given or columns)}")
    return given[0], row.number(given[0])


def _orbit(row: Row, epoch_s: float | None, at_gps_s: float) -> KeplerOrbit:
    def optional(column: str) -> float:
        return row.number(column) if row.has(column) else 0.0

    column, size = _one_of(row, "semi_major_axis_m", "semi_major_axis_km", "altitude_km")
    axis_m = size if column.endswith("_m") else size * 1e3
    if column == "altitude_km":
        axis_m += EARTH_RADIUS_M
    column, node_deg = _one_of(row, "node_longitude_deg", "raan_deg")
    node_rad = math.radians(node_deg)
    if column == "raan_deg" and epoch_s is not None:
        node_rad -= float(sidereal_angle_rad(np.array([epoch_s]))[0])
    eccentricity = row.number("eccentricity", 0, 0.9) if row.has("eccentricity") else 0.0
    perigee_rad = math.radians(optional("perigee_deg"))
    column, anomaly_deg = _one_of(row, "mean_anomaly_deg", "argument_of_latitude_deg")
    anomaly_rad = math.radians(anomaly_deg)
    if column == "argument_of_latitude_deg":
        anomaly_rad = mean_anomaly_rad(anomaly_rad - perigee_rad, eccentricity)
    return KeplerOrbit(
        epoch_gps_s=at_gps_s if epoch_s is None else epoch_s,
        semi_major_axis_m=axis_m,
        eccentricity=eccentricity,
        inclination_rad=math.radians(row.number("inclination_deg", -10, 180)),
        node_longitude_rad=node_rad,
        perigee_rad=perigee_rad,
        mean_anomaly_rad=anomaly_rad,
        node_rate_rad_s=math.radians(optional("node_rate_deg_day")) / DAY_S,
        perigee_rate_rad_s=math.radians(optional("perigee_rate_deg_day")) / DAY_S,
        mean_motion_offset_rad_s=math.radians(optional("mean_motion_offset_deg_day")) / DAY_S,
    )
