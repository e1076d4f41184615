"""Lists, counts and shares as they stand in a sentence."""

import math
from collections.abc import Iterable


def listed(items: Iterable[str], most: int = 12) -> str:
    """The first few items, and how many more there are."""
    items = list(items)
    shown = ", ".join(items[:most])
    if len(items) > most:
        return f"{shown} and {len(items) - most:,} more"
    return shown


def counted(number: int, noun: str) -> str:
    """Such as `1 outage` or `2,000 outages`."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}s"


def percent(share: float, decimals: int = 3) -> str:
    """A share in percent. One below 1 gets the decimals that it needs not to read as 100."""
    if 0 < 1 - share < 1:
        needed = math.ceil(-math.log10(100 * (1 - share)))
        decimals = min(max(decimals, needed), 15)
    return f"{100 * share:.{decimals}f}"
