"""An exact simulator of fair-division negotiations.

The names here are those that a script needs first. What a plug-in is written with is in
`cakesim.protocols` and `cakesim.agents`.

Example:
    >>> import cakesim
    >>> scenario = cakesim.Scenario(agents=[[3, 6, 3], [1, 0, 2]], protocol="cut-and-choose")
    >>> cakesim.run(scenario).allocation
    {'A1': [0, 1/2], 'A2': [1/2, 1]}
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import agents as agents
    from . import protocols as protocols
    from . import scenarios as scenarios
    from . import sim as sim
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
# The package that has each name. All the others are in `sim`.
_HOMES = {
    "InputError": "protocols",
    "RunError": "protocols",
    "Scenario": "scenarios",
    "Study": "scenarios",
}

# A type checker must not see this function, or it would accept every misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Import a name when it is first used, so that `import cakesim` takes no time."""
        if name == "__version__":
            return import_module("importlib.metadata").version("cakesim")
        if name in _PACKAGES:
            return import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        package = import_module(f".{_HOMES.get(name, 'sim')}", __name__)
        return getattr(package, name)


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
