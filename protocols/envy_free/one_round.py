"""In `one-round`, everybody marks the cake once, and the mediator works out the rest alone.

Let m = ⌈2/ε⌉ + 1, so that 1/m is just under ε/2. In one batch of queries, each agent marks the
multiples of 1/m of its value. From those marks the mediator builds a *stand-in* for each agent: a
simulated agent, whose answers cost no queries. The stand-ins have their own cake of equal *cells*,
with one cell for each point that anybody marked, and one each for 0 and 1.

The mediator divides that cake with `pivoting`, a protocol that finds connected pieces with as
little envy as it is asked for. Then it moves each cut to the real point of the cut's cell.

Here is the proof of the guarantee. An agent's *level* at a point x is its value of [0, x].
Anywhere in a cell, a stand-in's level is within 1/(2m) of its agent's true level at that cell's
point. An envy compares two pieces, with four ends, so moving the cuts adds at most 2/m to the envy.
The stand-ins are therefore allowed an envy of ε − 2/m.
"""

from bisect import bisect_left
from collections import Counter
from itertools import accumulate
from math import ceil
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

_MOST_AGENTS = 200  # the solver takes seconds for 20 agents, and its time grows fast
_WHY_SOLVE = "From the marks alone, the mediator works out pieces with an envy within ε."


