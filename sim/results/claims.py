"""Puts a run's guarantee into words: what was promised, to whom, and whether it holds.

A guarantee *covers* only the truthful agents. So if some agent lies, the verdict names the covered
agents, and a reader cannot mistake it for a claim about everybody.
"""

from ...protocols.core.errors import listed
from ...protocols.core.protocol import Guarantee
from ...protocols.core.words import plural
from .run import Run

_MOST_NAMES_IN_A_CELL = 3


def covered_in_words(run: Run) -> str:
    """Name the agents whom the guarantee covers, as in "the truthful agents, North and South".

    The text is empty if the guarantee covers everybody, or nobody.
    """
    if not run.standings.covers_only_some:
        return ""
    names = run.audit.covers
    return f"the truthful {plural(len(names), 'agent')}, {listed(names)}"


def verdict(run: Run) -> str:
    """Say in one sentence whether the guarantee of a finished run holds, or why none applies."""
    audit = run.audit
    if audit.holds is None:
        return f"No guarantee applies: {_why_none_applies(run)}."
    sentence = "The guarantee holds" if audit.holds else "The guarantee DOES NOT HOLD"
    if run.standings.covers_only_some:
        sentence += f" for {covered_in_words(run)}"
        measures = _measures_of_the_covered(run)
        if measures:
            sentence += ", whose " + " and ".join(measures)
    return sentence + "."


def _why_none_applies(run: Run) -> str:
    if run.audit.guarantee == Guarantee():
        if run.roster.precision.is_exact:
            return "the protocol promises nothing"
        return "the protocol promises nothing at finite precision"
    if not run.outcome.consistent:
        return "some agents' answers need not fit any valuation"
    return "nobody is truthful"


def _measures_of_the_covered(run: Run) -> list[str]:
    """Return a phrase such as "envy is 0.02" for each measure that the guarantee limits.

    The numbers are those among the covered agents. A limit on the spread gets no phrase.
    """
    audit = run.audit
    phrases = []
    for name in ("envy", "ratio", "share"):
        if getattr(audit.guarantee, name) is not None:
            value = getattr(audit, f"covered_{name}")
            phrases.append(f"{name} is {float(value):.3g}")
    return phrases


def breach(run: Run) -> str:
    """Say which promise the protocol broke in a finished run, or return "" if it broke none.

    The promises are its guarantee, and its bound on the number of steps (changes of pieces) in each
    phase (named part of the protocol).
    """
    if run.standings.holds is False:
        worst = run.standings.worst
        return f"its guarantee does not hold: {worst.name} falls short by {float(worst.amount):.3g}"
    if not run.outcome.consistent:  # the bounds assume that each agent answers from one valuation
        return ""
    for phase, bound in run.outcome.step_bounds.items():
        if run.steps_in(phase) > bound:
            return f"it takes more steps than its bound, {bound:,} in the phase {phase}"
    return ""


def guarantee_in_brief(run: Run) -> str:
    """Write a finished run's guarantee briefly enough for a cell of a table, as in "envy ≤ 0.1"."""
    guarantee = run.audit.guarantee
    if guarantee == Guarantee():
        return "none"
    if run.audit.holds is None:
        return "none applies"
    text = ", ".join(_parts_in_brief(guarantee))
    if run.standings.covers_only_some:
        text += f" for {listed(run.audit.covers, _MOST_NAMES_IN_A_CELL)}"
    return text


def _parts_in_brief(guarantee: Guarantee) -> list[str]:
    limits = {
        "envy ≤": guarantee.envy,
        "ratio ≥": guarantee.ratio,
        "share ≥": guarantee.share,
        "spread ≤": guarantee.spread,
    }
    parts = [f"{words} {float(limit):.3g}" for words, limit in limits.items() if limit is not None]
    if guarantee.shares:
        parts.append("share by entitlement")
    if guarantee.slack:
        parts.append(f"slack {float(guarantee.slack):.2g}")
    return parts
