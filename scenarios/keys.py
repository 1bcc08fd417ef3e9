"""The keys of a scenario, and what can be told from them without reading or drawing anything.

`Scenario` adds its public methods to these keys in `scenario.py`. The two are separate so that the
modules that do the methods' work can import the keys without a circular import.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Self, TypeVar

from numpy.random import BitGenerator, Generator, SeedSequence, default_rng
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationInfo, model_validator

from ..protocols.core.errors import InputError
from ..protocols.core.numbers import MAX_DIGITS, allowing_digits
from ..protocols.core.referee import DEFAULT_MAX_QUERIES
from ..protocols.core.settings import NONE, Settings, Whole, validated, within
from . import own_classes
from .agent import Agent, default_name, members, with_a_valuation
from .axis import Axis
from .changes import home_of, keys_of_agent
from .limits import MAX_ENTRIES, check_agents
from .network import Network
from .plugins import PopulationChoice, ProtocolChoice
from .precision import PrecisionSettings
from .script import Entry, MediatorSettings, present_at_first
from .tables.options import Table
from .text import Text, fold


def _drawn_if_not_fixed(seed: object) -> object:
    """Draw a seed from a NumPy generator, or at random for `None`. Return other values as is."""
    is_none = seed is None or (isinstance(seed, str) and seed == NONE)
    if is_none:
        seed = default_rng()
    if isinstance(seed, Generator | BitGenerator | SeedSequence):
        return int(default_rng(seed).integers(10**15))  # a spreadsheet keeps only 15 digits
    return seed


Seed = Annotated[Whole, BeforeValidator(_drawn_if_not_fixed), within(0, 2**63 - 1)]
Digits = Annotated[Whole, within(MAX_DIGITS)]
_DIGITS: TypeAdapter[int] = TypeAdapter(Digits)


def _as_list_of_agents(agents: Any) -> Any:
    """Take the agents as a list, or as a dictionary from each name to its weights or its keys."""
    if hasattr(agents, "columns"):
        raise InputError("a DataFrame is a table; pass it as table=...")
    if isinstance(agents, Mapping):
        if "name" in agents or "steps" in agents:
            raise InputError("this should be a list; in a file, start each agent with [[agents]]")
        by_name, agents = agents, []
        for name, description in by_name.items():
            agents.append({"name": name, **keys_of_agent(description)})
    if hasattr(agents, "__len__"):
        check_agents(len(agents))
    return agents


def _as_list_of_entries(script: Any) -> Any:
    if isinstance(script, Mapping):
        raise InputError("this should be a list; in a file, start each entry with [[script]]")
    if hasattr(script, "__len__") and len(script) > MAX_ENTRIES:
        raise InputError(
            f"{len(script):,} entries are past the limit of {MAX_ENTRIES:,}; use fewer"
        )
    return script


class ScenarioKeys(Settings):
    """The keys of a scenario, with the checks that need no file and no valuation."""

    title: Text = Field("", description="A heading for the summary and the figures.")
    story: Text = Field("", description="A few sentences on who divides what.")
    seed: Seed = Field(
        0, description="The number that decides all chance, by default 0. With None, one is drawn."
    )
    max_queries: Annotated[Whole, within(0)] = Field(
        DEFAULT_MAX_QUERIES,
        description="The budget, by default 20 million. A run that is sure to need more queries is "
        "refused with InputError. Any other fails with RunError if it reaches the budget.",
    )
    max_digits: Digits = Field(
        MAX_DIGITS,
        description="The most digits that a number in the scenario may have, by default 1,000. The "
        "witness of a certificate raises it if it needs to.",
    )
    notes: tuple[Text, ...] = Field(
        (), description="Sentences on how the table was read. cakesim fills them in."
    )
    protocol: ProtocolChoice = Field(  # type: ignore[assignment]
        "two-phase",
        description="The protocol's name, or its name and parameters, as in "
        '{"name": "two-phase", "delta": 0.05}. The default is two-phase.',
    )
    precision: PrecisionSettings | None = Field(
        None,
        description='Finite precision, as in {"bits": 16} or {"slots": 96}. By default all '
        "numbers are exact.",
    )
    network: Network = Field(
        Network(),
        description="The links between the mediator and the agents, as in "
        '{"latency": 0.05, "loss": 0.1}.',
    )
    axis: Axis = Field(
        Axis(),
        description='What the cake stands for, as in {"start": "08:00", "end": "18:00"}. It '
        "changes how positions are shown, and never the run.",
    )
    table: Table | None = Field(
        None,
        description="A file or a DataFrame with the agents' values. Options for reading it go "
        'beside it, as in {"file": "loads.csv", "columns": ["north", "south"]}.',
    )
    population: PopulationChoice | None = Field(
        None, description='Agents with random valuations, as in {"n": 10, "kind": "peaks"}.'
    )
    agents: Annotated[tuple[Agent, ...], BeforeValidator(_as_list_of_agents)] = Field(
        (),
        description="A list of agents. Each is a list of weights for equal cells, or has keys, as "
        'in {"name": "North", "steps": [3, 6, 3]}.',
    )
    mediator: MediatorSettings = Field(
        MediatorSettings(),
        description="What the mediator does when an agent falls silent, leaves or changes, as in "
        '{"on_silence": "drop"}.',
    )
    script: Annotated[tuple[Entry, ...], BeforeValidator(_as_list_of_entries)] = Field(
        (),
        description="A list of things that happen during the run, such as "
        '{"round": 5, "agents": "North", "do": "leave"}.',
    )

    @model_validator(mode="before")
    @classmethod
    def _keys_are_in_their_tables(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        for key in values:
            home = home_of(key)
            if home:
                raise InputError(f"{key!r} belongs under [{home}], or in {home}={{...}}; move it")
        return values

    @model_validator(mode="before")
    @classmethod
    def _own_classes_are_loaded(cls, values: Any, info: ValidationInfo) -> Any:
        if not isinstance(values, Mapping):
            return values
        _, other_keys = own_classes.split_off_and_check(values, info.context)
        return other_keys

    @model_validator(mode="wrap")
    @classmethod
    def _read_with_max_digits(cls, values: Any, read: Callable[[Any], Self]) -> Self:
        digits = MAX_DIGITS
        if isinstance(values, Mapping) and "max_digits" in values:
            with suppress(ValueError):  # the field itself reports the mistake
                digits = _DIGITS.validate_python(values["max_digits"])
        with allowing_digits(digits):
            return read(values)

    @model_validator(mode="after")
    def _has_agents(self) -> Self:
        if not (self.table or self.population):
            if not self.agents:
                raise InputError("there are no agents; add [[agents]], a [table] or a [population]")
            if not with_a_valuation(self.agents):
                raise InputError("agents[1]: a valuation is missing; add one, like steps = [3, 6]")
        check_agents(headcount(self))
        names_are_known = self.table is None
        if names_are_known:
            _check_names_differ(self)
            if self.script:  # the call refuses unknown names, and impossible leaves and joins
                present_at_first(self.script, names_of(self))
        return self


AnyScenario = TypeVar("AnyScenario", bound=ScenarioKeys)


def _check_names_differ(scenario: ScenarioKeys) -> None:
    first_with_name: dict[str, int] = {}
    for number, (name, _) in enumerate(members(with_a_valuation(scenario.agents)), 1):
        first = first_with_name.setdefault(fold(name), number)
        if first != number:
            raise InputError(f"agents {first} and {number} are both named {name!r}; rename one")


def headcount(scenario: ScenarioKeys) -> int:
    """Count a scenario's agents, except for those of a data table that is not yet read."""
    count = sum(agent.count for agent in with_a_valuation(scenario.agents))
    if scenario.population:
        count += scenario.population.n
    return count


def names_of(scenario: ScenarioKeys) -> list[str]:
    """List the name of each agent of a scenario whose table has been read."""
    names = [name for name, _ in members(with_a_valuation(scenario.agents))]
    for index in range(len(names), headcount(scenario)):  # these are the population's
        names.append(default_name(index))
    return names


def is_eventful(scenario: ScenarioKeys) -> bool:
    """Tell whether a scenario has planned events, or may drop an agent that stops answering."""
    return bool(scenario.script) or scenario.mediator.on_silence == "drop"


def replacing(scenario: AnyScenario, **values: Any) -> AnyScenario:
    """Copy a scenario with new values for some of its top-level keys, and check the copy."""
    kept = {key: getattr(scenario, key) for key in scenario.model_fields_set}
    return validated(type(scenario), kept | values)
