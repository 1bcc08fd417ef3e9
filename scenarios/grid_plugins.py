"""Tells which parameters apply at a point of a study's grid.

A *grid* lists values for each dotted key, and a *point* is one combination of them. A *plug-in* is
a class that is picked by name: here a protocol, or a population (a way to draw random agents).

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
    """The protocols, or the populations, that a grid runs, and the keys that each takes.

    Args:
        family: "protocol" or "population".
        grid: The values of each dotted key.
        default: The scenario's protocol or population, which runs if the grid picks none.

    Attributes:
        classes: The class that each value in the grid picks, or else only the class of `default`.
            An item is `None` if the name is unknown, or if there is no population.
    """

    def __init__(self, family: str, grid: Mapping[str, list[Any]], default: object) -> None:
        setting = PLUGIN_SETTINGS[family]
        self._family = family
        self._grid = grid
        self._picking_key = f"{family}.{setting.naming_key}"  # such as "protocol.name"
        choices: list[Any]
        if self._picking_key in grid:
            choices = [{setting.naming_key: name} for name in grid[self._picking_key]]
        elif family in grid:
            self._picking_key = family
            choices = grid[family]
        else:
            choices = [default]
        self.classes = [setting.class_of(choice) for choice in choices]

        # The lists below have one item for each class. They are made once, as a grid may be huge.
        keys_by_class = [self._dotted_keys_of(cls) for cls in self.classes]
        keys_of_any_class: set[str] = set()
        for keys in keys_by_class:
            keys_of_any_class.update(keys)
        self._keys_only_of_others = [keys_of_any_class - keys for keys in keys_by_class]
        self._conditions = [declarations_of(cls).applies_only_if for cls in self.classes]

    def unused_keys(self, indices: Mapping[str, int]) -> set[str]:
        """Return the keys that apply at other points of the grid, but not at this one.

        The point is given by the index of each key's value.
        """
        picked = indices.get(self._picking_key, 0)
        if self.classes[picked] is None:  # the scenario will refuse its name
            return set()
        unused = set(self._keys_only_of_others[picked])
        # A parameter may need a certain value of another: `width` needs `noise_kind = "hot-spot"`.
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
