"""Works out how unfair some pieces can be, over all the valuations that fit the agents' answers.

The audit judges the pieces by the one valuation that each agent happened to have. This package
judges them by every valuation that would have given the same answers. It reads only the answers and
the pieces, and so the mediator could do the same. Users see the result as a *certificate*.

The agents are independent of each other, so each is treated alone. The package `knowledge` gives
D(x, y), the most that the agent's value of [0, y] can exceed its value of [0, x].

- `agent.py` finds one agent's least and most own value and its most envy, from D. For shares of
  several intervals it needs `matching.py`.
- `figures.py` combines the agents, and compares the result with a guarantee.
- `by_round.py` follows the most envy through a run.

`docs/proofs.md` proves the formulas.
"""
