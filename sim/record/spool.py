"""Stores a run's tables of messages and events: in a `Spool` during the run, then in Parquet."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import pyarrow as pa
import pyarrow.parquet as pq

from ...protocols.core.errors import InputError
from ...scenarios.files import naming, writing
from .columns import conformed
from .manifest import damaged

BATCH_ROWS = 16_384
# In a spool's file, this header comes before each batch. It has the batch's size in bytes, its
# number of rows and its checksum, and then a checksum of those three numbers.
HEADER = struct.Struct("<QIII")


class Rows(Protocol):
    """A stored table that can be read a batch at a time, so that it need not fit in memory."""

    schema: pa.Schema

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """Read the table from its start, with all its columns or only with these."""


def header_of(size: int, rows: int, checksum: int) -> bytes:
    """Make the `HEADER` for a batch with this size in bytes, number of rows and checksum."""
    checksum_of_header = zlib.crc32(HEADER.pack(size, rows, checksum, 0))
    return HEADER.pack(size, rows, checksum, checksum_of_header)


class Spool:
    """A table that grows batch by batch, in memory or in a file.

    Each batch is a compressed Arrow stream of its own. So if the process is killed, `salvage.py`
    can read the file up to its last whole batch. An unfinished Parquet file cannot be read at all.

    Attributes:
        schema: The table's columns.
        failure: The error that was raised in writing the file, if any. After an error nothing more
            is written, so that the file has no hole in it.
    """

    def __init__(self, schema: pa.Schema, path: Path | None = None) -> None:
        self.schema = schema
        self.failure: OSError | None = None
        self._path = path
        self._chunks: list[bytes] = []

    def append(self, batch: pa.RecordBatch) -> None:
        """Add rows at the end of the table."""
        chunk = self._compressed(batch)
        if self._path is None:
            self._chunks.append(chunk)
        elif self.failure is None:
            header = header_of(len(chunk), len(batch), zlib.crc32(chunk))
            try:
                with naming(self._path), self._path.open("ab") as file:
                    file.write(header + chunk)
            except OSError as error:
                self.failure = error
                raise

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """Read the table from its start, with all its columns or only with these."""
        for chunk in self._stored_chunks():
            for batch in pa.ipc.open_stream(chunk):
                yield batch.select(columns) if columns else batch

    def _compressed(self, batch: pa.RecordBatch) -> bytes:
        sink = pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        with pa.ipc.new_stream(sink, self.schema, options=options) as writer:
            writer.write_batch(batch)
        return bytes(sink.getvalue().to_pybytes())

    def _stored_chunks(self) -> Iterator[bytes]:
        yield from self._chunks
        if self.failure:
            raise self.failure
        if self._path is None or not self._path.exists():
            return
        with self._path.open("rb") as file:
            while True:
                header = file.read(HEADER.size)
                if not header:
                    return
                # Pad a header that is cut short, so that it unpacks and then fails the test below.
                size, rows, _, _ = HEADER.unpack(header.ljust(HEADER.size))
                # A damaged header could ask for more bytes than there is memory.
                chunk = file.read(min(size, self._path.stat().st_size))
                if header != header_of(len(chunk), rows, zlib.crc32(chunk)):
                    raise damaged(self._path, "was changed during the run")
                yield chunk


class _Stamp(NamedTuple):
    size: int
    modified: int


class ParquetRows:
    """A table in a Parquet file. Columns that an older format lacks are added as it is read."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self.schema = schema
        self._path = path.absolute()
        self._stamp_when_opened = self._stamp()

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """Read the table from its start, with all its columns or only with these."""
        if self.is_stale:
            raise InputError(f"{self._path} has changed since the run was opened; load it again")
        wanted = pa.schema([self.schema.field(name) for name in columns or self.schema.names])
        try:
            with pq.ParquetFile(self._path) as file:
                stored = [name for name in wanted.names if name in file.schema_arrow.names]
                for group in range(file.num_row_groups):
                    table = file.read_row_group(group, stored, use_threads=False)
                    for batch in table.to_batches():
                        yield conformed(batch, wanted)
        except (OSError, ValueError, pa.ArrowException) as error:
            raise damaged(self._path, f"is damaged ({str(error)[:200]})") from None

    @property
    def is_stale(self) -> bool:
        """Whether the file has been changed or removed since it was opened."""
        return self._stamp() != self._stamp_when_opened

    def _stamp(self) -> _Stamp | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return _Stamp(status.st_size, status.st_mtime_ns)


def write_parquet(rows: Rows, path: Path) -> None:
    """Write a stored table to a temporary Parquet file, and then rename that file to `path`."""
    with (
        writing(path, overwrite=True) as draft,
        pq.ParquetWriter(draft, rows.schema, compression="zstd") as writer,
    ):
        for batch in rows.batches():
            writer.write_batch(batch)
