"""A satellite, what its sources say of it, and which of its records holds at each time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import Enum, IntEnum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..inputs import InputError, InputWarning
from ..inputs.errors import quoted
from ..orbits import KeplerOrbit, Orbit
from ..orbits.orbit import EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M, ArrayOrbit, NoOrbit, PiecewiseOrbit
from ..orbits.sgp import Sgp4Orbit
from ..orbits.timescales import DAY_S
from .names import rinex_name
from .signals import ALL_BANDS, OF_SYSTEM, block_of_svn

MATCHABLE_DAYS = 30
"""Over a longer time, orbits drift and PRNs pass to other spacecraft, so two files' satellites cannot be matched."""


class Note(str):
    """The text of a warning about a source, with the warning's fields. It is kept until the source is used."""

    kind: str
    line: int | None
    subject: str | None
    doubt: bool

    def __new__(
        cls, cause: str, kind: str = "other", names: Iterable[str] = (), line: int | None = None, doubt: bool = False
    ) -> Self:
        note = super().__new__(cls, cause)
        note.kind, note.line, note.doubt = kind, line, doubt
        note.subject = ", ".join(dict.fromkeys(names)) or None
        return note

    @classmethod
    def of(cls, text: str) -> "Note":
        return text if isinstance(text, Note) else cls(text)

    def warning(self, file: str) -> InputWarning:
        return InputWarning(str(self), file, self.line, kind=self.kind, subject=self.subject, doubt=self.doubt)


@dataclass(frozen=True)
class Source:
    """A built-in or a file that satellites came from."""

    name: str
    """The built-in name or the path, as it was given."""
    is_pattern: bool = False
    """A pattern has no date: its elements hold at whatever time it is loaded for."""
    epoch: datetime | None = None
    """An almanac's reference time, or where ephemerides begin. None for a pattern."""
    description: str = ""
    stand_in: str | None = None
    """What this stands in for, if it is not the real thing."""
    klobuchar: tuple[float, ...] | None = None
    """GPS's broadcast ionosphere, α0 to α3 and then β0 to β3, if the file has it."""
    notes: tuple[str, ...] = ()
    """What the user should know about how it was read, such as records that were dropped."""
    signals_known: bool = True
    """False for a pattern that stands for real satellites, which need not send every band."""


class Grade(IntEnum):
    """Where records overlap, the highest grade gives the position."""

    ALMANAC = 0
    BROADCAST = 1
    PRECISE = 2


class Unfit(Enum):
    """Why a record keeps its satellite out: the warning's kind, and its words."""

    UNHEALTHY = "unhealthy", "marked unhealthy"
    HEALTH_UNKNOWN = "health-unknown", "because the file says that the health is not known"
    INACCURATE = "poor-accuracy", "because the broadcast accuracy (URA) says not to use it"
    OFF_STATION = "off-station", "far from the orbits of the system, as after a launch or in retirement"


class Jump(NamedTuple):
    """How an almanac differs from the one before it, beyond what their ages explain."""

    earlier_epoch_gps_s: float
    apart_m: float


