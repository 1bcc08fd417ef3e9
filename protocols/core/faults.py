"""Whose fault it is when a plug-in's code raises."""

from collections.abc import Iterator
from contextlib import contextmanager
from inspect import isfunction
from traceback import extract_tb

from .errors import InputError, RunError
from .registry import Plugin, family_of, is_built_in


def blamed(plugin: Plugin, failure: BaseException) -> BaseException:
    """An exception from a plug-in's code, as an error that names the plug-in and the line."""
    if isinstance(failure, RunError | InputError | OSError) or not isinstance(failure, Exception):
        return failure
    kind, frames = type(plugin), extract_tb(failure.__traceback__)
    if not is_built_in(kind):  # a user wants their own line, not a library's
        own = (base for base in kind.__mro__ if issubclass(base, Plugin) and not is_built_in(base))
        methods = (member for base in own for member in vars(base).values())
        files = {method.__code__.co_filename for method in methods if isfunction(method)}
        frames[:] = [frame for frame in frames if frame.filename in files]
    place = f" at {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
    place = place.replace("<dynamic-code>, ", "")  # a class that was sent to a worker has no file
    error = RunError(
        f"the {family_of(kind)} {plugin.name!r} raised {type(failure).__name__}{place}: {failure}"
    )
    error.__cause__ = failure
    return error


@contextmanager
def blaming(plugin: Plugin) -> Iterator[None]:
    try:
        yield
    except Exception as failure:
        if (error := blamed(plugin, failure)) is failure:
            raise
        raise error from failure
