"""What the mediator and the agents know of the network between them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from .messages import Reply, Request
from .queues import Queue


class Post(Protocol):
    """The network as its two ends know it: how to send, and how long to keep trying.

    This is only an interface. `Links`, in `sim/engine/network.py`, implements it.

    Attributes:
        inbox: The mediator's queue.
    """

    inbox: Queue

    @property
    def to_agent(self) -> Sequence[Callable[[Request], None]]:
        """For each agent, the function that sends it a request."""

    def send_aside(self, message: Request | Reply) -> None:
        """Send a message that is no part of a round. The post fills in its `round`."""

    def patience(self, agents: Iterable[int], waited: float) -> int:
        """Give the number of ticks to wait for answers, before sending again.

        `agents` names an agent once for each answer that it owes. `waited` is the number of
        ticks since the first attempt.
        """

    def retries(self, agent: int) -> int:
        """Give the number of times that a message on this agent's link may be sent again."""

    def is_excused(self, agent: int, sent: float) -> bool:
        """Tell whether an attempt met a fault that will end, and so uses up no retry."""
