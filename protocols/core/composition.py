"""Runs one protocol inside another, on a part of the cake and among some agents.

A `Referee` runs and checks one protocol, so the inner protocol gets a referee of its own.
`delegate` takes that referee's batches (lists of queries) and events (such as a *step*, which is a
change of pieces). A `Zoom` translates them from the part to the whole cake, and `delegate` yields
them as if they were the outer protocol's.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from gmpy2 import mpq
from numpy.random import Generator

from .errors import AnswerError, InputError, RunError, at, quote
from .numbers import ONE, ZERO, exact
from .pieces import Piece, Share, between, connected, joined, pieces_of
from .precision import Precision
from .protocol import CommonKnowledge, Protocol, with_common_knowledge
from .queries import Assign, Dialogue, Enquiry, Event, FloatSolverUsed, Phase, Query
from .referee import OuterRun, Referee
from .registry import lookup, name_and_parameters
from .settings import validated
from .zoom import Zoom

_NO_BUDGET = 10**30  # more queries than any run can reach
_DEFAULT_NAME = "two-phase"  # for a dictionary with no "name", as in a scenario
_ALONE = "{agents} is alone in its part, {left} to {right}, and takes it."


def delegate(
    protocol: Any, agents: Iterable[int], part: Sequence[Any] = (0, 1)
) -> Dialogue[dict[int, Share]]:
    """Have another protocol divide a part of the cake among some of the agents.

    Call it with `yield from`, inside a protocol's `divide`. The queries, steps and phases of the
    inner protocol count in the outer run. Only the outer protocol's guarantee is checked.

    To the inner protocol the part is a whole cake, worth 1 to everybody. So each agent is first
    asked what the part is worth, unless the part is the whole cake. An agent who values the part at
    0 is treated as valuing pieces by length. A single agent takes the part, and is asked nothing.

    Args:
        protocol: The inner protocol. It is a name, a dictionary such as
            `{"name": "two-phase", "delta": 0.05}`, a `Protocol`, or a subclass of `Protocol`.
        agents: The indices of the agents who share the part, each at most once.
        part: The interval `(left, right)` to divide, or `None` for an empty one. If the run allows
            cuts only at the edges of *slots* (short intervals), each end moves down to an edge.

    Returns:
        A dictionary from each of these agents to what it gets: a `Piece`, a tuple of pieces, or
        `None`.

    Raises:
        InputError: If an argument is wrong, or if the inner protocol does not apply to these agents
            and their entitlements. Also if the run rounds values to units but has no slots, and the
            part is less than the whole cake.
        RunError: If the inner protocol fails.

    Example:
        Here the first agent takes what it sees as 1/n of the cake, and the others share the rest.

        >>> from cakesim.protocols import Cut, Protocol, delegate, exact
        >>> class FirstThenTheRest(Protocol):
        ...     def divide(self, n, rng):
        ...         if n == 1:
        ...             return [(0, 1)]
        ...         [mark] = yield [Cut(0, 0, exact(1) / n)]
        ...         rest = yield from delegate("even-paz", range(1, n), (mark, 1))
        ...         return [(0, mark), *rest.values()]
    """
    outer: OuterRun = yield Enquiry()
    agents = list(agents)
    precision = outer.common.precision
    with at("delegate"):
        inner_protocol = _protocol_from(protocol)
        _check_agents(agents, len(outer.names))
        left, right = map(precision.floor, _checked_part(part))
        held_outside = _held_outside(outer.held, agents, left, right)
        if left == right:
            return dict.fromkeys(agents)
        if len(agents) < 2:
            shares: dict[int, Share] = dict.fromkeys(agents, Piece(left, right))
            yield _with_pieces_outside(Assign(shares, "take", _ALONE), held_outside)
            return shares
        zoom = Zoom(Piece(left, right), agents, precision)
        events: list[Event] = []  # the inner protocol's events that are not yet passed on
        referee = inner_referee(
            with_common_knowledge(
                inner_protocol, _inner_knowledge(outer, agents, zoom.inner_precision)
            ),
            [outer.names[agent] for agent in agents],
            outer.rng,
            events.append,
        )

    yield from zoom.ask_for_worths()
    phase = outer.phase
    answers = None
    while True:
        batch = _advance_inner(referee, answers)
        if referee.uses_float_solver:
            yield FloatSolverUsed()
        for event in events:
            if isinstance(event, Phase):
                phase = event.name
            yield _with_pieces_outside(zoom.outer_event(event), held_outside)
        events.clear()
        if batch is None:
            break
        answers = yield from zoom.ask(batch)

    if phase != outer.phase:  # the outer protocol goes on in the phase that it was in
        yield Phase(outer.phase)
    return {
        agent: zoom.outer_share(share) for agent, share in zip(agents, referee.pieces, strict=True)
    }


def inner_referee(
    protocol: Protocol,
    names: Sequence[str],
    outer_rng: Generator,
    on_event: Callable[[Event], None] = lambda event: None,
) -> Referee:
    """Make the referee of a protocol that runs inside another.

    Its seed is drawn from `outer_rng`, so the run's one seed still decides everything. It has no
    limit on queries, because the outer referee counts every query that reaches an agent.
    """
    seed = int(outer_rng.integers(2**62))
    return Referee(protocol, names, seed, on_event, _NO_BUDGET)


def _protocol_from(choice: Any) -> Protocol:
    """Make a protocol from its name, a dictionary or its class. An instance is returned as is."""
    if isinstance(choice, Protocol):
        return choice
    parameters = name_and_parameters(choice, _DEFAULT_NAME)
    name = parameters.pop("name")
    protocol_class: Any = choice if isinstance(choice, type) else lookup("protocol", name)
    protocol: Protocol = validated(protocol_class, parameters)
    return protocol


def _check_agents(agents: list[int], n: int) -> None:
    has_repeats = len(set(agents)) < len(agents)
    all_exist = set(agents).issubset(range(n))
    if has_repeats or not all_exist:
        raise InputError(f"{quote(agents)} should be different agents, from 0 to {n - 1}")


def _checked_part(part: Any) -> tuple[mpq, mpq]:
    """Return the exact ends of a part. They are equal if the part is empty."""
    if not part:
        return ZERO, ZERO
    if isinstance(part[0], list | tuple):
        raise InputError("the part has several intervals; delegate each in turn")
    ends = [exact(end) for end in part]
    if len(ends) == 2:
        left, right = ends
        if ZERO <= left <= right <= ONE:
            return left, right
    raise InputError(f"the part {quote(part)} should be (left, right) within [0, 1]")


def _inner_knowledge(outer: OuterRun, agents: list[int], precision: Precision) -> CommonKnowledge:
    """Return the inner protocol's common knowledge, with only its own agents' entitlements."""
    entitlements = outer.common.entitlements
    if not entitlements:  # they are all equal
        return CommonKnowledge(precision, (ONE,) * len(agents))
    return CommonKnowledge(precision, tuple(entitlements[agent] for agent in agents))


def _advance_inner(referee: Referee, answers: list[mpq] | None) -> Sequence[Query] | None:
    """Advance the inner protocol, and clear those details of an error that mislead outside it."""
    try:
        return referee.advance(answers)
    except RunError as error:
        error.best = None  # the best division so far covers only the part
        if isinstance(error, AnswerError):
            error.position = None  # an index into the inner batch, not into the batch that was sent
        raise


def _held_outside(
    held: list[Share], agents: list[int], left: mpq, right: mpq
) -> dict[int, list[Piece]]:
    """Find what each of these agents already holds outside the part [left, right].

    `held` is empty if the outer protocol allows only one interval for each agent. The result is
    then empty too, because a new piece replaces the agent's old one.
    """
    if not held:
        return {}
    outside: dict[int, list[Piece]] = {}
    for agent in agents:
        outside[agent] = []
        for piece in pieces_of(held[agent]):
            before = between(piece.left, min(piece.right, left))
            after = between(max(piece.left, right), piece.right)
            outside[agent] += [side for side in (before, after) if side]
    return outside


def _with_pieces_outside(event: Event, held_outside: dict[int, list[Piece]]) -> Event:
    """Add to a step what its agents hold outside the part, so that the step does not remove it."""
    if not isinstance(event, Assign):
        return event
    if not any(held_outside.get(agent) for agent in event.pieces):
        return event
    # `why` is about the new piece. Once the other pieces are added, "{left}" would show the left
    # ends of all the first agent's pieces. So the point is written out, as in "{left:1/3}".
    why = event.why
    new_piece = connected(next(iter(event.pieces.values())))
    if new_piece is not None:
        why = why.replace("{left}", f"{{left:{new_piece.left}}}")
        why = why.replace("{right}", f"{{right:{new_piece.right}}}")
    shares = {
        agent: joined([*held_outside[agent], *pieces_of(share)])
        for agent, share in event.pieces.items()
    }
    return replace(event, pieces=shares, why=why)
