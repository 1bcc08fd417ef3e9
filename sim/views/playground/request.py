"""Answers one request of the playground's page: checks the request, and runs its scenario."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ....protocols.core.declarations import declarations_of
from ....protocols.core.errors import InputError, RunError, quote
from ....protocols.core.registry import lookup
from ....protocols.core.settings import validated
from ....scenarios import toml
from ....scenarios.keys import ScenarioKeys, headcount
from ....scenarios.saving import as_data
from ....scenarios.scenario import Scenario
from ....scenarios.valuations.shapes import Shape
from ...engine.run import run
from ...results.audit import fairness
from ...results.claims import guarantee_in_brief, verdict
from ...results.costs import totals
from ...results.result import as_run
from ...results.run import Run
from ..replay.page import replay_page

MOST_BYTES = 2_000_000
MOST_AGENTS = 100
MOST_ENTRIES = 20  # an entry is a row to draw on, and may be a group of agents
MOST_QUERIES = 200_000
MOST_SECONDS = 10

# A request may hold only these keys and settings, and only valuations that are step functions. So
# it cannot name a file to read or a module to import.
_ALLOWED_KEYS = {"title", "story", "notes", "axis", "agents", "script", "mediator", "max_queries"}
_ALLOWED_SETTING = re.compile(r"seed|(protocol|precision|network)\.\w+")
_REFUSED_VALUATIONS = set(Shape.KINDS) - {"steps"}

# How an error begins if it is about one of the page's fields.
_FIELD_IN_ERROR = re.compile(
    r"(?P<field>seed|(?:protocol|precision|network)(?:\.\w+)?|agents\[\d+\])\S*: "
)
_DEFAULT_PROTOCOL = ScenarioKeys.model_fields["protocol"].default


def check_request_size(keys: Mapping[str, Any], size: int) -> None:
    """Raise `InputError` if a scenario with these keys, and so many bytes, is too large."""
    remedy = "use cakesim run, or fewer agents and cells"
    if size > MOST_BYTES:
        raise InputError(f"the playground takes up to {MOST_BYTES // 10**6} MB; {remedy}")
    if len(keys["agents"]) > MOST_ENTRIES:
        raise InputError(f"the playground draws up to {MOST_ENTRIES} valuations; {remedy}")


def answer(body: bytes) -> dict[str, Any]:
    """Return the whole answer to a request at once."""
    whole: dict[str, Any] = {}
    for part in answer_in_parts(body):
        whole.update(part)
    return whole


def answer_in_parts(body: bytes) -> Iterator[dict[str, Any]]:
    """Yield each part of the answer to a request as soon as it is ready.

    First comes the scenario's `file`, which is useful even if the run never ends. Then come the
    results and the replay, or else an `error` and the `field` of the page that it is about. An
    invalid request gets only the error.
    """
    try:
        scenario = _scenario(body)
        yield {"file": toml.dumps(as_data(scenario, Path()))}
        finished = _run_within_budget(scenario)
    except (InputError, RunError) as error:
        yield _error_with_field(str(error))
        return
    sentences = [verdict(finished), *finished.outcome.remarks]
    if finished.audit.holds is not None:
        sentences.insert(0, f"Guarantee: {guarantee_in_brief(finished)}.")
    yield {
        "audit": fairness(finished.audit),
        "costs": totals(finished.costs),
        "verdict": " ".join(sentences),
        "replay": replay_page(finished, inPlayground=True),
    }


def _run_within_budget(scenario: Scenario) -> Run:
    """Run a scenario with at most `MOST_QUERIES` queries, or its own `max_queries` if smaller."""
    budget = min(scenario.max_queries, MOST_QUERIES)
    try:
        return as_run(run(scenario.changed({"max_queries": budget})))
    except (InputError, RunError) as error:
        has_hit_our_limit = budget < scenario.max_queries and "max_queries" in str(error)
        if not has_hit_our_limit:
            raise
    # The usual advice, to raise max_queries, would not help here.
    remedy = "use cakesim run"
    tolerance = declarations_of(scenario.protocol).tolerance
    if tolerance:
        remedy = f"choose a larger {tolerance}, or {remedy}"
    raise InputError(
        f"protocol: it needs more than the playground's {MOST_QUERIES:,} queries; {remedy}"
    )


def _scenario(body: bytes) -> Scenario:
    """Read a request, which has a `scenario` as data, and `settings` as typed into the forms."""
    try:
        request = json.loads(body)
        keys = dict(request["scenario"])
        settings = dict(request["settings"])
        refused = _refused_keys(keys, settings)
        check_request_size(keys, len(body))
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError("this is no request of the playground; load the page again") from None
    if refused:
        raise InputError(f"the playground does not take {quote(refused[0])}; use cakesim run")
    _add_settings(keys, settings)
    scenario = validated(Scenario, keys)
    if headcount(scenario) > MOST_AGENTS:
        raise InputError(f"the playground takes up to {MOST_AGENTS} agents; use cakesim run")
    return scenario


def _refused_keys(keys: dict[str, Any], settings: dict[str, Any]) -> list[str]:
    """List the keys and settings of a request that the playground does not accept."""
    refused = [key for key in keys if key not in _ALLOWED_KEYS]
    for given in [*keys.get("agents", ()), *keys.get("script", ())]:
        entry = dict(given)
        declared = dict(entry.get("declared") or {})
        refused += [key for key in [*entry, *declared] if key in _REFUSED_VALUATIONS]
    refused += [key for key in settings if not _ALLOWED_SETTING.fullmatch(str(key))]
    return refused


def _add_settings(keys: dict[str, Any], settings: dict[str, Any]) -> None:
    """Add the values that were typed into the forms to the scenario's `keys`."""
    parameters = lookup("protocol", settings.get("protocol.name", _DEFAULT_PROTOCOL)).model_fields
    for dotted_key, typed in settings.items():
        table, _, key = dotted_key.partition(".")
        is_text = table == "protocol" and key in parameters and parameters[key].annotation is str
        value = str(typed) if is_text else toml.parse_typed_value(str(typed))
        if key:
            keys.setdefault(table, {})[key] = value
        else:
            keys[dotted_key] = value


def _error_with_field(error: str) -> dict[str, str]:
    """Split an error into its message, and the field of the page that should show it."""
    beginning = _FIELD_IN_ERROR.match(error)
    if beginning:
        return {"error": error[beginning.end() :], "field": beginning["field"]}
    if re.match(r"agents \d+ and \d+ are both named", error):
        return {"error": error, "field": "agents"}
    return {"error": error, "field": "protocol"}
