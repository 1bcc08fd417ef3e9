"""What the mediator and the agents know of the network between them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from .messages import Reply, Request
from .queues import Queue


class Post(Protocol):
    """The network's interface: how to send, and how long to keep trying.

    `Links`, in `sim/engine/network.py`, implements it. (`Protocol` here is `typing.Protocol`, and
    not a cake-cutting protocol.) Times are in *ticks*, which are simulated nanoseconds.

    Attributes:
        inbox: The mediator's queue.
    """

    inbox: Queue

    @property
    def to_agent(self) -> Sequence[Callable[[Request], None]]:
        """For each agent, the function that sends it a request."""

    def send_aside(self, message: Request | Reply) -> None:
        """Send a message that belongs to no batch of queries. The post fills in its `round`."""

    def patience(self, agents: Iterable[int], waited: float) -> int:
        """Return the number of ticks to wait for answers, before sending again.

        `agents` names an agent once for each answer that it owes. `waited` is the number of
        ticks since the first attempt.
        """

    def retries(self, agent: int) -> int:
        """Return the number of times that a message on this agent's link may be sent again."""

    def is_excused(self, agent: int, sent: float) -> bool:
        """Tell whether the attempt at the time `sent` uses up no retry.

        That is so during a planned fault that will end, unless the user has set the retries.
        """
