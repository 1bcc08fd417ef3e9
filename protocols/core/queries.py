"""What a protocol may yield: batches of Robertson-Webb queries, and events."""

import re
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from gmpy2 import mpq

from .pieces import Share


@dataclass(frozen=True, slots=True)
class Eval:
    """Ask an agent for its value of [left, right]."""

    agent: int
    left: mpq
    right: mpq


@dataclass(frozen=True, slots=True)
class Cut:
    """Ask for the leftmost y such that [left, y] is worth `value`, or 1 if there is none."""

    agent: int
    left: mpq
    value: mpq


@dataclass(frozen=True, slots=True)
class Phase:
    """A phase begins. Costs are counted by phase."""

    name: str


@dataclass(frozen=True, slots=True)
class Assign:
    """One step of the trace: these agents now hold these pieces.

    `why` gives the reason in plain words. In it `{agents}` becomes the agents' names, `{left}` and
    `{right}` the ends of the first agent's intervals, and `{gap}` the gap, on the scenario's axis.

    The rest is drawn: the `gap` that was contested, each agent's mark in it, and `badges` for
    pieces, which last until those change. A badge is a word, or a word and three values: before,
    in and after the piece.
    """

    pieces: Mapping[int, Share]
    kind: str = "assign"
    why: str = ""
    gap: Any = None
    marks: Mapping[int, Any] | None = None
    badges: Mapping[int, Any] | None = None


@dataclass(frozen=True, slots=True)
class Overrule:
    """An agent's answer contradicted its earlier ones, and the earlier ones stand."""

    agent: int


@dataclass(frozen=True, slots=True)
class Concession:
    """A protocol could not reach the envy that it aimed at, and settles for a larger one.

    Attributes:
        envy: The answers prove that the final envy is no more than this.
        why: A sentence for the user, which the run keeps among its remarks.
    """

    envy: mpq
    why: str


class Enquiry:
    """Yielded to learn of the run from the referee, so as to run another protocol in it."""


class FloatSolverUsed:
    """Yielded to tell the referee that an inner protocol uses a solver that works in floats."""


@dataclass(frozen=True, slots=True)
class Incident:
    """Something happens to a run from outside its protocol.

    The kind is two words, which no protocol's step may be, so the two never clash.
    """

    kind: str
    agents: Sequence[int]
    why: str


class QueryCounts(NamedTuple):
    """How much a protocol asked. These are the costs that no network changes."""

    evals: int
    cuts: int
    rounds: int


Query = Eval | Cut
Event = Phase | Assign | Overrule | Incident
POINT = re.compile(r"\{(left|right):(\d+(?:/[1-9]\d*)?)\}")  # in a sentence: an end, spelled out
MOST_MARKS = 16  # that a step keeps for its picture
MAIN = "main"  # the phase before a protocol names one
NEW_EPOCH, RESET = "new epoch", "epoch reset"  # an incident, and the step that follows it

_T = TypeVar("_T")
# A dialogue yields events, and batches for which it is sent the answers in the same order.
Dialogue = Generator[Sequence[Query] | Event | Concession | Enquiry | FloatSolverUsed, Any, _T]


def numbers_of(query: Query) -> tuple[mpq, mpq]:
    return query.left, query.right if isinstance(query, Eval) else query.value


def renumbered(event: Event, agents: Sequence[int]) -> Event:
    """An event among some of the agents, in the numbering of all."""
    if isinstance(event, Assign):
        by_agent = {"pieces": event.pieces, "marks": event.marks, "badges": event.badges}
        moved: dict[str, Any] = {
            key: own and {agents[a]: item for a, item in own.items()}
            for key, own in by_agent.items()
        }
        return replace(event, **moved)
    return Overrule(agents[event.agent]) if isinstance(event, Overrule) else event
