"""An agent in a scenario: its name, valuation, way of answering and link."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, model_validator

from ..agents.behaviours import Truthful, always_answers_truly
from ..protocols.core.errors import InputError, quote
from ..protocols.core.numbers import ONE
from ..protocols.core.settings import Exact, Whole, within
from .limits import MAX_AGENTS, MAX_NAME_LENGTH
from .network import Link
from .plugins import BehaviourChoice
from .text import Text
from .valuations.shapes import Shape

MEDIATOR = "mediator"


def _usable(name: str) -> str:
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        raise InputError(f"{quote(name)} must have 1 to {MAX_NAME_LENGTH} characters")
    if name == MEDIATOR:
        raise InputError(f"{MEDIATOR!r} is the mediator's name in transcripts; choose another")
    return name


Name = Annotated[
    Text,
    BeforeValidator(lambda name: str(name) if type(name) is int else name),
    AfterValidator(_usable),
]


class Traits(Shape):
    """What an agent has, and a script may change."""

    _may_be_blank: ClassVar[bool] = True

    declared: Shape | None = None  # the valuation that it answers from, if it misreports
    network: Link | None = None

    def own_settings(self) -> dict[str, Any]:
        """What was set besides the valuation."""
        keys = [key for key in type(self).model_fields if key not in Shape.model_fields]
        return {key: getattr(self, key) for key in keys if key in self.model_fields_set}

    def tabulated(self) -> Self:
        """The same with its valuations as plain steps."""
        if self.steps is not None and (self.declared is None or self.declared.steps is not None):
            return self
        declared = {"declared": self.declared.as_steps()} if self.declared else {}
        valuation = self.as_steps() if self.kinds else {}
        return type(self)(**self.own_settings() | declared | valuation)


class Agent(Traits):
    """`count` agents with one valuation. With no valuation, it amends the agent of that name."""

    name: Name | None = None
    count: Annotated[Whole, within(1, MAX_AGENTS)] = 1
    behaviour: BehaviourChoice = Truthful()
    entitlement: Annotated[Exact, within(0, strictly=True)] = ONE  # known to all

    @property
    def is_truthful(self) -> bool:
        return self.declared is None and always_answers_truly(self.behaviour)

    @model_validator(mode="after")
    def _numbered_names_fit(self) -> Self:
        if self.name and self.count > 1:
            _usable(f"{self.name} {self.count}")
        return self


_AgentOrEntry = TypeVar("_AgentOrEntry", bound=Traits)


def with_a_valuation(entries: Iterable[_AgentOrEntry]) -> list[_AgentOrEntry]:
    """Keep the entries that state a valuation. An agent's entry with none only amends another."""
    return [entry for entry in entries if entry.kinds]


def default_name(index: int) -> str:
    """Name an agent that was given no name: the first is A1."""
    return f"A{index + 1}"


def members(agents: Iterable[Agent]) -> list[tuple[str, Agent]]:
    """List the name of each single agent, with the entry that it belongs to.

    An entry with a `count` is a group. The members of a group "Choir" are "Choir 1", "Choir 2" and
    so on.
    """
    found: list[tuple[str, Agent]] = []
    for agent in agents:
        for number in range(1, agent.count + 1):
            if not agent.name:
                name = default_name(len(found))
            elif agent.count == 1:
                name = agent.name
            else:
                name = f"{agent.name} {number}"
            found.append((name, agent))
    return found


def one_by_one(agents: Iterable[Agent]) -> list[Agent]:
    """Give each member of a group an entry of its own, and every entry its name."""
    return [agent.model_copy(update={"name": name, "count": 1}) for name, agent in members(agents)]
