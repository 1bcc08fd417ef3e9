"""The software that a result was made with. A solver that works in floats depends on it."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version

from pydantic import ConfigDict

from ...protocols.core.errors import listed
from ...protocols.core.settings import Settings
from ...scenarios.text import Text

_TITLES = {
    "python": "Python",
    "numpy": "NumPy",
    "scipy": "SciPy",
    "mesa": "Mesa",
    "blas": "the BLAS kernel",
}


class MadeWith(Settings):
    """The versions of the software that made a result, and the BLAS kernel that it used.

    BLAS is the library for linear algebra, and its *kernel* is its code for one kind of processor.
    Each field is `None` for a saved folder that does not record it.
    """

    model_config = ConfigDict(extra="allow")  # a later release may note more

    python: Text | None = None
    numpy: Text | None = None
    scipy: Text | None = None
    mesa: Text | None = None
    blas: Text | None = None


UNKNOWN = MadeWith()


@cache
def this_environment() -> MadeWith:
    """Find out which software this process runs with."""
    return MadeWith(
        python=platform.python_version(),
        numpy=version("numpy"),
        scipy=version("scipy"),
        mesa=version("mesa"),
        blas=_blas_kernel(),
    )


def _blas_kernel() -> str:
    """Name the kernel of NumPy's BLAS, such as "Haswell", or else its library, such as "mkl"."""
    import numpy  # noqa: F401  # this loads BLAS, so that `threadpool_info` can list it
    from threadpoolctl import threadpool_info

    libraries = [library for library in threadpool_info() if library["user_api"] == "blas"]
    # SciPy may bring a BLAS of its own, which is listed only once some run has used it.
    of_numpy = [library for library in libraries if "numpy" in library["filepath"]]
    candidates = of_numpy or libraries
    if not candidates:
        return "not reported"
    return str(candidates[0].get("architecture") or candidates[0]["internal_api"])


def in_contrast(environment: MadeWith, others: Iterable[MadeWith]) -> str:
    """Name the parts of an environment that differ from any of `others`, as "SciPy 1.13.0"."""
    if environment == UNKNOWN:
        return "versions that were not noted"
    parts = []
    for key, title in _TITLES.items():
        value = getattr(environment, key)
        if any(getattr(other, key) != value for other in others):
            parts.append(f"{title} {value}")
    if not parts:
        return "other software"
    return listed(parts, most=len(_TITLES))


def contrast_with_here(environment: MadeWith) -> str:
    """Say how an environment differs from that of this process.

    An example is "made with SciPy 1.13.0, and this is SciPy 1.17.1".
    """
    here = this_environment()
    words = f"made with {in_contrast(environment, [here])}"
    if environment == UNKNOWN:
        return words
    return f"{words}, and this is {in_contrast(here, [environment])}"
