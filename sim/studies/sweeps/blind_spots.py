"""Handles *blind spots*: code that looks things up by name, which a fingerprint cannot follow.

A *fingerprint* is a hash of the code and constants that a user's class uses (see `code.py`). A
value *counts* if it goes into the hash. The code `globals()[name]` does not show which value it
reads. So everything that it is likely to read counts: the whole module, or the modules in the same
folder. That may report a change that does not matter, but it misses no edit to those modules' text.

The first half of this file recognises blind spots in a function's bytecode. The second half
collects what then counts. A *namespace* is the dictionary of a function's global values.
"""

import dis
from collections.abc import Collection, Iterator, Mapping, Sequence
from numbers import Number
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from .modules import files_importable_from, location_of_users_module, source_files

_IMPORTING_LIBRARIES = {"importlib", "pkgutil", "pydoc", "runpy"}
_IMPORTING_FUNCTIONS = {"__import__", "eval", "exec"}
_INSPECTING_LIBRARIES = {"builtins", "gc", "inspect"}
_INSPECTING_NAMES = {"globals", "f_globals", "__globals__", "__subclasses__"}
_PLAIN_DATA = (Number, str, bytes, tuple, list, dict, set, frozenset, np.ndarray, type(None))
_NOTEBOOK_HISTORY = ("In", "Out")

Instructions = Sequence[dis.Instruction]


def literal_imports(instructions: Instructions) -> dict[int, str]:
    """Find the calls such as `import_module("helper")`, whose module is known before they run.

    Each key is the index of the instruction that loads the importing function, and its value is
    the module's name.
    """
    modules = {}
    for place, instruction in enumerate(instructions):
        if instruction.argval not in ("import_module", "__import__"):
            continue
        following = _without_null_pushes(instructions[place + 1 : place + 4])
        if len(following) < 2:
            continue
        argument, call = following[:2]
        if argument.opname == "LOAD_CONST" and call.opname in ("PRECALL", "CALL"):
            modules[place] = str(argument.argval)
    return modules


def may_import_anything(instructions: Instructions, namespace: Mapping[str, Any]) -> bool:
    """Tell whether a function can load a module whose name it works out as it runs."""
    in_literal_imports = set()
    for place in literal_imports(instructions):
        in_literal_imports.update([place - 1, place])  # `importlib`, and then `import_module`
    names = set()
    for place, instruction in enumerate(instructions):
        if place in in_literal_imports or not _has_a_name(instruction):
            continue
        names.add(instruction.argval)
        if _library_of(instruction, namespace) in _IMPORTING_LIBRARIES:
            return True
        if instruction.opname == "LOAD_GLOBAL" and instruction.argval in _IMPORTING_FUNCTIONS:
            return True
    return "sys" in names and "modules" in names


def may_read_anything(instructions: Instructions, namespace: Mapping[str, Any]) -> bool:
    """Tell whether a function can read a global value whose name it works out as it runs."""
    for instruction in instructions:
        if not _has_a_name(instruction):
            continue
        if instruction.argval in _INSPECTING_NAMES:
            return True
        if _library_of(instruction, namespace) in _INSPECTING_LIBRARIES:
            return True
    return False


def delegates_to_any_name(instructions: Instructions) -> bool:
    """Tell whether a function calls `delegate` with a protocol that it works out as it runs.

    A protocol calls `delegate` to run another protocol as a part of itself.
    """
    for place, instruction in enumerate(instructions):
        loads_a_name = _has_a_name(instruction) and instruction.opname.startswith("LOAD")
        if loads_a_name and instruction.argval == "delegate":
            following = _without_null_pushes(instructions[place + 1 :])
            if not _starts_with_a_literal_argument(following):
                return True
    return False


def uses_the_import_path(instructions: Instructions) -> bool:
    """Tell whether a function uses `sys.path`, so that its imports may be found only as it runs."""
    names = {instruction.argval for instruction in instructions if _has_a_name(instruction)}
    return "sys" in names and "path" in names


