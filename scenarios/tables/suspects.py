"""Spots tables that can be read, but probably not as their user means them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from gmpy2 import mpq

from ..text import fold
from .cells import text_of
from .columns import Column
from .options import option

_COUNTER_NAME = re.compile(
    r"#|id|index|no\.?|nr\.?|row|slot|step|time|minute|hour|day|weekday|week|month|quarter|year"
)
_HUGE = mpq(10**300)  # still a float
_TOTAL_NAME = re.compile(r"\b(totals?|sum|summe|gesamt|overall)\b")


def is_counter(values: Sequence[mpq]) -> bool:
    """Whether the values climb by one fixed amount, perhaps pausing or starting over."""
    if len(values) < 4:
        return False
    if len({b - a for a, b in pairwise(values[:10])}) > 3:
        return False
    rises = {b - a for a, b in pairwise(values)}
    if len(rises) == 1:
        return bool(min(rises) > 0)
    wraps = {mpq(0), mpq(1), min(values) - max(values)}
    return len(values) >= 24 and max(values) - min(values) > 2 and rises <= wraps


def doubts(agents: Mapping[str, Sequence[mpq]]) -> list[str]:
    """A warning for each agent that looks like a counter or a total, and for a row of totals."""
    looks = {}
    for name, values in agents.items():
        if _COUNTER_NAME.fullmatch(fold(name)) or is_counter(values):
            looks[name] = "a counter"
        elif _TOTAL_NAME.search(fold(name)):
            looks[name] = "a total"
    rest = [name for name in agents if name not in looks]
    found = []
    with np.errstate(all="ignore"):
        table = np.array([[float(min(v, _HUGE)) for v in agents[name]] for name in rest], ndmin=2)
        if len(rest) > 2 and table.shape[1] > 2:
            near = np.abs(2 * table - table.sum(axis=0)) <= 0.05 * table
            looks |= {n: "a total" for n, row in zip(rest, near, strict=True) if row.mean() >= 0.9}
        if (
            len(rest) > 1
            and table.shape[1] > 3
            and np.allclose(2 * table[:, -1], table.sum(axis=1))
        ):
            found.append("The last row is the sum of the others; delete it if it is a total.")
    for name, look in looks.items():
        remedy = option("exclude", [name]) + (" or --position" if look == "a counter" else "")
        found.append(f"{name!r} is an agent, but looks like {look}; {remedy} leaves it out.")
    return found


def long_form(columns: Sequence[Column]) -> tuple[Column, Column] | None:
    """An agent column and a position column, if each pair of their values has just one row."""
    tallies = [(c, Counter(map(text_of, c.cells))) for c in columns if not c.is_numeric]
    if not tallies:
        return None
    tallies += [(c, Counter(map(text_of, c.cells))) for c in columns[:20] if c.is_numeric]
    for agent, names in tallies:
        if agent.is_numeric or len(names) < 2 or any(name[:1].isdigit() for name in names):
            continue
        for position, places in tallies:
            if (
                position is not agent
                and len(places) > 1
                and len(names) * len(places) == len(agent.cells)
            ):
                pairs = zip(map(text_of, agent.cells), map(text_of, position.cells), strict=True)
                if len(set(pairs)) == len(agent.cells):
                    return agent, position
    return None
