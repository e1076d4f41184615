"""Screens judge a batch of geometries for a phase of flight. Each module here adds its own."""

from .araim import Araim
from .base import AidedScreen, Screen, Verdict
from .dop import Dop
from .gbas import Gbas
from .laas import LaasFte, LaasMh, LaasRtca
from .laas_terminal import LaasTerminal
from .raim import RaimFd, RaimFde
from .registry import builtin_screens
from .sbas import Sbas
from .volpe import ArpFd, ArpFdi, Fde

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
