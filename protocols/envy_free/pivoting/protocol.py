"""The outer loop: learn the valuations on a grid, solve the model, verify by exact answers."""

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
from .snap import snapped, survey_near
from .solver import Solver
from .survey import GridValues

# After this many rounds that fail to halve the envy, cells are halved by value as well.
_PATIENCE = 3
_COARSE_PATIENCE = 8  # and after this many, at finite precision, it settles for the best so far


class Pivoting(Protocol):
    """Envy at most ε, proven by the agents' exact answers. The time has no polynomial bound."""

    name = "pivoting"
    citation = "cakesim's own, by complementary pivoting after Scarf and Lemke"
    rules_in_brief = (
        "The mediator learns each agent's values on a common grid, and finds a division without "
        "envy for that model. It asks everybody's values at the proposed cuts. If envy is above "
        "ε, the cuts join the grid, and it proposes again."
    )
    phase_names = ("proposing",)
    at_a_glance = Glance("any", "envy ≤ ε", "O(n³/ε)", "O(n/ε)")

    epsilon: Annotated[Tolerance, within(1e-9, 1)] = mpq(1, 10**6)
    max_pivots: Annotated[Whole, within(1)] = 5_000_000
    solver: Literal["classic", "quick"] = "classic"

    declarations = Declarations(
        tolerance="epsilon",
        not_inherited="epsilon",
        in_comparisons={"max_pivots": 200_000},
        uses_float_solver=True,
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        precision = self.common_knowledge.precision
        survey = GridValues(n, is_exact=precision.is_exact)
        solver = Solver(self.epsilon, self.max_pivots, rng, is_quick=self.solver == "quick")
        cuts = [mpq(index, n) for index in range(1, n)]
        least_envy, best = ONE, None
        goal, stalls = ONE, 0
        yield Phase("proposing")
        try:
            while True:
                known = len(survey.grid)
                cuts = yield from survey_near(survey, cuts, precision, stalls)
                envy, pieces = survey.fairest(cuts)
                if not precision.is_exact and envy > self.epsilon:
                    nearby = survey.fairest(snapped(survey, cuts, pieces))
                    envy, pieces = min((envy, pieces), nearby, key=lambda found: found[0])
                yield Assign(dict(enumerate(pieces)), "propose", self._verdict(envy))
                if envy <= self.epsilon:
                    return pieces
                if envy <= least_envy:
                    least_envy, best = envy, pieces
                goal, stalls = (envy / 2, 0) if envy <= goal else (goal, stalls + 1)
                is_stuck = stalls > _COARSE_PATIENCE or (stalls > 2 and known == len(survey.grid))
                if is_stuck and best and not precision.is_exact:
                    yield Concession(least_envy, self._out_of_reach(least_envy))
                    return best
                if self.solver == "quick" and precision.is_exact:
                    yield from survey.learn(survey.corners())
                cuts = solver.propose(survey, cuts, least_envy)
                if stalls >= _PATIENCE:
                    yield from survey.halve(cuts, self.epsilon / 16)
        except BudgetError as error:
            found = f"the best division found has envy {float(least_envy):.3g}" if best else ""
            raise BudgetError(error.reason, best, found) from None

    def guarantee(self, n: int) -> Guarantee:
        return Guarantee(envy=self.epsilon)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        return Guarantee(envy=self.epsilon + 2 * unit)

    def least_queries(self, n: int) -> int:
        return 0 if self.common_knowledge.precision.slots else n * (n - 1)

    def _out_of_reach(self, envy: mpq) -> str:
        return (
            f"ε = {float(self.epsilon):.3g} is out of reach at this precision. The least envy that "
            f"pivoting found, and that the answers certify, is {float(envy):.3g}."
        )

    def _verdict(self, envy: mpq) -> str:
        outcome = "which is within ε" if envy <= self.epsilon else "so the model is refined"
        return f"At the proposed cuts the answers show an envy of {float(envy):.3g}, {outcome}."
