"""Hollender and Rubinstein's protocol for four agents bisects on one number, α.

The *size* of a piece is its value to agent 0. The protocol looks at divisions in which one or two
pieces are *contested*. Every other piece has the size α, and no contested piece is larger, so agent
0 is content with any uncontested piece. A *case* says which pieces are contested. With two, it also
names an agent who values them equally. A case and α together fix at most one division.

A case *holds* if each contested piece is a favourite of at least two of agents 1, 2 and 3. The
paper shows that, from a division at which a case holds, α can rise continuously, with some case
holding, until there is no envy. So the protocol raises α if a case holds, and lowers it if none
does. We rely on that lemma for the run to end, and have not checked its proof. The bound on the
queries is only observed for this version, which finds ties exactly.

The lemma needs valuations in which every interval has a positive value, so the search works on a
*model*: valuations of that kind, close to the true ones. It stops only at a division that
*settles*, which means that its envy in the model is at most ε/2. That proves a true envy of at most
ε, as `_Model` explains.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, combinations, pairwise
from math import ceil
from typing import NamedTuple

from gmpy2 import mpq
from numpy.random import Generator

from ..core.declarations import Declarations
from ..core.errors import RunError
from ..core.numbers import HALF, ONE, QUARTER, ZERO
from ..core.pieces import Allocation
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.protocol_checks import check_count, check_exact
from ..core.queries import Dialogue
from ..core.settings import Tolerance
from ..querying.memory import Memory, spans
from .settling import WHY_SETTLE, Span, hand_out, settlement

_OTHERS = (1, 2, 3)  # all agents except agent 0
# A bisection may take this many halvings beyond those that ε needs. A valuation whose greatest
# density is d needs about log₂ d of these extra halvings.
_SPARE_HALVINGS = 400
_WHY_RAISE = "Each contested piece is still the favourite of two agents, so α rises to {:.6g}."
_NO_TIE = (
    "hollender-rubinstein found no exact tie: some answers fit no smooth enough valuation; it "
    "needs exact answers, so try two-phase"
)


class _Case(NamedTuple):
    """One shape of division.

    Attributes:
        contested: The numbers of the one or two contested pieces, from the left.
        indifferent: The agent who values the two contested pieces equally, if there are two.
    """

    contested: tuple[int, ...]
    indifferent: int | None = None


def _all_cases() -> list[_Case]:
    """List the 4 cases with one contested piece, and then the 18 with two."""
    cases = [_Case((piece,)) for piece in range(4)]
    for pair in combinations(range(4), 2):
        cases += [_Case(pair, agent) for agent in _OTHERS]
    return cases


class HollenderRubinstein(Protocol):
    """Four agents get an envy of at most ε, in about log² 1/ε queries.

    Attributes:
        epsilon: The most envy that the division may have.
    """

    name = "hollender-rubinstein"
    citation = "After Hollender and Rubinstein, Envy-Free Cake-Cutting for Four Agents (2023)"
    rules_in_brief = (
        "The mediator bisects on the value that the first of the four gives to each uncontested "
        "piece. That value can rise as long as one or two pieces are each the favourite of two "
        "others. Where that ends, the division is within ε of envy-free."
    )
    phase_names = ("main",)
    # For `cakesim list`: agents, guarantee, queries and rounds.
    at_a_glance = Glance("4", "envy ≤ ε", "about log² 1/ε", "about log² 1/ε")

    epsilon: Tolerance = mpq(1, 10**6)

    # A larger ε saves queries. A scenario that switches to or from this protocol drops its ε,
    # because ε means different things in different protocols.
    declarations = Declarations(tolerance="epsilon", not_inherited="epsilon")

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Try agent 0's quarters, and then bisect on α until the division of some case settles."""
        model = _Model(self.epsilon)
        allocation = yield from self._settle(model, [QUARTER] * 4)
        if allocation is not None:
            return allocation

        cases = _all_cases()
        low, high = QUARTER, HALF
        for _ in range(model.most_halvings):
            alpha = (low + high) / 2
            for case in cases:
                sizes = yield from _sizes_in_case(model, case, alpha)
                if sizes is None:
                    continue
                allocation = yield from self._settle(model, sizes)
                if allocation is not None:
                    return allocation
                values = yield from model.others_values(sizes)
                if _holds(case, values):
                    pieces = yield from model.pieces(sizes)
                    yield from hand_out(pieces, range(4), "raise", _WHY_RAISE.format(float(alpha)))
                    # The same case is likely to hold at the next α, so it is tried first.
                    cases.remove(case)
                    cases.insert(0, case)
                    low = alpha
                    break
            else:  # no case holds
                high = alpha
        raise RunError(_NO_TIE)

    def _settle(self, model: "_Model", sizes: list[mpq]) -> Dialogue[Allocation | None]:
        """Hand out the pieces of these sizes, if that can be done within ε/2 in the model."""
        others_values = yield from model.others_values(sizes)
        assignment = settlement([sizes, *others_values], self.epsilon / 2)
        if assignment is None:
            return None
        pieces = yield from model.pieces(sizes)
        return (yield from hand_out(pieces, assignment, "settle", WHY_SETTLE))

    def guarantee(self, n: int) -> Guarantee:
        """Promise an envy of at most ε."""
        return Guarantee(envy=self.epsilon)

    def check(self, n: int) -> None:
        """Refuse any number of agents but four, and any finite precision."""
        check_count(self, n, 4)
        check_exact(self, "it searches for exact ties")


