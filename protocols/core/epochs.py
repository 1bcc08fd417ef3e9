"""Runs a protocol among the agents who are present, and again after each change.

A protocol is written for a fixed set of agents with fixed valuations. But during a run an agent
may leave, join, change its valuation, or be *dropped*: the mediator gives up waiting for it.
`Epochs` hides these changes from the protocol. It does no input or output, so both the mediator
(who talks to the agents) and the verifier (which re-runs a saved run) use it. `agents/notices.py`
explains how the mediator learns of a change.

What an epoch is
----------------

An *epoch* is one run of the protocol, under a new `Referee`, among the agents who are present as it
begins. Most runs have one epoch. The protocol numbers those agents from 0, so `Epochs` translates
its queries, events and pieces into the numbering of all agents. Every epoch has the same seed, and
all of them share one budget of queries. A *batch* is the list of queries of one round.

The states
----------

- *Asking.* `advance` has returned a batch, and waits for its answers.
- *Divided.* `advance` has returned `None`, and `pieces` is the result. The mediator announces it.
- *Empty.* Nobody is present, so `referee` is `None`, and `advance` returns `None`.
- *Outdated.* `note` was told of a change, in any of the three states above. The next `advance`
  begins a new epoch, or leads to the empty state if nobody is left.

So a late change can reopen a run that is already divided. In the divided state, `advance` must not
be called until such a change is noted.

What ends an epoch
------------------

A join ends an epoch, and so does any other change of an agent who is present. The change takes
effect between rounds, at the next `advance`. All changes that are noted by then make one new epoch.
The old epoch's protocol never gets its last answers. Some of them may be `None`, because the
mediator stops waiting for an agent once it learns of that agent's change.

Restarting and resuming
-----------------------

A run that *restarts* keeps nothing. Each epoch calls the protocol's `divide`, and sends all its
queries. A run that *resumes* keeps two things.

1. Answers. When an epoch ends, its answers are stored by agent and query, including those of its
   last round. If a later epoch has exactly the same query, the answer is *recalled*, and the query
   is not sent. A batch that is recalled in full costs no round, though the epoch's referee still
   counts its queries against the budget. An agent who leaves keeps its stored answers, since it may
   come back. An agent who changes its valuation loses all of them.
2. Pieces. If agents have only left or been dropped, the others' pieces are offered to the
   protocol's `divide_from`. They are taken as they were at the last batch, and so before any
   closing steps, such as merging the gaps into the pieces. After a join or a new valuation, or if
   the protocol has no `divide_from`, the protocol starts afresh.

What the trace shows
--------------------

The *trace* is the list of a run's events, such as its steps (changes of pieces) and its phases.
Each epoch but the first begins with an `Incident`, an event that says what happened. If anybody's
piece changes, a step of the kind `RESET` follows. The protocol begins again in the phase `MAIN`,
while the trace may still be in a phase of the old epoch. `Phase(MAIN)` is then added, but only if
the protocol sends a query or an event before it names a phase. So the trace gets no empty `MAIN`.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from gmpy2 import mpq

from .errors import AnswerError, InputError, RunError, listed
from .pieces import Piece, Share, pieces_of
from .protocol import Protocol, for_some_agents
from .protocol_checks import check_entitlements
from .queries import (
    MAIN,
    NEW_EPOCH,
    RESET,
    Assign,
    Event,
    Incident,
    Phase,
    Query,
    numbers_of,
    renumbered,
)
from .referee import Referee

Change = Literal["leave", "join", "change", "drop"]  # "change" is a change of valuation
Answers = Sequence[mpq | None]  # `None` where the mediator stopped waiting for the agent

ANNOUNCE = "announce"  # the phase in which the mediator tells each agent its piece

_DEPARTURES = ("leave", "drop")
_VERBS = {"leave": "left", "join": "joined", "change": "changed valuation", "drop": "fell silent"}


class _NotedChange(NamedTuple):
    change: Change
    agent: int


class Epochs:
    """Hands out batches as a `Referee` does, through all the epochs of one run.

    Args:
        protocol: The protocol, which knows the precision and the entitlements of all the agents.
        names: The names of all the agents, including those who join later.
        present: For each agent, whether it is present at the start.
        seed: The seed from which the protocol's random numbers come.
        on_event: Is called with each event, in the numbering of all agents.
        max_queries: The budget of queries for the whole run.
        resumes: Whether a new epoch keeps answers and pieces, or restarts.

    Attributes:
        is_present: For each agent, whether it is present after the changes noted so far.
        resumes: As above. A caller who knows that nothing will change may turn it off, so that no
            answers are kept.
        history: For each epoch so far, the indices of its agents in rising order.
        sources: The agents on whose answers the pieces depend. If the protocol went on from the
            pieces of an earlier epoch, they include agents who have left.
        queries: The number of queries handed out so far. Recalled ones do not count.
        referee: The referee of the current epoch, or `None` if nobody is present.
    """

    def __init__(
        self,
        protocol: Protocol,
        names: Sequence[str],
        present: Sequence[bool],
        seed: int,
        on_event: Callable[[Event], None],
        max_queries: int,
        *,
        resumes: bool,
    ) -> None:
        check_entitlements(protocol)  # the first referee does not see agents who join later
        self.is_present = list(present)
        self.resumes = resumes
        self.history: list[list[int]] = []
        self.sources: set[int] = set()
        self.queries = 0

        self._protocol = protocol
        self._names = names
        self._seed = seed
        self._on_event = on_event
        self._max_queries = max_queries

        # For each agent, its answers from earlier epochs.
        self._stored_answers: list[dict[Query, mpq]] = [{} for _ in names]

        # These describe the current epoch.
        self._changes: list[_NotedChange] = []
        self._revalued: set[int] = set()  # the agents whose valuation changed during it
        self._rounds: list[tuple[Sequence[Query], Answers]] = []  # kept only if the run resumes
        self._batch: Sequence[Query] = ()  # the last batch that was handed out
        # For each query of the referee's last batch, its stored answer, or `None` if it was sent.
        self._recalled: list[mpq | None] = []

        self._phase = MAIN  # the phase that the trace is in
        self._is_phase_stale = False  # whether that phase is left over from an earlier epoch

        self.referee: Referee | None = None
        if any(present):
            self.referee = self._new_referee(held=None)

    @property
    def is_outdated(self) -> bool:
        """Whether a change has been noted, so that the next `advance` ends the epoch."""
        return bool(self._changes)

    @property
    def pieces(self) -> list[Share]:
        """Each agent's share (all that it holds) so far, or `None` if it is not in the epoch."""
        if self.referee is None:
            return [None] * len(self._names)
        return self._for_all_agents(self.referee.pieces)

    def piece_of(self, agent: int) -> Share:
        """Return one agent's share so far, without the cost of listing all the `pieces`."""
        if self.referee is None:
            return None
        agents = self.history[-1]
        position = bisect_left(agents, agent)
        if position < len(agents) and agents[position] == agent:
            return self.referee.pieces[position]
        return None

    def note(self, change: Change, agent: int) -> None:
        """Take note of an agent's change. A new epoch begins only at the next `advance`."""
        ends_the_epoch = change == "join" or self.is_present[agent]
        if ends_the_epoch:
            self._changes.append(_NotedChange(change, agent))
        if change == "change":
            self._stored_answers[agent] = {}
            # If the epoch goes on, this agent is not in it, and has no answers in it to forget.
            if self._changes:
                self._revalued.add(agent)
        else:
            self.is_present[agent] = change == "join"

    def advance(self, answers: Answers | None = None) -> Sequence[Query] | None:
        """Take the last batch's answers and return the next batch, or `None` at the end.

        If a change has been noted, the next batch is the first one of a new epoch.
        """
        if answers is not None and self.resumes:
            self._rounds.append((self._batch, answers))
        if self._changes:
            self._begin_new_epoch()
            answers = None
        if self.referee is None:
            return None
        # A shortcut for speed: in the usual run there is nothing to translate or to recall.
        is_usual_run = len(self.history) == 1 and len(self.history[0]) == len(self._names)
        if is_usual_run:
            batch = self.referee.advance(answers)
        else:
            batch = self._advance_and_recall(self.referee, answers)
        if batch is None:
            self._batch = ()
        else:
            self._batch = batch
            self.queries += len(batch)
        return batch

    def enter(self, phase: Phase) -> None:
        """Begin a phase that is not the protocol's, such as the announcement."""
        self._relay(phase)

    def announcement(self) -> list[tuple[int, Piece | None]]:
        """List what the agents who are present are told at the end, as pairs of agent and piece.

        An agent gets one message for each of its pieces, or one with `None` if it has no piece.
        """
        messages: list[tuple[int, Piece | None]] = []
        for agent, share in enumerate(self.pieces):
            if not self.is_present[agent]:
                continue
            if not share:
                messages.append((agent, None))
            for piece in pieces_of(share):
                messages.append((agent, piece))
        return messages

    def _advance_and_recall(self, referee: Referee, answers: Answers | None) -> list[Query] | None:
        """Advance until the protocol has queries with no stored answer, and return them."""
        agents = self.history[-1]
        while True:
            if answers is not None:
                # The referee needs all the answers, so merge the new and the recalled ones.
                new_answers = iter(answers)
                answers = [
                    next(new_answers) if recalled is None else recalled
                    for recalled in self._recalled
                ]
            try:
                batch = referee.advance(answers)
            except AnswerError as error:
                error.position = None  # this index also counts queries that were not sent
                raise
            except InputError as error:
                if len(self.history) > 1:
                    raise self._cannot_go_on(error) from None
                raise error from None
            except RunError as error:
                if error.best:
                    error.best = self._for_all_agents(error.best)
                raise
            if batch is None:
                return None

            self._recalled = []
            to_send = []
            for query in batch:
                agent = agents[query.agent]
                translated = type(query)(agent, *numbers_of(query))
                recalled = self._stored_answers[agent].get(translated)
                self._recalled.append(recalled)
                if recalled is None:
                    to_send.append(translated)
            if to_send:
                if self._is_phase_stale:
                    self._relay(Phase(MAIN))
                return to_send
            answers = []  # the whole batch was recalled

    def _begin_new_epoch(self) -> None:
        """Replace the referee by one for the agents who are present, and tell the trace why."""
        changes = self._changes
        self._changes = []
        self._store_answers()
        old_pieces = self.pieces
        held = self._pieces_to_go_on_from(changes)
        if any(self.is_present):
            try:
                self.referee = self._new_referee(held)
            except InputError as error:
                raise self._cannot_go_on(error) from None
        else:
            self.referee = None

        why = self._explain(changes)
        if self.referee is not None and len(self.history) > 1:
            self._on_event(Incident(NEW_EPOCH, (), why))
        reset = {
            agent: share for agent, share in enumerate(self.pieces) if share != old_pieces[agent]
        }
        if reset:
            self._on_event(Assign(reset, RESET, why))
        self._is_phase_stale = self._phase != MAIN

    def _store_answers(self) -> None:
        """Store the ending epoch's answers that are still valid, and forget its rounds."""
        for batch, answers in self._rounds:
            for query, answer in zip(batch, answers, strict=True):
                if answer is not None and query.agent not in self._revalued:
                    self._stored_answers[query.agent][query] = answer
        self._rounds = []
        self._revalued = set()

    def _pieces_to_go_on_from(self, changes: list[_NotedChange]) -> list[Share] | None:
        """Return every agent's share for the next epoch, or `None` if it must start afresh."""
        are_all_departures = all(noted.change in _DEPARTURES for noted in changes)
        if self.resumes and self.referee is not None and are_all_departures:
            return self._for_all_agents(self.referee.pieces_when_asked())
        return None

    def _new_referee(self, held: list[Share] | None) -> Referee:
        """Add an epoch of the agents who are present to the history, and make its referee."""
        agents = [agent for agent, is_present in enumerate(self.is_present) if is_present]
        self.history.append(agents)
        if held is not None:
            held = [held[agent] for agent in agents]

        def relay_renumbered(event: Event) -> None:
            self._relay(renumbered(event, agents))

        is_everybody = len(agents) == len(self._names)
        referee = Referee(
            for_some_agents(self._protocol, agents),
            [self._names[agent] for agent in agents],
            self._seed,
            self._relay if is_everybody else relay_renumbered,
            self._max_queries,
            spent=self.queries,
            held=held,
        )
        starts_afresh = not any(referee.pieces)
        if starts_afresh:
            self.sources = set(agents)
        return referee

    def _relay(self, event: Event) -> None:
        """Pass an event on to the trace, after ending a phase that an earlier epoch left over."""
        if isinstance(event, Phase):
            self._phase = event.name
            self._is_phase_stale = False
        elif self._is_phase_stale:
            self._relay(Phase(MAIN))
        self._on_event(event)

    def _for_all_agents(self, shares: Sequence[Share]) -> list[Share]:
        """Turn the shares of the epoch's agents into a list for all, with `None` for the others."""
        # `shares` may be the `best` of a `RunError`, which is unchecked and may have any length.
        by_agent = dict(zip(self.history[-1], shares, strict=False))
        return [by_agent.get(agent) for agent in range(len(self._names))]

    def _explain(self, changes: list[_NotedChange]) -> str:
        """Write the sentence for the trace, such as "Ann left, so the protocol starts afresh."."""
        clauses = []
        for change, verb in _VERBS.items():
            names = [self._names[noted.agent] for noted in changes if noted.change == change]
            if names:
                each_once = list(dict.fromkeys(names))
                clauses.append(f"{listed(each_once)} {verb}")
        if self.referee is None:
            consequence = "nobody is left"
        elif any(self.referee.pieces):
            consequence = "the protocol goes on from the others' pieces"
        else:
            consequence = "the protocol starts afresh"
        return f"{listed(clauses)}, so {consequence}."

    def _cannot_go_on(self, error: InputError) -> RunError:
        """Turn a protocol's refusal of a new epoch into the failure of a run that has begun."""
        return RunError(f"the run cannot go on with {sum(self.is_present)} agents: {error}")
