"""The model of a ground network: the kernels against `equations.py`, both against the reference rows, and studies."""

import json
import pickle
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from gnssavail.almanacs import load_constellation
from gnssavail.availability import PHASES, Study, load_study
from gnssavail.availability.error_models.designators import AIRBORNE
from gnssavail.availability.scene.scene import Scene
from gnssavail.availability.screens.sbas import Sbas, write_example_log
from gnssavail.availability.whatif.sbas import compare_with_log
from gnssavail.geometry import Roster, Sky, site_frames
from gnssavail.grids import Grid
from gnssavail.inputs import InputError, InputWarning
from gnssavail.orbits import gps_seconds, utc_from_gps
from gnssavail.sbas import equations as eq
from gnssavail.sbas.corrections import ROOT_ENTRIES
from gnssavail.sbas.ground import calibrate, read_calibration, read_stations
from gnssavail.sbas.network import Rectangle

from . import encoder as e

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
LPV, START = PHASES["lpv"], datetime(2025, 1, 1, tzinfo=UTC)
WEEK_2086_S = 2086 * 604_800
STATIONS = [(f"{lat}N {-lon}W", lat, lon, 300) for lat in (28, 36, 44, 52) for lon in (-120, -108, -96, -84)]


def table_of(folder, stations=STATIONS, name="stations.csv"):
    pd.DataFrame(stations, columns=["name", "lat_deg", "lon_deg", "height_m"]).to_csv(folder / name, index=False)
    return folder / name


def plain_state(network, positions_m):
    """From one time's positions: each satellite's count of stations, sigma_0 and R; D; and the GIVEIs."""
    _, lat_deg, lon_deg, height_m = map(np.array, zip(*network.working, strict=True))
    frames, bounds, pierces, els_deg = site_frames(lat_deg, lon_deg, height_m), [], [], []
    for position_m in positions_m:
        units = position_m - frames[:, 0]
        units /= np.linalg.norm(units, axis=1, keepdims=True)
        east, north, up = np.einsum("sak,sk->as", frames[:, 1:], units)
        az_deg, el_deg = np.degrees(np.arctan2(east, north)), np.degrees(np.arcsin(up))
        sees = el_deg >= 5
        bound = eq.observed_bound(units[sees], el_deg[sees], network.udre_scale) if sees.any() else (np.inf, None)
        bounds.append((sees.sum(), *bound))
        pierces.append(eq.unit_vectors(*eq.pierce_point_deg(lat_deg, lon_deg, az_deg, el_deg))[sees])
        els_deg.append(el_deg[sees])
    lat_deg, lon_deg, half_density, least_givei = map(np.array, zip(*network.points, strict=True))
    density = eq.pierce_density(eq.unit_vectors(lat_deg, lon_deg), np.vstack(pierces), np.concatenate(els_deg))
    equatorial_m = eq.equatorial_sigma_m(lat_deg, lon_deg, network.equatorial_deg)
    return bounds, density, eq.modelled_givei(density, network.give_floor_m, half_density, equatorial_m, least_givei)


def plain_vpl_m(network, constellation, sky, sample, lost=()):
    """One sample's VPL, by `equations.py` alone."""
    (lat_deg, lon_deg, gps_s), rows = sky.where[:, sample], slice(sky.count[sample])
    names = [name for name in constellation.names if name[0] == "G" and name not in lost]
    positions_m = constellation.positions_m(np.array([gps_s]))[0, np.isin(constellation.names, names)]
    bounds, _, givei = plain_state(network, positions_m)
    points_m2 = {each[:2]: eq.GIVE_M2[index] for each, index in zip(network.points, givei, strict=True)}
    az_deg, el_deg, variances_m2 = sky.az_deg[rows, sample], sky.el_deg[rows, sample], []
    for name, az, el in zip(sky.visible(sample), az_deg, el_deg, strict=True):
        count, least_m, root_m = bounds[names.index(name)] if name in names else (0, np.inf, None)
        if not eq.is_monitored(count, least_m):
            variances_m2.append(np.inf)
            continue
        flt_m, air_m = eq.modelled_flt_m(root_m, eq.earth_fixed(lat_deg, lon_deg, az, el)), AIRBORNE["aad-b"](el)
        polar = [each for each in points_m2 if abs(each[0]) >= 60]
        vertical_m2 = eq.grid_variance_m2(points_m2, *eq.pierce_point_deg(lat_deg, lon_deg, az, el), polar)
        single_m2 = eq.range_variance_m2(flt_m**2, eq.uire_variance_m2(vertical_m2, el), air_m, el)
        variances_m2.append(eq.dual_frequency_variance_m2(flt_m, air_m, el) if network.dual else single_m2)
    enough = np.isfinite(variances_m2).sum() >= 4
    return eq.protection_levels_m(az_deg, el_deg, variances_m2, 6.0)[1] if enough else np.inf


