"""Finds the examples, studies and templates that come with the package."""

from os import PathLike
from pathlib import Path
from typing import Literal

from ..protocols.core.errors import InputError, suggest

Shelf = Literal["examples", "studies", "templates"]  # the folders that hold the bundled files


def bundled(shelf: Shelf) -> dict[str, Path]:
    """Map the name of each file in a bundled folder to its path, in alphabetical order."""
    folder = Path(__file__).parent / shelf
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(source: str | PathLike[str], shelf: Shelf) -> Path:
    """Find the file that a user means: a file of that name, or else the bundled one.

    The path that is returned need not exist. Reading it then gives the error for a missing file.
    """
    if not isinstance(source, str | PathLike):
        type_name = type(source).__name__
        raise InputError(f"a {type_name} is no file name; wrap it, as in Scenario(agents=...)")
    path = Path(source).expanduser()
    if path.is_file():
        return path
    name = str(source)
    on_the_shelf = bundled(shelf)
    if name in on_the_shelf:
        return on_the_shelf[name]
    if shelf == "examples" and name in bundled("studies"):
        raise InputError(f"{source}: this is a study; use cakesim sweep {source} --out DIR")
    if shelf == "studies" and name in bundled("examples"):
        raise InputError(f"{source}: this is a scenario; use cakesim run {source}, or name a study")
    if path.is_dir():
        usual_file = "scenario.toml" if shelf == "examples" else "study.toml"
        raise InputError(f"{source}: is a folder; name a file, such as {path / usual_file}")
    is_a_bare_word = not path.suffix and len(path.parts) == 1
    if is_a_bare_word and not path.exists():
        files_here = [file.name for file in Path().glob("*.toml")]
        remedy = suggest(name, [*on_the_shelf, *files_here])
        raise InputError(f"{source}: no such file or bundled name; {remedy}")
    return path
