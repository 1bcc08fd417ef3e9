"""Works out how much an agent's answers tell about its valuation.

Let F(x) be the agent's value of [0, x]. Before any answer, all that is known is that F rises from
0 to 1 and never falls. So its graph may lie anywhere in the unit square. The answers narrow that
down to a band, in three steps:

1. Each answer becomes one or two *facts*. A fact says that the interval [left, right] is worth
   between `least` and `most`, that is, least ≤ F(right) − F(left) ≤ most.
2. The facts give a lowest and a highest value of F at each point that they mention. A bound at one
   end of an interval gives a bound at its other end, and this is repeated until nothing changes.
3. With *units*, values are multiples of one unit, and an agent answers from a rounded F. Then the
   first two steps bound the rounded F, and the last step turns these into bounds on the true F.

The measure `revealed` is 1 minus the area of the band. It is worked out in floats, since no
guarantee depends on it.

A *mark* is the answer to a `Cut`. With *slots* (short intervals of the cake), marks fall only on
the slots' *edges*. A new *epoch* begins when an agent leaves, joins or changes its valuation.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from gmpy2 import mpq
from numpy.typing import NDArray

from ...protocols.core.precision import Precision
from .run import Run

Floats = NDArray[np.float64]
_Facts = NDArray[np.float64]  # a row for each fact, with its left, right, least and most

_ROUNDING = 1e-9  # bounds that cross by less than this do so only because floats round
_NO_PROGRESS = 1e-12  # bounds that narrow by less than this in a pass have converged
_QUERY_COLUMNS = ["agent", "query", "kind", "received", "epoch", "left", "right", "value"]


class Bounds(NamedTuple):
    """The lowest and the highest value of [0, x] that an agent's answers allow, at some points x.

    Attributes:
        points: The points, in rising order from 0 to 1.
        low: The lowest value at each point.
        high: The highest value at each point.
        answers: The number of answers that the bounds come from.
    """

    points: Floats
    low: Floats
    high: Floats
    answers: int

    @property
    def are_possible(self) -> bool:
        """Whether the bounds never cross. If they do, no valuation fits the answers."""
        return _do_not_cross(self.low, self.high)

    @property
    def area(self) -> float:
        """The area of the band in which the graph of the value of [0, x] may lie.

        Between two neighbouring points the value may rise at once, or only at the end. So there
        the band reaches from the lowest value at the left point to the highest at the right one.
        """
        widths = np.diff(self.points)
        heights = (self.high[1:] - self.low[:-1]).clip(0)
        return float(widths @ heights)


def _do_not_cross(low: Floats, high: Floats) -> bool:
    return bool((low <= high + _ROUNDING).all())


def revealed(run: Run) -> dict[str, float | None]:
    """Measure how much of its valuation each agent revealed: 1 minus the area between its bounds.

    That is 0 for an agent who was never asked, and nears 1 as the answers fix the valuation. It is
    None if no valuation fits the answers. It is about the valuation that the agent answered from
    in the last epoch, which for a liar is the false one that it declared.
    """
    rows = answers(run)
    row_numbers_by_agent = rows.groupby(rows["agent"].cat.codes).indices
    last_epoch = len(run.agents_by_epoch)
    revealed_by_name: dict[str, float | None] = {}
    for agent, name in enumerate(run.names):
        agents_rows = rows.iloc[row_numbers_by_agent.get(agent, [])]
        bounds = bounds_of(run, agent, agents_rows, last_epoch)
        if bounds.are_possible:
            revealed_by_name[name] = max(1 - bounds.area, 0)
        else:
            revealed_by_name[name] = None
    return revealed_by_name


def answers(run: Run, where: Any = None) -> pd.DataFrame:
    """Make a table with a row for each query whose answer reached the mediator.

    A row has the query and its `answer`. `where` is an Arrow expression that keeps only some of
    the messages, such as those of one agent or of the first rounds.
    """
    wanted = pc.field("kind").isin(["eval", "cut", "answer"])
    if where is not None:
        wanted &= where
    answer_columns = ["answer"]
    if run.roster.precision.slots:  # a float may be too rough to identify a mark's edge
        answer_columns.append("answer_exact")
    messages = run.messages(wanted, [*_QUERY_COLUMNS, *answer_columns, "round"])

    # A query or an answer may have been sent several times, and the first of each is enough.
    queries = messages[messages["kind"] != "answer"].drop_duplicates("query")
    replies = messages.dropna(subset=["answer", "received"]).drop_duplicates("query")
    queries = queries.drop(columns=answer_columns)
    return queries.merge(replies[["query", *answer_columns]], on="query")


def bounds_of(run: Run, agent: int, rows: pd.DataFrame, epoch: int) -> Bounds:
    """Work out the bounds on the valuation that an agent answers from in one epoch.

    `rows` are that agent's `answers`. If the agent changed its valuation during the run, the
    answers from its other valuations are left out.
    """
    rows = rows[rows["epoch"].isin(_epochs_with_the_same_valuation(run, agent, epoch))]
    precision = run.roster.precision
    cuts = rows[(rows["kind"] == "cut") & (rows["value"] > 0)]  # a cut for 0 says nothing

    facts = _facts_of_evals(rows[rows["kind"] == "eval"])
    if precision.slots:
        facts = np.vstack([facts, _facts_of_cuts_on_slots(cuts, precision)])
    else:
        facts = np.vstack([facts, _facts_of_cuts(cuts, precision)])

    # With units and no slots, a mark is the very point at which the rounded value jumps up.
    jumps = np.empty(0)
    if precision.units and not precision.slots:
        marks = cuts["answer"].to_numpy(float)
        jumps = marks[marks < 1]
        facts = np.vstack([facts, _facts_of_jumps(jumps, facts, precision)])

    points, low, high = _tightest_bounds(np.unique(facts, axis=0))
    bounds = Bounds(points, low, high, answers=len(rows))
    if not bounds.are_possible:
        return bounds
    return _before_rounding(bounds, jumps, precision)


def _epochs_with_the_same_valuation(run: Run, agent: int, epoch: int) -> list[int]:
    """List the epochs in which an agent answered from the same valuation as in this epoch."""
    wanted = run.agents_by_epoch[epoch - 1].declared[agent]
    epochs = []
    for number, agents in enumerate(run.agents_by_epoch, 1):
        declared = agents.declared[agent]
        if (declared.knots, declared.levels) == (wanted.knots, wanted.levels):
            epochs.append(number)
    return epochs


def _facts(left: Floats, right: Floats, *, least: Floats | float, most: Floats | float) -> _Facts:
    """Make the facts that each [left, right] is worth between `least` and `most`."""
    facts = np.empty((len(left), 4))
    for place, column in enumerate((left, right, least, most)):
        facts[:, place] = column
    return facts


def _facts_of_evals(evals: pd.DataFrame) -> _Facts:
    """Make the facts that the interval of each `Eval` is worth exactly its answer."""
    left, right, value = evals[["left", "right", "answer"]].to_numpy(float).T
    return _facts(left, right, least=value, most=value)


def _facts_of_cuts(cuts: pd.DataFrame, precision: Precision) -> _Facts:
    """Make the facts that [left, mark] is worth exactly the value that each `Cut` asked for.

    A mark of 1 is an exception, since it may mean that the rest of the cake is worth less than
    was asked. With units it always means that, because the rounded F reaches 1 before x = 1.
    """
    left, mark, value = cuts[["left", "answer", "value"]].to_numpy(float).T
    least = np.where(mark == 1, 0, value)
    most = np.where(mark == 1, value - float(precision.unit), value)
    return _facts(left, mark, least=least, most=most)


def _facts_of_cuts_on_slots(cuts: pd.DataFrame, precision: Precision) -> _Facts:
    """Make the facts that a `Cut`'s value is reached at its mark, but not one edge earlier.

    On slots a mark is rounded up to an edge, so [left, mark] may be worth more than was asked. A
    mark of 1 may also mean that the value is never reached.
    """
    left, mark, value = cuts[["left", "answer", "value"]].to_numpy(float).T
    edges_before = []
    for exact_mark in cuts["answer_exact"]:
        index = max(precision.index(mpq(exact_mark)) - 1, 0)
        edges_before.append(float(precision.edge(index)))
    before = np.maximum(edges_before, left)
    reached = _facts(left, mark, least=np.where(mark == 1, 0, value), most=1)
    not_reached = _facts(left, before, least=0, most=value - float(precision.unit))
    return np.vstack([reached, not_reached])


def _facts_of_jumps(jumps: Floats, facts: _Facts, precision: Precision) -> _Facts:
    """Make the facts that the rounded F gains at least a unit at each jump.

    Each fact's interval ends at the jump, and starts at the last earlier point in `facts`, or at 0.
    """
    left, right, _least, _most = facts.T
    points = np.unique([0, *left, *right])
    before = points[(np.searchsorted(points, jumps) - 1).clip(0)]
    return _facts(before, jumps, least=float(precision.unit), most=1)


def _tightest_bounds(facts: _Facts) -> tuple[Floats, Floats, Floats]:
    """Return the points in the facts, with 0 and 1, and the lowest and the highest value at each.

    Bounds spread along the intervals as distances do in the Bellman-Ford algorithm for shortest
    paths. So the loop needs at most one pass per point. It stops sooner if the bounds have
    converged, or if they cross.
    """
    left, right, least, most = facts.T
    points = np.unique(np.concatenate([left, right, [0, 1]]))
    at_left = np.searchsorted(points, left)
    at_right = np.searchsorted(points, right)
    low = np.where(points == 1, 1.0, 0.0)
    high = np.where(points > 0, 1.0, 0.0)
    for _ in range(len(points)):
        heights_before = high - low
        np.minimum.at(high, at_right, high[at_left] + most)
        np.minimum.at(high, at_left, high[at_right] - least)
        np.maximum.at(low, at_right, low[at_left] + least)
        np.maximum.at(low, at_left, low[at_right] - most)
        # F never falls, so lower bounds also hold further right, and upper bounds further left.
        low = np.maximum.accumulate(low)
        high = np.minimum.accumulate(high[::-1])[::-1]
        progress = (heights_before - (high - low)).max()
        if progress < _NO_PROGRESS or not _do_not_cross(low, high):
            break
    return points, low, high


def _before_rounding(rounded: Bounds, jumps: Floats, precision: Precision) -> Bounds:
    """Turn bounds on the rounded F into bounds on the true F. Without units nothing changes.

    The true value is up to half a unit away, except at the ends of the cake. At a jump it is
    exactly half a unit lower, since there it has only just begun to round up.
    """
    points = rounded.points
    is_inside = (points > 0) & (points < 1)
    half_unit = np.where(is_inside, float(precision.unit) / 2, 0.0)
    low = rounded.low - half_unit
    high = np.where(np.isin(points, jumps), rounded.high - half_unit, rounded.high + half_unit)
    return rounded._replace(low=low.clip(min=0), high=high.clip(max=1))
