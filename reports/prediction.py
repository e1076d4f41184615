"""A prediction as tables of text, for the command and for the briefing alike."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from ..availability.prediction import Prediction
from ..availability.prediction.paths import SiteWindows
from ..availability.prediction.result import FLOWN, place_of, records, true_start, whole_length
from ..availability.result.assumptions import level_name, level_text, with_slots
from ..inputs import format_duration
from ..inputs.text_table import MOST_ROWS, Table

Row = dict[str, Any]
Columns = dict[str, Callable[[Row], str]]

_NAMES: Columns = {
    "where": lambda row: row["location"],
    "check": lambda row: row["kind"],
    "screen": lambda row: row["screen"],
    "phase": lambda row: row["phase"],
}


def notices_table(prediction: Prediction) -> Table:
    columns: Columns = {
        "satellite": lambda row: satellite_name(prediction, row["satellite"]),
        "out from (UTC)": lambda row: clock(row["start"]),
        "until": lambda row: clock(row["end"]) if row["end"] else "further notice",
        "notice": lambda row: row["notice"],
        "applied": lambda row: "yes" if row["applied"] else "no: not a satellite in use",
    }
    return _table("Notices", records(prediction.notices), columns, worst_first=lambda row: not row["applied"])


def points_table(prediction: Prediction) -> Table:
    """Those of a route. The assumptions say what the codes of sites resolved to."""
    columns: Columns = {
        "point": lambda row: row["name"],
        "role": lambda row: row["role"],
        "lat_deg": lambda row: f"{row['lat_deg']:.4f}",
        "lon_deg": lambda row: f"{row['lon_deg']:.4f}",
        "resolved as": lambda row: row["resolved_as"],
    }
    rows = [each for each in records(prediction.points) if each["role"] != "site"]
    return _table("Points", rows, columns, figures=("lat_deg", "lon_deg"))


def legs_table(prediction: Prediction) -> Table:
    columns: Columns = {
        "leg": lambda row: f"{row['leg']} (diversion)" if row["kind"] == "diversion" else row["leg"],
        "phase": lambda row: f"{row['phase']}, exclusion as {row['exclusion']}" if row["exclusion"] else row["phase"],
        "nmi": lambda row: f"{row['distance_nmi']:,.0f}",
        "kt": lambda row: _knots(row["min_speed_kt"], row["max_speed_kt"]),
        "ends (UTC)": lambda row: _span(row["earliest_end"], row["latest_end"]),
    }
    return _table("Route", records(prediction.legs), columns, figures=("nmi", "kt"))


def outages_table(prediction: Prediction, *, worst_first: bool = False) -> Table:
    """Each outage whole, from its true start, also where that is before the times asked for."""
    rows = list(_worst_of_each_encounter(records(prediction.outages)))
    if worst_first:
        rows.sort(key=_badness)
    columns: Columns = {
        "where": place_of,
        "screen": lambda row: row["screen"],
        "phase": lambda row: row["phase"],
        "kt": lambda row: row["speeds"],
        "when (UTC)": _when,
        "lasts": whole_length,
        "in view": lambda row: str(row["in_view"]),
        "reason": lambda row: row["reason"],
        "limit": lambda row: format_duration(row["limit_s"]),
        "rule": lambda row: "BROKEN" if row["breaks_rule"] else "kept",
    }
    title = "Outages, worst first" if worst_first else "Outages"
    return _table(title, rows, columns, figures=("in view",), worst_first=_badness)


def checks_table(prediction: Prediction) -> Table:
    """A row for each place or flight, screen and phase, over all its speeds."""
    groups: Any = prediction.summary.groupby(["check", "location", "kind", "screen", "phase"], sort=False)
    rows = records(groups.agg({"start": "min", "end": "max", "longest_outage_s": "max", "clear": "all"}).reset_index())
    columns: Columns = {
        **_NAMES,
        "ETA": lambda row: eta_text(prediction, row["check"]),
        "checked (UTC)": lambda row: _span(row["start"], row["end"]),
        "longest outage": lambda row: format_duration(row["longest_outage_s"]) if row["longest_outage_s"] else "none",
        "limit": lambda row: "kept" if row["clear"] else "BROKEN",
    }
    return _table("Checks", rows, columns, worst_first=lambda row: (row["clear"], -row["longest_outage_s"]))


def accuracy_tables(prediction: Prediction) -> list[Table]:
    """The highest levels and the shares of the ADS-B categories, if a phase limits the accuracy."""
    if not prediction.limits_accuracy:
        return []
    peaks = prediction.peaks
    levels = [each for each in ("hpl_m", "vpl_m", "hfom_m", "vfom_m") if each in peaks]
    highest: Columns = {level_name(each): lambda row, column=each: _level(column, row[column]) for each in levels}
    shares: Columns = {
        "category": lambda row: str(row["category"]),
        "NIC": lambda row: _share(row["nic_share"]),
        "NACp": lambda row: _share(row["nacp_share"]),
    }
    title = "Highest levels among the samples"
    return [
        _table(title, records(peaks), _NAMES | highest, tuple(highest), worst_first=lambda row: -row[levels[0]]),
        _table("Share of the samples in each ADS-B category", records(prediction.categories), shares, tuple(shares)),
    ]


def continuity_table(prediction: Prediction) -> Table:
    """For a flight it is that of the worst speed. It has no rows unless continuity was asked for."""
    if not (span_s := prediction.settings["continuity_s"]):
        return Table("", (), ())
    groups: Any = prediction.summary.groupby(["check", "location", "kind", "screen", "phase"], sort=False)
    rows = records(groups.agg({"continuity_risk": "max", "operation_availability": "min"}).reset_index())
    figures: Columns = {
        "continuity risk": lambda row: _if_known(row["continuity_risk"], ".3g"),
        "operation availability": lambda row: _if_known(row["operation_availability"], ".3%"),
    }
    title = f"Continuity over {format_duration(span_s)}"
    return _table(title, rows, _NAMES | figures, tuple(figures), lambda row: row["operation_availability"] or 0)


def satellite_name(prediction: Prediction, name: str) -> str:
    """With its slot, if it has one."""
    return with_slots([name], prediction.scenes[0])[0] if prediction.scenes else name


def expected_times(prediction: Prediction, check: int) -> list[datetime]:
    """The earliest and the latest ETA of a check. It is empty unless the check is of a landing."""
    paths = prediction.checked[check]
    if not isinstance(paths, SiteWindows) or paths.expected_s is None or paths.kind == "departure":
        return []
    return [datetime.fromtimestamp(60 * round(each / 60), UTC) for each in paths.expected_s]


def eta_text(prediction: Prediction, check: int) -> str:
    return "-".join(dict.fromkeys(f"{each:%H:%M}" for each in expected_times(prediction, check)))


def clock(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00")


def _table(
    title: str,
    rows: Sequence[Row],
    columns: Columns,
    figures: Sequence[str] = (),
    worst_first: Callable[[Row], Any] | None = None,
) -> Table:
    """Without the columns that are empty. Of too many rows it keeps the worst, in their order, and says so."""
    note = ""
    if worst_first and len(rows) > MOST_ROWS:
        note = f"These are the worst {MOST_ROWS} of {len(rows):,} rows; --json gives them all."
        ranked = sorted(range(len(rows)), key=lambda index: worst_first(rows[index]))
        rows = [rows[index] for index in sorted(ranked[:MOST_ROWS])]
    cells = {heading: [text(row) for row in rows] for heading, text in columns.items()}
    cells = {heading: texts for heading, texts in cells.items() if any(texts)}
    right = frozenset(index for index, heading in enumerate(cells) if heading in figures)
    return Table(title, list(cells), list(zip(*cells.values(), strict=True)), note, right)


def _badness(outage: Row) -> tuple[bool, int]:
    return not outage["breaks_rule"], -outage["whole_s"]


def _worst_of_each_encounter(outages: Sequence[Row]) -> Iterator[Row]:
    """Over a range of speeds, one hole in the sky is met many times. Outages that overlap in time make one row."""
    encounters: list[list[Row]] = []
    last_check, last_end = None, pd.NaT
    for each in sorted((one for one in outages if one["kind"] in FLOWN), key=lambda one: (one["check"], one["start"])):
        if each["check"] == last_check and each["start"] <= last_end:
            encounters[-1].append(each)
            last_end = max(last_end, each["end"])
        else:
            encounters.append([each])
            last_check, last_end = each["check"], each["end"]
    for met in encounters:
        worst = min(met, key=_badness)
        speeds_kt = [one["speed_kt"] for one in met]
        one, every = f"{worst['speed_kt']:.0f}", _knots(min(speeds_kt), max(speeds_kt))
        yield worst | {"speeds": one if one == every else f"{one} (worst of {every})"}
    yield from (each | {"speeds": ""} for each in outages if each["kind"] not in FLOWN)


def _when(outage: Row) -> str:
    first, last = true_start(outage), outage["regained"] or outage["end"]
    begins = clock(first) if outage["lost"] else f"before {clock(first)}"
    ends = _without_date(last, first) if outage["regained"] else f"after {_without_date(last, first)}"
    return f"{begins} to {ends}"


def _span(first: datetime, last: datetime) -> str:
    return clock(first) if first == last else f"{clock(first)} to {_without_date(last, first)}"


def _without_date(moment: datetime, known: datetime) -> str:
    """The date is left out if it is the known one."""
    return clock(moment).removeprefix(known.strftime("%Y-%m-%d "))


def _knots(low_kt: float, high_kt: float) -> str:
    return "-".join(dict.fromkeys(f"{each:.0f}" for each in (low_kt, high_kt)))


def _level(column: str, value: float) -> str:
    return level_text(column, value, 4) if math.isfinite(value) else "no level"


def _if_known(value: float | None, spec: str) -> str:
    return "-" if value is None else format(value, spec)


def _share(share: float) -> str:
    return f"{share:.3%}" if share else "-"
