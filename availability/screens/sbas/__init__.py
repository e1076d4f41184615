"""Satellite-based augmentation."""

from .messages.example import write_example_log
from .messages.logs import Broadcast, Log, read_log
from .screen import Sbas

__all__ = ["Broadcast", "Log", "Sbas", "read_log", "write_example_log"]
