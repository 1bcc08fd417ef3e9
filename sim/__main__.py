"""Starts the `cakesim` command. The commands themselves are in `cli/`."""

import os
import sys
from contextlib import suppress

_INTERRUPTED = 130  # the exit status by which a shell reports Ctrl-C


def main() -> int:
    """Run the command that the process was started with, and return its exit status."""
    _search_the_working_folder_last()
    try:
        from . import cli
    except KeyboardInterrupt:  # the import is slow enough for the user to interrupt it
        return _INTERRUPTED
    return cli.main()


def _search_the_working_folder_last() -> None:
    """Move the working folder to the end of the places in which Python looks for modules.

    `python -m` puts the working folder first, where a user's `random.py` would hide the standard
    module. So this must be called before `cli`, or even `pathlib`, is imported.
    """
    with suppress(OSError):  # the working folder may have been removed
        working_folder = os.getcwd()  # noqa: PTH109  # importing pathlib is not yet safe
        if sys.path and sys.path[0] == working_folder:
            sys.path.append(sys.path.pop(0))


if __name__ == "__main__":
    sys.exit(main())
