"""The tables in the summary of a run: the pieces, the fairness and the costs.

Each is a DataFrame of formatted strings, so that a terminal and a notebook show the same digits.
The *covered* agents are those to whom the guarantee applies: the truthful ones who are present.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from gmpy2 import mpq
from rich import box
from rich.table import Table
from rich.text import Text

from ...protocols.core.protocol import Guarantee
from ...scenarios.text import tidy
from .run import Run

# These columns hold words, and are aligned to the left. All the others hold numbers.
_COLUMNS_OF_WORDS = (
    "agent",
    "piece",
    "phase",
    "measure",
    "protocol",
    "guarantee",
    "querying",
    "answers",
    "note",
    "cause",
    "law",
)


def as_table(frame: pd.DataFrame) -> Table:
    """Lay out a frame of strings for a terminal, with words to the left and numbers to the right.

    Every cell is wrapped in a `Text`, so that Rich never reads a user's name as markup.
    """
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name in frame:
        table.add_column(
            Text(str(name)),
            justify="left" if name in _COLUMNS_OF_WORDS else "right",
            overflow="fold",
        )
    for row in frame.itertuples(index=False):
        cells = [Text(tidy(str(cell))) for cell in row]
        table.add_row(*cells)
    return table


def pieces_table(run: Run, pieces_in_words: Sequence[str]) -> pd.DataFrame:
    """Make a row for each of the first `len(pieces_in_words)` agents, with its piece and envy."""
    promised_shares = run.standings.promised_shares
    shows_promises = bool(promised_shares) and run.audit.holds is not None
    shows_behaviours = not all(agent.is_truthful for agent in run.roster.agents)
    records = run.agents.head(len(pieces_in_words)).to_dict("records")

    rows = []
    for agent, numbers in enumerate(records):
        row = {"agent": run.names[agent], "piece": "absent", "value": "", "envy": ""}
        is_present = numbers.get("present", True)
        if is_present:
            row["piece"] = pieces_in_words[agent]
            row["value"] = six_decimals(numbers["value"])
            row["envy"] = six_decimals(numbers["envy"])
        if "entitled" in numbers:
            row["entitled"] = six_decimals(numbers["entitled"]) if is_present else ""
        if shows_promises:
            row["promised"] = six_decimals(promised_shares.get(agent))
        if shows_behaviours:
            row["answers"] = _way_of_answering(run, agent)
        if "gain" in numbers:
            row["gain over truth"] = f"{numbers['gain']:+.6f}"
        rows.append(row)
    return pd.DataFrame(rows)


def _way_of_answering(run: Run, agent: int) -> str:
    settings = run.roster.agents[agent]
    if settings.declared:
        return "misreport"
    return settings.behaviour.name


def fairness_table(run: Run) -> pd.DataFrame:
    """Make a row for each measure of fairness, with its value and what was promised of it.

    If the guarantee covers only some agents, one more column has the value among those agents.
    """
    audit = run.audit
    n = len(run.roster.present)
    # A row has the measure, its value among all, and its value among the covered agents.
    rows = {
        "envy": ("additive envy", audit.envy, audit.covered_envy),
        "ratio": ("envy ratio", audit.ratio, audit.covered_ratio),
        "share": (f"smallest share (1/n = {1 / n:.4g})", audit.share, audit.covered_share),
        "welfare": ("welfare", audit.welfare, None),
    }
    if audit.guarantee.spread is not None:
        rows["spread"] = ("spread of own values", audit.spread, _spread_among_the_covered(run))

    promises = {}
    if audit.holds is not None:  # otherwise no guarantee applies
        promises = promises_in_words(audit.guarantee)
    cells = []
    for name, (label, among_all, among_the_covered) in rows.items():
        promise = promises.get(name, "")
        cells.append([label, six_decimals(among_all), six_decimals(among_the_covered), promise])
    if run.is_divided or run.standings.leftover:
        cells.append(["cuts in the cake", str(audit.cake_cuts), "", ""])

    table = pd.DataFrame(cells, columns=["measure", "result", "among the truthful", "guarantee"])
    if not run.standings.covers_only_some:
        table = table.drop(columns="among the truthful")
    return table


def _spread_among_the_covered(run: Run) -> mpq | None:
    own_values = [run.standings.own[agent] for agent in run.standings.covered]
    if not own_values:
        return None
    return max(own_values) - min(own_values)


def promises_in_words(guarantee: Guarantee) -> dict[str, str]:
    """Return a phrase such as "at most 0.1" for each measure that the guarantee limits."""
    promises = {}
    if guarantee.envy is not None:
        promises["envy"] = f"at most {float(guarantee.envy):.6g}"
    if guarantee.ratio is not None:
        promises["ratio"] = f"at least {float(guarantee.ratio):.6g}"
        if guarantee.slack:
            promises["ratio"] += f", less {float(guarantee.slack):.3g} of value"
    if guarantee.shares:
        promises["share"] = "each as promised above"
    elif guarantee.share is not None:
        promises["share"] = f"at least {float(guarantee.share):.6g}"
    if guarantee.spread is not None:
        promises["spread"] = f"at most {float(guarantee.spread):.6g}"
    return promises


def phases_table(run: Run) -> pd.DataFrame:
    """Make a row with the costs of each phase of the protocol, and a last row with the totals."""
    return _costs_table(pd.concat([run.costs.by_phase, run.costs.total]), "phase")


def epochs_table(epochs: pd.DataFrame) -> pd.DataFrame:
    """Format some rows of `Costs.by_epoch`, with the costs and the cause of each epoch."""
    table = _costs_table(epochs, "epoch").drop(columns="payload")
    table["cause"] = list(epochs["cause"])
    return table


def _costs_table(costs: pd.DataFrame, heading: str) -> pd.DataFrame:
    """Write out the main costs of some phases or epochs. `heading` names the first column."""
    rows = []
    for period, numbers in costs.iterrows():
        row = {heading: period, "steps": "", "bound": ""}
        if pd.notna(numbers["steps"]) and numbers["steps"] > 0:
            row["steps"] = _whole(numbers["steps"])
        if pd.notna(numbers.get("step_bound")):
            row["bound"] = _whole(numbers["step_bound"])
        for name in ("queries", "rounds", "messages", "bits", "payload"):
            row[name] = _whole(numbers[name])
        row["time"] = f"{numbers['time']:,.2f} s"
        rows.append(row)
    table = pd.DataFrame(rows)
    if (table["bound"] == "").all():
        table = table.drop(columns="bound")
    return table


def six_decimals(number: Any) -> str:
    """Write a float or an exact number with six decimals. None gives an empty cell."""
    if number is None:
        return ""
    return f"{float(number):.6f}"


def _whole(number: Any) -> str:
    return f"{int(number):,}"
