"""How far right an agent's next mark must lie, given its earlier marks. Points are `Keys`."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import Any

# How many earlier marks to try for each link of a chain. More saves few queries, and costs time.
_LOOK_BACK = 4


class Reach:
    """One agent's marks. Each says: from this start, so many steps of value reach this end.

    `look_from` sets the start that the other methods are about. On slots a mark may overshoot, so
    all that is sure is that the value falls short at the `edge_before` it.
    """

    __slots__ = (
        "_chain_steps",
        "_edge_before",
        "_ends",
        "_floor",
        "_index",
        "_outer_ends",
        "_outer_index",
        "_outer_starts",
        "_plain_steps",
        "_rough_steps",
        "_start",
        "_starts",
        "_worths",
        "steps",
    )

    def __init__(
        self, steps: Any, plain_steps: Any, edge_before: Callable[[float], float] | None
    ) -> None:
        self._edge_before = edge_before
        self._plain_steps = plain_steps  # under this many steps of value, nothing is bifurcating
        self.need(steps)
        # The marks by their starts, in three lists, which take a third of the memory of tuples.
        self._starts, self._ends, self._worths = [0.0], [0.0], [0]
        # The marks that no other contains. Neither a later start nor a greater need moves a
        # mark left, so the end of the last one to start is a floor under the next mark.
        self._outer_starts, self._outer_ends = [0.0], [0.0]
        self._start = self._floor = 0.0
        self._index = self._outer_index = 0

    def need(self, steps: Any) -> None:
        """Set what the agent needs now, which only rises. It is exact, and best a whole number."""
        self.steps, self._rough_steps = steps, float(steps)
        self._chain_steps = min(steps, self._plain_steps)

    @staticmethod
    def look_from(
        reaches: Sequence["Reach"], agents: Iterable[int], start: float, limit: float
    ) -> list[tuple[float, int]]:
        """Guesses at the marks, by the densities last seen, but for those surely past `limit`."""
        guesses = []
        for agent in agents:
            self = reaches[agent]
            outer = bisect_right(self._outer_starts, start) - 1
            floor = self._outer_ends[outer]
            if floor <= limit:
                self._start, self._floor, self._outer_index = start, floor, outer
                self._index = index = bisect_right(self._starts, start) - 1
                pace = (self._ends[index] - self._starts[index]) / float(self._worths[index] or 1)
                guess = start + pace * self._rough_steps
                guesses.append(
                    (guess if guess > +floor else +floor, agent)
                )  # + makes a key a float
        return guesses

    def known(self) -> float | None:
        """The mark, if exactly this was asked before."""
        index = self._index
        is_same = self._worths[index] == self.steps and self._starts[index] == self._start
        return self._ends[index] if is_same else None

    def add(self, end: float) -> None:
        start, index = self._start, self._index + 1
        self._starts.insert(index, start)
        self._ends.insert(index, end)
        self._worths.insert(index, self.steps)
        if self._floor < end:
            starts, ends = self._outer_starts, self._outer_ends
            first = self._outer_index + (starts[self._outer_index] != start)
            stop = bisect_right(ends, end, first)
            starts[first:stop], ends[first:stop] = (start,), (end,)

    def rules_out(self, limit: float, loses_ties: bool = False) -> bool:
        """Whether the mark surely loses to one at `limit`."""
        if self._floor >= limit and (loses_ties or self._floor > limit):
            return True
        # Otherwise try to span the interval with a chain of marks worth too little in all.
        steps, reached, index = self._chain_steps, self._start, self._index
        ends, worths, edge_before = self._ends, self._worths, self._edge_before
        while steps:
            last_try = index - _LOOK_BACK
            while (
                worths[index] > steps
                or (end := ends[index]) <= reached
                or (sure := edge_before(end) if edge_before else end) <= reached
            ):
                index -= 1
                if index <= last_try or index < 0:
                    return False
            reached, steps = sure, steps - worths[index]
            if end >= limit and (loses_ties or end > limit or (steps and not edge_before)):
                return True
            if steps:
                index = bisect_right(self._starts, reached, index) - 1
        return False
