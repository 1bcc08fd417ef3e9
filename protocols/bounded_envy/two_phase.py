"""Barman and Kulkarni's Algorithm 1: interval growing, and then envy cycles and crumbs.

An interval is *bifurcating* for an agent if it is worth 1/4 or more, with at most 1/2 on each side.
Whoever holds such a piece envies nobody by more than 1/4. So agents judge by *boosted* values,
the paper's v-hat: 1 for a bifurcating interval, and the plain value for any other. A *gap* is a
maximal interval that nobody holds. The *step*, δ/n, is the least gain for which an agent trades.

1. Phase I, `growing`. While some agent values a gap at a step or more above its own piece, the
   shortest such prefix of the gap goes to the agent who marked it.
2. Phase II, `crumbs`. While there are more gaps than agents, envy cycles are removed, and a piece
   that nobody envies gains a *crumb*, which is worth at most a step to anybody.
3. `merge`. Each gap joins a different piece.

Phase II is in this file, and the other two phases are in growth.py. The argument `ask` is the run's
way of querying, which decides what queries are sent; see `querying/`.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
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
from .envy_graph import EnvyGraph, build_envy_graph, first_cycle, first_source
from .growth import (
    PHASE_GLOSSES,
    grow,
    least_growth_queries,
    marks_of_last_contest,
    merge_gaps,
    usual_growth_queries,
)

BARMAN_KULKARNI = (
    "Barman and Kulkarni, Approximation Algorithms for Envy-Free Cake Division "
    "with Connected Pieces"
)

_DEFAULT_DELTA = mpq(1, 10)
# Crumbs do not overlap, so those that a truthful agent marks are worth at most 1 to it in all. An
# agent whose crumbs add up to more than this might never stop, so the run is stopped.
_MOST_VALUE_IN_CRUMBS = 2

# The explanations of the changes of pieces. The words in braces are filled in when one is shown.
_WHY_CYCLE = (
    "By boosted values {agents} envied one another in a circle, so each takes the piece that it "
    "envied."
)
_WHY_CRUMB = (
    "By boosted values nobody envied {agents} before this step, so its piece gains a crumb: "
)
_UP_TO_THE_MARK = "the gap {gap} up to the first mark of δ/n, at {right}."
_THE_WHOLE_GAP = "the whole gap {gap}, since no mark of δ/n comes before its end."


class TwoPhase(Protocol):
    """Envy at most 1/4 + 2δ/n, and an envy ratio of at least 1/2 − δ.

    Give `delta` (0.1 if left out), or the envy `ratio` that you want, which sets δ = 1/2 − ratio.

    Attributes:
        delta: The δ of the guarantee, between 0 and 1. A smaller δ takes more steps.
        ratio: The envy ratio to reach, between 0 and 1/2, in place of `delta`.
        querying: The way of querying, which sets the costs.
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
        """Estimate the queries for n agents with random valuations."""
        precision = self.common_knowledge.precision
        return usual_growth_queries(n, self._delta / n, self.querying, precision)

    declarations = Declarations(
        alternatives=("delta", "ratio"),
        tolerance="delta",
        cost_only="querying",
        usual_queries=_usual_queries,
        uncounted_steps="cycle",
        swap_steps={"cycle": "envy cycle"},
        phase_glosses=PHASE_GLOSSES | {"crumbs": "extend right"},
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Run the algorithm as the paper has it, with no piece held at the start."""
        return self.divide_from([None] * n, rng)

    def divide_from(self, pieces: Allocation, rng: Generator) -> Dialogue[Allocation]:
        """Run the algorithm from the pieces that the agents hold, as when an agent has left.

        To start from held pieces is our extension of the paper. The guarantee still holds, because
        nobody envies those pieces by more than the old step, and with fewer agents the step is
        larger. docs/proofs.md has the argument.
        """
        n = len(pieces)
        precision = self.common_knowledge.precision
        ask = WAYS[self.querying](n, self._delta / n, boosted=True, precision=precision)
        partial = PartialAllocation(pieces)

        yield Phase("growing")
        yield from ask.resume(pieces)
        yield from grow(partial, ask)
        if len(partial.gaps) > n:
            yield Phase("crumbs")
            partial = yield from _add_crumbs_until_a_gap_closes(partial, ask)
        return (yield from merge_gaps(partial, ask))

    def guarantee(self, n: int) -> Guarantee:
        """Promise the envy of the paper's Theorem 1, and the ratio 1/2 − δ if that is above 0.

        The ratio sharpens the paper's Theorem 2. For an agent's values of its own piece and of any
        other, the paper proves own ≥ other/2 − δ/n. The sum of this over all pieces gives
        own ≥ (1/2 − δ)/n, and the two inequalities together give own ≥ (1/2 − δ) × other.
        """
        envy = QUARTER + 2 * self._delta / n
        ratio = HALF - self._delta
        if ratio <= 0:
            return Guarantee(envy=envy, ratio=None)
        return Guarantee(envy=envy, ratio=ratio)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Widen the bounds for rounded cuts and values; docs/proofs.md has the proof."""
        step = self._delta / n
        envy = QUARTER + 2 * step + grain + 3 * unit
        return Guarantee(envy=envy, ratio=HALF, slack=step + grain / 2 + 2 * unit)

    def least_queries(self, n: int) -> int:
        """Return a lower bound on the queries of Phase I."""
        precision = self.common_knowledge.precision
        return least_growth_queries(n, self._delta / n, self.querying, precision)

    def step_bounds(self, n: int) -> dict[str, int]:
        """Bound the iterations of each phase by n²/δ, as the paper proves."""
        bound = int(n * n // self._delta)
        return {"growing": bound, "crumbs": bound}

    @property
    def _delta(self) -> mpq:
        """The δ of the run, whether it was given as `delta`, as `ratio` or not at all."""
        if self.ratio is not None:
            return HALF - self.ratio
        if self.delta is not None:
            return self.delta
        return _DEFAULT_DELTA

    @model_validator(mode="after")
    def _settle_delta(self) -> Self:
        """Refuse `delta` together with `ratio`, and fill in the default if neither was given."""
        if self.delta is not None and self.ratio is not None:
            raise InputError("delta and ratio both set δ; keep one of them")
        if self.ratio is None:
            # Reports and saved files should state δ. The object is frozen, so write to `vars`.
            vars(self)["delta"] = self._delta
        return self


def _add_crumbs_until_a_gap_closes(
    partial: PartialAllocation, ask: Querying
) -> Dialogue[PartialAllocation]:
    """Run Phase II, which brings the number of gaps down from n + 1 to n.

    With n + 1 gaps, every agent has a piece, and every piece has a gap on its right. That stays so
    until a crumb takes a whole gap, which ends the phase.
    """
    pieces = [piece for piece in partial.pieces if piece]
    end_of_gap_from = {gap.left: gap.right for gap in partial.gaps}
    crumbs_marked_by: Counter[int] = Counter()
    while True:
        appraisals = yield from ask.appraise(pieces)
        graph = yield from _remove_envy_cycles(pieces, appraisals, ask)
        source = first_source(graph)

        left, right = pieces[source]
        gap = Piece(right, end_of_gap_from[right])
        crumb_end, cutter = yield from ask.crumb_end(gap)
        ask.note_holder(source, pieces[source])  # a bifurcating piece stays so as it grows
        pieces[source] = Piece(left, crumb_end)
        end_of_gap_from[crumb_end] = gap.right

        why = _WHY_CRUMB + (_THE_WHOLE_GAP if cutter is None else _UP_TO_THE_MARK)
        marks = marks_of_last_contest(ask)
        badges = ask.badges(enumerate(pieces))
        yield Assign({source: pieces[source]}, "crumb", why, gap, marks, badges)
        if cutter is None:  # nobody marked within the gap, so the crumb took all of it
            return PartialAllocation(pieces)

        crumbs_marked_by[cutter] += 1
        if crumbs_marked_by[cutter] * ask.step > _MOST_VALUE_IN_CRUMBS:
            raise AnswerError(cutter, "marked crumbs that add up to twice the whole cake")


def _remove_envy_cycles(
    pieces: list[Piece], appraisals: Sequence[Mapping[Piece, mpq]], ask: Querying
) -> Dialogue[EnvyGraph]:
    """Pass pieces along envy cycles until none is left, and return the envy graph at that point.

    This is the paper's Lemma 1. It changes `pieces` in place, and needs no query. The loop ends
    because each exchange lowers the number of edges in the graph.
    """
    while True:
        graph = build_envy_graph(pieces, appraisals)
        cycle = first_cycle(graph)
        if cycle is None:
            return graph
        envied = [*cycle[1:], cycle[0]]
        taken = {agent: pieces[other] for agent, other in zip(cycle, envied, strict=True)}
        for agent, piece in taken.items():
            pieces[agent] = piece
        yield Assign(taken, "cycle", _WHY_CYCLE, badges=ask.badges(enumerate(pieces)))
