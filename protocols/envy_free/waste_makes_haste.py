"""`waste-makes-haste` gives connected pieces with no envy, quickly, by throwing some cake away.

For any number of agents, each in turn cuts its best pieces down until it has several equally good
best ones. They then choose in reverse order. The u agents who come after an agent can spoil at most
2ᵘ⁻¹ of its best pieces, by cutting or taking them, so the agent makes 2ᵘ⁻¹ + 1. Every agent thus
gets one of its best pieces, and nobody has envy. The cake is cut into at most 2ⁿ⁻¹ pieces, so a
best one is worth at least 1/2ⁿ⁻¹.

Three agents can do better, and get 1/3 each. The *cutter* cuts thirds. If both others want the same
one, the *trimmer* trims it to the value of its second best. The *chooser* picks first. The trimmer
takes the trimmed piece if it is still free, and otherwise its second best. The cutter gets a whole
third. So nobody has envy. If somebody would get less than 1/3, another agent is tried as the
cutter. One of the two agents whose marks of 1/3 are furthest right always succeeds. The proof of
that goes through the six orders of the marks of 2/3, and is not repeated here.
"""

from heapq import heapify, heapreplace
from math import ceil

from gmpy2 import mpq
from numpy.random import Generator

from ..core.errors import InputError, RunError
from ..core.numbers import ONE, ZERO
from ..core.pieces import Allocation, between
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.protocol_checks import check_exact
from ..core.queries import Assign, Dialogue
from ..querying.memory import Memory, spans
from .settling import Span, favourite, hand_out, others_of_three, settlement

MOST_AGENTS = 14  # each further agent doubles the queries
_THIRD = mpq(1, 3)
_RIGHT_PIECE = 2
_WHY_THIRDS = "One agent cut thirds, and the other two like different ones best."
_WHY_TRIMMED = "One of the thirds was trimmed, so that everybody can have a favourite."
_WHY_TAKE = "{agents} takes one of its equally good pieces that nobody has cut since, or taken."


class WasteMakesHaste(Protocol):
    """Nobody has envy, but cake is left over. Three agents get 1/3 each, and n agents 1/2ⁿ⁻¹."""

    name = "waste-makes-haste"
    citation = "After Segal-Halevi, Hassidim and Aumann, Waste Makes Haste (2016)"
    rules_in_brief = (
        "Each agent in turn cuts its best pieces into more equal ones than all later agents can "
        "spoil. They then choose one piece each, in reverse order, and the rest of the cake is "
        "wasted."
    )
    phase_names = ("main",)
    leaves_cake = True
    # For `cakesim list`: agents, guarantee, queries and rounds.
    at_a_glance = Glance(
        f"≤ {MOST_AGENTS}", "no envy; share 1/2ⁿ⁻¹, or 1/3 for 3", "O(n 2ⁿ)", "O(n)"
    )

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Use the procedure for three agents if there are three, and else the general one."""
        if n == 3:
            return _among_three(Memory(3))
        return _among_any(Memory(n), n)

    def guarantee(self, n: int) -> Guarantee:
        """Promise no envy, and a share of 1/3 to three agents or else of 1/2ⁿ⁻¹."""
        share = _THIRD if n == 3 else mpq(1, 2 ** (n - 1))
        return Guarantee(envy=ZERO, share=share)

    def check(self, n: int) -> None:
        """Refuse too many agents, and any finite precision."""
        if n > MOST_AGENTS:
            raise InputError(
                f"{self.name} is for up to {MOST_AGENTS} agents, not {n}, since each one doubles "
                "its queries; try pivoting"
            )
        check_exact(self, "it cuts pieces of exactly equal value")


def _among_three(memory: Memory) -> Dialogue[Allocation]:
    """Try as the cutter the agent whose mark of 1/3 is furthest right, and then the next one."""
    marks = yield from memory.marks((agent, _THIRD) for agent in range(3))
    from_the_right = sorted(range(3), key=lambda agent: -marks[agent])
    for cutter in from_the_right[:2]:
        allocation = yield from _try_cutter(memory, cutter)
        if allocation is not None:
            return allocation
    raise RunError("waste-makes-haste found no cutter, which no answers should allow")


def _try_cutter(memory: Memory, cutter: int) -> Dialogue[Allocation | None]:
    """Hand out this cutter's thirds, or return `None` if somebody would get less than 1/3."""
    cuts = yield from memory.cut(cutter, ZERO, [_THIRD, 2 * _THIRD])
    pieces = spans(ZERO, cuts, ONE)
    values = yield from memory.values(range(3), pieces)
    assignment = settlement(values, ZERO)
    if assignment is not None:
        return (yield from hand_out(pieces, assignment, "settle", _WHY_THIRDS))

    # Both others have the same single favourite. An agent can trim it only if its second best,
    # which is the middle one of its three values, is worth at least 1/3.
    others = others_of_three(cutter)
    contested = favourite(values[others[0]])
    able_to_trim = [agent for agent in others if sorted(values[agent])[1] >= _THIRD]
    if not able_to_trim:
        return None
    trimmer = able_to_trim[0]
    second_best = max(others_of_three(contested), key=lambda piece: values[trimmer][piece])
    pieces[contested] = yield from _trim(
        memory, trimmer, pieces, contested, values[trimmer][second_best]
    )

    [chooser] = others_of_three(cutter, trimmer)
    [chooser_values] = yield from memory.values([chooser], pieces)
    if max(chooser_values) < _THIRD:
        return None
    choices = {chooser: favourite(chooser_values)}
    choices[trimmer] = second_best if choices[chooser] == contested else contested
    [choices[cutter]] = others_of_three(choices[chooser], choices[trimmer])
    assignment = tuple(choices[agent] for agent in range(3))
    return (yield from hand_out(pieces, assignment, "settle", _WHY_TRIMMED))


