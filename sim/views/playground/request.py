"""One request of the page: checked as data, run by the engine, and answered."""

import json
import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ....protocols.core.declarations import declarations_of
from ....protocols.core.errors import InputError, RunError, quote
from ....protocols.core.registry import lookup
from ....protocols.core.settings import validated
from ....scenarios import toml
from ....scenarios.keys import headcount
from ....scenarios.saving import as_data
from ....scenarios.scenario import Scenario
from ....scenarios.valuations.shapes import Shape
from ...engine.run import run
from ...results.audit import fairness
from ...results.claims import promised, verdict
from ...results.costs import totals
from ...results.result import as_run
from ..replay.page import replay_page

MOST_BYTES = 2_000_000
MOST_AGENTS, MOST_ENTRIES = 100, 20  # an entry is a row to draw on, and may be a group
MOST_QUERIES = 200_000
MOST_SECONDS = 10

_KEYS = {"title", "story", "notes", "axis", "agents", "script", "mediator", "max_queries"}
_CURVES = set(Shape.KINDS) - {"steps"}
_SETTING = re.compile(r"seed|(protocol|precision|network)\.\w+")
_PLACE = re.compile(r"(seed|(?:protocol|precision|network)(?:\.\w+)?|agents\[\d+\])\S*: ")


def check_size(keys: Mapping[str, Any], size: int) -> None:
    remedy = "use cakesim run, or fewer agents and cells"
    if size > MOST_BYTES:
        raise InputError(f"the playground takes up to {MOST_BYTES // 10**6} MB; {remedy}")
    if len(keys["agents"]) > MOST_ENTRIES:
        raise InputError(f"the playground draws up to {MOST_ENTRIES} valuations; {remedy}")


def answers(body: bytes) -> Iterator[dict[str, Any]]:
    """First the scenario's `file`, which is of use even if the run never ends. Then the figures
    and the replay, or an `error` and the `field` that it is about."""
    try:
        scenario = _scenario(body)
        yield {"file": toml.dumps(as_data(scenario, Path()))}
        budget = min(scenario.max_queries, MOST_QUERIES)
        try:
            done = as_run(run(scenario.changed({"max_queries": budget})))
        except (InputError, RunError) as error:
            if budget < scenario.max_queries and "max_queries" in str(error):
                remedy = "use cakesim run"
                if tolerance := declarations_of(scenario.protocol).tolerance:
                    remedy = f"choose a larger {tolerance}, or {remedy}"
                raise InputError(
                    f"protocol: it needs more than the playground's {MOST_QUERIES:,} queries; "
                    + remedy
                ) from None
            raise
    except (InputError, RunError) as error:
        yield _located(str(error))
        return
    claim = "" if done.audit.holds is None else f"Guarantee: {promised(done)}. "
    yield {
        "audit": fairness(done.audit),
        "costs": totals(done.costs),
        "verdict": claim + " ".join([verdict(done), *done.outcome.remarks]),
        "replay": replay_page(done, inPlayground=True),
    }


def answer(body: bytes) -> dict[str, Any]:
    return dict(ChainMap(*answers(body)))


def _scenario(body: bytes) -> Scenario:
    """Only these keys are let in, so that a request names no file, and nothing to import."""
    try:
        request = json.loads(body)
        keys, settings = dict(request["scenario"]), dict(request["settings"])
        entries = [dict(own) for key in ("agents", "script") for own in keys.get(key, ())]
        shapes = [*entries, *(dict(own.get("declared") or {}) for own in entries)]
        check_size(keys, len(body))
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError("this is no request of the playground; load the page again") from None
    strays = [*(keys.keys() - _KEYS), *(key for own in shapes for key in own.keys() & _CURVES)]
    if strays := strays + [key for key in settings if not _SETTING.fullmatch(key)]:
        raise InputError(f"the playground does not take {quote(strays[0])}; use cakesim run")
    takes = lookup("protocol", settings.get("protocol.name", "two-phase")).model_fields
    for key, text in settings.items():
        table, _, name = key.partition(".")
        is_text = table == "protocol" and name in takes and takes[name].annotation is str
        value = str(text) if is_text else toml.typed_in(str(text))
        keys[table] = {**keys.get(table, {}), name: value} if name else value
    scenario = validated(Scenario, keys)
    if headcount(scenario) > MOST_AGENTS:
        raise InputError(f"the playground takes up to {MOST_AGENTS} agents; use cakesim run")
    return scenario


def _located(error: str) -> dict[str, str]:
    if place := _PLACE.match(error):
        return {"error": error[place.end() :], "field": place[1]}
    twins = re.match(r"agents \d+ and \d+ are both named", error)
    return {"error": error, "field": "agents" if twins else "protocol"}