@dataclass(frozen=True)
class Record:
    """One orbit, with the closed span of GPS seconds in which it may be used."""

    orbit: Orbit
    epoch_gps_s: float
    healthy: bool | None = True
    """None if the format has no health."""
    first_gps_s: float = -math.inf
    last_gps_s: float = math.inf
    grade: Grade = Grade.ALMANAC
    issued_gps_s: float | None = None
    """When its health became known, if not at the epoch."""
    message: str = ""
    """Health is followed apart for each kind of message, since each reports on its own signals."""
    path: str = ""
    line: int | None = None
    unfit: Unfit = Unfit.UNHEALTHY
    """Why it may not be used, if `healthy` is false."""
    ura_m: float = 0.0
    """Its broadcast accuracy, or 0 if the format has none or the satellite claims its system's best."""
    after_manoeuvre: bool = False
    """Whether precise orbits flag a manoeuvre just before its first epoch."""
    svn: int | None = None
    """GPS's space vehicle number, which stays with a spacecraft while PRNs move, if the format gives it."""
    iode: int | None = None
    """The issue of data of a Keplerian ephemeris, by which SBAS corrections name the one that they are for."""
    jump: Jump | None = None

    @property
    def has_orbit(self) -> bool:
        return not isinstance(self.orbit, NoOrbit)

    def kept_from(self, epochs_gps_s: Sequence[float]) -> "Record":
        """This record, reaching only half-way to the epochs of full almanacs that do not list its satellite."""
        halves_s = [(self.epoch_gps_s + each) / 2 for each in epochs_gps_s]
        first_s = max([self.first_gps_s, *(each for each in halves_s if each < self.epoch_gps_s)])
        last_s = min([self.last_gps_s, *(each for each in halves_s if each > self.epoch_gps_s)])
        return replace(self, first_gps_s=first_s, last_gps_s=last_s)

    def without_orbit(self) -> "Record":
        """What is left when its orbit cannot be believed: bad health still counts, and good health does not."""
        return replace(self, orbit=NoOrbit(), healthy=False if self.healthy is False else None)


class Schedule:
    """The record in force and the health, as step functions of time.

    The position comes from the valid record of the highest grade with the nearest epoch. The satellite is healthy
    only if that record and the latest one issued of each message all say so: no healthy record outlives bad news.
    """

    orbit: Orbit

    def __init__(self, records: Sequence[Record]) -> None:
        only = records[0]
        if len(records) == 1 and only.has_orbit and (only.first_gps_s, only.last_gps_s) == (-math.inf, math.inf):
            # Patterns and catalogues have thousands of such satellites.
            self._edges_s, self._choice = np.array([-math.inf]), np.zeros(1, int)
            self._healthy, self.orbit = np.array([only.healthy is not False]), only.orbit
        else:
            self._piece_together(records)

    def _piece_together(self, records: Sequence[Record]) -> None:
        epoch_s = np.array([record.epoch_gps_s for record in records])
        first_s = np.array([record.first_gps_s for record in records])
        after_s = np.nextafter([record.last_gps_s for record in records], math.inf)
        issued_s = np.array([each.epoch_gps_s if each.issued_gps_s is None else each.issued_gps_s for each in records])
        grade = np.array([record.grade for record in records])
        sick = np.array([record.healthy is False for record in records])
        flies = np.array([record.has_orbit for record in records])

        parts = [[-math.inf], first_s, after_s, issued_s]
        for each in np.unique(grade):
            epochs_s = np.unique(epoch_s[flies & (grade == each)])
            parts.append((epochs_s[1:] + epochs_s[:-1]) / 2)
        edges_s = np.unique(np.concatenate(parts))
        edges_s = edges_s[edges_s < math.inf]
        probes_s = np.concatenate([edges_s[1:2] - 1, edges_s[1:]])

        # Later records overwrite earlier ones on a tie, so bad health goes last among equal epochs.
        choice, distance_s = np.full(len(edges_s), -1), np.full(len(edges_s), math.inf)
        low, high = np.searchsorted(edges_s, first_s), np.searchsorted(edges_s, after_s)
        for each in np.unique(grade):
            distance_s[:] = math.inf
            order = np.lexsort((issued_s, sick, epoch_s))
            for index in order[flies[order] & (grade[order] == each)].tolist():
                span = slice(low[index], high[index])
                away_s = np.abs(probes_s[span] - epoch_s[index])
                nearer = away_s <= distance_s[span]
                choice[span][nearer], distance_s[span][nearer] = index, away_s[nearer]

        healthy = (choice >= 0) & ~sick[choice]
        for message in {record.message for record in records if record.healthy is False}:
            told = np.array([record.message == message and record.healthy is not None for record in records])
            order = np.lexsort((sick, issued_s))
            order = order[told[order]]
            latest = np.searchsorted(issued_s[order], edges_s, side="right") - 1
            healthy &= ~sick[order[np.maximum(latest, 0)]]

        self._edges_s, self._choice, self._healthy = edges_s, choice, healthy
        whole = len(records) == 1 and (choice == 0).all()
        orbits = [record.orbit for record in records]
        self.orbit = orbits[0] if whole else PiecewiseOrbit(orbits, edges_s, choice)

    @property
    def edges_gps_s(self) -> np.ndarray:
        """When the record in force or the health can change. The first is minus infinity."""
        return self._edges_s

    def chosen(self, gps_s: np.ndarray) -> np.ndarray:
        """The index of the record in force at each time, or −1."""
        return self._choice[np.searchsorted(self._edges_s, gps_s, side="right") - 1]

    def healthy(self, gps_s: np.ndarray) -> np.ndarray:
        """False also where no record is valid."""
        if len(self._edges_s) == 1:
            return np.full(len(gps_s), self._healthy[0])
        return self._healthy[np.searchsorted(self._edges_s, gps_s, side="right") - 1]


