"""What the replay shows, thinned so that the file stays small however large the run."""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....agents.valuation import Valuation
from ....protocols.core.protocol import Protocol
from ....scenarios.axis import finely
from ....scenarios.text import tidy
from ...record.columns import NUMBERS
from ...results.claims import covered_in_words, promised, verdict
from ...results.run import Run
from ...results.summary import describe_protocol, share_in_words
from ..captions import Captions
from ..history import CROWD, RUNNING_COSTS, History
from ..incidents import Moment
from ..palette import colour, ink_on
from ..reasons import START, Reasons
from ..valued import density, inner_edges

MOST_FRAMES = 1500
MOST_MESSAGES = 20_000
MOST_DENSITIES = 100
_MOST_PIECES = 40_000  # over all frames; it bounds the edges of the envy graphs too
_MOST_CELLS = 400
_DIGITS = 6
_CAPTIONED = [
    "agent",
    "query",
    "round",
    "kind",
    "sent",
    "received",
    "attempt",
    "duplicate",
    *NUMBERS,
]
_NAME = "\0"  # The page puts the name in, so that long names are stored once.


def replay_data(run: Run) -> dict[str, Any]:
    history, scenario = History(run), run.scenario
    n = len(history.names)
    load = max(len(history.owners), 0 if n > CROWD else n * n // 4 + 1)
    steps = history.sample(min(max(_MOST_PIECES // load, 8), MOST_FRAMES, history.affordable_steps))
    # The last round that belongs to each step. Whatever follows the last step belongs to it too.
    reached = np.append(0, history.steps["round"].to_numpy(int))
    reached[-1] = len(history.rounds)
    messages, counts = _messages(history, steps, reached)
    frames = _frames(history, steps, reached)
    for frame, own, count in zip(frames, messages, counts, strict=True):
        frame |= {"messages": own, "sent": int(count)}

    _add_incidents(history, steps, frames)
    _add_reasons(history, steps, frames)

    thinned = []
    if len(steps) <= history.last:
        thinned.append(f"{len(steps) - 1:,} of the {history.last:,} steps")
    if (kept := sum(map(len, messages))) < run.costs.messages:
        thinned.append(f"{kept:,} of the {run.costs.messages:,} messages")
    if n > MOST_DENSITIES:
        thinned.append(f"the densities of the first {MOST_DENSITIES} of {n:,} agents")
    if n > CROWD:
        thinned.append("only each agent's strongest envy")
    valuations = history.agents_at(0).valuations[:MOST_DENSITIES]
    if any(len(own.knots) > _MOST_CELLS + 1 for own in valuations):
        thinned.append(f"densities averaged over {_MOST_CELLS} cells")
    bound = run.standings.envy_bound if run.finished else None
    return {
        "title": scenario.title or f"{n:,} agent{'s divide' if n > 1 else ' divides'} a cake",
        "story": scenario.story,
        "protocol": describe_protocol(scenario),
        "rules": _rules(scenario.protocol),
        "citation": tidy(str(scenario.protocol.citation)),
        "guarantee": promised(run) if run.finished else "",
        "caveat": Reasons(history).caveat(),
        "boosted": _is_boosted(history),
        "swaps": list(history.declarations.swap_steps),
        "ending": _ending(run),
        "thinned": f"To stay small, this page shows {'; '.join(thinned)}." if thinned else "",
        "bound": bound,
        "covers": covered_in_words(run) if run.finished else "",
        "unit": scenario.axis.unit,
        "ticks": {"wide": scenario.axis.ticks(7), "narrow": scenario.axis.ticks(4)},
        "slots": [round(edge, _DIGITS) for edge in inner_edges(run.roster.precision)],
        "agents": [[name, colour(a), ink_on(colour(a))] for a, name in enumerate(history.names)],
        "densities": [_density(own) for own in valuations],
        "frames": frames,
    }


def _rules(protocol: Protocol) -> str:
    """A subclass does not go by its parent's rules."""
    own = vars(type(protocol))
    return tidy(" ".join(str(own.get("rules_in_brief") or own.get("__doc__") or "").split()))


def _is_boosted(history: History) -> bool:
    is_connected = len(history.owners) == len(history.names)
    return is_connected and bool(history.run.scenario.protocol.goes_by_boosted_values)


def _add_reasons(history: History, steps: list[int], frames: list[dict[str, Any]]) -> None:
    reasons, axis = Reasons(history), history.run.scenario.axis
    for step, frame in zip(steps, frames, strict=True):
        gap, marks, winners = reasons.contest(step)
        if gap:
            frame["gap"] = [*(round(end, _DIGITS) for end in gap), axis.stretch(*gap)]
        if marks:
            frame["marks"] = [
                [
                    agent,
                    round(mark, _DIGITS),
                    finely(axis, mark, closing=True, decimals=4),
                    agent in winners,
                ]
                for agent, mark in sorted(
                    marks.items(), key=lambda own: (own[0] not in winners, own[1])
                )
            ]
        if badges := reasons.badges_at(step)[:CROWD]:
            frame["badges"] = [
                [own.agent, own.word, [f"{v:.3g}" for v in own.values]] for own in badges
            ]


def _ending(run: Run) -> str:
    if not run.finished:
        return f"The run is unfinished: {run.error}."
    return "The white part is left over. " * bool(run.standings.leftover) + verdict(run)


def _add_incidents(history: History, steps: list[int], frames: list[dict[str, Any]]) -> None:
    """A frame tells what happened since the one before, as it does with messages."""

    def index(when: Moment) -> int:
        return min(bisect_right(steps, when.step), len(steps) - 1)

    for own in history.incidents.happenings:
        news = frames[index(own.when)].setdefault("news", [])
        news.append([own.when.time, own.words, own.epoch])
    for outage in history.incidents.outages:
        for frame in frames[index(outage.start) : index(outage.end) + 1]:
            frame.setdefault("down", []).extend(outage.agents)
    everybody = range(len(history.names))
    before = history.agents_at(0)._replace(present=list(everybody))
    for step, frame in zip(steps, frames, strict=True):
        epoch_agents = history.agents_at(step)
        if (epoch_agents.valuations, epoch_agents.present) != (before.valuations, before.present):
            frame["absent"] = sorted(set(everybody).difference(epoch_agents.present))
            frame["densities"] = [
                [agent, _density(own)]
                for agent, own in enumerate(epoch_agents.valuations[:MOST_DENSITIES])
                if own is not before.valuations[agent]
            ]
            before = epoch_agents


def _density(valuation: Valuation) -> list[list[float]]:
    ends, heights = density(valuation, _MOST_CELLS)
    return [ends.round(5).tolist(), (heights / heights.max()).round(3).tolist()]


def _frames(history: History, steps: list[int], reached: NDArray[np.int64]) -> list[dict[str, Any]]:
    axis, pieces = history.run.scenario.axis, history.pieces(steps)
    own, most = history.envies(steps, pieces)
    covered = history.run.standings.covered if history.run.finished else []
    running = history.rounds[list(RUNNING_COSTS)].to_numpy(np.int64).cumsum(axis=0)
    totals = np.vstack([np.zeros(len(RUNNING_COSTS), np.int64), running])
    rounds = np.append(0, (history.rounds["queries"] > 0).cumsum())
    start = {"time": 0.0, "phase": "start", "kind": "start", "why": START}
    about: list[dict[Any, Any]] = [
        start,
        *history.steps.loc[steps[1:], list(start)].to_dict("records"),
    ]
    about[-1] = {**about[-1], "time": max(history.run.costs.time, about[-1]["time"])}

    def changes(index: int) -> list[list[Any]]:
        """For each agent that moved: its intervals, their value, and their ends in words."""
        shares, found = history.shares(pieces[index]), []
        for agent in moved[index].nonzero()[0].tolist():
            ends = [piece.round(_DIGITS).tolist() for piece in shares[agent]]
            words = share_in_words(axis, [tuple(piece) for piece in shares[agent]])
            found.append([agent, ends, round(own[index, agent], _DIGITS), words])
        return found

    shifts = np.abs(np.diff(np.nan_to_num(pieces), axis=0, prepend=0)).sum(axis=2)
    moved: Any = history.by_agent(shifts) > 0
    moved |= np.abs(np.diff(own, axis=0, prepend=0)) > 1e-12  # the same piece, valued anew
    graphs = {"edges": history.envy_edges(steps, pieces)}
    if _is_boosted(history):
        graphs["boostedEdges"] = history.envy_edges(steps, pieces, boosted=True)
    return [
        {
            **about[index],
            "step": step,
            "changes": changes(index),
            **{
                key: [[a, b, round(envy, 4)] for a, b, envy in own[index]]
                for key, own in graphs.items()
            },
            "envy": round(most[index].max(), _DIGITS),
            "coveredEnvy": round(most[index, covered].max(initial=0), _DIGITS),
            "costs": dict(zip(RUNNING_COSTS, totals[reached[step]].tolist(), strict=True))
            | {"rounds": int(rounds[reached[step]])},
        }
        for index, step in enumerate(steps)
    ]


def _messages(
    history: History, steps: list[int], reached: NDArray[np.int64]
) -> tuple[list[list[Any]], NDArray[np.int64]]:
    """For each frame: the first of its step's messages, and how many there were."""
    frame_of_round = np.full(reached.max() + 1, len(steps))  # past the end: not shown
    for frame, step in enumerate(steps):
        frame_of_round[reached[step - 1] + 1 if step else 0 : reached[step] + 1] = frame
    per_round = history.rounds["messages"].to_numpy(float)
    counts = np.bincount(frame_of_round[1:], per_round, len(steps) + 1)[:-1].astype(np.int64)
    limits = range(MOST_MESSAGES + 1)
    limit = (
        bisect_right(limits, MOST_MESSAGES, key=lambda most: int(counts.clip(max=most).sum())) - 1
    )

    kept: list[list[Any]] = [[] for _ in steps]
    index = {name: agent for agent, name in enumerate(history.names)}
    captions = Captions(history.run.scenario.axis)
    for batch in history.run.message_rows.batches(_CAPTIONED):
        frames = frame_of_round[batch["round"].to_numpy()]
        wanted = []
        for frame in np.unique(frames[frames < len(steps)]).tolist():
            wanted += (frames == frame).nonzero()[0][: limit - len(kept[frame])].tolist()
        for frame, row in zip(
            frames[wanted], batch.take(np.array(wanted, int)).to_pylist(), strict=True
        ):
            words = captions.of(row, _NAME)
            kept[frame].append([index[row["agent"]], row["sent"], words, row["received"] is None])
    return kept, counts
