"""Growing the pieces step by step, and merging the gaps that remain.

`two-phase` and `interval-growing` both begin with `grow` and end with `merge_gaps`. A *gap* is a
maximal interval that nobody holds. The *step* is the least gain for which an agent trades: an agent
*wants* an interval that it values at a step or more above its own piece. In `two-phase` these are
*boosted* values, by which a *bifurcating* interval is worth 1 (see two_phase.py).

The argument `ask` is the run's way of querying, which decides what queries are sent; see
`querying/`. In a *contest*, `ask` collects the agents' marks in one gap, and finds the winner.
"""

from gmpy2 import mpq

from ..core.gauge import show_progress
from ..core.numbers import ONE, QUARTER, ZERO
from ..core.pieces import Allocation, PartialAllocation, Piece, takers_of_gaps
from ..core.precision import Precision
from ..core.queries import Assign, Dialogue, Phase
from ..querying.base import Querying, ValuesAround
from ..querying.ways import Way

# A few words on each phase, which are shown to users beside its name.
PHASE_GLOSSES = {"growing": "trade up", "merge": "absorb the gaps"}

# The first halves of a trade's explanation. The words in braces are filled in when it is shown.
_WHY_A_PREFIX = (
    "The leftmost gap that anybody wants is {gap}. {agents} marks first, at {right}, and "
)
_WHY_A_SUFFIX = (
    "A prefix of {gap} would leave too many gaps, so each marks the longest suffix of just the "
    "value that it needs. {agents} marks furthest right, at {left}, and "
)
_WHY_MERGE = "Each gap joins a different piece, so the whole cake is shared."


def grow(partial: PartialAllocation, ask: Querying, max_gaps: int | None = None) -> Dialogue[None]:
    """While some agent wants a gap, give the gap's shortest wanted prefix to whoever marked it.

    This is Phase I of Barman and Kulkarni's Algorithm 1. The winner gives up its old piece, and
    `partial` is changed in place. If a prefix would leave more than `max_gaps` gaps, the agents
    contest a suffix of the same gap instead.
    """
    show_progress(lambda: f"{_length_held(partial):.0%} of the cake is held")
    while True:
        claim = yield from ask.prefix_claim(partial.gaps)
        if claim is None:
            break
        gap = partial.gap_at(claim.piece.left)
        why = _WHY_A_PREFIX
        if max_gaps is not None and len(partial.gaps_after(claim.agent, claim.piece)) > max_gaps:
            claim = yield from ask.suffix_claim(gap, claim.agent)
            why = _WHY_A_SUFFIX

        agent, piece = claim
        marks = marks_of_last_contest(ask)
        old_value = ask.needs[agent] - ask.step
        ask.bifurcating.clear()  # so that it holds only what `grant` learns about the new piece
        yield from ask.grant(claim)
        partial.give(agent, piece)

        new_value = ask.needs[agent] - ask.step
        values_around = ask.bifurcating.get(claim)
        why += _describe_trade(old_value, new_value, values_around)
        badges = ask.badges([claim]) if values_around else None
        yield Assign({agent: piece}, "grow", why, gap, marks, badges)
    show_progress(lambda: "")


def _length_held(partial: PartialAllocation) -> float:
    """Add up the lengths of all pieces, roughly, for the progress line."""
    return 1 - sum(float(right) - float(left) for left, right in partial.gaps)


def _describe_trade(old_value: mpq, new_value: mpq, values_around: ValuesAround | None) -> str:
    """Write the second half of a trade's explanation: what the winner gave up, and what it got.

    `values_around` is None unless the new piece is bifurcating.
    """
    if old_value == 0:
        trade = "takes a piece"
    else:
        trade = f"trades a piece worth {float(old_value):.3g} for one"
    if values_around is None:
        return f"{trade} worth {float(new_value):.3g}."
    before, within, after = map(float, values_around)
    return (
        f"{trade} worth {within:.3g}. That is bifurcating, with {before:.3g} before it and "
        f"{after:.3g} after it, so its boosted value is 1."
    )


def marks_of_last_contest(ask: Querying) -> dict[int, mpq]:
    """Return each agent's mark in the last contest, if the mark is known and lies on the cake."""
    return {agent: mark for mark, agent in ask.bids if mark <= ONE}


def merge_gaps(partial: PartialAllocation, ask: Querying) -> Dialogue[Allocation]:
    """Give each gap to a different agent, and return the allocation of the whole cake.

    There must be no more gaps than agents. From the left, a gap joins the piece on its left, unless
    that piece has gained a gap already. Then it joins the piece on its right. If neither piece can
    take the gap, it goes to the first agent who has nothing yet.
    """
    yield Phase("merge")
    merged: dict[int, Piece] = {}
    for gap, taker in takers_of_gaps(partial.pieces, range(len(partial.pieces))):
        own_piece = partial.pieces[taker]
        if own_piece is None:
            merged[taker] = gap
        else:
            merged[taker] = Piece(min(own_piece.left, gap.left), max(own_piece.right, gap.right))
    yield Assign(merged, "merge", _WHY_MERGE, badges=ask.badges(merged.items()))
    return [merged.get(agent, piece) for agent, piece in enumerate(partial.pieces)]


def least_growth_queries(n: int, step: mpq, way: Way, precision: Precision) -> int:
    """Return a lower bound on the queries of `grow`, so that too long a run can be refused.

    An agent ends with a piece that is worth 1/4 or more, or that is within a step of the best of
    at most 2n + 1 pieces and gaps. Under 1/4 its piece gains just one step at a time. That gives a
    least number of trades. If the run rounds points or values, one trade may gain more than a step,
    and the bound is 0.
    """
    if not precision.is_exact:
        return 0
    value_to_approach = min(QUARTER, mpq(1, 2 * n + 1))
    trades_per_agent = max(int(value_to_approach // step) - 1, 0)
    trades = n * trades_per_agent
    if way != "literal":
        # Each trade needs a new mark. The cached and the frugal way can work out some marks from
        # earlier answers, so only every second trade is counted as a query. That they never save
        # more than this is observed, and not proved.
        return trades // 2

    # The literal way asks the winner for a value, for a mark, and for a value again.
    queries_to_winners = 3 * trades
    # For each trade it also asks every agent who can still want more. A trade removes at most one
    # agent from that group.
    queries_to_growing = sum(n - earlier_trades for earlier_trades in range(min(trades, n)))
    return max(queries_to_winners, queries_to_growing)


def usual_growth_queries(n: int, step: mpq, way: Way, precision: Precision) -> int:
    """Estimate the queries of `grow` with boosted values, for random valuations.

    The factors are observed and not proved. They give about the usual count, or somewhat less.
    """
    factors = {"frugal": 0.4, "cached": 1.2, "literal": 1.2 * n}
    # A trade gains a step. If cuts must fall on the edges of short *slots*, it gains at least a
    # whole slot, whose value is taken to be the average.
    slot_value = mpq(1, precision.slots) if precision.slots else ZERO
    gain = max(precision.round_up(step), slot_value)
    return int(mpq(factors[way]) * n / gain)
