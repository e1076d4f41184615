"""The answer to a prediction, and the tables of what it rests on: its files, notices, legs and points."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...almanacs import Constellation
from ...almanacs.records import Grade
from ...grids import Airport, Grid
from ...grids.grid import coordinate_name
from ...grids.routes.names import described
from ...grids.routes.route import Waypoint
from ...inputs import InputWarning, format_duration, format_time
from ...inputs.words import counted, listed
from ...orbits.timescales import DAY_S
from ..phases import nacp, nic
from ..result.assumptions import Line, assumptions
from ..result.manifest import SceneRecord
from ..scene.settings import RECEIVERS
from .outages import utc
from .paths import Flights, Paths, SiteWindows, phases_of

Status = Literal["CLEAR", "NOT CLEAR", "UNCONFIRMED"]

FLOWN = ("route", "diversion")
"""The kinds of check that move."""
DISCLAIMER = "This is not an approved flight-planning service. Do not use it to dispatch or navigate."

_TABLES = ("summary", "outages", "legs", "points", "sources", "notices", "notice_files")
_TIME = "datetime64[us, UTC]"


class _OnDemand:
    """A field that may be given as a function, which is called when the field is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        fields = vars(instance)
        if callable(fields[self._name]):
            fields[self._name] = fields[self._name]()
        return fields[self._name]

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self._name] = value


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """The verdict on a flight or on some airports, with its doubts and the tables behind it. Times are in UTC.

    `Predictor` makes it. The manual's page on prediction explains the tables' columns.

    Attributes:
        summary: A row for each site and phase, and for each speed at which a route was flown.
        outages: A row for each outage, timed to the second.
        samples: The satellites in view and the protection levels, a step apart. It is made when first read.
        legs: A row for each leg, or for each part of it that has its own phase. Empty unless there is a route.
        sources: The orbit files, with their ages in days.
        notices: The outage notices that fall between `start` and `end`.
        satellites: Those that the receiver may use, healthy or not.
        start: The first moment that was checked.
        end: The last.
        max_outage_s: The longest outage that is clear, in seconds, in a phase that has no limit of its own.
        settings: The receiver, the phases and their limits, as plain values.
        remarks: The text of each of `warnings`.
        stand_ins: The inputs that stand in for the real ones.
        points: A row for each site, or for each point of a route, with what its name resolved to.
        notice_files: The files of notices, with their ages in days.
        warnings: Everything that was said about the inputs.
        notes: Sentences on what was checked and what was not.
        strict: Whether a doubt makes the answer NOT CLEAR rather than UNCONFIRMED.
        clear_departures: For a route that is not clear, the nearest departure before and after that is.
        clear_etas: The same for an arrival.
        advice: A sentence that offers those times, or says why there are none. It is empty if no limit is broken.
        accept: The kinds of doubt that the user set aside.
        checked: The windows and the flights, in the order of the tables' column `check`.
        scenes: The satellites and the screens, in the form in which a study stores them.

    Examples:
        >>> from gnssavail.availability.prediction import Predictor
        >>> answer = Predictor(constellations="gps-24", allow_pattern=True).arrival("KDEN", "2025-03-01T12:00Z")
        >>> answer.status, [doubt.kind for doubt in answer.doubts]
        ('UNCONFIRMED', ['pattern'])
    """

    summary: pd.DataFrame
    outages: pd.DataFrame
    samples: pd.DataFrame
    legs: pd.DataFrame
    sources: pd.DataFrame
    notices: pd.DataFrame
    satellites: tuple[str, ...]
    start: datetime
    end: datetime
    max_outage_s: float
    settings: dict[str, Any]
    remarks: tuple[str, ...]
    stand_ins: tuple[str, ...]
    points: pd.DataFrame = field(default_factory=pd.DataFrame)
    notice_files: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: tuple[InputWarning, ...] = ()
    notes: tuple[str, ...] = ()
    strict: bool = False
    clear_departures: tuple[datetime, ...] = ()
    clear_etas: tuple[datetime, ...] = ()
    advice: str = ""
    accept: tuple[str, ...] = ()
    checked: tuple[Paths, ...] = ()
    scenes: tuple[SceneRecord, ...] = ()

    def __repr__(self) -> str:
        return f"<Prediction: {self.verdict}>"

    @property
    def doubts(self) -> tuple[InputWarning, ...]:
        """The reasons that still stand why the answer could be too optimistic, such as missing notices."""
        return tuple(each for each in self.warnings if each.doubt and each.kind not in self.accept)

    @property
    def accepted(self) -> tuple[InputWarning, ...]:
        """The doubts that the user set aside."""
        return tuple(each for each in self.warnings if each.doubt and each.kind in self.accept)

    @property
    def within_limits(self) -> bool:
        """Whether no outage that was found is longer than its limit, whatever the doubts."""
        return bool(self.summary["clear"].to_numpy().all())

    @property
    def status(self) -> Status:
        """`NOT CLEAR` if a limit is broken, `UNCONFIRMED` if none is but a doubt stands, and otherwise `CLEAR`."""
        if not self.within_limits:
            return "NOT CLEAR"
        if self.doubts:
            return "NOT CLEAR" if self.strict else "UNCONFIRMED"
        return "CLEAR"

    @property
    def clear(self) -> bool:
        """Whether the status is `CLEAR`: no limit is broken, and no doubt stands."""
        return self.status == "CLEAR"

    @property
    def distance_nmi(self) -> float | None:
        """The length of the route in nautical miles, without its diversions, or None if there is no route."""
        flown = [each["distance_nmi"] for each in records(self.legs) if each.get("kind", "route") == "route"]
        return sum(flown) if flown else None

    @property
    def verdict(self) -> str:
        """One line: the status, and then the finding."""
        return f"{self.status}: {self.finding}"

    @property
    def finding(self) -> str:
        """The reason for the status, which names the worst outage and the kinds of doubt."""
        found = "no outage is predicted" if self.outages.empty else self._worst_outage()
        if not self.doubts:
            return f"{found}."
        kinds = ", ".join(dict.fromkeys(each.kind for each in self.doubts))
        doubts = f"{counted(len(self.doubts), 'doubt')} ({kinds})"
        if not self.within_limits:
            return f"{found}. The answer has {doubts}."
        if self.strict:
            return f"the check is strict, and the answer has {doubts}. Otherwise {found}."
        if self.outages.empty:
            return f"{found}, but the answer has {doubts}."
        return f"no limit is broken, but the answer has {doubts}. {found[0].upper()}{found[1:]}."

    @property
    def assumptions(self) -> list[Line]:
        """Labels and texts: the satellites, the receiver and its limits as a study words them, and then the flight."""
        return [*assumptions(self.scenes), *self._own_assumptions()]

    @property
    def limits_accuracy(self) -> bool:
        """Whether a phase that was checked limits the accuracy, as `adsb` does."""
        return any(each.accuracy_limits for each in phases_of(self.checked))

    @property
    def peaks(self) -> pd.DataFrame:
        """The highest of each level among the samples, for each place or leg, screen and phase."""
        levels = list(self.samples.loc[:, "available":].columns[1:])
        groups: Any = self.samples.groupby(["kind", "location", "screen", "phase"], sort=False)
        return groups[levels].max().reset_index()

    @property
    def categories(self) -> pd.DataFrame:
        """The share of the samples in each ADS-B category of integrity (NIC) and of accuracy (NACp), best first.

        The samples are those of the phases that limit the accuracy, at every speed.
        """
        names = [each.name for each in phases_of(self.checked) if each.accuracy_limits]
        samples = self.samples.loc[self.samples["phase"].isin(names)].reindex(columns=["hpl_m", "hfom_m"])
        shares = {
            "nic_share": pd.Series(nic(samples["hpl_m"])).value_counts(normalize=True),
            "nacp_share": pd.Series(nacp(samples["hfom_m"])).value_counts(normalize=True),
        }
        return pd.DataFrame(shares).fillna(0.0).sort_index(ascending=False).rename_axis("category").reset_index()

    def advised(self, advice: str, **times: tuple[datetime, ...]) -> "Prediction":
        """A copy with this `advice`, and with `clear_departures` or `clear_etas`."""
        advised = copy.copy(self)
        vars(advised).update(advice=advice, **times)
        return advised

    def to_dict(self) -> dict[str, Any]:
        """Everything but the samples, as plain values for JSON."""
        tables = (*_TABLES, "peaks", "categories") if self.limits_accuracy else _TABLES
        return {
            "clear": self.clear,
            "verdict": self.status,
            "finding": self.finding,
            "doubts": [{"message": str(each), **each.to_dict()} for each in self.doubts],
            "accepted": [{"message": str(each), **each.to_dict()} for each in self.accepted],
            "strict": self.strict,
            "clear_departures": list(map(format_time, self.clear_departures)),
            "clear_etas": list(map(format_time, self.clear_etas)),
            "advice": self.advice,
            "notes": list(self.notes),
            "start": format_time(self.start),
            "end": format_time(self.end),
            "max_outage_s": self.max_outage_s,
            "distance_nmi": self.distance_nmi,
            **{
                table: [{key: _plain(each) for key, each in row.items()} for row in records(getattr(self, table))]
                for table in tables
            },
            "assumptions": [list(each) for each in self.assumptions],
            "satellites": list(self.satellites),
            "settings": self.settings,
            "remarks": list(self.remarks),
            "warnings": [each.to_dict() for each in self.warnings],
            "stand_ins": list(self.stand_ins),
            "disclaimer": DISCLAIMER,
        }

    def _own_assumptions(self) -> Iterator[Line]:
        settings = self.settings
        if settings["signals_file"]:
            yield "Signals", f"from {settings['signals_file']}"
        if settings["l5"]:
            yield "Signals", f"L5 assumed on {listed(settings['l5'], 12)}"
        if receiver := RECEIVERS.get(settings["receiver"]):
            yield "Receiver", f"{receiver.name} ({receiver.equipment})"
        elif settings["worse_receiver"]:
            yield "Receiver", f"not stated, so CLEAR must also hold for one that {settings['worse_receiver']}"
        for title, limits_s in settings["limits_s"].items():
            phases: dict[int, list[str]] = {}
            for name, limit_s in limits_s.items():
                phases.setdefault(limit_s, []).append(name)
            limits = (f"{format_duration(limit_s)} in {', '.join(names)}" for limit_s, names in phases.items())
            yield "Limits", f"{title} may be lost for {'; '.join(limits)}"
        if route := settings.get("route"):
            line = f"{route['name']}, {self.distance_nmi:,.0f} nmi, departing {route['departure']}"
            yield "Route", f"{line}; {route['file']}, read as {route['format']}" if route["file"] else line
            if route["fixes"]:
                yield "Fixes", ", ".join(route["fixes"])

    def _worst_outage(self) -> str:
        worst = worst_of(self.outages)
        which = "the longest outage"
        if worst["whole_s"] < self.outages["whole_s"].max():
            which += " that breaks its limit"
        one_rule = worst["limit_s"] == self.max_outage_s and len(set(self.summary["screen"])) == 1
        where = place_and_time(worst, with_rule=not one_rule)
        return f"{which} lasts {whole_length(worst)} ({where}), and the limit is {format_duration(worst['limit_s'])}"


