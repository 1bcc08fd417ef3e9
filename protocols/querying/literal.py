"""Asks what the paper's text asks, every time (its Claim 2 turns boosted queries into plain)."""

from collections.abc import Sequence

from gmpy2 import mpq

from ..core.numbers import HALF, ONE, QUARTER, ZERO
from ..core.pieces import Piece
from ..core.queries import Cut, Dialogue, Eval, Query
from .base import Claim, Querying, first_within


class Literal(Querying):
    _candidates: dict[int, mpq]  # who wants the gap that was just claimed, and their values of it

    def prefix_claim(self, gaps: Sequence[Piece]) -> Dialogue[Claim | None]:
        for gap in gaps:
            values = yield from self._values([(agent, gap) for agent in self.growing])
            self._candidates = {
                agent: value
                for agent, value in zip(self.growing, values, strict=True)
                if value >= self.needs[agent]
            }
            if self._candidates:
                marks = yield from self._marks(gap.left)
                self.bids = list(zip(marks, self._candidates, strict=True))
                mark, agent = min(self.bids)
                return Claim(agent, Piece(gap.left, min(mark, gap.right)))
        return None

    def suffix_claim(self, gap: Piece, by: int) -> Dialogue[Claim]:
        return self._rightmost_suffix(gap, self._candidates, by)

    def appraise(self, pieces: Sequence[Piece]) -> Dialogue[list[dict[Piece, mpq]]]:
        agents = range(len(pieces))
        values = iter((yield from self._values([(a, piece) for a in agents for piece in pieces])))
        return [{piece: next(values) for piece in pieces} for _ in agents]

    def crumb_end(self, gap: Piece) -> Dialogue[tuple[mpq, int | None]]:
        agents = range(len(self.needs))
        marks = yield [Cut(agent, gap.left, self.step) for agent in agents]
        self.bids = list(zip(marks, agents, strict=True))
        return first_within(gap, self.bids)

    def _values(self, asked: list[tuple[int, Piece]]) -> Dialogue[list[mpq]]:
        if not self.boosted:
            return list((yield [Eval(agent, *piece) for agent, piece in asked]))
        batch: list[Query] = []
        for agent, (left, right) in asked:
            batch += Eval(agent, ZERO, left), Eval(agent, left, right), Eval(agent, right, ONE)
        answers = yield batch
        agents, pieces = zip(*asked, strict=True) if asked else ((), ())
        return list(map(self._boost, agents, pieces, answers[0::3], answers[1::3], answers[2::3]))

    def _marks(self, left: mpq) -> Dialogue[list[mpq]]:
        """For each candidate, the leftmost point where the prefix is worth what it needs."""
        agents = list(self._candidates)
        batch: list[Query] = [Cut(agent, left, self.needs[agent]) for agent in agents]
        if not self.boosted:
            return list((yield batch))
        answers = yield batch + [Eval(agent, ZERO, left) for agent in agents]
        marks = dict(zip(agents, answers, strict=False))
        # A shorter prefix may be bifurcating, unless more than half lies before it.
        early = [
            a for a, before in zip(agents, answers[len(agents) :], strict=True) if before <= HALF
        ]
        answers = yield [cut for a in early for cut in (Cut(a, left, QUARTER), Cut(a, ZERO, HALF))]
        for agent, quarter, half in zip(early, answers[0::2], answers[1::2], strict=True):
            marks[agent] = min(marks[agent], max(quarter, half))
        return list(marks.values())
