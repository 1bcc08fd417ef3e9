"""The public class `Certificate`."""

from functools import cached_property
from math import nan
from typing import Any

import pandas as pd

from ....protocols.core.errors import InputError, RunError, quote, suggest
from ....protocols.core.number_type import ExactNumber
from ....protocols.core.protocol import Guarantee
from ....protocols.core.remarks import remark
from ....scenarios.scenario import Scenario
from ..parts import Part, as_plain_text, for_a_notebook
from ..run import Run
from .extremes import Extremes
from .summary import contradiction, most_caution, parts_of
from .witness import witness_of

FIGURES = ("envy", "share", "ratio", "spread")
_COLUMNS = ("envy", "share", "ratio", "most", "envied", "envy_exact", "share_exact")


class Certificate:
    """How fair a run's allocation must be, by the answers alone. It is `result.certificate`.

    A valuation *fits* an agent's answers if it would have given every one of them. Each figure is
    the worst over all valuations that fit, for the agents who are present at the end. If an agent
    changed its valuation, only its answers since then count. The figures are exact fractions, and
    come from the transcript and the pieces. `print(certificate)` shows a summary.

    If no valuation fits the answers of some agent, nothing is certified, and the figures are None.

    Attributes:
        envy: The most envy that any agent can have.
        share: The least that any agent's own piece can be worth to it.
        ratio: The least envy ratio that any agent can have. It is None if some agent gets several
            intervals.
        spread: The most by which the own values of two agents can differ.
        holds: Whether the answers alone prove the protocol's guarantee. It is None if the protocol
            promises nothing. It may be False from caution if the figures are not `tight`, or if a
            ratio is promised and some agent gets several intervals.
        contradictory: The names of the agents whose answers fit no valuation.

    Example:
        >>> from cakesim import Scenario, run
        >>> result = run(Scenario(agents=[[1], [1], [1]], protocol="even-paz"))
        >>> print(result.audit.envy, result.certificate.envy, result.certificate.holds)
        0 1/3 True
        >>> witness = result.certificate.witness()
        >>> round(float(run(witness).audit.envy), 9)
        0.333333333
    """

    envy: ExactNumber | None
    share: ExactNumber | None
    ratio: ExactNumber | None
    spread: ExactNumber | None
    holds: bool | None
    contradictory: list[str]

    def __init__(self, run: Run) -> None:
        self._run = run
        figures = run.worst_figures
        self.contradictory = [run.names[agent] for agent in figures.contradictory]
        self.envy = self.share = self.ratio = self.spread = None
        if not self.contradictory:
            self.envy = figures.cases[figures.most_envious].envy
            self.share = figures.cases[figures.poorest].least
            self.spread = figures.spread
            if not run.is_divided:
                self.ratio = figures.cases[figures.with_the_least_ratio].ratio
        self.holds = None
        if run.outcome.guarantee != Guarantee():
            self.holds = figures.prove(run.outcome.guarantee)

    @cached_property
    def tight(self) -> bool:
        """Whether valuations were found that fit the answers, and attain each of the figures.

        That is always so, unless nothing is certified or the run has units. If it is False with
        units, the figures are safe bounds that may be too cautious. With connected pieces, the
        envy, share and spread are then off by at most one unit.
        """
        if self.contradictory:
            return False
        if not self._run.roster.precision.units:
            return True
        return Extremes(self._run).reach_every_figure()

    @cached_property
    def agents(self) -> pd.DataFrame:
        """A table with a row for each agent, which has the extremes that its own answers allow.

        The row is empty if the agent is absent at the end, or if its answers fit no valuation. With
        units the numbers are safe bounds.

        - `envy`, `share`, `ratio`: Its most envy, least own value and least envy ratio, as floats.
        - `most`: The most that its own piece can be worth to it.
        - `envied`: The name of the agent whom it may envy that much, if it can envy anybody.
        - `envy_exact`, `share_exact`: The first two numbers as text, like "3/7".
        """
        run = self._run
        rows = {}
        for agent, case in run.worst_figures.cases.items():
            rows[run.names[agent]] = {
                "envy": float(case.envy),
                "share": float(case.least),
                "ratio": nan if run.is_divided else float(case.ratio),
                "most": float(case.most),
                "envied": None if case.envied is None else run.names[case.envied],
                "envy_exact": str(case.envy),
                "share_exact": str(case.least),
            }
        table = pd.DataFrame(rows.values(), index=list(rows), columns=_COLUMNS)
        numbers = dict.fromkeys(["envy", "share", "ratio", "most"], float)
        return table.reindex(pd.Index(run.names, name="agent")).astype(numbers)

    def witness(self, attain: str | None = None) -> Scenario:
        """Make a scenario whose agents give the very same answers, and attain the figures.

        Run it, and its audit shows the certified envy, share and ratio, to within 10⁻⁹. Its agents
        are truthful, and it keeps the protocol, the seed, the network and the script. With units it
        may miss a figure, and then a remark says by how much at most.

        Args:
            attain: The one figure to attain: "envy", "share", "ratio" or "spread". The spread
                needs this, since it may take other valuations than the first three.

        Returns:
            The scenario. Its `save` method writes it to a file.

        Raises:
            RunError: No valuation fits the answers of some agent.
            InputError: `attain` is no figure of this certificate. Or the pieces are divided, and
                envy and share cannot be attained at once. Or the run has a script or drops silent
                agents, and an agent who is present at the end may answer untruly.
        """
        run = self._run
        if self.contradictory:
            raise RunError(f"there is no witness, since {contradiction(run)}")
        certified = [name for name in FIGURES if getattr(self, name) is not None]
        if attain is not None and attain not in certified:
            remedy = suggest(str(attain), certified)
            raise InputError(f"this certificate has no figure {quote(attain)} to attain; {remedy}")
        examples = Extremes(run).for_all(attain)
        figures = attain or ("envy and share" if run.is_divided else "envy, share and ratio")
        if all(example.grants_all for example in examples.values()):
            return witness_of(run, examples, f"attain its certified {figures}")
        witness = witness_of(run, examples, f"come near to its certified {figures}")
        advice = "" if attain else " A witness for just one number, with --attain, may come nearer."
        remark(
            "Because of the units, some agents of the witness miss their certified envy or own "
            f"value, by at most {most_caution(run)}.{advice}"
        )
        return witness

    def __str__(self) -> str:
        return as_plain_text(summary_of(self))

    def __repr__(self) -> str:
        shown = []
        for name in FIGURES:
            figure = getattr(self, name)
            shown.append(f"{name}=None" if figure is None else f"{name}={float(figure):.6g}")
        if self.contradictory:
            shown.append(f"contradictory={self.contradictory}")
        elif not self.tight:
            shown.append("tight=False")
        return f"Certificate({', '.join(shown)}, holds={self.holds})"

    def _repr_html_(self) -> str:
        return for_a_notebook(summary_of(self))


def summary_of(certificate: Certificate) -> list[Part]:
    """List the paragraphs and the table that describe a certificate."""
    certified = {name: getattr(certificate, name) for name in FIGURES}
    return parts_of(certificate._run, certified, is_tight=certificate.tight)  # noqa: SLF001


def as_json_data(certificate: Certificate) -> dict[str, Any]:
    """Return what `cakesim certify --json` prints. Each figure is an exact text, or None."""
    data: dict[str, Any] = {}
    for name in FIGURES:
        figure = getattr(certificate, name)
        data[name] = None if figure is None else str(figure)
    data["holds"] = certificate.holds
    data["tight"] = certificate.tight
    data["contradictory"] = certificate.contradictory
    return data
