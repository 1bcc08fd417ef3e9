"""Formats measures and comparisons of protocols for the commands to print.

Each function whose name ends in `_blocks` yields paragraphs and tables, for `output.show` to print
one below the other. The summary of a single run is in `results/summary.py`.

A guarantee *covers* only the truthful agents. The *script* is a scenario's list of planned events.
An event "fires" when it takes place.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult

from ...protocols.core.errors import InputError
from ...scenarios.text import tidy
from ..record.numerals import numeral
from ..results.measures import MEASURES, measure
from ..results.result import Result
from ..results.summary_tables import as_table

_MOST_ROWS = 60  # so that a large table does not flood the terminal
_AMPLE_WIDTH = 1000  # characters; wide enough to measure a table without wrapping it
# The headings under which a comparison shows the measures among the covered agents.
_THEIR_MEASURES = {
    "their envy": "covered_envy",
    "their ratio": "covered_ratio",
    "their share": "covered_share",
}


def _cell(value: Any) -> str:
    """Write one value of a table. A missing value gives an empty cell."""
    if pd.isna(value):
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    return numeral(value)


def table_blocks(frame: pd.DataFrame) -> Iterator[RenderableType]:
    """Yield the first rows of a frame as a table, and a line that counts any others."""
    # As objects, whole numbers stay whole even in a column with missing values.
    texts = frame.head(_MOST_ROWS).astype(object).map(_cell)
    yield as_table(texts)
    if len(frame) > _MOST_ROWS:
        yield f"... and {len(frame) - _MOST_ROWS:,} more rows."


def measure_blocks(result: Result, names: Sequence[str]) -> Iterator[RenderableType]:
    """Yield a line for each of these measures of a run.

    A measure that is not in `MEASURES`, such as `revealed` or a user's own, also gets a table if it
    has a value for each agent.
    """
    for name in names:
        value = measure(result, name)
        text = "none" if value is None else _cell(value)
        yield f"\n{tidy(name)}: {text}"
        if name in MEASURES:
            continue
        try:
            by_agent = measure(result, name, by_agent=True)
        except InputError:  # it is one number for the whole run
            continue
        yield from table_blocks(by_agent.reset_index())


def comparison_blocks(
    table: pd.DataFrame, n: int, asked: Sequence[str] = ()
) -> Iterator[RenderableType]:
    """Yield the tables and notes that show a comparison of protocols.

    Protocols with connected pieces solve a harder problem than those that divide pieces or leave
    cake over, so the two sorts get separate tables.

    Args:
        table: The comparison, with a row for each protocol.
        n: The number of agents.
        asked: The measures that the user asked for.
    """
    finished = _finished(table)
    extra = _extra_columns(table, asked)
    is_connected = finished["division"] == "connected"
    if is_connected.any():
        yield _protocols_side_by_side(finished[is_connected], n, extra)
    if not is_connected.all():
        yield "\nThese buy their fairness with divided pieces, or with cake left over:\n"
        yield _protocols_side_by_side(finished[~is_connected], n, ["cake_cuts", "waste", *extra])
    ways_of_querying = sorted(set(finished["querying"].dropna()))
    if ways_of_querying:
        yield f"\nQuerying, where a protocol has a choice: {', '.join(ways_of_querying)}."
    yield from _notes_on_the_script(finished)
    yield from _notes_on_failures(table)


def comparison_for_a_paper(
    table: pd.DataFrame, n: int, asked: Sequence[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """Return the main columns of the protocols that finished, and notes to go below the table.

    The notes state each protocol's parameters and guarantee, and why the others have no row. The
    arguments are those of `comparison_blocks`.
    """
    finished = _finished(table)
    extra = _extra_columns(table, asked)
    columns = ["protocol", "envy", "ratio", "share", *extra, "queries", "rounds"]
    # These columns are shown only if they tell something.
    if (finished["division"] != "connected").any():
        columns.append("division")
    if _some_guarantee_is_partial(finished, n):
        columns.append("covered_envy")
    if not finished["holds"].all():
        columns.append("holds")

    notes = []
    for name, parameters, guarantee in finished[["protocol", "parameters", "guarantee"]].to_numpy():
        protocol = f"{name} ({parameters})" if parameters else name
        notes.append(f"{protocol} guarantees: {guarantee}.")
    notes += _notes_on_the_script(finished)
    notes += _notes_on_failures(table)
    return finished[_without_repeats(columns)], notes


def _finished(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of the protocols that gave a result."""
    return table[table["error"].isna()]


