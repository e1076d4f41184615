"""Availability by scenario, by failure case and against a swept setting."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...availability import Result
from ...availability.engine.scenario import shown
from ...availability.result.stored import Choice
from ...inputs import InputError, choose
from ..series import BY_AREA, KEYS, WEIGHTED, Series, featured, sampling, service_area_caution, spelled, weighted_rows
from .fitting import short
from .layout import Sheet, availability_axis, label_left, panel_sheet
from .palette import COLOURS, GREY, line_look, mark_look
from .selection import MAX_PANELS, Selection, group_labels, series_groups, shared_sampling
from .sizes import WIDTH_IN, SizeLike, Title, figure_size
from .style import plain

MOST_ROWS = 40
_UNITS = {"m": "m", "deg": "°", "s": "s", "km": "km", "kt": "kt", "h": "h", "mps": "m/s", "years": "years"}
_SETTINGS = {"mask_deg": "Elevation mask (°)", "failures": "Satellites out (count)"}
_SETTINGS |= {"step": "Step (s)", "duration": "Duration (s)"}


def plot_availability(
    result: Result,
    *,
    scenario: Choice = None,
    screen: Choice = None,
    phase: Choice = None,
    weighted: bool = False,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """A row for each scenario and screen, with a mark for the availability in each phase; at most 40 rows.

    `weighted` shows the availability over the constellation's states, with a line over its guaranteed bracket if the
    states were exact.
    """
    rows = (weighted_rows if weighted else featured)(result, scenario, screen, phase)
    column = WEIGHTED if weighted else BY_AREA
    groups = series_groups(rows, by_screen=False)
    longest = max(map(len, group_labels(groups[:MOST_ROWS])[0]))
    size = figure_size(size, WIDTH_IN + 1.0 if longest > 30 else WIDTH_IN)
    lines, row_in = (2, 0.33) if longest > 5.5 * size.room_in else (1, 0.25)
    count = len(groups)
    groups = groups[: size.rows(MOST_ROWS, row_in, 1.7)]
    # Within a row the marks are a little apart in height, or equal ones would hide each other.
    heights = [n + 0.6 * ((np.arange(len(each)) + 0.5) / len(each) - 0.5) for n, each in enumerate(groups)]
    drawn: Any = pd.concat(groups).assign(y=np.concatenate(heights))
    labels, common = group_labels(groups)
    phases = drawn["phase"].unique().tolist()
    sheet = Sheet(ax, 0.8 + row_in * max(len(groups), 2), size=size, title=title, rigid=True)
    ax = sheet.ax
    required = 100 * result.record.required_availability
    keys = []
    for number, name in enumerate(phases):
        own = drawn.loc[drawn["phase"] == name]
        keys += ax.plot(100 * own[column], own["y"], linestyle="", label=plain(name), **mark_look(number))
        if weighted:
            ax.hlines(own["y"], 100 * own[column], 100 * own["high"], color=mark_look(number)["color"])
    values = 100 * drawn[[column, "high"] if weighted else column].to_numpy().ravel()
    # Far below the requirement, making room for it would only crowd the marks.
    if values.max() >= min(required, 90):
        keys.append(ax.axvline(required, color=GREY, linestyle="--", linewidth=1, label=f"required {required:.10g}%"))
        values = np.append(values, required)
    nines = availability_axis(ax, "x", values)
    ax.set_xlabel(_label(nines))
    sheet.row_labels(labels, lines, share=0.45)
    for number in range(0, len(groups), 2):
        ax.axhspan(number - 0.5, number + 0.5, color="0.96", linewidth=0, zorder=0)
    sheet.legend(keys)
    note = f"Shows the first {len(groups)} of {count:,} rows." if len(groups) < count else ""
    return sheet.titled(
        "Availability over the area and the constellation's states" if weighted else "Availability over the area",
        " · ".join([*common, shared_sampling(result, groups)]),
        note,
        data=drawn[[*KEYS, *(each for each in drawn if each.startswith(column))]],
        caution=service_area_caution(result, drawn),
    )


def plot_failure_cases(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The availability of every failure case, from the worst to the best, with a line for each number out."""
    totals: Any = result.failures
    with_cases = totals.loc[totals["failures"] > 0, "base_scenario"].unique().tolist()
    rows = featured(result, scenario or with_cases, screen, phase)
    series = Series.chosen(result, *rows.iloc[0][["base_scenario", "screen", "phase"]])
    ours = {"base_scenario": series.row["base_scenario"], "screen": series.row["screen"], "phase": series.row["phase"]}
    cases, totals = (table.merge(pd.DataFrame([ours])) for table in (result.summary, totals))
    sheet = Sheet(ax, 3.6, size=size, title=title)
    lines = []
    labels = []
    for number, total in enumerate(totals[-len(COLOURS) :].to_dict("records")):
        ranked = np.sort(100 * cases.loc[cases["failures"] == total["failures"], BY_AREA].to_numpy())
        edges = np.linspace(0, 100, ranked.size + 1)
        lines.append(sheet.ax.stairs(ranked, edges, baseline=None, linewidth=1.6, **line_look(number)))
        sampled = f" of {total['possible_cases']:,.10g}" if total["cases"] < total["possible_cases"] else ""
        worst = total["worst"].rpartition(" without ")[2]
        label = f"{total['failures']} out: {total['cases']:,}{sampled} cases, worst {worst}"
        labels.append(label if total["failures"] else "none out")
    nines = availability_axis(sheet.ax, "y", 100 * cases[BY_AREA])
    sheet.ax.set(xlim=(-1, 101), xlabel="Cases, from the worst to the best (%)", ylabel=_label(nines))
    sheet.legend(lines, labels)
    notes = []
    if (totals["cases"] < totals["possible_cases"]).any():
        notes.append("A sample may miss the worst case.")
    if len(lines) < len(totals):
        notes.append(f"Shows the last {len(lines)} of {len(totals)} numbers out.")
    where = " · ".join([*ours.values(), sampling(series.settings)])
    data = cases.loc[cases["failures"].isin(totals["failures"][-len(lines) :]), [*KEYS, "failures", "failed", BY_AREA]]
    data = data.sort_values(["failures", BY_AREA], kind="stable")
    return sheet.titled("Availability by failure case", where, " ".join(notes), data=data, caution=series.caution)


