"""Which of a result's series to show. A series is one scenario, screen and phase: a row of the summary."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ..availability import Result
from ..availability.result.assumptions import level_name
from ..availability.result.manifest import CheckRecord, ScenarioRecord
from ..availability.result.stored import Choice
from ..inputs import InputError, choose, format_duration
from ..inputs.errors import quoted
from ..inputs.words import percent

KEYS = ["scenario", "screen", "phase"]
BY_AREA = "area_weighted_availability"
WEIGHTED, WEIGHTED_HERE = "probability_and_area_weighted_availability", "probability_weighted_availability"
"""Over the constellation's states: for the whole area, and at one location."""
CONTINUITY = ["continuity_risk", "operation_availability", "sudden_failure_risk"]
CATEGORIES = {"nic": "NIC", "nacp": "NACp"}
"""What ADS-B reports of a position: its integrity and its accuracy."""
NO_SERVICE_AREA = "no service area modelled"

_USUAL_ROWS: WeakKeyDictionary[Result, Any] = WeakKeyDictionary()
_LONGEST_OUTAGES: WeakKeyDictionary[Result, dict[tuple[str, ...], Any]] = WeakKeyDictionary()
_TOP = 10


def listed(choice: Choice) -> list[str]:
    return [choice] if isinstance(choice, str) else list(choice or ())


def spelled(kind: str, names: Choice, known: Any) -> list[str]:
    """The members of `known` that the names spell, each once."""
    known = dict.fromkeys(known)
    return list(dict.fromkeys(name if name in known else choose(kind, name, known) for name in listed(names)))


def featured(result: Result, scenario: Choice = None, screen: Choice = None, phase: Choice = None) -> Any:
    """Rows of the summary, in the order asked for, with a `role` that is "", "worst", "average" or "best".

    Of the failure cases, those three stand for the rest. A case that is asked for by name has no role.
    """
    usual, rows = _usual_rows(result), result.summary
    if scenario and (names := spelled("scenario", scenario, [*rows["base_scenario"], *rows["scenario"]])):
        parts = (usual.loc[usual["base_scenario"] == name] for name in names)
        usual = pd.concat(
            part if len(part) else rows.loc[rows["scenario"] == name].assign(role="")
            for name, part in zip(names, parts, strict=True)
        )
    for key, choice in (("screen", screen), ("phase", phase)):
        if choice and (wanted := spelled(key, choice, rows[key].unique())):
            ran = usual[key].unique()
            if missing := [name for name in wanted if name not in ran]:
                raise InputError(
                    f"the rest of this choice has no {key} {quoted(missing[0])}, only {', '.join(ran)}",
                    kind="unknown-name",
                )
            usual = _in_order(usual, key, wanted)
    return usual.reset_index(drop=True)


def _usual_rows(result: Result) -> Any:
    if result not in _USUAL_ROWS:
        usual = rows = result.summary.assign(role="")
        if result.has("failures"):
            shown = [rows.loc[rows["failures"] == 0]]
            for role in ("worst", "average", "best"):
                cases: Any = result.failures.loc[result.failures["failures"] > 0, [role, "screen", "phase"]]
                shown.append(cases.rename(columns={role: "scenario"}).merge(rows, on=KEYS).assign(role=role))
            usual = pd.concat(shown, ignore_index=True).sort_values("failures", kind="stable")
        _USUAL_ROWS[result] = _in_order(usual, "base_scenario", rows["base_scenario"].unique())
    return _USUAL_ROWS[result]


def is_weighted(result: Result) -> bool:
    """Whether any scenario was run with states, the probabilities of failures."""
    return WEIGHTED in result.summary and bool(result.summary[WEIGHTED].notna().any())


