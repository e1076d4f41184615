"""The horizons and masks of a result's sites."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...availability import Result
from ...availability.result.stored import Choice
from ...inputs import InputError
from ..series import Series, least_available, spelled
from .layout import Sheet
from .palette import COLOURS, line_look
from .sizes import SizeLike, Title
from .words import short

BELOW_MASK: dict[str, Any] = {"facecolor": "0.88", "linewidth": 0, "linestyle": "-"}
TERRAIN: dict[str, Any] = {"facecolor": "#A88B64", "alpha": 0.7, "linewidth": 0, "linestyle": "-"}


@dataclass(frozen=True)
class SiteLimits:
    """What hides the sky at one location, as study.json has it."""

    mask_deg: float
    own_mask: bool
    """Whether the site's mask is above the run's."""
    horizon: tuple[np.ndarray, np.ndarray] | None
    """Azimuths from 0 to 360, and elevations."""

    @staticmethod
    def any_in(scenario: dict[str, Any]) -> bool:
        return bool(scenario.get("horizons") or scenario.get("site_masks_deg"))

    @classmethod
    def of(cls, scenario: dict[str, Any], location: str) -> "SiteLimits":
        own_deg = (scenario.get("site_masks_deg") or {}).get(location)
        mask_deg = scenario["mask_deg"] if own_deg is None else max(own_deg, scenario["mask_deg"])
        stored = (each for each in scenario.get("horizons") or () if location in (each["locations"] or [location]))
        horizon = next(((np.array(each["az_deg"]), np.array(each["el_deg"])) for each in stored), None)
        return cls(mask_deg, mask_deg > scenario["mask_deg"], horizon)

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
    horizons = settings.get("horizons") or []
    for name in names or least_available(places, len(places))["location"].tolist():
        for number, each in enumerate(horizons):
            if name in (each["locations"] or [name]):
                lines.setdefault(("horizon", number), ((each["az_deg"], each["el_deg"]), []))[1].append(name)
        if (own_deg := (settings.get("site_masks_deg") or {}).get(name, -90)) > settings["mask_deg"]:
            lines.setdefault(("mask", own_deg), (([0, 360], [own_deg, own_deg]), []))[1].append(name)

    sheet, shown = Sheet(ax, 3.2, size=size, title=title), list(lines.items())[: len(COLOURS)]
    handles, labels, parts = [], [], []
    for number, ((kind, _), ((az_deg, el_deg), sharing)) in enumerate(shown):
        who = short(sharing[0], 32) + f" and {len(sharing) - 1:,} more" * (len(sharing) > 1)
        handles += sheet.ax.plot(az_deg, el_deg, linewidth=1.3, **line_look(number))
        labels.append(f"{kind} at {who}")
        parts.append(pd.DataFrame({"series": labels[-1], "az_deg": az_deg, "el_deg": el_deg}))
    mask_deg = settings["mask_deg"]
    low_deg, high_deg = min(sheet.ax.dataLim.y0, mask_deg, 0), max(sheet.ax.dataLim.y1, mask_deg, 5)
    handles.append(sheet.ax.axhspan(low_deg, mask_deg, zorder=0, **BELOW_MASK))
    labels.append(f"below the mask of {mask_deg:g}°")
    parts.append(pd.DataFrame({"series": "mask", "az_deg": [0, 360], "el_deg": mask_deg}))
    sheet.ax.set(xlim=(0, 360), ylim=(low_deg, min(1.12 * high_deg, 90)), xlabel="Azimuth", ylabel="Elevation (°)")
    sheet.ax.set_xticks(range(0, 361, 45), ["N", "45°", "E", "135°", "S", "225°", "W", "315°", "N"])
    sheet.legend(handles, labels)
    note = f"Shows {len(shown)} of {len(lines):,} lines." if len(shown) < len(lines) else ""
    detail = f"{series.row['base_scenario']} · a satellite is used if it is above both the horizon and the mask"
    return sheet.titled("Horizons and masks", detail, note, data=pd.concat(parts))
