"""Which figures a report shows."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ...availability import Result
from ..figures.availability import swept_settings
from ..figures.catalogue import option_name
from ..figures.satellites import SiteLimits
from ..figures.selection import ALL_UP_TO, ELSE_FIRST
from ..figures.spans import elapsed_s
from ..series import BY_AREA, KEYS, Series, featured, is_weighted, weighted_rows

_MOST_MAPS, _MOST_SWEEPS, _MORE_HISTOGRAMS = 3, 2, 3
LEADING = 0
_ACCURACY = {"hfom_m": "The horizontal accuracy, at 95%.", "vfom_m": "The vertical accuracy, at 95%."}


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


Plan = Callable[..., Planned]


def _option(name: str, value: str) -> list[str]:
    return [f"{name}={value}"] if value.startswith("-") else [name, value]


def folder_argument(result: Result) -> str:
    return f"./{result.folder}" if str(result.folder).startswith("-") else str(result.folder)


def _first_series(result: Result) -> Series:
    """The worst phase of the first scenario and screen that has an outage."""
    rows = featured(result)
    keys = ["base_scenario", "failures", "screen"]
    own = rows.loc[(rows[keys] == rows.loc[(rows["outages"] > 0).idxmax(), keys]).all(axis=1)]
    return Series.chosen(result, *own.loc[own[BY_AREA].idxmin(), KEYS])


def planned_figures(result: Result) -> Iterator[Planned]:
    """The first, of rank `LEADING`, stand under the headline. The cases that the headline names are looked into."""
    first = _first_series(result)
    lowest = Series.lowest(result)
    longest = Series.longest(result)

    def figure(kind: str, caption: str, rank: int, **options: Any) -> Planned:
        # An option is left out where there is nothing else to choose.
        needed = {key: each for key, each in options.items() if key not in KEYS or result.summary[key].nunique() > 1}
        return Planned(kind, (result,), needed, caption, rank)

    planned = [
        *_leading(result, figure),
        *_overviews(result, figure),
        *_more_histograms(first, figure),
        *_maps(first, lowest, figure),
        *_outages(longest, figure),
        *_continuity_and_categories(result, figure),
        *_levels(first, figure),
        *_satellites(longest, first, figure),
    ]
    # One series may be both the first and the lowest. Its figure is drawn once, where it ranks highest.
    best: dict[str, Planned] = {}
    for each in sorted(planned, key=lambda each: each.rank):
        best.setdefault(each.command, each)
    return (each for each in planned if best[each.command] is each)


def _leading(result: Result, figure: Plan) -> Iterator[Planned]:
    rows = featured(result)
    if rows["outages"].any():
        yield figure("outages", "How long the outages last. The counts are on a logarithmic scale.", LEADING)
    if is_weighted(result):
        states = weighted_rows(result)
        where = states.iloc[states["value"].argmin()][KEYS].to_dict()
        caption = "Availability over the constellation's states. One that was not simulated counts as unavailable."
        yield figure("map", caption, LEADING, **where, weighted=True)
    else:
        # The map of a series that is always or never available would be of one colour.
        row = rows.loc[rows[BY_AREA].between(0, 1, inclusive="neither").idxmax()]
        yield figure("map", _map_caption(row), LEADING, **row[KEYS].to_dict())


def _overviews(result: Result, figure: Plan) -> Iterator[Planned]:
    rows, settings = featured(result), swept_settings(result)
    if is_weighted(result):
        if len(weighted_rows(result)) > 1:
            yield figure("availability", "The weighted availability of each combination.", 1, weighted=True)
        for setting in [each for each in settings if each != "failures"][:_MOST_SWEEPS]:
            yield figure("sweep", f"How it depends on {setting}.", 1, against=setting, weighted=True)
    if len(rows) > 1:
        yield figure("availability", "Availability at a glance, averaged over the area and the time.", 1)
    for setting in settings[:_MOST_SWEEPS]:
        yield figure("sweep", f"How availability depends on {setting}.", 1, against=setting)
    if rows["failures"].any():
        hardest = rows.loc[rows[BY_AREA].where(rows["failures"] > 0).idxmin()]
        where = {"scenario": hardest["base_scenario"], "screen": hardest["screen"], "phase": hardest["phase"]}
        yield figure("failures", "Which satellites fail matters, as well as how many.", 1, **where)


def _more_histograms(first: Series, figure: Plan) -> Iterator[Planned]:
    """For the scenarios that the leading histogram has no room for."""
    rows, screen = featured(first.result), first.row["screen"]
    plain = rows.loc[(rows["screen"] == screen) & (rows["failures"] == 0)]
    names = plain["scenario"].unique().tolist()
    if len(names) <= ALL_UP_TO:
        return
    for start in range(ELSE_FIRST, len(names), ELSE_FIRST)[:_MORE_HISTOGRAMS]:
        some = names[start : start + ELSE_FIRST]
        if plain.loc[plain["scenario"].isin(some), "outages"].any():
            yield figure("outages", "How long the outages last in further scenarios.", 3, scenario=some, screen=screen)


def _maps(first: Series, lowest: Series, figure: Plan) -> Iterator[Planned]:
    rows = featured(first.result)
    own = rows.loc[(rows["scenario"] == first.row["scenario"]) & (rows["screen"] == first.row["screen"])]
    own = own.loc[own["outages"] > 0].drop_duplicates(KEYS).nsmallest(_MOST_MAPS, BY_AREA).sort_index()
    for row in own.to_dict("records"):
        rank = 1 if row["phase"] == first.row["phase"] else 3
        yield figure("map", _map_caption(row), rank, **{key: row[key] for key in KEYS})
    yield figure("map", "The least available combination of the study.", 1, **lowest.where)
    if after := _second_scenario(rows, first):
        pair = {"before": first.row["scenario"], "after": after}
        check = {"screen": first.row["screen"], "phase": first.row["phase"]}
        yield figure("difference-map", "Where the next scenario differs. Blue is better.", 2, **pair, **check)


def _map_caption(row: Any) -> str:
    return f"Where {row['screen']} is available for {row['phase']}."


def _outages(longest: Series, figure: Plan) -> Iterator[Planned]:
    if not longest.row["outages"]:
        return
    if longest.settings.locations > 1:
        yield figure("longest-map", "How long a user may have to wait.", 2, **longest.where)
    yield figure("timeline", "When the outages come.", 2, **longest.where)


def _continuity_and_categories(result: Result, figure: Plan) -> Iterator[Planned]:
    if result.record.continuity:
        rows = featured(result)
        where = rows.loc[rows["continuity_risk"].fillna(0).idxmax(), KEYS].to_dict()
        yield figure("continuity-map", "Where an operation is most likely to be broken off.", 1, **where)
    if result.has("categories"):
        yield figure("categories", "The integrity and the accuracy that an aircraft would report by ADS-B.", 1)


def _levels(first: Series, figure: Plan) -> Iterator[Planned]:
    result, levels = first.result, first.check.levels
    if levels and result.has("percentiles"):
        yield figure("percentile-map", "How large the level gets.", 2, **first.where)
        for level, caption in _ACCURACY.items():
            if level in levels[1:]:
                yield figure("percentile-map", caption, 3, **first.where, level=level)
    if levels and result.has("samples"):
        yield figure("levels", "The level over time at the least available location.", 2, **first.where)


def _satellites(longest: Series, first: Series, figure: Plan) -> Iterator[Planned]:
    scenario = first.row["scenario"]
    if first.result.has("critical_satellites"):
        yield figure("critical", "What the loss of each satellite would cost.", 2, **first.where)
    yield figure("visibility", "How many satellites are above the mask.", 3)
    if has_horizons := SiteLimits.any_in(first.settings):
        yield figure("horizons", "The horizons and masks that hide satellites from the sites.", 1, scenario=scenario)
    yield _sky(longest, figure, 2 if has_horizons else 4)
    yield figure("tracks", "The constellation.", 4, scenario=scenario)


def _second_scenario(rows: Any, lead: Series) -> str | None:
    """The next one that ran the same screen and phase in the same way."""
    alike = rows.loc[(rows["screen"] == lead.row["screen"]) & (rows["phase"] == lead.row["phase"]), "scenario"]
    for name in alike[:50]:
        other = lead.result.scenario_record(name)
        same = all(
            getattr(other, key) == getattr(lead.settings, key) for key in ("grid", "locations", "duration_s", "step_s")
        )
        if same and name != lead.row["scenario"]:
            return name
    return None


def _sky(series: Series, figure: Plan, rank: int) -> Planned:
    if series.row["outages"]:
        outages = series.longest_outages()
        # A sampled outage is known only at its samples.
        half_s = outages["duration_s"].iloc[0] // (2 * series.settings.step_s) * series.settings.step_s
        middle_s = elapsed_s(outages["start"], series.settings)[0] + half_s
        if middle_s < min(series.settings.duration_s, 86_400):
            where = series.where | {"location": outages["location"].iloc[0], "at": f"{middle_s:.0f}s"}
            return figure("sky", "The sky at the stored time nearest the middle of the longest outage.", rank, **where)
    return figure("sky", "The sky at the least available location.", rank, **series.where)
