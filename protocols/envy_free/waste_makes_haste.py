"""No envy with connected pieces, in bounded time, by throwing some cake away."""

from heapq import heapify, heapreplace
from math import ceil

from gmpy2 import mpq
from numpy.random import Generator

from ..core.errors import InputError, RunError
from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, between
from ..core.protocol import Glance, Guarantee, Protocol, check_exact
from ..core.queries import Assign, Dialogue
from ..querying.memory import Memory, spans
from .settling import Span, favourite, hand_out, settlement

MOST_AGENTS = 14
_THIRD = mpq(1, 3)
_THIRDS = "One agent cut thirds, and the other two like different ones best."
_TRIMMED = "One of the thirds was trimmed, so that everybody can have a favourite."
_TAKE = "{agents} takes one of its equally good pieces that nobody has cut since, or taken."


class WasteMakesHaste(Protocol):
    """No envy, with cake left over. Three agents get 1/3 each, and n agents 1/2ⁿ⁻¹."""

    name = "waste-makes-haste"
    citation = "After Segal-Halevi, Hassidim and Aumann, Waste Makes Haste (2016)"
    rules_in_brief = (
        "Each agent in turn cuts its best pieces into more equal ones than all later agents can "
        "spoil. They then choose one piece each, in reverse order, and the rest of the cake is "
        "wasted."
    )
    phase_names = ("main",)
    leaves_cake = True
    at_a_glance = Glance(
        f"≤ {MOST_AGENTS}", "no envy; share 1/2ⁿ⁻¹, or 1/3 for 3", "O(n 2ⁿ)", "O(n)"
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        return _among_three(Memory(3)) if n == 3 else _among_any(Memory(n), n)

    def guarantee(self, n: int) -> Guarantee:
        return Guarantee(envy=ZERO, share=_THIRD if n == 3 else mpq(1, 2 ** (n - 1)))

    def check(self, n: int) -> None:
        if n > MOST_AGENTS:
            raise InputError(
                f"{self.name} is for up to {MOST_AGENTS} agents, not {n}, since each one doubles "
                "its queries; try pivoting"
            )
        check_exact(self, "it cuts pieces of exactly equal value")


def _among_three(memory: Memory) -> Dialogue[Allocation]:
    marks = yield from memory.marks((agent, _THIRD) for agent in range(3))
    for cutter in sorted(range(3), key=lambda agent: -marks[agent])[:2]:
        if pieces := (yield from _with_cutter(memory, cutter)):
            return pieces
    raise RunError("waste-makes-haste found no cutter, which no answers should allow")


def _with_cutter(memory: Memory, cutter: int) -> Dialogue[Allocation | None]:
    pieces = spans(ZERO, (yield from memory.cut(cutter, ZERO, [_THIRD, 2 * _THIRD])), ONE)
    values = yield from memory.values(range(3), pieces)
    if order := settlement(values, ZERO):
        return (yield from hand_out(pieces, order, "settle", _THIRDS))
    others = [agent for agent in range(3) if agent != cutter]
    wanted = favourite(values[others[0]])
    trimmer = next((agent for agent in others if sorted(values[agent])[1] >= _THIRD), None)
    if trimmer is None:
        return None
    second = favourite(values[trimmer], [piece for piece in range(3) if piece != wanted])
    worth = values[trimmer][second]
    if wanted == 2:  # Keeping its left end could leave the third agent too little.
        pieces[2] = (yield from memory.marks([(trimmer, 1 - worth)]))[0], ONE
    else:
        left = pieces[wanted][0]
        pieces[wanted] = left, (yield from memory.cut(trimmer, left, [worth]))[0]
    [chooser] = set(others) - {trimmer}
    [own] = yield from memory.values([chooser], pieces)
    if max(own) < _THIRD:
        return None
    taken = {chooser: favourite(own)}
    taken[trimmer] = second if taken[chooser] == wanted else wanted
    [taken[cutter]] = {0, 1, 2} - set(taken.values())
    return (yield from hand_out(pieces, [taken[agent] for agent in range(3)], "settle", _TRIMMED))


def _among_any(memory: Memory, n: int) -> Dialogue[Allocation]:
    """Each agent makes more equally good best pieces than all the later ones can spoil."""
    pieces, lists = [(ZERO, ONE)], []
    for agent in range(n):
        count = 2 ** (n - 2 - agent) + 1 if agent < n - 1 else 1
        pieces, listed = yield from _equalise(memory, agent, pieces, count)
        lists.append(listed)
    whole, allocation = set(pieces), []
    for agent in reversed(range(n)):
        whole.remove(piece := next(own for own in lists[agent] if own in whole))
        allocation.append(between(*piece))
        yield Assign({agent: allocation[-1]}, "take", _TAKE)
    return allocation[::-1]


def _equalise(
    memory: Memory, agent: int, pieces: list[Span], count: int
) -> Dialogue[tuple[list[Span], list[Span]]]:
    """The pieces once the agent has `count` or more best ones, and those: the fresh ones first."""
    [values] = yield from memory.values([agent], pieces)
    worth = _largest_quotient(values, count)
    starts = yield from memory.levels((agent, left) for left, _ in pieces)
    counts = [max(ceil(value / worth) - 1, 0) for value in values]
    levels = [
        start + k * worth
        for start, own in zip(starts, counts, strict=True)
        for k in range(1, own + 1)
    ]
    marks = iter((yield from memory.marks((agent, level) for level in levels)))
    after, fresh, old = [], [], []
    for (left, right), value, cuts in zip(pieces, values, counts, strict=True):
        after += (parts := spans(left, [next(marks) for _ in range(cuts)], right))
        if cuts:
            fresh += parts[: int(value // worth)]
        elif value == worth:
            old += parts
    return after, fresh + old


def _largest_quotient(values: list[mpq], rank: int) -> mpq:
    """The one of that rank among all value/d: the most that so many equal parts can be worth."""
    heap = [(-value, 1) for value in values]
    heapify(heap)
    for _ in range(rank - 1):
        quotient, divisor = heap[0]
        heapreplace(heap, (quotient * divisor / (divisor + 1), divisor + 1))
    return -heap[0][0]
