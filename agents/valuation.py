"""An agent's valuation, which says what each part of the cake is worth to that agent.

The cake [0, 1] is split into *cells*, and each cell's value is spread evenly over it. The ends of
the cells are the *knots*. The value of [0, x] is the *level* at x, and so the level is linear
between two knots. A valuation of any other shape in a scenario is first turned into such cells.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

from gmpy2 import mpq

from ..protocols.core.errors import InputError
from ..protocols.core.numbers import ONE, ZERO, as_written, exact
from ..protocols.core.pieces import Piece, Share, pieces_of
from ..protocols.core.queries import Eval, Query

_MOST_CELLS_SHOWN = 6


class Valuation:
    """A valuation gives each piece of the cake an exact value, and the whole cake the value 1.

    Its methods need exact numbers. They do not convert a float, and so a float gives a rounded
    result. Convert it first with `cakesim.protocols.exact`: `exact(0.1)` is exactly 1/10. Only
    `steps` and `breakpoints` are converted for you.

    Args:
        steps: The weight of each cell, from the left. The weights are scaled to add up to 1.
        breakpoints: The ends of the cells, from 0 to 1. By default the cells are equally wide.

    Attributes:
        knots: The ends of the cells, from 0 to 1.
        levels: For each knot, the value of the cake up to that knot.

    Raises:
        InputError: If a weight is negative, if all are 0, or if the breakpoints do not fit them.

    Example:
        >>> from cakesim.protocols import Cut, Piece, exact
        >>> valuation = Valuation([1, 3])
        >>> print(valuation.value(Piece(exact(0), exact("1/2"))))
        1/4
        >>> print(valuation.answer(Cut(agent=0, left=exact(0), value=exact("1/2"))))
        2/3
    """

    def __init__(
        self, steps: Iterable[object], breakpoints: Iterable[object] | None = None
    ) -> None:
        _check_is_a_list("steps", steps)
        _check_is_a_list("breakpoints", breakpoints)
        weights = [exact(weight) for weight in steps]
        if breakpoints is None:
            check_steps(weights, None)
            self.knots = _knots_of_equal_cells(len(weights))
        else:
            self.knots = tuple(exact(point) for point in breakpoints)
            check_steps(weights, self.knots)
        total = sum(weights, ZERO)
        self.levels = tuple(level / total for level in accumulate(weights, initial=ZERO))
        # The slope and the intercept of the level in each cell, worked out when a query first
        # lands there. The first entry is for the points from 1 on, where the level stays 1.
        self._lines: dict[int, tuple[mpq, mpq]] = {len(weights): (ZERO, ONE)}

    def cumulative(self, point: mpq) -> mpq:
        """Return the value of [0, point].

        Args:
            point: Any point. What lies outside the cake is worth nothing.

        Returns:
            A value from 0 to 1.
        """
        if point <= ZERO:
            return ZERO
        cell = bisect_right(self.knots, point) - 1
        line = self._lines.get(cell)
        if line is None:
            line = self._work_out_line(cell)
        slope, intercept = line
        return slope * point + intercept

    def value(self, piece: Share | Sequence[Any]) -> mpq:
        """Return the value of a piece, which may consist of several intervals.

        Args:
            piece: One interval, several intervals, or `None` for the empty piece.

        Returns:
            A value from 0 to 1. The empty piece is worth 0.

        Raises:
            InputError: If an interval ends before it starts, or if two intervals overlap.
        """
        if type(piece) is Piece:
            if piece.right < piece.left:
                raise _backwards(piece.left, piece.right)
            return self.cumulative(piece.right) - self.cumulative(piece.left)
        intervals = sorted(Piece(*ends) for ends in pieces_of(piece))
        total = sum(map(self.value, intervals), ZERO)
        not_empty = [interval for interval in intervals if interval.left < interval.right]
        for first, second in pairwise(not_empty):
            if second.left < first.right:
                raise InputError(f"the intervals {first} and {second} overlap; merge them")
        return total

    def answer(self, query: Query) -> mpq:
        """Return the true answer to a query.

        Args:
            query: An `Eval` or a `Cut`. Its `agent` is not read.

        Returns:
            For an `Eval`, the value of [left, right]. For a `Cut`, the leftmost point y such that
            [left, y] has the value that is asked for, or 1 if there is none.

        Raises:
            InputError: If an `Eval` ends before it starts, or a `Cut` asks for a negative value.
        """
        # This runs for every query. Many start at 0, and for those one look-up is saved.
        if isinstance(query, Eval):
            if query.right < query.left:
                raise refusal(query)
            if not query.left:
                return self.cumulative(query.right)
            return self.cumulative(query.right) - self.cumulative(query.left)
        if query.value <= ZERO:
            if query.value < ZERO:
                raise refusal(query)
            return query.left
        level = query.value
        if query.left:
            level = self.cumulative(query.left) + level
        if level > ONE:
            return ONE
        # The first cell that reaches the level starts below it, so its slope is not 0.
        cell = bisect_left(self.levels, level) - 1
        line = self._lines.get(cell)
        if line is None:
            line = self._work_out_line(cell)
        slope, intercept = line
        return (level - intercept) / slope

    def __repr__(self) -> str:
        count = len(self.knots) - 1
        if count == 1:
            return "<Valuation: uniform>"
        widths = {right - left for left, right in pairwise(self.knots)}
        spacing = "equal" if len(widths) == 1 else "uneven"
        worths = []
        for left, right in pairwise(self.knots[: _MOST_CELLS_SHOWN + 1]):
            worths.append(f"{float(self.value(Piece(left, right))):.3g}")
        if count > _MOST_CELLS_SHOWN:
            worths.append("...")
        return f"<Valuation: {count:,} {spacing} cells, worth {', '.join(worths)}>"

    def _work_out_line(self, cell: int) -> tuple[mpq, mpq]:
        """Find the slope and the intercept of the level in a cell, and remember them."""
        knots, levels = self.knots, self.levels
        slope = (levels[cell + 1] - levels[cell]) / (knots[cell + 1] - knots[cell])
        intercept = levels[cell] - slope * knots[cell]
        line = (slope, intercept)
        self._lines[cell] = line
        return line


def check_steps(weights: Sequence[mpq], breakpoints: Sequence[mpq] | None) -> None:
    """Raise `InputError` for weights and breakpoints that describe no valuation."""
    for cell, weight in enumerate(weights, 1):
        if weight < ZERO:
            raise InputError(f"weight {cell} is {as_written(weight)}; weights must be 0 or more")
    if not any(weights):
        raise InputError("no weight is above 0; give the agent some part of the cake to value")
    if breakpoints is None:
        return
    if len(breakpoints) != len(weights) + 1:
        raise InputError(
            f"{len(weights)} steps need {len(weights) + 1} breakpoints, from 0 to 1, "
            f"but there are {len(breakpoints)}"
        )
    spans_the_cake = breakpoints[0] == 0 and breakpoints[-1] == 1
    rises_strictly = all(left < right for left, right in pairwise(breakpoints))
    if not (spans_the_cake and rises_strictly):
        raise InputError("breakpoints must start at 0, rise strictly and end at 1")


def refusal(query: Query) -> InputError:
    """Make the error for an `Eval` that runs backwards, or for a `Cut` for a negative value."""
    if isinstance(query, Eval):
        return _backwards(query.left, query.right)
    return InputError(f"a cut for the value {query.value} has no mark; ask for 0 or more")


def _backwards(left: mpq, right: mpq) -> InputError:
    return InputError(f"the piece [{left}, {right}] ends before it starts; give its left end first")


def _check_is_a_list(argument: str, numbers: object) -> None:
    """Refuse a mapping, a set or a text: a loop over it would not yield the numbers in order."""
    if isinstance(numbers, Mapping | set | frozenset | str | bytes):
        type_name = type(numbers).__name__
        raise InputError(f"{argument} is a {type_name}; give a list of numbers, from the left")


@lru_cache(maxsize=4)
def _knots_of_equal_cells(count: int) -> tuple[mpq, ...]:
    """Return the knots of `count` equal cells. The cache lets many agents share one tuple."""
    return tuple(mpq(index, count) for index in range(count + 1))
