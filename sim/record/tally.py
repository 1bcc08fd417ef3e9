"""Adds up the costs of a transcript as its batches go by, in memory that does not grow."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...protocols.core.queries import NEW_EPOCH, QueryCounts
from .columns import (
    ANSWER,
    CUT,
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

COUNTS = ("evals", "cuts", "messages", "resent", "duplicates", "lost", "numbers", "bits")
# The columns of `by_agent`, `by_phase` and `by_epoch`. Only the time is not a whole number.
COLUMNS = (*COUNTS, "rounds", "time")
_MOST_EPOCHS = 10**6
_TIMING = np.dtype(
    [(name, np.int64) for name in ("round", "query", "agent", "phase", "epoch", "kind")]
    + [("is_first", bool), ("sent", float), ("received", float)]
)


def codes(column: pa.Array, choices: Sequence[str]) -> NDArray[np.int64]:
    found = pc.index_in(column, pa.array(choices, column.type))
    return np.asarray(found.to_numpy(), np.int64)


class StepKey(NamedTuple):
    """What the steps of a protocol are counted by."""

    phase: str
    epoch: int
    kind: str


class Tally:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.phases: list[str] = []
        self.steps: Counter[StepKey] = Counter()
        self.causes = {1: ""}  # of each epoch
        self.overruled: Counter[str] = Counter()
        # Each holds the COUNTS, then rounds, then seconds.
        self.by_agent = np.zeros((len(names), len(COUNTS) + 2))
        self.by_phase = np.zeros((0, len(COUNTS) + 2))
        self.by_epoch = np.zeros((1, len(COUNTS) + 2))
        self.time = 0.0
        self._open: list[NDArray[np.void]] = []  # the rows of a round that may go on
        self._round = 0

    def add_messages(self, batch: pa.RecordBatch) -> None:
        def column(name: str) -> NDArray[np.generic]:
            return np.asarray(batch[name].to_numpy(zero_copy_only=False))

        self._know(batch["phase"].unique().to_pylist(), pc.max(batch["epoch"]).as_py())
        rows = np.empty(len(batch), _TIMING)
        for name, choices in (("agent", self.names), ("phase", self.phases), ("kind", KINDS)):
            rows[name] = codes(batch[name], choices)
        for name in ("round", "query", "sent", "received"):
            rows[name] = column(name)
        rows["epoch"] = batch["epoch"].to_numpy() - 1
        copy, again = column("duplicate").astype(bool), column("attempt").astype(bool)
        is_query = counts_as_a_query(rows["kind"], again, copy)
        rows["is_first"] = is_query | ((rows["kind"] == PIECE) & is_first_sending(again, copy))
        counts = [
            is_query & (rows["kind"] == EVAL),
            is_query & (rows["kind"] == CUT),
            np.ones(len(batch)),
            again & ~copy,
            copy,
            np.isnan(rows["received"]),
            sum(batch[name].is_valid().to_numpy(zero_copy_only=False) for name in NUMBERS),
            column("bits"),
        ]
        for index, count in enumerate(counts):
            self._add(index, count, rows["agent"], count, rows)
        self._open.append(rows)
        if (latest := int(rows["round"].max())) > self._round:
            self._round, rows = latest, np.concatenate(self._open)
            self._open = [rows[rows["round"] == latest]]
            self._time_rounds(rows[rows["round"] < latest])

    def add_events(self, batch: pa.RecordBatch) -> None:
        step, phase, epoch, kind, agent = (
            batch[key].to_pylist() for key in ("step", "phase", "epoch", "kind", "agent")
        )
        self._know(
            dict.fromkeys(p for p, k in zip(phase, kind, strict=True) if k not in INCIDENTS),
            max(epoch),
        )
        self.overruled.update(a for a, k in zip(agent, kind, strict=True) if k == OVERRULE_EVENT)
        steps = dict.fromkeys(zip(step, phase, epoch, kind, strict=True))
        self.steps.update(StepKey(*own[1:]) for own in steps if own[-1] not in NOT_STEPS)
        for row in (row for row, own in enumerate(kind) if own == NEW_EPOCH):
            self.causes[epoch[row]] = batch["why"][row].as_py()

    def close(self) -> None:
        if self._open:
            self._time_rounds(np.concatenate(self._open))
            self._open = []

    def closed(self) -> Self:
        """Give this tally, with its last round counted too."""
        self.close()
        return self

    def total(self, name: str) -> int:
        """Give the sum of one of the `COUNTS` over the whole run."""
        return int(self.by_phase[:, COUNTS.index(name)].sum())

    def query_counts(self) -> QueryCounts:
        """Give the queries and the rounds of the whole run."""
        rounds = int(self.by_phase[:, len(COUNTS)].sum())
        return QueryCounts(self.total("evals"), self.total("cuts"), rounds)

    def _know(self, phases: Iterable[str], epoch: int) -> None:
        if epoch > _MOST_EPOCHS:
            raise ValueError(f"there is no epoch {epoch}")
        self.by_epoch = np.pad(self.by_epoch, ((0, max(epoch - len(self.by_epoch), 0)), (0, 0)))
        self.phases += [phase for phase in phases if phase not in self.phases]
        self.by_phase = np.pad(self.by_phase, ((0, len(self.phases) - len(self.by_phase)), (0, 0)))

    def _add(self, index: int, per_agent: Any, agents: Any, amounts: Any, rows: Any) -> None:
        self.by_agent[:, index] += np.bincount(agents, per_agent, len(self.by_agent))
        self.by_phase[:, index] += np.bincount(rows["phase"], amounts, len(self.by_phase))
        self.by_epoch[:, index] += np.bincount(rows["epoch"], amounts, len(self.by_epoch))

    def _time_rounds(self, rows: NDArray[np.void]) -> None:
        """Count whole rounds. A round lasts until the last of its first answers arrives."""
        asked = rows[rows["is_first"]]
        if not len(asked):
            return
        first_id = asked["query"][0]
        replies = rows[(rows["kind"] >= ANSWER) & (rows["query"] >= first_id)]
        arrival = np.full(len(asked), np.nan)
        np.fmin.at(arrival, replies["query"] - first_id, replies["received"])
        for end in rows[rows["kind"] >= NOTED][::-1]:  # the wait for an agent ends with its news
            theirs = (asked["agent"] == end["agent"]) & (asked["round"] == end["round"])
            arrival[theirs] = np.fmin(arrival[theirs], end["sent"])
        arrival = np.where(np.isnan(arrival), asked["sent"], arrival)
        self.time = max(self.time, float(arrival.max()))

        def longest_waits(keys: NDArray[np.int64]) -> tuple[NDArray[np.void], NDArray[np.float64]]:
            _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
            waits = np.zeros(len(firsts))
            np.maximum.at(waits, group, arrival - asked["sent"])
            return asked[firsts], waits

        agents, agent_waits = longest_waits(asked["round"] * len(self.names) + asked["agent"])
        rounds, round_waits = longest_waits(asked["round"])
        is_query = agents["kind"] != PIECE, rounds["kind"] != PIECE
        self._add(-2, is_query[0], agents["agent"], is_query[1], rounds)
        self._add(-1, agent_waits, agents["agent"], round_waits, rounds)
