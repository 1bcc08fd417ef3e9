"""The three ways of querying, by the names that a protocol's `querying` parameter takes.

Their costs differ widely, but for truthful agents they give one allocation. After a departure they
may not: a run goes on from the pieces as they stood at its last queries, and each way asks at
other moments.
"""

import typing

from .base import Querying
from .cached import Cached
from .frugal import Frugal
from .literal import Literal

Way = typing.Literal["frugal", "cached", "literal"]
WAYS: dict[Way, type[Querying]] = {"frugal": Frugal, "cached": Cached, "literal": Literal}
