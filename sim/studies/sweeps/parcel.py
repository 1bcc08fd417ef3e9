"""Packs a scenario and the user's classes in a *parcel*, to send them to a worker process.

Pickle normally saves only the names of a class and its module, so the worker would need the user's
files in order to import it. Here the user's modules are pickled *by value*, with cloudpickle: their
code itself is sent. `Code(cls)` finds the modules to send. It follows every function and value that
the class uses, directly or through other functions.
"""

import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from importlib.metadata import version
from io import BytesIO
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ....protocols.core.errors import InputError
from ....protocols.core.registry import Plugin, pinning
from ....protocols.core.settings import validated
from ....scenarios.scenario import Scenario
from .code import Code
from .modules import is_users_module

# Held while we change what all threads share: `sys.modules`, and cloudpickle's list of modules.
_MODULES_LOCK = threading.RLock()

JobRow = dict[str, Any]  # what a job reports about its run, by name


class Parcel:
    """A scenario, as plain data, with the user's classes that it needs.

    In the process that made it, a parcel holds the user's classes themselves. On a worker it holds
    copies of them. There it also gets `modules`: copies of the user's modules that are imported
    inside a function, and so must be importable during the run.
    """

    def __init__(
        self,
        data: dict[str, Any],
        classes: Sequence[type[Plugin]],
        modules: dict[str, ModuleType] | None = None,
    ) -> None:
        self._data = data
        self._classes = classes
        self._modules = modules or {}

    @contextmanager
    def opened(self) -> Iterator[Scenario]:
        """Yield the scenario, and use the parcel's classes and modules during the `with` block.

        For example, the protocol name "mine" then finds the parcel's class, even if the worker has
        loaded another class of that name. So several sweeps can share a cluster.
        """
        with pinning(self._classes), _importable(self._modules):
            yield self._scenario

    @cached_property
    def _scenario(self) -> Scenario:
        return validated(Scenario, self._data)

    @cached_property
    def packed(self) -> bytes:
        """The parcel as bytes for `unpack`. Raises `InputError` if a class cannot be copied."""
        codes = [Code(cls) for cls in self._classes]
        used_modules: set[str] = set()  # all the user's modules that the classes use
        imported: dict[str, ModuleType] = {}  # the used modules that are imported inside a function
        classes: list[type[Plugin]] = []  # with those used by name, as in `delegate("mine")`
        for code in codes:
            used_modules.update(code.modules)
            imported.update({name: sys.modules[name] for name in code.imported})
            classes += code.named_classes
        # If two classes have the same name, the later one wins. So the parcel's own come last.
        classes += self._classes

        with suppress(Exception):
            return _pickled((self._data, classes, imported), by_value=used_modules)
        # Some module cannot be copied. Copy only the classes, and let the worker import the rest.
        try:
            return _pickled((self._data, classes), by_value=[cls.__module__ for cls in classes])
        except Exception as error:  # a class holds an object that cannot be pickled, such as a lock
            raise InputError(
                f"your classes cannot be sent to workers ({error}); make that object inside a "
                "method, or pass --workers 1"
            ) from None


class Job(NamedTuple):
    """One run for a worker to do.

    Attributes:
        parcel: The scenario that the run starts from, with the user's classes.
        task: A function that takes that scenario and an empty row. It fills the row in place, so
            that the row keeps what was known before an error.
    """

    parcel: Parcel
    task: Callable[[Scenario, JobRow], None]


@lru_cache(maxsize=4)  # a worker gets the same few parcels again with every job
def unpack(packed: bytes, made_by: str) -> Parcel:
    """Rebuild a parcel on a worker, whose version of cakesim must be the sender's, `made_by`."""
    if made_by != version("cakesim"):
        raise RuntimeError(f"a worker has cakesim {version('cakesim')}, not {made_by}")
    return Parcel(*pickle.loads(packed))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """This pickler makes a worker build each class anew.

    cloudpickle gives each class a tracking id, and merges a class into an earlier copy with that
    id. A worker would then mix two states of a class that the user has changed between sweeps.
    """

    def reducer_override(self, value: Any) -> Any:
        """Say how to rebuild a value as cloudpickle does, but without a class's tracking id."""
        reduced = super().reducer_override(value)
        # Only for a class that is copied does cloudpickle return more than two items.
        is_copied_class = (
            isinstance(value, type) and isinstance(reduced, tuple) and len(reduced) > 2
        )
        if not is_copied_class:
            return reduced
        build, arguments, *state = reduced
        *definition, _tracking_id, extra = arguments
        return build, (*definition, None, extra), *state


def _pickled(value: object, by_value: Iterable[str]) -> bytes:
    """Pickle a value, with the code of those modules in `by_value` that are the user's."""
    buffer = BytesIO()
    with _MODULES_LOCK:
        # Modules that other code has registered must still be registered afterwards.
        registered_before = cloudpickle.list_registry_pickle_by_value()
        modules = []
        for name in set(by_value):
            if name in sys.modules and is_users_module(name) and name not in registered_before:
                modules.append(sys.modules[name])
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Pickler(buffer).dump(value)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


@contextmanager
def _importable(modules: dict[str, ModuleType]) -> Iterator[None]:
    """Make `import` find these modules during a block, and then put back what it found before."""
    if not modules:  # without the lock, so that other threads need not wait
        yield
        return
    with _MODULES_LOCK:
        before = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(before)
