"""The protocol `pivoting` gives any number of agents connected pieces with an envy of at most ε.

The mediator does not know the valuations, but it can find a division with no envy for valuations
that it does know. So it builds a model from the answers so far, solves the model, and asks the
agents whether the solution is good for them too.

Words
-----
- An agent's *level* at a point x is its value of [0, x].
- The *grid* is the sorted list of points at which every agent's level is known. A *cell* lies
  between two neighbouring points of the grid, and those points are its *walls*.
- An *assignment* gives the number of each agent's piece. Pieces count from 0, from the left.
- A *proposal* is n − 1 cuts about which the agents are asked.
- A proposal *stalls* if it fails to halve the envy of the last one that did not stall.

The outer loop (`protocol.py`)
------------------------------
The first proposal is n pieces of equal length. Then three steps repeat.

1. Learn. Every agent is asked for its level at every proposed cut, and the cuts join the grid.
2. Verify. The answers give each agent's exact value of each piece. If some assignment has an envy
   of at most ε, the run ends.
3. Solve. The solver, which asks nothing, makes the next proposal from the model.

The model is exact on the grid, and the grid grows where the cuts fall. So the model improves just
where it matters. After a few stalls in a row, each valuable cell that holds a cut is also halved
by value. That bounds the rounds (batches of queries) by O(n/ε). docs/proofs.md proves this for
exact answers, if the solver's rounding errors stay under ε/16. The computing time has no polynomial
bound.

The model (`model.py`)
----------------------
The model takes each agent's level to be linear within each cell. It measures position by the
agents' average level, and not by length, so that floats can cope with value that lies in a very
narrow spike. For the path it is also *blurred*: each agent's density is mixed with a little of a
random positive one. Then every level rises strictly, and two events hardly ever coincide.

The path (`path.py`) and the forest (`forest.py`)
-------------------------------------------------
The *path* is a continuous motion of the cuts that ends at a division with no envy. It starts with
the whole cake as piece 0, and opens new pieces at the right end, one at a time. Each agent has
about one unit of *weight*, which it may spread over its favourite pieces. In the graph called the
*forest*, an *edge* joins an agent to a piece on which it has weight. All along the path:

- every edge leads to a favourite piece of its agent;
- the last piece holds at most one unit, the pieces between the first and the last hold one unit
  each, and piece 0 holds all the rest;
- the edges form two trees, one with piece 0 and one with the last piece.

An agent with two edges must value their two pieces equally. That is a *tie*, and while every cut
stays in its cell, a tie is a linear equation in the cuts. Two trees over n agents and k + 1 pieces
have n + k − 1 edges, and so k − 1 ties for k cuts. Hence the cuts are free to move along one line.
A *pivot* moves them along that line to the next *event*, which is one of these:

- A cut reaches a wall. It goes on into the next cell, where the slopes are different.
- Another piece becomes a favourite of some agent. The new edge joins the forest, and weight is
  pushed along it. If an old edge runs empty, it is dropped, and the cuts go on in the direction
  in which its agent likes that piece less. If the last piece fills first, a new piece opens.
- The last cut returns to the end of the cake. The empty last piece closes, and weight moves from
  the piece before it to piece 0, until an edge runs empty.

When n pieces are full, each agent's heaviest edge leads to a different piece. Every edge leads to
a favourite, so nobody has envy.

Why the path gets there is the argument of Scarf's and Lemke's methods, here only in outline. If no
two events coincide, each stretch of the path has one way in and one way out. So the path can
neither branch nor return, and it has only finitely many stretches to visit. A piece that holds
weight is somebody's favourite and cannot shrink to nothing, so the only other end is a solution.

The polish (`polish.py`)
------------------------
With the assignment fixed and each cut kept in its cell, the least envy is a linear program. The
polish solves a series of these. It does not stop at zero envy, but tries to make each agent
strictly prefer its own piece. This *margin* absorbs the error of the model. The solver
(`solver.py`) first polishes the last proposal, which is cheap. It follows the path only if too much
envy remains.

Floats propose, and exact numbers decide
----------------------------------------
The path and the polish work in floats, and they only choose where to ask next. The grid,
the levels and the envy of a proposal are exact, and only they can end a run. So rounding can cost
time and queries, but it cannot break the guarantee. If rounding errors lead off the path, the
solver tries again with another blur, and in the end it runs the same code on exact numbers.

Rounding does choose among the many good divisions: a difference of 1e-13 can give other pieces.
So if you change the order of any operations on floats here, saved runs may no longer repeat.

The files
---------
- `protocol.py`: the parameters and the outer loop.
- `grid_values.py`: the exact levels on the grid, the queries for them, and a proposal's envy.
- `snap.py`: the rounding of cuts at finite precision, where only some points can be cut.
- `solver.py`: which divisions to polish, in which order, and the budget of pivots.
- `model.py`: from the grid to arrays of floats, and from a position back to a point of the cake.
- `path.py`: the cuts, their equations and the events.
- `forest.py`: the weights and the edges, in whole numbers.
- `updating.py`: the same path with cheaper pivots, for `solver = "quick"`.
- `polish.py`: the linear programs.
"""
