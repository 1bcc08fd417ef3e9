"""The registry knows every plug-in, which is a class that a scenario picks by its name.

Plug-ins come in *families*: protocols, behaviours, network models, populations and measures. Each
family has its own names. A class is registered as it is defined, and it may come from three places:
cakesim itself, an installed package, or the user's own code. `register` says who gets a name that
several of them want.

The plug-ins of installed packages are loaded one family at a time, when they are first needed.
"""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, ClassVar
from weakref import WeakSet

from pydantic import ConfigDict

from .declarations import Declarations, check_declarations
from .errors import InputError, quote, suggest
from .remarks import remark
from .settings import Settings

PLUGIN_FILE_PREFIX = "_cakesim_plugin_"  # starts the module name of a file that --plugin loads

# No other class may take these names from the built-in ones. The set must not grow: a built-in name
# that is added later gives way to a user's class, which may have had the name first.
_RESERVED = {
    # Protocols
    "two-phase",
    "discretized",
    "pivoting",
    "cut-and-choose",
    "even-paz",
    "one-third",
    "interval-growing",
    "last-diminisher",
    # Behaviours
    "truthful",
    "noisy",
    "rounded",
    "crashing",
    # Populations
    "steps",
    "blocks",
    "peaks",
    "copies",
}

# The state of the whole process.
_classes: dict[str, dict[str, type["Plugin"]]] = {}  # by family, and then by name
_built_in_classes: list[type["Plugin"]] = []  # also those that a user's class hides
_from_packages: WeakSet[type["Plugin"]] = WeakSet()  # the classes that entry points brought

# The state of one thread.
_pinned: ContextVar[tuple[type["Plugin"], ...]] = ContextVar("pinned", default=())
_is_loading_packages = ContextVar("is_loading_packages", default=False)


class Plugin(Settings):
    """A plug-in is a class with parameters that a scenario picks by its `name`.

    Defining a subclass with a `name` of its own makes it known under that name. Installed packages
    add theirs through the entry point group `cakesim.<family>s`.
    """

    # An attribute that holds `Declarations` is no parameter, whatever its name.
    model_config = ConfigDict(ignored_types=(Declarations,))

    name: ClassVar[str] = ""
    _family: ClassVar[str]  # the base class of each family sets it
    _named_by: ClassVar[str] = "name"  # the key that picks the class in a table of settings

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Check and register a new subclass. Pydantic calls this once the fields are known."""
        check_declarations(cls, getattr(cls, "_family", "plug-in"))
        if vars(cls).get("name"):  # an inherited name does not count
            register(cls)

    def __setattr__(self, key: str, value: Any) -> None:
        """Refuse to set a public attribute, in words that say where state can be kept."""
        if not key.startswith("_"):
            raise AttributeError(
                f"self.{key} cannot be set, as parameters are fixed; keep a protocol's state in "
                "local variables, and a behaviour's in attributes declared like _asked: int = 0"
            )
        super().__setattr__(key, value)


def is_built_in(cls: type) -> bool:
    """Tell whether a class is part of cakesim."""
    return cls.__module__.startswith("cakesim.")


def has_reserved_name(cls: type[Plugin] | None) -> bool:
    """Tell whether this is a built-in class whose name no other class may take."""
    return cls is not None and is_built_in(cls) and cls.name in _RESERVED


def family_of(cls: type[Plugin]) -> str:
    """Give the family of a plug-in, such as "protocol" or "behaviour"."""
    return cls._family


def summary_of(cls: type[Plugin]) -> str:
    """Give the first line of a class's docstring. A class with none does not get its parent's."""
    if not cls.__doc__:
        return ""
    first_line, _, _ = inspect.cleandoc(cls.__doc__).partition("\n")
    return first_line


def naming_key(cls: type[Plugin]) -> str:
    """Give the key that holds the class's name in a table of settings, which is mostly "name"."""
    return cls._named_by


class _Right(IntEnum):
    """Of two classes that want one name, the one with the higher right gets it."""

    BUILT_IN = 0
    PACKAGE = 1
    USER = 2


def register(cls: type[Plugin]) -> None:
    """Make a class known by its name, unless one with a better right has that name.

    Only the reserved names are ours for good. Otherwise a class of the user's own comes first,
    then one of an installed package, and then ours, in whatever order they are loaded.
    Among equals the later one wins, as a notebook's redefinition should.

    Raises:
        InputError: If the name is reserved for another class.
    """
    family = family_of(cls)
    by_name = _classes.setdefault(family, {})
    if is_built_in(cls):
        _built_in_classes.append(cls)
    elif _is_loading_packages.get():
        _from_packages.add(cls)

    holder = by_name.get(cls.name)
    if holder is None or holder is cls:
        by_name[cls.name] = cls
    elif has_reserved_name(holder):
        raise InputError(f"{cls.name!r} is a built-in {family}; choose another name")
    elif _right_to_name(holder) > _right_to_name(cls):
        _remark_on_hiding(winner=holder, loser=cls)
    else:
        _remark_on_hiding(winner=cls, loser=holder)
        by_name[cls.name] = cls


