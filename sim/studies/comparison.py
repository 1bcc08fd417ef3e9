"""Compares protocols by running each of them on the same agents and the same network."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, get_args

import pandas as pd

from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import InputError, RunError
from ...protocols.core.protocol import Protocol, division_of
from ...protocols.core.registry import Plugin, known, lookup, name_and_parameters
from ...protocols.core.remarks import remark
from ...scenarios.parameters import PLUGIN_SETTINGS, kept_beside, querying_column
from ...scenarios.scenario import Scenario, Source, as_scenario
from ..engine.progress import watching
from ..engine.run import run_unsaved
from ..results.claims import guarantee_in_brief
from ..results.costs import COST_MEASURES
from ..results.measures import MEASURES, extra_measures, row_of, typed_table
from ..results.summary import describe_parameters

# A comparison should end in a minute or so, however many agents there are.
MAX_QUERIES = 1_000_000

_MAIN_COLUMNS = (
    "envy",
    "ratio",
    "share",
    "guarantee",
    "holds",
    "queries",
    "rounds",
    "bits",
    "time",
)
# A column that is named twice here appears once, at its first position.
_COLUMNS = (
    "protocol",
    "querying",
    *_MAIN_COLUMNS,
    *COST_MEASURES,
    "steps",
    "welfare",
    "parameters",
    "error",
    *MEASURES,
    "division",
)
_COLUMN_TYPES = {name: MEASURES.get(name, "string") for name in _COLUMNS}


def compare(
    scenario: Source,
    protocols: Iterable[Any] | None = None,
    *,
    progress: bool = False,
    measures: Iterable[Any] = (),
) -> pd.DataFrame:
    """Run several protocols on one scenario, and return a DataFrame with a row for each.

    If you name the scenario's own protocol, it keeps the scenario's parameters. Any other protocol
    that you name has its default parameters, except that it takes the scenario's way of querying,
    and any values that it declares for comparisons, such as a smaller budget. Unless the scenario
    sets `max_queries`, each run may ask a million queries.

    Args:
        scenario: A scenario, the path of a scenario file or a table, or a bundled example's name.
        protocols: The protocols to compare, by default all that are known. Each is a name, a class,
            an instance, or a dictionary with a name and parameters.
        progress: Whether to show which protocol is running.
        measures: The costly measures to work out, by name or class. All others are included.

    Returns:
        A DataFrame with the columns `protocol`, `querying`, `parameters`, `guarantee`, `division`
        and `error`, and one for each measure. A protocol's measures are empty, and `error` says
        why, if it has a wrong parameter, does not apply to the scenario, or fails in its run (for
        example, by running out of queries).

    Raises:
        InputError: The scenario is wrong, or a protocol or a measure is unknown.

    Example:
        >>> table = compare("bluff", ["two-phase", "even-paz"])
        >>> list(table["protocol"]), list(table["error"].isna())
        (['two-phase', 'even-paz'], [True, True])
    """
    if isinstance(measures, str | type):
        measures = [measures]
    extra = extra_measures(measures)
    base = as_scenario(scenario).resolved()
    if "max_queries" not in base.model_fields_set:
        base = base.changed({"max_queries": MAX_QUERIES})
    if protocols is None:
        protocols = known("protocol")
    elif isinstance(protocols, str):
        protocols = [protocols]
    entries = [_with_parameters(protocol, base) for protocol in protocols]

    rows: list[dict[str, Any]] = []

    def running_protocol() -> str:
        return rows[-1]["protocol"] if rows else ""

    with ExitStack() as stack:
        if progress:
            stack.enter_context(watching(running_protocol))
        for entry in entries:
            row = {"protocol": name_and_parameters(entry, "")["name"]}
            rows.append(row)
            _fill_row(row, base, entry, extra)
    return typed_table(rows, _COLUMN_TYPES | dict.fromkeys(extra, "float64"))


def _fill_row(row: dict[str, Any], base: Scenario, protocol: Any, extra: list[str]) -> None:
    """Run one protocol and fill its row. After an error the row keeps what was known by then."""
    try:
        scenario = base.changed({"protocol": protocol})
        row["querying"] = querying_column(scenario.protocol)
        row["division"] = division_of(scenario.protocol)
        row["parameters"] = describe_parameters(scenario)
        run = run_unsaved(scenario, keeps_transcript=bool(extra))  # an extra measure may read it
        row.update(row_of(run, extra), guarantee=guarantee_in_brief(run))
    except (InputError, RunError) as error:
        row["error"] = str(error).removeprefix("protocol.")


def _with_parameters(protocol: Any, base: Scenario) -> Any:
    """Add to a protocol the parameters that it takes from the scenario. An instance takes none."""
    if isinstance(protocol, Protocol):
        return protocol
    requested = name_and_parameters(protocol, base.protocol.name)
    cls = lookup("protocol", requested["name"])
    in_scenario = PLUGIN_SETTINGS["protocol"].as_table(base.protocol)
    if cls.name == base.protocol.name:
        for key, value in requested.items():
            in_scenario = kept_beside(PLUGIN_SETTINGS["protocol"], in_scenario, key, value, ())
        return in_scenario | requested
    not_requested = {key: value for key, value in in_scenario.items() if key not in requested}
    shared = _shared_parameters(base.protocol, not_requested, cls)
    return declarations_of(cls).in_comparisons | shared | requested


def _shared_parameters(
    source: Protocol, parameters: dict[str, Any], target: type[Plugin]
) -> dict[str, Any]:
    """Pick those of the `source` protocol's parameters that another protocol takes over.

    Only a parameter that changes nothing but costs is shared, such as the way of querying. The same
    name may mean something else to the `target`. So a parameter is shared if both protocols declare
    it as `cost_only`, or if one does and the target lists the value among its choices.
    """
    cost_only_in_source = declarations_of(source).cost_only
    cost_only_in_target = declarations_of(target).cost_only
    shared = {}
    for key in dict.fromkeys([*cost_only_in_source, *cost_only_in_target]):
        if key not in parameters or key not in target.model_fields:
            continue
        both_declare_it = key in cost_only_in_source and key in cost_only_in_target
        is_a_listed_choice = parameters[key] in get_args(target.model_fields[key].annotation)
        if both_declare_it or is_a_listed_choice:
            shared[key] = parameters[key]
        else:
            remark(
                f"{target.name} keeps its own {key}, which may mean something else than that of "
                f"{source.name}. To change it, give it with the protocol."
            )
    return shared
