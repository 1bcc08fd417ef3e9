"""How far right an agent's next mark must lie, given its earlier marks."""

from bisect import bisect_left, bisect_right

from gmpy2 import mpq

from ..exact import ZERO

# Rounding keeps order, so these sort as the exact numbers do. The floats settle almost every
# comparison quickly, however long the numbers, and the exact numbers settle the rest.
Point = tuple[float, mpq]

# How many earlier marks to try for each link of a chain. More saves few queries, and costs time.
_LOOK_BACK = 4


def point(number: mpq) -> Point:
    return float(number), number


_ORIGIN = point(ZERO)


class Reach:
    """One agent's marks. Each says: from this start, so many steps of value reach this end."""

    def __init__(self, plain_steps: int) -> None:
        self.steps = 1  # what the agent needs now; it only rises
        self._plain_steps = plain_steps  # under this many steps of value, nothing is bifurcating
        self._starts: list[Point] = []
        self._spans: list[tuple[Point, int]] = []
        # The marks that no other contains. Neither a later start nor a greater need moves a
        # mark left, so the end of the last one to start is a floor under the next mark.
        self._outer_starts, self._outer_ends = [_ORIGIN], [_ORIGIN]

    def add(self, start: Point, end: Point) -> None:
        index = bisect_right(self._starts, start)
        self._starts.insert(index, start)
        self._spans.insert(index, (end, self.steps))
        starts, ends = self._outer_starts, self._outer_ends
        if ends[bisect_right(starts, start) - 1] < end:
            first = bisect_left(starts, start)
            inside = slice(first, bisect_right(ends, end, first))
            starts[inside], ends[inside] = [start], [end]

    def known(self, start: Point) -> Point | None:
        """The mark from `start`, if exactly this was asked before."""
        index = bisect_right(self._starts, start) - 1
        if index >= 0 and self._spans[index][1] == self.steps and self._starts[index] == start:
            return self._spans[index][0]
        return None

    def guess(self, start: Point, limit: Point) -> float | None:
        """The mark at the density last seen before `start`, or `None` if surely past `limit`."""
        floor = self._outer_ends[bisect_right(self._outer_starts, start) - 1]
        if floor > limit:
            return None
        index = bisect_right(self._starts, start) - 1
        if index < 0:
            return start[0]
        end, worth = self._spans[index]
        return max(floor[0], start[0] + (end[0] - self._starts[index][0]) * self.steps / worth)

    def rules_out(self, start: Point, limit: Point, loses_ties: bool = False) -> bool:
        """Whether the mark from `start` surely loses to a mark at `limit`."""
        floor = self._outer_ends[bisect_right(self._outer_starts, start) - 1]
        if floor > limit or (loses_ties and floor == limit):
            return True
        # Otherwise try to span the interval with a chain of marks worth too little in all.
        steps = min(self.steps, self._plain_steps)
        while steps:
            index = bisect_right(self._starts, start)
            for end, worth in reversed(self._spans[max(index - _LOOK_BACK, 0) : index]):
                if worth <= steps and end > start:
                    break
            else:
                return False
            start, steps = end, steps - worth
            if end > limit or (end == limit and (steps or loses_ties)):
                return True
        return False
