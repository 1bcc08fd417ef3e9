"""Turns an exception in a plug-in's code into an error that names the plug-in.

A *plug-in* is a class that a scenario picks by name, such as a protocol. It may be a user's own.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from inspect import isfunction, unwrap
from traceback import FrameSummary, extract_tb

from .errors import InputError, RunError
from .registry import Plugin, family_of, is_built_in


@contextmanager
def blaming(plugin: Plugin) -> Iterator[None]:
    """Run a block that calls a plug-in, and convert any exception with `blamed`."""
    try:
        yield
    except Exception as failure:
        error = blamed(plugin, failure)
        if error is failure:
            raise
        raise error from failure


def blamed(plugin: Plugin, failure: BaseException) -> BaseException:
    """Return the error to report for an exception that was raised while a plug-in's code ran.

    Usually that is a new `RunError` which names the plug-in and the line. A `RunError`, an
    `InputError`, or an exception that is not the plug-in's fault is returned unchanged.
    """
    if isinstance(failure, RunError | InputError):
        return failure
    if not isinstance(failure, Exception):  # such as Ctrl-C
        return failure
    # cakesim writes files while a protocol runs, and a full disk is not the protocol's fault.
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
        # cloudpickle sends a class to a worker process with "<dynamic-code>" as its file name.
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
