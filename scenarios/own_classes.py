"""Handles the TOML table `[own_classes]`, in which a saved file names the user's classes.

A user's class may have the same name as a built-in one. Without this table, the file would run the
built-in class, with no word of warning, whenever the user's code is not loaded.

The classes are *plug-ins*, which means that they are picked by name. The table lists their names by
*family*, such as protocol or measure.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from ..protocols.core.errors import InputError, quote, suggest
from ..protocols.core.registry import Plugin, built_in_classes, family_of, find, is_built_in

KEY = "own_classes"
_FAMILIES = ("protocol", "behaviour", "population", "network", "measure")

OwnClasses = dict[str, list[str]]  # the names in each family, as in {"protocol": ["mine"]}


def own_classes_of(plugins: Iterable[Plugin | type[Plugin]]) -> OwnClasses:
    """Make the table that lists these plug-ins of the user's."""
    names_by_family: dict[str, set[str]] = {}
    for plugin in plugins:
        cls = plugin if isinstance(plugin, type) else type(plugin)
        names_by_family.setdefault(family_of(cls), set()).add(plugin.name)
    return {family: sorted(names) for family, names in names_by_family.items()}


def merged(first: OwnClasses, second: OwnClasses) -> OwnClasses:
    """Return the union of two tables."""
    table = {}
    for family in [*first, *second]:
        names = {*first.get(family, ()), *second.get(family, ())}
        table[family] = sorted(names)
    return table


def added_to(values: Mapping[str, Any], table: OwnClasses) -> dict[str, Any]:
    """Add the table to the keys and values of a file, unless it is empty.

    A user's protocol may call any other protocol by name, with `delegate`. So if the table lists a
    protocol, it also gets each of the user's protocols that has the name of a built-in one.

    The table comes first, so that a line added at the end of the file does not fall into it.
    """
    if not table:
        return dict(values)
    if "protocol" in table:
        table = merged(table, {"protocol": _hidden_built_in_protocols()})
    return {KEY: dict(sorted(table.items())), **values}


def _hidden_built_in_protocols() -> list[str]:
    names = [cls.name for cls in built_in_classes() if family_of(cls) == "protocol"]
    return [name for name in names if _means_a_users_class("protocol", name)]


def not_loaded(table: OwnClasses) -> OwnClasses:
    """Return the part of a table whose names do not mean a class of the user's at present."""
    absent = {}
    for family, names in table.items():
        missing = [name for name in names if not _means_a_users_class(family, name)]
        if missing:
            absent[family] = missing
    return absent


def _means_a_users_class(family: str, name: str) -> bool:
    cls = find(family, name)
    return cls is not None and not is_built_in(cls)


def split_off(values: Mapping[str, Any]) -> tuple[OwnClasses, dict[str, Any]]:
    """Split a file into the table and its other keys. Raise `InputError` for a malformed table."""
    other_keys = dict(values)
    table = other_keys.pop(KEY, {})
    example = 'as in protocol = ["mine"]'
    if not isinstance(table, Mapping):
        raise InputError(f"{KEY} should be a table of names, {example}")
    for family, names in table.items():
        if family not in _FAMILIES:
            raise InputError(f"{KEY}: unknown key {quote(family)}; {suggest(family, _FAMILIES)}")
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError(f"{KEY}.{family} should be a list of names, {example}")
    return dict(table), other_keys


def split_off_and_check(
    values: Mapping[str, Any], context: Mapping[str, Any] | None
) -> tuple[OwnClasses, dict[str, Any]]:
    """Split the table off a scenario or a study, and call `check_loaded` on it.

    `context` is pydantic's validation context. If it says that the file is in the folder of a saved
    run or sweep, the call is skipped, because such a folder must open without the user's code.
    """
    table, other_keys = split_off(values)
    is_in_a_saved_folder = context is not None and context.get("saved")
    if not is_in_a_saved_folder:
        check_loaded(table)
    return table, other_keys


def is_taken_by_a_built_in(table: OwnClasses, family: str, name: str) -> bool:
    """Tell whether a name that meant a user's class means a built-in one at present."""
    if name not in table.get(family, ()):
        return False
    cls = find(family, name)
    return cls is not None and is_built_in(cls)


def check_loaded(table: OwnClasses) -> None:
    """Raise `InputError` if a built-in class would run in place of one that the table lists."""
    for family, names in table.items():
        for name in names:
            if is_taken_by_a_built_in(table, family, name):
                raise InputError(
                    f"this was saved with your own {family} {name!r}, which is not loaded; import "
                    "it, or pass --plugin FILE. For the built-in one, copy the saved .toml file "
                    f"and take the name out of its [{KEY}]"
                )
