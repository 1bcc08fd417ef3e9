"""Lists the points of a study's grid, from the values that each of its settings takes.

A *grid* maps dotted keys, such as `protocol.delta`, to lists of values. A *point* is one
combination of those values, without the keys that do not apply to it. Values may be large, or hard
to compare. So a point is first computed as *indices*: for each key, the index of its value.

A *table* here is always a user's data, in a file or a DataFrame. It holds the agents' valuations,
or the one valuation that a population (a set of randomly drawn agents) copies.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from ..protocols.core.errors import InputError, at, quote, suggest
from ..protocols.core.numbers import comparable
from .files import beside, seen_from
from .grid_plugins import GridPlugins
from .tables.options import Table
from .valuations.markers import names_a_table, table_parameter

GridPoint = dict[str, Any]  # settings by dotted key
Exclusion = Mapping[str, list[Any]]  # fits a point that has a listed value for each of its keys


@dataclass(frozen=True)
class StudyGrid:
    """A study's grid, with all that is needed to list its points.

    Attributes:
        values: The values of each dotted key.
        folder: The folder to which the file names among those values are relative.
        exclusions: The combinations of values that are left out of the grid.
        scenario_plugins: The scenario's own "protocol" and "population", under those two keys.
    """

    values: Mapping[str, list[Any]]
    folder: Path
    exclusions: Sequence[Exclusion]
    scenario_plugins: Mapping[str, Any]

    def points(self) -> Iterator[GridPoint]:
        """Yield the points that are not excluded. The last key varies fastest."""
        return map(self.point, self.indices_of_points())

    def point(self, indices: Mapping[str, int]) -> GridPoint:
        """Return the settings at these indices, with file names as paths that can be opened."""

        def as_path(name: str) -> str:
            return str(beside(self.folder, name))

        return {
            key: self._with_files_renamed(key, self.values[key][index], as_path)
            for key, index in indices.items()
        }

    def indices_of_points(self) -> Iterator[dict[str, int]]:
        """Yield the same points as `points`, but with the index of each key's value."""
        for indices in self._indices_before_exclusion():
            if self.exclusions and self._fits_any(indices, self.exclusions):
                continue
            yield indices

    def _indices_before_exclusion(self) -> Iterator[dict[str, int]]:
        """Yield the indices of all points, even of those that the study excludes.

        A key that does not apply is left out, such as `protocol.delta` for a protocol that has no
        `delta`. That point is then yielded once, and not once for each value of the key.
        """
        families = [self._plugins(family) for family in self.scenario_plugins]
        ranges = [range(len(values)) for values in self.values.values()]
        for combination in product(*ranges):
            indices = dict(zip(self.values, combination, strict=True))
            unused: set[str] = set()
            for plugins in families:
                unused |= plugins.unused_keys(indices)
            is_a_repeat = any(indices.get(key, 0) > 0 for key in unused)
            if not is_a_repeat:
                yield {key: index for key, index in indices.items() if key not in unused}

    def _plugins(self, family: str) -> GridPlugins:
        """Return the classes that the grid runs for `family`: "protocol" or "population"."""
        return GridPlugins(family, self.values, self.scenario_plugins[family])

    def check_exclusions(self) -> None:
        """Raise `InputError` if an exclusion fits no point, or if every point is excluded."""
        values_by_key = self._comparable_values()
        for number, exclusion in enumerate(self.exclusions, 1):
            with at(f"exclude[{number}]"):
                _check_values_occur(exclusion, values_by_key)
                all_points = self._indices_before_exclusion()
                if not any(self._fits_any(indices, [exclusion]) for indices in all_points):
                    raise InputError("no point of the grid has all of these; give fewer keys")
        if next(self.indices_of_points(), None) is None:
            raise InputError("exclude leaves no point of the grid; exclude less")

    def _comparable_values(self) -> dict[str, list[Any]]:
        """Return each key that an exclusion may use, with all its values in the grid."""
        values_by_key: dict[str, list[Any]] = {}
        for key, values in self.values.items():
            for value in values:
                for inner_key, inner_value in _comparable_settings({key: value}).items():
                    values_by_key.setdefault(inner_key, []).append(inner_value)
        return values_by_key

    def _fits_any(self, indices: Mapping[str, int], exclusions: Sequence[Exclusion]) -> bool:
        point = {key: self.values[key][index] for key, index in indices.items()}
        settings = _comparable_settings(point)
        return any(_fits(settings, exclusion) for exclusion in exclusions)

    def seen_from(self, folder: Path) -> dict[str, list[Any]]:
        """Return the grid's values as a study file in another folder would hold them."""

        def as_seen_from_there(name: str) -> str:
            return seen_from(folder, beside(self.folder, name))

        moved = {}
        for key, values in self.values.items():
            moved[key] = [
                self._with_files_renamed(key, value, as_seen_from_there) for value in values
            ]
        return moved

    def names_a_file(self, key: str, value: object) -> bool:
        """Tell whether a setting of the grid is the name of a table's file."""
        return key.removesuffix(".file") in self._table_keys and isinstance(value, str)

    def is_about_a_table(self, key: str, value: Any) -> bool:
        """Tell whether a setting of the grid says which table is read, or how it is read.

        A sweep applies these settings before the others, so that it need not read the table again
        for each run.
        """
        if key == "table" or key.startswith("table."):
            return True
        if key == "population" and isinstance(value, Mapping):
            for parameter, inner_value in value.items():
                if f"population.{parameter}" in self._table_keys and names_a_table(inner_value):
                    return True
            return False
        if key in self._table_keys:
            return names_a_table(value)
        # A population copies one column, so it also accepts "column" for the option `columns`.
        outer_key, _, option = key.rpartition(".")
        return outer_key in self._table_keys and option in (*Table.model_fields, "column")

    @cached_property
    def _table_keys(self) -> list[str]:
        """The dotted keys that may name a table, such as `table` and `population.base`."""
        keys = ["table"]
        for cls in self._plugins("population").classes:
            parameter = table_parameter(cls)
            if parameter:
                keys.append(f"population.{parameter}")
        return keys

    def _with_files_renamed(self, key: str, value: Any, rename: Callable[[str], str]) -> Any:
        """Copy a value of the grid, with `rename` applied to each name of a table's file in it."""
        may_hold_a_file = key in self._table_keys or key == "population"
        if may_hold_a_file and isinstance(value, Mapping):
            return {
                inner_key: self._with_files_renamed(f"{key}.{inner_key}", inner_value, rename)
                for inner_key, inner_value in value.items()
            }
        if self.names_a_file(key, value):
            return rename(value)
        return value


