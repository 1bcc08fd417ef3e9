"""Loads the files that `--plugin` names.

A *plug-in* is a class that users pick by name, such as a subclass of `Protocol` or `Measure`. It
registers its name when it is defined. So to load a file, it is enough to run it.
"""

import sys
import traceback
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from ...protocols.core.errors import InputError, suggest
from ...protocols.core.registry import PLUGIN_FILE_PREFIX, Plugin


def load_plugins(paths: list[Path] | None) -> None:
    """Run each of these Python files, so that its classes become known by their names.

    Raises:
        InputError: A file is missing, it raises an exception, or its plug-ins all lack a name.
    """
    for path in paths or ():
        module = _run_as_a_module(path)
        _check_some_plugin_has_a_name(module, path)


def _run_as_a_module(path: Path) -> ModuleType:
    # With the prefix, a user's protocols.py or random.py hides no other module.
    spec = spec_from_file_location(PLUGIN_FILE_PREFIX + path.stem, path)
    if not path.is_file() or spec is None or spec.loader is None:
        nearby = [file.name for file in path.parent.glob("*.py")]
        remedy = suggest(path.name, nearby) if nearby else "check the path"
        raise InputError(f"{path}: no such Python file; {remedy}")
    module = module_from_spec(spec)
    sys.modules[spec.name] = module
    folder = str(path.resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)  # so that the file can import others in its folder
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        place = str(path)
        line = _last_line_in(spec.origin, error)
        if line is not None:
            place += f", line {line}"
        raise InputError(f"{place}: {_problem_in_words(error)}") from None
    return module


def _last_line_in(filename: str | None, error: Exception) -> int | None:
    """Return the last line of this file that an exception passed through, if there is one."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename == filename:
            return frame.lineno
    return None


def _problem_in_words(error: Exception) -> str:
    # Pydantic's own message for this common mistake is about Pydantic's internals.
    if getattr(error, "code", None) == "model-field-missing-annotation":
        return "a parameter of this class has no type; write it like passes: int = 3"
    return f"{type(error).__name__}: {error}; correct the file"


def _check_some_plugin_has_a_name(module: ModuleType, path: Path) -> None:
    """Raise `InputError` if a file defines plug-ins, but none that a scenario could choose.

    One name is enough, because the classes without a name may be base classes of the named one.
    """
    defined_here = []
    for value in vars(module).values():
        is_a_plugin = isinstance(value, type(Plugin)) and issubclass(value, Plugin)
        if is_a_plugin and value.__module__ == module.__name__:
            defined_here.append(value)
    if defined_here and not any(vars(cls).get("name") for cls in defined_here):
        last = defined_here[-1]
        raise InputError(f'{path}: {last.__name__} has no name; add name = "..." to it')