@dataclass(frozen=True)
class Satellite:
    """A satellite with its orbit and health over time. Build your own with `Satellite.from_orbit`."""

    name: str
    """As in RINEX, such as `G07`."""
    records: tuple[Record, ...] = field(repr=False)
    origin: Source = field(repr=False)
    """The first source that gave it."""
    slot: str | None = None
    """A second name: a pattern's slot, or the catalogue number of a TLE or an OMM."""
    numbered: bool = field(default=True, repr=False)
    """False if the source gives no number, so that the one in `name` is ours."""
    signals: frozenset[str] | None = field(default=None, repr=False)
    """The bands that it sends, such as L1 and L5, or None if its source does not say."""
    block: str | None = field(default=None, repr=False)
    """The generation of a GPS spacecraft, such as `IIR-M`, if its source says."""

    def __post_init__(self) -> None:
        if rinex_name(self.name) != self.name:
            raise InputError(
                f"{quoted(self.name)} is not a satellite's name. Write it as in RINEX, like G07 or E12.",
                kind="unknown-name",
            )
        if self.signals is None:
            ideal = self.origin.is_pattern and self.origin.signals_known
            object.__setattr__(self, "signals", ALL_BANDS if ideal else OF_SYSTEM.get(self.system))

    @classmethod
    def from_orbit(cls, name: str, orbit: Orbit, slot: str | None = None) -> Self:
        """A satellite that is always healthy on this orbit, and sends every band.

        Args:
            name: A name as in RINEX, such as `G07`. Its letter gives the system.
            orbit: A `KeplerOrbit`, or any object whose `positions_m(gps_s)` gives Earth-fixed metres, [time, 3].
            slot: A second name for it.

        Examples:
            >>> orbit = KeplerOrbit(
            ...     epoch_gps_s=0, semi_major_axis_m=42_164e3, inclination_rad=0, node_longitude_rad=0,
            ...     mean_anomaly_rad=0,
            ... )
            >>> Satellite.from_orbit("S20", orbit).geostationary
            True
        """
        record = Record(orbit, getattr(orbit, "epoch_gps_s", 0.0))
        source = Source("custom", description="orbits given in Python")
        return cls(rinex_name(name) or name, (record,), source, slot, signals=ALL_BANDS)

    @property
    def system(self) -> str:
        return self.name[0]

    @property
    def source(self) -> str:
        """The built-in name or the path, as it was given."""
        return self.origin.name

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.records)

    @property
    def orbit(self) -> Orbit:
        """Its path, pieced together if it has several records."""
        return self.schedule.orbit

    @property
    def svns(self) -> set[int]:
        """The space vehicle numbers that its records give. Over months, one PRN can pass to a second spacecraft."""
        return {record.svn for record in self.records if record.svn}

    @property
    def has_unidentified_records(self) -> bool:
        """Whether its SVN is known only for some dates, as with a SEM almanac beside a YUMA of another year."""
        told_gps_s = np.array([record.epoch_gps_s for record in self.records if record.svn])
        if not told_gps_s.size:
            return False
        return any(np.abs(told_gps_s - each.epoch_gps_s).min() > MATCHABLE_DAYS * DAY_S for each in self.records)

    @property
    def blocks(self) -> set[str]:
        """The blocks of those spacecraft, as far as they are known."""
        return {block for block in (self.block, *map(block_of_svn, self.svns)) if block}

    def has_position(self, gps_s: np.ndarray) -> np.ndarray:
        """[time]: whether a record is valid and gives a position."""
        if self.always_propagates:
            return self.schedule.chosen(gps_s) >= 0
        if isinstance(self.orbit, Sgp4Orbit):
            return self.orbit.reaches(gps_s)
        return np.isfinite(self.orbit.positions_m(gps_s).sum(axis=1))

    @property
    def ever_healthy(self) -> bool:
        return any(record.healthy is not False for record in self.records)

    @property
    def ura_m(self) -> float:
        """The worst accuracy that its healthy records broadcast, or 0 if they give none, or the best there is."""
        return max((record.ura_m for record in self.records), default=0.0)

    @cached_property
    def always_propagates(self) -> bool:
        """Whether every valid record is sure to give a position. SGP4, for one, gives up when an orbit decays."""
        return all(_never_fails(record.orbit) for record in self.records if record.has_orbit)

    @cached_property
    def from_element_sets(self) -> bool:
        """Whether all that is known of it comes from TLEs or OMMs."""
        return all(isinstance(record.orbit, Sgp4Orbit) for record in self.records)

    @cached_property
    def geostationary(self) -> bool:
        """Whether it keeps station: at geostationary height, in a plane within 15° of the equator's."""
        if not (records := [record for record in self.records if record.has_orbit]):
            return self.system == "S"
        record = records[len(records) // 2]
        if abs(getattr(record.orbit, "semi_major_axis_m", GEOSTATIONARY_RADIUS_M) - GEOSTATIONARY_RADIUS_M) > 2e6:
            return False
        here_m, next_m = record.orbit.positions_m(record.epoch_gps_s + np.array([0.0, 1.0]))
        if abs(np.linalg.norm(here_m) - GEOSTATIONARY_RADIUS_M) > 1e6:
            return False
        pole = np.cross(here_m, next_m - here_m + np.cross([0, 0, EARTH_RATE_RAD_S], here_m))
        return bool(pole[2] > np.linalg.norm(pole) * math.cos(math.radians(15)))

    @property
    def elements(self) -> KeplerOrbit:
        """Its Keplerian elements, if one set describes it."""
        orbit = self.records[0].orbit
        if len(self.records) > 1 or type(orbit) is not KeplerOrbit:
            cause = f"{self.name} from {self.source} is not one set of Keplerian elements"
            raise InputError(f"{cause}. Use a built-in, one almanac or a CSV of elements.", kind="not-writable")
        return orbit

    def rephased(self, *, argument_deg: float = 0.0, node_deg: float = 0.0) -> Self:
        """A copy moved ahead along its orbit (in mean anomaly), and with its node moved east, by these angles."""
        old = self.elements
        orbit = replace(
            old,
            mean_anomaly_rad=old.mean_anomaly_rad + math.radians(argument_deg),
            node_longitude_rad=old.node_longitude_rad + math.radians(node_deg),
        )
        return replace(self, records=(replace(self.records[0], orbit=orbit),))


def _never_fails(orbit: Orbit) -> bool:
    if isinstance(orbit, Sgp4Orbit):  # No air reaches a round orbit at the heights of GNSS.
        return orbit.semi_major_axis_m > 20_000e3 and orbit.eccentricity < 0.2 and abs(orbit.bstar) < 1
    return isinstance(orbit, ArrayOrbit)
