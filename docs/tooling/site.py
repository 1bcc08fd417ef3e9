"""A Sphinx extension that lets the pages stay plain Markdown, and the site work offline.

- The menu comes from the headings and links of `index.md`, so no page holds a directive.
- The changelog and the guide for contributors stay at the top of the repository. Each has a short
  page here, whose text is replaced by theirs.
- Formulas become MathML when the site is built. So the browser needs no script or font for them.
"""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from . import ROOT

TOP_LEVEL_FILES = {"changelog": "CHANGELOG.md", "contributing": "CONTRIBUTING.md"}


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _adapt_page)
    app.add_html_math_renderer("mathml", (_write_formula, None), (_write_formula, None))
    return {"parallel_read_safe": True}


def _adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Change a page's text before Sphinx reads it. Sphinx passes that as a list of one string."""
    text = source[0]
    if name in TOP_LEVEL_FILES:
        text = (ROOT / TOP_LEVEL_FILES[name]).read_text("utf-8").replace("](docs/", "](")
    for page, file in TOP_LEVEL_FILES.items():
        text = text.replace(f"](../{file}", f"]({page}.md")
    if name == app.config.root_doc:
        text += _menu(text)
    source[0] = text


def _menu(index: str) -> str:
    """Make a hidden `toctree` of each section of the index, from the links that begin its items."""
    menu = ""
    for section in index.split("\n## ")[1:]:
        caption = section.splitlines()[0]
        pages = re.findall(r"^- \[[^\]]+\]\(([\w-]+)\.md\)", section, re.MULTILINE)
        if pages:
            lines = ["```{toctree}", f":caption: {caption}", ":hidden:", *pages, "```"]
            menu += "\n" + "\n".join(lines) + "\n"
    return menu


def _write_formula(translator: HTML5Translator, formula: nodes.math | nodes.math_block) -> None:
    display = "block" if isinstance(formula, nodes.math_block) else "inline"
    translator.body.append(convert(formula.astext(), display=display))
    raise nodes.SkipNode
