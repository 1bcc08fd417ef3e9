"""A run step by step, in floats, for the figures and the replay to draw."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...agents.messages import HEADER_BITS
from ...agents.valuation import Valuation
from ...protocols.core.errors import InputError
from ...protocols.core.queries import RESET
from ..record.columns import NOT_STEPS, PHASE_EVENT
from ..results.run import Cast, Run
from .incidents import Incidents

Floats = NDArray[np.float64]

CROWD = 16  # with more agents than this, an envy graph of all edges is a blot
RUNNING_COSTS = ("queries", "messages", "bits", "payload")
_ROUNDING = 1e-12
_MOST_SLOTS = 100
_MOST_ROWS = 200  # of a figure with a row for each agent
_VALUES_BUDGET = 30_000_000  # pieces valued, over all the steps that a view samples


class History:
    """Step 0 is the empty allocation, and step k the allocation after the k-th `Assign`."""

    def __init__(self, run: Run) -> None:
        self.run, self.names, self.casts = run, run.names, run.casts
        events = run.events
        self.changes = events[~events["kind"].isin(NOT_STEPS)]
        columns = ["time", "round", "phase", "kind", "why", "epoch"]
        self.steps = self.changes.drop_duplicates("step").set_index("step")[columns]
        self.last = len(self.steps)
        self._curves: dict[Valuation, tuple[Floats, Floats]] = {}

    def step(self, wanted: int | None) -> int:
        if wanted is not None and not 0 <= wanted <= self.last:
            raise InputError(f"there is no step {wanted}; this run has 0 to {self.last}")
        return self.last if wanted is None else wanted

    @cached_property
    def incidents(self) -> Incidents:
        return Incidents(self.run)

    @cached_property
    def _epochs(self) -> NDArray[np.int64]:
        return np.append(1, self.steps["epoch"].to_numpy(np.int64)).clip(max=len(self.casts))

    def epoch(self, step: int | None) -> int:
        return len(self.casts) if step is None or step == self.last else int(self._epochs[step])

    def cast(self, step: int | None = None) -> Cast:
        return self.casts[self.epoch(step) - 1]

    def some_agents(self, among: Sequence[int] | None = None) -> list[int]:
        """All, or evenly spread ones where a row for each would be too thin to see."""
        among = range(len(self.names)) if among is None else among
        return list(among[:: -(-len(among) // _MOST_ROWS)])

    def which(self, agents: Sequence[int]) -> str:
        n = len(self.names)
        return f"{len(agents):,} of the {n:,} agents" if len(agents) < n else ""

    @cached_property
    def slot_edges(self) -> list[float]:
        """The inner ones, if they are few enough to see."""
        precision = self.run.roster.precision
        slots = precision.slots or 0
        return [float(precision.edge(k)) for k in range(1, slots if slots <= _MOST_SLOTS else 0)]

    @cached_property
    def affordable_steps(self) -> int:
        """At how many steps everybody's envy can be worked out in a few seconds."""
        work = len(self.owners) * len(set(self.run.roster.valuations))
        return max(_VALUES_BUDGET // work, 6)

    @cached_property
    def phases(self) -> list[tuple[int, str]]:
        """Each phase that has steps, with its first step."""
        phase = self.steps["phase"][self.steps["kind"] != RESET].astype(str)
        return [(int(k), str(name)) for k, name in phase[phase != phase.shift()].items()]  # type: ignore[call-overload]

    def phase_began(self, step: int) -> float:
        """The time at which this step's phase was announced."""
        events = self.run.events
        before = events.iloc[: int(self.changes.index[self.changes["step"] == step][0])]
        return float(max(before["time"][before["kind"] == PHASE_EVENT], default=0))

    def sample(self, most: int) -> list[int]:
        """Evenly spread steps from 0 to the last, with those where phases start and cycles go."""
        if self.last < most:
            return list(range(self.last + 1))
        landmarks = [step for step, _ in self.phases] + list(
            self.steps.index[self.steps["kind"].isin(["cycle", RESET])]
        )
        kept = {step - back for step in landmarks[: most // 8] for back in (0, 1)}
        even = np.linspace(0, self.last, most - len(kept)).round().astype(int)
        return sorted(kept.union(even.tolist()))

    def pieces(self, steps: Sequence[int]) -> Floats:
        """The ends of every interval at these steps: [step, lane, end], NaN if empty."""
        found = np.full((len(steps), len(self.owners), 2), np.nan)
        ends = self.changes[["left", "right"]].to_numpy(float)
        at = self.changes["step"].to_numpy()
        for lane, (agent, place) in enumerate(self._lanes):
            if (rows := self._rows.get(agent)) is None:
                continue
            own = np.append(at[rows], -1)  # which also stands for "before its first step"
            latest = own[np.searchsorted(own[:-1], steps, side="right") - 1]
            index = np.minimum(np.searchsorted(own[:-1], latest) + place, len(rows))
            is_held = (latest >= 0) & (own[index] == latest)
            found[is_held, lane] = ends[rows[index[is_held]]]
        return found

    @cached_property
    def _rows(self) -> dict[Any, Any]:
        return self.changes.groupby(self.changes["agent"].cat.codes).indices

    @cached_property
    def _lanes(self) -> list[tuple[int, int]]:
        at = self.changes["step"].to_numpy()
        most = {
            a: np.unique(at[rows], return_counts=True)[1].max() for a, rows in self._rows.items()
        }
        later = [(agent, place) for agent, count in most.items() for place in range(1, count)]
        return [*((agent, 0) for agent in range(len(self.names))), *later]

    @cached_property
    def owners(self) -> list[int]:
        """Each lane's agent. Lane k has agent k's first interval; divided shares add more lanes."""
        return [agent for agent, _ in self._lanes]

    def shares(self, pieces: Floats) -> list[list[Floats]]:
        """One step's intervals, by agent."""
        found: list[list[Floats]] = [[] for _ in self.names]
        for lane in (~np.isnan(pieces[:, 0])).nonzero()[0].tolist():
            found[self.owners[lane]].append(pieces[lane])
        return found

    def by_agent(self, amounts: Floats) -> Floats:
        """The sums of each agent's lanes, which are the last axis."""
        n = len(self.names)
        if len(self.owners) == n:
            return amounts
        sums = amounts[..., :n].copy()
        np.add.at(sums.T, self.owners[n:], amounts.T[n:])
        return sums

    def curve(self, valuation: Valuation) -> tuple[Floats, Floats]:
        if valuation not in self._curves:
            self._curves[valuation] = (
                np.array(valuation.knots, float),
                np.array(valuation.levels, float),
            )
        return self._curves[valuation]

    def density(self, valuation: Valuation, most_cells: int) -> tuple[Floats, Floats]:
        """Cell ends and heights, averaged over equal cells if there are too many."""
        ends, _ = curve = self.curve(valuation)
        ends = np.unique(ends) if len(ends) <= most_cells + 1 else np.linspace(0, 1, most_cells + 1)
        return ends, np.diff(np.interp(ends, *curve)) / np.diff(ends)

    def _values(self, pieces: Floats, cast: Cast) -> Iterator[tuple[list[int], Floats]]:
        """For each group with one valuation: its agents, and their value of each of the pieces."""
        groups: dict[Valuation, list[int]] = {}
        for agent in cast.present:
            groups.setdefault(cast.valuations[agent], []).append(agent)
        # Neighbours and later steps repeat most ends, and sorted points interpolate fastest.
        points, where = np.unique(np.nan_to_num(pieces), return_inverse=True)
        left, right = np.moveaxis(where.reshape(pieces.shape), -1, 0).copy()
        for valuation, agents in groups.items():
            levels = np.interp(points, *self.curve(valuation))
            yield agents, self.by_agent(levels[right] - levels[left])

    def envies(self, steps: Sequence[int], pieces: Floats) -> tuple[Floats, Floats]:
        """[step, agent]: each own value, and the most envy. Both are 0 for the absent."""
        own, most = np.zeros((2, len(steps), len(self.names)))
        epochs = np.array([self.epoch(step) for step in steps])
        for epoch in np.unique(epochs).tolist():
            rows = slice(*np.searchsorted(epochs, [epoch, epoch + 1]))
            for agents, values in self._values(pieces[rows], self.casts[epoch - 1]):
                own[rows, agents] = values[:, agents]
                most[rows, agents] = values.max(axis=1)[:, None] - values[:, agents]
        return own, most

    def envy_edges(self, step: int, pieces: Floats) -> list[tuple[int, int, float]]:
        """Who envies whom, and by how much, for one step's pieces. In a crowd, only the most."""
        edges = []
        for agents, values in self._values(pieces, self.cast(step)):
            for agent in agents:
                excess = values - values[agent]
                envied = (excess > _ROUNDING).nonzero()[0]
                if len(self.names) > CROWD and len(envied):
                    envied = excess.argmax(keepdims=True)
                edges += [(agent, int(other), float(excess[other])) for other in envied]
        return sorted(edges)

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """The phase and the costs of each round. The transcript is read batch by batch."""
        parts = []
        for batch in self.run.message_rows.batches(
            ["round", "phase", "kind", "attempt", "duplicate", "bits"]
        ):
            rows = batch.to_pandas()
            fresh = rows["kind"].isin(["eval", "cut"]) & (rows["attempt"] == 0) & ~rows["duplicate"]
            rows = rows.assign(queries=fresh.astype(int), messages=1)
            parts.append(_by_round(rows.assign(payload=rows["bits"] - HEADER_BITS)))
        if not parts:
            return pd.DataFrame(columns=["phase", *RUNNING_COSTS])
        return _by_round(pd.concat(parts).reset_index())


def _by_round(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby("round").agg({"phase": "first"} | dict.fromkeys(RUNNING_COSTS, "sum"))
