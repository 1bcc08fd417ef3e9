"""Lets only one process at a time write to a folder.

The lock is the operating system's, so it is released even if its process is killed.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...protocols.core.errors import InputError
from ...scenarios.files import DRAFTS

LOCK = ".lock"
_DRAFTS_OF_FORMAT_1 = ("result.partial", "sweep.partial")


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Make a folder and hold its lock. Raise `InputError` if it is locked or cannot be written.

    At the end, the folders that were made here and have stayed empty are removed again.
    """
    from filelock import FileLock, Timeout  # imported here, so that cakesim starts quickly

    new_folders = [place for place in (folder, *folder.parents) if not place.exists()]
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by a run or sweep in progress; wait for it, or choose another"
        ) from None
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}); choose another") from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes the file as it is released
            (folder / LOCK).unlink()
        lock.release()
        with suppress(OSError):
            for place in new_folders:
                place.rmdir()


def is_litter(path: Path) -> bool:
    """Tell whether a file is the lock, or a half-written file that a killed process has left."""
    return path.name in (LOCK, *_DRAFTS_OF_FORMAT_1) or path.match(DRAFTS)
