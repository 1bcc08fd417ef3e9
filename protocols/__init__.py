"""The built-in protocols, and all that you need to write another.

A protocol is a subclass of `Protocol`. Its `divide` method yields lists of `Eval` and `Cut`
queries, is sent their answers, and returns the pieces. The method computes with exact fractions,
and sees neither the simulation nor the valuations.

- `Assign` and `Phase` explain a run in its trace, which shows step by step who holds what.
- `Guarantee` states what a protocol promises, and `Declarations` what its parameters mean.
- `delegate` runs one protocol inside another.
- `exact` makes an exact number, and `Exact` is the type of a parameter that holds one.
- `Piece` is an interval of the cake.
- `InputError` refuses a run, and `RunError` ends one that cannot succeed.
"""

from .core.composition import delegate
from .core.declarations import Declarations
from .core.errors import InputError, RunError
from .core.numbers import exact
from .core.pieces import Piece
from .core.protocol import Guarantee, Protocol
from .core.queries import Assign, Cut, Eval, Phase
from .core.settings import Exact

# Importing a protocol registers it. The protocols are listed in the order of these imports.
# isort: off
from .bounded_envy import two_phase, discretized  # noqa: F401
from .envy_free.pivoting import protocol  # noqa: F401
from .envy_free import cut_and_choose  # noqa: F401
from .proportional import even_paz  # noqa: F401
from .bounded_envy import interval_growing  # noqa: F401
from .proportional import last_diminisher  # noqa: F401
from .bounded_envy import one_third  # noqa: F401
from .envy_free import branzei_nisan, hollender_rubinstein, one_round  # noqa: F401
from .proportional import dubins_spanier, equitable  # noqa: F401
from .envy_free import waste_makes_haste, selfridge_conway  # noqa: F401
from .proportional import cseh_fleiner  # noqa: F401

__all__ = [
    "Assign",
    "Cut",
    "Declarations",
    "Eval",
    "Exact",
    "Guarantee",
    "InputError",
    "Phase",
    "Piece",
    "Protocol",
    "RunError",
    "delegate",
    "exact",
]
