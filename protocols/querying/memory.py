"""A memory of the agents' answers, with which a protocol never asks the same thing twice.

The protocol asks its `Memory` for values and marks. The memory puts every question in terms of
F(x), an agent's value of [0, x], which is called the *level* at x. The *mark* for a level is the
leftmost point at which F reaches it. A query is sent only if the earlier answers leave its answer
open; knowledge.py decides that.

What a memory returns always fits some valuation, because earlier answers overrule later ones. So a
protocol need not guard against a negative value, or against marks in the wrong order.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from gmpy2 import mpq

from ..core.precision import EXACT, Precision
from ..core.queries import Dialogue
from .knowledge import Asked, find_levels, find_marks, no_knowledge


class Memory:
    """All that n agents have answered so far. Call its methods with `yield from`.

    `cut` sends two batches of queries at most, and every other method one batch at most.
    """

    def __init__(self, n: int, precision: Precision = EXACT) -> None:
        self._known = no_knowledge(n, precision)

    def levels(self, asked: Asked) -> Dialogue[list[mpq]]:
        """Find the value of [0, point] for each (agent, point). A pair may be repeated."""
        asked = list(asked)
        distinct = list(dict.fromkeys(asked))
        levels = yield from find_levels(self._known, distinct)
        level_for = dict(zip(distinct, levels, strict=True))
        return [level_for[pair] for pair in asked]

    def marks(self, asked: Asked) -> Dialogue[list[mpq]]:
        """Find the mark for each (agent, level), with levels up to 1. A pair may be repeated."""
        asked = list(asked)
        distinct = list(dict.fromkeys(asked))
        marks = yield from find_marks(self._known, distinct)
        mark_for = dict(zip(distinct, marks, strict=True))
        return [mark_for[pair] for pair in asked]

    def values(
        self, agents: Iterable[int], pieces: Sequence[tuple[mpq, mpq]]
    ) -> Dialogue[list[list[mpq]]]:
        """Find each of these agents' values of the pieces, as one list for each agent."""
        agents = list(agents)
        ends = [end for piece in pieces for end in piece]
        levels = yield from self.levels((agent, end) for agent in agents for end in ends)

        unread = iter(levels)
        values_by_agent = []
        for _ in agents:
            values = []
            for _ in pieces:
                at_left, at_right = next(unread), next(unread)
                values.append(at_right - at_left)
            values_by_agent.append(values)
        return values_by_agent

    def cut(self, agent: int, left: mpq, amounts: Sequence[mpq]) -> Dialogue[list[mpq]]:
        """Find, for each amount, where a piece from `left` is first worth that to the agent.

        No amount may be more than the agent's value of [left, 1].
        """
        [at_left] = yield from self.levels([(agent, left)])
        # An amount of 0 ends at `left`. The mark for its level could lie further to the left.
        asked = [(agent, at_left + amount) for amount in amounts if amount != 0]
        marks = yield from self.marks(asked)

        unread = iter(marks)
        ends = []
        for amount in amounts:
            if amount == 0:
                ends.append(left)
            else:
                ends.append(next(unread))
        return ends


def spans(left: mpq, cuts: Sequence[mpq], right: mpq) -> list[tuple[mpq, mpq]]:
    """List the pieces that these cuts make of [left, right], including the empty ones."""
    return list(pairwise([left, *cuts, right]))
