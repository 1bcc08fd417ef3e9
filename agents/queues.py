"""The queues in which messages wait for the mediator or for an agent.

They take the place of SimPy's `Store`, which spends two events on each item, and shifts its whole
list to hand one out. Here all that arrives at one time, in any queue, shares one event.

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
    """The courier brings items to all the queues of a run, each at its time on the clock.

    Attributes:
        env: The SimPy environment, which has the clock.
        under_way: The deliveries that are still to be made, by their times.
        is_closed: Whether the run has ended, so that no reader may wake any more.
    """

    def __init__(self, env: Environment) -> None:
        self.env = env
        self.under_way: dict[float, Delivery] = {}
        self.is_closed = False

    def schedule(self, time: float) -> Delivery:
        """Plan a delivery at a time that has none yet, and give it for the caller to fill."""
        Timeout(self.env, time - self.env.now).callbacks.append(self._deliver)
        return self.under_way.setdefault(time, {})

    def _deliver(self, arrival: Event) -> None:
        """Put all that is due now into its queues, and wake the readers who wait there."""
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
            # Whatever else happens at this time comes first, so the readers get a later event.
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
        """Give the event that the reader must yield, to sleep until the queue holds something."""
        if self._waiting:
            return Event(self._courier.env).succeed()
        return self._wait_event

    def take(self) -> list[Any]:
        """Empty the queue, and give its items in the order of their arrival."""
        items = self._waiting
        self._waiting = []
        return items

    def receive(self, items: list[Any]) -> Resume | None:
        """Accept items from the courier. If the reader sleeps, give the callback that wakes it."""
        self._waiting += items
        callbacks = self._wait_event.callbacks
        if callbacks:
            return callbacks.pop()
        return None

    def close(self) -> None:
        """End all reading: no reader of any queue wakes again, not even at this very time."""
        self._courier.is_closed = True
