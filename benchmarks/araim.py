"""The araim screen against sidereon's `araim()`, on gps-24-2020 plus galileo-24 with the same support data.

It also times version 4.2 against 3.1, and a world map.
"""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from timing import Ratio, best_of_each, best_seconds, speed_ratio

from gnssavail.almanacs import load_constellation
from gnssavail.availability import Study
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


def screen_with(support: Values, version: str = "3.1") -> Araim:
    keys = ("ura_m", "ure_m", "bias_m", "p_sat", "p_const")
    by_system = {letter: dict(zip(keys, values, strict=True)) for letter, values in support.items()}
    return Araim(version=version, support=by_system)


def compare(sky: Sky, name: str, support: Values) -> list[Ratio]:
    """Only on the geometries where both give a level, since giving up is not the same work."""
    import sidereon

    # Not LPV-200, where the default support data fail on accuracy before any fault mode is solved.
    screen, arguments, phase = screen_with(support), sidereon_arguments(sky, support), PHASES["lpv"]
    theirs_m = np.array([sidereon.araim(*each).vpl_m for each in arguments])
    ours_m = screen.evaluate(sky, phase).levels["vpl_m"]
    both = np.flatnonzero(np.isfinite(theirs_m + ours_m)).astype(np.int32)
    # A few are repeated, to make a batch of the size that a study has.
    samples = np.resize(both, len(sky))
    shared = sky.reduced(samples, np.zeros_like(samples), np.zeros((1, len(sky.roster.names)), bool))
    times_s = best_of_each(
        lambda: [sidereon.araim(*arguments[each]) for each in samples],
        # A copy of the sky has none of the work that screens share.
        lambda: screen.evaluate(replace(shared), phase),
        lambda: screen.available(replace(shared), phase),
    )
    theirs_per_s, levels_per_s, decisions_per_s = (len(sky) / each for each in times_s)
    apart = np.median(np.abs(ours_m[both] / theirs_m[both] - 1))
    name += f" ({len(both):,} of {len(sky):,} geometries have both VPLs, a median of {apart:.1%} apart)"
    return [
        speed_ratio(f"araim levels / sidereon, {name}", levels_per_s, theirs_per_s, at_least=5),
        speed_ratio(f"araim available or not / sidereon, {name}", decisions_per_s, theirs_per_s, at_least=5),
    ]


def versions(sky: Sky, ura_m: float) -> Ratio:
    """With these priors both versions monitor the single faults. At the larger URA, 4.2 often runs its optimiser."""
    support, phase = dict.fromkeys("GE", (ura_m, ura_m * 2 / 3, 0.75, 5e-6, 1e-4)), PHASES["lpv-200"]
    new, old = screen_with(support, "4.2"), screen_with(support)
    if (new.fault_modes(sky, phase)[0] != old.fault_modes(sky, phase)[0]).any():
        raise AssertionError("the versions do not monitor as many modes")
    new_s, old_s = best_of_each(
        *(lambda each=each: each.available(replace(sky), phase) for each in (new, old)), repeats=9
    )
    name = f"araim 4.2 / 3.1 with the same modes, LPV-200 at a URA of {ura_m:g} m"
    return speed_ratio(name, len(sky) / new_s, len(sky) / old_s, at_least=0.5)


def world_map(phase: str, support: Values) -> Ratio:
    settings = {"constellations": ["gps-24-2020", "galileo-24"], "start": START, "mask_deg": 5, "grid": "world:10"}
    study = Study(**settings, step="5m", screens=[screen_with(support, "4.2")], phases=phase)
    geometries = 648 * 288
    spent_s = best_seconds(study.run, repeats=1)
    detail = f"{geometries / spent_s:,.0f} geometries per CPU second"
    return Ratio(f"CPU seconds for a 10° world map of {phase} by araim 4.2", spent_s, detail)


def measure() -> list[Ratio]:
    sky = world_sky()
    return [
        *(ratio for name, support in SUPPORT.items() for ratio in compare(sky, name, support)),
        *(versions(sky, ura_m) for ura_m in (1.0, 2.0)),
        world_map("rnp-0.1", SUPPORT["default support data"]),
        world_map("lpv-200", SUPPORT["1 m URA"]),
    ]
