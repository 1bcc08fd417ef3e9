"""Halve the agents and the cake together, again and again."""

from typing import Literal

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, between
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Assign, Cut, Dialogue, Eval

_TAKE = "{agents} is alone in its part, {left} to {right}, and takes it."


class EvenPaz(Protocol):
    """A share of 1/n for everyone, in O(n log n) queries and O(log n) rounds."""

    name = "even-paz"
    citation = "Even and Paz, A Note on Cake Cutting (1984)"
    rules_in_brief = (
        "The agents in a part of the cake each mark the share of half their number. The part is "
        "cut at the middle mark, and each half of the agents divides its own side in the same "
        "way."
    )
    phase_names = ("main",)
    at_a_glance = Glance("any", "share 1/n", "O(n log n)", "O(log n)")

    cut: Literal["mark", "midway"] = "mark"

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        pieces: Allocation = [None] * n
        parts = [(ZERO, ONE, list(range(n)))]
        while parts:
            for left, right, [agent] in [part for part in parts if len(part[2]) == 1]:
                pieces[agent] = between(left, right)
                yield Assign({agent: pieces[agent]}, "take", _TAKE)
            shared = [part for part in parts if len(part[2]) > 1]
            asked = [(a, left, right, len(group)) for left, right, group in shared for a in group]
            if len(parts) == 1:  # The whole cake is worth 1 to everyone.
                values = [ONE] * len(asked)
            else:
                values = yield [Eval(agent, left, right) for agent, left, right, _ in asked]
            cuts = [
                Cut(agent, left, value * self._half(size) / size)
                for (agent, left, _, size), value in zip(asked, values, strict=True)
            ]
            mark = {cut.agent: answer for cut, answer in zip(cuts, (yield cuts), strict=True)}
            parts = []
            for left, right, group in shared:
                order, half = sorted(group, key=lambda a: (mark[a], a)), self._half(len(group))
                last, following = (min(mark[agent], right) for agent in order[half - 1 : half + 1])
                middle = last if self.cut == "mark" else (last + following) / 2
                parts += [(left, middle, order[:half]), (middle, right, order[half:])]
        return pieces

    def least_queries(self, n: int) -> int:
        return n * (n.bit_length() - 1)  # each marks once at every depth

    def _half(self, size: int) -> int:
        return size // 2 if self.cut == "mark" else size - size // 2

    def guarantee(self, n: int) -> Guarantee:
        return Guarantee(share=mpq(1, n))

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        return Guarantee(share=max(mpq(1, n) - 3 * grain - 4 * unit, ZERO))
