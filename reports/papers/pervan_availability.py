"""Pervan, Pullen and Christie 1998, Table 1: CAT III availability with two satellites out."""

from collections.abc import Mapping

from ...availability import load_study
from .published import Findings, Published, inputs_of, with_users_files

_BASIS = "stand-in: GAD C and AAD B of 1998 for the paper's ranging error model"
_ALGORITHMS = {"laas-rtca": "RTCA", "laas-mh": "MH", "laas-fte": "FTE"}
# For each algorithm, the availability and the longest outage in minutes.
_TABLE_1 = {
    "LAX": ((0.9936, 65), (0.9944, 60), (0.9945, 60)),
    "ORD": ((0.9916, 55), (0.9939, 50), (0.9943, 50)),
    "JFK": ((0.9940, 45), (0.9952, 45), (0.9957, 45)),
    "overall": ((0.9931, 65), (0.9945, 60), (0.9948, 60)),
}


def reproduce(substitutes: Mapping[str, str] | None = None) -> Findings:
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
