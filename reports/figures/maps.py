"""Maps of a result's locations."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...availability import Result, compare
from ...availability.percent import percent
from ...inputs import InputError
from ..series import KEYS, WEIGHTED_HERE, Series, featured, sampling, service_area_caution, span_text, weighted_rows
from .choropleth import Bands, draw_map
from .palette import COOL_START, WARM_END, shade, shades
from .sizes import SizeLike, Title
from .spans import bin_span_s, duration_unit

_NINES = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999, 0.9999, 0.99999, 1.0)
# The bands that start at 0 and at each of those up to 98% are warm, in the same colours on every map.
# The bands above share the cool ones evenly, since how many there are depends on the number of samples.
_WARM_BANDS = 7
_NO_LEVEL = "#12060F"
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
    """Availability in bands of nines, with the coverage at the required availability, by default the study's.

    `weighted` maps the availability over the constellation's states, weighted by their probabilities.
    """
    series = (
        _weighted_series(result, scenario, screen, phase)
        if weighted
        else Series.chosen(result, scenario, screen, phase)
    )
    required = result.manifest["required_availability"] if required_availability is None else required_availability
    if not 0 < required <= 1:
        raise InputError(f"a required availability is above 0 and at most 1, as in 0.999, not {required:g}")
    places = series.table("locations")
    column = WEIGHTED_HERE if weighted else "availability"
    values, weight = places[column].to_numpy(), places["weight"].to_numpy()
    bands = _availability_bands(values, required, 1.0 if weighted else 1 - 1 / places["samples"].max())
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
        heading, data = (
            "Availability over the constellation's states",
            data.assign(scenario=series.row["base_scenario"]),
        )
    look: Any = {"size": size, "title": title, "data": data, "caution": series.caution}
    return draw_map(ax, places, bands, heading, f"{name} · {sampling(series.settings)}", figures, **look)


def _weighted_series(result: Result, scenario: str | None, screen: str | None, phase: str | None) -> Series:
    return Series.chosen(result, *weighted_rows(result, scenario, screen, phase).iloc[0][["case", "screen", "phase"]])


def _availability_bands(values: np.ndarray, required: float, reach: float) -> Bands:
    """`reach` is the most below 1 that the samples allow. A map with no nine anywhere gets even bands."""
    if values.max() < min(required, 0.9):
        width = 10 if np.ptp(values) > 0.4 else 5
        low = max(int(100 * values.min() / width), 1)
        edges = [each * width / 100 for each in range(low, max(int(100 * values.max() / width), low + 1) + 1)]
        colours = shades(0, WARM_END, len(edges) + 1)
    else:
        edges = sorted({*(each for each in (*_NINES, required) if each <= reach + 1e-12), 1.0})
        warm = [0, *(each for each in edges if each <= _NINES[_WARM_BANDS - 2])]
        places = np.interp(warm, [0, *_NINES[: _WARM_BANDS - 1]], np.linspace(0, WARM_END, _WARM_BANDS))
        colours = [*map(shade, places), *shades(COOL_START, 1, len(edges) + 1 - len(warm))]
    labels = [f"< {100 * edges[0]:.10g}", *(f"≥ {100 * each:.10g}" if each < 1 else "100" for each in edges)]
    index = np.searchsorted(edges, values, "right")
    return Bands("Availability (%)", labels, colours, index, worst_is_last=False)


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
    step_s = bin_span_s(longest_s.max() / 9, series.settings["step_s"])
    edges_s = step_s * np.arange(1, max(math.ceil(longest_s.max() / step_s), 3) + 1)
    unit, unit_s = duration_unit(edges_s[-1], step_s)
    labels = [f"≤ {each / unit_s:,.10g}" for each in edges_s]
    colours = [shade(1), *shades(WARM_END, 0, len(labels))]
    index = np.searchsorted([0, *edges_s], longest_s)
    bands = Bands(f"Longest outage ({unit})", ["none", *labels], colours, index, worst_is_last=True)
    figures = f"The longest is {span_text(longest_s.max())}, at {worst['location']}"
    figures += f" and {ties:,} more." if (ties := (longest_s == longest_s.max()).sum() - 1) else "."
    where = f"{series} · {sampling(series.settings)}"
    figures = figures if longest_s.any() else "No outage anywhere."
    look: Any = {"size": size, "title": title, "data": places[[*KEYS, *_PLACE, "longest_outage_s"]]}
    return draw_map(ax, places, bands, "Longest outage", where, figures, caution=series.caution, **look)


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
    shown, table = series.level(level), series.table("percentiles")
    kept = sorted(table["percentile"].unique())
    if (percentile := kept[-1] if percentile is None else percentile) not in kept:
        raise InputError(
            f"the study kept the percentiles {', '.join(f'{each:g}' for each in kept)}, not {percentile:g}"
        )
    table = table.loc[(table["level"] == shown.column) & (table["percentile"] == percentile), ["location", "value"]]
    places = series.table("locations").merge(table, on="location")
    values = places["value"].to_numpy()
    edges = _level_edges(values[np.isfinite(values)], shown.limit)
    labels = [*(f"≤ {each:,.6g}" for each in edges), f"> {edges[-1]:,.6g}"]
    if shown.limit is None:
        colours = list(colormaps["YlGnBu"](np.linspace(0.05, 0.8, len(labels))))
    else:
        within = sum(each <= shown.limit for each in edges)
        colours = shades(COOL_START, 1, within)[::-1] + shades(0.1, WARM_END, len(labels) - within)[::-1]
    index = np.where(np.isinf(values), len(labels), np.searchsorted(edges, values))
    if np.isinf(values).any():
        labels, colours = [*labels, "no level"], [*colours, _NO_LEVEL]
    figures = f"The level that each location stays within for {percentile:g}% of the time."
    if shown.limit is not None:
        share = 1 - np.average(values > shown.limit, weights=places["weight"])
        whole = _whole(places)
        figures = f"{percent(share, 1)}% of the {whole} within the {shown.limit_label} "
        figures += f"for {percentile:g}% of the time (the pale, cool colours)."
    bands = Bands(shown.axis_label, labels, colours, index, worst_is_last=True)
    heading = f"Percentile {percentile:g} of the {shown.name}"
    data = places[[*KEYS, *_PLACE]].assign(percentile=percentile, **{shown.column: values})
    look: Any = {"size": size, "title": title, "data": data, "caution": series.caution}
    return draw_map(ax, places, bands, heading, f"{series} · {sampling(series.settings)}", figures, **look)


def _level_edges(finite: np.ndarray, limit: float | None) -> list[float]:
    """Round values over the bulk of the levels, and the limit."""
    if not finite.size:
        return [limit or 1.0]
    low, high = finite.min(), min(finite.max(), 3 * np.quantile(finite, 0.9))
    if 0 < 10 * low < high:
        steps = (1, 2, 5) if high < 100 * low else (1, 3) if high < 3000 * low else (1,)
        edges = [each for each in _round_values(low, high, steps) if each >= low][:7]
    else:
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, max(high, 1.2 * low, 1e-3))
        edges = [float(f"{each:.6g}") for each in ticks if each >= low]
    return edges if limit is None else sorted({limit, *(each for each in edges if abs(each / limit - 1) > 0.04)})


def _round_values(low: float, high: float, steps: tuple[int, ...]) -> list[float]:
    """Such as 1, 2, 5, 10, 20, up to the first that reaches `high`."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = [float(f"{step}e{power}") for power in powers for step in steps]
    return values[: int(np.searchsorted(values, high)) + 1]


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
    """The change in availability from the scenario `before` of `first` to `after` of `second`, or of `first` again.

    Without names it takes the first two scenarios of one result, or the first pair that `compare` makes of two.
    `weighted` maps the change in the availability over the constellation's states. A place that got worse is hatched,
    or has a triangle.
    """
    usual = weighted_rows if weighted else featured
    names = [usual(each)["scenario"].unique().tolist() for each in (first, second or first)]
    if second is None and not after and len(names[0]) > 1:
        before = first.scenario(before or names[0][0])["name"]
        after = next(name for name in names[0] if name != before)
    elif second is not None and not (before or after):
        shared = set(names[1])
        before, after = next(((name, name) for name in names[0] if name in shared), (names[0][0], names[1][0]))
    change = compare(first, second, before=before, after=after)
    pairs: Any = change.weighted if weighted else change.overall
    if pairs.empty:
        needs = "states, the probabilities of failures" if weighted else "the same failure cases; or name two cases"
        raise InputError(f"there is nothing to map: both sides need {needs}")
    wanted = featured(first, pairs["scenario_before"].iloc[0], screen, phase).iloc[0]
    if screen:
        pairs = pairs.loc[
            (pairs["screen"] == wanted["screen"]) | pairs["screen"].str.startswith(f"{wanted['screen']} to ")
        ]
    if phase:
        pairs = pairs.loc[pairs["phase"] == wanted["phase"]]
    if pairs.empty:
        raise InputError(f"only one of the two sides ran {wanted['screen']} for {wanted['phase']}")
    pair = pairs.iloc[0]
    places: Any = change.weighted_locations if weighted else change.locations
    keys = ["scenario_before", "scenario_after", "screen", "phase"]
    places = places.loc[(places[keys] == pair[keys]).all(axis=1)]
    if places.empty:
        raise InputError("there is nothing to map: the two sides have no location in common")

    column = WEIGHTED_HERE if weighted else "availability"
    points = 100 * places[f"{column}_change"].to_numpy()
    bands = _change_bands(points)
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
    }
    heading = "Change in availability" + " over the constellation's states" * weighted
    return draw_map(ax, places, bands, heading, where, figures, **look)


