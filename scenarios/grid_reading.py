"""Reads a study's `grid` and `exclude` into one form: a list of plain values for each dotted key.

`grid` lists the values that each setting takes, and `exclude` lists combinations to leave out.
TOML reads `protocol.delta = [...]` as nested dictionaries, and a Python user may pass classes,
arrays and fractions. All become plain data, so a study is the same however it was written.
"""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from numbers import Rational
from os import PathLike, fspath
from typing import Any

from ..protocols.core.errors import InputError
from ..protocols.core.numbers import as_written, exact
from ..protocols.core.registry import Plugin, name_and_parameters
from ..protocols.core.settings import NONE
from .limits import MAX_RUNS, check_key
from .plugins import population_table
from .valuations.population import Population


def read_grid(grid: Any) -> Any:
    """Return the list of values for each dotted key of a grid."""
    if not isinstance(grid, Mapping):
        return grid  # pydantic will refuse it
    return {key: _read_values(key, values) for key, values in _with_dotted_keys(grid)}


def read_exclusion(exclusion: Any) -> Any:
    """Read one item of `exclude`. It is like a grid, but a single value needs no list."""
    if not isinstance(exclusion, Mapping):
        return exclusion  # pydantic will refuse it
    values_by_key = {}
    for key, values in _with_dotted_keys(exclusion):
        if not isinstance(values, list | tuple):
            values = [values]
        values_by_key[key] = _read_values(key, values)
    return values_by_key


def _with_dotted_keys(nested: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each innermost value of nested dictionaries, with a key such as "protocol.delta"."""
    for key, value in nested.items():
        dotted_key = f"{prefix}{key}"
        check_key(dotted_key)
        if isinstance(value, Mapping):
            yield from _with_dotted_keys(value, f"{dotted_key}.")
        else:
            yield dotted_key, value


def _read_values(key: str, values: Any) -> list[Any]:
    is_a_list = hasattr(values, "__len__") and not isinstance(values, str)
    if not is_a_list or len(values) == 0:
        raise InputError(f"{key} needs a list of one or more values, such as [1, 2]")
    if len(values) > MAX_RUNS:
        raise InputError(f"{key} has more than {MAX_RUNS:,} values; use fewer")
    return [_as_data(value) for value in values]


def _as_data(value: Any) -> Any:
    """Return a value as a TOML file would hold it. A value of an unknown type is not changed."""
    if isinstance(value, Population):
        value = population_table(value)
    elif isinstance(value, type) and issubclass(value, Population):
        value = value.name
    elif isinstance(value, Plugin) or (isinstance(value, type) and issubclass(value, Plugin)):
        value = name_and_parameters(value, "")
    if hasattr(value, "tolist"):  # an array or a number of NumPy's
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _as_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_data(item) for item in value]
    if isinstance(value, Rational | Decimal) and not isinstance(value, int):
        return as_written(exact(value))
    if isinstance(value, PathLike):
        return fspath(value)
    if value is None:
        return NONE
    return value
