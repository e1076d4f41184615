"""Where and when the satellites' geometry can guarantee integrity. Most programs start from `Study` or `Predictor`."""

from typing import Any

import lazy_loader

# The numerical libraries take a second to import, so each name in __init__.pyi is loaded when it is first used.
_lazy_attribute, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    # Reading the package's metadata takes longer than `gnssavail --help` does, so it too waits until it is asked for.
    if name == "__version__":
        from importlib.metadata import version

        return version("gnssavail")
    return _lazy_attribute(name)
