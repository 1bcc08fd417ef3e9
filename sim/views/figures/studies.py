"""Figures of many runs: a sweep, and a comparison of protocols."""

import re
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from ....protocols.core.errors import InputError
from ....scenarios.study import measures_of
from ...studies.sweeps import statistics
from ...studies.sweeps.table import Sweep, column_of, extent, settings_of
from .labels import PointLabels, names_across
from .look import chosen, look
from .style import (
    as_label,
    drawing,
    inches,
    is_cramped,
    label_axis,
    legend,
    prepare,
    short_numerals,
)

_MARKERS = "osD^vPX<>p*h"
_DASHES = ("-", "--", ":", "-.")
_APART: dict[str, Any] = {"marker": "s", "markerfacecolor": "none", "markeredgewidth": 1.2}
_MOST_LINES = 24
_MOST_TICKS = 9
# These go by the whole name of a column: a parameter `share` is not the measure `share`.
_WORDS = {
    "time": "simulated time (s)",
    "envy": "additive envy",
    "ratio": "envy ratio",
    "share": "smallest share",
    "precision.bits": "bits a number",
}
_LETTERS = {"delta": "δ", "epsilon": "ε"}
_FAIRER = {"envy": " (lower is fairer)"} | dict.fromkeys(("ratio", "share"), " (higher is fairer)")


def _word(key: str) -> str:
    if key in _WORDS:
        return _WORDS[key]
    if key.endswith("network.latency"):
        return "latency (s)"
    last = key.removesuffix(".name").rpartition(".")[2]
    return _LETTERS.get(last, as_label(last.replace("_", " ")))


def _log_axis(ax: Axes, which: str) -> None:
    ax.set(**{f"{which}scale": "log"})
    axis, (low, high) = (ax.xaxis, ax.get_xlim()) if which == "x" else (ax.yaxis, ax.get_ylim())
    if high < 200 * low:
        subs = (1, 2, 5) if high > 10 * low else (1, 2, 3, 5, 7)
        axis.set_major_locator(
            LogLocator(subs=(1, 3) if is_cramped(ax) and high > 30 * low else subs)
        )
    axis.set_major_formatter(short_numerals())
    axis.set_minor_formatter(NullFormatter())


