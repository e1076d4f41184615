"""The interactive what-if page and its server."""

from .server import explore

__all__ = ["explore"]
