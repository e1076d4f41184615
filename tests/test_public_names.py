"""Programs written against a release keep working, so a line of public-names.txt is never removed.

Each line is a name with what it holds: a function's parameters, a class's members or a command's options. A new
release may add to a line, but the positional parameters keep their order. To list new names, run this file.
"""

import dataclasses
import importlib
import inspect
from pathlib import Path

import typer

import gnssavail
from gnssavail.cli.main import app

LISTED = Path(__file__).with_name("public-names.txt")
PACKAGES = ["inputs", "orbits", "grids", "geometry", "almanacs", "integrity", "availability", "reports"]
PACKAGES += ["availability.screens", "availability.error_models", "availability.prediction"]
PACKAGES += ["reports.figures", "reports.papers", "reports.explore"]
# The guides import these from modules that are otherwise private.
SINGLE_NAMES = {
    "availability.screens.sbas": ["write_example_log"],
    "geometry.lanes": [
        *["WIDTH", "borrow_lanes", "exp", "floor", "full", "full_like", "in_all", "in_any", "load", "load_single"],
        *["log", "magnitude", "maximum", "minimum", "negated", "single", "sqrt", "store", "take", "where"],
        "work_space",
    ],
}


def parameters(function):
    """A positional one carries its place, and one that has a default ends in a question mark."""
    found = [each for each in inspect.signature(function).parameters.values() if each.name not in ("self", "cls")]
    return [
        (f"{place}:" if each.kind is each.POSITIONAL_OR_KEYWORD else "")
        + each.name
        + "?" * (each.default is not each.empty)
        for place, each in enumerate(found)
        if not each.name.startswith("_")
    ]


def members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gnssavail.")]
    own = {key: value for base in reversed(ours) for key, value in vars(base).items() if not key.startswith("_")}
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {*own, *fields, *getattr(kind, "model_fields", ())}
    yield name, sorted(key for key in names if not key.startswith(("_", "model_")))
    if not hasattr(kind, "model_fields") and "__init__" in vars(kind):
        yield f"{name}()", parameters(kind.__init__)
    for key in sorted(own):
        if inspect.isroutine(method := getattr(kind, key)) and callable(method) and not key.startswith("model_"):
            yield f"{name}.{key}()", parameters(method)


def commands(name, command):
    yield name, sorted(flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-")
    for key, each in getattr(command, "commands", {}).items():
        yield from commands(f"{name}/{key}", each)


def public_names():
    yield from commands("gnssavail", typer.main.get_command(app))
    exported = {package: importlib.import_module(f"gnssavail.{package}").__all__ for package in PACKAGES}
    exported["gnssavail"] = gnssavail.__all__
    for package, keys in (exported | SINGLE_NAMES).items():
        module = gnssavail if package == "gnssavail" else importlib.import_module(f"gnssavail.{package}")
        for key in keys:
            name, value = f"{package}.{key}", getattr(module, key)
            if inspect.isclass(value):
                yield from members(name, value)
            else:
                yield (f"{name}()", parameters(value)) if callable(value) else (name, [])


def pairs(names):
    return {(name, part) for name, parts in names for part in ("", *parts)}


def listed():
    return pairs((name, parts) for name, *parts in map(str.split, LISTED.read_text().splitlines()))


def test_no_public_name_has_gone():
    assert listed() - pairs(public_names()) == set()


def test_every_public_name_is_listed():
    assert pairs(public_names()) - listed() == set()


if __name__ == "__main__":
    test_no_public_name_has_gone()
    LISTED.write_text("".join(f"{' '.join([name, *parts])}\n" for name, parts in public_names()))
