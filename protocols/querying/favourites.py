"""How `discretized` finds an agent's favourite free interval, in the three ways of querying.

Every agent has cut the cake at each multiple of ε of its value. All those cuts together are the
*grid*, and interval i runs from `grid[i]` to `grid[i + 1]`. An agent's *favourite* is the free
interval that it values most, and the leftmost of equally good ones.

The agent's own cuts already say something: the intervals between two of its neighbouring cuts,
which make a *stretch*, are together worth ε. (The last stretch may be worth less.) A `Ruler` holds
that knowledge. The literal way ignores it, the cached way uses it to save one query in a stretch,
and the frugal way uses it to guess the favourite. All three find a truthful agent's true favourite.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ..core.numbers import ONE, ZERO
from ..core.queries import Dialogue, Eval

# A group grows while its guessed value is under this fraction of the likeliest favourite's value.
# It is below 1, because a group that beats that favourite costs another query for each interval.
_GROUP_TO_FAVOURITE = 0.9


class Stretch(NamedTuple):
    """Neighbouring intervals whose total value to an agent is known.

    Attributes:
        first: The index of the first interval.
        last: The index of the last interval, which may be the first too.
        value: What they are worth together.
    """

    first: int
    last: int
    value: mpq


class Ruler:
    """What one agent's cuts say about the grid's intervals. Agents with equal cuts share a ruler.

    If the run rounds points or values, so that `is_exact` is false, the cuts are only about ε apart
    in value. They then serve only for guesses, and the only stretch is the whole cake.

    Attributes:
        grid: All agents' cuts, with 0 and 1, from left to right.
        most: The most that one interval can be worth.
        stretches: The stretches, from left to right.
        guessed_levels: For each point x of the grid, a guess at the value of [0, x]. It takes the
            value to be spread evenly between two of the agent's cuts.
    """

    def __init__(
        self, grid: Sequence[mpq], cuts: Sequence[int], epsilon: mpq, *, is_exact: bool
    ) -> None:
        """Read an agent's `cuts`, which are given as sorted indices into the grid."""
        self.grid = grid
        ends = [0, *cuts, len(grid) - 1]
        levels = [epsilon * count for count in range(len(cuts) + 1)] + [ONE]

        self.stretches: list[Stretch] = []
        if is_exact:
            self.most = epsilon
            for (start, stop), (low, high) in zip(pairwise(ends), pairwise(levels), strict=True):
                if start < stop:
                    self.stretches.append(Stretch(start, stop - 1, high - low))
        else:
            self.most = ONE
            self.stretches.append(Stretch(0, len(grid) - 2, ONE))
        # An interval that is a whole stretch needs no query.
        self._known_values = {
            first: value for first, last, value in self.stretches if first == last
        }

        rough_grid = np.array(grid, dtype=float)
        rough_levels = np.array(levels, dtype=float)
        guesses = np.interp(rough_grid, rough_grid[ends], rough_levels)
        self.guessed_levels: list[float] = guesses.tolist()

    def values(self, agent: int, groups: Sequence[Sequence[int]]) -> Dialogue[list[mpq]]:
        """Find the value of each group of interval indices.

        A group spans from its first interval to its last: [2, 5] includes the intervals 3 and 4.
        """
        grid = self.grid
        values = []
        batch = []
        for group in groups:
            value = self._known_values.get(group[0]) if len(group) == 1 else None
            if value is None:
                batch.append(Eval(agent, grid[group[0]], grid[group[-1] + 1]))
            values.append(value)
        answers = yield batch
        unread = iter(answers)
        return [next(unread) if value is None else value for value in values]


def literal_favourite(agent: int, free: list[int], ruler: Ruler) -> Dialogue[int]:
    """Find the agent's favourite by asking for the value of every free interval."""
    grid = ruler.grid
    answers = yield [Eval(agent, grid[index], grid[index + 1]) for index in free]
    return _leftmost_best(dict(zip(free, answers, strict=True)))


def cached_favourite(agent: int, free: list[int], ruler: Ruler) -> Dialogue[int]:
    """Find the agent's favourite by asking only for the values that cannot be worked out.

    If all intervals of a stretch are free, the value of the last follows from the others.
    """
    if len(free) == 1:
        return free[0]

    free_set = set(free)
    free_stretches = []
    for stretch in ruler.stretches:
        if free_set.issuperset(range(stretch.first, stretch.last + 1)):
            free_stretches.append(stretch)
    implied = {stretch.last for stretch in free_stretches}

    grid = ruler.grid
    asked = [index for index in free if index not in implied]
    answers = yield [Eval(agent, grid[index], grid[index + 1]) for index in asked]
    values = dict(zip(asked, answers, strict=True))
    for first, last, total in free_stretches:
        values[last] = total - sum((values[index] for index in range(first, last)), ZERO)
    return _leftmost_best(values)


def frugal_favourite(agent: int, free: list[int], ruler: Ruler) -> Dialogue[int]:
    """Find the agent's favourite by asking about the likeliest, and then about groups of others.

    No interval is worth more than its group. So one query rules out a whole group, if the group
    loses to the likeliest interval. Only the intervals of the other groups are asked about singly.
    """
    if len(free) == 1:
        return free[0]

    levels = ruler.guessed_levels
    likeliest = max(free, key=lambda index: levels[index + 1] - levels[index])
    [value_to_beat] = yield from ruler.values(agent, [[likeliest]])

    if value_to_beat < ruler.most:
        rivals = [index for index in free if index != likeliest]
    else:  # no interval is worth more, but one further left would win a tie
        rivals = [index for index in free if index < likeliest]
    groups = _grouped(rivals, levels, _GROUP_TO_FAVOURITE * float(value_to_beat))
    group_values = yield from ruler.values(agent, groups)

    values = {likeliest: value_to_beat}
    undecided = []
    for group, value in zip(groups, group_values, strict=True):
        may_win = value > value_to_beat or (value == value_to_beat and group[0] < likeliest)
        if not may_win:
            continue
        if len(group) == 1:
            values[group[0]] = value
        else:
            undecided += group
    answers = yield from ruler.values(agent, [[index] for index in undecided])
    values.update(zip(undecided, answers, strict=True))
    return _leftmost_best(values)


def _grouped(intervals: list[int], guessed_levels: list[float], room: float) -> list[list[int]]:
    """Group intervals from the left, for as long as a group's guessed value stays under `room`."""
    groups: list[list[int]] = []
    level_at_group_start = 0.0
    for index in intervals:
        if groups and guessed_levels[index + 1] - level_at_group_start < room:
            groups[-1].append(index)
        else:
            groups.append([index])
            level_at_group_start = guessed_levels[index]
    return groups


def _leftmost_best(values: dict[int, mpq]) -> int:
    """Return the lowest index that has the highest value."""
    best = max(values.values())
    return min(index for index, value in values.items() if value == best)


# The function for each way of querying. It takes an agent, the free intervals and the agent's
# ruler, and finds the index of the favourite.
FIND_FAVOURITE: dict[str, Callable[[int, list[int], Ruler], Dialogue[int]]] = {
    "frugal": frugal_favourite,
    "cached": cached_favourite,
    "literal": literal_favourite,
}
