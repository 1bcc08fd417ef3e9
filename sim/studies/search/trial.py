"""Runs one candidate of a search, usually on a worker, and reports the result in a *row* (a dict).

A *candidate* is the search's starting scenario, the *source*, with other valuations.
"""

from collections.abc import Sequence

from ....protocols.core.errors import BudgetError, InputError, RunError
from ....protocols.core.pieces import pieces_of
from ....scenarios.scenario import Scenario
from ...engine.direct import NetworkError, needs_the_clock, run_quickly
from ...results.claims import breach
from ...results.run import Run
from ..sweeps.parcel import JobRow
from .aim import Aim

# The search keeps the best candidate for each *kind* of outcome, so that it explores several.
# Two outcomes are of one kind if the first intervals of the first four agents have the same ends,
# rounded to twelfths of the cake. The rule is coarse, so that many candidates share each kind.
_WATCHED_AGENTS = 4
_PARTS_OF_THE_CAKE = 12


def try_out(
    aim: Aim, weights: Sequence[Sequence[int]] | None, source: Scenario, row: JobRow
) -> None:
    """Run the candidate with these weights, or the source if they are None, and fill its row.

    The row gets one of three things:

    - `value`, which is the aim's value, with the `kind` of outcome;
    - `breach`, which says what promise the protocol broke;
    - `skipped`, which says why the run has no result, though the protocol may not be at fault.
    """
    scenario = source if weights is None else aim.candidate(source, weights)
    try:
        run = run_quickly(scenario)
    except InputError as refusal:
        row["skipped"] = str(refusal)
        return
    except RunError as error:
        gave_up = isinstance(error, BudgetError) or error.best is not None
        # Even a correct protocol can fail if the scenario has planned events, such as a crash, or
        # an agent that does not always answer truthfully.
        if gave_up or needs_the_clock(scenario):
            row["skipped"] = str(error)
        else:
            row["breach"] = str(error)
        return
    try:
        row.update(_judge(aim, run))
    except NetworkError as error:  # the measure needed the messages, and simulating them failed
        row["skipped"] = str(error)


def _judge(aim: Aim, run: Run) -> JobRow:
    """Return the entries of the row for a run that has finished."""
    broken_promise = breach(run)
    if broken_promise:
        return {"breach": broken_promise}
    if aim.liar is not None and aim.liar not in run.roster.present:
        return {"skipped": f"{run.names[aim.liar]} is absent at the end"}
    return {"kind": _kind_of_outcome(aim, run), "value": aim.value_in(run)}


def _kind_of_outcome(aim: Aim, run: Run) -> tuple[int, ...]:
    """Return the rounded ends of the first interval of each watched agent, or only of the liar."""
    watched = run.pieces[:_WATCHED_AGENTS] if aim.liar is None else [run.pieces[aim.liar]]
    rounded_ends = []
    for share in watched:
        intervals = pieces_of(share)
        if intervals:
            rounded_ends += [round(float(end) * _PARTS_OF_THE_CAKE) for end in intervals[0]]
    return tuple(rounded_ends)
