"""Draws runs, sweeps (runs over a grid of settings) and comparisons with Matplotlib.

Most functions take a result or the folder of a saved run, and an optional `ax` to draw on. Without
`ax` they open a new figure. They return the axes, so `plots.trace(result).figure.savefig("t.pdf")`
saves a picture. `overview` draws on a whole figure, and `animate` writes a file.

The figures follow Matplotlib's settings. `style` chooses settings for a paper or for slides.
"""

from .views.figures.animation import animate
from .views.figures.comparison import comparison
from .views.figures.costs import agent_costs, costs
from .views.figures.envy import envy, envy_matrix
from .views.figures.envy_graph import envy_graph
from .views.figures.knowledge import knowledge
from .views.figures.look import style
from .views.figures.messages import messages
from .views.figures.overview import overview
from .views.figures.pieces import allocation, valuations
from .views.figures.progress import progress
from .views.figures.sweeps import sweep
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
    "progress",
    "style",
    "sweep",
    "trace",
    "valuations",
]