def _comparable_settings(point: Mapping[str, Any]) -> GridPoint:
    """Return a point's settings in the form in which exclusions are compared with them.

    Numbers become exact, and each key inside a dictionary gets a dotted key too. So the exclusion
    `protocol.name = "pivoting"` fits a point whose `protocol` is `{ name = "pivoting" }`.
    """
    settings: GridPoint = {}
    for key, value in point.items():
        settings[key] = comparable(value)
        if key == "protocol" and isinstance(value, str):
            value = {"name": value}
        if isinstance(value, Mapping):
            inner = {f"{key}.{inner_key}": inner_value for inner_key, inner_value in value.items()}
            settings.update(_comparable_settings(inner))
    return settings


def _fits(settings: GridPoint, exclusion: Exclusion) -> bool:
    for key, excluded_values in exclusion.items():
        if key not in settings or settings[key] not in map(comparable, excluded_values):
            return False
    return True


def _check_values_occur(exclusion: Exclusion, values_by_key: Mapping[str, list[Any]]) -> None:
    """Refuse an exclusion with a key or a value that the grid lacks, which is likely a typo."""
    for key, excluded_values in exclusion.items():
        if key not in values_by_key:
            raise InputError(f"the grid has no key {quote(key)}; {suggest(key, values_by_key)}")
        for value in excluded_values:
            if comparable(value) not in values_by_key[key]:
                raise InputError(f"{key} is never {quote(value)}; take it out")
