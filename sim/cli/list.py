"""`cakesim list` shows what there is to run, and the names by which to choose it.

*Bundled* files are the examples and studies that come with cakesim. A *plug-in* is a class that is
picked by name, and its *family* is protocol, behaviour, network, population or measure.
Imports inside functions keep `cakesim --help` quick.
"""

import sys
from collections.abc import Mapping
from typing import Any

from ...protocols.core.protocol import Glance, division_of
from ...protocols.core.registry import known, summary_of
from ...scenarios import toml
from ...scenarios.bundled import Shelf, bundled
from ...scenarios.text import tidy
from . import options
from .output import show, wrapped_to_terminal
from .plugins import load_plugins

_PROTOCOL_COLUMNS = ("protocol", "agents", "pieces", "guarantee", "queries", "rounds")
_UNWRAPPED_COLUMNS = ("protocol", "pieces")
# The headings of the sections after the protocols: of bundled files, and then of plug-ins.
_SHELF_HEADINGS: dict[Shelf, str] = {
    "examples": "Examples (cakesim run NAME)",
    "studies": "Studies (cakesim sweep NAME --out DIR)",
}
_FAMILY_HEADINGS = {
    "behaviour": "Behaviours",
    "network": "Network models",
    "population": "Populations (population.kind)",
    "measure": "Measures, besides the costs and the audit (--measure NAME)",
}
_DESCRIPTION_INDENT = 20  # characters before an entry's description


def list_all(plugins: options.PluginFlag = None) -> None:
    """List the protocols, examples, studies, behaviours, networks, populations and measures."""
    from ..results import measures  # noqa: F401  # the import registers the built-in measures

    load_plugins(plugins)
    _print_protocols()
    sections = {}
    for shelf, heading in _SHELF_HEADINGS.items():
        files = bundled(shelf)
        sections[heading] = {name: toml.read(path)["title"] for name, path in files.items()}
    for family, heading in _FAMILY_HEADINGS.items():
        sections[heading] = {name: summary_of(cls) for name, cls in known(family).items()}
    for heading, descriptions in sections.items():
        _print_section(heading, descriptions)


def _print_protocols() -> None:
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for heading in _PROTOCOL_COLUMNS:
        table.add_column(heading, no_wrap=heading in _UNWRAPPED_COLUMNS)
    for row in protocol_rows():
        table.add_row(*map(tidy, row))
    show("Protocols (--protocol NAME)", table)


def _print_section(heading: str, descriptions: Mapping[str, str]) -> None:
    print(f"\n{heading}")
    for name, description in descriptions.items():
        start = f"  {tidy(name)} ".ljust(_DESCRIPTION_INDENT)
        print(wrapped_to_terminal(start + tidy(description), sys.stdout, _DESCRIPTION_INDENT))


def protocol_rows() -> list[tuple[str, ...]]:
    """Return the cells of each protocol's row. Protocols with connected pieces come first."""
    classes: dict[str, Any] = known("protocol")
    connected = []
    others = []
    for name, cls in classes.items():
        agents, *guarantee_and_costs = _glance_of(cls)
        pieces = division_of(cls)
        row = (name, agents, pieces, *guarantee_and_costs)
        if pieces == "connected":
            connected.append(row)
        else:
            others.append(row)
    return connected + others


def _glance_of(cls: Any) -> Glance:
    """Return the texts of a protocol's row, which its class states in `at_a_glance`.

    An inherited `at_a_glance` is not used, since it may not be true of the subclass. A class with
    none of its own shows the first line of its docstring in the column of the guarantee.
    """
    glance: Glance | None = vars(cls).get("at_a_glance")
    if glance:
        return glance
    return Glance(agents="", guarantee=summary_of(cls), queries="", rounds="")