def _right_to_name(cls: type[Plugin]) -> _Right:
    if is_built_in(cls):
        return _Right.BUILT_IN
    if cls in _from_packages:
        return _Right.PACKAGE
    return _Right.USER


def _remark_on_hiding(winner: type[Plugin], loser: type[Plugin]) -> None:
    """Tell the user that one class hides another, unless a module has only redefined its class."""
    subject = f"Your {family_of(winner)} {winner.name!r}"
    if is_built_in(loser) and not is_built_in(winner):
        remark(f"{subject} hides the built-in one of that name.")
    elif loser.__module__ != winner.__module__:
        module = loser.__module__.removeprefix(PLUGIN_FILE_PREFIX)
        remark(f"{subject} hides the one in {module}.")


@cache
def _load_entry_points(family: str) -> None:
    """Import the plug-ins of one family from the installed packages. The cache makes it once."""
    token = _is_loading_packages.set(True)
    try:
        for entry in entry_points(group=f"cakesim.{family}s"):
            _load_entry_point(entry, family)
    finally:
        _is_loading_packages.reset(token)


def _load_entry_point(entry: EntryPoint, family: str) -> None:
    """Import one entry point, and tell the user if it fails or leaves its name to a built-in."""
    try:
        entry.load()
    except Exception as error:  # Somebody else's broken package must not stop ours.
        remark(f"The {family} {entry.value} could not be loaded, and is skipped: {error!r}")
        return
    holder = _classes.get(family, {}).get(entry.name)
    if holder is not None and is_built_in(holder):
        remark(
            f"{entry.name!r} still means the built-in {family}. A class goes by its own `name`, "
            f"and the entry point {entry.value} defines none with that name."
        )


def known(family: str) -> dict[str, type[Plugin]]:
    """Give every class of a family by its name, in the order in which the names were registered."""
    if not _is_loading_packages.get():  # a package may use a name while it is being imported
        _load_entry_points(family)
    return _known_so_far(family)


def _known_so_far(family: str) -> dict[str, type[Plugin]]:
    """Give a family's classes by name, without loading any package. Pinned classes prevail."""
    by_name = dict(_classes.get(family, {}))
    for cls in _pinned.get():
        if family_of(cls) == family:
            by_name[cls.name] = cls
    return by_name


def built_in_classes() -> list[type[Plugin]]:
    """List cakesim's classes of every family, even where a user's class has taken the name."""
    return list(_built_in_classes)


def users_classes() -> list[type[Plugin]]:
    """List the classes of every family that are not built in, those of installed packages too."""
    classes = []
    for family in list(_classes):  # a copy, since loading a package may add a family
        for cls in known(family).values():
            if not is_built_in(cls):
                classes.append(cls)
    return classes


@contextmanager
def pinning(classes: Iterable[type[Plugin]]) -> Iterator[None]:
    """Make the names of these classes mean them, within the block and in this thread only.

    That holds whatever else is registered under the names. So a study runs with the very classes
    that it was given.
    """
    token = _pinned.set((*_pinned.get(), *classes))
    try:
        yield
    finally:
        _pinned.reset(token)


def find(family: str, name: object) -> type[Plugin] | None:
    """Find the class that a name means, or give `None` if the name is unknown."""
    cls = _known_so_far(family).get(str(name))
    if has_reserved_name(cls):  # no package can take this name, so none need be loaded
        return cls
    return known(family).get(str(name))


def lookup(family: str, name: object) -> type[Plugin]:
    """Find the class that a name means, and raise `InputError` if the name is unknown."""
    cls = find(family, name)
    if cls is None:
        remedy = suggest(str(name), known(family))
        raise InputError(f"unknown {family} {quote(name)}; {remedy} (--plugin FILE adds your own)")
    return cls


def name_and_parameters(value: object, default: str) -> dict[str, Any]:
    """Write any choice of a plug-in as the table `{"name": ..., **parameters}`.

    The choice is a name, a table, an instance or a class. A table with no name gets the `default`.

    Raises:
        InputError: If the value is none of these.
    """
    if isinstance(value, Plugin):
        return {"name": value.name, **_parameters_of(value)}
    if isinstance(value, str):
        return {"name": value}
    if isinstance(value, Mapping):
        return {"name": default, **value}
    if isinstance(value, type) and issubclass(value, Plugin):
        return {"name": value.name}
    raise InputError(f"{quote(value)} should be a name, or a table with a name and parameters")


def _parameters_of(plugin: Plugin) -> dict[str, Any]:
    """Give a plug-in's parameters as plain data, without those left at a default of `None`."""
    fields = type(plugin).model_fields
    parameters = {}
    for key, value in plugin.model_dump().items():
        is_left_at_none = value is None and key in fields and fields[key].default is None
        if not is_left_at_none:
            parameters[key] = value
    return parameters
