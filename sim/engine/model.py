"""The Mesa model: a run that can be stepped, watched and batched as Mesa's users expect."""

from collections.abc import Iterable, Mapping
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
from ..record.garbage import fewer_collections
from ..results.costs import Costs, costs_of
from ..results.result import Result
from .mesa_quirks import SteadyModel
from .participant import Participant, index_of
from .reporters import collect_row, collector
from .simulation import Simulation


class Negotiation(SteadyModel):
    """One run as a Mesa model, which advances by one round (one batch of queries) in each step.

    A run of r rounds takes r + 2 steps. Step r + 1 tells the agents their pieces, and sets
    `result`. Step r + 2 only sets `running` to false and collects one more row, because `batch_run`
    in Mesa 3.3 leaves out the row of the last step.

    `copy.deepcopy` and `pickle` give a model at the same step, which goes on by itself. The copy
    simulates the run again up to that step, so copying takes as long as the run has taken.

    Args:
        scenario: A `Scenario`, or the name of a scenario file, a data table or a bundled example.
        rng: Mesa's word for the seed. With `None`, the scenario's seed is used.
        collect: Whether to have a `datacollector`. `False` saves time and memory. A dictionary
            adds columns, under Mesa's keys such as `model_reporters` and `agent_reporters`.
        on_error: With "record", a run that fails raises nothing, and ends with its `error` in
            the `datacollector`. A batch of runs can then go on.
        **kwargs: Changes to the scenario, by dotted keys as `Scenario.changed` takes them.

    Attributes:
        agents: Mesa's set of agents, with a `Participant` for each agent of the scenario.
        datacollector: Mesa's `DataCollector`, with a row for each step, or `None`.
        env: The SimPy environment. Its clock counts nanoseconds.

    Raises:
        InputError: If the scenario or an argument is wrong, or the protocol cannot run it.

    Example:
        >>> model = Negotiation("telescope")
        >>> model.step()
        >>> model.seconds
        0.02
        >>> comets, *others = model.agents
        >>> comets.remove()
        >>> model.run_model()
        >>> [name for name, piece in model.result.allocation.items() if piece is not None]
        ['Galaxies', 'Pulsars', 'Exoplanets']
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
        if changes:
            scenario = scenario.changed(changes)
        setup = prepare(scenario)
        super().__init__(rng=setup.scenario.seed)
        # Mesa 3.5 keeps the attributes `scenario`, `_scenario` and `time` for itself.
        simulation = Simulation(setup)
        self._simulation = simulation
        self._on_error = on_error
        self._participants = [
            Participant(self, simulation, index) for index in range(len(simulation.roster.names))
        ]
        self._headcount = len(self.agents)  # as of the last search for removed agents
        self.env = simulation.parties.env
        users_reporters = collect if isinstance(collect, Mapping) else {}
        self.datacollector = collector(users_reporters) if collect else None
        self._collect()

    def __copy__(self) -> Self:
        """Make a deep copy. A shallow copy would share the run, so a step would advance both."""
        return deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        """Return the attributes without `env`, which cannot be copied. A copy makes its own."""
        state = dict(vars(self))
        del state["env"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.env = self._simulation.parties.env

    @property
    def result(self) -> Result:
        """The result of the run, once it has ended.

        Raises:
            RunError: If the run has not ended.
        """
        if self._simulation.result is None:
            raise RunError("the negotiation has not ended; call run_model() first")
        return self._simulation.result

    @property
    def seconds(self) -> float:
        """The simulated time since the start, in seconds."""
        return self.env.now / TICKS_PER_SECOND

    @property
    def allocation(self) -> dict[str, Share]:
        """Each agent's piece as the mediator has it now, by the agent's name."""
        simulation = self._simulation
        return dict(zip(simulation.roster.names, simulation.parties.epochs.pieces, strict=True))

    @property
    def costs(self) -> Costs:
        """The costs of the run so far. The returned `Costs` does not change with later steps."""
        simulation = self._simulation
        if simulation.result is not None:
            return simulation.result.costs
        recorder = simulation.parties.recorder
        recorder.flush()
        declarations = declarations_of(simulation.scenario.protocol)
        # The `{}` is for the protocol's bounds on its steps, which are worked out only at the end.
        return costs_of(deepcopy(recorder.tally), {}, declarations.uncounted_steps)

    def apply(self, **keys: Any) -> None:
        """Add an entry to the script, in the middle of the run.

        The *script* is the scenario's list of planned events, and an *entry* is one of them. For
        example, `apply(agents=["Ann"], do="leave", round=5)` makes Ann leave in round 5. The entry
        is kept in `result.scenario`, so the saved run can be repeated.

        Args:
            **keys: The keys of the entry, such as `agents`, `do` ("leave" or "join") and `network`.
                `agents` may hold Mesa's agents as well as names. With none of `at`, `round` and
                `phase`, the entry takes effect as soon as the run goes on.

        Raises:
            InputError: If the entry is wrong, or its time, round or phase has passed.
            RunError: If the run has ended.
        """
        agents = keys.get("agents")
        if isinstance(agents, Participant):
            keys["agents"] = self._names_of([agents])
        elif isinstance(agents, mesa.agent.AgentSet | list):
            keys["agents"] = self._names_of(agents)
        entry = self._simulation.add_to_script(keys)
        if entry.do == "join":
            for index in agents_named_by(entry, self._simulation.roster.names):
                participant = self._participants[index]
                if participant not in self.agents:
                    self.register_agent(participant)
                    participant.is_registered = True

    def step(self) -> None:
        """Run one round of queries, or tell the agents their pieces if no round is left.

        Once the run has ended, a step only sets `running` to false and collects a row.

        Raises:
            RunError: If the run fails, unless `on_error` is "record".
            InputError: If the protocol rejects the scenario mid-run, unless `on_error` is "record".
        """
        if self._simulation.result is None:
            self._notice_removed_agents()
            self._run_one_round()
        else:  # An extra step, since `batch_run` in Mesa 3.3 leaves out the row of the last step.
            self.running = False
        self._collect()

    def run_model(self) -> None:
        """Call `step` until the run has ended.

        Raises:
            RunError: If the run fails, unless `on_error` is "record".
            InputError: If the protocol rejects the scenario mid-run, unless `on_error` is "record".
        """
        with fewer_collections():
            while self.running:
                self.step()

    def _names_of(self, agents: Iterable[Any]) -> list[Any]:
        """Replace each `Participant` by its name in the scenario, and keep all else as it is."""
        names = []
        for agent in agents:
            index = index_of(agent)
            if index is None:
                names.append(agent)
            else:
                names.append(self._simulation.roster.names[index])
        return names

    def _notice_removed_agents(self) -> None:
        """Make an agent leave the run if the user has called `model.agents.remove(agent)`.

        That call only takes the agent out of the set. So we put the agent back and call
        `agent.remove()`, which makes it leave the run and also deregisters it from the model.
        """
        if len(self.agents) == self._headcount:
            return
        for agent in self._participants:
            if agent.is_registered and agent not in self.agents:
                self.agents.add(agent)
                agent.remove()
        self._headcount = len(self.agents)

    def _run_one_round(self) -> None:
        try:
            self._simulation.advance(rounds=1)
        except BaseException as error:
            # The error is already in the result, from where the `datacollector` reads it.
            is_suppressed = self._on_error == "record" and isinstance(error, RunError | InputError)
            if not is_suppressed:
                self.running = False
                raise

    def _collect(self) -> None:
        if self.datacollector is not None:
            collect_row(self)


def _with_seed(settings: dict[str, Any], rng: Any) -> dict[str, Any]:
    """Return the settings with `rng` as their seed. `batch_run` passes `None` to mean no seed."""
    changes = dict(settings)
    seed = changes.pop("seed", None)
    if rng is not None and seed is not None and str(rng) != str(seed):
        remark("Both rng and seed are given, and they mean the same. The run uses rng.")
    if rng is not None:
        changes["seed"] = rng
    elif seed is not None:
        changes["seed"] = seed
    return changes
