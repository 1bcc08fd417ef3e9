"""The public class `Scenario`: who negotiates, under which protocol, and over which network.

Its keys are in `keys.py`, and `preparation.py` turns it into the objects that a run needs.

A *table* of agents is a user's data file or DataFrame, and a *population* is a set of randomly
drawn agents. *Steps* are the weights of a step-function valuation. An *entry* is one item in the
list `agents`, and with a `count` it describes a *group* of equal agents.
"""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Self

from ..protocols.core.errors import InputError, at
from ..protocols.core.settings import validated
from ..protocols.core.words import counted
from . import own_classes, toml
from .agent import one_by_one, with_a_valuation
from .bundled import locate
from .changes import apply_changes, revalued_agent, with_agents_spelt_out
from .help import with_keys_in_its_help
from .keys import AnyScenario, ScenarioKeys, headcount, names_of, replacing
from .merging import with_tables_read
from .plugins import own_classes_in
from .resolving import resolve
from .saving import as_data
from .tables.formats.sources import is_table
from .text import fold


@with_keys_in_its_help
class Scenario(ScenarioKeys):
    """What to simulate: the agents, the protocol, the network and a script of events.

    It takes the keys of a scenario file as keywords, and the file's sections as dictionaries. The
    agents are those of `table`, then those of `agents`, and then those of `population`.

    Raises:
        InputError: A key is unknown, or its value cannot be used.

    Example:
        >>> Scenario(agents={"North": [3, 6, 3], "South": [1, 0, 2]}, protocol="cut-and-choose")
        <Scenario: cut-and-choose, 2 agents, seed 0>
    """

    if TYPE_CHECKING:  # Each key takes several forms, which pydantic turns into the field's type.

        def __init__(
            self,
            *,
            title: str = ...,
            story: str = ...,
            seed: Any = ...,
            max_queries: Any = ...,
            max_digits: Any = ...,
            notes: Any = ...,
            protocol: Any = ...,
            precision: Any = ...,
            network: Any = ...,
            axis: Any = ...,
            table: Any = ...,
            population: Any = ...,
            agents: Any = ...,
            mediator: Any = ...,
            script: Any = ...,
        ) -> None: ...

    @classmethod
    def load(cls, source: str | PathLike[str]) -> Self:
        """Read a scenario from a file, or take one of the bundled examples.

        Args:
            source: The path of a scenario file or of a table, or the name of an example. If both
                a file and an example have the name, the file is used.

        Returns:
            The scenario. A table that it names is read later, when the scenario runs.

        Raises:
            InputError: There is no such file or example, or the file has a mistake.
        """
        path = locate(source, "examples")
        if is_table(path):
            return validated(cls, {"table": {"file": path}})
        with at(source):
            values = toml.read(path)
            if "grid" in values:
                raise InputError("this is a study; run it with cakesim sweep")
            return validated(cls, values, folder=path.parent)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the scenario to a TOML file, with Python functions and DataFrames as steps.

        Args:
            path: The file to write. End its name in `.toml`, or `load` may take it for a table.
            overwrite: Whether a file that is already there may be replaced.

        Raises:
            InputError: The file exists, and `overwrite` is not set.
        """
        values = as_data(self, Path(path).parent)
        values = own_classes.added_to(values, own_classes_in(self))
        toml.write(Path(path), values, overwrite=overwrite)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Make a copy of the scenario with some of its settings changed.

        Args:
            changes: The new values by their dotted keys, such as `"protocol.delta"` or
                `"agents.North.steps"`.

        Returns:
            The new scenario. This one stays as it is.

        Raises:
            InputError: A key is unknown, or its value cannot be used.

        Example:
            >>> lossy = Scenario.load("telescope").changed({"network.loss": 0.2})
            >>> lossy.network.loss
            0.2
        """
        changes = with_agents_spelt_out(changes)
        names = _revalued_without_an_entry(self, changes)
        if all(name.isdecimal() for name in names):  # a number, as in `agents.2`, picks an entry
            return validated(type(self), apply_changes(self, changes))
        # The other changes come first, because they may decide which agents there are.
        of_agents = {key: value for key, value in changes.items() if revalued_agent(key)}
        others = {key: value for key, value in changes.items() if key not in of_agents}
        scenario = _with_entries_for(self.changed(others), names)
        return validated(type(self), apply_changes(scenario, of_agents))

    def resolved(self) -> Self:
        """Make a copy of the scenario that has every valuation written out as steps.

        Returns:
            A scenario that runs just as this one does. Its table is read and its population is
            drawn, so it needs no other file.

        Raises:
            InputError: A table cannot be read, or a valuation cannot be turned into steps.
        """
        return resolve(with_tables_read(self))

    def __iter__(self) -> NoReturn:
        """Raise `TypeError`, or `mesa.batch_run` would take the fields for values to try."""
        raise TypeError("a Scenario is not iterable")

    def __repr__(self) -> str:
        parts = [self.protocol.name]
        if self.table:
            parts.append(f"the table {self.table.file.name}" if self.table.file else "a table")
        n = headcount(self)
        if n > 0:
            parts.append(counted(n, "more agent" if self.table else "agent"))
        if self.script:
            parts.append("a script")
        parts.append(f"seed {self.seed}")
        heading = f"Scenario {self.title!r}" if self.title else "Scenario"
        return f"<{heading}: {', '.join(parts)}>"


Source = Scenario | str | PathLike[str]


def as_scenario(source: Source) -> Scenario:
    """Take a scenario as it is, or load it by the name of its file or of a bundled example."""
    if isinstance(source, Scenario):
        return source
    return Scenario.load(source)


def _revalued_without_an_entry(scenario: Scenario, changes: Mapping[str, Any]) -> set[str]:
    """Name the agents who get a new valuation, but have no entry of their own to hold it.

    Such an agent belongs to a table, a group or a population.
    """
    names = {fold(revalued_agent(key)) for key in changes if revalued_agent(key)}
    for agent in with_a_valuation(scenario.agents):
        if agent.count == 1:
            names.discard(fold(agent.name or ""))
    return names


def _with_entries_for(scenario: AnyScenario, names: set[str]) -> AnyScenario:
    """Copy a scenario so that each of these agents has an entry of its own."""
    scenario = with_tables_read(scenario)
    agents = one_by_one(with_a_valuation(scenario.agents))
    all_names = [fold(name) for name in names_of(scenario)]
    listed_names, names_in_population = all_names[: len(agents)], all_names[len(agents) :]
    if names.intersection(names_in_population):
        return _with_entries_for(resolve(scenario), names)
    if names.isdisjoint(listed_names):  # the error for an unknown name comes later
        return scenario
    amendments = [agent for agent in scenario.agents if not agent.kinds]  # these have no valuation
    return replacing(scenario, agents=[*agents, *amendments])
