"""A scenario: who negotiates, under which protocol, over which network."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, NoReturn, Self, TypeVar

from numpy.random import BitGenerator, Generator, SeedSequence, default_rng
from pydantic import BeforeValidator, ValidationInfo, model_validator

from ..agents.behaviours import will_crash
from ..protocols.core.epochs import ANNOUNCE
from ..protocols.core.errors import InputError, at, quote, suggest
from ..protocols.core.numbers import ONE
from ..protocols.core.protocol import CommonKnowledge, Protocol, admit, among, informed
from ..protocols.core.referee import DEFAULT_MAX_QUERIES
from ..protocols.core.remarks import remark
from ..protocols.core.settings import NONE, Settings, Whole, validated, within
from . import own_classes, toml
from .agent import Agent, members
from .axis import Axis
from .bundled import locate
from .changes import apply_changes, home_of, revalued_agent
from .limits import MAX_ENTRIES, check_agents, check_cells
from .network import Network
from .plugins import PopulationChoice, ProtocolChoice, own_classes_in
from .precision import ROWS, PrecisionSettings, precision_of, rows_of
from .script import Entry, MediatorSettings, agents_named_by, comings_and_goings, present_at_first
from .tables.formats.sources import is_table
from .tables.options import Table
from .tables.reader import Reading, TableWarning, read_column, read_table
from .text import Text, fold
from .valuations.crowds import OWN_CELLS, base_of, base_table, least_cells
from .valuations.population import drawn
from .valuations.shapes import check_size


def _drawn(seed: object) -> object:
    """`None` or a source of chance gives a number, which the scenario then keeps."""
    seed = None if isinstance(seed, str) and seed == NONE else seed
    if seed is None or isinstance(seed, Generator | BitGenerator | SeedSequence):
        return int(default_rng(seed).integers(10**15))  # short enough for a spreadsheet
    return seed


Seed = Annotated[Whole, BeforeValidator(_drawn), within(0, 2**63 - 1)]


def _listed(agents: Any) -> Any:
    """Agents may also come as `{name: weights}`."""
    if hasattr(agents, "columns"):
        raise InputError("a DataFrame is a table; pass it as table=...")
    if isinstance(agents, Mapping):
        if agents.keys() & {"name", "steps"}:
            raise InputError("this should be a list; in a file, start each agent with [[agents]]")
        agents = [
            {"name": name, **(own if isinstance(own, Mapping) else {"steps": own})}
            for name, own in agents.items()
        ]
    check_agents(len(agents) if hasattr(agents, "__len__") else 0)
    return agents


def _entries(script: Any) -> Any:
    if isinstance(script, Mapping):
        raise InputError("this should be a list; in a file, start each entry with [[script]]")
    if hasattr(script, "__len__") and len(script) > MAX_ENTRIES:
        raise InputError(
            f"{len(script):,} entries are past the limit of {MAX_ENTRIES:,}; use fewer"
        )
    return script


class Scenario(Settings):
    """Takes the keys of a scenario file as keywords, and a file's tables as dictionaries.

    The agents are those of `table`, then `agents`, then `population`.
    """

    title: Text = ""
    story: Text = ""
    seed: Seed = 0
    max_queries: Annotated[Whole, within(0)] = DEFAULT_MAX_QUERIES
    notes: tuple[Text, ...] = ()  # how the table was read
    protocol: ProtocolChoice = "two-phase"  # type: ignore[assignment]
    precision: PrecisionSettings | None = None
    network: Network = Network()
    axis: Axis = Axis()
    table: Table | None = None
    population: PopulationChoice | None = None
    agents: Annotated[tuple[Agent, ...], BeforeValidator(_listed)] = ()
    mediator: MediatorSettings = MediatorSettings()
    script: Annotated[tuple[Entry, ...], BeforeValidator(_entries)] = ()

    @classmethod
    def load(cls, source: str | PathLike[str]) -> Self:
        """Read a scenario file, a table, or the bundled example of that name."""
        path = locate(source, "examples")
        if is_table(path):
            return validated(cls, {"table": {"file": path}})
        with at(source):
            values = toml.read(path)
            if "grid" in values:
                raise InputError("this is a study; run it with cakesim sweep")
            return validated(cls, values, folder=path.parent)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a scenario file. Python functions and tables in memory are written as steps."""
        values = as_data(self, Path(path).parent)
        values = own_classes.added_to(values, own_classes_in(self))
        toml.write(Path(path), values, overwrite=overwrite)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other settings, such as `{"protocol.delta": 0.05, "network.loss": 0.2}`."""
        revalued = {key: value for key, value in changes.items() if revalued_agent(key)}
        named = {
            fold(agent.name or "") for agent in self.agents if agent.kinds and agent.count == 1
        }
        wanted = {fold(revalued_agent(key)) for key in revalued} - named
        if all(name.isdecimal() for name in wanted):
            return validated(type(self), apply_changes(self, changes))
        others = {key: value for key, value in changes.items() if key not in revalued}
        scenario = _singled_out(self.changed(others), wanted)
        return validated(type(self), apply_changes(scenario, revalued))

    def resolved(self) -> Self:
        """The same scenario with every valuation as steps: it needs no file and no chance."""
        scenario = with_table_read(self)
        entries = list(scenario.agents)
        crowd = scenario.population
        traits = [*entries, *scenario.script]
        shapes = [*traits, *(own.declared for own in traits), base_of(crowd)]
        check_size(filter(None, shapes), least_cells(crowd) if crowd else 0)
        if crowd:
            with at("population"):
                entries += [Agent().model_copy(update=own) for own in drawn(crowd, self.seed)]
        agents, cells = [], 0
        for number, agent in enumerate(entries, 1):
            with at(f"agent {quote(agent.name or number)}"):
                agents.append(agent.tabulated())
            cells += sum(len(own.steps or ()) for own in (agents[-1], agents[-1].declared) if own)
            check_cells(cells)
        scenario = replacing(
            scenario, agents=_amended(agents), population=None, **_tabulated(scenario)
        )
        if scenario.precision and scenario.precision.slots == ROWS:
            rows = rows_of(scenario.agents, has_table=bool(scenario.notes))
            return scenario.changed({"precision.slots": rows})
        return scenario

    def __iter__(self) -> NoReturn:
        # Otherwise `mesa.batch_run` would take the fields for values to try.
        raise TypeError("a Scenario is not iterable")

    def __repr__(self) -> str:
        return f"<Scenario {self.title or self.protocol.name!r}>"

    @model_validator(mode="before")
    @classmethod
    def _keys_are_in_their_tables(cls, values: Any) -> Any:
        for key in values if isinstance(values, Mapping) else ():
            if home := home_of(key):
                raise InputError(f"{key!r} belongs under [{home}], or in {home}={{...}}; move it")
        return values

    @model_validator(mode="before")
    @classmethod
    def _own_classes_are_loaded(cls, values: Any, info: ValidationInfo) -> Any:
        if not isinstance(values, Mapping):
            return values
        _, others = own_classes.split_off_and_check(values, info.context)
        return others

    @model_validator(mode="after")
    def _has_agents(self) -> Self:
        if not (self.table or self.population):
            if not self.agents:
                raise InputError("there are no agents; add [[agents]], a [table] or a [population]")
            if not any(agent.kinds for agent in self.agents):
                raise InputError("agents[1]: a valuation is missing; add one, like steps = [3, 6]")
        check_agents(headcount(self))
        if not self.table:
            valued = [agent for agent in self.agents if agent.kinds]
            seen: dict[str, int] = {}
            for number, (name, _) in enumerate(members(valued), 1):
                if (first := seen.setdefault(fold(name), number)) != number:
                    raise InputError(
                        f"agents {first} and {number} are both named {name!r}; rename one"
                    )
            if self.script:
                present_at_first(self.script, names_of(self))
        return self


Source = Scenario | str | PathLike[str]
_Scenario = TypeVar("_Scenario", bound=Scenario)


def as_scenario(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else Scenario.load(source)


def is_resolved(scenario: Scenario) -> bool:
    traits = [*scenario.agents, *(entry for entry in scenario.script if entry.kinds)]
    shapes = [*traits, *(own.declared for own in (*traits, *scenario.script) if own.declared)]
    are_steps = all(shape.steps is not None for shape in shapes)
    return are_steps and not (scenario.table or scenario.population)


def admitted(scenario: Scenario) -> Scenario:
    """With its table read. A hopeless run is refused before any valuation is built."""
    scenario = with_table_read(scenario)
    protocol, names = protocol_of(scenario), names_of(scenario)
    if first := sum(present_at_first(scenario.script, names)):
        admit(among(protocol, range(first)), first, scenario.max_queries)
    for number, entry in enumerate(scenario.script, 1):
        phases = [*protocol.phase_names, ANNOUNCE]
        if entry.phase is not None and protocol.phase_names and entry.phase not in phases:
            raise InputError(
                f"script[{number}]: {protocol.name} has no phase {quote(entry.phase)}; "
                + suggest(entry.phase, phases)
            )
    for n in range(max(_ever_present(scenario), 1), len(names) + 1):
        if n != first:
            with at(f"the script may leave {n} agent{'s' * (n > 1)}"):
                admit(among(protocol, range(n)), n, scenario.max_queries)
    return scenario


def _ever_present(scenario: Scenario) -> int:
    """How many agents neither come nor go, nor crash and are dropped."""
    names = names_of(scenario)
    going = {a for a, moves in enumerate(comings_and_goings(scenario.script, names)) if moves}
    if scenario.mediator.on_silence == "drop":
        for entry in scenario.script:
            if will_crash(entry.behaviour) and entry.until is None:
                going.update(agents_named_by(entry, names))
        crashing = [own for own in scenario.agents if will_crash(own.behaviour)]
        return len(names) - len(going) - sum(agent.count for agent in crashing)
    return len(names) - len(going)


def names_of(scenario: Scenario) -> list[str]:
    """Of a scenario whose table is read."""
    names = [name for name, _ in members(agent for agent in scenario.agents if agent.kinds)]
    return names + [f"A{number + 1}" for number in range(len(names), headcount(scenario))]


def is_eventful(scenario: Scenario) -> bool:
    """Whether agents may come, go or change during the run."""
    return bool(scenario.script) or scenario.mediator.on_silence == "drop"


def protocol_of(scenario: Scenario) -> Protocol:
    """With the run's common knowledge."""
    given = [own.entitlement for own in scenario.agents if own.kinds for _ in range(own.count)]
    entitlements = (*given, *[ONE] * (headcount(scenario) - len(given)))
    common = CommonKnowledge(precision_of(scenario.precision), entitlements)
    return informed(scenario.protocol, common)


