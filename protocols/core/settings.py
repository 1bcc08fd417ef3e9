"""The base of everything a user configures: frozen, strict about keys, clear about mistakes."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_args, get_origin

from gmpy2 import mpq
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from .errors import InputError, quote, suggest
from .numbers import as_written, bounded, exact

NONE = "none"  # how a file spells `None`, for which TOML has no word


def within(low: object, high: object = None, *, strictly: bool = False) -> AfterValidator:
    """A range check for an annotated field."""
    floor, ceiling = exact(low), None if high is None else exact(high)
    if high is None:
        wanted = f"above {low}" if strictly else f"{low} or more"
    else:
        wanted = f"strictly between {low} and {high}" if strictly else f"from {low} to {high}"

    def check(number: Any) -> Any:
        meant = exact(number)  # the float 0.1 is a little above 1/10
        outside = meant < floor or (ceiling is not None and meant > ceiling)
        if outside or (strictly and meant in (floor, ceiling)):
            raise InputError(f"{str(as_written(meant))[:40]} is out of range; it must be {wanted}")
        return number

    return AfterValidator(check)


def _whole(value: object) -> int:
    number = bounded(value)
    if number.denominator != 1:
        raise InputError(f"{as_written(number)} is not a whole number; round it")
    return int(number)


def _real(value: object) -> float:
    number = bounded(value)
    if abs(number) > 10**300:
        raise InputError("the number is too large; keep it under 1e300")
    return float(number)


Exact = Annotated[mpq, PlainValidator(bounded), PlainSerializer(as_written)]
Whole = Annotated[int, BeforeValidator(_whole)]
Real = Annotated[float, BeforeValidator(_real)]
Tolerance = Annotated[Exact, within(0, 1, strictly=True)]


def _explained(build: Callable[[], Any]) -> Any:
    """Build settings, and turn pydantic's report into one line that names the key."""
    try:
        return build()
    except ValidationError as report:
        error = report.errors(include_url=False)[0]
    except RecursionError:
        error = None
    if error is None or error["msg"].startswith("Recursion error"):
        raise InputError("the settings are nested too deeply; flatten them")
    # Lists are counted from 1, as people count the agents in a file.
    place = "".join(f"[{k + 1}]" if isinstance(k, int) else f".{k}" for k in error["loc"])
    place = place if len(place) < 120 else f"{place[:60]} … {place[-40:]}"
    if error["type"] == "value_error":
        problem = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        problem = "this key is missing; add it"
    elif error["type"] in ("model_type", "dict_type"):
        problem = f"{quote(error['input'])} should be a table of keys and values"
    else:
        problem = quote(error["input"]) + error["msg"].removeprefix("Input")
        problem = problem.replace("a valid tuple", "a list")
    raise InputError(f"{place.lstrip('.')}: {problem}" if place else problem)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Explaining(ModelMetaclass):
    # Not `__init__`: pydantic would call that for nested settings too, and lose their place.
    if not TYPE_CHECKING:

        def __call__(cls, *args, **values):
            if args:
                example = next(iter(cls.model_fields), "key")
                raise TypeError(f"{cls.__name__} takes keywords only, such as {example}=...")
            return _explained(lambda: ModelMetaclass.__call__(cls, **values))


class Settings(BaseModel, metaclass=_Explaining):
    """Validated, immutable settings. Any mistake in them raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _known_words(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or cls.model_config["extra"] == "allow":
            return values
        fields = cls.model_fields
        for key, value in values.items():
            if key not in fields:
                remedy = suggest(str(key), fields) if fields else "no keys are taken here"
                raise InputError(f"unknown key {quote(key)}; {remedy}")
            annotation = fields[key].annotation
            if get_origin(annotation) is Literal and value not in get_args(annotation):
                remedy = suggest(str(value), map(str, get_args(annotation)))
                raise InputError(f"unknown {key} {quote(value)}; {remedy}")
            if isinstance(value, str) and value == NONE and cls._may_be_none(key):
                values = {**values, key: None}
        return values

    @classmethod
    def _may_be_none(cls, key: str) -> bool:
        return key != "name" and type(None) in get_args(cls.model_fields[key].annotation)


_Kind = TypeVar("_Kind", bound=Settings)


def validated(kind: type[_Kind], values: object, **context: object) -> _Kind:
    """Settings from plain data, as read from a file."""
    settings: _Kind = _explained(lambda: kind.model_validate(values, context=context))
    return settings
