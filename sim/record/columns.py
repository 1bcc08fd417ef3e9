"""The columns of a run's two tables, the transcript and the events, and the words in them.

The transcript has a row for each message. The events have a row for each interval that a *step*
(one change of pieces) hands out, and rows for the `NOT_STEPS` below. Every point or value is stored
twice: as a float, and exactly, as text such as "3/7".
"""

import re
from typing import Any

import numpy as np
import pyarrow as pa
from gmpy2 import mpq

from ...protocols.core.queries import NEW_EPOCH

# The kinds of message. A round consists of those of the first group: the mediator sends a query or
# a final piece, and the agent replies. The "asides" tell of a change, and belong to no round.
_KINDS_IN_A_ROUND = ("eval", "cut", "piece", "answer", "ack")
ASIDES = ("leave", "join", "change", "noted", "drop")
KINDS = (*_KINDS_IN_A_ROUND, *ASIDES)
FROM_AGENTS = ("answer", "ack", "leave", "join", "change")

# In NumPy arrays a kind is given by its code, which is its index in `KINDS`.
EVAL = KINDS.index("eval")
CUT = KINDS.index("cut")
PIECE = KINDS.index("piece")
ANSWER = KINDS.index("answer")
ACK = KINDS.index("ack")
NOTED = KINDS.index("noted")
DROP = KINDS.index("drop")

# The numbers that a message may carry.
NUMBERS = ("left", "right", "value", "answer")

_INT = pa.int64()
_FLOAT = pa.float64()
_TEXT = pa.string()

TRANSCRIPT = pa.schema(
    {
        "message": _INT,
        "sent": _FLOAT,
        "received": _FLOAT,
        "sender": _TEXT,
        "receiver": _TEXT,
        "agent": _TEXT,
        "query": _INT,
        "round": _INT,
        "phase": _TEXT,
        "kind": _TEXT,
        "attempt": _INT,
        "duplicate": pa.bool_(),
        "left": _FLOAT,
        "right": _FLOAT,
        "value": _FLOAT,
        "answer": _FLOAT,
        "left_exact": _TEXT,
        "right_exact": _TEXT,
        "value_exact": _TEXT,
        "answer_exact": _TEXT,
        "bits": _INT,
        "epoch": _INT,
    }
)
EVENTS = pa.schema(
    {
        "step": _INT,
        "time": _FLOAT,
        "round": _INT,
        "phase": _TEXT,
        "kind": _TEXT,
        "agent": _TEXT,
        "left": _FLOAT,
        "right": _FLOAT,
        "left_exact": _TEXT,
        "right_exact": _TEXT,
        "why": _TEXT,
        "epoch": _INT,
        "detail": _TEXT,
    }
)

# The kinds of event that are not steps. A step has the kind that its protocol gave it. "overrule"
# means that an answer contradicted the agent's earlier ones. *Incidents* come from outside the
# protocol. A new *epoch* is a new run of the protocol, after a change among the agents.
PHASE_EVENT = "phase"
OVERRULE_EVENT = "overrule"
SCRIPTED = "script entry"
DROPPED = "agent dropped"
OUTAGE = "link down"
RESTORED = "link up"
INCIDENTS = (SCRIPTED, DROPPED, OUTAGE, RESTORED, NEW_EPOCH)
NOT_STEPS = (PHASE_EVENT, OVERRULE_EVENT, *INCIDENTS)

# The columns that a folder of format version 1 lacks, each with the value that it would have held.
_ADDED_COLUMNS = {"epoch": 1, "detail": None}
_NEVER_EMPTY = {"message", "sent", "sender", "receiver", "query", "round", "phase", "kind"}
_NEVER_EMPTY |= {"attempt", "duplicate", "bits", "step", "time", "why", "epoch"}
_FRACTION = re.compile(r"-?\d+(/0*[1-9]\d*)?", re.ASCII)


def is_first_sending(attempt: Any, duplicate: Any) -> Any:
    """Tell whether a message was neither sent again after a timeout, nor copied by the network.

    It takes the two cells of one row of the transcript, or the two whole columns.
    """
    return np.logical_and(attempt == 0, np.logical_not(duplicate))


def counts_as_a_query(kind: Any, attempt: Any, duplicate: Any) -> Any:
    """Tell which messages count as queries: the first sending of each `Eval` and each `Cut`.

    So a query counts once, however often it is lost or repeated. The three arguments are columns
    of the transcript, with each kind given by its code.
    """
    return is_first_sending(attempt, duplicate) & ((kind == EVAL) | (kind == CUT))


def stored_number(text: object) -> mpq:
    """Read an exact number from the record, or raise `ValueError`.

    Unlike `numbers.exact`, it allows any number of digits, since fractions grow during a run.
    """
    if not (isinstance(text, str) and _FRACTION.fullmatch(text)):
        raise ValueError(f"{str(text)[:40]} is no exact number")
    return mpq(text)


def conformed(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """Convert stored rows to a schema's columns and types, adding the columns that old files lack.

    Raises `ValueError` if a column is missing, or has an empty cell where none may be.
    """
    columns = []
    for field in schema:
        if field.name in batch.schema.names:
            column = batch[field.name].cast(field.type)
            if column.null_count and field.name in _NEVER_EMPTY:
                raise ValueError(f"the column {field.name} has an empty cell")
        elif field.name in _ADDED_COLUMNS:
            column = pa.repeat(pa.scalar(_ADDED_COLUMNS[field.name], field.type), len(batch))
        else:
            raise ValueError(f"the column {field.name} is missing")
        columns.append(column)
    return pa.RecordBatch.from_arrays(columns, schema=schema)
