"""Braff 2001: the availabilities of Appendix C, and then the budgets of integrity and continuity."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from ...availability import Result, load_study
from ...availability.whatif.service import (
    MTBO_YEARS,
    RESPONSE_H,
    GroundFacility,
    geometry_availability,
    service_availability,
)
from ...integrity import continuity_budget, integrity_budget
from .. import figures
from .published import OWN_INPUTS, Figures, Findings, Published, inputs_of, with_users_files

_GPS, _GEOS = "GPS", "GPS + 2 GEOs"
_LAAS, _LAAS_K6 = "laas-terminal", "laas-terminal K=6"
_SKY = "stand-in: our choice of airports and a 5 degree mask"
_STATES = f"{_SKY}, state probabilities of our choosing"
_BASES = {_LAAS: f"{_STATES}, our error budget", "raim-fd": f"{_STATES}, our false-alarm rate"}
_BASES["raim-fde"] = _BASES["raim-fd"]
_SERVICE = f"{_STATES}, our error budget and false-alarm rate"

_GEOMETRY = {
    (_GPS, _LAAS): 0.999801,
    (_GEOS, _LAAS): 0.999986,
    (_GPS, "raim-fd"): 0.95132,
    (_GEOS, "raim-fd"): 0.98705,
    (_GEOS, "raim-fde"): 0.822,
}
# By the number of satellites out: the probabilities of 5 and of 4 in view.
_TABLE_B1 = {0: (0, 0), 1: (0.0172, 0), 2: (0.0747, 0.0101), 3: (0.1096, 0.0179), 4: (0.1725, 0.0413)}
# Each figure's scenario, and its lowest and highest availability.
_RANGES = {3: (_GPS, "0.9997", "0.9998"), 4: (_GEOS, "0.99996", "0.999985")}
_RADIAL = "stand-in: the tail of a circular error, for a formula that the paper does not give"
_CAUSES = {
    "Appendix A: risk of one satellite, operation (per h)": "It follows from the probability of missed detection.",
    "Table 2: total due to the ground facility (per h)": "The paper adds terms that it has rounded.",
    "Appendix B: CR_B (per h)": "The paper's equation B-2 gives our value from the paper's own numbers.",
}
_FITTED = {
    "Table 1: total (per h)": "The total is the requirement, which is an input.",
    "Table 2: configuration change (per h; assumed)": "This is an input.",
}


def availability(substitutes: Mapping[str, str] | None = None) -> Findings:
    result = load_study("braff-terminal").replace(substitutes=substitutes or {}).run()
    findings, inputs = compare(result), inputs_of(result)
    rows = [
        row if row.basis == OWN_INPUTS else replace(row, basis=with_users_files(row.basis, inputs, substitutes or {}))
        for row in findings.rows
    ]
    return Findings(rows, findings.draw, frozenset(inputs))


def compare(result: Result) -> Findings:
    """From a result of the study `braff-terminal`."""
    service = service_availability(result)
    return Findings([*_geometry(result), *_in_view(result), *_service(service)], lambda: _figures(result, service))


def _geometry(result: Result) -> Iterator[Published]:
    ours = geometry_availability(result).set_index(["scenario", "screen"])["availability"]
    for (scenario, screen), theirs in _GEOMETRY.items():
        item = f"Appendix {'B' if screen == 'raim-fde' else 'C'}: geometry availability of {screen}, {scenario}"
        yield Published(item, str(theirs), float(ours.loc[scenario, screen]), _BASES[screen])


def _in_view(result: Result) -> Iterator[Published]:
    cases = result.summary.loc[result.summary["base_scenario"] == _GPS].drop_duplicates("scenario")
    seen = result.visibility.merge(cases.loc[:, ["scenario", "failures"]])
    for out, cells in _TABLE_B1.items():
        state = seen.loc[seen["failures"] == out]
        for count, theirs in zip((5, 4), cells, strict=True):
            ours = float(state.loc[state["in_view"] == count, "samples"].sum() / state["samples"].sum())
            item = f"Table B-1: P({count} in view) with {24 - out} satellites"
            yield Published(item, f"{theirs:.4f}", ours, _SKY)


def _service(service: pd.DataFrame) -> Iterator[Published]:
    worst = GroundFacility(mtbo_years=min(MTBO_YEARS), response_h=max(RESPONSE_H))
    best = GroundFacility(mtbo_years=max(MTBO_YEARS), response_h=min(RESPONSE_H))
    keys = ["scenario", "screen", "mtbo_years", "response_h"]
    ours = service.set_index(keys)["availability"].to_dict()
    for number, (scenario, *ends) in _RANGES.items():
        for name, facility, theirs in zip(("lowest", "highest"), (worst, best), ends, strict=True):
            item = f"Figure {number}: {name} service availability, {scenario}"
            printed = facility.service_availability(_GEOMETRY[scenario, _LAAS], _GEOMETRY[scenario, "raim-fd"])
            yield Published(f"{item}, from the printed geometry availabilities", theirs, printed)
            computed = ours[scenario, _LAAS, facility.mtbo_years, facility.response_h]
            yield Published(item, theirs, computed, _SERVICE)
    loss = ours[_GPS, _LAAS_K6, 1, worst.response_h] - ours[_GPS, _LAAS, 1, worst.response_h]
    yield Published(f"Figure 5: availability lost by K = 10 against 6, {_GPS}", "1e-5", loss, _SERVICE)


def _figures(result: Result, service: pd.DataFrame) -> Figures:
    drawn = {
        f"braff-figure-{number}-service": figures.plot_service_availability(
            service.loc[(service["scenario"] == scenario) & (service["screen"] == _LAAS)]
        )
        for number, (scenario, *_) in _RANGES.items()
    }
    one_year = service.loc[(service["scenario"] == _GPS) & (service["mtbo_years"] == 1)]
    drawn["braff-figure-5-k-factor"] = figures.plot_service_availability(
        one_year.replace({"screen": {_LAAS: "K = 10", _LAAS_K6: "K = 6"}}), against="response_h"
    )
    places = geometry_availability(result, by_location=True)
    drawn["braff-figure-6-locations"] = figures.plot_unavailability_by_location(
        places.loc[places["screen"].isin([_LAAS, "raim-fd"])]
    )
    for figure in drawn.values():
        figure.suptitle("Stand-in airports, state probabilities and error budget", fontsize="small", color="0.4")
    return drawn


def integrity() -> Findings:
    one, two = integrity_budget(), continuity_budget()
    rounded = (
        ("Table 1: failures (per h; misprinted, so from the text)", "0.99e-7", one.failures),
        ("Table 1: total (per h)", "1e-7", one.total),
        ("Failures (per 150 s)", "0.41e-8", one.failures_per_150_s),
        ("Factor on the PT 1 allowance for failures", "0.4", one.failures_factor),
        ("Appendix A: test sigma ratio, acquisition", "0.527", one.test_sigma_ratio_acquisition),
        ("Appendix A: test sigma ratio, operation", "0.563", one.test_sigma_ratio_operation),
        ("Appendix A: P(missed detection), acquisition", "2.6e-15", one.p_missed_acquisition),
        ("Appendix A: P(missed detection), operation", "1.7e-12", one.p_missed_operation),
        ("Appendix A: risk of one satellite, acquisition", "2.6e-19", one.satellite_risk_acquisition),
        ("Appendix A: risk of one satellite, operation (per h)", "1.7e-16", one.satellite_risk_operation),
        ("Table 2: VDB failure (per h)", "3.5e-6", two.vdb_failure),
        ("Table 2: receiver failure and other fault-free detection (per h)", "0.08e-6", two.receivers_and_monitors),
        ("Table 2: sigma monitor (per h)", "2.2e-11", two.sigma_monitor),
        ("Table 2: total due to the ground facility (per h)", "3.58e-6", two.ground_total),
        ("Table 2: satellite loss (per h)", "1.02e-6", two.satellite_loss),
        ("Table 2: configuration change (per h; assumed)", "0", two.configuration_change),
        ("Table 2: total (per h)", "4.6e-6", two.total),
        ("Appendix B: CR_A (per h)", "3.4e-6", two.vdb_without_raim),
        ("Appendix B: CR_B (per h)", "0.97e-7", two.vdb_with_detection_only),
        ("Appendix B: two receivers fail (per h)", "3.9e-10", two.receiver_failures),
        ("Appendix B: a critical satellite is excluded (per h)", "8.2e-8", two.critical_exclusion),
        ("Appendix B: B-values exclude a receiver (per h)", "1.09e-12", two.b_value_receiver_exclusion),
        ("Appendix B: critical-satellite factor", "5.69e-3", two.critical_satellite_factor),
    )
    orders = (
        ("single receiver", "-10", one.single_receiver, _RADIAL),
        ("ranging source", "-15", one.ranging_source, OWN_INPUTS),
        ("VDB corruption", "-9", one.vdb_corruption, OWN_INPUTS),
    )
    rows = [
        Published("Table 1: fault free (per h; printed as below 1e-20)", "0", one.fault_free, _RADIAL, rounding=1e-20),
        *(
            Published(f"Table 1: {name} (log10 per h)", theirs, math.log10(ours), basis)
            for name, theirs, ours, basis in orders
        ),
        Published("Appendix A: risk of 12 satellites (per h)", "2e-15", one.ranging_source),
        *(
            Published(item, theirs, ours, cause=_CAUSES.get(item, ""), fitted=_FITTED.get(item, ""))
            for item, theirs, ours in rounded
        ),
        # Zero as printed: below half the last digit of the table's smallest entry.
        Published("Table 2: B-values (per h; printed as about 0)", "0", two.b_values, rounding=0.05e-11),
    ]
    rows.sort(key=lambda row: row.item.partition(":")[0].removeprefix("Table "))
    budgets = {"braff-table-1-integrity": one, "braff-table-2-continuity": two}
    return Findings(rows, lambda: {name: figures.plot_risk_budget(each) for name, each in budgets.items()})
