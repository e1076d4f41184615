"""Other systems' notices, mixed files, launches, spacecraft numbers and age. The oracle is each notice's own times."""

import warnings
from datetime import timedelta
from itertools import permutations

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation, read_outages
from gnssavail.inputs import InputError
from gnssavail.inputs.errors import warnings_given
from gnssavail.orbits import gps_seconds

LEAP = "NOTICE ADVISORY TO NAVSTAR USERS (NANU) 2025030\nSUBJ: LEAP SECOND\n1. CONDITION: ONE IS DUE.\n2. POC: NONE\n"


def read(samples, *texts):
    """Each outage in hours from 2025-01-01, and the warnings."""
    with warnings.catch_warnings(action="ignore"), warnings_given() as said:
        outages = read_outages([samples.save(text) for text in texts])
    hour = timedelta(hours=1)
    spans = [(o.satellite, *(each and (each - samples.at) / hour for each in (o.start, o.end))) for o in outages]
    return sorted(spans, key=lambda each: each[:2]), said


def nagu(samples, serial, kind, start=None, end=None, refers=None, svid="12", signals="ALL"):
    start, end = ("N/A" if h is None else f"{samples.at + timedelta(hours=h):%Y-%m-%d %H:%M}" for h in (start, end))
    return (
        f"NOTICE ADVISORY TO GALILEO USERS (NAGU) 2025{serial:03}\nDATE GENERATED (UTC): 2025-01-01 00:00\n\n"
        f"NAGU TYPE: {kind}\nNAGU NUMBER: 2025{serial:03}\nNAGU SUBJECT: A TEST\n"
        f"NAGU REFERENCED TO: {f'2025{refers:03}' if refers else 'N/A'}\n"
        f"START DATE EVENT (UTC): {start}\nEND DATE EVENT (UTC): {end}\nSATELLITE AFFECTED: GSAT0102\n"
        f"SPACE VEHICLE ID: {svid}\nSIGNAL(S) AFFECTED: {signals}\n\nEVENT DESCRIPTION: AS ABOVE.\n"
    )


def naqu(samples, *notice, prn=194):
    return samples.nanu(*notice, prn=prn).replace("NAVSTAR", "QZSS").replace("NANU", "NAQU")


@pytest.mark.parametrize(
    ("chain", "expected"),
    [
        ([(1, "PLN_MANV", 10, 20)], [(10, 20)]),
        ([(1, "PLN_OUTAGE", 10)], [(10, None)]),
        ([(1, "PLN_OUTAGE", 10, 20), (2, "EXTNS", 20, 40, 1)], [(10, 40)]),
        ([(1, "PLN_OUTAGE", 10, 20), (2, "RESCH", 50, 60, 1)], [(50, 60)]),
        ([(1, "PLN_OUTAGE", 10, 20), (2, "CANCEL", None, None, 1)], []),
        ([(1, "UNP_UNUFN", 10), (2, "USABLE", 30, None, 1)], [(10, 30)]),
        ([(1, "UNP_SHTRCVR", 10, 11)], [(10, 11)]),
        ([(1, "LAUNCH", 10), (2, "USABINIT", 900)], [(10, 900)]),
    ],
)
def test_galileos_notices_form_chains_in_any_order(samples, chain, expected):
    for texts in permutations(nagu(samples, *each) for each in chain):
        assert read(samples, *texts) == read(samples, "".join(texts)) == ([("E12", *each) for each in expected], [])


def test_a_nagu_may_name_several_satellites(samples):
    assert read(samples, nagu(samples, 1, "PLN_MANV", 1, 2, svid="4, 19"))[0] == [("E04", 1, 2), ("E19", 1, 2)]
    assert len(read(samples, nagu(samples, 1, "UNP_UNUFN", 1, svid="ALL"))[0]) == 36


@pytest.mark.parametrize(("kind", "prn", "name"), [("FCSTDV", 194, "J02"), ("PNT_FCSTMX", 199, "J07")])
def test_a_naqu_names_its_satellite_by_prn(samples, kind, prn, name):
    assert read(samples, naqu(samples, 1, kind, 10, 20, prn=prn)) == ([(name, 10, 20)], [])


def test_a_mixed_file_gives_what_its_parts_give_in_any_order(samples):
    """All three series use the number 2025001, and none may touch another's."""
    parts = [
        samples.nanu(1, "FCSTDV", 10, 20, prn=9),
        nagu(samples, 1, "PLN_MANV", 5, 6) + naqu(samples, 1, "FCSTDV", 7, 8),
        samples.sof(),
        "satellite,start,end\nR05,2025-01-01T01:00Z,2025-01-01T02:00Z\n",
    ]
    apart = read(samples, *parts)
    assert [each[0] for each in apart[0]] == ["E12", "G01", "G02", "G03", "G09", "J02", "R05"] and not apart[1]
    for order in permutations(parts):
        assert read(samples, "".join(order)) == apart


