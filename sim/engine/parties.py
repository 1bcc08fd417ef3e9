"""Builds the parties of a run, which are the mediator and the agents, and connects them."""

import simpy

from ...agents.mediator import Mediator, SimulationHooks
from ...agents.notices import Notifier
from ...agents.responder import Responder
from ...protocols.core.epochs import ANNOUNCE, Epochs
from ...protocols.core.faults import blaming
from ...protocols.core.queries import Event, Phase
from ...scenarios.plugins import check_installed
from ...scenarios.preparation import Setup
from ..record.recorder import Recorder
from .network import Links
from .script_runner import ScriptRunner


class Parties:
    """All the parts of one run, built and connected. Their processes start with the clock.

    Attributes:
        env: The SimPy environment, which has the clock.
        recorder: The writer of every message and event.
        responders: The agents' processes, in the order of the scenario's agents.
        script_runner: The part that carries out the script, the scenario's list of planned events.
        epochs: The running protocol, with the pieces so far. It starts a new *epoch* (a run among
            the agents who are present) when an agent leaves, joins or changes its valuation.
        mediator: The process that asks the protocol's queries.
    """

    def __init__(self, setup: Setup) -> None:
        scenario, roster = setup.scenario, setup.roster
        link_settings = [scenario.network.overridden_by(agent.network) for agent in roster.agents]
        behaviours = [agent.behaviour for agent in roster.agents]
        network_models = [link.model for link in link_settings]
        check_installed(*behaviours, *network_models)

        self.env = simpy.Environment()
        self.recorder = Recorder(self.env, roster.names, scenario.axis, roster.precision)
        links = Links(self.env, link_settings, self.recorder, scenario.seed)
        self.responders = _start_responders(self.env, setup, links)
        self.script_runner = ScriptRunner(self.env, setup, self.responders, links, self.recorder)
        self.epochs = _epochs_of(setup, self.script_runner, self.recorder)
        self.mediator = Mediator(
            self.env,
            links,
            self.epochs,
            roster.names,
            _hooks_into(self.script_runner, self.epochs),
            drops_silent_agents=scenario.mediator.on_silence == "drop",
        )
        self.env.process(self.mediator.mediate())


def _start_responders(env: simpy.Environment, setup: Setup, links: Links) -> list[Responder]:
    """Make a responder for each agent, and start its process."""
    roster = setup.roster
    responders = []
    for index, agent in enumerate(roster.agents):
        behaviour = agent.behaviour.model_copy(deep=True)  # each keeps a state of its own
        notifier = Notifier(env, links, index)
        responder = Responder(roster.declared[index], behaviour, setup.scenario.seed, notifier)
        env.process(responder.listen(env, links.queues[index], links.to_mediator[index]))
        responders.append(responder)
    return responders


def _epochs_of(setup: Setup, script_runner: ScriptRunner, recorder: Recorder) -> Epochs:
    """Start the protocol. Its events are recorded, and the script runner hears of each phase."""

    def on_event(event: Event) -> None:
        recorder.event(event)
        if isinstance(event, Phase):
            script_runner.begin_phase(recorder.phase)

    scenario = setup.scenario
    with blaming(scenario.protocol):
        return Epochs(
            setup.protocol,
            setup.roster.names,
            script_runner.is_here,
            scenario.seed,
            on_event,
            scenario.max_queries,
            resumes=scenario.mediator.on_change == "resume",
        )


def _hooks_into(script_runner: ScriptRunner, epochs: Epochs) -> SimulationHooks:
    """Make the functions by which the mediator calls the simulation.

    They are plain functions, and not bound methods. A bound method would hand the mediator the
    script runner itself, which knows the valuations.
    """
    return SimulationHooks(
        begin_round=lambda number: script_runner.begin_round(number),
        begin_announcement=lambda: epochs.enter(Phase(ANNOUNCE)),
        note_drop=lambda silence: script_runner.note_drop(silence),
        may_stop=lambda noted, is_deserted: not script_runner.expects_news(noted, is_deserted),
    )
