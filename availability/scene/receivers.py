"""The classes of airborne receiver, and what each of them implies."""

from dataclasses import dataclass
from datetime import UTC, datetime

SELECTIVE_AVAILABILITY_END = datetime(2000, 5, 2, 4, tzinfo=UTC)
"""When GPS stopped degrading its own signal on purpose."""


@dataclass(frozen=True)
class Receiver:
    """What a class of equipment does, unless a setting says otherwise. None uses an altimeter unless asked."""

    name: str
    equipment: str
    selective_availability: bool
    """Whether it still assumes the ranging error of Selective Availability."""
    excludes: bool
    """Whether it can exclude a faulty satellite, as well as detect it. We have not confirmed which classes must."""
    screen: str = "raim-fd"
    systems: tuple[str, ...] = ("GPS",)
    mask_deg: float = 5.0
    """We have not confirmed this against the standards."""


# Eurocontrol's AUGUR names C129 as the usual class that assumes Selective Availability.
RECEIVERS = {
    each.name: each
    for each in (
        Receiver("c129", "TSO-C129", selective_availability=True, excludes=False),
        Receiver("c145", "TSO-C145 or C146, outside SBAS coverage", selective_availability=False, excludes=True),
        Receiver("c196", "TSO-C196", selective_availability=False, excludes=True),
    )
}
