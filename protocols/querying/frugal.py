"""Asks the likeliest winner first, and then only those whom their earlier marks don't rule out.

A mark is one `Cut(left, need)` here, where `Cached` spends two queries on it. Only an agent who
may be near a bifurcating piece needs its value of [0, left] too, and is asked as `Cached` asks.
"""

from bisect import bisect_right
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from gmpy2 import mpq

from ..core.numbers import HALF, ONE, QUARTER, ZERO
from ..core.pieces import Piece
from ..core.precision import EXACT, Precision
from ..core.queries import MOST_MARKS, Cut, Dialogue, Eval
from .base import NEVER, Bid, Claim, first_within
from .cached import Cached
from .floors import Reach
from .keys import keys_for
from .knowledge import levels
from .sieve import Sieve

_CROWD = 50  # with fewer agents it is quicker to look at each than to sift them
_FIRST_LOOK = 12


class Frugal(Cached):
    def __init__(self, n: int, step: mpq, *, boosted: bool, precision: Precision = EXACT) -> None:
        super().__init__(n, step, boosted=boosted, precision=precision)
        first, plain = 1, int((QUARTER if boosted else ONE) // step)
        if not precision.is_exact:
            first, plain = self._in_units(step), self._in_units(QUARTER if boosted else ONE)
        self._keys = keys_for(precision)
        self._keys.of(ZERO)  # where every agent's marks begin
        edge_before = self._keys.edge_before if precision.slots else None
        self._reach = [Reach(first, plain, edge_before) for _ in range(n)]
        self._crumb_reach = [Reach(1, 1, edge_before) for _ in range(n)]
        self._sieve = Sieve(n) if n >= _CROWD else None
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

    def _hold(self, agent: int, value: mpq) -> None:
        super()._hold(agent, value)
        if self._sieve and self.needs[agent] > ONE:
            self._sieve.retire(agent)

    def _in_units(self, value: mpq) -> Any:
        units = self.precision.units
        return int(self.precision.round_up(value) * units) if units else value

    def suffix_claim(self, gap: Piece, by: int) -> Dialogue[Claim]:
        start, limit = map(self._keys.of, gap)
        near = Reach.look_from(self._reach, self.growing, start, limit)
        agents = [a for _, a in near if not self._reach[a].rules_out(limit)]
        values = yield [Eval(agent, *gap) for agent in agents]
        return (yield from self._rightmost_suffix(gap, dict(zip(agents, values, strict=True)), by))

    def crumb_end(self, gap: Piece) -> Dialogue[tuple[mpq, int | None]]:
        bid = yield from self._race(gap, range(len(self.needs)), crumb=True)
        end, cutter = first_within(gap, [bid] if bid else [])
        if self.precision.slots:
            start, limit = map(self._keys.of, (gap.left, end))
            near = Reach.look_from(self._crumb_reach, range(len(self.needs)), start, limit)
            self._overshot = {a for _, a in near if not self._crumb_reach[a].rules_out(limit)}
        return end, cutter

    def _first_bid(self, gap: Piece) -> Dialogue[Bid | None]:
        return self._race(gap, self.growing, crumb=False)

    def _race(self, gap: Piece, agents: Sequence[int], *, crumb: bool) -> Dialogue[Bid | None]:
        """The smallest mark inside the gap."""
        reach = self._crumb_reach if crumb else self._reach
        start, limit = map(self._keys.of, gap)
        winner = nobody = len(reach)
        sieve = None if crumb else self._sieve
        agents, floors = sieve.in_order(start, limit) if sieve else (agents, [])
        seen = _FIRST_LOOK if sieve else len(agents)
        rivals = sorted(Reach.look_from(reach, agents[:seen], start, limit), reverse=True)
        found, best = [], gap.right
        while True:
            # A guess is never under a floor, so those not yet seen cannot be the likeliest.
            bar = min(rivals[-1][0], +limit) if rivals else +limit
            if seen < len(floors) and floors[seen] <= bar:
                more = agents[seen : (seen := bisect_right(floors, bar, seen))]
                rivals += Reach.look_from(reach, more, start, limit)
                rivals.sort(reverse=True)
                continue
            if not rivals:
                break
            if rivals[-1][0] <= +limit:
                agent = rivals.pop()[1]
                if reach[agent].rules_out(limit, agent > winner):
                    continue
                asked = [agent]
            else:  # All the others are expected to lose, so they need not wait for one another.
                asked = [a for _, a in rivals if not reach[a].rules_out(limit, a > winner)]
                rivals = []
            marks = (yield from self._marks(gap, asked, crumb)) if asked else []
            found += marks
            for key, mark, agent in marks:
                if key <= limit and (key < limit or agent < winner):
                    limit, best, winner = key, mark, agent
        if sieve and found:
            sieve.add(start, [agent for _, _, agent in found], [key for key, _, _ in found])
        if len(found) > MOST_MARKS:
            found = sorted(found, key=itemgetter(0))[:MOST_MARKS]
        self.bids = [(mark, agent) for _, mark, agent in found]
        return None if winner == nobody else (best, winner)

    def _marks(
        self, gap: Piece, agents: list[int], crumb: bool
    ) -> Dialogue[list[tuple[float, mpq, int]]]:
        """Each with its key before it, and its agent after it."""
        reach, keys, left = self._crumb_reach if crumb else self._reach, self._keys, gap.left
        found, cuts, near_bifurcating = [], [], []
        for agent in agents:
            if (key := reach[agent].known()) is not None:
                found.append((key, keys.number(key), agent))
            elif crumb or self._is_plain(agent, left):
                cuts.append(Cut(agent, left, self.step if crumb else self.needs[agent]))
            else:
                near_bifurcating.append(agent)
        bids = []
        if cuts:
            answers = yield cuts
            if ONE in answers:
                # An answer of 1 may mean "never".
                doubts = [cut for cut, mark in zip(cuts, answers, strict=True) if mark == ONE]
                values = yield [Eval(cut.agent, left, ONE) for cut in doubts]
                never = {c.agent for c, v in zip(doubts, values, strict=True) if v < c.value}
                answers = [
                    NEVER if c.agent in never else m for c, m in zip(cuts, answers, strict=True)
                ]
            bids = [(mark, cut.agent) for cut, mark in zip(cuts, answers, strict=True)]
        if near_bifurcating:
            bids += yield from self._bids(gap, near_bifurcating, self.needs, boosted=True)
        for mark, agent in bids:
            reach[agent].add(key := keys.of(mark))
            found.append((key, mark, agent))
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