# The samples can number millions, and cost more than all the rest of an answer that seldom needs them.
Prediction.samples = _OnDemand("samples")  # pyright: ignore[reportAttributeAccessIssue]


def worst_of(outages: pd.DataFrame) -> Any:
    """The longest that breaks its limit, or else the longest. Of equals it is the earliest."""
    return outages.sort_values(["breaks_rule", "whole_s", "start"], ascending=[False, False, True]).iloc[0]


def place_of(outage: Any) -> str:
    """A site's name, or the leg and the position at which a row of `outages` starts."""
    if outage["kind"] not in FLOWN:
        return outage["location"]
    return f"{outage['location']} at {coordinate_name(round(outage['lat_deg'], 1), round(outage['lon_deg'], 1))}"


def place_and_time(outage: Any, *, with_rule: bool) -> str:
    """Such as `KDEN, raim-fd, npa, 2025-03-01T09:21:07Z`, for a row of `outages`."""
    start = format_time(true_start(outage))
    if pd.isna(outage["lost"]):
        start = f"from before {start}"
    rule = [outage["screen"], outage["phase"]] if with_rule else []
    return ", ".join([place_of(outage), *rule, start])


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """The rows, with None for what is missing."""
    return [{key: None if pd.isna(each) else each for key, each in row.items()} for row in table.to_dict("records")]


