"""The old home of `FRESH_DAYS`."""

from .checks import FRESH_DAYS

__all__ = ["FRESH_DAYS"]
