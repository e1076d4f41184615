"""Satellite-based augmentation."""

from .screen import Sbas

__all__ = ["Sbas"]
