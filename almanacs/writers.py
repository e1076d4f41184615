"""Constellations written as a table of elements, or as YUMA."""

import csv
import io
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..inputs import InputError, warn, write_atomically
from ..inputs.errors import PathLike, quoted
from ..inputs.words import listed
from ..orbits import KeplerOrbit, utc_from_gps
from ..orbits.kepler import two_body_motion_rad_s
from ..orbits.orbit import EARTH_RATE_RAD_S
from ..orbits.timescales import DAY_S, WEEK_S
from .constellation import Constellation
from .load import is_builtin
from .readers import gps_style, yuma
from .readers.systems import Shape
from .records import Satellite
from .signals import ALL_BANDS, BANDS, OF_SYSTEM


def write_elements(
    constellation: Constellation, path: PathLike, header: Mapping[str, str] | None = None, *, overwrite: bool = False
) -> Path:
    """Write a CSV of Keplerian elements, with no epoch if every satellite belongs to a pattern.

    `header` becomes `# key: value` lines, of which `description`, `source` and `stand_in` are read back. Without
    it they come from the constellation's sources, so that a stand-in stays labelled.

    Args:
        constellation: Satellites that each have one set of Keplerian elements.
        path: The file to write.
        header: The labels, as described above.
        overwrite: Whether an existing file may be replaced.

    Examples:
        >>> from gnssavail.almanacs import load_constellation
        >>> path = write_elements(load_constellation("gps-24:A", at="2025-03-01"), "plane.csv")
        >>> [each.slot for each in load_constellation(path, at="2030-01-01").satellites]
        ['A1', 'A2', 'A3', 'A4']
    """
    _check(constellation)
    if header is None:
        sources = constellation.sources
        header = {
            "description": "; ".join(f"{_short_name(each.name)}: {each.description}" for each in sources),
            "stand_in": " ".join(each.stand_in for each in sources if each.stand_in),
        }
    if any(each.origin.is_pattern and each.signals is None for each in constellation.satellites):
        header = {**header, "signals": "unknown"}
    text = io.StringIO()
    for key, value in header.items():
        if not re.fullmatch("[A-Za-z_ -]{1,40}", key) or key.strip().lower() == "epoch":
            raise InputError(
                f"a header's key must be a few words other than 'epoch', not {quoted(key)}", kind="not-writable"
            )
        # A spreadsheet splits the line at its separators, and must find no formula after one.
        value = re.sub(r"(?<=[,;])(?=[\"=+@-])", " ", " ".join(str(value).split()))
        text.write(f"# {key}: {value}\n" if value else "")

    dated = not all(each.origin.is_pattern for each in constellation.satellites)
    rows = []
    for satellite in constellation.satellites:
        orbit, slot = satellite.elements, satellite.slot or ""
        rows.append(
            {
                "satellite": satellite.name,
                "slot": f"'{slot}" if slot.startswith(("=", "+", "-", "@")) else slot,
                "semi_major_axis_m": _number(orbit.semi_major_axis_m),
                "eccentricity": _number(orbit.eccentricity),
                "inclination_deg": _number(math.degrees(orbit.inclination_rad)),
                "node_longitude_deg": _number(math.degrees(orbit.node_longitude_rad) % 360),
                "perigee_deg": _number(math.degrees(orbit.perigee_rad) % 360),
                "mean_anomaly_deg": _number(math.degrees(orbit.mean_anomaly_rad) % 360),
                "node_rate_deg_day": _number(math.degrees(orbit.node_rate_rad_s) * DAY_S),
                "perigee_rate_deg_day": _number(math.degrees(orbit.perigee_rate_rad_s) * DAY_S),
                "mean_motion_offset_deg_day": _number(math.degrees(orbit.mean_motion_offset_rad_s) * DAY_S),
                "healthy": "false" if satellite.records[0].healthy is False else "true",
                "signals": _signals(satellite, dated, header.get("signals") == "unknown"),
                "epoch": utc_from_gps(orbit.epoch_gps_s).isoformat().replace("+00:00", "Z") if dated else "",
            }
        )
    unsaid = {"slot": "", "signals": "", "epoch": "", "healthy": "true"} | {
        name: "0" for name in rows[0] if name.endswith("_day")
    }
    columns = [name for name in rows[0] if any(row[name] != unsaid.get(name) for row in rows)]
    table = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    table.writeheader()
    table.writerows(rows)
    return write_atomically(path, text.getvalue(), overwrite=overwrite)


