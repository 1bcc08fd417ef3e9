"""The registry knows every plug-in, which is a class that a scenario picks by its name.

Plug-ins come in *families*: protocols, behaviours (how agents answer), network models, populations
(randomly drawn agents) and measures. Each family has its own names. A class is registered when it
is defined. It may come from cakesim itself, an installed package, or the user's own code.
`register` decides which class gets a name that several classes have.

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

# No other class may take these names from the built-in ones. Do not add to this set: a user's
# class may already have the name of a new built-in class, and must keep working.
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
_from_packages: WeakSet[type["Plugin"]] = WeakSet()  # the classes of installed packages

# The state of one thread. For pinned classes, see `pinning`.
_pinned: ContextVar[tuple[type["Plugin"], ...]] = ContextVar("pinned", default=())
_is_loading_packages = ContextVar("is_loading_packages", default=False)


class Plugin(Settings):
    """A class that has parameters, and that a scenario picks by its `name`.

    Defining a subclass with a `name` of its own makes it known under that name. Installed packages
    add plug-ins through the entry point group `cakesim.<family>s`.
    """

    # An attribute that holds `Declarations` is not a parameter, whatever its name.
    model_config = ConfigDict(ignored_types=(Declarations,))

    name: ClassVar[str] = ""
    _family: ClassVar[str]  # the base class of each family sets it
    _named_by: ClassVar[str] = "name"  # the key that holds the class's name in a scenario

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Check and register a new subclass. Pydantic calls this once the fields are known."""
        check_declarations(cls, getattr(cls, "_family", "plug-in"))
        if vars(cls).get("name"):  # an inherited name does not count
            register(cls)

    def __setattr__(self, key: str, value: Any) -> None:
        """Refuse to set a public attribute, with a message that says where state can be kept."""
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
    """Return the family of a plug-in, such as "protocol" or "behaviour"."""
    return cls._family


def summary_of(cls: type[Plugin]) -> str:
    """Return the first line of a class's own docstring, or "" if it has none."""
    if not cls.__doc__:
        return ""
    first_line, _, _ = inspect.cleandoc(cls.__doc__).partition("\n")
    return first_line


def naming_key(cls: type[Plugin]) -> str:
    """Return the key that holds the class's name in a scenario: "name" for most families."""
    return cls._named_by


class _Priority(IntEnum):
    """If two classes have the same name, the class with the higher priority gets it."""

    BUILT_IN = 0
    PACKAGE = 1
    USER = 2


def register(cls: type[Plugin]) -> None:
    """Make a class known by its name, unless a class of higher priority has that name.

    A reserved name always means the built-in class. For other names the user's own class comes
    first, then an installed package's, and then the built-in one, in whatever order they are
    loaded. At equal priority the later class wins, so that a notebook can redefine a class.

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
    elif _priority_of(holder) > _priority_of(cls):
        _remark_on_hiding(winner=holder, loser=cls)
    else:
        _remark_on_hiding(winner=cls, loser=holder)
        by_name[cls.name] = cls


def _priority_of(cls: type[Plugin]) -> _Priority:
    if is_built_in(cls):
        return _Priority.BUILT_IN
    if cls in _from_packages:
        return _Priority.PACKAGE
    return _Priority.USER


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
    """Import the plug-ins of one family from the installed packages, on the first call only."""
    token = _is_loading_packages.set(True)
    try:
        for entry in entry_points(group=f"cakesim.{family}s"):
            _load_entry_point(entry, family)
    finally:
        _is_loading_packages.reset(token)


def _load_entry_point(entry: EntryPoint, family: str) -> None:
    """Import one entry point, and tell the user if it fails or its name still means a built-in."""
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
    """Return every class of a family by its name, in the order of registration."""
    if not _is_loading_packages.get():  # a package may use a name while it is being imported
        _load_entry_points(family)
    return _known_so_far(family)


def _known_so_far(family: str) -> dict[str, type[Plugin]]:
    """Return a family's classes by name, without loading any package. Pinned classes win."""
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
    """Pin these classes: within the block, in this thread, each one's name finds that class.

    Any other class that is registered under the same name is ignored. So a study (a series of runs)
    uses exactly the classes that it was given, even if one of them is redefined later.
    """
    token = _pinned.set((*_pinned.get(), *classes))
    try:
        yield
    finally:
        _pinned.reset(token)


def find(family: str, name: object) -> type[Plugin] | None:
    """Find the class that a name means, or return `None` if the name is unknown."""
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
    """Write any choice of a plug-in as the dictionary `{"name": ..., **parameters}`.

    The choice is a name, a dictionary, an instance or a class. A dictionary with no name gets the
    name `default`.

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
    """Return a plug-in's parameters as plain data, without those left at a default of `None`."""
    fields = type(plugin).model_fields
    parameters = {}
    for key, value in plugin.model_dump().items():
        is_left_at_none = value is None and key in fields and fields[key].default is None
        if not is_left_at_none:
            parameters[key] = value
    return parameters
