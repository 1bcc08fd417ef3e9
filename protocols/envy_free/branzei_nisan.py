"""In Brânzei and Nisan's protocol for three agents, two knives close in on a fair division.

The agent whose mark of 2/3 is furthest right is the *cutter*, and cuts thirds. Pieces *settle* if
they can be handed out with an envy of at most ε. If the thirds do not settle, both other agents
want the same piece, the *contested* one. It is not the rightmost piece, which is worth at most 1/3
to them. The knives then shrink the contested piece, in such a way that the cutter always values
the other two pieces equally, and no less than the contested one.

The search keeps two pairs of cuts. At the `near` cuts, both other agents prefer the contested piece
by more than ε. At the `far` cuts, at least one of them does not prefer it. Each knife has a *span*,
between its near and its far place. Each iteration tries new cuts within the spans. Unless their
pieces settle, the new cuts replace the near or the far ones.

The envy is at most ε because the protocol stops only when the answers show that. It does stop, and
here is the proof. Take an agent who, at the far cuts, likes some other piece at least as much as
the contested one. The difference between its values of those two pieces falls by more than ε from
near to far. The fall is at most twice one span's value plus the other span's value, so some span is
worth over ε/3 to that agent. Two agents and two spans make four values. Each iteration halves the
greatest and raises none, so there are at most 4⌈log₂(3/ε)⌉ iterations.
"""

from typing import NamedTuple

from gmpy2 import mpq
from numpy.random import Generator

from ..core.declarations import Declarations
from ..core.numbers import HALF, ONE, ZERO
from ..core.pieces import Allocation
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.protocol_checks import check_count, check_exact
from ..core.queries import Dialogue, Phase
from ..core.settings import Tolerance
from ..querying.memory import Memory, spans
from .settling import WHY_SETTLE, favourite, hand_out, others_of_three, settlement

_AGENTS = (0, 1, 2)
_LEFT_PIECE, _MIDDLE_PIECE = 0, 1
_LEFT_KNIFE, _RIGHT_KNIFE = 0, 1
_WHY_TRY = "No way to hand out these pieces keeps the envy within ε, so the knives move again."


class _Trial(NamedTuple):
    """The result of asking everybody about one pair of cuts.

    Attributes:
        values: Each agent's value of each piece.
        allocation: The pieces as they were handed out within ε, or `None` if they cannot be.
    """

    values: list[list[mpq]]
    allocation: Allocation | None


