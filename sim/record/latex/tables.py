"""Writes the LaTeX source of a table: a `tabular` for the package `booktabs`, with no caption."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ....scenarios.text import tidy
from ..typeset import Column, columns_of, padded_rows
from .layout import SMALL, Part, lay_out
from .signs import escaped, needs_of


class LatexTable(NamedTuple):
    """A table in LaTeX.

    Attributes:
        source: The text of its file.
        part_count: The number of `tabular`s. It is 1 if a page can hold the table.
        needs: What its letters need beyond plain pdfLaTeX, or "".
    """

    source: str
    part_count: int
    needs: str


def as_latex(frame: pd.DataFrame, notes: Sequence[str], key_count: int) -> LatexTable:
    """Typeset a table, and write its notes as comments. `layout.py` says how it is fitted."""
    size, parts = lay_out(columns_of(frame), key_count)
    tables = "\n\n\\medskip\n".join(_tabular(part) for part in parts)
    if size == SMALL:
        opening = rf"\begingroup\footnotesize\setlength{{\tabcolsep}}{{{size.padding}pt}}%"
        tables = f"{opening}\n{tables}\n\\endgroup"

    needs = needs_of(tables)
    preamble = r"Needs \usepackage{booktabs}"
    if needs:
        preamble += f", and {needs}"
    comments = "".join(f"% {tidy(note)}\n" for note in (f"{preamble}.", *notes))
    return LatexTable(f"{comments}{tables}\n", len(parts), needs)


def _tabular(part: Part) -> str:
    columns = []
    for index, has_numbers in enumerate(part.has_numbers):
        texts = [escaped(line[index]) for line in part.heading]
        texts += [escaped(line[index], is_a_number=has_numbers) for line in part.body]
        columns.append(Column(texts[0], texts[1:], has_numbers))
    rows = [" & ".join(row) + r" \\" for row in padded_rows(columns)]
    heading, body = rows[: len(part.heading)], rows[len(part.heading) :]
    alignment = "".join("r" if has_numbers else "l" for has_numbers in part.has_numbers)
    lines = [r"\begin{tabular}{" + alignment + "}"]
    lines += [r"\toprule", *heading, r"\midrule", *body, r"\bottomrule"]
    lines.append(r"\end{tabular}")
    return "\n".join(lines)
