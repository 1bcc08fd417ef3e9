"""Packs a batch of messages into the columns of the transcript.

A long run has millions of messages, and a Python loop over them would cost more than simulating
them did. So this module works on whole columns, with NumPy and `map`.
"""

from collections.abc import Sequence
from itertools import chain, repeat
from operator import add, attrgetter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from gmpy2 import bit_length, mpq, mpz
from numpy.typing import NDArray

from ...agents.messages import HEADER_BITS, TICKS_PER_SECOND, Mark, Noted, Notice, Reply
from ...protocols.core.pieces import Piece
from ...protocols.core.precision import Precision
from ...protocols.core.queries import Cut, Eval
from ...scenarios.agent import MEDIATOR
from .columns import ACK, ANSWER, CUT, EVAL, KINDS, NOTED, NUMBERS, PIECE, TRANSCRIPT

Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

# The recorder's list has these four entries for each message, one message after another.
LOGGED = ("message", "sent", "received", "duplicate")

_SOME_NOTICE = -1  # stands for "leave", "join", "change" or "drop", until the notice is read
_KIND_OF_BODY = {
    Eval: EVAL,
    Cut: CUT,
    Piece: PIECE,
    mpq: ANSWER,
    type(None): ACK,
    Notice: _SOME_NOTICE,
    Noted: NOTED,
}
_KINDS_THAT_CARRY = {
    "left": (EVAL, CUT, PIECE),
    "right": (EVAL, PIECE),
    "value": (CUT,),
    "answer": (ANSWER,),
}


class Period(NamedTuple):
    """Consecutive rounds within one phase (part of the protocol) and one epoch (run of it)."""

    first_round: int
    phase: str
    epoch: int


class _NumberColumns(NamedTuple):
    floats: pa.Array
    exact: pa.Array
    bits: Integers


def pack_messages(
    log: Sequence[Any],
    first_number: int,
    names: Sequence[str],
    periods: Sequence[Period],
    precision: Precision,
) -> pa.RecordBatch:
    """Turn the recorder's list into rows of the transcript, which are numbered from `first_number`.

    `log` has the `LOGGED` entries of each message. `periods` are all the periods of the run so far.
    """
    logged = _by_field(log, LOGGED)
    messages = logged["message"]
    fields = _by_field(list(chain.from_iterable(messages)), Reply._fields)  # as in a `Request`
    agents = np.fromiter(fields["agent"], np.int64)
    rounds = np.fromiter(fields["round"], np.int64)
    bodies = np.fromiter(fields["body"], object)

    classes = np.fromiter(map(id, map(type, messages)), np.uint64)
    is_mark = classes == id(Mark)
    is_reply = is_mark | (classes == id(Reply))
    kinds = _kinds_of(bodies)
    # From an agent, a message with no body acknowledges a piece. To an agent, it is an empty piece.
    is_an_empty_piece = (kinds == ACK) & ~is_reply

    parties = pa.array([*names, MEDIATOR], pa.string())
    mediator = len(names)
    first_rounds, phases, epochs = zip(*periods, strict=True)
    period = np.searchsorted(first_rounds, rounds, "right") - 1
    received = np.array(logged["received"], float) / TICKS_PER_SECOND  # NaN if it was lost
    columns = {
        "message": np.arange(first_number, first_number + len(messages)),
        "sent": np.array(logged["sent"], float) / TICKS_PER_SECOND,
        "received": pa.array(received, from_pandas=True),
        "sender": parties.take(np.where(is_reply, agents, mediator)),
        "receiver": parties.take(np.where(is_reply, mediator, agents)),
        "agent": parties.take(agents),
        "query": np.fromiter(fields["query"], np.int64),
        "round": rounds,
        "phase": pa.array(phases, pa.string()).take(period),
        "epoch": np.array(epochs)[period],
        "kind": pa.array(KINDS).take(np.where(is_an_empty_piece, PIECE, kinds)),
        "attempt": np.fromiter(fields["attempt"], np.int64),
        "duplicate": np.fromiter(logged["duplicate"], bool),
        "bits": np.full(len(messages), HEADER_BITS),
    }
    for name in NUMBERS:
        packed = _pack_number(name, bodies, kinds, is_mark, precision)
        columns[name] = packed.floats
        columns[f"{name}_exact"] = packed.exact
        columns["bits"] += packed.bits
    return pa.RecordBatch.from_pydict(columns, TRANSCRIPT)


def _by_field(entries: Sequence[Any], fields: Sequence[str]) -> dict[str, Sequence[Any]]:
    """Split a flat list such as [a1, b1, a2, b2] into one list for each field, here a and b."""
    return {field: entries[offset :: len(fields)] for offset, field in enumerate(fields)}


def _kinds_of(bodies: NDArray[Any]) -> Integers:
    kinds = np.fromiter(map(_KIND_OF_BODY.__getitem__, map(type, bodies)), np.int64)
    for row in np.flatnonzero(kinds == _SOME_NOTICE).tolist():
        kinds[row] = KINDS.index(bodies[row].change)
    return kinds


def _pack_number(
    name: str, bodies: NDArray[Any], kinds: Integers, is_mark: Booleans, precision: Precision
) -> _NumberColumns:
    """Make the columns for one of the `NUMBERS`. They are empty where a message lacks it."""
    rows = np.flatnonzero(np.isin(kinds, _KINDS_THAT_CARRY[name]))
    numbers = bodies[rows].tolist()
    if name != "answer":  # an answer is the whole body of its message
        numbers = list(map(attrgetter(name), numbers))

    # Many queries share one number object, and converting is slow, so convert each object once.
    addresses = np.fromiter(map(id, numbers), np.uint64, len(numbers))
    _, first_uses, which = np.unique(addresses, return_index=True, return_inverse=True)
    distinct = [numbers[index] for index in first_uses.tolist()]
    no_number = len(distinct)  # the index of the empty cell that follows the distinct numbers
    index_for_row = np.full(len(bodies), no_number)
    index_for_row[rows] = which

    # Rounded points and values have a fixed size in bits. For exact ones `fixed_bits` is 0, and the
    # size depends on the digits of the fraction.
    is_point = is_mark[rows] | (name in ("left", "right"))
    fixed_bits = np.where(is_point, precision.point_bits, precision.value_bits)
    bits = np.zeros(len(bodies), np.int64)
    bits[rows] = fixed_bits
    if not fixed_bits.all():
        coded_bits = np.append(_bits_of_each(distinct), 0)[index_for_row]
        bits = np.where(bits > 0, bits, coded_bits)
    return _NumberColumns(
        floats=pa.array([*map(float, distinct), None], pa.float64()).take(index_for_row),
        exact=pa.array([*map(str, distinct), None], pa.string()).take(index_for_row),
        bits=bits,
    )


def _bits_of_each(numbers: Sequence[mpq]) -> Integers:
    """Count the bits of each p/q as `numbers.bits` does: those of the codes of p + 1 and of q."""
    numerators_plus_one = map(add, map(attrgetter("numerator"), numbers), repeat(mpz(1)))
    denominators = map(attrgetter("denominator"), numbers)
    bits = np.zeros(len(numbers), np.int64)
    for integers in (numerators_plus_one, denominators):
        lengths = np.fromiter(map(bit_length, integers), np.int64, len(numbers))
        _, lengths_of_lengths = np.frexp(lengths)
        bits += lengths + 2 * lengths_of_lengths - 2  # the size of Elias's delta code
    return bits
