"""Spacecraft and blocks, folders and wildcards, design almanacs, and large patterns."""

import csv
import math

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation, natural_start, read_outages
from gnssavail.almanacs.load import source_names
from gnssavail.geometry import Tracks
from gnssavail.inputs import InputError
from gnssavail.orbits import gps_seconds

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")


def refusal(work, *arguments):
    with pytest.raises(InputError) as caught:
        work(*arguments)
    return caught.value.kind


def test_a_sem_almanac_names_spacecraft_and_blocks(samples):
    """SVN 61 is the last of Block IIR, and SVN 62 and 63 are the first of IIF."""
    sky = load_constellation(samples.save(samples.sem().replace("\n11\n", "\n9\n", 1)), samples.at)
    assert sky.resolve("SVN61") == sky.resolve("svn 061") == sky.resolve("Block IIR") == ("G01",)
    assert sky.without("iif").names == ("G01",)
    assert refusal(sky.without, "SVN70") == refusal(sky.without, "IIR-M") == "unknown-name"
    table = samples.save("satellite,start,end\nSVN62,2024-12-31,\n")
    assert sky.with_notices(table).usable(samples.midnight_gps_s).tolist() == [[True, False, True]]


def test_a_block_is_refused_unless_every_satellites_is_known(samples):
    sky = load_constellation(samples.save(samples.yuma()), samples.at)
    assert refusal(sky.without, "SVN61") == "unknown-name"
    some = "satellite,block\nG01,IIR-M\nG02,IIF\n"
    assert refusal(sky.with_signals(samples.save(some)).without, "IIF") == "unknown-spacecraft"
    assert sky.with_signals(samples.save(some + "G03,IIRM\n")).resolve("IIR-M") == ("G01", "G03")
    assert load_constellation(samples.save(samples.tle()), samples.at).resolve("IIF") == ("G25",)


def test_a_sem_almanac_of_another_year_names_no_spacecraft(samples):
    def sky(week):
        return load_constellation([samples.save(samples.sem()), samples.save(samples.yuma(week=week))], samples.at)

    assert sky(298).resolve("SVN62") == ("G02",)
    assert refusal(sky(199).without, "SVN62") == refusal(sky(199).without, "IIF") == "unknown-spacecraft"


def test_a_folder_or_a_wildcard_stands_for_its_files_of_that_kind(samples):
    days = [samples.save(samples.yuma(days=day, sick=(day,)), f"day{day}.alm") for day in range(3)]
    notices = [samples.save(samples.sof(), "a.sof"), samples.save("satellite,start,end\nG03,2025-01-02,\n", "b.csv")]
    samples.save(b"\0", ".DS_Store")
    expected = load_constellation(days, samples.at).with_notices(notices)
    for source in (samples.folder, str(samples.folder / "day*.alm")):
        assert load_constellation(source, samples.at).with_notices(samples.folder) == expected
    assert source_names(f"gps:{samples.folder}") == days
    assert natural_start(samples.folder) == natural_start(days)
    assert read_outages(str(samples.folder / "*")) == read_outages(notices)
    assert refusal(read_outages, str(samples.folder / "*.alm")) == "no-files"
    samples.save("Something else altogether.", "readme.txt")
    assert refusal(load_constellation, samples.folder, samples.at) == "unknown-format"


def test_an_almanac_as_a_pattern_starts_where_its_week_does_on_any_date(samples):
    source, since_s = "pattern:" + samples.save(samples.yuma()), np.array([0.0, 4000.0])
    truth_m = np.stack([samples.truth_m(prn, samples.week * 604_800 + since_s) for prn in (1, 2, 3)], axis=1)
    assert natural_start(source) is None and source_names(source) == [source]
    for at in (samples.at, samples.at.replace(year=1995)):
        sky = load_constellation(source, at)
        assert np.abs(sky.positions_m(gps_seconds(at) + since_s) - truth_m).max() < 1
        assert not sky.warnings(gps_seconds(at)) and all("L5" in each.signals for each in sky.satellites)


def test_a_design_almanac_as_a_pattern_gives_the_directions_of_maast(samples, reference_data):
    sky = load_constellation(f"pattern:{reference_data}/yuma_design/almmops.txt", samples.at)
    rows = list(csv.DictReader((reference_data / "maast" / "azel.csv").read_text().splitlines()))
    assert rows
    for row in rows[::7]:
        gps_s = np.array([gps_seconds(samples.at) + float(row["seconds_of_week"])])
        seen = Tracks(sky.roster(), gps_s, sky.positions_m(gps_s)).seen_from(
            *(float(row[key]) for key in ("lat_deg", "lon_deg", "height_m")), -10
        )
        el_deg = dict(zip(seen.visible(0), seen.el_deg[:, 0], strict=False))
        assert el_deg[f"G{int(row['prn']):02}"] == pytest.approx(float(row["el_deg"]), abs=1e-3)


@pytest.mark.parametrize(("family", "step_deg"), [("walker", 60), ("walker-star", 30)])
def test_a_star_spreads_its_nodes_over_half_a_turn(family, step_deg):
    sky = load_constellation(f"{family}:66/6/2:86.4:780", "2025-01-01")
    nodes_deg = sorted({round(math.degrees(each.elements.node_longitude_rad), 9) for each in sky.satellites})
    assert nodes_deg == [step_deg * plane for plane in range(6)]


def test_satellites_together_are_where_each_is_alone(samples):
    sets = samples.save(samples.tle("LOW") + samples.tle("LOW", catalogue="90002", anomaly=99))
    almanac = samples.save(samples.almanac("yuma", {prn: {"root": 5153.6, "i0": 1, "e": prn / 20} for prn in (1, 6)}))
    sky = load_constellation([sets, almanac, "walker:130/10/1:53:550"], samples.at)
    gps_s = samples.midnight_gps_s + 60.0 * np.arange(600)
    alone_m = np.stack([each.orbit.positions_m(gps_s) for each in sky.satellites], axis=1)
    np.testing.assert_array_equal(sky.positions_m(gps_s), alone_m)


def test_20000_satellites_are_allowed_and_no_more():
    assert load_constellation("walker:20000/100/1:53:550:L", "2025-01-01").names[-1] == "L20000"
    assert refusal(load_constellation, "walker:20001/1/0:53:550", "2025-01-01") == "too-large"


def test_a_folder_stands_for_the_files_of_its_subfolders_too(tmp_path):
    for folder, name in ((tmp_path, "G03"), (tmp_path / "2025" / "march", "G05"), (tmp_path / ".trash", "G07")):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "out.csv").write_text(f"satellite,start,end\n{name},2025-03-01T06:00Z,2025-03-01T09:00Z\n")
    assert {each.satellite for each in read_outages(tmp_path)} == {"G03", "G05"}