class BranzeiNisan(Protocol):
    """Three agents get an envy of at most ε, in O(log 1/ε) queries.

    Attributes:
        epsilon: The most envy that the division may have.
    """

    name = "branzei-nisan"
    citation = "After Brânzei and Nisan, The Query Complexity of Cake Cutting (2022)"
    rules_in_brief = (
        "One of the three cuts the cake into thirds. If both others want the same piece, two "
        "knives shrink it while the cutter stays indifferent between two pieces. Each step halves "
        "the span that the knives may still cover, until some assignment is within ε."
    )
    phase_names = ("opening", "halving")
    # For `cakesim list`: agents, guarantee, queries and rounds.
    at_a_glance = Glance("3", "envy ≤ ε", "O(log 1/ε)", "O(log 1/ε)")

    epsilon: Tolerance = mpq(1, 10**6)

    # A larger ε saves queries. A scenario that switches to or from this protocol drops its ε,
    # because ε means different things in different protocols.
    declarations = Declarations(tolerance="epsilon", not_inherited="epsilon")

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Try the cutter's thirds, and then narrow the knives' spans until the pieces settle."""
        memory = Memory(3)  # skips queries with known answers
        yield Phase("opening")
        marks = yield from memory.marks((agent, mpq(2, 3)) for agent in _AGENTS)
        cutter = marks.index(max(marks))
        others = others_of_three(cutter)
        near = yield from memory.marks([(cutter, mpq(1, 3)), (cutter, mpq(2, 3))])
        trial = yield from self._try_cuts(memory, near)
        if trial.allocation is not None:
            return trial.allocation

        yield Phase("halving")
        contested = favourite(trial.values[others[0]])
        # At first, the far cuts leave the contested piece empty, and halve the cake for the cutter.
        [half] = yield from memory.marks([(cutter, HALF)])
        far = [ZERO, half] if contested == _LEFT_PIECE else [half, half]
        while True:
            cuts = yield from _next_cuts(memory, cutter, contested, near, far)
            trial = yield from self._try_cuts(memory, cuts)
            if trial.allocation is not None:
                return trial.allocation
            values = trial.values
            is_still_contested = all(
                values[agent][contested] == max(values[agent]) for agent in others
            )
            if is_still_contested:
                near = cuts
            else:
                far = cuts

    def _try_cuts(self, memory: Memory, cuts: list[mpq]) -> Dialogue[_Trial]:
        """Ask for everybody's values of the pieces, and hand them out if they settle within ε."""
        pieces = spans(ZERO, cuts, ONE)
        values = yield from memory.values(_AGENTS, pieces)
        assignment = settlement(values, self.epsilon)
        if assignment is None:
            # Show the pieces in the trace of the run anyway, with agent i holding piece i.
            yield from hand_out(pieces, _AGENTS, "try", _WHY_TRY)
            return _Trial(values, None)
        allocation = yield from hand_out(pieces, assignment, "settle", WHY_SETTLE)
        return _Trial(values, allocation)

    def guarantee(self, n: int) -> Guarantee:
        """Promise an envy of at most ε."""
        return Guarantee(envy=self.epsilon)

    def check(self, n: int) -> None:
        """Refuse any number of agents but three, and any finite precision."""
        check_count(self, n, 3)
        check_exact(self, "it halves by value and keeps the cutter indifferent")


def _next_cuts(
    memory: Memory, cutter: int, contested: int, near: list[mpq], far: list[mpq]
) -> Dialogue[list[mpq]]:
    """Halve the most valuable span with its knife, and keep the cutter indifferent with the other.

    Of the two other agents, the one who values a span most halves it by value. If the cutter did
    the halving, the knives would jump over intervals that only the other agents value.
    """
    others = others_of_three(cutter)
    knife_spans = [(min(places), max(places)) for places in zip(near, far, strict=True)]
    span_values = yield from memory.values(others, knife_spans)
    # Ties go to the first agent, and then to the left knife.
    halver_values = max(span_values, key=max)
    halver = others[span_values.index(halver_values)]
    knife = favourite(halver_values)

    span_start, _ = knife_spans[knife]
    [halving_cut] = yield from memory.cut(halver, span_start, [halver_values[knife] / 2])
    [level] = yield from memory.levels([(cutter, halving_cut)])
    [mark] = yield from memory.marks([(cutter, _balancing_level(contested, knife, level))])

    # Where the cutter values nothing, its mark may lie outside the other knife's span. The nearest
    # point of the span then has the same level (the cutter's value of the cake left of it).
    other_knife = _RIGHT_KNIFE if knife == _LEFT_KNIFE else _LEFT_KNIFE
    low, high = knife_spans[other_knife]
    balancing_cut = min(max(mark, low), high)
    return sorted([halving_cut, balancing_cut])


def _balancing_level(contested: int, knife: int, level: mpq) -> mpq:
    """Find the level for the other knife at which the two uncontested pieces are equal.

    A level is the cutter's value of all the cake left of a knife, and `knife` is at `level`.
    With the knives at the levels x and y, the three pieces are worth x, y − x and 1 − y.
    """
    if contested == _MIDDLE_PIECE:
        return 1 - level  # so that x = 1 − y
    if knife == _LEFT_KNIFE:
        return (1 + level) / 2  # the y at which y − x = 1 − y
    return 2 * level - 1  # the x at which y − x = 1 − y