def _rows_of(result: Result, scenario: str, pair: Any) -> Any:
    """One side's rows. A pair of two different screens is named "a to b", and then each side ran only the one."""
    rows = featured(result, scenario, None, pair["phase"])
    return own if len(own := rows.loc[rows["screen"] == pair["screen"]]) else rows


def _change_bands(points: np.ndarray) -> Bands:
    """Bands of one width on each side of no change. The outer ones are open, so that a few outliers set no scale."""
    sizes = np.abs(points[points != 0])
    count = 4 if points.min() < 0 < points.max() or not sizes.size else 7
    least = float(np.quantile(sizes, 0.98)) / (count + 1) if sizes.size else 1.0
    width = _round_values(least, least, (1, 2, 5))[-1]
    count = int(np.clip(math.ceil(sizes.max(initial=0) / width - 1e-9), 3, count))
    # A change that is a whole number of widths must not cross an edge by rounding.
    rank = np.sign(points).astype(int) * np.ceil(np.abs(points) / width - 1e-9).clip(1, count).astype(int)
    ranks = range(-count if points.min() < 0 else -1, (count if points.max() > 0 else 1) + 1)
    edges = [f"{(abs(each) - 1) * width:.10g}" for each in ranks]
    labels = [
        "0" if not each else f"< −{edge}" if each < -1 else "< 0" if each < 0 else f"> {'+' * (each > 1)}{edge}"
        for each, edge in zip(ranks, edges, strict=True)
    ]
    places = [0.5 + np.sign(each) * (0.12 + 0.3 * (abs(each) - 1) / (count - 1)) for each in ranks]
    colours = [colormaps["RdBu"](place) if each else "#FBF6D9" for each, place in zip(ranks, places, strict=True)]
    quantity = "Change in availability (percentage points)"
    return Bands(quantity, labels, colours, rank - ranks[0], worst_is_last=False, hatched=-ranks[0])
