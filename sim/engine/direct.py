"""A run without its network, which is several times quicker, and gives the same pieces."""

from collections import Counter
from functools import cached_property

import pandas as pd

from ...agents.behaviours import always_answers_truly
from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import RunError
from ...protocols.core.faults import blaming
from ...protocols.core.queries import MAIN, Assign, Event, Phase
from ...protocols.core.referee import Referee
from ...protocols.core.without_network import run_without_network
from ...scenarios.admission import protocol_of
from ...scenarios.keys import is_eventful
from ...scenarios.network import Network
from ...scenarios.roster import Roster
from ...scenarios.scenario import Scenario
from ..record.spool import Rows
from ..record.tally import Tally
from ..results.costs import Costs, is_counted
from ..results.run import Outcome, Run
from .run import run_for_a_row
from .simulation import claims, conceded_guarantee


class NetworkError(RunError):
    """A run that has a result without its network has none with it."""


class DirectRun(Run):
    """A run whose queries were answered directly. It is simulated only if its record is read."""

    def __init__(self, scenario: Scenario) -> None:
        roster, protocol = Roster(scenario), protocol_of(scenario)
        self.scenario, self.roster, self.names = scenario, roster, roster.names
        self.error, self.finished = None, True
        self._phase, self._steps = MAIN, Counter[str]()
        self._uncounted_steps = declarations_of(protocol).uncounted_steps
        with blaming(protocol):
            referee = Referee(protocol, self.names, scenario.seed, self._note, scenario.max_queries)
            pieces, counts = run_without_network(
                referee, lambda query: roster.declared[query.agent].answer(query)
            )
        guarantee, bounds = claims(protocol, roster.present, roster.grain)
        if referee.concession:
            guarantee = conceded_guarantee(referee.concession, roster)
        self.outcome = Outcome(None, guarantee, bounds, pieces=pieces)
        self.costs = Costs(counts, lambda: self.tally, bounds, self._uncounted_steps)

    @cached_property
    def simulated(self) -> Run:
        """The same run over its network. Raises `NetworkError` if it fails there."""
        try:
            return run_for_a_row(self.scenario, keeps_transcript=True)
        except RunError as error:
            raise NetworkError(str(error)) from error

    @cached_property
    def tally(self) -> Tally:  # type: ignore[override]
        return self.simulated.tally

    @cached_property
    def message_rows(self) -> Rows:  # type: ignore[override]
        return self.simulated.message_rows

    @cached_property
    def event_rows(self) -> Rows:  # type: ignore[override]
        return self.simulated.event_rows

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
