"""Real logs against gLAB 6.0.0: the same satellites, and levels within 2 mm + 0.01%."""

import json

import numpy as np
import pandas as pd
import pytest

from gnssavail.almanacs import load_constellation
from gnssavail.availability.error_models.sbas import range_terms
from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens.sbas import Sbas
from gnssavail.geometry import Tracks
from gnssavail.orbits import utc_from_gps

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
CASES = ["msas_2025-046", "kass_2025-046", "msas_damaged", "msas_mt24", "waas_sim_2020-001"]
LPV = PHASES["lpv"]


def replayed(folder, case, table):
    """The prepared screen, the reference's rows, and a sky with one sample for each."""
    rows = pd.read_csv(folder / f"{case}_{table}.csv.gz", dtype={"prns_used": str})
    gps_s = (rows["gps_week"] * 604_800 + rows["tow_s"]).to_numpy(float)
    nav = json.loads((folder / "settings.json").read_text())["cases"][case]["nav"]
    screen = Sbas(messages=folder / f"{case}.ems.gz", airborne="aad-a-flat", health=False)
    satellites = screen.adapted(load_constellation([str(folder / nav)], utc_from_gps(gps_s[0])))
    tracks = Tracks(satellites.roster(), gps_s, satellites.positions_m(gps_s), satellites.usable(gps_s))
    sky = tracks.seen_along(rows["lat_deg"].to_numpy(float), rows["lon_deg"].to_numpy(float), 0.0, 5.0)
    return screen.prepared(satellites, gps_s.min(), gps_s.max()), rows, sky


@pytest.mark.parametrize("case", CASES)
def test_every_row_of_glab(reference_data, case):
    screen, rows, sky = replayed(reference_data / "sbas", case, "levels")
    levels_m = screen.evaluate(sky, LPV).levels
    for name in ("vpl_m", "hpl_m"):
        np.testing.assert_allclose(levels_m[name], rows[name].fillna(np.inf), rtol=1e-4, atol=2e-3)
    prns = np.where(screen.dropped(sky, LPV) == 0, sky.by_row([int(name[1:]) for name in sky.roster.names]), 0)
    used = [sorted(filter(None, each)) for each in prns.T.tolist()]
    assert [each * (len(each) > 3) for each in used] == [
        sorted(map(int, each.split())) for each in rows["prns_used"].fillna("")
    ]


@pytest.mark.parametrize("case", CASES)
def test_every_range_term_of_glab(reference_data, case):
    screen, rows, sky = replayed(reference_data / "sbas", case, "ranges")
    wanted = sky.satellite == np.array([sky.roster.names.index(f"G{prn:02}") for prn in rows["prn"]])
    terms = range_terms(screen.replay, sky, True, screen.airborne)
    shared = terms.keys() & set(rows)
    assert len(shared) == 11
    for name in shared:
        np.testing.assert_allclose(terms[name].T[wanted.T], rows[name], rtol=1e-4, atol=2e-4, err_msg=name)


def test_a_study_gives_glabs_levels(reference_data, cli, tmp_path):
    folder = reference_data / "sbas"
    rows = pd.read_csv(folder / "msas_2025-046_levels.csv.gz").query("lat_deg == 35 and lon_deg == 135")
    start = utc_from_gps(float(rows["gps_week"].iloc[0] * 604_800 + rows["tow_s"].iloc[0]))
    settings = [
        f"--set=screen.sbas.messages={folder / 'msas_2025-046.ems.gz'}",
        "--set=screen.sbas.airborne=aad-a-flat",
    ]
    options = ["--grid=35,135", "--screen=sbas", "--phase=lpv", "--mask=5", "--step=61s", "--samples"]
    options += ["--constellation", folder / "gps_2025-046.rnx", "--start", start.isoformat(), "--out", tmp_path]
    assert cli("run", *options, *settings).code == 0
    found = pd.read_parquet(tmp_path / "samples")
    np.testing.assert_allclose(found[["vpl_m", "hpl_m"]], rows[["vpl_m", "hpl_m"]], rtol=1e-4, atol=2e-3)
