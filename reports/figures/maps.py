"""Maps of a result's locations."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...availability import Result, compare
from ...inputs import InputError, parse_duration_s
from ...inputs.words import percent
from ..series import (
    CONTINUITY,
    KEYS,
    WEIGHTED_HERE,
    Series,
    featured,
    sampled_step_s,
    sampling,
    service_area_caution,
    span_text,
    weighted_rows,
)
from .choropleth import draw_map
from .palette import (
    COOL_START,
    NO_VALUE,
    WARM_END,
    Bands,
    availability_bands,
    change_bands,
    longest_outage_bands,
    risk_bands,
    round_values,
    shades,
)
from .sizes import SizeLike, Title

_PLACE = ["location", "lat_deg", "lon_deg"]


def plot_availability_map(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    required_availability: float | None = None,
    weighted: bool = False,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """A map of the availability in bands of nines, such as 99% and 99.9%, with the coverage in its heading.

    Args:
        result: A stored or a fresh result.
        scenario: The scenario or failure case to show. By default it is the first.
        screen: The screen to show. By default it is the first.
        phase: The phase of flight to show. By default it is the first.
        required_availability: The share of the time, from 0 to 1, that a place must reach to count as covered. By
            default it is the study's.
        weighted: Map the availability over the constellation's states, weighted by their probabilities.
        size: `"column"`, `"page"`, `"slide"`, a width in inches, or a width and a height.
        title: False leaves the heading off, and text takes the place of the title.
        ax: Your own Axes to draw on.

    Examples:
        >>> from gnssavail.availability import Study
        >>> from gnssavail.reports.figures import figure_data, plot_availability_map
        >>> result = Study(grid="conus", phases="terminal", step="1h").run()
        >>> len(figure_data(plot_availability_map(result, size="column")))
        151
    """
    series = (
        _weighted_series(result, scenario, screen, phase)
        if weighted
        else Series.chosen(result, scenario, screen, phase)
    )
    required = result.record.required_availability if required_availability is None else required_availability
    if not 0 < required <= 1:
        raise InputError(
            f"a required availability is above 0 and at most 1, as in 0.999, not {required:g}", kind="range"
        )
    places = series.table("locations")
    column = WEIGHTED_HERE if weighted else "availability"
    values = places[column].to_numpy()
    weight = places["weight"].to_numpy()
    bands = availability_bands(values, required, 1.0 if weighted else 1 - 1 / places["samples"].max())
    coverage, mean = (1 - np.average(lost, weights=weight) for lost in (values < required, 1 - values))
    figures = f"Mean {percent(mean)}%, lowest {percent(values.min())}%. "
    figures += f"Coverage: {percent(coverage, 1)}% of the {_whole(places)} available "
    figures += f"at least {100 * required:.10g}% of the time."
    if len(places) == 1:
        figures = f"Available {percent(mean)}% of the time, against the required {100 * required:.10g}%."
    data = places[[*KEYS, *_PLACE, column, *(each for each in places if each.startswith(f"{column}_"))]]
    name, heading = str(series), "Availability"
    if weighted:
        name = f"{series.row['base_scenario']} · {series.row['screen']} · {series.row['phase']}"
        heading = "Availability over the constellation's states"
        data = data.assign(scenario=series.row["base_scenario"])
    look: Any = {"size": size, "title": title, "data": data, "caution": series.caution, "stations": series.stations}
    return draw_map(ax, places, bands, heading, f"{name} · {sampling(series.settings)}", figures, **look)


def _weighted_series(result: Result, scenario: str | None, screen: str | None, phase: str | None) -> Series:
    return Series.chosen(result, *weighted_rows(result, scenario, screen, phase).iloc[0][["case", "screen", "phase"]])


def _whole(places: Any) -> str:
    if places["cell_lat_deg"].any():
        return "area is"
    return "sites, by weight, are" if places["weight"].nunique() > 1 else "sites are"


def plot_longest_outage_map(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The longest outage at each location."""
    series = Series.chosen(result, scenario, screen, phase)
    places = series.table("locations")
    longest_s = places["longest_outage_s"].to_numpy()
    worst = places.iloc[longest_s.argmax()]
    bands = longest_outage_bands(longest_s, series.settings.step_s)
    figures = f"The longest is {span_text(longest_s.max())}, at {worst['location']}"
    ties = (longest_s == longest_s.max()).sum() - 1
    figures += f" and {ties:,} more." if ties else "."
    where = f"{series} · {sampling(series.settings)}"
    figures = figures if longest_s.any() else "No outage anywhere."
    look: Any = {"size": size, "title": title, "data": places[[*KEYS, *_PLACE, "longest_outage_s"]]}
    heading = "Longest sampled outage" if sampled_step_s([series.settings]) else "Longest outage"
    return draw_map(
        ax, places, bands, heading, where, figures, caution=series.caution, stations=series.stations, **look
    )


