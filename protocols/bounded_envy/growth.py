"""Growing pieces step by step, and merging the gaps that remain. Two protocols share these."""

from math import floor

from gmpy2 import mpq

from ..core.gauge import show_progress
from ..core.numbers import ONE, QUARTER
from ..core.pieces import Allocation, PartialAllocation, Piece
from ..core.precision import Precision
from ..core.queries import Assign, Dialogue, Phase
from ..querying.base import Querying
from ..querying.ways import Way

GLOSSES = {"growing": "trade up", "merge": "absorb the gaps"}
_PREFIX = "The leftmost gap that anybody wants is {gap}. {agents} marks first, at {right}, and "
_SUFFIX = (
    "A prefix of {gap} would leave too many gaps, so each marks the longest suffix of just the "
    "value that it needs. {agents} marks furthest right, at {left}, and "
)
_BOOSTED = (
    " That is bifurcating, with {:.3g} before it and {:.3g} after it, so its boosted value is 1."
)


def grow(partial: PartialAllocation, ask: Querying, max_gaps: int | None = None) -> Dialogue[None]:
    """While somebody wants a gap, give its shortest wanted prefix to whoever marked it."""
    show_progress(lambda: f"{_held(partial):.0%} of the cake is held")
    while claim := (yield from ask.prefix_claim(partial.gaps)):
        gap, why = partial.gap_at(claim.piece.left), _PREFIX
        if max_gaps is not None and len(partial.gaps_after(*claim)) > max_gaps:
            claim, why = (yield from ask.suffix_claim(gap, claim.agent)), _SUFFIX
        agent, piece = claim
        marks, had = marks_of(ask), ask.needs[agent] - ask.step
        ask.bifurcating.clear()
        yield from ask.grant(claim)
        partial.give(agent, piece)
        sides = ask.bifurcating.get(claim)
        worth = float(sides[1] if sides else ask.needs[agent] - ask.step)
        trade = f"trades a piece worth {float(had):.3g} for one" if had else "takes a piece"
        why += f"{trade} worth {worth:.3g}."
        if sides:
            why += _BOOSTED.format(float(sides[0]), float(sides[2]))
        badges = ask.badges([claim]) if sides else None
        yield Assign({agent: piece}, "grow", why, gap, marks, badges)
    show_progress(str)


def _held(partial: PartialAllocation) -> float:
    return 1 - sum(float(right) - float(left) for left, right in partial.gaps)


def marks_of(ask: Querying) -> dict[int, mpq]:
    """Of the last contest, by agent."""
    return {agent: mark for mark, agent in ask.bids if mark <= ONE}


def merge(partial: PartialAllocation, ask: Querying) -> Dialogue[Allocation]:
    """Give each of at most n gaps to a different agent: a neighbour, or one with no piece."""
    yield Phase("merge")
    ending = {piece.right: agent for agent, piece in enumerate(partial.pieces) if piece}
    starting = {piece.left: agent for agent, piece in enumerate(partial.pieces) if piece}
    empty = [agent for agent, piece in enumerate(partial.pieces) if not piece]
    merged: dict[int, Piece] = {}
    for gap in partial.gaps:
        takers = [ending.get(gap.left), starting.get(gap.right), *empty]
        agent = next(agent for agent in takers if agent is not None and agent not in merged)
        own = partial.pieces[agent] or gap
        merged[agent] = Piece(min(own.left, gap.left), max(own.right, gap.right))
    why = "Each gap joins a different piece, so the whole cake is shared."
    yield Assign(merged, "merge", why, badges=ask.badges(merged.items()))
    return [merged.get(agent, piece) for agent, piece in enumerate(partial.pieces)]


def least_growth_queries(n: int, step: mpq, way: Way, precision: Precision) -> int:
    """A floor under the queries that `grow` needs.

    An agent's piece gains at most a step at a time. It ends worth 1/4, or within a step of the
    best of 2n + 1 pieces and gaps. Each step needs a new mark, and a mark adds one known level.
    At finite precision one step may gain any amount.
    """
    if not precision.is_exact:
        return 0
    steps = n * max(floor(min(QUARTER, mpq(1, 2 * n + 1)) / step) - 1, 0)
    if way != "literal":
        return int(steps // 2)
    # It also asks all who still grow at each step, and a step ends the growth of one at most.
    return int(max(3 * steps, sum(range(n, max(n - int(steps), 0), -1))))


def usual_growth_queries(n: int, step: mpq, way: Way, precision: Precision) -> int:
    """What random valuations need with boosted values, or somewhat less."""
    grain = mpq(1, precision.slots) if precision.slots else 0
    factor = {"frugal": 0.4, "cached": 1.2, "literal": 1.2 * n}[way]
    return int(mpq(factor) * n / max(precision.round_up(step), grain))
