"""Reads the explanations that a protocol gave for its steps, which are its changes of pieces.

A protocol may explain a step with a sentence, a *gap* (the interval that agents compete for), the
agents' *marks* (their cut points in that gap), and *badges* (words attached to pieces). A run's
events hold the last three as JSON in the column `detail`, such as

    {"gap": [0.1, 0.4], "marks": {"Ann": 0.25}, "badges": {"Ann": ["bifurcating", 0.2, 0.3, 0.5]}}

All of this comes from the agents' answers, so it need not agree with their true valuations.
"""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from ...protocols.core.errors import listed
from .history import History

START = "Nobody has a piece yet."  # in place of a reason for step 0


class Contest(NamedTuple):
    """The contest for a gap in one step.

    Attributes:
        gap: The two ends of the gap, or None if the protocol named no gap.
        marks: The point that each agent marked, for those agents whose marks were recorded.
        winners: The agents whose marks became the end of a piece in this step.
    """

    gap: tuple[float, float] | None
    marks: dict[int, float]
    winners: list[int]


class Badge(NamedTuple):
    """A word, such as "bifurcating", that the protocol attaches to an agent's piece for a while.

    Attributes:
        agent: The agent who holds the piece.
        word: What the protocol says of the piece.
        values: The agent's values of the cake left of the piece, of the piece, and of the cake
            right of it. The tuple is empty if the mediator did not know these values.
        first: The first step at which the piece has the badge.
        until: The first step at which the piece no longer has the badge. If the badge lasts to the
            end, this is the last step plus 1.
    """

    agent: int
    word: str
    values: tuple[float, ...]
    first: int
    until: int


class Reasons:
    """A reader of the explanations that a protocol gave for the steps of one run."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._detail_by_step = history.steps["detail"].dropna().astype(str)
        self._agent_by_name = {name: agent for agent, name in enumerate(history.names)}

    def why(self, step: int) -> str:
        """Return the protocol's sentence on why it took this step."""
        if step == 0:
            return START
        return str(self._history.steps["why"][step])

    def caveat(self) -> str:
        """Return a warning if the values in the reasons may differ from the true ones, or ""."""
        run = self._history.run
        agents = zip(run.names, run.roster.agents, strict=True)
        untruthful = [name for name, agent in agents if not agent.is_truthful]
        if untruthful:
            verb = "does" if len(untruthful) == 1 else "do"
            return (
                f"Reasons go by the answers, which {listed(untruthful)} {verb} not give truthfully."
            )
        if not run.roster.precision.is_exact:
            return "Reasons go by the answers, which are rounded."
        return ""

    def contest(self, step: int) -> Contest:
        """Return the gap, the marks and the winners of a step, as far as they were recorded."""
        detail = json.loads(self._detail_by_step.get(step, "{}"))
        gap = None
        if detail.get("gap"):
            gap = tuple(detail["gap"])
        marks = {self._agent_by_name[name]: mark for name, mark in detail.get("marks", {}).items()}
        return Contest(gap, marks, self._winners(step, marks))

    def _winners(self, step: int, marks: dict[int, float]) -> list[int]:
        """List the agents whose marks are an end of an interval that this step gave."""
        if not marks:
            return []
        intervals = self._history.given_in(step)
        ends = set()
        for interval in intervals:
            ends.update([interval.left, interval.right])
        marked_an_end = [agent for agent, mark in marks.items() if mark in ends]
        # Several agents may mark the same point. Those of them who got a piece have won the tie.
        got_a_piece = [interval.agent for interval in intervals if interval.agent in marked_an_end]
        if got_a_piece:
            return got_a_piece
        return marked_an_end

    @cached_property
    def badges(self) -> list[Badge]:
        """All the badges of the run, in the order in which they were given.

        A badge lasts until its agent's piece changes, or until the agent gets a different badge.
        """
        badges: list[Badge] = []
        latest_index: dict[int, int] = {}  # for each agent, where its latest badge is in the list
        for step, agent, word, values in self._recorded_badges():
            if agent in latest_index:
                previous = badges[latest_index[agent]]
                if previous.until > step:  # the piece still has that badge
                    if previous.word == word and previous.values == values:
                        continue
                    badges[latest_index[agent]] = previous._replace(until=step)
            latest_index[agent] = len(badges)
            badges.append(Badge(agent, word, values, step, self._next_move(agent, step)))
        return badges

    def _recorded_badges(self) -> Iterator[tuple[int, int, str, tuple[float, ...]]]:
        """Yield the step, the agent, the word and the values of each badge in the record."""
        # Most steps have no badge, and a search of the text is quicker than parsing their JSON.
        details = self._detail_by_step[self._detail_by_step.str.contains('"badges": {')]
        for step, detail in zip(details.index.tolist(), details.tolist(), strict=True):
            for name, (word, *values) in json.loads(detail).get("badges", {}).items():
                yield step, self._agent_by_name[name], word, tuple(values)

    def _next_move(self, agent: int, step: int) -> int:
        """Return the next step that assigns the agent's piece, or else the last step plus 1."""
        moves = self._history.moves_of(agent)
        later_moves = moves[moves > step]
        if len(later_moves) == 0:
            return self._history.last_step + 1
        return int(later_moves[0])

    def badges_at(self, step: int) -> list[Badge]:
        """List the badges that pieces have after this step."""
        return [badge for badge in self.badges if badge.first <= step < badge.until]
