"""Prepares a user's text, such as an agent's name, for drawing."""

import textwrap

from .fonts import drawable

LONGEST_LABEL = 24  # in letters, unless a figure asks for another length
_LETTERS_AT_END = 6  # that a shortened text keeps

# A name on two lines breaks after this many letters, but a line may keep a slightly longer word.
_LINE_OF_A_NAME = 13
_LONGEST_LINE_OF_A_NAME = 15


def shortened(text: object, most: int) -> str:
    """Shorten a text to `most` letters. Keep its end, where long names often differ.

    >>> shortened("Institute of Astronomy, branch 12", 20)
    'Institute of …nch 12'
    """
    words = str(text)
    if len(words) <= most:
        return words
    letters_at_start = most - _LETTERS_AT_END - len("…")
    return words[:letters_at_start] + "…" + words[-_LETTERS_AT_END:]


def as_label(text: object, most: int = LONGEST_LABEL) -> str:
    """Turn a user's text into a label of at most `most` letters, each of which can be drawn.

    Dollar signs are escaped, because Matplotlib reads the text between two of them as a formula.
    """
    return drawable(shortened(text, most)).replace("$", r"\$")


def on_two_lines(name: str) -> str:
    """Turn a name into a label of one or two short lines."""
    lines = textwrap.wrap(name, _LINE_OF_A_NAME, break_long_words=False)
    if len(lines) > 2:
        first_line = lines[0]
        rest = name[len(first_line) :].strip()
        lines = [first_line, rest]
    return "\n".join(as_label(line, _LONGEST_LINE_OF_A_NAME) for line in lines)
