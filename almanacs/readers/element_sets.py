"""What TLEs and OMMs share: finding a satellite's name, and making satellites of element sets."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from ...inputs import InputError
from ...inputs.errors import quoted
from ...inputs.words import counted, listed
from ...orbits import utc_from_gps
from ...orbits.orbit import MU_M3_S2
from ...orbits.sgp import Sgp4Orbit
from ...orbits.timescales import DAY_S
from ..constellation import MAX_SATELLITES
from ..names import rinex_name
from ..records import Note, Record, Source, Unfit
from ..satellite import Satellite
from ..signals import BEIDOU_WITHOUT_B2A, Bands, of_gps_block
from .common import MAX_RADIUS_M, MIN_RADIUS_M, Reading, reading
from .damage import SkippedRecords

# Sets of satellites in service are renewed every day or two. One that lags often hides a manoeuvre.
STALE_DAYS = 5
_SYSTEM_WORDS = (
    ("J", r"\bQZS|MICHIBIKI"),
    ("S", r"WAAS|EGNOS|MSAS|GAGAN|SDCM|SBAS|KASS|SOUTHPAN"),
    ("G", r"\bGPS\b|NAVSTAR"),
    ("E", r"GALILEO|\bGSAT ?0\d{3}"),
    ("C", r"BEIDOU|COMPASS"),
    ("I", r"IRNSS|NAVIC|\bNVS-"),
    ("R", r"GLONASS"),
)
# For a set without a telling name: revolutions a day, and inclination in degrees.
_SYSTEM_ORBITS = {"G": (2.0056, 55), "R": (2.1310, 64.8), "E": (1.7047, 56), "C": (1.8623, 55), "S": (1.0027, 0)}
# The revolutions a day that each system's satellites in service make.
_IN_SERVICE = {letter: (usual,) for letter, (usual, _) in _SYSTEM_ORBITS.items()}
_IN_SERVICE |= {"C": (1.8623, 1.0027), "J": (1.0027,), "I": (1.0027,)}


@dataclass(frozen=True)
class ElementSet:
    title: str
    catalogue: int
    orbit: Sgp4Orbit
    line: int | None


def identify(title: str, orbit: Sgp4Orbit) -> tuple[str, str | None]:
    """The system's letter, and the RINEX name if the title gives one. `GALILEO 5` and `(730)` are serial numbers."""
    title = title.upper().partition("#")[0].strip()[:200]
    if re.fullmatch(r"[A-Z]\d\d|1\d\d", title) and (name := rinex_name(title)):
        return name[0], name
    system = next((letter for letter, words in _SYSTEM_WORDS if re.search(words, title)), None)
    revolutions = orbit.mean_motion_rad_min * 1440 / math.tau
    for letter, (usual, inclination_deg) in _SYSTEM_ORBITS.items():
        near = abs(math.degrees(orbit.inclination_rad) - inclination_deg) < (15 if letter == "S" else 5)
        if system is None and near and abs(revolutions - usual) < 0.01 and orbit.eccentricity < 0.05:
            system = letter
    if system is None and re.fullmatch(r"[GRECJ]\d\d[A-Z]", title):
        system = title[0]
    if match := re.search(r"PRN ?([GRECJIS]?)(\d{1,3})\b|\(([GRECJI])(\d\d)\)", title):
        letter, prn = match[1] or match[3], int(match[2] or match[4])
        if not letter and system == "J" and 183 <= prn <= 191:
            prn += 10  # The PRN of the augmentation signal is ten below that of the ranging one.
        name = rinex_name(f"{letter or (system if prn < 100 and system else '')}{prn}")
        if name and system in (None, name[0]):
            return name[0], name
    return system or "L", None


def is_on_station(system: str, orbit: Sgp4Orbit) -> bool:
    """A catalogue lists a satellite from its launch, while it is in a transfer orbit, and after it has been raised."""
    if system not in _IN_SERVICE:
        return True
    revolutions = orbit.mean_motion_rad_min * 1440 / math.tau
    # QZSS flies the most eccentric orbits that are in service, at 0.075.
    return orbit.eccentricity < 0.1 and any(abs(revolutions - usual) < 0.01 for usual in _IN_SERVICE[system])


def names_a_system(title: str) -> bool:
    return any(re.search(words, title.upper()) for _, words in _SYSTEM_WORDS) or "COSMOS" in title.upper()