def write_yuma(constellation: Constellation, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a YUMA almanac with the full week, numbered as Stanford's MAAST numbers other systems than GPS.

    A pattern is written as it stands at the time that it was loaded for. YUMA has no place for slots.

    Args:
        constellation: Satellites that each have one set of Keplerian elements.
        path: The file to write.
        overwrite: Whether an existing file may be replaced.

    Examples:
        >>> from gnssavail.almanacs import load_constellation
        >>> path = write_yuma(load_constellation("gps-24", at="2025-03-01"), "made-up.alm")
        >>> len(load_constellation(path, at="2025-03-01"))
        24
    """
    _check(constellation)
    orbits = {each.name: _two_body(each) for each in constellation.satellites}
    numbers = {name: gps_style.number_of(name) for name in orbits}
    for name, number in numbers.items():
        shape = Shape(orbits[name].semi_major_axis_m, orbits[name].eccentricity, orbits[name].inclination_rad)
        if number is None or gps_style.name_of(number, shape, numbers.values()) != name:
            raise InputError(
                f"YUMA has no ID that would read back as {name} in this orbit. Write elements instead.",
                kind="not-writable",
            )
    blocks = []
    for satellite in constellation.satellites:
        orbit, number = orbits[satellite.name], numbers[satellite.name]
        week, seconds = divmod(orbit.epoch_gps_s, WEEK_S)
        values = (
            f"{number:02}",
            "063" if satellite.records[0].healthy is False else "000",
            f"{orbit.eccentricity:.12E}",
            f"{seconds:.6f}",
            f"{orbit.inclination_rad:.12f}",
            f"{orbit.node_rate_rad_s:.12E}",
            f"{math.sqrt(orbit.semi_major_axis_m):.10f}",
            f"{math.remainder(orbit.node_longitude_rad + EARTH_RATE_RAD_S * seconds, math.tau):.12E}",
            f"{math.remainder(orbit.perigee_rad, math.tau):.12f}",
            f"{math.remainder(orbit.mean_anomaly_rad, math.tau):.12E}",
            "0.0000000000E+00",
            "0.0000000000E+00",
            f"{week:.0f}",
        )
        lines = (
            f"{label + ':':<27}{'' if value[0] == '-' else ' '}{value}\n"
            for label, value in zip(yuma.LABELS, values, strict=True)
        )
        blocks.append(f"******** Week {week:.0f} almanac for PRN-{number:02} ********\n{''.join(lines)}\n")
    if lacking := [each.name for each in constellation.satellites if each.signals and "L5" not in each.signals]:
        cause = f"YUMA has no place to say that these satellites lack L5: {listed(lacking)}. Elements keep that."
        warn(cause, kind="not-written", subject=", ".join(lacking))
    for source in constellation.sources:
        if source.stand_in:
            warn(f"YUMA has no place for this label of {source.name}: {source.stand_in}", kind="not-written")
    return write_atomically(path, "".join(blocks), overwrite=overwrite)


def _two_body(satellite: Satellite) -> KeplerOrbit:
    """The orbit with its mean motion held by the axis alone, which moves one of Galileo's by a metre or two."""
    orbit = satellite.elements
    ratio = 1 + orbit.mean_motion_offset_rad_s / two_body_motion_rad_s(orbit.semi_major_axis_m)
    if orbit.perigee_rate_rad_s or abs(ratio - 1) > 1e-6:
        cause = f"YUMA cannot hold the drifting perigee and mean motion of {satellite.name} from {satellite.source}"
        raise InputError(f"{cause}. Write elements instead.", kind="not-writable")
    return replace(orbit, semi_major_axis_m=orbit.semi_major_axis_m / ratio ** (2 / 3), mean_motion_offset_rad_s=0.0)


def _signals(satellite: Satellite, dated: bool, signals_unknown: bool) -> str:
    """The bands, unless they are those that the satellite would be read back with anyway."""
    usual = OF_SYSTEM.get(satellite.system) if dated or signals_unknown else ALL_BANDS
    return "" if satellite.signals == usual else " ".join(each for each in BANDS if each in (satellite.signals or ()))


def _check(constellation: Constellation) -> None:
    if not len(constellation):
        raise InputError("the constellation has no satellites to write", kind="not-writable")
    if constellation.outages:
        warn("Outage notices are not written to an orbit file.", kind="not-written")


def _number(value: float) -> str:
    """Fifteen digits hold a position to micrometres, and drop the noise of the conversion to degrees."""
    return f"{value + 0.0:.15g}"


def _short_name(source: str) -> str:
    return source if is_builtin(source) else Path(source).name
