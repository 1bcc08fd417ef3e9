"""Writes one of a run's tables to a file, for `Result.export` and `cakesim export`.

The *transcript* has all the messages, and the *events* have all the changes of pieces. A table
*for a paper* is a LaTeX or Markdown file. The *axis* names the points of the cake in the user's
terms, such as times of day.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import Any

import pandas as pd
from gmpy2 import mpq

from ...protocols.core.errors import InputError, quote, suggest
from ...protocols.core.pieces import Piece, connected, from_the_left
from ...scenarios.axis import Axis
from ..record.spool import Rows
from ..record.steps import with_whole_steps
from ..record.writers import Time, is_for_a_paper, must_fit_a_page, write_table
from .progress import Progress
from .run import Run
from .summary import share_in_words

TABLES = ("transcript", "events", "agents", "pieces", "phases", "epochs", "progress")
# A page of a paper has room for only some columns of these tables.
_MAIN_COSTS = ("queries", "rounds", "messages", "lost", "bits", "time", "steps")
_MAIN_COLUMNS = {
    "pieces": ("agent", "start", "end", "value"),
    "phases": ("phase", *_MAIN_COSTS, "step_bound"),
    "epochs": ("epoch", *_MAIN_COSTS, "cause"),
}
_LEFT_OUT_IF_BLANK = ("lost", "step_bound", "cause")  # if they have only zeros and empty cells
# A date such as 2024-03-01, or a time such as 9:30 or 09:30:15.5 that may follow a date.
_DATE_OR_TIME = re.compile(
    r"\d{4}-\d\d-\d\d|(\d{4}-\d\d-\d\d )?\d\d?:\d\d(:\d\d(\.\d+)?)?", re.ASCII
)


def export_run(
    run: Run,
    path: str | PathLike[str],
    table: str,
    *,
    overwrite: bool,
    added: Iterable["pd.Series[Any]"] = (),
) -> None:
    """Write one of the `TABLES` of a run, in the format that the suffix of `path` names.

    `added` are more columns for the table `agents`, each with a name and a value for each agent.
    """
    frames: Iterable[pd.DataFrame]
    if table == "transcript":
        frames = _in_batches(run.full_transcript())
    elif table == "events":
        frames = _in_batches(run.event_rows)
    elif table == "agents":
        agents = _agents_for_a_paper(run) if is_for_a_paper(path) else _agents_in_full(run)
        for column in added:
            agents[column.name] = column.to_numpy()
        frames = [agents]
    elif table == "pieces":
        frames = [_intervals(run)]
    elif table == "phases":
        frames = [run.costs.by_phase.reset_index()]
    elif table == "epochs":
        frames = [run.costs.by_epoch.reset_index()]
    elif table == "progress":
        frames = [Progress(run).table()]
    else:
        raise InputError(f"unknown table {quote(table)}; {suggest(table, TABLES)}")
    notes = []
    if must_fit_a_page(path) and table in _MAIN_COLUMNS:
        [frame] = frames
        main_columns = _main_columns(frame, _MAIN_COLUMNS[table])
        frames = [frame[main_columns]]
        left_out = ", ".join(name for name in map(str, frame) if name not in main_columns)
        notes.append(f"A .csv or .md file also has the columns {left_out}.")
    if_too_large = "write a .csv, and choose from its rows and columns"
    if table in ("transcript", "events"):
        if_too_large = "choose the table 'agents' or 'phases'"
    write_table(frames, path, overwrite=overwrite, notes=notes, if_too_large=if_too_large)


def _main_columns(frame: pd.DataFrame, wanted: Sequence[str]) -> list[str]:
    """List the wanted columns, without those that would tell nothing."""
    columns = []
    for name in wanted:
        is_blank = not frame[name].dropna().astype(bool).any()
        if not (is_blank and name in _LEFT_OUT_IF_BLANK):
            columns.append(name)
    return columns


def _in_batches(rows: Rows) -> Iterator[pd.DataFrame]:
    """Yield the rows a batch at a time, since a long table may not fit in memory."""
    for batch in rows.batches():
        yield with_whole_steps(batch.to_pandas())


def _agents_in_full(run: Run) -> pd.DataFrame:
    """Make a row for each agent, with its piece, its values and its costs."""
    schedule = _schedule(run.scenario.axis, [connected(share) for share in run.pieces])
    return run.agents.join(run.costs.by_agent).reset_index().join(schedule)


def _agents_for_a_paper(run: Run) -> pd.DataFrame:
    """Make a row for each agent, with its piece in words and only the main numbers."""
    full = _agents_in_full(run)
    pieces = [share_in_words(run.scenario.axis, share) for share in run.pieces]
    numbers = full.columns.intersection(["value", "envy", "gain", "queries"])
    return full[["agent"]].assign(piece=pieces).join(full[numbers])


def _intervals(run: Run) -> pd.DataFrame:
    """Make a row for each interval that some agent holds, from the left."""
    held = from_the_left(run.pieces)
    rows = []
    for interval, agent in held:
        left, right = interval
        own = run.roster.valuations[agent].value(interval)
        rows.append(
            (run.names[agent], float(left), float(right), float(own), str(left), str(right))
        )
    columns = ["agent", "left", "right", "value", "left_exact", "right_exact"]
    schedule = _schedule(run.scenario.axis, [interval for interval, _ in held])
    return pd.DataFrame(rows, columns=columns).join(schedule)


def _schedule(axis: Axis, pieces: Iterable[Piece | None]) -> pd.DataFrame:
    """Make a table of each piece's `start` and `end` on the axis. None gives empty cells."""
    rows: list[tuple[str | float | None, ...]] = []
    for piece in pieces:
        if piece is None:
            rows.append((None, None))
        else:
            start = _cell_of_point(axis, piece.left, closing=False)
            end = _cell_of_point(axis, piece.right, closing=True)
            rows.append((start, end))
    return pd.DataFrame(rows, columns=["start", "end"], dtype=object)


def _cell_of_point(axis: Axis, point: mpq, *, closing: bool) -> str | float:
    """Return a point as a time, a label or a number. `closing` marks a piece's right end."""
    text = axis.point(point, closing=closing)
    if _DATE_OR_TIME.fullmatch(text):
        return Time(text)
    if axis.labels:
        return text
    return float(text)