def weighted_rows(result: Result, scenario: Choice = None, screen: Choice = None, phase: Choice = None) -> Any:
    """A featured row for each scenario with states, screen and phase, under the scenario's own name.

    `value` is the weighted availability by area, and `high` the top of its guaranteed bracket, or else the same.
    """
    rows = featured(result, scenario, screen, phase)
    if WEIGHTED not in rows or rows[WEIGHTED].isna().all():
        raise InputError(
            "a weighted figure needs a scenario that was run with states, the probabilities of failures",
            kind="needs-states",
        )
    rows = rows.dropna(subset=WEIGHTED).drop_duplicates(["base_scenario", "screen", "phase"])
    high = rows.get(f"{WEIGHTED}_high", rows[WEIGHTED]).fillna(rows[WEIGHTED])
    return rows.assign(case=rows["scenario"], scenario=rows["base_scenario"], role="", value=rows[WEIGHTED], high=high)


def service_area_caution(result: Result, rows: Any) -> str:
    """What a figure of these rows must say if an SBAS among them is only predicted, or serves the whole Earth."""
    shown = set(zip(rows["base_scenario"], rows["screen"], rows["phase"], strict=True))
    screens: dict[str, dict[str, None]] = {}
    for scenario in result.record.scenarios:
        for check in scenario.checks:
            if (scenario.name, check.screen, check.phase) in shown and (caution := _sbas_caution(check)):
                screens.setdefault(caution, {})[check.screen] = None
    return "; ".join(f"{', '.join(names)}: {caution}" for caution, names in screens.items())


def _sbas_caution(check: CheckRecord) -> str:
    if check.type == "sbas" and check.used.get("network"):
        return f"predicted from the ground network; calibration: {PurePath(check.used['calibration']).name}"
    return NO_SERVICE_AREA if _lacks_service_area(check) else ""


def _lacks_service_area(check: CheckRecord) -> bool:
    """Told from the settings, which results of every release keep. The GIVEs count only in a precision approach."""
    if check.type != "sbas" or check.used.get("messages"):
        return False
    return not (check.used.get("give_file") and check.used.get("frequency") == "single" and check.limits.get("val_m"))


def _in_order(rows: Any, key: str, order: Sequence[str]) -> Any:
    rank = pd.Index(order).get_indexer(rows[key])
    return rows.assign(rank=rank).loc[rank >= 0].sort_values("rank", kind="stable").drop(columns="rank")


def scenario_label(rows: Any) -> str:
    """The name of the scenario of some featured rows. The worst case may be another one in each phase."""
    first = rows.iloc[0]
    if not first["role"]:
        return first["scenario"]
    role = f"{first['role']} case with {first['failures']} out"
    if rows["scenario"].nunique() == 1:
        return f"{first['scenario']} ({first['role']} case)"
    return f"{first['base_scenario']}, {role}"


def small_percent(share: float, decimals: int = 2) -> str:
    """In percent, with the digits that it needs to read as neither 0 nor 100."""
    if 0 < share < 0.001:
        return np.format_float_positional(100 * share, 2, fractional=False, trim="-")
    return percent(share, decimals)


def span_text(seconds: float) -> str:
    """Such as `1 h 5 min`. Beside levels in metres, `5m` would mislead."""
    return re.sub(r"(\d)([dhms])", r"\1 \2", format_duration(seconds)).replace("m", "min")


def sampled_step_s(scenarios: Sequence[ScenarioRecord]) -> int:
    """The longest step of the scenarios whose outages were counted in samples. It is 0 if all were timed."""
    steps_s = (each.step_s for each in scenarios)
    return max((each for each in steps_s if each > 1), default=0)


def sampling(scenario: ScenarioRecord) -> str:
    """Such as `conus, 24 h at steps of 5 min`."""
    grid = scenario.grid if len(scenario.grid) <= 40 else f"{scenario.locations:,} locations"
    how = "timed to" if scenario.resolved else "at steps of"
    return f"{grid}, {span_text(scenario.duration_s)} {how} {span_text(scenario.step_s)}"


