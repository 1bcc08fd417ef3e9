"""Tells a type checker what an exact number can do.

Exact numbers are `gmpy2.mpq`. gmpy2 comes with no type information, so to a checker an `mpq` is
`Any`, and no mistake with one is caught. So the audit annotates its results as `ExactNumber`.
At run time that is just `mpq`.
"""

from fractions import Fraction
from typing import TYPE_CHECKING

from gmpy2 import mpq

if TYPE_CHECKING:

    class ExactNumber(Fraction):
        """A `gmpy2.mpq`, which calculates and compares as a `Fraction` does.

        To format one, convert it first: `f"{float(number):.3f}"`.
        """

else:
    ExactNumber = mpq
