"""The outer loop of `pivoting`: learn the values on a grid, solve the model, and verify.

The *grid* is the points at which every agent's values are known, and a *cell* lies between two
neighbouring points. The *model* takes each density to be constant within a cell. The solver finds
cuts with little envy in the model, and these are the next *proposal*. A proposal *stalls* if it
fails to halve the envy of the last one that did not stall. `__init__.py` explains the whole method.

A run succeeds when the agents' exact values of the proposed pieces show an envy of at most ε. So
the guarantee does not depend on the solver, which only chooses where to ask next. At finite
precision, where cuts or values are rounded, ε may be out of reach. The run then ends with the best
proposal and says so.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

from gmpy2 import mpq
from numpy.random import Generator

from ...core.declarations import Declarations
from ...core.errors import BudgetError
from ...core.numbers import ONE
from ...core.pieces import Allocation
from ...core.protocol import Glance, Guarantee, Protocol
from ...core.queries import Assign, Concession, Dialogue, Phase
from ...core.settings import Tolerance, Whole, within
from .grid_values import GridValues, Proposal
from .snap import learn_near, snapped
from .solver import Solver

# After this many stalls in a row, the cells that hold cuts are halved by value as well.
_STALLS_BEFORE_HALVING = 3
# At finite precision the protocol gives up after more than this many stalls in a row. The second
# limit applies if the last proposal added nothing to the grid, since the model then stays the same.
_MOST_STALLS = 8
_MOST_STALLS_WITH_NO_NEW_POINT = 2


@dataclass
class _Progress:
    """What the outer loop remembers of the proposals so far.

    Attributes:
        least_envy: The least envy of any proposal.
        best: The pieces of the latest proposal with that envy.
        goal: Half the envy of the last proposal that did not stall.
        stalls: How many proposals in a row have missed the goal.
    """

    least_envy: mpq = ONE
    best: Allocation | None = None
    goal: mpq = ONE
    stalls: int = 0

    def record(self, proposal: Proposal) -> None:
        """Take note of a proposal whose envy is still above ε."""
        if proposal.envy <= self.least_envy:
            self.least_envy = proposal.envy
            self.best = proposal.pieces
        if proposal.envy <= self.goal:
            self.goal = proposal.envy / 2
            self.stalls = 0
        else:
            self.stalls += 1

    def is_stuck(self, *, has_grid_grown: bool) -> bool:
        """Tell whether so many proposals have stalled that a better one is unlikely."""
        if has_grid_grown:
            return self.stalls > _MOST_STALLS
        return self.stalls > _MOST_STALLS_WITH_NO_NEW_POINT


class Pivoting(Protocol):
    """Exact answers prove that the envy is at most ε. The time has no polynomial bound.

    Attributes:
        epsilon: The most envy that the division may have.
        max_pivots: The most pivots (moves of the cuts) that the solver may make, over all
            proposals. If the solver needs more, the run fails.
        solver: "quick" is for more than a few dozen agents. It also asks where the densities
            seem to jump, and its pivots are cheaper. Its pieces differ from those of "classic".
    """

    name = "pivoting"
    citation = "cakesim's own, by complementary pivoting after Scarf and Lemke"
    rules_in_brief = (
        "The mediator learns each agent's values on a common grid, and finds a division without "
        "envy for that model. It asks everybody's values at the proposed cuts. If envy is above "
        "ε, the cuts join the grid, and it proposes again."
    )
    phase_names = ("proposing",)
    # For `cakesim list`: agents, guarantee, queries and rounds.
    at_a_glance = Glance("any", "envy ≤ ε", "O(n³/ε)", "O(n/ε)")

    epsilon: Annotated[Tolerance, within(1e-9, 1)] = mpq(1, 10**6)
    max_pivots: Annotated[Whole, within(1)] = 5_000_000
    solver: Literal["classic", "quick"] = "classic"

    declarations = Declarations(
        tolerance="epsilon",  # a larger ε saves queries
        not_inherited="epsilon",  # a scenario drops ε when it switches to or from this protocol
        in_comparisons={"max_pivots": 200_000},  # a smaller budget for `cakesim compare`
        uses_float_solver=True,  # so the pieces may differ from one machine to another
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Propose cuts until the envy is within ε. If a budget runs out, report the best pieces."""
        progress = _Progress()
        yield Phase("proposing")
        try:
            return (yield from self._propose_until_fair(n, rng, progress))
        except BudgetError as error:
            about_best = ""
            if progress.best:
                about_best = f"the best division found has envy {float(progress.least_envy):.3g}"
            raise BudgetError(error.reason, progress.best, about_best) from None

    def _propose_until_fair(
        self, n: int, rng: Generator, progress: _Progress
    ) -> Dialogue[Allocation]:
        """Run the outer loop, and keep `progress` up to date."""
        precision = self.common_knowledge.precision
        is_quick = self.solver == "quick"
        grid_values = GridValues(n, is_exact=precision.is_exact)
        solver = Solver(self.epsilon, self.max_pivots, rng, is_quick=is_quick)
        cuts = [mpq(index, n) for index in range(1, n)]
        while True:
            # Learn.
            points_before = len(grid_values.grid)
            cuts = yield from learn_near(grid_values, cuts, precision, progress.stalls)
            has_grid_grown = len(grid_values.grid) > points_before

            # Verify.
            proposal = self._fairest_proposal(grid_values, cuts)
            yield Assign(dict(enumerate(proposal.pieces)), "propose", self._verdict(proposal.envy))
            if proposal.envy <= self.epsilon:
                return proposal.pieces
            progress.record(proposal)
            is_stuck = progress.is_stuck(has_grid_grown=has_grid_grown)
            if is_stuck and progress.best and not precision.is_exact:
                yield Concession(progress.least_envy, self._out_of_reach(progress.least_envy))
                return progress.best

            # Solve.
            if is_quick and precision.is_exact:
                yield from grid_values.learn(grid_values.guess_density_steps())
            cuts = solver.propose(grid_values, cuts, progress.least_envy)
            if progress.stalls >= _STALLS_BEFORE_HALVING:
                # If no cut lies in a cell worth over ε/16, the model is close enough already.
                yield from grid_values.halve_cells(cuts, worth_over=self.epsilon / 16)

    def _fairest_proposal(self, grid_values: GridValues, cuts: list[mpq]) -> Proposal:
        """Hand out the pieces at these cuts or, at finite precision, at better ones nearby."""
        proposal = grid_values.hand_out(cuts)
        if self.common_knowledge.precision.is_exact or proposal.envy <= self.epsilon:
            return proposal
        nearby = grid_values.hand_out(snapped(grid_values, cuts, proposal.pieces))
        if nearby.envy < proposal.envy:
            return nearby
        return proposal

    def guarantee(self, n: int) -> Guarantee:
        """Promise an envy of at most ε."""
        return Guarantee(envy=self.epsilon)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Promise an envy of at most ε, plus what the rounding of values can hide.

        At finite precision values are multiples of `unit`. An envy compares two pieces, and the
        rounded value of each is within a unit of its true value. `grain`, which bounds the effect
        of rounding a cut, plays no part, as the envy is verified at the rounded cuts. If ε is out
        of reach, the run's `Concession` states the envy that takes the place of ε.
        """
        return Guarantee(envy=self.epsilon + 2 * unit)

    def least_queries(self, n: int) -> int:
        """Count the queries of the first proposal, in which everybody is asked at every cut."""
        if self.common_knowledge.precision.slots:
            return 0  # rounded cuts may coincide, or fall on an end of the cake
        return n * (n - 1)

    def _out_of_reach(self, envy: mpq) -> str:
        """Tell the user why the run ends with an envy above ε."""
        return (
            f"ε = {float(self.epsilon):.3g} is out of reach at this precision. The least envy that "
            f"pivoting found, and that the answers certify, is {float(envy):.3g}."
        )

    def _verdict(self, envy: mpq) -> str:
        """Say, for the trace, what the answers show of a proposal."""
        outcome = "which is within ε" if envy <= self.epsilon else "so the model is refined"
        return f"At the proposed cuts the answers show an envy of {float(envy):.3g}, {outcome}."
