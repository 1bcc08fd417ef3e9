"""The columns of the transcript and of the events, and how rows are packed into them."""

import re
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
from ...protocols.core.queries import NEW_EPOCH, Cut, Eval
from ...scenarios.agent import MEDIATOR

KINDS = ("eval", "cut", "piece", "answer", "ack", "leave", "join", "change", "noted", "drop")
EVAL, CUT, PIECE, ANSWER, ACK, _NOTICE, _, _, NOTED, DROP = range(len(KINDS))
ASIDES = KINDS[_NOTICE:]  # which are no part of a round
FROM_AGENTS = ("answer", "ack", "leave", "join", "change")
NUMBERS = ("left", "right", "value", "answer")


def _schema(**types: Any) -> pa.Schema:
    return pa.schema(list(types.items()))


_INT, _FLOAT, _TEXT = pa.int64(), pa.float64(), pa.string()
TRANSCRIPT = _schema(
    message=_INT,
    sent=_FLOAT,
    received=_FLOAT,
    sender=_TEXT,
    receiver=_TEXT,
    agent=_TEXT,
    query=_INT,
    round=_INT,
    phase=_TEXT,
    kind=_TEXT,
    attempt=_INT,
    duplicate=pa.bool_(),
    **dict.fromkeys(NUMBERS, _FLOAT),
    **{f"{name}_exact": _TEXT for name in NUMBERS},
    bits=_INT,
    epoch=_INT,
)
EVENTS = _schema(
    step=_INT,
    time=_FLOAT,
    round=_INT,
    phase=_TEXT,
    kind=_TEXT,
    agent=_TEXT,
    left=_FLOAT,
    right=_FLOAT,
    left_exact=_TEXT,
    right_exact=_TEXT,
    why=_TEXT,
    epoch=_INT,
    detail=_TEXT,
)
PHASE_EVENT, OVERRULE_EVENT = "phase", "overrule"
SCRIPTED, DROPPED, OUTAGE, RESTORED = "script entry", "agent dropped", "link down", "link up"
INCIDENTS = (SCRIPTED, DROPPED, OUTAGE, RESTORED, NEW_EPOCH)
NOT_STEPS = (PHASE_EVENT, OVERRULE_EVENT, *INCIDENTS)
_ADDED = {"epoch": 1, "detail": None}  # the columns that format 1 lacks, with what they would hold

_NEVER_EMPTY = {"message", "sent", "sender", "receiver", "query", "round", "phase", "kind"}
_NEVER_EMPTY |= {"attempt", "duplicate", "bits", "step", "time", "why", "epoch"}
_FRACTION = re.compile(r"-?\d+(/0*[1-9]\d*)?", re.ASCII)
_KIND_OF_BODY = {Eval: EVAL, Cut: CUT, Piece: PIECE, mpq: ANSWER, type(None): ACK}
_KIND_OF_BODY |= {Notice: _NOTICE, Noted: NOTED}
_CARRIED_BY = {"left": (EVAL, CUT, PIECE), "right": (EVAL, PIECE), "value": (CUT,)}


def is_first_sending(attempt: Any, duplicate: Any) -> Any:
    """Tell whether a message was neither sent again after a timeout, nor copied by the network.

    It takes the two cells of one row of the transcript, or the two whole columns.
    """
    return np.logical_and(attempt == 0, np.logical_not(duplicate))


def counts_as_a_query(kind: Any, attempt: Any, duplicate: Any) -> Any:
    """Tell which messages count as queries: the first sending of each `Eval` and each `Cut`.

    So a query counts once, however often it is lost or repeated. `kind` has the numbers of the
    `KINDS`, and the three arguments are columns of the transcript.
    """
    return is_first_sending(attempt, duplicate) & ((kind == EVAL) | (kind == CUT))


def stored_number(text: object) -> mpq:
    """An exact number as the record writes it. It may be longer than any input."""
    if not (isinstance(text, str) and _FRACTION.fullmatch(text)):
        raise ValueError(f"{str(text)[:40]} is no exact number")
    return mpq(text)


