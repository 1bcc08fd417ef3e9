"""Tables for papers: LaTeX with booktabs, and Markdown. Users' text stays text."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from math import floor, log10
from typing import Any

import numpy as np
import pandas as pd

from ...scenarios.text import tidy
from .numerals import numeral_in_a_column

_DIGITS = 3  # significant ones, of a column's typical figure
_TEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    **{sign: f"{{{sign}}}" for sign in "[*"},  # which the \\ before a row would take
    **{"≤": r"$\le$", "≥": r"$\ge$", "±": r"$\pm$", "−": "$-$", "×": r"$\times$"},
    **{"²": "$^2$", "³": "$^3$", "ε": r"$\varepsilon$", "ο": "$o$"},  # noqa: RUF001
}


def _tex(text: str) -> str:
    def letter(sign: str) -> str:
        if sign not in _TEX and "α" <= sign <= "ω":
            name = unicodedata.name(sign).split()[-1].lower()
            return f"$\\{name.replace('lamda', 'lambda')}$"
        return _TEX.get(sign, sign)

    return re.sub(r"(?<=-)(?=-)|(?<=')(?=')", "{}", "".join(map(letter, text)))


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", text)


def decimals_for(numbers: Any) -> int:
    """Enough for a typical figure of a column, and no more than show all of them exactly."""
    sizes = np.abs(np.asarray(numbers, float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes):
        return 0
    enough = min(max(_DIGITS - 1 - floor(log10(np.median(sizes))), 0), 6)
    return next(k for k in range(enough + 1) if k == enough or (sizes.round(k) == sizes).all())


def _cells(column: "pd.Series[Any]") -> list[str]:
    is_number = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    decimals = decimals_for(column.dropna()) if is_number else 0

    def cell(value: Any) -> str:
        if pd.isna(value) is True:
            return ""
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if column.name == "seed" or not is_number:
            return tidy(str(value))
        return numeral_in_a_column(value, decimals)

    return [cell(value) for value in column]


def _rows(frame: pd.DataFrame, escape: Callable[[str], str]) -> tuple[list[list[str]], list[bool]]:
    """The header and the rows, in columns of even width; and which columns hold figures."""
    columns, to_the_right = [], []
    for name, column in frame.items():
        cells = _cells(column)
        is_figure = all(re.fullmatch(r"[−\d.,e±+ -]*", cell) for cell in cells)
        texts = [escape(text) for text in (tidy(str(name)), *cells)]
        if is_figure and escape is _tex:
            texts[1:] = [
                re.sub(r"(?<=\d)e-0?(\d+)", r"$\\times10^{-\1}$", own) for own in texts[1:]
            ]
        width = min(max(*map(len, texts), 3), 40)
        columns.append([text.rjust(width) if is_figure else text.ljust(width) for text in texts])
        to_the_right.append(is_figure)
    return [list(row) for row in zip(*columns, strict=True)], to_the_right


def as_tex(frame: pd.DataFrame, notes: Sequence[str]) -> str:
    """A bare `tabular`, to `\\input` under the user's own caption. Notes become comments."""
    rows, to_the_right = _rows(frame, _tex)
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    is_wide = any(sign > "\xbf" for row in rows for cell in row for sign in cell)
    needs = r"Needs \usepackage{booktabs}" + r", and \usepackage[T1]{fontenc} or XeLaTeX" * is_wide
    lines = [
        *(f"% {tidy(note)}" for note in (f"{needs}.", *notes)),
        rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in to_the_right)}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def as_markdown(frame: pd.DataFrame, notes: Sequence[str]) -> str:
    (head, *body), to_the_right = _rows(frame, _markdown)
    rule = [
        "-" * (len(name) - 1) + (":" if right else "-")
        for name, right in zip(head, to_the_right, strict=True)
    ]
    lines = [f"| {' | '.join(row)} |" for row in (head, rule, *body)]
    return "\n".join([*lines, *(f"\n{_markdown(tidy(note))}" for note in notes)]) + "\n"


def as_html_table(frame: pd.DataFrame, *, index: bool = False) -> str:
    """A table for a notebook, in which a missing value is an empty cell."""
    shown = frame.copy()
    for name, column in frame.items():
        if not pd.api.types.is_float_dtype(column) and column.hasnans:
            shown[name] = column.astype(object).where(column.notna(), "")
    # These classes keep a notebook from reading $...$ in a name as mathematics.
    return shown.to_html(index=index, na_rep="", classes=["tex2jax_ignore", "mathjax_ignore"])
