"""The summary of a run, as `cakesim run`, `print(result)` and a notebook show it.

A summary is a list of parts, each of which is a paragraph or a table. `_parts` decides what is
said and in what order, `summary_tables.py` makes the tables, and `parts.py` shows them.

The short descriptions of a protocol and of a *share* (all the intervals that an agent gets) are
here too. Figures and web pages use them.

At *finite precision*, cuts fall only between *slots* (short intervals of the cake), or values are
multiples of one *unit*, or both. The *grain* is the most that one slot is worth to any agent.
"""

import pandas as pd
from rich.console import Group
from rich.text import Text

from ...protocols.core.errors import listed
from ...protocols.core.pieces import pieces_of
from ...protocols.core.words import counted
from ...scenarios.axis import Axis
from ...scenarios.precision import precision_of
from ...scenarios.scenario import Scenario
from ...scenarios.text import tidy
from .claims import verdict
from .parts import Part, as_plain_text, for_a_notebook, for_a_terminal
from .run import Run
from .summary_tables import as_table, epochs_table, fairness_table, phases_table, pieces_table

_MOST_ROWS = 40  # of agents or of epochs, so that a large run does not flood the terminal
_MOST_INTERVALS = 4  # a share's further intervals are only counted
_FLOAT_ERROR = 1e-12  # a smaller shortfall most likely comes from a float in a user's protocol


def describe_parameters(scenario: Scenario) -> str:
    """Write the parameters of a scenario's protocol, as in "delta = 0.1, querying = frugal"."""
    settings = scenario.model_dump(include={"protocol"})["protocol"]
    parameters = [f"{key} = {value}" for key, value in settings.items() if key != "name"]
    return tidy(", ".join(parameters))


def describe_protocol(scenario: Scenario) -> str:
    """Write a protocol with its settings, as in "pivoting (epsilon = 0.01) on 24 slots"."""
    description = tidy(scenario.protocol.name)
    parameters = describe_parameters(scenario)
    if parameters:
        description += f" ({parameters})"
    precision = _describe_precision(scenario)
    if precision:
        description += f" on {precision}"
    return description


def _describe_precision(scenario: Scenario) -> str:
    """Write a finite precision, as in "24 slots and 100 units". Exact numbers give ""."""
    if scenario.precision and scenario.precision.bits:
        return f"{scenario.precision.bits}-bit numbers"
    precision = precision_of(scenario.precision)
    limits = []
    if precision.slots:
        limits.append(counted(precision.slots, "slot"))
    if precision.units:
        limits.append(counted(precision.units, "unit"))
    return " and ".join(limits)


def share_in_words(axis: Axis, share: object) -> str:
    """Write the intervals of a share in the terms of the axis, such as times of day."""
    intervals = pieces_of(share)
    if not intervals:
        return "nothing"
    named = [axis.stretch(float(left), float(right)) for left, right in intervals[:_MOST_INTERVALS]]
    words = ", ".join(named)
    if len(intervals) > _MOST_INTERVALS:
        words += f" and {len(intervals) - _MOST_INTERVALS:,} more"
    return words


def _parts(run: Run, *, notes: bool) -> list[Part]:
    """List the paragraphs and tables of a run's summary, in the order in which they are shown."""
    parts: list[Part] = []
    parts += _introduction(run, notes=notes)
    if run.finished:
        parts += _on_the_pieces(run)
        parts += _on_fairness(run)
    else:
        parts.append(f"Unfinished: {tidy(str(run.error))}")
    parts += run.outcome.remarks
    parts += _on_overruled_answers(run)
    parts += _on_the_costs(run)
    return parts


def _introduction(run: Run, *, notes: bool) -> list[str]:
    """Say what was run: the title, story and notes, and then the protocol, agents and seed."""
    scenario = run.scenario
    texts = [scenario.title, scenario.story]
    if notes:
        texts += scenario.notes
    agents = counted(len(run.names), "agent")
    texts.append(f"{describe_protocol(scenario)}, {agents}, seed {scenario.seed}")
    return [text for text in texts if text]


def _on_the_pieces(run: Run) -> list[Part]:
    """Say who gets what, and what nobody gets."""
    axis = run.scenario.axis
    pieces_in_words = [share_in_words(axis, share) for share in run.pieces[:_MOST_ROWS]]
    parts: list[Part] = [pieces_table(run, pieces_in_words)]
    not_shown = len(run.names) - _MOST_ROWS
    if not_shown > 0:
        parts.append(f"... and {not_shown:,} more agents; --json or result.agents has them all.")
    if run.standings.leftover:
        leftover = share_in_words(axis, tuple(run.standings.leftover))
        waste = float(run.audit.waste)
        parts.append(f"Left over: {leftover}, which is worth {waste:.3g} on average.")
    return parts


