"""Builds the mediator, the agents and the links between them, and starts their processes."""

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
    def __init__(self, setup: Setup) -> None:
        scenario, roster = setup.scenario, setup.roster
        names, seed = roster.names, scenario.seed
        links = [scenario.network.overridden_by(agent.network) for agent in roster.agents]
        check_installed(
            *(agent.behaviour for agent in roster.agents), *(own.model for own in links)
        )
        self.env = env = simpy.Environment()
        self.recorder = recorder = Recorder(env, names, scenario.axis, roster.precision)
        network = Links(env, links, recorder, seed)
        self.responders = []
        for index, (agent, valuation) in enumerate(
            zip(roster.agents, roster.declared, strict=True)
        ):
            behaviour = agent.behaviour.model_copy(deep=True)
            responder = Responder(valuation, behaviour, seed, Notifier(env, network, index))
            env.process(responder.listen(env, network.queues[index], network.to_mediator[index]))
            self.responders.append(responder)
        self.script_runner = script_runner = ScriptRunner(
            env, setup, self.responders, network, recorder
        )

        # The mediator is given functions, and not the director, which knows the valuations.
        def record(event: Event) -> None:
            recorder.event(event)
            if isinstance(event, Phase):
                script_runner.begin_phase(recorder.phase)

        hooks = SimulationHooks(
            lambda number: script_runner.begin_round(number),
            lambda: self.epochs.enter(Phase(ANNOUNCE)),
            lambda silence: script_runner.note_drop(silence),
            lambda noted, is_deserted: not script_runner.expects_news(noted, is_deserted),
        )
        with blaming(scenario.protocol):
            self.epochs = Epochs(
                setup.protocol,
                names,
                script_runner.is_here,
                seed,
                record,
                scenario.max_queries,
                resumes=scenario.mediator.on_change == "resume",
            )
        drops = scenario.mediator.on_silence == "drop"
        self.mediator = Mediator(env, network, self.epochs, names, hooks, drops=drops)
        env.process(self.mediator.mediate())
