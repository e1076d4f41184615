"""Each rule of the replay, on messages that the test encodes. The oracle is the rule, worked out in the test.

Times are seconds from the start of the log. In `schedule`, the fast corrections come at multiples of 6, and types 1, 7,
10, 25, 18 and 26 at 1, 2, 3, 4, 5 and 7 seconds past each minute.
"""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from gnssavail.almanacs import Constellation, Satellite, load_constellation
from gnssavail.almanacs.records import Record, Source
from gnssavail.availability.error_models.sbas import range_sigmas_m, range_terms
from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens.sbas import Sbas
from gnssavail.geometry import Roster, Sky
from gnssavail.sbas.reasons import Reason
from gnssavail.sbas.summary import give_table

from . import encoder as e
from .encoder import T0, schedule

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
A, UDRE_M, GIVE_M = 0.0009, math.sqrt(0.8315), math.sqrt(0.8315)


@pytest.fixture
def receiver(tmp_path):
    """From messages, a function that tells what becomes of one satellite, overhead unless `el` says otherwise."""

    def listen(messages, constellation=None, **settings):
        screen = Sbas(messages=e.write(tmp_path / "log.ems", messages), airborne="aad-a-flat", **settings)
        if constellation:
            screen = screen.prepared(screen.adapted(constellation), T0, T0 + 100)

        def at(second, phase="lpv", name="G01", place=(11, 1), az=0, el=90, geo_el=40):
            sky = Sky.from_angles(Roster((name, "S31")), [az, 0], [el, geo_el], (*place, T0 + second))
            terms = {
                key: each[0, 0]
                for key, each in range_terms(screen.replay, sky, phase == "lpv", screen.airborne).items()
            }
            reason = Reason._value2member_map_[screen.dropped(sky, PHASES[phase])[0, 0]]
            fast_m = range_sigmas_m(screen.replay, sky, phase == "lpv", screen.airborne)[0, 0]
            assert fast_m == pytest.approx(math.inf if reason else terms["sigma_m"], rel=1e-5)
            return SimpleNamespace(**terms, reason=reason, out_because=screen.reasons(sky, PHASES[phase])[0])

        return at

    return listen


def test_the_whole_variance(receiver):
    found = receiver(schedule())(100, el=80)
    flt_m, sine = UDRE_M + A * (100 - 96 + 1 + 2) ** 2 / 2, math.sin(math.radians(80))
    uire_m2 = 0.8315 / (1 - (6378.1363 / 6728.1363) ** 2 * (1 - sine**2))
    air_m2, tropo_m2 = 0.36**2 + (0.13 + 0.53 * math.exp(-8)) ** 2, 0.12012**2 / (0.002001 + sine**2)
    assert not found.reason
    assert found.sigma_m == pytest.approx(math.sqrt(flt_m**2 + uire_m2 + air_m2 + tropo_m2))


def test_the_tables_by_index(receiver):
    """Up to index 11 or 12, the tables are the variances of 99.9% bounds that are round numbers of metres."""
    udre_m = [0.75, 1, 1.25, 1.75, 2.25, 3, 3.75, 4.5, 5.25, 6, 7.5, 15, 50, 150]
    give_m = [0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3, 3.6, 4.5, 6, 15, 45]
    a = [0, 5, 9, 12, 15, 20, 30, 45, 60, 90, 150, 210, 270, 330, 460, 580]
    timeouts_s = [120, 120, 102, 90, 90, 78, 66, 54, 42, 30, 30, 18, 18, 18, 12, 12]
    deltas = [1, 1.1, 1.25, 1.5, 2, 3, 4, 5, 6, 8, 10, 20, 30, 40, 50, 100]
    for index in range(16):
        udrei, givei = min(index, 13), min(index, 14)
        changed = {"factors": e.factors([index]), "delays": e.delays([givei] * 4), "extra": e.service([], 0, index)}
        # A type 6 with another IODF keeps the UDREI alive, so that the fast correction is what times out.
        sent = schedule(last_s={2: 18}, **changed) | {18: e.fast(1, [udrei]), 12: e.NULL}
        at = receiver(sent | {t: e.integrity(2, [0]) for t in range(24, 200, 6)} | {6: e.fast(0)})
        found = at(19, "npa")
        assert found.eps_fc_m == pytest.approx(a[index] * 1e-5 * 4**2 / 2)
        assert found.delta_udre == deltas[index]
        assert (found.sigma_flt_m - found.eps_fc_m) / deltas[index] == pytest.approx(udre_m[udrei] / 3.29, rel=1e-3)
        assert found.sigma_uire_m == pytest.approx(give_m[givei] / 3.29, rel=6e-3)
        if index < 12:
            assert at(18 + timeouts_s[index]).reason != Reason.OLD_FAST
            assert at(19 + timeouts_s[index]).reason == Reason.OLD_FAST
        else:
            assert at(19).reason == Reason.LARGE_UDRE
            assert at(18 + 1.5 * timeouts_s[index], "npa").sigma_flt_m != 60
            assert at(19 + 1.5 * timeouts_s[index], "npa").sigma_flt_m == 60