class OneRound(Protocol):
    """One round of n⌈2/ε⌉ queries gives an envy of at most ε. The time has no polynomial bound.

    Attributes:
        epsilon: The most envy that the division may have.
        max_pivots: The most pivots (moves of the cuts) that the solver of `pivoting` may make. If
            the solver needs more, the run fails.
    """

    name = "one-round"
    citation = "After Brânzei and Nisan, The Query Complexity of Cake Cutting (2022)"
    rules_in_brief = (
        "Every agent marks its value in steps of ε/2, all in one round. From these marks alone "
        "the mediator works out a division whose envy is at most ε."
    )
    phase_names = ("main",)
    # For `cakesim list`: agents, guarantee, queries and rounds.
    at_a_glance = Glance(f"≤ {_MOST_AGENTS}", "envy ≤ ε", "n⌈2/ε⌉", "1")

    epsilon: Annotated[Tolerance, within(1e-4, 1)] = mpq(1, 20)
    max_pivots: Annotated[Whole, within(1)] = 5_000_000

    declarations = Declarations(
        tolerance="epsilon",  # a larger ε saves queries
        not_inherited="epsilon",  # a scenario drops ε when it switches to or from this protocol
        # `cakesim compare` uses this smaller budget. With the default budget and over about 15
        # agents, this protocol would take longer than all the others together.
        in_comparisons={"max_pivots": 40_000},
        uses_float_solver=True,  # so the pieces may differ from one machine to another
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Ask for all the marks, divide among stand-ins, and move the cuts to the real cake."""
        marks_each = self._marks_each
        m = marks_each + 1
        marks = yield [Cut(agent, ZERO, mpq(k, m)) for agent in range(n) for k in range(1, m)]

        points = sorted({ZERO, *marks, ONE})
        cell_of = {point: cell for cell, point in enumerate(points)}
        stand_ins = []
        for agent in range(n):
            agent_marks = marks[agent * marks_each : (agent + 1) * marks_each]
            stand_ins.append(_StandIn([cell_of[mark] for mark in agent_marks], len(points)))

        stand_in_pieces = self._divide_among(stand_ins, self.epsilon - mpq(2, m), rng)
        pieces = [_on_the_real_cake(piece, points) for piece in stand_in_pieces]
        yield Assign(dict(enumerate(pieces)), "solve", _WHY_SOLVE)
        return pieces

    def _divide_among(
        self, stand_ins: list["_StandIn"], epsilon: mpq, rng: Generator
    ) -> Allocation:
        """Run `pivoting` on the stand-ins' cake. No real agent is asked anything."""
        protocol = Pivoting(epsilon=epsilon, max_pivots=self.max_pivots)
        names = [""] * len(stand_ins)  # stand-ins need no names
        referee = inner_referee(protocol, names, rng)
        try:
            division = run_without_network(
                referee, lambda query: stand_ins[query.agent].answer(query)
            )
        except BudgetError as error:
            # Leave out the error's best division: it is of the stand-ins' cake, not the real one.
            raise BudgetError(f"in one-round, {error.reason}") from None
        return [connected(share) for share in division.pieces]

    def guarantee(self, n: int) -> Guarantee:
        """Promise an envy of at most ε."""
        return Guarantee(envy=self.epsilon)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Promise an envy of at most ε, plus what rounding can add.

        At finite precision, cuts fall on the edges of *slots* (short intervals), and values are
        multiples of `unit`. `grain` is the most that one slot is worth to any agent.

        A mark can lie too far right by a value of grain + unit, and a piece's rounded value is
        within a unit of its true value. So each of the two pieces that an envy compares adds a
        grain and two units. docs/proofs.md outlines the proof.
        """
        return Guarantee(envy=self.epsilon + 2 * grain + 4 * unit)

    def check(self, n: int) -> None:
        """Refuse more agents than the solver can cope with."""
        if n > _MOST_AGENTS:
            raise InputError(
                f"one-round takes up to {_MOST_AGENTS} agents, since its solver would not end for "
                'more; try pivoting with solver = "quick", or two-phase'
            )

    def least_queries(self, n: int) -> int:
        """Count all the marks, which every run asks for."""
        return n * self._marks_each

    @property
    def _marks_each(self) -> int:
        """The number of marks that each agent makes, m − 1."""
        return int(ceil(2 / self.epsilon))  # noqa: RUF046 (the ceiling of an mpq is an mpz)


def _on_the_real_cake(piece: Piece | None, points: list[mpq]) -> Piece | None:
    """Move each end of a stand-in's piece to the real point of its cell; `None` if empty."""
    if piece is None:
        return None
    last_cell = len(points) - 1
    left_cell = min(int(piece.left * len(points)), last_cell)
    right_cell = min(int(piece.right * len(points)), last_cell)
    return between(points[left_cell], points[right_cell])


class _StandIn:
    """A stand-in answers for one agent, on a cake with an equal cell for each marked point.

    Each of the agent's marks puts a value of 1/m in that point's cell. The first and the last cell
    get 1/(2m) each. So over the cell of mark k, the level rises from (k − ½)/m to (k + ½)/m, and
    it stays there until the next mark. It is thus within 1/(2m) of the true level at every cell's
    point.
    """

    def __init__(self, marked_cells: list[int], cell_count: int) -> None:
        halves = Counter([0, cell_count - 1])  # each cell's value, in multiples of 1/(2m)
        for cell in marked_cells:
            halves[cell] += 2
        total = halves.total()
        self._cell_count = cell_count
        self._valued_cells = sorted(halves)
        # The level at the start of each valued cell, and then 1.
        sums = accumulate((halves[cell] for cell in self._valued_cells), initial=0)
        self._levels = [mpq(halves_so_far, total) for halves_so_far in sums]

    def answer(self, query: Query) -> mpq:
        """Answer a query of `pivoting`.

        A `Cut` must ask for a value above 0, and for no more than the cake right of `query.left`
        is worth. `pivoting` asks no other `Cut`.
        """
        start_level = self._level_at(query.left)
        if isinstance(query, Eval):
            return self._level_at(query.right) - start_level
        level = start_level + query.value
        index = bisect_left(self._levels, level) - 1  # of the valued cell that reaches this level
        low, high = self._levels[index], self._levels[index + 1]
        fraction = (level - low) / (high - low)
        return (self._valued_cells[index] + fraction) / self._cell_count

    def _level_at(self, point: mpq) -> mpq:
        cell, fraction = divmod(point * self._cell_count, 1)
        index = bisect_left(self._valued_cells, cell)
        low = self._levels[index]
        is_valued = index < len(self._valued_cells) and self._valued_cells[index] == cell
        if not is_valued:
            return low
        return low + fraction * (self._levels[index + 1] - low)
