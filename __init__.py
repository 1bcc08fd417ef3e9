"""An exact simulator of fair-division negotiations.

The names here are those that a script needs first. The kit for plug-ins is in
`cakesim.protocols` and `cakesim.agents`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .protocols import InputError, RunError
    from .scenarios import Scenario, Study
    from .sim import (
        Negotiation,
        Result,
        Sweep,
        compare,
        export,
        measure,
        plots,
        report,
        run,
        search,
        sweep,
        verify,
    )

    __version__: str

__all__ = [
    "InputError",
    "Negotiation",
    "Result",
    "RunError",
    "Scenario",
    "Study",
    "Sweep",
    "compare",
    "export",
    "measure",
    "plots",
    "report",
    "run",
    "search",
    "sweep",
    "verify",
]

_PACKAGES = ("protocols", "agents", "scenarios", "sim")
_HOMES = {
    "InputError": "protocols",
    "RunError": "protocols",
    "Scenario": "scenarios",
    "Study": "scenarios",
}


def __getattr__(name: str) -> Any:
    """Nothing is imported until it is used, so `import cakesim` takes no time."""
    if name == "__version__":
        return import_module("importlib.metadata").version("cakesim")
    if name in _PACKAGES or name == "plots":
        return import_module(".sim.plots" if name == "plots" else f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, 'sim')}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
