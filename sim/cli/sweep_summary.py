"""Formats the statistics of a sweep for `cakesim sweep` to print.

Each function whose name ends in `_blocks` yields paragraphs and tables, for `output.show` to print
one below the other. A *sweep* is many runs over a grid of settings. A *caveat* is a sentence that
the reader of a statistic must be told, such as that some runs failed.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd
from rich.console import RenderableType

from ...protocols.core.errors import listed
from ...protocols.core.words import counted
from ...scenarios.text import tidy
from ..record.typeset import columns_of
from ..studies.sweeps import growth
from ..studies.sweeps.analysis import Analysis
from ..studies.sweeps.conditions import conditions_in_words
from ..studies.sweeps.exports import for_people
from ..studies.sweeps.laws import FEWEST_VALUES, judge_groups
from .summaries import table_blocks


def sweep_blocks(analysis: Analysis, measures: Sequence[str]) -> Iterator[RenderableType]:
    """Yield the statistics of these measures in a sweep, and notes on the runs that went wrong."""
    runs = analysis.runs
    if analysis.study.title:
        yield analysis.study.title
    replications = counted(analysis.study.replications, "replication")
    yield f"{counted(len(runs), 'run')}, in {replications}. {conditions_in_words(analysis)}"

    fitted_settings = _settings_to_grow_with(analysis)
    for name in measures:
        means, caveats = analysis.summary(name)
        yield f"\nMean {tidy(name)}, with 95 % confidence intervals:"
        yield from _statistic_blocks(analysis, means, caveats)
        for setting in fitted_settings:
            yield from _growth_blocks(analysis, name, setting)
    skipped = [key for key in _numbers_that_vary(analysis) if key not in fitted_settings]
    if skipped:
        yield tidy(
            f"Growth with {listed(skipped)} is not shown. That needs three or more values, all "
            "above 0."
        )

    unfired = (runs["unfired"] > 0).sum()
    if unfired > 0:
        how_many = counted(unfired, "run")
        yield f"\nIn {how_many} some of the script never fired; see the column unfired."
    failed = runs[runs["status"] == "failed"]
    if len(failed) > 0:
        first = failed.iloc[0]
        yield ""
        yield tidy(f"{len(failed):,} failed. The first is run {first['run']}: {first['error']}.")


def _settings_to_grow_with(analysis: Analysis) -> list[str]:
    """List the settings whose values are all above 0, as a fit to logarithms needs.

    Two values say little about growth. So such a setting is listed only if none has more.
    """
    runs = analysis.runs
    positive = [key for key in _numbers_that_vary(analysis) if runs[key].min() > 0]
    with_enough_values = [key for key in positive if runs[key].nunique() >= FEWEST_VALUES]
    return with_enough_values or positive


def _numbers_that_vary(analysis: Analysis) -> list[str]:
    """List the grid's numeric settings, and also n if it varies through some other setting."""
    numbers = analysis.settings.numbers_that_vary()
    if "population.n" not in numbers and analysis.settings.is_a_number_that_varies("n"):
        numbers.append("n")
    return numbers


def _growth_blocks(analysis: Analysis, measure: str, setting: str) -> Iterator[RenderableType]:
    """Yield the exponent with which a measure grows in each group, and the law if there is one."""
    exponents, caveats = analysis.growth(measure, setting)
    if exponents.empty:
        yield tidy(f"Growth of {measure} with {setting} cannot be fitted. {' '.join(caveats)}")
        return
    runs = analysis.runs
    if runs[setting].nunique() >= FEWEST_VALUES:
        keys = analysis.settings.to_group_by([setting])
        exponents["law"] = _verdicts(runs, measure, setting, exponents[keys])
        caveats = [*caveats, *growth.on_missing_means(runs, measure, setting, keys)]
    yield f"\nGrowth of {tidy(measure)} with {setting}:"
    yield from _statistic_blocks(analysis, exponents, caveats)


def _verdicts(runs: pd.DataFrame, measure: str, setting: str, groups: pd.DataFrame) -> list[str]:
    """Name the law of each of these groups, or say why there is none. Each row is one group."""
    keys = [str(key) for key in groups]
    verdicts = {}
    for choice, judgement in judge_groups(runs, measure, setting, keys, wanted=True):
        verdicts[_comparable(choice.values())] = judgement.verdict
    return [verdicts[_comparable(row)] for row in groups.to_numpy(object)]


def _comparable(values: Iterable[Any]) -> tuple[Any, ...]:
    """Make a key for a dictionary. An empty cell becomes None, since NaN differs from itself."""
    return tuple(None if pd.isna(value) else value for value in values)


def _statistic_blocks(
    analysis: Analysis, table: pd.DataFrame, caveats: Sequence[str]
) -> Iterator[RenderableType]:
    """Yield a table, with its numbers rounded as for a paper, and then its caveats."""
    texts = {}
    for column in columns_of(for_people(analysis, table)):
        # Every terminal has the hyphen, and programs read it as a minus.
        texts[column.heading] = [cell.replace("−", "-") for cell in column.cells]
    yield from table_blocks(pd.DataFrame(texts))
    for caveat in caveats:
        yield tidy(caveat)
