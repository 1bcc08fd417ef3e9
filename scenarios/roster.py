"""The agents of a resolved scenario, one by one, with their valuations built."""

from collections.abc import Iterable
from functools import cached_property

from gmpy2 import mpq

from ..agents.behaviours import always_answers_truly, will_crash
from ..agents.coarse import at_precision, grain
from ..agents.valuation import Valuation
from .agent import Agent, members
from .precision import precision_of
from .scenario import Scenario
from .script import Entry, agents_named_by
from .valuations.shapes import Shape


class Roster:
    """`valuations` are the true ones, and `declared` those that the agents answer from.

    They are as the script's entries that have `fired` leave them, with some agents `absent`.
    """

    def __init__(
        self,
        scenario: Scenario,
        fired: Iterable[int] = (),
        absent: Iterable[int] = (),
        built: dict[object, Valuation] | None = None,
    ) -> None:
        listed = members(scenario.agents)
        self.names = [name for name, _ in listed]
        self.agents = [agent for _, agent in listed]
        self.present = sorted(set(range(len(listed))).difference(absent))
        self.precision = precision_of(scenario.precision)
        self._built = {} if built is None else built
        self.valuations = [self._valuation(agent) for agent in self.agents]
        self.declared = [self._declared(agent) for agent in self.agents]
        for index in fired:
            self.apply(scenario.script[index])

    def at_first(self, scenario: Scenario) -> "Roster":
        """Before the script. A valuation that stands is the same object in both."""
        return Roster(scenario, built=self._built)

    def apply(self, entry: Entry) -> None:
        """An agent that has ever answered otherwise than truly counts as doing so."""
        update = {"declared": entry.declared} if entry.revalues else {}
        if entry.kinds:
            update |= {"steps": entry.steps, "breakpoints": entry.breakpoints}  # type: ignore[dict-item]
        behaviour = entry.behaviour
        if behaviour and not (always_answers_truly(behaviour) or will_crash(behaviour)):
            update["behaviour"] = behaviour  # type: ignore[assignment]
        for index in agents_named_by(entry, self.names) if update else ():
            self.agents[index] = agent = self.agents[index].model_copy(update=update)
            self.valuations[index] = self._valuation(agent)
            self.declared[index] = self._declared(agent)

    @cached_property
    def grain(self) -> mpq:
        """The most that one slot is truly worth to anybody who is present."""
        valuations = {self.valuations[agent] for agent in self.present}
        return max((grain(own, self.precision) for own in valuations), default=mpq(0))

    def _declared(self, agent: Agent) -> Valuation:
        return at_precision(self._valuation(agent.declared or agent), self.precision)

    def _valuation(self, shape: Shape) -> Valuation:
        # Agents with the same steps share one valuation. A group's are hashed only once.
        key, content = (id(shape.steps), id(shape.breakpoints)), (shape.steps, shape.breakpoints)
        if key not in self._built:
            built = self._built.get(content) or shape.valuation()
            self._built[key] = self._built[content] = built
        return self._built[key]
