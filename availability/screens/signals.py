"""Which satellites a dual-frequency receiver can range on."""

import numpy as np
from numpy.typing import NDArray

from ...geometry import Roster
from ...inputs import InputError, warn
from ...inputs.words import counted, listed
from ...sbas.corrections import sends_l1_and_l5
from .base import first_sight


def has_both_frequencies(roster: Roster, title: str, among: NDArray[np.bool_] | None = None) -> NDArray[np.bool_]:
    """For each satellite of the roster, whether a screen on L1 and L5 may use it.

    It refuses a satellite whose signals are unknown: to use it may be optimistic, and to leave it out pessimistic.
    The warning about those that lack a signal is given once for each roster and title.

    Args:
        roster: The satellites.
        title: The screen's name in the warnings.
        among: The satellites that the screen would otherwise use, if not all. Only these are refused or counted.
    """
    if not roster.signals:
        return np.ones(len(roster.names), bool)
    among = np.ones(len(roster.names), bool) if among is None else among
    names = np.array(roster.names)
    unknown = np.array([bands is None for bands in roster.signals])
    among = among & ~(unknown & np.isin(names, list(roster.absent)))
    if (among & unknown).any():
        raise _unknown_signals(title, names[among & unknown].tolist())
    usable = sends_l1_and_l5(roster)
    if first_sight(roster, ("signals", title)) and (lacking := names[among & ~usable].tolist()):
        warn(
            f"{title} needs both L1 and L5, so it leaves out {len(lacking)} of the {among.sum()} satellites: "
            f"{listed(lacking)}. To ask what they would add if they had L5, give --l5 with their names, or --l5 all.",
            kind="missing-signal",
            subject=", ".join(lacking),
        )
    return usable


def _unknown_signals(title: str, names: list[str]) -> InputError:
    ways = "list them with --set signals_file=FILE, or assume L5 with --l5 all or --l5 NAMES"
    if any(name[0] == "G" for name in names):
        ways = f"add a SEM almanac of those days (`gnssavail fetch` gets today's), {ways}"
    return InputError(
        f"{title} needs both L1 and L5, and nothing says which signals {counted(len(names), 'satellite')} can send: "
        f"{listed(names, 4)}. To say so, {ways}.",
        kind="unknown-signals",
        subject=", ".join(names),
    )
