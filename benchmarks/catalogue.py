"""A catalogue of element sets as large as Starlink's, drawn from a seed, against the sgp4 library alone."""

import json
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from sgp4 import omm
from sgp4.api import Satrec, SatrecArray, jday
from timing import Ratio, best_of_each

from gnssavail.almanacs import load_constellation
from gnssavail.orbits import gps_seconds

START = datetime(2026, 4, 27, tzinfo=UTC)
SATELLITES, TIMES = 10_500, 288
# The inclination in degrees, and the revolutions a day.
SHELLS = ((53.1, 15.09), (43.0, 15.28), (53.2, 15.09), (70.0, 14.98), (97.6, 15.01))
_NO_PART_IN_SGP4 = {"OBJECT_ID": "2026-001A", "CLASSIFICATION_TYPE": "U"} | dict.fromkeys(
    ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), 0
)


def catalogue() -> list[dict[str, object]]:
    random, sets = np.random.default_rng(0), []
    for index in range(SATELLITES):
        inclination_deg, revolutions = SHELLS[index % len(SHELLS)]
        angles = {key: random.uniform(0, 360) for key in ("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")}
        orbit = {"INCLINATION": inclination_deg, "MEAN_MOTION": revolutions, "ECCENTRICITY": 1e-4, "BSTAR": 1e-4}
        name = {"OBJECT_NAME": f"LOW-{index}", "NORAD_CAT_ID": 44_000 + index, "EPOCH": f"{START:%Y-%m-%dT%H:%M:%S}.0"}
        sets.append(name | orbit | angles | _NO_PART_IN_SGP4)
    return sets


def measure() -> list[Ratio]:
    sets = catalogue()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "low.json")
        path.write_text(json.dumps(sets))
        sky = load_constellation(path, START)
    models = [Satrec() for _ in sets]
    for model, fields in zip(models, sets, strict=True):
        omm.initialize(model, fields)
    since_s, library = 300.0 * np.arange(TIMES), SatrecArray(models)
    gps_s, days = gps_seconds(START) + since_s, np.full(TIMES, jday(*START.timetuple()[:6])[0])
    ours_s, floor_s = best_of_each(
        lambda: (sky.positions_m(gps_s), sky.usable(gps_s)), lambda: library.sgp4(days, since_s / 86_400)
    )
    detail = f"{ours_s:.2f} against {floor_s:.2f} CPU seconds for {SATELLITES:,} satellites at {TIMES} times"
    return [Ratio("element sets: Earth-fixed positions and health against SGP4 alone", ours_s / floor_s, detail)]
