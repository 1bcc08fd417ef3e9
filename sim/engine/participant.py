"""An agent as Mesa's users meet it."""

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
    """Removing it is a scripted event, and so is setting a key of an entry, such as `valuation`."""

    def __init__(self, model: mesa.Model, simulation: Simulation, index: int) -> None:
        self._simulation, self._index = simulation, index
        super().__init__(model)
        self.name = simulation.roster.names[index]
        self.is_registered = True

    @property
    def _responder(self) -> Responder:
        return self._simulation.parties.responders[self._index]

    @property
    def present(self) -> bool:
        """As far as the mediator knows."""
        return self._simulation.parties.epochs.is_present[self._index]

    @property
    def piece(self) -> Share:
        """What the mediator finally told it."""
        return joined(self._responder.told) if self.present else None

    @property
    def answered(self) -> int:
        """How many distinct queries."""
        return self._responder.answered

    @property
    def crash(self) -> Exception | None:
        return self._responder.crash

    @property
    def valuation(self) -> Valuation:
        return self._simulation.roster.valuations[self._index]

    @valuation.setter
    def valuation(self, new: Any) -> None:
        self._apply(**_as_keys(new))

    @property
    def declared(self) -> Valuation:
        """The valuation that it answers from."""
        return self._simulation.roster.declared[self._index]

    @declared.setter
    def declared(self, new: Any) -> None:
        self._apply(declared=None if new is None else _as_keys(new))

    @property
    def behaviour(self) -> Any:
        return self._responder.behaviour

    @behaviour.setter
    def behaviour(self, new: Any) -> None:
        self._apply(behaviour=new)

    @property
    def network(self) -> Any:
        return self._simulation.parties.script_runner.link(self._index)

    @network.setter
    def network(self, new: Any) -> None:
        self._apply(network=new)

    @property
    def entitlement(self) -> mpq:
        return self._simulation.roster.agents[self._index].entitlement

    @entitlement.setter
    def entitlement(self, new: Any) -> None:
        raise InputError("an entitlement cannot change during a run; set it in the scenario")

    def remove(self) -> None:
        simulation = self._simulation
        script_runner = simulation.parties.script_runner
        if simulation.result is not None:
            if self.model.running:
                remark(f"The negotiation has ended, so removing {self.name} changes no piece.")
        elif self.is_registered and script_runner.is_here[self._index]:
            self._apply(do="leave")
        elif self.is_registered and script_runner.is_yet_to_join(self._index):
            raise InputError(
                f"{self.name} is yet to join; remove it once it has, or take its entry out of "
                "the script"
            )
        self.is_registered = False
        super().remove()

    def __repr__(self) -> str:
        intervals = []
        for piece in pieces_of(self.piece):
            intervals.append(f"[{float(piece.left):.4g}, {float(piece.right):.4g}]")
        holding = " and ".join(intervals) or "no piece"
        if not self.present:
            holding = "absent"
        return f"<Participant {self.name!r}: {holding}, {counted(self.answered, 'answer')}>"

    def _apply(self, **keys: Any) -> None:
        self._simulation.apply({"agents": [self._simulation.roster.names[self._index]], **keys})


def _as_keys(valuation: Any) -> dict[str, Any]:
    if isinstance(valuation, Valuation):
        steps = [high - low for low, high in pairwise(valuation.levels)]
        return {"steps": steps, "breakpoints": valuation.knots}
    if callable(valuation) or hasattr(valuation, "cdf"):
        return {"density": valuation}
    return valuation if isinstance(valuation, dict) else {"steps": valuation}


def index_of(agent: mesa.Agent) -> int | None:
    """Its place in the run, whatever it is now called; `None` for a user's own kind of agent."""
    return agent._index if isinstance(agent, Participant) else None  # noqa: SLF001
