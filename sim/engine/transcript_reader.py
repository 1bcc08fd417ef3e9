"""The mediator, fed from a transcript alone. No valuation is in its reach."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...agents.messages import HEADER_BITS
from ...protocols.core.declarations import declarations_of
from ...protocols.core.epochs import Epochs
from ...protocols.core.errors import RunError
from ...protocols.core.faults import blaming
from ...protocols.core.pieces import Share, pieces_of
from ...protocols.core.precision import Precision, size
from ...protocols.core.protocol import Protocol
from ...protocols.core.queries import Assign, Cut, Event, Query
from ...scenarios.agent import MEDIATOR
from ..record.columns import ASIDES, FROM_AGENTS, NUMBERS, stored_number
from ..record.spool import Rows

_HEAD = ("message", "agent", "query", "round", "kind", "bits", "sender", "receiver")


class Message(NamedTuple):
    number: int
    agent: str
    query: int
    round: int
    kind: str
    bits: int
    sender: str
    receiver: str
    texts: tuple[str | None, ...]  # the exact NUMBERS
    floats: tuple[float | None, ...]

    def fault(self, problem: str) -> RunError:
        way = "from" if self.kind in FROM_AGENTS else "to"
        about = f"{self.kind} {way} {self.agent!r}, query {self.query}"
        return RunError(f"message {self.number} ({about}) {problem}")


class Exchange(NamedTuple):
    """A query with the first answer to it."""

    query: Query
    answer: mpq
    message: Message


class MediatorFromTranscript:
    """The mediator acts on a notice as it sends `noted`, and on silence as it sends `drop`. So the
    order of the messages is all that it takes to follow the epochs."""

    def __init__(
        self,
        protocol: Protocol,
        names: Sequence[str],
        seed: int,
        budget: int,
        present: Sequence[bool] | None = None,
        *,
        resumes: bool = False,
    ) -> None:
        self.checked = 0
        self.uses_float_solver = declarations_of(protocol).uses_float_solver  # or an inner one does
        self._protocol = protocol
        self.steps: list[tuple[str, str | None, str | None]] = []
        self.allocation: list[Share] | None = None  # once every agent has acknowledged its own
        self._names, self._index = names, {name: agent for agent, name in enumerate(names)}
        present = present or [True] * len(names)
        self._epochs = Epochs(protocol, names, present, seed, self._note, budget, resumes=resumes)
        self._precision = protocol.common_knowledge.precision
        self._is_cut = bytearray()  # for each query so far
        self._round = self._first = 0
        self._due: list[tuple[str, str, tuple[str | None, ...]]] = []  # agent, kind and numbers
        self._batch: Sequence[Query] | None = None
        self._answers: dict[int, mpq | None] = {}
        self._void: set[str] = set()  # whose answers in this round do not count
        self._notices: dict[tuple[str, int], Any] = {}  # each one's kind, until it is noted

    def follow(self, transcript: Rows) -> Iterator[Exchange]:
        for message in messages_of(transcript):
            if message.number != self.checked:
                raise RunError(f"message {self.checked} is missing from the transcript")
            self.checked += 1
            is_mark = (
                message.query >= 0 and self._is_cut[message.query : message.query + 1] == b"\1"
            )
            answer = _numbers(message, self._precision, is_mark=is_mark)[-1]
            if message.query < 0:
                _check_way(message)
                self._follow_aside(message)
                continue
            if message.round > self._round:
                self._next_round(message)
            elif message.round < self._round:  # late, so the mediator ignored it
                continue
            index = message.query - self._first
            if not 0 <= index < len(self._due) or message.agent != self._due[index][0]:
                raise message.fault("is no part of this round of the protocol")
            _check_way(message)
            _, kind, texts = self._due[index]
            if message.kind not in FROM_AGENTS:
                if (message.kind, message.texts) != (kind, texts):
                    due = ", ".join(filter(None, texts))
                    raise message.fault(f"is not what the protocol sends here: {kind}({due})")
            elif (answer is None) != (self._batch is None):
                raise message.fault(f"is no reply to a {kind}")
            elif message.agent in self._void:
                continue
            elif index not in self._answers:
                self._answers[index] = answer
                if self._batch:
                    yield Exchange(self._batch[index], answer, message)
            elif self._answers[index] != answer:
                raise message.fault("differs from the earlier answer to the same query")
        is_settled = self._batch is None and not self._epochs.is_outdated
        if is_settled and self._due and len(self._answers) == len(self._due):
            self.allocation = self._epochs.pieces

    def _follow_aside(self, message: Message) -> None:
        key = message.agent, message.query
        if message.agent not in self._index or message.kind not in ASIDES:
            raise message.fault("is no part of the protocol")
        if message.kind in FROM_AGENTS:
            self._notices.setdefault(key, message.kind)
            return
        if message.kind == "noted" and key not in self._notices:
            raise message.fault("answers no notice")
        change: Any = "drop" if message.kind == "drop" else self._notices[key]
        if change is not None:
            if message.kind == "noted":
                self._notices[key] = None
            self._epochs.note(change, self._index[message.agent])
            self._void.add(message.agent)
            self._answers |= {k: None for k, own in enumerate(self._due) if own[0] == message.agent}
            if not any(self._epochs.is_present) and len(self._answers) == len(self._due):
                self._advance()  # with nobody left, no message shows that an epoch has ended

    def _advance(self) -> None:
        answers = [self._answers[index] for index in range(len(self._due))]
        with blaming(self._protocol):
            self._batch = self._epochs.advance(answers if self._batch else None)
        if self._epochs.referee and self._epochs.referee.uses_float_solver:
            self.uses_float_solver = True
        self._first += len(answers)
        self._answers, self._void, self._due = {}, set(), []

    def _next_round(self, message: Message) -> None:
        is_over = self._round and self._batch is None and not self._epochs.is_outdated
        if len(self._answers) < len(self._due) or is_over:
            raise message.fault("starts a round that the protocol does not reach")
        self._advance()
        self._round += 1
        if self._batch:
            self._due = [(self._names[query.agent], *_as_sent(query)) for query in self._batch]
        else:
            told = self._epochs.announcement()
            self._due = [
                (self._names[a], "piece", (*_ends(piece), None, None)) for a, piece in told
            ]
        self._is_cut.extend(kind == "cut" for _, kind, _ in self._due)

    def _note(self, event: Event) -> None:
        if isinstance(event, Assign):
            for agent, share in event.pieces.items():
                self.steps += [(self._names[agent], *_ends(p)) for p in pieces_of(share) or [None]]


def _check_way(message: Message) -> None:
    ends = (message.agent, MEDIATOR) if message.kind in FROM_AGENTS else (MEDIATOR, message.agent)
    if (message.sender, message.receiver) != ends:
        raise message.fault("has the wrong sender or receiver")


def _ends(piece: Any) -> tuple[str | None, str | None]:
    return (str(piece.left), str(piece.right)) if piece else (None, None)


def _as_sent(query: Query) -> tuple[str, tuple[str | None, ...]]:
    if isinstance(query, Cut):
        return "cut", (str(query.left), None, str(query.value), None)
    return "eval", (*_ends(query), None, None)


def messages_of(transcript: Rows) -> Iterator[Message]:
    for batch in transcript.batches():
        head = [batch[key].to_pylist() for key in _HEAD]
        texts = zip(*(batch[f"{name}_exact"].to_pylist() for name in NUMBERS), strict=True)
        floats = zip(*(batch[name].to_pylist() for name in NUMBERS), strict=True)
        yield from map(Message, *head, texts, floats)


def _numbers(message: Message, precision: Precision, *, is_mark: bool) -> list[mpq | None]:
    try:
        numbers = [None if text is None else stored_number(text) for text in message.texts]
        floats = tuple(None if number is None else float(number) for number in numbers)
    except (ValueError, TypeError, ArithmeticError):
        raise message.fault("holds something that is no exact number") from None
    if floats != message.floats:
        raise message.fault("has floats that are not its exact numbers")
    pairs = zip(numbers, (True, True, False, is_mark), strict=True)
    payload = sum(size(n, precision, is_point=is_point) for n, is_point in pairs if n is not None)
    if message.bits != HEADER_BITS + payload:
        raise message.fault("has a size in bits that is not that of its numbers")
    return numbers
