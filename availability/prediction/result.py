"""The answer to a prediction, and what it rests on."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

import pandas as pd

from ...grids.grid import coordinate_name
from ...inputs import InputWarning, format_duration, format_time
from ...inputs.words import counted, listed
from ..phases import nacp, nic
from ..result.assumptions import Line, assumptions
from ..result.manifest import SceneRecord
from ..scene.receivers import RECEIVERS
from .paths import Paths, phases_of

Status = Literal["CLEAR", "NOT CLEAR", "UNCONFIRMED"]

FLOWN = ("route", "diversion")
"""The kinds of check that move."""
DISCLAIMER = "This is not an approved flight-planning service. Do not use it to dispatch or navigate."

_TABLES = ("summary", "outages", "legs", "points", "sources", "notices", "notice_files")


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
