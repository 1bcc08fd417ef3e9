"""Writes down every message and event as it happens."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
from simpy import Environment

from ...agents.messages import TICKS_PER_SECOND, Reply, Request, message_bits
from ...protocols.core.precision import Precision
from ...protocols.core.queries import (
    MAIN,
    NEW_EPOCH,
    Assign,
    Event,
    Incident,
    Phase,
)
from ...scenarios.axis import Axis
from ...scenarios.text import tidy
from .columns import EVENTS, TRANSCRIPT, pack_messages
from .spool import BATCH_ROWS, Spool
from .steps import EventRows
from .tally import Tally


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill, so that no batch is half recorded."""
    held: list[int] = []
    before = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(number)):
                before[number] = signal.signal(number, lambda caught, _: held.append(caught))
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


class Recorder:
    """Rows wait in lists, and go to the spools a batch at a time."""

    def __init__(
        self, env: Environment, names: Sequence[str], axis: Axis, precision: Precision
    ) -> None:
        self.precision = precision
        self.transcript, self.events = Spool(TRANSCRIPT), Spool(EVENTS)
        self.keeps_transcript = True
        self.tally = Tally(names)
        self.phase, self.steps, self.epoch = MAIN, 0, 1
        self.round = 0  # the latest in which a query or a piece was sent
        self._env, self._names, self._event_rows = env, names, EventRows(names, axis)
        self._phase_starts = [(0, self.phase, self.epoch)]
        self._messages: list[Any] = []  # four entries for each, with no tuple to make and collect
        self._events: list[tuple[Any, ...]] = []
        self._flushed = self._flushed_bits = 0
        self._sized = self._sized_bits = 0  # how much of `_messages` has been measured

    def message(
        self, message: Request | Reply, sent: float, received: float | None, duplicate: bool
    ) -> None:
        if message.round > self.round and message.query >= 0:
            self.round = message.round
        self._messages += message, sent, received, duplicate
        if len(self._messages) >= 4 * BATCH_ROWS:
            self.flush()

    def event(self, event: Event) -> None:
        """Note an event. It follows from the answers up to the latest round."""
        if isinstance(event, Assign):
            self.steps += 1
        elif isinstance(event, Phase):
            self.phase = tidy(str(event.name))
            self._phase_starts.append((self.round + 1, self.phase, self.epoch))
        elif isinstance(event, Incident) and event.kind == NEW_EPOCH:
            self.epoch += 1
            self._phase_starts.append((self.round + 1, self.phase, self.epoch))
        seconds = self._env.now / TICKS_PER_SECOND
        self._events.append((self.steps, seconds, self.round, self.phase, self.epoch, event))
        if len(self._events) >= BATCH_ROWS:
            self.flush()

    @property
    def message_count(self) -> int:
        return self._flushed + len(self._messages) // 4

    def bit_count(self) -> int:
        self._sized_bits += sum(
            message_bits(own, self.precision) for own in self._messages[self._sized :: 4]
        )
        self._sized = len(self._messages)
        return self._flushed_bits + self._sized_bits

    @_uninterrupted()
    def flush(self) -> None:
        if self._events:  # first, so that the phases are counted in the order in which they began
            rows = [
                (*when, *what, epoch, None if index else self._event_rows.detail(event))
                for *when, epoch, event in self._events
                for index, what in enumerate(self._event_rows.rows(event))
            ]
            batch = pa.RecordBatch.from_arrays(list(zip(*rows, strict=True)), schema=EVENTS)
            self._events = []
            self.events.append(batch)
            self.tally.add_events(batch)
        if self._messages:
            batch = pack_messages(
                self._messages, self._flushed, self._names, self._phase_starts, self.precision
            )
            self._messages, self._sized, self._sized_bits = [], 0, 0
            if self.keeps_transcript:
                self.transcript.append(batch)
            self._flushed += len(batch)
            self._flushed_bits += int(batch["bits"].to_numpy().sum())
            self.tally.add_messages(batch)
