"""Barman and Kulkarni's Algorithm 2, for many agents with few distinct valuations.

Every agent cuts the cake at each multiple of ε of its value. All the cuts together make a *grid*
of intervals, none of which is worth more than ε to anybody. Each agent gets one interval at most,
so no envy is above ε. The whole cake is shared only if the intervals do not outnumber the agents.
The paper proves that they do not, if there are at most εn − 1 distinct valuations.
"""

from math import ceil

from gmpy2 import mpq
from numpy.random import Generator

from ..core.declarations import Declarations
from ..core.errors import InputError
from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, Piece
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Assign, Cut, Dialogue, Phase
from ..core.settings import Tolerance
from ..querying.favourites import FIND_FAVOURITE, Ruler
from ..querying.ways import Way
from .two_phase import BARMAN_KULKARNI

# A run whose ε is too small for its agents must fail. It still asks for its cuts, so that the error
# can report on them, unless there are more cuts than this.
_MAX_HOPELESS_CUTS = 100_000
# The explanation of a pick. The words in braces are filled in when the pick is shown.
_WHY_PICK = "{agents} picks its favourite of the free intervals, {left} to {right}."

_Cuts = tuple[mpq, ...]  # one agent's cuts


class Discretized(Protocol):
    """Envy at most ε, when there are at most εn − 1 distinct valuations. Pieces may be empty.

    Attributes:
        epsilon: The bound ε on envy. A smaller ε makes more intervals, and so needs more agents.
        querying: The way of querying, which sets the costs.
    """

    name = "discretized"
    citation = f"{BARMAN_KULKARNI}, Algorithm 2"
    rules_in_brief = (
        "Every agent cuts the cake at each multiple of ε of its value. All the cuts together make "
        "intervals, and the agents, in order, each pick their favourite of those that are free."
    )
    phase_names = ("cutting", "picking")
    at_a_glance = Glance("few types", "envy ≤ ε", "O(n/ε + n²)", "O(n)")

    epsilon: Tolerance = mpq(1, 10)
    querying: Way = "frugal"

    declarations = Declarations(tolerance="epsilon", not_inherited="epsilon", cost_only="querying")

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Collect all cuts, and then let the agents pick intervals in the order of their indices.

        Raises:
            InputError: If the cuts make more intervals than there are agents.
        """
        yield Phase("cutting")
        cuts_by_agent = yield from self._collect_cuts(n)
        distinct_cuts = set(cuts_by_agent)
        points = {ZERO, ONE}
        for cuts in distinct_cuts:
            points.update(cuts)
        grid = sorted(points)  # the paper's Z; interval i runs from grid[i] to grid[i + 1]
        intervals = len(grid) - 1
        if intervals > n:
            raise _too_many_valuations(len(distinct_cuts), intervals, n)

        yield Phase("picking")
        find_favourite = FIND_FAVOURITE[self.querying]
        ruler_for = self._rulers(grid, distinct_cuts)
        free = list(range(intervals))  # the paper's F
        pieces: Allocation = [None] * n
        for agent in range(intervals):  # any later agents get nothing
            favourite = yield from find_favourite(agent, free, ruler_for[cuts_by_agent[agent]])
            free.remove(favourite)
            pieces[agent] = Piece(grid[favourite], grid[favourite + 1])
            yield Assign({agent: pieces[agent]}, "pick", _WHY_PICK)
        return pieces

    def guarantee(self, n: int) -> Guarantee:
        """Promise that no agent's envy is more than ε, which is the paper's Theorem 3."""
        return Guarantee(envy=self.epsilon)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Widen the bound for rounded cuts and values; docs/proofs.md gives the reason."""
        return Guarantee(envy=self.epsilon + grain + 2 * unit)

    def check(self, n: int) -> None:
        """Refuse a costly run in which even one agent's cuts would make too many intervals."""
        is_hopeless = self._cuts_per_agent + 1 > n
        if is_hopeless and self.least_queries(n) > _MAX_HOPELESS_CUTS:
            raise InputError(
                f"discretized cuts at least 1/epsilon intervals, more than the {n} agents can "
                "take; raise epsilon, or use two-phase or pivoting"
            )

    def least_queries(self, n: int) -> int:
        """Count the cuts, which every run asks for."""
        return n * self._cuts_per_agent

    def step_bounds(self, n: int) -> dict[str, int]:
        """Bound the picks: each agent picks once at most."""
        return {"picking": n}

    @property
    def _cuts_per_agent(self) -> int:
        """The number of multiples of ε strictly between 0 and 1. It is the paper's T − 1."""
        return int(ceil(1 / self.epsilon)) - 1  # noqa: RUF046 (`ceil` gives gmpy2's own integer)

    def _collect_cuts(self, n: int) -> Dialogue[list[_Cuts]]:
        """Ask every agent, in one round, to cut at each multiple of ε of its value."""
        count = self._cuts_per_agent
        levels = [self.epsilon * multiple for multiple in range(1, count + 1)]
        answers = yield [Cut(agent, ZERO, level) for agent in range(n) for level in levels]
        return [tuple(answers[agent * count : (agent + 1) * count]) for agent in range(n)]

    def _rulers(self, grid: list[mpq], distinct_cuts: set[_Cuts]) -> dict[_Cuts, Ruler]:
        """Work out what each list of cuts says about the intervals, so as to save queries."""
        is_exact = self.common_knowledge.precision.is_exact
        index_of = {point: index for index, point in enumerate(grid)}
        rulers = {}
        for cuts in distinct_cuts:
            indices = sorted(index_of[cut] for cut in cuts)  # noisy cuts may be out of order
            rulers[cuts] = Ruler(grid, indices, self.epsilon, is_exact=is_exact)
        return rulers


def _too_many_valuations(distinct: int, intervals: int, n: int) -> InputError:
    """Make the error for more intervals than agents. It suggests a larger ε, if one is enough."""
    enough = mpq(distinct + 1, n)  # the least ε with distinct ≤ εn − 1
    remedy = "use two-phase or pivoting"
    if enough < 1:
        remedy = f"raise epsilon to {enough}, or {remedy}"
    return InputError(
        f"too many distinct valuations for discretized: {distinct} distinct answer lists make "
        f"{intervals} intervals for {n} agents; {remedy}"
    )
