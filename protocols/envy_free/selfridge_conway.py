"""In Selfridge and Conway's protocol, three agents cut, trim and choose, and share the trimming.

The *cutter* cuts thirds. The *trimmer* trims its best piece to the value of its second best; the
part that it cuts off is the *trimming*. The *chooser* takes any piece. The trimmer takes the
trimmed piece if that is still free, and otherwise its second best. The cutter takes the last piece.
So far nobody has envy: the chooser went first, the trimmer had two best pieces, and the cutter has
a whole third.

Of the chooser and the trimmer, the *holder* has the trimmed piece, and the other is the *divider*.
The divider cuts the trimming into thirds. The holder picks first, then the cutter, and then the
divider. This adds no envy either. The holder has the best part, and the divider finds all parts
equal. The cutter picks before the divider. It cannot envy the holder, since it values the trimmed
piece and all of the trimming together at only a third.
"""

from gmpy2 import mpq
from numpy.random import Generator

from ..core.numbers import ONE, ZERO
from ..core.pieces import Share, between, joined
from ..core.protocol import Glance, Guarantee, Protocol
from ..core.protocol_checks import check_count
from ..core.queries import Assign, Dialogue, Eval, Phase
from ..querying.memory import Memory, spans
from .settling import Span, favourite, others_of_three

_CUTTER, _TRIMMER, _CHOOSER = 0, 1, 2
# The reasons for the choices among the thirds, in the order of choosing.
_WHY_THIRD = {
    _CHOOSER: "{agents} chooses first, among the three pieces as they were trimmed.",
    _TRIMMER: "{agents} made its two best pieces equal, and takes one of them.",
    _CUTTER: "{agents} cut the thirds, and takes one that is whole.",
}
# The reasons for the choices among the parts of the trimming.
_WHY_HOLDER = "{agents} holds the trimmed piece, so it chooses first from the trimming."
_WHY_CUTTER = (
    "{agents} cannot envy the trimmed piece with any part of its trimming, and chooses next."
)
_WHY_DIVIDER = "{agents} cut the trimming into thirds, and takes the last."


class SelfridgeConway(Protocol):
    """Three agents get up to two intervals each, with no envy, in at most 14 queries.

    At finite precision it can take 15, as a rounded mark does not tell what the trimming is worth.
    """

    name = "selfridge-conway"
    citation = "After Selfridge and Conway, in Brams and Taylor, Fair Division (1996)"
    rules_in_brief = (
        "The first of the three cuts thirds, and the second trims its best down to its second "
        "best. They choose in reverse order. Of the last two, the one without the trimmed piece "
        "cuts the trimming into thirds, and chooses last."
    )
    phase_names = ("thirds", "trimming")
    divides_pieces = True
    at_a_glance = Glance("3", "no envy", "≤ 14", "≤ 7")  # agents, guarantee, queries, rounds

    def divide(self, n: int, rng: Generator) -> Dialogue[list[Share]]:
        """Share out the trimmed thirds, and then the trimming, if there is one."""
        memory = Memory(3, self.common_knowledge.precision)  # skips queries with known answers
        yield Phase("thirds")
        pieces = yield from _cut_thirds(memory, _CUTTER, (ZERO, ONE))

        [values] = yield from memory.values([_TRIMMER], pieces)
        best, second_best, _ = sorted(range(3), key=lambda piece: -values[piece])
        left, right = pieces[best]
        trim = right
        if values[best] > values[second_best]:
            [trim] = yield from memory.cut(_TRIMMER, left, [values[second_best]])
            pieces[best] = (left, trim)

        [chooser_values] = yield from memory.values([_CHOOSER], pieces)
        choices = {_CHOOSER: favourite(chooser_values)}
        if choices[_CHOOSER] == best:
            choices[_TRIMMER] = second_best
            holder, divider = _CHOOSER, _TRIMMER
        else:
            choices[_TRIMMER] = best
            holder, divider = _TRIMMER, _CHOOSER
        [choices[_CUTTER]] = others_of_three(choices[_CHOOSER], choices[_TRIMMER])
        thirds = [between(*pieces[choices[agent]]) for agent in range(3)]
        for agent, why in _WHY_THIRD.items():
            yield Assign({agent: thirds[agent]}, "choose", why)
        shares: list[Share] = list(thirds)
        if between(trim, right) is None:
            return shares

        yield Phase("trimming")
        parts = yield from _share_trimming(memory, (trim, right), holder, divider)
        for agent, why in [(holder, _WHY_HOLDER), (_CUTTER, _WHY_CUTTER), (divider, _WHY_DIVIDER)]:
            shares[agent] = joined([thirds[agent], between(*parts[agent])])
            yield Assign({agent: shares[agent]}, "choose", why)
        return shares

    def guarantee(self, n: int) -> Guarantee:
        """Promise no envy."""
        return Guarantee(envy=ZERO)

    def coarse_guarantee(self, n: int, grain: mpq, unit: mpq) -> Guarantee:
        """Promise no more envy than rounding can cause.

        At finite precision, cuts fall on the edges of *slots* (short intervals), and values are
        multiples of `unit`. `grain` is the most that one slot is worth to any agent.

        A mark can lie too far right by a value of J = grain + unit. So an agent's thirds differ by
        up to 2J, and the trim is off by up to J. An envy compares four intervals, and the rounded
        value of each is within a unit of its true value. docs/proofs.md outlines the proof.
        """
        return Guarantee(envy=3 * grain + 7 * unit)

    def check(self, n: int) -> None:
        """Refuse any number of agents but three."""
        check_count(self, n, 3)


def _cut_thirds(memory: Memory, agent: int, whole: Span) -> Dialogue[list[Span]]:
    """Let an agent cut an interval into three parts that it values equally."""
    left, right = whole
    [[value]] = yield from memory.values([agent], [whole])
    cuts = yield from memory.cut(agent, left, [value / 3, 2 * value / 3])
    return spans(left, cuts, right)


def _share_trimming(
    memory: Memory, trimming: Span, holder: int, divider: int
) -> Dialogue[dict[int, Span]]:
    """Let the divider cut the trimming into thirds, and return the part that each agent picks."""
    parts = yield from _cut_thirds(memory, divider, trimming)
    [holder_values] = yield from memory.values([holder], parts)
    holder_part = parts.pop(favourite(holder_values))
    cutter_values = yield from _ask_directly(_CUTTER, parts)
    cutter_part = parts.pop(favourite(cutter_values))
    [divider_part] = parts
    return {holder: holder_part, _CUTTER: cutter_part, divider: divider_part}


def _ask_directly(agent: int, parts: list[Span]) -> Dialogue[list[mpq]]:
    """Ask for an agent's values of some parts, with one query for each part that is not empty.

    `Memory` would ask about the ends of the parts, which for two parts could take three queries.
    """
    asked = [(left, right) for left, right in parts if left < right]
    answers = yield [Eval(agent, left, right) for left, right in asked]
    values = dict(zip(asked, answers, strict=True))
    return [values.get(part, ZERO) for part in parts]
