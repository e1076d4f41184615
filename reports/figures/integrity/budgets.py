"""Budgets as bars: Braff's risks, and the altimeter's errors."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....integrity.budgets import BaroBudget, ContinuityBudget, IntegrityBudget
from ..layout import Sheet
from ..palette import COLOURS
from ..sizes import SizeLike, Title


def plot_risk_budget(
    budget: IntegrityBudget | ContinuityBudget, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The rows of Table 1 or Table 2 of Braff 2001."""
    risks = {name: getattr(budget, name) for name in budget.ROWS}
    sheet = _bars(risks, "{:.2g}", size, title, ax)
    least = max(min((risk for risk in risks.values() if risk > 0), default=0), 1e-30)
    # The longest bar leaves room for its label, however many decades the axis spans.
    most = max(budget.total, least)
    right = most * (10 * most / least) ** (0.5 if sheet.size.narrow else 0.15)
    sheet.ax.set(xscale="log", xlim=(least / 10, right), xlabel="Risk (per exposure)")
    heading = "Integrity budget" if isinstance(budget, IntegrityBudget) else "Continuity budget"
    return sheet.titled(heading, data=pd.DataFrame(risks.items(), columns=["term", "risk"]))


def plot_baro_budget(
    budget: BaroBudget, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """The altimeter's sigmas (Brown et al. 1993, Appendix D)."""
    sigmas_m = {name.removesuffix("_m"): value for name, value in vars(budget).items()}
    sheet = _bars(sigmas_m, "{:.0f}", size, title, ax)
    sheet.ax.margins(x=0.18 if sheet.size.narrow else 0.1)
    sheet.ax.set_xlabel("Sigma (m)")
    data = pd.DataFrame(sigmas_m.items(), columns=["term", "sigma_m"])
    return sheet.titled("Error budget of the altimeter", data=data)


def _bars(values: Mapping[str, float], number: str, size: SizeLike, title: Title, ax: Axes | None) -> Sheet:
    sheet = Sheet(ax, 0.8 + 0.3 * len(values), 7.0, size=size, title=title, rigid=True)
    bars = sheet.ax.barh(range(len(values)), [*values.values()], 0.72, color=COLOURS[0])
    sheet.ax.bar_label(bars, [number.format(each) if each else "" for each in values.values()], padding=3, fontsize=9)
    labels = [name if value else f"{name} (0)" for name, value in values.items()]
    sheet.row_labels([label.replace("_", " ") for label in labels], 2, 0.45)
    return sheet
