"""The flags that say how a table is read, and how a command's flags change its scenario."""

from collections.abc import Callable, Mapping
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

from ...protocols.core.errors import InputError, quote
from ...protocols.core.registry import lookup
from ...protocols.core.remarks import remark
from ...scenarios.merging import with_tables_read
from ...scenarios.scenario import Scenario
from .options import Text, Texts, flag, listed, precision, settings, switch

_TABLE_FLAGS = {
    "columns": (Texts, flag("Table: the columns that are agents.", "A,B")),
    "exclude": (Texts, flag("Table: columns to leave out.", "A,B")),
    "position": (Texts, flag("Table: the column, or columns, of positions.", "A,B")),
    "agent": (Text, flag("Long table: the column that names the agent.", "COLUMN")),
    "value": (Text, flag("Long table: the column of values.", "COLUMN")),
    "rates": (bool | None, switch("Table: weight values by each row's length.", "--rates")),
    "negative": (Text, flag("Table: 'zero' reads negative cells as 0.", "zero")),
    "missing": (Text, flag("Table: 'zero' reads missing cells as 0.", "zero")),
    "header": (Text, flag("Table: the header's row or rows, or 0 for none.", "ROW")),
    "transpose": (
        bool | None,
        switch("Table: whether agents are rows.", "--transpose/--no-transpose"),
    ),
    "decimal": (Text, flag("Table: the decimal mark, '.' or ','.", "MARK")),
    "separator": (Text, flag("Table: the separator, such as ';' or tab.", "CHAR")),
    "encoding": (Text, flag("Table: the encoding, such as cp1250.", "NAME")),
    "sheet": (Text, flag("Table: the workbook's sheet, or the archive's file.", "NAME")),
    "day_first": (
        bool | None,
        switch("Table: whether 01/02 is in February.", "--day-first/--no-day-first"),
    ),
    "skip_rows": (Texts, flag("Table: rows to leave out.", "3,7-9")),
    "keep_rows": (Texts, flag("Table: rows that are data, whatever they say.", "3,7-9")),
    "order": (Text, flag("Table: the rows' order, 'file' or 'sorted'.", "HOW")),
    "scale": (Text, flag("Table: positions are a number, clock, date or label.", "KIND")),
    "words": (Texts, flag("Table: what words in cells are worth.", "WORD=X,...")),
}


def takes_tables(command: Callable[..., None]) -> Callable[..., None]:
    """Spell out a command's `**table_flags` in the signature that Typer reads."""
    *own, _ = signature(command).parameters.values()
    hints = {key: Annotated[kind, option] for key, (kind, option) in _TABLE_FLAGS.items()}
    hints = {key: hint for key, hint in hints.items() if key not in signature(command).parameters}
    added = [
        Parameter(key, Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for key, hint in hints.items()
    ]
    command.__annotations__ |= hints
    vars(command)["__signature__"] = Signature([*own, *added])
    return command


def table_changes(scenario: Scenario, source: str, flags: Mapping[str, Any]) -> dict[str, Any]:
    """The table flags that were given, as changes to the scenario."""
    table = {key: value for key, value in flags.items() if value not in (None, [])}
    if table and scenario.table is None:
        name = min(table).replace("_", "-")
        raise InputError(f"--{name} is about a table, but {source} has none; drop it")
    table |= {key: listed(table[key]) for key in ("columns", "exclude") if key in table}
    if len(table.get("position", ())) == 1:
        [table["position"]] = table["position"]
    if "words" in table:
        table["words"] = dict(map(_word_and_worth, listed(table["words"])))
    return {f"table.{key}": value for key, value in table.items()}


def _word_and_worth(text: str) -> tuple[str, str]:
    word, _, worth = text.rpartition("=")
    if not word:
        raise InputError(f"--words {quote(text)}: write WORD=X, such as closed=0,preferred=2")
    return word, worth


def prepared(scenario: Scenario, flags: Mapping[str, Any], changes: Mapping[str, Any]) -> Scenario:
    """The scenario with a command's flags applied and its table read, which it reports on."""
    table = table_changes(scenario, flags["source"], flags["table_flags"])
    given = {"seed": flags["seed"], **table, **changes}
    given = {key: value for key, value in given.items() if value is not None}
    scenario = with_tables_read(scenario.changed(given))
    for note in scenario.notes:
        remark(note)
    return scenario


def configured(scenario: Scenario, flags: Mapping[str, Any]) -> Scenario:
    """The same for a command that runs one protocol, and takes its parameters as flags."""
    given = [key for key in ("delta", "ratio", "epsilon", "querying") if flags[key] is not None]
    assigned = precision(flags["bits"], flags["slots"], flags["units"]) | settings(flags["sets"])
    name = assigned.get("protocol.name", flags["protocol"] or scenario.protocol.name)
    if stray := [key for key in given if key not in lookup("protocol", name).model_fields]:
        raise InputError(f"{name} takes no {stray[0]}; drop --{stray[0]}, or change --protocol")
    changes = {f"protocol.{key}": flags[key] for key in given}
    return prepared(scenario, flags, {"protocol.name": flags["protocol"], **changes, **assigned})
