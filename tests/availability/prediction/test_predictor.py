"""Oracles: RAIM written out in plain NumPy and run at every second, and a screen whose outages the test dictates."""

from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import chi2, ncx2

from gnssavail.almanacs import Outage, load_constellation
from gnssavail.availability import Study
from gnssavail.availability.engine import moving
from gnssavail.availability.prediction import Predictor, Waypoint
from gnssavail.grids import Grid, Horizon
from gnssavail.inputs import InputError
from gnssavail.orbits import gps_seconds

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
START = datetime(2025, 3, 1, 12, tzinfo=UTC)
NMI_A_DEGREE = 6_371_008.8 * np.pi / 180 / 1852
SITE = Grid.from_sites(40, -105, locations=["here"])
TEXTBOOK = {"selective_availability": True, "screen": {"raim-fd": {"noise_term": False}}}


def at(seconds):
    return START + timedelta(seconds=seconds)


def since_start_s(moments):
    return [(each - START).total_seconds() for each in moments]


def between(first_s, after_s):
    return lambda time_s, *_: (time_s >= first_s) & (time_s < after_s)


def equator(*nmi, phases=()):
    phases = [*phases, *[None] * len(nmi)]
    return [Waypoint(f"P{n}", 0, each / NMI_A_DEGREE, phase=phases[n]) for n, each in enumerate(nmi)]


def plain_hpl_m(sky, lat_deg, lon_deg, time_s, lowest_deg=lambda az_deg: 5):
    """Unweighted fault detection with sigma = 33.3 m, at sea level, over a 5 degree mask."""
    lat, lon, time_s = np.broadcast_arrays(np.radians(lat_deg), np.radians(lon_deg), time_s)
    up = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon])
    site_m = (6_378_137 / np.sqrt(1 - 0.00669437999014 * up[:, 2:] ** 2)) * up * [1, 1, 1 - 0.00669437999014]
    sight = sky.positions_m(gps_seconds(START) + time_s) - site_m[:, None]
    sight = np.einsum("tsx,atx->tsa", sight, [east, np.cross(up, east), up]) / np.linalg.norm(sight, axis=2)[..., None]
    mask_deg = lowest_deg(np.degrees(np.arctan2(sight[..., 0], sight[..., 1])))
    seen = (sight[..., 2] >= np.sin(np.radians(mask_deg))) & sky.usable(gps_seconds(START) + time_s)
    g = np.dstack([sight, np.ones(seen.shape)]) * seen[..., None]
    a = np.linalg.pinv(g)
    slope = np.hypot(a[:, 0], a[:, 1]) / np.sqrt(np.maximum(1 - np.einsum("tsx,txs->ts", g, a), 1e-30))
    bias = [np.inf] * 5 + [
        brentq(lambda b, k=k: ncx2.cdf(chi2.isf(3.33e-7, k), k, b * b) - 1e-3, 5, 12) for k in range(1, 9)
    ]
    return 33.3 * slope.max(axis=1) * np.take(bias, seen.sum(axis=1))


def spans(out):
    edges = np.flatnonzero(np.diff(np.concatenate([[0], out, [0]])))
    return edges[::2].tolist(), edges[1::2].tolist()


def test_outages_at_a_site_match_plain_raim_at_every_second(almanac):
    notices = [Outage("G05", at(1000), at(9000)), Outage("G20", at(90), at(14_000))]
    sky = load_constellation(almanac, START).with_outages(notices).without("G12")
    hpl_m = plain_hpl_m(sky, 40, -105, np.arange(4 * 3600))
    assert hpl_m[0] < 555.6 > hpl_m[-1]
    lost_s, regained_s = spans(hpl_m > 555.6)
    predictor = Predictor(constellations=almanac, outages=notices, without="g12", **TEXTBOOK)
    found = predictor.airports(SITE, START, "4h")
    assert len(lost_s) > 1 and not found.within_limits
    assert since_start_s(found.outages["lost"]) == lost_s and since_start_s(found.outages["regained"]) == regained_s
    assert since_start_s(found.outages["start"]) == lost_s
    assert found.outages["duration_s"].tolist() == np.subtract(regained_s, lost_s).tolist()
    assert found.samples["hpl_m"][:-1].to_numpy() == pytest.approx(hpl_m[::60], rel=1e-6)
    assert found.summary["unavailable_s"].tolist() == [found.outages["duration_s"].sum()]


