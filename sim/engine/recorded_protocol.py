"""A stand-in protocol that asks the queries of a recorded run, and hands out its pieces.

A protocol whose solver works in floats may ask other queries under other versions of the libraries.
With the stand-in, `verify` can still simulate the agents, the script (the planned events) and the
network again. Every answer is then worked out afresh, and no solver is needed.

An *epoch* is one run of the protocol among the agents who are present. A new epoch begins when an
agent leaves, joins or changes its valuation. A *round* is one batch of queries with its answers.
"""

from collections import deque
from collections.abc import Iterator
from itertools import groupby
from math import inf
from operator import itemgetter
from typing import Any, NamedTuple

from numpy.random import Generator

from ...protocols.core.epochs import ANNOUNCE
from ...protocols.core.errors import RunError
from ...protocols.core.pieces import Piece, Share, joined
from ...protocols.core.protocol import Protocol
from ...protocols.core.queries import Cut, Dialogue, Eval, Phase, Query
from ...scenarios.scenario import Scenario
from ...scenarios.script import MediatorSettings
from ..record.columns import PHASE_EVENT, is_first_sending, stored_number
from ..results.run import Run

_COLUMNS = ["round", "epoch", "kind", "agent", "attempt", "duplicate"]
_COLUMNS += ["left_exact", "right_exact", "value_exact"]

_Row = dict[str, Any]  # one message of the transcript, with these columns


def with_recorded_protocol(run: Run) -> Scenario:
    """Return the run's scenario with the stand-in as its protocol. It can be run only once."""
    protocol = _RecordedProtocol()
    protocol._record = _Record(run)  # noqa: SLF001
    # With "resume", the mediator would reuse earlier answers in place of sending some queries. But
    # every query in the record was really sent, so the mediator must "restart".
    mediator = MediatorSettings(on_silence=run.scenario.mediator.on_silence, on_change="restart")
    return run.scenario.model_copy(update={"protocol": protocol, "mediator": mediator})


class _Round(NamedTuple):
    """One recorded round.

    Attributes:
        number: The number of the round, from 1.
        epoch: The number of its epoch, from 1.
        requests: For each of its queries or final pieces, the row in which it was first sent.
    """

    number: int
    epoch: int
    requests: list[_Row]


class _Record:
    """The mediator's side of a run, which is read once from its start to its end."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._rounds = self._read_rounds()
        self._next_round = next(self._rounds, None)
        phase_events = run.events[run.events["kind"] == PHASE_EVENT]
        self._phases = deque(phase_events[["round", "epoch", "phase"]].to_dict("records"))
        self._epoch = 0

    def next_epoch(self) -> Dialogue[list[Share]]:
        """Return the next epoch's generator of queries. A new epoch may cut the generator short."""
        # This method has no `yield`, so an epoch is counted even if its generator never starts.
        self._epoch += 1
        return self._dialogue_of(self._epoch)

    def _dialogue_of(self, epoch: int) -> Dialogue[list[Share]]:
        """Yield an epoch's recorded phases and queries, whatever the answers are."""
        index_by_name = self._indices_in(epoch)
        while self._next_round is not None and self._next_round.epoch == epoch:
            this_round = self._next_round
            yield from self._phases_before(this_round.number, epoch)
            self._next_round = next(self._rounds, None)
            requests = this_round.requests
            is_announcement = requests[0]["kind"] == "piece"
            if is_announcement:
                return _as_shares(requests, index_by_name)
            yield [_as_query(row, index_by_name[row["agent"]]) for row in requests]
        yield from self._phases_before(inf, epoch)
        raise RunError("the record ends here")

    def _phases_before(self, round_number: float, epoch: int) -> Iterator[Phase]:
        """Yield the epoch's phases that began before a round. A script may be waiting for one."""
        while self._phases and self._phases[0]["round"] < round_number:
            row = self._phases.popleft()
            # The mediator itself begins the phase in which it announces the pieces.
            if row["epoch"] == epoch and row["phase"] != ANNOUNCE:
                yield Phase(row["phase"])

    def _indices_in(self, epoch: int) -> dict[str, int]:
        """Return each agent's index in an epoch. A protocol numbers only those who are present."""
        agents_by_epoch = self._run.agents_by_epoch
        recorded_epoch = min(epoch, len(agents_by_epoch))
        present = agents_by_epoch[recorded_epoch - 1].present
        return {self._run.names[agent]: index for index, agent in enumerate(present)}

    def _read_rounds(self) -> Iterator[_Round]:
        for number, rows in groupby(self._read_requests(), key=itemgetter("round")):
            requests = list(rows)
            yield _Round(number, requests[0]["epoch"], requests)

    def _read_requests(self) -> Iterator[_Row]:
        """Yield each query and each final piece once, however often it was sent."""
        for batch in self._run.message_rows.batches(_COLUMNS):
            for row in batch.to_pylist():
                is_request = row["kind"] in ("eval", "cut", "piece")
                if is_request and is_first_sending(row["attempt"], row["duplicate"]):
                    yield row


class _RecordedProtocol(Protocol):
    """A protocol that repeats whatever was recorded. It has no `name`, so no user can choose it."""

    # These flags allow any pieces. `verify` then checks the pieces by the real protocol's rules.
    divides_pieces = True
    leaves_cake = True
    honours_entitlements = True

    _record: _Record

    def divide(self, n: int, rng: Generator) -> Dialogue[list[Share]]:
        """Repeat the next epoch of the record, since each epoch calls `divide` once."""
        return self._record.next_epoch()


def _as_query(row: _Row, agent: int) -> Query:
    left = stored_number(row["left_exact"])
    if row["kind"] == "eval":
        return Eval(agent, left, stored_number(row["right_exact"]))
    return Cut(agent, left, stored_number(row["value_exact"]))


def _as_shares(announcement: list[_Row], index_by_name: dict[str, int]) -> list[Share]:
    """Gather all that each agent gets from the rows that announced it, one interval in each."""
    intervals_by_agent: list[list[Piece]] = [[] for _ in index_by_name]
    for row in announcement:
        if row["left_exact"] is not None:  # else the share is empty
            interval = Piece(stored_number(row["left_exact"]), stored_number(row["right_exact"]))
            intervals_by_agent[index_by_name[row["agent"]]].append(interval)
    return [joined(intervals) for intervals in intervals_by_agent]