def test_a_message_counts_from_the_second_after_its_tag(receiver):
    at = receiver(schedule() | {96: e.fast(1, [8])})
    assert (at(96).udrei, at(97).udrei) == (5, 8)


@pytest.mark.parametrize(
    ("kind", "tag_s", "timeout_s", "reason"),
    [
        (2, 60, 12, Reason.OLD_UDREI),
        (7, 2, 240, Reason.OLD_FACTORS),
        (10, 3, 240, Reason.OLD_PARAMETERS),
        (25, 4, 240, Reason.OLD_LONG_TERM),
        (28, 8, 240, Reason.OLD_COVARIANCE),
        (1, 1, 600, Reason.OLD_MASK),
        (26, 7, 600, Reason.OLD_GRID_POINT),
        (18, 5, 1200, Reason.OLD_GRID),
    ],
)
def test_time_outs_of_a_precision_approach(receiver, kind, tag_s, timeout_s, reason):
    at = receiver(schedule(tag_s + timeout_s + 9, {kind: tag_s}, extra=e.covariance()))
    assert (at(tag_s + timeout_s).reason, at(tag_s + timeout_s + 1).reason) == (Reason.NONE, reason)
    assert reason.words == "timed out"


@pytest.mark.parametrize(("kind", "tag_s", "timeout_s"), [(2, 60, 18), (7, 2, 360), (28, 8, 360), (1, 1, 600)])
def test_time_outs_of_npa(receiver, kind, tag_s, timeout_s):
    at = receiver(schedule(tag_s + timeout_s + 9, {kind: tag_s}, extra=e.covariance()))
    assert [at(tag_s + timeout_s + late, "npa").reason.words for late in (0, 1)] == ["", "timed out"]


def test_npa_pays_for_old_or_missing_data(receiver):
    at = receiver(schedule(400, {25: 4}))
    assert [at(t, "npa").eps_er_m for t in (244, 245, 364)] == [0, 1.5, 1.5]
    assert at(365, "npa").sigma_flt_m == 60
    assert [receiver(schedule(400, {28: 8}, extra=e.covariance()))(t, "npa").eps_er_m for t in (248, 249)] == [0, 1.5]
    at = receiver(schedule(400, {10: 3}, extra=e.covariance()))
    assert at(363, "npa").sigma_flt_m < 3
    assert at(364, "npa").sigma_flt_m == pytest.approx(2 * UDRE_M + 8)


@pytest.mark.parametrize(("place", "vertical_m"), [((0, 60), 9), ((40, 0), 4.5), ((70, -70), 6)])
def test_npa_falls_back_on_the_broadcast_ionosphere(receiver, place, vertical_m):
    at = receiver(schedule())
    assert at(100, place=place).reason.words == "no ionospheric grid"
    assert at(100, "npa", place=place).sigma_uire_m == pytest.approx(vertical_m, rel=1e-4)


