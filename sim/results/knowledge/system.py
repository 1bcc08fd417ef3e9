"""Solves a system of conditions on the differences of unknown numbers, which are called *levels*.

The unknowns are numbered from 0, and level 0 is 0. A *tie* fixes the difference of two levels, and
a *limit* bounds it from above. Unknowns that ties join form a *group*, whose levels move together.
The limits between the groups are then solved by the Bellman-Ford algorithm.
"""

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush

from gmpy2 import mpq

from ....protocols.core.numbers import ONE, ZERO

# There are thousands of these for each agent, and plain tuples are the quickest to make.
# (start, end, amount) says that level[end] − level[start] is exactly the amount.
Tie = tuple[int, int, mpq]
# (start, end, amount, is_strict) says that it is at most the amount, or less if it is strict.
Limit = tuple[int, int, mpq, bool]

_Edges = list[list[tuple[int, mpq]]]  # for each group, the end and the length of each of its edges
_NO_GROUP = -1


class System:
    """The ties on `count` unknowns. Its methods take the limits.

    The limits must imply that no level exceeds 1, because the search for levels starts from 1.

    Attributes:
        group: The group of each unknown. The groups are numbered from 0.
    """

    def __init__(self, count: int, ties: Sequence[Tie]) -> None:
        self.group = [_NO_GROUP] * count
        self._offset = [ZERO] * count  # each level, less that of the first unknown of its group
        self._group_count = 0
        self._form_groups(ties)
        offset = self._offset
        self._ties_agree = all(offset[start] + amount == offset[end] for start, end, amount in ties)

    def highest_levels(self, limits: Iterable[Limit]) -> list[mpq] | None:
        """Find the highest levels that satisfy the ties and limits, or None if there are none.

        A strict limit may be met with equality here. `nudges` then tells how to mend that.
        """
        if not self._ties_agree:
            return None
        group, offset = self.group, self._offset
        edges: _Edges = [[] for _ in range(self._group_count)]
        for start, end, amount, _ in limits:
            length = amount + offset[start] - offset[end]
            if group[start] != group[end]:
                edges[group[start]].append((group[end], length))
            elif length < ZERO:
                return None
        levels = [ZERO] + [ONE] * (self._group_count - 1)
        if not _lower(levels, edges):
            return None
        return [levels[own_group] + rest for own_group, rest in zip(group, offset, strict=True)]

    def nudges(self, slacks: Iterable[Limit]) -> list[int] | None:
        """Find how to move some levels a tiny bit, so that the strict limits hold strictly.

        `slacks` are the limits `with_slacks` at those levels. Each level must move by its nudge
        times ε, for any small enough ε. The result is None if that is impossible, and then no
        levels at all satisfy the limits.
        """
        edges = self._edges_with_no_slack(slacks)
        nudges = [0] * self._group_count
        if not _lower(nudges, edges):
            return None
        return [nudges[own_group] - nudges[0] for own_group in self.group]

    def can_be_strict(self, slacks: Iterable[Limit]) -> bool:
        """Tell whether there are `nudges`. This is quicker than finding them."""
        edges = self._edges_with_no_slack(slacks)
        _remove_edges_that_no_cycle_reaches(edges)
        return _lower([0] * self._group_count, edges)

    def _edges_with_no_slack(self, slacks: Iterable[Limit]) -> _Edges:
        """List the conditions on the nudges. A limit that has slack allows any tiny move."""
        group = self.group
        edges: _Edges = [[] for _ in range(self._group_count)]
        for start, end, slack, is_strict in slacks:
            if not slack:
                edges[group[start]].append((group[end], -1 if is_strict else 0))
        return edges

    def _form_groups(self, ties: Sequence[Tie]) -> None:
        """Give each unknown its group and its offset."""
        group, offset = self.group, self._offset
        ties_at: list[list[Tie]] = [[] for _ in group]
        for tie in ties:
            start, end, _ = tie
            ties_at[start].append(tie)
            ties_at[end].append(tie)
        for first in range(len(group)):
            if group[first] != _NO_GROUP:
                continue
            group[first] = self._group_count
            members = [first]
            for member in members:  # the list grows as the loop finds more members
                for start, end, amount in ties_at[member]:
                    if group[end] == _NO_GROUP:
                        group[end] = self._group_count
                        offset[end] = offset[start] + amount
                        members.append(end)
                    elif group[start] == _NO_GROUP:
                        group[start] = self._group_count
                        offset[start] = offset[end] - amount
                        members.append(start)
            self._group_count += 1


def with_slacks(limits: Iterable[Limit], levels: Sequence[mpq]) -> list[Limit]:
    """Replace each limit's amount by its *slack*: how far these levels stay below it."""
    return [
        (start, end, amount + levels[start] - levels[end], is_strict)
        for start, end, amount, is_strict in limits
    ]


def _lower(levels: list[mpq], edges: _Edges) -> bool:
    """Lower the levels until levels[end] ≤ levels[start] + length along every edge.

    The result is False if some cycle has a negative length, so that the levels would fall for ever.
    """
    count = len(levels)
    must_be_visited = [True] * count
    lowered_by = [_NO_GROUP] * count
    lowerings = 0
    for first in range(count):
        if not must_be_visited[first]:
            continue
        # Any order gives the same result. With the lowest level first, few are lowered twice.
        heap = [(levels[first], first)]
        while heap:
            level, start = heappop(heap)
            if not must_be_visited[start]:
                continue
            must_be_visited[start] = False
            for end, length in edges[start]:
                highest = level + length
                if highest < levels[end]:
                    levels[end] = highest
                    lowered_by[end] = start
                    must_be_visited[end] = True
                    heappush(heap, (highest, end))
                    lowerings += 1
                    # The test takes up to `count` steps, so it is made only that often.
                    if lowerings % count == 0 and _leads_to_a_cycle(lowered_by, end):
                        return False
    return True


def _leads_to_a_cycle(lowered_by: Sequence[int], group: int) -> bool:
    """Tell whether some groups have lowered one another in a circle, which is a negative cycle."""
    for _ in lowered_by:
        group = lowered_by[group]
        if group == _NO_GROUP:
            return False
    return True


def _remove_edges_that_no_cycle_reaches(edges: _Edges) -> None:
    """Remove edges that cannot be on a negative cycle. Usually few edges remain."""
    arriving = [0] * len(edges)
    for edges_of_a_group in edges:
        for end, _ in edges_of_a_group:
            arriving[end] += 1
    unreached = [group for group, count in enumerate(arriving) if count == 0]
    for group in unreached:  # the list grows as edges are removed
        for end, _ in edges[group]:
            arriving[end] -= 1
            if arriving[end] == 0:
                unreached.append(end)
        edges[group] = []
