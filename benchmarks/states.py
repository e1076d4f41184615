"""Exact state weighting over conus for a day, against the first release's failure cases."""

from timing import Ratio, best_seconds, in_release_1

from gnssavail.availability import Study

KEY = "probability_weighted_availability"
MODELS = {
    "slots available 99%": {"slot_availability": 0.99},
    "a table to six failures": {"probabilities": [0.72, 0.17, 0.064, 0.026, 0.013, 0.0044, 0.0026]},
}
CASES_IN_RELEASE_1 = """
import time
from gnssavail.availability import Study
Study(grid="KDEN", failures=[0, 1]).run()
before_s = time.process_time()
Study(grid="conus", failures=[0, 1, 2, 3, 4, 5, 6]).run()
print(time.process_time() - before_s)
"""


def weighted(study: Study, repeats: int) -> tuple[float, float, float]:
    """CPU seconds, the widest bracket, and the geometries scored for each sample."""
    results = []
    seconds = best_seconds(lambda: results.append(study.run()), repeats)
    summary, manifest = results[-1].summary, results[-1].manifest
    width = (summary[f"{KEY}_high"] - summary[f"{KEY}_low"]).to_numpy().max()
    return seconds, width, manifest["geometries_scored"] / manifest["geometries"]


def measure() -> list[Ratio]:
    cases_s, ratios = float(in_release_1(CASES_IN_RELEASE_1)), []
    for name, model in MODELS.items():
        seconds, width, subsets = weighted(Study(grid="conus", states=model | {"exact": True}), repeats=2)
        detail = f"{seconds:.2f} against {cases_s:.1f} CPU seconds; {subsets:.0f} subsets a sample; width {width:.2g}"
        title = f"one constellation, {name}, against release 1's cases of 0 to 6 failures"
        ratios.append(Ratio(title, seconds / cases_s, detail, at_most=1 / 4))
    both = Study(
        grid="conus",
        constellations=["gps-24", "galileo-24"],
        mask_deg=5,
        screens="raim-fde",
        phases="rnp-0.1",
        states={"slot_availability": 0.99, "exact": True},
    )
    seconds, width, subsets = weighted(both, repeats=1)
    detail = f"raim-fde in {seconds:.1f} CPU seconds; {subsets:.0f} subsets a sample"
    return [*ratios, Ratio("the bracket's width for GPS with Galileo", width, detail, at_most=1e-5)]
