"""What happens to a plug-in's other parameters when one of its settings is changed.

Each rule comes from the `Declarations` of the class. This module knows no parameter by name.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..protocols.core.declarations import declarations_of, declared_parameters
from ..protocols.core.errors import InputError, quote
from ..protocols.core.numbers import comparable
from ..protocols.core.registry import Plugin, described, find, is_built_in, lookup
from ..protocols.core.remarks import remark
from ..protocols.core.settings import NONE
from . import toml
from .valuations.population import Population


class Choice(NamedTuple):
    """A setting that picks a plug-in."""

    family: str
    naming_key: str
    default_name: str

    def name_in(self, table: Mapping[str, Any]) -> str:
        """The name that a table of this setting picks. It may be given as a class."""
        picked = table.get(self.naming_key, self.default_name)
        return str(getattr(picked, "name", picked))

    def as_table(self, value: object) -> dict[str, Any]:
        """The name and the parameters that the user stated. Defaults are left out."""
        if value is None:
            return {}
        if isinstance(value, Population):
            return {key: getattr(value, key) for key in value.model_fields_set}
        if self.naming_key != "name":
            return dict(value) if isinstance(value, Mapping) else {}
        table = described(value, self.default_name)
        if isinstance(value, Plugin):
            stated = {"name", *value.model_fields_set}
            return {key: table[key] for key in table if key in stated}
        return table

    def class_of(self, value: object) -> type[Plugin] | None:
        """The class that a value of this setting picks, or `None` if that is unknown."""
        if value is None:
            return None
        return find(self.family, self.name_in(self.as_table(value)))


# By their keys in a scenario.
CHOICES = {
    "protocol": Choice("protocol", "name", "two-phase"),
    "behaviour": Choice("behaviour", "name", "truthful"),
    "model": Choice("network", "name", "gilbert-elliott"),
    "population": Choice("population", "kind", "steps"),
}


def kept_for_another_class(choice: Choice, table: dict[str, Any], name: object) -> dict[str, Any]:
    """The parameters of a table that still apply once it picks the class of this name."""
    new_class = lookup(choice.family, getattr(name, "name", name))
    old_class = choice.class_of(table)
    if new_class is old_class:
        return table
    old, new = declarations_of(old_class), declarations_of(new_class)
    kept = {}
    for key, value in table.items():
        if key in new_class.model_fields and key not in (*old.not_inherited, *new.not_inherited):
            kept[key] = value
    return kept


def remark_on_inherited(
    choice: Choice, before: object, after: object, given: Collection[str]
) -> None:
    """Say where a parameter has passed to a class that may mean something else by it.

    `given` are the parameters that the user set together with the new name.
    """
    old_class, new_class = choice.class_of(before), choice.class_of(after)
    if old_class is None or new_class is None:
        return
    for key, value in choice.as_table(after).items():
        if key in given or key == choice.naming_key or _mean_the_same(old_class, new_class, key):
            continue
        remark(
            f"{new_class.name} takes {key} = {_shown(value)}, which the scenario gives to "
            f"{old_class.name}. If it means something else there, set {key} too."
        )


def _mean_the_same(first: type[Plugin], second: type[Plugin], parameter: str) -> bool:
    """Whether we may assume that two classes mean the same by a parameter that both have."""
    for ancestor in first.__mro__:
        if issubclass(second, ancestor) and parameter in getattr(ancestor, "model_fields", {}):
            return True
    if is_built_in(first) and is_built_in(second):
        return True
    declaring = [parameter in declared_parameters(declarations_of(cls)) for cls in (first, second)]
    if any(declaring):
        return all(declaring)
    return not is_built_in(first) and not is_built_in(second)  # both are the user's own words


def _shown(value: object) -> str:
    try:
        return toml.literal(value)
    except InputError:  # no file could hold it
        return quote(value)


def kept_beside(
    choice: Choice, table: dict[str, Any], key: str, value: object, given: Collection[str]
) -> dict[str, Any]:
    """The parameters of a table that still apply once one of them has a new value.

    Those that the user has `given` in the same change always stay. If they contradict each other,
    the scenario refuses them.
    """
    declarations = declarations_of(choice.class_of(table))
    outdated: list[str] = []
    is_cleared = value is None or (isinstance(value, str) and value == NONE)
    if key in declarations.alternatives and not is_cleared:
        outdated += declarations.alternatives
    for parameter, (condition, needed_value) in declarations.applies_only_if.items():
        if key == condition and comparable(value) != comparable(needed_value):
            outdated.append(parameter)
    return {name: table[name] for name in table if name in given or name not in outdated}


def querying_column(protocol: Plugin) -> str | None:
    """The parameter `querying` as text, for the column of that name in a table of runs."""
    if "querying" not in type(protocol).model_fields:
        return None
    value = described(protocol, "").get("querying")
    return None if value is None else str(value)
