"""Which figures a report shows."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...availability import Result
from ..figures.availability import swept_settings
from ..figures.catalogue import option_name
from ..figures.satellites import SiteLimits
from ..figures.selection import ALL_UP_TO, ELSE_FIRST
from ..figures.spans import elapsed_s
from ..series import BY_AREA, KEYS, Series, featured, is_weighted, weighted_rows

_MOST_MAPS, _MOST_SWEEPS, _MORE_HISTOGRAMS = 3, 2, 3


@dataclass(frozen=True)
class Planned:
    kind: str
    results: tuple[Result, ...]
    options: dict[str, Any]
    caption: str
    rank: int = 1
    """Where there is no room for all, those of a lower rank stay."""

    @property
    def command(self) -> str:
        words = ["gnssavail", "plot", self.kind, *(folder_argument(each) for each in self.results)]
        for key, value in self.options.items():
            for each in value if isinstance(value, list) else [value]:
                words += [option_name(key)] if each is True else _option(option_name(key), str(each))
        return shlex.join([*words, "--out", f"{self.kind}.pdf"])


def _option(name: str, value: str) -> list[str]:
    return [f"{name}={value}"] if value.startswith("-") else [name, value]


def folder_argument(result: Result) -> str:
    return f"./{result.folder}" if str(result.folder).startswith("-") else str(result.folder)


def lead_series(result: Result) -> Series:
    """The one that the report looks into: the worst phase of the first scenario and screen that has an outage."""
    rows = featured(result)
    keys = ["base_scenario", "failures", "screen"]
    own = rows.loc[(rows[keys] == rows.loc[(rows["outages"] > 0).idxmax(), keys]).all(axis=1)]
    return Series.chosen(result, *own.loc[own[BY_AREA].idxmin(), KEYS])


def planned_figures(result: Result) -> Iterator[Planned]:
    rows, lead = featured(result), lead_series(result)

    def figure(kind: str, caption: str, rank: int, **options: Any) -> Planned:
        # An option is left out where there is nothing else to choose.
        needed = {key: each for key, each in options.items() if key not in KEYS or result.summary[key].nunique() > 1}
        return Planned(kind, (result,), needed, caption, rank)

    if is_weighted(result):
        states = weighted_rows(result)
        caption = "Availability over the constellation's states. One that was not simulated counts as unavailable."
        yield figure("map", caption, 0, **states.iloc[states["value"].argmin()][KEYS].to_dict(), weighted=True)
        if len(states) > 1:
            yield figure("availability", "The weighted availability of each combination.", 1, weighted=True)
        for setting in [each for each in swept_settings(result) if each != "failures"][:_MOST_SWEEPS]:
            yield figure("sweep", f"How it depends on {setting}.", 1, against=setting, weighted=True)
    if len(rows) > 1:
        yield figure("availability", "Availability at a glance, averaged over the area and the time.", 1)
    for setting in swept_settings(result)[:_MOST_SWEEPS]:
        yield figure("sweep", f"How availability depends on {setting}.", 1, against=setting)
    if rows["failures"].any():
        hardest = rows.loc[rows[BY_AREA].where(rows["failures"] > 0).idxmin()]
        where = {"scenario": hardest["base_scenario"], "screen": hardest["screen"], "phase": hardest["phase"]}
        yield figure("failures", "Which satellites fail matters, as well as how many.", 1, **where)
    if rows["outages"].any():
        yield figure("outages", "How long the outages last. The counts are on a logarithmic scale.", 0)
    plain = rows.loc[(rows["screen"] == lead.row["screen"]) & (rows["failures"] == 0)]
    names = plain["scenario"].unique().tolist()
    for first in range(ELSE_FIRST, len(names) if len(names) > ALL_UP_TO else 0, ELSE_FIRST)[:_MORE_HISTOGRAMS]:
        some = names[first : first + ELSE_FIRST]
        if plain.loc[plain["scenario"].isin(some), "outages"].any():
            yield figure("outages", "The same for further scenarios.", 3, scenario=some, screen=lead.row["screen"])

    own = rows.loc[(rows["scenario"] == lead.row["scenario"]) & (rows["screen"] == lead.row["screen"])]
    own = own.drop_duplicates(KEYS).assign(other=own["phase"] != lead.row["phase"])
    own = own.loc[~own["other"] | (own["outages"] > 0)].sort_values("other", kind="stable")[:_MOST_MAPS].sort_index()
    for row in own.to_dict("records"):
        where = {key: row[key] for key in KEYS}
        yield figure("map", f"Where {row['screen']} is available for {row['phase']}.", 3 * row["other"], **where)
    if (worst := rows.loc[rows[BY_AREA].idxmin()])[BY_AREA] < lead.row[BY_AREA]:
        yield figure("map", "The least available combination of the study.", 3, **worst[KEYS].to_dict())
    if after := _second_scenario(rows, lead):
        pair = {
            "before": lead.row["scenario"],
            "after": after,
            "screen": lead.row["screen"],
            "phase": lead.row["phase"],
        }
        yield figure("difference-map", "Where the next scenario differs. Blue is better.", 2, **pair)

    if lead.row["outages"] and lead.settings["locations"] > 1:
        yield figure("longest-map", "How long a user may have to wait.", 2, **lead.where)
    if lead.row["outages"]:
        yield figure("timeline", "When the outages come.", 2, **lead.where)
    if lead.check["levels"] and result.has("percentiles"):
        yield figure("percentile-map", "How large the level gets.", 2, **lead.where)
    if lead.check["levels"] and result.has("samples"):
        yield figure("levels", "The level over time at the least available location.", 2, **lead.where)
    if result.has("critical_satellites"):
        yield figure("critical", "What the loss of each satellite would cost.", 2, **lead.where)
    yield figure("visibility", "How many satellites are above the mask.", 3)
    if has_horizons := SiteLimits.any_in(lead.settings):
        caption = "The horizons and masks that hide satellites from the sites."
        yield figure("horizons", caption, 1, scenario=lead.row["scenario"])
    yield _sky(lead, figure, 2 if has_horizons else 4)
    yield figure("tracks", "The constellation.", 4, scenario=lead.row["scenario"])


def _second_scenario(rows: Any, lead: Series) -> str | None:
    """The next one that ran the same screen and phase in the same way."""
    alike = rows.loc[(rows["screen"] == lead.row["screen"]) & (rows["phase"] == lead.row["phase"]), "scenario"]
    for name in alike[:50]:
        other = lead.result.scenario(name)
        same = all(other[key] == lead.settings[key] for key in ("grid", "locations", "duration_s", "step_s"))
        if same and name != lead.row["scenario"]:
            return name
    return None


def _sky(lead: Series, figure: Any, rank: int) -> Planned:
    for outage in lead.longest_outages(1).itertuples():
        step_s = lead.settings["step_s"]
        middle_s = elapsed_s(pd.Series([outage.start]), lead.settings)[0] + outage.duration_s // step_s // 2 * step_s
        if middle_s < min(lead.settings["duration_s"], 86_400):
            where = {"scenario": lead.row["scenario"], "location": outage.location, "at": f"{middle_s:.0f}s"}
            return figure("sky", "The sky at the stored time nearest the middle of the longest outage.", rank, **where)
    return figure("sky", "The sky at the least available location.", rank, **lead.where)
