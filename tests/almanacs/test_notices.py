from datetime import timedelta
from itertools import permutations

import numpy as np
import pytest

from gnssavail.almanacs import Outage, load_constellation, read_outages
from gnssavail.inputs import InputError, InputWarning
from gnssavail.orbits import gps_seconds

pytestmark = pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")


def spans(samples, *texts):
    """Each outage's satellite, start and end, in hours from 2025-01-01."""
    return [
        (each.satellite, *(moment and (moment - samples.at) / timedelta(hours=1) for moment in (each.start, each.end)))
        for each in read_outages([samples.save(text) for text in texts])
    ]


FORECAST = (1, "FCSTDV", 10, 20)


@pytest.mark.parametrize(
    ("chain", "expected"),
    [
        ([FORECAST], [(10, 20)]),
        ([FORECAST, (2, "FCSTSUMM", 11, 15, 1)], [(11, 15)]),
        ([FORECAST, (2, "FCSTEXTD", 20, None, 1)], [(10, None)]),
        ([FORECAST, (2, "FCSTEXTD", 10, None, 1), (3, "FCSTSUMM", 11, 40, 1)], [(11, 40)]),
        ([FORECAST, (2, "FCSTRESCD", 50, 60, 1)], [(50, 60)]),
        ([FORECAST, (2, "FCSTRESCD", 50, 60, 1), (3, "FCSTSUMM", 51, 55, 2)], [(51, 55)]),
        ([FORECAST, (2, "FCSTRESCD", 50, 60, 1), (3, "FCSTCANC", None, None, 2)], []),
        ([FORECAST, (2, "FCSTMX", 50, 60), (3, "FCSTCANC", 10, None, 1)], [(50, 60)]),
        # The link between these two is missing, so the first may yet happen.
        ([FORECAST, (3, "FCSTSUMM", 51, 55, 2)], [(10, 20), (51, 55)]),
        ([(1, "FCSTUUFN", 10)], [(10, None)]),
        ([(1, "UNUSUFN", 10), (2, "UNUSABLE", 10, 13, 1)], [(10, 13)]),
        ([(1, "UNUNOREF", 2, 3), (2, "UNUSUFN", 10)], [(2, 3), (10, None)]),
        ([(1, "UNUSUFN", 10), (2, "FCSTDV", 50, 60)], [(10, None), (50, 60)]),
        ([(1, "UNUSUFN", 10), (5, "FCSTSUMM", 500, 510, 4)], [(10, 510), (500, 510)]),
        ([(1, "UNUSUFN", 10), (2, "DECOM", 10, 90, 1)], [(10, None)]),
        ([(1, "UNUSUFN", 10), (2, "DECOM", 10, 90, 1), (3, "USABINIT", 900)], [(10, 900)]),
        ([(1, "USABINIT", 100)], [(100 - 365 * 24, 100)]),
        ([(1, "UNUNOREF", 2, 3), (2, "USABINIT", 100)], [(2, 3), (3, 100)]),
    ],
)
def test_chains_resolve_in_any_order_within_and_across_files(samples, chain, expected):
    for texts in permutations(samples.nanu(*each) for each in chain):
        assert spans(samples, *texts) == spans(samples, "".join(texts)) == [("G01", *each) for each in expected]


def test_the_sof_closes_what_the_advisory_still_lists(samples):
    assert spans(samples, samples.advisory()) == [("G04", -2, 10), ("G01", 10, None)]
    from_sof = [("G01", 10, 14), ("G02", 24, None), ("G03", 72, 84)]
    assert spans(samples, samples.sof()) == from_sof
    assert spans(samples, samples.advisory(), samples.sof(), samples.sof()) == [("G04", -2, 10), *from_sof]
    assert spans(samples, samples.sof(), samples.nanu(8, "FCSTCANC", refers=7, prn=3)) == from_sof[:2]


