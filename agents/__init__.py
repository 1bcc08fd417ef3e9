"""The agents and the mediator: their valuations, their ways of answering, and their processes.

Users need three classes from here. `Valuation` says what each part of the cake is worth to an
agent. Subclass `Behaviour` for a new way of answering, and `NetworkModel` for a new kind of link.
"""

from .behaviours import Behaviour
from .links import NetworkModel
from .valuation import Valuation

__all__ = ["Behaviour", "NetworkModel", "Valuation"]
