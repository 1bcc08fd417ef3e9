"""The one kind of valuation: a cumulative value that is linear between exact knots."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

from gmpy2 import mpq

from ..protocols.core.errors import InputError
from ..protocols.core.numbers import ONE, ZERO, as_written, exact
from ..protocols.core.pieces import Piece, Share, pieces_of
from ..protocols.core.queries import Eval, Query

_MOST_CELLS_SHOWN = 6


@lru_cache(maxsize=4)
def _equal_cells(count: int) -> tuple[mpq, ...]:
    return tuple(mpq(index, count) for index in range(count + 1))


def check_steps(weights: Sequence[mpq], breakpoints: Sequence[mpq] | None) -> None:
    """Refuse weights and breakpoints that describe no valuation."""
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
    if (breakpoints[0], breakpoints[-1]) != (0, 1) or any(a >= b for a, b in pairwise(breakpoints)):
        raise InputError("breakpoints must start at 0, rise strictly and end at 1")


def refusal(query: Query) -> InputError:
    """The error for a query that has no answer, as it runs backwards."""
    if isinstance(query, Eval):
        return _backwards(query.left, query.right)
    return InputError(f"a cut for the value {query.value} has no mark; ask for 0 or more")


def _backwards(left: mpq, right: mpq) -> InputError:
    return InputError(f"the piece [{left}, {right}] ends before it starts; give its left end first")


class Valuation:
    """Cells worth `steps`, normalised so that the cake is worth 1.

    The cells are equally wide unless `breakpoints` gives their ends, from 0 to 1.
    """

    def __init__(
        self, steps: Iterable[object], breakpoints: Iterable[object] | None = None
    ) -> None:
        for name, numbers in ("steps", steps), ("breakpoints", breakpoints):
            if isinstance(numbers, Mapping | set | frozenset | str | bytes):
                kind = type(numbers).__name__
                raise InputError(f"{name} is a {kind}; give a list of numbers, from the left")
        weights = [exact(weight) for weight in steps]
        ends = None if breakpoints is None else tuple(exact(end) for end in breakpoints)
        check_steps(weights, ends)
        total = sum(weights, ZERO)
        self.knots = ends or _equal_cells(len(weights))
        self.levels = tuple(level / total for level in accumulate(weights, initial=ZERO))
        # Each cell's slope and intercept, worked out when a query first lands in it.
        self._lines: dict[int, tuple[mpq, mpq]] = {len(weights): (ZERO, ONE)}

    def cumulative(self, point: mpq) -> mpq:
        """The value of [0, point]. What lies outside the cake is worth nothing."""
        if point <= ZERO:
            return ZERO
        cell = bisect_right(self.knots, point) - 1
        slope, intercept = self._lines.get(cell) or self._line(cell)
        return slope * point + intercept

    def value(self, piece: Share) -> mpq:
        """The value of a piece, divided or not; an empty one is worth 0.

        Raises `InputError` if an interval ends before it starts, or if two of them overlap.
        """
        if type(piece) is Piece:
            if piece.right < piece.left:
                raise _backwards(piece.left, piece.right)
            return self.cumulative(piece.right) - self.cumulative(piece.left)
        intervals = sorted(Piece(*own) for own in pieces_of(piece))
        total = sum(map(self.value, intervals), ZERO)
        for first, second in pairwise(own for own in intervals if own.left < own.right):
            if second.left < first.right:
                raise InputError(f"the intervals {first} and {second} overlap; merge them")
        return total

    def answer(self, query: Query) -> mpq:
        """The true answer to a query. Raises `InputError` for one that runs backwards."""
        if isinstance(query, Eval):
            if query.right < query.left:
                raise refusal(query)
            level = self.cumulative(query.right)
            return level - self.cumulative(query.left) if query.left else level
        if query.value <= ZERO:
            if query.value < ZERO:
                raise refusal(query)
            return query.left
        level = self.cumulative(query.left) + query.value if query.left else query.value
        if level > ONE:
            return ONE
        cell = bisect_left(self.levels, level) - 1
        slope, intercept = self._lines.get(cell) or self._line(cell)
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

    def _line(self, cell: int) -> tuple[mpq, mpq]:
        knots, levels = self.knots, self.levels
        slope = (levels[cell + 1] - levels[cell]) / (knots[cell + 1] - knots[cell])
        line = self._lines[cell] = slope, levels[cell] - slope * knots[cell]
        return line
