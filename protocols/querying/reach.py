"""How far to the right an agent's next mark must lie, given its earlier marks.

In the protocols that grow pieces, an agent trades its piece only for one that is better by a fixed
*step*. Its *need* is the value of its piece plus a step. In a *contest*, the agents mark where the
cake from one point on is worth their need, and the leftmost mark wins. `Frugal` (frugal.py) finds
that winner with few queries: it skips an agent whose mark surely loses to the best mark so far,
the *limit*. This file proves that a mark loses.

A mark here has a *start*, an *end* and an *amount*: the agent was asked for that amount of value
from the start, and answered with the end. There are two kinds of proof.

1. A *floor*, or lower bound. Neither a later start nor a greater need moves a mark to the left, and
   needs only rise. So the next mark ends no earlier than any earlier mark that started no later.
2. A *chain*. Take earlier marks that together cover the cake from the start to the limit. That part
   of the cake is worth no more than the sum of their amounts. If the sum is within the agent's
   need, the next mark is at or after the limit.

Say that an agent marked one step from 0 to 0.2, and one step from 0.1 to 0.4. It now needs two
steps, and a contest starts at 0. The floor is only 0.2, but the chain of both marks reaches 0.4.

>>> reach = Reach(need=1, plain_amount=10, edge_before=None)
>>> for start, end in (0.0, 0.2), (0.1, 0.4):
...     guesses = Reach.look_from([reach], [0], start, limit=1.0)
...     reach.add(end)
>>> reach.set_need(2)
>>> guesses = Reach.look_from([reach], [0], start=0.0, limit=1.0)
>>> reach.rules_out(0.35), reach.rules_out(0.45)
(True, False)

Two things weaken a chain.

- In `two-phase`, a piece that is worth 1/4 or more, with at most 1/2 on each side, is *bifurcating*
  and counts as worth 1. A piece worth only 1/4 may thus satisfy any need, so the sum must also stay
  within 1/4. `plain_amount` is that cap.
- A run may split the cake into short *slots*, and allow cuts only at their *edges*. A mark then
  moves right to an edge, and may hold more than its amount. So a mark in a chain counts only up to
  the edge before its end.

Every point here is a float that stands for an exact point, and compares exactly as that point does.
keys.py makes these floats, and calls them *keys*. This code runs at least once for every mark, and
so it is written for speed: plain lists and local names, and no helper functions.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from gmpy2 import mpq

# An exact value, in one scale for all of an agent's marks, such as a number of steps. Whole numbers
# are the quickest.
Amount: TypeAlias = int | mpq

# How many earlier marks to try for each link of a chain. Trying more saves few queries.
_LOOK_BACK = 4


class Reach:
    """One agent's earlier marks, and what they prove about its next mark.

    Call `look_from` first. It sets the start to which `known_mark`, `add` and `rules_out` refer.

    Attributes:
        need: The amount for which the agent would mark next.
    """

    __slots__ = (
        "_amounts",
        "_chain_budget",
        "_edge_before",
        "_ends",
        "_floor",
        "_index",
        "_outer_ends",
        "_outer_index",
        "_outer_starts",
        "_plain_amount",
        "_rough_need",
        "_start",
        "_starts",
        "need",
    )

    def __init__(
        self, need: Amount, plain_amount: Amount, edge_before: Callable[[float], float] | None
    ) -> None:
        """Begin with no marks.

        Args:
            need: The agent's first need.
            plain_amount: The cap on a chain's sum, in the scale of `need`. An interval that is
                worth less is never bifurcating. The example's 10 is too high to matter.
            edge_before: With slots, the function from an edge to the previous edge. Else None.
        """
        self._edge_before = edge_before
        self._plain_amount = plain_amount
        self.set_need(need)

        # All marks, sorted by start. Three lists take a third of the memory of a list of tuples.
        # They begin with an empty mark at 0, so that a search always finds a mark.
        self._starts = [0.0]
        self._ends = [0.0]
        self._amounts: list[Amount] = [0]
        # The outer marks are those that no other mark contains. Both their starts and their ends
        # rise, so the last outer mark to start at or before a point gives the best floor there.
        self._outer_starts = [0.0]
        self._outer_ends = [0.0]

        # What `look_from` sets: the start, the floor under a mark from there, and the indices of
        # the last mark and of the last outer mark that start at or before it.
        self._start = 0.0
        self._floor = 0.0
        self._index = 0
        self._outer_index = 0

    def set_need(self, need: Amount) -> None:
        """Set the amount that the agent needs from now on. It must never fall."""
        self.need = need
        self._rough_need = float(need)
        self._chain_budget = min(need, self._plain_amount)

    @staticmethod
    def look_from(
        reaches: Sequence["Reach"], agents: Iterable[int], start: float, limit: float
    ) -> list[tuple[float, int]]:
        """Set the start in each agent's `Reach`, and return a (guessed mark, agent) for each.

        An agent whose floor is past `limit` is left out, and its start is not set. A guess assumes
        the same value per length as in the agent's nearest mark that starts at or before `start`.
        A guess is a plain float and not a key, and it is never under the floor.

        The method is static so that one call serves many agents, which is quicker.
        """
        guesses = []
        for agent in agents:
            # The loop's body works as a method of this agent's `Reach`, and so calls it `self`.
            self = reaches[agent]
            outer_index = bisect_right(self._outer_starts, start) - 1
            floor = self._outer_ends[outer_index]
            if floor <= limit:
                index = bisect_right(self._starts, start) - 1
                self._start = start
                self._floor = floor
                self._index = index
                self._outer_index = outer_index

                length = self._ends[index] - self._starts[index]
                amount = self._amounts[index] or 1  # the empty first mark has the amount 0
                guess = start + length / float(amount) * self._rough_need
                rough_floor = +floor  # the quickest way from a key to a plain float
                if guess < rough_floor:
                    guess = rough_floor
                guesses.append((guess, agent))
        return guesses

    def known_mark(self) -> float | None:
        """Return the end of an earlier mark with the same start and the same need, or else None."""
        index = self._index
        if self._amounts[index] == self.need and self._starts[index] == self._start:
            return self._ends[index]
        return None

    def add(self, end: float) -> None:
        """Keep the mark that the agent has made, from the start and for its present need."""
        start = self._start
        index = self._index + 1
        self._starts.insert(index, start)
        self._ends.insert(index, end)
        self._amounts.insert(index, self.need)

        if self._floor < end:
            # The new mark is an outer one. It replaces the outer marks that it contains.
            first = self._outer_index
            if self._outer_starts[first] != start:
                first += 1
            stop = bisect_right(self._outer_ends, end, first)
            self._outer_starts[first:stop] = (start,)
            self._outer_ends[first:stop] = (end,)

    def rules_out(self, limit: float, loses_ties: bool = False) -> bool:
        """Tell whether the agent's next mark surely loses to a mark at `limit`.

        It loses if it lies past the limit or, with `loses_ties`, at the limit.
        """
        if self._floor >= limit and (loses_ties or self._floor > limit):
            return True

        # Build a chain from the start to the right. `budget` is what its amounts may still add up
        # to: at first the need, or `plain_amount` if that is less.
        ends, amounts, edge_before = self._ends, self._amounts, self._edge_before
        budget = self._chain_budget
        covered_to = self._start
        index = self._index
        while budget:
            # Of the marks that start in the covered part, take the last that fits the budget and
            # surely covers more. With slots, a mark's last slot may hold value beyond its amount,
            # so `sure_end` leaves that slot out.
            give_up_at = index - _LOOK_BACK
            while True:
                if amounts[index] <= budget:
                    end = ends[index]
                    if end > covered_to:
                        sure_end = edge_before(end) if edge_before else end
                        if sure_end > covered_to:
                            break
                index -= 1
                if index <= give_up_at or index < 0:
                    return False
            covered_to = sure_end
            budget -= amounts[index]

            # The next mark is at `end` or after it.
            if end >= limit:
                if loses_ties or end > limit:
                    return True
                # With no slots, budget left over means that the need is not yet reached at `end`.
                if budget and not edge_before:
                    return True
            if budget:
                index = bisect_right(self._starts, covered_to, index) - 1
        return False
