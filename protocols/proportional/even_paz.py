"""Even and Paz's protocol halves the agents and the cake together, again and again.

A *part* is an interval with the k agents who will share it. Let h be half of k, rounded. Each of
those agents marks h/k of its value of the interval, and the interval is cut at the h-th mark from
the left. The h agents with the smallest marks share the left side, and the others the right side.
An agent who is alone in a part takes it. The parameter `cut` sets the rounding of h, and can move
the cut midway to the next mark.

The cut is not left of the mark of any agent who goes left, nor right of the mark of any who goes
right. So each agent in a part of k agents always values it at k/n or more, and gets at least 1/n.
All the parts are halved in the same rounds (batches of queries), so there are O(log n) rounds.
"""

from typing import Literal, NamedTuple

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, between
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Assign, Cut, Dialogue, Eval

_WHY_TAKE = "{agents} is alone in its part, {left} to {right}, and takes it."


class _Part(NamedTuple):
    """An interval of the cake, with the agents who will share it."""

    left: mpq
    right: mpq
    agents: list[int]


class EvenPaz(Protocol):
    """Everybody gets a share of 1/n, in O(n log n) queries and O(log n) rounds.

    Attributes:
        cut: With "mark", ⌊k/2⌋ of k agents go left, and the cut is at the last of their marks.
            With "midway", ⌈k/2⌉ go left, and the cut is midway from there to the next mark.
    """

    name = "even-paz"
    citation = "Even and Paz, A Note on Cake Cutting (1984)"
    rules_in_brief = (
        "The agents in a part of the cake each mark the share of half their number. The part is "
        "cut at the middle mark, and each half of the agents divides its own side in the same "
        "way."
    )
    phase_names = ("main",)
    # For `cakesim list`: agents, guarantee, queries and rounds.
    at_a_glance = Glance("any", "share 1/n", "O(n log n)", "O(log n)")

    cut: Literal["mark", "midway"] = "mark"

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Halve every part that has several agents, until each agent is alone in one."""
        pieces: Allocation = [None] * n
        parts = [_Part(ZERO, ONE, list(range(n)))]
        while parts:
            shared_parts = []
            for part in parts:
                if len(part.agents) > 1:
                    shared_parts.append(part)
                else:
                    [agent] = part.agents
                    pieces[agent] = between(part.left, part.right)
                    yield Assign({agent: pieces[agent]}, "take", _WHY_TAKE)
            marks = yield from self._ask_for_marks(shared_parts, is_whole_cake=len(parts) == 1)
            parts = []
            for part in shared_parts:
                parts += self._split(part, marks)
        return pieces

    def _ask_for_marks(
        self, parts: list[_Part], *, is_whole_cake: bool
    ) -> Dialogue[dict[int, mpq]]:
        """Ask each agent what its part is worth, and then to mark h/k of that value."""
        members = [(agent, part) for part in parts for agent in part.agents]
        if is_whole_cake:
            values = [ONE] * len(members)  # the whole cake is worth 1 to everybody
        else:
            values = yield [Eval(agent, part.left, part.right) for agent, part in members]
        queries = []
        for (agent, part), value in zip(members, values, strict=True):
            k = len(part.agents)
            queries.append(Cut(agent, part.left, value * self._count_going_left(k) / k))
        marks = yield queries
        return {query.agent: mark for query, mark in zip(queries, marks, strict=True)}

    def _split(self, part: _Part, marks: dict[int, mpq]) -> list[_Part]:
        """Cut a part in two, and send the agents with the smaller marks to the left side."""
        by_mark = sorted(part.agents, key=lambda agent: (marks[agent], agent))
        count = self._count_going_left(len(by_mark))
        going_left = by_mark[:count]
        going_right = by_mark[count:]
        # An untruthful agent's mark may lie beyond the part.
        middle = min(marks[going_left[-1]], part.right)
        if self.cut == "midway":
            next_mark = min(marks[going_right[0]], part.right)
            middle = (middle + next_mark) / 2
        return [_Part(part.left, middle, going_left), _Part(middle, part.right, going_right)]

    def _count_going_left(self, k: int) -> int:
        """Return h: half of a part's k agents, rounded down for "mark" and up for "midway"."""
        if self.cut == "mark":
            return k // 2
        return (k + 1) // 2

    def least_queries(self, n: int) -> int:
        """Count one mark for each agent at each of the ⌊log₂ n⌋ depths that all agents reach."""
        return n * (n.bit_length() - 1)

    def guarantee(self, n: int) -> Guarantee:
        """Promise everybody a share of 1/n."""
        return Guarantee(share=mpq(1, n))

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Promise 1/n less what rounding can cost, which does not grow with n.

        At finite precision, cuts fall on the edges of *slots* (short intervals), and values are
        multiples of `unit`. `grain` is the most that one slot is worth to any agent.

        A mark can lie too far right by a value of J = grain + unit, and the k agents right of the
        cut each lose up to J/k. Over all the cuts, an agent loses at most J(1 + 1/2 + 1/3 + 1/5 +
        1/9 + ...) < 3J. A piece's rounded value is within one more unit of its true value.
        """
        loss = 3 * grain + 4 * unit
        return Guarantee(share=max(mpq(1, n) - loss, ZERO))
