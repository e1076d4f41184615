"""Shows the fields of our pydantic models, inherited ones too, as their keyword arguments in the Python reference."""

import importlib
import re
from collections.abc import Iterator
from typing import Any

import griffe
from pydantic import BaseModel

from gnssavail.inputs.model import setting_meanings  # pyright: ignore[reportMissingImports]


class SettingsAsArguments(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for documented in _classes(pkg):
            if model := _model(documented):
                _rewrite(documented, model, setting_meanings(model))


def _classes(module: griffe.Module) -> Iterator[griffe.Class]:
    for member in module.members.values():
        if isinstance(member, griffe.Class):
            yield member
        elif isinstance(member, griffe.Module):
            yield from _classes(member)


def _model(documented: griffe.Class) -> type[BaseModel] | None:
    if not documented.bases:
        return None
    kind = getattr(importlib.import_module(documented.module.path), documented.name, None)
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def _rewrite(documented: griffe.Class, model: type[BaseModel], meanings: dict[str, str]) -> None:
    parameters = []
    for name, field in model.model_fields.items():
        shown = "..." if field.default_factory or isinstance(field.default, BaseModel) else repr(field.default)
        default = None if field.is_required() else shown
        parameters.append(griffe.Parameter(name, kind=griffe.ParameterKind.keyword_only, default=default))
    documented.set_member("__init__", griffe.Function("__init__", parameters=griffe.Parameters(*parameters)))
    if documented.docstring and (known := [name for name in model.model_fields if name in meanings]):
        prose, *sections = re.split(r"\n(?=\w+:\n)", documented.docstring.value, maxsplit=1)
        entries = "".join(f"    {name}: {meanings[name]}\n" for name in known)
        documented.docstring.value = "\n".join([f"{prose.rstrip()}\n\nArgs:\n{entries}", *sections])
    for name in model.model_fields.keys() & documented.members.keys():
        documented.del_member(name)
