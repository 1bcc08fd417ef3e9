"""Starts Python processes that do not look for modules in the working folder first.

Otherwise a user's file named `random.py` would hide Python's own module, and a worker would die as
it starts. The environment variable PYTHONSAFEPATH turns that search off.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

SAFE_PATH = "PYTHONSAFEPATH"
_SET_BY_US = "set-by-cakesim"  # any value works, and this one shows that the user did not set it
_ENVIRONMENT_LOCK = threading.RLock()


def safe_path_variables() -> dict[str, str]:
    """Return PYTHONSAFEPATH for a new process's environment, with the user's value if it is set."""
    users_value = os.environ.get(SAFE_PATH)
    if users_value:
        return {SAFE_PATH: users_value}
    return {SAFE_PATH: _SET_BY_US}


@contextmanager
def safe_path() -> Iterator[None]:
    """Set the variable during a block, for libraries that start processes by themselves."""
    with _ENVIRONMENT_LOCK:
        os.environ.update(safe_path_variables())
        try:
            yield
        finally:
            forget_safe_path()


def forget_safe_path() -> None:
    """Unset the variable if we set it, so that programs which a user's code starts run as usual."""
    if os.environ.get(SAFE_PATH) == _SET_BY_US:
        del os.environ[SAFE_PATH]