def test_a_flight_over_the_date_line_matches_spherical_trigonometry_and_plain_raim(almanac):
    (lat1, lon1), (lat2, lon2) = np.radians([(35, 140), (60, -150)])
    arc = np.arccos(np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(lon2 - lon1))
    course = np.arctan2(np.sin(lon2 - lon1), np.cos(lat1) * np.tan(lat2) - np.sin(lat1) * np.cos(lon2 - lon1))
    predictor = Predictor(constellations=almanac, **TEXTBOOK)
    found = predictor.route("35N140E:npa 60/-150", START, 480, oceanic="none")
    assert found.legs["distance_nmi"].tolist() == pytest.approx([np.degrees(arc) * NMI_A_DEGREE])

    time_s = np.array(since_start_s(found.samples["time"]))
    gone = np.minimum(np.radians(480 * time_s / 3600 / NMI_A_DEGREE), arc)
    lat = np.arcsin(np.sin(lat1) * np.cos(gone) + np.cos(lat1) * np.sin(gone) * np.cos(course))
    lon = lon1 + np.arctan2(np.sin(course) * np.sin(gone) * np.cos(lat1), np.cos(gone) - np.sin(lat1) * np.sin(lat))
    assert found.samples["lat_deg"].to_numpy() == pytest.approx(np.degrees(lat))
    assert found.samples["lon_deg"].to_numpy() % 360 == pytest.approx(np.degrees(lon))
    hpl_m = plain_hpl_m(load_constellation(almanac, START), np.degrees(lat), np.degrees(lon), time_s)
    assert found.samples["hpl_m"].to_numpy() == pytest.approx(hpl_m, rel=1e-6)
    assert found.samples["available"].tolist() == (hpl_m <= 555.6).tolist()


@pytest.mark.parametrize(
    ("first_s", "after_s", "inside_s", "clear"),
    [
        (600, 900, 300, True),
        (600, 901, 301, False),
        (570, 871, 301, False),  # five samples, yet more than five minutes
        (-240, 120, 120, False),  # began before the window
        (-100, 120, 120, True),
        (3480, 3800, 120, False),  # goes on after it
        (3590, 3900, 10, False),  # begins after its last whole minute
    ],
)
def test_the_rule_is_applied_to_the_whole_outage(dictated, first_s, after_s, inside_s, clear):
    found = dictated(between(first_s, after_s)).airports(SITE, START, "1h")
    (outage,) = found.outages.itertuples()
    assert (outage.lost, outage.regained, outage.whole_s) == (at(first_s), at(after_s), after_s - first_s)
    assert (outage.duration_s, found.clear, outage.breaks_rule) == (inside_s, clear, not clear)
    assert outage.truncated == (first_s < 0 or after_s > 3600)
    assert found.verdict.startswith("CLEAR" if clear else "NOT CLEAR")


def test_a_window_leaves_out_its_end_and_an_arrival_does_not(dictated):
    assert dictated(between(-900, 0)).airports(SITE, START, "1h").outages.empty
    predictor = dictated(between(900, 2000))
    assert predictor.airports(SITE, START, "15m").outages.empty
    assert not predictor.arrival(SITE, START).clear and predictor.arrival(SITE, at(-1)).clear
    assert not predictor.arrival(SITE, at(2899)).clear and predictor.arrival(SITE, at(2900)).clear
    assert not predictor.arrival(SITE, at(900), margin=0).clear


@pytest.mark.parametrize("limit", ["5m", "3h"])
def test_an_outage_with_no_end_in_reach_breaks_any_rule(dictated, limit):
    found = dictated(between(50, 1e9), max_outage=limit).airports(SITE, START, "1m")
    assert not found.clear and found.outages["regained"].isna().all() and "at least" in found.verdict


def test_a_limit_of_zero_allows_no_outage(dictated):
    assert not dictated(between(60, 61), max_outage=0).airports(SITE, START, "1h").clear


