"""Tells which parameters apply at a point of a study's grid, by the plug-ins that run there.

A grid may vary both `protocol.name` and `protocol.delta`, although only some of its protocols take
a `delta`. The others should then run once, and not once for each value of `delta`.
"""

from collections.abc import Mapping
from typing import Any

from ..protocols.core.declarations import declarations_of
from ..protocols.core.numbers import comparable
from ..protocols.core.registry import Plugin
from .parameters import PLUGIN_SETTINGS


class GridPlugins:
    """This holds the protocols, or the populations, that a grid runs, and the keys that each takes.

    Args:
        family: "protocol" or "population".
        grid: The values of each dotted key.
        base: The scenario's protocol or population, which runs if the grid picks none.

    Attributes:
        classes: The class for each value of the key that picks one, or only that of `base`. An
            unknown name has `None`.
    """

    def __init__(self, family: str, grid: Mapping[str, list[Any]], base: object) -> None:
        setting = PLUGIN_SETTINGS[family]
        self._family = family
        self._grid = grid
        self._picking_key = f"{family}.{setting.naming_key}"  # the key of the grid that picks one
        tables: list[Any]
        if self._picking_key in grid:
            tables = [{setting.naming_key: name} for name in grid[self._picking_key]]
        elif family in grid:
            self._picking_key = family
            tables = grid[family]
        else:
            tables = [base]
        self.classes = [setting.class_of(table) for table in tables]

        # These have one item for each class, and are worked out once, as a grid may be very large.
        keys_by_class = [self._dotted_keys_of(cls) for cls in self.classes]
        keys_of_any_class: set[str] = set()
        for keys in keys_by_class:
            keys_of_any_class.update(keys)
        self._keys_only_of_others = [keys_of_any_class - keys for keys in keys_by_class]
        self._conditions = [declarations_of(cls).applies_only_if for cls in self.classes]

    def unused_keys(self, indices: Mapping[str, int]) -> set[str]:
        """Give the keys that apply at other points of the grid, but not at this one.

        The point is given by the index of each key's value.
        """
        picked = indices.get(self._picking_key, 0)
        if self.classes[picked] is None:  # the scenario will refuse its name
            return set()
        unused = set(self._keys_only_of_others[picked])
        for parameter, (depends_on, needed_value) in self._conditions[picked].items():
            key = f"{self._family}.{depends_on}"
            values = [comparable(value) for value in self._grid.get(key, [])]
            needed = comparable(needed_value)
            applies_at_some_point = needed in values
            if applies_at_some_point and values[indices[key]] != needed:
                unused.add(f"{self._family}.{parameter}")
        return unused

    def _dotted_keys_of(self, cls: type[Plugin] | None) -> set[str]:
        if cls is None:
            return set()
        return {f"{self._family}.{parameter}" for parameter in cls.model_fields}