def headcount(scenario: Scenario) -> int:
    """The number of agents, leaving out those of a table that is not read yet."""
    given = sum(agent.count for agent in scenario.agents if agent.kinds)
    return given + (scenario.population.n if scenario.population else 0)


def with_table_read(scenario: _Scenario, found: Reading | None = None) -> _Scenario:
    """With its table as agents, and the table of its population's base as steps."""
    if table := scenario.table:
        with at(table.file or "table"):
            found = found or read_table(table)
            agents = [_table_agent(own) for own in found.agents]
        title = scenario.title or (table.file.name if table.file else "")
        agents += scenario.agents
        scenario = _noting(scenario, found, table=None, title=title, agents=agents)
    if (crowd := scenario.population) and (table := base_table(crowd)):
        with at(f"population.base: {table.file or 'table'}"):
            found = read_column(table)
        keys = {"cells": OWN_CELLS} | {key: getattr(crowd, key) for key in crowd.model_fields_set}
        keys["base"] = {key: own for key, own in found.agents[0].items() if key != "name"}
        scenario = _noting(scenario, found, population=keys)
    return scenario


def _noting(scenario: _Scenario, found: Reading, **values: Any) -> _Scenario:
    """With these values, and with what a table tells of the axis and of its reading."""
    for warning in found.warnings:
        remark(warning, category=TableWarning)
    return replacing(
        scenario,
        axis=scenario.axis if "axis" in scenario.model_fields_set else found.axis,
        notes=(*scenario.notes, *found.notes, *(f"Warning: {w}" for w in found.warnings)),
        **values,
    )


