"""Tidies the text that users write, so that it compares well and is safe to print."""

import re
import unicodedata
from typing import Annotated

from pydantic import AfterValidator

_UNPRINTABLE = re.compile(
    r"\x1b\[[\d;]*m"  # a whole colour code of a terminal
    r"|["
    r"\x00-\x08\x0e-\x1f\x7f-\x9f"  # control characters, which terminals act on
    r"\u200b\ufeff"  # spaces of no width, which nobody sees
    r"\u202a-\u202e\u2066-\u2069"  # these reorder a line
    r"\ud800-\udfff"  # surrogates (halves of a character), which UTF-8 cannot hold
    r"]"
)


def tidy(text: str) -> str:
    """Put a text on one line, with single spaces and nothing that a terminal would act on."""
    composed = unicodedata.normalize("NFC", text)  # Unicode has two ways to write an accent
    words = _UNPRINTABLE.sub("", composed).split()
    return " ".join(words)


def fold(name: str) -> str:
    """Return the form in which names are compared: tidy, and with no letter case."""
    return tidy(name).casefold()


Text = Annotated[str, AfterValidator(tidy)]  # the type of every setting that holds free text
