"""Lists the parts of a user's classes and functions, so that `code.py` can hash them.

A sweep saves that hash, the *fingerprint*, and resumes only if it is unchanged. So the values that
these functions return, their order and the types of their containers must stay as they are.
"""

import dataclasses
import dis
import inspect
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any, get_args, get_origin

from pydantic import BaseModel

METHOD_WRAPPERS = (property, classmethod, staticmethod)

_SPECIAL_NAME = re.compile(r"__\w+__")
# The attributes that pydantic and `abc` put on a class for themselves.
_BOOKKEEPING = re.compile(r"__pydantic_|_abc_|model_(config|post_init|fields|computed_fields)$")


def is_special_name(name: str) -> bool:
    """Tell whether a name has two underscores at each end, as `__doc__` has."""
    return _SPECIAL_NAME.fullmatch(name) is not None


def instructions_of(code: CodeType) -> Iterator[dis.Instruction]:
    """Yield the instructions of a function, and then those of the functions inside it.

    `EXTENDED_ARG` is left out. It only widens the next instruction's argument, and it would come
    between instructions that callers expect side by side.
    """
    for instruction in dis.get_instructions(code):
        if instruction.opname != "EXTENDED_ARG":
            yield instruction
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions_of(constant)


def enclosed_values(function: object) -> Iterator[object]:
    """Yield the function that this function wraps, or None, and then the values in its closure."""
    yield getattr(function, "__wrapped__", None)
    closure = getattr(function, "__closure__", None) or ()
    for cell in closure:
        with suppress(ValueError):  # an empty cell
            yield cell.cell_contents


def members_of_class(cls: type) -> Iterator[object]:
    """Yield a class's bases, the members that its author wrote, and its parameters' defaults."""
    yield cls.__bases__
    for name, member in vars(cls).items():
        if not _is_bookkeeping(name, member):
            yield name, member
    if issubclass(cls, BaseModel):
        yield _defaults_of(cls.model_fields)
        yield _defaults_of(cls.__private_attributes__)


def _is_bookkeeping(name: str, member: object) -> bool:
    """Tell whether a member of a class is one that Python or a library keeps, such as `__doc__`."""
    if is_special_name(name) and not isinstance(member, FunctionType):
        return True
    return _BOOKKEEPING.match(name) is not None or name.startswith("__annotate")


def _defaults_of(fields: Mapping[str, Any]) -> dict[str, tuple[object, object]]:
    return {name: (field.default, field.default_factory) for name, field in fields.items()}


def details_of_class(cls: type) -> list[object]:
    """Return what `members_of_class` leaves out, but which can still change what a class does.

    That is its metaclass, special methods that are wrapped, and what pydantic keeps for it.
    """
    details: list[object] = [type(cls)]
    for name, member in vars(cls).items():
        if is_special_name(name) and isinstance(member, METHOD_WRAPPERS):
            details.append((name, member))
    if issubclass(cls, BaseModel):
        post_init = _users_post_init(cls)
        if post_init is not None:
            details.append(post_init)
        details.append(dict(cls.model_config))
        for field in cls.model_fields.values():
            details += [_as_tuples(field.annotation), field.metadata, field.validation_alias]
        details += _settings_of_validators(cls)
    return details


def _users_post_init(cls: type[BaseModel]) -> object:
    """Return the `model_post_init` that the user wrote, or None.

    Pydantic wraps that method, or supplies its own, if there are private attributes. Its older
    versions do not say what they wrap, so the method is then found in the wrapper's closure.
    """
    method = inspect.unwrap(cls.model_post_init)
    while method.__module__.startswith("pydantic"):
        functions = [value for value in enclosed_values(method) if isinstance(value, FunctionType)]
        if not functions:
            return None
        method = inspect.unwrap(functions[0])
    return method


def _settings_of_validators(cls: type[BaseModel]) -> list[object]:
    """Say which parameters each method with a pydantic decorator is for, and when it runs."""
    settings: list[object] = []
    decorators = cls.__pydantic_decorators__
    for group in dataclasses.fields(decorators):
        for name, decorator in getattr(decorators, group.name).items():
            if name in vars(cls):  # an inherited method is hashed with its base class
                settings.append((name, getattr(decorator.info, "fields", None)))
                settings.append(getattr(decorator.info, "mode", None))
    return settings


def _as_tuples(annotation: Any) -> object:
    """Write a type as plain tuples, which hold the validators of any `Annotated` inside it."""
    if type(annotation).__name__ == "TypeAliasType":  # by name, as Python 3.11 has no such class
        return annotation.__name__, get_args(annotation.__value__)
    origin = get_origin(annotation)
    if origin is None:
        return annotation
    arguments = tuple(_as_tuples(argument) for argument in get_args(annotation))
    if isinstance(origin, type):
        return origin, arguments
    return str(origin), arguments
