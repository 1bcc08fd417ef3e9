"""Events as rows: with names for numbers, and each step's reason in the axis's words."""

import json
import re
from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

from ...protocols.core.errors import listed
from ...protocols.core.pieces import pieces_of
from ...protocols.core.queries import POINT, RESET, Assign, Event, Incident, Overrule, Phase
from ...scenarios.axis import Axis
from ...scenarios.text import tidy
from .columns import OVERRULE_EVENT, PHASE_EVENT

_ENDS = {"{left} to {right}": ("left", "right"), "{left}": ("left",), "{right}": ("right",)}
_BLANK = re.compile("|".join([*map(re.escape, [*_ENDS, "{agents}", "{gap}"]), POINT.pattern]))
_NOWHERE = (None,) * 4


def _as_cells(left: mpq, right: mpq) -> tuple[float, float, str, str]:
    return float(left), float(right), str(left), str(right)


class Narrator:
    def __init__(self, names: Sequence[str], axis: Axis) -> None:
        self._names, self._axis = names, axis

    def rows(self, event: Event) -> list[tuple[Any, ...]]:
        """The columns from `kind` to `why`."""
        if isinstance(event, Phase):
            return [(PHASE_EVENT, None, *_NOWHERE, "")]
        if isinstance(event, Overrule):
            name = self._names[event.agent]
            why = f"{name} contradicted its earlier answers, and those stand."
            return [(OVERRULE_EVENT, name, *_NOWHERE, why)]
        if isinstance(event, Incident):
            names: list[str | None] = [self._names[agent] for agent in event.agents]
            return [(event.kind, name, *_NOWHERE, event.why) for name in names or [None]]
        kind, why = tidy(event.kind), event.why
        if kind != RESET:  # whose sentence holds names already
            why = _BLANK.sub(lambda blank: self._fill(blank[0], event), why)
        return [
            (kind, self._names[agent], *(_as_cells(*piece) if piece else _NOWHERE), why)
            for agent, share in event.pieces.items()
            for piece in pieces_of(share) or [None]
        ]

    def detail(self, event: Event) -> str | None:
        """A step's gap, marks and badges, as JSON."""
        if not isinstance(event, Assign) or not (event.gap or event.marks or event.badges):
            return None
        names, found = self._names, dict[str, Any]()
        if event.gap:
            found["gap"] = list(map(float, event.gap))
        if event.marks:
            found["marks"] = {names[agent]: float(mark) for agent, mark in event.marks.items()}
        if event.badges:
            found["badges"] = {
                names[agent]: [tidy(word), *map(float, values)]
                for agent, (word, *values) in event.badges.items()
            }
        return json.dumps(found)

    def _fill(self, blank: str, event: Assign) -> str:
        if blank == "{agents}":
            return listed([self._names[agent] for agent in event.pieces])
        if blank == "{gap}":
            ends, pieces = _ENDS["{left} to {right}"], pieces_of(event.gap)
        elif point := blank not in _ENDS and POINT.fullmatch(blank):
            return self._label(min(mpq(point[2]), 1), point[1])
        else:
            ends, pieces = _ENDS[blank], pieces_of(next(iter(event.pieces.values())))
        if len(ends) == len(pieces) == 1:
            return self._label(getattr(pieces[0], ends[0]), ends[0])
        texts = [" to ".join([self._label(getattr(p, end), end) for end in ends]) for p in pieces]
        return listed(texts) if texts else " to ".join(["nowhere"] * len(ends))

    def _label(self, point: mpq, end: str) -> str:
        return self._axis.label(float(point), closing=end == "right", decimals=3)