def test_times_without_a_valid_orbit_are_never_clear(reference_data):
    predictor = Predictor(constellations=reference_data / "sp3/igs15904.sp3.gz")
    assert predictor.airports("KDEN", "2010-07-01T12:00", "1h").within_limits
    late = predictor.airports("KDEN", "2010-07-01T23:00", "46m")
    assert "outside-coverage" in [each.kind for each in late.warnings]
    assert not late.within_limits and late.sources["kind"].tolist() == ["ephemerides"]


def test_a_sky_with_nothing_in_it_is_not_clear(almanac):
    everything = [f"G{prn:02}" for prn in range(1, 25)]
    for settings in ({"without": everything}, {"outages": [Outage(each, at(-60)) for each in everything]}):
        predictor = Predictor(constellations=almanac, **settings)
        for found in (predictor.airports("KDEN", START, "1h"), predictor.route("KDEN KCOS", START, "150-160")):
            assert not found.summary["clear"].any() and np.isposinf(found.samples["hpl_m"]).all()


def test_an_outage_runs_on_from_one_leg_into_the_next(dictated):
    found = dictated(between(3420, 3780)).route(
        equator(0, 360, 720, phases=["en-route", "terminal"]), START, 360, oceanic="none"
    )
    assert found.outages[["location", "phase", "whole_s"]].values.tolist() == [["P0 to P1", "en-route", 360]]


def test_each_leg_is_judged_in_its_own_phase_even_between_two_steps(dictated):
    predictor = dictated(lambda time_s, _, phase: np.full(len(time_s), phase == "npa"))
    found = predictor.route(equator(0, 61.05, 63.05, 120, phases=[None, "npa"]), START, 360, oceanic="none")
    assert since_start_s([*found.outages["lost"], *found.outages["regained"]]) == [611, 631]
    assert found.legs["phase"].tolist() == ["en-route", "npa", "en-route"]


def test_legs_without_a_phase_are_terminal_within_30_nmi_of_the_airports(almanac):
    predictor = Predictor(constellations=almanac)
    legs = predictor.route("KDEN KLAX", START, 450).legs
    assert legs["phase"].tolist() == ["terminal", "en-route", "terminal"]
    assert legs["distance_nmi"][[0, 2]].tolist() == pytest.approx([30, 30])
    assert legs["distance_nmi"].sum() == pytest.approx(749, abs=3)
    assert set(predictor.route("KJFK KLGA", START, 150).legs["phase"]) == {"terminal"}
    assert predictor.route("KDEN KLAX", START, 450, phase="oceanic").legs["phase"].tolist() == ["oceanic"]


def test_a_hole_that_only_a_speed_inside_the_range_meets_is_found(dictated):
    def hole(time_s, lon_deg, _):
        return between(7200, 7600)(time_s) & (np.abs(lon_deg * NMI_A_DEGREE - 437 * time_s / 3600) < 5)

    predictor, route = dictated(hole), equator(0, 1000)
    assert all(predictor.route(route, START, each, oceanic="none").outages.empty for each in (400, 450, 500))
    found = predictor.route(route, START, (400, 500), oceanic="none")
    assert not found.clear and found.outages["speed_kt"].between(434, 440).all()
    assert found.summary["speed_kt"].iloc[[0, -1]].tolist() == [400, 500]
    assert np.abs(np.diff(since_start_s(found.summary["end"]))).max() <= 61


def test_speeds_lie_closer_around_an_outage_that_is_short_at_the_first_ones_tried(dictated):
    def hole(time_s, lon_deg, _):
        speed_kt = 3600 * lon_deg * NMI_A_DEGREE / np.maximum(time_s, 1)
        return between(600, 800)(time_s) | (between(800, 1000)(time_s) & (np.abs(speed_kt - 401) < 0.3))

    predictor = dictated(hole)
    assert all(predictor.route(equator(0, 1000), START, each, oceanic="none").clear for each in (400, 402))
    assert not predictor.route(equator(0, 1000), START, "400-402", oceanic="none").within_limits


