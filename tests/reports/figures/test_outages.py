"""The histogram and the timeline against the result's table of outages."""

from collections import Counter

import numpy as np
import pytest

from gnssavail.availability import Study
from gnssavail.inputs import InputError
from gnssavail.reports.figures import plot_outage_histogram, plot_outage_timeline


def labelled(ax, label):
    (found,) = (each for each in ax.collections if each.get_label() == label)
    return found


def boxes(collection):
    """The lane, the left end and the right end of each."""
    return [(round(p.vertices[:4, 1].mean()), *p.vertices[[0, 1], 0]) for p in collection.get_paths()]


def test_bars_count_each_scenarios_outages_by_duration(rich):
    (ax,) = plot_outage_histogram(rich).axes
    assert (ax.get_yscale(), ax.get_xlabel(), ax.get_ylabel()) == ("log", "Duration (min)", "Sampled outages (count)")
    for bars, (_, outages) in zip(ax.containers, rich.outages.groupby("scenario", sort=False), strict=True):
        drawn = {600 * round(bar.get_center()[0] / 10): bar.get_height() for bar in bars}
        assert drawn == Counter(outages["duration_s"])


def test_stacked_bars_reach_the_total_of_the_scenarios(rich):
    (ax,) = plot_outage_histogram(rich, stacked=True).axes
    tops = {round(60 * bar.get_center()[0]): bar.get_y() + bar.get_height() for bars in ax.containers for bar in bars}
    assert tops == Counter(rich.outages["duration_s"])


def test_a_bin_holds_the_durations_up_to_its_upper_edge():
    result = Study(grid="KJFK,KLAX", step="1m", phases=["npa"]).run()
    (ax,) = plot_outage_histogram(result).axes
    bin_min = int(ax.get_xlabel().removeprefix("Duration (min), bins of ").removesuffix(" min"))
    drawn = {round(bar.get_center()[0] / bin_min + 0.5): bar.get_height() for bar in ax.containers[0]}
    assert drawn == Counter(np.ceil(result.outages["duration_s"] / 60 / bin_min))


def test_the_worst_average_and_best_stand_for_276_cases(cases):
    figure = plot_outage_histogram(cases)
    names = cases.failures.loc[0, ["worst", "average", "best"]]
    assert {each.get_text() for each in figure.legends[0].texts} == {f"{v} ({k} case)" for k, v in names.items()}
    counts = cases.summary.set_index("scenario").loc[names, "outages"]
    assert [sum(bars.datavalues) for bars in figure.axes[0].containers] == counts.tolist()


def test_a_study_with_no_outage_says_so(clear):
    (ax,) = plot_outage_histogram(clear).axes
    assert not ax.patches and [each.get_text() for each in ax.texts] == ["No outage"]
    assert plot_outage_timeline(clear).legends[0].texts[0].get_text() == "available: no outage"


def test_the_timeline_has_a_box_for_each_outage_cut_to_the_span(rich):
    names = ["_Zürich", "=SUM(A1)"]
    ax = plot_outage_timeline(rich, scenario="@two out", location=names, start="4h", duration="10h").axes[0]
    outages, start = rich.table("outages", scenario="@two out", location=names), rich.samples()["time"].min()
    first, last = (((outages[key] - start).dt.total_seconds() / 3600 - 4).clip(0, 10) for key in ("start", "end"))
    expected = [row for row in zip(outages["location"].map(names.index), first, last, strict=True) if row[1] < row[2]]
    assert 3 < len(expected) < len(outages)
    np.testing.assert_allclose(sorted(boxes(labelled(ax, "outage"))), sorted(expected), atol=1e-9)
    assert [each.get_text() for each in ax.get_yticklabels()] == names
    assert ax.get_xlabel() == "Time since 4 h after the start (h)"


def test_the_shades_of_a_long_timeline_add_up_to_the_time_lost():
    result = Study(grid="KJFK", duration="30d", step="15m", phases=["npa"]).run()
    shade = labelled(plot_outage_timeline(result).axes[0], "shade")
    lost_days = np.diff(np.array(boxes(shade))[:, 1:]).ravel() @ shade.get_array() / 100
    assert lost_days == pytest.approx(30 * (1 - result.summary["availability"].item()))


@pytest.mark.parametrize(
    ("options", "kind", "subject"),
    [
        ({"location": "KSEA"}, "unknown-name", "KSEA"),
        ({"phase": "cat3"}, "unknown-name", "cat3"),
        ({"start": "25h"}, "outside-window", None),
    ],
)
def test_a_choice_outside_the_result_is_refused(rich, options, kind, subject):
    with pytest.raises(InputError) as caught:
        plot_outage_timeline(rich, **options)
    assert (caught.value.kind, caught.value.subject) == (kind, subject)