def test_npa_takes_a_fifth_of_a_very_large_klobuchar_delay(receiver):
    """At 14:00 local time the model peaks at 5 ns + alpha 0. Its obliquity overhead is 1 + 16 * 0.03^3."""
    satellites = with_ephemerides((7, 0, 200), klobuchar=(2e-7, 0, 0, 0, 1e5, 0, 0, 0))
    found = receiver(schedule(), satellites)(100, "npa", place=(40, 30 - 100 / 240))
    assert found.sigma_uire_m == pytest.approx(1.000432 * 205e-9 * 299_792_458 / 5, rel=1e-5)


@pytest.mark.parametrize(("udrei", "reason"), [(14, Reason.NOT_MONITORED), (15, Reason.DO_NOT_USE)])
def test_after_udrei_14_or_15_two_new_corrections_are_needed(receiver, udrei, reason):
    at = receiver(schedule() | {96: e.fast(1, [udrei, 5])})
    assert [at(t).reason for t in (97, 103, 109)] == [reason, Reason.AWAITING_FAST, Reason.NONE]
    assert at(97, "npa").reason == reason and not at(97, name="G02").reason


@pytest.mark.parametrize(("iodf", "udrei", "age_s"), [(1, 9, 2), (3, 9, 5), (2, 5, 5)])
def test_type_6_by_its_iodf(receiver, iodf, udrei, age_s):
    at = receiver(schedule(last_s={2: 96}) | {99: e.integrity(iodf, [9])})
    assert (at(100).udrei, at(100).eps_fc_m) == (udrei, pytest.approx(A * (age_s + 2) ** 2 / 2))
    assert (at(111).reason, at(112).reason) == (Reason.NONE, Reason.OLD_UDREI)


def test_range_rate_after_a_missed_correction_uses_the_shortest_time_out_in_the_mask(receiver):
    at = receiver(schedule(factors=e.factors([9, 11, 0, 15])) | {90: None})
    assert at(100).eps_rrc_m == pytest.approx((A * 18 / 4 + 0.1 / 12) * 5)
    assert at(103).eps_rrc_m == 0
    assert receiver(schedule(factors=e.factors([0, 11])) | {90: None})(100).eps_rrc_m == 0


def test_range_rate_after_an_alarm(receiver):
    """The oldest correction less than 15 s before that of second 96 is that of 84."""
    for alarm in ({96: e.fast(3)}, {90: e.fast(3)}, {98: e.integrity(3, [5])}):
        assert receiver(schedule() | alarm)(100).eps_rrc_m == pytest.approx((A * (15 - 12) / 2 + 0.1 / 12) * 5)
    assert receiver(schedule(factors=e.factors([9, 15])) | {96: e.fast(3)})(100).eps_rrc_m == 0


def test_a_range_rate_needs_two_corrections_that_are_close_and_recent(receiver):
    at = receiver(schedule(factors=e.factors([9, 15])) | {84: None, 90: None})
    assert (at(97).reason, at(103).reason) == (Reason.OLD_RANGE_RATE, Reason.NONE)
    at = receiver(schedule(last_s={2: 96}) | {97: e.fast(2)})
    assert (at(105).reason, at(106).reason) == (Reason.NONE, Reason.OLD_RANGE_RATE)


def test_three_losses_only_age_the_data_and_four_erase_the_fast_corrections(receiver):
    at = receiver(schedule() | dict.fromkeys((97, 98, 99)))
    assert not any(at(t).reason for t in range(97, 110))
    at = receiver(schedule() | dict.fromkeys((97, 98, 99, 100)))
    expected = [Reason.NONE, Reason.AWAITING_UDREI, Reason.AWAITING_FAST, Reason.NONE]
    assert [at(t).reason for t in (100, 101, 103, 109)] == expected
    assert at(103).out_because == "gap in the log"


