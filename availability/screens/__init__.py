"""Screens judge a batch of geometries for a phase of flight. Each module here adds its own."""

from .araim.screen import Araim
from .base import AidedScreen, Screen, Verdict
from .dop import Dop
from .gbas.gbas import Gbas
from .gbas.laas import LaasFte, LaasMh, LaasRtca, LaasTerminal
from .raim.volpe import ArpFd, ArpFdi, Fde
from .raim.weighted import RaimFd, RaimFde
from .registry import builtin_screens
from .sbas import Sbas

__all__ = [
    "AidedScreen",
    "Araim",
    "ArpFd",
    "ArpFdi",
    "Dop",
    "Fde",
    "Gbas",
    "LaasFte",
    "LaasMh",
    "LaasRtca",
    "LaasTerminal",
    "RaimFd",
    "RaimFde",
    "Sbas",
    "Screen",
    "Verdict",
    "builtin_screens",
]
