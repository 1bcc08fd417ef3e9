"""Writes facts as conditions on numbered unknowns, which is the form that `system.py` solves.

Each point in the facts gets one unknown: the *level* there, which is the value of the cake up to
that point.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from ....protocols.core.numbers import ONE, ZERO
from .facts import FIRST_EQUAL, INEQUALITIES, LESS, Fact
from .system import Limit, Tie


class Conditions(NamedTuple):
    """What some facts say about the levels at their points.

    Attributes:
        unknown_at: The number of each point's unknown. The points rise from 0 to 1.
        ties: The equations, among them that the whole cake is worth 1.
        limits: The inequalities, among them that the levels never fall.
        marks: The unknowns whose level is higher than at any earlier point.
    """

    unknown_at: dict[mpq, int]
    ties: list[Tie]
    limits: list[Limit]
    marks: set[int]


def conditions_of(facts: Sequence[Fact], unit: mpq, more_points: Iterable[mpq] = ()) -> Conditions:
    """Number the points of some facts, and any more points, and write the facts as conditions."""
    distinct = {ZERO, ONE, *more_points}
    distinct.update([fact.start for fact in facts], [fact.end for fact in facts])
    points = sorted(distinct, key=float)  # this does most of the work, and is quick for any length
    points.sort()
    unknown_at = {point: unknown for unknown, point in enumerate(points)}

    ties, limits, marks = numbered(facts, unknown_at)
    last = len(points) - 1
    ties.append((0, last, ONE))
    limits += levels_never_fall(zip(range(last), range(1, last + 1), strict=True), marks, unit)
    return Conditions(unknown_at, ties, limits, marks)


def numbered(
    facts: Iterable[Fact], unknown_at: dict[mpq, int]
) -> tuple[list[Tie], list[Limit], set[int]]:
    """Return the ties, the limits and the marks that some facts state themselves."""
    ties = []
    limits = []
    marks = set()
    for start, end, relation, amount in facts:
        if relation in INEQUALITIES:
            limits.append((unknown_at[start], unknown_at[end], amount, relation == LESS))
        else:
            ties.append((unknown_at[start], unknown_at[end], amount))
            if relation == FIRST_EQUAL:
                marks.add(unknown_at[end])
    return ties, limits, marks


def levels_never_fall(
    neighbours: Iterable[tuple[int, int]], marks: set[int], unit: mpq
) -> list[Limit]:
    """Make the limits that the level does not fall from the first of two points to the second.

    If the second is a mark, the level rises. It rises by at least one unit, if there are units.
    """
    limits = []
    for before, after in neighbours:
        if after not in marks:
            limits.append((after, before, ZERO, False))
        elif unit:
            limits.append((after, before, -unit, False))
        else:
            limits.append((after, before, ZERO, True))
    return limits
