"""The Mesa model: a run that can be stepped, watched and batched as Mesa's users expect."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, Literal, Self

import mesa

from ...agents.messages import TICKS_PER_SECOND
from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import InputError, RunError, quote
from ...protocols.core.pieces import Share
from ...protocols.core.remarks import remark
from ...scenarios.preparation import prepare
from ...scenarios.scenario import Source, as_scenario
from ...scenarios.script import agents_named_by
from ..results.costs import Costs, costs_of
from ..results.result import Result
from .mesa_quirks import SteadyModel
from .participant import Participant, index_of
from .reporters import collect_row, collector
from .simulation import Simulation, fewer_collections


class Negotiation(SteadyModel):
    """One run as a Mesa model. `step()` plays a round and `run_model()` plays all the rest.

    `kwargs` are dotted settings, as `Scenario.changed` takes them, and `rng` is Mesa's word for
    the seed. `collect` may hold Mesa's `model_reporters` and `agent_reporters`; with `False` there
    is no `datacollector`, which saves time and memory. With `on_error="record"` a run that fails
    ends with its `error` in the model's table, and raises nothing. `env` counts nanoseconds.

    `copy.deepcopy` and `pickle` give a model at the same step, which goes on by itself.
    """

    def __init__(
        self,
        scenario: Source,
        *,
        rng: Any = None,
        collect: bool | Mapping[str, Any] = True,
        on_error: Literal["raise", "record"] = "raise",
        **kwargs: Any,  # SolaraViz looks for this name
    ) -> None:
        if on_error not in ("raise", "record"):
            raise InputError(f"unknown on_error {quote(on_error)}; choose raise or record")
        changes = _with_seed(kwargs, rng)
        scenario = as_scenario(scenario)
        setup = prepare(scenario.changed(changes) if changes else scenario)
        super().__init__(rng=setup.scenario.seed)
        # Mesa 3.5 keeps `scenario`, `_scenario` and `time` for itself.
        self._simulation = simulation = Simulation(setup)
        self._on_error = on_error
        self._participants = [
            Participant(self, simulation, index) for index in range(len(simulation.roster.names))
        ]
        self._headcount = len(self.agents)
        self.env = simulation.parties.env
        own = collect if isinstance(collect, Mapping) else {}
        self.datacollector = collector(own) if collect else None
        self._collect()

    def __copy__(self) -> Self:
        """A deep copy. Two models that shared one run would each play the other's rounds."""
        return deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        """All but the clock, which a copy gets from its own replay of the run."""
        state = dict(vars(self))
        del state["env"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.env = self._simulation.parties.env

    @property
    def result(self) -> Result:
        """The result, once the run has ended."""
        if self._simulation.result is None:
            raise RunError("the negotiation has not ended; call run_model() first")
        return self._simulation.result

    @property
    def seconds(self) -> float:
        """The simulated time."""
        return self.env.now / TICKS_PER_SECOND

    @property
    def allocation(self) -> dict[str, Share]:
        """The pieces as the mediator has them now."""
        simulation = self._simulation
        return dict(zip(simulation.roster.names, simulation.parties.epochs.pieces, strict=True))

    @property
    def costs(self) -> Costs:
        """The costs so far."""
        if self._simulation.result is not None:
            return self._simulation.result.costs
        recorder = self._simulation.parties.recorder
        recorder.flush()
        declarations = declarations_of(self._simulation.scenario.protocol)
        return costs_of(deepcopy(recorder.tally), {}, declarations.uncounted_steps)

    def apply(self, **keys: Any) -> None:
        """Add an entry to the script, by its keys. With no trigger it fires as the run goes on."""
        simulation = self._simulation
        if isinstance(agents := keys.get("agents"), Participant | mesa.agent.AgentSet | list):
            agents = [agents] if isinstance(agents, Participant) else agents
            keys["agents"] = []
            for agent in agents:
                place = index_of(agent)
                keys["agents"].append(agent if place is None else simulation.roster.names[place])
        simulation.apply(keys)
        if (entry := simulation.scenario.script[-1]).do == "join":
            for index in agents_named_by(entry, simulation.roster.names):
                if self._participants[index] not in self.agents:
                    self.register_agent(self._participants[index])
                    self._participants[index].is_registered = True

    def step(self) -> None:
        """Play one round. The last one goes on to tell the agents their pieces."""
        if self._simulation.result is None:
            self._play_a_round()
        else:  # `batch_run` in Mesa 3.3 drops the last step, so that one changes nothing.
            self.running = False
        self._collect()

    def run_model(self) -> None:
        """Call `step` until the run has ended."""
        with fewer_collections():
            while self.running:
                self.step()

    def _play_a_round(self) -> None:
        if len(self.agents) != self._headcount:  # `agents.remove(agent)` tells the agent nothing
            for agent in self._participants:
                if agent.is_registered and agent not in self.agents:
                    self.agents.add(agent)
                    agent.remove()
            self._headcount = len(self.agents)
        try:
            self._simulation.play(rounds=1)
        except BaseException as error:
            if self._on_error == "raise" or not isinstance(error, RunError | InputError):
                self.running = False
                raise

    def _collect(self) -> None:
        if self.datacollector is not None:
            collect_row(self)


def _with_seed(settings: dict[str, Any], rng: Any) -> dict[str, Any]:
    """The settings, with `rng` as their seed. `batch_run` passes `None` for a seed not given."""
    changes = dict(settings)
    seed = changes.pop("seed", None)
    if rng is not None and seed is not None and str(rng) != str(seed):
        remark("Both rng and seed are given, and they mean the same. The run uses rng.")
    if rng is not None:
        changes["seed"] = rng
    elif seed is not None:
        changes["seed"] = seed
    return changes
