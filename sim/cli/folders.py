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


def open_folder(folder: Path, *, remarks_if_unfinished: bool = True) -> "Result | Sweep":
    """Load a run folder or a sweep folder, and tell the user if the sweep is unfinished."""
    if not is_sweep_folder(folder):
        from ..results.result import Result

        return Result.load(folder)

    from ..studies.sweeps.table import Sweep, analysis_of

    sweep = Sweep.load(folder)
    if remarks_if_unfinished:
        for caveat in analysis_of(sweep).caveat_if_unfinished():
            remark(caveat)
    return sweep
