"""Budgets as bars: Braff's risks, and the altimeter's errors."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....integrity.baro import BaroBudget
from ....integrity.budgets import ContinuityBudget, IntegrityBudget
from ..style import new_axes


def plot_risk_budget(budget: IntegrityBudget | ContinuityBudget, *, ax: Axes | None = None) -> Figure:
    """The rows of Table 1 or Table 2 of Braff 2001."""
    figure, ax = _bars({name: getattr(budget, name) for name in budget.ROWS}, "{:.2g}", ax)
    least = max(min((risk for name in budget.ROWS if (risk := getattr(budget, name)) > 0), default=0), 1e-30)
    ax.set(xscale="log", xlim=(least / 10, 300 * max(budget.total, least)), xlabel="Risk (per exposure)")
    ax.set_title("Integrity budget" if isinstance(budget, IntegrityBudget) else "Continuity budget")
    return figure


def plot_baro_budget(budget: BaroBudget, *, ax: Axes | None = None) -> Figure:
    """The altimeter's sigmas (Brown et al. 1993, Appendix D)."""
    figure, ax = _bars({name.removesuffix("_m"): value for name, value in vars(budget).items()}, "{:.0f}", ax)
    ax.margins(x=0.1)
    ax.set(xlabel="Sigma (m)", title="Error budget of the altimeter")
    return figure


def _bars(values: Mapping[str, float], number: str, ax: Axes | None) -> tuple[Figure, Axes]:
    figure, ax = new_axes(ax)
    bars = ax.barh(
        [name.replace("_", " ") + " (0)" * (value == 0) for name, value in values.items()], [*values.values()]
    )
    ax.bar_label(bars, [number.format(value) if value else "" for value in values.values()], padding=3)
    ax.invert_yaxis()
    return figure, ax