def conformed(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """A stored batch with these columns and types, or `ValueError`."""
    columns = []
    for field in schema:
        if field.name not in batch.schema.names:
            if field.name not in _ADDED:
                raise ValueError(f"the column {field.name} is missing")
            columns.append(pa.repeat(pa.scalar(_ADDED[field.name], field.type), len(batch)))
            continue
        columns.append(column := batch[field.name].cast(field.type))
        if column.null_count and field.name in _NEVER_EMPTY:
            raise ValueError(f"the column {field.name} has an empty cell")
    return pa.RecordBatch.from_arrays(columns, schema=schema)


class _Packed(NamedTuple):
    floats: pa.Array
    exact: pa.Array
    bits: NDArray[np.int64]


def _all_bits(numbers: Sequence[mpq]) -> NDArray[np.int64]:
    """`numbers.bits` of each, with no Python call for any."""
    tops = map(add, map(attrgetter("numerator"), numbers), repeat(mpz(1)))
    lengths = np.array(
        [
            np.fromiter(map(bit_length, own), np.int64, len(numbers))
            for own in (tops, map(attrgetter("denominator"), numbers))
        ]
    )
    sizes: NDArray[np.int64] = (lengths + 2 * np.frexp(lengths)[1] - 2).sum(axis=0)
    return sizes


def _pack_numbers(
    numbers: Sequence[mpq], rows: NDArray[np.intp], length: int, fixed: NDArray[np.int64]
) -> _Packed:
    """Columns that hold these numbers in these rows. A number that recurs is converted once.

    `fixed` has each one's bits at finite precision, or 0 where its code gives its size.
    """
    addresses = np.fromiter(map(id, numbers), np.uint64, len(numbers))
    _, firsts, which = np.unique(addresses, return_index=True, return_inverse=True)
    distinct = [numbers[index] for index in firsts.tolist()]
    index = np.full(length, len(distinct))
    index[rows] = which
    sizes = np.zeros(length, np.int64)
    sizes[rows] = fixed
    if not fixed.all():
        sizes = np.where(sizes, sizes, np.append(_all_bits(distinct), 0)[index])
    return _Packed(
        pa.array([*map(float, distinct), None], _FLOAT).take(index),
        pa.array([*map(str, distinct), None], _TEXT).take(index),
        sizes,
    )


def pack_messages(
    rows: Sequence[Any],
    first: int,
    names: Sequence[str],
    phase_starts: Sequence[tuple[int, str, int]],
    precision: Precision,
) -> pa.RecordBatch:
    """`rows` has message, sent, received and duplicate in turn; `phase_starts` has (round, name,
    epoch)."""
    messages, sent, received, duplicate = (rows[place::4] for place in range(4))
    fields = list(chain.from_iterable(messages))
    agent, query, round_, attempt = (np.fromiter(fields[k::5], np.int64) for k in range(4))
    bodies, length = np.fromiter(fields[4::5], object), len(messages)
    carried = np.fromiter(map(_KIND_OF_BODY.__getitem__, map(type, bodies)), np.int64)
    for row in (carried == _NOTICE).nonzero()[0].tolist():
        carried[row] = KINDS.index(bodies[row].change)
    types = np.fromiter(map(id, map(type, messages)), np.uint64)
    is_mark = types == id(Mark)
    is_reply = is_mark | (types == id(Reply))
    parties = pa.array([*names, MEDIATOR], _TEXT)
    starts, phases, epochs = zip(*phase_starts, strict=True)
    period = np.searchsorted(starts, round_, "right") - 1
    columns = {
        "message": np.arange(first, first + length),
        "sent": np.array(sent, float) / TICKS_PER_SECOND,
        "received": pa.array(np.array(received, float) / TICKS_PER_SECOND, from_pandas=True),
        "sender": parties.take(np.where(is_reply, agent, len(names))),
        "receiver": parties.take(np.where(is_reply, len(names), agent)),
        "agent": parties.take(agent),
        "query": query,
        "round": round_,
        "phase": pa.array(phases, _TEXT).take(period),
        "epoch": np.array(epochs)[period],
        "kind": pa.array(KINDS).take(np.where((carried == ACK) & ~is_reply, PIECE, carried)),
        "attempt": attempt,
        "duplicate": np.fromiter(duplicate, bool),
        "bits": np.full(length, HEADER_BITS),
    }
    for name in NUMBERS:
        [at] = np.isin(carried, _CARRIED_BY.get(name, ANSWER)).nonzero()
        numbers = bodies[at].tolist()
        if name != "answer":
            numbers = list(map(attrgetter(name), numbers))
        is_point = is_mark[at] | (name in ("left", "right"))
        fixed = np.where(is_point, precision.point_bits, precision.value_bits)
        columns[name], columns[f"{name}_exact"], size = _pack_numbers(numbers, at, length, fixed)
        columns["bits"] += size
    return pa.RecordBatch.from_pydict(columns, TRANSCRIPT)