def test_long_term_degradation_for_both_velocity_codes(receiver):
    at = receiver(schedule(last_s={25: 4}))
    assert [at(t).eps_ltc_m for t in (152, 153)] == [0, pytest.approx(0.3)]
    at = receiver(schedule(long_term=e.message(25, e.half(slots=(0, 0)), e.half_with_rates(48))))
    expected = [0.08 + 0.002 * 28, 0.08, 0, 0, 0.08, 0.08 + 0.002 * 42]
    assert [at(t).eps_ltc_m for t in (20, 48, 49, 147, 148, 190)] == pytest.approx(expected)


def test_the_rss_flags_and_the_ramp(receiver):
    age_s, fast_m, last_s = 220 - 7 + 1, A * 7**2 / 2, {25: 4, 26: 7}
    iono_m = 0.25 + 400 * 5e-6 * age_s
    found = receiver(schedule(230, last_s, parameters=e.parameters(0, 1, c_ramp=400)))(220)
    assert (found.sigma_flt_m, found.sigma_uire_m) == pytest.approx((UDRE_M + fast_m + 0.3, math.hypot(GIVE_M, iono_m)))
    found = receiver(schedule(230, last_s, parameters=e.parameters(1, 0, c_ramp=400)))(220)
    assert (found.sigma_flt_m, found.sigma_uire_m) == pytest.approx((math.hypot(UDRE_M, fast_m, 0.3), GIVE_M + iono_m))


def test_types_5_and_24_reach_their_slots(receiver):
    """GPS has too few PRNs to fill slot 40, so type 5 can only speak of other satellites."""
    sent = schedule(mask=e.mask([*range(1, 38), 120, 121, 131]), factors=e.factors([9] * 40), long_term=e.NULL)
    sent |= {t: e.mixed(t // 6 % 3, [3, 7], block=2, slots=(0, 28)) for t in range(70, 120, 6)}
    at = receiver(sent | {95: e.fast(0, [15] * 13, kind=5)})
    assert (at(96, name="G28").reason, at(96, name="G28").udrei, at(96).udrei) == (Reason.NONE, 7, 5)
    assert at(96, name="G27").reason == Reason.AWAITING_LONG_TERM


def test_a_new_iodp_renumbers_the_slots_and_the_old_data_serve_meanwhile(receiver):
    sent = schedule() | {97: e.mask([2, 131], iodp=1), 98: e.factors(iodp=1), 99: e.long_term(iodp=1, slots=(1, 0))}
    at = receiver(sent | {102: e.fast(2, [8], iodp=1)})
    assert (at(98, name="G02").reason, at(98).reason) == (Reason.NONE, Reason.NOT_IN_MASK)
    assert (at(103, name="G02").reason, at(103, name="G02").udrei) == (Reason.NONE, 8)


def test_data_wait_for_their_mask(receiver):
    at = receiver(schedule(mask=e.NULL) | {20: e.mask()})
    assert (at(20).reason, at(21).reason) == (Reason.AWAITING_MASK, Reason.NONE)
    assert receiver(schedule(mask=e.mask(iodp=2)))(100).reason == Reason.AWAITING_UDREI
    at = receiver(schedule() | {98: e.delays([12] * 4, iodi=1), 104: e.grid_mask(iodi=1)})
    assert [at(t).sigma_uire_m ** 2 for t in (104, 105)] == pytest.approx([0.8315, 3.326])


def test_the_grid_interpolates_and_drops_corners(receiver):
    """The pierce point is a fifth of the way north and east in its cell. The points come as SW, NW, SE and NE."""

    def with_delays(giveis, **fields):
        return receiver(schedule(delays=e.delays(giveis, **fields)))

    square_m2 = 0.64 * 0.8315 + 0.16 * 1.1974 + 0.16 * 1.8709 + 0.04 * 3.326
    assert with_delays([9, 10, 11, 12])(100).sigma_uire_m ** 2 == pytest.approx(square_m2)
    at = with_delays([9, 10, 11, 15])
    assert at(100, place=(11, 2)).sigma_uire_m ** 2 == pytest.approx(0.4 * 0.8315 + 0.2 * 1.1974 + 0.4 * 1.8709)
    assert at(100, place=(14, 4)).reason == Reason.GRID_NOT_MONITORED
    assert with_delays([9, 9, 9, 15], values=[8, 8, 8, 511])(100).reason == Reason.GRID_DO_NOT_USE


def test_type_28(receiver):
    sent = e.covariance([10, 20, 30, 40], [1, -2, 3, -4, 5, -6], exponent=2, slots=(1, 0))
    at = receiver(schedule(extra=sent, parameters=e.parameters(c_cov=5)))
    lat, lon = np.radians([11, 1])
    line = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat), 1]
    root = np.array([[10, 1, -2, 3], [0, 20, -4, 5], [0, 0, 30, -6], [0, 0, 0, 40]]) / 8
    assert at(100).delta_udre == pytest.approx(np.linalg.norm(root @ line) + 0.5 / 8)
    assert at(100, name="G02").reason == Reason.AWAITING_COVARIANCE
    assert receiver(schedule(extra=sent) | {9: e.service([], 0, 15)})(100).delta_udre == 1


