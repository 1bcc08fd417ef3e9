"""Never asks what it already knows. Every question is put as a point of F, and kept."""

from collections.abc import Sequence

from gmpy2 import mpq

from ..core.numbers import HALF, ONE, QUARTER
from ..core.pieces import Piece
from ..core.precision import EXACT, Precision
from ..core.queries import Dialogue
from .base import NEVER, Bid, Claim, Querying, first_within
from .knowledge import Knowledge, levels, marks
from .staircase import Staircase


class Cached(Querying):
    def __init__(self, n: int, step: mpq, *, boosted: bool, precision: Precision = EXACT) -> None:
        super().__init__(n, step, boosted=boosted, precision=precision)
        self.known = [Knowledge() if precision.is_exact else Staircase(precision) for _ in range(n)]
        self._unwanted: set[Piece] = set()  # needs only rise, so these stay unwanted
        self._appraisals: dict[Piece, dict[int, mpq]] = {}

    def prefix_claim(self, gaps: Sequence[Piece]) -> Dialogue[Claim | None]:
        for gap in gaps:
            if gap not in self._unwanted:
                if bid := (yield from self._first_bid(gap)):
                    return Claim(bid[1], Piece(gap.left, bid[0]))
                self._unwanted.add(gap)
        return None

    def suffix_claim(self, gap: Piece, by: int) -> Dialogue[Claim]:
        ends = yield from levels(self.known, [(a, end) for a in self.growing for end in gap])
        if self.precision.slots:
            values = [end - start for start, end in zip(ends[0::2], ends[1::2], strict=True)]
            by_agent = dict(zip(self.growing, values, strict=True))
            return (yield from self._rightmost_suffix(gap, by_agent, by))
        targets = {
            agent: end - self.needs[agent]
            for agent, start, end in zip(self.growing, ends[0::2], ends[1::2], strict=True)
            if end - start >= self.needs[agent]
        }
        found = [max(mark, gap.left) for mark in (yield from marks(self.known, targets.items()))]
        self.bids = list(zip(found, targets, strict=True))
        mark, agent = max(self.bids, key=lambda bid: bid[0])
        return Claim(agent, Piece(mark, gap.right))

    def appraise(self, pieces: Sequence[Piece]) -> Dialogue[list[dict[Piece, mpq]]]:
        # A crumb changes one piece only, so the others keep their appraisals.
        fresh = [piece for piece in pieces if piece not in self._appraisals]
        self._appraisals = {piece: self._appraisals.get(piece, {}) for piece in pieces}
        yield from self._appraise_fresh(pieces, fresh)
        worth: list[dict[Piece, mpq]] = [{} for _ in pieces]
        for piece, values in self._appraisals.items():
            for agent, value in values.items():
                worth[agent][piece] = value
        return worth

    def crumb_end(self, gap: Piece) -> Dialogue[tuple[mpq, int | None]]:
        n = len(self.known)
        return first_within(gap, (yield from self._bids(gap, range(n), [self.step] * n, False)))

    def _first_bid(self, gap: Piece) -> Dialogue[Bid | None]:
        """The smallest mark inside the gap."""
        bids = yield from self._bids(gap, self.growing, self.needs, self.boosted)
        return min((bid for bid in bids if bid[0] <= gap.right), default=None)

    def _bids(
        self, gap: Piece, agents: Sequence[int], needs: Sequence[mpq], boosted: bool
    ) -> Dialogue[list[Bid]]:
        """The marks from the gap's start, leaving out some that are known to lie past its end."""
        starts = yield from levels(self.known, [(agent, gap.left) for agent in agents])
        targets, never = {}, []
        for agent, start in zip(agents, starts, strict=True):
            level = start + needs[agent]
            if boosted and start <= HALF:
                level = min(level, max(start + QUARTER, HALF))
            if level > ONE:
                never.append((NEVER, agent))
            elif level <= self.known[agent].ceiling(gap.right):
                targets[agent] = level
        found = yield from marks(self.known, targets.items())
        self.bids = [*zip(found, targets, strict=True), *never]
        return self.bids

    def _appraise_fresh(self, pieces: Sequence[Piece], fresh: list[Piece]) -> Dialogue[None]:
        asked = [(agent, piece) for agent in range(len(pieces)) for piece in fresh]
        for (agent, piece), value in zip(asked, (yield from self._values(asked)), strict=True):
            self._appraisals[piece][agent] = value

    def _values(self, asked: list[tuple[int, Piece]]) -> Dialogue[list[mpq]]:
        # No two ends coincide: pieces that are appraised together have gaps between them.
        ends = yield from levels(self.known, [(a, end) for a, piece in asked for end in piece])
        pairs = zip(ends[0::2], ends[1::2], strict=True)
        if self.boosted:
            return [
                self._boost(agent, piece, start, end - start, ONE - end)
                for (agent, piece), (start, end) in zip(asked, pairs, strict=True)
            ]
        return [end - start for start, end in pairs]