def _trim(
    memory: Memory, trimmer: int, pieces: list[Span], contested: int, value: mpq
) -> Dialogue[Span]:
    """Return what remains of the contested third, once it is trimmed down to this value."""
    if contested == _RIGHT_PIECE:
        # Trim this piece from the left. Trimming from the right could leave the chooser too little.
        [left] = yield from memory.marks([(trimmer, 1 - value)])
        return left, ONE
    left, _ = pieces[contested]
    [right] = yield from memory.cut(trimmer, left, [value])
    return left, right


def _among_any(memory: Memory, n: int) -> Dialogue[Allocation]:
    """Let each agent make more best pieces than the later ones can spoil, and then choose."""
    pieces = [(ZERO, ONE)]
    best_pieces = []
    for agent in range(n):
        later_agents = n - 1 - agent
        most_spoiled = 2 ** (later_agents - 1) if later_agents > 0 else 0
        pieces, best = yield from _equalise(memory, agent, pieces, most_spoiled + 1)
        best_pieces.append(best)

    available = set(pieces)  # a piece that was cut again is not among these
    allocation: Allocation = [None] * n
    for agent in reversed(range(n)):
        piece = next(piece for piece in best_pieces[agent] if piece in available)
        available.remove(piece)
        allocation[agent] = between(*piece)
        yield Assign({agent: allocation[agent]}, "take", _WHY_TAKE)
    return allocation


def _equalise(
    memory: Memory, agent: int, pieces: list[Span], count: int
) -> Dialogue[tuple[list[Span], list[Span]]]:
    """Let an agent cut the pieces until it has `count` or more equally good best ones.

    Returns:
        All the pieces after that, from the left, and the agent's best ones in the order in which
        it will try to take them. The parts that it has just cut come first. Its cuts have already
        spoiled that cake for the earlier agents, so taking such a part spoils nothing more.
    """
    [values] = yield from memory.values([agent], pieces)
    best_value = _greatest_equal_value(values, count)

    # From the left of each piece, the agent cuts parts worth `best_value`, until the rest is worth
    # no more than that. Its *level* at a point x is its value of [0, x].
    cut_counts = [max(ceil(value / best_value) - 1, 0) for value in values]
    start_levels = yield from memory.levels((agent, left) for left, _ in pieces)
    asked = []
    for start_level, cut_count in zip(start_levels, cut_counts, strict=True):
        for k in range(1, cut_count + 1):
            asked.append((agent, start_level + k * best_value))
    answers = yield from memory.marks(asked)
    marks = iter(answers)

    new_pieces = []
    best_just_cut = []
    best_uncut = []
    for (left, right), value, cut_count in zip(pieces, values, cut_counts, strict=True):
        cuts = [next(marks) for _ in range(cut_count)]
        parts = spans(left, cuts, right)
        new_pieces += parts
        if cut_count > 0:
            best_just_cut += parts[: int(value // best_value)]  # the last part may be worth less
        elif value == best_value:
            best_uncut += parts
    return new_pieces, best_just_cut + best_uncut


def _greatest_equal_value(values: list[mpq], count: int) -> mpq:
    """Find the most that each of `count` equal parts can be worth, if cut from these pieces.

    A piece worth v gives d parts worth v/d. So the answer is the `count`-th largest of the
    quotients v/1, v/2, ... of all the pieces. Pieces worth 6 and 4 give 6, 4, 3, 2, 2, ..., so
    three equal parts can be worth 3 each.
    """
    # The heap has each piece's next quotient with its divisor. The quotient is negated, as a heap
    # puts its least entry first.
    heap = [(-value, 1) for value in values]
    heapify(heap)
    for _ in range(count - 1):
        negated_quotient, divisor = heap[0]
        heapreplace(heap, (negated_quotient * divisor / (divisor + 1), divisor + 1))
    negated_quotient, _ = heap[0]
    return -negated_quotient
