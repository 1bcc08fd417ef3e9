"""The bounds on an agent's cumulative value that its answers imply."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from gmpy2 import mpq
from numpy.typing import NDArray

from ...protocols.core.precision import Precision
from .run import Run

Floats = NDArray[np.float64]
_ROUNDING = 1e-9
_COLUMNS = ["agent", "query", "kind", "received", "epoch", "left", "right", "value", "answer"]


class Bounds(NamedTuple):
    """The lowest and the highest value of [0, x] at each of the points."""

    points: Floats
    low: Floats
    high: Floats
    answers: int

    @property
    def are_possible(self) -> bool:
        return bool((self.low <= self.high + _ROUNDING).all())

    @property
    def area(self) -> float:
        """Between two points the value may rise at once, or only at the end."""
        return float(np.diff(self.points) @ (self.high[1:] - self.low[:-1]).clip(0))


def answers(run: Run, where: Any = None) -> pd.DataFrame:
    """A row for each query whose answer reached the mediator."""
    wanted = pc.field("kind").isin(["eval", "cut", "answer"])
    columns = _COLUMNS + ["answer_exact"] * bool(run.roster.precision.slots)
    rows = run.messages(wanted if where is None else wanted & where, [*columns, "round"])
    given = ["query", *(name for name in columns if name.startswith("answer"))]
    replies = rows.dropna(subset=["answer", "received"]).drop_duplicates("query")[given]
    asked = rows[rows["kind"] != "answer"].drop_duplicates("query").drop(columns=given[1:])
    return asked.merge(replies, on="query")


def bounds_of(run: Run, agent: int, rows: pd.DataFrame, epoch: int) -> Bounds:
    """From one agent's `answers`. Those from another valuation than this epoch's say nothing."""
    curves = [
        (epoch_agents.declared[agent].knots, epoch_agents.declared[agent].levels)
        for epoch_agents in run.agents_by_epoch
    ]
    alike = [number for number, own in enumerate(curves, 1) if own == curves[epoch - 1]]
    rows = rows[rows["epoch"].isin(alike)]
    precision = run.roster.precision
    facts = _facts(rows, precision)
    marks = np.empty(0)
    if precision.units and not precision.slots:
        marks = _cuts(rows)["answer"].to_numpy(float)
        marks = marks[marks < 1]
        facts = np.vstack([facts, _rises_at(marks, facts, precision)])
    points, low, high = _settled(*np.unique(facts, axis=0).T)
    if (low <= high + _ROUNDING).all():
        # So far the bounds are those of the rounded value. The true one is up to half a unit off.
        # At a mark it is exactly half a unit lower, since it has only just begun to round up.
        half_unit = float(precision.unit) / 2 * ((points > 0) & (points < 1))
        low = (low - half_unit).clip(0)
        high = np.where(np.isin(points, marks), high - half_unit, high + half_unit).clip(max=1)
    return Bounds(points, low, high, len(rows))


def _cuts(rows: pd.DataFrame) -> pd.DataFrame:
    """The cuts that say something. A cut for a value of 0 does not."""
    return rows[(rows["kind"] == "cut") & (rows["value"] > 0)]


def _rises_at(marks: Floats, facts: Floats, precision: Precision) -> Floats:
    """Facts that say: the rounded value is a unit or more lower at the point before each mark."""
    points = np.unique([0, *facts[:, 0], *facts[:, 1]])
    before = points[(np.searchsorted(points, marks) - 1).clip(0)]
    unit = np.full(len(marks), float(precision.unit))
    return np.column_stack([before, marks, unit, np.ones(len(marks))])


def _facts(rows: pd.DataFrame, precision: Precision) -> Floats:
    """Rows that say: [left, right] is worth between least and most."""
    evals = rows[rows["kind"] == "eval"][["left", "right", "answer", "answer"]].to_numpy(float)
    cuts = _cuts(rows)
    left, mark, value = cuts[["left", "answer", "value"]].to_numpy(float).T
    least = np.where(mark == 1, 0, value)  # a mark of 1 may mean "never"
    if not precision.slots:
        # With units it does mean that, since a rounded value is reached before the cake ends.
        most = np.where(mark == 1, value - float(precision.unit), value)
        return np.vstack([evals, np.column_stack([left, mark, least, most])])
    # A mark may overshoot, and the value falls short at the edge before it.
    indices = (max(precision.index(mpq(text)) - 1, 0) for text in cuts["answer_exact"])
    before = np.maximum([float(precision.edge(index)) for index in indices], left)
    reached = [left, mark, least, np.ones(len(cuts))]
    short = [left, before, np.zeros(len(cuts)), value - float(precision.unit)]
    return np.vstack([evals, np.column_stack(reached), np.column_stack(short)])


def _settled(left: Floats, right: Floats, least: Floats, most: Floats) -> tuple[Floats, ...]:
    """Points, with their lowest and highest levels. Bounds pass along the intervals, as in
    Bellman and Ford's shortest paths, until they settle or cross."""
    points, where = np.unique(np.concatenate([left, right, [0, 1]]), return_inverse=True)
    a, b = where[: len(left)], where[len(left) : -2]
    low, high = (points == 1).astype(float), (points > 0).astype(float)
    for _ in points:
        before = high - low
        np.minimum.at(high, b, high[a] + most)
        np.minimum.at(high, a, high[b] - least)
        np.maximum.at(low, b, low[a] + least)
        np.maximum.at(low, a, low[b] - most)
        low, high = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]
        if (before - (high - low)).max() < 1e-12 or (low > high + _ROUNDING).any():
            break
    return points, low, high


def revealed(run: Run) -> dict[str, float | None]:
    """For each agent, 1 less the area between its bounds; `None` if no valuation fits them."""
    rows = answers(run)
    places = rows.groupby(rows["agent"].cat.codes).indices
    found = (
        bounds_of(run, agent, rows.iloc[places.get(agent, [])], len(run.agents_by_epoch))
        for agent in range(len(run.names))
    )
    return {
        name: max(1 - own.area, 0) if own.are_possible else None
        for name, own in zip(run.names, found, strict=True)
    }
