"""Turns an agent's answers into facts about its levels.

The *level* F(x) is the agent's value of [0, x]. With *units* it is that value rounded to a whole
number of units. With *slots*, every point is the *edge* of a slot. A *mark* is the answer to a
`Cut`: the leftmost point at which the piece is worth what was asked, or 1 if there is none.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from ....protocols.core.numbers import ONE, ZERO
from ....protocols.core.precision import Precision
from ....protocols.core.queries import Cut, Eval
from .answers import Answer

# What a fact may say about F(end) − F(start) and its amount.
EQUAL = "equal"
FIRST_EQUAL = "first equal"  # and F is lower at every point before the end, which is thus a mark
AT_MOST = "at most"
LESS = "less"
INEQUALITIES = (AT_MOST, LESS)


class Fact(NamedTuple):
    """A fact compares F(end) − F(start) with an amount. The end may lie before the start."""

    start: mpq
    end: mpq
    relation: str
    amount: mpq


def at_least(start: mpq, end: mpq, amount: mpq) -> Fact:
    """Make the fact that F(end) − F(start) is at least this amount."""
    return Fact(end, start, AT_MOST, -amount)


_IMPOSSIBLE = Fact(ZERO, ZERO, LESS, ZERO)


def facts_of(
    answers: Sequence[Answer], precision: Precision, more_points: Iterable[mpq] = ()
) -> list[list[Fact]]:
    """List the facts of each answer. A valuation gives it if and only if they are all true.

    `more_points` are the points at which the caller will choose levels, besides those in the facts.
    """
    almost_one = None  # it is found only if it is needed
    facts_by_answer = []
    for _, query, reply in answers:
        if isinstance(query, Eval):
            facts = [Fact(query.left, query.right, EQUAL, reply)]
        elif not query.value or query.left == ONE:  # then every valuation marks the start
            facts = [] if reply == query.left else [_IMPOSSIBLE]
        elif precision.slots:
            facts = _facts_of_an_edge(query, reply, precision)
        elif reply < ONE:
            facts = [Fact(query.left, reply, FIRST_EQUAL, query.value)]
        elif precision.units:  # the rounded level reaches 1 before the cake ends
            facts = [_falls_short(query, ONE, precision)]
        else:
            # The rest of the cake may be worth just what was asked, but no shorter piece is.
            almost_one = almost_one or _just_before_the_end(answers, more_points)
            rest = Fact(query.left, ONE, AT_MOST, query.value)
            facts = [rest, _falls_short(query, almost_one, precision)]
        facts_by_answer.append(facts)
    return facts_by_answer


def _facts_of_an_edge(cut: Cut, mark: mpq, precision: Precision) -> list[Fact]:
    """Make the facts that a `Cut`'s value is reached at its mark, but not one edge earlier.

    A mark of 1 may also mean that the value is never reached, so it gives only the second fact.
    """
    if mark <= cut.left:
        return [_IMPOSSIBLE]
    edge_before = precision.edge(precision.index(mark) - 1)
    facts = [_falls_short(cut, edge_before, precision)]
    if mark < ONE:
        facts.append(at_least(cut.left, mark, cut.value))
    return facts


def _falls_short(cut: Cut, end: mpq, precision: Precision) -> Fact:
    """Make the fact that the piece from a `Cut`'s start to `end` is worth less than was asked."""
    if precision.units:
        return Fact(cut.left, end, AT_MOST, cut.value - precision.unit)
    return Fact(cut.left, end, LESS, cut.value)


def _just_before_the_end(answers: Sequence[Answer], more_points: Iterable[mpq]) -> mpq:
    """Choose a point between 1 and all the other points. It stands for every point near 1."""
    points = [ZERO, *more_points]
    for _, query, reply in answers:
        points.append(query.left)
        points.append(query.right if isinstance(query, Eval) else reply)
    last = max(point for point in points if point < ONE)
    return (last + ONE) / 2