class _Model:
    """Valuations that are close to the true ones, and give every interval a positive value.

    Agent 0 marks the multiples of 1/m, where m = ⌈8/ε⌉, and its value is taken to be spread evenly
    between those marks. Each of the four ends that an envy compares is then off by at most 1/m,
    which is ε/2 in all. The other agents' valuations are mixed with a part δ = ε/4 of the uniform
    one. For them, an envy of ε/2 in the model is truly at most (ε/2 + δ)/(1 − δ) ≤ ε.

    An agent's *level* at a point is its value of all the cake left of it. A *position* is agent
    0's level in the model, and so a sum of sizes. Marks and levels are asked for only when needed.
    """

    def __init__(self, epsilon: mpq) -> None:
        self._memory = Memory(4)  # skips queries with known answers
        self._uniform_part = epsilon / 4
        self._quantiles = ceil(8 / epsilon)
        self.most_halvings = self._quantiles.bit_length() + _SPARE_HALVINGS

    def pieces(self, sizes: list[mpq]) -> Dialogue[list[Span]]:
        """Find the four pieces of the cake that have these sizes, from the left."""
        cuts = yield from self._points_at(list(accumulate(sizes[:-1])))
        return spans(ZERO, cuts, ONE)

    def others_values(self, sizes: list[mpq]) -> Dialogue[list[list[mpq]]]:
        """Find the values that agents 1, 2 and 3 give to the pieces of these sizes."""
        ends = list(accumulate(sizes, initial=ZERO))
        levels_by_agent = yield from self.levels(_OTHERS, ends)
        values = []
        for levels in levels_by_agent:
            values.append([right - left for left, right in pairwise(levels)])
        return values

    def levels(self, agents: Sequence[int], positions: list[mpq]) -> Dialogue[list[list[mpq]]]:
        """Find the level in the model of each of these agents, at each of these positions."""
        points = yield from self._points_at(positions)
        answers = yield from self._memory.levels(
            (agent, point) for agent in agents for point in points
        )
        true_levels = iter(answers)
        uniform_part = self._uniform_part
        true_part = 1 - uniform_part
        levels = []
        for _ in agents:
            levels.append([true_part * next(true_levels) + uniform_part * x for x in points])
        return levels

    def _points_at(self, positions: list[mpq]) -> Dialogue[list[mpq]]:
        """Find the points of the cake at these positions, from agent 0's marks around them."""
        m = self._quantiles
        # Each position lies some fraction of the way from mark k to mark k + 1.
        places = [divmod(position * m, 1) for position in positions]
        needed = set()
        for k, fraction in places:
            needed.add(k)
            if fraction > 0:
                needed.add(k + 1)
        # Mark m is taken to be 1, so that the pieces cover even a worthless end of the cake.
        needed.discard(m)
        asked = sorted(needed)
        answers = yield from self._memory.marks((0, mpq(k, m)) for k in asked)
        marks = dict(zip(asked, answers, strict=True))
        marks[m] = ONE

        points = []
        for k, fraction in places:
            point = marks[k]
            if fraction > 0:
                point += fraction * (marks[k + 1] - marks[k])
            points.append(point)
        return points