def true_start(outage: Any) -> datetime:
    """When a row of `outages` begins, or the start of the check if it began out of reach before that."""
    return outage["start"] if pd.isna(outage["lost"]) else outage["lost"]


def whole_length(outage: Any) -> str:
    """The length of a row of `outages`, which is a lower bound if an end of it was out of reach."""
    bounded = not (pd.isna(outage["lost"]) or pd.isna(outage["regained"]))
    return ("" if bounded else "at least ") + format_duration(outage["whole_s"])


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return format_time(value)
    return None if value == math.inf else value


def sources_table(constellation: Constellation, start: datetime, end: datetime) -> pd.DataFrame:
    """An almanac's age is taken at the start and at the end. A pattern and ephemerides have none."""
    followed = {
        record.path for each in constellation.satellites for record in each.records if record.grade != Grade.ALMANAC
    }
    rows = []
    for source in constellation.sources:
        kind = "pattern" if source.epoch is None else "ephemerides" if source.name in followed else "almanac"
        epoch = source.epoch if kind == "almanac" else None
        ages_days = ((each - epoch).total_seconds() / DAY_S if epoch else math.nan for each in (start, end))
        rows.append((source.name, kind, source.description, source.epoch, *ages_days))
    return pd.DataFrame(rows, columns=["source", "kind", "description", "epoch", "age_days", "age_at_end_days"])


