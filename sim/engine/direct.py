"""A run without its network, which is several times quicker, and gives the same pieces."""

from collections import Counter
from functools import cached_property
from typing import Any

import pandas as pd

from ...agents.behaviours import always_answers_truly
from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import RunError
from ...protocols.core.faults import blaming
from ...protocols.core.queries import MAIN, Assign, Cut, Event, Phase
from ...protocols.core.referee import Referee
from ...scenarios.network import Network
from ...scenarios.roster import Roster
from ...scenarios.scenario import Scenario, is_eventful, protocol_of
from ..results.costs import is_counted
from ..results.run import Outcome, Run
from .run import run_for_a_row
from .simulation import claims, conceded_guarantee


class NetworkError(RunError):
    """A run that has a result without its network has none with it."""


class _Counts:
    """The costs that no network changes. Asking for another has the run simulated."""

    def __init__(self, run: "DirectRun") -> None:
        self._run = run
        self.queries = self.evals = self.cuts = self.rounds = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._run.simulated.costs, name)


class DirectRun(Run):
    """It is simulated in full only if something asks for its record."""

    def __init__(self, scenario: Scenario) -> None:
        roster, protocol, counts = Roster(scenario), protocol_of(scenario), _Counts(self)
        self.scenario, self.roster, self.names = scenario, roster, roster.names
        self.error, self.finished, self.costs = None, True, counts  # type: ignore[assignment]
        self._phase, self._steps = MAIN, Counter[str]()
        self._uncounted_steps = declarations_of(protocol).uncounted_steps
        with blaming(protocol):
            referee = Referee(protocol, self.names, scenario.seed, self._note, scenario.max_queries)
            batch = referee.advance()
            while batch:
                counts.rounds += 1
                counts.cuts += sum(type(query) is Cut for query in batch)
                batch = referee.advance([roster.declared[q.agent].answer(q) for q in batch])
        counts.queries, counts.evals = referee.queries, referee.queries - counts.cuts
        guarantee, bounds = claims(protocol, roster.present, roster.grain)
        if referee.concession:
            guarantee = conceded_guarantee(referee.concession, roster)
        self.outcome = Outcome(None, guarantee, bounds, pieces=referee.pieces)

    @cached_property
    def simulated(self) -> Run:
        """The same run over its network. Raises `NetworkError` if it fails there."""
        try:
            return run_for_a_row(self.scenario, keeps_transcript=True)
        except RunError as error:
            raise NetworkError(str(error)) from error

    def __getattr__(self, name: str) -> Any:
        if name not in ("tally", "message_rows", "event_rows"):
            raise AttributeError(name)
        return getattr(self.simulated, name)

    @cached_property
    def agents(self) -> pd.DataFrame:
        is_truthful = all(agent.is_truthful for agent in self.roster.agents)
        return super().agents if is_truthful else self.simulated.agents

    def steps_in(self, phase: str) -> int:
        return self._steps[phase]

    def _note(self, event: Event) -> None:
        if isinstance(event, Phase):
            self._phase = str(event.name)
        elif isinstance(event, Assign) and is_counted(event.kind, self._uncounted_steps):
            self._steps[self._phase] += 1


def needs_the_clock(scenario: Scenario) -> bool:
    """Whether a script or a behaviour can make the pieces depend on when messages arrive."""
    has_behaviours = not all(always_answers_truly(agent.behaviour) for agent in scenario.agents)
    return has_behaviours or is_eventful(scenario)


def may_fail_on_its_network(scenario: Scenario) -> bool:
    """Whether a run that `run_quickly` finishes may yet fail, as when its retries run out."""
    has_own_links = any(agent.network is not None for agent in scenario.agents)
    has_default_network = scenario.network == Network() and not has_own_links
    return not has_default_network and not needs_the_clock(scenario)


def run_quickly(scenario: Scenario) -> Run:
    """Run a resolved scenario, without its network if that gives the same pieces."""
    if needs_the_clock(scenario):
        return run_for_a_row(scenario, keeps_transcript=True)
    return DirectRun(scenario)
