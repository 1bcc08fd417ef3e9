"""The Mesa agent, which users find in `Negotiation.agents`."""

from itertools import pairwise
from typing import Any

import mesa
from gmpy2 import mpq

from ...agents.responder import Responder
from ...agents.valuation import Valuation
from ...protocols.core.errors import InputError
from ...protocols.core.pieces import Share, joined, pieces_of
from ...protocols.core.remarks import remark
from ...protocols.core.words import counted
from .simulation import Simulation


class Participant(mesa.Agent):  # type: ignore[misc]
    """One agent of a `Negotiation`, which you can watch and change between steps.

    You may remove it, or set its `valuation`, `declared`, `behaviour` or `network`. Each change
    adds an *entry* to the run's *script*, which is its list of planned events. So the change takes
    effect when the run goes on. Setting an attribute raises `InputError` if the new value is wrong,
    and `RunError` if the run has ended.

    The participant only shows the agent. A `Responder` does the answering.

    Attributes:
        name: The agent's name in the scenario.
        is_registered: Whether it is among the model's agents. `remove` makes this false.
    """

    def __init__(self, model: mesa.Model, simulation: Simulation, index: int) -> None:
        # Mesa's constructor registers the agent, and the model then reads its index.
        self._simulation = simulation
        self._index = index
        super().__init__(model)
        self.name = simulation.roster.names[index]
        self.is_registered = True

    @property
    def _responder(self) -> Responder:
        return self._simulation.parties.responders[self._index]

    @property
    def present(self) -> bool:
        """Whether the agent takes part, as far as the mediator knows."""
        return self._simulation.parties.epochs.is_present[self._index]

    @property
    def piece(self) -> Share:
        """The piece that the mediator announced to the agent at the end, and `None` until then."""
        if not self.present:
            return None
        return joined(self._responder.final_intervals)

    @property
    def answered(self) -> int:
        """The number of distinct queries that the agent has answered."""
        return self._responder.answered

    @property
    def crash(self) -> Exception | None:
        """The exception that the agent's behaviour raised, or `None` if it has raised none."""
        return self._responder.crash

    @property
    def valuation(self) -> Valuation:
        """The agent's true valuation.

        It can be set to a `Valuation`, a list of weights, a density function, a SciPy
        distribution, or a dictionary with a scenario's keys for a valuation.
        """
        return self._simulation.roster.valuations[self._index]

    @valuation.setter
    def valuation(self, new: Any) -> None:
        self._add_to_script(**_as_keys(new))

    @property
    def declared(self) -> Valuation:
        """The valuation that the agent answers from, rounded if the run has finite precision.

        Set it as you would set `valuation` to make the agent lie, and to `None` to end the lie.
        """
        return self._simulation.roster.declared[self._index]

    @declared.setter
    def declared(self, new: Any) -> None:
        if new is None:
            self._add_to_script(declared=None)
        else:
            self._add_to_script(declared=_as_keys(new))

    @property
    def behaviour(self) -> Any:
        """How the agent answers, such as truthfully. Set it as you would in a scenario."""
        return self._responder.behaviour

    @behaviour.setter
    def behaviour(self, new: Any) -> None:
        self._add_to_script(behaviour=new)

    @property
    def network(self) -> Any:
        """The settings of the agent's link. To change some, set this to a dictionary of them."""
        return self._simulation.parties.script_runner.link_of(self._index)

    @network.setter
    def network(self, new: Any) -> None:
        self._add_to_script(network=new)

    @property
    def entitlement(self) -> mpq:
        """The weight of the agent's claim to the cake. It cannot change during a run."""
        return self._simulation.roster.agents[self._index].entitlement

    @entitlement.setter
    def entitlement(self, new: Any) -> None:
        raise InputError("an entitlement cannot change during a run; set it in the scenario")

    def remove(self) -> None:
        """Make the agent leave the negotiation, and take it out of the model's agents.

        Raises:
            InputError: If the agent has not joined yet, and the script has it join later.
        """
        if self._simulation.result is None:
            self._leave()
        elif self.model.running:
            remark(f"The negotiation has ended, so removing {self.name} changes no piece.")
        self.is_registered = False
        super().remove()

    def __repr__(self) -> str:
        intervals = []
        for piece in pieces_of(self.piece):
            intervals.append(f"[{float(piece.left):.4g}, {float(piece.right):.4g}]")
        if not self.present:
            holding = "absent"
        elif intervals:
            holding = " and ".join(intervals)
        else:
            holding = "no final piece"
        return f"<Participant {self.name!r}: {holding}, {counted(self.answered, 'answer')}>"

    def _leave(self) -> None:
        """Add the agent's departure to the script, unless the agent is removed or absent."""
        if not self.is_registered:
            return
        script_runner = self._simulation.parties.script_runner
        if script_runner.is_here[self._index]:
            self._add_to_script(do="leave")
        elif script_runner.is_yet_to_join(self._index):
            raise InputError(
                f"{self.name} is yet to join; remove it once it has, or take its entry out of "
                "the script"
            )

    def _add_to_script(self, **keys: Any) -> None:
        name = self._simulation.roster.names[self._index]  # a user may have changed `self.name`
        self._simulation.add_to_script({"agents": [name], **keys})


def _as_keys(valuation: Any) -> dict[str, Any]:
    """Write a valuation, in any form that a user may give, as the keys of a script's entry."""
    if isinstance(valuation, Valuation):
        # `steps` are the weights of a step function: the values between neighbouring breakpoints.
        steps = [high - low for low, high in pairwise(valuation.levels)]
        return {"steps": steps, "breakpoints": valuation.knots}
    if callable(valuation) or hasattr(valuation, "cdf"):
        return {"density": valuation}
    if isinstance(valuation, dict):
        return valuation
    return {"steps": valuation}


def index_of(agent: mesa.Agent) -> int | None:
    """Return an agent's index in the run, or `None` for an agent of the user's own class."""
    if isinstance(agent, Participant):
        return agent._index  # noqa: SLF001
    return None
