"""Changing settings by their dotted keys, as flags and sweeps do."""

from collections.abc import Mapping
from typing import Any

from ..protocols.core.errors import InputError, quote, suggest
from ..protocols.core.settings import NONE, Settings
from .limits import check_key
from .own_classes import check_loaded
from .parameters import CHOICES, kept_beside, kept_for_another_class, remark_on_inherited
from .plugins import own_classes_in
from .script import TRIGGERS
from .text import fold
from .valuations.markers import table_parameter
from .valuations.shapes import Shape

_OWN_KEYS = {*Shape.model_fields, "name", "count"}  # which no amendment can set
# Where a bare key belongs, for those who leave out the table's name.
_HOMES = {
    "protocol": ("delta", "epsilon", "ratio", "querying"),
    "mediator": ("on_silence", "on_change"),
    "precision": ("slots", "units", "bits"),
    "network": ("latency", "bandwidth", "thinking", "loss", "duplication", "timeout", "retries"),
    "population": ("n", "kind", "types", "cells", "zeros"),
}


def home_of(key: str) -> str | None:
    return next((home for home, keys in _HOMES.items() if key in keys), None)


def revalued_agent(key: str) -> str:
    """The agent, by name or number, whose valuation, name or count this key sets; else nothing."""
    parts = key.split(".")
    return parts[1] if parts[0] == "agents" and parts[2:3] and parts[2] in _OWN_KEYS else ""


def apply_changes(settings: Settings, changes: Mapping[str, Any]) -> Any:
    """The settings as data, with the changes made. What they don't touch stays validated."""
    values: Any = settings
    for key in changes:
        check_key(key)
    given = {
        key
        for key, value in changes.items()
        if key.startswith("precision.") and value not in (None, NONE)
    }
    if "precision.bits" in given and given & {"precision.slots", "precision.units"}:
        raise InputError("precision: bits sets both slots and units; give either it, or them")
    # A new protocol or kind comes first, since it decides which other keys survive.
    for key in sorted(
        changes, key=lambda key: (key.count("."), not key.endswith((".name", ".kind", ".steps")))
    ):
        if home := home_of(key):
            raise InputError(f"unknown key {key!r}; did you mean '{home}.{key}'?")
        values = _changed(values, key.split("."), changes[key], "", _siblings(key, changes))
    return values


def _siblings(key: str, changes: Mapping[str, Any]) -> set[str]:
    """The last parts of the changed keys that lie in the same table as this one."""
    table = key.rpartition(".")[0]
    if table.rpartition(".")[2] not in CHOICES:  # only a plug-in's parameters affect one another
        return set()
    return {other.rpartition(".")[2] for other in changes if other.rpartition(".")[0] == table}


def _changed(node: Any, path: list[str], value: object, parent: str, siblings: set[str]) -> Any:
    """A copy of `node`, which is found under the key `parent`, with a value set at this path."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(node, list | tuple):
        items = list(node)
        index = _index(items, key, parent)
        items[index] = _changed(items[index], rest, value, parent, siblings)
        return items
    if parent in CHOICES:
        return _changed_plugin(node, path, value, parent, siblings)
    table = _opened(node)
    if parent == "script" and key in TRIGGERS:
        table = {k: v for k, v in table.items() if k not in TRIGGERS}
    elif parent in ("agents", "script") and key in Shape.KINDS and key not in table:
        table = {k: v for k, v in table.items() if k not in (*Shape.KINDS, "breakpoints")}
    elif (parent, key) == ("precision", "bits") and value not in (None, NONE):
        table = {}
    elif parent == "precision" and isinstance(bits := table.get("bits"), int) and key != "bits":
        table = dict.fromkeys(("slots", "units"), 2 ** min(bits, 512) - 1)
    # Inside a plug-in's parameter the whole path is the parent, so that no rule above applies.
    place = f"{parent}.{key}" if "." in parent else key
    return table | {key: _changed(_child(node, table, key), rest, value, place, siblings)}


def _changed_plugin(
    node: Any, path: list[str], value: object, parent: str, siblings: set[str]
) -> dict[str, Any]:
    """The same for a setting that picks a plug-in, whose class says what else must change."""
    choice, key, rest = CHOICES[parent], path[0], path[1:]
    table = choice.as_table(node)
    if path == [choice.naming_key]:
        renamed = kept_for_another_class(choice, table, value)
        renamed = renamed | {key: getattr(value, "name", value)}
        remark_on_inherited(choice, node, renamed, siblings)
        return renamed
    check_loaded(own_classes_in(node))  # the table that we return has only the class's name
    if not rest:
        return kept_beside(choice, table, key, value, siblings) | {key: value}
    child = _child(node, table, key)
    if rest == ["column"] and key == table_parameter(choice.class_of(table)):
        child = {name: own for name, own in _opened(child).items() if name != "columns"}
    return table | {key: _changed(child, rest, value, f"{parent}.{key}", siblings)}


def _child(node: object, table: dict[str, Any], key: str) -> Any:
    """What a key holds: the stated value, or else its default."""
    if key in table or not isinstance(node, Settings):
        return table.get(key)
    return getattr(node, key, None)


def _opened(node: object) -> dict[str, Any]:
    if isinstance(node, Settings):
        return {name: getattr(node, name) for name in node.model_fields_set}
    return dict(node) if isinstance(node, Mapping) else {}


def _index(items: list[Any], key: str, parent: str) -> int:
    names = [_opened(item).get("name") or "" for item in items]
    for index, name in enumerate(names):
        if fold(name) == fold(key):
            return index
    if key.isdecimal():
        if not items:
            raise InputError(f"{parent} has no entries" + "; give a name" * (parent == "agents"))
        if not 1 <= int(key) <= len(items):
            raise InputError(
                f"{parent} has no entry {key}; they are counted from 1 to {len(items)}"
            )
        return int(key) - 1
    if parent != "agents":
        raise InputError(f"{parent} has no entry {quote(key)}; {suggest(key, names)}")
    items.append({"name": key})  # amends an agent of the table or the population
    return len(items) - 1
