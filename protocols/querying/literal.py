"""The way of querying that asks what the paper's text asks, every time.

The paper is Barman and Kulkarni's. Its algorithm asks for boosted values and boosted marks, and
the proof of its Claim 2 turns these into plain queries: three for a value, and up to four for a
mark. This module follows that proof. From one contest to the next it keeps only the agents' needs.
base.py explains *boosted*, *bifurcating*, *contest*, *need* and *step*.
"""

from collections.abc import Sequence

from gmpy2 import mpq

from ..core.numbers import HALF, ONE, QUARTER, ZERO
from ..core.pieces import Piece
from ..core.queries import Cut, Dialogue, Eval, Query
from .base import Claim, Querying, first_within


class Literal(Querying):
    """The way of querying that has the costs of the algorithm as published."""

    # The paper's set C: the agents who want the gap of the last contest, with their values of it.
    _candidates: dict[int, mpq]

    def prefix_claim(self, gaps: Sequence[Piece]) -> Dialogue[Claim | None]:
        """Have the growing agents value the gaps in turn, and ask for marks in the first wanted."""
        for gap in gaps:
            values = yield from self._values([(agent, gap) for agent in self.growing])
            self._candidates = {
                agent: value
                for agent, value in zip(self.growing, values, strict=True)
                if value >= self.needs[agent]
            }
            if self._candidates:
                marks = yield from self._marks_of_candidates(gap.left)
                self.bids = list(zip(marks, self._candidates, strict=True))
                mark, agent = min(self.bids)
                # Only an agent who contradicts itself wants a gap and then marks past its end.
                return Claim(agent, Piece(gap.left, min(mark, gap.right)))
        return None

    def suffix_claim(self, gap: Piece, claimant: int) -> Dialogue[Claim]:
        """Ask the agents who wanted the gap in `prefix_claim` to mark a suffix of it."""
        return self._rightmost_suffix(gap, self._candidates, claimant)

    def appraise(self, pieces: Sequence[Piece]) -> Dialogue[list[dict[Piece, mpq]]]:
        """Ask every agent about every piece."""
        agents = range(len(pieces))
        values = yield from self._values([(agent, piece) for agent in agents for piece in pieces])
        unread = iter(values)
        appraisals = []
        for _ in agents:
            appraisals.append({piece: next(unread) for piece in pieces})
        return appraisals

    def crumb_end(self, gap: Piece) -> Dialogue[tuple[mpq, int | None]]:
        """Ask every agent to mark the prefix of the gap that is worth one step."""
        agents = range(len(self.needs))
        marks = yield [Cut(agent, gap.left, self.step) for agent in agents]
        self.bids = list(zip(marks, agents, strict=True))
        return first_within(gap, self.bids)

    def _values(self, asked: list[tuple[int, Piece]]) -> Dialogue[list[mpq]]:
        """Ask for each plain value, and for a boosted value also for the values on both sides."""
        if not self.boosted:
            answers = yield [Eval(agent, *piece) for agent, piece in asked]
            return list(answers)

        batch: list[Query] = []
        for agent, (left, right) in asked:
            batch += Eval(agent, ZERO, left), Eval(agent, left, right), Eval(agent, right, ONE)
        answers = yield batch
        before, within, after = answers[0::3], answers[1::3], answers[2::3]
        agents = [agent for agent, _ in asked]
        pieces = [piece for _, piece in asked]
        return list(map(self._boost, agents, pieces, before, within, after))

    def _marks_of_candidates(self, left: mpq) -> Dialogue[list[mpq]]:
        """Find where the prefix from `left` is first worth what each candidate needs."""
        agents = list(self._candidates)
        cuts: list[Query] = [Cut(agent, left, self.needs[agent]) for agent in agents]
        if not self.boosted:
            answers = yield cuts
            return list(answers)

        answers = yield cuts + [Eval(agent, ZERO, left) for agent in agents]
        marks = dict(zip(agents, answers[: len(cuts)], strict=True))
        values_before = answers[len(cuts) :]

        # A shorter prefix may be bifurcating, unless more than half of the value lies before it.
        # The shortest such prefix is worth a quarter, and also reaches the agent's halfway point.
        may_bifurcate = []
        cuts = []
        for agent, before in zip(agents, values_before, strict=True):
            if before <= HALF:
                may_bifurcate.append(agent)
                cuts += Cut(agent, left, QUARTER), Cut(agent, ZERO, HALF)
        answers = yield cuts
        quarters, halfway_points = answers[0::2], answers[1::2]
        for agent, quarter, halfway in zip(may_bifurcate, quarters, halfway_points, strict=True):
            marks[agent] = min(marks[agent], max(quarter, halfway))
        return list(marks.values())
