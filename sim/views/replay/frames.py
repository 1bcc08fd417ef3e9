"""The frames of a replay. A frame is what the page shows at one step (one change of pieces).

A long run gets frames for only some of its steps. To keep the file small, a frame holds only what
has changed since the frame before. Its items are lists, which the page's JavaScript unpacks:

    changes    [agent, intervals, their value, their ends in words], if the piece or value changed
    edges      [agent, the agent whom it envies, by how much]; `boostedEdges` are alike
    messages   [agent, time of sending, caption, whether it was lost]
    news       [time, a sentence on an outside event, the epoch that begins here or else 0]
    densities  [agent, outline], for each valuation that has changed
    gap        [left, right, the same in words]
    marks      [agent, mark, the mark in words, whether it wins]
    badges     [agent, word, the values before, in and after its piece]

`reasons.py` explains the last three. An *epoch* is one run of the protocol, which starts again when
the agents change. A *round* is one batch of queries. *Boosted* values count a bifurcating piece (by
default, one worth at least 1/4, with at most 1/2 on each side) as worth 1.
"""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....agents.valuation import Valuation
from ....scenarios.axis import Axis, fine_label
from ...record.columns import NUMBERS
from ...results.rounds import RUNNING_COSTS
from ...results.summary import share_in_words
from ..captions import Captions
from ..floats import Floats, density
from ..history import CROWD, History
from ..incidents import Moment
from ..reasons import START, Contest, Reasons

Frame = dict[str, Any]
_Integers = NDArray[np.int64]

MOST_FRAMES = 1500
MOST_MESSAGES = 20_000
MOST_DENSITIES = 100
MOST_CELLS = 400  # in the outline of one density
DIGITS = 6  # decimal places, which is more than any screen can show
_FEWEST_FRAMES = 8
_MOST_ITEMS = 40_000  # pieces, or edges of the envy graph, in all the frames together
_ROUNDING = 1e-12
_COLUMNS_FOR_CAPTIONS = ["agent", "query", "round", "kind", "sent", "received", "attempt"]
_COLUMNS_FOR_CAPTIONS += ["duplicate", *NUMBERS]
_PLACE_OF_NAME = "\0"  # The page puts the name in, so that a long name is stored only once.


def frames_of(history: History) -> list[Frame]:
    """Make the frames of a run, from its empty allocation to its last step."""
    steps = history.sample(_affordable_frames(history))
    # The last round that belongs to each step. The last step also gets all later rounds.
    last_rounds = np.append(0, history.steps["round"].to_numpy(int))
    last_rounds[-1] = len(history.rounds)

    frames = _bare_frames(history, steps)
    _add_pieces_and_envy(history, steps, frames)
    _add_costs(history, last_rounds[steps], frames)
    _add_messages(history, steps, last_rounds, frames)
    _add_incidents(history, steps, frames)
    _add_changes_of_agents(history, steps, frames)
    _add_reasons(history, steps, frames)
    return frames


def shows_boosted_values(history: History) -> bool:
    """Tell whether the page offers an envy graph by boosted values, which need connected pieces."""
    # A lane holds one interval, so with connected pieces there is one lane for each agent.
    is_connected = len(history.agent_by_lane) == len(history.names)
    return is_connected and bool(history.run.scenario.protocol.goes_by_boosted_values)


def as_outline(valuation: Valuation, top: float = 1) -> list[list[float]]:
    """Return the ends of a density's cells, and their heights scaled so that the peak is `top`."""
    ends, heights = density(valuation, MOST_CELLS)
    return [ends.round(5).tolist(), (top * heights / heights.max()).round(3).tolist()]


