"""Comparisons and sweeps as tables for a terminal."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from rich.console import RenderableType

from ...scenarios.text import tidy
from ..summary import as_table
from ..sweeps import Sweep

_MOST_ROWS = 60


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _table(frame: pd.DataFrame) -> Iterator[RenderableType]:
    yield as_table(frame.head(_MOST_ROWS).astype(object).map(_cell))
    if len(frame) > _MOST_ROWS:
        yield f"... and {len(frame) - _MOST_ROWS:,} more rows."


def comparison_blocks(table: pd.DataFrame) -> Iterator[RenderableType]:
    ran = table[table["error"].isna()]
    ways = sorted(set(ran["querying"].dropna()))
    verdicts = ran["holds"].map({True: "yes", False: "NO"})
    yield from _table(ran.assign(holds=verdicts).drop(columns=["error", "querying"]))
    if ways:
        yield f"\nQuerying, where a protocol has a choice: {', '.join(ways)}."
    for name, error in table.dropna(subset="error")[["protocol", "error"]].to_numpy():
        yield tidy(f"No result from {name}: {error}.")


def sweep_blocks(done: Sweep, measure: str) -> Iterator[RenderableType]:
    runs = done.runs
    ways = ", ".join(runs["protocol.querying"].dropna().unique())
    yield from filter(None, [done.study.title])
    yield f"{len(runs):,} runs{f', querying {ways}' if ways else ''}."
    yield f"\nMean {measure}, with 95 % confidence intervals:"
    summary = done.summary(measure)
    yield from _table(summary if summary["failed"].any() else summary.drop(columns="failed"))
    for setting in done._varied():
        if pd.api.types.is_numeric_dtype(runs[setting]) and (runs[setting] > 0).all():
            yield f"\nGrowth of {measure} with {setting}:"
            yield from _table(
                done.growth(measure, setting).round({"exponent": 2, "low": 2, "high": 2})
            )
    if len(failed := runs[runs["status"] == "failed"]):
        first = failed.iloc[0]
        yield ""
        yield tidy(f"{len(failed):,} failed. The first is run {first['run']}: {first['error']}.")
