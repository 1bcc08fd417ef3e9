"""Stores a row of results for each finished run, while a sweep (a batch of runs) is in progress.

The store, called the *journal*, is an SQLite database, which keeps every row even if the process is
killed. Each row is stored as JSON with a checksum, so that a damaged row is noticed and its run is
done again.
"""

import errno
import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ....protocols.core.errors import InputError
from ....protocols.core.remarks import remark
from ...record.manifest import damaged

_DISK_FAULTS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")
_KEYS_OF_EVERY_ROW = ("run", "replication", "seed", "choice", "status")

# The lock is taken at once, and kept until the journal is closed. With a write-ahead log and
# `synchronous = NORMAL`, a row survives a kill although we do not wait for the disk after each.
_SET_UP = """
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    BEGIN EXCLUSIVE;
    CREATE TABLE IF NOT EXISTS rows (run INTEGER PRIMARY KEY, row TEXT);
    COMMIT;
"""


class Journal:
    """A journal stores rows by their run's number, in a file or, with no path, in memory.

    While it is open, no other process can use its file.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = Path() if path is None else path
        location = ":memory:" if path is None else path
        with self._explaining_errors():
            self._database = sqlite3.connect(location, timeout=0, isolation_level=None)
            self._database.text_factory = bytes  # damage may leave a row that is no UTF-8
            try:
                self._database.executescript(_SET_UP)
            except BaseException:
                self.close()
                raise

    def add(self, run: int, row: dict[str, Any]) -> None:
        """Store the row of a run, in place of any that the run had."""
        text = json.dumps(row | {"checksum": _checksum(row)})
        with self._explaining_errors():
            self._database.execute("INSERT OR REPLACE INTO rows VALUES (?, ?)", (run, text))

    def rows(self) -> dict[int, dict[str, Any]]:
        """Return the undamaged rows in the order of their runs, and warn of damaged ones."""
        with self._explaining_errors():
            stored = self._database.execute("SELECT run, row FROM rows ORDER BY run").fetchall()
        rows = {}
        for run, text in stored:
            row = _undamaged_row(run, text)
            if row is not None:
                rows[run] = row
        lost = len(stored) - len(rows)
        if lost > 0:
            remark(
                f"{self._path} is damaged in {lost:,} of its rows; those runs count as not done."
            )
        return rows

    def close(self) -> None:
        """Close the database, which frees its file for other processes."""
        self._database.close()

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        """Turn SQLite's errors into ones that tell the user what to do."""
        try:
            yield
        except (sqlite3.DatabaseError, UnicodeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name == "SQLITE_BUSY":
                raise InputError(
                    f"{self._path.parent} is in use by a running sweep; wait for it"
                ) from None
            if name.startswith(_DISK_FAULTS):
                reason = f"{error} (the rows so far are kept, and the same command resumes)"
                raise OSError(errno.EIO, reason, str(self._path)) from None
            raise damaged(self._path, f"cannot be used ({error})") from None


def remove_journal(path: Path) -> None:
    """Delete a journal, with the files that SQLite keeps beside it."""
    for ending in ("-wal", "-shm", "-journal", ""):
        path.with_name(path.name + ending).unlink(missing_ok=True)


def _checksum(row: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(row).encode())


def _undamaged_row(run: int, text: bytes) -> dict[str, Any] | None:
    """Read the stored row of a run, or return None if it is damaged."""
    try:
        row = json.loads(text)
    except (ValueError, TypeError):
        return None
    if not isinstance(row, dict):
        return None
    checksum = row.pop("checksum", None)  # rows in the oldest format have none
    if checksum is not None and checksum != _checksum(row):
        return None
    is_complete = all(key in row for key in _KEYS_OF_EVERY_ROW)
    if not is_complete or row["run"] != run:
        return None
    return row
