"""Builds a valuation that gives an agent's very answers, and is extreme in some chosen respects.

The *level* F(x) is the value of [0, x]. A *wish* asks that a difference of two levels be as large
as the answers allow. The method has three steps:

1. Solve the facts together with the wishes, and let strict facts hold with equality.
2. With *units*, the agent answers from rounded levels. Each point then has two unknowns, its
   rounded level and its true one, and the rounded levels must be made whole numbers of units.
3. Move the levels by a tiny amount, so that the strict facts hold strictly. Without this step, the
   valuation could give a mark further to the left than the agent did.

The valuation is linear between the points.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from gmpy2 import mpq

from ....protocols.core.numbers import ZERO
from ....protocols.core.precision import Precision
from .answers import Answer
from .conditions import Conditions, conditions_of, levels_never_fall
from .facts import facts_of
from .system import Limit, System, Tie, with_slacks

_TRIES_FOR_WHOLE_UNITS = 4  # if there is a solution, the first try nearly always finds it


class Wish(NamedTuple):
    """The wish that F(high) − F(low) be `amount`, which is the most that the answers allow."""

    low: mpq
    high: mpq
    amount: mpq


class Example(NamedTuple):
    """A valuation that fits an agent's answers.

    Attributes:
        breakpoints: The ends of its cells, from 0 to 1.
        steps: The value of each cell.
        grants_all: Whether it comes within the tolerance of every wish. If not, there are units,
            and it misses each wish by at most half a unit more.
    """

    breakpoints: tuple[mpq, ...]
    steps: tuple[mpq, ...]
    grants_all: bool


def example_of(
    answers: Sequence[Answer], precision: Precision, wishes: Sequence[Wish], tolerance: mpq
) -> Example | None:
    """Build a valuation that gives these answers, or return None if the wishes exclude each other.

    Some valuation must fit the answers.
    """
    wished_points = [wish.low for wish in wishes] + [wish.high for wish in wishes]
    facts = list(chain.from_iterable(facts_of(answers, precision, wished_points)))
    conditions = conditions_of(facts, precision.unit, wished_points)
    unknown_at, ties, limits, _ = conditions
    count = len(unknown_at)
    # With units, the first `count` unknowns are the rounded levels, and the true ones follow them.
    first_true = 0
    if precision.units:
        first_true = count
        ties, limits = _with_true_levels(conditions, precision.unit)
    wished = []
    for low, high, amount in wishes:  # as a limit, it says that F(low) − F(high) ≤ −amount
        wished.append((first_true + unknown_at[high], first_true + unknown_at[low], -amount, False))

    system = System(first_true + count, ties)
    levels = system.highest_levels([*limits, *wished])
    if levels is None:
        return None
    grants_all = True
    if precision.units:
        whole = _in_whole_units(system, [*limits, *wished], levels, precision.unit)
        grants_all = whole is not None
        levels = whole or _rounded_down(levels, conditions.marks, precision.unit)
        # The rounded levels are settled now, and step 3 must not move them.
        settled = [(0, unknown, levels[unknown]) for unknown in range(count)]
        system = System(2 * count, [*ties, *settled])

    true_levels = _made_strict(system, limits, levels, tolerance)[first_true:]
    steps = tuple(after - before for before, after in pairwise(true_levels))
    return Example(tuple(unknown_at), steps, grants_all)


def _with_true_levels(conditions: Conditions, unit: mpq) -> tuple[list[Tie], list[Limit]]:
    """Add an unknown for each point's true level, after all those for the rounded levels."""
    count = len(conditions.unknown_at)
    last = count - 1
    half_unit = unit / 2
    ties = [*conditions.ties, (0, count, ZERO), (last, count + last, ZERO)]
    for mark in conditions.marks:  # there the level has only just begun to round up
        ties.append((mark, count + mark, -half_unit))
    limits = conditions.limits + levels_never_fall(pairwise(range(count, 2 * count)), set(), ZERO)
    for rounded in range(count):
        limits.append((rounded, count + rounded, half_unit, True))  # half a unit is rounded up
        limits.append((count + rounded, rounded, half_unit, False))
    return ties, limits


def _in_whole_units(
    system: System, limits: list[Limit], levels: list[mpq], unit: mpq
) -> list[mpq] | None:
    """Look for a solution whose rounded levels are whole units, starting from the highest one."""
    count = len(levels) // 2
    for _ in range(_TRIES_FOR_WHOLE_UNITS):
        floors = [level // unit * unit for level in levels[:count]]
        if floors == levels[:count]:
            return levels
        ceilings = [(0, unknown, floor, False) for unknown, floor in enumerate(floors)]
        lower = system.highest_levels([*limits, *ceilings])
        if lower is None:
            return None
        levels = lower
    return None


def _rounded_down(levels: list[mpq], marks: set[int], unit: mpq) -> list[mpq]:
    """Round the rounded levels down to whole units, and lower the true levels as far as need be.

    The facts still hold then, since all their amounts are whole units.
    """
    count = len(levels) // 2
    floors = [level // unit * unit for level in levels[:count]]
    true_levels = []
    for unknown, floor in enumerate(floors):
        highest = floor - unit / 2 if unknown in marks else floor + unit / 2
        true_levels.append(min(levels[count + unknown], highest))
    return floors + true_levels


def _made_strict(
    system: System, limits: list[Limit], levels: list[mpq], tolerance: mpq
) -> list[mpq]:
    """Move the levels so that the strict limits hold, and no difference changes by `tolerance`."""
    slacks = with_slacks(limits, levels)
    nudges = system.nudges(slacks)
    assert nudges is not None  # since some valuation fits the answers
    room = tolerance
    for _, _, slack, _ in slacks:
        if ZERO < slack < room:
            room = slack
    nudge_range = max(nudges) - min(nudges)
    # This makes nudge_range · ε < room. A power of ten keeps the numbers short.
    epsilon = mpq(1, 10 ** (nudge_range // room).num_digits())
    return [level + nudge * epsilon for level, nudge in zip(levels, nudges, strict=True)]