def test_type_27_shapes_and_priorities(receiver):
    regions = [((0, 0, 20, 20, 0), 5, 1), ((-5, -5, 25, 25, 1), 2, 0), ((0, 15, 4, 20, 1), 4, 1)]
    regions += [((0, 170, 10, -170, 1), 3, 0)]
    parts = [e.service([box], inside, 10, 0, 4, n + 1, rank) for n, (box, inside, rank) in enumerate(regions)]
    at = receiver(schedule() | dict(zip((20, 21, 22, 23), parts, strict=True)))
    places = {(5, 10): 3, (10, 5): 1.25, (2, 17): 2, (25, 25): 1.25, (26, 25): 10, (5, -175): 1.5, (5, 100): 10}
    assert {place: at(100, "npa", place=place).delta_udre for place in places} == places
    assert at(23).delta_udre == 1


def test_type_27_changes_with_a_whole_new_issue_and_lasts_a_day(receiver):
    parts = {20: e.service([], 0, 4), 50: e.service([], 0, 5, 1, 2, 1), 80: e.service([], 0, 5, 1, 2, 2)}
    at = receiver(schedule() | parts | {86_400 + t: text for t, text in schedule(100).items()})
    assert [at(t).delta_udre for t in (80, 81, 86_450, 86_451)] == [2, 3, 3, 1]


def test_type_0_erases_everything_and_deafens_for_a_minute(receiver):
    at = receiver(schedule(260) | {61: e.DO_NOT_USE})
    assert [at(t).reason for t in (61, 62, 181, 182)] == [Reason.NONE, *[Reason.AWAITING_MASK] * 2, Reason.NONE]
    assert at(100, "npa").out_because == "type 0"


