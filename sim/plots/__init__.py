"""Figures. Each takes an optional Matplotlib `ax`, and returns the axes that it drew on."""

from .animation import animate
from .cake import allocation, trace
from .fairness import envy, envy_graph, envy_matrix
from .page import overview
from .revealed import knowledge
from .sequence import messages
from .spending import agent_costs, costs
from .studies import comparison, sweep

__all__ = [
    "agent_costs",
    "allocation",
    "animate",
    "comparison",
    "costs",
    "envy",
    "envy_graph",
    "envy_matrix",
    "knowledge",
    "messages",
    "overview",
    "sweep",
    "trace",
]
