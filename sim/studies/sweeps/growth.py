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
    too_few = []
    inseparable = []
    for choice, group in groups(runs, keys):
        fitted = fit_exponents(group, measure, settings)
        usable = group[group[measure].astype(float) > 0]
        for exponent in fitted:
            rows.append(choice | exponent._asdict() | {"left_out": len(group) - len(usable)})
        if fitted or not _varying(group, settings):
            continue
        if len(_varying(usable, settings)) > 1:
            inseparable.append(choice)
        else:
            too_few.append(choice)

    caveats = []
    for column in (measure, *settings):
        caveats += on_missing_logarithms(runs, column)
    caveats += about_groups(too_few, f"too few runs have {measure} above 0 to give an exponent")
    caveats += about_groups(
        inseparable, "the settings change only together, so their exponents cannot be separated"
    )
    for setting in settings:
        others = [other for other in settings if other != setting]
        caveats += _on_the_shape(runs, measure, setting, [*keys, *others])
    table = pd.DataFrame(rows, columns=[*keys, *Exponent._fields, "left_out"])
    types = {"exponent": float, "low": float, "high": float, "left_out": int}  # even if it is empty
    return Statistic(table.astype(types), caveats)


def _varying(runs: pd.DataFrame, settings: Sequence[str]) -> list[str]:
    return [setting for setting in settings if runs[setting].nunique() > 1]


def _on_the_shape(runs: pd.DataFrame, measure: str, setting: str, keys: list[str]) -> list[str]:
    """Say where the means do not follow a power of the setting, or are too few to show it."""
    if runs[setting].nunique() == 2:
        return [f"{setting} has only two values, and some power fits any two."]
    bent = []
    with_two_values = []
    for choice, group in groups(runs, keys):
        means = means_along(group, measure, setting)
        if len(means.values) == 2:
            with_two_values.append(choice)
        elif bends(means):
            bent.append(choice)
    caveats = about_groups(
        with_two_values, f"only two values of {setting} are used, and some power fits any two"
    )
    return caveats + about_groups(
        bent, f"no power of {setting} fits {measure}, so the exponent is only an average slope"
    )


def table_of_laws(
    runs: pd.DataFrame, measure: str, setting: str, keys: list[str], wanted: bool | Sequence[str]
) -> Statistic:
    """Make a row for each law in each group. The caveats say where no law can be named."""
    rows = []
    too_few = []
    groups_by_verdict: dict[str, list[dict[str, object]]] = {}
    for choice, judgement in laws.judge_groups(runs, measure, setting, keys, wanted):
        rows += [choice | row for row in judgement.rows]
        if not judgement.rows:
            too_few.append(choice)
        elif not judgement.names_a_law:
            groups_by_verdict.setdefault(judgement.verdict, []).append(choice)

    caveats = on_missing_means(runs, measure, setting, keys)
    for verdict, choices in groups_by_verdict.items():
        caveats += about_groups(choices, f"the data supports no one law of {measure} ({verdict})")
    caveats += about_groups(too_few, f"{measure} has too few means above 0 for any law")
    table = pd.DataFrame(rows, columns=[*keys, *laws.COLUMNS])
    types = dict.fromkeys(["a", "b", "misfit", "support"], "float64")  # even if it is empty
    return Statistic(table.astype(types | {"fits": "bool"}), caveats)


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