def _holds(case: _Case, others_values: list[list[mpq]]) -> bool:
    """Tell whether each contested piece is a favourite of at least two of the other agents."""
    for piece in case.contested:
        contenders = [values for values in others_values if values[piece] == max(values)]
        if len(contenders) < 2:
            return False
    return True


def _sizes_in_case(model: _Model, case: _Case, alpha: mpq) -> Dialogue[list[mpq] | None]:
    """Find the sizes of the four pieces in a case at α, or `None` if it has no such division."""
    sizes = [alpha] * 4
    if case.indifferent is None:
        [contested] = case.contested
        sizes[contested] = 1 - 3 * alpha
        if sizes[contested] < 0:
            return None
        return sizes

    # Only pieces of size α lie outside the two contested ones, which fixes their outer ends.
    agent = case.indifferent
    first, second = case.contested
    start = first * alpha
    end = 1 - (3 - second) * alpha
    joint_size = 1 - 2 * alpha

    def lead_of_first(first_size: mpq) -> Dialogue[mpq]:
        """Find how much more the agent values the first contested piece than the second."""
        second_size = joint_size - first_size
        positions = [start, start + first_size, end - second_size, end]
        [levels] = yield from model.levels([agent], positions)
        first_left, first_right, second_left, second_right = levels
        return (first_right - first_left) - (second_right - second_left)

    # Both sizes must lie from 0 to α.
    least = max(ZERO, joint_size - alpha)
    most = min(alpha, joint_size)
    first_size = yield from _exact_zero(lead_of_first, least, most, model.most_halvings)
    if first_size is None:
        return None
    sizes[first] = first_size
    sizes[second] = joint_size - first_size
    return sizes


def _exact_zero(
    function: Callable[[mpq], Dialogue[mpq]], low: mpq, high: mpq, most_halvings: int
) -> Dialogue[mpq | None]:
    """Find the zero of a rising, piecewise linear function, or `None` if it is not in this range.

    Bisection alone would only approach the zero. So each halving also tries the zero of the line
    through the midpoint and the end that the midpoint replaces. Both points lie on the same side of
    the function's zero, so this guess is exact once both are on the linear segment that reaches the
    zero. That holds even if the zero is at a kink, where a line through the two ends of the range
    may never find it.

    Raises:
        RunError: If `most_halvings` halvings do not find the zero.
    """
    at_low = yield from function(low)
    if at_low == 0:
        return low
    if at_low > 0:
        return None
    at_high = yield from function(high)
    if at_high == 0:
        return high
    if at_high < 0:
        return None

    for _ in range(most_halvings):
        middle = (low + high) / 2
        at_middle = yield from function(middle)
        if at_middle == 0:
            return middle
        if at_middle > 0:
            slope = (at_high - at_middle) / (high - middle)
            high, at_high = middle, at_middle
        else:
            slope = (at_middle - at_low) / (middle - low)
            low, at_low = middle, at_middle
        guess = middle - at_middle / slope
        if low < guess < high:
            at_guess = yield from function(guess)
            if at_guess == 0:
                return guess
    raise RunError(_NO_TIE)
