"""What travels between the mediator and the agents, and the queues where it waits."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

from gmpy2 import mpq
from simpy import Environment, Event, Timeout

from ..protocols.core.epochs import Change
from ..protocols.core.pieces import Piece
from ..protocols.core.precision import Precision, size
from ..protocols.core.queries import Cut, Eval, Query

# The clock counts whole nanoseconds, so that ties are exact and long runs do not drift.
TICKS_PER_SECOND = 10**9
HEADER_BITS = 32  # 3 for the kind, and 29 for the query id


class Notice(NamedTuple):
    """News from an agent, or from the mediator that it is dropped. It is a header alone."""

    change: Change


class Noted(NamedTuple):
    """The mediator has an agent's notice, and takes none of its answers up to this round."""

    round: int


class Request(NamedTuple):
    """From the mediator: a query, or at the end the agent's piece, which may be empty.

    Notices have ids of their own, from −1 down for each agent.
    """

    agent: int
    query: int
    round: int
    attempt: int
    body: Query | Piece | Notice | Noted | None


class Reply(NamedTuple):
    """From an agent: the answer to a query, `None` to acknowledge its piece, or a notice."""

    agent: int
    query: int
    round: int
    attempt: int
    body: mpq | Notice | None


class Mark(Reply):
    """The answer to a `Cut`. It is a point, which may take other bits than a value."""

    __slots__ = ()


# `packed(Reply, fields)` is `Reply(*fields)` in half the time, for the two on every query's path.
packed: Any = tuple.__new__


def message_bits(message: Request | Reply, precision: Precision) -> int:
    body = message.body
    if isinstance(body, Cut | Eval | Piece):
        last = body.value if isinstance(body, Cut) else body.right
        first = size(body.left, precision, is_point=True)
        return HEADER_BITS + first + size(last, precision, is_point=not isinstance(body, Cut))
    if body is None or isinstance(body, Notice | Noted):
        return HEADER_BITS
    return HEADER_BITS + size(body, precision, is_point=isinstance(message, Mark))


class Post(Protocol):
    """The network as its two ends know it: how to send, and how long to keep trying."""

    inbox: "Queue"

    @property
    def to_agent(self) -> Sequence[Callable[[Request], None]]: ...

    def aside(self, message: Request | Reply) -> None:
        """Send a message that is no part of a round."""

    def patience(self, agents: Iterable[int], waited: float) -> int:
        """How many ticks to wait for an answer from each of these, having waited so many."""

    def retries(self, agent: int) -> int: ...

    def excuses(self, agent: int, sent: float) -> bool:
        """Whether an attempt at that time met a fault that will end, and so does not count."""


class Courier:
    """Delivers to queues on the clock. All that arrives at one time shares one SimPy event."""

    def __init__(self, env: Environment) -> None:
        self.env, self.is_closed = env, False
        self.under_way: dict[Any, dict[Queue, list[Any]]] = {}

    def schedule(self, time: float) -> dict["Queue", list[Any]]:
        Timeout(self.env, time - self.env.now).callbacks.append(self._arrive)
        return self.under_way.setdefault(time, {})

    def _arrive(self, arrival: Event) -> None:
        due = self.under_way.pop(now := self.env.now)
        readers = [reader for queue, items in due.items() if (reader := queue.receive(items))]
        if self.env.peek() > now:
            self._wake(readers, arrival)
        elif readers:  # Whatever else happens at this time comes first.
            Event(self.env).succeed().callbacks.append(partial(self._wake, readers))

    def _wake(self, readers: list[Callable[[Event], None]], event: Event) -> None:
        for resume in readers:
            if not self.is_closed:
                resume(event)


class Queue:
    """An unbounded queue with one reader, who takes everything that waits.

    A SimPy `Store` spends two events on each item, and shifts its whole list to hand one out.
    """

    def __init__(self, courier: Courier) -> None:
        self._courier, self._under_way = courier, courier.under_way
        self._waiting: list[Any] = []
        self._reader = Event(courier.env)  # its callback resumes the process that waits

    def put_at(self, time: float, item: object) -> None:
        """Deliver an item at this time."""
        due = self._under_way.get(time) or self._courier.schedule(time)
        if self in due:
            due[self].append(item)
        else:
            due[self] = [item]

    def filled(self) -> Event:
        """An event that happens once something waits."""
        return Event(self._courier.env).succeed() if self._waiting else self._reader

    def close(self) -> None:
        """From now on no reader of any queue wakes, not even at this very time."""
        self._courier.is_closed = True

    def take(self) -> list[Any]:
        taken, self._waiting = self._waiting, []
        return taken

    def receive(self, items: list[Any]) -> Callable[[Event], None] | None:
        """Gives what resumes the reader, if that waits."""
        self._waiting += items
        resumers = self._reader.callbacks
        return resumers.pop() if resumers else None
