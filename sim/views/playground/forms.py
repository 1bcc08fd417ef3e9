"""The data that the playground's page starts with: its forms, and scenarios to draw on.

The forms are made from the fields of the settings' classes, so a user's protocol gets a form too.
A *sketch* is a valuation as the user can draw it: a whole-number height for each of some equal
cells of the cake.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np
from gmpy2 import mpq
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ....agents.valuation import Valuation
from ....protocols.core.errors import at
from ....protocols.core.numbers import HALF, as_written
from ....protocols.core.registry import known, summary_of
from ....scenarios import toml
from ....scenarios.agent import members
from ....scenarios.bundled import bundled
from ....scenarios.network import Network
from ....scenarios.precision import PrecisionSettings
from ....scenarios.saving import as_data
from ....scenarios.scenario import Scenario
from ..palette import colour
from ..replay.contents import ticks_for_a_page
from ..replay.frames import as_outline
from .request import MOST_AGENTS, MOST_BYTES, MOST_ENTRIES, check_request_size

TOP = 40  # the greatest height that can be drawn
_USUAL_PEAK = 36  # the usual height of a valuation's peak, which leaves room to raise it
_USUAL_CELLS = 24  # in a sketch
_MOST_CELLS_KEPT = 48  # a valuation with more equal cells is sketched on `_USUAL_CELLS` cells
_ROOM_TO_DRAW = MOST_BYTES // 10  # bytes kept free, since drawing makes a scenario larger
_LARGEST_EXACT_IN_JAVASCRIPT = 2**53


def forms() -> dict[str, Any]:
    """Return the fields of every form, the bundled examples, and the page's limits."""
    protocols = {}
    for name, protocol_class in known("protocol").items():
        protocols[name] = {"summary": summary_of(protocol_class), "fields": _fields(protocol_class)}
    examples = {}
    for name, path in bundled("examples").items():
        examples[name] = for_the_page(Scenario.load(path))
    return {
        "protocols": protocols,
        "precision": _fields(PrecisionSettings),
        "network": _fields(Network),
        "examples": examples,
        "colours": [colour(agent) for agent in range(MOST_AGENTS)],
        "mostEntries": MOST_ENTRIES,
        "top": TOP,
    }


def _fields(cls: type[BaseModel]) -> list[dict[str, Any]]:
    """Describe a form field for each parameter of a class of settings."""
    defaults = _defaults(cls)
    fields = []
    for key, field in cls.model_fields.items():
        fields.append(
            {
                "key": key,
                "default": _as_typed(defaults.get(key)),
                "choices": _choices(field),
                "about": field.description or "",
            }
        )
    return fields


def _defaults(cls: type[BaseModel]) -> dict[str, Any]:
    try:
        return cls().model_dump()
    except ValueError:  # the class has a parameter with no default
        fields = cls.model_fields.items()
        return {key: field.default for key, field in fields if not field.is_required()}


def _choices(field: FieldInfo) -> list[str]:
    """List the values that a field may take, or none if it takes free text."""
    if field.annotation is bool:
        return ["true", "false"]
    if get_origin(field.annotation) is Literal:
        return [_as_typed(choice) for choice in get_args(field.annotation)]
    return []


def _as_typed(value: object) -> str:
    """Write a value as one would type it into a field."""
    if isinstance(value, mpq):
        value = as_written(value)
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    try:
        return toml.literal(value).removesuffix(".0")
    except ValueError:
        return str(value)


def for_the_page(scenario: Scenario) -> dict[str, Any]:
    """Split a scenario into the `settings` for the forms, the `agents` to draw on, and the `rest`.

    The page cannot edit the `rest`, and sends it back with each request. An agent keeps its exact
    valuation until the user draws on its `sketch`.
    """
    scenario = scenario.resolved()
    rest = _as_json(as_data(scenario, Path()))
    with at(scenario.title or "the scenario"):
        check_request_size(rest, len(toml.dumps(rest)) + _ROOM_TO_DRAW)
    settings = {"seed": _as_typed(rest.pop("seed"))}
    for table in ("protocol", "precision", "network"):
        for key, value in rest.pop(table, {}).items():
            settings[f"{table}.{key}"] = _as_typed(value)
    agents = _agents_to_draw_on(scenario, rest.pop("agents"))
    ticks = ticks_for_a_page(scenario.axis)
    return {"settings": settings, "agents": agents, "rest": rest, "ticks": ticks}


def _agents_to_draw_on(scenario: Scenario, entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Make a row for each agent or group of agents, with its keys, its density and its sketch."""
    names = [name for name, _ in members(scenario.agents)]
    first_member = 0
    rows = []
    for number, (agent, keys) in enumerate(zip(scenario.agents, entries, strict=True), 1):
        is_a_group = agent.count > 1
        keys.setdefault("name", f"Type {number}" if is_a_group else names[first_member])
        first_member += agent.count
        valuation = agent.valuation()
        outline = as_outline(valuation, _USUAL_PEAK / TOP)
        sketch = _sketch(valuation, has_equal_cells=not agent.breakpoints)
        rows.append({"keys": keys, "density": outline, "sketch": sketch})
    return rows


def _sketch(valuation: Valuation, *, has_equal_cells: bool) -> list[int]:
    """Return whole-number heights for equal cells. They may only approximate the valuation."""
    cells = _USUAL_CELLS
    stated_cells = len(valuation.knots) - 1
    if has_equal_cells and stated_cells <= _MOST_CELLS_KEPT:
        parts_of_each = max(_USUAL_CELLS // stated_cells, 1)
        cells = stated_cells * parts_of_each
    worths = np.diff([valuation.cumulative(mpq(index, cells)) for index in range(cells + 1)])
    relative_heights = worths / max(worths)
    peak = _peak_with_whole_heights(relative_heights)
    return [int(peak * height + HALF) for height in relative_heights]


def _peak_with_whole_heights(relative_heights: Any) -> int:
    """Find the highest peak at which no height needs rounding, or else return `_USUAL_PEAK`."""
    for peak in range(_USUAL_PEAK, 0, -1):
        if all((peak * height).denominator == 1 for height in relative_heights):
            return peak
    return _USUAL_PEAK


def _as_json(value: Any) -> Any:
    """Convert data for JSON. A huge integer becomes text, because JavaScript would round it."""
    if isinstance(value, Mapping):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, mpq):
        value = as_written(value)
    if type(value) is int and abs(value) > _LARGEST_EXACT_IN_JAVASCRIPT:
        return str(value)
    return value
