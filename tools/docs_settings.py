"""Shows the fields of our pydantic models, inherited ones too, as their keyword arguments in the Python reference."""

import importlib
import re
from collections.abc import Iterator
from typing import Any

import griffe
from pydantic import BaseModel

_ARGS = re.compile(r"^Args:\n((?: .*\n?)+)\n?", re.MULTILINE)
_ENTRY = re.compile(r"^ {4}(\w+): (.*(?:\n {5}.*)*)", re.MULTILINE)


class SettingsAsArguments(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        # Everything is read before anything is changed, because a model takes its meanings from its bases.
        models = [(each, model, _meanings(each)) for each in _classes(pkg) if (model := _model(each))]
        for documented, model, meanings in models:
            _rewrite(documented, model, meanings)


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


def _meanings(documented: griffe.Class) -> dict[str, str]:
    meanings = {}
    for each in reversed([documented, *documented.mro()]):
        meanings |= {name: one.docstring.value for name, one in each.members.items() if one.docstring}
        if section := _ARGS.search(each.docstring.value if each.docstring else ""):
            meanings |= dict(_ENTRY.findall(section[1]))
    return {name: " ".join(text.split()) for name, text in meanings.items()}


def _rewrite(documented: griffe.Class, model: type[BaseModel], meanings: dict[str, str]) -> None:
    parameters = []
    for name, field in model.model_fields.items():
        shown = "..." if field.default_factory or isinstance(field.default, BaseModel) else repr(field.default)
        default = None if field.is_required() else shown
        parameters.append(griffe.Parameter(name, kind=griffe.ParameterKind.keyword_only, default=default))
    documented.set_member("__init__", griffe.Function("__init__", parameters=griffe.Parameters(*parameters)))
    if documented.docstring and (known := [name for name in model.model_fields if name in meanings]):
        prose, *sections = re.split(r"\n(?=\w+:\n)", _ARGS.sub("", documented.docstring.value), maxsplit=1)
        entries = "".join(f"    {name}: {meanings[name]}\n" for name in known)
        documented.docstring.value = "\n".join([f"{prose.rstrip()}\n\nArgs:\n{entries}", *sections])
    for name in model.model_fields.keys() & documented.members.keys():
        documented.del_member(name)