def _affordable_frames(history: History) -> int:
    """Return how many frames the page may have, given the limits on its size and on time."""
    n = len(history.names)
    items_in_a_frame = len(history.agent_by_lane)
    if n <= CROWD:  # then all edges of the envy graph are kept; assume that 1/4 of the pairs envy
        items_in_a_frame = max(items_in_a_frame, n * n // 4 + 1)
    by_size = max(_MOST_ITEMS // items_in_a_frame, _FEWEST_FRAMES)
    return min(by_size, MOST_FRAMES, history.affordable_steps)


def _bare_frames(history: History, steps: list[int]) -> list[Frame]:
    """Make a frame for each step, with only its number, time, phase, kind and reason."""
    start = {"time": 0.0, "phase": "start", "kind": "start", "why": START}
    later: list[Any] = history.steps.loc[steps[1:], list(start)].to_dict("records")
    frames: list[Frame] = [start, *later]
    # The last frame also shows the agents being told their pieces.
    frames[-1]["time"] = max(history.run.costs.time, frames[-1]["time"])
    for step, frame in zip(steps, frames, strict=True):
        frame["step"] = step
    return frames


def _add_pieces_and_envy(history: History, steps: list[int], frames: list[Frame]) -> None:
    run = history.run
    pieces = history.pieces(steps)
    own_values, envies = history.envies(steps, pieces)
    covered = run.standings.covered if run.finished else []  # the agents under the guarantee

    shifts = np.abs(np.diff(np.nan_to_num(pieces), axis=0, prepend=0)).sum(axis=2)
    has_moved = history.by_agent(shifts) > 0
    has_new_value = np.abs(np.diff(own_values, axis=0, prepend=0)) > _ROUNDING
    has_changed = has_moved | has_new_value

    graphs = {"edges": history.envy_edges(steps, pieces)}
    if shows_boosted_values(history):
        graphs["boostedEdges"] = history.envy_edges(steps, pieces, boosted=True)

    for index, frame in enumerate(frames):
        shares = history.shares(pieces[index])
        frame["changes"] = []
        for agent in np.flatnonzero(has_changed[index]).tolist():
            change = _change(agent, shares[agent], own_values[index, agent], run.scenario.axis)
            frame["changes"].append(change)
        for key, edges in graphs.items():
            frame[key] = [[agent, other, round(envy, 4)] for agent, other, envy in edges[index]]
        frame["envy"] = round(envies[index].max(), DIGITS)
        frame["coveredEnvy"] = round(envies[index, covered].max(initial=0), DIGITS)


def _change(agent: int, intervals: list[Floats], value: float, axis: Axis) -> list[Any]:
    ends = [interval.round(DIGITS).tolist() for interval in intervals]
    words = share_in_words(axis, [tuple(interval) for interval in intervals])
    return [agent, ends, round(value, DIGITS), words]


def _add_costs(history: History, last_rounds: _Integers, frames: list[Frame]) -> None:
    """Give each frame the costs up to its last round."""
    # Row r of `totals`, and of `rounds_with_queries`, covers the first r rounds.
    running = history.rounds[list(RUNNING_COSTS)].to_numpy(np.int64).cumsum(axis=0)
    totals = np.vstack([np.zeros(len(RUNNING_COSTS), np.int64), running])
    rounds_with_queries = np.append(0, (history.rounds["queries"] > 0).cumsum())
    for frame, last_round in zip(frames, last_rounds, strict=True):
        frame["costs"] = dict(zip(RUNNING_COSTS, totals[last_round].tolist(), strict=True))
        frame["costs"]["rounds"] = int(rounds_with_queries[last_round])


def _add_messages(
    history: History, steps: list[int], last_rounds: _Integers, frames: list[Frame]
) -> None:
    """Give each frame the messages that led to its step, up to a limit, and the number `sent`."""
    no_frame = len(frames)  # for the rounds of a step that is not shown
    frame_of_round = np.full(last_rounds.max() + 1, no_frame)
    for index, step in enumerate(steps):
        first_round = last_rounds[step - 1] + 1 if step > 0 else 0
        frame_of_round[first_round : last_rounds[step] + 1] = index
    messages_by_round = history.rounds["messages"].to_numpy(float)  # these begin with round 1
    counts = np.bincount(frame_of_round[1:], messages_by_round, no_frame + 1)[:no_frame]
    for frame, count in zip(frames, counts, strict=True):
        frame["messages"] = []
        frame["sent"] = int(count)

    most_in_a_frame = _most_messages_in_a_frame(counts)
    index_of_agent = {name: agent for agent, name in enumerate(history.names)}
    captions = Captions(history.run.scenario.axis)
    for batch in history.run.message_rows.batches(_COLUMNS_FOR_CAPTIONS):
        frame_of_row = frame_of_round[batch["round"].to_numpy()]
        wanted = []
        for index in np.unique(frame_of_row[frame_of_row != no_frame]).tolist():
            room = most_in_a_frame - len(frames[index]["messages"])
            wanted += np.flatnonzero(frame_of_row == index)[:room].tolist()
        rows = batch.take(np.array(wanted, int)).to_pylist()
        for index, row in zip(frame_of_row[wanted], rows, strict=True):
            agent = index_of_agent[row["agent"]]
            caption = captions.caption(row, _PLACE_OF_NAME)
            is_lost = row["received"] is None
            frames[index]["messages"].append([agent, row["sent"], caption, is_lost])


def _most_messages_in_a_frame(counts: NDArray[Any]) -> int:
    """Find the highest limit on a frame's messages that keeps the total within `MOST_MESSAGES`."""

    def kept_with(limit: int) -> int:
        return int(counts.clip(max=limit).sum())

    return bisect_right(range(MOST_MESSAGES + 1), MOST_MESSAGES, key=kept_with) - 1


def _add_incidents(history: History, steps: list[int], frames: list[Frame]) -> None:
    """Give each frame the `news`, and the links that were `down`, since the frame before."""

    def first_frame_after(moment: Moment) -> int:
        return min(bisect_right(steps, moment.step), len(steps) - 1)

    for happening in history.incidents.happenings:
        news = frames[first_frame_after(happening.when)].setdefault("news", [])
        news.append([happening.when.time, happening.words, happening.epoch])
    for outage in history.incidents.outages:
        for frame in frames[first_frame_after(outage.start) : first_frame_after(outage.end) + 1]:
            frame.setdefault("down", []).extend(outage.agents)


def _add_changes_of_agents(history: History, steps: list[int], frames: list[Frame]) -> None:
    """Note who is `absent` and which `densities` are new, in the frames where either changes."""
    everybody = list(range(len(history.names)))
    before = history.agents_at(0)._replace(present=everybody)
    for step, frame in zip(steps, frames, strict=True):
        now = history.agents_at(step)
        if now.valuations == before.valuations and now.present == before.present:
            continue
        frame["absent"] = sorted(set(everybody).difference(now.present))
        frame["densities"] = []
        for agent, valuation in enumerate(now.valuations[:MOST_DENSITIES]):
            if valuation is not before.valuations[agent]:
                frame["densities"].append([agent, as_outline(valuation)])
        before = now


def _add_reasons(history: History, steps: list[int], frames: list[Frame]) -> None:
    """Give each frame what the mediator knew at its step: the gap, the marks and the badges."""
    reasons = Reasons(history)
    axis = history.run.scenario.axis
    for step, frame in zip(steps, frames, strict=True):
        contest = reasons.contest(step)
        if contest.gap:
            left, right = contest.gap
            frame["gap"] = [round(left, DIGITS), round(right, DIGITS), axis.stretch(left, right)]
        if contest.marks:
            frame["marks"] = _marks(contest, axis)
        for badge in reasons.badges_at(step)[:CROWD]:
            values = [f"{value:.3g}" for value in badge.values]
            frame.setdefault("badges", []).append([badge.agent, badge.word, values])


def _marks(contest: Contest, axis: Axis) -> list[list[Any]]:
    """List the marks of a contest: the winning ones first, and otherwise from the left."""

    def order(agent: int) -> tuple[bool, float]:
        return agent not in contest.winners, contest.marks[agent]

    items = []
    for agent in sorted(contest.marks, key=order):
        mark = contest.marks[agent]
        words = fine_label(axis, mark, closing=True, decimals=4)
        items.append([agent, round(mark, DIGITS), words, agent in contest.winners])
    return items
