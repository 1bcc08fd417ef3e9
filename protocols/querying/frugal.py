"""The way of querying that asks the likeliest winner first, and then only who could still win.

base.py explains *contest*, *need*, *step*, *crumb*, *bifurcating*, *boosted*, *slots* and *units*.
Compared with `Cached`, this class saves queries in three ways:

- A contest is a *race*. The agents are asked one at a time, in the order of their guessed marks.
  An agent is skipped if its earlier marks prove that it loses to the best mark so far; reach.py
  makes both the guesses and the proofs.
- A mark is one `Cut(left, need)`, where `Cached` spends two queries on it. Only an agent whose
  prefix may be bifurcating needs its value of [0, left] too, and is asked as `Cached` asks.
- In Phase II of `two-phase`, an agent is not asked about a piece that it surely does not prefer to
  its own. A crumb is worth at most a step to anybody. So a piece's old value, plus a step for each
  crumb added since, is a *ceiling* (an upper bound) on its value now.

A race compares points by their *keys*: floats that compare exactly as the points do (see keys.py).
`start` and `limit` are always keys, and a `mark` is always an exact number. A *floor* is a lower
bound, on a mark or on a value.
"""

from bisect import bisect_right
from collections.abc import Sequence
from operator import itemgetter

from gmpy2 import mpq

from ..core.numbers import HALF, ONE, QUARTER, ZERO
from ..core.pieces import Piece
from ..core.precision import EXACT, Precision
from ..core.queries import MOST_MARKS, Cut, Dialogue, Eval
from .base import NEVER, Bid, Claim, first_within
from .cached import Cached
from .keys import keys_for
from .knowledge import find_levels
from .reach import Amount, Reach
from .sieve import Sieve

# From this many agents on, a race uses a `Sieve`. With fewer it is quicker to look at each agent.
_CROWD = 50
# With a sieve, a race first looks at this many agents: those with the lowest floors.
_FIRST_LOOK = 12

# A bid with the key of its mark in front: (key, mark, agent).
_KeyedBid = tuple[float, mpq, int]
_key_of_bid = itemgetter(0)


