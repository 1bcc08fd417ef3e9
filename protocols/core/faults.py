"""This module turns an exception in a plug-in's code into an error that names the plug-in."""

from collections.abc import Iterator
from contextlib import contextmanager
from inspect import isfunction, unwrap
from traceback import FrameSummary, extract_tb

from .errors import InputError, RunError
from .registry import Plugin, family_of, is_built_in


@contextmanager
def blaming(plugin: Plugin) -> Iterator[None]:
    """Run a block that calls a plug-in, and raise any exception in the form that `blamed` gives."""
    try:
        yield
    except Exception as failure:
        error = blamed(plugin, failure)
        if error is failure:
            raise
        raise error from failure


def blamed(plugin: Plugin, failure: BaseException) -> BaseException:
    """Give the error to report for an exception that came while a plug-in's code ran.

    Usually that is a `RunError` which names the plug-in and the line. An exception that already
    explains itself, or that is not the plug-in's fault, is given back as it is.
    """
    if isinstance(failure, RunError | InputError):
        return failure
    if not isinstance(failure, Exception):  # such as Ctrl-C
        return failure
    # The record is written while a protocol runs, and a full disk is not the protocol's fault.
    if isinstance(failure, OSError) and not _users_frames(type(plugin), failure):
        return failure
    error = RunError(raised_by(plugin, failure))
    error.__cause__ = failure
    return error


def raised_by(plugin: Plugin, failure: BaseException) -> str:
    """Say which plug-in raised which exception, and where.

    An example is "the behaviour 'greedy' raised KeyError at greedy.py, line 7: 'x'".
    """
    cls = type(plugin)
    if is_built_in(cls):
        frames = list(extract_tb(failure.__traceback__))
    else:  # a user wants their own line, not a library's
        frames = _users_frames(cls, failure)
    sentence = f"the {family_of(cls)} {plugin.name!r} raised {type(failure).__name__}"
    if frames:
        place = f" at {frames[-1].filename}, line {frames[-1].lineno}"
        # A class that was sent to a worker has no file, and cloudpickle puts this in its place.
        sentence += place.replace("<dynamic-code>, ", "")
    return f"{sentence}: {failure}"


def _users_frames(cls: type[Plugin], failure: BaseException) -> list[FrameSummary]:
    """List the calls in a traceback that lie in the files where the user wrote this class."""
    files = _users_files(cls)
    return [frame for frame in extract_tb(failure.__traceback__) if frame.filename in files]


def _users_files(cls: type[Plugin]) -> set[str]:
    """Find the files in which the user wrote the methods of a class and of its parents."""
    files = set()
    for ancestor in cls.__mro__:
        if not issubclass(ancestor, Plugin) or is_built_in(ancestor):
            continue
        for member in vars(ancestor).values():
            # Pydantic adds methods of its own to a class with private attributes.
            if isfunction(member) and member.__module__ == ancestor.__module__:
                undecorated = unwrap(member)
                code = getattr(undecorated, "__code__", member.__code__)
                files.add(code.co_filename)
    return files
