"""What is sound in the `.partial` files of a killed run."""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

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


class _DamageError(ValueError):
    pass


def salvage(folder: Path, names: Sequence[str], format_version: int) -> tuple[Spool, Spool, str]:
    """The transcript and the events up to their first damage, and what was lost, if anything.

    What follows damage is dropped too: costs counted across a hole would be wrong. A last batch
    that the kill cut short is no damage.
    """
    kept, last_round = (Spool(TRANSCRIPT), Spool(EVENTS)), 0
    losses: list[str] = []
    for spool, name in zip(kept, PARTIAL, strict=True):
        path, rows = folder / name, 0
        batches = _checked(path) if format_version > 1 else _consistent(path, names)
        try:
            for stored in batches if path.exists() else ():
                batch = conformed(stored, spool.schema)
                if spool is kept[0]:
                    last_round = max(last_round, pc.max(batch["round"]).as_py())
                elif losses:  # no step is shown whose answers are gone
                    batch = batch.filter(pc.less(batch["round"], last_round))
                if len(batch):
                    spool.append(batch)
                rows += len(batch)
        except (ValueError, KeyError, OSError, ArithmeticError, pa.ArrowException) as error:
            count = error if isinstance(error, _DamageError) else "all later ones"
            losses.append(f"{name} is damaged: its first {rows:,} rows are kept, and {count} lost")
    return *kept, "; ".join(losses)


def _checked(path: Path) -> Iterator[pa.RecordBatch]:
    lost = 0
    with path.open("rb") as file:
        while len(header := file.read(HEADER.size)) == HEADER.size:
            size, rows, checksum, _ = HEADER.unpack(header)
            if header != header_of(size, rows, checksum):
                raise _DamageError("all later ones")
            if len(chunk := file.read(size)) < size:
                break
            if lost or zlib.crc32(chunk) != checksum:
                lost += rows
            else:
                yield from pa.ipc.open_stream(chunk)
    if lost:
        raise _DamageError(f"the {lost:,} after them")


def _consistent(path: Path, names: Sequence[str]) -> Iterator[pa.RecordBatch]:
    """Format 1 has no checksums here, so a batch is checked by what its columns repeat."""
    count = 0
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
                _check_messages(batch, count, names)
            else:
                _check_events(batch, names)
            count += len(batch)
            yield batch


def _is_cut_short(file: pa.OSFile) -> bool:
    """Whether the reading ran into the file's end, and that is not the end of a stream."""
    return bool(
        file.tell() >= file.size()
        and file.read_at(8, max(file.size() - 8, 0)) != b"\xff\xff\xff\xff\0\0\0\0"
    )


def _check_numbers(batch: pa.RecordBatch) -> None:
    sizes = np.full(len(batch), HEADER_BITS)
    for name in set(NUMBERS).intersection(batch.schema.names):
        texts = batch[f"{name}_exact"].to_pylist()
        numbers = [None if text is None else stored_number(text) for text in texts]
        if [None if n is None else float(n) for n in numbers] != batch[name].to_pylist():
            raise ValueError
        sizes += [0 if number is None else bits(number) for number in numbers]
    if "bits" in batch.schema.names and sizes.tolist() != batch["bits"].to_pylist():
        raise ValueError


def _check_messages(batch: pa.RecordBatch, first: int, names: Sequence[str]) -> None:
    rows, known = batch.to_pandas(), set(names)
    is_reply = rows["kind"].isin(["answer", "ack"])
    asked = rows[~is_reply & is_first_sending(rows["attempt"], rows["duplicate"])]
    facts = [
        rows["message"] == np.arange(first, first + len(rows)),
        rows["kind"].isin(KINDS) & rows["agent"].isin(known),
        rows["sender"] == rows["agent"].where(is_reply, MEDIATOR),
        rows["receiver"] == rows["agent"].mask(is_reply, MEDIATOR),
        np.diff(rows["sent"]) >= 0,
        ~(rows["received"] < rows["sent"]),
        np.diff(asked["query"]) == 1,
        np.isin(np.diff(asked["round"]), (0, 1)),
        rows.groupby("query")[["agent", "round", "phase"]].nunique().to_numpy() == 1,
    ]
    if not all(np.all(fact) for fact in facts):
        raise ValueError


def _check_events(batch: pa.RecordBatch, names: Sequence[str]) -> None:
    rows = batch.to_pandas()
    begins = rows["kind"] == PHASE_EVENT
    facts = [
        rows["agent"].isin(names) != begins,
        np.isin(np.diff(rows["step"]), (0, 1)),
        np.diff(rows[["round", "time"]], axis=0) >= 0,
        (begins | (rows["phase"] == rows["phase"].shift()))[1:],
        (rows["phase"] + rows["kind"]).map(str.isprintable),
        rows["kind"] != "",
    ]
    if not all(np.all(fact) for fact in facts):
        raise ValueError
