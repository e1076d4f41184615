"""`resolve` against scoring every second, on seeded random studies that the search's constants were not tuned on."""

import random

from resolve import OUTAGE
from timing import Ratio

from gnssavail.availability import Study
from gnssavail.grids import Grid

STUDIES, ARAIM_STUDIES, SITES = 24, 8, 30
CHECKS = (
    *(("raim-fde", phase) for phase in ("oceanic", "en-route", "npa")),
    *(("raim-fd", "terminal"), ("arp-fdi", "en-route"), ("fde", "oceanic"), ("arp-fd", "npa"), ("gbas", "cat1")),
)
SKIES = (["gps-24-2020"], ["galileo-24"], ["glonass-24"], ["optimized-24"], ["gps-24-2020", "glonass-24"])


def random_study(rng: random.Random) -> Study:
    """Two constellations get a higher mask, so that they have outages too."""
    (screen, phase), sky = rng.choice(CHECKS), rng.choice(SKIES)
    lat_deg, lon_deg = ([rng.uniform(-most, most) for _ in range(SITES)] for most in (75, 180))
    study = Study(constellations=sky, grid=Grid.from_sites(lat_deg, lon_deg), screens=screen, phases=phase)
    study = study.replace(mask_deg=rng.choice([5, 10, 15, 20]) + 15 * (len(sky) - 1))
    return study.replace(baro=True) if screen != "gbas" and rng.random() < 0.4 else study


def random_araim_study(rng: random.Random) -> Study:
    """Fewer places and hours, because scoring every second takes long."""
    lat_deg, lon_deg = ([rng.uniform(-most, most) for _ in range(SITES // 3)] for most in (75, 180))
    phase, mask_deg = rng.choice([("rnp-0.1", rng.uniform(12, 25)), ("lpv", rng.uniform(5, 15))])
    study = Study(constellations=["gps-24-2020", "galileo-24"], grid=Grid.from_sites(lat_deg, lon_deg), duration="12h")
    return study.replace(screens="araim", phases=phase, mask_deg=mask_deg)


def measure() -> list[Ratio]:
    rng, same, total, unseen = random.Random(0), 0, 0, 0
    studies = [random_study(rng) for _ in range(STUDIES)]
    studies += [random_araim_study(rng) for _ in range(ARAIM_STUDIES)]
    for study in studies:
        found, truth = (study.replace(**timing).run().outages for timing in ({"resolve": "1s"}, {"step": "1s"}))
        ours, theirs = (set(each[OUTAGE].itertuples(index=False)) for each in (found, truth))
        same, total = same + len(ours & theirs), total + max(len(ours), len(theirs))
        for lost in truth[[each not in ours for each in truth[OUTAGE].itertuples(index=False)]].itertuples():
            there = found[found["location"] == lost.location]
            unseen += not ((there["start"] <= lost.start) & (there["end"] >= lost.end)).any()
    detail = f"{same:,} of {total:,}; {unseen} missed, and the other {total - same - unseen} joined to a neighbour"
    return [Ratio("percent of outages that are identical", 100 * same / total, detail, at_least=99)]
