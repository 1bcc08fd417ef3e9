"""A run's tables, by the names that `export` takes."""

import re
from collections.abc import Iterable
from os import PathLike
from typing import Any

import pandas as pd
from gmpy2 import mpq

from ...protocols.core.errors import InputError, quote, suggest
from ...protocols.core.pieces import Piece, connected, from_the_left
from ...scenarios.axis import Axis
from ..record.writers import Time, is_for_a_paper, write_table
from .run import Run
from .summary import share_in_words

TABLES = ("transcript", "events", "agents", "pieces", "phases", "epochs")
_TIME = re.compile(r"\d{4}-\d\d-\d\d|(\d{4}-\d\d-\d\d )?\d\d?:\d\d(:\d\d(\.\d+)?)?", re.ASCII)


def export_run(
    run: Run, path: str | PathLike[str], table: str, *, overwrite: bool, added: Any = ()
) -> None:
    """`added` are more columns for the agents."""
    frames: Iterable[pd.DataFrame]
    if table in ("transcript", "events"):
        rows = run.message_rows if table == "transcript" else run.event_rows
        frames = (batch.to_pandas() for batch in rows.batches())
    elif table == "agents":
        schedule = _schedule(run.scenario.axis, map(connected, run.pieces))
        frames = [run.agents.join(run.costs.by_agent).reset_index().join(schedule)]
        if is_for_a_paper(path):
            pieces = [share_in_words(run.scenario.axis, share) for share in run.pieces]
            kept = frames[0].columns.intersection(["value", "envy", "gain", "queries"])
            frames = [frames[0][["agent"]].assign(piece=pieces).join(frames[0][kept])]
        frames = [frames[0].assign(**{own.name: own.to_numpy() for own in added})]
    elif table == "pieces":
        frames = [_intervals(run)]
    elif table == "phases":
        frames = [run.costs.by_phase.reset_index()]
    elif table == "epochs":
        frames = [run.costs.by_epoch.reset_index()]
    else:
        raise InputError(f"unknown table {quote(table)}; {suggest(table, TABLES)}")
    write_table(frames, path, overwrite=overwrite)


def _intervals(run: Run) -> pd.DataFrame:
    """A row for each, from the left."""
    held = from_the_left(run.pieces)
    rows = [
        (
            run.names[a],
            *map(float, (*piece, run.roster.valuations[a].value(piece))),
            *map(str, piece),
        )
        for piece, a in held
    ]
    columns = ["agent", "left", "right", "value", "left_exact", "right_exact"]
    schedule = _schedule(run.scenario.axis, (piece for piece, _ in held))
    return pd.DataFrame(rows, columns=columns).join(schedule)


def _schedule(axis: Axis, pieces: Iterable[Piece | None]) -> pd.DataFrame:
    """Each piece's start and end in the axis's terms."""
    rows = [
        (_cell(axis, piece.left, False), _cell(axis, piece.right, True)) if piece else (None, None)
        for piece in pieces
    ]
    return pd.DataFrame(rows, columns=["start", "end"], dtype=object)


def _cell(axis: Axis, position: mpq, closing: bool) -> str | float:
    text = axis.point(position, closing=closing)
    if _TIME.fullmatch(text):
        return Time(text)
    return text if axis.labels else float(text)