def _table_agent(own: dict[str, Any]) -> Agent:
    if "breakpoints" in own:
        return Agent(**own)
    # The reader has checked every cell, and a second look would take a third of the time.
    return Agent(name=own["name"]).model_copy(update={"steps": tuple(own["steps"])})


def replacing(scenario: _Scenario, **values: Any) -> _Scenario:
    kept = {key: getattr(scenario, key) for key in scenario.model_fields_set}
    return validated(type(scenario), kept | values)


def as_data(scenario: Scenario, folder: Path) -> dict[str, Any]:
    """What a file in this folder would hold."""
    if any(own and own.file is None for own in (scenario.table, base_table(scenario.population))):
        scenario = with_table_read(scenario)
    if any(agent.uses_python for agent in scenario.agents):
        scenario = replacing(scenario, agents=[agent.tabulated() for agent in scenario.agents])
    if any(entry.uses_python for entry in scenario.script):
        scenario = replacing(scenario, **_tabulated(scenario))
    if (base := base_of(scenario.population)) and base.uses_python:
        scenario = scenario.changed({"population.base": base.as_steps()})
    # The seed and the protocol are always stated, so that a later default cannot change them.
    scenario = replacing(scenario, seed=scenario.seed, protocol=scenario.protocol)
    return scenario.model_dump(exclude_unset=True, exclude_none=True, context={"folder": folder})


