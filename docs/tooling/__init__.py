"""The programs behind the manual. They are not part of the installed package.

The pages are plain Markdown, and read the same with or without the site. `blocks.py` finds their
examples. `generate.py` writes the files that follow from the code, `gallery.py` draws the pictures,
and `site.py` adds to Sphinx what the site needs.
"""

from pathlib import Path

DOCS = Path(__file__).parent.parent
ROOT = DOCS.parent
IMAGES = DOCS / "images"
