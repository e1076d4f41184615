"""Finds the built-in screens: every Screen with a name of its own in a module of this folder."""

import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ...inputs import choose
from .base import Screen


@cache
def builtin_screens() -> dict[str, type[Screen]]:
    """The class of each built-in screen, by the name that a study uses for it."""
    found = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.name.startswith("_"):
            for each in vars(importlib.import_module(f"{__package__}.{module.name}")).values():
                if isinstance(each, type) and issubclass(each, Screen) and "name" in vars(each):
                    found[each.name] = each
    return dict(sorted(found.items()))


def screen_type(name: str) -> type[Screen]:
    return builtin_screens()[choose("screen", name, builtin_screens())]


def make_screen(name: str, settings: Mapping[str, Any] | None = None) -> Screen:
    """The built-in screen of this name, in any letter case."""
    return screen_type(name)(**(settings or {}))
