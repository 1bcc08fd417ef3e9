"""The referee runs a protocol's generator, one batch of queries at a time.

A *batch* is the list of queries of one round. The referee does no input or output. Its caller gets
a batch from `advance`, finds the answers in any way, and passes them to the next `advance`. So the
same referee serves the simulated network, the verifier of saved runs, and `delegate`, which runs
one protocol inside another.

The referee does the work that all protocols have in common. It enforces the budget of queries, and
tracks each agent's *share* (all that it holds) through the *steps* (the `Assign` events). It also
rounds the queries if the run has *finite precision*, where cuts fall on the edges of short slots or
values are whole units. `checker.py` checks the queries, answers and steps, and the result.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

from gmpy2 import mpq
from numpy.random import Generator

from .checker import Checker, check_answers, is_well_formed
from .declarations import declarations_of
from .errors import BudgetError, RunError, listed, quote
from .pieces import Share
from .precision import as_sent
from .protocol import CommonKnowledge, Protocol
from .protocol_checks import admit
from .queries import (
    MAIN,
    Assign,
    Concession,
    Cut,
    Dialogue,
    Enquiry,
    Event,
    FloatSolverUsed,
    Overrule,
    Phase,
    Query,
)
from .streams import Stream

DEFAULT_MAX_QUERIES = 20_000_000
# Steps that need no query are rare, so this many in a row means that the protocol is stuck.
MAX_IDLE_YIELDS = 1_000_000


class OuterRun(NamedTuple):
    """The referee's answer to an `Enquiry`: what `delegate` must know of the run.

    Attributes:
        common: The precision and the entitlements.
        names: The names of the agents.
        phase: The name of the current phase.
        rng: The random numbers of the protocol that asked.
        held: Each agent's share so far, if the protocol `divides_pieces`. Otherwise it is empty.
    """

    common: CommonKnowledge
    names: Sequence[str]
    phase: str
    rng: Generator
    held: list[Share]


class Referee:
    """Hands out one protocol's batches, and checks that the protocol and the agents keep the rules.

    At finite precision the batches and the pieces are rounded, ready to be sent to the agents.

    Args:
        protocol: The protocol, which knows the run's precision and entitlements.
        names: The agents' names. The protocol knows the agents by index, and the names are used
            only in error messages.
        seed: The seed from which the protocol's random numbers come.
        on_event: Is called with each event that the protocol yields, once it has been checked.
        max_queries: The budget of queries.
        held: The share of each agent before another agent left. The protocol goes on from these
            if it can, and otherwise it starts afresh.
        spent: The queries that were used before the protocol had to begin again, for example
            because an agent left.

    Attributes:
        pieces: Each agent's share after the steps so far. At the end these are the result.
        queries: How much of the budget is used.
        concession: The protocol's latest `Concession` (it settles for more envy), or `None`.
        uses_float_solver: Whether the protocol, or one inside it, has a solver that uses floats.

    Raises:
        InputError: If the protocol does not apply, or cannot stay within the budget.
    """

    def __init__(
        self,
        protocol: Protocol,
        names: Sequence[str],
        seed: int = 0,
        on_event: Callable[[Event], None] = lambda event: None,
        max_queries: int = DEFAULT_MAX_QUERIES,
        *,
        held: Sequence[Share] | None = None,
        spent: int = 0,
    ) -> None:
        n = len(names)
        admit(protocol, n, max_queries)
        self.pieces: list[Share] = [None] * n
        self.queries = spent
        self.concession: Concession | None = None
        self.uses_float_solver = declarations_of(protocol).uses_float_solver

        self._protocol = protocol
        self._names = names
        self._n = n
        self._on_event = on_event
        self._max_queries = max_queries
        self._precision = protocol.common_knowledge.precision
        self._checker = Checker(protocol, names)
        self._rng = Stream.PROTOCOL.rng(seed)

        self._phase = MAIN
        self._batch: Sequence[Query] = ()  # the last batch that was handed out
        self._unrounded_batch: Sequence[Query] = ()  # the same, kept only at finite precision
        # For each agent whose share has changed since that batch, the share that it had then.
        self._shares_when_asked: dict[int, Share] = {}

        self._dialogue = self._start(held)
        if not hasattr(self._dialogue, "send"):
            raise self._checker.fault("has a `divide` with no `yield`; yield a list of queries")

    def advance(self, answers: Sequence[mpq] | None = None) -> Sequence[Query] | None:
        """Take the last batch's answers and return the next batch, or `None` at the end.

        The first call has no answers. A batch is never empty.

        Raises:
            RunError: If the protocol breaks a rule, gives up or exceeds its budget, or if an
                answer is impossible.
        """
        try:
            return self._run_to_next_batch(answers)
        except RunError as error:
            if error.agents:
                self._put_names_in(error)
            raise

    def pieces_when_asked(self) -> list[Share]:
        """Return the shares as they were at the last batch, without the steps that came after."""
        return [
            self._shares_when_asked.get(agent, share) for agent, share in enumerate(self.pieces)
        ]

    def _start(self, held: Sequence[Share] | None) -> Dialogue[Sequence[Share]]:
        """Make the protocol's generator, which goes on from the `held` shares if it can."""
        if held and any(held) and _can_resume(self._protocol):
            resumed = self._protocol.divide_from(list(held), self._rng)  # type: ignore[arg-type]
            if resumed:
                self.pieces = list(held)
                return resumed
        return self._protocol.divide(self._n, self._rng)

    def _run_to_next_batch(self, answers: Sequence[mpq] | None) -> Sequence[Query] | None:
        """Send the answers to the protocol, and deal with what it yields until it asks again."""
        reply: Any = answers  # what the protocol's waiting `yield` evaluates to
        if answers is not None:
            check_answers(self._batch, answers)
            if self._precision.slots:
                # The mark for a value of 0 is the query's own start, even inside a slot. The agent
                # saw only the rounded start, so its answer is replaced by the unrounded one.
                reply = [
                    query.left if isinstance(query, Cut) and not query.value else answer
                    for query, answer in zip(self._unrounded_batch, answers, strict=True)
                ]
        for _ in range(MAX_IDLE_YIELDS):
            try:
                yielded = self._dialogue.send(reply)
            except StopIteration as end:
                self._finish(end.value)
                return None
            # The first test is redundant but quicker, and this line runs for every round.
            if type(yielded) is list or isinstance(yielded, list | tuple):
                if yielded:
                    return self._accept_batch(yielded)
                reply = []  # an empty batch costs no round
            elif type(yielded) is Enquiry:
                reply = self._describe_run()
            elif isinstance(yielded, Assign):
                self._take_step(yielded)
                reply = None
            else:
                self._handle_other_yield(yielded)
                reply = None
        raise self._checker.fault(
            f"yielded {MAX_IDLE_YIELDS:,} times without a query; end its loop"
        )

    def _accept_batch(self, batch: Sequence[Query]) -> Sequence[Query]:
        """Check a batch, charge it to the budget, and return it in the form that is sent."""
        if self.queries + len(batch) > self._max_queries:
            self._stop_over_budget()
        self._shares_when_asked.clear()
        n = self._n
        # For speed, a query that is already well formed skips the conversion.
        self._batch = [
            query if is_well_formed(query, n) else self._checker.checked_query(query)
            for query in batch
        ]
        precision = self._precision
        if not precision.is_exact:
            self._unrounded_batch = self._batch
            self._batch = [as_sent(query, precision) for query in self._batch]
        self.queries += len(batch)
        return self._batch

    def _stop_over_budget(self) -> NoReturn:
        """Raise `BudgetError`, inside the protocol first, so that it can add its best division."""
        remedy = f"raise max_queries (now {self._max_queries:,})"
        tolerance = declarations_of(self._protocol).tolerance
        if tolerance:
            remedy += f", or choose a larger {tolerance}"
        error = BudgetError(
            f"{self._protocol.name} ran out of its budget after {self.queries:,} queries; {remedy}"
        )
        with suppress(StopIteration):
            self._dialogue.throw(error)
        raise error  # the protocol caught the error, but it is not allowed to continue

    def _describe_run(self) -> OuterRun:
        held = list(self.pieces) if self._protocol.divides_pieces else []
        return OuterRun(self._protocol.common_knowledge, self._names, self._phase, self._rng, held)

    def _take_step(self, step: Assign) -> None:
        """Apply a step to `pieces`, and pass it to `on_event`. A step with no agents is ignored."""
        shares = self._checker.checked_shares(step)
        if not shares:
            return
        for agent, share in shares.items():
            self._shares_when_asked.setdefault(agent, self.pieces[agent])
            self.pieces[agent] = share
        self._on_event(self._checker.checked_step(step, shares, self.pieces))

    def _handle_other_yield(self, yielded: object) -> None:
        """Act on anything that the protocol yields, other than a batch, a step or an enquiry."""
        if isinstance(yielded, Phase):
            self._phase = yielded.name
            self._on_event(yielded)
        elif isinstance(yielded, Overrule):
            self._on_event(yielded)
        elif isinstance(yielded, Concession):
            self.concession = yielded
        elif isinstance(yielded, FloatSolverUsed):
            self.uses_float_solver = True
        else:
            raise self._checker.fault(
                f"yielded {quote(yielded)}; yield a list of queries, or an event"
            )

    def _finish(self, returned: Any) -> None:
        """Check the protocol's result, and make a last step of the shares that it changes."""
        final = self._checker.checked_result(returned)
        changed = {agent: share for agent, share in enumerate(final) if share != self.pieces[agent]}
        self._take_step(Assign(changed, "final", "The protocol settles the final pieces."))

    def _put_names_in(self, error: RunError) -> None:
        """Replace `{agents}` in an error's message by the names of the agents that it is about."""
        agents = [self._checker.checked_agent(agent) for agent in error.agents]
        names = listed([repr(self._names[agent]) for agent in agents])
        error.args = (str(error).replace("{agents}", names),)


def _can_resume(protocol: Protocol) -> bool:
    """Tell whether the protocol's `divide_from` belongs with its `divide`.

    It does not if a subclass has replaced `divide` alone. The `divide_from` that it inherits would
    then go on by its parent's rules.
    """
    for cls in type(protocol).__mro__:
        if "divide_from" in vars(cls):
            return True
        if "divide" in vars(cls):
            return False
    return False
