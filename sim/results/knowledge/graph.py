"""A directed graph with exact lengths, none of them negative, in which distances are searched.

Nodes that are *joined* are at distance 0 from each other, and are treated as one node, a *group*.
Most answers join two points, and so a search usually meets only a few groups. An edge may be
*strict*, which stands for a length that is just below the stated one.
"""

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush

from gmpy2 import mpq

from ....protocols.core.numbers import ZERO

_Edge = tuple[int, mpq, bool]  # the node at its other end, its length, and whether it is strict


class Graph:
    """A graph on the nodes 0, 1, 2 and so on, which has no edges at first.

    Args:
        groups: The group of each node. The groups are numbered from 0.
    """

    def __init__(self, groups: Sequence[int]) -> None:
        self._group = list(groups)
        count = max(groups) + 1
        self._members: list[list[int]] = [[] for _ in range(count)]
        for node, group in enumerate(groups):
            self._members[group].append(node)
        self._leaving: list[list[_Edge]] = [[] for _ in range(count)]
        self._arriving: list[list[_Edge]] = [[] for _ in range(count)]

    def join(self, first: int, second: int) -> None:
        """Put two nodes at distance 0 from each other, in both directions."""
        kept, absorbed = self._group[first], self._group[second]
        if kept == absorbed:
            return
        if len(self._members[kept]) < len(self._members[absorbed]):
            kept, absorbed = absorbed, kept
        for node in self._members[absorbed]:
            self._group[node] = kept
        self._members[kept] += self._members[absorbed]
        for edges in (self._leaving, self._arriving):
            for edge in edges[absorbed]:
                if self._group[edge[0]] != kept:
                    edges[kept].append(edge)

    def add_edges(self, edges: Iterable[tuple[int, int, mpq, bool]]) -> None:
        """Add edges, each given by its start, its end, its length and whether it is strict."""
        group = self._group
        for start, end, length, is_strict in edges:
            if group[start] != group[end]:
                self._leaving[group[start]].append((end, length, is_strict))
                self._arriving[group[end]].append((start, length, is_strict))

    def distances_from(self, start: int, ends: Sequence[int]) -> list[mpq]:
        """Find the distance from one node to each of some others, which it must reach."""
        distances = self._search(self._leaving, start, ends)
        return [distances[self._group[end]] for end in ends]

    def distances_to(self, starts: Sequence[int], end: int) -> list[mpq]:
        """Find the distance to one node from each of some others, which must reach it."""
        distances = self._search(self._arriving, end, starts)
        return [distances[self._group[start]] for start in starts]

    def is_within(self, start: int, end: int, radius: mpq, *, strictly: bool) -> bool:
        """Tell whether the distance from `start` to `end` is at most `radius`, or strictly less."""
        group = self._group
        edges = self._leaving
        # One group often has most of the edges, and a search from the other end may not reach it.
        if len(self._arriving[group[end]]) < len(self._leaving[group[start]]):
            edges = self._arriving
            start, end = end, start
        distances = self._search(edges, start, [end], radius)
        if group[end] not in distances:
            return False
        if distances[group[end]] < radius or not strictly:
            return True
        all_distances = self._search(edges, start, range(len(group)), radius)
        return group[end] in self._behind_strict_edges(edges, all_distances)

    def _search(
        self, edges: list[list[_Edge]], origin: int, goals: Iterable[int], radius: mpq | None = None
    ) -> dict[int, mpq]:
        """Find the distances of groups by Dijkstra's algorithm, until it has those of the goals.

        Groups that are further away than `radius` are left out.
        """
        group = self._group
        missing = {group[goal] for goal in goals}
        distances: dict[int, mpq] = {}
        heap = [(ZERO, group[origin])]
        while heap and missing:
            distance, nearest = heappop(heap)
            if radius is not None and distance > radius:
                break
            if nearest in distances:
                continue
            distances[nearest] = distance
            # About half of the edges have no length. They are followed at once, without the heap.
            equally_near = [nearest]
            for here in equally_near:
                missing.discard(here)
                if not missing:
                    break
                for node, length, _ in edges[here]:
                    there = group[node]
                    if there in distances:
                        continue
                    if length:
                        heappush(heap, (distance + length, there))
                    else:
                        distances[there] = distance
                        equally_near.append(there)
        return distances

    def _behind_strict_edges(self, edges: list[list[_Edge]], distances: dict[int, mpq]) -> set[int]:
        """Find the groups that some shortest path reaches by way of a strict edge."""
        found: set[int] = set()
        to_visit = list(distances)
        while to_visit:
            here = to_visit.pop()
            for node, length, is_strict in edges[here]:
                there = self._group[node]
                is_shortest = distances.get(there) == distances[here] + length
                if is_shortest and (is_strict or here in found) and there not in found:
                    found.add(there)
                    to_visit.append(there)
        return found
