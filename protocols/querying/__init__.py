"""How the protocols put their questions to the agents, and what they keep of the answers.

Three ways of querying
----------------------
A paper says "select the agent whose mark is leftmost". It leaves open which queries find that
agent, and that choice decides the cost. So `two-phase` and `interval-growing` state only what they
need to know, by calling a `Querying` (base.py). Its three subclasses find that out:

- `Literal` asks what the text of Barman and Kulkarni's paper asks, every time. It measures the
  cost of the algorithm as published, and the tests compare the other two ways with it.
- `Cached` asks all agents together, but never for what their earlier answers imply. It needs far
  fewer queries, in few rounds.
- `Frugal` asks the likeliest winner first, and then only the agents who could still win. With many
  agents it needs the fewest queries, and pays for that with more rounds.

`discretized` has one question only, and favourites.py asks it in the same three ways.

Words
-----
A *round* is one batch of queries with its answers. A *gap* is a maximal interval that nobody holds.
The *step* is the least gain for which an agent trades its piece. An agent's *need* is the value of
its own piece plus a step. In a *contest* for a gap, the agents *mark* where a prefix of the gap
reaches their need, and the leftmost mark wins. A *level* is F(x), an agent's value of [0, x].
A *floor* is a lower bound, and a *ceiling* is an upper bound. base.py explains *boosted* values
and *crumbs*, which only `two-phase` uses.

How the parts fit together
--------------------------
    Memory --+
             +--> for each agent, a Knowledge (exact numbers) or a Staircase (finite precision)
    Cached --+
      ^
      | extends
    Frugal -----> for each agent, a Reach for pieces and a Reach for crumbs
           -----> one Sieve, if there are many agents
           -----> one Keys

`Knowledge` and `Staircase` hold what is known of one agent's F. They take in only the answers to
`Eval(0, x)` and `Cut(0, level)`. Both queries measure from the start of the cake, so each answer
alone tells something about F. `Cached` asks only these two queries. `Memory` offers the same saving
to the protocols that have no ways of querying, such as `selfridge-conway`.

`Frugal` usually asks `Cut(left, need)`. That is one query in place of two, but the answer gives no
point of F, since F(left) is unknown. A `Reach` keeps such marks, and works out from them a floor
under the agent's next mark. An agent whose floor lies past the best mark so far is not asked.
With many agents, even a look at every `Reach` takes too long. The `Sieve` is a rough table of
everybody's floors, which says whose `Reach` to look at first. Exact numbers are slow to compare,
so `Keys` turns each point into a float that compares exactly as the point does.

An example
----------
Agent A values the cake evenly. Agent B values the right half twice as much as the left half. The
step of `two-phase` is 1/10. In the first contest A marks 1/10 and B marks 3/20, so A takes
[0, 1/10]. Then A needs 1/5, B still needs 1/10, and the second contest is for the gap [1/10, 1].

- `Literal` asks both agents for the boosted value of the gap, and both for a boosted mark. B wins
  at 1/4, and is asked for the boosted value of its new piece. That is 17 queries in 4 rounds.
- `Cached` knows from A's first mark that A's F(1/10) is 1/10. It asks B for its F(1/10), which is
  1/15. It adds the needs, and asks A for `Cut(0, 3/10)` and B for `Cut(0, 1/6)`. That is 3 queries
  in 2 rounds.
- `Frugal` guesses from the first marks that B will win, and asks B for `Cut(1/10, 1/10)`. Nothing
  rules A out, so it asks A for `Cut(1/10, 1/5)`. That is 2 queries in 2 rounds.

In the third contest A moves to [1/4, 9/20], and so [0, 1/10] is a gap again. `Literal` spends 6
queries to learn that nobody wants it. The other ways spend none: by the first marks, that gap is
worth 1/10 to A, who now needs 3/10, and less than 1/10 to B.

What must stay true
-------------------
1. For truthful agents, all three ways name the same winner and the same piece in every contest,
   ties included. Only the costs differ. (ways.py has the exception: an agent leaves.)
2. A need never falls. That is why an unwanted gap stays unwanted, and why an old mark is still a
   floor. If an agent leaves, the step changes, and the protocol makes a new `Querying`.
3. A guess decides only the order of asking. An agent is left out only if its answers prove that
   it loses. So a bad guess costs queries, and never changes a piece.
4. The `Sieve` saves time only. The queries are the same with it and without it.
5. If a new answer contradicts earlier ones, `Knowledge` and `Staircase` replace it with one that
   fits. So what they hold is true of some valuation, even for a noisy agent or a liar.
6. The queries and their order are part of every saved run, because `verify` runs the protocol
   again and compares them. So even a better guess makes the runs that are already saved fail
   `verify`.
"""
