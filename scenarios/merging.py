"""Reads the tables that a scenario names, and merges what they hold into the scenario.

A *table* is a user's data file or DataFrame. Its agents come before the scenario's own. The table
also supplies the axis and the title, unless the scenario states them, and notes on how it was read.
A second table may hold the *base*: the valuation of which a population draws noisy copies.
"""

from typing import Any

from ..protocols.core.errors import at
from ..protocols.core.remarks import remark
from .agent import Agent
from .keys import AnyScenario, replacing
from .tables.reader import Reading, TableWarning, read_column, read_table
from .valuations.markers import CELLS_OF_BASE, base_table, cells_parameter, table_parameter


def with_tables_read(scenario: AnyScenario, reading: Reading | None = None) -> AnyScenario:
    """Copy a scenario with the contents of its tables in place of their names.

    A caller that has read the scenario's table already passes that `reading`.
    """
    return _with_base_of_population(_with_agents_of_table(scenario, reading))


def _with_agents_of_table(scenario: AnyScenario, reading: Reading | None) -> AnyScenario:
    table = scenario.table
    if table is None:
        return scenario
    with at(table.file or "table"):
        if reading is None:
            reading = read_table(table)
        agents = [_as_agent(keys) for keys in reading.agents]
    title = scenario.title
    if not title and table.file:
        title = table.file.name
    return _merged(scenario, reading, table=None, title=title, agents=[*agents, *scenario.agents])


def _as_agent(keys: dict[str, Any]) -> Agent:
    if "breakpoints" in keys:
        return Agent(**keys)
    # The reader has checked every cell. `model_copy` skips a second, slow validation of the steps.
    return Agent(name=keys["name"]).model_copy(update={"steps": tuple(keys["steps"])})


def _with_base_of_population(scenario: AnyScenario) -> AnyScenario:
    """Read the valuation that a population copies, if that is one column of a table."""
    population = scenario.population
    if population is None:
        return scenario
    table = base_table(population)
    key_of_base = table_parameter(type(population))
    if table is None or key_of_base is None:
        return scenario
    with at(f"population.{key_of_base}: {table.file or 'table'}"):
        reading = read_column(table)
    base = dict(reading.agents[0])
    base.pop("name", None)
    keys: dict[str, Any] = {}
    key_of_cells = cells_parameter(type(population))
    if key_of_cells:
        keys[key_of_cells] = CELLS_OF_BASE  # by default a copy has one cell for each table row
    for key in population.model_fields_set:
        keys[key] = getattr(population, key)
    keys[key_of_base] = base
    return _merged(scenario, reading, population=keys)


def _merged(scenario: AnyScenario, reading: Reading, **values: Any) -> AnyScenario:
    """Copy a scenario with these values, and with the axis and the notes of a table."""
    notes = [*scenario.notes, *reading.notes]
    for warning in reading.warnings:
        remark(warning, category=TableWarning)
        notes.append(f"Warning: {warning}")
    states_its_axis = "axis" in scenario.model_fields_set
    axis = scenario.axis if states_its_axis else reading.axis
    return replacing(scenario, axis=axis, notes=notes, **values)