def plot_continuity_map(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    continuity: str | float | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The risk that an outage breaks off an operation. `continuity` is its length, by default the study's."""
    series = Series.chosen(result, scenario, screen, phase)
    places = series.table("locations")
    if continuity is not None:
        found = result.continuity(continuity).merge(places[[*KEYS, "location"]])
        places = places.drop(columns=CONTINUITY, errors="ignore")
        places = places.merge(found[["location", *CONTINUITY[:2]]], on="location")
    elif (continuity := result.record.continuity) is None:
        cause = "give the length of an operation, such as --continuity 15s"
        raise InputError(cause, result.folder, kind="needs-continuity")
    risk = places["continuity_risk"].to_numpy()
    if np.isnan(risk).all():
        figures = "No location is ever available."
    elif np.nanmax(risk) == 0:
        figures = "No operation is broken off."
    else:
        figures = f"The highest is {np.nanmax(risk):.3g}, at {places['location'].iloc[np.nanargmax(risk)]}."
    heading = f"Continuity risk over {span_text(parse_duration_s(continuity))}"
    where = f"{series} · {sampling(series.settings)}"
    data = places[[*KEYS, *_PLACE, *(each for each in CONTINUITY if each in places)]]
    look: Any = {"size": size, "title": title, "data": data, "caution": series.caution, "stations": series.stations}
    return draw_map(ax, places, risk_bands(risk), heading, where, figures, **look)


def plot_percentile_map(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    level: str | None = None,
    percentile: float | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """A percentile of a level, by default the highest that the study kept. Cool colours are within the limit."""
    series = Series.chosen(result, scenario, screen, phase)
    shown = series.level(level)
    table = series.table("percentiles")
    kept = sorted(table["percentile"].unique())
    if (percentile := kept[-1] if percentile is None else percentile) not in kept:
        raise InputError(
            f"the study kept the percentiles {', '.join(f'{each:g}' for each in kept)}, not {percentile:g}",
            kind="not-kept",
        )
    table = table.loc[(table["level"] == shown.column) & (table["percentile"] == percentile), ["location", "value"]]
    places = series.table("locations").merge(table, on="location")
    values = places["value"].to_numpy()
    edges = _level_edges(values[np.isfinite(values)], shown.limit)
    labels = [*(f"≤ {each:,.6g}" for each in edges), f"> {edges[-1]:,.6g}"]
    if shown.limit is None:
        colours = [to_hex(each) for each in colormaps["YlGnBu"](np.linspace(0.05, 0.8, len(labels)))]
    else:
        within = sum(each <= shown.limit for each in edges)
        colours = shades(COOL_START, 1, within)[::-1] + shades(0.1, WARM_END, len(labels) - within)[::-1]
    index = np.where(np.isinf(values), len(labels), np.searchsorted(edges, values))
    if np.isinf(values).any():
        labels = [*labels, "no level"]
        colours = [*colours, NO_VALUE]
    figures = f"The level that each location stays within for {percentile:g}% of the time."
    if shown.limit is not None:
        share = 1 - np.average(values > shown.limit, weights=places["weight"])
        whole = _whole(places)
        figures = f"{percent(share, 1)}% of the {whole} within the {shown.limit_label} "
        figures += f"for {percentile:g}% of the time (the pale, cool colours)."
    bands = Bands(shown.axis_label, labels, colours, index, worst_is_last=True)
    heading = f"Percentile {percentile:g} of the {shown.name}"
    data = places[[*KEYS, *_PLACE]].assign(percentile=percentile, **{shown.column: values})
    look: Any = {"size": size, "title": title, "data": data, "caution": series.caution, "stations": series.stations}
    return draw_map(ax, places, bands, heading, f"{series} · {sampling(series.settings)}", figures, **look)


def _level_edges(finite: np.ndarray, limit: float | None) -> list[float]:
    """Round values over the bulk of the levels, and the limit."""
    if not finite.size:
        return [limit or 1.0]
    low = finite.min()
    high = min(finite.max(), 3 * np.quantile(finite, 0.9))
    if 0 < 10 * low < high:
        steps = (1, 2, 5) if high < 100 * low else (1, 3) if high < 3000 * low else (1,)
        edges = [each for each in round_values(low, high, steps) if each >= low][:7]
    else:
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, max(high, 1.2 * low, 1e-3))
        edges = [float(f"{each:.6g}") for each in ticks if each >= low]
    return edges if limit is None else sorted({limit, *(each for each in edges if abs(each / limit - 1) > 0.04)})


def plot_difference_map(
    first: Result,
    second: Result | None = None,
    *,
    before: str | None = None,
    after: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    weighted: bool = False,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """A map of the change in availability, in percentage points. A place that got worse is hatched, or has a triangle.

    Without names it takes the first two scenarios of one result, or the first pair that `compare` makes of two.

    Args:
        first: The result that has the earlier scenario.
        second: The result that has the later one. By default it is `first` again.
        before: A scenario or a failure case of `first`.
        after: A scenario or a failure case of `second`.
        screen: The screen to show. By default it is the first.
        phase: The phase of flight to show. By default it is the first.
        weighted: Map the change in the availability over the constellation's states.
        size: `"column"`, `"page"`, `"slide"`, a width in inches, or a width and a height.
        title: False leaves the heading off, and text takes the place of the title.
        ax: Your own Axes to draw on.

    Examples:
        >>> from gnssavail.availability import Study
        >>> from gnssavail.reports.figures import figure_data, plot_difference_map
        >>> study = Study(grid="KJFK,KDEN", phases="npa", step="1h")
        >>> len(figure_data(plot_difference_map(study.run(), study.replace(baro=True).run())))
        2
    """
    usual = weighted_rows if weighted else featured
    names = [usual(each)["scenario"].unique().tolist() for each in (first, second or first)]
    if second is None and not after and len(names[0]) > 1:
        before = first.scenario_record(before or names[0][0]).name
        after = next(name for name in names[0] if name != before)
    elif second is not None and not (before or after):
        shared = set(names[1])
        before, after = next(((name, name) for name in names[0] if name in shared), (names[0][0], names[1][0]))
    change = compare(first, second, before=before, after=after)
    pairs: Any = change.weighted if weighted else change.overall
    if pairs.empty:
        needs = "states, the probabilities of failures" if weighted else "the same failure cases; or name two cases"
        raise InputError(f"there is nothing to map: both sides need {needs}", kind="no-pair")
    wanted = featured(first, pairs["scenario_before"].iloc[0], screen, phase).iloc[0]
    if screen:
        pairs = pairs.loc[
            (pairs["screen"] == wanted["screen"]) | pairs["screen"].str.startswith(f"{wanted['screen']} to ")
        ]
    if phase:
        pairs = pairs.loc[pairs["phase"] == wanted["phase"]]
    if pairs.empty:
        raise InputError(f"only one of the two sides ran {wanted['screen']} for {wanted['phase']}", kind="no-pair")
    pair = pairs.iloc[0]
    places: Any = change.weighted_locations if weighted else change.locations
    keys = ["scenario_before", "scenario_after", "screen", "phase"]
    places = places.loc[(places[keys] == pair[keys]).all(axis=1)]
    if places.empty:
        raise InputError("there is nothing to map: the two sides have no location in common", kind="no-pair")

    column = WEIGHTED_HERE if weighted else "availability"
    points = 100 * places[f"{column}_change"].to_numpy()
    bands = change_bands(points)
    old, new = pair["scenario_before"], pair["scenario_after"]
    if second is not None:
        sides = [first.name, second.name] if first.name != second.name else [first.folder.name, second.folder.name]
        old, new = f"{sides[0]}: {old}", f"{sides[1]}: {new}"
    mean = np.average(points, weights=places["weight"]) if places["weight"].any() else points.mean()
    figures = f"Mean {mean:+z.3g} points. ".replace("-", "−") + f"Locations better: {(points > 0).sum():,}; "
    figures += f"worse: {(points < 0).sum():,}; the same: {(points == 0).sum():,}."
    where = f"{old}  →  {new} · {pair['screen']} · {pair['phase']}"
    cautions = (
        service_area_caution(result, _rows_of(result, pair[f"scenario_{side}"], pair))
        for result, side in ((first, "before"), (second or first, "after"))
    )
    data = places[[*keys, *_PLACE, *(f"{column}_{end}" for end in ("before", "after", "change"))]]
    look: Any = {
        "size": size,
        "title": title,
        "data": data,
        "caution": "; ".join(dict.fromkeys(filter(None, cautions))),
        "stations": _stations_of(second or first, pair),
    }
    heading = "Change in availability"
    if weighted:
        heading += " over the constellation's states"
    return draw_map(ax, places, bands, heading, where, figures, **look)


def _stations_of(result: Result, pair: Any) -> list[dict[str, Any]]:
    """Those of the later side, which shows the ones that were taken out."""
    row = _rows_of(result, pair["scenario_after"], pair).iloc[0]
    return Series.chosen(result, row["scenario"], row["screen"], row["phase"]).stations


def _rows_of(result: Result, scenario: str, pair: Any) -> Any:
    """One side's rows. A pair of two different screens is named "a to b", and then each side ran only the one."""
    rows = featured(result, scenario, None, pair["phase"])
    own = rows.loc[rows["screen"] == pair["screen"]]
    return own if len(own) else rows
