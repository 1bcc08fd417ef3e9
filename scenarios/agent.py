"""Describes an agent of a scenario: its name, valuation, way of answering and network link.

Each item in a scenario's list of agents is an *entry*. An entry stands for one agent, or with a
`count` for a *group* of equal agents. An entry with no valuation is an *amendment*: it adds
settings to the agent of that name, such as an agent from a data table.
"""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..agents.behaviours import Truthful, always_answers_truly
from ..protocols.core.errors import InputError, quote
from ..protocols.core.numbers import ONE
from ..protocols.core.settings import Exact, Whole, within
from .limits import MAX_AGENTS, MAX_NAME_LENGTH
from .network import Link
from .plugins import BehaviourChoice
from .text import Text
from .valuations.shapes import Shape

MEDIATOR = "mediator"  # the mediator's name in a transcript


def _number_as_text(name: object) -> object:
    """Take a whole number, such as 7, as the name "7"."""
    if type(name) is int:  # `isinstance` would take True and False too
        return str(name)
    return name


def _checked_name(name: str) -> str:
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        raise InputError(f"{quote(name)} must have 1 to {MAX_NAME_LENGTH} characters")
    if name == MEDIATOR:
        raise InputError(f"{MEDIATOR!r} is the mediator's name in transcripts; choose another")
    return name


Name = Annotated[Text, BeforeValidator(_number_as_text), AfterValidator(_checked_name)]


class Traits(Shape):
    """The keys that an agent and a planned event (`script.Entry`) both have.

    They are the true valuation, the `declared` one from which a lying agent answers, and the link.
    """

    _may_be_blank: ClassVar[bool] = True

    declared: Shape | None = Field(
        default=None,
        description="A second valuation, from which the agent answers. So it misreports.",
    )
    network: Link | None = Field(
        default=None, description="The keys of the network in which the agent's link differs."
    )

    def stated_besides_valuation(self) -> dict[str, Any]:
        """Return the keys that were stated and their values, except those of the true valuation."""
        stated = {}
        for key in type(self).model_fields:
            if key in self.model_fields_set and key not in Shape.model_fields:
                stated[key] = getattr(self, key)
        return stated

    def tabulated(self) -> Self:
        """Return the same entry with its true and its declared valuation as step functions."""
        declares_steps_or_nothing = self.declared is None or self.declared.steps is not None
        if self.steps is not None and declares_steps_or_nothing:
            return self
        keys = self.stated_besides_valuation()
        if self.declared:
            keys["declared"] = self.declared.as_steps()
        if self.kinds:
            keys.update(self.as_steps())
        return type(self)(**keys)


class Agent(Traits):
    """One entry in a scenario's list of agents: an agent, a group or an amendment."""

    name: Name | None = Field(
        default=None,
        description="The agent's name, which is unique whatever the letter case. By default the "
        "agents are A1, A2 and so on.",
    )
    count: Annotated[Whole, within(1, MAX_AGENTS)] = Field(
        default=1,
        description="How many agents have this valuation. Several are numbered, as in South 1 "
        "and South 2.",
    )
    behaviour: BehaviourChoice = Field(
        default=Truthful(),
        description="How the agent answers: a behaviour's name, or its name and parameters, as in "
        '{"name": "noisy", "sigma": 0.05}.',
    )
    entitlement: Annotated[Exact, within(0, strictly=True)] = Field(
        default=ONE,
        description="The agent's claim against those of the others, which is known to all. Only "
        "some protocols take unequal ones.",
    )

    @property
    def is_truthful(self) -> bool:
        """Whether the agent has the default, truthful behaviour and no `declared` valuation."""
        return self.declared is None and always_answers_truly(self.behaviour)

    @model_validator(mode="after")
    def _numbered_names_fit(self) -> Self:
        if self.name and self.count > 1:
            _checked_name(f"{self.name} {self.count}")  # the last member has the longest name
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

    The members of a group "Choir" are "Choir 1", "Choir 2" and so on.
    """
    named: list[tuple[str, Agent]] = []
    for agent in agents:
        for number in range(1, agent.count + 1):
            if not agent.name:
                name = default_name(len(named))
            elif agent.count == 1:
                name = agent.name
            else:
                name = f"{agent.name} {number}"
            named.append((name, agent))
    return named


def one_by_one(agents: Iterable[Agent]) -> list[Agent]:
    """Return a separate entry, with its own name, for each single agent."""
    return [agent.model_copy(update={"name": name, "count": 1}) for name, agent in members(agents)]
