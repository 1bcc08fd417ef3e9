"""Turns a page into a Jupyter notebook, with a cell for each example and for the text between.

The notebook shows its own outputs and figures when it is run. So it leaves out those of the page.
"""

import re

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from .blocks import blocks_of

_IMAGE = re.compile(r"^!\[.*\)$", re.MULTILINE)
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook_of(page: str) -> str:
    """Return the text of a notebook file, which is the same for the same page."""
    lines = page.splitlines()
    cells = []
    start = 0
    for block in blocks_of(page):
        if block.is_output:
            text = "\n".join(lines[start : block.lines.start])
            cells += _text_cells(text.strip().removesuffix(block.introduction))
        elif block.language == "python":
            cells += _text_cells("\n".join(lines[start : block.lines.start]))
            cells.append(new_code_cell(block.code.rstrip()))
        else:
            continue  # a block for the terminal stays in the text
        start = block.lines.stop
    cells += _text_cells("\n".join(lines[start:]))

    for number, cell in enumerate(cells, start=1):
        cell.id = f"cell-{number}"  # in place of a random one
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})) + "\n"


def _text_cells(text: str) -> list[nbformat.NotebookNode]:
    """Return one cell with this text and none of its images, or no cell if nothing is left."""
    text = re.sub(r"\n{3,}", "\n\n", _IMAGE.sub("", text)).strip()
    return [new_markdown_cell(text)] if text else []
