"""What the mediator knew at each step, as its protocol told it: the gap, the marks and badges."""

import json
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...protocols.core.errors import listed
from .history import History

START = "Nobody has a piece yet."


class Contest(NamedTuple):
    gap: tuple[float, float] | None
    marks: dict[int, float]  # by agent
    winners: list[int]  # those whose marks ended a piece in this step


class Badge(NamedTuple):
    """An agent's piece has it from the step `first`, and no longer at `until`."""

    agent: int
    word: str
    values: tuple[float, ...]  # before, in and after the piece, if the mediator knew them
    first: int
    until: int


class Reasons:
    def __init__(self, history: History) -> None:
        self._history = history
        self._details = history.steps["detail"].dropna().astype(str)
        self._index = {name: agent for agent, name in enumerate(history.names)}

    def why(self, step: int) -> str:
        return str(self._history.steps["why"][step]) if step else START

    def caveat(self) -> str:
        """Where the values in the reasons need not be the true ones."""
        run = self._history.run
        pairs = zip(run.names, run.roster.agents, strict=True)
        if names := [name for name, agent in pairs if not agent.is_truthful]:
            does = "does" if len(names) == 1 else "do"
            return f"Reasons go by the answers, which {listed(names)} {does} not give truthfully."
        is_exact = run.roster.precision.is_exact
        return "" if is_exact else "Reasons go by the answers, which are rounded."

    def contest(self, step: int) -> Contest:
        detail = json.loads(self._details.get(step, "{}"))
        marks = {self._index[name]: mark for name, mark in detail.get("marks", {}).items()}
        changes = self._history.changed_in(step) if marks else []
        ends = {end for _, *own in changes for end in own}
        ending = [agent for agent, mark in marks.items() if mark in ends]
        takers = [agent for agent, _, _ in changes if agent in ending]  # which settles a tie
        return Contest(tuple(detail.get("gap", ())) or None, marks, takers or ending)

    @cached_property
    def badges(self) -> list[Badge]:
        """In the order in which they were given."""
        found: list[Badge] = []
        latest: dict[int, int] = {}
        for step, text in self._details[self._details.str.contains('"badges": {')].items():
            for name, (word, *values) in json.loads(text).get("badges", {}).items():
                agent, first = self._index[name], int(str(step))
                if (place := latest.get(agent)) is not None and found[place].until > first:
                    if (found[place].word, found[place].values) == (word, tuple(values)):
                        continue
                    found[place] = found[place]._replace(until=first)
                moves = np.append(self._history.moves_of(agent), self._history.last + 1)
                latest[agent] = len(found)
                found.append(Badge(agent, word, tuple(values), first, int(moves[moves > first][0])))
        return found

    def badges_at(self, step: int) -> list[Badge]:
        return [badge for badge in self.badges if badge.first <= step < badge.until]
