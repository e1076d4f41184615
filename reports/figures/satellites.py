"""Where the satellites are, what hides them, how many are in view, and which matter most."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...almanacs.names import SYSTEMS
from ...availability import Result
from ...availability.result.manifest import ScenarioRecord
from ...availability.result.stored import Choice
from ...availability.scene.settings import split_list
from ...geometry.geodesy import geodetic_deg, site_frames
from ...inputs import InputError, format_time, parse_time
from ...inputs.words import counted, listed
from ..series import KEYS, Series, featured, least_available, sampling, small_percent, span_text, spelled
from .choropleth import draw_dial, map_sheet
from .fitting import short
from .geography import View
from .layout import Sheet, panel_sheet, say
from .palette import COLOURS, FILLS, GREY, fill_look, line_look, mark_look
from .selection import Selection
from .sizes import SizeLike, Title, figure_size
from .spans import Moment, elapsed_s, is_pattern, since_start_s
from .style import plain

BELOW_MASK: dict[str, Any] = {"facecolor": "0.88", "linewidth": 0, "linestyle": "-"}
TERRAIN: dict[str, Any] = {"facecolor": "#A88B64", "alpha": 0.7, "linewidth": 0, "linestyle": "-"}
MOST_SATELLITES = 32
_MOST_NAMES, _STORED_TIMES = 70, 288


@dataclass(frozen=True)
class SiteLimits:
    """What hides the sky at one location, as study.json has it."""

    mask_deg: float
    own_mask: bool
    """Whether the site's mask is above the run's."""
    horizon: tuple[np.ndarray, np.ndarray] | None
    """Azimuths from 0 to 360, and elevations."""

    @staticmethod
    def any_in(scenario: ScenarioRecord) -> bool:
        return bool(scenario.horizons or scenario.site_masks_deg)

    @classmethod
    def of(cls, scenario: ScenarioRecord, location: str) -> "SiteLimits":
        own_deg = scenario.site_masks_deg.get(location)
        mask_deg = scenario.mask_deg if own_deg is None else max(own_deg, scenario.mask_deg)
        stored = (each for each in scenario.horizons if location in (each.locations or [location]))
        horizon = next(((np.array(each.az_deg), np.array(each.el_deg)) for each in stored), None)
        return cls(mask_deg, mask_deg > scenario.mask_deg, horizon)

    @property
    def mask_name(self) -> str:
        return ("site's mask" if self.own_mask else "mask") + f" of {self.mask_deg:g}°"

    def lowest_deg(self, az_deg: np.ndarray) -> np.ndarray:
        """The elevation from which a satellite is used."""
        flat_deg = np.full(az_deg.shape, self.mask_deg)
        return flat_deg if self.horizon is None else np.maximum(flat_deg, np.interp(az_deg, *self.horizon))

    def outline_deg(self) -> tuple[np.ndarray, np.ndarray]:
        """The horizon's own points, steps included, and one at each degree, so that it curves on a dial."""
        assert self.horizon is not None
        between_deg = np.setdiff1d(np.arange(361.0), self.horizon[0])
        az_deg = np.concatenate([self.horizon[0], between_deg])
        el_deg = np.concatenate([self.horizon[1], np.interp(between_deg, *self.horizon)])
        order = np.argsort(az_deg, kind="stable")
        return az_deg[order], el_deg[order]


