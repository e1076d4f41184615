"""Seeded random skies whose rosters carry their own support data."""

import numpy as np

from gnssavail.geometry import Roster, Sky


def names_of(counts):
    return tuple(f"{system}{number + 1:02}" for system, count in counts.items() for number in range(count))


def random_sky(counts, p_sat, p_const, samples, seed=0, clocks="per-system", absent=0.1):
    random, names = np.random.default_rng(seed), names_of(counts)
    sigma_m = random.uniform(0.8, 2.5, len(names))
    given = {
        "sigma_m": sigma_m,
        "sigma_acc_m": sigma_m * random.uniform(0.5, 1, len(names)),
        "bias_m": random.uniform(0, 0.75, len(names)),
        "p_sat": random.choice(np.atleast_1d(p_sat), len(names)),
        "p_const": np.array([p_const[name[0]] for name in names], float),
    }
    shape = (samples, len(names))
    el_deg = np.where(random.random(shape) < absent, np.nan, np.degrees(np.arcsin(random.uniform(0.09, 1, shape))))
    return Sky.from_angles(Roster(names, clocks, given=given), random.uniform(0, 360, shape), el_deg)
