"""Makes the tables that say how a measure grows, each with its caveats.

A *sweep* runs a scenario with several values of some *settings*. `runs` has a row for each run. A
*group* is the runs with one choice of the settings in `keys`, and each group is fitted alone.
`exponents.py` and `laws.py` do the fitting.
"""

from collections.abc import Sequence

import pandas as pd

from ....protocols.core.errors import listed
from . import laws
from .caveats import Statistic, about_groups, on_missing_logarithms
from .exponents import Exponent, bends, fit_exponents
from .noise import means_along
from .statistics import groups


def exponents(
    runs: pd.DataFrame, measure: str, settings: Sequence[str], keys: list[str]
) -> Statistic:
    """Fit the exponents of these settings jointly, with a row for each group and setting."""
    rows = []
    not_fitted = []
    for choice, group in groups(runs, keys):
        fitted = fit_exponents(group, measure, settings)
        with_logarithms = int((group[measure].astype(float) > 0).sum())
        for exponent in fitted:
            rows.append(choice | exponent._asdict() | {"left_out": len(group) - with_logarithms})
        if not fitted and group[list(settings)].nunique().max() > 1:
            not_fitted.append(choice)

    caveats = []
    for column in (measure, *settings):
        caveats += on_missing_logarithms(runs, column)
    caveats += about_groups(
        not_fitted,
        f"{measure} gets no exponent, since too few runs are left or the settings change only "
        "together",
    )
    for setting in settings:
        others = [other for other in settings if other != setting]
        caveats += _on_the_shape(runs, measure, setting, [*keys, *others])
    return Statistic(pd.DataFrame(rows, columns=[*keys, *Exponent._fields, "left_out"]), caveats)


def _on_the_shape(runs: pd.DataFrame, measure: str, setting: str, keys: list[str]) -> list[str]:
    """Say where the means do not follow a power of the setting, or are too few to show it."""
    if runs[setting].nunique() == 2:
        return [f"{setting} has only two values, and some power fits any two."]
    bent = []
    for choice, group in groups(runs, keys):
        if bends(means_along(group, measure, setting)):
            bent.append(choice)
    return about_groups(
        bent, f"no power of {setting} fits {measure}, so the exponent is only an average slope"
    )


def table_of_laws(
    runs: pd.DataFrame, measure: str, setting: str, keys: list[str], wanted: bool | Sequence[str]
) -> Statistic:
    """Make a row for each law in each group. The caveats say where no law can be named."""
    rows = []
    groups_by_verdict: dict[str, list[dict[str, object]]] = {}
    for choice, judgement in laws.judge_groups(runs, measure, setting, keys, wanted):
        rows += [choice | row for row in judgement.rows]
        if not judgement.names_a_law:
            groups_by_verdict.setdefault(judgement.verdict, []).append(choice)

    caveats = on_missing_means(runs, measure, setting, keys)
    for verdict, choices in groups_by_verdict.items():
        caveats += about_groups(choices, f"no law of {measure} is named ({verdict})")
    return Statistic(pd.DataFrame(rows, columns=[*keys, *laws.COLUMNS]), caveats)


def on_missing_means(runs: pd.DataFrame, measure: str, setting: str, keys: list[str]) -> list[str]:
    """Say which values of the setting the laws leave out, since they need numbers above 0."""
    groups_by_values: dict[str, list[dict[str, object]]] = {}
    for choice, group in groups(runs.dropna(subset=[measure, setting]), keys):
        swept = set(group[setting].astype(float))
        left_out = swept - set(means_along(group, measure, setting).values)
        if left_out:
            values = listed([f"{value:g}" for value in sorted(left_out)])
            groups_by_values.setdefault(values, []).append(choice)
    caveats = []
    for values, choices in groups_by_values.items():
        caveats += about_groups(
            choices,
            f"the laws leave out {setting} = {values}, since they need both the setting and the "
            f"mean of {measure} to be above 0",
        )
    return caveats
