"""A stand-in protocol that asks the queries of a recorded run, and hands out its pieces.

With it `verify` can simulate the agents, the script and the network again where the real protocol
cannot be repeated. Every answer is then worked out afresh, and no solver is needed.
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


class _Round(NamedTuple):
    number: int
    epoch: int
    requests: list[dict[str, Any]]  # the rows in which the mediator first sent each


class _Record:
    """The mediator's side of a run, read once from its start to its end."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._rounds = self._read_rounds()
        self._next_round = next(self._rounds, None)
        phases = run.events[run.events["kind"] == PHASE_EVENT]
        self._phases = deque(phases[["round", "epoch", "phase"]].to_dict("records"))
        self._epoch = 0

    def next_epoch(self) -> Dialogue[list[Share]]:
        """The rounds of the next epoch. A change may end it before it returns its pieces."""
        self._epoch += 1
        return self._rounds_of(self._epoch)

    def _rounds_of(self, epoch: int) -> Dialogue[list[Share]]:
        index_of = self._indices_in(epoch)
        while self._next_round is not None and self._next_round.epoch == epoch:
            number, _, requests = self._next_round
            yield from self._phases_before(number, epoch)
            self._next_round = next(self._rounds, None)
            if requests[0]["kind"] == "piece":
                return _as_shares(requests, index_of)
            yield [_as_query(row, index_of[row["agent"]]) for row in requests]
        yield from self._phases_before(inf, epoch)
        raise RunError("the record ends here")

    def _phases_before(self, round_number: float, epoch: int) -> Iterator[Phase]:
        """The phases that began before a round. A script may be waiting for one."""
        while self._phases and self._phases[0]["round"] < round_number:
            row = self._phases.popleft()
            if row["epoch"] == epoch and row["phase"] != ANNOUNCE:
                yield Phase(row["phase"])

    def _indices_in(self, epoch: int) -> dict[str, int]:
        """A protocol numbers only the agents who are present."""
        agents_by_epoch = self._run.agents_by_epoch
        present = agents_by_epoch[min(epoch, len(agents_by_epoch)) - 1].present
        return {self._run.names[agent]: index for index, agent in enumerate(present)}

    def _read_rounds(self) -> Iterator[_Round]:
        for number, rows in groupby(self._read_requests(), key=itemgetter("round")):
            requests = list(rows)
            yield _Round(number, requests[0]["epoch"], requests)

    def _read_requests(self) -> Iterator[dict[str, Any]]:
        for batch in self._run.message_rows.batches(_COLUMNS):
            for row in batch.to_pylist():
                is_request = row["kind"] in ("eval", "cut", "piece")
                if is_request and is_first_sending(row["attempt"], row["duplicate"]):
                    yield row


def _as_query(row: dict[str, Any], agent: int) -> Query:
    left = stored_number(row["left_exact"])
    if row["kind"] == "eval":
        return Eval(agent, left, stored_number(row["right_exact"]))
    return Cut(agent, left, stored_number(row["value_exact"]))


def _as_shares(requests: list[dict[str, Any]], index_of: dict[str, int]) -> list[Share]:
    intervals: list[list[Piece]] = [[] for _ in index_of]
    for row in requests:
        if row["left_exact"] is not None:
            piece = Piece(stored_number(row["left_exact"]), stored_number(row["right_exact"]))
            intervals[index_of[row["agent"]]].append(piece)
    return [joined(pieces) for pieces in intervals]


class _RecordedProtocol(Protocol):
    # It passes on whatever was recorded. `verify` holds the pieces to the real protocol's rules.
    divides_pieces = True
    leaves_cake = True
    honours_entitlements = True

    _record: _Record

    def divide(self, n: int, rng: Generator) -> Dialogue[list[Share]]:
        return self._record.next_epoch()


def with_recorded_protocol(run: Run) -> Scenario:
    """The run's scenario, with a protocol that repeats the record. It can be simulated once."""
    protocol = _RecordedProtocol()
    protocol._record = _Record(run)  # noqa: SLF001
    # The record holds only the queries that were really sent, so none may be answered from memory.
    mediator = MediatorSettings(on_silence=run.scenario.mediator.on_silence, on_change="restart")
    return run.scenario.model_copy(update={"protocol": protocol, "mediator": mediator})
