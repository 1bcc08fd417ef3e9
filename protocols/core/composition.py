"""One protocol inside another: on a part of the cake, among some of the agents."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from gmpy2 import mpq
from numpy.random import Generator

from .errors import AnswerError, InputError, RunError, at, quote
from .numbers import ONE, ZERO, exact
from .pieces import Piece, Share, between, connected, joined, pieces_of
from .precision import Precision
from .protocol import CommonKnowledge, Protocol, informed
from .queries import (
    POINT,
    Assign,
    Cut,
    Dialogue,
    Enquiry,
    Eval,
    Event,
    FloatSolverUsed,
    Phase,
    Query,
    renumbered,
)
from .referee import Referee, Setting
from .registry import described, lookup
from .settings import validated

_NO_BUDGET = 10**30
_ALONE = "{agents} is alone in its part, {left} to {right}, and takes it."


def delegate(
    protocol: Any, agents: Iterable[int], part: Sequence[Any] = (0, 1)
) -> Dialogue[dict[int, Share]]:
    """With `yield from`: run a protocol among these agents on a part, and get each one's piece.

    `protocol` is a name, a table with a name and parameters, or a protocol. To it the part is the
    whole cake, worth 1 to everybody, so each agent is first asked what the part is worth.
    """
    setting: Setting = yield Enquiry()
    agents, precision = list(agents), setting.common.precision
    with at("delegate"):
        inner = _chosen(protocol)
        left, right = (precision.floor(end) for end in _checked(agents, part, len(setting.names)))
        kept = {a: _beside(setting.held[a], left, right) for a in agents if setting.held}
        if len(agents) < 2 or left == right:
            pieces: dict[int, Share] = dict.fromkeys(agents, between(left, right))
            yield _added(Assign(pieces if left < right else {}, "take", _ALONE), kept)
            return pieces
        zoom = _Zoom(Piece(left, right), agents, precision)
        entitlements = setting.common.entitlements or (ONE,) * len(setting.names)
        own = tuple(entitlements[agent] for agent in agents)
        events: list[Event] = []
        referee = inner_referee(
            informed(inner, CommonKnowledge(zoom.precision, own)),
            [setting.names[agent] for agent in agents],
            setting.rng,
            events.append,
        )
    yield from zoom.weigh()
    answers, phase = None, setting.phase
    while True:
        batch = _advance(referee, answers)
        if referee.uses_float_solver:
            yield FloatSolverUsed()
        for event in events:
            phase = event.name if isinstance(event, Phase) else phase
            yield _added(zoom.outside(event), kept)
        events.clear()
        if batch is None:
            break
        answers = yield from zoom.ask(batch)
    if phase != setting.phase:
        yield Phase(setting.phase)
    return dict(zip(agents, map(zoom.placed, referee.pieces), strict=True))


def inner_referee(
    protocol: Protocol,
    names: Sequence[str],
    outer_rng: Generator,
    on_event: Callable[[Event], None] = lambda event: None,
) -> Referee:
    """Make the referee of a protocol that runs inside another.

    Its seed is drawn from the outer protocol's random numbers, so one seed still decides all. It
    has no budget, because the outer referee counts every query that reaches an agent.
    """
    seed = int(outer_rng.integers(2**62))
    return Referee(protocol, names, seed, on_event, _NO_BUDGET)


def _beside(share: Share, left: mpq, right: mpq) -> list[Piece]:
    """What of a share lies outside a part."""
    sides = [
        ((own.left, min(own.right, left)), (max(own.left, right), own.right))
        for own in pieces_of(share)
    ]
    return [Piece(*side) for pair in sides for side in pair if side[0] < side[1]]


def _added(event: Event, kept: dict[int, list[Piece]]) -> Event:
    """The step, with the agents keeping what they hold elsewhere. Its sentence is still of the
    new piece."""
    if not isinstance(event, Assign) or not any(kept.get(agent) for agent in event.pieces):
        return event
    new, why = connected(next(iter(event.pieces.values()))), event.why
    for end, point in zip(Piece._fields, new or (), strict=False):
        why = why.replace(f"{{{end}}}", f"{{{end}:{point}}}")
    shares = {a: joined([*kept[a], *pieces_of(own)]) for a, own in event.pieces.items()}
    return replace(event, pieces=shares, why=why)


def _chosen(protocol: Any) -> Protocol:
    if isinstance(protocol, Protocol):
        return protocol
    parameters = described(protocol, "two-phase")
    name = parameters.pop("name")
    kind: Any = protocol if isinstance(protocol, type) else lookup("protocol", name)
    chosen: Protocol = validated(kind, parameters)
    return chosen


def _checked(agents: list[int], part: Any, n: int) -> Piece:
    if len(set(agents)) < len(agents) or not set(agents) <= set(range(n)):
        raise InputError(f"{quote(agents)} should be different agents, from 0 to {n - 1}")
    if part and isinstance(part[0], list | tuple):
        raise InputError("the part has several intervals; delegate each in turn")
    ends = [exact(end) for end in part or (0, 0)]
    if len(ends) != 2 or not ZERO <= ends[0] <= ends[1] <= ONE:
        raise InputError(f"the part {quote(part)} should be (left, right) within [0, 1]")
    return Piece(*ends)


def _advance(referee: Referee, answers: list[mpq] | None) -> Sequence[Query] | None:
    try:
        return referee.advance(answers)
    except RunError as error:
        error.best = None  # it is of the part alone
        if isinstance(error, AnswerError):
            error.position = None
        raise


class _Zoom:
    """Between the part, as the inner protocol sees it, and the cake.

    An agent to whom the part is worth nothing counts as uniform on it, and is asked no more.
    """

    def __init__(self, part: Piece, agents: list[int], precision: Precision) -> None:
        self._part, self._agents, self._length = part, agents, part.right - part.left
        self._worths = [ONE] * len(agents)
        self.precision = precision if self._length == ONE else self._narrowed(precision)

    def weigh(self) -> Dialogue[None]:
        if self._length < ONE:
            self._worths = yield [Eval(agent, *self._part) for agent in self._agents]

    def ask(self, batch: Sequence[Query]) -> Dialogue[list[mpq]]:
        asked = [query for query in batch if self._worths[query.agent]]
        answers = iter((yield [self._query(query) for query in asked]))
        return [
            self._answer(query, next(answers))
            if self._worths[query.agent]
            else self._uniform(query)
            for query in batch
        ]

    def outside(self, event: Event) -> Event:
        if isinstance(event, Assign):
            why = POINT.sub(lambda own: f"{{{own[1]}:{self._point(mpq(own[2]))}}}", event.why)
            pieces = {agent: self.placed(own) for agent, own in event.pieces.items()}
            marks = event.marks and {a: self._point(own) for a, own in event.marks.items()}
            event = replace(event, pieces=pieces, why=why, gap=self.placed(event.gap), marks=marks)
        return renumbered(event, self._agents)

    def placed(self, share: Share) -> Share:
        return joined(Piece(*map(self._point, piece)) for piece in pieces_of(share))

    def _point(self, inner: mpq) -> mpq:
        return self._part.left + inner * self._length

    def _query(self, query: Query) -> Query:
        agent, left = self._agents[query.agent], self._point(query.left)
        if isinstance(query, Eval):
            return Eval(agent, left, self._point(query.right))
        return Cut(agent, left, query.value * self._worths[query.agent])

    def _answer(self, query: Query, answer: mpq) -> mpq:
        if isinstance(query, Eval):
            return min(answer / self._worths[query.agent], ONE)
        return min((answer - self._part.left) / self._length, ONE)

    def _uniform(self, query: Query) -> mpq:
        if isinstance(query, Eval):
            return query.right - query.left
        return self.precision.ceil(min(query.left + query.value, ONE))

    def _narrowed(self, precision: Precision) -> Precision:
        """The part's own slots. Units differ by agent there, and on slots they need no saying."""
        if not precision.slots:
            if precision.units:
                raise InputError("a part of the cake needs slots beside units; add slots")
            return precision
        first, last = map(precision.index, self._part)
        if not precision.is_uneven:
            return Precision(last - first)
        edges = map(precision.edge, range(first, last + 1))
        return Precision([(edge - self._part.left) / self._length for edge in edges])
