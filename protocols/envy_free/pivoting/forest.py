"""Who spreads how much weight over which pieces: the combinatorial half of the path."""

from itertools import pairwise

Edge = tuple[int, int]  # an agent, and one of its favourite pieces


class Forest:
    """Pieces 1 to `last` − 1 hold one unit each, piece `last` up to one, and piece 0 the rest.

    The edges that carry weight form two trees, one with piece 0 and one with piece `last`.
    Agent i weighs a unit plus 2^i parts in 2^(n+1), so two edges never run empty together.
    """

    def __init__(self, n: int) -> None:
        self.last = 1
        self._unit = 2 << n
        self.weights = [{0: self._unit + (1 << agent)} for agent in range(n)]
        self._holders: list[set[int]] = [set(range(n)), *(set() for _ in range(n))]
        self._parents = {~agent: 0 for agent in range(n)}  # pieces are nodes p, and agents ~a

    def add(self, agent: int, piece: int) -> Edge | None:
        """Push weight onto a new edge. Gives the edge that runs empty, or `None` if piece
        `last` fills first."""
        own = next(iter(self.weights[agent]))
        room = None
        if route := self._route(piece, own):
            route = [*self._up_to(route, agent), piece]
        elif route := self._route(0, own):
            route = [*self._up_to(route, agent), *self._route(piece, self.last)]
            room = self._unit - sum(self.weights[a][self.last] for a in self._holders[self.last])
        else:
            route = [*self._up_to(self._route(self.last, own), agent), *self._route(piece, 0)]
        self.weights[agent][piece] = 0
        self._holders[piece].add(agent)
        dropped = self._push(route, room)
        self._link(~agent, piece)
        return dropped

    def close_last(self) -> Edge | None:
        """Drop the empty last piece, and drain the one before until an edge runs empty."""
        self.last -= 1
        return self._push(self._route(self.last, 0), None)

    def matching(self) -> list[int]:
        """Each agent's piece, once all n pieces are full.

        Every edge's weight is then within half a unit of 0 or 1, and the heavy ones match.
        """
        return [max(weights, key=weights.__getitem__) for weights in self.weights]

    def _route(self, start: int, goal: int) -> list[int]:
        """The path piece, agent, piece, ... between two pieces; empty if there is none."""
        parents, up, down = self._parents, [start], []
        while start in parents:
            up.append(start := parents[start])
        above = set(up)
        while goal not in above:
            down.append(goal)
            if goal not in parents:
                return []
            goal = parents[goal]
        return [node if node >= 0 else ~node for node in up[: up.index(goal) + 1] + down[::-1]]

    def _link(self, node: int, parent: int) -> None:
        """Hang a node's tree under another's, by turning its path to the root around."""
        while node in self._parents:
            self._parents[node], node, parent = parent, self._parents[node], node
        self._parents[node] = parent

    @staticmethod
    def _up_to(route: list[int], agent: int) -> list[int]:
        """A route to one of the agent's pieces, made to end at the agent."""
        return route[:-1] if route[-2:-1] == [agent] else [*route, agent]

    def _push(self, route: list[int], room: int | None) -> Edge | None:
        moves = list(zip(route[1::2], pairwise(route[0::2]), strict=True))
        amount, agent, piece = min((self.weights[a][old], a, old) for a, (old, _) in moves)
        filled = room is not None and room < amount
        if room is not None and filled:
            amount = room
        for mover, (old, new) in moves:
            self.weights[mover][old] -= amount
            self.weights[mover][new] += amount
        if filled:
            return None
        del self.weights[agent][piece]
        self._holders[piece].remove(agent)
        del self._parents[~agent if self._parents.get(~agent) == piece else piece]
        return agent, piece
