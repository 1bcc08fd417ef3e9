"""The summary of a certificate, as `cakesim certify`, `print` and a notebook show it."""

from collections.abc import Mapping

import pandas as pd
from gmpy2 import mpq

from ....protocols.core.errors import listed
from ....protocols.core.protocol import Guarantee
from ....protocols.core.words import counted
from ....scenarios.text import tidy
from ..parts import Part
from ..run import Run
from ..summary import describe_protocol
from ..summary_tables import promises_in_words, six_decimals
from .grain import shortfall_given_the_grain

_MOST_NAMES = 10


def parts_of(run: Run, certified: Mapping[str, mpq | None], *, is_tight: bool) -> list[Part]:
    """List the paragraphs and the table of the summary. `certified` has each figure by its name."""
    agents = counted(len(run.roster.present), "agent")
    queries = counted(run.costs.queries, "query")
    parts: list[Part] = [f"{describe_protocol(run.scenario)}, {agents}, {queries}"]
    parts.append(_table(run, certified))
    if run.worst_figures.contradictory:
        parts.append(f"Nothing is certified: {contradiction(run)}.")
        return parts

    parts.append("A certified number is the worst over all valuations that fit the answers.")
    if not is_tight:
        parts.append(
            "With these units they are only safe bounds, and count as not tight. Envy, share and "
            f"spread may each be too cautious, by at most {most_caution(run)}."
        )
    if run.is_divided:
        parts.append("No ratio is certified, since some agent gets several intervals.")
    parts += _on_untruthful_agents(run)
    parts += _verdict(run, is_tight=is_tight)
    return parts


def contradiction(run: Run) -> str:
    """Name the agents who contradict themselves, in a sentence with no full stop."""
    names = [run.names[agent] for agent in run.worst_figures.contradictory]
    return tidy(f"no valuation fits the answers of {listed(names, _MOST_NAMES)}")


def most_caution(run: Run) -> str:
    """Say by how much a figure that is not tight can differ from the worst that really fits."""
    if run.is_divided:
        return "half a unit for each interval of the two pieces that are compared"
    return "one unit"


def _table(run: Run, certified: Mapping[str, mpq | None]) -> pd.DataFrame:
    guarantee = run.outcome.guarantee
    promises = promises_in_words(guarantee)
    if guarantee.shares:
        promises["share"] = "differs by agent"
    rows = []
    for name, figure in certified.items():
        true = getattr(run.audit, name)
        rows.append([name, six_decimals(true), six_decimals(figure), promises.get(name, "")])
    return pd.DataFrame(rows, columns=["measure", "true", "certified", "promised"])


def _on_untruthful_agents(run: Run) -> list[str]:
    roster = run.roster
    names = [run.names[agent] for agent in roster.present if not roster.agents[agent].is_truthful]
    if not names:
        return []
    return [
        f"{listed(names, _MOST_NAMES)} may have answered untruly, so a true number may be worse "
        "than the certified one."
    ]


def _verdict(run: Run, *, is_tight: bool) -> list[str]:
    """Say whether the answers prove the guarantee, and if they do not, what they leave open."""
    figures, guarantee = run.worst_figures, run.outcome.guarantee
    if guarantee == Guarantee():
        return ["The protocol promises nothing in this run."]
    if figures.prove(guarantee):
        return ["The answers alone prove the guarantee."]

    shortfalls = figures.shortfalls(guarantee)
    worst_off = max(shortfalls, key=shortfalls.__getitem__)
    is_only_a_bound = not is_tight or (run.is_divided and guarantee.ratio is not None)
    name, amount = run.names[worst_off], f"{float(shortfalls[worst_off]):.3g} of the cake's value"
    if is_only_a_bound:
        verdict = (
            "These bounds DO NOT PROVE the guarantee, but they may be too cautious. They show that "
            f"{name} falls short by at most {amount}."
        )
    else:
        verdict = (
            f"The answers alone DO NOT PROVE the guarantee: {name} could fall short by {amount}."
        )
    if run.roster.precision.slots:
        return [verdict, _on_the_grain(run)]
    return [verdict]


def _on_the_grain(run: Run) -> str:
    """Say what a guarantee on slots assumes, and what the answers prove with that assumption."""
    assumption = (
        f"The guarantee assumes that no slot is worth more than {float(run.roster.grain):.3g}, "
        "which is true, but which the answers do not show."
    )
    shortfall = shortfall_given_the_grain(run)
    if shortfall is None:
        return assumption
    proved = "do prove it"
    if shortfall > 0:
        proved = f"prove that nobody falls short by more than about {float(shortfall):.3g}"
    return f"{assumption} Together with that assumption, they {proved}."
