"""What the answers so far reveal of G(x), an agent's value of [0, x] at finite precision.

At finite precision, cuts fall on the *edges* of short *slots*, or values are multiples of a *unit*,
or both. So G rises in jumps, like a staircase. G(x) is called the *level* at x, and the level that
a `Cut` asks for is its *target*. G may jump over a target. The answer, or *mark*, then says only
that G is under the target before the mark, and at or above the target from the mark on. It does
not give G at the mark.

That is why a `Staircase` keeps two sorted tables, where `Knowledge` (for exact numbers) needs one:

- points and their levels, from the answers to `Eval(0, point)`;
- targets and their marks, from the answers to `Cut(0, target)`.

Each table puts bounds on the other. A level or a mark is known once its two bounds are equal. An
answer outside its bounds is replaced with one inside them, so earlier answers are never changed.
"""

from bisect import bisect_left, bisect_right

from gmpy2 import mpq

from ..core.numbers import ONE, ZERO
from ..core.precision import Precision

# Means "no next target". `ceiling` subtracts a unit, at most 1, and the result is still over 1.
_OUT_OF_REACH = mpq(3)


class Staircase:
    """The known bounds on one agent's G. It has the same methods as `Knowledge`.

    Example:
        On ten slots, an agent marks the level 1/2 at 3/10. The level there may well be higher.

        >>> known = Staircase(Precision(slots=10, units=100))
        >>> mark = known.learn_mark(level=mpq(1, 2), point=mpq(3, 10))
        >>> print(known.ceiling(mpq(2, 10)), known.floor(mark), known.level(mark))
        49/100 1/2 None
    """

    def __init__(self, precision: Precision) -> None:
        self._precision = precision
        self._points = [ZERO, ONE]
        self._levels = [ZERO, ONE]
        self._targets = [ZERO]
        self._marks = [ZERO]

    def level(self, point: mpq) -> mpq | None:
        """Return G(point), or None if it is not known."""
        floor = self.floor(point)
        if floor == self.ceiling(point):
            return floor
        return None

    def floor(self, point: mpq) -> mpq:
        """Return a lower bound on G(point)."""
        level_before = self._levels[bisect_right(self._points, point) - 1]
        target_reached = self._targets[bisect_right(self._marks, point) - 1]
        return max(level_before, target_reached)

    def ceiling(self, point: mpq) -> mpq:
        """Return an upper bound on G(point)."""
        level_after = self._levels[bisect_left(self._points, point)]
        under_next_target = self._next_target(point) - self._precision.unit
        return min(level_after, under_next_target)

    def mark(self, level: mpq) -> mpq | None:
        """Return the mark for a level, or None if it is not known. The level must be at most 1."""
        earliest, latest = self._bounds_on_mark(self._precision.round_up(level))
        if earliest == latest:
            return latest
        return None

    def learn_level(self, point: mpq, level: mpq) -> mpq:
        """Take in the answer to `Eval(0, point)`, and return it or another level that fits."""
        floor = self.floor(point)
        level = min(max(level, floor), self.ceiling(point))
        # With no units the ceiling may be the next target itself, which G has not yet reached.
        if level == self._next_target(point):
            level = floor
        index = bisect_left(self._points, point)
        self._points.insert(index, point)
        self._levels.insert(index, level)
        return level

    def learn_mark(self, level: mpq, point: mpq) -> mpq:
        """Take in the answer to `Cut(0, level)`, and return it or another point that fits."""
        target = self._precision.round_up(level)
        earliest, latest = self._bounds_on_mark(target)
        last_point_under = self._points[bisect_left(self._levels, target) - 1]
        fits = earliest <= point <= latest and last_point_under < point
        if not fits:
            point = latest
        index = bisect_left(self._targets, target)
        self._targets.insert(index, target)
        self._marks.insert(index, point)
        # With no slots G rises one unit at a time, so at the mark its level equals the target.
        if not self._precision.slots:
            self.learn_level(point, target)
        return point

    def _next_target(self, point: mpq) -> mpq:
        """Return the least target whose mark lies past the point. G(point) is under that target."""
        index = bisect_right(self._marks, point)
        if index < len(self._marks):
            return self._targets[index]
        return _OUT_OF_REACH

    def _bounds_on_mark(self, target: mpq) -> tuple[mpq, mpq]:
        """Return the ends of the range in which the mark for a target lies."""
        # The mark is after the last point under the target, and not after the point that follows.
        index = bisect_left(self._levels, target)
        earliest = self._points[max(index - 1, 0)]
        latest = self._points[index]
        if self._precision.slots and index > 0:
            earliest = self._precision.edge(self._precision.index(earliest) + 1)

        # It also lies between the marks for the nearest targets below and above.
        below = bisect_right(self._targets, target) - 1
        earliest = max(earliest, self._marks[below])
        above = bisect_left(self._targets, target)
        if above < len(self._marks):
            latest = min(latest, self._marks[above])
        return earliest, latest
