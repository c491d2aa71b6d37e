"""The base of the schema's classes, and validation errors reworded to name the key and the remedy."""

from __future__ import annotations

import math
import numbers
import re
import types
from collections.abc import Mapping
from functools import cache
from os import PathLike, fspath
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from trunnion.analysis.errors import InputError, suggestion
from trunnion.design.bounds import MAX_DIGITS
from trunnion.geom.solids.plane import AXES

_REMEDIES = {"string": 'Write it like "text".', "bool": "Write true or false, in lower case."}
"""By the first word of pydantic's type of error. The other types that are left to it are of numbers."""


def _quantity(value: object) -> float | str:
    if isinstance(value, str) and value.strip():
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"must be a number or text, not {_shown(value)}", 'Write it like 40, or "40 mm".')
    number = int(value) if isinstance(value, numbers.Integral) else float(value)
    if not abs(number) < (10**MAX_DIGITS if isinstance(number, int) else math.inf):
        raise InputError("must be a finite number", "Give its size, or leave out a limit that does not apply.")
    return number


Quantity = Annotated[float | str, PlainValidator(_quantity)]
"""A plain number, a number with a unit, or a formula."""

Pair = tuple[Quantity, Quantity]


def _two_or_three(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) not in (2, 3):
        remedy = "Write it in brackets, [x, y] or [x, y, z], with a point in each decimal."
        raise InputError(f"must be a list of two or three, not {_shown(value)}", remedy)
    return value


Coordinates = Annotated[tuple[Quantity, ...], BeforeValidator(_two_or_three)]
"""x, y and z. With two, z is 0."""


Three = tuple[Quantity, Quantity, Quantity]
_THREE: TypeAdapter[Three] = TypeAdapter(Three)


def direction(value: object) -> object:
    if isinstance(value, str) and (name := value.strip().lower().replace("\u2212", "-")) in AXES:
        return name.removeprefix("+")
    try:
        return _THREE.validate_python(value)
    except ValidationError:
        raise InputError("must be a direction", 'Write it like "x", "-y" or [1, 1, 0].') from None


Direction = Annotated[str | Three, PlainValidator(direction)]


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise InputError("must be a whole number", "Write it in digits.")
    return value


Count = Annotated[int, BeforeValidator(_not_a_flag)]
FilePath = Annotated[str, BeforeValidator(lambda value: fspath(value) if isinstance(value, PathLike) else value)]
Names = Annotated[tuple[str, ...], BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)]
"""A list, or one name alone."""


def keyword(value: object) -> object:
    """`Torsion spring` as `torsion-spring`."""
    return re.sub(r"[\s_]+", "-", value.strip().lower()) if isinstance(value, str) else value


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Reworded(ModelMetaclass):
    """Rewords errors only where a class is called, so that nested entries keep their path."""

    def __call__(cls, /, *args: Any, **keys: Any) -> Any:
        try:
            return super().__call__(*args, **keys)
        except ValidationError as error:
            details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
            raise _refusal(cls, details[0]) from None


class Entry(BaseModel, metaclass=_Reworded):
    """One table of a design file. It is frozen, and refuses what it does not know with an InputError."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _keywords_in_any_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        choices = _choices(cls)
        return data | {key: keyword(data[key]) for key in choices if keyword(data.get(key)) in choices[key]}


def short_or(long_form: type[Entry], short_form: Any = Quantity) -> PlainValidator:
    """Validates a value that is written either as a table or in short, with the errors of the form that it has."""
    adapter: TypeAdapter[object] = TypeAdapter(short_form)

    def validate(value: object) -> object:
        if isinstance(value, long_form):
            return value
        return long_form(**value) if isinstance(value, Mapping) else adapter.validate_python(value)

    return PlainValidator(validate)


@cache
def _choices(entry: type[Entry]) -> dict[str, tuple[str, ...]]:
    """The keys that take one of a few words, and those words."""
    kinds = {key: field.annotation for key, field in entry.model_fields.items()}
    return {key: get_args(kind) for key, kind in kinds.items() if get_origin(kind) is Literal}


def as_data(value: Any) -> Any:
    """Entries as the dictionaries and lists that a file would hold: only what was given."""
    if isinstance(value, Entry):
        given = [name for name in type(value).model_fields if name in value.model_fields_set]
        return as_data({name: getattr(value, name) for name in given} | (value.model_extra or {}))
    if isinstance(value, Mapping):
        return {key: as_data(item) for key, item in value.items()}
    return [as_data(item) for item in value] if isinstance(value, list | tuple) else value


def _shown(value: object) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "a table" if isinstance(value, Mapping) else f"a list of {len(value)}"
    return str(value).lower() if isinstance(value, bool) else repr(value)[:60]


def _entry_in(annotation: Any) -> type[Entry] | None:
    if isinstance(annotation, type) and issubclass(annotation, Entry):
        return annotation
    containers = (Annotated, Union, types.UnionType, dict, tuple, list)
    inner = get_args(annotation) if get_origin(annotation) in containers else ()
    return next(filter(None, map(_entry_in, inner)), None)


def _owner(root: Any, path: tuple[int | str, ...]) -> type[Entry]:
    """The class of the table in which the last key of the path stands."""
    owner, skip = root, False
    for key in path[:-1]:
        if not skip and isinstance(key, str) and key in owner.model_fields:
            annotation = owner.model_fields[key].annotation
            owner, skip = _entry_in(annotation) or owner, get_origin(annotation) is dict
        else:
            skip = False
    return owner


def _refusal(root: Any, detail: ErrorDetails) -> InputError:
    """One of pydantic's errors in the words of a design file."""
    path, kind, given = detail["loc"], detail["type"], detail["input"]
    key = ".".join(map(str, path))
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.cause, cause.remedy, key=".".join(filter(None, (key, cause.key))))
    if kind == "extra_forbidden":
        owner = _owner(root, path)
        return InputError("unknown key", suggestion(str(path[-1]), owner.model_fields), key=key)
    if kind == "missing" and isinstance(path[-1], str):
        return InputError("this key is missing", "Add it.", key=key)
    if kind == "too_short":
        return InputError("this is empty", "Give it at least one entry.", key=key)
    if kind in ("missing", "too_long", "tuple_type"):
        key = ".".join(map(str, path[:-1])) if kind == "missing" else key
        wanted = "a list" if kind == "tuple_type" else "a list of two"
        remedy = "Write it in brackets, [a, b], with a point in each decimal."
        return InputError(f"must be {wanted}, not {_shown(given)}", remedy, key=key)
    if kind in ("dict_type", "model_type"):
        return InputError(f"must be a table, not {_shown(given)}", f"Write [{key}], or {{ key = value }}.", key=key)
    if kind == "literal_error":
        options = [word.strip("' ") for word in detail["ctx"]["expected"].replace(" or ", ",").split(",")]
        return InputError(f"{_shown(given)} is not allowed here", suggestion(str(given), options), key=key)
    wanted = detail["msg"].replace("Input should", "must").replace("a valid string", "text in quotes")
    remedy = _REMEDIES.get(kind.partition("_")[0], "Write a plain number in its range, with no unit.")
    return InputError(f"{wanted}, not {_shown(given)}", remedy, key=key)
