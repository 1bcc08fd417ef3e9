"""Adds up what a run cost, from its transcript (all messages) and its events, a batch at a time.

Most costs are sums over single messages, in `_counts_of_each_message`. Rounds and time need all the
messages of a round (one batch of queries with its answers), so the messages of the latest round are
kept until the next begins. No others are kept. `results/costs.py` shows the sums to users, and
derives `queries` and `payload` from them.

A *step* is one change of pieces, and a *phase* is a named part of a protocol. An *epoch* is one run
of the protocol: a new one begins when an agent leaves, joins or changes its valuation. An
*incident* is an event from outside the protocol, such as a link going down.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...protocols.core.queries import NEW_EPOCH, QueryCounts
from .columns import (
    ACK,
    ANSWER,
    CUT,
    DROP,
    EVAL,
    INCIDENTS,
    KINDS,
    NOT_STEPS,
    NOTED,
    NUMBERS,
    OVERRULE_EVENT,
    PIECE,
    counts_as_a_query,
    is_first_sending,
)

COUNTS = (
    "evals",  # `Eval` queries, each counted once however often it is sent
    "cuts",  # `Cut` queries, counted in the same way
    "messages",  # all messages in both directions, with the lost and the repeated ones
    "resent",  # messages of a second or later attempt, with replies but without duplicates
    "duplicates",  # extra copies that the network made
    "lost",  # messages that never arrived
    "numbers",  # the points and values that the messages carry
    "bits",  # the size of the messages, with their headers
)
# The columns of `by_agent`, `by_phase` and `by_epoch`. Only the time is not a whole number.
COLUMNS = (*COUNTS, "rounds", "time")

_MOST_EPOCHS = 10**6  # a larger number can only come from a damaged file, and would fill memory

# What is kept of a message until its round is over. Agent, phase, epoch and kind are indices.
_MESSAGE = np.dtype(
    [
        ("round", np.int64),
        ("query", np.int64),
        ("agent", np.int64),
        ("phase", np.int64),
        ("epoch", np.int64),
        ("kind", np.int64),
        ("is_new_request", bool),  # a query or a final piece, when it is first sent
        ("sent", float),
        ("received", float),
    ]
)
_Messages = NDArray[np.void]
_Seconds = NDArray[np.float64]


def codes(column: pa.Array, choices: Sequence[str]) -> NDArray[np.int64]:
    """Replace each word of a column by its index among the choices."""
    indices = pc.index_in(column, pa.array(choices, column.type))
    return np.asarray(indices.to_numpy(), np.int64)


class StepKey(NamedTuple):
    """The phase, epoch and kind under which a step is counted."""

    phase: str
    epoch: int
    kind: str


class Tally:
    """The running totals of a run's costs.

    Attributes:
        names: The agents' names.
        phases: The phases' names, in the order in which they began.
        by_agent: An array with a row for each agent, and the `COLUMNS`.
        by_phase: The same, with a row for each of the `phases`.
        by_epoch: The same, with a row for each epoch. Row 0 is epoch 1.
        time: The simulated second at which the last counted round ended.
        steps: The number of steps of each phase, epoch and kind.
        causes: For each epoch, a sentence on what began it.
        overruled: For each agent's name, how many of its answers were overruled because they
            contradicted its earlier answers.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.phases: list[str] = []
        self.by_agent = np.zeros((len(names), len(COLUMNS)))
        self.by_phase = np.zeros((0, len(COLUMNS)))
        self.by_epoch = np.zeros((1, len(COLUMNS)))
        self.time = 0.0
        self.steps: Counter[StepKey] = Counter()
        self.causes = {1: ""}
        self.overruled: Counter[str] = Counter()
        self._latest_round = 0
        self._untimed: list[_Messages] = []  # the messages of a round that may still go on

    def add_messages(self, batch: pa.RecordBatch) -> None:
        """Count the next rows of the transcript."""
        self._make_room(batch["phase"].unique().to_pylist(), pc.max(batch["epoch"]).as_py())
        messages = self._as_messages(batch)
        for column, amounts in _counts_of_each_message(batch, messages).items():
            self._add_to_agents(column, messages, amounts)
            self._add_to_phases_and_epochs(column, messages, amounts)

        self._untimed.append(messages)
        latest_round = int(messages["round"].max())
        if latest_round > self._latest_round:  # so the rounds before it are over
            self._latest_round = latest_round
            untimed = np.concatenate(self._untimed)
            self._untimed = [untimed[untimed["round"] == latest_round]]
            self._add_rounds(untimed[untimed["round"] < latest_round])

    def add_events(self, batch: pa.RecordBatch) -> None:
        """Count the next rows of the events."""
        names = ("step", "phase", "epoch", "kind", "agent")
        rows = zip(*[batch[name].to_pylist() for name in names], strict=True)
        phases: dict[str, None] = {}  # a set that keeps its order
        steps: dict[tuple[int, str, int, str], None] = {}  # a step may have several rows
        for row, (step, phase, epoch, kind, agent) in enumerate(rows):
            if kind not in INCIDENTS:  # an incident may come before the first phase has begun
                phases[phase] = None
            if kind not in NOT_STEPS:
                steps[step, phase, epoch, kind] = None
            elif kind == OVERRULE_EVENT:
                self.overruled[agent] += 1
            elif kind == NEW_EPOCH:
                self.causes[epoch] = batch["why"][row].as_py()
        self._make_room(phases, pc.max(batch["epoch"]).as_py())
        counts = Counter((phase, epoch, kind) for _, phase, epoch, kind in steps)
        for key, count in counts.items():
            self.steps[StepKey(*key)] += count

    def finish(self) -> Self:
        """Count the latest round as over, and return this tally."""
        if self._untimed:
            self._add_rounds(np.concatenate(self._untimed))
            self._untimed = []
        return self

    def total(self, column: str) -> int:
        """Return the sum over the whole run of one of the `COLUMNS`, other than the time."""
        return int(self.by_phase[:, COLUMNS.index(column)].sum())

    def query_counts(self) -> QueryCounts:
        """Return the queries and the rounds of the whole run."""
        return QueryCounts(self.total("evals"), self.total("cuts"), self.total("rounds"))

    def _make_room(self, phases: Iterable[str], last_epoch: int) -> None:
        """Add rows of zeros for the phases and epochs that are new."""
        if last_epoch > _MOST_EPOCHS:
            raise ValueError(f"there is no epoch {last_epoch}")
        self.phases += [phase for phase in phases if phase not in self.phases]
        self.by_phase = _with_rows(self.by_phase, len(self.phases))
        self.by_epoch = _with_rows(self.by_epoch, last_epoch)

    def _as_messages(self, batch: pa.RecordBatch) -> _Messages:
        messages = np.empty(len(batch), _MESSAGE)
        messages["agent"] = codes(batch["agent"], self.names)
        messages["phase"] = codes(batch["phase"], self.phases)
        messages["epoch"] = _array(batch, "epoch") - 1
        messages["kind"] = codes(batch["kind"], KINDS)
        for name in ("round", "query", "sent", "received"):
            messages[name] = _array(batch, name)
        is_request = _is_one_of(messages, EVAL, CUT, PIECE)
        is_new = is_first_sending(_array(batch, "attempt"), _array(batch, "duplicate"))
        messages["is_new_request"] = is_request & is_new
        return messages

    def _add_to_agents(self, column: str, messages: _Messages, amounts: Any) -> None:
        sums = np.bincount(messages["agent"], amounts, len(self.by_agent))
        self.by_agent[:, COLUMNS.index(column)] += sums

    def _add_to_phases_and_epochs(self, column: str, messages: _Messages, amounts: Any) -> None:
        index = COLUMNS.index(column)
        self.by_phase[:, index] += np.bincount(messages["phase"], amounts, len(self.by_phase))
        self.by_epoch[:, index] += np.bincount(messages["epoch"], amounts, len(self.by_epoch))

    def _add_rounds(self, messages: _Messages) -> None:
        """Count whole rounds and their time. A round lasts as long as its longest wait.

        Telling the agents their pieces takes time, but is not counted as a round.
        """
        requests = messages[messages["is_new_request"]]
        if len(requests) == 0:
            return
        ends = _ends_of_waits(requests, messages)
        self.time = max(self.time, float(ends.max()))
        waits = ends - requests["sent"]

        round_and_agent = requests["round"] * len(self.names) + requests["agent"]
        firsts, longest = _longest_in_each_group(round_and_agent, requests, waits)
        self._add_to_agents("rounds", firsts, firsts["kind"] != PIECE)
        self._add_to_agents("time", firsts, longest)

        firsts, longest = _longest_in_each_group(requests["round"], requests, waits)
        self._add_to_phases_and_epochs("rounds", firsts, firsts["kind"] != PIECE)
        self._add_to_phases_and_epochs("time", firsts, longest)


