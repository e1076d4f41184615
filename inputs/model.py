"""The base of every settings object: immutable, validated, and failing with an InputError."""

import ast
import inspect
import textwrap
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from .dotted import setting_name
from .errors import InputError, quoted, unknown

_SIMPLE_TYPES = ("str", "int", "float", "bool", "constrained-float")


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]


class SettingError(InputError):
    """A bad setting. `key` is the path to it, through tables by name and lists by index."""

    def __init__(self, cause: str, key: tuple[str | int, ...] = ()) -> None:
        dotted = ".".join(part for part in key if isinstance(part, str))
        super().__init__(f"{dotted}: {cause}" if dotted else cause, kind="setting", subject=dotted or None)
        self.args = (cause, key)
        self.reason, self.key = cause, key

    def under(self, *key: str | int) -> "SettingError":
        """The same error, seen from the table that holds this one."""
        return SettingError(self.reason, (*key, *self.key))


class Model(BaseModel):
    """Settings given by keyword. An unknown key is refused, with the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    if not TYPE_CHECKING:  # Type checkers derive the signature from the fields.

        def __init__(self, /, **settings: Any) -> None:
            try:
                super().__init__(**settings)
            except ValidationError as error:
                raise _translate(error) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, settings: Any) -> Any:
        if not isinstance(settings, Mapping):
            return settings
        tidy = {}
        for key, value in settings.items():
            name = setting_name(key)
            if name not in cls.model_fields:
                raise SettingError(unknown("setting", str(key), cls.model_fields), (key,))
            if name in tidy:
                raise SettingError("is given twice", (key,))
            tidy[name] = value
        return tidy

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some settings changed."""
        return type(self)(**{**{name: getattr(self, name) for name in self.model_fields_set}, **changes})


def setting_meanings(model: type[BaseModel]) -> dict[str, str]:
    """What the docstring under each field says, in the model or in the base that it has the field from.

    Pydantic's `use_attribute_docstrings` would read them at import, which adds a tenth of a second to every run.
    """
    meanings = {}
    for base in reversed(model.__mro__):
        if not issubclass(base, BaseModel) or base is BaseModel:
            continue
        definition = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0]
        for statements in pairwise(ast.iter_child_nodes(definition)):
            match statements:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    meanings[name] = text
    texts = {name: field.description or meanings.get(name) for name, field in model.model_fields.items()}
    return {name: " ".join(text.split()) for name, text in texts.items() if text}


def _translate(error: ValidationError) -> InputError:
    first = error.errors()[0]
    # Pydantic puts the member of a union that it tried, such as "tuple[int, ...]" or "str", into the path.
    key = tuple(part for part in first["loc"] if "[" not in str(part) and part not in _SIMPLE_TYPES)
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return cause.under(*key)
    if isinstance(cause, InputError) and cause.path is not None:
        return cause
    if isinstance(cause, Exception):
        return SettingError(str(cause), key)
    if first["type"] == "missing":
        return SettingError("is required", key)
    message = first["msg"].replace("Input should", "must").replace("tuple", "list").replace("dictionary", "table")
    return SettingError(f"{message}, not {quoted(first['input'])}", key)