def imports_of(instructions: Instructions) -> set[str]:
    """Name the top-level modules of a function's import statements."""
    modules = set()
    for instruction in instructions:
        if instruction.opname == "IMPORT_NAME":
            modules.add(instruction.argval.partition(".")[0])
    return modules


def _has_a_name(instruction: dis.Instruction) -> bool:
    """Tell whether an instruction's argument names a global value, an attribute or a module."""
    return instruction.opcode in dis.hasname


def _without_null_pushes(instructions: Instructions) -> Instructions:
    """Drop the `PUSH_NULL` that some versions of Python put before the arguments of a call."""
    return [instruction for instruction in instructions if instruction.opname != "PUSH_NULL"]


def _starts_with_a_literal_argument(instructions: Instructions) -> bool:
    """Tell whether the first instruction loads a constant that a call then takes unchanged.

    The constant lies on Python's stack, and any further arguments pile up above it. A call takes
    them all, and so leaves the stack lower than the constant. An operation such as `"a" + name`
    leaves its result in the constant's place.
    """
    if instructions[0].opname != "LOAD_CONST":
        return False
    values_above = 0
    for instruction in instructions[1:]:
        values_above += dis.stack_effect(instruction.opcode, instruction.arg, jump=False)
        if values_above < 0:
            return True
        if values_above == 0:
            return False
    return False


def _library_of(instruction: dis.Instruction, namespace: Mapping[str, Any]) -> str:
    """Name the library that an instruction imports, or whose module, class or function it loads."""
    module = ""
    if instruction.opname == "IMPORT_NAME":
        module = instruction.argval
    elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
        value = namespace.get(instruction.argval)
        if isinstance(value, ModuleType):
            module = value.__name__
        elif isinstance(value, FunctionType | type) and value.__module__:
            module = value.__module__
    return module.partition(".")[0]


def whole_module(namespace: Mapping[str, Any], strings: Collection[str]) -> Iterator[object]:
    """Yield the text of a module, and global values that may have changed since it was loaded.

    A value always counts if its name is among `strings`, the strings in the user's code. So do
    functions, classes and modules. If the module has a source file, the only other values that
    count have upper-case names: if `started = time()` counted, a script could never resume its
    sweep. A notebook or a prompt has no file, so there all plain data counts, but no name that
    starts with `_`.
    """
    text = _text_of(namespace.get("__file__"))
    yield text
    for name in sorted(namespace):
        if name.startswith("__"):
            continue
        value = namespace[name]
        is_code = isinstance(value, FunctionType | type | ModuleType)
        if name in strings:
            counts = True
        elif text is not None:
            counts = is_code or name.isupper()
        elif name.startswith("_") or name in _NOTEBOOK_HISTORY:  # earlier inputs and results
            counts = False
        else:
            counts = is_code or isinstance(value, _PLAIN_DATA)
        if counts:
            yield name, value


def importable_texts(namespace: Mapping[str, Any], strings: Collection[str]) -> list[bytes | None]:
    """Read the modules in the namespace's folder, and the user's modules that `strings` name."""
    files = files_importable_from(_folder_of(namespace))
    for string in sorted(strings):
        location = location_of_users_module(string.partition(".")[0])
        if location is not None:
            files += source_files(location)
    return [_text_of(path) for path in files]


def texts_below(namespace: Mapping[str, Any], modules: Collection[str]) -> list[bytes | None]:
    """Read the modules and packages of these names, in the namespace's folder or any below it."""
    folder = _folder_of(namespace)
    texts = []
    for path in source_files(folder):
        names_on_the_way = path.relative_to(folder).with_suffix("").parts
        if any(name in modules for name in names_on_the_way):
            texts.append(_text_of(path))
    return texts


def _folder_of(namespace: Mapping[str, Any]) -> Path:
    """Return the folder of a namespace's file, or the working folder if it has no file."""
    file = namespace.get("__file__")
    if file:
        return Path(file).parent
    return Path.cwd()


def _text_of(file: str | Path | None) -> bytes | None:
    """Read a file with the same line ends on every system. Return None if it cannot be read."""
    if file is None:
        return None
    try:
        return Path(file).read_bytes().replace(b"\r\n", b"\n")
    except OSError:
        return None
