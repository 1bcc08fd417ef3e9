"""Finds the worst that the pieces can be for one agent, given what its answers prove.

F(x) is the agent's value of [0, x], and D(x, y) is the most that F(y) − F(x) can be. A *share* is
all the intervals that an agent gets. Every figure here is a sum of values of F at some ends, the
*high* ones, less a sum of as many values at other ends, the *low* ones. For example, the envy of
[c, d] by the holder of [a, b] is F(d) + F(a) − F(c) − F(b). The most that such a figure can be is
the least sum of D(low, high) over all the ways to pair the low ends with the high ends.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from ....protocols.core.numbers import ONE, ZERO
from ....protocols.core.pieces import Piece, Share, from_the_left, pieces_of
from ..knowledge.agent import Knowledge
from ..knowledge.example import Wish
from .matching import cheapest_matching


class WorstCase(NamedTuple):
    """The extremes for one agent, over all the valuations that fit its answers.

    Attributes:
        least: The least that its own share can be worth.
        most: The most that its own share can be worth.
        envy: The most envy that it can have.
        envied: The agent whom it may envy that much, or None if it can envy nobody.
    """

    least: mpq
    most: mpq
    envy: mpq
    envied: int | None

    @property
    def ratio(self) -> mpq:
        """The least envy ratio, if all pieces are connected. Otherwise it may be too low."""
        if self.envy == 0:
            return ONE
        return self.least / (self.least + self.envy)


class Division:
    """The final shares of all agents, with their intervals in order from the left."""

    def __init__(self, shares: Sequence[Share]) -> None:
        self.shares = shares
        held = from_the_left(shares)
        self._lefts = [piece.left for piece, _ in held]
        self._rights = [piece.right for piece, _ in held]
        self._holders = [agent for _, agent in held]
        self._is_divided = len(set(self._holders)) < len(held)

    def worst_case(self, agent: int, knowledge: Knowledge) -> WorstCase:
        """Work out the extremes for one agent."""
        own = self.shares[agent]
        least = -_total(wishes_for(knowledge, None, own))
        most = _total(wishes_for(knowledge, own, None))
        if self._is_divided:
            envy, envied = self._most_envy_of_shares(agent, knowledge, least)
        else:
            envy, envied = self._most_envy_of_pieces(agent, knowledge, least)
        return WorstCase(least, most, envy, envied)

    def _most_envy_of_pieces(
        self, agent: int, knowledge: Knowledge, least: mpq
    ) -> tuple[mpq, int | None]:
        """Find an agent's most envy, and of whom, if everybody has at most one interval.

        There are two ways to pair the ends of the own piece [a, b] and of another piece [c, d]. So
        the most envy is the smaller of D(c, d) + D(b, a) and the *crossed* sum D(c, a) + D(b, d).
        Two searches give the crossed sums of all the pieces, and they rule out most of them.
        """
        [own] = pieces_of(self.shares[agent]) or [Piece(ZERO, ZERO)]
        indices = self._pieces_to_check(own, knowledge.points)
        to_own = knowledge.most_to([self._lefts[index] for index in indices], own.left)
        from_own = knowledge.most_from(own.right, [self._rights[index] for index in indices])
        crossed_sums = [first + second for first, second in zip(to_own, from_own, strict=True)]

        most_envy, envied = ZERO, None
        for crossed, index in sorted(zip(crossed_sums, indices, strict=True), reverse=True):
            if crossed <= most_envy:
                break
            envy = min(crossed, knowledge.most(self._lefts[index], self._rights[index]) - least)
            if envy > most_envy:
                most_envy, envied = envy, self._holders[index]
        return most_envy, envied

    def _pieces_to_check(self, own: Piece, points: Sequence[mpq]) -> list[int]:
        """List the other pieces that an agent may envy most, by their indices from the left.

        Some pieces end between the same two known `points`, on the same side of the own piece. No
        answer tells their right ends apart, so the leftmost can hold all their value, and only it
        is listed.
        """
        rights = self._rights
        before_own = range(bisect_right(rights, own.left))
        after_own = range(bisect_right(rights, own.right), len(rights))
        indices = []
        for side in (before_own, after_own):
            index = side.start
            while index < side.stop:
                indices.append(index)
                next_point = points[bisect_left(points, rights[index])]
                index = bisect_right(rights, next_point, index)
        return indices

    def _most_envy_of_shares(
        self, agent: int, knowledge: Knowledge, least: mpq
    ) -> tuple[mpq, int | None]:
        """Find an agent's most envy, and of whom, if some shares have several intervals."""
        # An interval [c, d] is worth at most D(c, 0) + D(0, d), which rules out many shares.
        to_zero = knowledge.most_to(self._lefts, ZERO)
        from_zero = knowledge.most_from(ZERO, self._rights)
        bounds = {holder: -least for holder in self._holders if holder != agent}
        for holder, first, second in zip(self._holders, to_zero, from_zero, strict=True):
            if holder != agent:
                bounds[holder] += first + second

        most_envy, envied = ZERO, None
        for other in sorted(bounds, key=bounds.__getitem__, reverse=True):
            if bounds[other] <= most_envy:
                break
            envy = _total(wishes_for(knowledge, self.shares[other], self.shares[agent]))
            if envy > most_envy:
                most_envy, envied = envy, other
        return most_envy, envied


def wishes_for(knowledge: Knowledge, gained: Share, lost: Share) -> list[Wish]:
    """Pair the ends of two shares, to find how much more `gained` can be worth than `lost`.

    That is the sum of the wishes' amounts. A valuation reaches it by granting every wish.
    """
    lows, highs = [], []
    for left, right in pieces_of(gained):
        lows.append(left)
        highs.append(right)
    for left, right in pieces_of(lost):
        lows.append(right)
        highs.append(left)
    if len(lows) == 1:
        return [Wish(lows[0], highs[0], knowledge.most(lows[0], highs[0]))]
    costs = [knowledge.most_from(low, highs) for low in lows]
    wishes = []
    for row, column in enumerate(cheapest_matching(costs)):
        wishes.append(Wish(lows[row], highs[column], costs[row][column]))
    return wishes


def _total(wishes: Sequence[Wish]) -> mpq:
    return sum((wish.amount for wish in wishes), ZERO)