def _on_fairness(run: Run) -> list[Part]:
    """Say how fair the allocation is, and whether the guarantee holds."""
    audit = run.audit
    parts: list[Part] = [fairness_table(run)]
    has_a_guarantee = audit.holds is not None
    if audit.grain > 0 and has_a_guarantee:
        grain = float(audit.grain)
        parts.append(f"The guarantee allows for slots, one of which is worth up to {grain:.3g}.")
    parts.append(verdict(run))
    empty_handed = [run.names[agent] for agent in run.roster.present if not run.pieces[agent]]
    if empty_handed and _is_too_coarse(run):
        verb = "gets" if len(empty_handed) == 1 else "get"
        parts.append(f"{listed(empty_handed)} {verb} nothing: {_why_too_coarse(run)}.")
    if audit.holds is False:
        parts.append(_on_the_worst_shortfall(run))
    return parts


def _is_too_coarse(run: Run) -> bool:
    """Tell whether finite precision can be the reason that an agent gets nothing.

    This is an estimate, not a proof. Rounding may add about a slot and a unit to each of the n
    pieces. If these n errors together reach a fair share, 1/n, the last agent may get nothing.
    """
    n = len(run.roster.present)
    error_of_a_piece = run.roster.grain + run.roster.precision.unit
    return bool(error_of_a_piece * n * n >= 1)


def _why_too_coarse(run: Run) -> str:
    """Say whether the slots or the units are to blame, and what the user can do."""
    precision = run.roster.precision
    n = len(run.roster.present)
    if precision.slots and precision.slots < n:
        return f"{n:,} agents cannot each have one of {precision.slots:,} slots; use more slots"
    if run.roster.grain >= precision.unit:
        noun, worth = "slot", run.roster.grain
    else:
        noun, worth = "unit", precision.unit
    return (
        f"one {noun} is worth up to {float(worth):.3g}, where a fair share is {1 / n:.3g}, so "
        f"pieces come out larger than was asked; use more {noun}s"
    )


def _on_the_worst_shortfall(run: Run) -> str:
    """Name the agent whose own value is furthest below what the guarantee promised it."""
    worst = run.standings.worst
    paragraph = f"{worst.name} falls short by {float(worst.amount):.3g} of the cake's value."
    if worst.amount < _FLOAT_ERROR:
        paragraph += " So little comes from a float: write exact(1) / 3, not 1 / 3."
    return paragraph


def _on_overruled_answers(run: Run) -> list[str]:
    """Say how many of each agent's answers the mediator rejected for contradicting earlier ones."""
    overruled = list(run.tally.overruled.items())
    return [
        f"{count:,} of {name}'s answers contradicted its earlier ones, and were overruled."
        for name, count in overruled[:_MOST_ROWS]
    ]


def _on_the_costs(run: Run) -> list[Part]:
    """Show the costs by phase, by epoch if there are several, and the network's faults.

    A phase is a named part of the protocol. A new epoch begins when an agent leaves, joins or
    changes its valuation.
    """
    costs = run.costs
    parts: list[Part] = [phases_table(run)]
    if len(costs.by_epoch) > 1:
        parts.append(epochs_table(costs.by_epoch.head(_MOST_ROWS)))
    if costs.lost or costs.resent or costs.duplicates:
        parts.append(
            f"Messages lost: {costs.lost:,}; resent: {costs.resent:,}; "
            f"duplicated: {costs.duplicates:,}."
        )
    return parts


def as_renderable(run: Run, *, notes: bool = True) -> Group:
    """Return a run's summary in the form that Rich prints on a terminal.

    `notes` says whether to show the notes on how the scenario's data files were read. `cakesim run`
    turns them off, because it has already printed them before the run.
    """
    return for_a_terminal(_parts(run, notes=notes))


def as_text(run: Run) -> str:
    """Return a run's summary as plain text."""
    return as_plain_text(_parts(run, notes=True))


def as_html(run: Run) -> str:
    """Return a run's summary as HTML, for a notebook."""
    return for_a_notebook(_parts(run, notes=True))


def best_found(run: Run) -> Group:
    """Show the best division that a failed run had found. It comes with no guarantee."""
    shares = run.outcome.best or ()
    pieces_in_words = [share_in_words(run.scenario.axis, share) for share in shares]
    frame = pd.DataFrame({"agent": run.names, "piece": pieces_in_words})
    return Group(Text("The run failed. The best division that it found:"), as_table(frame))
