"""What the answers so far reveal of F(x), an agent's value of [0, x].

F(x) is called the *level* at x. The *mark* for a level is the leftmost point at which F reaches it.
With exact numbers F is continuous, so the answers to `Eval(0, x)` and to `Cut(0, level)` are both
points on the graph of F. `Knowledge` keeps those points in order. F never falls, so between two
known points it lies between their levels, and between two equal levels it is flat.

A noisy agent or a liar may give an answer that no valuation could give after its earlier ones. Then
the earlier answers are kept, and the new answer is replaced with one that fits. So at all times:

- the known points strictly rise, and their levels never fall;
- a point that was given as a mark has a higher level than every known point before it.

`find_levels` and `find_marks` look up what is known, and ask the agents for the rest. If the run
rounds points or values, they work on a `Staircase`, which has the same methods as `Knowledge`.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence

from gmpy2 import mpq

from ..core.numbers import ONE, ZERO
from ..core.precision import Precision
from ..core.queries import Cut, Dialogue, Eval, Overrule
from .staircase import Staircase


class Knowledge:
    """The known points on the graph of one agent's F, for exact numbers.

    Attributes:
        points: The points at which F is known, from left to right. They include 0 and 1.
        levels: F at each of those points.

    Example:
        Two equal levels give F between them. A lower level further right is overruled.

        >>> known = Knowledge()
        >>> mark = known.learn_mark(level=mpq(1, 2), point=mpq(1, 4))
        >>> level = known.learn_level(point=mpq(3, 4), level=mpq(1, 2))
        >>> print(known.level(mpq(1, 3)), known.level(mpq(9, 10)))
        1/2 None
        >>> print(known.learn_level(point=mpq(9, 10), level=mpq(1, 5)))
        1/2
    """

    def __init__(self) -> None:
        self.points = [ZERO, ONE]
        self.levels = [ZERO, ONE]
        # The same two lists as floats, which are much quicker to search.
        self._rough_points = [0.0, 1.0]
        self._rough_levels = [0.0, 1.0]
        # For each point, whether F is known to be lower everywhere before it.
        self._is_mark = [True, False]

    def level(self, point: mpq) -> mpq | None:
        """Return F(point), or None if it is not known."""
        index = _first_at_least(point, float(point), self.points, self._rough_points)
        level = self.levels[index]
        if self.points[index] == point:
            return level
        if self.levels[index - 1] == level:  # F is flat around the point
            return level
        return None

    def floor(self, point: mpq) -> mpq:
        """Return a lower bound on F(point)."""
        return self.levels[bisect_right(self.points, point) - 1]

    def ceiling(self, point: mpq) -> mpq:
        """Return an upper bound on F(point)."""
        return self.levels[bisect_left(self.points, point)]

    def mark(self, level: mpq) -> mpq | None:
        """Return the mark for a level, or None if it is not known. The level must be at most 1."""
        index = _first_at_least(level, float(level), self.levels, self._rough_levels)
        if self._is_mark[index] and self.levels[index] == level:
            return self.points[index]
        return None

    def learn_level(self, point: mpq, level: mpq) -> mpq:
        """Take in the answer to `Eval(0, point)`, and return it or a nearby level that fits."""
        rough_point = float(point)
        index = _first_at_least(point, rough_point, self.points, self._rough_points)
        if self.points[index] == point:
            return self.levels[index]

        low, high = self.levels[index - 1], self.levels[index]
        if level >= high and self._is_mark[index]:
            level = (low + high) / 2  # before a mark, F must stay under the mark's level
        elif level > high:
            level = high
        elif level < low:
            level = low
        self._insert(index, point, level, rough_point, float(level), is_mark=False)
        return level

    def learn_mark(self, level: mpq, point: mpq) -> mpq:
        """Take in the answer to `Cut(0, level)`, and return it or a nearby point that fits."""
        rough_level = float(level)
        index = _first_at_least(level, rough_level, self.levels, self._rough_levels)
        before, after = self.points[index - 1], self.points[index]
        # If F has this very level at `after`, the mark cannot lie further right. And if `after`
        # was given as the mark already, it stays the mark.
        if self.levels[index] == level and (point >= after or self._is_mark[index]):
            self._is_mark[index] = True
            return after

        if not before < point < after:
            point = (before + after) / 2
        self._insert(index, point, level, float(point), rough_level, is_mark=True)
        return point

    def _insert(
        self,
        index: int,
        point: mpq,
        level: mpq,
        rough_point: float,
        rough_level: float,
        *,
        is_mark: bool,
    ) -> None:
        """Add a point of the graph. The caller passes the floats, as it has one of them already."""
        self.points.insert(index, point)
        self.levels.insert(index, level)
        self._rough_points.insert(index, rough_point)
        self._rough_levels.insert(index, rough_level)
        self._is_mark.insert(index, is_mark)


def _first_at_least(
    number: mpq, rough_number: float, numbers: list[mpq], rough_numbers: list[float]
) -> int:
    """Find the first index at which the sorted `numbers` have `number` or more.

    Rounding keeps order, so a search of the floats finds the index, unless some entries round to
    the same float as `number`. Only those entries are compared exactly.
    """
    first = bisect_left(rough_numbers, rough_number)
    if rough_numbers[first] > rough_number or numbers[first] == number:
        return first
    stop = bisect_right(rough_numbers, rough_number, first)
    return bisect_left(numbers, number, first, stop)


Known = Sequence[Knowledge | Staircase]  # what is known of each agent
Asked = Iterable[tuple[int, mpq]]  # pairs (agent, point) or (agent, level)


def no_knowledge(n: int, precision: Precision) -> Known:
    """Make what is known of n agents before any query, in the form that suits the precision."""
    if precision.is_exact:
        return [Knowledge() for _ in range(n)]
    return [Staircase(precision) for _ in range(n)]


def find_levels(known: Known, asked: Asked) -> Dialogue[list[mpq]]:
    """Find F(point) for each (agent, point), in one batch at most. No pair may be repeated."""
    asked = list(asked)
    levels = [known[agent].level(point) for agent, point in asked]
    return _ask_the_rest(known, asked, levels, Eval)


def find_marks(known: Known, asked: Asked) -> Dialogue[list[mpq]]:
    """Find the mark for each (agent, level), in one batch at most. No pair may be repeated."""
    asked = list(asked)
    marks = [known[agent].mark(level) for agent, level in asked]
    return _ask_the_rest(known, asked, marks, Cut)


def _ask_the_rest(
    known: Known,
    asked: list[tuple[int, mpq]],
    results: list[mpq | None],
    query_class: type[Eval] | type[Cut],
) -> Dialogue[list[mpq]]:
    """Ask a query for each result that is None. Yield `Overrule` for each answer it replaces."""
    positions = []
    batch = []
    for position, result in enumerate(results):
        if result is None:
            agent, number = asked[position]
            positions.append(position)
            batch.append(query_class(agent, ZERO, number))
    if not batch:
        return results

    answers = yield batch
    for position, answer in zip(positions, answers, strict=True):
        agent, number = asked[position]
        if query_class is Eval:
            accepted = known[agent].learn_level(number, answer)
        else:
            accepted = known[agent].learn_mark(number, answer)
        results[position] = accepted
        if accepted != answer:
            yield Overrule(agent)
    return results
