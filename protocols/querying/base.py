"""The base class of the ways of querying: what `two-phase` and `interval-growing` need to know.

A protocol calls the methods of `Querying` with `yield from`. Each method yields the queries that it
needs, and returns the answer to the protocol's question. All ways of querying use these words:

- An agent's *need* is the value of its own piece plus a `step`, and it only rises. The agent
  *wants* an interval that is worth its need or more.
- A *gap* is a maximal interval that nobody holds. In a *contest* for a gap, the agents *mark* where
  a part of the gap is worth their need, and one mark wins.
- An interval is *bifurcating* for an agent if it is worth 1/4 or more, with at most 1/2 on each
  side. Its *boosted* value is then 1, and otherwise its plain value.
- A *crumb* is a prefix of a gap that is worth at most a step to anybody. Phase II of `two-phase`
  adds crumbs to pieces.
- At *finite precision*, cuts fall on the edges of *slots*, or values are whole *units*, or both.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from gmpy2 import mpq

from ..core.bifurcating import PAPERS_THRESHOLDS
from ..core.errors import AnswerError
from ..core.numbers import ONE
from ..core.pieces import Piece
from ..core.precision import EXACT, Precision
from ..core.queries import Cut, Dialogue, Eval

# A bid is (mark, agent). The smallest bid has the leftmost mark and then the lowest index, and so
# it wins. It is a plain tuple because one is made for almost every query.
Bid = tuple[mpq, int]
# An agent's values before, within and after an interval.
ValuesAround = tuple[mpq, mpq, mpq]

# The mark of an agent to whom the rest of the cake is worth too little. It lies past every point.
NEVER = mpq(2)


class Claim(NamedTuple):
    """The outcome of a contest for a gap.

    Attributes:
        agent: The winner.
        piece: The part of the gap for which the winner trades its piece.
    """

    agent: int
    piece: Piece


class Querying(ABC):
    """One way of querying. For truthful agents, every way gives the protocol the same answers.

    Attributes:
        step: The least gain for which an agent trades its piece, rounded up to a whole unit.
        precision: The run's precision. If it is finite, a marked piece may be worth more than
            was asked.
        boosted: Whether the agents judge by boosted values, and not by plain ones.
        needs: For each agent, the least value that it wants.
        growing: The agents who can still want something, since their need is at most 1.
        bids: The marks of the last contest. They are kept only to explain its outcome to the user.
        bifurcating: For each (agent, interval) that was found to be bifurcating, the agent's
            values around the interval. They too are kept only for explanations.
    """

    def __init__(self, n: int, step: mpq, *, boosted: bool, precision: Precision = EXACT) -> None:
        self.step = precision.round_up(step)
        self.precision = precision
        self.boosted = boosted
        self.needs = [self.step] * n
        self.growing = list(range(n))
        self.bids: list[Bid] = []
        self.bifurcating: dict[tuple[int, Piece], ValuesAround] = {}
        # Boosted values never fall, so these agents hold a bifurcating piece to the end.
        self._holders_of_bifurcating: set[int] = set()

    @abstractmethod
    def prefix_claim(self, gaps: Sequence[Piece]) -> Dialogue[Claim | None]:
        """Find the shortest wanted prefix of the leftmost wanted gap, and the agent who wants it.

        The lowest index wins a tie. If nobody wants any gap, the result is None.
        """

    @abstractmethod
    def suffix_claim(self, gap: Piece, claimant: int) -> Dialogue[Claim]:
        """Hold a contest for a suffix of the gap whose prefix `claimant` has just claimed.

        Each agent who wants the gap marks the longest suffix whose plain value is just what it
        needs. The rightmost mark wins, and the lowest index wins a tie.
        """

    @abstractmethod
    def appraise(self, pieces: Sequence[Piece]) -> Dialogue[list[dict[Piece, mpq]]]:
        """Find each agent's values of its own piece and, at least, of the pieces that it prefers.

        Agent i holds `pieces[i]`.
        """

    @abstractmethod
    def crumb_end(self, gap: Piece) -> Dialogue[tuple[mpq, int | None]]:
        """Find the first point at which a prefix of the gap is worth a step, and to which agent.

        If no such point comes before the gap's end, the result is that end and None.
        """

    @abstractmethod
    def _values(self, asked: list[tuple[int, Piece]]) -> Dialogue[list[mpq]]:
        """Find the value of each (agent, piece) in one round. It is boosted if `boosted` is set."""

    def grant(self, claim: Claim) -> Dialogue[None]:
        """Raise the need of an agent who gets the piece that it claimed."""
        agent, piece = claim
        [value] = yield from self._values([(agent, piece)])
        # The piece counts as worth at least the need, whatever a noisy agent now answers. So the
        # need rises with every trade, and the growing must end.
        self._set_own_value(agent, max(value, self.needs[agent]))

    def resume(self, pieces: Sequence[Piece | None]) -> Dialogue[None]:
        """Set the needs from the pieces that the agents already hold."""
        held = [(agent, piece) for agent, piece in enumerate(pieces) if piece]
        values = yield from self._values(held)
        for (agent, piece), value in zip(held, values, strict=True):
            self._set_own_value(agent, value)
            self.note_holder(agent, piece)

    def note_holder(self, agent: int, piece: Piece) -> None:
        """Give the agent a badge for all later pieces, if this one is known to be bifurcating."""
        if (agent, piece) in self.bifurcating:
            self._holders_of_bifurcating.add(agent)

    def badges(self, held: Iterable[tuple[int, Piece]]) -> dict[int, tuple[object, ...]]:
        """Make a badge for each (agent, piece) that is known to be bifurcating. It asks nothing.

        A badge is the piece's label in the pictures of a run. It includes the values around the
        piece if they are known. An agent who gets a badge keeps it for all its later pieces.
        """
        badges: dict[int, tuple[object, ...]] = {}
        for agent, piece in held:
            values_around = self.bifurcating.get((agent, piece))
            if values_around is not None:
                self._holders_of_bifurcating.add(agent)
                badges[agent] = ("bifurcating", *values_around)
            elif agent in self._holders_of_bifurcating:
                badges[agent] = ("bifurcating",)
        return badges

    def _boost(self, agent: int, piece: Piece, before: mpq, within: mpq, after: mpq) -> mpq:
        """Return the boosted value of a piece from the values around it. Note if it bifurcates."""
        if PAPERS_THRESHOLDS.are_met(before, within, after):
            self.bifurcating[agent, piece] = before, within, after
            return ONE
        return within

    def _set_own_value(self, agent: int, own_value: mpq) -> None:
        """Set the agent's need from the value of its new piece."""
        self.needs[agent] = own_value + self.step
        if self.needs[agent] > ONE:
            self.growing.remove(agent)

    def _rightmost_suffix(
        self, gap: Piece, gap_values: dict[int, mpq], claimant: int
    ) -> Dialogue[Claim]:
        """Hold the contest for a suffix among the agents whose `gap_values` reach their needs.

        If there are none, `claimant` has contradicted its own mark, and the error names it.
        """
        # A Cut measures from the left, so an agent cuts off the value that it does not need.
        surpluses = {}
        for agent, value in gap_values.items():
            if value >= self.needs[agent]:
                surpluses[agent] = value - self.needs[agent]
        if not surpluses:
            raise AnswerError(claimant, "marked a prefix worth more than the gap that holds it")

        marks = yield [Cut(agent, gap.left, surplus) for agent, surplus in surpluses.items()]
        self.bids = list(zip(marks, surpluses, strict=True))
        if self.precision.slots:
            self.bids = yield from self._undo_overshoots(gap, self.bids, surpluses)

        mark, agent = rightmost(self.bids)
        if mark >= gap.right:
            raise AnswerError(agent, "wanted a gap, and then marked a suffix outside it")
        return Claim(agent, Piece(mark, gap.right))

    def _undo_overshoots(
        self, gap: Piece, bids: list[Bid], surpluses: dict[int, mpq]
    ) -> Dialogue[list[Bid]]:
        """Move a mark one slot to the left if it cuts off more than the agent can spare."""
        values_cut_off = yield [Eval(agent, gap.left, mark) for mark, agent in bids]
        corrected = []
        for (mark, agent), value in zip(bids, values_cut_off, strict=True):
            if value > surpluses[agent]:
                index_before = max(self.precision.index(mark) - 1, 0)
                mark = max(self.precision.edge(index_before), gap.left)
            corrected.append((mark, agent))
        return corrected


def first_within(gap: Piece, bids: Sequence[Bid]) -> tuple[mpq, int | None]:
    """Return the smallest bid if its mark is before the gap's end, and else that end and None."""
    if bids:
        mark, agent = min(bids)
        if mark < gap.right:
            return mark, agent
    return gap.right, None


def rightmost(bids: Sequence[Bid]) -> Bid:
    """Return the bid with the rightmost mark. Of equal marks, the first in the list wins."""
    return max(bids, key=itemgetter(0))