class Frugal(Cached):
    """The way of querying that asks agents in turn, which saves queries and costs more rounds."""

    def __init__(self, n: int, step: mpq, *, boosted: bool, precision: Precision = EXACT) -> None:
        super().__init__(n, step, boosted=boosted, precision=precision)
        self._keys = keys_for(precision)
        self._keys.of(ZERO)  # every `Reach` begins with the plain key 0.0, so it must stand for 0
        edge_before = self._keys.edge_before if precision.slots else None

        # A `Reach` is quickest with whole numbers. With exact numbers needs rise one step at a
        # time, so it counts steps. At finite precision it counts units, if there are any.
        plain_value = QUARTER if boosted else ONE  # under this value no interval is boosted
        if precision.is_exact:
            first_need = 1
            plain_amount = int(plain_value // step)
        else:
            first_need = self._in_units(step)
            plain_amount = self._in_units(plain_value)
        self._reaches = [Reach(first_need, plain_amount, edge_before) for _ in range(n)]
        self._sieve = Sieve(n) if n >= _CROWD else None

        # A crumb's mark is for just one step, and the need of a `Reach` must not fall. So each
        # agent has a second `Reach`, for crumbs.
        self._crumb_reaches = [Reach(1, 1, edge_before) for _ in range(n)]
        # With slots: the agents to whom the last crumb may be worth more than a step.
        self._overshot: set[int] = set()
        # Ceilings on plain values in Phase II, for each (agent, left end of a piece). Crumbs are
        # added on the right, so the left end identifies a piece however it grows.
        self._ceilings: dict[tuple[int, mpq], mpq] = {}

    def grant(self, claim: Claim) -> Dialogue[None]:
        """Raise the winner's need. Ask about its piece only if that may exceed the old need."""
        agent, piece = claim
        if self.precision.slots:  # the mark is on a slot's edge, so the piece may be worth more
            [value] = yield [Eval(agent, *piece)]
            if self.boosted and value >= QUARTER and self.known[agent].floor(piece.left) <= HALF:
                [before] = yield from find_levels(self.known, [(agent, piece.left)])
                value = self._boost(agent, piece, before, value, ONE - before - value)
            self._set_own_value(agent, max(value, self.needs[agent]))
        elif self._marks_by_plain_value(agent, piece.left):
            self._set_own_value(agent, self.needs[agent])
        else:
            yield from super().grant(claim)

        reach = self._reaches[agent]
        if self.precision.is_exact:
            # A bifurcating piece gains more than one step, but then the agent marks no more.
            reach.set_need(reach.need + 1)
        else:
            reach.set_need(self._in_units(self.needs[agent]))

    def resume(self, pieces: Sequence[Piece | None]) -> Dialogue[None]:
        """Set the needs from the pieces that the agents already hold, also in each `Reach`."""
        yield from super().resume(pieces)
        for reach, need in zip(self._reaches, self.needs, strict=True):
            if self.precision.is_exact:
                reach.set_need(need / self.step)
            else:
                reach.set_need(self._in_units(need))

    def suffix_claim(self, gap: Piece, claimant: int) -> Dialogue[Claim]:
        """Ask for the gap's value, but only the agents who may want the gap."""
        agents = self._who_may_mark_within(gap.left, gap.right, self._reaches, self.growing)
        values = yield [Eval(agent, *gap) for agent in agents]
        gap_values = dict(zip(agents, values, strict=True))
        return (yield from self._rightmost_suffix(gap, gap_values, claimant))

    def crumb_end(self, gap: Piece) -> Dialogue[tuple[mpq, int | None]]:
        """Hold a race among all agents for one step of plain value."""
        everybody = range(len(self.needs))
        bid = yield from self._race(gap, everybody, for_crumb=True)
        if bid is None:
            end, cutter = gap.right, None
        else:
            end, cutter = first_within(gap, [bid])
        if self.precision.slots:
            overshot = self._who_may_mark_within(gap.left, end, self._crumb_reaches, everybody)
            self._overshot = set(overshot)
        return end, cutter

    def _winning_bid(self, gap: Piece) -> Dialogue[Bid | None]:
        """Hold a race among the growing agents."""
        return self._race(gap, self.growing, for_crumb=False)

    def _race(self, gap: Piece, agents: Sequence[int], *, for_crumb: bool) -> Dialogue[Bid | None]:
        """Find the smallest bid of these agents, or None if none of them marks within the gap.

        The loop runs at least once for every batch of queries, so for speed it is one function.
        """
        if for_crumb:
            reaches, sieve = self._crumb_reaches, None
        else:
            reaches, sieve = self._reaches, self._sieve

        # The bid to beat is at first the gap's end, with an index that loses every tie.
        nobody = len(reaches)
        best_mark, winner = gap.right, nobody
        start = self._keys.of(gap.left)
        limit = self._keys.of(best_mark)
        rough_limit = float(limit)  # a plain float, to compare with guesses, which are not keys

        # To *look at* an agent is to get its guess from its `Reach`, which costs no query. Only the
        # first `looked_at` agents have been looked at. With no sieve, these are all the agents.
        if sieve:
            agents, floors = sieve.in_order(start, limit)
            looked_at = _FIRST_LOOK
        else:
            floors = []
            looked_at = len(agents)
        # The (guess, agent) of those who wait to be asked. The likeliest winner is the last.
        rivals = Reach.look_from(reaches, agents[:looked_at], start, limit)
        rivals.sort(reverse=True)

        bids: list[_KeyedBid] = []
        while True:
            guess_to_beat = rough_limit
            is_a_rival_expected_to_win = False
            if rivals:
                best_guess, _ = rivals[-1]
                if best_guess <= rough_limit:
                    guess_to_beat = best_guess
                    is_a_rival_expected_to_win = True

            # A guess is never under a floor. So an agent who has not been looked at can be the
            # likeliest winner only if its floor is this low.
            if looked_at < len(floors) and floors[looked_at] <= guess_to_beat:
                stop = bisect_right(floors, guess_to_beat, looked_at)
                rivals += Reach.look_from(reaches, agents[looked_at:stop], start, limit)
                rivals.sort(reverse=True)
                looked_at = stop
                continue

            if is_a_rival_expected_to_win:
                _, agent = rivals.pop()
                if reaches[agent].rules_out(limit, agent > winner):  # a higher index loses ties
                    continue
                asked = [agent]
            elif rivals:
                # All the others are expected to lose, so they are asked together in one round.
                asked = []
                for _, agent in rivals:
                    if not reaches[agent].rules_out(limit, agent > winner):
                        asked.append(agent)
                rivals = []
                if not asked:
                    continue
            else:
                break

            new_bids = yield from self._keyed_bids(gap, asked, for_crumb)
            bids += new_bids
            for key, mark, agent in new_bids:
                if key < limit or (key == limit and agent < winner):
                    best_mark, winner = mark, agent
                    limit = key
                    rough_limit = float(key)

        if sieve and bids:
            sieve.add(start, [agent for _, _, agent in bids], [key for key, _, _ in bids])
        if len(bids) > MOST_MARKS:  # the picture of a contest shows only the leftmost marks
            bids = sorted(bids, key=_key_of_bid)[:MOST_MARKS]
        self.bids = [(mark, agent) for _, mark, agent in bids]
        if winner == nobody:
            return None
        return best_mark, winner

    def _keyed_bids(
        self, gap: Piece, agents: list[int], for_crumb: bool
    ) -> Dialogue[list[_KeyedBid]]:
        """Find these agents' marks from the start of the gap, and add each new one to a `Reach`.

        An agent may be left out if its mark is known to lie past the end of the gap.
        """
        reaches = self._crumb_reaches if for_crumb else self._reaches
        keyed_bids = []
        cuts = []
        may_bifurcate = []
        for agent in agents:
            key = reaches[agent].known_mark()
            if key is not None:
                keyed_bids.append((key, self._keys.number(key), agent))
            elif for_crumb:
                cuts.append(Cut(agent, gap.left, self.step))
            elif self._marks_by_plain_value(agent, gap.left):
                cuts.append(Cut(agent, gap.left, self.needs[agent]))
            else:
                may_bifurcate.append(agent)

        new_bids = []
        if cuts:
            marks = yield cuts
            if ONE in marks:
                marks = yield from _tell_never_from_one(cuts, marks)
            new_bids = [(mark, cut.agent) for cut, mark in zip(cuts, marks, strict=True)]
        if may_bifurcate:
            new_bids += yield from self._collect_bids(gap, may_bifurcate, self.needs, boosted=True)

        for mark, agent in new_bids:
            key = self._keys.of(mark)
            reaches[agent].add(key)
            keyed_bids.append((key, mark, agent))
        return keyed_bids

    def _marks_by_plain_value(self, agent: int, left: mpq) -> bool:
        """Tell whether boosting surely does not move the agent's next mark from `left`.

        A bifurcating prefix is worth 1/4 or more, and has at most 1/2 before it.
        """
        return (
            self.needs[agent] < QUARTER or not self.boosted or self.known[agent].floor(left) > HALF
        )

    def _who_may_mark_within(
        self, left: mpq, right: mpq, reaches: Sequence[Reach], agents: Sequence[int]
    ) -> list[int]:
        """List those of the agents whose marks from `left` are not proved to lie past `right`."""
        start = self._keys.of(left)
        limit = self._keys.of(right)
        guesses = Reach.look_from(reaches, agents, start, limit)
        return [agent for _, agent in guesses if not reaches[agent].rules_out(limit)]

    def _set_own_value(self, agent: int, own_value: mpq) -> None:
        """Set the agent's need, and take the agent out of the sieve if it grows no more."""
        super()._set_own_value(agent, own_value)
        if self._sieve and self.needs[agent] > ONE:
            self._sieve.retire(agent)

    def _in_units(self, value: mpq) -> Amount:
        """Count the units of a value, rounding up. With no units, return the value itself."""
        units = self.precision.units
        if units:
            return int(self.precision.round_up(value) * units)
        return value

    def _appraise_new_pieces(
        self, pieces: Sequence[Piece], new_pieces: list[Piece]
    ) -> Dialogue[None]:
        """Ask the holders about the new pieces, and then the agents who may prefer one of them."""
        holdings = [(agent, piece) for agent, piece in enumerate(pieces) if piece in new_pieces]
        yield from self._ask_for_appraisals(holdings)

        asked = []
        for agent, own_piece in enumerate(pieces):
            own_value = self._appraisals[own_piece][agent]
            # A crumb is worth at most a step to anybody, unless its last slot adds more.
            crumb_ceiling = ONE if agent in self._overshot else self.step
            for piece in new_pieces:
                ceiling = self._ceilings.get((agent, piece.left), ONE) + crumb_ceiling
                self._ceilings[agent, piece.left] = ceiling
                # From 1/4 on, the piece may be bifurcating.
                boosted_ceiling = ceiling if ceiling < QUARTER else ONE
                if piece != own_piece and own_value < boosted_ceiling:
                    asked.append((agent, piece))
        yield from self._ask_for_appraisals(asked)

    def _ask_for_appraisals(self, asked: list[tuple[int, Piece]]) -> Dialogue[None]:
        """Add the boosted value of each (agent, piece) to the appraisals, in two rounds at most."""
        values = yield [Eval(agent, *piece) for agent, piece in asked]
        may_bifurcate = []
        for (agent, piece), value in zip(asked, values, strict=True):
            self._ceilings[agent, piece.left] = value
            self._appraisals[piece][agent] = value
            if value >= QUARTER:
                may_bifurcate.append((agent, piece))

        left_ends = [(agent, piece.left) for agent, piece in may_bifurcate]
        values_before = yield from find_levels(self.known, left_ends)
        for (agent, piece), before in zip(may_bifurcate, values_before, strict=True):
            within = self._appraisals[piece][agent]
            after = ONE - before - within
            self._appraisals[piece][agent] = self._boost(agent, piece, before, within, after)


def _tell_never_from_one(cuts: list[Cut], marks: Sequence[mpq]) -> Dialogue[list[mpq]]:
    """Replace a mark of 1 with `NEVER` if the rest of the cake is worth less than was asked.

    A `Cut` returns 1 in that case, and also when the mark really is at 1. An `Eval` shows which.
    """
    unclear = [position for position, mark in enumerate(marks) if mark == ONE]
    rests = yield [Eval(cuts[position].agent, cuts[position].left, ONE) for position in unclear]
    marks = list(marks)
    for position, value_of_rest in zip(unclear, rests, strict=True):
        if value_of_rest < cuts[position].value:
            marks[position] = NEVER
    return marks
