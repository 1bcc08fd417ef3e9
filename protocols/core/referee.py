"""Runs a protocol's generator and holds it, and the agents, to the rules. It does no I/O."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gmpy2 import mpq
from numpy.random import Generator

from .declarations import declarations_of
from .errors import AnswerError, BudgetError, InputError, RunError, listed, quote
from .explanation import checked_badges, checked_gap, checked_marks
from .numbers import ONE, ZERO, exact
from .pieces import Piece, Share, between, connected, joined, partition_fault
from .precision import as_sent
from .protocol import CommonKnowledge, Protocol, admit
from .queries import (
    MAIN,
    Assign,
    Concession,
    Cut,
    Enquiry,
    Eval,
    Event,
    FloatSolverUsed,
    Overrule,
    Phase,
    Query,
    numbers_of,
)
from .streams import Stream

DEFAULT_MAX_QUERIES = 20_000_000
# Steps that need no query are rare, so this many in a row means that the protocol is stuck.
MAX_IDLE_YIELDS = 1_000_000


class Setting(NamedTuple):
    """The answer to an `Enquiry`."""

    common: CommonKnowledge
    names: Sequence[str]
    phase: str
    rng: Generator
    held: list[Share]  # by each agent so far, if shares may be divided


class Referee:
    """Hands out a protocol's batches one at a time, and passes its events to `on_event`.

    The protocol knows the agents by index. Their `names` serve only to word its errors.
    At finite precision the batches and the pieces come out rounded, as they travel.
    Given the pieces `held` before a departure, it goes on from those if the protocol can.
    """

    def __init__(
        self,
        protocol: Protocol,
        names: Sequence[str],
        seed: int = 0,
        on_event: Callable[[Event], None] = lambda event: None,
        max_queries: int = DEFAULT_MAX_QUERIES,
        *,
        held: Sequence[Share] | None = None,
        spent: int = 0,  # of the budget, in earlier epochs
    ) -> None:
        admit(protocol, n := len(names), max_queries)
        self._names = names
        self.pieces: list[Share] = [None] * n
        self.queries = spent
        self.concession: Concession | None = None
        self.uses_float_solver = declarations_of(protocol).uses_float_solver
        self._precision = protocol.common_knowledge.precision
        self._protocol, self._name, self._n = protocol, protocol.name, n
        self._max_queries, self._phase = max_queries, MAIN
        self._rng = rng = Stream.PROTOCOL.rng(seed)
        resumed = (
            protocol.divide_from(list(held), rng)  # type: ignore[arg-type]
            if held and any(held) and _can_resume(protocol)
            else None
        )
        self._dialogue = resumed or protocol.divide(n, rng)
        if resumed and held:
            self.pieces = list(held)
        self._replaced: dict[int, Share] = {}  # since the last batch
        self._on_event = on_event
        self._batch: Sequence[Query] = ()
        self._asked: Sequence[Query] = ()  # the batch before it was rounded
        if not hasattr(self._dialogue, "send"):
            raise self._fault("has a `divide` with no `yield`; yield a list of queries")

    def pieces_when_asked(self) -> list[Share]:
        """As they stood at the last batch: before any closing steps, such as a merge."""
        return [self._replaced.get(agent, piece) for agent, piece in enumerate(self.pieces)]

    def advance(self, answers: Sequence[mpq] | None = None) -> Sequence[Query] | None:
        """Take the last batch's answers and give the next batch, or `None` once all is divided."""
        try:
            return self._advance(answers)
        except RunError as error:
            if error.agents:
                names = listed([repr(self._names[self._agent(agent)]) for agent in error.agents])
                error.args = (str(error).replace("{agents}", names),)
            raise

    def _advance(self, answers: Any) -> Sequence[Query] | None:
        if answers is not None:
            _check_answers(self._batch, answers)
            if self._precision.slots:  # a mark for nothing is at its start, edge or not
                answers = [
                    query.left if isinstance(query, Cut) and not query.value else answer
                    for query, answer in zip(self._asked, answers, strict=True)
                ]
        for _ in range(MAX_IDLE_YIELDS):
            try:
                item = self._dialogue.send(answers)
            except StopIteration as end:
                self._finish(end.value)
                return None
            if type(item) is list or isinstance(item, list | tuple):
                if item:
                    return self._accept(item)
                answers = []
            elif type(item) is Enquiry:
                common = self._protocol.common_knowledge
                held = list(self.pieces) if self._protocol.divides_pieces else []
                answers = Setting(common, self._names, self._phase, self._rng, held)
            else:
                self._note(item)
                answers = None
        raise self._fault(f"yielded {MAX_IDLE_YIELDS:,} times without a query; end its loop")

    def _accept(self, batch: Sequence[Query]) -> Sequence[Query]:
        if self.queries + len(batch) > self._max_queries:
            remedy = f"raise max_queries (now {self._max_queries:,})"
            if tolerance := declarations_of(self._protocol).tolerance:
                remedy += f", or choose a larger {tolerance}"
            error = BudgetError(
                f"{self._name} ran out of its budget after {self.queries:,} queries; {remedy}"
            )
            self._dialogue.throw(error)
            raise error
        n = self._n
        self._replaced.clear()
        self._batch = [query if _is_sound(query, n) else self._mended(query) for query in batch]
        if not (precision := self._precision).is_exact:
            self._asked, self._batch = self._batch, [as_sent(q, precision) for q in self._batch]
        self.queries += len(batch)
        return self._batch

    def _mended(self, query: Any) -> Query:
        """The query with exact numbers in place of a user's ints and floats."""
        if not isinstance(query, Eval | Cut):
            raise self._fault(f"put {quote(query)} in a batch, which holds only Eval and Cut")
        agent = self._agent(query.agent)
        numbers = tuple(self._exact(number, agent) for number in numbers_of(query))
        if not _is_sound(mended := type(query)(agent, *numbers), self._n):
            raise self._fault(
                f"asked {self._names[agent]!r} for {type(query).__name__}{quote(numbers, 120)}; "
                "keep 0 ≤ left ≤ right ≤ 1 and value ≥ 0"
            )
        return mended

    def _note(self, event: object) -> None:
        if isinstance(event, Assign):
            if not hasattr(event.pieces, "items"):
                raise self._fault("gave Assign no dictionary; write Assign({agent: (left, right)})")
            pieces = {}
            for given, share in event.pieces.items():
                agent = self._agent(given)
                pieces[agent] = self._share(share, agent)
            if event.kind in ("phase", "overrule"):
                raise self._fault(f"gave Assign the reserved kind {event.kind!r}; choose another")
            if " " in str(event.kind):
                raise self._fault("gave Assign a sentence as its kind; pass it as why=...")
            if not pieces:
                return
            for agent, piece in pieces.items():
                self._replaced.setdefault(agent, self.pieces[agent])
                self.pieces[agent] = piece
            self._on_event(self._explained(event, pieces))
        elif isinstance(event, Phase | Overrule):
            self._phase = event.name if isinstance(event, Phase) else self._phase
            self._on_event(event)
        elif isinstance(event, Concession):
            self.concession = event
        elif isinstance(event, FloatSolverUsed):
            self.uses_float_solver = True
        else:
            raise self._fault(f"yielded {quote(event)}; yield a list of queries, or an event")

    def _explained(self, step: Assign, pieces: dict[int, Share]) -> Assign:
        try:
            gap = step.gap if type(step.gap) is Piece else checked_gap(step.gap)
            won = next(iter(pieces.values()))
            marks = step.marks and checked_marks(step.marks, self._agent, won)
            badges = step.badges and checked_badges(step.badges, self._agent, self.pieces)
        except InputError as error:
            raise self._fault(f"gave Assign {error}") from None
        return Assign(pieces, str(step.kind), str(step.why), gap, marks, badges)

    def _finish(self, returned: Any) -> None:
        if not isinstance(returned, list | tuple) or len(returned) != self._n:
            raise self._fault(f"returned {quote(returned)}; return a list of {self._n} pieces")
        final = [self._share(piece, agent) for agent, piece in enumerate(returned)]
        if fault := partition_fault(final, self._names, may_leave=self._protocol.leaves_cake):
            raise self._fault(f"returned no partition of the cake: {fault}")
        changed = {agent: new for agent, new in enumerate(final) if new != self.pieces[agent]}
        self._note(Assign(changed, "final", "The protocol settles the final pieces."))

    def _share(self, share: Any, agent: int) -> Share:
        """From a piece, or from a list of pieces."""
        if type(share) is Piece and self._precision.is_exact:  # most steps need no mending
            left, right = share
            if type(left) is type(right) is mpq and ZERO <= left < right <= ONE:
                return share
        if not isinstance(share, list | tuple) or not all(map(_may_be_a_piece, share)):
            return self._piece(share, agent)
        found = joined(self._piece(piece, agent) for piece in share)
        if found and not connected(found) and not self._protocol.divides_pieces:
            raise self._fault(
                f"gave {self._names[agent]!r} {len(found)} intervals; give it one, or declare "
                "divides_pieces = True"
            )
        return found

    def _piece(self, piece: Any, agent: int) -> Piece | None:
        if piece is None:
            return None
        if isinstance(piece, list | tuple) and len(piece) == 2:
            left, right = self._exact(piece[0], agent), self._exact(piece[1], agent)
            if ZERO <= left <= right <= ONE:
                return between(self._precision.floor(left), self._precision.floor(right))
        raise self._fault(
            f"gave {self._names[agent]!r} {quote(piece)}; a piece is (left, right) within [0, 1]"
        )

    def _agent(self, agent: Any) -> int:
        if agent not in range(self._n):
            raise self._fault(f"named agent {quote(agent)}; they are 0 to {self._n - 1}")
        return int(agent)

    def _exact(self, number: object, agent: int) -> mpq:
        try:
            return exact(number)
        except InputError as error:
            raise self._fault(f"used a bad number for {self._names[agent]!r}: {error}") from None

    def _fault(self, problem: str) -> RunError:
        return RunError(f"the protocol {self._name!r} {problem}")


