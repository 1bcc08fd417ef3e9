"""Everybody marks its quantiles at once, and the mediator solves the rest alone."""

from bisect import bisect_left
from collections import Counter
from itertools import accumulate
from typing import Annotated

from gmpy2 import mpq
from numpy.random import Generator

from ..core.composition import inner_referee
from ..core.declarations import Declarations
from ..core.errors import BudgetError, InputError
from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, Piece, between, connected
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Assign, Cut, Dialogue, Eval, Query
from ..core.settings import Tolerance, Whole, within
from ..core.without_network import run_without_network
from .pivoting.protocol import Pivoting

_MOST_AGENTS = 200
_WHY = "From the marks alone, the mediator works out pieces with an envy within ε."


class OneRound(Protocol):
    """Envy at most ε in a single round of n⌈2/ε⌉ queries. Its solver has no polynomial bound."""

    name = "one-round"
    citation = "After Brânzei and Nisan, The Query Complexity of Cake Cutting (2022)"
    rules_in_brief = (
        "Every agent marks its value in steps of ε/2, all in one round. From these marks alone "
        "the mediator works out a division whose envy is at most ε."
    )
    phase_names = ("main",)
    at_a_glance = Glance(f"≤ {_MOST_AGENTS}", "envy ≤ ε", "n⌈2/ε⌉", "1")

    epsilon: Annotated[Tolerance, within(1e-4, 1)] = mpq(1, 20)
    max_pivots: Annotated[Whole, within(1)] = 5_000_000

    declarations = Declarations(
        tolerance="epsilon",
        not_inherited="epsilon",
        # Past about 15 agents, it would otherwise take most of a comparison's time.
        in_comparisons={"max_pivots": 40_000},
        uses_float_solver=True,
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        m = self._marks_each + 1
        marks = yield [Cut(agent, ZERO, mpq(k, m)) for agent in range(n) for k in range(1, m)]
        points = sorted({ZERO, *marks, ONE})
        cells = {point: cell for cell, point in enumerate(points)}
        stand_ins = [
            _StandIn([cells[mark] for mark in marks[first : first + m - 1]], len(points))
            for first in range(0, len(marks), m - 1)
        ]
        solver = Pivoting(epsilon=self.epsilon - mpq(2, m), max_pivots=self.max_pivots)
        referee = inner_referee(solver, [""] * n, rng)
        try:
            found = run_without_network(
                referee, lambda query: stand_ins[query.agent].answer(query)
            ).pieces
        except BudgetError as error:
            # The solver's best division is of the stand-ins, and so means nothing to the user.
            raise BudgetError(f"in one-round, {error.reason}") from None

        def moved(piece: Piece | None) -> Piece | None:
            ends = (points[min(int(end * len(points)), len(points) - 1)] for end in piece or ())
            return between(*ends) if piece else None

        pieces = [moved(connected(share)) for share in found]
        yield Assign(dict(enumerate(pieces)), "solve", _WHY)
        return pieces

    def guarantee(self, n: int) -> Guarantee:
        return Guarantee(envy=self.epsilon)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        return Guarantee(envy=self.epsilon + 2 * grain + 4 * unit)

    def check(self, n: int) -> None:
        if n > _MOST_AGENTS:
            raise InputError(
                f"one-round takes up to {_MOST_AGENTS} agents, since its solver would not end for "
                'more; try pivoting with solver = "quick", or two-phase'
            )

    def least_queries(self, n: int) -> int:
        return n * self._marks_each

    @property
    def _marks_each(self) -> int:
        return int(-(-2 // self.epsilon))


class _StandIn:
    """An agent on a cake with one equal cell for each point that anybody marked.

    Each of its marks puts 1/m in that point's cell, and the two ends get half as much. So anywhere
    in a cell its cumulative value is within 1/(2m) of the true one at the cell's point.
    """

    def __init__(self, marked: list[int], count: int) -> None:
        halves = Counter([0, *marked, *marked, count - 1])
        self._cells, self._count = sorted(halves), count
        sums = accumulate((halves[cell] for cell in self._cells), initial=0)
        self._levels = [mpq(own, halves.total()) for own in sums]

    def answer(self, query: Query) -> mpq:
        start = self._level(query.left)
        if isinstance(query, Eval):
            return self._level(query.right) - start
        index = bisect_left(self._levels, level := start + query.value) - 1
        low, high = self._levels[index : index + 2]
        return (self._cells[index] + (level - low) / (high - low)) / self._count

    def _level(self, point: mpq) -> mpq:
        cell, part = divmod(point * self._count, 1)
        index = bisect_left(self._cells, cell)
        if self._cells[index : index + 1] != [cell]:
            return self._levels[index]
        return self._levels[index] + part * (self._levels[index + 1] - self._levels[index])