def notices_table(whole: Constellation, used: Constellation, start: datetime, end: datetime) -> pd.DataFrame:
    rows = [
        (each.satellite, each.start, each.end, each.notice, each.source, each.satellite in used.names)
        for each in whole.outages
        if each.start <= end and (each.end is None or each.end > start)
    ]
    table = pd.DataFrame(rows, columns=["satellite", "start", "end", "notice", "source", "applied"])
    return table.astype({"start": _TIME, "end": _TIME, "applied": bool})


def notice_files_table(constellation: Constellation, start: datetime) -> pd.DataFrame:
    rows = [
        (each.path, each.format, each.count, each.issued, each.age_days(start)) for each in constellation.notice_files
    ]
    table = pd.DataFrame(rows, columns=["file", "format", "count", "issued", "age_days"])
    return table.astype({"issued": _TIME, "age_days": float})


def legs_table(paths: Sequence[Paths], exclusion: Sequence[Flights]) -> pd.DataFrame:
    rows, also = [], []
    oceanic = {(each.kind, each.name): each.phases for each in exclusion}
    for flights in (each for each in paths if isinstance(each, Flights)):
        ends_s = flights.departure_s[:, None] + np.round(flights.elapsed_s[:, 1:])
        rows += [
            (each.leg, phase and phase.name, each.distance_nmi, *each.speeds_kt, *ends, flights.kind)
            for each, phase, *ends in zip(
                flights.segments, flights.phases, utc(ends_s[-1]), utc(ends_s[0]), strict=True
            )
        ]
        also += oceanic.get((flights.kind, flights.name), [None] * len(flights.segments))
    columns = ["leg", "phase", "distance_nmi", "min_speed_kt", "max_speed_kt", "earliest_end", "latest_end", "kind"]
    return pd.DataFrame(rows, columns=columns).assign(exclusion=[each and each.name for each in also])


def points_table(points: Sequence[tuple[str, Waypoint]], sites: Grid | None) -> pd.DataFrame:
    """The points of a route with their roles, or else the sites."""
    rows = [
        (each.name, role, each.lat_deg, each.lon_deg, each.resolved_as, *_airport_columns(each.airport))
        for role, each in points
    ]
    if sites is not None and not points:
        airports = {each.code: each for each in sites.airports}
        for name, lat_deg, lon_deg in zip(sites.locations, sites.lat_deg, sites.lon_deg, strict=True):
            airport = airports.get(name.upper())
            how = described(airport) if airport else "coordinates"
            rows.append((name, "site", lat_deg, lon_deg, how, *_airport_columns(airport)))
    return pd.DataFrame(rows, columns=["name", "role", "lat_deg", "lon_deg", "resolved_as", "icao", "country"])


def checked_sites(paths: Sequence[Paths], *, with_airports: bool) -> Grid | None:
    """Every place that has a window, once, with its mask and its horizon."""
    grids = list({tuple(each.names): each.grid for each in paths if isinstance(each, SiteWindows)}.values())
    if len(grids) < 2:
        return next((each if with_airports else replace(each, airports=()) for each in grids), None)
    # There are several only on a route, where each is one airport.
    return Grid.from_sites(
        [each.lat_deg[0] for each in grids],
        [each.lon_deg[0] for each in grids],
        locations=[each.locations[0] for each in grids],
        mask_deg=[math.nan if each.site_masks_deg is None else each.site_masks_deg[0] for each in grids],
        horizons=[each.horizons[0] if each.horizons else None for each in grids],
    )


def terrain_settings(paths: Sequence[Paths], mask_deg: float) -> dict[str, Any]:
    """The sites whose own mask is in force, and the sites under each horizon."""
    masks_deg: dict[str, float] = {}
    horizons: dict[str, dict[str, None]] = {}
    for grid in (each.grid for each in paths if isinstance(each, SiteWindows)):
        own_deg = np.atleast_1d(grid.masks_deg(mask_deg))
        masks_deg |= {grid.locations[index]: float(own_deg[index]) for index in np.flatnonzero(own_deg > mask_deg)}
        for name, horizon in zip(grid.locations, grid.horizons or (), strict=False):
            if horizon:
                horizons.setdefault(horizon.source or "given in Python", {})[name] = None
    return {"site_masks_deg": masks_deg, "horizons": {source: list(names) for source, names in horizons.items()}}


def _airport_columns(airport: Airport | None) -> tuple[str | None, str | None]:
    return (airport.icao, airport.country) if airport else (None, None)
