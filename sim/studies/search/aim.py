"""What a search is after, and how one candidate is tried."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from ....protocols.core.errors import BudgetError, InputError, RunError, quote, suggest
from ....protocols.core.pieces import pieces_of
from ....scenarios.agent import Agent, one_by_one
from ....scenarios.keys import names_of, replacing
from ....scenarios.scenario import Scenario
from ....scenarios.text import fold
from ....scenarios.valuations.shapes import Shape
from ...engine.direct import NetworkError, needs_the_clock, run_quickly
from ...results.claims import breach
from ...results.measures import known_measure, measure
from ...results.run import Run
from ..sweeps.parcel import JobRow

_KINDS_OF_CUT = 12  # outcomes are of one kind if their cuts agree to a twelfth of the cake
_WATCHED_PIECES = 4
# The part of a guarantee that bounds a measure, from above (1) or below (-1).
_BOUNDED = {("envy", 1): "envy", ("spread", 1): "spread", ("ratio", -1): "ratio"}
_BOUNDED |= {("share", -1): "share"}


@dataclass(frozen=True)
class Aim:
    """A measure to raise (`sign` 1) or lower (-1); or a liar's true value, to raise."""

    measure: str
    sign: int = 1
    liar: int | None = None

    def figure(self, run: Run) -> Any:
        if self.liar is None:
            return measure(run, self.measure)
        return float(run.standings.own[self.liar])

    def bound(self, run: Run) -> float | None:
        """The most, or the least, that the protocol's promises allow."""
        promise, name = run.audit.guarantee, self.measure.removeprefix("covered_")
        if (self.measure, self.sign) == ("steps", 1):
            bounds = run.outcome.step_bounds
            others = (run.steps_in(phase) for phase in run.tally.phases if phase not in bounds)
            return sum(bounds.values()) + sum(others) if bounds else None
        if run.audit.holds is None or (run.standings.covers_only_some and name == self.measure):
            return None
        if (name, self.sign) == ("egalitarian", -1) and promise.share:
            return float(promise.share * len(run.roster.present))
        if (name, self.sign) == ("share", -1) and promise.shares:
            return float(min(promise.shares))
        if (part := _BOUNDED.get((name, self.sign))) is None or (part == "ratio" and promise.slack):
            return None
        return None if getattr(promise, part) is None else float(getattr(promise, part))

    def varied(self, base: Scenario) -> Sequence[Agent]:
        """A group stays one entry, and so keeps one valuation."""
        return base.agents if self.liar is None else [base.agents[self.liar]]

    def candidate(self, base: Scenario, weights: Sequence[Sequence[int]]) -> Scenario:
        rows = [tuple(map(mpq, _in_fewest_cells(row))) for row in weights]
        agents = list(base.agents)
        if self.liar is None:
            updates = ({"steps": row, "breakpoints": None} for row in rows)
            agents = [a.model_copy(update=own) for a, own in zip(agents, updates, strict=True)]
        else:
            lie = {"declared": Shape(steps=rows[0])}
            agents[self.liar] = agents[self.liar].model_copy(update=lie)
        return base.model_copy(update={"agents": tuple(agents)})


def _in_fewest_cells(row: Sequence[int]) -> Sequence[int]:
    widths = (width for width in range(len(row), 0, -1) if not len(row) % width)
    return next(row[::k] for k in widths if all(w == row[i - i % k] for i, w in enumerate(row)))


def aimed(base: Scenario, maximise: object, minimise: object, lie: object) -> tuple[Aim, Scenario]:
    """The aim, and the resolved scenario that the search starts from."""
    if [maximise, minimise, lie].count(None) != 2:
        raise InputError(
            "give exactly one of maximise, minimise and lie, as in --maximise envy or --lie North"
        )
    if lie is None:
        is_raised = maximise is not None
        return Aim(known_measure(maximise if is_raised else minimise), 1 if is_raised else -1), base
    names = names_of(base)
    if fold(str(lie)) not in (folded := [fold(name) for name in names]):
        raise InputError(f"there is no agent {quote(lie)}; {suggest(str(lie), names)}")
    liar = folded.index(fold(str(lie)))
    singles = list(base.agents)
    if len(singles) < len(names):  # the liar needs an entry that it shares with nobody
        singles = one_by_one(singles)
    singles[liar] = singles[liar].model_copy(update={"declared": None})
    return Aim(f"true value of {names[liar]}", liar=liar), replacing(base, agents=singles)


def try_out(aim: Aim, weights: Any, base: Scenario, row: JobRow) -> None:
    """Gives the row a `figure` and the `kind` of outcome; or a `breach`; or why it is `skipped`."""
    scenario = base if weights is None else aim.candidate(base, weights)
    try:
        run = run_quickly(scenario)
    except InputError as refusal:
        row["skipped"] = str(refusal)
    except RunError as error:
        gave_up = isinstance(error, BudgetError) or error.best is not None
        is_breach = not gave_up and not needs_the_clock(scenario)
        row["breach" if is_breach else "skipped"] = str(error)
    else:
        try:
            row |= _judged(aim, run)
        except NetworkError as error:  # the measure read the record, so the run was simulated
            row["skipped"] = str(error)


def _judged(aim: Aim, run: Run) -> JobRow:
    if broken := breach(run):
        return {"breach": broken}
    if aim.liar is not None and aim.liar not in run.roster.present:
        return {"skipped": f"{run.names[aim.liar]} is absent at the end"}
    watched = run.pieces[:_WATCHED_PIECES] if aim.liar is None else [run.pieces[aim.liar]]
    ends: list[mpq] = []
    for share in watched:
        if intervals := pieces_of(share):
            ends += intervals[0]
    kind = tuple(round(float(end) * _KINDS_OF_CUT) for end in ends)
    return {"kind": kind, "figure": aim.figure(run)}
