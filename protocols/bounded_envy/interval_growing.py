"""The protocol of Arunachaleswaran, Barman, Kumar and Rathi, on which `two-phase` builds.

A *gap* is a maximal interval that nobody holds. While an agent values some gap at a *step* of ε/n²
or more above its own piece, the agent who marks the shortest such prefix trades its piece for that
prefix. If that would leave more gaps than agents, the agents mark a suffix instead. At the end,
each gap joins a different piece. growth.py has the code for the growing and the merging.
"""

from typing import Annotated

from gmpy2 import mpq
from numpy.random import Generator

from ..core.declarations import Declarations
from ..core.numbers import HALF
from ..core.pieces import Allocation, PartialAllocation
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Dialogue, Phase
from ..core.settings import Tolerance, within
from ..querying.ways import WAYS, Way
from .growth import PHASE_GLOSSES, grow, least_growth_queries, merge_gaps, usual_growth_queries

# `usual_growth_queries` is for the *boosted* values of two_phase.py, and this protocol uses plain
# values. As a rule of thumb, boosted values take this many times as many queries. The literal way
# differs most, since it spends several queries on each boosted value.
_COST_OF_BOOSTING = {"frugal": 2, "cached": 2, "literal": 10}


class IntervalGrowing(Protocol):
    """Own value at least half of any other piece's, less ε/n².

    Attributes:
        epsilon: The ε of the guarantee, at most 1/3. A smaller ε takes more steps.
        querying: The way of querying, which sets the costs.
    """

    name = "interval-growing"
    citation = (
        "Arunachaleswaran, Barman, Kumar and Rathi, "
        "Fair and Efficient Cake Division with Connected Pieces (2019, as revised in 2021)"
    )
    rules_in_brief = (
        "In the leftmost gap that anybody wants, each marks the shortest prefix worth ε/n² more "
        "than its own piece, and the first mark trades its piece for that prefix. If that would "
        "leave more gaps than agents, a suffix is contested instead. Once nobody wants a gap, "
        "each gap joins a different piece."
    )
    phase_names = ("growing", "merge")
    at_a_glance = Glance("any", "ratio 1/2, less ε/n²", "O(n⁵/ε)", "O(n⁴/ε)")

    epsilon: Annotated[Tolerance, within(0, "1/3")] = mpq(1, 10)
    querying: Way = "frugal"

    def _usual_queries(self, n: int) -> int:
        """Estimate the queries for n agents with random valuations."""
        precision = self.common_knowledge.precision
        if_boosted = usual_growth_queries(n, self._step(n), self.querying, precision)
        return if_boosted // _COST_OF_BOOSTING[self.querying]

    declarations = Declarations(
        tolerance="epsilon",
        not_inherited="epsilon",
        cost_only="querying",
        usual_queries=_usual_queries,
        phase_glosses=PHASE_GLOSSES,
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Grow the pieces from nothing, with n gaps at most, and then merge the gaps into them."""
        precision = self.common_knowledge.precision
        ask = WAYS[self.querying](n, self._step(n), boosted=False, precision=precision)
        partial = PartialAllocation([None] * n)

        yield Phase("growing")
        yield from grow(partial, ask, max_gaps=n)
        return (yield from merge_gaps(partial, ask))

    def guarantee(self, n: int) -> Guarantee:
        """Promise each agent half of any other piece's value, less a step.

        Another agent's final piece is a grown piece plus at most one gap. To the agent, neither
        part is worth more than its own piece plus a step.
        """
        return Guarantee(ratio=HALF, slack=self._step(n))

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Widen the slack for rounded cuts and values; docs/proofs.md gives the reason."""
        return Guarantee(ratio=HALF, slack=self._step(n) + grain / 2 + 2 * unit)

    def least_queries(self, n: int) -> int:
        """Return a lower bound on the queries of the growing phase."""
        precision = self.common_knowledge.precision
        return least_growth_queries(n, self._step(n), self.querying, precision)

    def step_bounds(self, n: int) -> dict[str, int]:
        """Bound the trades: each gains a step or more, and n agents can gain only n in all."""
        return {"growing": int(n // self._step(n))}

    def _step(self, n: int) -> mpq:
        """Return the least gain for which an agent trades its piece."""
        return self.epsilon / n**2
