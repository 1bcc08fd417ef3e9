"""Makes the table `progress`, which says what the queries of a run had bought by each step.

A *step* is one change of pieces, and a *gap* is a stretch of cake that nobody holds. The table has
two envies. One is of the division that the mediator gets if it stops at that step, and joins each
gap to a piece. The other is what the answers up to that step prove of the run's *final* pieces.

The envy of the pieces without the gaps would mislead. It is near 0 from the start, since tiny
pieces cause only tiny envy.
"""

from collections.abc import Iterator, Sequence
from math import nan

import numpy as np
import pandas as pd
from gmpy2 import mpq
from numpy.typing import NDArray

from ...protocols.core.pieces import Piece, Share, joined, pieces_of, takers_of_gaps
from ..record.columns import stored_number
from ..record.steps import rows_of_steps
from .best_values import BestValues
from .rounds import costs_by_round
from .run import EpochAgents, Run
from .worst.by_round import most_envy_by_round

MOST_ROWS = 300
_COLUMNS_OF_EVENTS = ("step", "round", "epoch", "agent", "left_exact", "right_exact")


class Progress:
    """The progress of a run, which may be unfinished.

    Attributes:
        queries_by_round: For each round from 0 on, the number of queries up to its end.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self.queries_by_round = _queries_by_round(run)

    def table(self) -> pd.DataFrame:
        """Make the whole table. `Result.progress` explains its columns."""
        table = self.if_stopped()
        table["certified_envy"] = self.certified_envy(table["round"].tolist())
        return table

    def if_stopped(self) -> pd.DataFrame:
        """Make all the columns but `certified_envy`."""
        run = self._run
        changes = rows_of_steps(run.event_rows, _COLUMNS_OF_EVENTS).to_pandas()
        steps = changes.drop_duplicates("step")
        chosen = np.linspace(0, len(steps) - 1, min(len(steps), MOST_ROWS)).round().astype(int)
        steps = steps.iloc[chosen]

        rows = []
        allocations = _shares_after(steps["step"], changes, run.names)
        for step, shares in zip(steps.to_dict("records"), allocations, strict=True):
            epoch = min(step["epoch"], len(run.agents_by_epoch))
            envy = _envy_with_the_gaps(shares, run.agents_by_epoch[epoch - 1])
            rows.append((step["round"], step["step"], envy))
        if run.finished:
            # The run's end replaces the last row, if any. It includes queries after the last step.
            last_round = max([len(self.queries_by_round) - 1, *steps["round"]])
            rows[-1:] = [(last_round, steps["step"].max() if rows else 0, float(run.audit.envy))]

        table = pd.DataFrame(rows, columns=["round", "step", "envy"])
        table = table.astype({"round": int, "step": int, "envy": float})
        table.insert(0, "queries", self.queries_by_round.take(table["round"], mode="clip"))
        return table

    def certified_envy(self, rounds: Sequence[int]) -> list[float]:
        """Find what the answers up to each round prove of the final pieces. The rounds must rise.

        All the numbers are NaN if the run is unfinished, or if some answers fit no valuation.
        """
        run = self._run
        if run.finished:
            roster = run.roster
            answers = run.read_answers()
            envies = most_envy_by_round(
                run.pieces, roster.present, answers, roster.precision, rounds
            )
            if envies is not None:
                return [float(envy) for envy in envies]
        return [nan] * len(rounds)


def _queries_by_round(run: Run) -> NDArray[np.int64]:
    """Count the queries up to the end of each round, from 0 to the last round that has any."""
    queries = costs_by_round(run.message_rows)["queries"]
    last_round = max(queries.index[queries > 0], default=0)
    return queries.reindex(range(last_round + 1), fill_value=0).to_numpy(np.int64).cumsum()


def _shares_after(
    steps: "pd.Series[int]", changes: pd.DataFrame, names: Sequence[str]
) -> Iterator[list[Share]]:
    """Yield what each agent holds after each of some steps, which must be in rising order."""
    shares: dict[str, Share] = dict.fromkeys(names)
    start = 0
    for stop in changes["step"].searchsorted(steps, "right").tolist():
        since = changes.iloc[start:stop]
        is_latest = since["step"] == since.groupby("agent")["step"].transform("max")
        latest = since.loc[is_latest, ["agent", "left_exact", "right_exact"]]
        intervals: dict[str, list[Piece]] = {}
        for name, left, right in latest.to_numpy():
            intervals.setdefault(name, [])
            if not pd.isna(left):
                intervals[name].append(Piece(stored_number(left), stored_number(right)))
        for name, pieces in intervals.items():
            shares[name] = joined(pieces)
        yield list(shares.values())
        start = stop


def _envy_with_the_gaps(shares: Sequence[Share], agents: EpochAgents) -> float:
    """Join each gap to a piece, and find the largest envy by the true valuations."""
    division = with_the_gaps(shares, agents.present)
    valuations = [agents.valuations[agent] for agent in agents.present]
    best_values = BestValues(division).of_each(valuations)
    envies: list[mpq] = []
    for agent, valuation, best in zip(agents.present, valuations, best_values, strict=True):
        envies.append(best - valuation.value(division[agent]))
    return float(max(envies, default=nan))


def with_the_gaps(shares: Sequence[Share], present: Sequence[int]) -> list[Share]:
    """Give every gap to an agent, as Barman and Kulkarni do at the end of their protocol."""
    division = list(shares)
    for gap, taker in takers_of_gaps(shares, present):
        division[taker] = joined([*pieces_of(division[taker]), gap])
    return division
