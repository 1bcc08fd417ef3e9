"""The finished rows of a sweep in progress. SQLite keeps each one through a kill."""

import errno
import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ....protocols.core.errors import InputError
from ....protocols.core.remarks import remark
from ...record.manifest import damaged

_DISK_FAULTS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")
_ALWAYS = {"run", "replication", "seed", "choice", "status"}


def _checksum(row: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(row).encode())


class Journal:
    """While it is open no other process can use it."""

    def __init__(self, path: Path | None) -> None:
        self._path = Path(path or "")
        with self._explained():
            self._database = sqlite3.connect(path or ":memory:", timeout=0, isolation_level=None)
            self._database.text_factory = bytes  # damage may leave a row that is no UTF-8
            try:
                self._database.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;"
                    "PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE;"
                    "CREATE TABLE IF NOT EXISTS rows (run INTEGER PRIMARY KEY, row TEXT); COMMIT;"
                )
            except BaseException:
                self.close()
                raise

    def add(self, run: int, row: dict[str, Any]) -> None:
        text = json.dumps(row | {"checksum": _checksum(row)})
        with self._explained():
            self._database.execute("INSERT OR REPLACE INTO rows VALUES (?, ?)", (run, text))

    def rows(self) -> dict[int, dict[str, Any]]:
        """The sound rows. Those of format 1 have no checksum."""
        with self._explained():
            found = self._database.execute("SELECT run, row FROM rows ORDER BY run").fetchall()
        rows = {}
        for run, text in found:
            with suppress(ValueError, TypeError, AttributeError):
                checksum = (row := json.loads(text)).pop("checksum", None)
                if (
                    checksum in (None, _checksum(row))
                    and row.keys() >= _ALWAYS
                    and row["run"] == run
                ):
                    rows[run] = row
        if lost := len(found) - len(rows):
            remark(
                f"{self._path} is damaged in {lost:,} of its rows; those runs count as not done."
            )
        return rows

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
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
    for ending in ("-wal", "-shm", "-journal", ""):
        path.with_name(path.name + ending).unlink(missing_ok=True)
