"""The three ways of querying, by the names that a protocol's `querying` parameter takes.

Their costs differ widely, but for truthful agents they give the same allocation. That may fail if
an agent leaves during the run. The run then continues from the pieces that were held at its last
queries, and the three ways send their queries at different moments.
"""

import typing

from .base import Querying
from .cached import Cached
from .frugal import Frugal
from .literal import Literal

Way = typing.Literal["frugal", "cached", "literal"]
WAYS: dict[Way, type[Querying]] = {"frugal": Frugal, "cached": Cached, "literal": Literal}
