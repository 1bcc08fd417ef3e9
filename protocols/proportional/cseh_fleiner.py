"""Cseh and Fleiner's protocol honours unequal entitlements, by halving demands and cake together.

The entitlements are scaled to whole numbers, the *demands*, whose sum is D: 2/5 and 3/5 become 2
and 3. A *part* is an interval with the demands that it must satisfy, which total T. Each agent with
a demand in a part marks ⌊T/2⌋/T of its value of the interval. In the order of the marks, demands go
to the left side until they total ⌊T/2⌋, and the interval is cut at the mark of the last agent who
goes left. The remaining demands go right, so that agent's demand may be split between the sides.
An agent who is alone in a part takes it.

The cut is not left of the mark of any agent who goes left, nor right of the mark of any who goes
right. So each agent in a part always values it at T/D or more. The totals T of the parts that an
agent takes add up to its demand d, and so it gets at least d/D, perhaps in several intervals.
"""

from math import gcd, lcm
from typing import NamedTuple

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import ONE, ZERO
from ..core.pieces import Share, between, joined, pieces_of
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Assign, Dialogue
from ..querying.memory import Memory

_WHY_TAKE = "{agents} has the only demand left in one part of the cake, and adds that to its share."


class _Part(NamedTuple):
    """An interval of the cake, with the demand of each agent who will share it."""

    left: mpq
    right: mpq
    demands: dict[int, int]


class CsehFleiner(Protocol):
    """Each agent gets its entitlement, in one or more intervals."""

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
    # For `cakesim list`: agents, guarantee, queries and rounds.
    at_a_glance = Glance("any", "its entitlement, d/D", "O(n log D)", "O(log D)")

    def divide(self, n: int, rng: Generator) -> Dialogue[list[Share]]:
        """Halve every part that has several agents, until each part has only one."""
        shares: list[Share] = [None] * n
        memory = Memory(n, self.common_knowledge.precision)
        parts = [_Part(ZERO, ONE, dict(enumerate(self._demands(n))))]
        while parts:
            shared_parts = []
            for part in parts:
                if len(part.demands) > 1:
                    shared_parts.append(part)
                else:
                    [agent] = part.demands
                    new_piece = between(part.left, part.right)
                    shares[agent] = joined([*pieces_of(shares[agent]), new_piece])
                    yield Assign({agent: shares[agent]}, "take", _WHY_TAKE)
            marks_by_part = yield from _ask_for_marks(memory, shared_parts)
            parts = []
            for part, marks in zip(shared_parts, marks_by_part, strict=True):
                parts += _split(part, marks)
        return shares

    def guarantee(self, n: int) -> Guarantee:
        """Promise each agent d/D, which is `coarse_guarantee` with nothing lost to rounding."""
        return self.coarse_guarantee(n, ZERO, ZERO)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Promise each agent d/D, less what rounding can cost it.

        At finite precision, cuts fall on the edges of *slots* (short intervals), and values are
        multiples of `unit`. `grain` is the most that one slot is worth to any agent.

        Each cut can lie too far right by a value of grain + unit. The rounded value of each
        interval that an agent gets can differ from the true value by a unit.
        """
        demands = self._demands(n)
        total = sum(demands)
        # The halving goes ⌈log₂ D⌉ deep, with at most n − 1 cuts at each depth.
        depths = (total - 1).bit_length()
        most_cuts = min(total - 1, (n - 1) * depths)
        most_intervals = most_cuts + 1
        loss = most_cuts * (grain + unit) + most_intervals * unit
        return Guarantee(shares=[max(mpq(demand, total) - loss, ZERO) for demand in demands])

    def _demands(self, n: int) -> list[int]:
        """Scale the entitlements to whole numbers with no common factor."""
        entitlements = self.common_knowledge.entitlements
        if not entitlements:
            return [1] * n
        scale = lcm(*(int(entitlement.denominator) for entitlement in entitlements))
        whole_numbers = [int(entitlement * scale) for entitlement in entitlements]
        common_factor = gcd(*whole_numbers)
        return [number // common_factor for number in whole_numbers]


def _ask_for_marks(memory: Memory, parts: list[_Part]) -> Dialogue[list[dict[int, mpq]]]:
    """Ask each agent in each part to mark ⌊T/2⌋/T of it. Return each part's marks by agent.

    Two rounds (batches of queries) serve all the parts. The first asks for the *levels* at their
    ends; an agent's level at x is its value of [0, x]. The second asks for the marks. `memory`
    skips any query whose answer is already known.
    """
    ends = []
    for part in parts:
        for agent in part.demands:
            ends += [(agent, part.left), (agent, part.right)]
    levels = iter((yield from memory.levels(ends)))

    targets = []
    for part in parts:
        total = sum(part.demands.values())
        left_fraction = mpq(total // 2, total)
        for agent in part.demands:
            left_level = next(levels)
            right_level = next(levels)
            targets.append((agent, left_level + (right_level - left_level) * left_fraction))
    marks = iter((yield from memory.marks(targets)))

    marks_by_part = []
    for part in parts:
        # If a part is worthless to an agent, the agent's mark may lie left of the part.
        marks_by_part.append({agent: max(next(marks), part.left) for agent in part.demands})
    return marks_by_part


def _split(part: _Part, marks: dict[int, mpq]) -> list[_Part]:
    """Cut a part in two, and send demands left in the order of the marks until half have gone."""
    room_on_the_left = sum(part.demands.values()) // 2
    left_demands = {}
    right_demands = {}
    for agent in sorted(marks, key=lambda agent: (marks[agent], agent)):
        going_left = min(part.demands[agent], room_on_the_left)
        going_right = part.demands[agent] - going_left
        if going_left > 0:
            left_demands[agent] = going_left
            room_on_the_left -= going_left
            middle = marks[agent]
        if going_right > 0:
            right_demands[agent] = going_right
    return [_Part(part.left, middle, left_demands), _Part(middle, part.right, right_demands)]
