"""`Settings`, the base class of all that a user configures, and the types of its fields.

Settings are pydantic models that cannot be changed and that refuse unknown keys. Pydantic reports a
mistake in many lines of its own terms. Here that report becomes an `InputError` of one line.

Do not rename `_Explaining`, `_whole`, `_real`, or the variables that `check` takes from `within`.
A sweep (a saved series of runs) resumes only if the user's classes have the same fingerprints as
before. A fingerprint is a hash of a class's code. It includes the names of the class's metaclass
and of its fields' validators, and the variables in each validator's closure.
"""

from collections.abc import Callable, Mapping, Sequence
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

_LARGEST_REAL = 10**300  # safely within the range of floats
_MOST_LETTERS_OF_A_NUMBER = 40  # in a message
# A path of keys with this many letters is shortened in a message, to its start and its end.
_LONG_PATH = 120
_START_OF_PATH = 60
_END_OF_PATH = 40


def within(low: object, high: object = None, *, strictly: bool = False) -> AfterValidator:
    """Make a check that a field lies in a range, for use as in `Annotated[Exact, within(0, 1)]`.

    With no `high` there is no upper limit. With `strictly` the limits themselves are refused.
    """
    floor = exact(low)
    ceiling = None if high is None else exact(high)
    wanted = _range_in_words(low, high, strictly=strictly)

    def check(number: Any) -> Any:
        meant = exact(number)  # this reads the float 0.1 as 1/10, although it is a little more
        is_too_low = meant < floor
        is_too_high = ceiling is not None and meant > ceiling
        is_on_a_refused_limit = strictly and meant in (floor, ceiling)
        if is_too_low or is_too_high or is_on_a_refused_limit:
            shown = str(as_written(meant))[:_MOST_LETTERS_OF_A_NUMBER]
            raise InputError(f"{shown} is out of range; it must be {wanted}")
        return number

    return AfterValidator(check)


def _range_in_words(low: object, high: object, *, strictly: bool) -> str:
    if high is None:
        if strictly:
            return f"above {low}"
        return f"{low} or more"
    if strictly:
        return f"strictly between {low} and {high}"
    return f"from {low} to {high}"


def one_or_more(words: Any) -> Any:
    """Read a single word as a list of one word."""
    if isinstance(words, str):
        return [words]
    return words


def _whole(value: object) -> int:
    """Read a whole number in any form that `exact` takes, such as 1e6."""
    number = bounded(value)
    if number.denominator != 1:
        raise InputError(f"{as_written(number)} is not a whole number; round it")
    return int(number)


def _real(value: object) -> float:
    """Read a finite float in any form that `exact` takes, such as "1/3"."""
    number = bounded(value)
    if abs(number) > _LARGEST_REAL:
        raise InputError("the number is too large; keep it under 1e300")
    return float(number)


Exact = Annotated[mpq, PlainValidator(bounded), PlainSerializer(as_written)]
"""The type of a parameter that holds an exact number, as in `share: Exact = "1/2"`.

The parameter takes whatever `exact` reads, with up to 1,000 digits in its numerator and in its
denominator. It is saved in a form that reads back as the same number.
"""

Whole = Annotated[int, BeforeValidator(_whole)]
Real = Annotated[float, BeforeValidator(_real)]
Tolerance = Annotated[Exact, within(0, 1, strictly=True)]


def _built_or_explained(build: Callable[[], Any]) -> Any:
    """Build settings, and turn pydantic's first complaint into one line that names the key."""
    try:
        return build()
    except ValidationError as report:
        complaint = report.errors(include_url=False)[0]
    except RecursionError:
        complaint = None
    # These are raised outside `except`, so that a traceback does not show pydantic's report too.
    if complaint is None or complaint["msg"].startswith("Recursion error"):
        raise InputError("the settings are nested too deeply; flatten them")
    path = _path_in_words(complaint["loc"])
    problem = _problem_in_words(complaint)
    if path:
        raise InputError(f"{path.lstrip('.')}: {problem}")
    raise InputError(problem)


def _path_in_words(location: Sequence[int | str]) -> str:
    """Write the keys and indices that lead to a mistake, such as ".agents[2].steps"."""
    path = ""
    for key in location:
        if isinstance(key, int):
            path += f"[{key + 1}]"  # lists are counted from 1, as people count the agents in a file
        else:
            path += f".{key}"
    if len(path) >= _LONG_PATH:
        return f"{path[:_START_OF_PATH]} … {path[-_END_OF_PATH:]}"
    return path


def _problem_in_words(complaint: Mapping[str, Any]) -> str:
    """Say what pydantic found wrong, in the terms of somebody who writes a scenario file."""
    if complaint["type"] == "value_error":  # a validator has already written the message
        return str(complaint["ctx"]["error"])
    if complaint["type"] == "missing":
        return "this key is missing; add it"
    value = quote(complaint["input"])
    if complaint["type"] in ("model_type", "dict_type"):
        return f"{value} should be a table of keys and values"
    # Pydantic's message is like "Input should be a valid tuple".
    problem: str = value + complaint["msg"].removeprefix("Input")
    return problem.replace("a valid tuple", "a list")


# Pydantic does not export its metaclass. Only the type checker imports pydantic's private module.
if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Explaining(ModelMetaclass):
    """A metaclass that makes a call such as `Guarantee(envy="x")` raise `InputError`.

    We do not use `__init__` for that. Pydantic would call it for nested settings too, and the
    error would lose the path to their key.
    """

    # `__call__` is hidden from type checkers, so that they check a call against the class's fields.
    if not TYPE_CHECKING:

        def __call__(cls, *args, **values):
            if args:
                example = next(iter(cls.model_fields), "key")
                raise TypeError(f"{cls.__name__} takes keywords only, such as {example}=...")
            return _built_or_explained(lambda: ModelMetaclass.__call__(cls, **values))


class Settings(BaseModel, metaclass=_Explaining):
    """Settings are checked as they are made, and cannot be changed afterwards.

    Any mistake in them raises `InputError`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _known_words(cls, values: Any) -> Any:
        """Refuse an unknown key or choice with a suggestion, and read "none" as `None`."""
        if not isinstance(values, Mapping) or cls.model_config["extra"] == "allow":
            return values
        fields = cls.model_fields
        for key, value in values.items():
            if key not in fields:
                remedy = suggest(str(key), fields) if fields else "no keys are taken here"
                raise InputError(f"unknown key {quote(key)}; {remedy}")
            annotation = fields[key].annotation
            if get_origin(annotation) is Literal:
                choices = get_args(annotation)
                if value not in choices:
                    remedy = suggest(str(value), map(str, choices))
                    raise InputError(f"unknown {key} {quote(value)}; {remedy}")
            if isinstance(value, str) and value == NONE and cls._may_be_none(key):
                values = {**values, key: None}  # a copy, to leave the caller's data alone
        return values

    @classmethod
    def _may_be_none(cls, key: str) -> bool:
        """Tell whether the word "none" means `None` for this key."""
        if key == "name":  # somebody may really be called "none"
            return False
        return type(None) in get_args(cls.model_fields[key].annotation)


_SomeSettings = TypeVar("_SomeSettings", bound=Settings)


def validated(cls: type[_SomeSettings], values: object, **context: object) -> _SomeSettings:
    """Make settings of a class from plain data, as it is read from a file.

    The `context` is passed to the class's validators.

    Raises:
        InputError: If the data has a mistake.
    """
    settings: _SomeSettings = _built_or_explained(
        lambda: cls.model_validate(values, context=context)
    )
    return settings
