"""Availability as text."""

import math


def percent(share: float, decimals: int = 3) -> str:
    """A share in percent. One below 1 gets the decimals that it needs not to read as 100."""
    if 0 < 1 - share < 1:
        decimals = min(max(decimals, math.ceil(-math.log10(100 * (1 - share)))), 15)
    return f"{100 * share:.{decimals}f}"
