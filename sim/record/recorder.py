"""Writes down every message and event of a run as it happens."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from simpy import Environment

from ...agents.messages import TICKS_PER_SECOND, Reply, Request, is_aside, message_bits
from ...protocols.core.precision import Precision
from ...protocols.core.queries import MAIN, NEW_EPOCH, Assign, Event, Incident, Phase
from ...scenarios.axis import Axis
from ...scenarios.text import tidy
from .columns import EVENTS, TRANSCRIPT
from .event_rows import EventRows, TimedEvent
from .packing import LOGGED, Period, pack_messages
from .spool import BATCH_ROWS, Spool
from .tally import Tally

_ENTRIES_PER_MESSAGE = len(LOGGED)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Delay Ctrl-C and SIGTERM until a block ends, so that no batch is half recorded."""
    held_signals: list[int] = []
    usual_handlers = {}

    def hold(number: int, frame: object) -> None:
        held_signals.append(number)

    if threading.current_thread() is threading.main_thread():  # no other thread gets signals
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(number)):
                usual_handlers[number] = signal.signal(number, hold)
    try:
        yield
    finally:
        for number, handler in usual_handlers.items():
            signal.signal(number, handler)
        if held_signals:
            signal.raise_signal(held_signals[0])


class Recorder:
    """Collects a run's messages and events, and stores and counts them a batch at a time.

    Attributes:
        transcript: The stored messages. The latest ones are there only after `flush`.
        events: The stored events, in the same way.
        keeps_transcript: If this is false, the messages are counted and then discarded.
        tally: The costs of what has been flushed.
        phase: The name of the present phase, which is a part of the protocol.
        epoch: The number of the present epoch, from 1. The protocol runs again, in a new epoch,
            when an agent leaves, joins or changes its valuation.
        steps: The number of steps (changes of pieces) so far.
        round: The latest round (batch of messages) in which a query or a piece was sent.
    """

    def __init__(
        self, env: Environment, names: Sequence[str], axis: Axis, precision: Precision
    ) -> None:
        self.precision = precision
        self.transcript = Spool(TRANSCRIPT)
        self.events = Spool(EVENTS)
        self.keeps_transcript = True
        self.tally = Tally(names)
        self.phase = MAIN
        self.epoch = 1
        self.steps = 0
        self.round = 0
        self._env = env
        self._names = names
        self._event_rows = EventRows(names, axis)
        self._periods = [Period(0, self.phase, self.epoch)]
        # This list is flat, since a tuple for each message would keep the garbage collector busy.
        self._message_log: list[Any] = []
        self._waiting_events: list[TimedEvent] = []
        self._flushed_messages = 0
        self._flushed_bits = 0
        # `bit_count` may be called after every round, so it remembers how far it has read the log.
        self._measured_entries = 0
        self._measured_bits = 0

    def message(
        self, message: Request | Reply, sent: float, received: float | None, duplicate: bool
    ) -> None:
        """Note a message with its times in nanoseconds. `received` is `None` if it is lost."""
        if message.round > self.round and not is_aside(message.query):
            self.round = message.round
        self._message_log += message, sent, received, duplicate
        if len(self._message_log) >= _ENTRIES_PER_MESSAGE * BATCH_ROWS:
            self.flush()

    def event(self, event: Event) -> None:
        """Note an event, with the latest round, since it follows from the answers up to then."""
        if isinstance(event, Assign):
            self.steps += 1
        elif isinstance(event, Phase):
            self.phase = tidy(str(event.name))
            self._begin_period()
        elif isinstance(event, Incident) and event.kind == NEW_EPOCH:
            self.epoch += 1
            self._begin_period()
        seconds = self._env.now / TICKS_PER_SECOND
        timed = TimedEvent(self.steps, seconds, self.round, self.phase, self.epoch, event)
        self._waiting_events.append(timed)
        if len(self._waiting_events) >= BATCH_ROWS:
            self.flush()

    def _begin_period(self) -> None:
        self._periods.append(Period(self.round + 1, self.phase, self.epoch))

    @property
    def message_count(self) -> int:
        """The number of messages so far, flushed or not."""
        return self._flushed_messages + len(self._message_log) // _ENTRIES_PER_MESSAGE

    def bit_count(self) -> int:
        """Add up the sizes of the messages so far, flushed or not."""
        for message in self._message_log[self._measured_entries :: _ENTRIES_PER_MESSAGE]:
            self._measured_bits += message_bits(message, self.precision)
        self._measured_entries = len(self._message_log)
        return self._flushed_bits + self._measured_bits

    @_uninterrupted()
    def flush(self) -> None:
        """Store and count all the messages and events that are waiting."""
        # The events come first, so that the tally lists the phases in the order of their start.
        if self._waiting_events:
            self._flush_events()
        if self._message_log:
            self._flush_messages()

    def _flush_events(self) -> None:
        batch = self._event_rows.pack(self._waiting_events)
        self._waiting_events = []
        self.events.append(batch)
        self.tally.add_events(batch)

    def _flush_messages(self) -> None:
        batch = pack_messages(
            self._message_log, self._flushed_messages, self._names, self._periods, self.precision
        )
        self._message_log = []
        self._measured_entries = 0
        self._measured_bits = 0
        if self.keeps_transcript:
            self.transcript.append(batch)
        self._flushed_messages += len(batch)
        self._flushed_bits += int(batch["bits"].to_numpy().sum())
        self.tally.add_messages(batch)