@pytest.mark.parametrize("settings", [{}, {"frequency": "dual"}, {"network": "waas", "without_stations": "juneau"}])
def test_the_screen_against_the_equations_with_satellites_out(tmp_path, settings):
    """G03 is absent from the scene, and half of the samples lose two more, whether or not they see them."""
    random, gps_s = np.random.default_rng(0), gps_seconds(START) + 4000.0 * np.arange(4)
    scene = Scene(load_constellation(["gps-24", "waas"], START), 5.0, absent=("G03",))
    screen = Sbas(**{"network": table_of(tmp_path)} | settings).prepared(scene.constellation, *gps_s[[0, -1]])
    sky = scene.sky(Grid.from_sites(random.uniform(18, 62, 12), random.uniform(-135, -70, 12)), scene.tracks(gps_s))
    losses = [(), ("G07", "G11")]
    lost = np.array([np.isin(sky.roster.names, each) for each in losses])
    samples = np.arange(len(sky), dtype=np.int32)
    sky = sky.reduced(samples, random.integers(2, size=len(sky), dtype=np.int32), lost)
    expected_m = [
        plain_vpl_m(screen.corrections, scene.constellation, sky, sample, ("G03", *losses[loss]))
        for sample, loss in enumerate(sky.losses[1])
    ]
    assert (np.array(expected_m) < 50).sum() > 10
    np.testing.assert_allclose(screen.evaluate(sky, LPV).levels["vpl_m"], expected_m, rtol=2e-5)


@pytest.fixture
def case(reference_data):
    """The reference's folder, and its network on one or two frequencies."""
    folder = reference_data / "sbas-network"
    sources = [str(folder / "gps_2020-001.yuma"), "geo:-117"]
    constellation = load_constellation(sources, utc_from_gps(WEEK_2086_S + 262_800)).with_l5(["all"])

    def prepared(**settings):
        own = {"network": folder / "stations_waas.csv", "igps": folder / "igps_waas.csv"}
        return Sbas(**own | settings).prepared(constellation, WEEK_2086_S + 262_800, WEEK_2086_S + 340_000)

    return folder, constellation, prepared


def test_every_reference_satellite_and_grid_point(case):
    folder, _, prepared = case
    network, close = prepared().corrections, {"rtol": 1e-4, "atol": 2e-4}
    satellites, points = (pd.read_csv(folder / f"waas_model_{name}.csv") for name in ("satellites", "grid"))
    for tow_s, rows in satellites.groupby("tow_s"):
        held = network.held_at(np.array([WEEK_2086_S + tow_s], float))
        bounds, density, givei = plain_state(network, held.positions_m[0])
        for row in rows.itertuples():
            channel = network.satellites.index(f"G{row.prn:02}")
            count, least_m, root_m = bounds[channel]
            assert count == row.stations == held.stations[channel, 0]
            assert eq.is_monitored(count, least_m) == (row.udrei < 14) == (held.reason[channel, 0] == 0)
            if row.udrei < 14:
                indices = [eq.covering_index(table, least_m) for table in (np.sqrt(eq.UDRE_M2), eq.DFRE_M)]
                assert indices == [row.udrei, row.dfrei]
                np.testing.assert_allclose(least_m, row.sigma0_m, **close)
                for found_m in (root_m[ROOT_ENTRIES], held.roots[1 + channel, :10]):
                    np.testing.assert_allclose(found_m / np.sqrt(eq.UDRE_M2[row.udrei]), row[-10:], **close)
        theirs = points.query(f"tow_s == {tow_s}").sort_values(["lat_deg", "lon_deg"])
        for found in (density, held.density[0]):
            np.testing.assert_allclose(found, theirs["density"], **close)
        assert givei.tolist() == theirs["givei"].tolist()
        values_m2 = held.grid.value_m2[1:, 0]
        np.testing.assert_array_equal(np.where(values_m2 < 0, np.inf, values_m2), np.take(eq.GIVE_M2, givei))


