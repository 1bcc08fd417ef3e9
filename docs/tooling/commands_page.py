"""Writes the reference of the commands, from the same texts that `--help` shows."""

import inspect
from typing import Any

import typer.main

from cakesim.sim.cli import app
from cakesim.sim.cli.table_flags import TABLE_FLAGS


def reference() -> str:
    """Return the reference as Markdown, with one section for each command."""
    commands = typer.main.get_command(app).commands
    overview = []
    for name, command in commands.items():
        first_line = command.help.splitlines()[0]
        overview.append((f"[`{name}`](#cakesim-{name})", first_line))
    parts = [_table("Command", overview)]

    # The flags for tables are many, and the same for every command. So they are listed once.
    table_flags = [flag for flag in commands["run"].params if flag.name in TABLE_FLAGS]
    for name, command in commands.items():
        parts += _section(name, command, shared=[_row(flag) for flag in table_flags])
    parts += [
        "## Flags for tables",
        "Each sets the [option](tables.md#options) of the same name.",
        _table("Flag", [_row(flag) for flag in table_flags]),
    ]
    return "\n\n".join(parts) + "\n"


def _section(name: str, command: Any, shared: list[tuple[str, str]]) -> list[str]:
    """Describe one command, and leave out the rows that are `shared` among the commands."""
    description, _, examples = inspect.cleandoc(command.help).partition("\b\n")
    usage = ["cakesim", name]
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            usage.append(parameter.metavar if parameter.required else f"[{parameter.metavar}]")
        elif parameter.required:
            usage.append(f"{parameter.opts[0]} {parameter.metavar}")
    parts = [
        f"## `cakesim {name}`",
        f"```text\n{' '.join(usage)} [FLAGS]\n```",
        description.strip(),
    ]

    rows = [_row(parameter) for parameter in command.params]
    own_rows = [row for row in rows if row not in shared]
    parts.append(_table("Argument or flag", own_rows))
    if own_rows != rows:
        parts.append("It also takes the [flags for tables](#flags-for-tables).")
    if examples:
        heading, *lines = [line.strip() for line in examples.splitlines()]
        parts += [heading, "\n".join(["```console", *lines, "```"])]
    return parts


def _row(parameter: Any) -> tuple[str, str]:
    """Return how an argument or a flag is written, and what it means."""
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar}`", parameter.help
    value = f" {parameter.metavar}" if parameter.metavar else ""
    spellings = [f"`{flag}{value}`" for flag in (*parameter.opts, *parameter.secondary_opts)]
    return ", ".join(spellings), parameter.help


def _table(heading: str, rows: list[tuple[str, str]]) -> str:
    lines = [f"| {heading} | Meaning |", "|---|---|"]
    lines += [f"| {name} | {meaning} |" for name, meaning in rows]
    return "\n".join(lines)
