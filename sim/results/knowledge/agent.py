"""What the mediator can know of one agent's valuation. `__init__.py` explains the method.

The *level* F(x) is the agent's value of [0, x]. With *units* the facts are about rounded levels,
but the bounds that `Knowledge` gives are always about the true ones. They are then safe, but may be
too wide.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import chain

from gmpy2 import mpq

from ....protocols.core.numbers import ONE, ZERO
from ....protocols.core.precision import Precision
from .answers import Answer
from .conditions import conditions_of, levels_never_fall, numbered
from .facts import FIRST_EQUAL, INEQUALITIES, LESS, Fact, facts_of
from .graph import Graph
from .system import System, with_slacks


class NoValuationError(Exception):
    """No valuation would give all these answers."""


class Knowledge:
    """All that follows from some facts about one valuation.

    The points in the facts are numbered from the left. A point's number is its *node* in the graph,
    and is the same as its unknown in `conditions.py`.

    To follow a run, call `forget`, and then `learn` the same facts again, some at a time.

    Args:
        facts: The facts.
        unit: The unit to which the agent rounds its levels, or 0.

    Attributes:
        points: The points in the facts that it knows, in rising order from 0 to 1.

    Raises:
        NoValuationError: If no valuation satisfies all the facts.
    """

    def __init__(self, facts: Sequence[Fact], unit: mpq) -> None:
        node_at, ties, limits, marks = conditions_of(facts, unit)
        system = System(len(node_at), ties)
        levels = system.highest_levels(limits)
        if levels is None:
            raise NoValuationError
        slacks = with_slacks(limits, levels)
        if not system.can_be_strict(slacks):
            raise NoValuationError
        self._unit = unit
        self._node_at = node_at
        self._reference = levels

        # `forget` and `learn` change the rest.
        self.points = list(node_at)
        self._nodes = list(node_at.values())  # the node of each of the `points`
        self._marks = marks
        self._graph = Graph(system.group)
        self._graph.add_edges(slacks)
        self._true_bounds: tuple[dict[int, mpq], dict[int, mpq]] | None = None

    # Learning

    def forget(self) -> None:
        """Go back to what is known before any answer."""
        last = self._node_at[ONE]
        self.points = [ZERO, ONE]
        self._nodes = [0, last]
        self._marks = set()
        self._graph = Graph(range(last + 1))
        self._graph.join(0, last)  # the whole cake is worth 1
        self._true_bounds = None

    def learn(self, facts: Sequence[Fact]) -> None:
        """Take in some more of the facts that it was made with."""
        ties, limits, marks = numbered(facts, self._node_at)
        for start, end, _ in ties:
            self._graph.join(start, end)
        self._graph.add_edges(with_slacks(limits, self._reference))
        new_marks = marks - self._marks
        self._marks |= new_marks
        self._add_points_of(facts, new_marks)

    def _add_points_of(self, facts: Sequence[Fact], new_marks: set[int]) -> None:
        """Make the points of some facts known, with edges that say that the level never falls."""
        nodes = self._nodes
        new_nodes = set()
        for fact in facts:
            for point in (fact.start, fact.end):
                node = self._node_at[point]
                place = bisect_left(nodes, node)
                if nodes[place] != node:
                    nodes.insert(place, node)
                    self.points.insert(place, point)
                    new_nodes.add(node)

        neighbours = set()
        for node in new_nodes | new_marks:
            place = bisect_left(nodes, node)
            neighbours.add((nodes[place - 1], node))
            if node in new_nodes:
                neighbours.add((node, nodes[place + 1]))
        limits = levels_never_fall(neighbours, self._marks, self._unit)
        self._graph.add_edges(with_slacks(limits, self._reference))
        self._true_bounds = None

    # Asking

    def implies(self, fact: Fact) -> bool:
        """Tell whether one of its facts follows from those that it has learnt again so far.

        This adds the fact's points to `points`, which changes no bound.
        """
        start, end = self._node_at[fact.start], self._node_at[fact.end]
        if fact.relation == FIRST_EQUAL and end not in self._marks:
            return False  # the level could have been reached a little earlier
        self._add_points_of([fact], set())
        graph = self._graph
        if fact.relation in INEQUALITIES:
            slack = fact.amount + self._reference[start] - self._reference[end]
            return graph.is_within(start, end, slack, strictly=fact.relation == LESS)
        # The reference levels satisfy the equation, so it follows if both distances are 0.
        cannot_be_more = graph.is_within(start, end, ZERO, strictly=False)
        return cannot_be_more and graph.is_within(end, start, ZERO, strictly=False)

    def most(self, start: mpq, end: mpq) -> mpq:
        """Find the most that F(end) − F(start) can be. Any two points may be given."""
        # `most_to` would search backwards, and meet many more nodes. That is because the reference
        # levels are the highest ones, so edges with no slack lead from 0 to every node.
        [most] = self.most_from(start, [end])
        return most

    def most_from(self, start: mpq, ends: Sequence[mpq]) -> list[mpq]:
        """Find the most that F(end) − F(start) can be for each end, in one search."""
        start_node = self._node_before(start)
        end_nodes = [self._node_after(end) for end in ends]
        distances = self._graph.distances_from(start_node, end_nodes)
        return [
            self._most(start, end, start_node, end_node, distance)
            for end, end_node, distance in zip(ends, end_nodes, distances, strict=True)
        ]

    def most_to(self, starts: Sequence[mpq], end: mpq) -> list[mpq]:
        """Find the most that F(end) − F(start) can be for each start, in one search."""
        start_nodes = [self._node_before(start) for start in starts]
        end_node = self._node_after(end)
        distances = self._graph.distances_to(start_nodes, end_node)
        return [
            self._most(start, end, start_node, end_node, distance)
            for start, start_node, distance in zip(starts, start_nodes, distances, strict=True)
        ]

    def _node_before(self, point: mpq) -> int:
        """Return the last node at or before a point. The point may have that node's level."""
        return self._nodes[bisect_right(self.points, point) - 1]

    def _node_after(self, point: mpq) -> int:
        """Return the first node at or after a point. The point may have that node's level."""
        return self._nodes[bisect_left(self.points, point)]

    def _most(self, start: mpq, end: mpq, start_node: int, end_node: int, distance: mpq) -> mpq:
        """Turn the distance between two nodes into the most that F(end) − F(start) can be."""
        most = self._reference[end_node] - self._reference[start_node] + distance
        if self._unit:
            lowest, highest = self._bounds_on_true_levels()
            by_rounded_levels = most + self._unit / 2 + self._most_above_rounded(end_node)
            # This one is smaller near 0 and 1, since true levels cannot be rounded from beyond.
            by_separate_bounds = highest[end_node] - lowest[start_node]
            most = min(by_rounded_levels, by_separate_bounds)
        if most > ZERO and end <= start:  # no node lies between the two to say that F never falls
            return ZERO
        return most

    def _most_above_rounded(self, node: int) -> mpq:
        """Return the most by which a true level can be above the rounded one.

        At a mark the level has only just begun to round up, so it is exactly half a unit below.
        """
        if node in self._marks:
            return -self._unit / 2
        return self._unit / 2

    def _bounds_on_true_levels(self) -> tuple[dict[int, mpq], dict[int, mpq]]:
        """Find the lowest and the highest true level at each node, in a run with units."""
        if self._true_bounds is None:
            nodes = self._nodes
            falls = self._graph.distances_to(nodes, 0)
            rises = self._graph.distances_from(0, nodes)
            lowest, highest = {}, {}
            for node, fall, rise in zip(nodes, falls, rises, strict=True):
                level = self._reference[node]
                lowest[node] = max(level - fall - self._unit / 2, ZERO)
                highest[node] = min(level + rise + self._most_above_rounded(node), ONE)
            highest[0] = ZERO  # the levels at the ends of the cake are not rounded
            lowest[nodes[-1]] = ONE
            self._true_bounds = lowest, highest
        return self._true_bounds


def knowledge_of(answers: Sequence[Answer], precision: Precision) -> Knowledge:
    """Work out all that follows from some answers, or raise `NoValuationError`."""
    facts = list(chain.from_iterable(facts_of(answers, precision)))
    return Knowledge(facts, precision.unit)
