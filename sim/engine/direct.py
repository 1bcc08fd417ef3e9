"""Runs a scenario without its network, which is several times quicker and gives the same pieces.

`cakesim search` tries thousands of scenarios, and mostly needs only their pieces and their numbers
of queries. So it is enough to answer each query at once, with no messages and no clock. Such a run
has no *record*, which is the transcript (all messages) and the events (all changes of pieces).
"""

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
from .conclusion import claims, conceded_guarantee
from .run import run_unsaved


class NetworkError(RunError):
    """A run succeeded without its network, but failed when it was simulated with the network."""


class DirectRun(Run):
    """A run whose queries were answered directly. It is simulated only if its record is read.

    It does not call the constructor of `Run`, which needs a record. Instead `tally`, `message_rows`
    and `event_rows` are properties, and reading any of them starts the simulation.
    """

    def __init__(self, scenario: Scenario) -> None:
        roster = Roster(scenario)
        protocol = protocol_of(scenario)
        self.scenario = scenario
        self.roster = roster
        self.names = roster.names
        self.error = None
        self.finished = True
        self._phase = MAIN
        self._steps_by_phase = Counter[str]()
        self._uncounted_steps = declarations_of(protocol).uncounted_steps
        with blaming(protocol):
            referee = Referee(
                protocol, self.names, scenario.seed, self._count_step, scenario.max_queries
            )
            pieces, counts = run_without_network(
                referee, lambda query: roster.declared[query.agent].answer(query)
            )
        guarantee, step_bounds = claims(protocol, roster.present, roster.grain)
        if referee.concession:
            guarantee = conceded_guarantee(referee.concession, roster)
        self.outcome = Outcome(
            error=None, guarantee=guarantee, step_bounds=step_bounds, pieces=pieces
        )
        self.costs = Costs(counts, lambda: self.tally, step_bounds, self._uncounted_steps)

    @cached_property
    def simulated(self) -> Run:
        """The same run over its network. Reading this raises `NetworkError` if it fails there."""
        try:
            return run_unsaved(self.scenario, keeps_transcript=True)
        except RunError as error:
            raise NetworkError(str(error)) from error

    @cached_property
    def tally(self) -> Tally:  # type: ignore[override]
        """The counts of messages and steps, which come from the simulated run."""
        return self.simulated.tally

    @cached_property
    def message_rows(self) -> Rows:  # type: ignore[override]
        """The transcript, which comes from the simulated run."""
        return self.simulated.message_rows

    @cached_property
    def event_rows(self) -> Rows:  # type: ignore[override]
        """The events, which come from the simulated run."""
        return self.simulated.event_rows

    @cached_property
    def agents(self) -> pd.DataFrame:
        """The table of agents. If anybody lies, its column `gain` needs the simulated run."""
        if all(agent.is_truthful for agent in self.roster.agents):
            return super().agents
        return self.simulated.agents

    def steps_in(self, phase: str) -> int:
        """Return the number of steps (changes of pieces) in a phase, without simulating the run."""
        return self._steps_by_phase[phase]

    def _count_step(self, event: Event) -> None:
        if isinstance(event, Phase):
            self._phase = str(event.name)
        elif isinstance(event, Assign) and is_counted(event.kind, self._uncounted_steps):
            self._steps_by_phase[self._phase] += 1


def needs_the_clock(scenario: Scenario) -> bool:
    """Tell whether the pieces may depend on when messages arrive.

    They may if an agent has a behaviour other than the truthful one, if the scenario has a script
    of planned events, or if the mediator may drop a silent agent.
    """
    has_behaviours = not all(always_answers_truly(agent.behaviour) for agent in scenario.agents)
    return has_behaviours or is_eventful(scenario)


def may_fail_on_its_network(scenario: Scenario) -> bool:
    """Tell whether `run_quickly` skips a network on which the run could fail, as by timeouts."""
    has_special_links = any(agent.network is not None for agent in scenario.agents)
    has_default_network = scenario.network == Network() and not has_special_links
    return not has_default_network and not needs_the_clock(scenario)


def run_quickly(scenario: Scenario) -> Run:
    """Run a result of `Scenario.resolved`, without its network if that gives the same pieces."""
    if needs_the_clock(scenario):
        return run_unsaved(scenario, keeps_transcript=True)
    return DirectRun(scenario)
