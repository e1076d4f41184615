"""The figures by the names that `gnssavail plot` gives them. Importing this is quick."""

import inspect
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...inputs import InputError, choose

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...availability import Result

KINDS = {
    "outages": ("plot_outage_histogram", "outages by duration"),
    "timeline": ("plot_outage_timeline", "when each location is out"),
    "availability": ("plot_availability", "availability by scenario, screen and phase"),
    "map": ("plot_availability_map", "availability, with the coverage"),
    "longest-map": ("plot_longest_outage_map", "the longest outage"),
    "continuity-map": ("plot_continuity_map", "the risk that an operation is broken off"),
    "percentile-map": ("plot_percentile_map", "a percentile of a level; needs run --percentile"),
    "difference-map": ("plot_difference_map", "the change between two scenarios or results"),
    "levels": ("plot_levels", "a level against its limit; needs run --samples"),
    "categories": ("plot_categories", "the time in each NIC and NACp; needs run --phase adsb"),
    "sky": ("plot_sky", "the satellites over a location"),
    "horizons": ("plot_horizons", "the sites' horizons and masks; needs run --horizon"),
    "tracks": ("plot_ground_tracks", "ground tracks"),
    "visibility": ("plot_visibility", "satellites in view"),
    "critical": ("plot_critical_satellites", "satellites ranked by their loss; needs run --critical"),
    "failures": ("plot_failure_cases", "every failure case; needs run --failures"),
    "sweep": ("plot_sweep", "availability against a swept setting"),
}


def option_name(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError("a figure's name must end in .png, .svg or .pdf", path, kind="file-ending")


def draw(kind: str, results: "Sequence[Result]", **options: Any) -> "Figure":
    """A figure from the command's options, which are the function's keywords. Any of them may be a list."""
    kind = choose("figure", kind, KINDS)
    function = getattr(import_module(__package__ or ""), KINDS[kind][0])
    parameters = inspect.signature(function).parameters
    most, taken = (2, "one or two results") if "second" in parameters else (1, "one result")
    if len(results) > most:
        raise InputError(f"the figure {kind} takes {taken}", kind="too-many")
    keywords = [name for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY and name != "ax"]
    for key, value in options.items():
        if key not in keywords:
            taken = ", ".join(map(option_name, keywords))
            raise InputError(
                f"{option_name(key)} means nothing for the figure {kind}. It takes {taken}.", kind="unused", subject=key
            )
        if isinstance(value, list) and "Sequence" not in str(parameters[key].annotation):
            if len(value) > 1:
                raise InputError(f"the figure {kind} shows one {key} at a time", kind="too-many", subject=key)
            options[key] = value[0]
    return function(*results, **options)
