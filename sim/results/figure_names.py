"""The names of a run's figures. Each is drawn by the function of that name in `cakesim.plots`."""

# The first is the default. A hyphen here is an underscore in the function's name.
FIGURES_OF_A_RUN = (
    "overview",
    "trace",
    "allocation",
    "messages",
    "envy",
    "envy-matrix",
    "envy-graph",
    "costs",
    "agent-costs",
    "knowledge",
    "progress",
    "valuations",
)
