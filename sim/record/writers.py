"""Writes a table as its file's name says. CSV is made safe to open in a spreadsheet."""

import json
import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...protocols.core.errors import InputError
from ...scenarios.files import write_text, writing
from .typeset import as_markdown, as_tex

_TYPESETTERS = {".tex": as_tex, ".md": as_markdown}
TABLE_FORMATS = (".csv", ".jsonl", *_TYPESETTERS)
_MOST_TYPESET_ROWS = 10_000

# A spreadsheet would run these as formulas, or turn them into numbers, dates or truth values.
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NOT_TEXT = re.compile(
    r"\s*([=+\-@'\t\r]|(true|false|#n/a|#[a-z/0]+[!?])$|"
    r"[\d.,:/%$€£¥()\s-]+(e[-+]?\d+|[ap]m?)?$|"
    rf"(\d+[ ./-]*{_MONTH}|{_MONTH}[ ./-]*\d)[\d ,:/-]*$)",
    re.IGNORECASE,
)


class Time(str):
    """A time or a date, which a spreadsheet is meant to convert."""

    __slots__ = ()


def _as_text(cell: Any) -> Any:
    is_text = isinstance(cell, str) and not isinstance(cell, Time)
    return f"'{cell}" if is_text and cell and _NOT_TEXT.match(cell) else cell


def is_for_a_paper(path: str | PathLike[str]) -> bool:
    return Path(path).suffix.lower() in _TYPESETTERS


def export(table: pd.DataFrame, path: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Write any table, such as a comparison or a summary, as .csv, .jsonl, .tex or .md."""
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError(
            f"a {type(table).__name__} is no table; give a DataFrame, or use its own export method"
        )
    frame = pd.DataFrame(table)
    is_labelled = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    frame = frame.reset_index(drop=not is_labelled, allow_duplicates=True)
    parts = (name if isinstance(name, tuple) else (name,) for name in frame)
    frame.columns = pd.Index([" ".join(map(str, own)).strip() for own in parts])
    if not len(frame.columns) or frame.columns.has_duplicates:
        raise InputError("a table needs columns, each with a name of its own; rename them")
    write_table([frame], path, overwrite=overwrite)


def write_table(
    frames: Iterable[pd.DataFrame],
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    notes: Sequence[str] = (),
) -> None:
    """Write the frames one after another. Only a table for a paper has a place for `notes`."""
    target = Path(path)
    if target.suffix.lower() not in TABLE_FORMATS:
        raise InputError(f"{target}: unknown format; end the name in .csv, .jsonl, .tex or .md")
    if typeset := _TYPESETTERS.get(target.suffix.lower()):
        write_text(target, typeset(_joined(frames, target), notes), overwrite=overwrite)
        return
    is_csv = target.suffix.lower() == ".csv"
    # Without the byte-order mark, Excel misreads every name that is not ASCII.
    encoding = "utf-8-sig" if is_csv else "utf-8"
    with (
        writing(target, overwrite=overwrite) as draft,
        draft.open("w", encoding=encoding, newline="") as file,
    ):
        for number, frame in enumerate(frames):
            file.write(_csv(frame, header=not number) if is_csv else _json_lines(frame))


def _joined(frames: Iterable[pd.DataFrame], target: Path) -> pd.DataFrame:
    parts = []
    for frame in frames:
        parts.append(frame)
        if sum(map(len, parts)) > _MOST_TYPESET_ROWS:
            raise InputError(
                f"{target}: a table for a paper holds {_MOST_TYPESET_ROWS:,} rows at most; "
                "write a .csv, or choose a shorter table"
            )
    if not parts:
        raise InputError(f"{target}: the table has no rows; choose another")
    return pd.concat(parts)


def _csv(frame: pd.DataFrame, *, header: bool) -> str:
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = frame.assign(**{str(name): frame[name].map(_as_text) for name in texts})
    names = [_as_text(name) for name in frame]
    return safe.to_csv(index=False, header=header and names, lineterminator="\n")


def _json_lines(frame: pd.DataFrame) -> str:
    # Not `to_json`, which rounds floats.
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)
