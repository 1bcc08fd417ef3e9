"""The settings that pick a plug-in, and the search for the user's classes in settings.

A *plug-in* is a class that is picked by name. Its *family* here is protocol, behaviour (how an
agent answers), network model or population (randomly drawn agents). All are picked in the same way:
by a TOML table (a dictionary) with a name and parameters, or from Python by a class or an instance.

A saved run must open even if the user's class that made it is not loaded. The setting then holds a
*placeholder*, which keeps the name and the parameters, but refuses to run.
"""

from collections.abc import Iterator, Mapping
from numbers import Number
from typing import Annotated, Any, NoReturn

from pydantic import ConfigDict, PlainSerializer, PlainValidator, SerializationInfo, ValidationInfo

from ..agents.behaviours import Behaviour
from ..agents.links import NetworkModel
from ..protocols.core.declarations import check_alternatives
from ..protocols.core.errors import InputError, quote
from ..protocols.core.protocol import Protocol
from ..protocols.core.registry import (
    Plugin,
    family_of,
    find,
    has_reserved_name,
    is_built_in,
    known,
    lookup,
    name_and_parameters,
    naming_key,
    users_classes,
)
from ..protocols.core.settings import Settings
from . import own_classes
from .valuations.built_in_populations import Steps
from .valuations.population import Population

_KEYS_OF_PROSE = ("title", "story", "notes")  # a word in these never names a class


class _Placeholder(Plugin):
    """A substitute, in a saved run, for a user's class that is not loaded."""

    _name: str = ""

    def _refuse(self) -> NoReturn:
        """Raise the `InputError` that says why the class is missing, and how to load it."""
        title = f"the {self._family} {self.name!r}"
        if find(self._family, self.name) is None:
            raise InputError(f"{title} is not installed; import it, or pass --plugin FILE")
        own_classes.check_loaded(own_classes_in(self))
        raise InputError(
            f"{title} of this saved run is not the class that had its name when it was opened; "
            "load just the code that made the run, and then open it again"
        )

    def __getattribute__(self, key: str) -> Any:
        # A plug-in's `name` is a class attribute, but each placeholder instance needs its own.
        if key == "name":
            return self._name
        return super().__getattribute__(key)


# Each family has a placeholder, which takes any parameters. These classes have no docstrings,
# because the replay page would show a protocol's docstring as its rules.


class _ProtocolPlaceholder(_Placeholder, Protocol):
    model_config = ConfigDict(extra="allow")

    def divide(self, *_: object, **__: object) -> NoReturn:
        self._refuse()

    def check(self, n: int) -> NoReturn:
        self._refuse()


class _NetworkPlaceholder(_Placeholder, NetworkModel):
    model_config = ConfigDict(extra="allow")

    def delay(self, *_: object, **__: object) -> NoReturn:
        self._refuse()


class _BehaviourPlaceholder(_Placeholder, Behaviour):
    model_config = ConfigDict(extra="allow")

    def answer(self, *_: object, **__: object) -> NoReturn:
        self._refuse()


class _PopulationPlaceholder(_Placeholder, Population):
    model_config = ConfigDict(extra="allow")

    def draw(self, *_: object, **__: object) -> NoReturn:
        self._refuse()


def check_installed(*plugins: Plugin | None) -> None:
    """Raise `InputError` if one of these plug-ins is only a placeholder, and so cannot run."""
    for plugin in plugins:
        if isinstance(plugin, _Placeholder):
            plugin._refuse()  # noqa: SLF001


def _picking(
    base: type[Plugin], default_name: str, placeholder_class: type[_Placeholder]
) -> PlainValidator:
    """Make the validator of a setting that picks a subclass of `base`."""
    family = family_of(base)

    def pick(value: object, info: ValidationInfo) -> Plugin:
        if isinstance(value, type) and issubclass(value, base):
            value = value()
        if isinstance(value, base):
            if not value.name:
                raise InputError(f'{type(value).__name__} has no name; add name = "..." to it')
            check_alternatives(value)
            return value
        name, parameters = _name_and_parameters(value, naming_key(base), default_name)
        plugin = _built_if_loaded(family, name, parameters, info)
        if plugin is not None:
            return plugin
        placeholder = placeholder_class.model_validate(parameters)
        placeholder._name = name  # noqa: SLF001
        return placeholder

    return PlainValidator(pick)


def _name_and_parameters(value: object, key: str, default_name: str) -> tuple[str, dict[str, Any]]:
    """Split a setting into the class's name, which is found under `key`, and its parameters."""
    if key == "name":
        parameters = name_and_parameters(value, default_name)
        name = str(parameters.pop("name"))
        return name, parameters
    # Any other key, such as a population's `kind`, is itself a parameter, and so it stays.
    if not isinstance(value, Mapping):
        raise InputError(f"{quote(value)} should be a table of keys and values")
    name_or_class = value.get(key, default_name)
    name = str(getattr(name_or_class, "name", name_or_class))
    return name, {**value, key: name}


