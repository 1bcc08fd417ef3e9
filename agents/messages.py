"""The messages that travel between the mediator and the agents.

The mediator sends a `Request`, and an agent sends a `Reply`. Most messages belong to a *round*,
which is one batch of requests with their replies: queries and answers, or final pieces and
acknowledgements. Their query ids count up from 0. Every other message is an *aside*, and has an id
below 0. `notices.py` explains the asides.
"""

from typing import Any, NamedTuple

from gmpy2 import mpq

from ..protocols.core.epochs import Change
from ..protocols.core.pieces import Piece
from ..protocols.core.precision import Precision, bits_to_send
from ..protocols.core.queries import Cut, Eval, Query

# A *tick* of the clock is one nanosecond. Times are whole ticks, so that ties are exact and long
# runs do not drift.
TICKS_PER_SECOND = 10**9
HEADER_BITS = 32  # 3 for the kind, and 29 for the query id
# Code that runs for every message compares with this id, which saves the call of `is_aside`.
FIRST_QUERY_ID = 0


def is_aside(query_id: int) -> bool:
    """Tell whether the message with this id is outside the rounds, like a notice."""
    return query_id < FIRST_QUERY_ID


class Notice(NamedTuple):
    """The news that an agent's part in the run has changed. Its size is that of a header alone.

    Attributes:
        change: From an agent, "leave", "join" or "change" (of its valuation). From the mediator,
            "drop": it has given up on this agent.
    """

    change: Change


class Noted(NamedTuple):
    """The mediator's confirmation that it has an agent's notice.

    Attributes:
        round: The round in which the notice arrived. The mediator takes no more of this agent's
            answers for that round, or for an earlier one.
    """

    round: int


class Request(NamedTuple):
    """A message from the mediator to an agent.

    Attributes:
        agent: The index of the agent who receives it.
        query: The query id. A `Noted` has the id of the notice that it confirms.
        round: The round in which it is sent, from 1.
        attempt: How often it has been sent before. A `Noted` repeats the attempt of its notice.
        body: A query; or, at the end, one of the intervals that the agent gets, with `None` if it
            gets nothing; or, in an aside, a `Notice` or a `Noted`.
    """

    agent: int
    query: int
    round: int
    attempt: int
    body: Query | Piece | Notice | Noted | None


class Reply(NamedTuple):
    """A message from an agent to the mediator.

    Attributes:
        agent: The index of the agent who sends it.
        query: The id of the request that it answers. Notices have ids of their own, from −1
            down for each agent.
        round: The round of that request. For a notice, the round in which it is sent.
        attempt: The attempt of that request. For a notice, how often it has been sent before.
        body: The answer to a query, or `None` to acknowledge a piece, or a `Notice`.
    """

    agent: int
    query: int
    round: int
    attempt: int
    body: mpq | Notice | None


class Mark(Reply):
    """The reply to a `Cut`. It holds a point, whose size in bits may differ from a value's."""

    __slots__ = ()


# `packed(Reply, fields)` makes `Reply(*fields)` in half the time. It is for the request and the
# reply that every query needs.
packed: Any = tuple.__new__


def message_bits(message: Request | Reply, precision: Precision) -> int:
    """Return the size of a message in bits: its header, and the numbers that it carries."""
    body = message.body
    if isinstance(body, Cut):
        left_bits = bits_to_send(body.left, precision, is_point=True)
        return HEADER_BITS + left_bits + bits_to_send(body.value, precision, is_point=False)
    if isinstance(body, Eval | Piece):
        left_bits = bits_to_send(body.left, precision, is_point=True)
        return HEADER_BITS + left_bits + bits_to_send(body.right, precision, is_point=True)
    if body is None or isinstance(body, Notice | Noted):
        return HEADER_BITS
    return HEADER_BITS + bits_to_send(body, precision, is_point=isinstance(message, Mark))
