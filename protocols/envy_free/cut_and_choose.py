"""In cut and choose, one agent halves the cake and the other chooses a half.

The cutter values both halves equally, and the chooser takes the one that it likes better. So
neither envies the other.
"""

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import HALF, ONE, ZERO
from ..core.pieces import Allocation, between
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.protocol_checks import check_count
from ..core.queries import Assign, Cut, Dialogue, Eval

_CUTTER, _CHOOSER = 0, 1
_WHY_CHOOSE = "{agents} chooses the half that it likes better."
_WHY_REST = "{agents} made the cut, and takes the other half."


class CutAndChoose(Protocol):
    """Two agents divide the cake with no envy."""

    name = "cut-and-choose"
    citation = "Folklore; see Robertson and Webb, Cake-Cutting Algorithms (1998)"
    rules_in_brief = (
        "The first agent cuts the cake into two halves of equal value to it. The second chooses a "
        "half, and the first takes the other."
    )
    phase_names = ("main",)
    at_a_glance = Glance("2", "no envy", "2", "2")  # agents, guarantee, queries, rounds

    def divide(self, n: int, rng: Generator) -> Dialogue[Allocation]:
        """Let agent 0 cut and agent 1 choose. On a tie, agent 1 takes the left half."""
        [mark] = yield [Cut(_CUTTER, ZERO, HALF)]
        left_half = between(ZERO, mark)
        right_half = between(mark, ONE)
        [left_value] = yield [Eval(_CHOOSER, ZERO, mark)]
        if left_value >= HALF:
            chosen, rest = left_half, right_half
        else:
            chosen, rest = right_half, left_half
        yield Assign({_CHOOSER: chosen}, "choose", _WHY_CHOOSE, marks={_CUTTER: mark})
        yield Assign({_CUTTER: rest}, "rest", _WHY_REST)
        return [rest, chosen]

    def guarantee(self, n: int) -> Guarantee:
        """Promise no envy."""
        return Guarantee(envy=ZERO)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Promise no more envy than rounding can cause.

        At finite precision, cuts fall on the edges of *slots* (short intervals), and values are
        multiples of `unit`. `grain` is the most that one slot is worth to any agent.

        The mark can lie one slot too far right. One half gains that slot and the other loses it,
        which makes two grains. Rounded values can hide a difference of a unit between the halves.
        """
        return Guarantee(envy=2 * grain + unit)

    def check(self, n: int) -> None:
        """Refuse any number of agents but two."""
        check_count(self, n, 2)
