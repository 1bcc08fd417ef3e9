"""Repeats the mediator's side of a run from the transcript (all messages), with no valuations.

The protocol is run again, and is given the recorded answers. Each recorded request must be the one
that the protocol now asks for. If so, the mediator needed nothing but the messages.

A *request* is a query or a final piece, and a *round* is one batch of requests with the replies.
An agent that leaves, joins or changes its valuation sends a *notice*, and the mediator confirms it
with `noted`. The mediator sends `drop` when it gives up on a silent agent. These messages are
*asides*, outside the rounds. After such a change the agent's answers in that round are *void* (they
do not count), and the protocol runs again in a new *epoch*. A change takes effect just when `noted`
or `drop` is sent, so the order of the messages is enough to follow the epochs, without a clock.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...agents.messages import FIRST_QUERY_ID, HEADER_BITS
from ...protocols.core.declarations import declarations_of
from ...protocols.core.epochs import Epochs
from ...protocols.core.errors import RunError
from ...protocols.core.faults import blaming
from ...protocols.core.pieces import Piece, Share, pieces_of
from ...protocols.core.precision import Precision, bits_to_send
from ...protocols.core.protocol import Protocol
from ...protocols.core.queries import Assign, Cut, Event, Query
from ...scenarios.agent import MEDIATOR
from ..record.columns import ASIDES, FROM_AGENTS, NUMBERS, stored_number
from ..record.spool import Rows

# The columns of the transcript that give the first fields of a `Message`, in their order.
_HEAD_COLUMNS = ("message", "agent", "query", "round", "kind", "bits", "sender", "receiver")

# A message's left, right, value and answer, as exact fractions in text. It has at most two of them.
Texts = tuple[str | None, ...]


class Message(NamedTuple):
    """One row of the transcript, without its times. Most fields are named after a column.

    Attributes:
        number: The message's place in the transcript, from 0.
        agent: The name of the agent who sends or receives it.
        texts: Its left, right, value and answer as exact fractions, or `None` where it has none.
        floats: The same four numbers, as the floats that the transcript also holds.
    """

    number: int
    agent: str
    query: int
    round: int
    kind: str
    bits: int
    sender: str
    receiver: str
    texts: Texts
    floats: tuple[float | None, ...]

    @property
    def answer_text(self) -> str | None:
        """The exact answer as text, or `None` if the message is not an answer."""
        return self.texts[NUMBERS.index("answer")]

    def fault(self, problem: str) -> RunError:
        """Make an error that names this message, and ends with the words of the `problem`."""
        direction = "from" if self.kind in FROM_AGENTS else "to"
        about = f"{self.kind} {direction} {self.agent!r}, query {self.query}"
        return RunError(f"message {self.number} ({about}) {problem}")


class Exchange(NamedTuple):
    """A query with the first answer to it.

    Attributes:
        query: The query, as the protocol asks it.
        answer: The recorded answer.
        message: The message that carried the answer.
    """

    query: Query
    answer: mpq
    message: Message


class StepRow(NamedTuple):
    """One interval that a step (a change of pieces) gave to an agent, as the events record it.

    Attributes:
        agent: The agent's name.
        left: The left end as an exact fraction, or `None` for an empty piece.
        right: The right end, in the same way.
    """

    agent: str
    left: str | None
    right: str | None


class _ExpectedRequest(NamedTuple):
    """A request that the protocol makes in this round, with the fields of its `Message`."""

    agent: str
    kind: str
    texts: Texts


class MediatorFromTranscript:
    """A mediator that sends nothing. It reads a transcript, and checks it against the protocol.

    Attributes:
        checked: The number of messages read so far.
        steps: What the protocol's steps have handed out so far.
        allocation: The final pieces, once the transcript has ended with every agent's
            acknowledgement of its piece. Otherwise it is `None`.
        uses_float_solver: Whether the protocol, or one inside it, has a solver in floats.
    """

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
        self.steps: list[StepRow] = []
        self.allocation: list[Share] | None = None
        self.uses_float_solver = declarations_of(protocol).uses_float_solver
        self._protocol = protocol
        self._precision = protocol.common_knowledge.precision
        self._names = names
        self._index_by_name = {name: agent for agent, name in enumerate(names)}
        if present is None:
            present = [True] * len(names)
        self._epochs = Epochs(
            protocol, names, present, seed, self._keep_step, budget, resumes=resumes
        )
        self._is_cut = bytearray()  # for each query id so far; one byte each, as there are millions
        self._notices: dict[tuple[str, int], str] = {}  # each one's kind, by its agent and its id
        self._noted: set[tuple[str, int]] = set()

        # The present round. A request's *place* in it is its query id minus `_first_id`.
        self._round = 0
        self._first_id = FIRST_QUERY_ID
        self._batch: Sequence[Query] | None = None  # `None` if the round announces the pieces
        self._expected: list[_ExpectedRequest] = []
        self._answers: dict[int, mpq | None] = {}  # by place; `None` if void, or for a piece
        self._void_agents: set[str] = set()  # whose answers in this round do not count

    def follow(self, transcript: Rows) -> Iterator[Exchange]:
        """Check each message in turn, and yield each answer that the mediator took.

        Raise `RunError` at the first message that the protocol does not explain.
        """
        for message in messages_of(transcript):
            if message.number != self.checked:
                raise RunError(f"message {self.checked} is missing from the transcript")
            self.checked += 1
            is_known_query = FIRST_QUERY_ID <= message.query < len(self._is_cut)
            is_mark = is_known_query and self._is_cut[message.query] == 1
            answer = _checked_answer(message, self._precision, is_mark=is_mark)

            if message.query < FIRST_QUERY_ID:
                self._follow_aside(message)
                continue
            if message.round < self._round:  # late, so the mediator ignored it
                continue
            if message.round > self._round:
                self._begin_round(message)

            place = message.query - self._first_id
            if not 0 <= place < len(self._expected) or message.agent != self._expected[place].agent:
                raise message.fault("is no part of this round of the protocol")
            _check_direction(message)
            if message.kind not in FROM_AGENTS:
                _check_request(message, self._expected[place])
                continue
            is_first_reply = self._take_reply(message, place, answer)
            if is_first_reply and self._batch:
                yield Exchange(self._batch[place], answer, message)

        if self._has_settled and self._expected and self._has_all_answers:
            self.allocation = self._epochs.pieces

    @property
    def _has_all_answers(self) -> bool:
        return len(self._answers) == len(self._expected)

    @property
    def _has_settled(self) -> bool:
        """Whether the protocol has no more to ask, and no change has come since."""
        return self._batch is None and not self._epochs.is_outdated

    def _take_reply(self, message: Message, place: int, answer: mpq | None) -> bool:
        """Check a reply of this round and keep it. Tell whether it is neither void nor a repeat."""
        # A query needs a number in reply, and a final piece needs a reply without one.
        has_a_number = answer is not None
        needs_a_number = self._batch is not None
        if has_a_number != needs_a_number:
            raise message.fault(f"is no reply to a {self._expected[place].kind}")
        if message.agent in self._void_agents:
            return False
        if place not in self._answers:
            self._answers[place] = answer
            return True
        if self._answers[place] != answer:
            raise message.fault("differs from the earlier answer to the same query")
        return False

    def _follow_aside(self, message: Message) -> None:
        """Remember an agent's notice, or act on the mediator's `noted` or `drop`."""
        _check_direction(message)
        if message.agent not in self._index_by_name or message.kind not in ASIDES:
            raise message.fault("is no part of the protocol")
        notice = (message.agent, message.query)
        if message.kind in FROM_AGENTS:
            self._notices.setdefault(notice, message.kind)
        elif message.kind == "drop":
            self._act_on("drop", message.agent)
        elif notice not in self._notices:
            raise message.fault("answers no notice")
        elif notice not in self._noted:  # only the first `noted` has an effect
            self._noted.add(notice)
            self._act_on(self._notices[notice], message.agent)

    def _act_on(self, change: Any, name: str) -> None:
        """Tell the epochs of a change, and make that agent's answers in this round void."""
        self._epochs.note(change, self._index_by_name[name])
        self._void_agents.add(name)
        for place, request in enumerate(self._expected):
            if request.agent == name:
                self._answers[place] = None
        if not any(self._epochs.is_present) and self._has_all_answers:
            self._end_round()  # with nobody left, no later message shows that the round has ended

    def _end_round(self) -> None:
        """Give the protocol this round's answers, and take its next batch."""
        answers = [self._answers[place] for place in range(len(self._expected))]
        with blaming(self._protocol):
            self._batch = self._epochs.advance(answers if self._batch else None)
        referee = self._epochs.referee
        if referee is not None and referee.uses_float_solver:
            self.uses_float_solver = True
        self._first_id += len(answers)
        self._expected = []
        self._answers = {}
        self._void_agents = set()

    def _begin_round(self, first_message: Message) -> None:
        """End the present round, and work out which requests to expect in the next."""
        is_run_over = self._round > 0 and self._has_settled
        if is_run_over or not self._has_all_answers:
            raise first_message.fault("starts a round that the protocol does not reach")
        self._end_round()
        self._round += 1
        if self._batch:
            for query in self._batch:
                self._expected.append(_expected_query(self._names[query.agent], query))
        else:
            for agent, piece in self._epochs.announcement():
                left, right = _ends_as_text(piece)
                self._expected.append(
                    _ExpectedRequest(self._names[agent], "piece", (left, right, None, None))
                )
        self._is_cut.extend([request.kind == "cut" for request in self._expected])

    def _keep_step(self, event: Event) -> None:
        """Add the rows of one of the protocol's events to `steps`, if the event is a step."""
        if not isinstance(event, Assign):
            return
        for agent, share in event.pieces.items():
            name = self._names[agent]
            intervals = pieces_of(share)
            if not intervals:
                self.steps.append(StepRow(name, None, None))
            for interval in intervals:
                self.steps.append(StepRow(name, str(interval.left), str(interval.right)))


