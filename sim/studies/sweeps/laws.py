"""Decides which laws of growth the means of a sweep support, if any.

A *sweep* runs a scenario with several values of a *setting*, such as n. Each *replication* repeats
all those runs with another seed. A mean is that of a measure, such as queries, over replications.
The *misfit* of a law is the root mean square of its errors, relative to the means.

Some law is always the nearest, even to pure noise. So a law must pass two tests.

1. It must beat the constant: the means must differ from one another by more than chance.
2. It must fit: its misfit must be no more than chance explains. A small misfit is mostly forgiven
   too, because real costs have terms of lower order, as in n²/2 + n/2 - 1.

A law is named only if it alone passes. Even then it is only an observation about the range that was
swept, and a law that is not in the list may be the true one.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ....protocols.core.errors import InputError
from .curves import CONSTANT, Law, laws_by_name, pick
from .exponents import follow_a_power
from .noise import LEVEL, RESAMPLES, ROUNDING_ERROR, NoisyMeans, means_along, root_mean_square
from .statistics import Floats, groups

FEWEST_VALUES = 3  # a curve has two free numbers, so two values cannot tell the laws apart
COLUMNS = ["law", "a", "b", "misfit", "support", "fits"]

# These three are misfits, as fractions of the constant's misfit, which is below 1.
_FORGIVEN = 0.05  # a law with this misfit fits, however little noise there is
_FORGIVEN_IN_A_RIVAL = 0.1  # if some law fits, then another with this misfit is not ruled out
_NEAR = 0.5  # a law with a larger misfit leaves too much unexplained, however much noise there is

# The *span* is the largest mean divided by the smallest. Means with a larger span than these are
# not called constant, although noise may be the cause.
_LARGEST_LEVEL_SPAN = 2
_LARGEST_LEVEL_SPAN_OF_SINGLE_RUNS = 1.25
# Three small counts, such as 3, 5 and 7, often lie exactly on some law by luck. So three single
# runs show a law only if their span is above this.
_SPAN_OF_A_LUCKY_THREE = 3
# Without replications the test must assume that the runs are independent. They may not be, so that
# test is stricter.
_LEVEL_FOR_SINGLE_RUNS = LEVEL / 2

_MISFIT_DECIMALS = 12  # so that rounding errors do not decide between laws that fit alike
_MOST_NAMED_RIVALS = 2


class Judgement(NamedTuple):
    """What the means of one group of runs say about the laws.

    Attributes:
        rows: A row with the `COLUMNS` for each law. The preferred law comes first. There are no
            rows if the group has too few means.
        verdict: The name of the law that alone fits, or else a few words on why there is none.
    """

    rows: list[dict[str, Any]]
    verdict: str

    @property
    def names_a_law(self) -> bool:
        """Whether exactly one law fits. It may be the constant."""
        return [row["fits"] for row in self.rows].count(True) == 1


def judge_groups(
    runs: pd.DataFrame, measure: str, setting: str, keys: list[str], wanted: bool | Sequence[str]
) -> list[tuple[dict[str, Any], Judgement]]:
    """Judge the laws for each choice of the settings in `keys`.

    `wanted` is True for all laws, or names some. A constant is always fitted too. If every value of
    the setting is below 1, it is treated as a tolerance ε, and the laws are functions of 1/ε.
    """
    is_tolerance = bool((runs[setting].dropna() < 1).all())
    laws = laws_by_name(setting, is_tolerance=is_tolerance)
    if isinstance(wanted, str):
        wanted = [wanted]
    if not isinstance(wanted, bool | np.bool_):
        laws = pick(laws, wanted)
    if runs[setting].nunique() < FEWEST_VALUES:
        raise InputError(
            f"laws differ only over {FEWEST_VALUES} or more values of {setting}; add some, or name "
            "another setting as against"
        )
    judgements = []
    for settings, group in groups(runs, keys):
        means = means_along(group, measure, setting)
        if len(means.values) < FEWEST_VALUES:
            judgements.append((settings, Judgement(rows=[], verdict="too few values")))
        else:
            sizes = 1 / means.values if is_tolerance else means.values
            judgements.append((settings, judge(means, sizes, laws)))
    return judgements


@np.errstate(all="ignore")  # n⁴ may overflow for huge sizes, and then gets an infinite misfit
def judge(means: NoisyMeans, sizes: Floats, laws: dict[str, Law]) -> Judgement:
    """Fit each law to the means, test it, and rank the laws."""
    curves = {name: law(sizes, means, means.as_one_row) for name, law in laws.items()}
    misfits = {name: float(_misfits(curve.errors)[0]) for name, curve in curves.items()}
    ranked = sorted(laws, key=lambda name: misfits[name])
    is_any_law_near = misfits[ranked[0]] <= _NEAR * misfits[CONSTANT]
    if means.shows_its_noise:
        means_differ = bool(_differ_by_more_than_chance(means, means.as_one_row)[0])
    else:
        means_differ = _one_law_is_too_good_for_chance(misfits, means)

    fitting: list[str] = []
    if means.lacks_a_mean:
        pass  # the mean that is left out may be the whole change, so no law is known to fit
    elif not means_differ:
        fitting = [CONSTANT] if _are_about_level(means) else []
    elif is_any_law_near:
        # The means differ, so no level curve is a candidate.
        candidates = {name: laws[name] for name in ranked if not curves[name].is_level[0]}
        fitting = _those_that_fit(candidates, misfits, sizes, means)

    preferred = fitting
    if not means_differ or (_are_about_level(means) and not is_any_law_near):
        preferred = [CONSTANT]
    supports = _supports(means, sizes, laws)
    rows = []
    for name in dict.fromkeys([*preferred, *ranked]):
        numbers = (curves[name].a[0], curves[name].b[0], misfits[name], supports[name])
        rows.append(dict(zip(COLUMNS, (name, *numbers, name in fitting), strict=True)))

    if fitting:
        verdict = _in_words(fitting, misfits)
    elif means.lacks_a_mean:
        verdict = "some mean is 0 or less"
    elif means_differ and means.shows_its_noise:
        verdict = "none fits"
    else:
        verdict = "too few runs to tell"
    return Judgement(rows, verdict)


def _misfits(errors: Floats) -> Floats:
    misfits = root_mean_square(errors).round(_MISFIT_DECIMALS)
    return np.where(np.isnan(misfits), np.inf, misfits)


def _differ_by_more_than_chance(means: NoisyMeans, rows: Floats) -> Any:
    """Tell for each row of means whether they differ by more than noise explains.

    The test is on logarithms. A constant's relative error is at most 1 however fast the means grow,
    so a test on those errors could not see even a thousandfold growth through much noise.
    """

    def errors_of(some_rows: Floats) -> Floats:
        logarithms = means.logarithms(some_rows)
        errors: Floats = logarithms - logarithms.mean(axis=1, keepdims=True)
        return errors

    return root_mean_square(errors_of(rows)) > means.explained_by_chance(errors_of)


def _one_law_is_too_good_for_chance(misfits: dict[str, float], means: NoisyMeans) -> bool:
    """Tell whether some law beats the constant, where no replications show the noise.

    The law's own errors must then stand for the noise, as in the t test of a regression. Each law
    has its own chance to be lucky, so the level of the test is divided among them.
    """
    rivals = [misfit for name, misfit in misfits.items() if name != CONSTANT]
    if not rivals or misfits[CONSTANT] <= ROUNDING_ERROR:
        return False
    if len(means.values) == FEWEST_VALUES and means.span <= _SPAN_OF_A_LUCKY_THREE:
        return False
    freedom = len(means.values) - 2
    least_t = special.stdtrit(freedom, 1 - _LEVEL_FOR_SINGLE_RUNS / len(rivals))
    unexplained = min(rivals) ** 2
    explained = misfits[CONSTANT] ** 2 - unexplained
    return bool(freedom * explained > least_t**2 * unexplained)


def _are_about_level(means: NoisyMeans) -> bool:
    if means.shows_its_noise:
        return means.span <= _LARGEST_LEVEL_SPAN
    return means.span <= _LARGEST_LEVEL_SPAN_OF_SINGLE_RUNS


def _those_that_fit(
    candidates: dict[str, Law], misfits: dict[str, float], sizes: Floats, means: NoisyMeans
) -> list[str]:
    """List the laws that the means do not rule out, provided that one of them really fits."""
    forgiven = _FORGIVEN * misfits[CONSTANT]
    forgiven_in_a_rival = _FORGIVEN_IN_A_RIVAL * misfits[CONSTANT]
    if min(misfits.values()) <= ROUNDING_ERROR:  # one law is exact, so no lower terms are there
        forgiven = forgiven_in_a_rival = 0
    elif follow_a_power(means):  # a plain power, such as n^1.5, explains the means without any
        forgiven = 0
    not_ruled_out = []
    does_one_fit = False
    for name, law in candidates.items():
        by_chance = means.explained_by_chance(partial(_errors, law, sizes, means))
        if misfits[name] <= max(by_chance, forgiven_in_a_rival):
            not_ruled_out.append(name)
        if misfits[name] <= max(by_chance, forgiven):
            does_one_fit = True
    return not_ruled_out if does_one_fit else []


def _errors(law: Law, sizes: Floats, means: NoisyMeans, rows: Floats) -> Floats:
    return law(sizes, means, rows).errors


def _supports(means: NoisyMeans, sizes: Floats, laws: dict[str, Law]) -> dict[str, float]:
    """Return how often each law is the nearest when the replications are drawn again.

    A resample counts for the constant if its means do not differ by more than chance, or if they
    are about level and no law is near them.
    """
    if not means.shows_its_noise:  # the resamples would show nothing
        return dict.fromkeys(laws, np.nan)
    resamples = means.resampled()
    misfits = np.array([_misfits(_errors(law, sizes, means, resamples)) for law in laws.values()])
    constant = list(laws).index(CONSTANT)
    is_any_law_near = misfits.min(axis=0) <= _NEAR * misfits[constant]
    has_a_winner = _differ_by_more_than_chance(means, resamples)
    if _are_about_level(means):
        has_a_winner &= is_any_law_near
    winners = np.where(has_a_winner, misfits.argmin(axis=0), constant)
    wins = np.bincount(winners, minlength=len(laws))
    return dict(zip(laws, wins / RESAMPLES, strict=True))


def _in_words(fitting: list[str], misfits: dict[str, float]) -> str:
    """Name the law that fits, or say that the data cannot tell several apart."""
    if len(fitting) > _MOST_NAMED_RIVALS:
        return f"cannot tell: {len(fitting)} laws fit"
    if len(fitting) > 1:
        return "cannot tell: " + " or ".join(fitting)
    if fitting == [CONSTANT] and misfits[CONSTANT] > ROUNDING_ERROR:
        return "constant, within the noise"
    return fitting[0]
