"""Advanced RAIM, by multiple-hypothesis solution separation."""

from .screen import Araim

__all__ = ["Araim"]