def test_what_cannot_be_interpreted_is_reported_and_errs_toward_out(samples):
    forecast = samples.nanu(*FORECAST)
    general = "NOTICE ADVISORY TO NAVSTAR USERS (NANU) 2025009 NANU TYPE: GENERAL\n"
    spelled = "SVN80 (PRN02) WILL BE UNUSABLE ON JDAY 002 (02 JAN 2025) BEGINNING 0100 ZULU UNTIL FURTHER NOTICE"
    for text, kind, line, message, expected in (
        (samples.nanu(1, "FCSTNEW", 10, 20), "unknown-notice", 1, "unknown type", [("G01", 10, 20)]),
        (samples.nanu(1, "FCSTNEW"), "unknown-notice", 1, "until further notice", [("G01", 0, None)]),
        (samples.nanu(1, "FCSTDV", 20, 10), "contradictory-notice", 1, "stops before it starts", [("G01", 20, None)]),
        (
            forecast.replace("STOP JDAY: 001", "STOP JDAY: 002"),
            "contradictory-notice",
            1,
            "both readings",
            [("G01", 10, 20), ("G01", 10, 44)],
        ),
        (
            forecast + samples.nanu(2, "FCSTRESCD", 30, 40, 1, prn=2),
            "contradictory-notice",
            18,
            "another",
            [("G01", 10, 20), ("G02", 30, 40)],
        ),
        (samples.nanu(2, "FCSTCANC", refers=1), "notice-without-outage", 1, "not among the notices", []),
        (
            forecast + general + "NANU 2025001 IS CANCELLED",
            "notice-not-interpreted",
            18,
            "not interpreted",
            [("G01", 10, 20)],
        ),
        (general + spelled, "notice-not-interpreted", 1, "spells out is applied", [("G02", 25, None)]),
    ):
        with pytest.warns(InputWarning, match=message) as given:
            assert spans(samples, text) == expected
        assert (kind, line) in [(each.message.kind, each.message.line) for each in given]


def test_a_forecast_that_names_last_year_is_also_applied_to_this_one(samples):
    with pytest.warns(InputWarning, match="both readings") as given:
        found = spans(samples, samples.nanu(*FORECAST).replace("DATE: 01 JAN 2025", "DATE: 01 JAN 2024"))
    assert ("contradictory-notice", "NANU 2025001", 1) in [
        (each.message.kind, each.message.subject, each.message.line) for each in given
    ]
    assert ("G01", 10, 20) in found


@pytest.mark.parametrize(
    "text",
    [
        "satellite,start,end\nG07,2025-01-01T10:00Z,2025-01-01T12:00Z\n",
        "Planned work\n\nPRN;From;To\n7;01.01.2025 10:00;01.01.2025 12:00\n",
        "sv\tstart (UTC)\tstop\ng07\t1 Jan 2025 05:00 -05:00\tJan 1, 2025 12:00 PM\n".encode("utf-16"),
    ],
)
def test_a_table_of_outages_however_it_is_saved(samples, text):
    assert spans(samples, text) == [("G07", 10, 12)]


@pytest.mark.parametrize(
    ("text", "kind", "line", "message"),
    [
        ("satellite,start,end\nG07,2025-01-03,2025-01-01\n", "bad-time", 2, "the outage of G07 ends"),
        ("satellite,start,end\nG07,2025-01-02T01:00,2025-01-02T01:00\n", "bad-row", 2, "the outage ends as it starts"),
        ("satellite,start,end\nG07,01/02/2025,\n", "bad-time", 2, "more than one way"),
        ("satellite,begins\nG07,2025-01-01\n", "missing-column", 1, "no column start, end"),
        ("<html>Sorry</html>", "unknown-format", None, "web page"),
        ("hello", "unknown-format", None, "no outage notice begins with"),
    ],
)
def test_bad_notice_files_are_refused(samples, text, kind, line, message):
    with pytest.raises(InputError, match=message) as caught:
        spans(samples, text)
    assert (caught.value.kind, caught.value.line) == (kind, line)


def test_a_satellite_is_not_used_during_its_outage(samples):
    outages = read_outages(samples.save(samples.nanu(*FORECAST) + samples.nanu(2, "UNUSUFN", 0, prn=9)))
    sky = load_constellation(samples.save(samples.yuma()), samples.at).with_outages(outages)
    times_s = gps_seconds(samples.at) + np.array([35_999, 36_000, 71_999, 72_000])
    assert sky.usable(times_s).T.tolist() == [[True, False, False, True], [True] * 4, [True] * 4]
    assert sky.remarks(times_s) == [
        "1 satellite of 3 skipped by notice: G01 (NANU 2025001).",
        "Notices not applied, because the constellation has no such satellite: G09 (NANU 2025002).",
    ]
    assert "No outage notice falls" in sky.remarks(times_s - 86_400)[0]


def test_outages_may_name_slots_and_a_misspelled_one_is_an_error(samples):
    sky = load_constellation("gps-24", samples.at)
    out = sky.with_outages([Outage("c2", "2025-01-01"), Outage("g7", "2025-01-01")])
    assert np.flatnonzero(~out.usable(gps_seconds(samples.at))[0]).tolist() == [6, 9]
    with pytest.raises(InputError, match=r"list\.csv") as caught:
        sky.with_outages([Outage("A7", samples.at, source="list.csv")])
    assert (caught.value.kind, caught.value.subject) == ("unknown-name", "A7")
