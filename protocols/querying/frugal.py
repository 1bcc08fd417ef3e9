"""Asks the likeliest winner first, and then only those whom their earlier marks don't rule out.

A mark is one `Cut(left, need)` here, where `Cached` spends two queries on it. Only an agent who
may be near a bifurcating piece needs its value of [0, left] too, and is asked as `Cached` asks.
"""

from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

from ..core.numbers import HALF, ONE, QUARTER
from ..core.pieces import Piece
from ..core.precision import EXACT, Precision
from ..core.queries import Cut, Dialogue, Eval
from .base import NEVER, Bid, Claim, first_within
from .cached import Cached
from .floors import Point, Reach, point
from .knowledge import levels


class Frugal(Cached):
    def __init__(self, n: int, step: mpq, *, boosted: bool, precision: Precision = EXACT) -> None:
        super().__init__(n, step, boosted=boosted, precision=precision)
        first, plain = 1, int((QUARTER if boosted else ONE) // step)
        if not precision.is_exact:
            first, plain = self._in_units(step), self._in_units(QUARTER if boosted else ONE)
        on_slots = bool(precision.slots)
        self._reach = [Reach(first, plain, on_slots=on_slots) for _ in range(n)]
        self._crumb_reach = [Reach(1, 1, on_slots=on_slots) for _ in range(n)]
        self._overshot: set[int] = set()  # to whom the last crumb may be worth more than a step
        # Upper bounds on plain values in Phase II, by agent and by the piece's left end.
        self._ceilings: dict[tuple[int, mpq], mpq] = {}

    def grant(self, claim: Claim) -> Dialogue[None]:
        agent, piece = claim
        reach = self._reach[agent]
        if self.precision.slots:
            [value] = yield [Eval(agent, *piece)]
            if self.boosted and value >= QUARTER and self.known[agent].floor(piece.left) <= HALF:
                [start] = yield from levels(self.known, [(agent, piece.left)])
                value = self._boost(agent, piece, start, value, ONE - start - value)
            self._hold(agent, max(value, self.needs[agent]))
        elif self._is_plain(agent, piece.left):
            self._hold(agent, self.needs[agent])
        else:
            yield from super().grant(claim)
        reach.need(
            reach.steps + 1 if self.precision.is_exact else self._in_units(self.needs[agent])
        )

    def resume(self, pieces: Sequence[Piece | None]) -> Dialogue[None]:
        yield from super().resume(pieces)
        for reach, need in zip(self._reach, self.needs, strict=True):
            reach.need(need / self.step if self.precision.is_exact else self._in_units(need))

    def _in_units(self, value: mpq) -> Any:
        units = self.precision.units
        return int(self.precision.round_up(value) * units) if units else value

    def suffix_claim(self, gap: Piece, by: int) -> Dialogue[Claim]:
        start, limit = point(gap.left), point(gap.right)
        near = [a for a in self.growing if self._reach[a].look_from(start, limit) is not None]
        agents = [a for a in near if not self._reach[a].rules_out(limit)]
        values = yield [Eval(agent, *gap) for agent in agents]
        return (yield from self._rightmost_suffix(gap, dict(zip(agents, values, strict=True)), by))

    def crumb_end(self, gap: Piece) -> Dialogue[tuple[mpq, int | None]]:
        bid = yield from self._race(gap, range(len(self.needs)), crumb=True)
        end, cutter = first_within(gap, [bid] if bid else [])
        if self.precision.slots:
            start, limit = point(gap.left), point(end)
            self._overshot = {
                agent
                for agent, reach in enumerate(self._crumb_reach)
                if reach.look_from(start, limit) is not None and not reach.rules_out(limit)
            }
        return end, cutter

    def _first_bid(self, gap: Piece) -> Dialogue[Bid | None]:
        return self._race(gap, self.growing, crumb=False)

    def _race(self, gap: Piece, agents: Sequence[int], *, crumb: bool) -> Dialogue[Bid | None]:
        """The smallest mark inside the gap."""
        reach = self._crumb_reach if crumb else self._reach
        start, limit = point(gap.left), point(gap.right)
        winner = nobody = len(reach)
        rivals = [(g, a) for a in agents if (g := reach[a].look_from(start, limit)) is not None]
        rivals.sort(reverse=True)
        bids: list[tuple[Point, int]] = []
        while rivals:
            if rivals[-1][0] <= limit[0]:
                agent = rivals.pop()[1]
                asked = [] if reach[agent].rules_out(limit, agent > winner) else [agent]
            else:  # All the others are expected to lose, so they need not wait for one another.
                asked = [a for _, a in rivals if not reach[a].rules_out(limit, a > winner)]
                rivals = []
            if asked:
                marks = yield from self._marks(gap, asked, crumb)
                limit, winner = min([(limit, winner), *marks])
                bids += marks
        self.bids = [(mark, agent) for (_, mark), agent in bids]
        return None if winner == nobody else (limit[1], winner)

    def _marks(
        self, gap: Piece, agents: list[int], crumb: bool
    ) -> Dialogue[list[tuple[Point, int]]]:
        reach = self._crumb_reach if crumb else self._reach
        found, cuts, near_bifurcating = [], [], []
        for agent in agents:
            if mark := reach[agent].known():
                found.append((mark, agent))
            elif crumb or self._is_plain(agent, gap.left):
                cuts.append(Cut(agent, gap.left, self.step if crumb else self.needs[agent]))
            else:
                near_bifurcating.append(agent)
        bids = []
        if cuts:
            answers = yield cuts
            if ONE in answers:
                # An answer of 1 may mean "never".
                doubts = [cut for cut, mark in zip(cuts, answers, strict=True) if mark == ONE]
                values = yield [Eval(cut.agent, gap.left, ONE) for cut in doubts]
                never = {c.agent for c, v in zip(doubts, values, strict=True) if v < c.value}
                answers = [
                    NEVER if c.agent in never else m for c, m in zip(cuts, answers, strict=True)
                ]
            bids = [(mark, cut.agent) for cut, mark in zip(cuts, answers, strict=True)]
        if near_bifurcating:
            bids += yield from self._bids(gap, near_bifurcating, self.needs, boosted=True)
        precision = self.precision
        for number, agent in bids:
            mark = sure = point(number)
            if precision.slots and number <= ONE:
                sure = point(precision.edge(precision.index(number) - 1))
            reach[agent].add(mark, sure)
            found.append((mark, agent))
        return found

    def _is_plain(self, agent: int, left: mpq) -> bool:
        """Whether the piece that this agent would mark from `left` is surely not bifurcating."""
        return (
            self.needs[agent] < QUARTER or not self.boosted or self.known[agent].floor(left) > HALF
        )

    def _appraise_fresh(self, pieces: Sequence[Piece], fresh: list[Piece]) -> Dialogue[None]:
        yield from self._appraise([(a, p) for a, p in enumerate(pieces) if p in fresh])
        asked = []
        for agent, own in enumerate(pieces):
            content = self._appraisals[own][agent]
            for piece in fresh:
                # A crumb is worth at most a step to anybody, but for its last slot.
                crumb = ONE if agent in self._overshot else self.step
                ceiling = self._ceilings.get((agent, piece.left), ONE) + crumb
                self._ceilings[agent, piece.left] = ceiling
                if piece != own and content < (ceiling if ceiling < QUARTER else ONE):
                    asked.append((agent, piece))
        yield from self._appraise(asked)

    def _appraise(self, asked: list[tuple[int, Piece]]) -> Dialogue[None]:
        values = yield [Eval(agent, *piece) for agent, piece in asked]
        large = []
        for (agent, piece), value in zip(asked, values, strict=True):
            self._ceilings[agent, piece.left] = self._appraisals[piece][agent] = value
            if value >= QUARTER:
                large.append((agent, piece))
        starts = yield from levels(self.known, [(agent, piece.left) for agent, piece in large])
        for (agent, piece), start in zip(large, starts, strict=True):
            value = self._appraisals[piece][agent]
            self._appraisals[piece][agent] = self._boost(
                agent, piece, start, value, ONE - start - value
            )
