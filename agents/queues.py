"""The queues in which messages wait for the mediator or for an agent.

They take the place of SimPy's `Store`, which spends two events on each item, and shifts its whole
list to hand one out. Here all items that arrive at one time, in any queue, share one event.

A reader is a SimPy process, which works like this:

    while True:
        yield queue.filled()
        for item in queue.take():
            ...

Every message passes through this file, so it makes as few calls and objects as it can.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from simpy import Environment, Event, Timeout

Resume = Callable[[Event], None]  # SimPy's callback, which lets a waiting process go on
Delivery = dict["Queue", list[Any]]  # the items that arrive at one time, for each queue


class Courier:
    """Puts each item into its queue at its time of arrival. One courier serves a whole run.

    Attributes:
        env: The SimPy environment, which has the clock.
        under_way: For each time of arrival, the delivery that is still to be made.
        is_closed: Whether the run has ended, so that no reader may wake any more.
    """

    def __init__(self, env: Environment) -> None:
        self.env = env
        self.under_way: dict[float, Delivery] = {}
        self.is_closed = False

    def schedule(self, time: float) -> Delivery:
        """Plan a delivery for this time, and return it empty. The caller adds the items.

        Call this only if `under_way` has no delivery for this time yet.
        """
        Timeout(self.env, time - self.env.now).callbacks.append(self._deliver)
        return self.under_way.setdefault(time, {})

    def _deliver(self, arrival: Event) -> None:
        """Put the items that arrive now into their queues, and wake the readers who wait there."""
        now = self.env.now
        readers = []
        for queue, items in self.under_way.pop(now).items():
            resume = queue.receive(items)
            if resume is not None:
                readers.append(resume)
        next_event_time = self.env.peek()
        if next_event_time > now:
            self._wake(readers, arrival)
        elif readers:
            # Other events are planned for this same time, such as the end of an agent's thinking.
            # SimPy runs such events before a process that is woken in the ordinary way. Waking the
            # readers at once could thus reorder messages, so a new event wakes them afterwards.
            Event(self.env).succeed().callbacks.append(partial(self._wake, readers))

    def _wake(self, readers: list[Resume], event: Event) -> None:
        for resume in readers:
            if not self.is_closed:  # an earlier reader in this list may have ended the run
                resume(event)


class Queue:
    """An unbounded queue with one reader, who takes everything that waits."""

    def __init__(self, courier: Courier) -> None:
        self._courier = courier
        self._under_way = courier.under_way
        self._waiting: list[Any] = []
        # This event never happens. When the reader yields it, SimPy leaves a callback on it, and
        # the courier calls that directly. So one event serves for every wait.
        self._wait_event = Event(courier.env)

    def put_at(self, time: float, item: object) -> None:
        """Have an item arrive at this time, which is now or later."""
        delivery = self._under_way.get(time)
        if delivery is None:
            delivery = self._courier.schedule(time)
        if self in delivery:
            delivery[self].append(item)
        else:
            delivery[self] = [item]

    def filled(self) -> Event:
        """Return the event that the reader must yield, to sleep until the queue holds something."""
        if self._waiting:
            return Event(self._courier.env).succeed()
        return self._wait_event

    def take(self) -> list[Any]:
        """Empty the queue, and return its items in the order of their arrival."""
        items = self._waiting
        self._waiting = []
        return items

    def receive(self, items: list[Any]) -> Resume | None:
        """Accept items from the courier. If the reader sleeps, return the callback to wake it."""
        self._waiting += items
        callbacks = self._wait_event.callbacks
        if callbacks:
            return callbacks.pop()
        return None

    def close(self) -> None:
        """End all reading: no reader of any queue wakes again, not even at the current time."""
        self._courier.is_closed = True
