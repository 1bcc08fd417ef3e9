"""The flags that several commands share."""

import csv
from pathlib import Path
from typing import Annotated, Any

import typer

from ...protocols.core.errors import InputError, quote
from ...scenarios import toml


def flag(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def switch(text: str, name: str) -> Any:
    return typer.Option(name, help=text, show_default=False)


def argument(text: str, metavar: str) -> Any:
    return typer.Argument(help=text, metavar=metavar, show_default=False)


Text = str | None
Texts = list[str] | None  # of a flag that may be repeated
Source = Annotated[str, argument("A scenario file, a table, or a bundled example.", "SOURCE")]
Protocol = Annotated[Text, flag("One of those in `cakesim list`.", "NAME")]
Ratio = Annotated[Text, flag("The envy ratio to promise, in place of δ.", "X")]
Delta = Annotated[Text, flag("The δ of two-phase, such as 0.1 or 1/10.", "X")]
Epsilon = Annotated[Text, flag("The ε of the protocols that take one.", "X")]
Querying = Annotated[Text, flag("frugal (the default), cached or literal.", "HOW")]
Bits = Annotated[Text, flag("Send every number in this many bits.", "B")]
Slots = Annotated[Text, flag("Cut only between this many equal slots, or a table's 'rows'.", "N")]
Units = Annotated[Text, flag("Give values in this many units to the cake.", "N")]
Seed = Annotated[Text, flag("Decides all chance.", "N")]
Sets = Annotated[
    Texts,
    flag("Any setting, such as network.loss=0.2. Repeatable.", "KEY=VALUE", "--set"),
]
Plugins = Annotated[
    list[Path] | None,
    flag("Run a Python file that defines protocols, measures and the like.", "FILE", "--plugin"),
]
Style = Annotated[Text, flag("Draw for a 'paper' or for 'slides'.", "NAME")]
Workers = Annotated[int | None, flag("Local processes; by default one a core.", "N")]
Scheduler = Annotated[Text, flag("Run on this Dask scheduler.", "ADDRESS")]
Json = Annotated[bool, switch("Print only the result, as JSON.", "--json")]
Overwrite = Annotated[bool, switch("Replace what is already there.", "--overwrite")]


def listed(texts: list[str]) -> list[str]:
    """Names between commas. A name that holds a comma goes in double quotes."""
    lines = (" ".join(text.splitlines()) for text in texts)
    rows = (next(csv.reader([line], skipinitialspace=True), []) for line in lines)
    return [name.strip() for row in rows for name in row if name.strip()]


def precision(bits: Text, slots: Text, units: Text) -> dict[str, Any]:
    flags = {"precision.bits": bits, "precision.slots": slots, "precision.units": units}
    return settings([f"{key}={value}" for key, value in flags.items() if value is not None])


def settings(assignments: list[str] | None) -> dict[str, Any]:
    changes = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(
                f"--set {quote(assignment)}: write KEY=VALUE, such as network.loss=0.2"
            )
        changes[key] = toml.typed_in(text)
    return changes
