"""The saved folders that commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...protocols.core.remarks import remark
from ..record.manifest import is_sweep_folder
from . import options as o

if TYPE_CHECKING:
    from ..results.result import Result
    from ..studies.sweeps.table import Sweep

RunFolder = Annotated[Path, o.argument("A run folder.", "DIR")]
AnyFolder = Annotated[Path, o.argument("A run folder or a sweep folder.", "DIR")]


def open_folder(folder: Path) -> "Result | Sweep":
    if is_sweep_folder(folder):
        from ..studies.sweeps.table import Sweep, extent

        if not (sweep := Sweep.load(folder)).finished:
            remark(f"The sweep is unfinished: it has {extent(sweep)}.")
        return sweep
    from ..results.result import Result

    return Result.load(folder)
