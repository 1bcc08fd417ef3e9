"""Rebuilds a run step by step, in floats, for the figures and the replay to draw.

A *step* is one change of pieces (an `Assign`). Step 0 is the empty allocation, and step k is the
allocation after the k-th change. A run stores only what each step changed, so this module works out
who holds what. A *phase* is a named part of the protocol, and a *round* is one batch of queries. An
*epoch* is one run of the protocol: a new one begins when an agent leaves, joins or changes its
valuation.

Pieces come in arrays of the shape (steps, lanes, 2). A *lane* holds at most one interval at a
time, and belongs to one agent for the whole run. With n agents, each lane k < n holds the first
interval of agent k. If pieces are connected, there are no other lanes. An agent who ever holds
three intervals at once has two more lanes, somewhere after the first n. The last axis has the
`LEFT` and the `RIGHT` end of the interval, and both are NaN while the lane is empty.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...agents.valuation import Valuation
from ...protocols.core.declarations import declarations_of
from ...protocols.core.errors import InputError
from ...protocols.core.queries import RESET
from ..record.columns import NOT_STEPS, PHASE_EVENT
from ..results.rounds import costs_by_round
from ..results.run import EpochAgents, Run
from .floats import Floats, boosted_values, curve
from .incidents import Incidents

# The first and the last axis of an array of pieces, and the two indices on the last axis.
STEP_AXIS, END_AXIS = 0, -1
LEFT, RIGHT = 0, 1
# The last axis of an array of values, which has one entry for each agent.
AGENT_AXIS = -1

CROWD = 16  # with more agents than this, an envy graph with all its edges cannot be read

_ROUNDING = 1e-12  # an envy up to this size counts as a floating-point error
_VALUES_BUDGET = 30_000_000  # how many pieces a view may value, over all the steps that it samples
_FEWEST_SAMPLED_STEPS = 6  # even if so many steps exceed `_VALUES_BUDGET`
_STEPS_PER_LANDMARK = 8  # a landmark takes two steps, so landmarks fill at most 1/4 of a sample
_NO_STEP = -1


class PhaseStart(NamedTuple):
    """The start of a phase: its first step, and its name."""

    step: int
    name: str


class GivenInterval(NamedTuple):
    """An interval that a step gave to an agent. Both ends are NaN if the agent got nothing."""

    agent: int
    left: float
    right: float


class Envies(NamedTuple):
    """How well off the agents are at some steps. An absent agent has 0 in both arrays.

    Attributes:
        own_values: Each agent's value of its own piece, in the shape (steps, agents).
        largest: Each agent's largest envy of another agent, in the same shape.
    """

    own_values: Floats
    largest: Floats


class EnvyEdge(NamedTuple):
    """An edge of the envy graph: `agent` values the piece of `envied` above its own by `amount`."""

    agent: int
    envied: int
    amount: float


class _Lane(NamedTuple):
    agent: int
    place: int  # which of the agent's intervals the lane holds, counted from 0


class _ChangeColumns(NamedTuple):
    """The columns of `History.changes`, as arrays."""

    steps: NDArray[np.int64]  # (rows,), in rising order
    agents: NDArray[Any]  # (rows,)
    ends: Floats  # (rows, 2)


class History:
    """The allocation, the envy and the costs of a run, as they develop.

    Attributes:
        run: The run, which may be unfinished.
        names: The names of all agents. Everywhere else, an agent is an index into this list.
        agents_by_epoch: For each epoch, who was present, and with which valuations.
        declarations: What the protocol declares about its steps and phases.
        changes: The events that belong to steps. There is a row for each interval that a step
            gave, and a row with no ends for an agent whom a step left with nothing.
        steps: A row for each step, with its time, round, phase and reason. The index is the
            number of the step, from 1.
        last_step: The number of the last step.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.names = run.names
        self.agents_by_epoch = run.agents_by_epoch
        self.declarations = declarations_of(run.scenario.protocol)
        events = run.events
        self.changes = events[~events["kind"].isin(NOT_STEPS)]
        columns = ["time", "round", "phase", "kind", "why", "epoch", "detail"]
        self.steps = self.changes.drop_duplicates("step").set_index("step")[columns]
        self.last_step = len(self.steps)

    # Steps, epochs and phases

    def checked_step(self, step: int | None) -> int:
        """Return the step that a user asks for, or the last step for None.

        Raises:
            InputError: The run has no such step.
        """
        if step is None:
            return self.last_step
        if step not in range(self.last_step + 1):
            raise InputError(f"there is no step {step!r}; this run has 0 to {self.last_step}")
        return int(step)

    @cached_property
    def incidents(self) -> Incidents:
        """What happened to the run from outside, such as an agent leaving or a link going down."""
        return Incidents(self.run)

    def epoch_at(self, step: int | None) -> int:
        """Return the epoch of a step, counted from 1. For the last step or None, the last epoch."""
        if step is None or step == self.last_step:
            return len(self.agents_by_epoch)
        return int(self._epoch_by_step[step])

    @cached_property
    def _epoch_by_step(self) -> NDArray[np.int64]:
        """The epoch of each step from 0 on, capped at the last epoch in `agents_by_epoch`."""
        epochs = np.append(1, self.steps["epoch"].to_numpy(np.int64))
        return epochs.clip(max=len(self.agents_by_epoch))

    def agents_at(self, step: int | None = None) -> EpochAgents:
        """Return who is present at a step, and with which valuations. The default is the end."""
        return self.agents_by_epoch[self.epoch_at(step) - 1]

    @cached_property
    def phases(self) -> list[PhaseStart]:
        """The start of each phase that has steps, in order. A phase may start several times."""
        phase_by_step = self.steps["phase"][self.steps["kind"] != RESET].astype(str)
        starts = phase_by_step[phase_by_step != phase_by_step.shift()]
        pairs = zip(starts.index.tolist(), starts.tolist(), strict=True)
        return [PhaseStart(step, name) for step, name in pairs]

    def phase_began(self, step: int) -> float:
        """Return the time at which the protocol announced this step's phase, or 0 if it did not."""
        first_row_of_step = int(self.changes.index[self.changes["step"] == step][0])
        earlier = self.run.events.iloc[:first_row_of_step]
        times_of_phases = earlier["time"][earlier["kind"] == PHASE_EVENT]
        return float(max(times_of_phases, default=0))

    @cached_property
    def affordable_steps(self) -> int:
        """The number of steps at which everybody's envy can be worked out in a few seconds."""
        values_per_step = len(self.agent_by_lane) * len(set(self.run.roster.valuations))
        return max(_VALUES_BUDGET // values_per_step, _FEWEST_SAMPLED_STEPS)

    def sample(self, most: int) -> list[int]:
        """Choose up to `most` steps to show, in rising order, from 0 to the last.

        Most steps are evenly spread. The others are *landmarks*, where a phase starts, agents
        swap pieces or an epoch resets the allocation. A landmark comes with the step before it,
        so that a view can show what the landmark changed.
        """
        if self.last_step < most:
            return list(range(self.last_step + 1))
        landmarks = [phase.step for phase in self.phases]
        is_swap_or_reset = self.steps["kind"].isin([*self.declarations.swap_steps, RESET])
        landmarks += list(self.steps.index[is_swap_or_reset])
        kept = set()
        for step in landmarks[: most // _STEPS_PER_LANDMARK]:
            kept.update([step - 1, step])
        evenly_spread = np.linspace(0, self.last_step, most - len(kept)).round().astype(int)
        return sorted(kept.union(evenly_spread.tolist()))

    # Who holds what

    def pieces(self, steps: Sequence[int]) -> Floats:
        """Return the ends of every interval after each of these steps, as (steps, lanes, 2)."""
        pieces = np.full((len(steps), len(self.agent_by_lane), 2), np.nan)
        changes = self._change_columns
        for lane, (agent, place) in enumerate(self._lanes):
            rows = self._rows_by_agent.get(agent)
            if rows is None:  # no step concerns this agent
                continue
            # `moves` has the steps that assigned this agent's piece, once for each interval given.
            moves = changes.steps[rows]
            # An index before the first move (-1), or past the last move, finds the added entry.
            padded_moves = np.append(moves, _NO_STEP)
            # The following arrays have one entry for each of the `steps`.
            latest_move = padded_moves[np.searchsorted(moves, steps, side="right") - 1]
            first_interval = np.searchsorted(moves, latest_move)
            interval = np.minimum(first_interval + place, len(rows))
            # If the latest move gave too few intervals to fill this lane, `interval` is past them.
            is_held = (latest_move != _NO_STEP) & (padded_moves[interval] == latest_move)
            pieces[is_held, lane] = changes.ends[rows[interval[is_held]]]
        return pieces

    def given_in(self, step: int) -> list[GivenInterval]:
        """List the intervals that one step gave."""
        changes = self._change_columns
        start, stop = np.searchsorted(changes.steps, [step, step + 1])
        agents = changes.agents[start:stop].tolist()
        ends = changes.ends[start:stop].tolist()
        return [
            GivenInterval(agent, left, right)
            for agent, (left, right) in zip(agents, ends, strict=True)
        ]

    def moves_of(self, agent: int) -> NDArray[np.int64]:
        """Return the steps that assigned this agent's piece, in order, once for each interval."""
        rows = self._rows_by_agent.get(agent, [])
        steps: NDArray[np.int64] = self._change_columns.steps[rows]
        return steps

    @cached_property
    def _change_columns(self) -> _ChangeColumns:
        return _ChangeColumns(
            steps=self.changes["step"].to_numpy(np.int64),
            agents=self.changes["agent"].cat.codes.to_numpy(int),
            ends=self.changes[["left", "right"]].to_numpy(float),
        )

    @cached_property
    def _rows_by_agent(self) -> dict[Any, Any]:
        """For each agent who has rows in `changes`, an array of the positions of those rows."""
        return self.changes.groupby(self.changes["agent"].cat.codes).indices

    @cached_property
    def _lanes(self) -> list[_Lane]:
        lanes = [_Lane(agent, 0) for agent in range(len(self.names))]
        step_by_row = self.changes["step"].to_numpy()
        for agent, rows in self._rows_by_agent.items():
            _, intervals_per_step = np.unique(step_by_row[rows], return_counts=True)
            for place in range(1, intervals_per_step.max()):
                lanes.append(_Lane(agent, place))
        return lanes

    @cached_property
    def agent_by_lane(self) -> list[int]:
        """The agent of each lane. Lanes outnumber agents only if some piece is not connected."""
        return [lane.agent for lane in self._lanes]

    def shares(self, pieces: Floats) -> list[list[Floats]]:
        """List the intervals of each agent, from the pieces of one step, shaped (lanes, 2)."""
        shares: list[list[Floats]] = [[] for _ in self.names]
        for lane in held_lanes(pieces):
            shares[self.agent_by_lane[lane]].append(pieces[lane])
        return shares

    def by_agent(self, amounts: Floats) -> Floats:
        """Add up the lanes of each agent, which turns the shape (..., lanes) into (..., agents)."""
        n = len(self.names)
        if len(self.agent_by_lane) == n:
            return amounts
        sums = amounts[..., :n].copy()
        # Transposing puts the lanes first. Unlike `+=`, `add.at` can add to one agent many times.
        np.add.at(sums.T, self.agent_by_lane[n:], amounts.T[n:])
        return sums

    # Values and envy

    def values_by_group(
        self, pieces: Floats, epoch_agents: EpochAgents, boosted: bool
    ) -> Iterator[tuple[list[int], Floats]]:
        """Value everybody's piece, once for each group of present agents who share a valuation.

        Args:
            pieces: The pieces, in the shape (..., lanes, 2).
            epoch_agents: Who is present, and with which true valuations.
            boosted: Whether a bifurcating piece counts as worth 1. By default that is a piece that
                is worth at least 1/4, with at most 1/2 on each side.

        Yields:
            The agents of a group, and their value of each agent's piece, as (..., agents).

        Raises:
            InputError: `boosted` is set, but some piece of the run is not connected.
        """
        if boosted and len(self.agent_by_lane) > len(self.names):
            raise InputError("boosted values are of connected pieces, and this run divides some")
        groups: dict[Valuation, list[int]] = {}
        for agent in epoch_agents.present:
            groups.setdefault(epoch_agents.valuations[agent], []).append(agent)

        # Most ends occur many times, so value each distinct point once. `unique` also sorts them,
        # which makes `interp` faster. An empty lane becomes [0, 0], which is worth nothing.
        points, point_indices = np.unique(np.nan_to_num(pieces), return_inverse=True)
        point_indices = point_indices.reshape(pieces.shape)
        left = point_indices[..., LEFT].copy()  # a contiguous copy is quicker to index with
        right = point_indices[..., RIGHT].copy()
        for valuation, agents in groups.items():
            knots, levels = curve(valuation)
            value_up_to = np.interp(points, knots, levels)
            if boosted:
                thresholds = self.declarations.bifurcating
                values = boosted_values(value_up_to[left], value_up_to[right], thresholds)
            else:
                values = value_up_to[right] - value_up_to[left]
            yield agents, self.by_agent(values)

    def envies(self, steps: Sequence[int], pieces: Floats, *, boosted: bool = False) -> Envies:
        """Work out each agent's own value and its largest envy, at each of these steps.

        The steps must be in rising order, and `pieces` must be `self.pieces(steps)`.
        """
        shape = (len(steps), len(self.names))
        own_values = np.zeros(shape)
        largest = np.zeros(shape)
        for rows, agents, values in self._values_by_epoch_and_group(steps, pieces, boosted):
            own_values[rows, agents] = values[:, agents]
            largest[rows, agents] = values.max(axis=AGENT_AXIS, keepdims=True) - values[:, agents]
        return Envies(own_values, largest)

    def envy_edges(
        self, steps: Sequence[int], pieces: Floats, *, boosted: bool = False
    ) -> list[list[EnvyEdge]]:
        """List the sorted edges of the envy graph, at each of these steps.

        With more than `CROWD` agents, each agent keeps only its strongest edge. The steps must be
        in rising order, and `pieces` must be `self.pieces(steps)`.
        """
        edges: list[list[EnvyEdge]] = [[] for _ in steps]
        for rows, agents, values in self._values_by_epoch_and_group(steps, pieces, boosted):
            for agent in agents:
                envy = values - values[:, [agent]]  # (steps of the epoch, agents)
                candidates: Iterable[Sequence[int]]  # each is a row of `envy`, and an agent
                if len(self.names) > CROWD:
                    candidates = enumerate(envy.argmax(axis=AGENT_AXIS).tolist())
                else:
                    candidates = np.argwhere(envy > _ROUNDING).tolist()
                for row, envied in candidates:
                    amount = envy.item(row, envied)
                    if amount > _ROUNDING:
                        edges[rows.start + row].append(EnvyEdge(agent, envied, amount))
        return [sorted(edges_of_step) for edges_of_step in edges]

    def _values_by_epoch_and_group(
        self, steps: Sequence[int], pieces: Floats, boosted: bool
    ) -> Iterator[tuple[slice, list[int], Floats]]:
        """Call `values_by_group` for each epoch, since agents and valuations may change.

        Yields:
            The slice of `steps` that lies in one epoch, the agents of one group, and their values
            in the shape (steps of the slice, agents).
        """
        epochs = np.array([self.epoch_at(step) for step in steps])
        for epoch in np.unique(epochs).tolist():
            start, stop = np.searchsorted(epochs, [epoch, epoch + 1])
            rows = slice(start, stop)
            epoch_agents = self.agents_by_epoch[epoch - 1]
            for agents, values in self.values_by_group(pieces[rows], epoch_agents, boosted):
                yield rows, agents, values

    # Costs

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """A table with a row for each round, which holds its phase and its costs."""
        return costs_by_round(self.run.message_rows)


def held_lanes(pieces: Floats) -> list[int]:
    """List the lanes that hold an interval, in the pieces of one step, shaped (lanes, 2)."""
    lanes: list[int] = np.flatnonzero(~np.isnan(pieces[:, LEFT])).tolist()
    return lanes
