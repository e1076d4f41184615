"""The araim screen against sidereon's `araim()`, on gps-24-2020 plus galileo-24 with the same support data."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from timing import Ratio, best_of_each, speed_ratio

from gnssavail.almanacs import load_constellation
from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens.araim.screen import Araim
from gnssavail.geometry import Roster, Sky, Tracks, site_frames
from gnssavail.orbits import gps_seconds

START = datetime(2025, 1, 1, tzinfo=UTC)
LAT_DEG, LON_DEG = np.linspace(-70, 70, 15), np.linspace(-170, 170, 15)
TIMES = 144
# URA, URE, nominal bias, P_sat and P_const. The first set needs single faults only, and the second dual ones too.
SUPPORT = {
    "1 m URA": {"G": (1.0, 2 / 3, 0.75, 1e-5, 1e-4), "E": (1.0, 2 / 3, 0.75, 1e-5, 1e-4)},
    "default support data": {"G": (2.4, 2.4, 0.0, 1e-5, 1e-8), "E": (6.0, 4.0, 0.0, 3e-5, 2e-4)},
}
Values = dict[str, tuple[float, float, float, float, float]]


def world_sky() -> Sky:
    constellation = load_constellation(["gps-24-2020", "galileo-24"], START)
    gps_s = gps_seconds(START) + 600.0 * np.arange(TIMES)
    tracks = Tracks(Roster(constellation.names), gps_s, constellation.positions_m(gps_s))
    return tracks.seen_from(LAT_DEG, LON_DEG, 0.0, 5.0)


def sidereon_arguments(sky: Sky, support: Values) -> list[tuple[object, object, object]]:
    """Everything built beforehand, so that only the algorithm is timed."""
    import sidereon

    systems = {"G": sidereon.GnssSystem.GPS, "E": sidereon.GnssSystem.GALILEO}
    constellations = [
        sidereon.ConstellationIsm(systems[letter], values[4], sidereon.SatelliteIsmModel(*values[:4]))
        for letter, values in support.items()
    ]
    ism = sidereon.Ism(constellations, [])
    allocation = sidereon.IntegrityAllocation(1e-7, 9.8e-8, 2e-9, 3.9e-6, 9e-8, 8e-8, 2, 1e-5)
    arguments = []
    for sample, (lat_deg, lon_deg, _) in enumerate(sky.where.T):
        lines = sky.line_of_sight[: sky.count[sample], :, sample]
        earth_fixed = lines @ site_frames(lat_deg, lon_deg)[0, 1:]
        named = zip(sky.visible(sample), earth_fixed, np.arcsin(lines[:, 2]), strict=True)
        receiver = sidereon.Wgs84Geodetic(np.radians(lat_deg), np.radians(lon_deg), 0.0)
        geometry = sidereon.AraimGeometry([sidereon.AraimRow(*row) for row in named], receiver, [*systems.values()])
        arguments.append((geometry, ism, allocation))
    return arguments


def compare(sky: Sky, name: str, support: Values) -> list[Ratio]:
    import sidereon

    keys = ("ura_m", "ure_m", "bias_m", "p_sat", "p_const")
    screen = Araim(support={letter: dict(zip(keys, values, strict=True)) for letter, values in support.items()})
    # Not LPV-200, where the default support data fail on accuracy before any fault mode is solved.
    arguments, phase = sidereon_arguments(sky, support), PHASES["lpv"]
    times_s = best_of_each(
        lambda: [sidereon.araim(*each) for each in arguments],
        # A copy of the sky has none of the work that screens share.
        lambda: screen.evaluate(replace(sky), phase),
        lambda: screen.available(replace(sky), phase),
    )
    theirs_per_s, levels_per_s, decisions_per_s = (len(sky) / each for each in times_s)
    return [
        speed_ratio(f"araim levels / sidereon, {name}", levels_per_s, theirs_per_s, at_least=5),
        speed_ratio(f"araim available or not / sidereon, {name}", decisions_per_s, theirs_per_s, at_least=5),
    ]


def measure() -> list[Ratio]:
    sky = world_sky()
    return [ratio for name, support in SUPPORT.items() for ratio in compare(sky, name, support)]
