"""Exact state weighting over conus for a day, against running the failure cases themselves."""

from timing import Ratio, best_seconds

from gnssavail.availability import Study

KEY = "probability_weighted_availability"
MODELS = {
    "slots available 99%": {"slot_availability": 0.99},
    "a table to six failures": {"probabilities": [0.72, 0.17, 0.064, 0.026, 0.013, 0.0044, 0.0026]},
}
CONUS = Study(grid="conus", step="5m")


def weighted(study: Study, repeats: int) -> tuple[float, float, float]:
    """CPU seconds, the widest bracket, and the geometries scored for each sample."""
    results = []
    seconds = best_seconds(lambda: results.append(study.run()), repeats)
    summary, record = results[-1].summary, results[-1].record
    width = (summary[f"{KEY}_high"] - summary[f"{KEY}_low"]).to_numpy().max()
    return seconds, width, record.geometries_scored / record.geometries


def measure() -> list[Ratio]:
    CONUS.replace(grid="KDEN", failures=[0, 1, 2]).run()
    cases_s, ratios = best_seconds(CONUS.replace(failures=[0, 1, 2, 3]).run, repeats=1), []
    for name, model in MODELS.items():
        seconds, width, subsets = weighted(CONUS.replace(states=model | {"exact": True}), repeats=2)
        detail = f"{seconds:.2f} against {cases_s:.1f} CPU seconds; {subsets:.0f} subsets a sample; width {width:.2g}"
        title = f"one constellation, {name}, against the cases of 0 to 3 failures"
        ratios.append(Ratio(title, seconds / cases_s, detail, at_most=1 / 4))
    both = CONUS.replace(
        constellations=["gps-24", "galileo-24"],
        mask_deg=5,
        screens="raim-fde",
        phases="rnp-0.1",
        states={"slot_availability": 0.99, "exact": True},
    )
    seconds, width, subsets = weighted(both, repeats=1)
    detail = f"raim-fde in {seconds:.1f} CPU seconds; {subsets:.0f} subsets a sample"
    return [*ratios, Ratio("the bracket's width for GPS with Galileo", width, detail, at_most=1e-5)]