def test_the_arrival_is_checked_around_the_earliest_and_the_latest_eta(dictated):
    route = [*equator(0), Waypoint("END", 0, 360.01 / NMI_A_DEGREE, is_airport=True)]
    predictor = dictated(lambda time_s, _, phase: between(5200, 6000)(time_s) & (phase == "npa"))
    fly = partial(predictor.route, route, START, oceanic="none")
    found = fly("300-360")
    arrival = found.summary.iloc[-1]
    assert (arrival["kind"], arrival["start"], arrival["end"]) == ("arrival", at(3600 - 900), at(4380 + 900))
    assert found.summary["clear"].tolist() == [True] * (len(found.summary) - 1) + [False]
    assert fly(360).clear
    assert fly("300-360", arrival_phase="none").clear
    assert fly("300-360", arrival_phase="terminal").clear


def test_a_leg_may_have_its_own_speed(almanac):
    route = [Waypoint("A", 0, 0, speed_kt="100-200"), *equator(0, 100, 500)[1:]]
    legs = Predictor(constellations=almanac).route(route, START, 400).legs
    assert since_start_s([*legs["earliest_end"], *legs["latest_end"]]) == [1800, 5400, 3600, 7200]


def test_tiles_and_other_sites_change_nothing(almanac, monkeypatch):
    predictor = Predictor(constellations=almanac, selective_availability=True, screens=["raim-fd", "raim-fde"])
    asks = (
        lambda: predictor.airports("KDEN,EGLL,YSSY", START, "3h", ["npa", "terminal"]),
        lambda: predictor.route("KDEN KLAX", START, "440-450"),
    )
    wanted = [ask().outages for ask in asks]
    for size in (500, 150):
        monkeypatch.setattr(moving, "LINES_OF_SIGHT_AT_ONCE", 24 * size)
        for ask, outages in zip(asks, wanted, strict=True):
            pd.testing.assert_frame_equal(ask().outages, outages)
    alone = predictor.airports("EGLL", START, "3h", ["npa", "terminal"]).outages
    assert len(alone) and alone.equals(wanted[0].query("location == 'EGLL'").reset_index(drop=True))


def test_the_age_and_the_notices_are_stated(almanac):
    days = [at(86_400 * each) for each in range(13)]
    notices = [Outage("G01", days[9], None, "a"), Outage("G02", days[1], days[2], "b")]
    notices += [Outage(name, days[10], days[12], name) for name in ("G03", "G31")]
    found = Predictor(constellations=almanac, outages=notices, without="G03").airports(SITE, days[10], "24h")
    assert found.sources[["age_days", "age_at_end_days"]].values.tolist() == [pytest.approx([10, 11], abs=0.05)]
    assert found.notices[["notice", "applied"]].values.tolist() == [["a", True], ["G03", False], ["G31", False]]
    assert "stale-almanac" in [each.kind for each in found.doubts]


def test_a_notice_that_was_not_understood_is_among_the_remarks(almanac, tmp_path):
    (path := tmp_path / "general.nnu").write_text("NANU TYPE: GENERAL\nNANU NUMBER: 2025001\nTESTING AHEAD\n")
    found = Predictor(constellations=almanac, outages=path).arrival(SITE, START)
    assert "NANU 2025001 is free text" in found.to_dict()["remarks"][0]


def test_a_pattern_is_refused_unless_allowed_and_systems_can_be_chosen(almanac):
    with pytest.raises(InputError) as refusal:
        Predictor(constellations=[almanac, "galileo-24"]).airports(SITE, START, "1h")
    assert refusal.value.kind == "pattern"
    both = Predictor(constellations=[almanac, "galileo-24"], allow_pattern=True)
    found = both.airports(SITE, START, "1h")
    assert found.doubts[0].kind == "pattern" and len(found.satellites) == 48
    alone = Predictor(constellations=almanac).airports(SITE, START, "1h")
    assert both.replace(systems="gps").airports(SITE, START, "1h").samples.equals(alone.samples)


def test_settings_reach_the_screen_and_the_phase(almanac):
    def lost_s(name="npa", **settings):
        found = Predictor(constellations=almanac, **settings).airports(SITE, START, "24h", name)
        return found.summary["unavailable_s"].sum()

    sa = {"selective_availability": True}
    assert lost_s() < lost_s(**sa) == lost_s(screen={"RAIM_FD": {"sigma_m": 33.3}}) < lost_s(**sa, screens="raim-fde")
    assert lost_s(**sa, baro=True) < lost_s(**sa) < lost_s(**sa, mask_deg=10)
    tight = {"hal_m": 185.2}
    assert lost_s() < lost_s("rnp-0.1") == lost_s("mine", phase={"mine": tight}) == lost_s(phase={"NPA": tight})


