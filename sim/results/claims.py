"""A run's guarantee in words. Wherever it appears, it says whom it covers."""

from ...protocols.core.errors import listed
from ...protocols.core.protocol import Guarantee
from .run import Run


def covered_in_words(run: Run) -> str:
    """Such as "the truthful agents, North and South"; empty if it covers all, or nobody."""
    if not run.standings.covers_only_some:
        return ""
    names = run.audit.covers
    return f"the truthful agent{'s' * (len(names) > 1)}, {listed(names)}"


def verdict(run: Run) -> str:
    audit = run.audit
    if audit.holds is None:
        if audit.guarantee == Guarantee():
            where = "" if run.roster.precision.is_exact else " at finite precision"
            return f"No guarantee applies: the protocol promises nothing{where}."
        if not run.outcome.consistent:
            return "No guarantee applies: some agents' answers need not fit any valuation."
        return "No guarantee applies: nobody is truthful."
    said = f"The guarantee {'holds' if audit.holds else 'DOES NOT HOLD'}"
    if not covered_in_words(run):
        return f"{said}."
    figures = [
        f"{name} is {float(getattr(audit, f'covered_{name}')):.3g}"
        for name in ("envy", "ratio", "share")
        if getattr(audit.guarantee, name) is not None
    ]
    sentence = f"{said} for {covered_in_words(run)}"
    if figures:
        sentence += ", whose " + " and ".join(figures)
    return sentence + "."


def breach(run: Run) -> str:
    """The promise that a finished run broke, if any."""
    if run.standings.holds is False:
        shortfall, name = run.standings.worst
        return f"its guarantee does not hold: {name} falls short by {float(shortfall):.3g}"
    for phase, bound in run.outcome.step_bounds.items() if run.outcome.consistent else ():
        if run.steps_in(phase) > bound:
            return f"it takes more steps than its bound, {bound:,} in the phase {phase}"
    return ""


def promised(run: Run) -> str:
    """Short enough for a cell of a table."""
    promise = run.audit.guarantee
    if run.audit.holds is None:
        return "none" if promise == Guarantee() else "none applies"
    bounds = (("envy ≤", promise.envy), ("ratio ≥", promise.ratio), ("share ≥", promise.share))
    parts = [f"{words} {float(bound):.3g}" for words, bound in bounds if bound is not None]
    parts += [f"spread ≤ {float(promise.spread):.3g}"] if promise.spread is not None else []
    parts += ["share by entitlement"] if promise.shares else []
    parts += [f"slack {float(promise.slack):.2g}"] if promise.slack else []
    return ", ".join(parts) + (
        f" for {listed(run.audit.covers, 3)}" if covered_in_words(run) else ""
    )
