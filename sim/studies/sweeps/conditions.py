"""Says what a study held fixed, for the note under its figure and the notes of its tables.

A *study* is a scenario with a *grid*, which lists the values to try for some settings. A reader of
a result needs the number of agents, the protocol with its main parameters, and every setting that
the user stated. All other settings have their defaults.
"""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from ....protocols.core.declarations import declarations_of
from ....protocols.core.errors import InputError
from ....protocols.core.registry import name_and_parameters, pinning
from ....protocols.core.remarks import holding_remarks
from ....protocols.core.words import as_symbol, counted
from ....scenarios import toml
from ....scenarios.study import Study, check_classes_are_loaded, classes_of, grid_of
from ....scenarios.text import tidy
from .analysis import Analysis

_SECTIONS = ("population", "precision", "network", "mediator")  # those that are lists of settings
_LONGEST_VALUE = 60  # letters; a longer value, such as a whole valuation, is not written out
_MOST_POINTS = 2000  # in a larger grid, the protocols are given by name alone


def conditions_in_words(analysis: Analysis) -> str:
    """Write a sentence such as "Fixed: n = 8; two-phase (δ = 0.1); population (kind = steps)." """
    study = analysis.study
    stated = study.scenario.model_dump(exclude_unset=True, exclude_none=True)
    conditions = []
    sizes = analysis.runs["n"].dropna().unique()
    if len(sizes) == 1:
        conditions.append(f"n = {sizes[0]:,}")
    conditions += _protocols(analysis)
    if stated.get("agents") or stated.get("table"):
        conditions.append("given valuations")

    fixed = _fixed_settings(study, stated)
    for section in _SECTIONS:
        settings = {}
        for key in list(fixed):
            if key.startswith(f"{section}."):
                settings[key.removeprefix(f"{section}.")] = fixed.pop(key)
        if settings:
            conditions.append(_with_parameters(section, settings))
    conditions += [_setting_in_words(key, value) for key, value in fixed.items()]
    if study.scenario.script and "script" not in study.grid:
        conditions.append(counted(len(study.scenario.script), "scripted event"))
    if not conditions:
        return ""
    return tidy(f"Fixed: {'; '.join(conditions)}.")


def _fixed_settings(study: Study, stated: Mapping[str, Any]) -> dict[str, Any]:
    """Return the stated settings that do not vary, by dotted key, but for n and the protocol."""
    fixed = {}
    for section in _SECTIONS:
        for key, value in stated.get(section, {}).items():
            fixed[f"{section}.{key}"] = value
    if "max_queries" in stated:
        fixed["max_queries"] = stated["max_queries"]
    for grid_key, values in study.grid.items():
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
    try:
        shared = _shared_parameters(analysis.study)
    except InputError:  # the user's class is not loaded, so its defaults are not known
        shared = {}
    described = []
    for name in names:
        parameters = shared.get(name, {})
        if parameters or len(names) == 1:  # several names alone would only repeat the legend
            described.append(_with_parameters(name, parameters))
    return described


def _shared_parameters(study: Study) -> dict[str, dict[str, Any]]:
    """Return for each protocol's name the main parameters that all its points have in common."""
    points = list(islice(grid_of(study).points(), _MOST_POINTS + 1))
    if len(points) > _MOST_POINTS:
        return {}
    choices = {}
    for point in points:
        changes = {key: value for key, value in point.items() if _overlap(key, "protocol")}
        choices[repr(changes)] = changes

    shared: dict[str, dict[str, Any]] = {}
    with pinning(classes_of(study)), holding_remarks():
        check_classes_are_loaded(study, measures_too=False)
        for changes in choices.values():
            protocol = study.scenario.changed(changes).protocol
            parameters = _main_parameters(protocol)
            earlier = shared.get(protocol.name, parameters)
            shared[protocol.name] = {
                key: value for key, value in earlier.items() if parameters.get(key) == value
            }
    return shared


def _main_parameters(protocol: Any) -> dict[str, Any]:
    """Return the parameters that the user stated, and those that the class ties to its costs."""
    declared = declarations_of(protocol)
    main = {declared.tolerance, *declared.cost_only, *protocol.model_fields_set}
    parameters = name_and_parameters(protocol, "")
    return {key: value for key, value in parameters.items() if key in main and key != "name"}


def _with_parameters(name: str, parameters: Mapping[str, Any]) -> str:
    if not parameters:
        return name
    settings = [_setting_in_words(key, value) for key, value in parameters.items()]
    return f"{name} ({', '.join(settings)})"


def _setting_in_words(key: str, value: Any) -> str:
    text = value if isinstance(value, str) else toml.literal(value)
    if len(text) > _LONGEST_VALUE or (isinstance(value, Mapping) and "steps" in value):
        return f"a given {key}"
    return f"{as_symbol(key)} = {text}"
