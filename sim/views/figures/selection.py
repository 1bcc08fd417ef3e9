"""Selects the agents for a figure with a row for each, so that the rows do not get too thin."""

from collections.abc import Sequence
from math import ceil

_MOST_ROWS = 200


def select_agents(agents: Sequence[int]) -> list[int]:
    """Choose all the agents, or every k-th with the least k that leaves at most 200."""
    stride = max(ceil(len(agents) / _MOST_ROWS), 1)
    return list(agents[::stride])


def describe_selection(selected: Sequence[int], n: int) -> str:
    """Say how many of the n agents a figure shows. The text is empty if it shows them all."""
    if len(selected) < n:
        return f"{len(selected):,} of the {n:,} agents"
    return ""
