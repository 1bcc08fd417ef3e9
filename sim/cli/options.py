"""Declares the flags and arguments that several commands share.

Typer reads a command's flags from the annotations of its parameters. An annotation such as
`Annotated[str | None, flag(...)]` has the type of the value, and then the flag's help. The flag
takes its name from the parameter, unless `flag` is given one.

The names here that end in `Flag` or `Argument` are such annotations, and not classes. So
`seed: options.SeedFlag = None` gives a command the flag `--seed`, whose value is a string or None.
Most numbers stay strings at this stage. The scenario checks them, and reads 0.1 or 1/10 exactly.
"""

import csv
from pathlib import Path
from typing import Annotated, Any

import typer


def flag(text: str, metavar: str, *names: str) -> Any:
    """Declare a flag that takes a value. `text` is its help, where `metavar` names the value."""
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def switch(text: str, name: str) -> Any:
    """Declare a flag that takes no value. A `name` such as "--log/--no-log" declares a pair."""
    return typer.Option(name, help=text, show_default=False)


def argument(text: str, metavar: str) -> Any:
    """Declare an argument, which is given by its position and not by a name."""
    return typer.Argument(help=text, metavar=metavar, show_default=False)


# What a command works on.
SourceArgument = Annotated[
    str, argument("A scenario file, a table, or the name of a bundled example.", "SOURCE")
]
RunFolderArgument = Annotated[Path, argument("A run folder.", "DIR")]
AnyFolderArgument = Annotated[Path, argument("A run folder or a sweep folder.", "DIR")]

# The protocol and its parameters.
ProtocolFlag = Annotated[
    str | None, flag("The protocol to run. `cakesim list` names them.", "NAME")
]
RatioFlag = Annotated[
    str | None, flag("The envy ratio that two-phase should promise. It sets δ.", "X")
]
DeltaFlag = Annotated[str | None, flag("The δ of two-phase, such as 0.1 or 1/10.", "X")]
EpsilonFlag = Annotated[str | None, flag("The ε of the protocols that take one.", "X")]
QueryingFlag = Annotated[
    str | None, flag("The way of querying: frugal (the default), cached or literal.", "HOW")
]

# Finite precision: cuts fall between slots (short intervals), and values are multiples of a unit.
BitsFlag = Annotated[str | None, flag("Send every number in this many bits.", "B")]
SlotsFlag = Annotated[
    str | None, flag("Cut only between N equal slots, or between a table's 'rows'.", "N")
]
UnitsFlag = Annotated[str | None, flag("Round every value to a multiple of 1/N.", "N")]

# The rest of the scenario. A flag whose value is a list may be repeated.
SeedFlag = Annotated[str | None, flag("The seed, which decides all chance in a run.", "N")]
SetFlag = Annotated[
    list[str] | None,
    flag("Change any setting, as in network.loss=0.2. You may repeat it.", "KEY=VALUE", "--set"),
]
PluginFlag = Annotated[
    list[Path] | None,
    flag(
        "Run a Python file that defines your own protocols, measures and so on.", "FILE", "--plugin"
    ),
]

# Where a sweep or a search does its many runs.
WorkersFlag = Annotated[
    int | None, flag("The number of processes. By default there is one for each core.", "N")
]
SchedulerFlag = Annotated[
    str | None, flag("Send the runs to the Dask scheduler at this address.", "ADDRESS")
]

# The output.
StyleFlag = Annotated[str | None, flag("Draw the figure for a 'paper' or for 'slides'.", "NAME")]
JsonFlag = Annotated[bool, switch("Print only the result, as JSON.", "--json")]
OverwriteFlag = Annotated[bool, switch("Replace the output if it already exists.", "--overwrite")]


def only_given(**flags: Any) -> dict[str, Any]:
    """Keep the flags that the user gave. Typer passes None, or an empty list, for the others.

    >>> only_given(delta="0.1", epsilon=None, log=False, group=[])
    {'delta': '0.1', 'log': False}
    """
    return {name: value for name, value in flags.items() if value not in (None, [])}


def split_at_commas(texts: list[str] | None) -> list[str]:
    """List the names in all the values of a flag. A name that holds a comma is in double quotes.

    >>> split_at_commas(['north, "east, far"', "south"])
    ['north', 'east, far', 'south']
    """
    names = []
    for text in texts or ():
        line = " ".join(text.splitlines())
        cells = next(csv.reader([line], skipinitialspace=True), [])
        names += [cell.strip() for cell in cells if cell.strip()]
    return names
