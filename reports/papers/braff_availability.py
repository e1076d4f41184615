"""Braff 2001: the availabilities of Appendix C, Table B-1 and figures 3 to 6."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from ...availability import Result, load_study
from ...availability.whatif.service import (
    MTBO_YEARS,
    RESPONSE_H,
    GroundFacility,
    geometry_availability,
    service_availability,
)
from ..figures import plot_service_availability, plot_unavailability_by_location
from .published import OWN_INPUTS, Findings, Published, inputs_of, with_users_files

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


def reproduce(substitutes: Mapping[str, str] | None = None) -> Findings:
    result = load_study("braff-terminal").replace(substitutes=substitutes or {}).run()
    findings, inputs = compare(result), inputs_of(result)
    rows = [
        row if row.basis == OWN_INPUTS else replace(row, basis=with_users_files(row.basis, inputs, substitutes or {}))
        for row in findings.rows
    ]
    return Findings(rows, findings.figures, frozenset(inputs))


def compare(result: Result) -> Findings:
    """From a result of the study `braff-terminal`."""
    service = service_availability(result)
    return Findings([*_geometry(result), *_in_view(result), *_service(service)], _figures(result, service))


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


def _figures(result: Result, service: pd.DataFrame) -> dict[str, Figure]:
    figures = {
        f"braff-figure-{number}-service": plot_service_availability(
            service.loc[(service["scenario"] == scenario) & (service["screen"] == _LAAS)]
        )
        for number, (scenario, *_) in _RANGES.items()
    }
    one_year = service.loc[(service["scenario"] == _GPS) & (service["mtbo_years"] == 1)]
    figures["braff-figure-5-k-factor"] = plot_service_availability(
        one_year.replace({"screen": {_LAAS: "K = 10", _LAAS_K6: "K = 6"}}), against="response_h"
    )
    places = geometry_availability(result, by_location=True)
    figures["braff-figure-6-locations"] = plot_unavailability_by_location(
        places.loc[places["screen"].isin([_LAAS, "raim-fd"])]
    )
    for figure in figures.values():
        figure.suptitle("Stand-in airports, state probabilities and error budget", fontsize="small", color="0.4")
    return figures
