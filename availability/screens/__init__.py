"""Screens judge a batch of geometries for a phase of flight. Each module here adds its own."""

from .base import Screen, Verdict
from .dop import Dop
from .registry import builtin_screens
from .volpe import ArpFd, ArpFdi, Fde

__all__ = ["ArpFd", "ArpFdi", "Dop", "Fde", "Screen", "Verdict", "builtin_screens"]
