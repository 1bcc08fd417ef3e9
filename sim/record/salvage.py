"""Recovers the undamaged rows of the `.partial` files that a killed run has left.

`spool.py` writes these files a batch of rows at a time: the transcript (all messages) and the
events (all changes of pieces). Each file is kept up to its first damage. Later rows are dropped
even if they look right, because costs that were counted across a hole would be wrong. A last batch
that the kill cut short is not damage: the run simply ends before it.
"""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...agents.messages import HEADER_BITS
from ...protocols.core.numbers import bits
from ...scenarios.agent import MEDIATOR
from .columns import (
    EVENTS,
    KINDS,
    NUMBERS,
    PHASE_EVENT,
    TRANSCRIPT,
    conformed,
    is_first_sending,
    stored_number,
)
from .spool import HEADER, Spool, header_of

PARTIAL = ("transcript.partial", "events.partial")
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"  # the last bytes of every whole Arrow stream


class Salvaged(NamedTuple):
    """What is left of a killed run's record, and a sentence on what was `lost`, if anything."""

    transcript: Spool
    events: Spool
    lost: str


class _CountedDamageError(ValueError):
    """A batch is damaged, but the headers still tell how many rows are lost with it."""

    def __init__(self, lost_rows: int) -> None:
        super().__init__(lost_rows)
        self.lost_rows = lost_rows


