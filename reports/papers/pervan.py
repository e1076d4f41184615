"""Pervan, Pullen and Christie 1998: Table 1, the predictive VPL ratios, the K factors and figures 3 to 7."""

from collections.abc import Mapping

from ...availability import load_study
from ...integrity import predictive_vpl_ratio, rtca_k_factors
from ...integrity.hypotheses import Method
from .published import Figures, Findings, Published, inputs_of, with_users_files

_BASIS = "stand-in: GAD C and AAD B of 1998 for the paper's ranging error model"
_ALGORITHMS = {"laas-rtca": "RTCA", "laas-mh": "MH", "laas-fte": "FTE"}
# For each algorithm, the availability and the longest outage in minutes.
_TABLE_1 = {
    "LAX": ((0.9936, 65), (0.9944, 60), (0.9945, 60)),
    "ORD": ((0.9916, 55), (0.9939, 50), (0.9943, 50)),
    "JFK": ((0.9940, 45), (0.9952, 45), (0.9957, 45)),
    "overall": ((0.9931, 65), (0.9945, 60), (0.9948, 60)),
}
_SIGMA_RATIO = 1.2
_CAUSES = {"rtca": "The published figure is worked out from K factors that the paper has rounded."}


def availability(substitutes: Mapping[str, str] | None = None) -> Findings:
    result = load_study("pervan-cat3").replace(substitutes=substitutes or {}).run()
    locations, inputs = result.locations, inputs_of(result)
    basis = with_users_files(_BASIS, inputs, substitutes or {})
    rows = []
    for airport, cells in _TABLE_1.items():
        there = locations if airport == "overall" else locations.loc[locations["location"] == f"K{airport}"]
        for (screen, algorithm), (availability, outage_min) in zip(_ALGORITHMS.items(), cells, strict=True):
            cases, item = there.loc[there["screen"] == screen], f"Table 1: {airport}, {algorithm}"
            mean, longest_min = float(cases["availability"].mean()), float(cases["longest_outage_s"].max()) / 60
            rows += [
                Published(f"{item}, availability", f"{availability:.4f}", mean, basis),
                Published(f"{item}, longest outage (min)", str(outage_min), longest_min, basis),
            ]
    return Findings(rows, inputs=frozenset(inputs))


def integrity() -> Findings:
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
    return Findings(rows, _figures)


def _figures() -> Figures:
    from ..figures.integrity import predictive_figures

    return {f"pervan-{name}": figure for name, figure in predictive_figures(_SIGMA_RATIO).items()}
