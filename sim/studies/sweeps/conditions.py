"""Says what a study held fixed, for the note under its figure and the notes of its tables.

A *study* is a scenario with a *grid*, which lists the values to try for some settings. A reader of
a result needs the number of agents, the protocol with its main parameters, and every setting that
the user stated. All other settings have their defaults.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ....protocols.core.declarations import declarations_of
from ....protocols.core.errors import InputError
from ....protocols.core.registry import is_built_in, name_and_parameters, pinning
from ....protocols.core.remarks import holding_remarks
from ....protocols.core.words import as_symbol, counted
from ....scenarios import toml
from ....scenarios.agent import default_name
from ....scenarios.scenario import Scenario
from ....scenarios.study import Study, absent_protocols, classes_of, grid_of
from ....scenarios.text import tidy
from ....scenarios.valuations.shapes import Shape
from .analysis import Analysis

_SECTIONS = ("population", "precision", "network", "mediator")  # those that are lists of settings
_LONGEST_VALUE = 60  # letters; a longer value, such as a whole valuation, is not written out
_MOST_AGENTS = 3  # that are described one by one


def conditions_in_words(analysis: Analysis) -> str:
    """Write a sentence such as "Fixed: n = 8; two-phase (δ = 0.1); population (kind = steps)." """
    conditions = []
    sizes = analysis.runs["n"].dropna().unique()
    if len(sizes) == 1:
        conditions.append(f"n = {sizes[0]:,}")
    conditions += _protocols(analysis)
    conditions += stated_conditions(analysis.study.scenario, analysis.study.grid)
    same_so_far = analysis.same_so_far()
    if same_so_far:
        conditions.append(f"so far {same_so_far}")
    if not conditions:
        return ""
    return tidy(f"Fixed: {'; '.join(conditions)}.")


def stated_conditions(scenario: Scenario, grid: Mapping[str, list[Any]]) -> list[str]:
    """Describe what a scenario states and a grid does not vary, apart from n and the protocol."""
    stated = scenario.model_dump(exclude_unset=True, exclude_none=True)
    conditions = []
    if stated.get("agents") or stated.get("table"):
        conditions.append("given valuations")
    if "agents" not in grid:
        conditions += _special_agents(stated.get("agents", ()), grid)

    fixed = _fixed_settings(stated, grid)
    for section in _SECTIONS:
        settings = {}
        for key in list(fixed):
            if key.startswith(f"{section}."):
                settings[key.removeprefix(f"{section}.")] = fixed.pop(key)
        if settings:
            conditions.append(_with_parameters(section, settings))
    conditions += [_setting_in_words(key, value) for key, value in fixed.items()]
    if scenario.script and "script" not in grid:
        conditions.append("a script")
    return conditions


def _special_agents(agents: Sequence[Mapping[str, Any]], grid: Mapping[str, Any]) -> list[str]:
    """Describe the agents who have more than a valuation, such as a liar or one on a poor link."""
    described = []
    for number, agent in enumerate(agents, 1):
        name = agent.get("name", f"agent {number}")
        own_keys = [f"agents.{label}" for label in (name, number, default_name(number - 1))]
        traits = {}
        for key, value in agent.items():
            varies = any(_overlap(f"{own}.{key}", varied) for own in own_keys for varied in grid)
            if key not in (*Shape.model_fields, "name", "count") and not varies:
                traits[key] = value
        if traits:
            described.append(_with_parameters(name, traits))
    if len(described) > _MOST_AGENTS:
        others = len(described) - _MOST_AGENTS
        return [*described[:_MOST_AGENTS], f"settings for {counted(others, 'more agent')}"]
    return described


def _fixed_settings(stated: Mapping[str, Any], grid: Mapping[str, list[Any]]) -> dict[str, Any]:
    """Return the stated settings that do not vary, by dotted key, but for n and the protocol."""
    fixed = {}
    for section in _SECTIONS:
        for key, value in stated.get(section, {}).items():
            fixed[f"{section}.{key}"] = value
    for key in ("max_queries", "seed"):
        if stated.get(key):  # a saved scenario always states its seed, even if that is 0
            fixed[key] = stated[key]
    for grid_key, values in grid.items():
        for key in list(fixed):
            if _overlap(key, grid_key):
                del fixed[key]
        if len(values) == 1 and not _overlap(grid_key, "protocol"):
            fixed[grid_key] = values[0]
    fixed.pop("population.n", None)
    return fixed


def _overlap(first: str, second: str) -> bool:
    """Tell whether two dotted keys are the same, or one is a part of the other."""
    return f"{first}.".startswith(f"{second}.") or f"{second}.".startswith(f"{first}.")


def _protocols(analysis: Analysis) -> list[str]:
    """Describe each protocol by the main parameters that are the same in all its runs."""
    names = list(analysis.runs["protocol.name"].dropna().unique())
    shared = _shared_parameters(analysis.study)
    described = []
    for name in names:
        if name not in shared:
            described.append(f"{name} (parameters not known)")
        elif shared[name] or len(names) == 1:  # several names alone would only repeat the legend
            described.append(_with_parameters(name, shared[name]))
    return described


def _shared_parameters(study: Study) -> dict[str, dict[str, Any]]:
    """Return for each protocol's name the main parameters that all its points have in common.

    A protocol of the user's is left out if its class is not loaded, since its defaults are unknown.
    """
    choices = {}
    for point in grid_of(study).points():
        changes = {key: value for key, value in point.items() if _overlap(key, "protocol")}
        choices[repr(changes)] = changes

    shared: dict[str, dict[str, Any]] = {}
    for changes in choices.values():
        try:
            with pinning(classes_of(study)), holding_remarks():
                protocol = _protocol_after(study.scenario, changes)
        except InputError:
            continue
        if protocol.name in absent_protocols(study):  # a built-in class may have the same name
            continue
        parameters = _main_parameters(protocol)
        earlier = shared.get(protocol.name, parameters)
        shared[protocol.name] = {
            key: value for key, value in earlier.items() if parameters.get(key) == value
        }
    return shared


def _protocol_after(scenario: Scenario, changes: Mapping[str, Any]) -> Any:
    """Apply some changes to a scenario's protocol. The rest of it may be large, or need classes."""
    return Scenario(agents=[[1], [1]], protocol=scenario.protocol).changed(changes).protocol


def _main_parameters(protocol: Any) -> dict[str, Any]:
    """Return the parameters that the user stated, and those that the class ties to its costs.

    A reader cannot look up the defaults of a user's own protocol, so all its parameters count.
    """
    parameters = name_and_parameters(protocol, "")
    del parameters["name"]
    if not is_built_in(type(protocol)):
        return parameters
    declared = declarations_of(protocol)
    main = {declared.tolerance, *declared.cost_only, *protocol.model_fields_set}
    return {key: value for key, value in parameters.items() if key in main}


def _with_parameters(name: str, parameters: Mapping[str, Any]) -> str:
    if not parameters:
        return name
    settings = [_setting_in_words(key, value) for key, value in parameters.items()]
    return f"{name} ({', '.join(settings)})"


def _setting_in_words(key: str, value: Any) -> str:
    if isinstance(value, Mapping) and "name" in value:  # a plug-in, with its parameters
        parameters = {inner: each for inner, each in value.items() if inner != "name"}
        return f"{key} = {_with_parameters(value['name'], parameters)}"
    text = value if isinstance(value, str) else toml.literal(value)
    if len(text) > _LONGEST_VALUE or (isinstance(value, Mapping) and "steps" in value):
        return f"{key} as given"
    return f"{as_symbol(key)} = {text}"
