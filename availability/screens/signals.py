"""Which satellites a dual-frequency receiver can range on."""

import numpy as np
from numpy.typing import NDArray

from ...geometry import Roster
from ...inputs import warn
from ...inputs.words import counted, listed
from .first_sight import first_sight

BOTH_BANDS = frozenset({"L1", "L5"})
"""The pair that aviation receivers combine to remove the ionosphere. Galileo's E1 and E5a share these frequencies."""


def has_both_frequencies(roster: Roster, title: str, among: NDArray[np.bool_] | None = None) -> NDArray[np.bool_]:
    """For each satellite of the roster, whether a screen on L1 and L5 may use it.

    A satellite whose signals are unknown is used, and the warning about it is a doubt, because the answer is too
    optimistic if it has no L5. The warnings are given once for each roster and title.

    Args:
        roster: The satellites.
        title: The screen's name in the warnings.
        among: The satellites that the screen would otherwise use, if not all. The warnings count only these.
    """
    if not roster.signals:
        return np.ones(len(roster.names), bool)
    unknown = np.array([bands is None for bands in roster.signals])
    usable = np.array([bands is None or bands >= BOTH_BANDS for bands in roster.signals])
    if first_sight(roster, ("signals", title)):
        among = np.ones(len(usable), bool) if among is None else among
        names = np.array(roster.names)
        _warn_of(title, names[among & ~usable].tolist(), names[among & unknown].tolist(), int(among.sum()))
    return usable


def _warn_of(title: str, lacking: list[str], unknown: list[str], satellites: int) -> None:
    if lacking:
        warn(
            f"{title} needs both L1 and L5, so it leaves out {len(lacking)} of the {satellites} satellites: "
            f"{listed(lacking)}. To ask what they would add if they had L5, give --l5 with their names, or --l5 all.",
            kind="missing-signal",
            subject=", ".join(lacking),
        )
    if unknown:
        warn(
            f"{title} needs both L1 and L5, and the orbit file does not say which signals "
            f"{counted(len(unknown), 'satellite')} can send: {listed(unknown, 4)}. We assume both, which is too "
            "optimistic for a satellite without L5. Use a SEM almanac, which says, or give a signals_file.",
            kind="unknown-signals",
            subject=", ".join(unknown),
            doubt=True,
        )
