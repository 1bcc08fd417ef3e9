"""Reads each agent's answers from a transcript, which is the table of all the messages of a run.

An answer counts if it reached the mediator, and it counts once, however often it was sent. An agent
who changes its valuation tells the mediator so in a *notice*. Its earlier answers say nothing about
the new valuation, and so the answers before and after a change are kept apart.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from gmpy2 import mpq

from ....protocols.core.queries import Cut, Eval, Query
from ...record.columns import ANSWER, KINDS, NOTED, counts_as_a_query, stored_number
from ...record.packing import Integers
from ...record.spool import Rows
from ...record.tally import codes

_TEXTS = ("left_exact", "right_exact", "value_exact", "answer_exact")
_COLUMNS = ("agent", "query", "round", "kind", "attempt", "duplicate", "received", *_TEXTS)
_CHANGE = KINDS.index("change")
_NO_ROW = -1
_NUMBERS_REMEMBERED = 2**14  # many queries have the same points, which are then read only once


class Answer(NamedTuple):
    """A query that an agent has answered.

    Attributes:
        round: The round in which the query was asked.
        query: The query, as it was sent.
        reply: The value or the mark that the agent gave.
    """

    round: int
    query: Query
    reply: mpq


class Answers:
    """All the answers of a run. They stay packed, and are unpacked for one agent at a time."""

    def __init__(self, transcript: Rows, names: Sequence[str]) -> None:
        messages = _read(transcript)
        kinds = codes(messages["kind"], KINDS)
        agents = codes(messages["agent"], names)
        ids = messages["query"].to_numpy()
        rounds = messages["round"].to_numpy()

        attempts, are_duplicates = messages["attempt"].to_numpy(), messages["duplicate"].to_numpy()
        query_rows = np.flatnonzero(counts_as_a_query(kinds, attempts, are_duplicates))
        has_arrived = messages["received"].is_valid().to_numpy()
        answer_rows = np.flatnonzero((kinds == ANSWER) & has_arrived)
        answer_row_by_id = np.full(ids.max(initial=0) + 1, _NO_ROW)
        answer_row_by_id[ids[answer_rows]] = answer_rows
        query_rows = query_rows[answer_row_by_id[ids[query_rows]] != _NO_ROW]

        # The sort is stable, so each agent's queries stay in the order of their rounds.
        query_rows = query_rows[np.argsort(agents[query_rows], kind="stable")]
        self._first_row = np.searchsorted(agents[query_rows], range(len(names) + 1)).tolist()
        self._rounds = rounds[query_rows]
        self._lefts = messages["left_exact"].take(query_rows)
        self._rights = messages["right_exact"].take(query_rows)
        self._values = messages["value_exact"].take(query_rows)
        self._replies = messages["answer_exact"].take(answer_row_by_id[ids[query_rows]])
        self._changes = _rounds_of_changes(kinds, agents, ids, rounds)
        self._number = lru_cache(_NUMBERS_REMEMBERED)(stored_number)

    def latest(self, agent: int, last_round: int | None = None) -> list[Answer]:
        """List an agent's answers since its last change, as of some round or of the run's end."""
        changes = self._changes.get(agent, [])
        if last_round is not None:
            changes = [round_ for round_ in changes if round_ <= last_round]
        return self._between(agent, max(changes, default=0), last_round)

    def by_valuation(self, agent: int) -> list[list[Answer]]:
        """Make a list of answers for each valuation that an agent has answered from, in order."""
        changes = self._changes.get(agent, [])
        stretches = zip([0, *changes], [*changes, None], strict=True)
        return [self._between(agent, after, last) for after, last in stretches]

    def _between(self, agent: int, after_round: int, last_round: int | None) -> list[Answer]:
        """Unpack an agent's answers from after one round up to another, or up to the end."""
        first, end = self._first_row[agent], self._first_row[agent + 1]
        rounds = self._rounds[first:end]
        start = first + int(rounds.searchsorted(after_round, "right"))
        if last_round is not None:
            end = first + int(rounds.searchsorted(last_round, "right"))
        columns = [self._rounds[start:end].tolist()]
        for texts in (self._lefts, self._rights, self._values, self._replies):
            # This is several times quicker than `to_pylist`.
            columns.append(texts[start:end].to_numpy().tolist())

        number = self._number
        answers = []
        query: Query
        for round_, left, right, value, reply in zip(*columns, strict=True):
            if right is None:
                query = Cut(agent, number(left), number(value))
            else:
                query = Eval(agent, number(left), number(right))
            answers.append(Answer(round_, query, number(reply)))
        return answers


def _read(transcript: Rows) -> pa.Table:
    """Read the columns that are needed, into a table whose texts may fill more than 2 GB."""
    schema = pa.schema([transcript.schema.field(name) for name in _COLUMNS])
    messages = pa.Table.from_batches(transcript.batches(_COLUMNS), schema)
    for name in _TEXTS:
        schema = schema.set(schema.get_field_index(name), pa.field(name, pa.large_string()))
    return messages.cast(schema)


def _rounds_of_changes(
    kinds: Integers, agents: Integers, ids: Integers, rounds: Integers
) -> dict[int, list[int]]:
    """List, for each agent who changed its valuation, the rounds in which the mediator noted that.

    The agent's answers up to and including such a round come from its earlier valuation.
    """
    round_so_far = np.maximum.accumulate(rounds)  # a notice itself belongs to no round
    notices = set()
    for row in np.flatnonzero(kinds == _CHANGE):
        notices.add((agents[row], ids[row]))
    changes: dict[int, list[int]] = {}
    for row in np.flatnonzero(kinds == NOTED):
        notice = (agents[row], ids[row])
        if notice in notices:
            notices.remove(notice)  # the mediator confirms every copy, but acts on the first
            changes.setdefault(int(agents[row]), []).append(int(round_so_far[row]))
    return changes
