"""Changes settings by their dotted keys, such as `agents.North.network.loss`, for flags and sweeps.

The settings are a tree of lists and *tables* (TOML's word for dictionaries), and a dotted key is a
path in that tree. Each table or list on the path is copied as plain data. The rest is shared, and
so need not be validated again.

A new value may also remove other keys from its table. For example, `blocks` and `steps` are two
ways to state a valuation, so an agent's new `blocks` replace its `steps`. `parameters.py` has such
rules for the parameters of a *plug-in*: a class that is picked by name, such as a protocol.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from ..protocols.core.errors import InputError, quote, suggest
from ..protocols.core.settings import NONE, Settings
from .limits import check_key
from .own_classes import check_loaded
from .parameters import (
    PLUGIN_SETTINGS,
    kept_beside,
    kept_for_another_class,
    name_of,
    remark_on_inherited,
)
from .plugins import own_classes_in
from .precision import MOST_BITS
from .script import TRIGGERS
from .text import fold
from .valuations.markers import table_parameter
from .valuations.shapes import Shape

# An *amendment* is an item of `agents` that has no valuation, and adds settings to the agent that
# it names. It cannot set these keys. To change them, the agent needs an item with its valuation.
_NOT_AMENDABLE = {*Shape.model_fields, "name", "count"}

# For each table, the keys that users often write without it: `loss` for `network.loss`.
_KEYS_BY_HOME = {
    "protocol": ("delta", "epsilon", "ratio", "querying"),
    "mediator": ("on_silence", "on_change"),
    "precision": ("slots", "units", "bits"),
    "network": ("latency", "bandwidth", "thinking", "loss", "duplication", "timeout", "retries"),
    "population": ("n", "kind", "types", "cells", "zeros"),
}


def home_of(key: str) -> str | None:
    """Name the table in which a bare key belongs, such as `network` for `loss`, if it has one."""
    for home, keys in _KEYS_BY_HOME.items():
        if key in keys:
            return home
    return None


def keys_of_agent(description: Any) -> Mapping[str, Any]:
    """Read what is given under an agent's name, which is either its keys or only its weights."""
    if isinstance(description, Mapping):
        return description
    return {"steps": description}


