"""`equitable` gives everybody nearly the same value, and at least 1/n, by bisecting on that value.

1. Ordering. `even-paz` is run only to put the agents in an order from the left. In that order
   everybody can have 1/n, which is not true of every order.
2. Bisecting. In the *chain* at a value v, the agents in turn cut pieces worth v from the left, and
   the last agent takes the rest. The chain succeeds if the rest is worth at least v to that agent.
   Bisection finds a value `low` that succeeds, within ε of a value `high` that fails or is 1.
3. Evening out. A tiny rise in v can move a mark across a whole interval that its agent finds
   worthless. So the chain at `low` may leave the last agent far more than `high`. That agent passes
   its surplus over `high` to its left neighbour, who does the same, and so on.

Each cut stays between its places in the chains at `low` and at `high`, so the first agent never
has a surplus. Every agent's value of its own piece thus ends between `low` and `high`: it is at
least 1/n, and within ε of every other agent's own value.
"""

from gmpy2 import mpq
from numpy.random import Generator

from ..core.composition import delegate
from ..core.declarations import Declarations
from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, Piece, between, from_the_left
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.queries import Assign, Cut, Dialogue, Eval, Phase
from ..core.settings import Tolerance
from .even_paz import EvenPaz

_WHY_CHAIN = "From the left each takes a value of {:.6g}, and enough is left for the last."
_WHY_PASS = "The cut between {agents} moves right, to {right}, to pass a surplus on."


class Equitable(Protocol):
    """Everybody gets a share of 1/n, and the agents' own values differ by at most ε.

    Attributes:
        epsilon: The most by which two agents' values of their own pieces may differ.
    """

    name = "equitable"
    citation = "After Cechlárová and Pillárová, On the Computability of Equitable Divisions (2012)"
    rules_in_brief = (
        "Even and Paz's protocol gives an order of the agents from the left. The mediator then "
        "bisects on the value that all can take in that order, and passes what the last has too "
        "much on to the left."
    )
    phase_names = ("ordering", "bisecting", "evening")
    # For `cakesim list`: agents, guarantee, queries and rounds.
    at_a_glance = Glance("any", "share 1/n; values within ε", "O(n log(n/ε))", "O(n log 1/ε)")

    epsilon: Tolerance = mpq(1, 10**6)

    # A larger ε saves queries. A scenario that switches to or from this protocol drops its ε,
    # because ε means different things in different protocols.
    declarations = Declarations(tolerance="epsilon", not_inherited="epsilon")

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Put the agents in order, bisect on their common value, and pass any surplus on."""
        yield Phase("ordering")
        order = yield from _proportional_order(n)
        yield Phase("bisecting")
        ends, high = yield from self._bisect(order)
        yield Phase("evening")
        ends = yield from _pass_surplus_left(order, ends, high)
        pieces = _pieces_by_agent(order, ends)
        return [pieces[agent] for agent in range(n)]

    def _bisect(self, order: list[int]) -> Dialogue[tuple[list[mpq], mpq]]:
        """Bisect on the common value. Return the ends of the chain at `low`, and `high`."""
        precision = self.common_knowledge.precision
        # At finite precision marks are rounded to the right, so even the chain at 1/n may fail.
        low = mpq(1, len(order)) if precision.is_exact else ZERO
        high = ONE
        best_ends = None
        while high - low > max(self.epsilon, precision.unit):
            value = (low + high) / 2
            ends = yield from _chain(order, value)
            last_cut = ends[-2]
            rest_value = ZERO
            if last_cut < ONE:
                [rest_value] = yield [Eval(order[-1], last_cut, ONE)]
            if rest_value >= value:
                low = value
                best_ends = ends
                yield _chain_step(order, ends, value)
            else:
                high = value
        if best_ends is None:  # `low` never rose, so its chain has not been asked for
            best_ends = yield from _chain(order, low)
            yield _chain_step(order, best_ends, low)
        return best_ends, high

    def guarantee(self, n: int) -> Guarantee:
        """Promise everybody a share of 1/n, and own values within ε of one another."""
        return Guarantee(share=mpq(1, n), spread=self.epsilon)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Promise 1/n less what rounding can cost, and nothing about equal values.

        At finite precision, cuts fall on the edges of *slots* (short intervals), and values are
        multiples of `unit`. `grain` is the most that one slot is worth to any agent.

        A mark can lie too far right by a value of J = grain + unit. The order from `even-paz` costs
        up to 3J, the bisection ε and a unit, and passing a surplus J. A piece's rounded value is
        within one more unit of its true value. docs/proofs.md outlines the proof.
        """
        loss = self.epsilon + 4 * grain + 6 * unit
        return Guarantee(share=max(mpq(1, n) - loss, ZERO))


def _proportional_order(n: int) -> Dialogue[list[int]]:
    """List the agents from the left as `even-paz` places them, after any who get nothing."""
    shares_by_agent = yield from delegate(EvenPaz(), range(n))
    shares = [shares_by_agent[agent] for agent in range(n)]
    with_nothing = [agent for agent in range(n) if shares[agent] is None]
    with_a_piece = [agent for _, agent in from_the_left(shares)]
    return with_nothing + with_a_piece


def _chain(order: list[int], value: mpq) -> Dialogue[list[mpq]]:
    """Let each agent but the last take this value, and return the n + 1 ends of the pieces."""
    ends = [ZERO]
    for agent in order[:-1]:
        left = ends[-1]
        if left < ONE:
            [right] = yield [Cut(agent, left, value)]
        else:
            right = ONE  # the cake has run out
        ends.append(right)
    return [*ends, ONE]


def _chain_step(order: list[int], ends: list[mpq], value: mpq) -> Assign:
    """Make the event that shows a chain's pieces in the trace of the run."""
    return Assign(_pieces_by_agent(order, ends), "chain", _WHY_CHAIN.format(float(value)))


def _pass_surplus_left(order: list[int], ends: list[mpq], most: mpq) -> Dialogue[list[mpq]]:
    """From the right, let each agent give what it has beyond `most` to its left neighbour.

    This stops at the first agent who has no surplus, and returns the new ends of the pieces.
    """
    ends = list(ends)
    for place in reversed(range(1, len(order))):
        agent = order[place]
        left, right = ends[place], ends[place + 1]
        [value] = yield [Eval(agent, left, right)]
        if value <= most:
            break
        [mark] = yield [Cut(agent, left, value - most)]
        ends[place] = min(mark, right)
        changed = {
            order[place - 1]: between(ends[place - 1], ends[place]),
            agent: between(ends[place], right),
        }
        yield Assign(changed, "pass", _WHY_PASS)
    return ends


def _pieces_by_agent(order: list[int], ends: list[mpq]) -> dict[int, Piece | None]:
    return {agent: between(ends[place], ends[place + 1]) for place, agent in enumerate(order)}
