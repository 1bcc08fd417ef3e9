"""`cakesim init` writes a scenario or a study for the user to start from.

A *study* is a scenario with a grid of settings, which `cakesim sweep` runs.
"""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

from ...protocols.core.errors import InputError
from ...scenarios.bundled import bundled
from ...scenarios.files import write_text
from . import options
from .options import argument, switch


def init(
    file: Annotated[
        Path | None, argument("The file to write, by default scenario.toml or study.toml.", "FILE")
    ] = None,
    study: Annotated[bool, switch("Write a study, for cakesim sweep.", "--study")] = False,
    overwrite: options.OverwriteFlag = False,
) -> None:
    """Write a commented scenario or study to start from.

    \b
    Examples:
      cakesim init
      cakesim init growth.toml --study
    """
    template = bundled("templates")["study" if study else "scenario"]
    path = file or Path(template.name)
    if path.suffix != ".toml":
        problem = f"{path}: end the name in .toml"
        if path.name == "study" and not study:  # `cakesim init study` is a likely mistake
            problem += ", or pass --study for a study"
        raise InputError(problem)

    name = _as_typed(str(path))
    if study:
        folder = _as_typed(f"runs/{path.stem}")
        command = f"cakesim sweep {name} --out {folder}"
        heading = f"# Run this with: {command}\n# Then draw it:  cakesim plot {folder}\n"
    else:
        command = f"cakesim run {name}"
        heading = f"# Run this with: {command}\n"
    write_text(path, heading + template.read_text("utf-8"), overwrite=overwrite)
    print(f"Wrote {name}. Edit it, then: {command}")


def _as_typed(name: str) -> str:
    """Quote a file's name for the shell. A line break or other unprintable character becomes ?."""
    name = "".join(letter if letter.isprintable() else "?" for letter in name)
    if os.name == "nt":
        return subprocess.list2cmdline([name])
    if name.startswith("-"):  # it would be taken for a flag
        name = f"./{name}"
    return shlex.quote(name)
