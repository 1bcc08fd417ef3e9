"""The aim of a search: what it optimises, and so which valuations it varies.

The *source* is the scenario that the search starts from. A *candidate* is the source with other
valuations, each given as weights on equal intervals of the cake (*cells*). A liar's *declared*
valuation is the one that it answers from.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from ....protocols.core.errors import InputError, quote, suggest
from ....protocols.core.registry import is_built_in, lookup
from ....scenarios.agent import Agent, one_by_one
from ....scenarios.keys import names_of, replacing
from ....scenarios.scenario import Scenario
from ....scenarios.text import fold
from ....scenarios.valuations.shapes import Shape
from ...results.measures import known_measure, measure
from ...results.run import Run


@dataclass(frozen=True)
class Aim:
    """A measure to maximise or minimise, or a liar's true value to maximise.

    Attributes:
        measure: The measure's name. For a lie it is a label such as "true value of North".
        is_maximised: Whether a larger value is better.
        liar: The index of the agent whose declared valuation varies. If it is None, the true
            valuations of all agents vary.
    """

    measure: str
    is_maximised: bool = True
    liar: int | None = None

    @property
    def is_certified(self) -> bool:
        """Whether the measure is a figure of the certificate, and not a user's of such a name."""
        has_the_name = self.measure.startswith("certified_")
        return has_the_name and is_built_in(lookup("measure", self.measure))

    def value_in(self, run: Run) -> Any:
        """Return the number that the search wants to improve, or None if this run has none."""
        if self.liar is None:
            return measure(run, self.measure)
        return float(run.standings.own[self.liar])

    def score(self, value: float) -> float:
        """Turn a value into a score, which is always better when it is larger."""
        return value if self.is_maximised else -value

    def bound(self, run: Run) -> float | None:
        """Return the best value that the protocol's promises allow, or None for no limit."""
        if self.measure == "steps" and self.is_maximised:
            return _most_steps(run)
        if run.audit.holds is None:  # no guarantee applies
            return None
        # A measure such as `covered_envy` looks only at the agents whom the guarantee covers.
        name = self.measure.removeprefix("covered_")
        is_about_all_agents = name == self.measure
        if is_about_all_agents and run.standings.covers_only_some:
            return None
        # At finite precision a guarantee may assume more than the answers show.
        if self.is_certified and run.roster.precision.is_exact:
            name = name.removeprefix("certified_")
        limit = _upper_limit(name, run) if self.is_maximised else _lower_limit(name, run)
        if limit is None:
            return None
        return float(limit)

    def varied_agents(self, source: Scenario) -> Sequence[Agent]:
        """Return the agents whose valuations vary. A group with one valuation is one `Agent`."""
        if self.liar is None:
            return source.agents
        return [source.agents[self.liar]]

    def candidate(self, source: Scenario, weights: Sequence[Sequence[int]]) -> Scenario:
        """Make the scenario in which each of the varied agents has its row of `weights`."""
        rows = [tuple(map(mpq, _in_fewest_cells(row))) for row in weights]
        if self.liar is None:
            agents = []
            for agent, row in zip(source.agents, rows, strict=True):
                agents.append(agent.model_copy(update={"steps": row, "breakpoints": None}))
        else:
            agents = list(source.agents)
            lie = Shape(steps=rows[0])
            agents[self.liar] = agents[self.liar].model_copy(update={"declared": lie})
        return source.model_copy(update={"agents": tuple(agents)})


def _most_steps(run: Run) -> int | None:
    """Add up the bounds on the steps (changes of pieces) of a protocol's phases, if it has any.

    For a phase with no bound, add the number of steps that it took in this run.
    """
    bounds = run.outcome.step_bounds
    if not bounds:
        return None
    unbounded_phases = [phase for phase in run.tally.phases if phase not in bounds]
    return sum(bounds.values()) + sum(run.steps_in(phase) for phase in unbounded_phases)


def _upper_limit(name: str, run: Run) -> mpq | None:
    """Return the most that the run's guarantee allows for the measure of this name."""
    guarantee = run.audit.guarantee
    if name == "envy":
        return guarantee.envy
    if name == "spread":
        return guarantee.spread
    return None


def _lower_limit(name: str, run: Run) -> mpq | None:
    """Return the least that the run's guarantee allows for the measure of this name."""
    guarantee = run.audit.guarantee
    if name == "egalitarian" and guarantee.share:
        return guarantee.share * len(run.roster.present)  # in this measure, a value of 1/n is 1
    if name == "share":
        return min(guarantee.shares) if guarantee.shares else guarantee.share
    if name == "ratio" and not guarantee.slack:  # with slack the ratio itself may be lower
        return guarantee.ratio
    return None


def _in_fewest_cells(row: Sequence[int]) -> Sequence[int]:
    """Write the same valuation with as few equal cells as possible.

    >>> _in_fewest_cells([2, 2, 0, 0, 5, 5])
    [2, 0, 5]
    """
    for width in range(len(row), 1, -1):
        if len(row) % width != 0:
            continue
        blocks = (row[start : start + width] for start in range(0, len(row), width))
        if all(min(block) == max(block) for block in blocks):
            return row[::width]
    return row


def aim_and_source(
    scenario: Scenario, maximise: object, minimise: object, lie: object
) -> tuple[Aim, Scenario]:
    """Read the aim from the arguments of `search`, and return it with the source.

    The scenario must be resolved: every valuation is written out as weights. A search for a lie
    starts with the liar telling the truth.
    """
    if [maximise, minimise, lie].count(None) != 2:
        raise InputError(
            "give exactly one of maximise, minimise and lie, as in --maximise envy or --lie North"
        )
    if maximise is not None:
        return Aim(known_measure(maximise), is_maximised=True), scenario
    if minimise is not None:
        return Aim(known_measure(minimise), is_maximised=False), scenario

    names = names_of(scenario)
    liar = _index_of(lie, names)
    agents = list(scenario.agents)
    if len(agents) < len(names):  # split the groups, so that the liar alone can change
        agents = one_by_one(agents)
    agents[liar] = agents[liar].model_copy(update={"declared": None})
    return Aim(f"true value of {names[liar]}", liar=liar), replacing(scenario, agents=agents)


def _index_of(name: object, names: list[str]) -> int:
    """Find the agent that a user means by a name, or raise `InputError`."""
    folded_names = [fold(known_name) for known_name in names]
    folded_name = fold(str(name))
    if folded_name not in folded_names:
        raise InputError(f"there is no agent {quote(name)}; {suggest(str(name), names)}")
    return folded_names.index(folded_name)
