"""Writes a table in the format of the file's extension. CSV is made safe for spreadsheets."""

import json
import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...protocols.core.errors import InputError
from ...protocols.core.remarks import remark
from ...protocols.core.words import counted
from ...scenarios.files import write_text, writing
from .latex.tables import as_latex
from .typeset import as_markdown

_PAPER_FORMATS = (".tex", ".md")
TABLE_FORMATS = (".csv", ".jsonl", *_PAPER_FORMATS)
_MOST_TYPESET_ROWS = 10_000

# A spreadsheet would not leave a cell as text if it starts in one of these ways.
_FORMULA = r"[=+\-@'\t\r]"
_TRUTH_VALUE_OR_ERROR = r"(true|false|#n/a|#[a-z/0]+[!?])$"
_NUMBER_OR_TIME = r"[\d.,:/%$€£¥()\s-]+(e[-+]?\d+|[ap]m?)?$"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = rf"(\d+[ ./-]*{_MONTH}|{_MONTH}[ ./-]*\d)[\d ,:/-]*$"
_NOT_TEXT = re.compile(
    rf"\s*({_FORMULA}|{_TRUTH_VALUE_OR_ERROR}|{_NUMBER_OR_TIME}|{_DATE})", re.IGNORECASE
)


class Time(str):
    """A cell that holds a time or a date, which a spreadsheet is meant to convert."""

    __slots__ = ()


def export(
    table: "pd.DataFrame | pd.Series[Any]", path: str | PathLike[str], *, overwrite: bool = False
) -> None:
    """Write any table, such as a comparison or a summary, to a file.

    Args:
        table: A DataFrame or a Series. An index with names or labels is written as columns.
        path: The file to write. Its ending chooses the format: `.csv` or `.jsonl` for other
            programs, and `.tex` or `.md` for a paper, in which the numbers are rounded. A LaTeX
            table that no page can hold is cut into parts, and a warning is logged.
        overwrite: Whether a file that is already there may be replaced.

    Raises:
        InputError: The format is unknown, the file exists, two columns have one name, or a table
            for a paper has more than 10,000 rows.

    Example:
        >>> export(pd.DataFrame({"n": [3, 10], "envy": [0.08412, 0.1]}), "envy.md")
        >>> print(Path("envy.md").read_text())
        |   n |   envy |
        | --: | -----: |
        |   3 | 0.0841 |
        |  10 | 0.1000 |
    """
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError(
            f"a {type(table).__name__} is no table; give a DataFrame, or use its own export method"
        )
    frame = pd.DataFrame(table)
    has_labelled_rows = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    frame = frame.reset_index(drop=not has_labelled_rows, allow_duplicates=True)
    frame.columns = pd.Index([_heading(name) for name in frame])
    if len(frame.columns) == 0 or frame.columns.has_duplicates:
        raise InputError("a table needs columns, each with a name of its own; rename them")
    write_table([frame], path, overwrite=overwrite)


def _heading(name: object) -> str:
    """Write a column's name as text. A name with levels is joined, as in "queries mean"."""
    levels = name if isinstance(name, tuple) else (name,)
    return " ".join(str(level) for level in levels).strip()


def is_for_a_paper(path: str | PathLike[str]) -> bool:
    """Tell whether a file of this name is typeset for people, and not written for programs."""
    return Path(path).suffix.lower() in _PAPER_FORMATS


def must_fit_a_page(path: str | PathLike[str]) -> bool:
    """Tell whether a file of this name is for LaTeX, whose pages have room for few columns."""
    return Path(path).suffix.lower() == ".tex"


def write_table(
    frames: Iterable[pd.DataFrame],
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    notes: Sequence[str] = (),
    key_count: int = 1,
    if_too_large: str = "choose fewer rows or columns",
) -> None:
    """Write frames one after another, as one table.

    Args:
        frames: The rows of the table, in one DataFrame or in several.
        path: The file, whose ending chooses the format.
        overwrite: Whether a file that is already there may be replaced.
        notes: Sentences about the table. Only `.tex` and `.md` files include them.
        key_count: How many of the first columns say what a row is about. If a LaTeX table must be
            cut into parts, each part repeats them.
        if_too_large: What the user can do about a table that no page can hold.
    """
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in TABLE_FORMATS:
        raise InputError(f"{target}: unknown format; end the name in .csv, .jsonl, .tex or .md")
    if suffix == ".md":
        write_text(target, as_markdown(_as_one_frame(frames, target), notes), overwrite=overwrite)
        return
    if suffix == ".tex":
        whole = _as_one_frame(frames, target)
        latex = as_latex(whole, notes, key_count)
        write_text(target, latex.source, overwrite=overwrite)
        if latex.part_count > 1:
            remark(
                f"No page can hold the {counted(len(whole.columns), 'column')} and "
                f"{counted(len(whole), 'row')} of {target}, so the table is cut into "
                f"{latex.part_count:,} parts. For a single table, {if_too_large}."
            )
        if latex.needs:
            remark(f"{target} needs {latex.needs}.")
        return
    # Without the byte-order mark, Excel misreads every name that is not ASCII.
    encoding = "utf-8-sig" if suffix == ".csv" else "utf-8"
    with (
        writing(target, overwrite=overwrite) as draft,
        draft.open("w", encoding=encoding, newline="") as file,
    ):
        for index, frame in enumerate(frames):
            if suffix == ".csv":
                file.write(_as_csv(frame, with_header=index == 0))
            else:
                file.write(_as_json_lines(frame))


def _as_one_frame(frames: Iterable[pd.DataFrame], target: Path) -> pd.DataFrame:
    """Join the frames of a table for a paper, and stop reading them once they are too long."""
    parts = []
    row_count = 0
    for frame in frames:
        parts.append(frame)
        row_count += len(frame)
        if row_count > _MOST_TYPESET_ROWS:
            raise InputError(
                f"{target}: a table for a paper holds {_MOST_TYPESET_ROWS:,} rows at most; "
                "write a .csv, or choose a shorter table"
            )
    if not parts:
        raise InputError(f"{target}: the table has no rows; choose another")
    return pd.concat(parts)


def _kept_as_text(cell: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would otherwise run or convert."""
    is_text = isinstance(cell, str) and not isinstance(cell, Time)
    if is_text and _NOT_TEXT.match(cell):
        return "'" + cell
    return cell


def _as_csv(frame: pd.DataFrame, *, with_header: bool) -> str:
    safe = frame.copy(deep=False)
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            safe[name] = column.map(_kept_as_text)
    headings = [_kept_as_text(name) for name in frame]
    return safe.to_csv(index=False, header=headings if with_header else False, lineterminator="\n")


def _as_json_lines(frame: pd.DataFrame) -> str:
    # The frame's own `to_json` would round the floats.
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)
