"""The Matplotlib figures, which users reach through `cakesim.sim.plots`.

The figures themselves are in `overview`, `trace`, `pieces`, `messages`, `envy`, `envy_graph`,
`costs`, `knowledge`, `sweeps`, `comparison` and `animation`. The other modules are their tools.
Start with `look`, which has the sizes and colours, and `page`, which makes and measures the axes.
"""
