"""What the page starts with: its forms, made from the schema, and scenarios to draw on."""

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
from ..valued import density
from .request import MOST_AGENTS, MOST_BYTES, MOST_ENTRIES, check_size

TOP = 40  # the greatest height that can be drawn
_CELLS, _MOST_OWN_CELLS = 24, 48


def forms() -> dict[str, Any]:
    protocols = {
        name: {"summary": summary_of(kind), "fields": _fields(kind)}
        for name, kind in known("protocol").items()
    }
    return {
        "protocols": protocols,
        "precision": _fields(PrecisionSettings),
        "network": _fields(Network),
        "examples": {
            name: drawable(Scenario.load(path)) for name, path in bundled("examples").items()
        },
        "colours": [colour(agent) for agent in range(MOST_AGENTS)],
        "mostEntries": MOST_ENTRIES,
        "top": TOP,
    }


def _fields(kind: type[BaseModel]) -> list[dict[str, Any]]:
    try:
        defaults = kind().model_dump()
    except ValueError:  # it has a parameter with no default
        defaults = {
            key: own.default for key, own in kind.model_fields.items() if not own.is_required()
        }
    return [
        {
            "key": key,
            "default": as_text(defaults.get(key)),
            "choices": _choices(field),
            "about": field.description or "",
        }
        for key, field in kind.model_fields.items()
    ]


def _choices(field: FieldInfo) -> list[str]:
    if field.annotation is bool:
        return ["true", "false"]
    is_listed = get_origin(field.annotation) is Literal
    return [as_text(choice) for choice in get_args(field.annotation)] if is_listed else []


def as_text(value: object) -> str:
    """As one would type it into a field."""
    value = as_written(value) if isinstance(value, mpq) else value
    if value is None or isinstance(value, str):
        return value or ""
    try:
        return toml.literal(value).removesuffix(".0")
    except ValueError:
        return str(value)


def drawable(scenario: Scenario) -> dict[str, Any]:
    """Its `settings` for the forms, its `agents`, and the `rest`, which the page only carries.

    Each agent keeps its exact valuation until its `sketch` is drawn on.
    """
    scenario = scenario.resolved()
    rest = _as_json(as_data(scenario, Path()))
    with at(scenario.title or "the scenario"):
        check_size(rest, len(toml.dumps(rest)) + MOST_BYTES // 10)
    settings = {"seed": as_text(rest.pop("seed"))}
    for table in ("protocol", "precision", "network"):
        settings |= {f"{table}.{key}": as_text(own) for key, own in rest.pop(table, {}).items()}
    names = iter(name for name, _ in members(scenario.agents))
    agents: list[dict[str, Any]] = []
    for agent, keys in zip(scenario.agents, rest.pop("agents"), strict=True):
        first, *_ = (next(names) for _ in range(agent.count))
        keys.setdefault("name", first if agent.count == 1 else f"Type {len(agents) + 1}")
        own = agent.valuation()
        ends, heights = density(own, 400)
        shown = [ends.round(5).tolist(), (0.9 * heights / heights.max()).round(3).tolist()]
        agents.append({"keys": keys, "density": shown, "sketch": _sketch(own, agent.breakpoints)})
    ticks = {"wide": scenario.axis.ticks(7), "narrow": scenario.axis.ticks(4)}
    return {"settings": settings, "agents": agents, "rest": rest, "ticks": ticks}


def _sketch(valuation: Valuation, breakpoints: object) -> list[int]:
    """Heights for equal cells. Where small whole numbers can say just the same, they do."""
    own = len(valuation.knots) - 1
    cells = _CELLS if breakpoints or own > _MOST_OWN_CELLS else own * max(_CELLS // own, 1)
    worths = np.diff([valuation.cumulative(mpq(index, cells)) for index in range(cells + 1)])
    shares = worths / max(worths)
    tops = range(TOP * 9 // 10, 0, -1)
    top = next((top for top in tops if all((top * s).denominator == 1 for s in shares)), tops[0])
    return [int(top * share + HALF) for share in shares]


def _as_json(value: Any) -> Any:
    """Long whole numbers go as text, which JavaScript would round."""
    if isinstance(value, Mapping):
        return {key: _as_json(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(own) for own in value]
    value = as_written(value) if isinstance(value, mpq) else value
    return str(value) if type(value) is int and abs(value) > 2**53 else value
