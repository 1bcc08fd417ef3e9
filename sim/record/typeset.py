"""Typesets a DataFrame in LaTeX, Markdown or HTML, and escapes special characters in its text."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from math import floor, log10
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...scenarios.text import tidy
from .numerals import numeral_in_a_column

_SIGNIFICANT_DIGITS = 3  # of a column's typical number
_MOST_DECIMALS = 6
# In the file, cells are padded so that the columns line up. Markdown's `---` sets the minimum.
_LEAST_WIDTH = 3
_MOST_PADDED_WIDTH = 40

_NUMBERS_ONLY = re.compile(r"[−\d.,e±+ -]*")
_SMALL_POWER_OF_TEN = re.compile(r"(?<=\d)e-0?(\d+)")
# TeX would join two hyphens into a dash, and two apostrophes into a quotation mark.
_INSIDE_A_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=')(?=')")
_LAST_PLAIN_SIGN = "\xbf"  # later characters, such as accented letters, need fontenc or XeLaTeX
_TEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # At the start of a row, these two would be taken as options of the \\ before it.
    "[": "{[}",
    "*": "{*}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "²": "$^2$",
    "³": "$^3$",
    "ε": r"$\varepsilon$",
    "\N{GREEK SMALL LETTER OMICRON}": "$o$",
}


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    has_numbers: bool  # if so, it is aligned to the right


def decimals_for(numbers: Any) -> int:
    """Choose the decimals of a column: enough for its median, but fewer if fewer are exact."""
    sizes = np.abs(np.asarray(numbers, float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if len(sizes) == 0:
        return 0
    digits_before_the_point = floor(log10(np.median(sizes))) + 1
    enough = min(max(_SIGNIFICANT_DIGITS - digits_before_the_point, 0), _MOST_DECIMALS)
    for decimals in range(enough):
        if (sizes.round(decimals) == sizes).all():
            return decimals
    return enough


def as_tex(frame: pd.DataFrame, notes: Sequence[str]) -> str:
    """Typeset a table as a LaTeX `tabular` with no caption. Notes become comments."""
    columns = []
    for column in _escaped_columns(frame, _escaped_for_tex):
        if column.has_numbers:
            cells = [_SMALL_POWER_OF_TEN.sub(r"$\\times10^{-\1}$", cell) for cell in column.cells]
            column = column._replace(cells=cells)
        columns.append(column)
    heading, *body = [" & ".join(row) + r" \\" for row in _padded_rows(columns)]
    alignment = "".join("r" if column.has_numbers else "l" for column in columns)

    needs = r"Needs \usepackage{booktabs}"
    if max("".join([heading, *body])) > _LAST_PLAIN_SIGN:
        needs += r", and \usepackage[T1]{fontenc} or XeLaTeX"
    lines = [f"% {tidy(note)}" for note in (f"{needs}.", *notes)]
    lines.append(r"\begin{tabular}{" + alignment + "}")
    lines += [r"\toprule", heading, r"\midrule", *body, r"\bottomrule"]
    lines.append(r"\end{tabular}")
    return "\n".join(lines) + "\n"


def as_markdown(frame: pd.DataFrame, notes: Sequence[str]) -> str:
    """Typeset a table in Markdown, with each note as a paragraph below it."""
    columns = _escaped_columns(frame, _escaped_for_markdown)
    headings, *body = _padded_rows(columns)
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


def _escaped_for_tex(text: str) -> str:
    signs = []
    for sign in text:
        if sign in _TEX:
            signs.append(_TEX[sign])
        elif "α" <= sign <= "ω":
            letter = unicodedata.name(sign).split()[-1].lower()
            letter = letter.replace("lamda", "lambda")  # Unicode spells it without the b
            signs.append(f"$\\{letter}$")
        else:
            signs.append(sign)
    return _INSIDE_A_LIGATURE.sub("{}", "".join(signs))


def _escaped_for_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", text)


def _escaped_columns(frame: pd.DataFrame, escape: Callable[[str], str]) -> list[_Column]:
    columns = []
    for name, values in frame.items():
        cells = _as_texts(values)
        has_numbers = all(_NUMBERS_ONLY.fullmatch(cell) for cell in cells)
        heading = escape(tidy(str(name)))
        columns.append(_Column(heading, [escape(cell) for cell in cells], has_numbers))
    return columns


def _as_texts(column: "pd.Series[Any]") -> list[str]:
    is_numeric = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    is_an_amount = is_numeric and column.name != "seed"  # a seed is a label, and takes no commas
    decimals = decimals_for(column.dropna()) if is_an_amount else 0
    texts = []
    for value in column:
        if pd.isna(value) is True:  # for a cell that holds a list, it gives an array
            texts.append("")
        elif isinstance(value, bool | np.bool_):
            texts.append("yes" if value else "no")
        elif is_an_amount:
            texts.append(numeral_in_a_column(value, decimals))
        else:
            texts.append(tidy(str(value)))
    return texts


def _padded_rows(columns: Sequence[_Column]) -> list[Sequence[str]]:
    """Return the row of headings and then the others, with each column padded to one width."""
    padded = []
    for column in columns:
        texts = [column.heading, *column.cells]
        longest = max(len(text) for text in texts)
        width = min(max(longest, _LEAST_WIDTH), _MOST_PADDED_WIDTH)
        pad = str.rjust if column.has_numbers else str.ljust
        padded.append([pad(text, width) for text in texts])
    return list(zip(*padded, strict=True))
