"""The protocol of Goldberg, Hollender and Suksompong, which keeps envy within 1/3.

Each agent with no piece marks a prefix of the remaining cake that it values at 1/3, and the
leftmost mark takes its prefix. The bound holds for two reasons. An agent who takes a third values
any other piece at 2/3 or less. An agent who takes no third values each taken prefix at 1/3 or less,
and the rest of the cake at less than 1/3.
"""

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, Piece
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Assign, Cut, Dialogue, Eval

THIRD = mpq(1, 3)

# The explanations of the changes of pieces. The words in braces are filled in when one is shown.
_WHY_TAKE = "{agents} marked a third first, at {right}, and takes it."
_WHY_REST = "No waiting agent sees a third in the rest of the cake, so it goes to {agents}."


class OneThird(Protocol):
    """Envy at most 1/3, in O(n²) queries. Pieces may be empty."""

    name = "one-third"
    citation = (
        "Goldberg, Hollender and Suksompong, "
        "Contiguous Cake Cutting: Hardness Results and Approximation Algorithms (2020)"
    )
    rules_in_brief = (
        "From the left, the waiting agents each mark a third of their value, and the first mark "
        "takes that piece. When nobody sees a third in the rest, it goes to a waiting agent, or "
        "else joins the last piece."
    )
    phase_names = ("main",)
    at_a_glance = Glance("any", "envy ≤ 1/3", "O(n²)", "≤ n + 1")

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Give away thirds from the left for as long as possible, and then the rest of the cake."""
        pieces: Allocation = [None] * n
        waiting = list(range(n))
        left = ZERO  # where the rest of the cake begins

        while waiting and left < ONE:
            marks = yield from _marks_of_a_third(waiting, left)
            if not marks:
                break
            taker = min(marks, key=marks.__getitem__)  # the lowest index wins a tie
            piece = Piece(left, marks[taker])
            pieces[taker] = piece
            yield Assign({taker: piece}, "take", _WHY_TAKE, Piece(left, ONE), marks)
            waiting.remove(taker)
            left = piece.right

        if left < ONE:
            if waiting:
                taker = waiting[0]
                pieces[taker] = Piece(left, ONE)
            else:  # the last taker's piece grows to the end of the cake
                pieces[taker] = Piece(piece.left, ONE)
            yield Assign({taker: pieces[taker]}, "rest", _WHY_REST)
        return pieces

    def guarantee(self, n: int) -> Guarantee:
        """Promise that no agent's envy is more than 1/3."""
        return Guarantee(envy=THIRD)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Widen the bound for rounded cuts and values; docs/proofs.md gives the reason."""
        return Guarantee(envy=THIRD + grain + 2 * unit)


def _marks_of_a_third(agents: list[int], left: mpq) -> Dialogue[dict[int, mpq]]:
    """Find where a piece from `left` is worth 1/3 to each agent. Leave out agents with no mark.

    If some agent marks before 1, the marks at 1 are left out too, because they cannot win.
    A `Cut` returns 1 both for a mark at 1 and when there is no mark. So if nobody marks before 1,
    the agents are asked to value the rest of the cake.
    """
    answers = yield [Cut(agent, left, THIRD) for agent in agents]
    marks = {agent: mark for agent, mark in zip(agents, answers, strict=True) if mark < ONE}
    if marks:
        return marks
    values = yield [Eval(agent, left, ONE) for agent in agents]
    return {agent: ONE for agent, value in zip(agents, values, strict=True) if value >= THIRD}