def messages_of(transcript: Rows) -> Iterator[Message]:
    """Yield the messages of a transcript in order, with only one batch in memory at a time."""
    for batch in transcript.batches():
        head_columns = [batch[name].to_pylist() for name in _HEAD_COLUMNS]
        text_columns = [batch[f"{name}_exact"].to_pylist() for name in NUMBERS]
        float_columns = [batch[name].to_pylist() for name in NUMBERS]
        texts = zip(*text_columns, strict=True)
        floats = zip(*float_columns, strict=True)
        yield from map(Message, *head_columns, texts, floats)


def _checked_answer(message: Message, precision: Precision, *, is_mark: bool) -> mpq | None:
    """Check that a message's floats and size fit its exact numbers. Return its answer, if any.

    `is_mark` says that the query was a `Cut`, so that the answer is a point and not a value.
    """
    numbers: list[mpq | None] = []
    floats: list[float | None] = []
    try:
        for text in message.texts:
            if text is None:
                numbers.append(None)
                floats.append(None)
            else:
                number = stored_number(text)
                numbers.append(number)
                floats.append(float(number))
    except (ValueError, TypeError, ArithmeticError):
        raise message.fault("holds something that is no exact number") from None
    if tuple(floats) != message.floats:
        raise message.fault("has floats that are not its exact numbers")

    left, right, value, answer = numbers
    bits = HEADER_BITS
    for number, is_point in (left, True), (right, True), (value, False), (answer, is_mark):
        if number is not None:
            bits += bits_to_send(number, precision, is_point=is_point)
    if message.bits != bits:
        raise message.fault("has a size in bits that is not that of its numbers")
    return answer


def _check_direction(message: Message) -> None:
    """Check that the sender and the receiver are those that the message's kind calls for."""
    if message.kind in FROM_AGENTS:
        is_right = message.sender == message.agent and message.receiver == MEDIATOR
    else:
        is_right = message.sender == MEDIATOR and message.receiver == message.agent
    if not is_right:
        raise message.fault("has the wrong sender or receiver")


def _check_request(message: Message, expected: _ExpectedRequest) -> None:
    if message.kind != expected.kind or message.texts != expected.texts:
        numbers = ", ".join(text for text in expected.texts if text is not None)
        raise message.fault(f"is not what the protocol sends here: {expected.kind}({numbers})")


def _expected_query(name: str, query: Query) -> _ExpectedRequest:
    if isinstance(query, Cut):
        return _ExpectedRequest(name, "cut", (str(query.left), None, str(query.value), None))
    return _ExpectedRequest(name, "eval", (str(query.left), str(query.right), None, None))


def _ends_as_text(piece: Piece | None) -> tuple[str | None, str | None]:
    if piece is None:
        return None, None
    return str(piece.left), str(piece.right)
