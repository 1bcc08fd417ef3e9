"""Words what a reader must be told about the statistics of a sweep, such as that runs are missing.

A *sweep* runs a scenario with several values of some *settings*. A *caveat* is one sentence. Python
makes it a remark, the terminal prints it below the table, and a table for a paper has it as a note.
A *group* is the runs with one choice of the settings that a statistic keeps apart.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ....protocols.core.words import as_symbol
from ....scenarios.text import tidy
from ...record.numerals import numeral

_MOST_NAMED_GROUPS = 4


class Statistic(NamedTuple):
    """A table of statistics, with the caveats that go with it."""

    table: pd.DataFrame
    caveats: list[str]


def on_missing_runs(runs: pd.DataFrame, measure: str) -> list[str]:
    """Say how many of these runs have no value of a measure, and why."""
    has_failed = runs["status"] == "failed"
    failed = int(has_failed.sum())
    without_a_value = int((runs[measure].isna() & ~has_failed).sum())
    caveats = []
    if failed:
        caveats.append(
            f"{failed:,} of {len(runs):,} runs failed, and are left out. That may bias the result."
        )
    if without_a_value:
        caveats.append(
            f"{without_a_value:,} of {len(runs):,} runs have no value of {measure}, and are left "
            "out."
        )
    return caveats


def on_missing_logarithms(runs: pd.DataFrame, column: str) -> list[str]:
    """Say how many runs an exponent leaves out, because a measure or a setting is not above 0."""
    left_out = int((runs[column].astype(float) <= 0).sum())
    if not left_out:
        return []
    return [
        f"{column} is not above 0 in {left_out:,} of {len(runs):,} runs, which have no logarithm, "
        "so the exponents leave them out."
    ]


def about_groups(groups: Sequence[Mapping[str, Any]], clause: str) -> list[str]:
    """Make one caveat that holds for these groups, or none if there is no group.

    >>> about_groups([{"protocol.name": "even-paz", "population.n": 3}], "no law fits")
    ['For even-paz, n = 3: no law fits.']
    """
    if not groups:
        return []
    names = [group_in_words(settings) for settings in groups[:_MOST_NAMED_GROUPS]]
    if len(groups) > _MOST_NAMED_GROUPS:
        names.append(f"and {len(groups) - _MOST_NAMED_GROUPS:,} more")
    if not any(names):  # the only group has all the runs
        return [f"In this sweep, {clause}."]
    return [f"For {'; '.join(names)}: {clause}."]


def group_in_words(settings: Mapping[str, Any]) -> str:
    """Write the settings that apply to a group, as in "two-phase, δ = 0.1"."""
    words = []
    for key, value in settings.items():
        if isinstance(value, str):
            words.append(tidy(value))
        elif not pd.isna(value):
            words.append(f"{as_symbol(key.rpartition('.')[2])} = {numeral(value, digits=6)}")
    return ", ".join(words)
