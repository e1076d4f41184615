"""Satellite-based augmentation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .messages.example import write_example_log
from .messages.logs import Log, read_log
from .screen import Sbas

__all__ = ["Log", "Sbas", "explain_sample", "give_table", "log_summary", "read_log", "write_example_log"]

if TYPE_CHECKING:
    from .summary import explain_sample, give_table, log_summary
else:

    def __getattr__(name: str) -> Any:
        """The tables need pandas, which a screen does not."""
        if name in __all__:
            return getattr(import_module(".summary", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
