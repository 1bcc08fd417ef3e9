"""One cuts, the other chooses."""

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import HALF, ONE, ZERO
from ..core.pieces import Allocation, between
from ..core.protocol import Glance, Guarantee, Protocol, check_count
from ..core.queries import Assign, Cut, Dialogue, Eval


class CutAndChoose(Protocol):
    """No envy, for two agents."""

    name = "cut-and-choose"
    citation = "Folklore; see Robertson and Webb, Cake-Cutting Algorithms (1998)"
    rules_in_brief = (
        "The first agent cuts the cake into two halves of equal value to it. The second chooses a "
        "half, and the first takes the other."
    )
    phase_names = ("main",)
    at_a_glance = Glance("2", "no envy", "2", "2")

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        [mark] = yield [Cut(0, ZERO, HALF)]
        [value] = yield [Eval(1, ZERO, mark)]
        left, right = between(ZERO, mark), between(mark, ONE)
        chosen, rest = (left, right) if value >= HALF else (right, left)
        why = "{agents} chooses the half that it likes better."
        yield Assign({1: chosen}, "choose", why, marks={0: mark})
        yield Assign({0: rest}, "rest", "{agents} made the cut, and takes the other half.")
        return [rest, chosen]

    def guarantee(self, n: int) -> Guarantee:
        return Guarantee(envy=ZERO)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        return Guarantee(envy=2 * grain + unit)

    def check(self, n: int) -> None:
        check_count(self, n, 2)
