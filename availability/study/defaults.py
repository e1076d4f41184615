"""What a study assumes where it says nothing. The receiver follows the sky and the date."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from ...almanacs import Constellation
from ..scene.checks import Layers, ScreenEntry, screen_entry
from ..scene.receivers import SELECTIVE_AVAILABILITY_END
from ..screens.registry import builtin_screens

PATTERN_START = datetime(2020, 1, 1, tzinfo=UTC)
"""A pattern's elements hold at the start, whenever that is, so this date only labels the outages."""
SAMPLE_STEP_S = 300

# "The report" is Brown et al. 1993.
_SKIES_OF_THE_REPORT = {"optimized-24", "optimal-21"}
_SCREENS_OF_THE_REPORT = ("arp-fd", "arp-fdi", "fde")
_MASK_OF_THE_REPORT_DEG, _MODERN_MASK_DEG = 7.5, 5.0


def with_defaults(layers: Layers, start: datetime, screens: Sequence[ScreenEntry] = ()) -> Layers:
    """The layers with the screens, the mask and Selective Availability that go with their sky at this date.

    `screens` replace the default ones.
    """
    is_degraded = start < SELECTIVE_AVAILABILITY_END
    is_of_1993 = is_degraded or not _SKIES_OF_THE_REPORT.isdisjoint(_families(layers["constellations"]))
    if layers["selective_availability"] is False:  # The report's receiver always assumes it.
        is_of_1993 = False
    screens = screens or (("arp-fdi",) if is_of_1993 else ("raim-fd", "raim-fde"))
    layers = layers.with_defaults(screens=screens, selective_availability=is_degraded)

    of_the_report = tuple(builtin_screens()[name] for name in _SCREENS_OF_THE_REPORT)
    kinds = [screen_entry(each, layers)[0] for each in layers["screens"]]
    uses_the_report = any(issubclass(each, of_the_report) for each in kinds)
    return layers.with_defaults(mask_deg=_MASK_OF_THE_REPORT_DEG if uses_the_report else _MODERN_MASK_DEG)


def _families(sources: Iterable[str | Constellation]) -> Iterable[str]:
    """Built-in names without their choice of planes, as in `optimized-24:1+3`."""
    for source in sources:
        names = [source] if isinstance(source, str) else [each.name for each in source.sources]
        yield from (name.partition(":")[0].strip().casefold().replace("_", "-") for name in names)
