"""Pervan, Pullen and Christie 1998: the predictive VPL ratios, the K factors and figures 3 to 7."""

from ...integrity import predictive_vpl_ratio, rtca_k_factors
from ...integrity.predictive_vpl import Method
from ..figures.integrity.hypotheses import predictive_figures
from .published import Findings, Published

_SIGMA_RATIO = 1.2
_CAUSES = {"rtca": "The published figure is worked out from K factors that the paper has rounded."}


def reproduce() -> Findings:
    k = rtca_k_factors()
    # The paper draws the RTCA ratio in figure 7 and prints only the factors from which equation 31 gives it.
    rtca = 5.523 * (_SIGMA_RATIO**2 - 1) ** 0.5 + 4.215 * _SIGMA_RATIO
    ratios: tuple[tuple[str, str, Method, float], ...] = (
        ("multiple hypotheses", "8.127", "mh", 1e-5),
        ("multiple hypotheses, prior 1e-6", "7.37", "mh", 1e-6),
        ("multiple hypotheses, prior 1e-4", "8.78", "mh", 1e-4),
        ("fault-tolerant estimate", "7.839", "fte", 1e-5),
        ("RTCA, from the printed K factors", f"{rtca:.3f}", "rtca", 1e-5),
    )
    rows = [
        Published(
            f"VPLp / sigma_v0: {name}",
            theirs,
            predictive_vpl_ratio(_SIGMA_RATIO, method, p),
            cause=_CAUSES.get(method, ""),
        )
        for name, theirs, method, p in ratios
    ]
    factors = (
        ("k_md0", "6.327", k.fault_free),
        ("k_md1", "4.215", k.missed_detection),
        ("k_fa", "5.523", k.false_alarm),
    )
    rows += [Published(f"RTCA factor {name}", theirs, ours) for name, theirs, ours in factors]
    return Findings(rows, {f"pervan-{name}": figure for name, figure in predictive_figures(_SIGMA_RATIO).items()})
