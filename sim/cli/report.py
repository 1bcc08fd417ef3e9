"""`cakesim report` writes the replay of a saved run, which is a web page.

Imports inside functions keep `cakesim --help` quick.
"""

from pathlib import Path
from typing import Annotated

from . import options
from .options import flag


def report(
    folder: options.RunFolderArgument,
    out: Annotated[
        Path | None, flag("The file to write, by default DIR/replay.html.", "FILE")
    ] = None,
    overwrite: options.OverwriteFlag = False,
) -> None:
    """Write a replay of a run: one HTML file that works offline.

    \b
    Example:
      cakesim report runs/telescope
    """
    from ..views.replay import page

    path = out or folder / "replay.html"
    page.report(folder, path, overwrite=overwrite)
    print(f"Wrote {path}")
