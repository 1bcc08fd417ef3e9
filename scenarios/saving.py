"""Turns a scenario into the plain data that a scenario file holds."""

from pathlib import Path
from typing import Any

from ..protocols.core.settings import validated
from .changes import apply_changes
from .keys import ScenarioKeys, replacing
from .merging import with_tables_read
from .resolving import tabulated_script
from .valuations.markers import base_of, base_table, table_parameter


def as_data(scenario: ScenarioKeys, folder: Path) -> dict[str, Any]:
    """Return the keys and values that a scenario file in this folder would hold.

    A file cannot hold a DataFrame or a Python function, so their valuations are written out as
    steps (the weights of a step function). File names are made relative to `folder`.
    """
    tables = [scenario.table, base_table(scenario.population)]
    has_a_table_in_memory = any(table and table.file is None for table in tables)
    if has_a_table_in_memory:
        scenario = with_tables_read(scenario)
    if any(agent.uses_python for agent in scenario.agents):
        scenario = replacing(scenario, agents=[agent.tabulated() for agent in scenario.agents])
    if any(entry.uses_python for entry in scenario.script):
        scenario = replacing(scenario, script=tabulated_script(scenario))
    base = base_of(scenario.population)
    if scenario.population and base and base.uses_python:
        key_of_base = table_parameter(type(scenario.population))
        changed = apply_changes(scenario, {f"population.{key_of_base}": base.as_steps()})
        scenario = validated(type(scenario), changed)
    # Always write the seed and the protocol, in case a later version has other defaults.
    scenario = replacing(scenario, seed=scenario.seed, protocol=scenario.protocol)
    return scenario.model_dump(exclude_unset=True, exclude_none=True, context={"folder": folder})