@drawing
def sweep(
    sweep: Sweep | str | PathLike[str],
    ax: Axes | None = None,
    *,
    measure: str | None = None,
    against: str | None = None,
    group: str | Sequence[str] | None = None,
    log: bool | None = None,
) -> Axes:
    """A measure's mean against a setting, with 95 % confidence bands.

    There is a line for each value of the `group` settings: by default of all that vary. On log
    axes, the default where every value is above 0, the legend gives each fitted slope.
    """
    sweep = Sweep.load(sweep) if isinstance(sweep, str | PathLike) else sweep
    if not isinstance(sweep, Sweep):
        raise InputError(f"a {type(sweep).__name__} is no sweep; give a Sweep, or a sweep folder")
    measure = column_of(sweep, measure or measures_of(sweep.study)[0])
    runs = sweep.runs.dropna(subset=measure)
    if runs.empty:
        raise InputError(f"no run has a value of {measure}; see the column 'error'")
    setting = settings_of(sweep).named(against) if against else _likeliest(sweep)
    named = [group] if isinstance(group, str) else group
    keys = (
        settings_of(sweep).besides(setting)
        if named is None
        else [settings_of(sweep).named(key) for key in named]
    )
    lines = list(statistics.groups(runs, keys))
    runs = runs.dropna(subset=setting)
    if len(lines) > _MOST_LINES:
        raise InputError(f"that would be {len(lines)} lines; group by fewer settings")
    is_numeric = pd.api.types.is_numeric_dtype(runs[setting])
    can_log = is_numeric and bool((runs[[setting, measure]].astype(float) > 0).all(axis=None))
    if log and not can_log:
        raise InputError(f"log axes need {setting} and {measure} above 0; drop log")
    log = can_log if log is None else log

    title = f"{_word(measure).capitalize()} against {_word(setting)}"
    title += "" if sweep.finished else f" (unfinished: {extent(sweep)})"
    if failed := (sweep.runs["status"] == "failed").sum():
        title += f" ({failed:,} of {len(sweep.runs):,} runs failed)"
    height = 4.4 if look.is_for_print else max(4.4, 1 + 0.21 * len(lines))
    ax = prepare(ax, title, (8.5 if keys or log else 6.5, height))
    if is_numeric:
        values = sorted(runs[setting].unique())
    else:  # a value whose runs all failed keeps its place
        values = list(sweep.runs[setting].dropna().unique())
    firsts = list(dict.fromkeys(str(list(own.values())[:1]) for own, _ in lines))
    rests = list(dict.fromkeys(str(list(own.values())[1:]) for own, _ in lines))
    handles, labels, shown = [], [], []
    for settings, rows in lines:
        first = firsts.index(str(list(settings.values())[:1]))
        rest = rests.index(str(list(settings.values())[1:]))
        shade, dashes, marker = _line_look(first, rest, len(rests))
        if rows[setting].isna().all():  # a level line, since the setting does not apply
            shown.append(level := float(rows[measure].mean()))
            handles.append(
                ax.axhline(level, color=shade, linestyle=dashes, linewidth=look.pen(1.4))
            )
            labels.append(", ".join([*_in_words(settings), f"takes no {_word(setting)}"]))
            continue
        means = statistics.means(rows := rows.dropna(subset=setting), measure, [setting])
        means = means.sort_values(setting) if is_numeric else means
        xs = (
            means[setting].to_numpy(float)
            if is_numeric
            else [values.index(v) for v in means[setting]]
        )
        dots = {"marker": marker, "markersize": look.pen(4.5), "color": shade}
        dashes = dashes if is_numeric else "none"
        handles += ax.plot(xs, means["mean"], linestyle=dashes, linewidth=look.pen(1.4), **dots)  # type: ignore[arg-type]
        low = means["low"].mask(means["low"] <= 0, 1e-300) if log else means["low"]
        shown += [*means["mean"], *means["high"].dropna(), *low[low > means["mean"] / 10]]
        if is_numeric and len(means) > 1:
            ax.fill_between(xs, low, means["high"], color=shade, alpha=0.18, linewidth=0)
        else:
            ax.vlines(xs, low, means["high"], color=shade)
        fits: Any = statistics.exponents(rows, measure, setting, [])["exponent"] if log else []
        labels.append(", ".join([*_in_words(settings), *(f"slope {slope:.2f}" for slope in fits)]))

    if log:  # An interval that reaches far down, or to 0, runs off the axes.
        margin = max(max(shown) / min(shown), 2) ** 0.06
        ax.set_ylim(min(shown) / margin, max(shown) * margin)
        _log_axis(ax, "x")
        _log_axis(ax, "y")
    else:
        ax.yaxis.set_major_formatter(short_numerals())
    if not is_numeric:
        ax.set_xlim(-0.5, len(values) - 0.5)
        names_across(ax, _distinct(values, 28), 0.6 * inches(ax)[0])
    elif log and len(values) <= _MOST_TICKS and _are_apart(np.log(values)):
        ax.set_xticks(values)
        ax.xaxis.set_minor_locator(NullLocator())
    spread = ": mean and 95 % interval" * (sweep.study.replications > 1)
    ax.set(xlabel=_word(setting), axisbelow=True)
    label_axis(ax, "y", _word(measure) + spread)
    ax.grid(color=chosen("grid.color", look.faint), linewidth=look.pen(0.6))
    if any(labels):
        legend(ax, handles, labels)
    return ax