@pytest.mark.parametrize(
    ("settings", "kind", "subject"),
    [
        ({"step": 0}, "setting", "step"),
        ({"step": 1, "duration": "90d"}, "too-large", "samples"),
        ({"max_outage": "-1m"}, "setting", "max_outage"),
        ({"max_outage": ["5m", "6m"]}, "setting", "max_outage"),
        ({"duration": 0}, "setting", "duration"),
        ({"mask_deg": 95}, "setting", "mask_deg"),
        ({"screens": "raim"}, "setting", "raim-fd"),
        ({"screen": {"raim-fde": {"ura_m": 9}}}, "unused", "screen.raim-fde"),
        ({"phase": {"nap": {"hal_m": 100}}}, "unused", "phase.nap"),
        ({"screens": "dop", "selective_availability": True}, "setting", "selective_availability"),
        ({"phases": "cat3"}, "wrong-phase", "cat3"),
        ({"phases": []}, "setting", "phase"),
        ({"without": "G77"}, "setting", "G77"),
        ({"systems": "Galileo"}, "setting", "Galileo"),
        ({"outages": [7]}, "setting", "outages"),
        ({"receiver": "c130"}, "setting", "c129"),
        ({"accept": "stale-almanack"}, "unknown-name", "stale-almanac"),
    ],
)
def test_bad_questions_are_refused(almanac, settings, kind, subject):
    asked = {"duration": "1m"} | {key: settings[key] for key in settings.keys() & {"duration", "phases"}}
    own = {key: settings[key] for key in settings.keys() - asked.keys()}
    with pytest.raises(InputError, match=subject) as refusal:
        Predictor(constellations=almanac, **own).airports(SITE, START, **asked)
    assert refusal.value.kind == kind


def test_a_study_of_the_same_sky_lists_the_same_outages(almanac):
    shared = {"constellations": [almanac], "screens": ["raim-fde"], "baro": True, "mask_deg": 5}
    stored = Study(grid="KDEN,EGLL", start=START, duration="12h", step=1, phases=["npa"], **shared).run().outages
    predicted = Predictor(**shared).airports("KDEN,EGLL", START, "12h").outages
    columns = ["location", "start", "end", "duration_s", "truncated"]
    assert len(stored) > 2 and sorted(predicted[columns].values.tolist()) == sorted(stored[columns].values.tolist())


def test_outages_under_a_horizon_and_a_sites_mask_match_plain_raim_at_every_second(almanac):
    az_deg, el_deg = [60, 105, 210, 300], [3, 25, 6, 18]
    sites = Grid.from_sites([40, 40], [-105, -105], locations=["valley", "masked"], mask_deg=[5, 12])
    predictor = Predictor(constellations=almanac, horizon=Horizon(az_deg, el_deg), **TEXTBOOK)
    found, sky = predictor.airports(sites, START, "3h"), load_constellation(almanac, START)
    wanted = {}
    for name, mask_deg in (("valley", 5), ("masked", 12)):
        lowest_deg = lambda az, least=mask_deg: np.maximum(np.interp(az, az_deg, el_deg, period=360), least)  # noqa: E731
        wanted[name] = spans(plain_hpl_m(sky, 40, -105, np.arange(3 * 3600), lowest_deg) > 555.6)
        own = found.outages[found.outages["location"] == name]
        assert (since_start_s(own["start"]), since_start_s(own["end"])) == wanted[name]
    assert wanted["valley"][0] and wanted["valley"] != wanted["masked"]


def test_an_outage_between_two_samples_is_found_whatever_the_step(almanac):
    notices = [Outage(f"G{prn:02}", at(1210), at(1213)) for prn in range(1, 25)]
    for step in ("1m", "30m"):
        found = Predictor(constellations=almanac, outages=notices, step=step).airports(SITE, START, "1h")
        assert since_start_s([*found.outages["start"], *found.outages["end"]]) == [1210, 1213]
        assert found.samples["available"].all() and found.outages["in_view"].tolist() == [0]