def _built_if_loaded(
    family: str, name: str, parameters: dict[str, Any], info: ValidationInfo
) -> Plugin | None:
    """Build the plug-in of this name. Return `None` if a saved run's class is gone or changed."""
    context = info.context or {}
    try:
        if own_classes.is_taken_by_a_built_in(context.get("own_classes", {}), family, name):
            return None
        cls = lookup(family, name)
        if cls.__abstractmethods__:
            raise InputError(f"{name!r} has no {min(cls.__abstractmethods__)} method; add it")
        plugin = cls.model_validate(parameters, context=info.context)
        check_alternatives(plugin)
    except ValueError:
        # A user's class may have gone, or changed, since the run was saved. But no user's class can
        # take a reserved name, so an error under such a name is a mistake in the file.
        if has_reserved_name(known(family).get(name)) or not context.get("saved"):
            raise
        return None
    return plugin


def population_table(
    population: Population, info: SerializationInfo | None = None
) -> dict[str, Any]:
    """Return the keys that a population states, except a `None` that is the key's default."""
    context = None if info is None else info.context
    table = population.model_dump(exclude_unset=True, context=context)
    for key, field in type(population).model_fields.items():
        if field.default is None and table.get(key) is None:
            table.pop(key, None)
    return table


_AS_TABLE = PlainSerializer(lambda plugin: name_and_parameters(plugin, ""))

ProtocolChoice = Annotated[
    Protocol, _picking(Protocol, "two-phase", _ProtocolPlaceholder), _AS_TABLE
]
BehaviourChoice = Annotated[
    Behaviour, _picking(Behaviour, "truthful", _BehaviourPlaceholder), _AS_TABLE
]
NetworkChoice = Annotated[
    NetworkModel, _picking(NetworkModel, "gilbert-elliott", _NetworkPlaceholder), _AS_TABLE
]
PopulationChoice = Annotated[
    Population,
    _picking(Population, Steps.name, _PopulationPlaceholder),
    # Pydantic passes `info` only to a function in which that argument has no default.
    PlainSerializer(lambda population, info: population_table(population, info)),
]


def own_classes_in(*values: object) -> own_classes.OwnClasses:
    """Name the user's classes in these settings, by family, whether they are loaded or not."""
    held: list[Plugin | type[Plugin]] = []
    for item in _texts_and_classes_in(values):
        if isinstance(item, str):
            continue
        if isinstance(item, _Placeholder) or (not is_built_in(item) and _has_a_name(item)):
            held.append(item)
    return own_classes.own_classes_of(held)


def classes_in(*values: object) -> list[type[Plugin]]:
    """List the user's classes that these settings hold, or whose names occur in them as strings.

    Raise `InputError` if a class in the settings has no name, or shares one within its family.
    """
    texts = set()
    classes: dict[tuple[str, str], type[Plugin]] = {}  # by family and name
    for item in _texts_and_classes_in(values):
        if isinstance(item, str):
            texts.add(item)
        elif isinstance(item, type) and not is_built_in(item):
            if not _has_a_name(item):
                raise InputError(f'{item.__name__} has no name of its own; add name = "..." to it')
            first_with_name = classes.setdefault((family_of(item), item.name), item)
            if first_with_name is not item:
                raise InputError(f"two different classes are named {item.name!r}; rename one")
    for cls in users_classes():
        if cls.name in texts:
            classes.setdefault((family_of(cls), cls.name), cls)
    return [classes[key] for key in sorted(classes)]


def _has_a_name(cls: type[Plugin]) -> bool:
    """Tell whether a class states a name, and does not only inherit that of its parent."""
    return bool(vars(cls).get("name"))


def _texts_and_classes_in(value: object) -> Iterator[str | type[Plugin] | _Placeholder]:
    """Yield each text, each plug-in's class and each placeholder in some nested settings."""
    if isinstance(value, str) or (isinstance(value, type) and issubclass(value, Plugin)):
        yield value
    elif isinstance(value, Settings):
        if isinstance(value, _Placeholder):
            yield value
        elif isinstance(value, Plugin):
            yield type(value)
        yield from _texts_and_classes_in(vars(value))
    elif isinstance(value, Mapping):
        for key, item in value.items():
            if key not in _KEYS_OF_PROSE:
                yield from _texts_and_classes_in(item)
    elif isinstance(value, list | tuple):
        holds_numbers = len(value) > 0 and isinstance(value[0], Number)
        if not holds_numbers:  # a list of numbers may be very long, and holds no class
            for item in value:
                yield from _texts_and_classes_in(item)