def _line_look(first: int, rest: int, rests: int) -> tuple[str, str, str]:
    """Colour, dashes and marker, for a first setting's value and the others'.

    In print the marker repeats what the colour says.
    """
    if not look.is_for_print:
        return look.colour(first), _DASHES[rest % len(_DASHES)], _MARKERS[rest % len(_MARKERS)]
    dashes = _DASHES[(rest if rests > 1 else first) % len(_DASHES)]
    marker = _MARKERS[(first * -(-rests // len(_DASHES)) + rest // len(_DASHES)) % len(_MARKERS)]
    return look.colour(first % 3), dashes, marker  # the fourth tone is too pale for a line


def _distinct(values: Sequence[str], most: int) -> list[str]:
    """Shortened, but never to the same: then what they share goes, or else they are numbered."""
    words = [re.findall(r"\w+|\W", value) for value in values]
    shared = next((k for k, own in enumerate(zip(*words, strict=False)) if len(set(own)) > 1), 0)
    for texts in (values, ["…" + "".join(own[shared:]) for own in words]):
        if len(set(short := [as_label(text, most) for text in texts])) == len(values):
            return short
    return [f"{number}: {text}" for number, text in enumerate(short, 1)]


def _are_apart(positions: Any) -> bool:
    return len(positions) < 2 or np.diff(positions).min() > np.ptp(positions) / 14


def _likeliest(sweep: Sweep) -> str:
    """The numeric setting with the most values, the grid's last among equals."""
    runs = sweep.runs
    settings = settings_of(sweep).varied[::-1] or ["n"]
    return max(settings, key=lambda k: (pd.api.types.is_numeric_dtype(runs[k]), runs[k].nunique()))


def _in_words(settings: dict[str, Any]) -> list[str]:
    return [
        as_label(value, 40) if isinstance(value, str) else f"{_word(key)} = {value:g}"
        for key, value in settings.items()
        if not pd.isna(value)
    ]


@drawing
def comparison(
    table: pd.DataFrame, ax: Axes | None = None, *, measure: str = "envy", against: str = "queries"
) -> Axes:
    """Fairness against cost: a point for each row of the table that `compare` gives."""
    if absent := {measure, against} - set(table.select_dtypes("number")):
        raise InputError(f"the table has no figures for {min(absent)!r}; name one of its columns")
    size = (7.5, 4.2) if len(table) < 10 else (9, 7 if look.is_for_print else 5.2)
    ax = prepare(ax, "Fairness against cost", size)
    notes, is_apart = [], False
    casts_differ = "present" in table and table["present"].nunique() > 1
    for index, row in enumerate(table.to_dict("records")):
        if pd.isna(row["error"]):
            x, y = row[against], row[measure]
            if pd.isna(x) or pd.isna(y):
                continue
            dots: dict[str, Any] = {
                "marker": "o",
                "markersize": look.pen(6 if is_cramped(ax) else 9),
            }
            dots["color"] = look.ink if look.is_for_print else look.colour(index)
            if row.get("division", "connected") != "connected":
                dots, is_apart = dots | _APART | {"markersize": 1.6 * dots["markersize"]}, True
            ax.plot(x, y, clip_on=False, zorder=4, **dots)
            among = f", among {row['present']}" if casts_differ else ""
            notes.append((x, y, as_label(_told_apart(row, table), 48) + among))
    is_log = bool(notes) and (table[against].dropna() > 0).all()
    ax.margins(x=0.12, y=0.1)
    if is_log:
        _log_axis(ax, "x")
    top = ax.get_ylim()[1]
    ax.set_ylim(-0.06 * top if table[measure].min() >= 0 else None, top)
    ax.set_xlabel(_word(against) + ", on a log scale" * bool(is_log))
    label_axis(ax, "y", _word(measure) + _FAIRER.get(measure, ""))
    ax.add_artist(PointLabels(ax, notes))
    if is_apart:
        key = Line2D([], [], color=look.muted, linestyle="none", markersize=look.pen(7), **_APART)
        legend(ax, [key], ["divides pieces, or leaves cake"], below=True)
    return ax


def _told_apart(row: dict[Any, Any], table: pd.DataFrame) -> str:
    """A protocol's name, with the parameters in which it differs from its namesakes."""
    twins = table[table["protocol"] == row["protocol"]]["parameters"].dropna()
    shared = set.intersection(*(set(own.split(", ")) for own in twins))
    own = [part for part in row["parameters"].split(", ") if part not in shared]
    return ", ".join([row["protocol"], *(part.removeprefix("querying = ") for part in own)])