def _tabulated(scenario: Scenario) -> dict[str, list[Entry]]:
    entries = []
    for number, entry in enumerate(scenario.script, 1):
        with at(f"script[{number}]"):
            entries.append(entry.tabulated())
    return {"script": entries} if entries else {}


def _singled_out(scenario: _Scenario, names: set[str]) -> _Scenario:
    """With an entry of its own for each of these agents, be it of a table, group or population."""
    scenario = with_table_read(scenario)
    given = members(agent for agent in scenario.agents if agent.kinds)
    crowd = {f"a{number}" for number in range(len(given) + 1, headcount(scenario) + 1)}
    if names & crowd:
        return _singled_out(scenario.resolved(), names)
    singles = [agent.model_copy(update={"name": name, "count": 1}) for name, agent in given]
    if names.isdisjoint(fold(name) for name, _ in given):
        return scenario
    return replacing(scenario, agents=[*singles, *(a for a in scenario.agents if not a.kinds)])


def _amended(agents: list[Agent]) -> list[Agent]:
    """Fold the entries that have no valuation into the agents that they name."""
    valued = [agent for agent in agents if agent.kinds]
    if len(valued) == len(agents):
        return agents
    singles = [
        agent.model_copy(update={"name": name, "count": 1}) for name, agent in members(valued)
    ]
    places = {fold(str(agent.name)): index for index, agent in enumerate(singles)}
    for amendment in (agent for agent in agents if not agent.kinds):
        update = amendment.own_settings()
        name = update.pop("name", None) or ""
        if fold(name) not in places or not update or "count" in update:
            remedy = suggest(name, (str(agent.name) for agent in singles))
            raise InputError(
                f"agent {name!r} has no valuation; add one, such as steps = [3, 6, 3]"
                + (f", or name the agent to amend: {remedy}" if update else "")
            )
        singles[places[fold(name)]] = singles[places[fold(name)]].model_copy(update=update)
    return singles
