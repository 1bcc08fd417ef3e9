"""Distinguishes the user's modules from installed libraries, and finds their files.

A module is the user's if it is Python source outside the standard library and the folders of
installed packages. The difference matters twice. A worker process has the libraries, but needs a
copy of the user's modules. And the user's modules may be edited at any time, so a sweep (a batch of
runs) saves a hash of their code, and resumes only if the hash is unchanged.
"""

import os
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

_FOLDERS_OF_INSTALLED_PACKAGES = ("site-packages", "dist-packages")


def is_users_module(name: str) -> bool:
    """Tell whether the module of this name, which a class or function came from, is the user's."""
    if name.partition(".")[0] == "cakesim":  # even if it runs from a checkout
        return False
    if name == "__main__" or name not in sys.modules:  # a script, a prompt, or text run by `exec`
        return True
    module = sys.modules[name]
    location = getattr(module, "__file__", None)
    if not location:  # a package with no `__init__.py` has only folders
        folders = getattr(module, "__path__", None) or ()
        location = min(folders, default=None)
    return _is_users_location(location)


def location_of_users_module(name: str) -> Path | None:
    """Find the file or folder of a top-level module, if it is the user's. Nothing is imported."""
    if name == "cakesim" or not name.isidentifier():
        return None
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    location = spec.origin
    if spec.submodule_search_locations:  # it is a package
        location = min(spec.submodule_search_locations)
    if location is None or not _is_users_location(location):
        return None
    return Path(location)


def _is_users_location(location: str | None) -> bool:
    """Tell whether a path is a Python file or a folder that belongs to no library."""
    if not location:
        return False
    path = Path(location)
    if not path.is_absolute() or path.suffix not in (".py", ""):  # built in, or compiled
        return False
    is_installed = any(folder in path.parts for folder in _FOLDERS_OF_INSTALLED_PACKAGES)
    is_standard = path.is_relative_to(sysconfig.get_path("stdlib"))
    return not is_installed and not is_standard


def source_files(location: Path) -> list[Path]:
    """List the Python files of a module or a package, without a virtual environment inside it."""
    if not location.is_dir():
        return [location]
    files = []
    for folder, subfolders, names in os.walk(location):
        if "pyvenv.cfg" in names:
            subfolders.clear()
            continue
        subfolders[:] = [name for name in subfolders if name.isidentifier()]  # importable ones only
        files += [Path(folder, name) for name in names if name.endswith(".py")]
    return sorted(files)


def files_importable_from(folder: Path) -> list[Path]:
    """List the Python files in a folder, and those of the packages in it."""
    files = sorted(folder.glob("*.py"))
    for init_file in sorted(folder.glob("*/__init__.py")):
        files += source_files(init_file.parent)
    return files
