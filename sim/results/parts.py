"""Shows a list of paragraphs and tables in three forms. None treats a user's text as markup."""

import html
from collections.abc import Sequence
from io import StringIO

import pandas as pd
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from .summary_tables import as_table

Part = str | pd.DataFrame  # a paragraph, or a table of texts

_TEXT_WIDTH = 100


def for_a_terminal(parts: Sequence[Part]) -> Group:
    """Return the parts in the form that Rich prints."""
    blocks: list[Text | Table] = []
    for part in parts:
        block = Text(part) if isinstance(part, str) else as_table(part)
        if blocks and (isinstance(block, Table) or isinstance(blocks[-1], Table)):
            blocks.append(Text())  # an empty line sets a table apart
        blocks.append(block)
    return Group(*blocks)


def as_plain_text(parts: Sequence[Part]) -> str:
    """Return the parts as plain text, which does not depend on the terminal's width."""
    buffer = StringIO()
    console = Console(file=buffer, width=_TEXT_WIDTH, force_jupyter=False, color_system=None)
    console.print(for_a_terminal(parts))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def for_a_notebook(parts: Sequence[Part]) -> str:
    """Return the parts as HTML."""
    body = ""
    for part in parts:
        if isinstance(part, str):
            body += f"<p>{html.escape(part)}</p>"
        else:
            body += part.to_html(index=False)
    # These classes keep a notebook from reading $...$ in a name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
