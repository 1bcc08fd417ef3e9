"""Events as rows: with names for numbers, and each step's reason in the axis's words."""

import json
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from gmpy2 import mpq

from ...protocols.core.errors import listed
from ...protocols.core.pieces import Piece, pieces_of
from ...protocols.core.queries import POINT, RESET, Assign, Event, Incident, Overrule, Phase
from ...scenarios.axis import Axis, finely
from ...scenarios.text import tidy
from .columns import OVERRULE_EVENT, PHASE_EVENT

_ENDS = {"{left} to {right}": ("left", "right"), "{left}": ("left",), "{right}": ("right",)}
_BLANK = re.compile("|".join([*map(re.escape, [*_ENDS, "{agents}", "{gap}"]), POINT.pattern]))
_NOWHERE = (None,) * 4


def _as_cells(left: mpq, right: mpq) -> tuple[float, float, str, str]:
    return float(left), float(right), str(left), str(right)


class EventRows:
    def __init__(self, names: Sequence[str], axis: Axis) -> None:
        self._names, self._axis = names, axis
        self._quoted = [json.dumps(name) for name in names]
        self._label = lru_cache(4096)(self._labelled)  # a step starts where an earlier one ended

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
        """A step's gap, marks and badges, as JSON. Written out, it takes a third of the time."""
        if not isinstance(event, Assign) or not (event.gap or event.marks or event.badges):
            return None
        names, parts = self._quoted, []
        if event.gap:
            parts.append(f'"gap": [{float(event.gap[0])}, {float(event.gap[1])}]')
        if event.marks:
            marks = [f"{names[agent]}: {float(mark)}" for agent, mark in event.marks.items()]
            parts.append(f'"marks": {{{", ".join(marks)}}}')
        if event.badges:
            badges = {
                self._names[agent]: [tidy(word), *map(float, values)]
                for agent, (word, *values) in event.badges.items()
            }
            parts.append(f'"badges": {json.dumps(badges)}')
        return f"{{{', '.join(parts)}}}"

    def _fill(self, blank: str, event: Assign) -> str:
        if blank == "{agents}":
            return listed([self._names[agent] for agent in event.pieces])
        if blank == "{gap}":
            if not event.gap:
                return blank
            ends, pieces = _ENDS["{left} to {right}"], pieces_of(event.gap)
        elif point := blank not in _ENDS and POINT.fullmatch(blank):
            return self._label(float(min(mpq(point[2]), 1)), point[1])
        else:
            ends, pieces = _ENDS[blank], pieces_of(next(iter(event.pieces.values())))
        if len(pieces) == 1:
            return self._ends(pieces[0], ends)
        texts = [self._ends(piece, ends) for piece in pieces]
        return listed(texts) if texts else " to ".join(["nowhere"] * len(ends))

    def _ends(self, piece: Piece, ends: Sequence[str]) -> str:
        return " to ".join([self._label(float(getattr(piece, end)), end) for end in ends])

    def _labelled(self, point: float, end: str) -> str:
        return finely(self._axis, point, closing=end == "right", decimals=3)
