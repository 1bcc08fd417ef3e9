"""A study's grid: the values that each setting takes, and the points that they make."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import product
from numbers import Rational
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ..protocols.core.errors import InputError, at, quote, suggest
from ..protocols.core.numbers import as_written, comparable, exact
from ..protocols.core.registry import Plugin, described
from ..protocols.core.settings import NONE
from .files import beside, seen_from
from .grid_plugins import GridPlugins
from .limits import MAX_RUNS, check_key
from .plugins import population_table
from .tables.options import Table
from .valuations.markers import names_a_table, table_parameter
from .valuations.population import Population

Point = dict[str, Any]  # settings by dotted key


@dataclass(frozen=True)
class StudyGrid:
    values: Mapping[str, list[Any]]
    folder: Path  # where its file names start
    excluded: Sequence[Mapping[str, list[Any]]]  # a point that fits one of these is left out
    base: Mapping[str, Any]  # the scenario's own protocol and population, by those keys

    def points(self) -> Iterator[Point]:
        return map(self.point, self.choices())

    def point(self, choice: Mapping[str, int]) -> Point:
        def move(name: str) -> str:
            return str(beside(self.folder, name))

        return {key: self._with_paths(key, self.values[key][i], move) for key, i in choice.items()}

    def choices(self) -> Iterator[dict[str, int]]:
        every = self._every_choice()
        return (c for c in every if not self._fits(c, self.excluded)) if self.excluded else every

    def _every_choice(self) -> Iterator[dict[str, int]]:
        """The grid's points in order, as an index for each key.

        A parameter that does not apply at a point is left out, and so are the repeats this makes.
        """
        plugins = [self._plugins(family) for family in self.base]
        for indices in product(*(range(len(values)) for values in self.values.values())):
            choice = dict(zip(self.values, indices, strict=True))
            unused: set[str] = set()
            for family in plugins:
                unused |= family.unused_keys(choice)
            if not any(choice.get(key) for key in unused):
                yield {key: index for key, index in choice.items() if key not in unused}

    def _plugins(self, family: str) -> GridPlugins:
        return GridPlugins(family, self.values, self.base[family])

    @cached_property
    def _table_keys(self) -> list[str]:
        """The dotted keys that may name a table: the scenario's own, and a population's."""
        keys = ["table"]
        for cls in self._plugins("population").classes:
            if parameter := table_parameter(cls):
                keys.append(f"population.{parameter}")
        return keys

    def _with_paths(self, key: str, value: Any, move: Callable[[str], str]) -> Any:
        """A value of the grid, with the table file that it names, if any, seen from elsewhere."""
        if key in (*self._table_keys, "population") and isinstance(value, Mapping):
            return {name: self._with_paths(f"{key}.{name}", value[name], move) for name in value}
        return move(value) if self.names_a_file(key, value) else value

    def names_a_file(self, key: str, value: object) -> bool:
        """Whether this setting is the name of a table's file."""
        return key.removesuffix(".file") in self._table_keys and isinstance(value, str)

    def is_about_a_table(self, key: str, value: Any) -> bool:
        """Whether this setting says which table is read, or how."""
        if key.partition(".")[0] == "table":
            return True
        if key == "population" and isinstance(value, Mapping):
            return any(
                f"population.{name}" in self._table_keys and names_a_table(value[name])
                for name in value
            )
        if key in self._table_keys:
            return names_a_table(value)
        table_key, _, option = key.rpartition(".")
        return table_key in self._table_keys and option in (*Table.model_fields, "column")

    def _fits(self, choice: Mapping[str, int], patterns: Sequence[Mapping[str, list[Any]]]) -> bool:
        settings = _spelled_out({key: self.values[key][index] for key, index in choice.items()})
        return any(
            all(k in settings and settings[k] in map(comparable, own) for k, own in pattern.items())
            for pattern in patterns
        )

    def check_excluded(self) -> None:
        settings = [_spelled_out({key: v}) for key, own in self.values.items() for v in own]
        keys = list(dict.fromkeys(key for own in settings for key in own))
        for number, pattern in enumerate(self.excluded, 1):
            with at(f"exclude[{number}]"):
                for key, values in pattern.items():
                    if key not in keys:
                        raise InputError(f"the grid has no key {quote(key)}; {suggest(key, keys)}")
                    taken = [own[key] for own in settings if key in own]
                    if stray := [value for value in values if comparable(value) not in taken]:
                        raise InputError(f"{key} is never {quote(stray[0])}; take it out")
                if not any(self._fits(choice, [pattern]) for choice in self._every_choice()):
                    raise InputError("no point of the grid has all of these; give fewer keys")
        if next(self.choices(), None) is None:
            raise InputError("exclude leaves no point of the grid; exclude less")

    def seen_from(self, folder: Path) -> dict[str, list[Any]]:
        """The values as a file in that folder would hold them."""

        def move(name: str) -> str:
            return seen_from(folder, beside(self.folder, name))

        return {
            key: [self._with_paths(key, v, move) for v in own] for key, own in self.values.items()
        }


def flat(grid: Any, prefix: str = "") -> Any:
    """TOML reads `protocol.delta = [...]` as nested tables; both spellings mean the same."""
    if not isinstance(grid, Mapping):
        return grid
    found: dict[str, list[Any]] = {}
    for key, values in grid.items():
        check_key(f"{prefix}{key}")
        if isinstance(values, Mapping):
            found |= flat(values, f"{prefix}{key}.")
        elif isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"{prefix}{key} needs a list of one or more values, such as [1, 2]")
        elif len(values) > MAX_RUNS:
            raise InputError(f"{prefix}{key} has more than {MAX_RUNS:,} values; use fewer")
        else:
            found[f"{prefix}{key}"] = [_as_data(value) for value in values]
    return found


def pattern(keys: Any, prefix: str = "") -> Any:
    """Like a grid, but a lone value needs no list."""
    if not isinstance(keys, Mapping):
        return keys
    found: dict[str, list[Any]] = {}
    for key, own in keys.items():
        check_key(name := f"{prefix}{key}")
        if isinstance(own, Mapping):
            found |= pattern(own, f"{name}.")
        else:
            found |= flat({name: own if isinstance(own, list | tuple) else [own]})
    return found


def _spelled_out(point: Mapping[str, Any]) -> Point:
    """With a dotted key, too, for each key of a value that is a table."""
    found: Point = {}
    for key, value in point.items():
        found[key] = comparable(value)
        table = {"name": value} if key == "protocol" and isinstance(value, str) else value
        if isinstance(table, Mapping):
            found |= _spelled_out({f"{key}.{inner}": own for inner, own in table.items()})
    return found


def _as_data(value: Any) -> Any:
    """As a file would hold it."""
    if isinstance(value, Population):
        value = population_table(value)
    elif isinstance(value, type) and issubclass(value, Population):
        value = value.name
    elif isinstance(value, Plugin) or (isinstance(value, type) and issubclass(value, Plugin)):
        value = described(value, "")
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {key: _as_data(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_as_data(own) for own in value]
    if isinstance(value, Rational | Decimal) and not isinstance(value, int):
        return as_written(exact(value))
    return NONE if value is None else fspath(value) if isinstance(value, PathLike) else value
