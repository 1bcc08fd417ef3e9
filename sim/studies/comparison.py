"""Every protocol on the same agents and the same network."""

from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any, get_args

import pandas as pd

from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import InputError, RunError
from ...protocols.core.protocol import Protocol, division_of
from ...protocols.core.registry import described, known, lookup
from ...protocols.core.remarks import remark
from ...scenarios.parameters import CHOICES, kept_beside, querying_column
from ...scenarios.scenario import Scenario, Source, as_scenario
from ..engine.progress import watching
from ..engine.run import run_for_a_row
from ..results.claims import promised
from ..results.costs import COST_MEASURES
from ..results.measures import MEASURES, extra_measures, row_of, typed
from ..results.summary import describe_parameters

# A comparison should end in a minute or so, however many agents there are.
MAX_QUERIES = 1_000_000

_FIRST = ("envy", "ratio", "share", "guarantee", "holds", "queries", "rounds", "bits", "time")
_COLUMNS = (
    "protocol",
    "querying",
    *_FIRST,
    *COST_MEASURES,
    "steps",
    "welfare",
    "parameters",
    "error",
    *MEASURES,
    "division",
)
_TYPES = {name: MEASURES.get(name, "string") for name in _COLUMNS}


def compare(
    scenario: Source,
    protocols: Iterable[Any] | None = None,
    *,
    progress: bool = False,
    measures: Iterable[Any] = (),
) -> pd.DataFrame:
    """One row for each protocol, by default for all that are known. `error` says why one that
    does not apply, or runs out of its budget, has no figures.

    A protocol given by name alone has its default parameters, except that it shares the
    scenario's way of querying, and all its settings if it is the scenario's own. Costly measures
    are worked out only if they are among `measures`.
    """
    extra = extra_measures([measures] if isinstance(measures, str | type) else measures)
    base = as_scenario(scenario).resolved()
    if "max_queries" not in base.model_fields_set:
        base = base.changed({"max_queries": MAX_QUERIES})
    if isinstance(protocols, str):
        protocols = [protocols]
    choices = known("protocol") if protocols is None else protocols
    entries = [_with_defaults(choice, base) for choice in choices]
    rows: list[dict[str, Any]] = []
    with watching(lambda: rows[-1]["protocol"] if rows else "") if progress else nullcontext():
        for entry in entries:
            rows.append(row := {"protocol": described(entry, "")["name"]})
            try:
                own = base.changed({"protocol": entry})
                row["querying"] = querying_column(own.protocol)
                row["division"] = division_of(own.protocol)
                row["parameters"] = describe_parameters(own)
                result = run_for_a_row(own, keeps_transcript=bool(extra))
                row |= row_of(result, extra) | {"guarantee": promised(result)}
            except (InputError, RunError) as error:
                row["error"] = str(error).removeprefix("protocol.")
    return typed(rows, _TYPES | dict.fromkeys(extra, "float64"))


def _with_defaults(choice: Any, base: Scenario) -> Any:
    """A protocol to compare, with the parameters that it takes from the scenario."""
    if isinstance(choice, Protocol):
        return choice
    given = described(choice, base.protocol.name)
    cls = lookup("protocol", given["name"])
    stated = CHOICES["protocol"].as_table(base.protocol)
    if cls.name == base.protocol.name:
        for key, value in given.items():
            stated = kept_beside(CHOICES["protocol"], stated, key, value, ())
        return stated | given
    shared = {}
    here, there = declarations_of(base.protocol).cost_only, declarations_of(cls).cost_only
    for key in dict.fromkeys([*here, *there]):
        if key in given or key not in stated or key not in cls.model_fields:
            continue
        is_a_choice_there = stated[key] in get_args(cls.model_fields[key].annotation)
        if (key in here and key in there) or is_a_choice_there:
            shared[key] = stated[key]
        else:
            remark(
                f"{cls.name} keeps its own {key}, which may mean something else than that of "
                f"{base.protocol.name}. To change it, give it with the protocol."
            )
    return declarations_of(cls).in_comparisons | shared | given
