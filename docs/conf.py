"""Sphinx's settings for the site, which `make docs` builds. It loads nothing from the network."""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

sys.path.append(str(Path(__file__).parent))

project = "cakesim"
release = installed_version("cakesim")
extensions = ["myst_parser", "sphinx_copybutton", "tooling.site"]
exclude_patterns = ["_build"]
nitpicky = True

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

html_theme = "furo"
html_title = "cakesim"
html_math_renderer = "mathml"
html_static_path = ["style"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
html_use_index = False
