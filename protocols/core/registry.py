"""Plug-ins: classes that a scenario picks by name, such as protocols and behaviours."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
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

_classes: dict[str, dict[str, type["Plugin"]]] = {}
_built_in_classes: list[type["Plugin"]] = []  # also those that a user's class hides
# Later built-in names give way to a user's class, which may have had the name first.
_RESERVED = {"two-phase", "discretized", "pivoting", "cut-and-choose", "even-paz", "one-third"}
_RESERVED |= {"interval-growing", "last-diminisher", "truthful", "noisy", "rounded", "crashing"}
_RESERVED |= {"steps", "blocks", "peaks", "copies"}
_pinned: ContextVar[tuple[type["Plugin"], ...]] = ContextVar("pinned", default=())
_is_loading_packages = ContextVar("is_loading_packages", default=False)
_from_packages: WeakSet[type["Plugin"]] = WeakSet()  # the classes that entry points brought


class Plugin(Settings):
    """Defining a subclass with a `name` makes it known under that name.

    Installed packages add theirs through the entry point group `cakesim.<family>s`.
    """

    # An attribute that holds `Declarations` is no parameter, whatever its name.
    model_config = ConfigDict(ignored_types=(Declarations,))

    name: ClassVar[str] = ""
    _family: ClassVar[str]
    _named_by: ClassVar[str] = "name"  # the key that picks it in a table of settings

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        check_declarations(cls, getattr(cls, "_family", "plug-in"))
        if vars(cls).get("name"):
            register(cls)

    def __setattr__(self, key: str, value: Any) -> None:
        if not key.startswith("_"):
            raise AttributeError(
                f"self.{key} cannot be set, as parameters are fixed; keep a protocol's state in "
                "local variables, and a behaviour's in attributes declared like _asked: int = 0"
            )
        super().__setattr__(key, value)


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("cakesim.")


def is_reserved(kind: type[Plugin] | None) -> bool:
    return kind is not None and is_built_in(kind) and kind.name in _RESERVED


def family_of(kind: type[Plugin]) -> str:
    return kind._family  # noqa: SLF001


def summary_of(kind: type[Plugin]) -> str:
    return inspect.cleandoc(kind.__doc__ or "").partition("\n")[0]


def naming_key(kind: type[Plugin]) -> str:
    return kind._named_by  # noqa: SLF001


def register(kind: type[Plugin]) -> None:
    """Make a class known by its name, unless one with a better right has that name.

    Only the reserved names are ours for good. Otherwise a class of the user's own comes first,
    then one of an installed package, and then ours, in whatever order they are loaded.
    Among equals the later one wins, as a notebook's redefinition should.
    """
    family = family_of(kind)
    classes = _classes.setdefault(family, {})
    if is_built_in(kind):
        _built_in_classes.append(kind)
    elif _is_loading_packages.get():
        _from_packages.add(kind)
    rival = classes.get(kind.name, kind)
    if rival is not kind and is_reserved(rival):
        raise InputError(f"{kind.name!r} is a built-in {family}; choose another name")
    winner, loser = kind, rival
    if _right_to_name(rival) > _right_to_name(kind):
        winner, loser = rival, kind
    if is_built_in(loser) and not is_built_in(winner):
        remark(f"Your {family} {kind.name!r} hides the built-in one of that name.")
    elif loser.__module__ != winner.__module__:
        module = loser.__module__.removeprefix(PLUGIN_FILE_PREFIX)
        remark(f"Your {family} {kind.name!r} hides the one in {module}.")
    classes[kind.name] = winner


def _right_to_name(kind: type[Plugin]) -> int:
    if is_built_in(kind):
        return 0
    return 1 if kind in _from_packages else 2


@cache
def _load_entry_points(family: str) -> None:
    token = _is_loading_packages.set(True)
    try:
        for entry in entry_points(group=f"cakesim.{family}s"):
            _load_entry_point(entry, family)
    finally:
        _is_loading_packages.reset(token)


def _load_entry_point(entry: EntryPoint, family: str) -> None:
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
    """Every class of a family by name, the built-in ones first."""
    if not _is_loading_packages.get():  # a package may use a name while it is being imported
        _load_entry_points(family)
    return _loaded(family)


def _loaded(family: str) -> dict[str, type[Plugin]]:
    pinned = {kind.name: kind for kind in _pinned.get() if family_of(kind) == family}
    return _classes.get(family, {}) | pinned


def built_in_classes() -> list[type[Plugin]]:
    """Our own classes of every family, even where a user's class has taken the name."""
    return list(_built_in_classes)


def users_classes() -> list[type[Plugin]]:
    """The classes of every family that are not built in, those of installed packages too."""
    classes = (kind for family in list(_classes) for kind in known(family).values())
    return [kind for kind in classes if not is_built_in(kind)]


@contextmanager
def pinning(classes: Iterable[type[Plugin]]) -> Iterator[None]:
    """In this thread their names mean these classes, whatever else is defined under them."""
    token = _pinned.set((*_pinned.get(), *classes))
    try:
        yield
    finally:
        _pinned.reset(token)


def find(family: str, name: object) -> type[Plugin] | None:
    """The class that a name means, or `None` if it is unknown."""
    kind = _loaded(family).get(str(name))
    if is_reserved(kind):  # no package can take this name, so none need be loaded
        return kind
    return known(family).get(str(name))


def lookup(family: str, name: object) -> type[Plugin]:
    """The class that a name means. Raises `InputError` if it is unknown."""
    kind = find(family, name)
    if kind is None:
        remedy = suggest(str(name), known(family))
        raise InputError(f"unknown {family} {quote(name)}; {remedy} (--plugin FILE adds your own)")
    return kind


def described(value: object, default: str) -> dict[str, Any]:
    """A name, a table or an instance, as the table `{"name": ..., **parameters}`."""
    if isinstance(value, Plugin):
        unset = {key for key, field in type(value).model_fields.items() if field.default is None}
        own = {k: v for k, v in value.model_dump().items() if v is not None or k not in unset}
        return {"name": value.name, **own}
    if isinstance(value, str):
        return {"name": value}
    if isinstance(value, Mapping):
        return {"name": default, **value}
    if isinstance(value, type) and issubclass(value, Plugin):
        return {"name": value.name}
    raise InputError(f"{quote(value)} should be a name, or a table with a name and parameters")
