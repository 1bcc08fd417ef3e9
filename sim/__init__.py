"""Running and observing: simulate, audit, count, save, verify, compare and sweep."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import plots as plots
    from .engine.model import Negotiation
    from .engine.run import run
    from .engine.verification import verify
    from .record.writers import export
    from .results.audit import Audit
    from .results.certificate.public import Certificate
    from .results.costs import Costs
    from .results.measures import Measure, measure
    from .results.result import Result
    from .studies.comparison import compare
    from .studies.contract import check_protocol
    from .studies.search.driver import search
    from .studies.search.found import Search
    from .studies.sweeps.driver import sweep
    from .studies.sweeps.table import Sweep
    from .views.replay.page import report

__all__ = [
    "Audit",
    "Certificate",
    "Costs",
    "Measure",
    "Negotiation",
    "Result",
    "Search",
    "Sweep",
    "check_protocol",
    "compare",
    "export",
    "measure",
    "report",
    "run",
    "search",
    "sweep",
    "verify",
]

# Mesa, pandas and Matplotlib take seconds to import, which `cakesim --help` must not spend.
_HOMES = {
    "Audit": "results.audit",
    "Certificate": "results.certificate.public",
    "Costs": "results.costs",
    "Measure": "results.measures",
    "Negotiation": "engine.model",
    "Result": "results.result",
    "Search": "studies.search.found",
    "Sweep": "studies.sweeps.table",
    "check_protocol": "studies.contract",
    "compare": "studies.comparison",
    "export": "record.writers",
    "measure": "results.measures",
    "report": "views.replay.page",
    "run": "engine.run",
    "search": "studies.search.driver",
    "sweep": "studies.sweeps.driver",
    "verify": "engine.verification",
}


# A type checker must not see this function, or it would accept every misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Import a name when it is first used."""
        if name == "plots":
            return import_module(".plots", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f".{_HOMES[name]}", __name__)
        return getattr(module, name)


def __dir__() -> list[str]:
    return __all__