@pytest.mark.parametrize("frequency", ["single", "dual"])
@pytest.mark.parametrize("settings", [{}, {"network": "waas", "calibration": "none", "igps": None}])
def test_every_reference_level(case, frequency, settings):
    folder, constellation, prepared = case
    screen, scene = prepared(frequency=frequency, **settings), Scene(constellation, 5.0)
    for tow_s, rows in pd.read_csv(folder / "waas_model_levels.csv").query("frequency == @frequency").groupby("tow_s"):
        tracks = scene.tracks(np.array([WEEK_2086_S + tow_s], float))
        sky = scene.sky(Grid.from_sites(rows["lat_deg"].tolist(), rows["lon_deg"].tolist()), tracks)
        levels_m = screen.evaluate(sky, LPV).levels
        for name in ("vpl_m", "hpl_m"):
            np.testing.assert_allclose(levels_m[name], rows[name].fillna(np.inf), rtol=1e-4, atol=2e-4)
        solved, used = rows["vpl_m"].notna(), (sky.in_view & (screen.dropped(sky, LPV) == 0)).sum(axis=0)
        assert used[solved].tolist() == rows.loc[solved, "satellites"].tolist()


def test_the_reference_calibration(case, reference_data):
    folder, constellation, _ = case
    replay = Sbas(messages=reference_data / "sbas/waas_sim_2020-001.ems.gz").replay
    gps_s = WEEK_2086_S + 260_400 + 1200.0 * np.arange(71)
    found = calibrate(replay, constellation, read_stations("waas"), gps_s=gps_s)
    assert (found.give_floor_m, found.udre_scale) == pytest.approx((0.820670, 0.572179), abs=2e-6)
    rows = pd.read_csv(folder / "waas_model_calibration.csv").sort_values(["lat_deg", "lon_deg"])
    np.testing.assert_allclose(found.points, rows, rtol=1e-4, atol=2e-4)


@pytest.mark.parametrize(("region", "false"), [("30,124,39,134", (0, 0.01)), (None, (0.55, 0.75))])
def test_kass_needs_its_region(reference_data, region, false):
    """The model's authors found 0% false with the region, and 62 to 71% without."""
    folder, logs = reference_data / "sbas-network", reference_data / "sbas"
    screen = Sbas(messages=logs / "kass_2025-046.ems.gz", airborne="aad-a-flat")
    own = {"igps": folder / "igps_kass_2025.csv", "region": region, "airborne": "aad-a-flat"}
    orbits = load_constellation([str(logs / "gps_2025-046.rnx")], screen.data_window()[0])
    model = Sbas(network=folder / "stations_kass.csv", **own)
    agreement = compare_with_log(screen, model, orbits, grid="box:20,112,50,145:1.5", step="5m")
    assert false[0] <= agreement.false <= false[1]
    assert 0.55 < agreement.kept < 0.82


def study_of(**settings):
    usual = {"constellations": ["gps-24", "waas"], "grid": "box:15,-165,70,-55:11", "phases": "lpv-200"}
    return Study(**usual | {"screens": "sbas", "duration": "6h", "step": "20m"} | settings)


def test_waas_among_the_constellations_is_predicted_and_says_so(tmp_path):
    for frequency in ("single", "dual"):
        screens = {"name": "sbas", "frequency": frequency}
        result = study_of(grid="KDEN,SCEL,NZAA", screens=screens).run(tmp_path / frequency)
        assert result.locations["availability"].tolist() == [1, 0, 0]
    (check,) = result.record.scenarios[0].checks
    assert (check.used["network"], check.used["calibration"], len(check.used["stations"])) == ("waas", "waas", 38)
    assert "predicted" in check.error_model
    assert any("stands in for" in line for line in result.manifest["stand_ins"])
    assert_frame_equal(load_study(tmp_path / "dual").run().locations, result.locations)


