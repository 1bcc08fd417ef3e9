"""The base class of the protocols that hand out the cake from the left, one piece at a time.

A *prefix* is a piece at the left end of the cake that remains. In each turn, agents who are still
waiting mark a prefix that is worth their *share*: 1/n or, in one variant, 1/k of what remains for k
agents. The agent with the smallest mark leaves with its prefix, and the last agent takes the rest.
A subclass says only how the marks are asked for.

No agent who still waits values the prefix that was taken above its own share. So while k agents
wait, each of them values the rest at k/n or more, and everybody ends with at least 1/n.
"""

from abc import abstractmethod
from typing import ClassVar

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, between
from ..core.protocol import Guarantee, Protocol
from ..core.queries import Assign, Dialogue

_WHY_REST = "{agents} is left, and takes the rest."


class Prefixes(Protocol):
    """Each agent leaves with a prefix worth its share, and no more than that to those who wait."""

    phase_names = ("main",)
    _why_take: ClassVar[str]  # the sentence for the trace, when an agent leaves with a prefix

    @abstractmethod
    def _ask_for_marks(self, waiting: list[int], left: mpq, n: int) -> Dialogue[dict[int, mpq]]:
        """Ask some or all of the waiting agents where their prefixes from `left` end.

        The result has the mark of each agent who made one. The smallest mark wins. If marks
        are equal, the first in the dictionary wins.
        """

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Give a prefix to the agent with the smallest mark, until only one agent waits."""
        pieces: Allocation = [None] * n
        waiting = list(range(n))
        left = ZERO
        while len(waiting) > 1:
            marks = yield from self._ask_for_marks(waiting, left, n)
            winner = min(marks, key=marks.__getitem__)
            waiting.remove(winner)
            pieces[winner] = between(left, marks[winner])
            gap = between(left, ONE)
            yield Assign({winner: pieces[winner]}, "take", self._why_take, gap=gap, marks=marks)
            left = marks[winner]
        [last] = waiting
        pieces[last] = between(left, ONE)
        yield Assign({last: pieces[last]}, "rest", _WHY_REST)
        return pieces

    def guarantee(self, n: int) -> Guarantee:
        """Promise everybody a share of 1/n."""
        return Guarantee(share=mpq(1, n))

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Promise 1/n less what rounding can cost.

        At finite precision, cuts fall on the edges of *slots* (short intervals), and values are
        multiples of `unit`. `grain` is the most that one slot is worth to any agent.

        Each of the n − 1 cuts can lie too far right by a value of grain + unit, and the last agent
        may lose all of that. A piece's rounded value is within one more unit of its true value.
        """
        loss = (n - 1) * grain + n * unit
        return Guarantee(share=max(mpq(1, n) - loss, ZERO))

    def least_queries(self, n: int) -> int:
        """Count one query for each waiting agent in each turn: n + (n − 1) + ... + 2."""
        return n * (n + 1) // 2 - 1
