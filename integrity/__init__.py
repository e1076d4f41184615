"""Probability analyses that need no orbit: why the limits of the screens are what they are."""

import lazy_loader

# The screens import `thresholds` at the start of every run, so each name in __init__.pyi is loaded on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
