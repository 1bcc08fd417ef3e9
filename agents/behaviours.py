"""The ways in which an agent can answer: truthfully, roughly, or not at all."""

from abc import abstractmethod
from dataclasses import replace
from math import ceil
from typing import Annotated, ClassVar

from gmpy2 import mpq
from numpy.random import Generator

from ..protocols.core.declarations import Declarations, declarations_of
from ..protocols.core.numbers import ONE
from ..protocols.core.queries import Eval, Query
from ..protocols.core.registry import Plugin
from ..protocols.core.settings import Real, Whole, within
from .valuation import Valuation

# A noisy agent's factor is rounded up to millionths, which keeps it short, exact and above 0.
_FACTOR_DENOMINATOR = 10**6


class Behaviour(Plugin):
    """A behaviour is an agent's way of answering queries.

    A subclass sets `name`, declares its parameters as fields, and defines `answer`. Each agent has
    its own copy, which may keep state in attributes that are declared like `_asked: int = 0`.

    Attributes:
        name: The word by which a scenario chooses the behaviour.
        consistent: Whether all the answers come from one valuation, true or not. The protocol's
            guarantee is promised to the truthful agents only if every agent is consistent.
    """

    _family: ClassVar[str] = "behaviour"
    consistent: ClassVar[bool] = False

    @abstractmethod
    def answer(self, query: Query, valuation: Valuation, rng: Generator) -> object:
        """Answer one query, or stay silent.

        If a query that has an answer is sent again, the agent repeats that answer, and this
        method is not called. After silence it is called again. An exception is a crash: the
        agent never answers again.

        Args:
            query: The `Eval` or the `Cut` that the mediator asks.
            valuation: The agent's true valuation or, if the agent lies, the one that it declares.
                Its answers are rounded to the precision of the run.
            rng: The generator for all random numbers in this answer. It is new for each call.

        Returns:
            A value for an `Eval`, a mark for a `Cut`, or `None` to stay silent.
        """


class Truthful(Behaviour):
    """Answers exactly, from its valuation, or from its `declared` one if it has that."""

    name = "truthful"
    consistent = True

    def answer(self, query: Query, valuation: Valuation, rng: Generator) -> mpq:
        """Return the valuation's answer as it is."""
        return valuation.answer(query)


class Noisy(Behaviour):
    """Misjudges every value by a fresh lognormal factor, whose spread is `sigma`.

    Attributes:
        sigma: The standard deviation of the factor's logarithm. With 0.01, a value is typically
            wrong by about 1 %.
    """

    name = "noisy"

    sigma: Annotated[Real, within(0, 1)] = 0.01

    def answer(self, query: Query, valuation: Valuation, rng: Generator) -> mpq:
        """Answer as if every piece were worth its value times one random factor."""
        drawn = rng.lognormal(0, self.sigma)
        factor = mpq(ceil(drawn * _FACTOR_DENOMINATOR), _FACTOR_DENOMINATOR)
        if isinstance(query, Eval):
            return min(valuation.answer(query) * factor, ONE)
        # A piece that seems to be worth `query.value` is truly worth `query.value / factor`.
        return valuation.answer(replace(query, value=query.value / factor))


class Rounded(Behaviour):
    """Answers to `digits` decimals. Marks are rounded up, so a piece is worth what was asked.

    Attributes:
        digits: The number of decimal places in each value and each mark.
    """

    name = "rounded"

    digits: Annotated[Whole, within(0, 100)] = 3

    def answer(self, query: Query, valuation: Valuation, rng: Generator) -> mpq:
        """Round to `digits` decimals: a value to the nearest, and a mark upwards."""
        scale = 10**self.digits
        scaled = valuation.answer(query) * scale
        if isinstance(query, Eval):
            return mpq(round(scaled), scale)
        return mpq(ceil(scaled), scale)


class Crashing(Behaviour):
    """Answers truthfully `after` times, and then never again.

    Attributes:
        after: The number of queries that it answers before it falls silent.
    """

    name = "crashing"
    consistent = True

    after: Annotated[Whole, within(0)] = 0
    _asked: int = 0

    def _has_crashed(self) -> bool:
        return self._asked >= self.after

    declarations = Declarations(has_crashed=_has_crashed)

    def answer(self, query: Query, valuation: Valuation, rng: Generator) -> mpq | None:
        """Count the query, and answer it only if it is among the first `after`."""
        self._asked += 1
        if self._asked > self.after:
            return None
        return valuation.answer(query)


def always_answers_truly(behaviour: Behaviour) -> bool:
    """Tell whether the behaviour is `Truthful` itself. A subclass may answer differently."""
    return type(behaviour) is Truthful


def will_crash(behaviour: Behaviour | None) -> bool:
    """Tell whether a behaviour declares that it answers truly until it falls silent for ever."""
    return declarations_of(behaviour).has_crashed is not None


def has_crashed(behaviour: Behaviour) -> bool:
    """Tell whether a behaviour has fallen silent for ever, by the test in its `declarations`."""
    declared_test = declarations_of(behaviour).has_crashed
    if declared_test is None:
        return False
    return bool(declared_test(behaviour))
