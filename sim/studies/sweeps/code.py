"""Computes the *fingerprint* of a user's class: a hash of all the code and constants that it uses.

Theory of operation
===================

The question
------------

A sweep does many runs, and saves a row of results for each. It can be stopped, and resumed days
later. Meanwhile the user may have edited their protocol, or a helper that it calls, or a constant
that the helper reads. A sweep must never show rows that other code made. So it must answer: *is
this class still the code that made those rows?*

The text of the class cannot answer that. It leaves out the helpers and constants, it changes with
every comment, and a class typed at a prompt has no text. So `Code` starts at the class as it is in
memory, and visits every value that the class *reaches*: what it can run or read, directly or
through other values. This traversal is *the walk*. A value *counts* if the walk puts it into the
SHA-256 hash. The two possible mistakes are not equally bad. A false alarm costs the user some
runs, but a missed change gives them wrong results. So a doubtful value counts.

What counts
-----------

- A class of the user's counts by its bases and members, and by its parameters with their defaults,
  types and validators.
- A function of the user's counts by its bytecode instructions, the names and defaults of its
  arguments, the values in its closure, the global values that it names, and the user's modules
  that it imports.
- A module of the user's that the code refers to counts by all its global values.
- Another plug-in of the user's (a class that is picked by name, such as a protocol) counts if its
  name is a string in the code, as in `delegate("mine")`.
- Any other object counts by its class, and by what pickling would keep of it.

What does not count
-------------------

- Comments, docstrings, line numbers, and functions or constants that the class does not reach.
  They change no row, and a user should be free to tidy a file.
- The insides of libraries, and of cakesim. Their classes, functions and modules count by their
  names alone, or the walk would cover most of Python. A sweep notes the versions of the libraries
  that matter most instead. So if a user's class reaches something in cakesim, moving or renaming
  that thing changes the class's fingerprint.

Bytecode differs between minor versions of Python, so another minor version counts as a change.

The walk
--------

Each value is replaced by the name of its type, the number of its parts, and those parts, until only
numbers, strings and the like are left. A value that is visited again is hashed as the word "again"
and the number that it got the first time, so cycles end. Memory addresses never count, and sets are
sorted, so that another process gets the same hash. There are three stages, which feed the one hash.

1. The class's members, and the globals, closures, defaults and imports of each function.
   Sweeps that were saved in the older format 2 store the hash as it is after this stage.
2. The *details*, which stage 1 puts aside: the types and validators of parameters, exact numbers,
   modules that are imported by a literal name, and the other plug-ins that the code names.
3. If the walk found a *blind spot* (see below), the whole module of each function that it reached.

What stages 2 and 3 add is walked in the same way, and may bring more details. Saved sweeps hold
these hashes. So nothing here may change which values are walked, or their order, or even whether
they come in a list or in a tuple. Otherwise those sweeps would not resume.

What it cannot see
------------------

A blind spot is code that finds a value by a name that it works out as it runs, such as
`globals()[name]`, or an object that cannot be taken apart. `blind_spots.py` recognises such code,
and says what counts in place of the unknown value. Then even a new comment can be a change.

Some things are not seen at all: files that the code opens as it runs, environment variables, and
the settings of libraries. The fingerprint guards against accidents. It is no proof that the code
is the same.

The other files
---------------

- `modules.py` decides which modules are the user's, and so where the walk stops. The walk also
  enters the package of the class itself, even if that package is installed.
- `introspection.py` lists the parts of a class and of a function.
- `provenance.py` keeps the fingerprints of a sweep's classes, and compares them on resuming. A run
  may fill a cache in the user's module, so fingerprints are taken before and after the runs, and
  either is accepted.
- `parcel.py` uses the same walk, but not its hash. The modules and plug-ins that the walk reached
  are the ones that must be copied to a worker.
"""

import copyreg
import dis
import hashlib
import io
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from importlib.util import resolve_name
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ....protocols.core.registry import Plugin, family_of, users_classes
from . import blind_spots
from .introspection import (
    METHOD_WRAPPERS,
    details_of_class,
    enclosed_values,
    instructions_of,
    is_special_name,
    members_of_class,
)
from .modules import is_users_module, location_of_users_module

_WITHOUT_PARTS = (type(None), bool, int, float, complex, str, bytes)
_WITHOUT_STATE = (io.IOBase, type(threading.Lock()), type(threading.RLock()))
# Where a decorator, a bound method, a property and a `partial` keep the function that they wrap.
_WRAPPED_FUNCTIONS = ("__wrapped__", "__func__", "fget", "func")
_PICKLE_PROTOCOL = 4


class _Seen(NamedTuple):
    """A visited value. It is kept alive here, so that no other value can get its `id`."""

    number: int
    value: object


