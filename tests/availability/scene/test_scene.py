"""The oracle for a scene's skies is the elevation of each satellite, in plain NumPy."""

from datetime import UTC, datetime

import numpy as np
import pytest

from gnssavail.almanacs import Outage, load_constellation
from gnssavail.availability.scene.scene import Scene
from gnssavail.grids import Grid
from gnssavail.orbits import gps_seconds, gps_seconds_from_unix

START = datetime(2025, 3, 1, tzinfo=UTC)
UNIX_S = START.timestamp() + 1800.0 * np.arange(12)
EQUATOR_M = 6_378_137.0


@pytest.fixture(scope="module")
def scene():
    notice = Outage("G07", "2025-03-01T01:00Z", "2025-03-01T03:00Z")
    return Scene(load_constellation("gps-24", START).with_outages([notice]), 5.0, absent=("G02",))


def expected_names(scene, lon_deg, mask_deg, unix_s):
    up = np.array([np.cos(np.radians(lon_deg)), np.sin(np.radians(lon_deg)), 0])
    offsets_m = scene.constellation.positions_m(gps_seconds_from_unix(unix_s))[0] - EQUATOR_M * up
    el_deg = np.degrees(np.arcsin(offsets_m @ up / np.linalg.norm(offsets_m, axis=1)))
    out = {"G02", "G07"} if 3600 <= unix_s - START.timestamp() < 10_800 else {"G02"}
    return tuple(name for name in np.array(scene.constellation.names)[el_deg >= mask_deg] if name not in out)


def test_fixed_and_moving_receivers_see_what_masks_and_notices_leave(scene):
    lon_deg, masks_deg = [0, 90, 180, -90], [30, 5, 5, 5]
    grid = Grid.from_sites([0] * 4, lon_deg, mask_deg=[30, None, 2, None])
    row, unix_s = np.repeat(np.arange(4), UNIX_S.size), np.tile(UNIX_S, 4)
    expected = [expected_names(scene, lon_deg[site], masks_deg[site], s) for site, s in zip(row, unix_s, strict=True)]
    assert any("G07" in names for names in expected)
    for sky in scene.sky(grid, scene.tracks(gps_seconds_from_unix(UNIX_S))), scene.sky_at(grid, row, unix_s):
        assert [sky.visible(sample) for sample in range(len(sky))] == expected


def test_the_ends_of_a_notice_are_events(scene):
    first_s = gps_seconds(START)
    assert (scene.events_gps_s(first_s + 1, first_s + 86_400) - first_s).tolist() == [3600, 10_800]
    assert (scene.events_gps_s(first_s + 1, first_s + 7200) - first_s).tolist() == [3600]
