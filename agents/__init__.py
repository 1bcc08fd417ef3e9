"""Valuations, ways of answering, and the processes that negotiate."""

from .behaviours import Behaviour
from .valuation import Valuation

__all__ = ["Behaviour", "Valuation"]
