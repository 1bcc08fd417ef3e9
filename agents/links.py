"""Network models, for links that a fixed loss and a latency alone cannot describe.

A *link* is the connection between the mediator and one agent.
"""

from abc import abstractmethod
from typing import Annotated, ClassVar

from numpy.random import Generator

from ..protocols.core.registry import Plugin
from ..protocols.core.settings import Real, within

Chance = Annotated[Real, within(0, 1)]


class NetworkModel(Plugin):
    """A network model decides how long each message takes, and whether it is lost.

    A subclass sets `name`, declares its parameters as fields, and defines `delay`. Each direction
    of each link has its own copy, which may keep state in attributes that are declared like
    `_sent: int = 0`. A message that the link's own `loss` setting drops never reaches the model.

    Attributes:
        name: The word by which a scenario chooses the model.
    """

    _family: ClassVar[str] = "network"

    @abstractmethod
    def delay(self, now: float, latency: float, rng: Generator) -> float | None:
        """Decide how many seconds one message takes.

        Args:
            now: The simulated time at which the message is sent, in seconds.
            latency: The seconds that the link alone would take for this message.
            rng: The generator for all random numbers in this direction of the link.

        Returns:
            The seconds until the message arrives, from 0 to 10^7, or `None` if it is lost.
        """

    def worst_loss(self) -> float:
        """Return the highest chance that the model ever has of losing a message.

        The default number of retries follows from it.

        Returns:
            A chance from 0 to 1. The default is a cautious 0.8.
        """
        return 0.8


class GilbertElliott(NetworkModel):
    """Loses messages in bursts: each may turn the link from good to bad, or back.

    The link starts in the good state. Before each message it may change its state, and the state
    then gives the chance that the message is lost.

    Attributes:
        to_bad: The chance that a good link turns bad before a message.
        to_good: The chance that a bad link turns good before a message.
        good_loss: The chance that a good link loses a message.
        bad_loss: The chance that a bad link loses a message.
    """

    name = "gilbert-elliott"

    to_bad: Chance = 0.02
    to_good: Chance = 0.25
    good_loss: Chance = 0
    bad_loss: Chance = 1
    _is_bad: bool = False

    def delay(self, now: float, latency: float, rng: Generator) -> float | None:
        """Draw the link's next state, and then whether it loses this message."""
        is_bad = self._is_bad
        chance_of_turning = self.to_good if is_bad else self.to_bad
        if rng.random() < chance_of_turning:
            is_bad = not is_bad
            self._is_bad = is_bad
        chance_of_loss = self.bad_loss if is_bad else self.good_loss
        if rng.random() < chance_of_loss:
            return None
        return latency

    def worst_loss(self) -> float:
        """Return the chance of losing the next message, in the worse of the link's two states."""
        when_good = self._loss_with(chance_of_bad=self.to_bad)
        when_bad = self._loss_with(chance_of_bad=1 - self.to_good)
        return max(when_good, when_bad)

    def _loss_with(self, chance_of_bad: float) -> float:
        """Return the chance of losing a message, given the chance that the link is then bad."""
        return chance_of_bad * self.bad_loss + (1 - chance_of_bad) * self.good_loss
