"""The forerunner of the two-phase protocol: its Phase I, with plain values and a finer step."""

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
from .growth import GLOSSES, grow, least_growth_queries, merge, usual_growth_queries


class IntervalGrowing(Protocol):
    """Own value at least half of any other piece's, less ε/n²."""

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
        precision = self.common_knowledge.precision
        boosted = usual_growth_queries(n, self._step(n), self.querying, precision)
        return boosted // (10 if self.querying == "literal" else 2)

    declarations = Declarations(
        tolerance="epsilon",
        not_inherited="epsilon",
        cost_only="querying",
        usual_queries=_usual_queries,
        phase_glosses=GLOSSES,
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        partial = PartialAllocation([None] * n)
        precision = self.common_knowledge.precision
        ask = WAYS[self.querying](n, self._step(n), boosted=False, precision=precision)
        yield Phase("growing")
        yield from grow(partial, ask, max_gaps=n)
        return (yield from merge(partial, ask))

    def guarantee(self, n: int) -> Guarantee:
        return Guarantee(ratio=HALF, slack=self._step(n))

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        return Guarantee(ratio=HALF, slack=self._step(n) + grain / 2 + 2 * unit)

    def least_queries(self, n: int) -> int:
        precision = self.common_knowledge.precision
        return least_growth_queries(n, self._step(n), self.querying, precision)

    def step_bounds(self, n: int) -> dict[str, int]:
        return {"growing": int(n // self._step(n))}

    def _step(self, n: int) -> mpq:
        return self.epsilon / n**2
