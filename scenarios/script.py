"""A script: things that happen during a run. And what the mediator does about them."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from ..protocols.core.errors import InputError, at, listed, quote, suggest
from ..protocols.core.settings import Settings, Whole, within
from . import toml
from .agent import Name, Traits
from .network import Seconds
from .plugins import BehaviourChoice
from .text import Text, fold

TRIGGERS = ("at", "round", "phase")


class MediatorSettings(Settings):
    on_silence: Literal["fail", "drop"] = "fail"
    on_change: Literal["resume", "restart"] = "resume"


def _one_or_more(names: Any) -> Any:
    return [names] if isinstance(names, str) else names


class Entry(Traits):
    """When it happens, to whom, and what: `do`, a valuation, a behaviour or keys of a link."""

    at: Seconds | None = None
    round: Annotated[Whole, within(1)] | None = None
    phase: Text | None = None
    until: Seconds | None = None
    agents: Annotated[tuple[Name, ...], BeforeValidator(_one_or_more)] | None = None
    do: Literal["leave", "join"] | None = None
    behaviour: BehaviourChoice | None = None

    @property
    def revalues(self) -> bool:
        return bool(self.kinds or "declared" in self.model_fields_set)

    @property
    def trigger(self) -> tuple[str, Any]:
        return next((key, own) for key in TRIGGERS if (own := getattr(self, key)) is not None)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if sum(getattr(self, key) is not None for key in TRIGGERS) != 1:
            raise InputError("say when it happens by one of at (seconds), round and phase")
        is_a_condition = self.behaviour or (self.network and self.network.model_fields_set)
        if not (self.do or self.revalues or is_a_condition):
            raise InputError("nothing happens; add do, a valuation, a behaviour or a network")
        if self.agents == ():
            raise InputError("agents is empty; name some, or leave it out to mean all")
        if self.do == "leave" and (self.revalues or is_a_condition):
            raise InputError("an agent that leaves takes no other change; make two entries")
        if self.until is not None and (self.do or self.revalues):
            raise InputError(
                "until undoes only a network or a behaviour; add an entry that changes this back"
            )
        if self.until is not None and self.until <= (self.at or 0):
            raise InputError("until is a time in seconds, and must come after the start")
        return self


def agents_named_by(entry: Entry, names: Sequence[str]) -> list[int]:
    """The agents of an entry, by index. A group's name means all of it."""
    if entry.agents is None:
        return list(range(len(names)))
    places = {fold(name): index for index, name in enumerate(names)}
    found = []
    for name in map(fold, entry.agents):
        numbered = re.compile(rf"{re.escape(name)} \d+").fullmatch
        own = [places[name]] if name in places else [i for n, i in places.items() if numbered(n)]
        if not own:
            given = next(own for own in entry.agents if fold(own) == name)
            raise InputError(f"there is no agent {quote(given)}; {suggest(given, names)}")
        found += own
    return list(dict.fromkeys(found))


def comings_and_goings(script: Sequence[Entry], names: Sequence[str]) -> list[list[str]]:
    """What each agent does, in order: that of their triggers if alike, else that of the script."""
    moves: list[list[tuple[int, Entry]]] = [[] for _ in names]
    for number, entry in enumerate(script, 1):
        with at(f"script[{number}]"):
            for agent in agents_named_by(entry, names):
                moves[agent] += [(number, entry)] if entry.do else []
    for name, own in zip(names, moves, strict=True):
        if {entry.trigger[0] for _, entry in own} in ({"at"}, {"round"}):
            own.sort(key=lambda move: move[1].trigger[1])
        for (_, before), (number, entry) in pairwise(own):
            if before.do == entry.do:
                raise InputError(
                    f"script[{number}]: {name!r} would {entry.do} twice in a row; remove one entry"
                )
    return [[str(entry.do) for _, entry in own] for own in moves]


def present_at_first(script: Sequence[Entry], names: Sequence[str]) -> list[bool]:
    present = [moves[:1] != ["join"] for moves in comings_and_goings(script, names)]
    if not any(present) and not any(e.do == "join" and e.at is not None for e in script):
        raise InputError(
            "script: everybody joins later, so no round or phase would ever begin; name the "
            "agents who join, or give a time with at"
        )
    return present


def who(agents: Sequence[int], names: Sequence[str]) -> str:
    return "everybody" if len(agents) == len(names) > 1 else listed([names[a] for a in agents])


def in_words(entry: Entry, names: Sequence[str]) -> str:
    """Such as "North leaves"."""
    agents = agents_named_by(entry, names)
    s, subject = "s" * (len(agents) in (1, len(names))), who(agents, names)
    deeds = [f"{entry.do}{s}"] if entry.do else []
    deeds += [f"change{s} valuation"] if entry.kinds else []
    if "declared" in entry.model_fields_set:
        deeds.append(f"misreport{s}" if entry.declared else f"stop{s} misreporting")
    deeds += [f"turn{s} {entry.behaviour.name}"] if entry.behaviour else []
    if entry.network:
        keys = entry.network.model_dump(exclude_unset=True).items()
        link = ", ".join(f"{key} = {toml.literal(value)}" for key, value in keys)
        deeds.append(f"lose{s} the link" if entry.network.loss == 1 else f"get{s} {link}")
    return f"{'Everybody' if len(agents) == len(names) > 1 else subject} {listed(deeds)}"
