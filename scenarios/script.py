"""Describes the script, which makes things happen during a run, and how the mediator reacts.

A script is a list of *entries*. Each has one *trigger*, which says when it happens: a time, a
round (one batch of queries) or a phase (a named part of the protocol). A *move* is an entry by
which an agent leaves or joins. A *link* is the network between one agent and the mediator.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from ..protocols.core.errors import InputError, at, listed, quote, suggest
from ..protocols.core.settings import Settings, Whole, within
from . import toml
from .agent import Name, Traits
from .network import Network, Seconds
from .plugins import BehaviourChoice
from .text import Text, fold

TRIGGERS = ("at", "round", "phase")


class MediatorSettings(Settings):
    """What the mediator does when an agent stops answering, leaves or changes."""

    on_silence: Literal["fail", "drop"] = Field(
        default="fail",
        description='What follows when an agent has used up its retries: with "fail" the run '
        'fails, and with "drop" it carries on without that agent.',
    )
    on_change: Literal["resume", "restart"] = Field(
        default="resume",
        description='How the run goes on after a change: with "resume" no agent is asked again '
        'what it has answered, if its valuation stands, and with "restart" the run is a fresh one.',
    )


class Trigger(NamedTuple):
    """When an entry happens.

    Attributes:
        key: One of `TRIGGERS`.
        value: The second, the number of the round or the name of the phase.
    """

    key: str
    value: Any


def _as_list_of_names(names: Any) -> Any:
    if isinstance(names, str):
        return [names]
    return names


class Entry(Traits):
    """An entry of a script says when something happens, to whom, and what.

    What happens is a move (`do`), a new valuation, a new behaviour or a change of the link.
    """

    at: Seconds | None = Field(
        default=None, description="The simulated second at which the entry happens."
    )
    round: Annotated[Whole, within(1)] | None = Field(
        default=None,
        description="The round at whose start the entry happens. Rounds are counted from 1, "
        "through all epochs.",
    )
    phase: Text | None = Field(
        default=None, description="The phase at whose first start the entry happens."
    )
    until: Seconds | None = Field(
        default=None,
        description="The simulated second at which the entry's network or behaviour is undone.",
    )
    agents: Annotated[tuple[Name, ...], BeforeValidator(_as_list_of_names)] | None = Field(
        default=None,
        description="The names of the agents or groups to whom it happens. By default it happens "
        "to all.",
    )
    do: Literal["leave", "join"] | None = Field(
        default=None,
        description='A move: "leave" or "join". An agent whose first move is to join is absent '
        "until then.",
    )
    behaviour: BehaviourChoice | None = Field(
        default=None, description='How the agents answer from then on. "crashing" is a crash.'
    )

    @property
    def revalues(self) -> bool:
        """Whether the entry changes the true valuation, or the declared one that a liar uses."""
        return bool(self.kinds) or "declared" in self.model_fields_set

    @property
    def trigger(self) -> Trigger:
        """The one key of `at`, `round` and `phase` that is set, with its value."""
        [trigger] = self._stated_triggers()
        return trigger

    def _stated_triggers(self) -> list[Trigger]:
        keys = [key for key in TRIGGERS if getattr(self, key) is not None]
        return [Trigger(key, getattr(self, key)) for key in keys]

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if len(self._stated_triggers()) != 1:
            raise InputError("say when it happens by one of at (seconds), round and phase")
        changes_the_link = self.network is not None and len(self.network.model_fields_set) > 0
        changes_the_agent = self.revalues or self.behaviour is not None or changes_the_link
        if not (self.do or changes_the_agent):
            raise InputError("nothing happens; add do, a valuation, a behaviour or a network")
        if self.agents == ():
            raise InputError("agents is empty; name some, or leave it out to mean all")
        if self.do == "leave" and changes_the_agent:
            raise InputError("an agent that leaves takes no other change; make two entries")
        if self.until is not None:
            if self.do or self.revalues:
                raise InputError(
                    "until undoes only a network or a behaviour; add an entry that changes this "
                    "back"
                )
            earliest_start = 0 if self.at is None else self.at
            if self.until <= earliest_start:
                raise InputError("until is a time in seconds, and must come after the start")
        return self


def agents_named_by(entry: Entry, names: Sequence[str]) -> list[int]:
    """List the indices of the agents to whom an entry happens, each of them once."""
    if entry.agents is None:
        return list(range(len(names)))
    index_of = {fold(name): index for index, name in enumerate(names)}
    agents = []
    for name in entry.agents:
        meant = _agents_called(fold(name), index_of)
        if not meant:
            problem = f"there is no agent {quote(name)}; {suggest(name, names)}"
            if entry.do == "join":
                problem = f"a newcomer must be listed among the agents too, and {problem}"
            raise InputError(problem)
        agents += meant
    return list(dict.fromkeys(agents))


def _agents_called(name: str, index_of: Mapping[str, int]) -> list[int]:
    """Find the agent of this name, or else the members of its group, such as "choir 1".

    All names have been put into lower case by `fold`.
    """
    if name in index_of:
        return [index_of[name]]
    name_of_a_member = re.compile(rf"{re.escape(name)} \d+")
    return [index for other, index in index_of.items() if name_of_a_member.fullmatch(other)]


class _Move(NamedTuple):
    number: int  # of the entry in the script, from 1
    action: str  # "leave" or "join"
    trigger: Trigger


def comings_and_goings(script: Sequence[Entry], names: Sequence[str]) -> list[list[str]]:
    """List each agent's moves in order, as in `["leave", "join"]`.

    Raise `InputError` if an entry names an unknown agent, or if an agent would leave twice or join
    twice in a row.
    """
    moves_by_agent: list[list[_Move]] = [[] for _ in names]
    for number, entry in enumerate(script, 1):
        with at(f"script[{number}]"):
            agents = agents_named_by(entry, names)
        if entry.do:
            move = _Move(number, entry.do, entry.trigger)
            for agent in agents:
                moves_by_agent[agent].append(move)
    actions_by_agent = []
    for name, moves in zip(names, moves_by_agent, strict=True):
        ordered = _in_order(moves)
        for previous, move in pairwise(ordered):
            if move.action == previous.action:
                raise InputError(
                    f"script[{move.number}]: {name!r} would {move.action} twice in a row; "
                    "remove one entry"
                )
        actions_by_agent.append([move.action for move in ordered])
    return actions_by_agent


def _in_order(moves: list[_Move]) -> list[_Move]:
    """Sort one agent's moves by time if all use `at`, and by round if all use `round`.

    Other triggers cannot be compared before the run, so those moves keep the script's order.
    """
    keys = {move.trigger.key for move in moves}
    if keys == {"at"} or keys == {"round"}:
        return sorted(moves, key=lambda move: move.trigger.value)
    return moves


def present_at_first(script: Sequence[Entry], names: Sequence[str]) -> list[bool]:
    """Tell for each agent whether it takes part from the start, and does not join only later."""
    present = []
    for actions in comings_and_goings(script, names):
        joins_later = len(actions) > 0 and actions[0] == "join"
        present.append(not joins_later)
    somebody_joins_at_a_time = any(entry.do == "join" and entry.at is not None for entry in script)
    if not any(present) and not somebody_joins_at_a_time:
        raise InputError(
            "script: everybody joins later, so no round or phase would ever begin; name the "
            "agents who join, or give a time with at"
        )
    return present


def who(agents: Sequence[int], names: Sequence[str]) -> str:
    """Name some agents inside a sentence, as in "North and South", or as "everybody"."""
    if _are_everybody(agents, names):
        return "everybody"
    return listed([names[agent] for agent in agents])


def _are_everybody(agents: Sequence[int], names: Sequence[str]) -> bool:
    return len(names) > 1 and len(agents) == len(names)


def in_words(entry: Entry, names: Sequence[str]) -> str:
    """Say what an entry does, as in "North leaves" or "North and South turn noisy"."""
    agents = agents_named_by(entry, names)
    is_everybody = _are_everybody(agents, names)
    subject = "Everybody" if is_everybody else who(agents, names)
    is_singular = is_everybody or len(agents) == 1
    ending = "s" if is_singular else ""

    phrases = []
    if entry.do:
        phrases.append(f"{entry.do}{ending}")
    if entry.kinds:
        phrases.append(f"change{ending} valuation")
    if entry.declared:
        phrases.append(f"misreport{ending}")
    elif "declared" in entry.model_fields_set:
        phrases.append(f"stop{ending} misreporting")
    if entry.behaviour:
        phrases.append(f"turn{ending} {entry.behaviour.name}")
    if entry.network and entry.network.model_fields_set:
        stated_keys = _link_in_words(entry.network)
        if entry.network.loss == 1:
            phrases.append(f"lose{ending} the link")
        else:
            phrases.append(f"get{ending} {stated_keys}")
    return f"{subject} {listed(phrases)}"


def _link_in_words(link: Network) -> str:
    """Write the keys that a link states, as in "latency = 0.5, loss = 0.1"."""
    stated = link.model_dump(exclude_unset=True)
    return ", ".join(f"{key} = {toml.literal(value)}" for key, value in stated.items())
