"""The envy graph, which has an edge from each agent to every agent whom it envies.

Phase II of `two-phase` removes the cycles of this graph, and then extends the piece of a *source*:
an agent whom nobody envies. Barman and Kulkarni's paper allows any cycle and any source. Here the
agents' indices decide, so that a run can be repeated exactly.
"""

from collections.abc import Mapping, Sequence

from gmpy2 import mpq

from ..core.pieces import Piece

# `graph[i]` lists the agents whom agent i envies, from the lowest index.
EnvyGraph = Sequence[Sequence[int]]


def build_envy_graph(
    pieces: Sequence[Piece], appraisals: Sequence[Mapping[Piece, mpq]]
) -> EnvyGraph:
    """Build the envy graph of agents who each hold a piece.

    Agent i holds `pieces[i]`. `appraisals[i]` has its values of its own piece and, at least, of
    the pieces that it prefers.
    """
    holder_of = {piece: agent for agent, piece in enumerate(pieces)}
    graph = []
    for own_piece, values in zip(pieces, appraisals, strict=True):
        own_value = values[own_piece]
        envied = [holder_of[piece] for piece, value in values.items() if value > own_value]
        graph.append(sorted(envied))
    return graph


def first_cycle(graph: EnvyGraph) -> list[int] | None:
    """Find the first cycle that a depth-first search reaches, or None if there is no cycle.

    The search always tries the lowest index first. In the result each agent envies the next, and
    the last envies the first.

    >>> first_cycle([[1, 3], [2], [1], [0]])
    [1, 2]
    """
    finished: set[int] = set()  # the agents from whom no cycle can be reached
    for start in range(len(graph)):
        if start in finished:
            continue
        # The search keeps its own stack, since a path may be too long for Python's recursion.
        path = [start]
        untried_edges = {start: iter(graph[start])}  # only for the agents on the path
        while path:
            agent = path[-1]
            envied = next(untried_edges[agent], None)
            if envied is None:
                path.pop()
                del untried_edges[agent]
                finished.add(agent)
            elif envied in untried_edges:
                return path[path.index(envied) :]
            elif envied not in finished:
                path.append(envied)
                untried_edges[envied] = iter(graph[envied])
    return None


def first_source(graph: EnvyGraph) -> int:
    """Find the lowest index that nobody envies. A graph with no cycle always has one."""
    envied_by_somebody: set[int] = set()
    for envied in graph:
        envied_by_somebody.update(envied)
    return min(agent for agent in range(len(graph)) if agent not in envied_by_somebody)
