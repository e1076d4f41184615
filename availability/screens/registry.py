"""Finds the built-in screens: every Screen with a name of its own in a module of this folder."""

import importlib
import pkgutil
from functools import cache
from pathlib import Path

from .base import Screen


@cache
def builtin_screens() -> dict[str, type[Screen]]:
    found = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.name.startswith("_"):
            for each in vars(importlib.import_module(f"{__package__}.{module.name}")).values():
                if isinstance(each, type) and issubclass(each, Screen) and "name" in vars(each):
                    found[each.name] = each
    return dict(sorted(found.items()))
