"""How long outages last."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...availability import Result
from .style import new_axes, plain


def plot_outage_histogram(result: Result, *, ax: Axes | None = None) -> Figure:
    """The count of outages of each duration, for the first scenario, screen and phase."""
    figure, ax = new_axes(ax)
    series = result.summary.iloc[0][["scenario", "screen", "phase"]].to_dict()
    table = result.table("outage_histogram", **series)
    ax.bar(table["duration_s"] / 60, table["count"], result.scenario()["step_s"] / 75, log=len(table) > 0)
    ax.set(xlabel="Outage duration (min)", ylabel="Outages (count)", title=plain(", ".join(series.values())))
    return figure
