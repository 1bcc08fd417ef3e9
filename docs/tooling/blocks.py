"""Finds the blocks of code in a page, and says what each one is for.

A reader tells this from the sentence before the block, and so do we.

- After "Save this as `name`:" the block is the content of that file.
- After a sentence that ends in "prints:" it is the output of the Python block before it.
- Any other `python` or `sh` block is an example, which the tests run.
- A block in another language, such as `console`, is only shown.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

_NAMES_A_FILE = re.compile(r"\b[Ss]ave [^`]*\bas `([^`]+)`:$")


@dataclass(frozen=True)
class Block:
    """One fenced block of a page.

    Attributes:
        language: All that stands after the opening fence.
        code: The text between the fences.
        introduction: The paragraph just before the block, on one line, or else "".
        lines: The numbers of the block's lines in the page, from 0, with both fences.
    """

    language: str
    code: str
    introduction: str
    lines: range

    @property
    def file_name(self) -> str | None:
        """The name under which the reader is told to save the block, if there is one."""
        match = _NAMES_A_FILE.search(self.introduction)
        return match.group(1) if match else None

    @property
    def is_output(self) -> bool:
        return self.introduction.endswith("prints:")

    @property
    def is_example(self) -> bool:
        return self.language in ("python", "sh") and self.file_name is None


def blocks_of(page: str) -> list[Block]:
    """List the fenced blocks in the text of a page, from the top."""
    blocks = []
    introduction = ""
    for token in MarkdownIt().parse(page):
        if token.type == "inline":
            introduction = " ".join(token.content.split())
        elif token.type == "fence":
            blocks.append(Block(token.info, token.content, introduction, range(*token.map)))
            introduction = ""
    return blocks


def save_files(page: Path, folder: Path) -> None:
    """Write each file that the page tells its reader to save."""
    for block in blocks_of(page.read_text("utf-8")):
        if block.file_name:
            (folder / block.file_name).write_text(block.code, "utf-8")