def plot_sweep(
    result: Result,
    *,
    against: str | None = None,
    scenario: Choice = None,
    screen: Choice = None,
    phase: Choice = None,
    weighted: bool = False,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """Availability `against` a swept setting, by default the first, or against `failures`, the number out.

    There is a line for each of the study's scenarios at each value of the other settings, and `scenario` names
    the former. Over failure cases it shows the mean, with a sample's two standard errors. `weighted` shows the
    availability over the constellation's states instead, with its guaranteed bracket if the states were exact.
    """
    settings = [each for each in swept_settings(result) if not (weighted and each == "failures")]
    if not settings:
        raise InputError("this study sweeps no setting. Give it a [sweep] table.", result.folder, kind="needs-sweep")
    setting = choose("swept setting", against, settings) if against else settings[0]
    rows = _sweep_rows(result, setting, settings, scenario, screen, phase, weighted)
    panels = Selection.of(result, rows, len(COLOURS), MAX_PANELS if ax is None else 1)
    sheet = panel_sheet(panels, ax, size, title)
    values = rows["x"].unique().tolist()
    numeric = rows["x"].dtype.kind in "iuf"
    for each, name in zip(sheet.axes, panels.phases, strict=True):
        for number, group in enumerate(panels.groups):
            own = group.loc[group["phase"] == name]
            own = own.sort_values("x") if numeric else own
            x = own["x"].to_numpy() if numeric else np.array([values.index(value) for value in own["x"]])
            look: Any = mark_look(number) | line_look(number) | {"markersize": 5 if len(values) < 30 else 2}
            look |= {} if numeric else {"linestyle": ":"}
            each.plot(x, 100 * own["value"].to_numpy(), label=panels.labels[number], **look)
            if (own["low"] < own["high"]).any():
                each.vlines(x, 100 * own["low"], 100 * own["high"], color=COLOURS[number])
        _setting_axis(each, setting, values, numeric, room=int(9 * sheet.size.room_in / panels.shape(size)[1]))
    label_left(sheet, _label(availability_axis(sheet.ax, "y", 100 * panels.rows[["low", "high"]].to_numpy().ravel())))
    if len(panels.groups) > 1:
        dotted: dict[str, Any] = {} if numeric else {"linestyle": ":"}
        keys = [Line2D([], [], **mark_look(n) | line_look(n) | dotted) for n in range(len(panels.groups))]
        sheet.legend(keys, panels.labels)
    how = ""
    if weighted:
        how = "Over the constellation's states. "
    elif result.has("failures"):
        how = "Failure cases give their mean. "
    column = WEIGHTED if weighted else BY_AREA
    names = {"scenario": "line", "x": setting, "value": column, "low": f"{column}_low", "high": f"{column}_high"}
    return sheet.titled(
        f"Availability against {setting}",
        panels.details[0],
        how + panels.details[1],
        data=panels.rows[[*KEYS, "x", "value", "low", "high"]].rename(columns=names),
        caution=service_area_caution(result, panels.rows),
    )


def swept_settings(result: Result) -> list[str]:
    """What `plot_sweep` can put along its axis."""
    settings = [key for key in result.record.sweep if key != "failures"]
    if result.summary["failures"].nunique() > 1:
        settings.append("failures")
    return settings


def _sweep_rows(
    result: Result, setting: str, settings: list[str], scenario: Choice, screen: Choice, phase: Choice, weighted: bool
) -> Any:
    """Rows as `Selection` takes them, in which the scenario is the line's name."""
    chosen = featured(result, None, screen, phase)[["screen", "phase"]].drop_duplicates()
    if weighted:
        rows = weighted_rows(result).assign(low=lambda rows: rows["value"])
    elif result.has("failures"):
        names = {f"mean_{BY_AREA}{end}": name for end, name in (("", "value"), ("_low", "low"), ("_high", "high"))}
        rows: Any = result.failures.rename(columns=names)
    else:
        rows = result.summary.assign(**dict.fromkeys(("value", "low", "high"), result.summary[BY_AREA]))
    # The scenarios of a result are those of its study, each at every point of the sweep in turn.
    resolved = [each.name for each in result.record.scenarios]
    declared = [each["name"] for each in result.record.settings.get("scenarios", [])] or [""]
    declared_as = {name: declared[number * len(declared) // len(resolved)] for number, name in enumerate(resolved)}
    rows = chosen.merge(rows.assign(declared=rows["base_scenario"].map(declared_as)))
    if scenario:
        rows = rows.loc[
            rows["declared"].isin(["", *spelled("scenario", scenario, rows["declared"].replace("", "base"))])
        ]
    others = [key for key in settings if key != setting]
    lines = [
        ", ".join(filter(None, [row["declared"], *(f"{key}={shown(row[key])}" for key in others)]))
        for row in rows.to_dict("records")
    ]
    x = rows[setting]
    # Numbers that were typed after --set are stored as they were typed.
    if all(isinstance(each, str) and re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", each) for each in x):
        x = x.astype(float)
    return rows.assign(x=x, scenario=lines, role="", failures=0)


def _setting_axis(ax: Axes, setting: str, values: list[Any], numeric: bool, room: int) -> None:
    """`room` is about how many characters fit along the axis."""
    leaf = setting.rpartition(".")[2]
    stem, _, ending = leaf.rpartition("_")
    if not numeric:
        names = [plain(short(shown(each), 24)) for each in values]
        every = -(-3 * len(names) // room)
        tilted = max(map(len, names)) * len(names) > 0.8 * room
        tilt: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if tilted else {}
        ax.set_xticks(range(0, len(names), every), names[::every], fontsize=9, **tilt)
        ax.set(xlim=(-0.4, len(names) - 0.6), xlabel=plain(short(leaf, room)))
        return
    unit = f"{stem} ({_UNITS[ending]})" if stem and ending in _UNITS else leaf
    ax.set_xlabel(plain(_SETTINGS.get(setting, unit)))
    if 0 < 100 * min(values) <= max(values):
        ax.set_xscale("log")
    else:
        whole = all(float(each).is_integer() for each in values)
        ax.xaxis.set_major_locator(MaxNLocator(room // 5, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z.6g}"))


def _label(nines: bool) -> str:
    return "Availability (%), scaled by nines" if nines else "Availability (%)"
