"""Ground-based augmentation: GBAS approaches, the predictive LAAS levels and terminal-area LAAS."""

from .gbas import Gbas
from .laas import LaasFte, LaasMh, LaasRtca, LaasTerminal

__all__ = ["Gbas", "LaasFte", "LaasMh", "LaasRtca", "LaasTerminal"]
