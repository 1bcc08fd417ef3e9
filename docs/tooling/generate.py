"""Writes the files of the manual that follow from the code or from another page.

They are committed, so that the manual is whole without the site. `make docs` writes them again, and
a test fails if they are out of date.
"""

from pathlib import Path

from . import DOCS, api_page, commands_page
from .notebook import notebook_of

MARKER = "<!-- `make docs` writes all below this line. To change it, edit the source code. -->\n"


def generated_files() -> dict[Path, str]:
    """Return the text that each generated file should have."""
    return {
        DOCS / "api.md": _introduction("api.md") + api_page.reference(),
        DOCS / "commands.md": _introduction("commands.md") + commands_page.reference(),
        DOCS / "tutorial.ipynb": notebook_of((DOCS / "tutorial.md").read_text("utf-8")),
    }


def _introduction(name: str) -> str:
    """Return the top of a page, which we write ourselves, down to the marker."""
    text = (DOCS / name).read_text("utf-8")
    return text[: text.index(MARKER)] + MARKER + "\n"


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, "utf-8")