def test_a_satellite_is_lost_to_the_stations_however_it_is_taken_out(tmp_path):
    """The oracle is a constellation that never had the satellite."""
    whole, options = load_constellation(["gps-24", "waas"], START), {"start": START, "percentiles": [50]}
    expected = study_of(constellations=whole.without(["G05"]), **options).run()
    (notice := tmp_path / "out.csv").write_text("satellite,start,end\nG05,2024-12-31,2025-01-03\n")
    failures, slot = (
        study_of(failures=1, **options).run(),
        next(each.slot for each in whole.satellites if each.name == "G05"),
    )
    for result, scenario in (
        (study_of(without="G05", **options).run(), "base"),
        (study_of(outages=notice, **options).run(), "base"),
        (failures, f"base without {slot}"),
    ):
        ours = result.table("percentiles", scenario=scenario)
        np.testing.assert_allclose(ours["value"], expected.table("percentiles")["value"], rtol=1e-9)


def test_a_loss_counts_for_a_user_who_does_not_see_the_satellite():
    scene, gps_s = (
        Scene(load_constellation(["gps-24", "waas"], START), 25.0),
        gps_seconds(START) + 600.0 * np.arange(72),
    )
    screen = Sbas().prepared(scene.constellation, *gps_s[[0, -1]])
    sky = scene.sky(Grid.from_sites(26, -81), scene.tracks(gps_s))
    unseen = ~(sky.satellite == sky.roster.names.index("G05")).any(axis=0)
    before_m, after_m = (screen.evaluate(each, LPV).levels["vpl_m"][unseen] for each in (sky, sky.without(["G05"])))
    assert (after_m > before_m).any() and not screen.is_local


def test_timed_outages_are_those_of_every_second():
    options = {"grid": "box:17,-105,23,-75:6", "duration": "40m", "start": "2025-01-01T00:00Z"}
    timed, brute = study_of(step=None, **options).run(), study_of(step="1s", **options).run()
    assert len(brute.outages) > 1
    assert_frame_equal(timed.outages, brute.outages)


def test_outside_the_region_there_is_no_service():
    screens = {"name": "sbas", "region": "35,-110,45,-100; 20,170,50,-150"}
    outages = study_of(grid="KDEN,KORD,PHNL", screens=screens, phases="npa").run().outages
    assert outages[["location", "reason"]].to_numpy().tolist() == [["KORD", "outside the region"]]


def test_another_systems_geo_does_not_carry_waas():
    """PRN 136 is one of EGNOS's, and a real orbit file may hold it beside those of WAAS."""
    gps_s, constellation = gps_seconds(START), load_constellation(["gps-24"], START)
    screen = Sbas(network="waas").prepared(constellation, gps_s, gps_s)
    sky = Sky.from_angles(Roster(("S31", "S36")), [0, 0], [[40, np.nan], [np.nan, 40]], (40, -100, gps_s))
    assert screen.corrections.no_service(sky).astype(bool).tolist() == [False, True]


def test_paths_in_a_study_file_are_its_own(tmp_path):
    table_of(tmp_path)
    (tmp_path / "mask.csv").write_text(
        "lat,lon\n" + "".join(f"{a},{b}\n" for a in range(20, 61, 5) for b in range(-130, -69, 5))
    )
    lines = ['constellations = ["gps-24", "waas"]', 'screens = ["sbas"]', 'grid = "KDEN"', 'step = "2h"']
    lines += ['phases = ["lpv"]', 'screen.sbas = { network = "stations.csv", igps = "mask.csv", calibration = "none" }']
    (tmp_path / "study.toml").write_text("\n".join(lines))
    assert load_study(tmp_path / "study.toml").run().summary["availability"].item() > 0.8


