"""A run step by step, in floats, for the figures and the replay to draw."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...agents.messages import HEADER_BITS
from ...agents.valuation import Valuation
from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import InputError
from ...protocols.core.queries import RESET
from ..record.columns import KINDS, NOT_STEPS, PHASE_EVENT, counts_as_a_query
from ..record.tally import codes
from ..results.run import EpochAgents, Run
from .incidents import Incidents
from .valued import Floats, boosted_values, curve

CROWD = 16  # with more agents than this, an envy graph of all edges is a blot
RUNNING_COSTS = ("queries", "messages", "bits", "payload")
_ROUNDING = 1e-12
_VALUES_BUDGET = 30_000_000  # pieces valued, over all the steps that a view samples


class History:
    """Step 0 is the empty allocation, and step k the allocation after the k-th `Assign`."""

    def __init__(self, run: Run) -> None:
        self.run, self.names, self.agents_by_epoch = run, run.names, run.agents_by_epoch
        self.declarations = declarations_of(run.scenario.protocol)
        events = run.events
        self.changes = events[~events["kind"].isin(NOT_STEPS)]
        columns = ["time", "round", "phase", "kind", "why", "epoch", "detail"]
        self.steps = self.changes.drop_duplicates("step").set_index("step")[columns]
        self.last = len(self.steps)

    def step(self, wanted: int | None) -> int:
        if wanted is not None and wanted not in range(self.last + 1):
            raise InputError(f"there is no step {wanted!r}; this run has 0 to {self.last}")
        return self.last if wanted is None else int(wanted)

    @cached_property
    def incidents(self) -> Incidents:
        return Incidents(self.run)

    @cached_property
    def _epochs(self) -> NDArray[np.int64]:
        return np.append(1, self.steps["epoch"].to_numpy(np.int64)).clip(
            max=len(self.agents_by_epoch)
        )

    def epoch(self, step: int | None) -> int:
        return (
            len(self.agents_by_epoch)
            if step is None or step == self.last
            else int(self._epochs[step])
        )

    def agents_at(self, step: int | None = None) -> EpochAgents:
        return self.agents_by_epoch[self.epoch(step) - 1]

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
        """Evenly spread steps from 0 to the last, with those where phases start and agents swap."""
        if self.last < most:
            return list(range(self.last + 1))
        landmarks = [step for step, _ in self.phases] + list(
            self.steps.index[self.steps["kind"].isin([*self.declarations.swap_steps, RESET])]
        )
        kept = {step - back for step in landmarks[: most // 8] for back in (0, 1)}
        even = np.linspace(0, self.last, most - len(kept)).round().astype(int)
        return sorted(kept.union(even.tolist()))

    def pieces(self, steps: Sequence[int]) -> Floats:
        """The ends of every interval at these steps: [step, lane, end], NaN if empty."""
        found = np.full((len(steps), len(self.owners), 2), np.nan)
        at, _, ends = self._arrays
        for lane, (agent, place) in enumerate(self._lanes):
            if (rows := self._rows.get(agent)) is None:
                continue
            own = np.append(at[rows], -1)  # which also stands for "before its first step"
            latest = own[np.searchsorted(own[:-1], steps, side="right") - 1]
            index = np.minimum(np.searchsorted(own[:-1], latest) + place, len(rows))
            is_held = (latest >= 0) & (own[index] == latest)
            found[is_held, lane] = ends[rows[index[is_held]]]
        return found

    def changed_in(self, step: int) -> list[tuple[int, float, float]]:
        """Each interval that a step gave, with its agent first."""
        at, agents, ends = self._arrays
        rows = slice(*np.searchsorted(at, [step, step + 1]))
        return list(zip(agents[rows].tolist(), *ends[rows].T.tolist(), strict=True))

    def moves_of(self, agent: int) -> NDArray[np.int64]:
        """The steps that changed its piece."""
        steps: NDArray[np.int64] = self._arrays[0][self._rows.get(agent, [])]
        return steps

    @cached_property
    def _arrays(self) -> tuple[NDArray[np.int64], Any, Floats]:
        changes = self.changes
        ends = changes[["left", "right"]].to_numpy(float)
        return changes["step"].to_numpy(np.int64), changes["agent"].cat.codes.to_numpy(int), ends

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

    def values(
        self, pieces: Floats, epoch_agents: EpochAgents, boosted: bool
    ) -> Iterator[tuple[list[int], Floats]]:
        """For each group with one valuation: its agents, and their value of each of the pieces."""
        if boosted and len(self.owners) > len(self.names):
            raise InputError("boosted values are of connected pieces, and this run divides some")
        groups: dict[Valuation, list[int]] = {}
        for agent in epoch_agents.present:
            groups.setdefault(epoch_agents.valuations[agent], []).append(agent)
        # Neighbours and later steps repeat most ends, and sorted points interpolate fastest.
        points, where = np.unique(np.nan_to_num(pieces), return_inverse=True)
        left, right = np.moveaxis(where.reshape(pieces.shape), -1, 0).copy()
        for valuation, agents in groups.items():
            levels = np.interp(points, *curve(valuation))
            if boosted:
                values = boosted_values(levels[left], levels[right], self.declarations.bifurcating)
            else:
                values = levels[right] - levels[left]
            yield agents, self.by_agent(values)

    def envies(
        self, steps: Sequence[int], pieces: Floats, *, boosted: bool = False
    ) -> tuple[Floats, Floats]:
        """[step, agent]: each own value, and the most envy. Both are 0 for the absent."""
        own, most = np.zeros((2, len(steps), len(self.names)))
        for rows, agents, values in self._by_epoch(steps, pieces, boosted):
            own[rows, agents] = values[:, agents]
            most[rows, agents] = values.max(axis=1)[:, None] - values[:, agents]
        return own, most

    def envy_edges(
        self, steps: Sequence[int], pieces: Floats, *, boosted: bool = False
    ) -> list[list[tuple[int, int, float]]]:
        """For each step: who envies whom, and by how much. In a crowd, only the most."""
        edges: list[list[tuple[int, int, float]]] = [[] for _ in steps]
        for rows, agents, values in self._by_epoch(steps, pieces, boosted):
            for agent in agents:
                excess = values - values[:, [agent]]
                if len(self.names) > CROWD:
                    excess *= np.arange(len(self.names)) == excess.argmax(axis=1, keepdims=True)
                for row, other in np.argwhere(excess > _ROUNDING).tolist():
                    edges[rows.start + row].append((agent, other, float(excess[row, other])))
        return list(map(sorted, edges))

    def _by_epoch(
        self, steps: Sequence[int], pieces: Floats, boosted: bool
    ) -> Iterator[tuple[slice, list[int], Floats]]:
        epochs = np.array([self.epoch(step) for step in steps])
        for epoch in np.unique(epochs).tolist():
            rows = slice(*np.searchsorted(epochs, [epoch, epoch + 1]))
            for agents, values in self.values(
                pieces[rows], self.agents_by_epoch[epoch - 1], boosted
            ):
                yield rows, agents, values

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """The phase and the costs of each round. The transcript is read batch by batch."""
        parts = []
        for batch in self.run.message_rows.batches(
            ["round", "phase", "kind", "attempt", "duplicate", "bits"]
        ):
            rows = batch.to_pandas()
            kinds = codes(batch["kind"], KINDS)
            is_query = counts_as_a_query(kinds, rows["attempt"], rows["duplicate"])
            rows = rows.assign(queries=is_query.astype(int), messages=1)
            parts.append(_by_round(rows.assign(payload=rows["bits"] - HEADER_BITS)))
        if not parts:
            return pd.DataFrame(columns=["phase", *RUNNING_COSTS])
        return _by_round(pd.concat(parts).reset_index())


def _by_round(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby("round").agg({"phase": "first"} | dict.fromkeys(RUNNING_COSTS, "sum"))
