"""The graph that says which agent has how much weight on which piece, as `path.py` moves cuts.

Each agent spreads about one unit of *weight* over its favourite pieces. An *edge* joins an agent to
a piece on which it has weight. Pieces 1 to `last` − 1 hold one unit each, piece `last` holds up to
one, and piece 0 holds the rest. The edges form two trees, one with piece 0 and one with piece
`last`. `__init__.py` explains how the path uses them.

Weights are whole numbers, so nothing is rounded. A unit is 2^(n+1), and agent i weighs a unit plus
2^i. No two sets of agents have the same sum of these extras, so two edges never run empty (reach
the weight 0) together. All the extras together are less than half a unit.

A *route* is a list piece, agent, piece, ..., piece. To *push* weight along it, each of its agents
moves the same amount from the piece before it to the piece after it. So only the first and the last
piece change what they hold.

A run can add millions of edges, so for speed this code uses plain lists, tuples and dictionaries.
"""

from itertools import pairwise

Edge = tuple[int, int]  # an agent, and one of its favourite pieces


class Forest:
    """A forest starts with two pieces, and with all the weight of its n agents on piece 0.

    Attributes:
        last: The number of the last piece that is open. The path raises it to open another.
        weights: For each agent, its weight on each piece to which it has an edge, oldest first.
    """

    def __init__(self, n: int) -> None:
        self.last = 1
        self._unit = 2 ** (n + 1)
        self.weights = [{0: self._unit + 2**agent} for agent in range(n)]
        # For each piece, the agents who have an edge to it.
        self._holders: list[set[int]] = [set() for _ in range(n + 1)]
        self._holders[0].update(range(n))
        # Each node's parent in its tree; a root has none. So that plain numbers can serve as
        # nodes, piece p is the node p, and agent a is the negative node ~a, which is −a − 1.
        self._parents = {~agent: 0 for agent in range(n)}

    def add(self, agent: int, piece: int) -> Edge | None:
        """Add an edge, and push as much weight onto it as the forest allows.

        Returns:
            The edge that ran empty and was dropped, or `None` if piece `last` filled first.
        """
        held_piece = next(iter(self.weights[agent]))  # any piece in the agent's tree would do
        room = None
        route = self._route(piece, held_piece)
        if route:
            # The new edge closes a cycle within one tree, and weight goes around that cycle.
            route = [*self._ending_at(agent, route), piece]
        else:
            route = self._route(0, held_piece)
            if route:
                # The agent is in the tree of piece 0, so weight flows from there to the last piece.
                route = [*self._ending_at(agent, route), *self._route(piece, self.last)]
                room = self._unit
                for holder in self._holders[self.last]:
                    room -= self.weights[holder][self.last]
            else:
                # The agent is in the tree of the last piece, so weight flows back to piece 0.
                route = self._route(self.last, held_piece)
                route = [*self._ending_at(agent, route), *self._route(piece, 0)]
        self.weights[agent][piece] = 0
        self._holders[piece].add(agent)
        dropped = self._push(route, room)
        self._link(~agent, piece)
        return dropped

    def close_last(self) -> Edge | None:
        """Remove the empty last piece, and push weight from the new last piece back to piece 0.

        Returns:
            The edge that ran empty and was dropped.
        """
        self.last -= 1
        return self._push(self._route(self.last, 0), None)

    def assignment(self) -> list[int]:
        """Return each agent's piece, once all n pieces are full.

        The weight of every edge is then within half a unit of 0 or of one unit. So each
        agent and each piece has exactly one heavy edge, and the heavy edges match them.
        """
        return [max(weights, key=weights.__getitem__) for weights in self.weights]

    def _route(self, start: int, goal: int) -> list[int]:
        """Find the route between two pieces. It is empty if they are in different trees."""
        parents = self._parents
        up_from_start = [start]
        node = start
        while node in parents:
            node = parents[node]
            up_from_start.append(node)

        # Climb from the goal too, until the two ways meet.
        above_start = set(up_from_start)
        up_from_goal = []
        node = goal
        while node not in above_start:
            if node not in parents:
                return []
            up_from_goal.append(node)
            node = parents[node]

        nodes = up_from_start[: up_from_start.index(node) + 1] + up_from_goal[::-1]
        return [node if node >= 0 else ~node for node in nodes]  # an agent's node to its number

    def _link(self, node: int, parent: int) -> None:
        """Hang a node's tree under a node of another tree.

        The node must become the root of its tree for that, so its way to the old root is reversed.
        """
        parents = self._parents
        while node in parents:
            old_parent = parents[node]
            parents[node] = parent
            parent = node
            node = old_parent
        parents[node] = parent

    @staticmethod
    def _ending_at(agent: int, route: list[int]) -> list[int]:
        """Given a route that ends at one of an agent's pieces, make it end at the agent."""
        if len(route) > 1 and route[-2] == agent:
            return route[:-1]
        return [*route, agent]

    def _push(self, route: list[int], room: int | None) -> Edge | None:
        """Push weight along a route until an edge runs empty, and drop and return that edge.

        `room`, if given, is the weight that the last piece can still take. If that piece fills
        first, no edge is dropped, and the result is `None`.
        """
        weights = self.weights
        agents = route[1::2]
        pieces = route[0::2]
        moves = list(zip(agents, pairwise(pieces), strict=True))
        amount, agent, piece = min(
            (weights[mover][source], mover, source) for mover, (source, _) in moves
        )
        fills_first = False
        if room is not None and room < amount:
            fills_first = True
            amount = room
        for mover, (source, target) in moves:
            weights[mover][source] -= amount
            weights[mover][target] += amount
        if fills_first:
            return None

        del weights[agent][piece]
        self._holders[piece].remove(agent)
        # Of the edge's two ends, the child loses its parent.
        if self._parents.get(~agent) == piece:
            del self._parents[~agent]
        else:
            del self._parents[piece]
        return agent, piece
