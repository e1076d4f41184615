"""YUMA almanacs: labelled values in radians."""

import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field

from ...inputs import InputError
from ...inputs.errors import quoted
from ...orbits import KeplerOrbit
from ...orbits.orbit import EARTH_RATE_RAD_S
from ...orbits.timescales import WEEK_S
from .common import (
    GPS_LEAD_S,
    LAST_WEEK,
    MAX_RECORDS,
    Reading,
    almanac,
    almanac_record,
    full_week,
    located,
    number,
    whole,
)

LABELS = (
    "ID",
    "Health",
    "Eccentricity",
    "Time of Applicability(s)",
    "Orbital Inclination(rad)",
    "Rate of Right Ascen(r/s)",
    "SQRT(A)  (m 1/2)",
    "Right Ascen at Week(rad)",
    "Argument of Perigee(rad)",
    "Mean Anom(rad)",
    "Af0(s)",
    "Af1(s/s)",
    "week",
)
_KEYS = ("id", "health", "ecc", "time", "orbitalinc", "rateof", "sqrt", "rightasc", "arg", "mean", "af0", "af1", "week")
_LABEL: dict[str, str] = dict(zip(_KEYS, LABELS, strict=True))
# Each system's first and last ID, and what to subtract for its RINEX number. GLONASS, Galileo and BeiDou are as in
# Stanford's MAAST; SBAS and QZSS are their PRNs.
_IDS = {
    "G": (1, 63, 0),
    "R": (38, 74, 37),
    "E": (75, 119, 74),
    "S": (120, 158, 100),
    "C": (174, 236, 173),
    "J": (193, 202, 192),
}


@dataclass
class _Block:
    line: int
    banner_week: str | None = None
    values: dict[str, tuple[str, int]] = field(default_factory=dict)


def recognises(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]{0,40}(\*{1,40} *week +\d+ +almanac|time of applicability.{0,9}:)", text[:5000]))


def name_of(identity: int, orbit: KeplerOrbit, others: Container[int | None]) -> str | None:
    """The RINEX name of an ID. Where two systems share IDs, the orbit and the rest of the file decide."""
    systems = {system for system, (first, last, _) in _IDS.items() if first <= identity <= last}
    if systems == {"G", "R"}:
        systems = {"R" if abs(orbit.semi_major_axis_m - 25_510e3) < 500e3 else "G"}
    if systems == {"C", "J"}:
        beidou = orbit.semi_major_axis_m < 40_000e3 or any(each in others for each in range(174, 193))
        # QZSS flies its inclined orbits at an eccentricity of 0.075, and BeiDou its own at under 0.02.
        systems = {"C" if beidou and orbit.eccentricity < 0.05 else "J"}
    return next((f"{system}{identity - _IDS[system][2]:02}" for system in systems), None)


def number_of(name: str) -> int | None:
    first, last, offset = _IDS.get(name[0], (1, 0, 0))
    return identity if first <= (identity := int(name[1:]) + offset) <= last else None


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    blocks = _blocks(text, path)
    parsed = [_values(block, path) for block in blocks]
    usual_week = Counter(each["week"] for each in parsed).most_common(1)[0][0]
    identities = {int(each["id"]) for each in parsed}
    found = []
    for block, value in zip(blocks, parsed, strict=True):
        week, (written, line) = int(value["week"]), block.values["week"]
        banner = block.banner_week or ""
        if not (banner and (int(banner) - week) % 1024 == 0):
            astray = (week - usual_week + 1) % 1024 > 2
            if astray or (block is blocks[-1] and banner.startswith(written)):
                raise InputError(f"week {week} is at odds with the rest: the file is cut or garbled", path, line)
        orbit = KeplerOrbit(
            epoch_gps_s=full_week(week, value["time"], at_gps_s) * WEEK_S + value["time"],
            semi_major_axis_m=value["sqrt"] ** 2,
            eccentricity=value["ecc"],
            inclination_rad=value["orbitalinc"],
            # Whatever its label says, the node is the longitude at the start of the week.
            node_longitude_rad=value["rightasc"] - EARTH_RATE_RAD_S * value["time"],
            node_rate_rad_s=value["rateof"],
            perigee_rad=value["arg"],
            mean_anomaly_rad=value["mean"],
        )
        if (name := name_of(int(value["id"]), orbit, identities)) is None:
            raise InputError(f"ID {value['id']:.0f} belongs to no system", path, block.values["id"][1])
        found.append((name, almanac_record(orbit, name, value["health"] == 0, path, block.line, GPS_LEAD_S)))
    return almanac(path, "a YUMA almanac", found, complete=True)


def _blocks(text: str, path: str) -> list[_Block]:
    blocks: list[_Block] = []
    for line, content in enumerate(text.split("\n"), 1):
        if not (content := content.strip()) or content.startswith("#"):
            continue
        label, colon, value = content.partition(":")
        label = re.sub("[^a-z0-9]", "", label[:80].lower())
        key = next((each for each in _KEYS if label.startswith(each)), None) if colon else None
        if content.startswith("*"):
            week = re.search(r"(?i)week +(\d{1,5})\b", content[:200])
            if not blocks or blocks[-1].values:
                blocks.append(_Block(line))
            blocks[-1].banner_week = week[1] if week else blocks[-1].banner_week
        elif key is not None and (blocks or key == "id"):
            if not blocks or (key == "id" and blocks[-1].values):
                blocks.append(_Block(line))
            if key in blocks[-1].values:
                raise InputError(f"{_LABEL[key]} is given twice for one satellite", path, line)
            blocks[-1].values[key] = value.strip(), line
        elif blocks:
            raise InputError(f"{quoted(content)} is no line of a YUMA almanac: the file is cut or garbled", path, line)
        if len(blocks) > MAX_RECORDS:
            raise InputError(f"more than the limit of {MAX_RECORDS:,} records", path, line)
    if not blocks:
        raise InputError("this YUMA almanac has no line `ID:`", path)
    return blocks


def _values(block: _Block, path: str) -> dict[str, float]:
    if missing := [label for key, label in _LABEL.items() if key not in block.values and not key.startswith("af")]:
        raise InputError(
            f"the record that starts here lacks {missing[0]}: the file is cut or garbled", path, block.line
        )
    wholes = {"id": (1, 999), "health": (0, 999), "week": (0, LAST_WEEK - 2)}
    bounds = {"time": (0, WEEK_S), "sqrt": (0, 1e5)}
    values = {}
    for key, (text, line) in block.values.items():
        with located(path, line):
            if key in wholes:
                values[key] = whole(text, _LABEL[key], *wholes[key])
            else:
                values[key] = number(text.replace(",", "."), _LABEL[key], *bounds.get(key, ()))
    return values
