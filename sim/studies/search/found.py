"""What a search found, as users meet it."""

import html
from collections.abc import Iterator
from dataclasses import dataclass

from ....protocols.core.numbers import as_written
from ....scenarios.agent import members
from ....scenarios.keys import headcount
from ....scenarios.scenario import Scenario
from ....scenarios.text import tidy
from ...record.numerals import numeral
from ...results.summary import describe_protocol
from .aim import Aim

_MOST_AGENTS, _MOST_CELLS = 20, 48


@dataclass(frozen=True, repr=False)
class Search:
    """`scenario` reruns to the figure `best`, where the source gives `start`.

    `bound` is what the protocol proves of that figure, if anything. After Ctrl-C it is not
    `finished`.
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
        return "\n".join(map(tidy, _lines(self)))

    def __repr__(self) -> str:
        return f"<Search: {self._aim.measure} {_figure(self.best)} in {self.runs:,} runs>"

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(self))}</pre>'


def remarks_of(found: Search) -> tuple[str, ...]:
    return found._remarks  # noqa: SLF001


def _figure(number: float | None) -> str:
    return "none" if number is None else numeral(number, digits=6)


def finding(aim: Aim, best: float, runs: int) -> str:
    extreme = "largest" if aim.sign > 0 else "smallest"
    return f"The {extreme} {aim.measure} found in {runs:,} runs is {_figure(best)}"


def _lines(found: Search) -> Iterator[str]:
    scenario, aim = found.scenario, found._aim  # noqa: SLF001
    n = headcount(scenario)
    yield f"{describe_protocol(scenario)}, {n:,} agent{'s' * (n > 1)}, seed {scenario.seed}"
    origin = "the source gives" if aim.liar is None else "the truth gives"
    yield f"{finding(aim, found.best, found.runs)}; {origin} {_figure(found.start)}."
    if aim.liar is not None:
        yield "A lie that was not tried may pay more."
    elif found.bound is None:
        yield "The guarantee gives no one number to set beside it. Other valuations may go further."
    elif scenario.precision and (scenario.precision.slots or scenario.precision.bits):
        yield (
            f"On slots the proven bound depends on the valuations, and for these it is "
            f"{_figure(found.bound)}."
        )
    elif found.best == found.bound:
        yield f"That is the proven bound, {_figure(found.bound)}, which is therefore tight."
    else:
        yield f"The proven bound is {_figure(found.bound)}. Other valuations may come nearer to it."
    yield from remarks_of(found)
    agents = members(scenario.agents)
    for name, agent in agents[:_MOST_AGENTS] if aim.liar is None else [agents[aim.liar]]:
        shape = agent if aim.liar is None else agent.declared
        if shape and shape.steps and not shape.breakpoints and len(shape.steps) <= _MOST_CELLS:
            verb = "" if aim.liar is None else " declares"
            yield f"{name}{verb}: {[as_written(weight) for weight in shape.steps]}"
