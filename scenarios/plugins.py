"""Fields that pick a plug-in by name, with its parameters."""

from collections.abc import Callable, Iterator, Mapping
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
    described,
    family_of,
    find,
    is_built_in,
    is_reserved,
    known,
    lookup,
    naming_key,
    users_classes,
)
from ..protocols.core.settings import Settings
from . import own_classes
from .valuations.built_in_populations import Steps
from .valuations.population import Population


class _Absent(Plugin):
    """Stands for a user's class in a saved run, so that the run opens without their code."""

    _name: str = ""

    def _refuse(self) -> NoReturn:
        title = f"the {self._family} {self.name!r}"
        holder = find(self._family, self.name)
        if holder is None:
            raise InputError(f"{title} is not installed; import it, or pass --plugin FILE")
        own_classes.check_loaded(own_classes_in(self))
        raise InputError(
            f"{title} of this saved run is not the class that had its name when it was opened; "
            "load just the code that made the run, and then open it again"
        )

    def __getattribute__(self, key: str) -> Any:
        return self._name if key == "name" else super().__getattribute__(key)


class _AbsentProtocol(_Absent, Protocol):
    model_config = ConfigDict(extra="allow")

    def divide(self, *_: object, **__: object) -> NoReturn:
        self._refuse()

    def check(self, n: int) -> NoReturn:
        self._refuse()


class _AbsentNetwork(_Absent, NetworkModel):
    model_config = ConfigDict(extra="allow")

    def delay(self, *_: object, **__: object) -> NoReturn:
        self._refuse()


class _AbsentBehaviour(_Absent, Behaviour):
    model_config = ConfigDict(extra="allow")

    def answer(self, *_: object, **__: object) -> NoReturn:
        self._refuse()


class _AbsentPopulation(_Absent, Population):
    model_config = ConfigDict(extra="allow")

    def draw(self, *_: object, **__: object) -> NoReturn:
        self._refuse()


def check_installed(*plugins: Plugin | None) -> None:
    for plugin in plugins:
        if isinstance(plugin, _Absent):
            plugin._refuse()  # noqa: SLF001


def _chooser(
    base: type[Plugin], default: str, absent: type[_Absent]
) -> Callable[[object, ValidationInfo], Plugin]:
    def choose(value: object, info: ValidationInfo) -> Plugin:
        if isinstance(value, type) and issubclass(value, base):
            value = value()
        if isinstance(value, base):
            if not value.name:
                raise InputError(f'{type(value).__name__} has no name; add name = "..." to it')
            check_alternatives(value)
            return value
        if naming_key(base) == "name":
            parameters = described(value, default)
            name = str(parameters.pop("name"))
        elif isinstance(value, Mapping):
            parameters = dict(value)
            picked = parameters.get(naming_key(base), default)
            name = parameters[naming_key(base)] = str(getattr(picked, "name", picked))
        else:
            raise InputError(f"{quote(value)} should be a table of keys and values")
        context, family = info.context or {}, family_of(base)
        try:
            if not own_classes.is_taken_by_a_built_in(context.get("own_classes", {}), family, name):
                kind = lookup(family, name)
                if missing := sorted(kind.__abstractmethods__):
                    raise InputError(f"{name!r} has no {missing[0]} method; add it")
                plugin = kind.model_validate(parameters, context=info.context)
                check_alternatives(plugin)
                return plugin
        except ValueError:
            # A user's class may have gone, or changed, since the run was saved.
            if is_reserved(known(family).get(name)) or not context.get("saved"):
                raise
        stand_in = absent.model_validate(parameters)
        stand_in._name = name  # noqa: SLF001
        return stand_in

    return choose


_AS_TABLE = PlainSerializer(lambda choice: described(choice, ""))
ProtocolChoice = Annotated[
    Protocol, PlainValidator(_chooser(Protocol, "two-phase", _AbsentProtocol)), _AS_TABLE
]
BehaviourChoice = Annotated[
    Behaviour, PlainValidator(_chooser(Behaviour, "truthful", _AbsentBehaviour)), _AS_TABLE
]
NetworkChoice = Annotated[
    NetworkModel,
    PlainValidator(_chooser(NetworkModel, "gilbert-elliott", _AbsentNetwork)),
    _AS_TABLE,
]


def population_table(crowd: Population, info: SerializationInfo | None = None) -> dict[str, Any]:
    """The keys that were set."""
    table = crowd.model_dump(exclude_unset=True, context=info and info.context)
    unset = {key for key, field in type(crowd).model_fields.items() if field.default is None}
    return {key: value for key, value in table.items() if value is not None or key not in unset}


PopulationChoice = Annotated[
    Population,
    PlainValidator(_chooser(Population, Steps.name, _AbsentPopulation)),
    PlainSerializer(lambda crowd, info: population_table(crowd, info)),
]


def own_classes_in(*values: object) -> own_classes.OwnClasses:
    """The names of the user's classes that these settings hold, be they loaded or absent."""
    held: list[Plugin | type[Plugin]] = []
    for leaf in _leaves(values):
        if isinstance(leaf, _Absent):
            held.append(leaf)
        elif isinstance(leaf, type) and not is_built_in(leaf):
            has_its_own_name = bool(vars(leaf).get("name"))
            if has_its_own_name:
                held.append(leaf)
    return own_classes.own_classes_of(held)


def classes_in(*values: object) -> list[type[Plugin]]:
    """The user's classes that these settings hold, and those that they name."""
    found = list(_leaves(values))
    held: dict[tuple[str, str], type[Plugin]] = {}
    for kind in (leaf for leaf in found if isinstance(leaf, type) and not is_built_in(leaf)):
        if not vars(kind).get("name"):
            raise InputError(f'{kind.__name__} has no name of its own; add name = "..." to it')
        if held.setdefault((family_of(kind), kind.name), kind) is not kind:
            raise InputError(f"two different classes are named {kind.name!r}; rename one")
    named = {(family_of(k), k.name): k for k in users_classes() if k.name in found}
    return [kind for _, kind in sorted((named | held).items())]


def _leaves(value: object) -> Iterator[str | type[Plugin] | _Absent]:
    if isinstance(value, str) or (isinstance(value, type) and issubclass(value, Plugin)):
        yield value
    elif isinstance(value, Settings):
        if isinstance(value, Plugin):
            yield value if isinstance(value, _Absent) else type(value)
        yield from _leaves(vars(value))
    elif isinstance(value, Mapping):
        for key in value.keys() - {"title", "story", "notes"}:
            yield from _leaves(value[key])
    elif isinstance(value, list | tuple) and value and not isinstance(value[0], Number):
        for item in value:
            yield from _leaves(item)
