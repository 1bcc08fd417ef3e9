"""Running and observing: simulate, audit, count, save, verify, compare and sweep."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparing import compare
    from .contract import check_protocol
    from .model import Negotiation
    from .replay import report
    from .result import Result
    from .running import run
    from .sweeps import Sweep, sweep
    from .verifying import verify

__all__ = [
    "Negotiation",
    "Result",
    "Sweep",
    "check_protocol",
    "compare",
    "report",
    "run",
    "sweep",
    "verify",
]

# Mesa, pandas and Matplotlib take seconds to import, which `cakesim --help` must not spend.
_HOMES = {
    "Negotiation": "model",
    "Result": "result",
    "Sweep": "sweeps",
    "check_protocol": "contract",
    "compare": "comparing",
    "report": "replay",
    "run": "running",
    "sweep": "sweeps",
    "verify": "verifying",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
