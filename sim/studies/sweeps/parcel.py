"""A scenario and the user's classes, packed so that a worker needs no file and no module."""

import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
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

_GLOBAL = threading.RLock()  # over `sys.modules`, and cloudpickle's list of modules


class Parcel:
    """In this process it holds the user's very classes. Pickled, it holds copies of them."""

    def __init__(
        self,
        data: dict[str, Any],
        classes: Sequence[type[Plugin]],
        modules: dict[str, ModuleType] | None = None,
    ) -> None:
        self._data, self._classes, self._modules = data, classes, modules or {}

    @contextmanager
    def opened(self) -> Iterator[Scenario]:
        """Inside, names mean what the parcel carries, whatever else the worker has run."""
        with pinning(self._classes), _importable(self._modules) if self._modules else nullcontext():
            yield self._scenario

    @cached_property
    def _scenario(self) -> Scenario:
        return validated(Scenario, self._data)

    @cached_property
    def packed(self) -> bytes:
        codes = [Code(kind) for kind in self._classes]
        reached = {name for code in codes for name in code.modules}
        imported = {name: sys.modules[name] for code in codes for name in code.imported}
        named = [kind for code in codes for kind in code.named_classes]
        classes = [*named, *self._classes]  # of two with one name, the later is meant
        # A module that cannot be copied is left for the worker to import.
        with suppress(Exception):
            return _dumps((self._data, classes, imported), reached)
        try:
            return _dumps((self._data, classes), [kind.__module__ for kind in classes])
        except Exception as error:
            raise InputError(
                f"your classes cannot be sent to workers ({error}); make that object inside a "
                "method, or pass --workers 1"
            ) from None


Row = dict[str, Any]


class Job(NamedTuple):
    """`task` is given the parcel's scenario, and a row to fill as far as it gets."""

    parcel: Parcel
    task: Callable[[Scenario, Row], None]


@lru_cache(maxsize=4)
def unpack(packed: bytes, made_by: str) -> Parcel:
    if made_by != version("cakesim"):
        raise RuntimeError(f"a worker has cakesim {version('cakesim')}, not {made_by}")
    return Parcel(*pickle.loads(packed))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if isinstance(value, type) and getattr(reduced, "__len__", int)() > 2:
            # Without its tracking id a class is built anew, and not merged into an earlier copy.
            build, (*arguments, _, extra), *rest = reduced
            return build, (*arguments, None, extra), *rest
        return reduced


def _dumps(value: object, by_value: Iterable[str]) -> bytes:
    with _GLOBAL:
        names = set(filter(is_users_module, by_value)) - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if name in sys.modules]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Pickler(buffer := BytesIO()).dump(value)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


@contextmanager
def _importable(modules: dict[str, ModuleType]) -> Iterator[None]:
    with _GLOBAL:
        before = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(before)
