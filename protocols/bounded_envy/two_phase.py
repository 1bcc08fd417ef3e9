"""Barman and Kulkarni's Algorithm 1: interval growing, then envy cycles and crumbs."""

from collections import Counter
from typing import Annotated, Self

from gmpy2 import mpq
from numpy.random import Generator
from pydantic import model_validator

from ..core.declarations import Declarations
from ..core.errors import AnswerError, InputError
from ..core.numbers import HALF, QUARTER
from ..core.pieces import Allocation, PartialAllocation, Piece
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Assign, Dialogue, Phase
from ..core.settings import Exact, Tolerance, within
from ..querying.base import Querying
from ..querying.ways import WAYS, Way
from .envy_graph import envy_graph, first_cycle, first_source
from .growth import GLOSSES, grow, least_growth_queries, marks_of, merge, usual_growth_queries

BARMAN_KULKARNI = (
    "Barman and Kulkarni, Approximation Algorithms for Envy-Free Cake Division "
    "with Connected Pieces"
)
_CYCLE = (
    "By boosted values {agents} envied one another in a circle, so each takes the piece that it "
    "envied."
)
_CRUMB = "By boosted values nobody envied {agents} before this step, so its piece gains a crumb: "
_TO_THE_MARK = "the gap {gap} up to the first mark of δ/n, at {right}."
_ALL_OF_IT = "the whole gap {gap}, since no mark of δ/n comes before its end."


class TwoPhase(Protocol):
    """Envy at most 1/4 + 2δ/n, and an envy ratio of at least 1/2 − δ.

    Give `delta` (0.1 if left out), or the envy `ratio` that you want, which sets δ = 1/2 − ratio.
    """

    name = "two-phase"
    citation = f"{BARMAN_KULKARNI}, Algorithm 1"
    rules_in_brief = (
        "A piece is bifurcating for an agent if it is worth 1/4 or more, with at most 1/2 on "
        "either side. Its boosted value is then 1, and otherwise its plain value. Growing: in the "
        "leftmost gap that anybody wants, each marks the shortest prefix whose boosted value is "
        "δ/n above its own piece's, and the first mark trades its piece for that prefix. Crumbs: "
        "while there are more gaps than agents, those who envy in a circle swap, and a piece that "
        "nobody envies grows by a crumb worth δ/n at most. Last, each gap joins a different piece."
    )
    goes_by_boosted_values = True
    phase_names = ("growing", "crumbs", "merge")
    at_a_glance = Glance("any", "envy ≤ 1/4 + 2δ/n; ratio 1/2 − δ", "O(n⁴/δ)", "O(n³/δ)")

    delta: Tolerance | None = None
    ratio: Annotated[Exact, within(0, 0.5, strictly=True)] | None = None
    querying: Way = "frugal"

    def _usual_queries(self, n: int) -> int:
        precision = self.common_knowledge.precision
        return usual_growth_queries(n, self._delta / n, self.querying, precision)

    declarations = Declarations(
        alternatives=("delta", "ratio"),
        tolerance="delta",
        cost_only="querying",
        usual_queries=_usual_queries,
        uncounted_steps="cycle",
        swap_steps={"cycle": "envy cycle"},
        phase_glosses=GLOSSES | {"crumbs": "extend right"},
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        return self.divide_from([None] * n, rng)

    def divide_from(self, pieces: Allocation, rng: Generator) -> Dialogue[Allocation]:
        """Our extension: nobody envies these pieces by more than the old, smaller step."""
        n, precision = len(pieces), self.common_knowledge.precision
        ask = WAYS[self.querying](n, self._delta / n, boosted=True, precision=precision)
        partial = PartialAllocation(pieces)
        yield Phase("growing")
        yield from ask.resume(pieces)
        yield from grow(partial, ask)
        if len(partial.gaps) > n:
            yield Phase("crumbs")
            partial = yield from _close_a_gap(partial, ask)
        return (yield from merge(partial, ask))

    def guarantee(self, n: int) -> Guarantee:
        ratio = HALF - self._delta
        return Guarantee(envy=QUARTER + 2 * self._delta / n, ratio=ratio if ratio > 0 else None)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        step = self._delta / n
        envy = QUARTER + 2 * step + grain + 3 * unit
        return Guarantee(envy=envy, ratio=HALF, slack=step + grain / 2 + 2 * unit)

    def least_queries(self, n: int) -> int:
        precision = self.common_knowledge.precision
        return least_growth_queries(n, self._delta / n, self.querying, precision)

    def step_bounds(self, n: int) -> dict[str, int]:
        return dict.fromkeys(("growing", "crumbs"), int(n * n // self._delta))

    @property
    def _delta(self) -> mpq:
        return HALF - self.ratio if self.ratio else self.delta or mpq(1, 10)

    @model_validator(mode="after")
    def _one_precision(self) -> Self:
        if self.delta and self.ratio:
            raise InputError("delta and ratio both set δ; keep one of them")
        if not self.ratio:
            vars(self)["delta"] = self._delta  # so that reports and saved files state it
        return self


def _close_a_gap(partial: PartialAllocation, ask: Querying) -> Dialogue[PartialAllocation]:
    """Phase II. With n + 1 gaps everyone has a piece, and every piece a gap on its right."""
    pieces = [piece for piece in partial.pieces if piece]
    gap_end = {gap.left: gap.right for gap in partial.gaps}
    crumbs_cut: Counter[int] = Counter()
    while True:
        worth = yield from ask.appraise(pieces)
        while cycle := first_cycle(graph := envy_graph(pieces, worth)):
            taken = {a: pieces[b] for a, b in zip(cycle, [*cycle[1:], cycle[0]], strict=True)}
            pieces = [taken.get(agent, piece) for agent, piece in enumerate(pieces)]
            yield Assign(taken, "cycle", _CYCLE, badges=ask.badges(enumerate(pieces)))
        source = first_source(graph)
        left, right = pieces[source]
        end, cutter = yield from ask.crumb_end(gap := Piece(right, gap_end[right]))
        ask.badges([(source, pieces[source])])  # with a crumb it stays bifurcating
        pieces[source], gap_end[end] = Piece(left, end), gap.right
        why = _CRUMB + (_ALL_OF_IT if cutter is None else _TO_THE_MARK)
        badges = ask.badges(enumerate(pieces))
        yield Assign({source: pieces[source]}, "crumb", why, gap, marks_of(ask), badges)
        if cutter is None:
            return PartialAllocation(pieces)
        crumbs_cut[cutter] += 1
        if crumbs_cut[cutter] * ask.step > 2:
            raise AnswerError(cutter, "marked crumbs that add up to twice the whole cake")