@dataclass(frozen=True)
class Series:
    result: Result
    row: Any
    """Of `featured`."""
    settings: ScenarioRecord

    @classmethod
    def chosen(cls, result: Result, scenario: str | None, screen: str | None, phase: str | None) -> "Series":
        """The first that fits."""
        row = featured(result, scenario, screen, phase).iloc[0]
        return cls(result, row, result.scenario_record(row["scenario"]))

    @classmethod
    def lowest(cls, result: Result) -> "Series":
        """The least available by area."""
        return cls.chosen(result, *result.summary.iloc[result.summary[BY_AREA].argmin()][KEYS])

    @classmethod
    def longest(cls, result: Result) -> "Series":
        """The one with the longest outage."""
        return cls.chosen(result, *result.summary.iloc[result.summary["longest_outage_s"].argmax()][KEYS])

    @property
    def where(self) -> dict[str, str]:
        return {key: self.row[key] for key in KEYS}

    @property
    def name(self) -> str:
        return scenario_label(self.row.to_frame().T)

    @property
    def check(self) -> CheckRecord:
        """The screen's settings and levels, and the phase's limits."""
        ours = (self.row["screen"], self.row["phase"])
        return next(each for each in self.settings.checks if (each.screen, each.phase) == ours)

    @property
    def caution(self) -> str:
        return service_area_caution(self.result, {key: [self.row[key]] for key in ("base_scenario", "screen", "phase")})

    @property
    def stations(self) -> list[dict[str, Any]]:
        """The ground stations of a modelled SBAS."""
        return self.check.used.get("stations", []) if self.check.type == "sbas" else []

    def __str__(self) -> str:
        return f"{self.name} · {self.row['screen']} · {self.row['phase']}"

    def table(self, name: str, **where: Choice) -> Any:
        """Its rows, in no set order."""
        parts = list(self.result.batches(name, **self.where, **where))
        return pd.concat(parts, ignore_index=True) if parts else self.result.table(name, **self.where, **where)

    def longest_outages(self) -> Any:
        """The ten longest. They are kept, since a report asks three times and a result may have millions."""
        kept = _LONGEST_OUTAGES.setdefault(self.result, {})
        key = tuple(self.where.values())
        if key not in kept:
            # They can only be at the locations whose own longest outages are the longest.
            places = self.table("locations").nlargest(_TOP, "longest_outage_s")["location"].tolist()
            outages = self.table("outages", location=places)
            kept[key] = outages.sort_values(["duration_s", "start"], ascending=[False, True], kind="stable")[:_TOP]
        return kept[key]

    def location(self, name: str | None) -> Any:
        """A row of the locations; by default the least available."""
        table = self.table("locations")
        if name is None:
            return least_available(table, 1).iloc[0]
        return table.loc[table["location"] == spelled("location", name, table["location"])[0]].iloc[0]

    def level(self, name: str | None) -> "Level":
        """One of the screen's levels, with or without its `_m`; by default the main one."""
        check = self.check
        if not check.levels:
            raise InputError(f"the screen {check.screen} gives no levels", kind="needs-levels")
        if name and f"{name.lower()}_m" in check.levels:
            name += "_m"
        column = choose("level", name, check.levels) if name else check.levels[0]
        label = level_name(column)
        if check.type in ("arp-fd", "arp-fdi") and column == "hpl_m":
            label = "ARP scaled to the alert limit"
        return Level(column, label, "m" if column.endswith("_m") else "", check.level_limits.get(column))


@dataclass(frozen=True)
class Level:
    column: str
    name: str
    unit: str
    limit: float | None

    @property
    def axis_label(self) -> str:
        return f"{self.name[0].upper()}{self.name[1:]} ({self.unit or 'no unit'})"

    @property
    def limit_label(self) -> str:
        is_protection_level = self.column.split("_")[0] in ("hpl", "lpl", "vpl")
        return f"{'alert limit' if is_protection_level else 'limit'} of {self.limit:,.6g} {self.unit}".strip()


def least_available(locations: Any, count: int) -> Any:
    return locations.sort_values(["availability", "longest_outage_s"], ascending=[True, False], kind="stable")[:count]
