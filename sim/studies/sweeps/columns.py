"""Builds the DataFrame of a sweep's runs. Its columns and types do not depend on which runs failed.

A *sweep* runs a study: a scenario with a *grid*, which lists the values to try for some settings.
From left to right, the columns say which run a row is, what the grid's settings were, what the
run's protocol and number of agents were, and how the run ended, with its measures.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from ....agents.messages import HEADER_BITS
from ....protocols.core.errors import InputError, quote, suggest
from ....protocols.core.numbers import exact
from ....scenarios import toml
from ....scenarios.study import Study
from ....scenarios.text import tidy
from ...results.measures import MEASURES, typed_table

# The columns of every sweep, with their types.
_IDENTITY = {"run": "int64", "replication": "int64", "seed": "int64"}
_FIXED_SETTINGS = {"protocol.name": "string", "protocol.querying": "string", "n": "Int64"}
_OUTCOME = {"status": "string", "error": "string"} | MEASURES

_NO_VALUE = -1  # an index that no value of the grid has, so that it gives an empty cell
_INT64_LIMIT = 2**63


def table_of_runs(
    study: Study, rows_by_run: Mapping[int, dict[str, Any]], extra_measures: Sequence[str]
) -> pd.DataFrame:
    """Turn stored rows into a DataFrame. A setting that does not apply to a run is left empty.

    A row's `choice` has, for each setting that applies, the index of its value in the grid.
    """
    rows = list(rows_by_run.values())
    runs = typed_table(rows, _IDENTITY)
    for key, values in study.grid.items():
        indices = [row["choice"].get(key, _NO_VALUE) for row in rows]
        runs[key] = _as_column(values).reindex(indices).array
    types = {}
    for name, column_type in (_FIXED_SETTINGS | _OUTCOME).items():
        if name not in study.grid:
            types[name] = column_type
    types.update(dict.fromkeys(extra_measures, "float64"))
    return runs.join(typed_table(rows, types))


def with_all_columns(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """Add to a saved table the measures that the cakesim which saved it did not yet have.

    `payload` is worked out from other columns, and the rest are left empty. Raise `ValueError` if
    the table lacks a column that every release wrote.
    """
    required = [*_IDENTITY, *study.grid, *_FIXED_SETTINGS, "status"]
    absent = [name for name in required if name not in runs]
    if absent:
        raise ValueError(f"the column {min(absent)} is missing")
    if "payload" not in runs:
        runs["payload"] = runs["bits"] - HEADER_BITS * runs["messages"]
    types = {name: column_type for name, column_type in _OUTCOME.items() if name not in runs}
    empty_columns = typed_table([{}] * len(runs), types)
    return runs.join(empty_columns)


def measure_columns(study: Study, runs: pd.DataFrame) -> list[str]:
    """Name the columns of a sweep's table that hold measures."""
    others = {*_IDENTITY, *study.grid, *_FIXED_SETTINGS, "status", "error"}
    return [str(name) for name in runs if str(name) not in others]


def runs_with(runs: pd.DataFrame, setting: str, value: object) -> pd.DataFrame:
    """Pick the runs in which a setting has this value. Raise `InputError` if there are none."""
    [wanted] = _as_column([value])  # so that "1/10" finds 0.1
    if not pd.api.types.is_numeric_dtype(runs[setting]):
        wanted = _as_text(value)
    picked = runs[runs[setting].isin([wanted])]
    if picked.empty:
        values = [str(each) for each in runs[setting].dropna().unique()]
        raise InputError(f"{setting} is never {quote(value)}; {suggest(str(value), values)}")
    return picked


def _as_column(values: Sequence[Any]) -> "pd.Series[Any]":
    """Make a column of integers if all values are whole, floats if all are numbers, else text."""
    with suppress(InputError, OverflowError):  # a value is not a number, or is too large
        numbers = [exact(value) for value in values]
        if all(number.denominator == 1 and abs(number) < _INT64_LIMIT for number in numbers):
            return pd.Series([int(number) for number in numbers], dtype="Int64")
        return pd.Series([float(number) for number in numbers], dtype="float64")
    return pd.Series([_as_text(value) for value in values], dtype="string")


def _as_text(value: Any) -> str:
    """Write a value for a cell: text as it is, a named class as below, and the rest as TOML.

    >>> _as_text({"name": "two-phase", "delta": 0.05})
    'two-phase (delta = 0.05)'
    """
    if isinstance(value, str):
        return tidy(value)
    is_a_plug_in = isinstance(value, Mapping) and "name" in value
    if not is_a_plug_in:
        return tidy(toml.literal(value))
    text = _as_text(value["name"])
    parameters = [f"{key} = {_as_text(value[key])}" for key in value if key != "name"]
    if parameters:
        text += f" ({', '.join(parameters)})"
    return text