def _counts_of_each_message(batch: pa.RecordBatch, messages: _Messages) -> dict[str, Any]:
    """Return what each message adds to each of the `COUNTS`. A true value adds 1."""
    attempt = _array(batch, "attempt")
    is_duplicate = _array(batch, "duplicate").astype(bool)
    is_query = counts_as_a_query(messages["kind"], attempt, is_duplicate)
    numbers = np.zeros(len(batch), np.int64)
    for name in NUMBERS:
        numbers += batch[name].is_valid().to_numpy(zero_copy_only=False)
    return {
        "evals": is_query & (messages["kind"] == EVAL),
        "cuts": is_query & (messages["kind"] == CUT),
        "messages": np.ones(len(batch)),
        "resent": (attempt != 0) & ~is_duplicate,
        "duplicates": is_duplicate,
        "lost": np.isnan(messages["received"]),
        "numbers": numbers,
        "bits": _array(batch, "bits"),
    }


def _ends_of_waits(requests: _Messages, messages: _Messages) -> _Seconds:
    """Return, for each request, the time at which the mediator stopped waiting for its reply.

    The wait ends when the first reply arrives. It ends earlier if the mediator sends that agent
    `noted` (it has heard that the agent left, joined or changed) or `drop` (it has given up on the
    agent). If none of these happened, because the run failed, the wait counts as 0.
    """
    first_id = requests["query"][0]  # the requests' ids rise by one from here
    is_reply = _is_one_of(messages, ANSWER, ACK)
    replies = messages[is_reply & (messages["query"] >= first_id)]
    ends = np.full(len(requests), np.nan)
    np.fmin.at(ends, replies["query"] - first_id, replies["received"])
    for change in messages[_is_one_of(messages, NOTED, DROP)]:
        is_cut_short = (requests["agent"] == change["agent"]) & (
            requests["round"] == change["round"]
        )
        ends[is_cut_short] = np.fmin(ends[is_cut_short], change["sent"])
    return np.where(np.isnan(ends), requests["sent"], ends)


def _longest_in_each_group(
    groups: NDArray[np.int64], requests: _Messages, waits: _Seconds
) -> tuple[_Messages, _Seconds]:
    """Return the first request and the longest wait of each group, as `groups` numbers them."""
    _, firsts, group_of_request = np.unique(groups, return_index=True, return_inverse=True)
    longest = np.zeros(len(firsts))
    np.maximum.at(longest, group_of_request, waits)
    return requests[firsts], longest


def _is_one_of(messages: _Messages, *kinds: int) -> NDArray[np.bool_]:
    """Tell which messages have one of these kinds. This is quicker than `np.isin` here."""
    is_wanted = np.zeros(len(KINDS), bool)
    is_wanted[list(kinds)] = True
    return is_wanted.take(messages["kind"])


def _array(batch: pa.RecordBatch, name: str) -> NDArray[Any]:
    return np.asarray(batch[name].to_numpy(zero_copy_only=False))


def _with_rows(totals: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """Add rows of zeros to an array of totals, until it has at least this many."""
    missing = max(count - len(totals), 0)
    return np.vstack([totals, np.zeros((missing, len(COLUMNS)))])
