"""Comparisons and sweeps as tables for a terminal."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult

from ...protocols.core.errors import InputError
from ...scenarios.text import tidy
from ..record.numerals import numeral
from ..results.audit import COVERED
from ..results.measures import MEASURES, measure
from ..results.result import Result
from ..results.summary import as_table
from ..studies.sweeps.laws import FEWEST_VALUES
from ..studies.sweeps.table import Sweep, settings_of

_MOST_ROWS = 60


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, str):
        return value
    return numeral(value)


def _table(frame: pd.DataFrame) -> Iterator[RenderableType]:
    yield as_table(frame.head(_MOST_ROWS).astype(object).map(_cell))
    if len(frame) > _MOST_ROWS:
        yield f"... and {len(frame) - _MOST_ROWS:,} more rows."


def measure_blocks(result: Result, names: Sequence[str]) -> Iterator[RenderableType]:
    for name in names:
        yield f"\n{tidy(name)}: {_cell(measure(result, name)) or 'none'}"
        if name not in MEASURES:
            with suppress(InputError):  # it has no figures by agent
                yield from _table(measure(result, name, by_agent=True).reset_index())


class _Comparison:
    """One table where there is room; else fairness and costs apart.

    A guarantee that covers only some agents stands beside the figures of those.
    """

    def __init__(self, ran: pd.DataFrame, n: int, more: Sequence[str]) -> None:
        ran = ran.assign(holds=ran["holds"].map({True: "yes", False: "NO"}))
        theirs = {key: key.replace("covered_", "their ") for key in COVERED}
        ran = ran.assign(**{"time (s)": ran["time"]}, **{v: ran[k] for k, v in theirs.items()})
        faults = [key for key in ("lost", "resent") if ran[key].any()]
        costs = ["queries", "rounds", *faults, "bits", "payload", "time (s)"]
        fairness, claim = ["envy", "ratio", "share"], ["guarantee", "holds"]
        shown = {*fairness, *claim, *costs, "time"}
        fairness += [key for key in dict.fromkeys(more) if key not in shown]

        def tables(*parts: list[str]) -> Group:
            blocks = [block for keys in parts for block in ("", *_table(ran[["protocol", *keys]]))]
            return Group(*blocks[1:])

        self._whole, self._apart = tables(fairness + claim + costs), tables(fairness + claim, costs)
        if ran["covered"].between(1, n - 1).any():
            claim[1:1] = theirs.values()
            self._whole = self._apart = tables(fairness + costs, claim)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        needed = console.measure(self._whole, options=options.update_width(1000)).maximum
        yield self._whole if needed <= options.max_width else self._apart


def _with_extras(table: pd.DataFrame, asked: Sequence[str]) -> list[str]:
    """The measures that were asked for, and the user's own, which are the last columns."""
    return [*asked, *table.columns[list(table).index("division") + 1 :]]


def comparison_for_a_paper(
    table: pd.DataFrame, n: int, asked: Sequence[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """The main columns of the protocols that ran, and notes on them and on the others."""
    ran = table[table["error"].isna()]
    keys = ["protocol", "envy", "ratio", "share", *_with_extras(table, asked), "queries", "rounds"]
    keys += ["division"] * bool((ran["division"] != "connected").any())
    keys += ["covered_envy"] * bool(ran["covered"].between(1, n - 1).any())
    keys += ["holds"] * (not ran["holds"].all())
    settings = ran[["protocol", "parameters", "guarantee"]].to_numpy()
    notes = [f"{name}{f' ({own})' * bool(own)} guarantees: {what}." for name, own, what in settings]
    return ran[list(dict.fromkeys(keys))], [*notes, *_remarks(table)]


def comparison_blocks(
    table: pd.DataFrame, n: int, asked: Sequence[str] = ()
) -> Iterator[RenderableType]:
    ran, more = table[table["error"].isna()], _with_extras(table, asked)
    ways = sorted(set(ran["querying"].dropna()))
    is_connected = ran["division"] == "connected"
    if is_connected.any():
        yield _Comparison(ran[is_connected], n, more)
    if not is_connected.all():
        yield "\nThese buy their fairness with divided pieces, or with cake left over:\n"
        yield _Comparison(ran[~is_connected], n, ["cake_cuts", "waste", *more])
    if ways:
        yield f"\nQuerying, where a protocol has a choice: {', '.join(ways)}."
    yield from _remarks(table)


def _remarks(table: pd.DataFrame) -> Iterator[str]:
    ran = table[table["error"].isna()]
    if names := list(ran["protocol"][ran["unfired"] > 0]):
        yield tidy(f"Some of the script never fired under {', '.join(names)}.")
    if ran["present"].nunique() > 1:
        for count, own in ran.groupby("present")["protocol"]:
            yield tidy(f"{count} agents were present at the end of {', '.join(own)}.")
    alike: dict[str, list[tuple[str, str]]] = {}
    for name, error in table.dropna(subset="error")[["protocol", "error"]].to_numpy():
        alike.setdefault(error.removeprefix(f"{name} "), []).append((name, error))
    for reason, failures in alike.items():
        names, error = [name for name, _ in failures], failures[0][1]
        why = f"each {reason}" if len(names) > 1 and error != reason else error
        yield tidy(f"No result from {', '.join(names)}: {why}.")


def sweep_blocks(done: Sweep, measures: Sequence[str]) -> Iterator[RenderableType]:
    runs = done.runs
    ways = ", ".join(runs["protocol.querying"].dropna().unique())
    yield from filter(None, [done.study.title])
    yield f"{len(runs):,} runs{f', querying {ways}' if ways else ''}."
    for name in measures:
        yield from _statistics(done, name)
    if unfired := (runs["unfired"] > 0).sum():
        yield f"\nIn {unfired:,} runs some of the script never fired; see the column unfired."
    if len(failed := runs[runs["status"] == "failed"]):
        first = failed.iloc[0]
        yield ""
        yield tidy(f"{len(failed):,} failed. The first is run {first['run']}: {first['error']}.")


def _statistics(done: Sweep, measure: str) -> Iterator[RenderableType]:
    runs, summary = done.runs, done.summary(measure)
    yield f"\nMean {tidy(measure)}, with 95 % confidence intervals:"
    yield from _table(summary if summary["failed"].any() else summary.drop(columns="failed"))
    for setting in settings_of(done).varied:
        if pd.api.types.is_numeric_dtype(runs[setting]) and (runs[setting] > 0).all():
            yield f"\nGrowth of {tidy(measure)} with {setting}:"
            growth = done.growth(measure, setting).round({"exponent": 2, "low": 2, "high": 2})
            if runs[setting].nunique() >= FEWEST_VALUES:
                keys = settings_of(done).besides(setting)
                laws = done.growth(measure, setting, laws=True).assign(all=0)
                best = laws.drop_duplicates([*keys, "all"])[[*keys, "all", "law", "support"]]
                growth = growth.assign(all=0).merge(best, "left").drop(columns="all")
            yield from _table(growth.rename(columns={"law": "best law"}))
