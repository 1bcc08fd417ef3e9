"""Unequal entitlements: halve the demands and the cake together, again and again."""

from math import gcd, lcm
from typing import NamedTuple

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import ONE, ZERO
from ..core.pieces import Share, between, joined, pieces_of
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Assign, Dialogue
from ..querying.memory import Memory

_TAKE = "{agents} has the only demand left in one part of the cake, and adds that to its share."


class _Part(NamedTuple):
    left: mpq
    right: mpq
    demands: dict[int, int]


class CsehFleiner(Protocol):
    """Each agent's entitlement, in several intervals."""

    name = "cseh-fleiner"
    citation = "After Cseh and Fleiner, The Complexity of Cake Cutting with Unequal Shares (2020)"
    rules_in_brief = (
        "Entitlements become whole demands. In each part of the cake, the agents mark the share "
        "of half its demands. In order of their marks half the demands go left and half go right, "
        "so one agent may go to both sides."
    )
    phase_names = ("main",)
    divides_pieces = True
    honours_entitlements = True
    at_a_glance = Glance("any", "its entitlement, d/D", "O(n log D)", "O(log D)")

    def divide(self, n: int, rng: Generator) -> Dialogue[list[Share]]:
        shares: list[Share] = [None] * n
        memory = Memory(n, self.common_knowledge.precision)
        parts = [_Part(ZERO, ONE, dict(enumerate(self._demands(n))))]
        while parts:
            for left, right, [agent] in (part for part in parts if len(part.demands) == 1):
                shares[agent] = joined([*pieces_of(shares[agent]), between(left, right)])
                yield Assign({agent: shares[agent]}, "take", _TAKE)
            parts = [part for part in parts if len(part.demands) > 1]
            marks = iter((yield from _near_halves(memory, parts)))
            parts = [
                side
                for part in parts
                for side in _sides(part, {agent: next(marks) for agent in part.demands})
            ]
        return shares

    def guarantee(self, n: int) -> Guarantee:
        return self.coarse_guarantee(n, ZERO, ZERO)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        total = sum(demands := self._demands(n))
        cuts = min(total - 1, (n - 1) * (total - 1).bit_length())
        loss = cuts * grain + (2 * cuts + 1) * unit
        return Guarantee(shares=[max(mpq(demand, total) - loss, ZERO) for demand in demands])

    def _demands(self, n: int) -> list[int]:
        """The entitlements as whole numbers with no common factor."""
        given = self.common_knowledge.entitlements or (ONE,) * n
        scale = lcm(*(int(own.denominator) for own in given))
        common = gcd(*(whole := [int(own * scale) for own in given]))
        return [own // common for own in whole]


def _near_halves(memory: Memory, parts: list[_Part]) -> Dialogue[list[mpq]]:
    """Of each part with a total demand of T, each of its agents marks ⌊T/2⌋/T."""
    asked = [(agent, part, sum(part.demands.values())) for part in parts for agent in part.demands]
    ends = yield from memory.levels((agent, end) for agent, part, _ in asked for end in part[:2])
    marks = yield from memory.marks(
        (agent, low + (high - low) * (total // 2) / total)
        for (agent, _, total), low, high in zip(asked, ends[::2], ends[1::2], strict=True)
    )
    return [max(mark, part.left) for mark, (_, part, _) in zip(marks, asked, strict=True)]


def _sides(part: _Part, marks: dict[int, mpq]) -> list[_Part]:
    """In order of marks, demands go left until they make half. One may go to both sides."""
    room, left, right = sum(part.demands.values()) // 2, {}, {}
    for agent in sorted(marks, key=lambda agent: (marks[agent], agent)):
        if taken := min(part.demands[agent], room):
            left[agent], room, middle = taken, room - taken, marks[agent]
        if rest := part.demands[agent] - taken:
            right[agent] = rest
    return [_Part(part.left, middle, left), _Part(middle, part.right, right)]
