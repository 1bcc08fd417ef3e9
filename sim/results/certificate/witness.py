"""Writes the *witness*: a run's scenario, with the valuations that reach its certificate.

Only the valuation that an agent answered from at the end is replaced. If a *script* of planned
events changed that agent's valuation, the new one goes into the entry that made the last change.
"""

from collections.abc import Mapping
from typing import Any

from ....agents.behaviours import Truthful, always_answers_truly, will_crash
from ....protocols.core.errors import InputError, at
from ....protocols.core.numbers import digits_of
from ....scenarios.agent import one_by_one
from ....scenarios.keys import is_eventful, replacing
from ....scenarios.limits import check_cells
from ....scenarios.scenario import Scenario
from ....scenarios.script import Entry, agents_named_by
from ..knowledge.example import Example
from ..run import Run


def witness_of(run: Run, examples: Mapping[int, Example], claim: str) -> Scenario:
    """Make the scenario in which some agents answer truthfully from these valuations.

    `claim` says in a few words what they do, such as "attain its certified envy".
    """
    with at("the witness"):
        check_cells(sum(len(example.steps) for example in examples.values()))
    scenario = run.scenario
    last_changes = _last_changes(run)
    agents = one_by_one(scenario.agents)
    for agent, example in examples.items():
        keys: dict[str, Any] = {}
        if agent not in last_changes:
            keys |= _keys_of(example)
        if _has_a_behaviour_to_replace(run, agent):
            keys["behaviour"] = Truthful()
        agents[agent] = agents[agent].model_copy(update=keys)

    values: dict[str, Any] = {
        "title": f"A witness for {scenario.title or scenario.protocol.name}",
        "story": f"These agents give the same answers as in that run, and {claim}.",
        "notes": (),
        "agents": agents,
    }
    if scenario.script:
        values["script"] = _script(run, examples, last_changes)
    digits = max(digits_of([*example.steps, *example.breakpoints]) for example in examples.values())
    if digits > scenario.max_digits:
        values["max_digits"] = digits
    return replacing(scenario, **values)


def _keys_of(example: Example) -> dict[str, Any]:
    return {"steps": example.steps, "breakpoints": example.breakpoints, "declared": None}


def _has_a_behaviour_to_replace(run: Run, agent: int) -> bool:
    """Tell whether an agent's answers could differ from those of its valuation.

    Raises:
        InputError: They could, and another behaviour might change the course of the run.
    """
    behaviour = run.roster.agents[agent].behaviour
    if always_answers_truly(behaviour) or will_crash(behaviour):
        return False
    if is_eventful(run.scenario):
        raise InputError(
            f"there is no witness for this run: {run.names[agent]} has the behaviour "
            f"{behaviour.name!r}, and a truthful agent in its place could change who is dropped, "
            "or what the script does; for a witness, run the scenario without that behaviour"
        )
    return True


def _last_changes(run: Run) -> dict[int, int]:
    """Find, for each agent whose valuation was changed, the index of the last entry that did so."""
    last_changes = {}
    for index, _ in run.outcome.fired:
        entry = run.scenario.script[index]
        if entry.revalues:
            for agent in agents_named_by(entry, run.names):
                last_changes[agent] = index
    return last_changes


def _script(run: Run, examples: Mapping[int, Example], last_changes: dict[int, int]) -> list[Entry]:
    """Put the new valuations into the script. An entry for several agents becomes one for each."""
    script = []
    for index, entry in enumerate(run.scenario.script):
        if index not in last_changes.values():
            script.append(entry)
            continue
        for agent in agents_named_by(entry, run.names):
            keys: dict[str, Any] = {"agents": (run.names[agent],)}
            if agent in examples and last_changes[agent] == index:
                keys |= _keys_of(examples[agent])
            script.append(entry.model_copy(update=keys))
    return script