def test_a_screen_with_a_network_can_be_sent_and_made_again(tmp_path):
    screen = Sbas(network=table_of(tmp_path), without_stations="28n 120w", region=[20, -130, 60, -70])
    assert pickle.loads(pickle.dumps(screen)) == Sbas(**json.loads(screen.model_dump_json())) == screen
    assert screen.corrections.out == ("28N 120W",)


FAR_APART = [("a", 0, 0, 0), ("b", 0, 180, 0), ("c", 89, 0, 0), ("d", -89, 0, 0)]


@pytest.mark.parametrize(
    ("stations", "settings", "kind"),
    [
        (STATIONS[:3], {}, "thin-network"),
        (FAR_APART, {}, "thin-network"),
        (STATIONS[:4], {"without_stations": "28N 120W"}, "thin-network"),
        (STATIONS, {"equatorial_deg": 90}, "thin-network"),
        (STATIONS, {"calibration": "waas"}, "other-stations"),
        (STATIONS, {"without_stations": "Juneau"}, "unknown-name"),
        ([*STATIONS, ("twin", 28, -120, 0)], {}, "duplicate"),
        (STATIONS, {"network": "egnos"}, "not-found"),
        (STATIONS, {"region": "45,-110,35,-100"}, "setting"),
    ],
)
def test_a_network_that_cannot_be_used_is_refused(tmp_path, stations, settings, kind):
    with pytest.raises(InputError) as caught:
        screen = Sbas(**{"network": table_of(tmp_path, stations)} | settings)
        screen.prepared(load_constellation(["gps-24"], START), gps_seconds(START), gps_seconds(START) + 86_400)
    assert caught.value.kind == kind


@pytest.mark.parametrize(
    ("setting", "text"),
    [
        ("network", "name,lat,lon\na,10,10\nb,95,10\n"),
        ("igps", "lat,lon\n10,10\n12,10\n"),
        ("igps", "lat,lon,monitored\n10,10,1\n15,10,perhaps\n"),
        ("igps", "lat,lon,monitored\n10,10,1\n15,10,\n"),
    ],
)
def test_a_bad_row_is_named(tmp_path, setting, text):
    (path := tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError) as caught:
        Sbas(**{"network": "waas", setting: path})
    assert (caught.value.file, caught.value.line) == (str(path), 3)


@pytest.mark.parametrize("settings", [{"udrei": 5, "region": "0,0,9,9"}, {"network": "waas", "equatorial_deg": 0}])
def test_a_setting_without_effect_is_named(settings):
    with pytest.warns(InputWarning) as caught:
        Sbas(**settings).check(LPV)
    assert [(each.message.kind, each.message.subject) for each in caught] == [("unused", list(settings)[1])]


def test_the_command_calibrates_and_its_shares_are_those_of_two_studies(tmp_path, cli):
    log, stations = write_example_log(tmp_path / "log.ems", duration="40m"), table_of(tmp_path)
    cli("export", "gps-24", "--at", "2025-01-01", "--out", tmp_path / "gps.alm")
    options = {"constellation": tmp_path / "gps.alm", "grid": "box:10,-150,70,-50:10", "step": "5m"}
    command = ["sbas", log, "--stations", stations, "--calibrate", tmp_path / "fit.toml", "--json"]
    command += [f"--{key}={value}" for key, value in options.items()]
    shares = json.loads(cli(*command).out)["agreement"]
    assert (tmp_path / "fit-agreement.png").exists()
    assert min(each[3] for each in read_calibration(tmp_path / "fit.toml").points) == 9
    assert cli(*command).code == 2

    def available(constellations, **screen):
        start, duration = Sbas(messages=log).data_window()
        own = {"grid": options["grid"], "step": "5m", "start": start, "duration": duration, "phases": "lpv"}
        study = Study(constellations=constellations, screens={"name": "sbas", **screen}, samples=True, **own)
        return study.run().table("samples")["available"].to_numpy()

    broadcast = available([options["constellation"]], messages=log)
    predicted = available([options["constellation"], "geo:-117"], network=stations, calibration=tmp_path / "fit.toml")
    assert shares["false"] == pytest.approx((predicted & ~broadcast).sum() / predicted.sum())
    assert shares["kept"] == pytest.approx((predicted & broadcast).sum() / broadcast.sum())
    assert shares["kept"] > 0.5