def _extra_columns(table: pd.DataFrame, asked: Sequence[str]) -> list[str]:
    """List the measures that were asked for, and then those that not every comparison has.

    The latter, such as the user's own, are the columns after `division`.
    """
    columns = list(table.columns)
    first_extra = columns.index("division") + 1
    return [*asked, *columns[first_extra:]]


def _without_repeats(names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _some_guarantee_is_partial(finished: pd.DataFrame, n: int) -> bool:
    """Tell whether some protocol's guarantee covers some of the n agents, but not all."""
    return bool(finished["covered"].between(1, n - 1).any())


def _protocols_side_by_side(finished: pd.DataFrame, n: int, extra: Sequence[str]) -> RenderableType:
    """Lay out the fairness, guarantee and costs of some protocols, in one table or in two."""
    shown = finished.copy()
    shown["holds"] = finished["holds"].map({True: "yes", False: "NO"})
    shown["time (s)"] = finished["time"]
    for heading, name in _THEIR_MEASURES.items():
        shown[heading] = finished[name]

    fairness = ["envy", "ratio", "share"]
    guarantee = ["guarantee", "holds"]
    faults = [name for name in ("lost", "resent") if finished[name].any()]
    costs = ["queries", "rounds", *faults, "bits", "payload", "time (s)"]
    already_shown = {*fairness, *guarantee, *costs, "time"}
    fairness += [name for name in _without_repeats(extra) if name not in already_shown]

    if _some_guarantee_is_partial(finished, n):
        # A liar's envy may exceed the guarantee, which would then seem to be broken. So the
        # guarantee gets a table of its own, with the measures among the agents whom it covers.
        return _two_tables(shown, fairness + costs, ["guarantee", *_THEIR_MEASURES, "holds"])
    return _WideIfItFits(
        wide=_one_table(shown, fairness + guarantee + costs),
        narrow=_two_tables(shown, fairness + guarantee, costs),
    )


def _one_table(shown: pd.DataFrame, columns: list[str]) -> Group:
    return Group(*table_blocks(shown[["protocol", *columns]]))


def _two_tables(shown: pd.DataFrame, upper: list[str], lower: list[str]) -> Group:
    return Group(_one_table(shown, upper), "", _one_table(shown, lower))


class _WideIfItFits:
    """Two layouts of the same content. Rich chooses one as it prints, when the width is known."""

    def __init__(self, wide: RenderableType, narrow: RenderableType) -> None:
        self._wide = wide
        self._narrow = narrow

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        needed = console.measure(self._wide, options=options.update_width(_AMPLE_WIDTH)).maximum
        if needed <= options.max_width:
            yield self._wide
        else:
            yield self._narrow


def _notes_on_the_script(finished: pd.DataFrame) -> Iterator[str]:
    """Warn if planned events never fired, or if the final number of agents varies by protocol."""
    with_unfired_entries = list(finished["protocol"][finished["unfired"] > 0])
    if with_unfired_entries:
        yield tidy(f"Some of the script never fired under {', '.join(with_unfired_entries)}.")
    if finished["present"].nunique() > 1:
        for count, names in finished.groupby("present")["protocol"]:
            yield tidy(f"{count} agents were present at the end of {', '.join(names)}.")


def _notes_on_failures(table: pd.DataFrame) -> Iterator[str]:
    """Say why some protocols have no result, with one note for all that have the same reason.

    An error may start with its protocol's name. The reason is then the rest of the error, and a
    note about several protocols has "each" in the place of the name.
    """
    names_by_reason: dict[str, list[str]] = {}
    first_error_by_reason: dict[str, str] = {}
    for name, error in table.dropna(subset="error")[["protocol", "error"]].to_numpy():
        reason = error.removeprefix(f"{name} ")
        names_by_reason.setdefault(reason, []).append(name)
        first_error_by_reason.setdefault(reason, error)

    for reason, names in names_by_reason.items():
        explanation = first_error_by_reason[reason]
        starts_with_a_name = explanation != reason
        if starts_with_a_name and len(names) > 1:
            explanation = f"each {reason}"
        yield tidy(f"No result from {', '.join(names)}: {explanation}.")
