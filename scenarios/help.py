"""Makes `help()` on a class of settings show its keys, and what they mean, near the top."""

import inspect
import textwrap
from typing import TypeVar

from ..protocols.core.settings import Settings

_Settings = TypeVar("_Settings", bound=Settings)


def with_keys_in_its_help(cls: type[_Settings]) -> type[_Settings]:
    """Add the description of each field to a class's docstring, and shorten its signature.

    The signature that pydantic makes spells out every validator, and so fills a screen. The
    descriptions go before the docstring's "Raises:", or else at its end.
    """
    lines = ["Args:"]
    for key, field in cls.model_fields.items():
        lines += textwrap.wrap(
            f"{key}: {field.description}",
            width=88,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
            break_on_hyphens=False,
        )
    introduction, heading, rest = inspect.cleandoc(cls.__doc__ or "").partition("Raises:")
    cls.__doc__ = introduction + "\n".join(lines) + "\n\n" + heading + rest
    keys = inspect.Parameter("keys", inspect.Parameter.VAR_KEYWORD)
    cls.__signature__ = inspect.Signature([keys])
    return cls
