"""Pervan, Pullen and Christie 1998, Table 1: CAT III availability with two satellites out."""

from collections.abc import Mapping

from ...availability import load_study
from .published import Findings, Published

_BASIS = "stand-in: GAD C and AAD B of 1998 for the paper's ranging error model"
_AVAILABILITY_TOLERANCE, _OUTAGE_TOLERANCE_MIN = 0.004, 30
_ALGORITHMS = {"laas-rtca": "RTCA", "laas-mh": "MH", "laas-fte": "FTE"}
# For each algorithm, the availability and the longest outage in minutes.
_TABLE_1 = {
    "LAX": ((0.9936, 65), (0.9944, 60), (0.9945, 60)),
    "ORD": ((0.9916, 55), (0.9939, 50), (0.9943, 50)),
    "JFK": ((0.9940, 45), (0.9952, 45), (0.9957, 45)),
    "overall": ((0.9931, 65), (0.9945, 60), (0.9948, 60)),
}


def reproduce(substitutes: Mapping[str, str] | None = None) -> Findings:
    locations = load_study("pervan-cat3").replace(substitutes=substitutes or {}).run().locations
    rows = []
    for airport, cells in _TABLE_1.items():
        there = locations if airport == "overall" else locations.loc[locations["location"] == f"K{airport}"]
        for (screen, algorithm), (availability, outage_min) in zip(_ALGORITHMS.items(), cells, strict=True):
            cases, item = there.loc[there["screen"] == screen], f"Table 1: {airport}, {algorithm}"
            mean, longest_min = float(cases["availability"].mean()), float(cases["longest_outage_s"].max()) / 60
            rows += [
                Published(f"{item}, availability", availability, mean, _AVAILABILITY_TOLERANCE, _BASIS),
                Published(f"{item}, longest outage (min)", outage_min, longest_min, _OUTAGE_TOLERANCE_MIN, _BASIS),
            ]
    return Findings(rows)
