"""Checks what a step says of itself. An `InputError` here completes "gave Assign ..."."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from gmpy2 import mpq

from .errors import InputError, quote
from .numbers import ONE, ZERO, exact
from .pieces import Piece, Share, connected
from .queries import MOST_MARKS

Index = Callable[[Any], int]  # an agent's, checked


def checked_gap(gap: Any) -> Piece | None:
    with suppress(InputError, TypeError):
        ends = gap and Piece(*map(exact, gap))
        if not ends or ZERO <= ends.left <= ends.right <= ONE:
            return ends or None
    raise InputError(f"the gap {quote(gap)}; it is (left, right) within [0, 1]")


def checked_marks(marks: Any, index: Index, won: Share) -> dict[int, mpq]:
    """Of many, those nearest to the piece that was won."""
    if not hasattr(marks, "items"):
        raise InputError("its marks in no dictionary; write marks={agent: point}")
    found = {}
    for agent, mark in marks.items():
        if not ZERO <= (point := mark if type(mark) is mpq else _number(mark)) <= ONE:
            raise InputError(f"the mark {quote(mark)}; it lies within [0, 1]")
        found[index(agent)] = point
    return _nearest(found, won) if len(found) > MOST_MARKS else found


def checked_badges(badges: Any, index: Index, held: Sequence[Share]) -> dict[int, tuple[Any, ...]]:
    found = {}
    for agent, badge in badges.items() if hasattr(badges, "items") else [(0, None)]:
        parts = badge if isinstance(badge, tuple | list) else [badge]
        if len(parts) not in (1, 4) or not isinstance(parts[0], str):
            raise InputError(
                f"the badges {quote(badges)}; write badges={{agent: word}}, or "
                "{agent: (word, before, within, after)}"
            )
        if not held[index(agent)]:
            raise InputError(f"a badge for agent {agent}, who has no piece; drop it")
        found[index(agent)] = (parts[0], *map(_number, parts[1:]))
    return found


def _number(given: object) -> mpq:
    try:
        return exact(given)
    except InputError as error:
        raise InputError(f"a bad number: {error}") from None


def _nearest(marks: Mapping[int, mpq], won: Share) -> dict[int, mpq]:
    points = np.fromiter(map(float, marks.values()), float)
    left, right = map(float, connected(won) or (0, 0))
    order = np.minimum(abs(points - left), abs(points - right)).argsort(kind="stable")
    agents = list(marks)
    return {agents[k]: marks[agents[k]] for k in order[:MOST_MARKS].tolist()}
