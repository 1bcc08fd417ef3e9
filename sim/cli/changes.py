"""Turns a command's flags into changes to its scenario.

A change is a dotted key with a new value, as `Scenario.changed` takes it. So `--delta 0.05` is
`{"protocol.delta": "0.05"}`. Where a flag and `--set` change the same key, `--set` wins. A flag
that was not given is `None`, and changes nothing. A *table* is a user's data file of valuations.
"""

from collections.abc import Mapping
from typing import Any

from ...protocols.core.errors import InputError, quote
from ...protocols.core.registry import lookup
from ...protocols.core.remarks import remark
from ...scenarios import toml
from ...scenarios.merging import with_tables_read
from ...scenarios.scenario import Scenario
from .options import only_given
from .table_flags import table_changes


def changes_from_set_flags(assignments: list[str] | None) -> dict[str, Any]:
    """Turn the KEY=VALUE of each `--set` into a change."""
    changes = {}
    for assignment in assignments or ():
        key, equals_sign, text = assignment.partition("=")
        if not key.strip() or not equals_sign:
            raise InputError(
                f"--set {quote(assignment)}: write KEY=VALUE, such as network.loss=0.2"
            )
        changes[key.strip()] = toml.parse_typed_value(text.strip())
    return changes


def precision_changes(bits: str | None, slots: str | None, units: str | None) -> dict[str, Any]:
    """Turn `--bits`, `--slots` and `--units` into changes."""
    flags = only_given(bits=bits, slots=slots, units=units)
    return {
        f"precision.{name}": toml.parse_typed_value(text.strip()) for name, text in flags.items()
    }


def with_protocol_changes(
    changes: Mapping[str, Any],
    scenario: Scenario,
    protocol: str | None,
    parameters: Mapping[str, str],
) -> dict[str, Any]:
    """Add `--protocol` and its `parameters`, such as `--delta`, to a command's other changes.

    Raises:
        InputError: The protocol that will run does not take one of the parameters.
    """
    name = changes.get("protocol.name", protocol or scenario.protocol.name)
    from_flags = {"protocol.name": protocol}
    for key, value in parameters.items():
        if key not in lookup("protocol", name).model_fields:
            raise InputError(f"{name} takes no {key}; drop --{key}, or change --protocol")
        from_flags[f"protocol.{key}"] = value
    return {**from_flags, **changes}


def apply_flags_and_read_tables(
    scenario: Scenario,
    source: str,
    *,
    seed: str | None,
    table_flags: Mapping[str, Any],
    changes: Mapping[str, Any],
) -> Scenario:
    """Apply a command's flags to a scenario, read its data files, and print how they were read.

    `source` is the scenario's name or path as the user typed it, for error messages. A change whose
    value is None is left out, since None means that the flag was not given.
    """
    all_changes = {"seed": seed, **table_changes(scenario, source, table_flags), **changes}
    wanted = {key: value for key, value in all_changes.items() if value is not None}
    scenario = with_tables_read(scenario.changed(wanted))
    for note in scenario.notes:
        remark(note)
    return scenario
