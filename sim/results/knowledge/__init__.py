"""Works out what an agent's answers prove about its valuation.

The certificate, the measures `revealed` and `implied`, the table `progress` and the figure
`knowledge` all ask this package. It reads only the transcript, and never a valuation.

Theory of operation
-------------------

Let F(x) be the agent's value of [0, x], which is called the *level* at x. Before any answer, all
that is known is that F is continuous, never falls, and goes from 0 to 1. A valuation *fits* the
answers if it would have given every one of them.

1. `answers.py` reads each agent's answers from the transcript.
2. `facts.py` turns each answer into *facts* about the difference of two levels. For example,
   `Eval(x, y)` = v says that F(y) − F(x) = v.
3. `conditions.py` gives each point an unknown level, and `system.py` finds levels that satisfy all
   the facts, or shows that there are none. These are the *reference levels*. Each fact that is an
   inequality has some *slack* at the reference levels.
4. `graph.py` makes each fact an edge from x to y, whose length is its slack. Facts add up along a
   path. So the most that F(y) − F(x) can be is its reference value plus the distance from x to y.
   No slack is negative, and so Dijkstra's algorithm finds the distances.
5. `agent.py` puts these parts together in the class `Knowledge`. The reference levels satisfy any
   part of the facts too. So a `Knowledge` can learn the answers round by round, and needs step 3
   only once.

`band.py`, `implied.py` and `example.py` each ask one question of a `Knowledge` or of its facts.

Strict facts
------------

A mark is the *leftmost* point with some level, so F is strictly lower before it. A bound that rests
on such a fact is approached, but never reached. `Knowledge.most` gives that limit. Strictness
matters only in three places: whether any valuation fits, whether an answer was implied, and in an
example, which must give the very same marks.

Slots and units
---------------

With *slots*, a mark is rounded up to the edge of a slot, and so it gives two inequalities in place
of an equation. With *units*, an agent answers from its levels rounded to whole units. The facts are
then about the rounded levels, and a true level is at most half a unit away.
"""
