"""The flags that say how to read a table, which is a user's data file such as a CSV file.

Several commands share these twenty flags. Each such command ends its parameters with
`**table_flags`, and `@takes_tables` declares the flags to Typer. Each flag sets the key of the same
name under `[table]` in the scenario. A *long* table has one column of agents' names and one of
values, instead of a column for each agent.
"""

from collections.abc import Callable, Mapping
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

from ...protocols.core.errors import InputError, quote
from ...scenarios.scenario import Scenario
from .options import flag, only_given, split_at_commas, switch


def _text(text: str, metavar: str) -> Any:
    return Annotated[str | None, flag(text, metavar)]


def _repeatable(text: str, metavar: str) -> Any:
    return Annotated[list[str] | None, flag(text, metavar)]


def _yes_or_no(text: str, name: str) -> Any:
    return Annotated[bool | None, switch(text, name)]


# The annotation of each flag's parameter. Every default is None, which leaves the key as it is.
TABLE_FLAGS = {
    "columns": _repeatable("Table: the columns that are agents.", "A,B"),
    "exclude": _repeatable("Table: columns to leave out.", "A,B"),
    "position": _repeatable("Table: the column, or columns, of positions.", "A,B"),
    "agent": _text("Long table: the column that names the agent.", "COLUMN"),
    "value": _text("Long table: the column of values.", "COLUMN"),
    "rates": _yes_or_no(
        "Table: values are rates, so multiply each by its row's length.", "--rates"
    ),
    "negative": _text("Table: 'zero' reads negative cells as 0.", "zero"),
    "missing": _text("Table: 'zero' reads missing cells as 0.", "zero"),
    "header": _text("Table: the header's row or rows, or 0 for none.", "ROW"),
    "transpose": _yes_or_no("Table: whether each agent is a row.", "--transpose/--no-transpose"),
    "decimal": _text("Table: the decimal mark, '.' or ','.", "MARK"),
    "separator": _text("Table: the separator, such as ';' or tab.", "CHAR"),
    "encoding": _text("Table: the encoding, such as cp1250.", "NAME"),
    "sheet": _text("Table: the workbook's sheet, or the archive's file.", "NAME"),
    "day_first": _yes_or_no("Table: whether 01/02 is in February.", "--day-first/--no-day-first"),
    "skip_rows": _repeatable("Table: rows to leave out.", "3,7-9"),
    "keep_rows": _repeatable("Table: rows that are data, whatever they say.", "3,7-9"),
    "order": _text("Table: keep the rows as in the 'file', or have them 'sorted'.", "HOW"),
    "scale": _text("Table: read each position as a number, clock, date or label.", "KIND"),
    "words": _repeatable("Table: what words in cells are worth.", "WORD=X,..."),
}


def takes_tables(command: Callable[..., None]) -> Callable[..., None]:
    """Replace `**table_flags` by one parameter for each flag, in the signature that Typer reads.

    A flag that the command already declares, such as `--agent` in `plot`, is not added again.
    """
    declared = signature(command).parameters
    *parameters, _table_flags = declared.values()
    for name, annotation in TABLE_FLAGS.items():
        if name in declared:
            continue
        # Typer reads both the signature and the annotations.
        parameters.append(
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
        command.__annotations__[name] = annotation
    vars(command)["__signature__"] = Signature(parameters)
    return command


def table_changes(scenario: Scenario, source: str, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the table flags that were given into changes to the scenario.

    `source` is the scenario's name or path as the user typed it, for error messages.
    """
    table = only_given(**flags)
    if table and scenario.table is None:
        name = min(table).replace("_", "-")
        raise InputError(f"--{name} is about a table, but {source} has none; drop it")
    for key in ("columns", "exclude"):
        if key in table:
            table[key] = split_at_commas(table[key])
    if "position" in table and len(table["position"]) == 1:
        table["position"] = table["position"][0]
    if "words" in table:
        table["words"] = _worth_of_words(table["words"])
    return {f"table.{key}": value for key, value in table.items()}


def _worth_of_words(texts: list[str]) -> dict[str, str]:
    """Read the values of `--words`, such as "closed=0,preferred=2"."""
    worth_by_word = {}
    for text in split_at_commas(texts):
        word, _, worth = text.rpartition("=")
        if not word:
            raise InputError(f"--words {quote(text)}: write WORD=X, such as closed=0,preferred=2")
        worth_by_word[word] = worth
    return worth_by_word