def plot_horizons(
    result: Result,
    *,
    scenario: str | None = None,
    location: Choice = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The horizon or the mask of each location that has its own, against the azimuth.

    It shows the locations named, or else the eight least available. Those with the same horizon share a line.
    """
    series = Series.chosen(result, scenario, None, None)
    settings, places = series.settings, series.table("locations")
    if not SiteLimits.any_in(settings):
        cause = "this scenario has no horizon and no site with its own mask. Run the study with --horizon FILE."
        raise InputError(cause, result.folder, kind="needs-horizon")
    names = spelled("location", location, places["location"])
    lines: dict[tuple[str, int | float], tuple[Any, list[str]]] = {}
    horizons = settings.horizons
    for name in names or least_available(places, len(places))["location"].tolist():
        for number, each in enumerate(horizons):
            if name in (each.locations or [name]):
                lines.setdefault(("horizon", number), ((each.az_deg, each.el_deg), []))[1].append(name)
        if (own_deg := settings.site_masks_deg.get(name, -90)) > settings.mask_deg:
            lines.setdefault(("mask", own_deg), (([0, 360], [own_deg, own_deg]), []))[1].append(name)

    sheet = Sheet(ax, 3.2, size=size, title=title)
    shown = list(lines.items())[: len(COLOURS)]
    handles, labels, parts = [], [], []
    for number, ((kind, _), ((az_deg, el_deg), sharing)) in enumerate(shown):
        who = listed([short(each, 32) for each in sharing], 1)
        handles += sheet.ax.plot(az_deg, el_deg, linewidth=1.3, **line_look(number))
        labels.append(f"{kind} at {who}")
        parts.append(pd.DataFrame({"series": labels[-1], "az_deg": az_deg, "el_deg": el_deg}))
    mask_deg = settings.mask_deg
    low_deg = min(sheet.ax.dataLim.y0, mask_deg, 0)
    high_deg = max(sheet.ax.dataLim.y1, mask_deg, 5)
    handles.append(sheet.ax.axhspan(low_deg, mask_deg, zorder=0, **BELOW_MASK))
    labels.append(f"below the mask of {mask_deg:g}°")
    parts.append(pd.DataFrame({"series": "mask", "az_deg": [0, 360], "el_deg": mask_deg}))
    sheet.ax.set(xlim=(0, 360), ylim=(low_deg, min(1.12 * high_deg, 90)), xlabel="Azimuth", ylabel="Elevation (°)")
    sheet.ax.set_xticks(range(0, 361, 45), ["N", "45°", "E", "135°", "S", "225°", "W", "315°", "N"])
    sheet.legend(handles, labels)
    note = f"Shows {len(shown)} of {len(lines):,} lines." if len(shown) < len(lines) else ""
    detail = f"{series.row['base_scenario']} · a satellite is used if it is above both the horizon and the mask"
    return sheet.titled("Horizons and masks", detail, note, data=pd.concat(parts))


def plot_sky(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    location: str | None = None,
    at: Moment | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The first day's passes over a location, by default the least available, and the satellites in view at one time.

    `at` is a moment, or a span since the start such as "3h20m". The nearest of the 288 stored times is drawn.
    The sky below the mask is shaded, and so is the terrain if the location has a horizon. Satellites that the
    screen leaves out are hollow.
    """
    series = Series.chosen(result, scenario, screen, phase)
    place, settings = series.location(location), series.settings
    tracks, interval_s = _tracks(series)
    now_s = _nearest_s(at, settings, interval_s)
    frame = site_frames(place["lat_deg"], place["lon_deg"], place["height_m"])[0]
    east, north, up = frame[1:] @ (tracks[["x_m", "y_m", "z_m"]].to_numpy(float) - frame[0]).T
    zenith_deg = np.degrees(np.arctan2(np.hypot(east, north), up))
    azimuth = np.arctan2(east, north)
    tracks = tracks.assign(x=zenith_deg * np.sin(azimuth), y=zenith_deg * np.cos(azimuth))
    tracks = tracks.assign(azimuth_deg=np.degrees(azimuth) % 360, elevation_deg=90 - zenith_deg)
    limits = SiteLimits.of(settings, place["location"])
    tracks = tracks.assign(in_view=tracks["elevation_deg"] >= limits.lowest_deg(tracks["azimuth_deg"].to_numpy()))
    tracks = tracks.assign(left_out=tracks["satellite"].isin(series.check.left_out))
    now = tracks.loc[np.abs(tracks["elapsed_s"] - now_s) < interval_s / 2]
    seen = now.loc[now["in_view"]]
    used = seen.loc[~seen["left_out"]]
    unused = seen.loc[seen["left_out"]]
    hidden = now.loc[~now["in_view"] & (now["elevation_deg"] >= limits.mask_deg)]

    size = figure_size(size, 6.0)
    radius = 90 - min(limits.mask_deg, 0)
    sheet = Sheet(ax, 0.87 * min(size.room_in, 6.0), size=size, title=title, rigid=True)
    compass = dict(zip(range(0, 360, 90), "NESW", strict=True))
    spokes = {angle: compass.get(angle, f"{angle}°") for angle in range(0, 360, 30)}
    rim = draw_dial(sheet.ax, radius, {30: "60°", 60: "30°"}, spokes, zorder=1)
    shaded = _draw_limits(sheet.ax, limits, radius)
    # Passes run on below the horizon and are clipped, so that they reach the rim.
    passes = _unbroken(tracks.loc[(zenith_deg < radius + 25) & ~tracks["left_out"]], interval_s)
    keys = _draw_by_system(sheet.ax, passes, used, tracks.loc[~tracks["left_out"]], alpha=0.3)
    for each in sheet.ax.collections:
        if each.get_label() == "tracks":
            each.set_clip_path(rim)
    if len(unused):
        hollow: Any = {"marker": "o", "color": GREY, "markerfacecolor": "white", "linestyle": "", "zorder": 7}
        keys += sheet.ax.plot(unused["x"], unused["y"], label=f"not used by {plain(series.row['screen'])}", **hollow)
    if len(hidden):
        look: Any = {"marker": "x", "color": "black", "markersize": 5, "linestyle": "", "zorder": 7}
        shaded += sheet.ax.plot(hidden["x"], hidden["y"], label="behind the horizon", **look)
    sheet.legend([*keys, *shaded])
    data = tracks.assign(location=place["location"], marked=tracks.index.isin([*seen.index, *hidden.index]))
    columns = ["location", "satellite", "elapsed_s", "azimuth_deg", "elevation_deg", "in_view", "left_out", "marked"]
    figure = sheet.titled(
        f"The sky at {place['location']}",
        f"{series.name} · {len(seen)} in view {_moment(now_s, settings)}",
        _use_note(series, len(unused)),
        f"Lines are the passes of the first {span_text(_STORED_TIMES * interval_s)}. Rings show elevation.",
        data=data.loc[zenith_deg <= radius, columns],
    )
    seen = pd.concat([seen, hidden])
    sheet.label_points(seen["x"][:_MOST_NAMES], seen["y"][:_MOST_NAMES], seen["satellite"][:_MOST_NAMES].tolist())
    return figure


def _use_note(series: Series, unused: int) -> str:
    check, notes = series.check, []
    if unused:
        notes.append(f"{check.screen} leaves out {unused} of them.")
    if check.used.get("messages") or check.used.get("network"):
        # The result does not keep the corrections.
        notes.append(f"{check.screen} uses a satellite only while it is monitored, which is not shown.")
    return " ".join(notes)


def _draw_limits(ax: Axes, limits: SiteLimits, radius: float) -> list[Any]:
    """Returns the legend's keys."""
    around_deg = np.arange(361.0)
    outlines = [(around_deg, np.full(361, limits.mask_deg), BELOW_MASK, f"below the {limits.mask_name}")]
    if limits.horizon is not None:
        outlines.append((*limits.outline_deg(), TERRAIN, "terrain"))
    keys = []
    for az_deg, el_deg, look, label in outlines:
        angle = np.radians(np.concatenate([az_deg, around_deg[::-1]]))
        distance = np.concatenate([np.minimum(90 - el_deg, radius), np.full(361, radius)])
        keys += ax.fill(distance * np.sin(angle), distance * np.cos(angle), label=label, zorder=0.5, **look)
    return keys


def plot_ground_tracks(
    result: Result,
    *,
    scenario: str | None = None,
    satellite: Choice = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The first day's tracks of all the satellites, or of those given by name or slot."""
    series = Series.chosen(result, scenario, None, None)
    tracks, interval_s = _tracks(series)
    known = [*tracks["satellite"].unique(), *filter(None, tracks["slot"].unique())]
    if names := spelled("satellite", split_list(satellite or ()), known):
        tracks = tracks.loc[tracks["satellite"].isin(names) | tracks["slot"].isin(names)]
    lat_deg, lon_deg = geodetic_deg(tracks[["x_m", "y_m", "z_m"]].to_numpy(float))
    tracks = tracks.assign(x=lon_deg, y=lat_deg)

    view, lines = View(), []
    sheet = map_sheet(ax, view, size, title, faint=True)
    for system, line in _unbroken(tracks, interval_s):
        whole = np.column_stack([np.unwrap(line[:, 0], period=360), line[:, 1]])
        lines += [(system, each) for each in view.copies([whole])]
    starts = tracks.drop_duplicates("satellite")
    if keys := _draw_by_system(sheet.ax, lines, starts, tracks, alpha=0.9 if len(starts) <= 8 else 0.4):
        sheet.legend(keys)
    else:
        say(sheet.ax, "No satellite is in service")
    span = span_text(_STORED_TIMES * interval_s)
    detail = f"{series.name} · {counted(len(starts), 'satellite')} over the first {span}"
    data = tracks[["satellite", "slot", "elapsed_s"]].assign(lat_deg=tracks["y"], lon_deg=tracks["x"])
    figure = sheet.titled("Ground tracks", detail, "Marks are where the tracks start.", data=data)
    if len(starts) <= _MOST_NAMES:
        sheet.label_points(starts["x"], starts["y"], starts["satellite"].tolist())
    return figure


def _tracks(series: Series) -> tuple[Any, float]:
    """The stored positions, and the seconds between them."""
    tracks: Any = series.result.tracks(series.row["scenario"])
    tracks = tracks.assign(elapsed_s=elapsed_s(tracks["time"], series.settings), system=tracks["satellite"].str[0])
    return tracks, min(series.settings.duration_s, 86_400) / _STORED_TIMES


def _unbroken(tracks: Any, interval_s: float) -> list[tuple[str, np.ndarray]]:
    """The system and the [x, y] of each run of one satellite's positions with none missing."""
    names = tracks["satellite"].to_numpy()
    points = tracks[["x", "y"]].to_numpy()
    breaks = np.flatnonzero((names[1:] != names[:-1]) | (np.diff(tracks["elapsed_s"]) > 1.5 * interval_s)) + 1
    return [(names[run[0]][0], points[run]) for run in np.split(np.arange(names.size), breaks) if run.size]


def _draw_by_system(ax: Axes, lines: list[Any], marks: Any, tracks: Any, alpha: float) -> list[Any]:
    """Returns the legend's keys."""
    keys = []
    for number, system in enumerate(sorted(tracks["system"].unique(), key=list(SYSTEMS).index)):
        colour = mark_look(number)["color"]
        marker = mark_look(number)["marker"]
        dashes = line_look(number)["linestyle"]
        own = [line for its, line in lines if its == system]
        look: Any = {"colors": colour, "linewidths": 0.8, "alpha": alpha, "zorder": 2, "label": "tracks"}
        ax.add_collection(LineCollection(own, linestyles=[dashes], **look), autolim=False)
        points = marks.loc[marks["system"] == system]
        name = SYSTEMS.get(system, system)
        size = 42 if len(marks) <= _MOST_NAMES else 14
        ax.scatter(points["x"], points["y"], size, colour, marker=marker, edgecolors="white", linewidths=0.6, zorder=7)
        keys.append(Line2D([], [], color=colour, marker=marker, linestyle=dashes, linewidth=0.8, label=name))
    return keys


def _nearest_s(time: Moment | None, settings: ScenarioRecord, interval_s: float) -> float:
    start = parse_time(settings.start)
    since_s = since_start_s(time, settings)
    if not 0 <= since_s <= _STORED_TIMES * interval_s:
        span = span_text(_STORED_TIMES * interval_s)
        raise InputError(
            f"the result keeps positions for {span} from {format_time(start)}, and {time} is outside that",
            kind="outside-window",
        )
    return min(round(since_s / interval_s), _STORED_TIMES - 1) * interval_s


def _moment(since_s: float, settings: ScenarioRecord) -> str:
    if is_pattern(settings):
        return f"{span_text(since_s)} after the start" if since_s else "at the start"
    return f"at {parse_time(settings.start) + pd.Timedelta(seconds=since_s):%Y-%m-%d %H:%M:%S} UTC"


def plot_visibility(
    result: Result,
    *,
    scenario: Choice = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """How often each number of satellites is in view, over the area and the time (Brown et al. 1993, figure 5)."""
    rows = featured(result, scenario)
    # What is in view depends on neither the screen nor the phase.
    rows = rows.drop_duplicates(["base_scenario", "failures", "role"] if not scenario else "scenario")
    rows = rows.drop_duplicates("scenario").assign(screen="", phase="", role="")
    panels = Selection.of(result, rows, len(FILLS) if scenario else None)
    sheet = panel_sheet(panels, ax, size, title, height_in=3.2)
    names = [each["scenario"].iloc[0] for each in panels.groups]
    table: Any = result.table("visibility", scenario=names)
    ax, width, labels = sheet.ax, 0.84 / len(names), []
    for number, name in enumerate(names):
        own = table.loc[table["scenario"] == name]
        x = own["in_view"] + (number - (len(names) - 1) / 2) * width
        shares = 100 * own["area_weighted_share"]
        bars = ax.bar(x, shares, width, **fill_look(number))
        if len(names) == 1 and len(own) <= 2.1 * (sheet.size.room_in - 0.5):
            ax.bar_label(bars, [small_percent(each / 100, 1) for each in shares], fontsize=8, padding=2)
        mean = (own["in_view"] * own["area_weighted_share"]).sum()
        labels.append(f"mean {mean:.1f}, fewest {own['in_view'].min()}")
    low, high = table["in_view"].min(), table["in_view"].max()
    ax.set(xlabel="Satellites in view (count)", ylabel="Share of area and time (%)", xlim=(low - 0.8, high + 0.8))
    ax.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    ax.margins(y=0.1)
    ax.grid(False, axis="x")
    if len(names) > 1:
        sheet.legend(ax.containers, [f"{name} ({label})" for name, label in zip(names, labels, strict=True)])
    data = table[["scenario", "in_view", "area_weighted_share"]]
    masks = {result.scenario_record(name).mask_deg for name in names}
    detail = [panels.details[0]]
    if len(masks) == 1:
        detail.append(f"mask {masks.pop():g}°")
    if len(names) == 1:
        detail.append(labels[0])
    if any(SiteLimits.any_in(result.scenario_record(name)) for name in names):
        detail.append("with the sites' own horizons and masks")
    return sheet.titled("Satellites in view", " · ".join(detail), panels.details[1], data=data)


def plot_critical_satellites(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The satellites ranked by the availability that the loss of each costs; the first 32 if there are more."""
    series = Series.chosen(result, scenario, screen, phase)
    base = series.row["base_scenario"]
    ranked: Any = result.table("critical_satellites", **series.where | {"scenario": base}).sort_values("rank")
    room = figure_size(size).rows(MOST_SATELLITES, 0.18, 1.5)
    shown = ranked[: room if ranked["area_weighted_availability_loss"].any() else 0]
    sheet = Sheet(ax, 0.9 + 0.18 * max(len(shown), 4), size=size, title=title, rigid=True)
    ax = sheet.ax
    points = 100 * shown["area_weighted_availability_loss"].to_numpy()
    bars = ax.barh(range(len(shown)), points, 0.72, color=COLOURS[0])
    pairs = zip(shown["satellite"], shown["slot"], strict=True)
    sheet.row_labels([f"{name} ({slot})" if slot else name for name, slot in pairs])
    ax.set_xlabel("Availability lost without the satellite (percentage points)")
    if points.any():
        decimals = max(2 - int(np.floor(np.log10(np.abs(points).max()))), 1)
        ax.bar_label(bars, [f"{each:z.{decimals}f}" for each in points], fontsize=8, padding=3, color=GREY)
        ax.margins(x=(0.12 + 0.08 * decimals) / (sheet.size.room_in - 2.2) + 0.05)
    else:
        ax.set_xlim(0, 1)
        say(ax, "The loss of one satellite\ncosts nothing")
    note = f"The first {len(shown)} of {len(ranked):,} satellites." if 0 < len(shown) < len(ranked) else ""
    where = f"{base} · {series.row['screen']} · {series.row['phase']} · {sampling(series.settings)}"
    data = shown[[*KEYS, "rank", "satellite", "slot", "area_weighted_availability_loss"]]
    return sheet.titled("Critical satellites", where, note, data=data, caution=series.caution)