def test_outages_along_a_flight_match_plain_raim_at_every_second(almanac):
    predictor = Predictor(constellations=almanac, without="G01,G09,G17", **TEXTBOOK)
    found = predictor.route(equator(0, 1920), START, 480, phase="npa", oceanic="none")
    time_s, sky = np.arange(4 * 3600), load_constellation(almanac, START).without(["G01", "G09", "G17"])
    lost_s, regained_s = spans(plain_hpl_m(sky, 0, 480 * time_s / 3600 / NMI_A_DEGREE, time_s) > 555.6)
    assert lost_s and lost_s[0] % 60 != 0
    assert (since_start_s(found.outages["start"]), since_start_s(found.outages["end"])) == (lost_s, regained_s)


def test_an_outage_that_outlasts_the_window_by_hours_has_its_true_ends(dictated):
    def out(time_s, *_):
        return between(-15_000, -12_000)(time_s) | between(-9000, 11_000)(time_s) | between(13_000, 14_000)(time_s)

    found = dictated(out).arrival(SITE, START)
    assert since_start_s([*found.outages["lost"], *found.outages["regained"]]) == [-9000, 11_000]
    assert "5h 33m 20s" in found.verdict and "2025-03-01T09:30:00Z" in found.verdict


def test_continuity_matches_a_count_at_every_second(dictated):
    def out(time_s, *_):
        return between(-50, 30)(time_s) | between(1000, 1100)(time_s) | between(1190, 1300)(time_s)

    (row,) = dictated(out, continuity="150s").airports(SITE, START, "1h").summary.itertuples()
    lost = out(np.arange(3600))
    interrupted = np.array([lost[start : start + 151].any() for start in range(3600)])
    assert row.continuity_risk == pytest.approx(interrupted[~lost].mean())
    assert row.operation_availability == pytest.approx(1 - interrupted[:-150].mean())


def test_adsb_holds_the_whole_flight_to_its_rule_with_no_outage_allowed(almanac):
    notices = [Outage(f"G{prn:02}", at(-600), at(-590)) for prn in range(1, 25)]
    predictor = Predictor(constellations=almanac, outages=notices, receiver="c196", search=0)
    on_the_ground = predictor.route("KDEN KCOS", START, 300, phase="adsb", alternates="KPUB")
    assert set(on_the_ground.summary["phase"]) == {"adsb"} and on_the_ground.status == "NOT CLEAR"
    assert on_the_ground.outages.query("breaks_rule")[["kind", "whole_s"]].values.tolist()[0] == ["departure", 10]


def test_an_adsb_outage_is_where_plain_raim_falls_short_of_nic_7_or_nacp_8(almanac):
    predictor = Predictor(constellations=almanac, **TEXTBOOK)
    found = predictor.airports(SITE, START, "6h", "adsb")
    samples = found.samples[:-1]
    hpl_m = plain_hpl_m(load_constellation(almanac, START), 40, -105, np.arange(0, 6 * 3600, 60))
    assert samples["available"].tolist() == ((hpl_m <= 370.4) & (samples["hfom_m"] <= 92.6)).tolist()
    assert found.outages["reason"].str.contains("NIC").any() and (samples["vfom_m"] > samples["hfom_m"] / 2).all()
    shares = found.categories.set_index("category")["nic_share"]
    assert shares[shares.index >= 7].sum() == pytest.approx((hpl_m < 370.4).mean(), abs=0.003)
    assert found.to_dict()["peaks"][0]["hfom_m"] == found.samples["hfom_m"].max()


def test_a_receiver_that_knows_selective_availability_is_off_meets_the_faas_figure_for_adsb(reference_data):
    def availability(receiver):
        predictor = Predictor(constellations=reference_data / "sem/gps_2026_wk0384.al3", receiver=receiver)
        found = predictor.airports("KSEA,KLAX,KDEN,KORD,KMIA,KBOS", "2026-08-18", "24h", "adsb")
        return 1 - found.summary["unavailable_s"].mean() / 86_400

    assert availability("c129") < 0.999 <= availability("c196")