def signals_of(title: str, system: str, orbit: Sgp4Orbit) -> Bands | None:
    """The bands, if the title gives the satellite's block or generation, as `GPS BIIR-2` and `BEIDOU-3 M1` do."""
    if system == "G" and (block := re.search(r"\bGPS[ -]*B?(I{1,3}(?:R-?M|[ARF])?)\b", title.upper())):
        return of_gps_block(block[1])
    if system == "C" and (generation := re.search(r"BEIDOU(?:-(2|3)\b| \d\d?\b(?! [MGI]))", title.upper())):
        if generation[1] != "3":
            # Numbers from 17 to 21 are test satellites of the third generation.
            return None if re.search(r"BEIDOU (1[7-9]|2[01])\b", title.upper()) else BEIDOU_WITHOUT_B2A
        # The third generation's GEOs send B2a only as an augmentation signal.
        return BEIDOU_WITHOUT_B2A if orbit.inclination_rad < math.radians(15) else BEIDOU_WITHOUT_B2A | {"L5"}
    return None


def as_reading(
    sets: Sequence[ElementSet], skipped: SkippedRecords, description: str, notes: Sequence[Note] = ()
) -> Reading:
    path = skipped.path
    by_craft: dict[int, list[ElementSet]] = defaultdict(list)
    for each in sets:
        with skipped.reading(each.line, each.title[:30] or None):
            _check(each, path)
            by_craft[each.catalogue].append(each)
    notes = [*skipped.notes(sum(map(len, by_craft.values()))), *notes]
    if not 1 <= len(by_craft) <= MAX_SATELLITES:
        raise InputError(f"it holds {len(by_craft):,} satellites; from 1 to {MAX_SATELLITES:,} are allowed", path)
    latest = {number: max(group, key=lambda one: one.orbit.epoch_gps_s) for number, group in by_craft.items()}
    epoch_s = median_low(each.orbit.epoch_gps_s for each in latest.values())
    identities = {number: identify(each.title, each.orbit) for number, each in latest.items()}

    # Only one spacecraft at a time can send a PRN: the one launched last, once it is in place.
    in_place = {number for number, (system, _) in identities.items() if is_on_station(system, latest[number].orbit)}
    by_claim = sorted(identities, key=lambda number: (number in in_place, number))
    owners = {name: number for number in by_claim if (name := identities[number][1])}
    ousted = {number: name for number, (_, name) in identities.items() if name and owners[name] != number}
    for number, name in ousted.items():
        cause = f"catalogue numbers {number} and {owners[name]} both claim {name}; {number} is not used."
        notes.append(Note(cause, "prn-claimed-twice", [name]))
    lag_days = {number: (epoch_s - each.orbit.epoch_gps_s) / DAY_S for number, each in latest.items()}
    if stale := [f"{identities[n][1] or n} ({days:.0f} days)" for n, days in lag_days.items() if days > STALE_DAYS]:
        cause = f"these sets are older than the rest, and may have missed a manoeuvre: {listed(stale)}."
        notes.append(Note(cause, "stale-element-set", (each.split()[0] for each in stale), doubt=True))
    strangers = [
        quoted(each.title or number)
        for number, each in latest.items()
        if identities[number] == ("L", None) or (identities[number] == ("S", None) and "PRN" not in each.title.upper())
    ]
    if strangers:
        cause = f"{counted(len(strangers), 'object')} not known to send a navigation signal, yet used"
        notes.append(Note(f"{cause}: {listed(strangers, 4)}.", "unknown-object", strangers, doubt=True))

    source = Source(path, epoch=utc_from_gps(epoch_s), description=description, notes=tuple(notes))
    satellites = []
    for index, (number, group) in enumerate(by_craft.items()):
        system, name = identities[number]
        name, health = (None, False) if number in ousted else (name, None)
        records = tuple(_record(one, system, health, path) for one in group)
        signals = signals_of(latest[number].title, system, latest[number].orbit)
        ours = f"{system}{1000 + index}"
        satellites.append(Satellite(name or ours, records, source, str(number), name is not None, signals))
    return reading(source, satellites)


def _record(each: ElementSet, system: str, healthy: bool | None, path: str) -> Record:
    record = Record(each.orbit, each.orbit.epoch_gps_s, healthy, path=path, line=each.line)
    return record if is_on_station(system, each.orbit) else replace(record, healthy=False, unfit=Unfit.OFF_STATION)


def _check(each: ElementSet, path: str) -> None:
    orbit = each.orbit
    axis_m = (MU_M3_S2 / max(orbit.mean_motion_rad_min / 60, 1e-9) ** 2) ** (1 / 3)
    possible = axis_m * (1 - orbit.eccentricity) >= MIN_RADIUS_M and axis_m <= MAX_RADIUS_M
    if not (
        possible
        and orbit.inclination_rad <= math.pi
        and np.isfinite(orbit.positions_m(np.array([orbit.epoch_gps_s]))).all()
    ):
        raise InputError(f"catalogue number {each.catalogue} has no orbit that SGP4 can follow", path, each.line)