class Code:
    """Everything of the user's that a class can run or read, with its fingerprint.

    Making a `Code` does the whole walk. It imports the user's modules that functions import.

    Attributes:
        digest: The fingerprint.
        digest_of_format_2: The fingerprint as folders of format 2 have it, which covers less.
        modules: The names of the user's modules that the class reaches.
        imported: The names in `modules` that are imported inside a function, when it runs.
        named_classes: The user's other plug-ins that the code names, as in `delegate("mine")`.
    """

    def __init__(self, cls: type[Plugin]) -> None:
        self.modules: set[str] = set()
        self.imported: set[str] = set()
        self.named_classes: list[type[Plugin]] = []
        self._cls = cls
        self._package = cls.__module__.partition(".")[0]
        self._hash = hashlib.sha256()
        self._seen: dict[int, _Seen] = {}  # by `id`

        # What the walk notes for stage 2.
        self._details: list[object] = []
        self._literal_imports: list[str] = []
        self._strings: set[str] = set()  # any of them may name a plug-in, a module or a global
        self._may_delegate_to_any = False

        # What it notes for stage 3. A namespace holds a function's globals, and is found by `id`.
        self._namespaces: dict[int, dict[str, Any]] = {}
        self._namespaces_taken_whole: set[int] = set()
        self._has_blind_spot = False
        self._may_import_anything = False

        self._walk([cls])
        self.digest_of_format_2 = self._hash.hexdigest()
        self._walk_details_and_blind_spots()
        self.digest = self._hash.hexdigest()

    def _walk(self, values: list[object]) -> None:
        """Hash these values with all their parts, depth first."""
        stack = list(reversed(values))  # no recursion, as a user's data may be deep
        while stack:
            parts = self._visit(stack.pop())
            stack.extend(reversed(parts))

    def _walk_details_and_blind_spots(self) -> None:
        """Do stages 2 and 3, until neither brings anything new."""
        while True:
            values = self._take_details()
            if not values:
                values = self._take_whole_modules()
            if not values:
                break
            self._walk(values)
        if self._may_import_anything:
            for namespace in self._namespaces.values():
                self._walk([blind_spots.importable_texts(namespace, self._strings)])

    def _take_details(self) -> list[object]:
        """Return the values of stage 2 that have not been walked yet."""
        details = self._details
        self._details = []
        while self._literal_imports:
            with suppress(ImportError, ValueError):  # a run reports a failed import itself
                details.extend(self._import_if_users(self._literal_imports.pop(), ()))
        for other in sorted(users_classes(), key=_family_and_name):
            if other not in self.named_classes and self._may_be_used_by_name(other):
                self.named_classes.append(other)
                details.append(other)
        return details

    def _may_be_used_by_name(self, other: type[Plugin]) -> bool:
        """Tell whether the code walked so far may look up another plug-in by its name."""
        if _family_and_name(other) == _family_and_name(self._cls):
            return False
        if other.name in self._strings:
            return True
        is_a_protocol_nearby = family_of(other) == "protocol" and other.__module__ in self.modules
        return self._may_delegate_to_any and is_a_protocol_nearby

    def _take_whole_modules(self) -> list[object]:
        """Return the values of stage 3 that have not been walked yet."""
        if not (self._has_blind_spot or self._may_import_anything):
            return []
        values: list[object] = []
        for key, namespace in self._namespaces.items():
            if key not in self._namespaces_taken_whole:
                self._namespaces_taken_whole.add(key)
                values.extend(blind_spots.whole_module(namespace, self._strings))
        return values

    def _visit(self, value: Any) -> list[object]:
        """Hash a value that has no parts. For any other, return the values to hash in its place."""
        if type(value) in _WITHOUT_PARTS:
            # `repr` refuses an integer of thousands of digits, and `hex` does not.
            text = hex(value) if type(value) is int else repr(value)
            self._hash.update(text.encode(errors="backslashreplace") + b"\0")
            return []
        # Python may or may not keep equal values of these types as one object, so ignore identity.
        if not isinstance(value, tuple | frozenset | CodeType):
            if id(value) in self._seen:
                return ["again", self._seen[id(value)].number]
            self._seen[id(value)] = _Seen(len(self._seen), value)
        parts = list(self._parts(value))
        constants = value.co_consts if isinstance(value, CodeType) else parts
        self._strings.update(constant for constant in constants if type(constant) is str)
        return [type(value).__name__, len(parts), *parts]

    def _parts(self, value: Any) -> Iterator[object]:
        """Yield the parts of a value, and put its details aside for stage 2."""
        if isinstance(value, ModuleType):
            yield from self._parts_of_module(value)
        elif isinstance(value, type | FunctionType) and not self._enter(value.__module__):
            yield value.__module__
            yield value.__qualname__
            if "<locals>" in value.__qualname__ or hasattr(value, "__wrapped__"):
                yield from enclosed_values(value)  # a library's decorator around a user's function
        elif isinstance(value, type):
            yield from members_of_class(value)
            self._details.extend(details_of_class(value))
        elif isinstance(value, FunctionType):
            yield from self._parts_of_function(value)
        elif isinstance(value, CodeType):
            yield from self._parts_of_bytecode(value)
        elif isinstance(value, set | frozenset):
            yield from sorted(value, key=repr)
        elif type(value) in (list, tuple):
            yield from value
        elif type(value) in (dict, MappingProxyType):
            yield from value.items()
        else:
            yield from self._parts_of_object(value)

    def _parts_of_module(self, module: ModuleType) -> Iterator[object]:
        """Yield the global values of a user's module, or the name of a library's."""
        if self._enter(module.__name__):
            namespace = vars(module)
            yield {name: value for name, value in namespace.items() if not is_special_name(name)}
            self._details.append(namespace.get("__getattr__"))
        else:
            yield module.__name__

    def _parts_of_bytecode(self, code: CodeType) -> Iterator[object]:
        """Yield the instructions and the names of the arguments, but no line numbers."""
        for instruction in dis.get_instructions(code):
            if instruction.opname != "NOP":  # it does nothing but mark a line
                yield instruction.opname
                yield instruction.argval
        yield code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        self._details.append(code.co_exceptiontable)

    def _parts_of_function(self, function: FunctionType) -> Iterator[object]:
        """Yield a function's bytecode and defaults, and every value that it takes from outside."""
        yield function.__code__
        yield function.__defaults__
        yield function.__kwdefaults__
        yield from enclosed_values(function)
        namespace = function.__globals__
        instructions = list(instructions_of(function.__code__))
        for place, instruction in enumerate(instructions):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield namespace.get(instruction.argval)
            elif instruction.opname == "IMPORT_NAME":
                # Python loads two constants first: the number of leading dots, and the names that
                # follow `from ... import`.
                dots = "." * instructions[place - 2].argval
                names = instructions[place - 1].argval or ()
                with suppress(ImportError, ValueError):  # a run reports a failed import itself
                    module = resolve_name(dots + instruction.argval, namespace.get("__package__"))
                    yield from self._import_if_users(module, names)
        self._details.append(dict(vars(function)))
        self._note_lookups_by_name(instructions, namespace)

    def _note_lookups_by_name(
        self, instructions: blind_spots.Instructions, namespace: dict[str, Any]
    ) -> None:
        """Note for stages 2 and 3 how a function finds things by name as it runs."""
        self._namespaces[id(namespace)] = namespace
        self._literal_imports.extend(blind_spots.literal_imports(instructions).values())
        if blind_spots.may_read_anything(instructions, namespace):
            self._has_blind_spot = True
        if blind_spots.may_import_anything(instructions, namespace):
            self._may_import_anything = True
        if blind_spots.delegates_to_any_name(instructions):
            self._may_delegate_to_any = True
        if blind_spots.uses_the_import_path(instructions):
            modules = blind_spots.imports_of(instructions)
            self._details.extend(blind_spots.texts_below(namespace, modules))

    def _import_if_users(self, module: str, names: tuple[str, ...]) -> Iterator[object]:
        """Import a user's module, and yield its parent packages and then it. Skip a library."""
        top_level = module.partition(".")[0]
        if top_level in sys.modules:
            is_users = self._enter(top_level)
        else:
            is_users = location_of_users_module(top_level) is not None
        if not is_users:
            return
        __import__(module, fromlist=names)
        words = module.split(".")
        from_the_top = [".".join(words[:count]) for count in range(1, len(words) + 1)]
        self.imported.update(name for name in from_the_top if is_users_module(name))
        for name in from_the_top:
            yield import_module(name)
        # The walk visits a package only once, perhaps before these submodules were imported.
        for name in names:
            if f"{module}.{name}" in sys.modules:
                self._details.append(sys.modules[f"{module}.{name}"])

    def _parts_of_object(self, value: Any) -> Iterator[object]:
        """Yield an object's class, the functions that it wraps, and what pickling would keep."""
        yield type(value)
        for attribute in _WRAPPED_FUNCTIONS:
            wrapped = getattr(value, attribute, None)
            if isinstance(wrapped, FunctionType):
                yield wrapped
        try:
            reduced = value.__reduce_ex__(_PICKLE_PROTOCOL)
            if isinstance(reduced, str):  # the name of a global
                yield reduced
                return
            for part in reduced:  # the items of a container come as an iterator
                yield list(part) if isinstance(part, Iterator) else part
        except Exception:
            self._note_unpicklable(value)

    def _note_unpicklable(self, value: Any) -> None:
        """Put aside what can be seen of an object that does not say how to pickle it."""
        if isinstance(value, np.ufunc) and value.__name__.endswith("(vectorized)"):
            self._has_blind_spot = True  # `frompyfunc` hides the function that it wraps
        elif type(value) in copyreg.dispatch_table:  # such as an exact number, or a pattern
            reduce = copyreg.dispatch_table[type(value)]
            self._details.append(reduce(value))
        elif isinstance(value, METHOD_WRAPPERS):
            for attribute in ("fset", "fdel", "__func__"):
                self._details.append(getattr(value, attribute, None))
        elif not isinstance(value, _WITHOUT_STATE):
            self._details.append(getattr(value, "__dict__", None))
            self._has_blind_spot = True

    def _enter(self, module: str | None) -> bool:
        """Tell whether the walk goes into a module. If it is the user's, note it in `modules`."""
        if not module:
            module = "__main__"
        if is_users_module(module):
            self.modules.add(module)
            return True
        return module.partition(".")[0] == self._package


def _family_and_name(cls: type[Plugin]) -> tuple[str, str]:
    return family_of(cls), cls.name
