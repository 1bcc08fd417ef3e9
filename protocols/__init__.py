"""What a protocol is written with. Pure logic on exact numbers: no simulation, no valuations."""

from .base import Guarantee, Protocol
from .errors import InputError, RunError
from .exact import exact
from .pieces import Piece
from .queries import Assign, Cut, Eval, Phase
from .settings import Exact

# Importing a protocol registers it. This is the order in which they are listed.
# isort: off
from . import two_phase as two_phase
from . import discretized as discretized
from .pivoting import protocol as _pivoting  # noqa: F401
from .rivals import cut_and_choose, even_paz, interval_growing, last_diminisher, one_third  # noqa: F401

__all__ = [
    "Assign",
    "Cut",
    "Eval",
    "Exact",
    "Guarantee",
    "InputError",
    "Phase",
    "Piece",
    "Protocol",
    "RunError",
    "exact",
]
