"""Receiver autonomous integrity monitoring: the screens of Brown et al. 1993, and weighted RAIM."""

from .volpe import ArpFd, ArpFdi, Fde
from .weighted import RaimFd, RaimFde

__all__ = ["ArpFd", "ArpFdi", "Fde", "RaimFd", "RaimFde"]
