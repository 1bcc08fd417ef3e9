"""Changing settings by their dotted keys, as flags and sweeps do."""

from collections.abc import Mapping
from typing import Any

from ..protocols.core.errors import InputError, quote, suggest
from ..protocols.core.registry import Plugin, described, lookup
from ..protocols.core.settings import NONE, Settings
from .limits import check_key
from .script import TRIGGERS
from .text import fold
from .valuations.population import Population
from .valuations.shapes import Shape

_OWN_KEYS = {*Shape.model_fields, "name", "count"}  # which no amendment can set
_PLUGINS = {"protocol": "two-phase", "behaviour": "truthful", "model": "gilbert-elliott"}
_SAME_SETTING = {"delta": "ratio", "ratio": "delta"}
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
        values = _changed(values, key.split("."), changes[key], "")
    return values


def _changed(node: Any, path: list[str], value: object, parent: str) -> Any:
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(node, list | tuple):
        items = list(node)
        index = _index(items, key, parent)
        items[index] = _changed(items[index], rest, value, parent)
        return items
    table = _opened(node, parent)
    if (parent, key) == ("protocol", "name"):
        takes = lookup("protocol", value).model_fields
        if table.get("name") != value:  # one protocol's ε is not another's
            table = {k: v for k, v in table.items() if k in takes and k != "epsilon"}
    elif (parent, key) == ("population", "kind"):
        takes = lookup("population", getattr(value, "name", value)).model_fields
        if (table.get("kind") == "copies") != (value == "copies"):  # a hot spot is no block
            table.pop("width", None)
        table = {k: v for k, v in table.items() if k in takes}
    elif (parent, key) == ("population", "noise_kind") and value != "hot-spot":
        table.pop("width", None)
    elif (parent, key) == ("base", "column"):
        table.pop("columns", None)
    elif parent == "script" and key in TRIGGERS:
        table = {k: v for k, v in table.items() if k not in TRIGGERS}
    elif parent in ("agents", "script") and key in Shape.KINDS and key not in table:
        table = {k: v for k, v in table.items() if k not in (*Shape.KINDS, "breakpoints")}
    elif (parent, key) == ("precision", "bits") and value not in (None, NONE):
        table = {}
    elif parent == "precision" and isinstance(bits := table.get("bits"), int) and key != "bits":
        table = dict.fromkeys(("slots", "units"), 2 ** min(bits, 512) - 1)
    elif parent == "protocol":
        table.pop(_SAME_SETTING.get(key, ""), None)
    child = table.get(key, getattr(node, key, None) if isinstance(node, Settings) else None)
    return table | {key: _changed(child, rest, value, key)}


def _opened(node: object, key: str) -> dict[str, Any]:
    is_named = isinstance(node, Plugin) and not isinstance(node, Population)
    if is_named or (key in _PLUGINS and node is not None):
        return described(node, _PLUGINS.get(key, ""))
    if isinstance(node, Settings):
        return {name: getattr(node, name) for name in node.model_fields_set}
    return dict(node) if isinstance(node, Mapping) else {}


def _index(items: list[Any], key: str, parent: str) -> int:
    names = [_opened(item, parent).get("name") or "" for item in items]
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
