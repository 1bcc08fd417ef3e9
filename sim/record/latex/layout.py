"""Fits a table to the pages of LaTeX's class `article`, in 10-point type.

It takes these steps, and stops as soon as the table fits one page.

1. Keep the document's type.
2. Use small type, and less space between the columns.
3. Break long texts into several lines.
4. Cut the table into *parts*, each of which fits a page. Every part repeats the headings and the
   *keys*, which are the first columns, and say what a row is about.
"""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from ..typeset import Column
from .signs import width_of

_PAGE_WIDTH = 330  # points: a line has 345, and a paragraph's indent takes 15
_WIDEST_TEXTS = (200, 150, 110, 80, 62)  # in points of 10-point type; each is tried in turn
_MOST_HEADING_LINES = 8  # further lines of a heading are printed like rows
# A text may be broken after a space, and after the signs that join the words of a name.
_WORD = re.compile(r"[^ _./-]*[ _./-]?")


class TypeSize(NamedTuple):
    """A size of type for a table.

    Attributes:
        scale: The width of its letters, as a fraction of those in 10-point type.
        padding: The points on each side of a column, which LaTeX calls `tabcolsep`.
        most_lines: The lines that a page holds, with room left for a caption.
    """

    scale: float
    padding: int
    most_lines: int


NORMAL = TypeSize(scale=1, padding=6, most_lines=41)
SMALL = TypeSize(scale=0.86, padding=3, most_lines=52)  # LaTeX's `footnotesize`

Line = list[str]  # a text for each column


class Part(NamedTuple):
    """A part of a table that fits one page.

    Attributes:
        has_numbers: For each column, whether it holds numbers.
        heading: The lines of the headings.
        body: The lines of the rows. A row with a broken text takes several.
    """

    has_numbers: list[bool]
    heading: list[Line]
    body: list[Line]


class _Broken(NamedTuple):
    """A column whose heading and cells are broken into lines. Its width is in 10-point type."""

    heading: list[str]
    cells: list[list[str]]
    has_numbers: bool
    width: float


def lay_out(columns: Sequence[Column], key_count: int) -> tuple[TypeSize, list[Part]]:
    """Choose the size of the type, and cut the table into as few parts as that needs."""
    unbroken = [_broken(column, widest=None) for column in columns]
    if _width(unbroken, NORMAL) <= _PAGE_WIDTH and len(columns[0].cells) < NORMAL.most_lines:
        return NORMAL, _parts_from_top_to_bottom(unbroken, NORMAL)

    parts = []
    for neighbours in _fewest_runs(columns, key_count):
        parts += _parts_from_top_to_bottom(neighbours, SMALL)
    return SMALL, parts


def _fewest_runs(columns: Sequence[Column], key_count: int) -> list[list[_Broken]]:
    """Divide the columns into the fewest runs across a page. Break texts only if that helps."""
    choices = []
    for widest in (None, *_WIDEST_TEXTS):
        runs = _side_by_side([_broken(column, widest) for column in columns], key_count)
        if all(_width(run, SMALL) <= _PAGE_WIDTH for run in runs):
            if len(runs) == 1:
                return runs
            choices.append(runs)
    return min(choices, key=len)


def _width(columns: Sequence[_Broken], size: TypeSize) -> float:
    return sum(size.scale * column.width + 2 * size.padding for column in columns)


def _broken(column: Column, widest: float | None) -> _Broken:
    """Break a column's texts into lines of at most `widest` points. Numbers stay whole."""
    heading = [column.heading]
    cells = [[cell] for cell in column.cells]
    if widest and not column.has_numbers:
        cells = [_lines_of(cell, widest) for cell in column.cells]
    lines = {line for cell in cells for line in cell}
    width = max((width_of(line, is_a_number=column.has_numbers) for line in lines), default=0)
    if widest:
        widest_word = max(width_of(word) for word in _WORD.findall(column.heading))
        heading = _lines_of(column.heading, max(width, min(widest_word, widest)))
    return _Broken(heading, cells, column.has_numbers, max(width, *map(width_of, heading)))


def _lines_of(text: str, widest: float) -> list[str]:
    """Break a text between its words, and within any word that is too wide by itself."""
    if width_of(text) <= widest:
        return [text]
    lines = [""]
    for word in _WORD.findall(text):
        pieces = [word] if width_of(word) <= widest else list(word)
        for piece in pieces:
            if lines[-1] and width_of((lines[-1] + piece).rstrip()) > widest:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def _side_by_side(columns: list[_Broken], key_count: int) -> list[list[_Broken]]:
    """Divide the columns into runs that fit across a page. Each run begins with the keys."""
    keys, others = columns[:key_count], columns[key_count:]
    leaves_room = all(_width([*keys, column], SMALL) <= _PAGE_WIDTH for column in others)
    if not (others and leaves_room):
        keys, others = [], columns
    runs = [list(keys)]
    for column in others:
        if _width([*runs[-1], column], SMALL) > _PAGE_WIDTH:
            runs.append(list(keys))
        runs[-1].append(column)
    return runs


def _parts_from_top_to_bottom(columns: Sequence[_Broken], size: TypeSize) -> list[Part]:
    """Divide the rows among pages. A row is split only if it is taller than a page."""
    heading = _lines_across([column.heading for column in columns])
    rows = [_lines_across(cells) for cells in zip(*(each.cells for each in columns), strict=True)]
    rows.insert(0, heading[_MOST_HEADING_LINES:])
    heading = heading[:_MOST_HEADING_LINES]
    room = size.most_lines - len(heading)
    bodies: list[list[Line]] = [[]]
    for row in rows:
        if bodies[-1] and len(bodies[-1]) + len(row) > room:
            bodies.append([])
        for line in row:
            if len(bodies[-1]) == room:
                bodies.append([])
            bodies[-1].append(line)
    has_numbers = [column.has_numbers for column in columns]
    return [Part(has_numbers, heading, body) for body in bodies]


def _lines_across(cells: Sequence[list[str]]) -> list[Line]:
    """Turn the broken cells of one row into lines. A cell with fewer lines is empty below."""
    return [list(line) for line in zip_longest(*cells, fillvalue="")]
