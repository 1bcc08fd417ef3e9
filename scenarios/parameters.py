"""Decides what happens to a plug-in's other parameters when one of its settings is changed.

A *plug-in* is a class that is picked by name, such as a protocol. Its *table* is the dictionary
with that name and the parameters, as in `{"name": "two-phase", "delta": 0.1}`.

A change may pick another class, which does not take all the parameters of the old one. Or it may
set one parameter that makes another one pointless. The rules come from the fields and the
`Declarations` of the class. No rule assumes a meaning from a parameter's name.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..protocols.core.declarations import declarations_of, declared_parameters
from ..protocols.core.errors import InputError, quote
from ..protocols.core.numbers import comparable
from ..protocols.core.registry import Plugin, find, is_built_in, lookup, name_and_parameters
from ..protocols.core.remarks import remark
from ..protocols.core.settings import NONE
from . import toml
from .valuations.population import Population


def name_of(name_or_class: object) -> Any:
    """Return a plug-in's name, where a user may write either the name or the class."""
    return getattr(name_or_class, "name", name_or_class)


class PluginSetting(NamedTuple):
    """A setting that picks a plug-in, such as a scenario's `protocol`.

    Attributes:
        family: The sort of plug-in, such as "protocol" or "network".
        naming_key: The key in the setting's table that holds the plug-in's name.
        default_name: The name that is meant if the table lacks that key.
    """

    family: str
    naming_key: str
    default_name: str

    def as_table(self, value: object) -> dict[str, Any]:
        """Return the name and parameters that a value of this setting states, but no defaults."""
        if value is None:
            return {}
        if isinstance(value, Population):
            return {key: getattr(value, key) for key in value.model_fields_set}
        if self.naming_key != "name":  # a population cannot be given as just a name or a class
            return dict(value) if isinstance(value, Mapping) else {}
        table = name_and_parameters(value, self.default_name)
        if isinstance(value, Plugin):
            stated = {"name", *value.model_fields_set}
            return {key: table[key] for key in table if key in stated}
        return table

    def class_of(self, value: object) -> type[Plugin] | None:
        """Find the class that a value of this setting picks, or `None` if that is unknown."""
        if value is None:
            return None
        picked = self.as_table(value).get(self.naming_key, self.default_name)
        return find(self.family, str(name_of(picked)))


# Every setting that picks a plug-in, by its key in a scenario.
PLUGIN_SETTINGS = {
    "protocol": PluginSetting("protocol", "name", "two-phase"),
    "behaviour": PluginSetting("behaviour", "name", "truthful"),
    "model": PluginSetting("network", "name", "gilbert-elliott"),
    "population": PluginSetting("population", "kind", "steps"),
}


def kept_for_another_class(
    setting: PluginSetting, table: dict[str, Any], name: object
) -> dict[str, Any]:
    """Keep the parameters of a table that still apply once it picks the class of this name."""
    new_class = lookup(setting.family, name_of(name))
    old_class = setting.class_of(table)
    if new_class is old_class:
        return table
    not_inherited = [
        *declarations_of(old_class).not_inherited,
        *declarations_of(new_class).not_inherited,
    ]
    kept = {}
    for key, value in table.items():
        if key in new_class.model_fields and key not in not_inherited:
            kept[key] = value
    return kept


def remark_on_inherited(
    setting: PluginSetting, before: object, after: object, set_together: Collection[str]
) -> None:
    """Warn of each parameter that the new class inherits, but may understand differently.

    `before` and `after` are the old and the new value of the setting. The parameters that the user
    has `set_together` with the new name are meant for the new class, and need no remark.
    """
    old_class = setting.class_of(before)
    new_class = setting.class_of(after)
    if old_class is None or new_class is None:
        return
    for key, value in setting.as_table(after).items():
        is_inherited = key != setting.naming_key and key not in set_together
        if is_inherited and not _mean_the_same(old_class, new_class, key):
            remark(
                f"{new_class.name} takes {key} = {_shown(value)}, which the scenario gives to "
                f"{old_class.name}. If it means something else there, set {key} too."
            )


def _mean_the_same(first: type[Plugin], second: type[Plugin], parameter: str) -> bool:
    """Tell whether we may assume that two classes give one meaning to a parameter's name."""
    for ancestor in first.__mro__:
        is_shared = issubclass(second, ancestor)
        if is_shared and parameter in getattr(ancestor, "model_fields", {}):
            return True
    if is_built_in(first) and is_built_in(second):
        return True
    first_declares_it = parameter in declared_parameters(declarations_of(first))
    second_declares_it = parameter in declared_parameters(declarations_of(second))
    if first_declares_it or second_declares_it:
        return first_declares_it and second_declares_it
    return not is_built_in(first) and not is_built_in(second)  # the user named both parameters


def _shown(value: object) -> str:
    try:
        return toml.literal(value)
    except InputError:  # no file could hold it
        return quote(value)


def kept_beside(
    setting: PluginSetting,
    table: dict[str, Any],
    key: str,
    value: object,
    set_together: Collection[str],
) -> dict[str, Any]:
    """Keep the parameters of a table that still apply once `key` has this new value.

    The parameters in `set_together`, which the user sets along with `key`, always stay. If they
    contradict each other, the scenario refuses them.
    """
    declarations = declarations_of(setting.class_of(table))
    outdated: list[str] = []
    is_cleared = value is None or (isinstance(value, str) and value == NONE)
    if key in declarations.alternatives and not is_cleared:
        outdated += declarations.alternatives
    for parameter, (depends_on, needed_value) in declarations.applies_only_if.items():
        if key == depends_on and comparable(value) != comparable(needed_value):
            outdated.append(parameter)
    return {name: table[name] for name in table if name in set_together or name not in outdated}


def querying_column(protocol: Plugin) -> str | None:
    """Return a protocol's parameter `querying` as text for a row of results, if it has one."""
    if "querying" not in type(protocol).model_fields:
        return None
    value = name_and_parameters(protocol, "").get("querying")
    return None if value is None else str(value)
