"""Lists the agents of a resolved scenario one by one, and builds their valuations.

A *resolved* scenario lists all its agents, and has every valuation as steps (the weights of a step
function). Its *script* is its list of planned events, and each of those is an *entry*.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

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
    """Each single agent of a run, with the changes that the script has made so far.

    Args:
        scenario: A resolved scenario.
        fired: The indices of the script's entries that have happened, in the order of happening.
        absent: The indices of the agents who are not there.
        built: Another roster's cache of valuations, which this roster then shares.

    Attributes:
        names: The name of each agent. An agent's index is its place in this list.
        agents: The settings of each agent. The members of a group share one object at first.
        present: The indices of the agents who take part, in rising order.
        precision: The precision of the run.
        valuations: The true valuation of each agent.
        declared: The valuation that each agent answers from, at the precision of the run. It is
            the true one, unless the agent misreports.
    """

    def __init__(
        self,
        scenario: Scenario,
        fired: Iterable[int] = (),
        absent: Iterable[int] = (),
        built: dict[object, Valuation] | None = None,
    ) -> None:
        named = members(scenario.agents)
        self.names = [name for name, _ in named]
        self.agents = [agent for _, agent in named]
        absent_agents = set(absent)
        self.present = [agent for agent in range(len(named)) if agent not in absent_agents]
        self.precision = precision_of(scenario.precision)
        self._built = {} if built is None else built
        self.valuations = [self._valuation(agent) for agent in self.agents]
        self.declared = [self._declared(agent) for agent in self.agents]
        for index in fired:
            self.apply(scenario.script[index])

    def at_first(self, scenario: Scenario) -> "Roster":
        """Make the roster as it was before the script began, but with every agent marked present.

        A valuation that the script has not changed is the same object in both rosters.
        """
        return Roster(scenario, built=self._built)

    def apply(self, entry: Entry) -> None:
        """Give the agents of a script's entry the valuations and the behaviour that it states."""
        changes = _changes_made_by(entry)
        if not changes:
            return
        for index in agents_named_by(entry, self.names):
            agent = self.agents[index].model_copy(update=changes)
            self.agents[index] = agent
            self.valuations[index] = self._valuation(agent)
            self.declared[index] = self._declared(agent)

    @cached_property
    def grain(self) -> mpq:
        """The most that one slot is truly worth to any present agent, or 0 if there are no slots.

        Slots are the short intervals on whose edges all cuts fall at finite precision.
        """
        distinct = {self.valuations[agent] for agent in self.present}
        return max((grain(valuation, self.precision) for valuation in distinct), default=mpq(0))

    def _declared(self, agent: Agent) -> Valuation:
        shape = agent if agent.declared is None else agent.declared
        return at_precision(self._valuation(shape), self.precision)

    def _valuation(self, shape: Shape) -> Valuation:
        """Build a valuation, but only once: agents with the same steps share one."""
        # Hashing long steps is slow. A group's members hold the very same tuples, so the cache is
        # searched by the `id` of the tuples first, and only then by their contents.
        identity = (id(shape.steps), id(shape.breakpoints))
        if identity not in self._built:
            content = (shape.steps, shape.breakpoints)
            valuation = self._built.get(content)
            if valuation is None:
                valuation = shape.valuation()
                self._built[content] = valuation
            self._built[identity] = valuation
        return self._built[identity]


def _changes_made_by(entry: Entry) -> dict[str, Any]:
    """Return the keys of an agent that a script's entry changes in the roster."""
    changes: dict[str, Any] = {}
    if entry.revalues:
        changes["declared"] = entry.declared  # this may be `None`, which ends any misreporting
    if entry.kinds:
        changes["steps"] = entry.steps
        changes["breakpoints"] = entry.breakpoints
    # An agent that was untruthful at some time counts as untruthful for the whole run. So a
    # behaviour whose answers are true (truthful or crashing) never replaces the one in the roster.
    behaviour = entry.behaviour
    if behaviour and not (always_answers_truly(behaviour) or will_crash(behaviour)):
        changes["behaviour"] = behaviour
    return changes
