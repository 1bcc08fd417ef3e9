"""The manifest: the JSON file that says what a saved folder is, and shows that it is undamaged.

A folder holds one run, or one *sweep* (the runs of a scenario over a grid of settings). The
manifest has a checksum of each file that it lists, and a `seal`, which is a checksum of its own
content. So an edit or damage is noticed. Checksums guard against accidents, not against forgery.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import ConfigDict

from ...protocols.core.errors import InputError, at
from ...protocols.core.settings import Settings, validated
from ...scenarios import own_classes, toml
from ...scenarios.files import write_text
from .environment import MadeWith
from .lock import is_litter

FORMAT_VERSION = 3
SWEEP_MANIFEST = "sweep.json"


class Manifest(Settings):
    """The keys that the manifest of every folder has.

    Attributes:
        format_version: The version of the folder's format.
        status: Whether the run or the sweep came to its end.
        files: The checksum of each of the other files, by its name.
        made_with: The software that made the folder. Formats 1 and 2 do not say.
    """

    model_config = ConfigDict(extra="allow")

    format_version: int
    status: Literal["finished", "unfinished"]
    files: dict[str, str]
    made_with: MadeWith | None = None


_Settings = TypeVar("_Settings", bound=Settings)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        if path.suffix == ".toml":  # Ignore line endings, which Git and editors may change.
            return hashlib.sha256(file.read().replace(b"\r\n", b"\n")).hexdigest()
        return hashlib.file_digest(file, "sha256").hexdigest()


def _seal(content: dict[str, Any]) -> str:
    unsealed = {key: value for key, value in content.items() if key != "seal"}
    return hashlib.sha256(json.dumps(unsealed, sort_keys=True).encode()).hexdigest()


def checksums(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Return the checksums of these files of a folder.

    Call it as soon as they are written, so that a later edit is never taken for the original.
    """
    return {name: _checksum(folder / name) for name in names}


def write_manifest(
    path: Path, kind: str, content: dict[str, Any], files: Mapping[str, str]
) -> None:
    """Write and seal the manifest of a "run" or a "sweep", with the checksums of its `files`."""
    manifest = {
        "format": kind,
        "format_version": FORMAT_VERSION,
        "cakesim": version("cakesim"),
        **content,
        "files": dict(files),
    }
    manifest["seal"] = _seal(manifest)
    write_text(path, json.dumps(manifest, indent=1) + "\n", overwrite=True)


def is_unused(folder: Path) -> bool:
    """Tell whether a folder does not exist, or holds only a lock and half-written files."""
    if not folder.exists():
        return True
    return folder.is_dir() and all(is_litter(path) for path in folder.iterdir())


def is_sweep_folder(folder: Path) -> bool:
    """Tell whether a folder has the manifest of a sweep."""
    return (folder / SWEEP_MANIFEST).is_file()


def read_manifest(path: Path, kind: str) -> dict[str, Any]:
    """Read the manifest of a "run" or a "sweep". Its checksums are left to `check_unedited`.

    Raises `InputError` if the folder is of another kind, or of a format that is too new.
    """
    folder = path.parent
    if not path.is_file():
        raise _no_manifest(path, kind)
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        is_of_this_kind = content["format"] == kind
        is_too_new = content["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(path, "is not as cakesim wrote it") from None
    if not is_of_this_kind:
        raise InputError(f"{folder} is no {kind} folder; name one, as --out writes it")
    if is_too_new:
        raise InputError(
            f"{folder} has format version {content['format_version']}, but this cakesim reads up "
            f"to {FORMAT_VERSION}; upgrade cakesim"
        )
    return content


def _no_manifest(path: Path, kind: str) -> InputError:
    folder = path.parent
    if kind == "run" and is_sweep_folder(folder):
        remedy = f"cakesim run {folder} --row N --out DIR makes one of its runs"
        return InputError(f"{folder} is a sweep folder, not a run folder; {remedy}")
    problem = f"has no {path.name}" if folder.is_dir() else "is no folder"
    return InputError(f"{folder} {problem}; name a {kind} folder, as --out writes one")


def parsed(cls: type[_Settings], path: Path, content: dict[str, Any]) -> _Settings:
    """Turn the content of a manifest into this class, and report any mistake in it as damage."""
    try:
        return validated(cls, content)
    except InputError as error:
        problem, _, _remedy = str(error).partition(";")
        raise damaged(path, f"was edited ({problem})") from None


def check_unedited(path: Path, content: dict[str, Any]) -> None:
    """Raise `InputError` if a manifest, or one of the files that it lists, has changed."""
    if content.get("seal") != _seal(content):
        raise damaged(path, "was edited")
    for name, checksum in parsed(Manifest, path, content).files.items():
        file = path.parent / name
        is_in_the_folder = Path(name).name == name
        if not (is_in_the_folder and file.is_file()):
            raise damaged(file, "is missing")
        if _checksum(file) != checksum:
            raise damaged(file, "was edited or cut short")


def read_saved(
    cls: type[_Settings], path: Path, also_own: own_classes.OwnClasses | None = None
) -> _Settings:
    """Read a folder's scenario or study, even if the user's classes that it names are not loaded.

    The file's `[own_classes]` lists the names that meant a user's class and not a built-in one.
    `also_own` adds such names, for a file that does not list them itself.
    """
    values = saved_data(path)
    with at(path):
        listed_classes, values = own_classes.split_off(values)
        classes = own_classes.merged(listed_classes, also_own or {})
        values[own_classes.KEY] = classes
        return validated(cls, values, saved=True, folder=path.parent, own_classes=classes)


def saved_data(path: Path) -> dict[str, Any]:
    """Read a TOML file of a folder. Unlike a user's file, it may be of any size."""
    try:
        text = path.read_text(encoding="utf-8")
    except (OSError, UnicodeError):
        raise damaged(path, "is missing, or is no text") from None
    with at(path):
        return toml.parse(text)


def damaged(path: Path, problem: str) -> InputError:
    """Make the error for a saved file with this problem, such as "was edited"."""
    return InputError(f"{path} {problem}; restore it from a copy, or run again with --overwrite")