class _UndamagedBatches:
    """Reads one file's batches up to its first damage. Afterwards `loss` describes the damage."""

    def __init__(self, path: Path, names: Sequence[str], format_version: int) -> None:
        self._path = path
        self._names = names
        self._format_version = format_version
        self._lost_in_words = ""

    def read(self, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
        if not self._path.exists():
            return
        if self._format_version > 1:
            batches = _batches_with_right_checksums(self._path)
        else:
            batches = _consistent_batches(self._path, self._names)
        try:
            for batch in batches:
                yield conformed(batch, schema)
        except _CountedDamageError as error:
            self._lost_in_words = f"the {error.lost_rows:,} after them"
        except (ValueError, KeyError, OSError, ArithmeticError, pa.ArrowException):
            self._lost_in_words = "all later ones"

    def loss(self, kept_rows: int) -> str:
        if not self._lost_in_words:
            return ""
        return (
            f"{self._path.name} is damaged: its first {kept_rows:,} rows are kept, "
            f"and {self._lost_in_words} lost"
        )


def salvage(folder: Path, names: Sequence[str], format_version: int) -> Salvaged:
    """Read the transcript and the events of a killed run, each up to its first damage."""
    transcript_name, events_name = PARTIAL

    transcript = Spool(TRANSCRIPT)
    source = _UndamagedBatches(folder / transcript_name, names, format_version)
    kept_rows = last_round = 0
    for batch in source.read(TRANSCRIPT):
        if len(batch) > 0:
            transcript.append(batch)
            kept_rows += len(batch)
            last_round = max(last_round, pc.max(batch["round"]).as_py())
    lost_messages = source.loss(kept_rows)

    events = Spool(EVENTS)
    source = _UndamagedBatches(folder / events_name, names, format_version)
    kept_rows = 0
    for batch in source.read(EVENTS):
        if lost_messages:  # leave out the events that may rest on lost answers
            batch = batch.filter(pc.less(batch["round"], last_round))
        if len(batch) > 0:
            events.append(batch)
            kept_rows += len(batch)
    lost_events = source.loss(kept_rows)

    losses = [loss for loss in (lost_messages, lost_events) if loss]
    return Salvaged(transcript, events, "; ".join(losses))


def _batches_with_right_checksums(path: Path) -> Iterator[pa.RecordBatch]:
    """Read a spool's file up to its first wrong checksum, and then count the rows after that."""
    lost_rows = 0
    with path.open("rb") as file:
        while True:
            header = file.read(HEADER.size)
            if len(header) < HEADER.size:
                break
            size, rows, checksum, _ = HEADER.unpack(header)
            if header != header_of(size, rows, checksum):
                raise ValueError("a header is damaged, so the next batch cannot be found")
            chunk = file.read(size)
            if len(chunk) < size:
                break
            if lost_rows > 0 or zlib.crc32(chunk) != checksum:
                lost_rows += rows
            else:
                yield from pa.ipc.open_stream(chunk)
    if lost_rows > 0:
        raise _CountedDamageError(lost_rows)


def _consistent_batches(path: Path, names: Sequence[str]) -> Iterator[pa.RecordBatch]:
    """Read a file of format version 1, which has no checksums, while its rows are consistent."""
    rows_so_far = 0
    with pa.OSFile(str(path)) as file:
        while file.tell() < file.size():
            try:
                [batch] = pa.ipc.open_stream(file)
            except (OSError, ValueError):
                if _is_cut_short(file):
                    return
                raise
            batch.validate(full=True)
            _check_numbers(batch)
            if "message" in batch.schema.names:
                _check_messages(batch, rows_so_far, names)
            else:
                _check_events(batch, names)
            rows_so_far += len(batch)
            yield batch


def _is_cut_short(file: pa.OSFile) -> bool:
    """Tell whether the reading ran into the end of the file in the middle of a stream."""
    if file.tell() < file.size():
        return False
    length = len(_END_OF_STREAM)
    last_bytes = file.read_at(length, max(file.size() - length, 0))
    return bool(last_bytes != _END_OF_STREAM)


def _require(facts: dict[str, Any]) -> None:
    """Raise `ValueError` unless each of these facts holds in every row."""
    for fact, holds in facts.items():
        if not np.all(holds):
            raise ValueError(f"it is not true that {fact}")


def _check_numbers(batch: pa.RecordBatch) -> None:
    """Check that the floats, and the sizes in bits, are those of the exact numbers."""
    sizes = [HEADER_BITS] * len(batch)
    for name in NUMBERS:
        if name not in batch.schema.names:
            continue
        floats: list[float | None] = [None] * len(batch)
        for row, text in enumerate(batch[f"{name}_exact"].to_pylist()):
            if text is not None:
                number = stored_number(text)
                floats[row] = float(number)
                sizes[row] += bits(number)
        _require({"the floats are right": floats == batch[name].to_pylist()})
    if "bits" in batch.schema.names:
        _require({"the sizes are right": sizes == batch["bits"].to_pylist()})


def _check_messages(batch: pa.RecordBatch, first_number: int, names: Sequence[str]) -> None:
    rows = batch.to_pandas()
    numbers = np.arange(first_number, first_number + len(rows))
    is_reply = rows["kind"].isin(["answer", "ack"])
    requests = rows[~is_reply & is_first_sending(rows["attempt"], rows["duplicate"])]
    variety = rows.groupby("query")[["agent", "round", "phase"]].nunique().to_numpy()
    _require(
        {
            "the messages are numbered in order": rows["message"] == numbers,
            "the kind is known": rows["kind"].isin(KINDS),
            "the agent is known": rows["agent"].isin(set(names)),
            "the sender is right": rows["sender"] == rows["agent"].where(is_reply, MEDIATOR),
            "the receiver is right": rows["receiver"] == rows["agent"].mask(is_reply, MEDIATOR),
            "the clock goes forward": np.diff(rows["sent"]) >= 0,
            "nothing arrives before it is sent": ~(rows["received"] < rows["sent"]),
            "the queries are numbered in order": np.diff(requests["query"]) == 1,
            "no round is skipped": np.isin(np.diff(requests["round"]), (0, 1)),
            "a query has one agent, round and phase": variety == 1,
        }
    )


def _check_events(batch: pa.RecordBatch, names: Sequence[str]) -> None:
    rows = batch.to_pandas()
    begins_a_phase = rows["kind"] == PHASE_EVENT
    keeps_the_phase = rows["phase"] == rows["phase"].shift()
    _require(
        {
            "only the start of a phase has no agent": rows["agent"].isin(names) != begins_a_phase,
            "no step is skipped": np.isin(np.diff(rows["step"]), (0, 1)),
            "the rounds and the clock go forward": np.diff(rows[["round", "time"]], axis=0) >= 0,
            "the phase changes only at its start": (begins_a_phase | keeps_the_phase)[1:],
            "the words are printable": (rows["phase"] + rows["kind"]).map(str.isprintable),
            "there is a kind": rows["kind"] != "",
        }
    )
