"""Turns a run's events into the rows of its table of events.

A protocol knows agents by index, and points as numbers in [0, 1]. The rows have the agents' names.
A *step* is one change of pieces, and comes with a sentence that has *blanks* such as `{left}`. The
blanks are filled in from the scenario's *axis*, which may name the point 1/2 as "12:00".
"""

import json
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import pyarrow as pa
from gmpy2 import mpq

from ...protocols.core.errors import listed
from ...protocols.core.pieces import Piece, Share, pieces_of
from ...protocols.core.queries import (
    POINT_PLACEHOLDER,
    RESET,
    Assign,
    Event,
    Incident,
    Overrule,
    Phase,
)
from ...scenarios.axis import Axis, fine_label
from ...scenarios.text import tidy
from .columns import EVENTS, OVERRULE_EVENT, PHASE_EVENT

_BOTH_ENDS = ("left", "right")
# The longest comes first, so that several intervals read "a to b and c to d".
_ENDS_IN_BLANK = {"{left} to {right}": _BOTH_ENDS, "{left}": ("left",), "{right}": ("right",)}
_FIXED_BLANKS = [*_ENDS_IN_BLANK, "{agents}", "{gap}"]
_BLANK = re.compile("|".join([*map(re.escape, _FIXED_BLANKS), POINT_PLACEHOLDER.pattern]))

# A row's cells for left, right, left_exact and right_exact, where it has no piece.
_NO_PIECE = (None, None, None, None)


class TimedEvent(NamedTuple):
    """An event, with how far the run had come when it happened. `time` is in seconds."""

    step: int
    time: float
    round: int
    phase: str
    epoch: int
    event: Event


class EventRows:
    """Writes the events of one run as rows, with its agents' names and on its axis."""

    def __init__(self, names: Sequence[str], axis: Axis) -> None:
        self._names = names
        self._axis = axis
        self._names_as_json = [json.dumps(name) for name in names]
        # A step's piece often starts where an earlier one ended, so labels recur.
        self._label = lru_cache(4096)(self._make_label)

    def pack(self, events: Sequence[TimedEvent]) -> pa.RecordBatch:
        """Make the rows of these events. An event has one for each agent and interval in it."""
        rows = []
        for step, time, round_, phase, epoch, event in events:
            detail = self._detail(event)
            for cells in self._cells_from_kind_to_why(event):
                rows.append((step, time, round_, phase, *cells, epoch, detail))
                detail = None  # only an event's first row has it
        columns = list(zip(*rows, strict=True))
        return pa.RecordBatch.from_arrays(columns, schema=EVENTS)

    def _cells_from_kind_to_why(self, event: Event) -> list[tuple[Any, ...]]:
        if isinstance(event, Phase):
            return [(PHASE_EVENT, None, *_NO_PIECE, "")]
        if isinstance(event, Overrule):
            name = self._names[event.agent]
            why = f"{name} contradicted its earlier answers, and those stand."
            return [(OVERRULE_EVENT, name, *_NO_PIECE, why)]
        if isinstance(event, Incident):
            if not event.agents:
                return [(event.kind, None, *_NO_PIECE, event.why)]
            names = [self._names[agent] for agent in event.agents]
            return [(event.kind, name, *_NO_PIECE, event.why) for name in names]
        return self._cells_of_step(event)

    def _cells_of_step(self, step: Assign) -> list[tuple[Any, ...]]:
        kind = tidy(step.kind)
        why = step.why
        if kind != RESET:  # a reset's sentence has agents' names, which could look like blanks
            why = _BLANK.sub(lambda blank: self._fill(blank.group(), step), why)
        rows: list[tuple[Any, ...]] = []
        for agent, share in step.pieces.items():
            name = self._names[agent]
            if not share:
                rows.append((kind, name, *_NO_PIECE, why))
            for left, right in pieces_of(share):
                rows.append((kind, name, float(left), float(right), str(left), str(right), why))
        return rows

    def _detail(self, event: Event) -> str | None:
        """Write a step's gap, marks and badges as JSON, if it has any.

        These are details for the figures to draw, and `Assign` describes them. The gap and the
        marks are formatted directly, which takes a third of the time of `json.dumps`.
        """
        if not isinstance(event, Assign):
            return None
        parts = []
        if event.gap:
            left, right = event.gap
            parts.append(f'"gap": [{float(left)}, {float(right)}]')
        if event.marks:
            names = self._names_as_json
            marks = [f"{names[agent]}: {float(mark)}" for agent, mark in event.marks.items()]
            parts.append('"marks": {' + ", ".join(marks) + "}")
        if event.badges:
            badges = {}
            for agent, (word, *values) in event.badges.items():
                badges[self._names[agent]] = [tidy(word), *map(float, values)]
            parts.append(f'"badges": {json.dumps(badges)}')
        if not parts:
            return None
        return "{" + ", ".join(parts) + "}"

    def _fill(self, blank: str, step: Assign) -> str:
        """Return the words that take the place of one blank in a step's sentence."""
        if blank in _ENDS_IN_BLANK:
            first_agents_share = next(iter(step.pieces.values()))
            return self._share_in_words(first_agents_share, _ENDS_IN_BLANK[blank])
        if blank == "{agents}":
            return listed([self._names[agent] for agent in step.pieces])
        if blank == "{gap}":
            if not step.gap:
                return blank
            return self._share_in_words(step.gap, _BOTH_ENDS)
        end, point = blank.strip("{}").split(":")  # it is a `POINT_PLACEHOLDER`, such as {left:3/7}
        return self._label(float(min(mpq(point), 1)), end)

    def _share_in_words(self, share: Share, ends: Sequence[str]) -> str:
        pieces = pieces_of(share)
        if len(pieces) == 1:  # as in nearly every step
            return self._piece_in_words(pieces[0], ends)
        if not pieces:
            return " to ".join(["nowhere"] * len(ends))
        return listed([self._piece_in_words(piece, ends) for piece in pieces])

    def _piece_in_words(self, piece: Piece, ends: Sequence[str]) -> str:
        return " to ".join([self._label(float(getattr(piece, end)), end) for end in ends])

    def _make_label(self, point: float, end: str) -> str:
        return fine_label(self._axis, point, closing=end == "right", decimals=3)
