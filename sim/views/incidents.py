"""Collects the incidents of a run, which are what happened to it from outside, for the views.

An incident is one of these:

- an entry of the *script*, which is the scenario's list of planned events;
- a *dropped* agent, for whom the mediator has given up waiting;
- a new *epoch*, in which the protocol starts again because the agents or their valuations changed;
- an *outage*, during which the links between some agents and the mediator are down.
"""

from typing import NamedTuple

import pandas as pd

from ...protocols.core.queries import NEW_EPOCH
from ..record.columns import DROPPED, INCIDENTS, OUTAGE, RESTORED, SCRIPTED
from ..results.run import Run


class Moment(NamedTuple):
    """A moment of a run, in each of the three ways in which a view may count time.

    Attributes:
        time: The simulated time, in seconds.
        step: The number of steps (changes of pieces) so far.
        round: The number of the latest round (batch of queries).
    """

    time: float
    step: int
    round: int


class Happening(NamedTuple):
    """An incident that takes no time: a script's entry, a dropped agent, or a new epoch.

    Attributes:
        when: The moment at which it happened.
        words: A sentence that tells what happened.
        epoch: The number of the epoch that begins here, or 0 for any other incident.
    """

    when: Moment
    words: str
    epoch: int = 0


class Outage(NamedTuple):
    """A time during which the links of some agents were down.

    Attributes:
        agents: The agents whose links went down together, and came back together.
        start: The moment at which the links went down.
        end: The moment at which the links came back, or the end of the run if they never did.
    """

    agents: list[int]
    start: Moment
    end: Moment


class Incidents:
    """All the incidents of one run, read from its table of events.

    Attributes:
        happenings: The incidents that take no time, in the order in which they happened.
        outages: The outages, in the order of their starts.
    """

    def __init__(self, run: Run) -> None:
        rows = run.events[run.events["kind"].isin(INCIDENTS)]
        self.happenings = _happenings_in(rows)
        self.outages = _outages_in(rows, run)


def _happenings_in(rows: pd.DataFrame) -> list[Happening]:
    happenings = []
    for row in rows[rows["kind"].isin([SCRIPTED, DROPPED, NEW_EPOCH])].to_dict("records"):
        when = Moment(row["time"], row["step"], row["round"])
        if row["kind"] == NEW_EPOCH:
            happenings.append(Happening(when, row["why"], row["epoch"]))
        else:
            happenings.append(Happening(when, row["why"]))
    # An incident has a row for each agent that it concerns. Keep only the first row.
    return list(dict.fromkeys(happenings))


def _outages_in(rows: pd.DataFrame, run: Run) -> list[Outage]:
    """Pair each "link down" with the same agent's next "link up"."""
    rows = rows[rows["kind"].isin([OUTAGE, RESTORED])]
    down_since: dict[int, Moment] = {}
    agents_by_span: dict[tuple[Moment, Moment], list[int]] = {}
    for row, agent in zip(rows.to_dict("records"), rows["agent"].cat.codes, strict=True):
        when = Moment(row["time"], row["step"], row["round"])
        if row["kind"] == OUTAGE:
            down_since[agent] = when
        elif agent in down_since:
            start = down_since.pop(agent)
            agents_by_span.setdefault((start, when), []).append(agent)
    if down_since:  # these links never came back
        last_event = run.events.iloc[-1]
        end_time = max(run.costs.time, last_event["time"])
        end = Moment(end_time, last_event["step"], last_event["round"])
        for agent, start in down_since.items():
            agents_by_span.setdefault((start, end), []).append(agent)
    return [Outage(agents, start, end) for (start, end), agents in sorted(agents_by_span.items())]