def with_agents_spelt_out(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Turn each change such as `agents.North` into changes to the keys of that agent.

    The value has the same forms as in `Scenario(agents={"North": ...})`. If it replaced the agent's
    whole entry, the agent would lose its name. An entry that states a name does replace it, and so
    does an entry that is set by its number.

    >>> with_agents_spelt_out({"agents.North": [3, 6], "agents.South": {"count": 2}})
    {'agents.North.steps': [3, 6], 'agents.South.count': 2}
    """
    spelt_out: dict[str, Any] = {}
    for key, value in changes.items():
        match key.split("."):
            case ["agents", agent] if not agent.isdecimal() and _lacks_a_name(value):
                for key_of_agent, part in keys_of_agent(value).items():
                    spelt_out.setdefault(f"{key}.{key_of_agent}", part)  # a longer key wins
            case _:
                spelt_out[key] = value
    return spelt_out


def _lacks_a_name(entry: object) -> bool:
    """Whether this describes an agent, by its weights or by some keys, and does not name it."""
    if isinstance(entry, Mapping):
        return len(entry) > 0 and "name" not in entry
    return not isinstance(entry, Settings)


def revalued_agent(key: str) -> str:
    """Return the agent, by name or number, whose valuation, name or count a dotted key sets.

    For any other key the result is the empty text.
    """
    match key.split("."):
        case ["agents", agent, key_of_agent, *_] if key_of_agent in _NOT_AMENDABLE:
            return agent
        case _:
            return ""


def apply_changes(settings: Settings, changes: Mapping[str, Any]) -> Any:
    """Return the settings as data with these changes made. The caller must then validate them."""
    for key in changes:
        check_key(key)
    _check_precision_is_set_in_one_way(changes)
    values: Any = settings
    for key in sorted(changes, key=_order_of_change):
        home = home_of(key)
        if home:
            raise InputError(f"unknown key {key!r}; did you mean '{home}.{key}'?")
        set_together = _parameters_set_together(key, changes)
        values = _changed(values, key.split("."), changes[key], "", set_together)
    return values


def _check_precision_is_set_in_one_way(changes: Mapping[str, Any]) -> None:
    """Refuse `bits` together with `slots` or `units`: one change would silently undo the other."""
    stated = []
    for key, value in changes.items():
        if key.startswith("precision.") and not _is_none(value):
            stated.append(key.removeprefix("precision."))
    if "bits" in stated and ("slots" in stated or "units" in stated):
        raise InputError("precision: bits sets both slots and units; give either it, or them")


def _is_none(value: object) -> bool:
    return value is None or (isinstance(value, str) and value == NONE)


def _order_of_change(key: str) -> tuple[int, int]:
    """Return the sort key that puts the changes in the order in which they are made.

    A whole table is set before the keys inside it. At one depth, a new name, kind or steps comes
    first, since it decides which other keys survive.
    """
    depth = key.count(".")
    decides_the_others = key.endswith((".name", ".kind", ".steps"))
    return depth, 0 if decides_the_others else 1


def _parameters_set_together(key: str, changes: Mapping[str, Any]) -> set[str]:
    """Name all parameters that the changes set in the plug-in to which this key belongs, if any."""
    path_of_table, _, _ = key.rpartition(".")
    _, _, name_of_table = path_of_table.rpartition(".")
    if name_of_table not in PLUGIN_SETTINGS:  # only a plug-in's parameters affect one another
        return set()
    parameters = set()
    for other_key in changes:
        other_path, _, parameter = other_key.rpartition(".")
        if other_path == path_of_table:
            parameters.add(parameter)
    return parameters


def _changed(node: Any, path: list[str], value: object, parent: str, set_together: set[str]) -> Any:
    """Copy a node of the settings, with a value set at a path below it.

    `parent` is the key under which the node is found, and decides which rules apply. For an item
    of a list it is the key of the list. `set_together` comes from `_parameters_set_together`.
    """
    if not path:
        return value
    key, *rest = path
    if isinstance(node, list | tuple):
        items = list(node)
        index = _find_or_add(items, key, parent)
        items[index] = _changed(items[index], rest, value, parent, set_together)
        return items
    if parent in PLUGIN_SETTINGS:
        return _changed_plugin(node, path, value, parent, set_together)
    table = _kept_in_table(_stated_keys(node), parent, key, value)
    # Inside a plug-in's parameter, `parent` is a dotted path such as "protocol.options.agents". No
    # rule matches such a path, so a user's key named `agents` is not mistaken for the scenario's.
    is_in_a_parameter = "." in parent
    parent_of_child = f"{parent}.{key}" if is_in_a_parameter else key
    child = _changed(_child(node, table, key), rest, value, parent_of_child, set_together)
    return {**table, key: child}


def _kept_in_table(table: dict[str, Any], parent: str, key: str, value: object) -> dict[str, Any]:
    """Keep what still applies in a table that is no plug-in, once `key` has a new value."""
    if parent == "script" and key in TRIGGERS:  # an event has only one of `at`, `round` and `phase`
        return _without(table, TRIGGERS)
    if parent in ("agents", "script") and key in Shape.KINDS and key not in table:
        return _without(table, [*Shape.KINDS, "breakpoints"])  # another kind of valuation
    if parent == "precision":
        return _kept_in_precision(table, key, value)
    return table


def _kept_in_precision(table: dict[str, Any], key: str, value: object) -> dict[str, Any]:
    """Keep what still applies in the table `precision`, where `bits` stands for slots and units.

    A new `bits` replaces both. Setting `slots` where `bits` was 8 keeps `units = 255`, and setting
    `units` keeps `slots = 255`.
    """
    if key == "bits":
        return table if _is_none(value) else {}
    bits = table.get("bits")
    if isinstance(bits, int):
        largest_number = 2 ** min(bits, MOST_BITS) - 1  # `bits` may not be validated yet
        return {"slots": largest_number, "units": largest_number}
    return table


def _changed_plugin(
    node: Any, path: list[str], value: object, parent: str, set_together: set[str]
) -> dict[str, Any]:
    """Copy a plug-in's table with a value set in it. Its class says what else must change."""
    setting = PLUGIN_SETTINGS[parent]
    table = setting.as_table(node)
    key, *rest = path
    picks_a_class = path == [setting.naming_key]
    if picks_a_class:
        new_table = {**kept_for_another_class(setting, table, value), key: name_of(value)}
        remark_on_inherited(setting, node, new_table, set_together)
        return new_table
    # The result has only the class's name, which must not come to mean a built-in class instead.
    check_loaded(own_classes_in(node))
    if not rest:
        return {**kept_beside(setting, table, key, value, set_together), key: value}
    child = _child(node, table, key)
    if rest == ["column"] and key == table_parameter(setting.class_of(table)):
        child = _without(_stated_keys(child), ["columns"])  # two spellings of one option
    return {**table, key: _changed(child, rest, value, f"{parent}.{key}", set_together)}


def _without(table: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    dropped = set(keys)
    return {key: value for key, value in table.items() if key not in dropped}


def _child(node: object, table: dict[str, Any], key: str) -> Any:
    """Return a key's value in the table of stated keys, or else the node's default."""
    if key in table:
        return table[key]
    if isinstance(node, Settings):
        return getattr(node, key, None)
    return None


def _stated_keys(node: object) -> dict[str, Any]:
    """Return the keys that a node states as a new dictionary. A node that is no table has none."""
    if isinstance(node, Settings):
        return {key: getattr(node, key) for key in node.model_fields_set}
    if isinstance(node, Mapping):
        return dict(node)
    return {}


def _find_or_add(items: list[Any], key: str, parent: str) -> int:
    """Return the index of the item that a key means: by its name, or else by its number from 1.

    For an unknown name among the agents, an entry with that name is added to `items`.
    """
    names = [_stated_keys(item).get("name") or "" for item in items]
    for index, name in enumerate(names):
        if fold(name) == fold(key):
            return index
    if key.isdecimal():
        if not items:
            problem = f"{parent} has no entries"
            if parent == "agents":
                problem += "; give a name"
            raise InputError(problem)
        if not 1 <= int(key) <= len(items):
            raise InputError(
                f"{parent} has no entry {key}; they are counted from 1 to {len(items)}"
            )
        return int(key) - 1
    if parent != "agents":
        raise InputError(f"{parent} has no entry {quote(key)}; {suggest(key, names)}")
    # The new item is an amendment, or a new agent if the changes also give it a valuation.
    items.append({"name": key})
    return len(items) - 1
