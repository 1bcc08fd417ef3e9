"""Holds the settings of the network, and of each agent's link to the mediator."""

from collections.abc import Mapping
from math import exp, log
from typing import Annotated, Any, Literal, Self

from numpy.random import Generator
from pydantic import BeforeValidator, Field, PlainSerializer, model_serializer, model_validator

from ..agents.links import Chance
from ..protocols.core.errors import InputError
from ..protocols.core.settings import Real, Settings, Whole, within
from .plugins import NetworkChoice

Seconds = Annotated[Real, within(0, 10**7)]

_PARAMETERS_OF = {
    "constant": {"value"},
    "uniform": {"low", "high"},
    "exponential": {"mean"},
    "lognormal": {"median", "sigma"},
}

# The 99.9th percentiles of the standard exponential and the standard normal distribution.
_SLOW_EXPONENTIAL = log(1000)
_SLOW_NORMAL = 3.1  # rounded up from 3.09


class Delay(Settings):
    """A time in seconds, which is constant or is drawn from a distribution."""

    distribution: Literal["constant", "uniform", "exponential", "lognormal"] = Field(
        description="How the time is drawn: constant, uniform, exponential or lognormal."
    )
    value: Seconds = Field(default=0, description="The seconds of a constant delay.")
    low: Seconds = Field(default=0, description="The least seconds of a uniform delay.")
    high: Seconds = Field(default=0, description="The most seconds of a uniform delay.")
    mean: Seconds = Field(default=0, description="The mean seconds of an exponential delay.")
    median: Seconds = Field(default=0, description="The median seconds of a lognormal delay.")
    sigma: Annotated[Real, within(0, 5)] = Field(
        default=0, description="The standard deviation of the logarithm of a lognormal delay."
    )

    def draw(self, rng: Generator) -> float:
        """Draw one delay, in seconds."""
        match self.distribution:
            case "constant":
                return self.value
            case "uniform":
                return self.low + (self.high - self.low) * rng.random()
            case "exponential":
                return self.mean * rng.standard_exponential()
            case "lognormal":
                return self.median * exp(self.sigma * rng.standard_normal())

    @property
    def slow(self) -> float:
        """A time that at most one draw in a thousand exceeds. Default timeouts are based on it."""
        # There is a term for each distribution, and the terms of the other three are 0.
        exponential = self.mean * _SLOW_EXPONENTIAL
        lognormal = self.median * exp(_SLOW_NORMAL * self.sigma)
        return self.value + self.high + exponential + lognormal

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        needed = _PARAMETERS_OF[self.distribution]
        stated = self.model_fields_set - {"distribution"}
        if stated != needed:
            keys = " and ".join(sorted(needed))
            raise InputError(f"the {self.distribution} distribution takes {keys}, and nothing else")
        if self.low > self.high:
            raise InputError("low is above high; swap them")
        return self

    @model_serializer
    def _in_its_shortest_form(self) -> Any:
        if self.distribution == "constant":
            return self.value
        keys = ["distribution", *sorted(_PARAMETERS_OF[self.distribution])]
        return {key: getattr(self, key) for key in keys}


def _as_delay(value: object) -> object:
    """Take a bare number as a constant delay."""
    if isinstance(value, Mapping | Delay):
        return value
    try:
        return Delay(distribution="constant", value=value)
    except InputError as error:  # the user wrote no key `value`, so the error must not name it
        raise InputError(str(error).removeprefix("value: ")) from None


Duration = Annotated[Delay, BeforeValidator(_as_delay)]


class Network(Settings):
    """The settings of a link between the mediator and an agent.

    A scenario's `network` applies to every link. The `network` of an agent, or of a planned event
    in the script, states only the keys in which a link differs.
    """

    latency: Duration = Field(  # type: ignore[assignment]
        default=0.01,
        description="The seconds that a message takes each way: a number, or a distribution.",
    )
    bandwidth: Annotated[Real, within(0.001)] | None = Field(
        default=None,
        description="The bits per second each way, for which messages queue. By default there is "
        "no limit.",
    )
    thinking: Duration = Field(  # type: ignore[assignment]
        default=0,
        description="The seconds that an agent thinks about each query, one at a time: a number, "
        "or a distribution.",
    )
    loss: Chance = Field(default=0, description="The chance that a message is lost.")
    duplication: Chance = Field(default=0, description="The chance that a message is duplicated.")
    model: NetworkChoice | None = Field(
        default=None,
        description="A network model, such as gilbert-elliott: its name, or its name and "
        "parameters.",
    )
    timeout: Annotated[Seconds, within(0, strictly=True)] | None = Field(
        default=None,
        description="The seconds that the mediator waits for a round before it resends the "
        "unanswered queries. By default they follow from the link.",
    )
    retries: Annotated[Whole, within(0, 10_000)] | None = Field(
        default=None,
        description="How often the mediator resends a query before it gives up on the agent. By "
        "default that follows from the loss.",
    )

    def overridden_by(self, link: "Network | None") -> "Network":
        """Return these settings, but with the value of each key that `link` states."""
        if link is None:
            return self
        stated = {key: getattr(link, key) for key in link.model_fields_set}
        return self.model_copy(update=stated)


def _all_that_was_set(network: Network) -> dict[str, Any]:
    return network.model_dump(exclude_unset=True)


# The settings of one agent's link. A stated `None`, such as no limit on bandwidth, overrides the
# scenario's value. So it is saved too, although a `None` elsewhere is left out of the file.
Link = Annotated[Network, PlainSerializer(_all_that_was_set)]
