"""Detects old saved sweeps whose runs may have used other parameters than their rows show.

A *sweep* runs a scenario with each value that its *grid* lists for some settings. The releases that
saved sweeps in formats 1 and 2 treated `delta` and `ratio` as two ways to write one parameter, so
setting one removed the other. That is right for the built-in protocols, but a user's protocol may
have both as separate parameters.
"""

from typing import Any

from ....protocols.core.declarations import declarations_of
from ....protocols.core.registry import Plugin, is_built_in, name_and_parameters
from ....scenarios.grid_plugins import GridPlugins
from ....scenarios.study import Study

_PAIR = ("delta", "ratio")
_LAST_AFFECTED_FORMAT = 2


def mislabelling(study: Study, format_version: int) -> str:
    """Say in a clause what may be wrong with a saved sweep's rows. It is empty if nothing is."""
    varied = [name for name in _PAIR if f"protocol.{name}" in study.grid]
    if format_version > _LAST_AFFECTED_FORMAT or not varied:
        return ""
    in_scenario = name_and_parameters(study.scenario.protocol, "")
    for cls in GridPlugins("protocol", study.grid, study.scenario.protocol).classes:
        if _may_have_lost_a_value(cls, varied, in_scenario):
            return (
                "an earlier cakesim dropped your protocol's delta when it set the ratio, or the "
                "other way round, so its rows may not have run with the values that they show"
            )
    return ""


def _may_have_lost_a_value(
    cls: type[Plugin] | None, varied: list[str], in_scenario: dict[str, Any]
) -> bool:
    """Tell whether a protocol was given both `delta` and `ratio`, as separate parameters."""
    if cls is None:  # the class is not loaded, so we know only what the folder says
        return all(name in varied or name in in_scenario for name in _PAIR)
    if is_built_in(cls):
        return False
    are_one_setting = all(name in declarations_of(cls).alternatives for name in _PAIR)
    has_both = all(name in cls.model_fields for name in _PAIR)
    if are_one_setting or not has_both:
        return False
    for name in _PAIR:
        default = cls.model_fields[name].default
        if name not in varied and in_scenario.get(name, default) == default:
            return False  # removing a parameter that has its default value changes nothing
    return True
