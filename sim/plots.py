"""Figures. Each takes an optional Matplotlib `ax`, and returns the axes that it drew on."""

from .views.figures.animation import animate
from .views.figures.costs import agent_costs, costs
from .views.figures.envy import envy, envy_graph, envy_matrix
from .views.figures.knowledge import knowledge
from .views.figures.look import style
from .views.figures.messages import messages
from .views.figures.overview import overview
from .views.figures.pieces import allocation, valuations
from .views.figures.studies import comparison, sweep
from .views.figures.trace import trace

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
    "style",
    "sweep",
    "trace",
    "valuations",
]
