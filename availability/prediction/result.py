"""The answer to a prediction, and what it rests on."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from ...almanacs import Constellation
from ...almanacs.names import SYSTEMS, counted
from ...almanacs.records import Grade
from ...inputs import format_duration, format_time
from ...orbits.timescales import DAY_S

DISCLAIMER = "This is not an approved flight-planning service. Do not use it to dispatch or navigate."


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """Tables with times in UTC. docs/prediction.md explains their columns."""

    summary: pd.DataFrame
    """A row for each site and phase, and for each speed at which a route was flown."""
    outages: pd.DataFrame
    samples: pd.DataFrame
    legs: pd.DataFrame
    """Empty unless there is a route."""
    sources: pd.DataFrame
    notices: pd.DataFrame
    """The outage notices that fall between `start` and `end`."""
    satellites: tuple[str, ...]
    """Those that the receiver may use, healthy or not."""
    start: datetime
    end: datetime
    max_outage_s: float
    settings: dict[str, Any]
    remarks: tuple[str, ...]
    stand_ins: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Prediction: {self.verdict}>"

    @property
    def clear(self) -> bool:
        """Whether no outage is longer than the rule allows."""
        return bool(self.summary["clear"].to_numpy().all())

    @property
    def verdict(self) -> str:
        """One sentence, which begins with `CLEAR` or `NOT CLEAR`."""
        if self.outages.empty:
            return "CLEAR: no outage is predicted."
        worst, rule = self.outages.iloc[self.outages["whole_s"].to_numpy().argmax()], format_duration(self.max_outage_s)
        longest = f"the longest outage lasts {whole_length(worst)} ({worst['location']}, {format_time(worst['start'])})"
        return f"{'CLEAR' if self.clear else 'NOT CLEAR'}: {longest}, and the limit is {rule}."

    def to_dict(self) -> dict[str, Any]:
        """Everything but the samples, as plain values for JSON."""
        tables = ("summary", "outages", "legs", "sources", "notices")
        return {
            "clear": self.clear,
            "verdict": self.verdict,
            "start": format_time(self.start),
            "end": format_time(self.end),
            "max_outage_s": self.max_outage_s,
            **{
                table: [{key: _plain(each) for key, each in row.items()} for row in records(getattr(self, table))]
                for table in tables
            },
            "satellites": list(self.satellites),
            "settings": self.settings,
            "remarks": list(self.remarks),
            "stand_ins": list(self.stand_ins),
            "disclaimer": DISCLAIMER,
        }


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """The rows, with None for what is missing."""
    return [{key: None if pd.isna(each) else each for key, each in row.items()} for row in table.to_dict("records")]


def whole_length(outage: Any) -> str:
    """The length of a row of `outages`, which is a lower bound if an end of it was out of reach."""
    bounded = not (pd.isna(outage["lost"]) or pd.isna(outage["regained"]))
    return ("" if bounded else "at least ") + format_duration(outage["whole_s"])


def by_system(satellites: tuple[str, ...]) -> str:
    """Such as `31 GPS, 3 SBAS`."""
    counts = {system: sum(name[0] == letter for name in satellites) for letter, system in SYSTEMS.items()}
    return ", ".join(f"{count} {system}" for system, count in counts.items() if count) or counted(0, "satellite")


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
    return table.astype({"start": "datetime64[us, UTC]", "end": "datetime64[us, UTC]", "applied": bool})


def _plain(value: Any) -> Any:
    return format_time(value) if isinstance(value, datetime) else value
