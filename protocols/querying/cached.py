"""The way of querying that never asks what it already knows.

Every question is put in terms of F(x), an agent's value of [0, x], which is called the *level* at
x. The value of [left, right] is F(right) − F(left). The mark for a need is the leftmost point at
which F reaches F(left) + need. Each answer is kept, and knowledge.py asks only for what the earlier
answers leave open. A boosted value costs nothing more, since the same two levels also give the
values before and after the interval. base.py explains *need*, *boosted*, *contest* and *crumb*.
"""

from collections.abc import Sequence

from gmpy2 import mpq

from ..core.numbers import HALF, ONE, QUARTER
from ..core.pieces import Piece
from ..core.precision import EXACT, Precision
from ..core.queries import Dialogue
from .base import NEVER, Bid, Claim, Querying, first_within, rightmost
from .knowledge import find_levels, find_marks, no_knowledge


class Cached(Querying):
    """The way of querying that asks all agents together, and keeps every answer.

    Attributes:
        known: For each agent, what its answers have revealed of its F.
    """

    def __init__(self, n: int, step: mpq, *, boosted: bool, precision: Precision = EXACT) -> None:
        super().__init__(n, step, boosted=boosted, precision=precision)
        self.known = no_knowledge(n, precision)
        self._unwanted_gaps: set[Piece] = set()  # needs only rise, so these stay unwanted
        # For Phase II of `two-phase`: each held piece's value to each agent who has valued it.
        self._appraisals: dict[Piece, dict[int, mpq]] = {}

    def prefix_claim(self, gaps: Sequence[Piece]) -> Dialogue[Claim | None]:
        """Hold a contest for each gap in turn, except for the gaps that nobody wanted before."""
        for gap in gaps:
            if gap in self._unwanted_gaps:
                continue
            bid = yield from self._winning_bid(gap)
            if bid is not None:
                mark, agent = bid
                return Claim(agent, Piece(gap.left, mark))
            self._unwanted_gaps.add(gap)
        return None

    def suffix_claim(self, gap: Piece, claimant: int) -> Dialogue[Claim]:
        """Find the levels at the gap's ends, and then the marks for F(right) − need."""
        asked = [(agent, end) for agent in self.growing for end in gap]
        levels = yield from find_levels(self.known, asked)
        levels_by_agent = zip(self.growing, levels[0::2], levels[1::2], strict=True)

        if self.precision.slots:  # a mark may cut off too much; `_rightmost_suffix` corrects that
            gap_values = {agent: at_right - at_left for agent, at_left, at_right in levels_by_agent}
            return (yield from self._rightmost_suffix(gap, gap_values, claimant))

        targets = {}
        for agent, at_left, at_right in levels_by_agent:
            if at_right - at_left >= self.needs[agent]:
                targets[agent] = at_right - self.needs[agent]
        marks = yield from find_marks(self.known, targets.items())
        # If the cake just before the gap is worthless, F may reach the target before the gap.
        marks = [max(mark, gap.left) for mark in marks]
        self.bids = list(zip(marks, targets, strict=True))
        mark, agent = rightmost(self.bids)
        return Claim(agent, Piece(mark, gap.right))

    def appraise(self, pieces: Sequence[Piece]) -> Dialogue[list[dict[Piece, mpq]]]:
        """Ask only about the pieces that are new. A crumb changes just one piece."""
        new_pieces = [piece for piece in pieces if piece not in self._appraisals]
        self._appraisals = {piece: self._appraisals.get(piece, {}) for piece in pieces}
        yield from self._appraise_new_pieces(pieces, new_pieces)

        by_agent: list[dict[Piece, mpq]] = [{} for _ in pieces]
        for piece, values in self._appraisals.items():
            for agent, value in values.items():
                by_agent[agent][piece] = value
        return by_agent

    def crumb_end(self, gap: Piece) -> Dialogue[tuple[mpq, int | None]]:
        """Hold a contest in which every agent needs just one step of plain value."""
        n = len(self.known)
        bids = yield from self._collect_bids(gap, range(n), [self.step] * n, boosted=False)
        return first_within(gap, bids)

    def _winning_bid(self, gap: Piece) -> Dialogue[Bid | None]:
        """Find the smallest bid of a growing agent, or None if nobody marks within the gap."""
        bids = yield from self._collect_bids(gap, self.growing, self.needs, boosted=self.boosted)
        bids_within = [(mark, agent) for mark, agent in bids if mark <= gap.right]
        return min(bids_within, default=None)

    def _collect_bids(
        self, gap: Piece, agents: Sequence[int], needs: Sequence[mpq], *, boosted: bool
    ) -> Dialogue[list[Bid]]:
        """Find these agents' marks from the start of the gap, in two rounds at most.

        An agent may be left out if its mark is known to lie past the end of the gap. The mark is
        `NEVER` if the rest of the cake is worth too little to the agent.
        """
        levels = yield from find_levels(self.known, [(agent, gap.left) for agent in agents])
        targets = {}
        hopeless_bids = []
        for agent, before in zip(agents, levels, strict=True):
            target = before + needs[agent]
            if boosted and before <= HALF:
                # A prefix is bifurcating once it is worth 1/4 and leaves at most 1/2 after it.
                target = min(target, max(before + QUARTER, HALF))
            if target > ONE:
                hopeless_bids.append((NEVER, agent))
            elif target <= self.known[agent].ceiling(gap.right):
                targets[agent] = target
        marks = yield from find_marks(self.known, targets.items())
        self.bids = [*zip(marks, targets, strict=True), *hopeless_bids]
        return self.bids

    def _appraise_new_pieces(
        self, pieces: Sequence[Piece], new_pieces: list[Piece]
    ) -> Dialogue[None]:
        """Add every agent's values of the new pieces to the appraisals."""
        asked = [(agent, piece) for agent in range(len(pieces)) for piece in new_pieces]
        values = yield from self._values(asked)
        for (agent, piece), value in zip(asked, values, strict=True):
            self._appraisals[piece][agent] = value

    def _values(self, asked: list[tuple[int, Piece]]) -> Dialogue[list[mpq]]:
        """Work out each value from the levels at the two ends of the piece."""
        # `find_levels` needs distinct questions. No two ends coincide here, because the pieces
        # that an agent appraises together have gaps between them.
        ends = [(agent, end) for agent, piece in asked for end in piece]
        levels = yield from find_levels(self.known, ends)
        values = []
        for (agent, piece), at_left, at_right in zip(
            asked, levels[0::2], levels[1::2], strict=True
        ):
            value = at_right - at_left
            if self.boosted:
                value = self._boost(agent, piece, at_left, value, ONE - at_right)
            values.append(value)
        return values
