"""Writes the statistics of a sweep to a file: as data, or as a table for a paper.

A *sweep* runs a scenario for a grid of settings, and each *replication* repeats those runs with
another seed. A table *for a paper* is a LaTeX or Markdown file. It has short headings, and notes
that say what its numbers rest on. The *caveats* of a statistic are remarks in every format.
"""

from collections.abc import Sequence
from os import PathLike

import numpy as np
import pandas as pd

from ....protocols.core.remarks import remark
from ....protocols.core.words import counted
from ...record.rounding import roundings_of_estimates
from ...record.writers import is_for_a_paper, write_table
from .analysis import Analysis
from .caveats import Statistic
from .conditions import conditions_in_words
from .curves import EXPONENTIAL

_LABEL_COLUMNS = ("measure", "setting", "law", "run")  # beside the settings, they name a row
_DECIMALS_OF_A_MISFIT = 3
_PRECISION_OF_A_BASE = 0.1  # a margin of this fraction of base - 1 shows three digits of base - 1


def write_summary(
    analysis: Analysis, measures: Sequence[str], path: str | PathLike[str], *, overwrite: bool
) -> None:
    """Write the summary of these measures. For a paper, each measure is one column."""
    summary = analysis.summary(measures)
    if is_for_a_paper(path):
        summary = Statistic(_measures_side_by_side(analysis, summary.table), summary.caveats)
    method = "Means, with half of their 95 % confidence intervals."
    if analysis.study.replications == 1:
        method = "Single runs."
    write_statistic(analysis, summary, method, path, overwrite=overwrite)


def write_statistic(
    analysis: Analysis,
    statistic: Statistic,
    method: str,
    path: str | PathLike[str],
    *,
    overwrite: bool,
) -> None:
    """Write a table of a sweep, and remark on its caveats. `method` says what its numbers are."""
    table = statistic.table
    if is_for_a_paper(path):
        replications = counted(analysis.study.replications, "replication")
        notes = [method, f"{replications}. {conditions_in_words(analysis)}", *statistic.caveats]
        labels = [*analysis.study.grid, *_LABEL_COLUMNS]
        write_table(
            [_for_a_paper(analysis, table)],
            path,
            overwrite=overwrite,
            notes=[note.strip() for note in notes if note],
            key_count=_count_first_columns_among(table, labels),
            if_too_large="choose rows and columns in Python, and pass them to cakesim.export",
        )
    else:
        write_table([table], path, overwrite=overwrite)
    for caveat in statistic.caveats:
        remark(caveat)


def _measures_side_by_side(analysis: Analysis, summaries: pd.DataFrame) -> pd.DataFrame:
    """Turn the summaries of some measures into one row for each point, as in "12.3 ± 0.4"."""
    points = summaries.drop_duplicates(analysis.settings.varied or ["runs"])
    table = points[[*analysis.settings.varied, "failed"]].reset_index(drop=True)
    for name, summary in summaries.groupby("measure", sort=False):
        means = summary["mean"]
        margins = summary["high"] - means
        rows = zip(roundings_of_estimates(means, margins), means, margins, strict=True)
        table[name] = [rounding.write_with_margin(mean, margin) for rounding, mean, margin in rows]
    return table


def for_people(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """Drop the counts of missing runs if they are all 0, and keep the settings from rounding."""
    table = table.copy()
    for count in ("failed", "left_out"):
        if count in table and not table[count].any():
            del table[count]
    for key in analysis.study.grid:
        if key in table:
            table[key] = table[key].astype(object)  # such a column is written in full
    return table


def _for_a_paper(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    table = for_people(analysis, table)
    if "law" in table and "misfit" in table:
        table = _laws_for_a_paper(table)
    return _with_short_headings(analysis, table)


def _laws_for_a_paper(laws: pd.DataFrame) -> pd.DataFrame:
    """Round the misfits, and move the base of an exponential law from the column `b` to its name.

    The rounding that suits the other numbers of that column could turn a base of 1.04 into 1.
    """
    names = []
    for name, b in zip(laws["law"], laws["b"], strict=True):
        if name == EXPONENTIAL and np.isfinite(b):
            [rounding] = roundings_of_estimates([b], [(b - 1) * _PRECISION_OF_A_BASE])
            names.append(f"{name}, base {rounding.write(b)}")
        else:
            names.append(name)
    return laws.assign(
        law=names,
        b=laws["b"].mask(laws["law"] == EXPONENTIAL),
        misfit=laws["misfit"].round(_DECIMALS_OF_A_MISFIT),
    )


def _with_short_headings(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """Shorten the heading of each setting to one word, unless that word would be ambiguous.

    So `protocol.delta` becomes `delta`, and `protocol.name` becomes `protocol`.
    """
    words = {key: key.removesuffix(".name").rpartition(".")[2] for key in analysis.study.grid}
    all_headings = [*map(str, table), *words.values()]
    unambiguous = {key: word for key, word in words.items() if all_headings.count(word) == 1}
    if "setting" in table and "exponent" in table:  # a joint fit names settings in its rows too
        table = table.assign(setting=table["setting"].replace(unambiguous))
    return table.rename(columns=unambiguous)


def _count_first_columns_among(table: pd.DataFrame, names: Sequence[str]) -> int:
    count = 0
    for column in table:
        if column not in names:
            break
        count += 1
    return count
