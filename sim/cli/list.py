"""`cakesim list`: what there is to run."""

import sys
from typing import Any

from ...protocols.core.protocol import Glance, division_of
from ...protocols.core.registry import known, summary_of
from ...scenarios import toml
from ...scenarios.bundled import Shelf, bundled
from ...scenarios.text import tidy
from . import options as o
from .output import fitted, show
from .plugins import load_plugins

HEADS = ("protocol", "agents", "pieces", "guarantee", "queries", "rounds")
_FAMILIES = {
    "behaviour": "Behaviours",
    "network": "Network models",
    "population": "Populations (population.kind)",
    "measure": "Measures, besides the costs and the audit (--measure NAME)",
}


def list_all(plugins: o.Plugins = None) -> None:
    """List the protocols, examples, studies, behaviours, networks, populations and measures."""
    from rich.table import Column, Table

    from ..results import measures  # noqa: F401  # which registers ours

    load_plugins(plugins)
    columns = (Column(head, no_wrap=head in ("protocol", "pieces")) for head in HEADS)
    table = Table(*columns, box=None, pad_edge=False)
    for row in protocol_rows():
        table.add_row(*map(tidy, row))
    show("Protocols (--protocol NAME)", table)
    shelves: dict[str, Shelf] = {
        "Examples (cakesim run NAME)": "examples",
        "Studies (cakesim sweep NAME --out DIR)": "studies",
    }
    sections = {
        heading: {name: toml.read(path)["title"] for name, path in bundled(shelf).items()}
        for heading, shelf in shelves.items()
    }
    for family, heading in _FAMILIES.items():
        sections[heading] = {name: summary_of(kind) for name, kind in known(family).items()}
    for heading, entries in sections.items():
        print(f"\n{heading}")
        for name, text in entries.items():
            print(fitted(f"  {tidy(name):<17} {tidy(text)}", sys.stdout, 20))


def protocol_rows() -> list[tuple[str, ...]]:
    """Connected ones first. A user's protocol has its docstring for a guarantee."""
    kinds: dict[str, Any] = known("protocol")
    rows = []
    for name, kind in kinds.items():
        agents, *rest = vars(kind).get("at_a_glance") or Glance("", summary_of(kind), "", "")
        rows.append((name, agents, division_of(kind), *rest))
    return sorted(rows, key=lambda row: row[2] != "connected")