@pytest.mark.parametrize(
    ("other", "kind", "doubt"),
    [
        (LEAP, "notice-without-outage", False),
        ("NOTICE ADVISORY TO GLONASS USERS (NAGU) 025-250101\nSUBJ: 12 UNUSABLE\n", "notice-not-interpreted", True),
        (
            "NOTICE ADVISORY TO NAVSTAR USERS (NANU) 2025031\nSUBJ: NEWS\n1. ONE\n2. TWO\n",
            "notice-not-interpreted",
            True,
        ),
    ],
)
def test_a_notice_that_cannot_be_applied_is_named_and_the_rest_stand(samples, other, kind, doubt):
    forecast = samples.nanu(1, "FCSTDV", 10, 20)
    for text in (forecast + other, other + forecast):
        spans, (warning,) = read(samples, text)
        assert spans == [("G01", 10, 20)] and (warning.kind, warning.doubt) == (kind, doubt)


def test_an_unknown_type_of_nagu_takes_its_satellite_out(samples):
    spans, (warning,) = read(samples, nagu(samples, 1, "NEW_KIND", 3, 4))
    assert spans == [("E12", 3, 4)] and warning.kind == "unknown-notice"


def test_a_cut_nagu_never_shortens_an_outage(samples):
    text = nagu(samples, 1, "PLN_MANV", 10, 20)
    for length in range(1, len(text)):
        try:
            spans, said = read(samples, text[:length])
        except InputError:
            continue
        assert spans == [("E12", 10, 20)] or any(each.doubt for each in said), text[:length]


def test_a_launched_satellite_is_out_until_its_first_use(samples):
    launch = (
        "NOTICE ADVISORY TO NAVSTAR USERS (NANU) 2025001\n1. NANU TYPE: LAUNCH\nNANU NUMBER: 2025001\n"
        "NANU DTG: 050000Z JAN 2025\nSVN: 80\nPRN: 01\nLAUNCH JDAY: 002\nLAUNCH TIME ZULU: 0600\n"
    )
    assert read(samples, launch) == ([("G01", 30, None)], [])
    assert read(samples, launch, samples.nanu(2, "USABINIT", 900)) == ([("G01", 30, 900)], [])


def test_a_summary_that_does_not_fit_its_forecast_erases_nothing(samples):
    forecasts = samples.nanu(1, "FCSTDV", 10, 20) + samples.nanu(2, "FCSTDV", 100, 110)
    spans, (warning,) = read(samples, forecasts, samples.nanu(3, "FCSTSUMM", 11, 15, 2))
    assert spans == [("G01", 10, 20), ("G01", 11, 15), ("G01", 100, 110)]
    assert warning.kind == "contradictory-notice" and "fit NANU 2025001" in warning.cause


def test_a_new_spacecraft_is_not_out_while_its_predecessor_had_the_prn(samples):
    """SVN 34 is reported unusable since long before it took the PRN over from SVN 54."""
    old, new = samples.nanu(1, "UNUSABLE", 500, 600, svn=54), samples.nanu(2, "UNUSABLE", 0, 700, svn=34)
    assert read(samples, old, new)[0] == [("G01", 500, 600), ("G01", 600, 700)]
    assert read(samples, new)[0] == [("G01", 0, 700)]


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
@pytest.mark.parametrize(("svn", "start", "usable"), [(61, -2000, False), (40, -2000, True), (40, 1, False)])
def test_a_notice_about_another_spacecraft_gives_way_only_to_a_later_almanac(samples, svn, start, usable):
    """The SEM almanac has SVN 61 healthy as G01."""
    sky = load_constellation(samples.save(samples.sem()), samples.at)
    with warnings_given() as said:
        sky = sky.with_notices(samples.save(samples.nanu(1, "UNUSUFN", start, svn=svn)))
    time_s = gps_seconds(samples.at) + 7200
    assert sky.usable(time_s)[0, 0] == usable
    assert ("notice-other-spacecraft" in {each.kind for each in (*said, *sky.warnings(time_s))}) == (svn != 61)


@pytest.mark.parametrize(("end", "hours", "warned"), [("2025-01-02", 48, True), ("2025-01-02T00:00Z", 24, False)])
def test_an_end_without_a_time_of_day_includes_that_day(samples, end, hours, warned):
    spans, said = read(samples, f"satellite,start,end\nG07,2025-01-01,{end}\n")
    assert spans == [("G07", 0, hours)] and [each.kind for each in said] == ["end-without-time"] * warned


def test_times_of_day_in_columns_of_their_own_are_used(samples):
    text = "PRN,Start,Start Zulu,Stop,Stop Zulu\n7,2025-01-01,0930,2025-01-02,1600\n"
    assert read(samples, text) == ([("G07", 9.5, 40)], [])


def test_old_and_empty_files_are_doubts(samples):
    sky = load_constellation("gps-24", samples.at)

    def doubts(text, days):
        heeding = sky.with_notices(samples.save(text))
        found = heeding.warnings(gps_seconds(samples.at) + np.array([days * 86_400]))
        return [each.kind for each in found if each.doubt], heeding.notice_files[0]

    kinds, file = doubts(samples.sof(), 52)
    assert kinds == ["stale-notices"] and file.age_days(samples.at + timedelta(52)) == 50
    assert doubts(samples.sof(), 4)[0] == []
    assert doubts(nagu(samples, 1, "PLN_MANV", 1, 2), 9)[0] == ["stale-notices"]
    for empty in ("", "\n", "satellite,start,end\n", "<GPSISFILE></GPSISFILE>"):
        assert doubts(empty, 0)[0] == ["empty-notices"]
