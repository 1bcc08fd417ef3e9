"""The result of a search, `Search`, and the report that it prints."""

import html
from collections.abc import Iterator
from dataclasses import dataclass

from ....protocols.core.numbers import as_written
from ....protocols.core.words import counted
from ....scenarios.agent import Agent, members
from ....scenarios.keys import headcount
from ....scenarios.scenario import Scenario
from ....scenarios.text import tidy
from ....scenarios.valuations.shapes import Shape
from ...record.numerals import numeral
from ...results.summary import describe_protocol
from .aim import Aim

# The report lists no more weights than fit on a screen. The scenario has them all.
_MOST_AGENTS_LISTED = 20
_MOST_CELLS_LISTED = 48


@dataclass(frozen=True, repr=False)
class Search:
    """The result of a search: the best scenario that it found, and how good that is.

    Print it for a report. A search shows that a value can be reached. It does not prove that the
    value is the best possible.

    Attributes:
        scenario: The best scenario found. Running it gives `best` again. A run's audit has exact
            fractions, so apply `float()` to them before you compare.
        start: The value in the scenario that the search started from, or None if it has none.
            For a lie it is what the liar gets by telling the truth.
        best: The best value found: that of the measure, or the liar's true value for its piece.
        bound: The limit that the protocol's promises set to that value, or None if they set none.
        runs: The number of candidates that were tried, with the starting scenario among them.
        finished: False if Ctrl-C ended the search early.
    """

    scenario: Scenario
    start: float | None
    best: float
    bound: float | None
    runs: int
    finished: bool
    _aim: Aim
    _remarks: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join(tidy(line) for line in _report(self, self._aim))

    def __repr__(self) -> str:
        return f"<Search: {self._aim.measure} {_shown(self.best)} in {self.runs:,} runs>"

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(self))}</pre>'


def remarks_of(search: Search) -> tuple[str, ...]:
    """Return the notes for the user on how a search went, and on the run of its best scenario."""
    return search._remarks  # noqa: SLF001


def disproves_the_guarantee(search: Search) -> bool:
    """Tell whether a search for a certified figure has found one that is past the promise."""
    aim = search._aim  # noqa: SLF001
    if search.bound is None or not aim.is_certified:
        return False
    return aim.score(search.best) > aim.score(search.bound)


def describe_best(aim: Aim, best: float, runs: int) -> str:
    """Say what a search found, in a sentence with no full stop."""
    extreme = "largest" if aim.is_maximised else "smallest"
    return f"The {extreme} {aim.measure} found in {runs:,} runs is {_shown(best)}"


def _shown(value: float | None) -> str:
    if value is None:
        return "none"
    return numeral(value, digits=6)


def _report(search: Search, aim: Aim) -> Iterator[str]:
    """Yield the lines that `print` shows for a search."""
    scenario = search.scenario
    agents = counted(headcount(scenario), "agent")
    yield f"{describe_protocol(scenario)}, {agents}, seed {scenario.seed}"
    origin = "the source" if aim.liar is None else "the truth"
    yield f"{describe_best(aim, search.best, search.runs)}; {origin} gives {_shown(search.start)}."
    yield _describe_bound(search, aim)
    yield from remarks_of(search)
    yield from _lines_of_weights(scenario, aim)


def _describe_bound(search: Search, aim: Aim) -> str:
    """Say how the best value compares with the proved bound."""
    if aim.liar is not None:
        return "A lie that was not tried may pay more."
    if search.bound is None and aim.is_certified and search.scenario.precision:
        return "At finite precision the guarantee does not limit what the answers leave possible."
    if search.bound is None:
        return (
            "The guarantee gives no one number to set beside it. Other valuations may go further."
        )
    bound = _shown(search.bound)
    precision = search.scenario.precision
    if precision and (precision.slots or precision.bits):
        return f"On slots the proven bound depends on the valuations, and for these it is {bound}."
    if disproves_the_guarantee(search):
        return (
            f"That is past the promised {bound}, so the protocol is wrong. Run this scenario, and "
            "cakesim certify gives a witness."
        )
    if search.best == search.bound:
        return f"That is the proven bound, {bound}, which is therefore tight."
    return f"The proven bound is {bound}. Other valuations may come nearer to it."


def _lines_of_weights(scenario: Scenario, aim: Aim) -> Iterator[str]:
    """List the weights of each valuation that the search varied, if it has a few equal cells."""
    agents = members(scenario.agents)
    valuations: list[tuple[str, Agent | Shape | None]]
    if aim.liar is None:
        valuations = list(agents[:_MOST_AGENTS_LISTED])
    else:
        name, liar = agents[aim.liar]
        valuations = [(f"{name} declares", liar.declared)]
    for label, shape in valuations:
        if shape is None or not shape.steps or shape.breakpoints:
            continue
        if len(shape.steps) <= _MOST_CELLS_LISTED:
            yield f"{label}: {[as_written(weight) for weight in shape.steps]}"
