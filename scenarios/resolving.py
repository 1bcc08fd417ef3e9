"""Resolves a scenario: writes every valuation out as steps, so that nothing is left to chance.

*Steps* are the exact weights of a step function, one for each *cell* (interval). To *tabulate* a
valuation is to turn it into steps. A *resolved* scenario has no data table and no population
(randomly drawn agents): it lists all its agents. Each valuation is steps, also a *declared* one,
from which a lying agent answers. This is the form that runs, and that a run's folder keeps.
"""

from typing import Any

from ..protocols.core.errors import InputError, at, quote, suggest
from ..protocols.core.numbers import allowing_digits
from .agent import Agent, Traits, one_by_one, with_a_valuation
from .keys import AnyScenario, ScenarioKeys, replacing
from .limits import check_cells
from .precision import ROWS, rows_of
from .script import Entry
from .text import fold
from .valuations.markers import base_of, least_cells
from .valuations.population import draw_groups
from .valuations.shapes import Shape, check_size


def resolve(scenario: AnyScenario) -> AnyScenario:
    """Copy a scenario with every valuation as steps. Its tables must have been read."""
    _check_size(scenario)
    with allowing_digits(scenario.max_digits):
        agents = _tabulated_agents([*scenario.agents, *_drawn_agents(scenario)])
    script = tabulated_script(scenario)
    agents = _with_amendments(agents)
    values: dict[str, Any] = {"agents": agents, "population": None}
    if script:
        values["script"] = script
    scenario = replacing(scenario, **values)
    precision = scenario.precision
    if precision and precision.slots == ROWS:
        # The table itself is gone by now, but reading it has left notes.
        rows = rows_of(scenario.agents, has_table=bool(scenario.notes))
        stated = precision.model_dump(exclude_unset=True)
        scenario = replacing(scenario, precision=stated | {"slots": rows})
    return scenario


def is_resolved(scenario: ScenarioKeys) -> bool:
    """Tell whether a scenario lists all its agents, and has every valuation as steps."""
    if scenario.table or scenario.population:
        return False
    shapes: list[Shape] = [*scenario.agents, *with_a_valuation(scenario.script)]
    shapes += _declared_valuations(scenario)
    return all(shape.steps is not None for shape in shapes)


def _declared_valuations(scenario: ScenarioKeys) -> list[Shape]:
    holders: list[Traits] = [*scenario.agents, *scenario.script]
    return [holder.declared for holder in holders if holder.declared]


def _check_size(scenario: ScenarioKeys) -> None:
    """Refuse a scenario with too many cells, before the time is spent to tabulate them."""
    shapes: list[Shape] = [*scenario.agents, *scenario.script, *_declared_valuations(scenario)]
    base = base_of(scenario.population)
    if base:
        shapes.append(base)
    cells_of_population = least_cells(scenario.population) if scenario.population else 0
    check_size(shapes, cells_of_population)


def _drawn_agents(scenario: ScenarioKeys) -> list[Agent]:
    if not scenario.population:
        return []
    with at("population"):
        groups = draw_groups(scenario.population, scenario.seed)
    return [Agent().model_copy(update=keys) for keys in groups]


def _tabulated_agents(agents: list[Agent]) -> list[Agent]:
    tabulated = []
    cells = 0
    for number, agent in enumerate(agents, 1):
        with at(f"agent {quote(agent.name or number)}"):
            agent = agent.tabulated()
        cells += len(agent.steps or ())
        if agent.declared:
            cells += len(agent.declared.steps or ())
        check_cells(cells)
        tabulated.append(agent)
    return tabulated


def tabulated_script(scenario: ScenarioKeys) -> list[Entry]:
    """Return the entries of a scenario's script (its planned events), with valuations as steps."""
    entries = []
    for number, entry in enumerate(scenario.script, 1):
        with at(f"script[{number}]"), allowing_digits(scenario.max_digits):
            entries.append(entry.tabulated())
    return entries


def _with_amendments(entries: list[Agent]) -> list[Agent]:
    """Apply each item of `agents` that has no valuation to the agent that it names.

    Such an *amendment* adds settings, such as a behaviour, to an agent that is described elsewhere,
    such as in a table.
    """
    amendments = [entry for entry in entries if not entry.kinds]
    if not amendments:
        return entries
    agents = one_by_one(with_a_valuation(entries))
    names = [str(agent.name) for agent in agents]
    index_of = {fold(name): index for index, name in enumerate(names)}
    for amendment in amendments:
        update = amendment.stated_besides_valuation()
        name = update.pop("name", None) or ""
        if fold(name) not in index_of or not update or "count" in update:
            problem = f"agent {name!r} has no valuation; add one, such as steps = [3, 6, 3]"
            if update:
                problem += f", or name the agent to amend: {suggest(name, names)}"
            raise InputError(problem)
        index = index_of[fold(name)]
        agents[index] = agents[index].model_copy(update=update)
    return agents
