"""Checks the parts of an `Assign` that explain the step: its gap, marks and badges.

An `Assign` is one *step*, or change of pieces. The figures draw its *gap* (the interval that the
agents competed for), its *marks* (where they would cut), and its *badges* (labels on pieces).

The message of each `InputError` here completes the sentence "the protocol gave Assign ...".
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from gmpy2 import mpq

from .errors import InputError, quote
from .numbers import ONE, ZERO, exact
from .pieces import Piece, Share, connected
from .queries import MOST_MARKS

# A function that returns an agent's index as a plain int, or raises if there is no such agent.
AgentCheck = Callable[[Any], int]

_BADGE_LENGTHS = (1, 4)  # a word alone, or with the values before, within and after the piece


def checked_gap(gap: Any) -> Piece | None:
    """Return a step's gap with exact ends, or `None` if the step names no gap."""
    with suppress(InputError, TypeError):  # raised by anything that is not a pair of numbers
        if not gap:
            return None
        ends = Piece(*map(exact, gap))
        if ZERO <= ends.left <= ends.right <= ONE:
            return ends
    raise InputError(f"the gap {quote(gap)}; it is (left, right) within [0, 1]")


def checked_marks(marks: Any, checked_agent: AgentCheck, won: Share) -> dict[int, mpq]:
    """Return a step's marks as exact points.

    If there are more than `MOST_MARKS`, keep those nearest to `won`, the first agent's new piece.
    """
    if not hasattr(marks, "items"):
        raise InputError("its marks in no dictionary; write marks={agent: point}")
    points = {}
    for agent, mark in marks.items():
        # A step may have a mark for every agent, so for speed an exact mark skips the conversion.
        point = mark if type(mark) is mpq else _exact_number(mark)
        if not ZERO <= point <= ONE:
            raise InputError(f"the mark {quote(mark)}; it lies within [0, 1]")
        points[checked_agent(agent)] = point
    if len(points) > MOST_MARKS:
        return _nearest_marks(points, won)
    return points


def checked_badges(
    badges: Any, checked_agent: AgentCheck, held: Sequence[Share]
) -> dict[int, tuple[Any, ...]]:
    """Return each badge of a step as a tuple: its word, and then its exact values if it has any.

    `held` is what each agent holds after the step. An agent who holds nothing cannot have a badge.
    """
    if not hasattr(badges, "items"):
        raise _malformed(badges)
    by_agent = {}
    for agent, badge in badges.items():
        parts = badge if isinstance(badge, tuple | list) else [badge]
        if len(parts) not in _BADGE_LENGTHS or not isinstance(parts[0], str):
            raise _malformed(badges)
        index = checked_agent(agent)
        if not held[index]:
            raise InputError(f"a badge for agent {agent}, who has no piece; drop it")
        word, *values = parts
        by_agent[index] = (word, *map(_exact_number, values))
    return by_agent


def _malformed(badges: object) -> InputError:
    return InputError(
        f"the badges {quote(badges)}; write badges={{agent: word}}, or "
        "{agent: (word, before, within, after)}"
    )


def _exact_number(number: object) -> mpq:
    try:
        return exact(number)
    except InputError as error:
        raise InputError(f"a bad number: {error}") from None


def _nearest_marks(marks: Mapping[int, mpq], won: Share) -> dict[int, mpq]:
    """Keep the `MOST_MARKS` marks that lie nearest to either end of the piece `won`.

    The choice only affects a picture, so floats are good enough. If `won` is empty or has several
    intervals, the leftmost marks are kept.
    """
    left = right = 0.0
    piece = connected(won)
    if piece is not None:
        left, right = float(piece.left), float(piece.right)
    points = np.fromiter(map(float, marks.values()), float)
    distances = np.minimum(abs(points - left), abs(points - right))
    nearest = distances.argsort(kind="stable")[:MOST_MARKS].tolist()
    agents = list(marks)
    return {agents[position]: marks[agents[position]] for position in nearest}