def test_test_mode_reads_type_0_as_type_2_unless_it_is_empty(receiver):
    sent = schedule() | {t: e.fast(t // 6 % 3, [7], kind=0) for t in range(0, 200, 6)}
    assert receiver(sent)(100).out_because == "type 0"
    at = receiver(sent | {110: e.DO_NOT_USE}, test_mode=True)
    assert (at(100).reason, at(100).udrei, at(111).out_because) == (Reason.NONE, 7, "type 0")


def test_five_degrees_for_the_geo_and_for_each_satellite(receiver):
    at = receiver(schedule())
    assert [at(100, "npa", el=el).reason for el in (4.99, 5.01)] == [Reason.TOO_LOW, Reason.NONE]
    assert [at(100, geo_el=el).out_because for el in (4.99, 5.01)] == ["no GEO", "too few satellites"]


def with_ephemerides(*issues, klobuchar=None):
    """G01, with a different orbit for each IODE, valid between two times."""
    orbits = (each.records[0].orbit for each in load_constellation("gps-24", "2025-02-15").satellites)
    records = tuple(
        Record(orbit, T0 + (first + last) / 2, True, T0 + first, T0 + last, iode=iode)
        for orbit, (iode, first, last) in zip(orbits, issues, strict=False)
    )
    source = Source("made up", klobuchar=klobuchar)
    return Constellation((Satellite("G01", records, source),), (source,))


def test_the_iode_must_match_and_the_preceding_one_is_tried(receiver):
    sent = schedule(400, long_term=e.long_term(iode=8)) | {4: e.long_term(iode=7)}
    at = receiver(sent, with_ephemerides((7, 0, 400), (8, 300, 350)))
    assert [at(t).iode for t in (100, 244, 300, 350)] == [7, 7, 8, 8]
    assert [at(t).reason for t in (244, 245, 299, 300, 351)] == [0, *[Reason.NO_EPHEMERIS] * 2, 0, Reason.NO_EPHEMERIS]


def test_the_orbit_is_the_named_ephemeris_plus_its_correction(tmp_path):
    satellites = with_ephemerides((6, 0, 200), (7, -3000, 200))
    sent = schedule(long_term=e.message(25, e.half_with_rates(48, 7, (8, -16, 24), (64, 0, -128))))
    screen, gps_s = Sbas(messages=e.write(tmp_path / "log.ems", sent)), np.array([T0 + 112.0])
    offset_m = screen.adapted(satellites).positions_m(gps_s) - satellites.satellites[0].records[1].orbit.positions_m(
        gps_s
    )
    assert offset_m.ravel() == pytest.approx([1 + 2, -2, 3 - 4], abs=1e-6)


@pytest.mark.parametrize("sent", [e.geo_navigation(2.6e7, -3.315e7), e.geo_almanac(131, 2.6e7, -3.315e7)])
def test_the_geo_is_where_the_log_says(tmp_path, sent):
    satellites = Sbas(messages=e.write(tmp_path / "log.ems", schedule(extra=sent))).adapted(
        load_constellation("waas", "2025-02-15")
    )
    geo = satellites.satellites[satellites.names.index("S31")]
    assert geo.orbit.positions_m(np.array([T0 + 50.0]))[0] == pytest.approx([2.6e7, -3.315e7, 0], abs=0.1)


def test_of_two_ephemerides_with_one_iode_the_nearer_counts(receiver):
    for issues in ([(7, 0, 200), (7, 50_000, 60_000)], [(7, -60_000, -50_000), (7, 0, 200)]):
        assert not receiver(schedule(), with_ephemerides(*issues))(100).reason


@pytest.mark.parametrize(("settings", "usable"), [({}, False), ({"health": False}, True)])
def test_gps_health_is_honoured_by_default(tmp_path, settings, usable):
    (satellite,) = (healthy := with_ephemerides((7, 0, 200))).satellites
    ill = healthy.with_satellites([replace(satellite, records=(replace(satellite.records[0], healthy=False),))])
    screen = Sbas(messages=e.write(tmp_path / "log.ems", schedule()), **settings)
    assert screen.adapted(ill).usable(np.array([T0 + 100.0])).item() == usable


def test_a_t0_before_midnight_still_holds_after_it(receiver):
    sent = schedule(long_term=e.message(25, e.half_with_rates(43_168)))
    found = receiver({43_140 + t: text for t, text in sent.items()})(43_250)
    assert (found.reason, found.eps_ltc_m) == (Reason.NONE, 0)


def test_fast_corrections_end_with_the_mask_of_their_iodp(receiver):
    sent = schedule(620, mask=e.mask(iodp=1), factors=e.factors(iodp=1), long_term=e.long_term(iodp=1)) | {1: e.mask()}
    at = receiver(sent)
    assert (at(601).reason, at(602).reason) == (Reason.NONE, Reason.OLD_MASK)


def test_of_two_bands_that_hold_a_point_the_newer_counts(tmp_path):
    """65 N 0 E is bit 126 of band 4, and bit 91 of band 9."""
    sent = schedule(grid_mask=e.grid_mask([126]), extra=e.grid_mask([91], band=9)) | {50: e.delays([12], band=9)}
    replay = Sbas(messages=e.write(tmp_path / "log.ems", sent)).replay
    tables = [give_table(replay, at=f"2025-02-15T12:{time}").to_numpy().tolist() for time in ("00:40", "01:00")]
    assert tables == [[[65, 0, 12]], [[65, 0, 9]]]
