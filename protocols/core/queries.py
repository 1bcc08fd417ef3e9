"""All that a protocol may yield, and the events that are recorded during a run.

- A *batch* is a list of `Eval` and `Cut`, the two queries of the Robertson-Webb model. Its queries
  are asked together, as one round, and the protocol is sent their answers in the same order.
- An *event* has no answer. It goes into the *trace*, which shows how the run went. A protocol may
  yield a `Phase`, an `Assign` (a *step*) or an `Overrule`. An `Incident` is an event too, but it
  comes from outside the protocol.
- `Concession`, `Enquiry` and `FloatSolverUsed` are only for the referee, which runs the protocol.
"""

import re
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from gmpy2 import mpq

MAIN = "main"  # the phase of a run until its protocol names one
# An epoch is one run of the protocol. A new one begins when an agent leaves, joins or changes.
NEW_EPOCH = "new epoch"  # the kind of the incident with which each later epoch begins
RESET = "epoch reset"  # the kind of the step that then takes back or restores pieces
MOST_MARKS = 16  # a step keeps no more marks than this for its picture

# In the sentence of a step, "{left:1/3}" stands for the point 1/3, written as a left end. The two
# groups are the end and the point.
POINT_PLACEHOLDER = re.compile(r"\{(left|right):(\d+(?:/[1-9]\d*)?)\}")


@dataclass(frozen=True, slots=True)
class Eval:
    """A query that asks an agent what the interval [left, right] is worth to it.

    The answer is an exact number from 0 to 1, since the whole cake is worth 1 to each agent.

    A protocol that yields the query may write the points in any form that `exact` reads, such as
    `0.5` or `"1/3"`. A query that is passed straight to `Valuation.answer` needs exact numbers.

    Attributes:
        agent: The index of the agent, from 0 to n − 1.
        left: The start of the interval, from 0 to 1.
        right: The end of the interval, from `left` to 1.
    """

    agent: int
    left: mpq
    right: mpq


@dataclass(frozen=True, slots=True)
class Cut:
    """A query that asks an agent to mark where a piece of a given value would end.

    The answer, or *mark*, is the leftmost point y such that [left, y] is worth `value` to the
    agent. If there is no such point, the answer is 1.

    A protocol that yields the query may write the numbers in any form that `exact` reads, such as
    `0.5` or `"1/3"`. A query that is passed straight to `Valuation.answer` needs exact numbers.

    Attributes:
        agent: The index of the agent, from 0 to n − 1.
        left: The start of the piece, from 0 to 1.
        value: What the piece should be worth, which is 0 or more.
    """

    agent: int
    left: mpq
    value: mpq


@dataclass(frozen=True, slots=True)
class Phase:
    """The event that a phase, which is a named part of the protocol, begins.

    Costs are counted by phase. A scenario can also plan something, such as an agent leaving, for
    the start of a phase. Until a protocol yields its first `Phase`, the phase is `"main"`.

    Attributes:
        name: The name of the phase, as tables and figures show it.
    """

    name: str


@dataclass(frozen=True, slots=True)
class Assign:
    """One step of a run: from now on, these agents hold these pieces.

    A protocol need not yield any, since a last step is added for the pieces that it returns. The
    last three fields are only drawn, in the figures and in the replay of a run.

    Attributes:
        pieces: The new piece of each agent whose piece changes, by the agent's index. It is a pair
            `(left, right)` or `None`. It may be a list of pairs if the protocol `divides_pieces`.
        kind: One word for this sort of step. `"phase"` and `"overrule"` are reserved.
        why: The reason for the step, in plain words. In it `{agents}` becomes the names of the
            agents in `pieces`. `{left}` and `{right}` become the ends of the first agent's
            intervals, and `{gap}` becomes the gap. Points are written on the scenario's axis,
            for example as times of day.
        gap: The interval `(left, right)` that the agents competed for.
        marks: Each agent's mark in that gap, by the agent's index. Of more than 16, those nearest
            to the ends of the first agent's piece are kept.
        badges: A label for an agent's piece, by the agent's index. It lasts until the piece
            changes. A badge is a word, or a tuple of a word and three values: those of the cake
            before, within and after the piece.

    Example:
        >>> from cakesim.protocols import Assign
        >>> step = Assign({0: (0, "1/3")}, "take", "{agents} stops the knife at {right}.")
    """

    pieces: Mapping[int, Any]
    kind: str = "assign"
    why: str = ""
    gap: Any = None
    marks: Mapping[int, Any] | None = None
    badges: Mapping[int, Any] | None = None


@dataclass(frozen=True, slots=True)
class Overrule:
    """The event that an answer was corrected, because it contradicted the agent's earlier ones.

    Attributes:
        agent: The index of the agent.
    """

    agent: int


@dataclass(frozen=True, slots=True)
class Concession:
    """A protocol could not reach the envy that it aimed at, and settles for a larger one.

    Attributes:
        envy: The answers prove that the final envy, in the values as answered, is at most this.
        why: A sentence for the user, which is saved with the run.
    """

    envy: mpq
    why: str


class Enquiry:
    """`delegate` yields this to learn about the current run, before it starts an inner protocol.

    The referee answers with an `OuterRun`.
    """


class FloatSolverUsed:
    """`delegate` yields this to tell the referee that the inner protocol's solver uses floats."""


@dataclass(frozen=True, slots=True)
class Incident:
    """The event that something happened to a run from outside its protocol.

    Attributes:
        kind: Two words, such as "new epoch". The kind of a protocol's step must be one word, so
            the two never clash.
        agents: The indices of the agents to whom it happened. There may be none.
        why: A sentence for the trace.
    """

    kind: str
    agents: Sequence[int]
    why: str


class QueryCounts(NamedTuple):
    """How much a protocol asked. These costs do not depend on the network.

    Attributes:
        evals: The number of `Eval` queries.
        cuts: The number of `Cut` queries.
        rounds: The number of batches in which they were asked.
    """

    evals: int
    cuts: int
    rounds: int


Query = Eval | Cut
Event = Phase | Assign | Overrule | Incident

_Returned = TypeVar("_Returned")
_Item = TypeVar("_Item")

# A dialogue is a protocol's generator, or a part of it that is called with `yield from`.
# For example, a `Dialogue[int]` asks its queries and then returns an int.
Dialogue = Generator[
    Sequence[Query] | Event | Concession | Enquiry | FloatSolverUsed, Any, _Returned
]


def numbers_of(query: Query) -> tuple[mpq, mpq]:
    """Return the two numbers of a query: both ends of an `Eval`, or start and value of a `Cut`."""
    if isinstance(query, Eval):
        return query.left, query.right
    return query.left, query.value


def renumbered(event: Event, agents: Sequence[int]) -> Event:
    """Translate an event of a protocol that runs among some agents into the numbering of all.

    The agent whom that protocol knows as k is `agents[k]` among all.
    """
    if isinstance(event, Assign):
        pieces = _with_new_indices(event.pieces, agents)
        marks = event.marks
        if marks:
            marks = _with_new_indices(marks, agents)
        badges = event.badges
        if badges:
            badges = _with_new_indices(badges, agents)
        return replace(event, pieces=pieces, marks=marks, badges=badges)
    if isinstance(event, Overrule):
        return Overrule(agents[event.agent])
    return event


def _with_new_indices(by_agent: Mapping[int, _Item], agents: Sequence[int]) -> dict[int, _Item]:
    return {agents[agent]: item for agent, item in by_agent.items()}
