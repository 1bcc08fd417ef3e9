"""Turns a DataFrame into columns of text, and typesets it in Markdown or HTML.

`latex/` typesets the same columns in LaTeX, and `rounding.py` writes their numbers.
"""

import re
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...scenarios.text import tidy
from .rounding import Rounding, column_of_numerals, roundings_of_estimates

# In the file, cells are padded so that the columns line up. Markdown's `---` sets the minimum.
_LEAST_WIDTH = 3
_MOST_PADDED_WIDTH = 40

# A text that is a number, or a number with its error. A longer one is treated as words.
_NUMBERS_ONLY = re.compile(r"(?=.{0,40}$)([−\d.,e±+∞ -]*|\([−\d. ±]+\)e[-+]\d+)")
_ESTIMATES = ("mean", "exponent")  # the columns whose interval is in the columns `low` and `high`


class Column(NamedTuple):
    """A column of a table, as text.

    Attributes:
        heading: The column's name.
        cells: A text for each row.
        has_numbers: Whether the cells are numbers, which are aligned to the right.
    """

    heading: str
    cells: list[str]
    has_numbers: bool


def columns_of(frame: pd.DataFrame) -> list[Column]:
    """Write every cell of a table as text, with the numbers rounded and nothing escaped."""
    estimates = _estimates_and_intervals(frame)
    columns = []
    for name, values in frame.items():
        cells = estimates[name] if name in estimates else _as_texts(values)
        has_numbers = all(_NUMBERS_ONLY.fullmatch(cell) for cell in cells)
        columns.append(Column(tidy(str(name)), cells, has_numbers))
    return columns


def as_markdown(frame: pd.DataFrame, notes: Sequence[str]) -> str:
    """Typeset a table in Markdown, with each note as a paragraph below it."""
    columns = []
    for column in columns_of(frame):
        cells = [_escaped_for_markdown(cell) for cell in column.cells]
        columns.append(Column(_escaped_for_markdown(column.heading), cells, column.has_numbers))
    headings, *body = padded_rows(columns)
    rule = []
    for heading, column in zip(headings, columns, strict=True):
        last_sign = ":" if column.has_numbers else "-"
        rule.append("-" * (len(heading) - 1) + last_sign)
    lines = ["| " + " | ".join(row) + " |" for row in (headings, rule, *body)]
    for note in notes:
        lines += ["", _escaped_for_markdown(tidy(note))]
    return "\n".join(lines) + "\n"


def as_html_table(frame: pd.DataFrame, *, index: bool = False) -> str:
    """Typeset a table for a notebook, with an empty cell for each missing value."""
    shown = frame.copy()
    for name, column in frame.items():
        if column.hasnans and not pd.api.types.is_float_dtype(column):  # `na_rep` skips these
            shown[name] = column.astype(object).where(column.notna(), "")
    # These classes keep a notebook from reading $...$ in a name as mathematics.
    return shown.to_html(index=index, na_rep="", classes=["tex2jax_ignore", "mathjax_ignore"])


def _escaped_for_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", text)


def _estimates_and_intervals(frame: pd.DataFrame) -> dict[Any, list[str]]:
    """Write an estimate and both ends of its interval to one place, if the table has them."""
    for estimate in _ESTIMATES:
        names = [estimate, "low", "high"]
        if all(name in frame and pd.api.types.is_float_dtype(frame[name]) for name in names):
            roundings = _roundings_by_measure(frame.reset_index(drop=True), estimate)
            texts = {}
            for name in names:
                pairs = zip(roundings, frame[name], strict=True)
                texts[name] = [rounding.write(number) for rounding, number in pairs]
            return texts
    return {}


def _roundings_by_measure(frame: pd.DataFrame, estimate: str) -> list[Rounding]:
    """Choose how to write each row's estimate. Each measure has its own scale, and so its place."""
    centres = frame[estimate]
    margins = np.minimum(frame["high"] - centres, centres - frame["low"])
    roundings = roundings_of_estimates(centres, margins)
    if "measure" not in frame or any(each.power is not None for each in roundings):
        return roundings
    for _, rows in frame.groupby(frame["measure"].astype(str)):
        own = roundings_of_estimates(centres[rows.index], margins[rows.index])
        for row, rounding in zip(rows.index, own, strict=True):
            if rounding.power is None:  # the whole column keeps one form
                roundings[row] = roundings[row]._replace(decimals=rounding.decimals)
    return roundings


def _as_texts(column: "pd.Series[Any]") -> list[str]:
    """Write the cells of one column. Numbers in a column of Python objects are not rounded."""
    # For a cell that holds a list, `pd.isna` gives an array.
    values = [None if pd.isna(value) is True else value for value in column.tolist()]
    known = [value for value in values if value is not None]
    has_amounts = all(isinstance(value, Real) and not isinstance(value, bool) for value in known)
    if has_amounts and column.name != "seed":  # a seed is a label, and takes no commas
        return column_of_numerals(values, in_full=pd.api.types.is_object_dtype(column))
    texts = []
    for value in values:
        if value is None:
            texts.append("")
        elif isinstance(value, bool | np.bool_):
            texts.append("yes" if value else "no")
        else:
            texts.append(tidy(str(value)))
    return texts


def padded_rows(columns: Sequence[Column]) -> list[Sequence[str]]:
    """Return the row of headings and then the others, with each column padded to one width."""
    padded = []
    for column in columns:
        texts = [column.heading, *column.cells]
        longest = max(len(text) for text in texts)
        width = min(max(longest, _LEAST_WIDTH), _MOST_PADDED_WIDTH)
        pad = str.rjust if column.has_numbers else str.ljust
        padded.append([pad(text, width) for text in texts])
    return list(zip(*padded, strict=True))
