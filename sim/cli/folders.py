"""Opens a saved folder for the commands that take both a run and a sweep.

A *sweep* is many runs over a grid of settings.
Imports inside functions keep `cakesim --help` quick.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from ...protocols.core.remarks import remark
from ..record.manifest import is_sweep_folder

if TYPE_CHECKING:
    from ..results.result import Result
    from ..studies.sweeps.table import Sweep


def open_folder(folder: Path) -> "Result | Sweep":
    """Load a run folder or a sweep folder, and tell the user if the sweep is unfinished."""
    if not is_sweep_folder(folder):
        from ..results.result import Result

        return Result.load(folder)

    from ..studies.sweeps.table import Sweep, extent

    sweep = Sweep.load(folder)
    if not sweep.finished:
        remark(f"The sweep is unfinished: it has {extent(sweep)}.")
    return sweep