def test_a_calibration_takes_its_region_from_type_27_and_refuses_far_stations(tmp_path):
    sent = e.schedule(800, extra=e.service([(20, 10, 5, -10, 1)], 0, 15))
    replay, orbits = Sbas(messages=e.write(tmp_path / "log.ems", sent)).replay, load_constellation(["gps-24"], START)
    near = read_stations(str(table_of(tmp_path, [(f"s{n}", 8 + 2 * n, n, 0) for n in range(5)])))
    assert calibrate(replay, orbits, near).region == (Rectangle(5, -10, 20, 10),)
    with pytest.raises(InputError) as caught:
        calibrate(replay, orbits, read_stations(str(table_of(tmp_path, name="far.csv"))))
    assert caught.value.kind == "other-stations"


@pytest.mark.parametrize("text", ["lat,lon\n1,2\n", "format = 1\n", "format = 2\n"])
def test_a_file_that_is_no_calibration_is_refused(tmp_path, text):
    (tmp_path / "fit.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        Sbas(network="waas", calibration=tmp_path / "fit.toml")
    assert caught.value.kind == "bad-calibration"


@pytest.mark.parametrize("step", ["5m", None])
def test_stations_are_ranked_by_what_a_study_without_each_loses(tmp_path, step):
    """With no step the outages are timed to the second, and the stations are still ranked at five minutes."""
    screen = {"name": "sbas", "network": table_of(tmp_path, STATIONS[:12]), "without_stations": "28N 120W"}
    options = {"grid": "box:24,-126,48,-78:8", "duration": "20m", "without": "G05", "phases": ("lpv", "lpv-200")}
    ranking = study_of(screens=screen, critical=True, step=step, **options).run().critical_stations
    names = [each[0] for each in STATIONS[1:12]]
    sweep = {"screen.sbas.without_stations": [["28N 120W"], *(["28N 120W", name] for name in names)]}
    summary = (
        study_of(screens="sbas", screen={"sbas": {"network": screen["network"]}}, sweep=sweep, step="5m", **options)
        .run()
        .summary
    )
    for phase, rows in ranking.groupby("phase"):
        intact, *without = summary.loc[summary["phase"] == phase, "area_weighted_availability"]
        losses = rows.set_index("station")["area_weighted_availability_loss"]
        assert losses[names].tolist() == pytest.approx([intact - each for each in without])
        assert losses.is_monotonic_decreasing and rows["rank"].tolist() == list(range(1, 12))
    assert ranking["availability_loss"].nunique() > 2


def test_exact_states_are_refused_because_they_count_only_the_satellites_in_view():
    with pytest.raises(InputError) as caught:
        study_of(states={"probabilities": [0.9, 0.1], "exact": True}).size()
    assert caught.value.subject == "states.exact"


@pytest.mark.parametrize("settings", [[], ["--set=screen.sbas.udrei=5"]], ids=["network", "indices"])
def test_a_prediction_from_a_model_is_unconfirmed(tmp_path, cli, settings):
    cli("export", "gps-24", "--at", "2025-01-01", "--out", tmp_path / "gps.alm")
    (tmp_path / "out.csv").write_text("satellite,start,end\nG05,2025-01-02,2025-01-03\n")
    command = ["predict", "KDEN", "--eta=2025-01-01T06:00Z", "--screen=sbas", "--phase=lpv", *settings, "--json"]
    command += ["--constellation", tmp_path / "gps.alm", "--constellation=waas", "--outages", tmp_path / "out.csv"]
    command += ["--systems=GPS,SBAS", "--accept=pattern"]
    assert cli(*command).code == 3
    assert cli(*command, "--accept=modelled-sbas").code == 0


def test_a_design_search_refuses_a_network_whose_stations_would_see_the_old_orbits(tmp_path, cli):
    options = ["--constellation=gps-24", "--constellation=waas", "--screen=sbas", "--grid=KDEN", "--step=1h"]
    answer = cli("design", *options, "--out", tmp_path / "new.csv")
    assert answer.code == 2 and "network" in answer.err