def _can_resume(protocol: Protocol) -> bool:
    """A class with a `divide` of its own does not go on by its parent's rules."""
    owners = (vars(kind) for kind in type(protocol).__mro__)
    return "divide_from" in next(own for own in owners if own.keys() & {"divide", "divide_from"})


def _may_be_a_piece(item: object) -> bool:
    return item is None or isinstance(item, list | tuple)


def _is_sound(query: Any, n: int) -> bool:
    if type(query) is Eval:
        left, right = query.left, query.right
        sound = type(left) is type(right) is mpq and ZERO <= left <= right <= ONE
    elif type(query) is Cut:
        left, value = query.left, query.value
        sound = type(left) is type(value) is mpq and ZERO <= left <= ONE and value >= ZERO
    else:
        return False
    return sound and type(query.agent) is int and 0 <= query.agent < n


def _check_answers(batch: Sequence[Query], answers: Sequence[mpq]) -> None:
    for position, (query, answer) in enumerate(zip(batch, answers, strict=True)):
        if isinstance(query, Eval):
            if ZERO <= answer <= ONE:
                continue
            rule = "a value lies between 0 and 1"
        else:
            left = query.left
            if left < answer <= ONE or (answer == left and (left == ONE or not query.value)):
                continue
            rule = f"the mark must lie after {float(left):.6g}, and not past 1"
        problem = f"gave the impossible answer {str(answer)[:40]}: {rule}"
        raise AnswerError(query.agent, problem, position)
